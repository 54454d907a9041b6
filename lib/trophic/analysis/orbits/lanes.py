"""Several short stretches of orbit at once, one in each SIMD lane."""

import math

import numpy as np

from trophic.model.integrators import default_integrator, flow
from trophic.model.system import System
from trophic.numerics import Array


def ends_of(
    system: System,
    values: Array,
    starts: Array,
    durations: list[float],
    tolerance: float,
    *,
    together: bool,
    stiff: bool = False,
) -> Array:
    """Each row of `starts` after its duration, in lanes if `together`. Raises `SolverError`."""
    integrator = "scipy" if stiff else default_integrator()
    if together and integrator == "heyoka" and math.isfinite(sum(durations)):
        from trophic.model.integrators.taylor import short_stretches

        ends = short_stretches(system, values, starts, np.array(durations), tolerance)
        if np.isfinite(ends).all():
            return ends
    else:
        ends = np.full_like(starts, np.nan)
    # One at a time, an orbit gets the care that stiffness needs, and a failure gets its cause.
    for row in np.flatnonzero(~np.isfinite(ends).all(axis=1)):
        ends[row] = flow(
            system, values, starts[row], (0.0, durations[row]), tolerance=tolerance, integrator=integrator
        )[-1]
    return ends
