"""SymPy expressions as rational functions in FLINT's arithmetic, and back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Any

import flint
import sympy

from trophic.errors import SolverError
from trophic.numerics.algebra.budget import Budget
from trophic.numerics.algebra.polynomials import Poly, powers, times


class NotRational(SolverError):
    """An expression is no ratio of polynomials with rational coefficients."""


class DividesByZero(SolverError, ZeroDivisionError):
    """A denominator is the zero polynomial."""


@dataclass(frozen=True)
class Ratio:
    """A quotient of polynomials in lowest terms."""

    top: Poly
    bottom: Poly

    @staticmethod
    def of(top: Poly, bottom: Poly) -> "Ratio":
        if bottom.is_zero():
            raise DividesByZero("an expression divides by zero")
        common = top.gcd(bottom) * bottom.leading_coefficient()
        return Ratio(top, bottom) if common.is_one() else Ratio(top / common, bottom / common)

    def __add__(self, other: "Ratio") -> "Ratio":
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return Ratio.of(times(self.top, theirs) + times(other.top, mine), times(self.bottom, theirs))

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        # Cancelling crosswise is far quicker than cancelling the product.
        a, b = Ratio.of(self.top, other.bottom), Ratio.of(other.top, self.bottom)
        return Ratio(times(a.top, b.top), times(a.bottom, b.bottom))

    def __pow__(self, exponent: int) -> "Ratio":
        base = self if exponent > 0 else Ratio.of(self.bottom, self.top)
        return Ratio(*(reduce(times, [part] * abs(exponent)) for part in (base.top, base.bottom)))

    def put(self, index: int, value: "Ratio") -> "Ratio":
        """This function with `value` in place of the generator at `index`."""
        if max(self.top.degrees()[index], self.bottom.degrees()[index]) < 1:
            return self
        return _put(self.top, index, value) * _put(self.bottom, index, value) ** -1


def _put(polynomial: Poly, index: int, value: Ratio) -> Ratio:
    top, *rest = reversed(powers(polynomial, index))
    bottom = polynomial.context().constant(1)
    for coefficient in rest:
        bottom = times(bottom, value.bottom)
        top = times(top, value.top) + times(coefficient, bottom)
    return Ratio.of(top, bottom)


def generators(expression: sympy.Expr) -> set[sympy.Expr]:
    """The symbols, and the parts such as exp(t), of which `expression` is a rational function."""
    found, seen, waiting = set(), set(), [expression]
    while waiting:
        if (part := waiting.pop()) in seen or part.is_Rational:
            continue
        seen.add(part)
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            waiting.extend(part.args)
        else:
            found.add(part)
    return found


def is_rational(expression: sympy.Expr) -> bool:
    """Whether `expression` is a quotient of polynomials with rational coefficients."""
    return all(part.is_Symbol for part in generators(expression))


class Field:
    """The rational functions in `generators`. `poles` collects every divisor that conversion has met."""

    def __init__(self, generators: Sequence[sympy.Expr], budget: Budget | None = None) -> None:
        self.generators = list(generators) or [sympy.Dummy()]
        self.context = flint.fmpq_mpoly_ctx.get(("v", len(self.generators)), "lex")
        self.one = self.context.constant(1)
        self.poles: list[Poly] = []
        self._budget = budget
        self._known = {
            part: Ratio(generator, self.one)
            for part, generator in zip(self.generators, self.context.gens(), strict=True)
        }

    @classmethod
    def of(cls, expressions: Iterable[sympy.Expr]) -> "Field":
        """The field that holds these expressions, with each part such as exp(t) as one more unknown."""
        return cls(sorted(set().union(*map(generators, expressions)), key=str))

    def index(self, generator: sympy.Expr) -> int:
        return self.generators.index(generator)

    def __call__(self, expression: sympy.Expr) -> Ratio:
        if expression not in self._known:
            self._known[expression] = self._convert(expression)
        return self._known[expression]

    def _convert(self, expression: sympy.Expr) -> Ratio:
        if expression.is_Rational:
            return Ratio(self.one * to_flint(expression), self.one)
        if expression.is_Pow and expression.exp.is_Integer:
            base = self(expression.base)
            if expression.exp < 0:
                self.poles.append(base.top)
                base = base**-1
            return Ratio(*(self._power(part, abs(int(expression.exp))) for part in (base.top, base.bottom)))
        if not (expression.is_Add or expression.is_Mul):
            raise NotRational(f"{expression} is not a rational function of the unknowns")
        first, *others = map(self, expression.args)
        if expression.is_Mul and not self._budget:
            return reduce(mul, others, first)
        top, bottom, budget = first.top, first.bottom, self._budget
        # Common factors are cancelled once, at the end.
        for other in others:
            if expression.is_Mul:
                top, bottom = times(top, other.top, budget), times(bottom, other.bottom, budget)
            elif bottom == other.bottom:
                top = top + other.top
            else:
                shared = bottom.gcd(other.bottom)
                top = times(top, other.bottom / shared, budget) + times(other.top, bottom / shared, budget)
                bottom = times(bottom, other.bottom / shared, budget)
        return Ratio(top, bottom) if bottom.is_one() else Ratio.of(top, bottom)

    def _power(self, base: Poly, exponent: int) -> Poly:
        return reduce(lambda product, _: times(product, base, self._budget), range(exponent - 1), base)

    def expanded(self, polynomial: Poly) -> sympy.Expr:
        """A polynomial back in SymPy."""
        terms = [
            sympy.Mul(to_sympy(c), *(self.generators[k] ** int(e) for k, e in enumerate(exponents) if e))
            for exponents, c in polynomial.terms()
        ]
        return sympy.Add(*terms)

    def factored(self, ratio: Ratio) -> sympy.Expr:
        """A rational function back in SymPy, as a product of irreducible factors."""
        constant, parts = sympy.S.One, []
        for polynomial, side in ((ratio.top, 1), (ratio.bottom, -1)):
            content, factors = polynomial.factor()
            constant *= to_sympy(content) ** side
            parts += [self.expanded(factor) ** (side * int(power)) for factor, power in factors]
        return sympy.Mul(constant, *parts)


def to_sympy(value: Any) -> sympy.Rational:
    """A FLINT rational in SymPy."""
    return sympy.Rational(int(value.numerator), int(value.denominator))


def to_flint(value: Any) -> Any:
    """A `Fraction`, an integer or a SymPy rational in FLINT."""
    return flint.fmpq(int(value.numerator), int(value.denominator))


def factor(expression: sympy.Expr) -> sympy.Expr:
    """`expression` over one denominator and factored."""
    field = Field.of([expression])
    return field.factored(field(expression))
