"""Operations on FLINT's polynomials, which are a thousand times quicker than SymPy's."""

from functools import lru_cache
from math import prod
from typing import Any

import flint

from trophic.numerics.algebra.budget import Budget, TooHard

Poly = Any  # flint.fmpq_mpoly
Univariate = Any  # flint.fmpq_poly

# The largest products that are formed at all, and the largest that elimination could go on to factor.
MAX_PRODUCT_TERMS = 20_000_000
MAX_DEGREE = 400
MAX_TERMS = 30_000


def times(a: Poly, b: Poly, budget: Budget | None = None) -> Poly:
    """The product, unless it could be too large. A `budget` is charged, and brings elimination's limits."""
    if b.is_one():
        return a
    pairs = len(a) * len(b)
    if pairs > MAX_PRODUCT_TERMS:
        raise TooHard("The expression is too large to expand with every parameter left as a symbol.")
    if budget and (pairs > MAX_DEGREE or a.total_degree() + b.total_degree() > MAX_DEGREE):
        degrees = [max(int(i + j), 0) for i, j in zip(a.degrees(), b.degrees(), strict=True)]
        if max(degrees) > MAX_DEGREE or min(prod(d + 1 for d in degrees), pairs) > MAX_TERMS:
            raise TooHard("the polynomials grow too large for exact elimination")
        budget.spend(pairs * words(a) * words(b) / 500)
    return a * b


def words(poly: Poly) -> float:
    """About how many machine words a coefficient takes."""
    return 1 + poly.leading_coefficient().height_bits() / 64 if len(poly) else 1.0


def powers(polynomial: Poly, index: int) -> list[Poly]:
    """The coefficients of one generator, from the constant up."""
    generator, found = polynomial.context().gen(index), []
    for _ in range(max(polynomial.degrees()[index], 0) + 1):
        polynomial, constant = divmod(polynomial, generator)
        found.append(constant)
    return found


class _Key:
    """A polynomial as the key of a cache. FLINT's have no hash."""

    def __init__(self, polynomial: Poly) -> None:
        self.polynomial = polynomial

    def __hash__(self) -> int:
        return hash((len(self.polynomial), self.polynomial.degrees(), self.polynomial.leading_coefficient()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Key) or self.polynomial.context() is not other.polynomial.context():
            return False
        return bool(self.polynomial == other.polynomial)


def irreducible_factors(polynomial: Poly) -> tuple[tuple[Poly, int], ...]:
    """Each irreducible factor with its power. Proofs and eliminations meet the same polynomials often."""
    return _factored(_Key(polynomial))


@lru_cache(maxsize=2048)
def _factored(key: _Key) -> tuple[tuple[Poly, int], ...]:
    return tuple((factor, int(power)) for factor, power in key.polynomial.factor()[1])


def plain_sign(polynomial: Poly) -> int:
    """1 or -1 if all coefficients have that sign, so that the polynomial has it too; otherwise 0."""
    if polynomial.is_zero():
        return 0
    # One by one, as a vast polynomial mostly shows both signs in its first terms.
    positive = polynomial.leading_coefficient() > 0
    if any((polynomial.coefficient(k) > 0) != positive for k in range(1, len(polynomial))):
        return 0
    return 1 if positive else -1


def pseudo_remainder(poly: Poly, divisor: Poly, variable: int, budget: Budget) -> Poly:
    """The remainder in one variable, times factors of the divisor's leading coefficient."""
    generator = poly.context().gen(variable)
    degree = divisor.degrees()[variable]
    leading = divisor // generator**degree
    while poly != 0 and (excess := poly.degrees()[variable] - degree) >= 0:
        top = poly // generator ** (degree + excess)
        shared = top.gcd(leading)
        budget.spend(20 + len(poly) * words(poly) / 4)
        poly = times(poly, leading / shared, budget) - times(
            divisor, top / shared * generator**excess, budget
        )
    return poly


def variables_of(poly: Poly) -> set[int]:
    """The indices of the variables that occur."""
    return {index for index, degree in enumerate(map(int, poly.degrees())) if degree > 0}


def univariate(poly: Poly) -> Univariate:
    """A polynomial in which at most one variable occurs, in FLINT's type for those."""
    dense = [0] * (poly.total_degree() + 1)
    for powers, coefficient in poly.terms():
        dense[sum(powers)] = coefficient
    return flint.fmpq_poly(dense)
