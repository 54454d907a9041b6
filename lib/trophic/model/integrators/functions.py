"""A system's rates as plain Python functions, lean enough to call millions of times."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from trophic.model.system import System
from trophic.numerics.symbolic import lambdify

Rates = Callable[[Sequence[Any], Sequence[Any]], list[Any]]

_power = sympy.Function("real_power")


@lru_cache(maxsize=256)
def scalar_rates(system: System) -> Rates:
    """`f(state, values)` on lists of floats. Raises ArithmeticError or ValueError where undefined."""
    return _generate(system, [{"larger": max, "floored": max, "real_power": math.pow}, "math"])


@lru_cache(maxsize=256)
def array_rates(system: System) -> Callable[[Any, Any], list[Any]]:
    """`f(state, values)` with the names on the first axis. A constant rate comes back as a number."""
    return _generate(system, [{"larger": np.maximum, "floored": np.maximum, "real_power": np.power}, np])


@lru_cache(maxsize=256)
def denominators(system: System) -> System:
    """Not equations: the "rates" are the bases of even poles, the only kind that an orbit can run through."""
    powers = sympy.Tuple(*system.rhs).atoms(sympy.Pow)
    bases = {p.base for p in powers if p.exp.is_even and p.exp.is_negative and p.has(*system.variables)}
    # A sum of squares and exponentials cannot change its sign, so it need not be watched.
    real = {symbol: sympy.Dummy(real=True) for symbol in (*system.variables, *system.parameters)}
    bases = {base for base in bases if not base.xreplace(real).is_nonnegative}
    return System(system.variables, system.parameters, tuple(sorted(bases, key=sympy.default_sort_key)))


@lru_cache(maxsize=256)
def in_exponents(system: System) -> tuple[int, ...]:
    """The variables that stand in an exponent. Far below zero, they give no warning of their approach."""
    symbols = sympy.Tuple(*sympy.Tuple(*system.rhs).atoms(sympy.exp)).free_symbols
    return tuple(index for index, x in enumerate(system.variables) if x in symbols)


def _generate(system: System, modules: list[Any]) -> Rates:
    # Python's ** would answer a fractional power of a negative number with a complex one.
    rates = sympy.Tuple(*system.rhs).replace(
        lambda part: part.is_Pow and not part.exp.is_Integer, lambda part: _power(*part.args)
    )
    return lambdify([system.variables, system.parameters], rates, modules)
