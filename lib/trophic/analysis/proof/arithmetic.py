"""SymPy expressions in FLINT's arithmetic: as rational functions, and as rationals or balls at a point."""

import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import flint
import sympy

from trophic.errors import InputError, SolverError

MAX_PRODUCT_TERMS = 20_000_000
BITS = 320


class TooLarge(SolverError):
    """An expansion would have too many terms."""


@dataclass(frozen=True)
class Ratio:
    """A quotient of polynomials in lowest terms."""

    top: Any
    bottom: Any

    @staticmethod
    def of(top: Any, bottom: Any) -> "Ratio":
        if bottom.is_zero():
            raise ZeroDivisionError
        common = top.gcd(bottom) * bottom.leading_coefficient()
        return Ratio(top / common, bottom / common)

    def __add__(self, other: "Ratio") -> "Ratio":
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return Ratio.of(_times(self.top, theirs) + _times(other.top, mine), _times(self.bottom, theirs))

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio.of(_times(self.top, other.top), _times(self.bottom, other.bottom))

    def __pow__(self, exponent: int) -> "Ratio":
        base = self if exponent > 0 else Ratio.of(self.bottom, self.top)
        return Ratio(*(reduce(_times, [part] * abs(exponent)) for part in (base.top, base.bottom)))

    def put(self, index: int, value: "Ratio") -> "Ratio":
        """This function with `value` in place of the generator at `index`."""
        if max(self.top.degrees()[index], self.bottom.degrees()[index]) < 1:
            return self
        return _put(self.top, index, value) * _put(self.bottom, index, value) ** -1


def _times(first: Any, second: Any) -> Any:
    if len(first) * len(second) > MAX_PRODUCT_TERMS:
        raise TooLarge("The expression is too large to expand with every parameter left as a symbol.")
    return first * second


def _put(polynomial: Any, index: int, value: Ratio) -> Ratio:
    top, *rest = reversed(powers(polynomial, index))
    bottom = polynomial.context().constant(1)
    for coefficient in rest:
        bottom = _times(bottom, value.bottom)
        top = _times(top, value.top) + _times(coefficient, bottom)
    return Ratio.of(top, bottom)


def powers(polynomial: Any, index: int) -> list[Any]:
    """The coefficients of one generator, from the constant up."""
    generator, found = polynomial.context().gen(index), []
    for _ in range(max(polynomial.degrees()[index], 0) + 1):
        polynomial, constant = divmod(polynomial, generator)
        found.append(constant)
    return found


def plain_sign(polynomial: Any) -> int:
    """1 or -1 if all coefficients have that sign, so that the polynomial has it too; otherwise 0."""
    signs = {coefficient > 0 for coefficient in polynomial.coeffs()}
    return 0 if len(signs) != 1 else 1 if signs.pop() else -1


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
    """The rational functions in the generators of some expressions."""

    def __init__(self, expressions: Iterable[sympy.Expr]) -> None:
        self.generators = sorted(set().union(*map(generators, expressions)), key=str) or [sympy.Dummy()]
        self.context = flint.fmpq_mpoly_ctx.get(("g", len(self.generators)), "lex")
        self.one = self.context.constant(1)
        self._known = {
            part: Ratio(generator, self.one)
            for part, generator in zip(self.generators, self.context.gens(), strict=True)
        }

    def index(self, generator: sympy.Expr) -> int:
        return self.generators.index(generator)

    def __call__(self, expression: sympy.Expr) -> Ratio:
        if expression not in self._known:
            if expression.is_Rational:
                ratio = Ratio(self.one * flint.fmpq(expression.p, expression.q), self.one)
            elif expression.is_Pow:
                ratio = self(expression.base) ** int(expression.exp)
            else:
                ratio = reduce(
                    operator.add if expression.is_Add else operator.mul, map(self, expression.args)
                )
            self._known[expression] = ratio
        return self._known[expression]

    def expanded(self, polynomial: Any) -> sympy.Expr:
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
    field = Field([expression])
    return field.factored(field(expression))


def sign_of(value: Any) -> int | None:
    """The sign of a rational or a ball, or None where the ball does not tell."""
    return 1 if value > 0 else -1 if value < 0 else 0 if value == 0 else None


class Point:
    """Values of expressions at a point: exact rationals where possible, and otherwise enclosing balls."""

    def __init__(self, values: Mapping[sympy.Symbol, Any]) -> None:
        self.values = dict(values)
        self._known: dict[sympy.Expr, Any] = dict(values)

    def __call__(self, expression: sympy.Expr) -> Any:
        """The value, which is a NaN ball where the expression is undefined or not real."""
        with flint.ctx.workprec(BITS):
            return self._value(expression)

    def _value(self, expression: sympy.Expr) -> Any:
        if expression not in self._known:
            try:
                self._known[expression] = self._compute(expression)
            except ZeroDivisionError:
                self._known[expression] = flint.arb("nan")
        return self._known[expression]

    def _compute(self, expression: sympy.Expr) -> Any:
        if expression.is_Rational:
            return to_flint(expression)
        if expression in (sympy.pi, sympy.E):
            return flint.arb.pi() if expression == sympy.pi else flint.arb.const_e()
        if expression.is_Atom:
            return flint.arb("nan")
        parts = [self._value(part) for part in expression.args]
        name = type(expression).__name__.lower()
        if name in ("add", "mul"):
            return reduce(getattr(operator, name), parts)
        if name == "pow":
            base, exponent = parts
            return (
                base ** int(exponent) if expression.exp.is_Integer else flint.arb(base) ** flint.arb(exponent)
            )
        if name == "abs":
            return abs(parts[0])
        if name in ("min", "max") and all(isinstance(part, flint.fmpq) for part in parts):
            return min(parts) if name == "min" else max(parts)
        if not hasattr(flint.arb, name):
            raise InputError(f"the function {name} cannot be evaluated exactly")
        if not all(map(is_defined, parts)):
            return flint.arb("nan")
        method, balls = getattr(flint.arb, name), [flint.arb(part) for part in parts]
        return reduce(method, balls) if name in ("min", "max") else method(*balls)


def is_defined(value: Any) -> bool:
    """Whether a value from a `Point` is a finite real number."""
    return isinstance(value, flint.fmpq) or bool(value.is_finite())


def to_float(value: Any) -> float:
    """A rational or a ball in floating point; a ball around zero is zero."""
    if not is_defined(value):
        return float("nan")
    return float(flint.arb(value)) if sign_of(value) else 0.0
