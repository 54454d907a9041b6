"""One orbit of any system, taken literally."""

import math

import numpy as np
from numpy.typing import ArrayLike

from trophic.errors import InputError, SolverError
from trophic.model.integrators.choice import TOLERANCE, check_tolerance, choose, for_span
from trophic.model.integrators.diagnostics import Halt, explain
from trophic.model.system import Array, System


def flow(
    system: System,
    parameter_values: ArrayLike,
    start: ArrayLike,
    times: ArrayLike,
    *,
    tolerance: float = TOLERANCE,
    integrator: str | None = None,
) -> Array:
    """The states of `system` at `times`, as `[time, variable]`, with no change to logarithms.

    `times` run in either direction, and the first is the time of `start`. The system is compiled once
    for each tolerance, and threads may share it. Raises `SolverError` with the time and the cause.
    """
    values, state = np.asarray(parameter_values, dtype=float), np.asarray(start, dtype=float)
    t = np.ascontiguousarray(times, dtype=float)
    if state.shape != (len(system.variables),) or values.shape != (len(system.parameters),):
        raise InputError(
            f"the system has {len(system.variables)} variables and {len(system.parameters)} parameters; "
            f"got values of shapes {state.shape} and {values.shape}"
        )
    if t.ndim != 1 or not len(t):
        raise InputError("times must be a list of at least one number")
    # A solver's wild guess is a failure of that solver, and no mistake of the reader's.
    if not math.isfinite(sum(state.tolist()) + sum(values.tolist()) + t[0] + t[-1]):
        raise SolverError("An integration was asked for with a start, value or time that is not finite.")
    try:
        return integrate(system, values, state, t, check_tolerance(tolerance), choose(integrator))[0]
    except Halt as halt:
        raise explain(system, values, state, halt.time, halt.state, backward=t[-1] < t[0]) from None


def integrate(
    system: System, values: Array, start: Array, times: Array, tolerance: float, integrator: str
) -> tuple[Array, str]:
    """The states at `times`, and the integrator that found them. Raises `Halt`."""
    if len(times) > 2:
        gaps = np.diff(times) if times[-1] > times[0] else -np.diff(times)
        if not gaps.min() >= 0:
            raise InputError("times must all rise or all fall")
        if times[0] != times[-1] and not gaps.all():
            fresh = np.concatenate([[True], gaps > 0])
            states, integrator = integrate(system, values, start, times[fresh], tolerance, integrator)
            return states[fresh.cumsum() - 1], integrator
    if times[0] == times[-1]:
        return np.tile(start, (len(times), 1)), integrator
    if for_span(integrator, times[-1] - times[0]) == "heyoka":
        from trophic.model.integrators import taylor

        if (found := taylor.orbit(system, values, start, times, tolerance)) is not None:
            return found, "heyoka"
    from trophic.model.integrators import lsoda

    return lsoda.orbit(system, values, start, times, tolerance), "scipy"
