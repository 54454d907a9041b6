"""A periodic orbit as a reader sees it."""

from dataclasses import dataclass, field
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from trophic.analysis.orbits.shooting import Loop, extremes
from trophic.model.model import Model, Table
from trophic.model.system import Array


@dataclass(frozen=True, eq=False)
class Cycle:
    """An isolated periodic orbit, sampled over one minimal period from near a peak.

    `multipliers` has one for each variable: the trivial one first, as computed, then the others by falling
    modulus. Those too small to resolve are 0. `invasion_rates` has the mean growth rate, when rare, of each
    absent species; its multiplier is exp(rate × period), so a cycle that can be invaded is not `stable`.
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
    trivial, within = loop.floquet
    others = np.append(within, np.exp(np.minimum(loop.invasion_rates * loop.period, 700)))
    vanished = model.populations & (maxima <= 1e-12 * maxima.max())
    vanished[chart.live] &= ~chart.logged
    return Cycle(
        model,
        loop.period,
        np.append(trivial, others[np.argsort(-abs(others), kind="stable")]),
        loop.stable,
        tuple(compress(model.variables, ~vanished)),
        Table(zip(chart.absent, loop.invasion_rates.tolist(), strict=True)),
        minima,
        maxima,
        np.linspace(0, loop.period, len(states)),
        states,
    )
