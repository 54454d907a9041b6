"""Several short stretches of orbit at once, one in each SIMD lane."""

import numpy as np

from trophic.model.integrators import default_integrator, flow
from trophic.model.integrators.trouble import crosses_pole
from trophic.model.system import Array, System


def ends_of(
    system: System, values: Array, starts: Array, durations: list[float], tolerance: float, *, together: bool
) -> Array:
    """Each row of `starts` after its duration, in lanes if `together`. Raises `SolverError`."""
    if together and default_integrator() == "heyoka":
        ends = _in_lanes(system, values, starts, durations, tolerance)
        if ends is not None and not np.any(crosses_pole(system, values, starts.T, ends.T)):
            return ends
    # One at a time, an orbit gets the care that stiffness needs, and a failure gets its cause.
    pairs = zip(starts, durations, strict=True)
    return np.array([flow(system, values, x, (0.0, span), tolerance=tolerance)[-1] for x, span in pairs])


def _in_lanes(
    system: System, values: Array, starts: Array, durations: list[float], tolerance: float
) -> Array | None:
    """The ends, or None unless every stretch arrives at a finite state."""
    from heyoka import taylor_outcome

    from trophic.model.integrators.compiler import LANES, Unsupported, compiled
    from trophic.model.integrators.taylor import LEG

    pool = compiled(system, tolerance, True, False)
    if pool.may_have_gaps or not np.isfinite(sum(durations)):
        return None
    try:
        integrator = pool.take()
    except Unsupported:
        return None
    try:
        entries, parameters, ends = integrator.state, integrator.pars, np.empty_like(starts)
        parameters[:] = values[: len(parameters), None]
        for first in range(0, len(starts), LANES):
            # Spare lanes repeat the last stretch.
            rows = [min(row, len(starts) - 1) for row in range(first, first + LANES)]
            entries[:-1], entries[-1] = starts[rows].T, 0.0
            integrator.set_time(0.0)
            integrator.propagate_until([durations[row] for row in rows], max_steps=LEG)
            if any(result[0] != taylor_outcome.time_limit for result in integrator.propagate_res):
                return None
            ends[first : first + LANES] = entries[:-1, : len(starts) - first].T
        return ends if np.isfinite(ends).all() else None
    finally:
        pool.give_back(integrator)
