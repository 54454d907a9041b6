"""One orbit of a model, with every population as a logarithm, through extinctions if there are any."""

from dataclasses import dataclass

import numpy as np

from trophic.errors import SolverError
from trophic.model.integrators.coordinates import Coordinates, chart
from trophic.model.integrators.diagnostics import Halt, explain, overflow, rates_at, vanishing
from trophic.model.integrators.orbit import integrate
from trophic.model.system import Array, System
from trophic.model.wording import number

# An empty population that is being fed starts with what it gains in this fraction of a unit of time.
_INSTANT = 1e-13


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of an orbit with the same populations present: `path[time, coordinate]` at `times`.

    It begins at the time `begin`, at the coordinates `start`, and ends at `end`.
    """

    coordinates: Coordinates
    begin: float
    end: float
    start: Array
    path: Array
    integrator: str


def enter(system: System, coordinates: Coordinates, values: Array, states: Array, span: float) -> Array:
    """The coordinates of each row of `states`, where a population that is empty but fed has no logarithm."""
    fed = coordinates.logged & (states == 0)
    if not fed.any():
        return coordinates.encode(states)
    seeded = states.copy()
    # Once for each link in a chain of empty populations that feed one another.
    for _ in system.variables:
        gain = rates_at(system, values.T, seeded.T).T * _INSTANT * min(1.0, span)
        seeded = np.where(fed & (seeded == 0) & (gain > 0), gain, seeded)
    least = np.where(states > 0, states, 1.0).min(axis=-1, keepdims=True)
    return coordinates.encode(np.where(fed & (seeded == 0), _INSTANT * least, seeded))


def follow(
    system: System,
    values: Array,
    start: Array,
    times: Array,
    tolerance: float,
    integrator: str,
    units: Array | None = None,
) -> list[Stretch]:
    """The orbit that is at `start` at time 0. The stretches' paths together cover the rising `times`."""
    coordinates = chart(system, values == 0, start == 0, log_all=True, units=units)
    for index in np.flatnonzero(coordinates.logged & (start == 0)).tolist():
        _refuse_negative(system, values, 0.0, start, index)
    begin, here = 0.0, enter(system, coordinates, values, start, times[-1])
    stretches: list[Stretch] = []

    def stretch(until: float, wanted: Array) -> Stretch:
        grid = np.concatenate([[begin], np.maximum(wanted, begin)])
        path, used = integrate(coordinates.system, values, here, grid, tolerance, integrator)
        finite = np.isfinite(coordinates.decode(path)).all(axis=1)
        if not finite.all():
            at = finite.argmin()
            raise overflow(system, grid[at], coordinates.decode(path[at]))
        return Stretch(coordinates, begin, until, here, path[1:], used)

    while True:
        try:
            return [*stretches, stretch(times[-1], times)]
        except Halt as halt:
            time, last = halt.time, halt.state
        state = coordinates.decode(last)
        gone = vanishing(system, values, start, state)
        if (
            gone is None
            or not coordinates.logged[gone]
            or not _is_sudden(coordinates, values, last, gone, time)
        ):
            raise explain(system, values, start, time, state)
        state[gone] = 0.0
        _refuse_negative(system, values, time, state, gone)
        # The population has died out in finite time, as under a square root; the others go on without it.
        empty = coordinates.absent | (np.arange(len(state)) == gone)
        after = chart(system, values == 0, empty, log_all=True)
        if not after.absent[gone]:
            raise explain(system, values, start, time, state)
        end = time - 1e-9 * (time - begin)
        try:
            stretches.append(stretch(end, times[times < end]))
        except Halt:
            raise explain(system, values, start, time, state) from None
        coordinates, begin, here, times = after, time, np.where(empty, 0.0, last), times[times >= end]


def _is_sudden(coordinates: Coordinates, values: Array, here: Array, index: int, time: float) -> bool:
    """Whether a logarithm is plunging, and not just falling steadily."""
    rate = rates_at(coordinates.system, values, here)[index]
    return not -rate * time < 1e4 * max(1.0, abs(here[index]))


def _refuse_negative(system: System, values: Array, time: float, state: Array, index: int) -> None:
    # A hair above zero, because x^2/x is undefined at zero itself.
    edge = state.copy()
    edge[index] = 1e-100
    nearer = edge.copy()
    nearer[index] = 1e-150
    rate, limit = (rates_at(system, values, at)[index] for at in (edge, nearer))
    if rate < 0 and limit < rate / 2:
        raise SolverError(
            f"The population {system.variables[index]} reaches zero at t = {number(time)}, and the equations "
            "drive it on below zero. If it may be negative, put `populations = false` at the top of "
            "the model file."
        )
