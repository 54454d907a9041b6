import random
from itertools import pairwise

import flint
import pytest

from trophic.numerics.algebra.isolation import SMALL_DEGREE, real_roots

w = flint.fmpq_poly([0, 1])
# It has no real root, and lifts any polynomial past the degrees that are left to FLINT.
PADDING = w ** (2 * SMALL_DEGREE) + 1


def assert_agrees_with_flint(poly, bits=128):
    found = real_roots(poly, bits)
    with flint.ctx.workprec(2 * bits):
        expected = [root.real for root, _ in poly.numer().complex_roots() if root.imag == 0]
        expected.sort(key=lambda ball: ball.mid())
    assert all(ball.overlaps(other) for ball, other in zip(found, expected, strict=True))
    assert all(ball.rel_accuracy_bits() >= bits - 1 for ball in found)
    assert all(low < high for low, high in pairwise(found))


@pytest.mark.parametrize("seed", range(30))
def test_random_polynomials(seed):
    draw = random.Random(seed)
    sizes = [2 ** draw.randint(1, draw.choice([2, 200])) for _ in range(draw.randint(SMALL_DEGREE + 2, 40))]
    assert_agrees_with_flint(flint.fmpq_poly([draw.randint(-size, size) for size in sizes]))


@pytest.mark.parametrize(
    "poly",
    [
        pytest.param(PADDING, id="none"),
        pytest.param(w**20, id="only zero"),
        pytest.param(PADDING * w * (w - 1) ** 3 * (w + 2) ** 2 * (w * w - 2), id="repeated"),
        pytest.param(w**20 - 2 * (2**40 * w - 1) ** 2, id="Mignotte's close pair"),
        pytest.param(PADDING * ((w - 3) ** 2 + flint.fmpq(1, 2**300)), id="all but real"),
        pytest.param(PADDING * (w * w - 2 * 10**80) * (10**80 * w * w - 3), id="far apart"),
        pytest.param(flint.fmpq_poly(flint.fmpz_poly.chebyshev_t(41)), id="Chebyshev"),
    ],
)
@pytest.mark.parametrize("bits", [128, 2048])
def test_awkward_polynomials(poly, bits):
    assert_agrees_with_flint(poly, bits)


def test_roots_on_the_points_of_bisection():
    planted, poly = [flint.fmpq(k, 4) for k in range(-9, 18)], w**0
    for root in planted:
        poly *= w - root
    assert all(ball.contains(root) for ball, root in zip(real_roots(poly), planted, strict=True))
