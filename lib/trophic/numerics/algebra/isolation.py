"""The real roots of a polynomial with integer coefficients, each proved to be alone in a ball.

Descartes' rule of signs isolates them (Collins and Akritas, 1976), and the secant narrows each bracket
(Abbott, 2014). Every decision rests on a sign that is known exactly.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from math import isqrt
from typing import Any

import flint

from trophic.numerics.algebra.balls import precision
from trophic.numerics.algebra.polynomials import Univariate

Bracket = tuple[flint.fmpq, flint.fmpq]

# python-flint 0.9 isolates only all complex roots at once. On 354 polynomials from the shipped models,
# that takes two thirds of our time below this degree, and 3.3 times ours from it on (degrees up to 87).
SMALL_DEGREE = 12
_TWO = flint.fmpq(2)


def real_roots(poly: Univariate, bits: int = 128) -> tuple[flint.arb, ...]:
    """The distinct real roots in rising order, each in a ball that is good to `bits` bits."""
    return _real_roots(tuple(poly.numer().coeffs()), bits)


@lru_cache(maxsize=256)
def _real_roots(coefficients: tuple[flint.fmpz, ...], bits: int) -> tuple[flint.arb, ...]:
    poly: Any = flint.fmpz_poly(list(coefficients))
    if poly.degree() < SMALL_DEGREE:
        with precision(bits):
            balls = [root.real for root, _ in poly.complex_roots() if root.imag == 0]
            return tuple(sorted(balls, key=lambda ball: ball.mid()))
    poly //= poly.gcd(poly.derivative())
    brackets = sorted(_brackets(poly))
    while True:
        # Twice the bits leave room for the cancellation in a value near a root.
        with precision(2 * bits):
            balls = [_narrowed(poly, low, high, bits) for low, high in brackets]
        if all(a < b for a, b in pairwise(balls)):
            return tuple(balls)
        bits *= 2


def _brackets(poly: flint.fmpz_poly) -> Iterator[Bracket]:
    """For each root of a squarefree `poly`, an open interval that holds no other, or itself twice."""
    if poly[0] == 0:
        yield flint.fmpq(0), flint.fmpq(0)
        poly = poly.right_shift(1)
    if poly.degree() < 1:
        return
    least, most = _TWO ** -_bound(poly.coeffs()[::-1]), _TWO ** _bound(poly.coeffs())
    pending = [(least, most), (-most, -least)]
    while pending:
        low, high = pending.pop()
        count = _most_roots(poly, low, high)
        if count == 1 and high - low <= min(abs(low), abs(high)) and poly(low) * poly(high) < 0:
            yield low, high
        elif count:
            middle = _middle(low, high)
            pending += [(low, middle), (middle, high)]
            if poly(middle) == 0:
                yield middle, middle


def _bound(coefficients: list[flint.fmpz]) -> int:
    """An exponent of 2 that exceeds the modulus of every root, by Fujiwara's bound."""
    leading, *rest = (c.bit_length() for c in reversed(coefficients))
    return int(2 + max((size - leading + 1) // k for k, size in enumerate(rest, 1) if size))


def _most_roots(poly: flint.fmpz_poly, low: flint.fmpq, high: flint.fmpq) -> int:
    """Descartes' bound on the number of roots strictly between `low` and `high`. It is exact if 0 or 1."""
    on_unit = flint.fmpq_poly(poly)(flint.fmpq_poly([low, high - low])).numer()
    on_positive = flint.fmpz_poly(on_unit.coeffs()[::-1])(flint.fmpz_poly([1, 1]))
    return sum(a != b for a, b in pairwise(c > 0 for c in on_positive.coeffs() if c))


def _middle(low: flint.fmpq, high: flint.fmpq) -> flint.fmpq:
    """Halfway between two numbers of one sign; in the exponent, if they are of different orders."""
    ratio = high / low
    octaves = ratio.p.bit_length() - ratio.q.bit_length()
    return low * _TWO ** (octaves // 2) if abs(octaves) > 1 else (low + high) / 2


def _narrowed(poly: flint.fmpz_poly, low: flint.fmpq, high: flint.fmpq, bits: int) -> flint.arb:
    """A ball round the root in a bracket. The secant picks one of many cells, and signs confirm it."""
    rounded = flint.arb_poly(poly)

    def value(x: flint.fmpq) -> Any:
        ball = rounded(x)
        return ball if ball.rel_accuracy_bits() > bits // 2 else flint.arb(poly(x))

    cells, at_low, at_high = 4, value(low), value(high)
    while (high - low) * 2**bits > abs(low):
        width = (high - low) / cells
        cell = min(cells - 1, (cells * at_low / (at_low - at_high)).mid().floor().unique_fmpz())
        for x in (low + cell * width, low + (cell + 1) * width):
            if low < x < high:
                if (at_x := value(x)) == 0:
                    return flint.arb(x)
                if (at_x > 0) == (at_low > 0):
                    low, at_low = x, at_x
                else:
                    high, at_high = x, at_x
        cells = min(cells**2, 2 ** (bits // 2)) if high - low == width else max(2, isqrt(cells))
    return flint.arb(low).union(flint.arb(high))
