"""Many orbits of a model: in batches where all goes well, and one by one where it does not."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from trophic.errors import SolverError
from trophic.model.integrators.coordinates import Coordinates, chart
from trophic.model.integrators.diagnostics import Halt
from trophic.model.integrators.extrema import Turns, finish, start_recording
from trophic.model.integrators.populations import enter, follow
from trophic.model.system import Array, System

# So few orbits are done sooner one by one than by NumPy in a batch.
_FEW = 12


@dataclass(frozen=True, eq=False)
class Task:
    """What to do with each point. Extrema are sought after `discard`, unless `keep` is 0."""

    system: System
    t_end: float
    discard: float
    keep: int
    tolerance: float
    integrator: str
    units: Array | None


@dataclass(frozen=True, eq=False)
class Outcome:
    """Results by point, NaN where it failed. `extrema` is `[maxima or minima, point, variable, k]`."""

    final: Array
    log_final: Array
    extrema: Array

    @classmethod
    def blank(cls, points: int, variables: int, keep: int) -> "Outcome":
        """An outcome in which every point has failed."""
        shape = points, variables
        return cls(np.full(shape, np.nan), np.full(shape, np.nan), np.full((2, *shape, keep), np.nan))


def run_points(
    task: Task, points: tuple[Array, Array], check_stop: Callable[[], None] = lambda: None
) -> Outcome:
    """Integrate each row of `points`, which are parameter values and starts. `check_stop` may raise."""
    values, starts = points
    outcome = Outcome.blank(len(starts), len(task.system.variables), task.keep)
    if task.integrator == "heyoka" or len(starts) > _FEW:
        for coordinates, rows in _by_coordinates(task, values, starts).items():
            _together(task, coordinates, values[rows], starts[rows], check_stop, outcome, rows)
    for row in np.flatnonzero(~np.isfinite(outcome.final).all(axis=1)).tolist():
        check_stop()
        try:
            _alone(task, values[row], starts[row], outcome, row)
        except (SolverError, Halt):
            outcome.final[row] = outcome.log_final[row] = outcome.extrema[:, row] = np.nan
    return outcome


def _by_coordinates(task: Task, values: Array, starts: Array) -> dict[Coordinates, np.ndarray]:
    """The rows that share each set of coordinates; which they are depends on what is zero."""
    zeros = np.column_stack([values, starts]) == 0
    groups: dict[Coordinates, np.ndarray] = {}
    waiting = np.arange(len(zeros))
    while len(waiting):
        pattern = zeros[waiting[0]]
        alike = (zeros[waiting] == pattern).all(axis=1)
        rows, waiting = waiting[alike], waiting[~alike]
        try:
            found = chart(
                task.system,
                pattern[: values.shape[1]],
                pattern[values.shape[1] :],
                log_all=True,
                units=task.units,
            )
        except SolverError:
            continue
        groups[found] = np.concatenate([groups[found], rows]) if found in groups else rows
    return groups


def _together(
    task: Task,
    coordinates: Coordinates,
    values: Array,
    starts: Array,
    check_stop: Callable[[], None],
    outcome: Outcome,
    rows: np.ndarray,
) -> None:
    # heyoka is imported only where it is used, and SciPy's solvers likewise.
    method = "taylor" if task.integrator == "heyoka" else "runge_kutta"
    advance = import_module(f"trophic.model.integrators.{method}").advance
    system, tolerance = coordinates.system, task.tolerance
    here = enter(task.system, coordinates, values, starts, task.t_end)
    if quiet := task.discard if task.keep else task.t_end:
        here = advance(system, values, here, quiet, tolerance, None, check_stop)
    sound = np.isfinite(here).all(axis=1)
    if task.keep and sound.any():
        values, here, rows = values[sound], here[sound], rows[sound]
        turns = [start_recording(state, tolerance, task.keep) for state in here]
        here = advance(system, values, here, task.t_end - quiet, tolerance, turns, check_stop)
        for row, state, found in zip(rows, here, turns, strict=True):
            finish(found, state)
            _store(found, coordinates, outcome, row)
    outcome.final[rows], outcome.log_final[rows] = coordinates.decode(here), coordinates.logarithms(here)
    # An absent population decodes to 0 even in a lost row.
    outcome.final[rows[~np.isfinite(here).all(axis=1)]] = np.nan


def _alone(task: Task, values: Array, start: Array, outcome: Outcome, row: int) -> None:
    times = np.array([task.discard, task.t_end])
    stretches = follow(task.system, values, start, times, task.tolerance, task.integrator, task.units)
    coordinates, final = stretches[-1].coordinates, stretches[-1].path[-1]
    outcome.final[row], outcome.log_final[row] = coordinates.decode(final), coordinates.logarithms(final)
    if not task.keep:
        return
    from trophic.model.integrators.lsoda import find_turns

    first, *later = (stretch for stretch in stretches if stretch.end > task.discard or len(stretch.path))
    turns = start_recording(first.path[0], task.tolerance, task.keep)
    parts = [(first, task.discard, first.path[0]), *((part, part.begin, part.start) for part in later)]
    for part, begin, here in parts:
        # Every stretch but the last ends in an extinction, which halts the integrator.
        with suppress(Halt) if part is not stretches[-1] else nullcontext():
            find_turns(part.coordinates.system, values, here, part.end - begin, task.tolerance, turns)
    finish(turns, np.where(coordinates.absent & first.coordinates.logged, -np.inf, final))
    _store(turns, first.coordinates, outcome, row)


def _store(turns: list[Turns], coordinates: Coordinates, outcome: Outcome, row: int) -> None:
    table = outcome.extrema[:, row]
    table[:] = np.nan
    for variable, found in enumerate(turns):
        table[0, variable, : len(found.maxima)] = found.maxima
        table[1, variable, : len(found.minima)] = found.minima
    with np.errstate(over="ignore", under="ignore"):
        np.exp(table, out=table, where=coordinates.logged[:, None])
    table *= coordinates.units[:, None]
