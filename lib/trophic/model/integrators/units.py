"""Units for states that are not populations, and so cannot be integrated as logarithms."""

import numpy as np

from trophic.errors import SolverError
from trophic.model.integrators.populations import follow
from trophic.model.model import Model
from trophic.numerics import Array
from trophic.numerics.scaling import coarse


def integration_units(
    model: Model, values: Array, start: Array, span: float, tolerance: float, integrator: str
) -> Array | None:
    """The units in which to follow an orbit, from trial runs; None if the model's own will do.

    An integrator's tolerance is absolute below 1, and heyoka's is relative to the largest coordinate. So
    each unit is the variable's size on the orbit, but never so large that the start is lost in the tolerance.
    """
    if model.populations or (coarse(np.append(model.units, abs(start[start != 0]))) == 1).all():
        return None
    times = span * np.union1d(np.linspace(0, 1, 65), np.geomspace(1e-9, 1, 32))
    units = coarse(np.where(start == 0, np.minimum(model.units, 1), abs(start)))
    for _ in range(3):
        try:
            (trial,) = follow(model.system, values, start, times, tolerance, integrator, units)
        except SolverError:
            break  # The run itself will say why.
        sizes = abs(trial.coordinates.decode(trial.path)).max(axis=0)
        sizes = np.where(sizes > 0, sizes, units)
        share = (abs(start) / sizes)[start != 0].min(initial=1.0)
        before, units = units, coarse(np.minimum(sizes, np.maximum(1, share * sizes)))
        if (units == before).all():
            break
    return units
