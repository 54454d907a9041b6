"""Following an orbit, and looking at it from time to time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trophic.analysis.orbits.charts import STIFF, Chart
from trophic.errors import SolverError
from trophic.model.model import Model
from trophic.model.simulation import simulate
from trophic.numerics import Array, Complexes, Mask
from trophic.numerics.matrices import submatrix
from trophic.numerics.scaling import row_sizes, without_rounding
from trophic.numerics.spectra import eigenvalues

SAMPLES_A_TURN = 40
# A falling population counts as dying out once it stays below this share of its highest value.
RARE = 1e-5
NUDGE = 1e-8
# Modes that die out this many times faster than the rest move only keep the orbit on its slow manifold.
SEPARATION = 300


class Pace(NamedTuple):
    """The typical size of the Jacobian's largest eigenvalue, but for `fast` modes that die out at once."""

    rate: float
    fast: int


@dataclass(frozen=True, eq=False)
class Window:
    """Equally spaced samples of the latest stretch of an orbit, and what is known of its past.

    The integral of the pace over time, `work`, measures the cost of integration without a clock. `turns`
    estimates the oscillations since the start.
    """

    chart: Chart
    points: Array
    spacing: float
    time: float
    pace: Pace
    work: float
    turns: float
    first: Array
    highest: Array

    @cached_property
    def states(self) -> Array:
        return self.chart.decode(self.points)

    @cached_property
    def reached(self) -> Array:
        """The scale of each live variable. For a population that tends to zero, it is the highest it had."""
        chart, model = self.chart, self.chart.model
        latest = abs(self.states[-len(self.points) // 8 :]).max(axis=0)
        own = np.where(chart.gone | (not model.populations), model.units, chart.decode(self.highest))
        return np.maximum(own, latest)[chart.live]

    @cached_property
    def fading(self) -> Mask:
        """Which coordinates are populations that have become rare, and whose peaks still fall."""
        early, late = (half.max(axis=0) for half in np.array_split(self.points, 2))
        return self.chart.logged & (late < early) & (late < self.highest + np.log(RARE))

    @cached_property
    def freedom(self) -> Array:
        """Orthonormal columns that span the directions which symmetry leaves open to the orbit.

        A variable that stays exactly zero, or exactly equal to another, is held there by the equations.
        """
        tied = (self.points[:, :, None] == self.points[:, None, :]).all(axis=0)
        # Variables at rest may be equal by chance, unless they set out so.
        tied &= self.first[:, None] == self.first
        leads = (tied.argmax(axis=0) == np.arange(len(tied))) & (self.chart.logged | self.points.any(axis=0))
        return tied[:, leads] / np.sqrt(tied[:, leads].sum(axis=0))

    def eigenvalues(self, state: Array) -> Complexes:
        """Those of the Jacobian at `state`, in the directions open to the orbit. NaN if it has none there."""
        chart, model, sizes, frame = self.chart, self.chart.model, self.reached, self.freedom
        whole = without_rounding(model.reduced_system.jacobian_at, state, model.parameter_values)
        if len(weights := chart.weights()[:, chart.live] * sizes @ frame):
            weights /= row_sizes(weights)
            frame = frame @ np.linalg.svd(weights)[2][np.linalg.matrix_rank(weights) :].T
        return eigenvalues(
            frame.T @ (submatrix(whole, np.flatnonzero(chart.live)) * sizes / sizes[:, None]) @ frame
        )

    @cached_property
    def survivors(self) -> tuple[Chart, Array]:
        """The face that is left without the fading species, and the samples as points of it."""
        old = self.chart
        if not self.fading.any() or self.fading.all():
            return old, self.points
        empty = old.gone.copy()
        empty[old.live] |= self.fading
        chart = Chart(old.model, self.states[-1], empty=empty)
        points = np.zeros((len(self.points), len(empty)))
        points[:, old.live] = self.points
        return chart, np.where(chart.gone, 0.0, points)[:, chart.live]

    @property
    def surviving_pace(self) -> Pace:
        """The pace within the face of the `survivors`, where a fast mode may have died with its species."""
        chart, points = self.survivors
        if chart is self.chart or not self.pace.fast:
            return self.pace
        own = _pace(chart, chart.decode(points[:: len(points) // 16 - 1]))
        return own if own.rate else Pace(self.pace.rate, 0)


def windows(model: Model, state: Array) -> Iterator[Window]:
    """Windows ever further along the orbit from `state`, each sized to show a few dozen oscillations."""
    chart = Chart(model, state)
    span, count = 30 / (_pace(chart, state[None], fast=False).rate or 1.0), 1024
    point = first = highest = chart.enter(state, span)
    time = work = turns = gap = 0.0
    stiff = False
    while True:
        times = np.append([0.0] if gap else [], np.linspace(gap, gap + span, count))
        time += gap + span
        try:
            points = chart.path(point, times, stiff=stiff)[-count:]
        except SolverError:
            # `simulate` names the cause, or else has gone on past an extinction in finite time.
            run = simulate(model, time, state, samples=2)
            after = Chart(model, run.final, empty=run.log_states[-1] == -np.inf)
            if not (after.gone & ~chart.gone).any():
                raise
            kept = after.live[chart.live]
            point = np.where(after.logged, run.log_states[-1, after.live], 0.0)
            chart, first, highest = after, first[kept], highest[kept]
            continue
        point, highest = chart.levelled(points[-1]), np.maximum(highest, points.max(axis=0))
        seen = _oscillations(points, chart.units(points))
        pace = _pace(chart, chart.decode(points[:: count // 16 - 1]))
        pace = pace if pace.rate else Pace(1 / span, 0)
        work += max((gap + span) * pace.rate, 0.1 * work, 1.0)
        turns += seen * (gap + span) / span
        window = Window(chart, points, span / (count - 1), time, pace, work, turns, first, highest)
        yield window
        # An integrator damps whatever is below its tolerance, and so can hold an orbit on a repelling state.
        if seen < 2 and (window.eigenvalues(window.states[-1]).real > 0).any():
            direction = window.freedom @ np.cos(np.arange(window.freedom.shape[1]))
            point = chart.levelled(point + NUDGE * direction * chart.units(points))
        # A wider window, for cycles of many loops, is only worth its cost once simpler ones have failed.
        count = 4096 if turns > 400 else 1024
        span *= min(2.5, count / SAMPLES_A_TURN / max(seen, 1))
        gap = max(0.0, 0.6 * time - span)
        stiff = pace.fast > 0 and abs(local_modes(chart, window.states[-1:])[0, 0]) * span > 10 * STIFF


def _oscillations(points: Array, units: Array) -> int:
    moving = points[:, np.ptp(points, axis=0) > 1e-9 * np.maximum(units, abs(points[-1]))]
    above = moving > moving.mean(axis=0)
    return int((above[1:] & ~above[:-1]).sum(axis=0).max(initial=0))


def local_modes(chart: Chart, states: Array) -> Complexes:
    """The Jacobian's eigenvalues within the face at each state, by falling modulus."""
    model = chart.model
    if not np.isfinite(states).all() or abs(states).max() > 1e100:
        raise SolverError("the orbit grows without bound")
    if model.populations:
        # A ratio of two populations that have both underflowed would be 0/0.
        states = np.where(chart.gone, 0.0, np.maximum(states, 1e-60 * model.units))
    jacobians = np.nan_to_num(model.jacobian(states), nan=0.0, posinf=0.0, neginf=0.0)
    values = np.linalg.eigvals(submatrix(jacobians, np.flatnonzero(chart.live))).astype(complex)
    return np.take_along_axis(values, np.argsort(-abs(values), axis=1), axis=1)


def _pace(chart: Chart, states: Array, *, fast: bool = True) -> Pace:
    values = local_modes(chart, states)[:, : chart.dimension]
    sizes = np.append(abs(values).mean(axis=0), 0.0)
    damped = np.logical_and.accumulate((values.real < -abs(values.imag)).all(axis=0))
    apart = damped & (sizes[:-1] > SEPARATION * sizes[1:]) & (sizes[1:] > 1e-13 * sizes[0])
    count = int(np.flatnonzero(apart)[-1]) + 1 if fast and apart.any() else 0
    return Pace(float(sizes[count]), count)
