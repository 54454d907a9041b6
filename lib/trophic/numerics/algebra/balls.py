"""Expressions at a point, as exact rationals or as balls that enclose them."""

import operator
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from typing import Any, TypeAlias

import flint
import sympy

from trophic.errors import InputError
from trophic.numerics.algebra.rational import to_flint

BITS = 320
# An exact rational, or a ball that encloses the true value.
Value: TypeAlias = flint.fmpq | flint.arb
_precision_lock = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Compute with balls to this many bits. FLINT's setting is global, so threads take turns."""
    with _precision_lock, flint.ctx.workprec(bits):
        yield


def sign_of(value: Value) -> int | None:
    """The sign of a rational or a ball, or None where the ball does not tell."""
    return 1 if value > 0 else -1 if value < 0 else 0 if value == 0 else None


class Point:
    """Values of expressions at a point: exact rationals where possible, and otherwise enclosing balls."""

    def __init__(self, values: Mapping[sympy.Symbol, Value]) -> None:
        self.values = dict(values)
        self._known: dict[sympy.Expr, Value] = dict(values)

    def __call__(self, expression: sympy.Expr) -> Value:
        """The value, which is a NaN ball where the expression is undefined or not real."""
        with precision(BITS):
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


def is_defined(value: Value) -> bool:
    """Whether a value from a `Point` is a finite real number."""
    return isinstance(value, flint.fmpq) or bool(value.is_finite())


def to_float(value: Value) -> float:
    """A rational or a ball in floating point; a ball around zero is zero."""
    if not is_defined(value):
        return float("nan")
    with precision(BITS):
        return float(flint.arb(value)) if sign_of(value) else 0.0
