"""The faces of the nonnegative orthant: which species are present, and the equations left for them."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations

import sympy

from trophic.model.model import Model
from trophic.model.system import System, defined, is_undefined


def faces(model: Model) -> list[tuple[str, ...]]:
    """Every set of species that could be present, smallest first. Other states have one face."""
    if not model.populations:
        return [model.variables]
    return [face for size in range(len(model.variables) + 1) for face in combinations(model.variables, size)]


def face_equations(model: Model, present: Sequence[str], keep: Iterable[str] = ()) -> list[sympy.Expr] | None:
    """What vanishes at an equilibrium with just these species, or None if the rates are undefined there.

    The rates of the species present come first, per capita where they factor. The inflows of absent
    species follow, unless they are zero. Parameters take their exact values, but for those in `keep`.
    """
    symbolic = symbolic_face(exact_system(model, tuple(keep)), tuple(present))
    return None if symbolic is None else list(symbolic)


@lru_cache(maxsize=64)
def exact_system(model: Model, keep: tuple[str, ...]) -> System:
    """The system with exact values in place of all parameters but those in `keep`."""
    system = model.system.with_zero(())
    rhs = defined(model.substitute(sympy.Tuple(*system.rhs), keep=keep))
    return System(system.variables, system.parameters, rhs, system.populations)


@lru_cache(maxsize=4096)
def symbolic_face(system: System, present: tuple[str, ...]) -> tuple[sympy.Expr, ...] | None:
    """`face_equations` with every parameter left as a symbol."""
    absent = frozenset(x for x in system.variables if x.name not in present)
    own, inflows = [], []
    for x, rate, per_capita in zip(system.variables, system.rhs, system.per_capita, strict=True):
        factors = system.populations and per_capita is not None
        if (restricted := _restrict(per_capita if factors and x not in absent else rate, absent)) is None:
            return None
        if x not in absent:
            own.append(restricted)
        elif restricted != 0:
            inflows.append(restricted)
    return (*own, *inflows)


def _restrict(expression: sympy.Expr, absent: frozenset[sympy.Symbol]) -> sympy.Expr | None:
    """`expression` with the `absent` at zero, or None if any part of it is then undefined."""
    return _restricted(expression, absent & _symbols(expression))


@lru_cache(maxsize=8192)
def _symbols(expression: sympy.Expr) -> frozenset[sympy.Symbol]:
    return frozenset(expression.free_symbols)


# Faces double with each species, but most parts of a rate are the same on most of them.
@lru_cache(maxsize=65536)
def _restricted(expression: sympy.Expr, absent: frozenset[sympy.Symbol]) -> sympy.Expr | None:
    if not absent:
        return expression
    if expression.is_Symbol:
        return sympy.S.Zero
    parts = [_restrict(part, absent) for part in expression.args]
    if any(part is None for part in parts):
        return None
    if expression.is_Pow and parts[0] == 0 and not expression.exp.is_number:
        return sympy.S.Zero  # a power such as x^theta, whose exponent is taken to be positive
    value = expression.func(*parts)
    return None if not (expression.is_Add or expression.is_Mul) and is_undefined(value) else value
