import math
import threading
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import numpy as np
import pytest
import sympy
from pytest import approx

from trophic.numerics.algebra import Budget, TooHard, solve_exactly
from trophic.numerics.algebra.balls import precision
from trophic.numerics.algebra.polynomials import irreducible_factors
from trophic.numerics.newton import newton
from trophic.numerics.scaling import natural_units
from trophic.numerics.spectra import eigenvalues, eigenvectors
from trophic.numerics.symbolic import derivative, lambdify

x, y, K, a = sympy.symbols("x y K a")


@pytest.mark.parametrize("seed", range(5))
def test_natural_units_follow_a_change_of_units_and_ignore_time(seed):
    u, v, speed = 10 ** np.random.default_rng(seed).uniform(-9, 9, 3)
    rates = [x * (1 - x / K) - (1 - sympy.exp(-a * x)) * y, y * (x / (1 + x) - a)]
    scaled = [
        unit * speed * rate.xreplace({x: x / u, y: y / v}) for unit, rate in zip((u, v), rates, strict=True)
    ]
    own = natural_units(rates, [x, y], {K: 5, a: 0.4})
    assert own.min() > 0.1 and own.max() < 10
    assert natural_units(scaled, [x, y], {K: 5, a: 0.4}) == approx(own * [u, v], rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_small_eigenvalues_of_a_stiff_matrix_agree_with_mpmath(seed):
    random = np.random.default_rng(seed)
    units, speeds = 10 ** random.uniform(-6, 6, 4), 10.0 ** np.array([0, 14, 0, -5])
    matrix = random.normal(size=(4, 4)) * speeds[:, None] * units / units[:, None]
    with mpmath.workdps(80):
        exact = np.array(mpmath.eig(mpmath.matrix(matrix), right=False), dtype=complex)
    found = eigenvalues(matrix)
    assert all(abs(found / value - 1).min() < 1e-12 for value in exact)
    left, right = eigenvectors(matrix, value := found[abs(found).argmin()])
    assert left @ matrix @ right == approx(value, rel=1e-6)


def test_a_real_part_that_rounding_could_flip_is_zero():
    assert eigenvalues(np.array([[-0.3, 0.1], [0.9, -0.3]])).real.tolist() == [0, approx(-0.6)]
    assert eigenvalues(np.array([[-1e-20, 0], [1, -1]])).real.tolist() == [-1e-20, -1]


def test_newton_marks_the_starts_that_fail():
    def equations(points, rows):
        return points**2 - np.array([[2e20], [-1], [2e-20]])[rows], 2 * points[..., None]

    starts = np.array([[1e10], [1], [1e-10]])
    assert newton(equations, starts, starts)[:, 0] == approx(
        2**0.5 * starts[:, 0] * [1, np.nan, 1], nan_ok=True, rel=1e-14, abs=0
    )


def test_work_is_counted_alike_every_time():
    equations = [x**3 + y**2 - 5, x * y**2 + x - y - 1]
    budgets = [Budget(1e6), Budget(1e6)]
    assert all(solve_exactly(equations, [x, y], budget=budget).complete for budget in budgets)
    needed = 1e6 - budgets[0].left
    assert budgets[0].left == budgets[1].left and needed > 0
    solve_exactly(equations, [x, y], budget=Budget(needed + 1))
    with pytest.raises(TooHard):
        solve_exactly(equations, [x, y], budget=Budget(needed - 1))


def test_another_thread_cannot_change_the_precision():
    before, entered = flint.ctx.prec, threading.Event()

    def intrude():
        with precision(20):
            entered.set()

    with ThreadPoolExecutor(1) as pool, precision(500):
        pool.submit(intrude)
        assert not entered.wait(0.2) and flint.ctx.prec == 500
    assert entered.is_set() and flint.ctx.prec == before


def test_remembered_factors_belong_to_their_own_polynomial():
    for size in (2, 3):
        context = flint.fmpq_mpoly_ctx.get(("v", size), "lex")
        x, y, *_ = context.gens()
        # These have the same length, degrees and leading coefficient, and so the same hash.
        for polynomial in (x**2 - y**2, x**2 - 4 * y**2, x**2 + y**2, x**2 - y**2):
            factors = irreducible_factors(polynomial)
            assert math.prod(factor**power for factor, power in factors) == polynomial
            assert len(factors) == (1 if polynomial == x**2 + y**2 else 2)


def random_expression(random, depth):
    if not depth:
        return [x, y, a, K, sympy.Rational(int(random.integers(2, 9)), 3)][random.integers(5)]
    u, v = (random_expression(random, depth - 1) for _ in range(2))
    return [u + v, u - 2 * v, u * v, u / (1 + v**2), u**3 * v, u * sympy.exp(-(v**2))][random.integers(6)]


@pytest.mark.parametrize("seed", range(12))
def test_derivatives_and_compiled_functions_agree_with_sympy(seed):
    random = np.random.default_rng(seed)
    expression, point = random_expression(random, 3), random.uniform(0.2, 1.5, 4).tolist()
    slope = derivative(expression, x)
    assert slope == expression.diff(x)
    values = dict(zip((x, y, a, K), point, strict=True))
    expected = [float(each.evalf(30, subs=values)) for each in (expression, slope)]
    for module in (np, "math"):
        function = lambdify([(x, y), (a, K)], [expression, slope], [module])
        assert function(point[:2], point[2:]) == approx(expected, rel=1e-10)
