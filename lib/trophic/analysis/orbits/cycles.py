"""A periodic orbit as a reader sees it."""

from dataclasses import dataclass, field
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from trophic.analysis.orbits.floquet import LARGEST_EXPONENT
from trophic.analysis.orbits.shooting import Loop, extremes
from trophic.analysis.totals import Total
from trophic.model.model import Model, Table
from trophic.model.system import Array

# Within a face, a multiplier below this is given as 0.
RESOLUTION = 1e-12


@dataclass(frozen=True, eq=False)
class Cycle:
    """An isolated periodic orbit. `cycle["y"]` is one variable over a period.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    period : float
        The minimal period.
    multipliers : ndarray of complex
        One for each variable: the trivial one first, as computed, then the others by falling modulus. Those
        too small to resolve are 0.
    errors : ndarray
        An estimate of each multiplier's error.
    trivial_error : float
        The distance of the first multiplier from 1, which checks the whole computation.
    stable : bool
        Whether all the others, those of absent species too, lie inside the unit circle by more than their
        errors.
    neutral : bool
        Whether the errors leave that open.
    present : tuple of str
        The species that are not zero.
    invasion_rates : mapping
        The mean growth rate, when rare, of each absent species. Its multiplier is exp(rate × period).
    minima, maxima, means : ndarray
        Of each variable over a period.
    t, states : ndarray
        Evenly spaced samples of one period from near a peak, with both ends.
    totals : tuple of Total
        What the equations conserve. All this is within that level set, with one multiplier fewer for each.
    """

    model: Model = field(repr=False)
    period: float
    multipliers: NDArray[np.complex128]
    stable: bool
    present: tuple[str, ...]
    invasion_rates: Table[float]
    minima: Array
    maxima: Array
    t: Array = field(repr=False)
    states: Array = field(repr=False)
    errors: Array = field(default_factory=lambda: np.zeros(0), repr=False)
    neutral: bool = field(default=False, repr=False)
    totals: tuple[Total, ...] = field(default=(), repr=False)

    def __getitem__(self, variable: str) -> Array:
        return self.states[:, self.model.index(variable)]

    @property
    def trivial_error(self) -> float:
        """How far the multiplier along the flow is from 1: a check on the whole computation."""
        return float(abs(self.multipliers[0] - 1))

    @property
    def means(self) -> Array:
        """The average of each variable over one period."""
        return self.states[:-1].mean(axis=0)


def cycle_of(loop: Loop) -> Cycle:
    """The cycle that a closed loop traces."""
    chart = loop.chart
    model = chart.model.with_values({chart.parameter: loop.value}) if chart.parameter else chart.model
    points = loop.resolved(512, 2e-6)
    minima, maxima = chart.decode(extremes(points))
    moving = np.ptp(points, axis=0) / chart.units(points)
    peak = points[:, np.argmax(moving > 1e-6 * moving.max())].argmax()
    states = chart.decode(points[(peak + np.arange(len(points) + 1)) % len(points)])
    found, outside = loop.floquet, np.exp(np.minimum(loop.invasion_rates * loop.period, LARGEST_EXPONENT))
    within = np.where(abs(found.values) < RESOLUTION, 0, found.values)
    errors = np.append(found.errors + abs(found.values - within), outside * found.integral_error)
    others = np.append(within, outside)
    order = np.argsort(-abs(others), kind="stable")
    return Cycle(
        model,
        loop.period,
        np.append(found.trivial, others[order]),
        loop.stable,
        tuple(compress(model.variables, ~chart.gone)),
        Table(zip(chart.absent, loop.invasion_rates.tolist(), strict=True)),
        minima,
        maxima,
        np.linspace(0, loop.period, len(states)),
        states,
        np.append(abs(found.trivial - 1), errors[order]),
        loop.neutral,
        chart.totals,
    )
