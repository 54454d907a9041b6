"""Noticing that an integration is stiff or stuck, and saying why it could not go on."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from trophic.errors import SolverError
from trophic.model.integrators.functions import array_rates, denominators
from trophic.model.integrators.logarithms import larger
from trophic.model.system import Array, System
from trophic.model.wording import number

# An orbit that would need more steps than this is given up.
MOST_STEPS = 1e9


@dataclass
class Halt(Exception):
    """An integrator got no further than `state`, which it reached at `time`."""

    time: float
    state: Array


def rates_at(system: System, values: Array, states: Array) -> Array:
    """The rates at a state, or at each column of many; NaN or infinite, quietly, where undefined."""
    rates = np.empty_like(states)
    with np.errstate(all="ignore"):
        for index, rate in enumerate(array_rates(system)(states, values)):
            rates[index] = rate
    return rates


def is_stiff(system: System, values: Array, state: Array, step: float) -> bool:
    """Whether an explicit method's `step` is held back by stability while the orbit hardly moves."""
    scale = np.maximum(1, np.abs(state))
    nudges = 1e-7 * scale
    above, below = (rates_at(system, values, state[:, None] + sign * np.diag(nudges)) for sign in (1, -1))
    if not (np.isfinite(above).all() and np.isfinite(below).all()):
        return True  # Creeping along the edge of a square root, where the derivative is infinite.
    eigenvalues = np.linalg.eigvals(step * (above - below) / (2 * nudges))
    motion = np.abs(step * rates_at(system, values, state) / scale).max()
    return bool(np.abs(eigenvalues).max() > 2 and motion < 0.02)


def crosses_pole(system: System, values: Array, before: Array, after: Array) -> Any:
    """Whether a pole lies between two states, or between each pair of columns."""
    if not (bases := denominators(system)).rhs:
        return False
    sides, crossed = array_rates(bases), False
    with np.errstate(all="ignore"):
        for old, new in zip(sides(before, values), sides(after, values), strict=True):
            crossed |= old * new < 0
    return crossed


def vanishing(system: System, values: Array, start: Array, state: Array) -> int | None:
    """The population that is arriving at zero in finite time, if that is what halted the orbit."""
    index, pace = _fastest(system, values, state)
    small = state[index] <= 1e-3 * start[index] or start[index] == 0
    arriving = pace < 0 and small and not _singularity(system, values, start, state, sums_only=True)
    return index if system.populations and arriving else None


def explain(
    system: System, values: Array, start: Array, time: float, state: Array, *, backward: bool = False
) -> SolverError:
    """The error for an orbit from `start` that halted at `state`, with the time and the cause."""
    names = [x.name for x in system.variables]
    when = f"t = {number(time)}"
    where = number(dict(zip(names, state, strict=True)), 3)
    index, pace = _fastest(system, values, state)
    if part := _singularity(system, values, start, state, sums_only=False):
        return SolverError(f"The equations are singular at {when}, where {part} reaches zero ({where}).")
    if np.abs(state).max() > 1e100:
        return overflow(system, time, state)
    if (-pace if backward else pace) * abs(time) > 1e6:
        return SolverError(f"The solution blows up at {when}: {names[index]} grows without bound.")
    if not np.isfinite(rates_at(system, values, state)).all():
        return SolverError(f"The equations are undefined at {when} ({where}).")
    return SolverError(
        f"The integration stopped at {when} ({where}): its steps are so short that the rest "
        f"would take more than {number(MOST_STEPS)} of them."
    )


def overflow(system: System, time: float, state: Array) -> SolverError:
    """The error for an orbit that has left the range of floating point."""
    name = system.variables[np.abs(state).argmax()]
    return SolverError(f"The solution blows up: by t = {number(time)}, {name} is too large to compute with.")


def _fastest(system: System, values: Array, state: Array) -> tuple[int, float]:
    """The variable that changes fastest for its size, and that relative rate."""
    with np.errstate(all="ignore"):
        paces = np.nan_to_num(rates_at(system, values, state) / state)
    index = int(np.abs(paces).argmax())
    return index, float(paces[index])


def _singularity(system: System, values: Array, start: Array, state: Array, *, sums_only: bool) -> str:
    """The denominator, or the argument of a root or logarithm, that is all but zero at `state`."""
    for part in _must_not_vanish(system):
        terms = sympy.Add.make_args(part)
        with np.errstate(all="ignore"):
            first, last = system.numeric(terms)(np.array([start, state]), values)
        cancels = abs(last.sum()) < 1e-3 * np.abs(last).sum()
        shrinks = abs(last.sum()) <= 1e-3 * abs(first.sum()) < np.inf
        if cancels or (shrinks and not sums_only):
            return str(part).replace("**", "^")
    return ""


@lru_cache(maxsize=64)
def _must_not_vanish(system: System) -> list[sympy.Expr]:
    rates = sympy.Tuple(*system.rhs)
    parts = {p.base for p in rates.atoms(sympy.Pow) if not (p.exp.is_Integer and p.exp > 0)}
    parts |= {f.args[0] for f in rates.atoms(sympy.log)}
    parts |= {sympy.cos(f.args[0]) for f in rates.atoms(sympy.tan)}
    usable = (part for part in parts if not part.has(larger))
    return sorted((part for part in usable if part.has(*system.variables)), key=sympy.default_sort_key)
