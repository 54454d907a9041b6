"""Following an orbit, and looking at it from time to time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from trophic.analysis.orbits.charts import Chart
from trophic.errors import SolverError
from trophic.model.model import Model
from trophic.model.simulation import simulate
from trophic.model.system import Array

SAMPLES_A_TURN = 40
# A falling population counts as dying out once it stays below this share of its highest value.
RARE = 1e-5
NUDGE = 1e-8


@dataclass(frozen=True, eq=False)
class Window:
    """Equally spaced samples of the latest stretch of an orbit, and what is known of its past.

    `rate` is the typical size of the Jacobian's largest eigenvalue. Its integral over time, `work`, measures
    the cost of integration without a clock. `turns` estimates the oscillations since the start.
    """

    chart: Chart
    points: Array
    spacing: float
    time: float
    rate: float
    work: float
    turns: float
    first: Array
    highest: Array

    @cached_property
    def states(self) -> Array:
        return self.chart.decode(self.points)

    @cached_property
    def fading(self) -> NDArray[np.bool_]:
        """Which coordinates are populations that have become rare, and whose peaks still fall."""
        early, late = (half.max(axis=0) for half in np.array_split(self.points, 2))
        return self.chart.logged & (late < early) & (late < self.highest + np.log(RARE))

    @cached_property
    def freedom(self) -> Array:
        """Orthonormal columns that span the directions open to the orbit.

        A variable that stays exactly zero, or exactly equal to another, is held there by the equations.
        """
        tied = (self.points[:, :, None] == self.points[:, None, :]).all(axis=0)
        # Variables at rest may be equal by chance, unless they set out so.
        tied &= self.first[:, None] == self.first
        leads = (tied.argmax(axis=0) == np.arange(len(tied))) & (self.chart.logged | self.points.any(axis=0))
        return tied[:, leads] / np.sqrt(tied[:, leads].sum(axis=0))

    def eigenvalues(self, state: Array) -> NDArray[np.complex128]:
        """Those of the Jacobian at `state`, in the directions open to the orbit. NaN if it has none there."""
        live = self.chart.live
        jacobian = self.freedom.T @ self.chart.model.jacobian(state)[np.ix_(live, live)] @ self.freedom
        values = np.linalg.eigvals(jacobian) if np.isfinite(jacobian).all() else [np.nan]
        return np.asarray(values, dtype=complex)

    @cached_property
    def survivors(self) -> tuple[Chart, Array]:
        """The face that is left without the fading species, and the samples as points of it."""
        if not self.fading.any() or self.fading.all():
            return self.chart, self.points
        marks = self.chart.live.astype(float)
        marks[self.chart.live] = ~self.fading
        return Chart(self.chart.model, marks), self.points[:, ~self.fading]


def watch(model: Model, state: Array) -> Iterator[Window]:
    """Windows ever further along the orbit from `state`, each sized to show a few dozen oscillations."""
    chart = Chart(model, state)
    point = first = highest = chart.encode(state)
    rate = _rate(model, state[None]) or 1.0
    time = work = turns = gap = 0.0
    span, count = 30 / rate, 1024
    while True:
        times = np.append([0.0] if gap else [], np.linspace(gap, gap + span, count))
        try:
            points = chart.path(point, times)[-count:]
        except SolverError:
            _refuse_negative(chart, state, time + gap + span)
            raise
        if (points[:, ~chart.logged] < -NUDGE * chart.units(points)[~chart.logged]).any():
            _refuse_negative(chart, state, time + gap + span)
        point, highest = points[-1], np.maximum(highest, points.max(axis=0))
        seen = _oscillations(points, chart.units(points))
        rate = _rate(model, chart.decode(points[:: count // 16 - 1])) or 1 / span
        time += gap + span
        work += max((gap + span) * rate, 0.1 * work, 1.0)
        turns += seen * (gap + span) / span
        window = Window(chart, points, span / (count - 1), time, rate, work, turns, first, highest)
        yield window
        # An integrator damps whatever is below its tolerance, and so can hold an orbit on a repelling state.
        if seen < 2 and (window.eigenvalues(window.states[-1]).real > 0).any():
            direction = window.freedom @ np.cos(np.arange(window.freedom.shape[1]))
            inside = chart.logged | (not model.populations)
            point = point + NUDGE * direction * np.where(inside, chart.units(points), point)
        # A wider window, for cycles of many loops, is only worth its cost once simpler ones have failed.
        count = 4096 if turns > 400 else 1024
        span *= min(2.5, count / SAMPLES_A_TURN / max(seen, 1))
        gap = max(0.0, 0.6 * time - span)


def _refuse_negative(chart: Chart, start: Array, time: float) -> None:
    """A population that is no logarithm here can pass zero unseen. `simulate` raises if one has."""
    if chart.model.populations and not chart.logged.all():
        simulate(chart.model, time, start, samples=2)


def _oscillations(points: Array, units: Array) -> int:
    moving = points[:, np.ptp(points, axis=0) > 1e-9 * np.maximum(units, abs(points[-1]))]
    above = moving > moving.mean(axis=0)
    return int((above[1:] & ~above[:-1]).sum(axis=0).max(initial=0))


def _rate(model: Model, states: Array) -> float:
    if not np.isfinite(states).all() or abs(states).max() > 1e100:
        raise SolverError("the orbit grows without bound")
    jacobians = np.nan_to_num(model.jacobian(states), nan=0.0, posinf=0.0, neginf=0.0)
    return float(abs(np.linalg.eigvals(jacobians)).max(axis=1).mean())
