"""SymPy expressions as FLINT polynomials, which are a thousand times quicker to factor and divide."""

from collections.abc import Sequence
from math import comb, prod
from typing import Any

import flint
import sympy

from trophic.errors import SolverError

Poly = Any  # flint.fmpq_mpoly
Univariate = Any  # flint.fmpq_poly

# A FLINT call cannot be interrupted, so work is refused by its size before it starts.
MAX_DEGREE = 400
MAX_TERMS = 30_000


class NotRational(SolverError):
    """An expression is no ratio of polynomials with rational coefficients."""


class TooHard(SolverError):
    """Exact elimination would take too long."""


class Ring:
    """Polynomials in `symbols`. `poles` collects every divisor that `fraction` has met."""

    def __init__(self, symbols: Sequence[sympy.Symbol]) -> None:
        self.context = flint.fmpq_mpoly_ctx.get(("v", max(len(symbols), 1)), "lex")
        self.one = self.context.constant(1)
        self.poles: list[Poly] = []
        self._known = {s: (g, self.one) for s, g in zip(symbols, self.context.gens(), strict=False)}

    def fraction(self, expression: sympy.Expr) -> tuple[Poly, Poly]:
        """Numerator and denominator, in lowest terms."""
        if expression not in self._known:
            self._known[expression] = self._convert(expression)
        return self._known[expression]

    def _convert(self, expression: sympy.Expr) -> tuple[Poly, Poly]:
        if expression.is_Rational:
            return self.context.constant(flint.fmpq(expression.p, expression.q)), self.one
        if expression.is_Pow and expression.exp.is_Integer:
            top, bottom = self.fraction(expression.base)
            if expression.exp < 0:
                if top == 0:
                    raise SolverError("an expression divides by zero")
                self.poles.append(top)
                top, bottom = bottom, top
            return _power(top, abs(int(expression.exp))), _power(bottom, abs(int(expression.exp)))
        if not (expression.is_Add or expression.is_Mul):
            raise NotRational(f"{expression} is not a rational function of the unknowns")
        top, bottom = self.fraction(expression.args[0])
        for other_top, other_bottom in map(self.fraction, expression.args[1:]):
            if expression.is_Mul:
                top, bottom = times(top, other_top), times(bottom, other_bottom)
            elif bottom == other_bottom:
                top = top + other_top
            else:
                shared = bottom.gcd(other_bottom)
                top = times(top, other_bottom / shared) + times(other_top, bottom / shared)
                bottom = times(bottom, other_bottom / shared)
        if bottom.is_one():
            return top, bottom
        shared = top.gcd(bottom)
        return top / shared, bottom / shared


def _check_size(degrees: Sequence[int], most_terms: int) -> None:
    if max(degrees) > MAX_DEGREE or min(prod(max(d, 0) + 1 for d in degrees), most_terms) > MAX_TERMS:
        raise TooHard("the polynomials grow too large for exact elimination")


def times(a: Poly, b: Poly) -> Poly:
    """The product, unless it could be too large."""
    if b.is_one():
        return a
    if len(a) * len(b) > MAX_DEGREE or a.total_degree() + b.total_degree() > MAX_DEGREE:
        _check_size([int(i + j) for i, j in zip(a.degrees(), b.degrees(), strict=True)], len(a) * len(b))
    return a * b


def _power(base: Poly, exponent: int) -> Poly:
    _check_size([int(d) * exponent for d in base.degrees()], comb(len(base) + exponent, exponent))
    return base**exponent


def coefficients(poly: Poly, variable: int) -> list[Poly]:
    """The coefficients of `poly` in one variable, lowest power first."""
    generator = poly.context().gen(variable)
    found = []
    while poly != 0:
        poly, remainder = divmod(poly, generator)
        found.append(remainder)
    return found


def pseudo_remainder(poly: Poly, divisor: Poly, variable: int) -> Poly:
    """The remainder in one variable, times factors of the divisor's leading coefficient."""
    generator = poly.context().gen(variable)
    degree = divisor.degrees()[variable]
    leading = divisor // generator**degree
    while poly != 0 and (excess := poly.degrees()[variable] - degree) >= 0:
        top = poly // generator ** (degree + excess)
        shared = top.gcd(leading)
        poly = times(poly, leading / shared) - times(divisor, top / shared * generator**excess)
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
