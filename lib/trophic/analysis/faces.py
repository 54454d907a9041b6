"""The faces of the nonnegative orthant: which species are present, and the equations left for them."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations

import sympy

from trophic.model.model import Model
from trophic.model.system import System, is_undefined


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
    kept = {model.parameter(name) for name in keep}
    zero = [p for p in model.system.active_parameters if p not in kept and not model.exact_values[p.name]]
    symbolic = symbolic_face(model.system.with_zero(zero), tuple(present))
    if symbolic is None:
        return None
    equations = list(model.substitute(sympy.Tuple(*symbolic), keep=[p.name for p in kept]))
    return None if any(map(is_undefined, equations)) else equations


@lru_cache(maxsize=4096)
def symbolic_face(system: System, present: tuple[str, ...]) -> tuple[sympy.Expr, ...] | None:
    """`face_equations` with every parameter left as a symbol."""
    absent = {x: sympy.S.Zero for x in system.variables if x.name not in present}
    own, inflows = [], []
    for x, rate, per_capita in zip(system.variables, system.rhs, system.per_capita, strict=True):
        if x in absent:
            inflows.append(rate.xreplace(absent))
        else:
            own.append(
                (per_capita if system.populations and per_capita is not None else rate).xreplace(absent)
            )
    equations = (*own, *(inflow for inflow in inflows if inflow != 0))
    # SymPy takes 0 * (1/0) for nan only if it sees both at once, so look at the divisors themselves.
    divisors = {p.base for rate in system.rhs for p in rate.atoms(sympy.Pow) if p.exp.is_negative}
    if any(map(is_undefined, equations)) or any(divisor.xreplace(absent) == 0 for divisor in divisors):
        return None
    return equations
