"""The equations apart from any values, and what follows from them symbolically."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
import sympy
from numpy.typing import ArrayLike

from trophic.errors import InputError, SolverError
from trophic.model.wording import listing
from trophic.numerics import Array
from trophic.numerics.symbolic import is_undefined, jacobian, lambdify, without_inner_poles

Expressions: TypeAlias = sympy.Basic | sympy.MatrixBase | sympy.NDimArray | tuple[sympy.Expr, ...]
Numeric = Callable[[ArrayLike, ArrayLike], Array]


@dataclass(frozen=True)
class System:
    """An autonomous system. Equal systems hash alike, so a system keys every cache of compiled work."""

    variables: tuple[sympy.Symbol, ...]
    parameters: tuple[sympy.Symbol, ...]
    rhs: tuple[sympy.Expr, ...]
    populations: bool = True

    def __reduce__(self) -> tuple[object, ...]:
        # Compiled functions do not pickle; another process derives its own.
        return make_system, (self.variables, self.parameters, self.rhs, self.populations)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Every short integration looks its system up in several caches.
        return hash((self.variables, self.parameters, self.rhs, self.populations))

    @cached_property
    def jacobian(self) -> sympy.ImmutableMatrix:
        """The matrix of partial derivatives."""
        return jacobian(self.rhs, self.variables)

    @cached_property
    def per_capita(self) -> tuple[sympy.Expr | None, ...]:
        """For each variable x, the g of x' = x g, or None where x does not factor out."""
        return tuple(_per_capita(rate, x) for rate, x in zip(self.rhs, self.variables, strict=True))

    @cached_property
    def active_parameters(self) -> tuple[sympy.Symbol, ...]:
        """The parameters that occur in the equations (prices do not)."""
        used = set().union(*(rate.free_symbols for rate in self.rhs))
        return tuple(p for p in self.parameters if p in used)

    @cached_property
    def rates(self) -> Numeric:
        """`rates(state, parameter_values)`: the right-hand side in floating point."""
        return self.numeric(sympy.ImmutableDenseNDimArray(self.rhs))

    @cached_property
    def jacobian_at(self) -> Numeric:
        """`jacobian_at(state, parameter_values)`: the Jacobian in floating point."""
        return self.numeric(self.jacobian)

    def numeric(self, expression: Expressions) -> Numeric:
        """An expression, or a tuple, array or immutable matrix of them, as `f(state, parameter_values)`.

        Both arguments have the names on their last axis; other axes broadcast and lead in the result.
        """
        return _numeric(self, expression)

    def with_zero(self, parameters: Iterable[sympy.Symbol]) -> "System":
        """This system without the terms that vanish with `parameters`, so that more variables may factor out.

        Fractions within fractions are cleared too, which defines the rates on more of the boundary.
        """
        return _with_zero(self, frozenset(parameters))


@lru_cache(maxsize=256)
def make_system(
    variables: tuple[sympy.Symbol, ...],
    parameters: tuple[sympy.Symbol, ...],
    rhs: tuple[sympy.Expr, ...],
    populations: bool = True,
) -> System:
    """The one shared `System` for these equations, so that nothing is derived twice."""
    return System(variables, parameters, rhs, populations)


def defined(rates: Iterable[sympy.Expr], where: str = "these parameter values") -> tuple[sympy.Expr, ...]:
    """`rates`, into which parameter values have been put, unless that has divided by zero."""
    checked = tuple(rates)
    if any(map(is_undefined, checked)):
        raise SolverError(f"the equations divide by zero at {where}")
    return checked


@lru_cache(maxsize=256)
def _with_zero(system: System, parameters: frozenset[sympy.Symbol]) -> System:
    zeros = dict.fromkeys(parameters, sympy.S.Zero)
    where = listing(f"{p} = 0" for p in system.parameters if p in parameters)
    rhs = defined((rate.xreplace(zeros) for rate in system.rhs), where)
    if system.populations:
        rhs = tuple(without_inner_poles(rate, system.variables) for rate in rhs)
    return make_system(system.variables, system.parameters, rhs, system.populations)


def _per_capita(rate: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    # Term by term, because expanding or cancelling the whole rate would cost accuracy and time.
    if rate == 0:
        return rate
    terms = [_divide(term, x) for term in sympy.Add.make_args(rate)]
    return None if None in terms else sympy.Add(*terms)


def _divide(term: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    factors = list(sympy.Mul.make_args(term))
    for index, factor in enumerate(factors):
        base, exponent = factor.as_base_exp()
        if base == x and not (exponent.is_number and exponent < 1):
            quotient = x ** (exponent - 1)
        elif base.is_Add and exponent.is_Integer and exponent > 0:
            if (inner := _per_capita(base, x)) is None:
                continue
            quotient = inner * base ** (exponent - 1)
        else:
            continue
        return sympy.Mul(*factors[:index], quotient, *factors[index + 1 :])
    return None


@lru_cache(maxsize=1024)
def _numeric(system: System, expression: Expressions) -> Numeric:
    entries: Sequence[sympy.Expr]
    shape: tuple[int, ...]
    if isinstance(expression, tuple):
        shape, entries = (len(expression),), expression
    elif hasattr(expression, "shape"):
        shape, entries = tuple(map(int, expression.shape)), sympy.flatten(expression.tolist())
    else:
        shape, entries = (), [expression]
    function = lambdify([system.variables, system.parameters], entries, [np])

    def evaluate(state: ArrayLike, parameters: ArrayLike) -> Array:
        x, p = np.asarray(state, dtype=float), np.asarray(parameters, dtype=float)
        if x.shape[-1:] != (len(system.variables),):
            raise InputError(f"a state needs a value for each of {', '.join(map(str, system.variables))}")
        if x.ndim == p.ndim == 1:
            return np.array(function(x, p), dtype=float).reshape(shape)
        leading = np.broadcast_shapes(x.shape[:-1], p.shape[:-1])
        result = np.empty((*leading, len(entries)))
        for index, value in enumerate(function(np.moveaxis(x, -1, 0), np.moveaxis(p, -1, 0))):
            result[..., index] = value
        return result.reshape(leading + shape)

    return evaluate
