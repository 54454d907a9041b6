"""Many orbits at once without heyoka: SciPy's DOP853 tableau, with a step size for each column.

SciPy's own solvers call Python for every rate of every orbit. Here one NumPy call serves all orbits.
The step control is that of Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, II.10.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from trophic.model.integrators.diagnostics import MOST_STEPS, crosses_pole, is_stiff, rates_at
from trophic.model.integrators.extrema import Turns
from trophic.model.integrators.functions import array_rates
from trophic.model.system import Array, System

LEG = 500
# LSODA does one orbit in the time of about this many steps of a batch, however wide.
STEPS_PER_LSODA_ORBIT = 300
_WEIGHTS = [*(DOP853.A[stage, :stage] for stage in range(1, DOP853.n_stages)), DOP853.B]
_ERRORS = np.array([DOP853.E5, DOP853.E3])
_MOST_BRACKETS = 8192


def advance(
    system: System,
    values: Array,
    states: Array,
    span: float,
    tolerance: float,
    turns: list[list[Turns]] | None,
    check_stop: Callable[[], None],
) -> Array:
    """Each row of `states` after `span`; NaN for those that need the care of a single orbit."""
    finals = np.full_like(states, np.nan)
    points, p, y = np.arange(len(states)), values.T.copy(), states.T.copy()
    f = rates_at(system, p, y)
    t, checked = np.zeros((2, len(points)))
    brackets = _Brackets(system, values, turns or [])
    steps = 0
    with np.errstate(all="ignore"):
        h = np.minimum(span, 1e-3 / np.abs(f / (1 + np.abs(y))).max(axis=0))
        while len(points):
            last = h >= span - t
            h = np.where(last, span - t, h)
            new, stages = _step(system, p, y, f, h)
            error = _error(stages, h, tolerance * (1 + np.maximum(np.abs(y), np.abs(new))))
            good = error <= 1
            if turns is not None:
                brackets.note(points, good & ((f > 0) != (stages[-1] > 0)), y, f, stages[-1], h)
            y, f, t = np.where(good, new, y), np.where(good, stages[-1], f), np.where(good, t + h, t)
            h = h * np.fmin(np.fmax(0.9 * error**-0.125, 0.2), 10)
            arrived = good & last
            leaving = arrived | ~(t + h > t)
            if (steps := steps + 1) % LEG == 0:
                check_stop()
                to_go = (span - t) * LEG / (t - checked)
                leaving |= to_go > MOST_STEPS
                for i in np.flatnonzero(to_go > STEPS_PER_LSODA_ORBIT * len(points)):
                    leaving[i] |= is_stiff(system, p[:, i], y[:, i], h[i])
                checked = t
            if leaving.any():
                finals[points[arrived]] = y.T[arrived]
                points, p, y, f, t, h, checked = (
                    table.compress(~leaving, axis=-1) for table in (points, p, y, f, t, h, checked)
                )
        brackets.close()
    finals[crosses_pole(system, values.T, states.T, finals.T)] = np.nan
    return finals


def _step(system: System, p: Array, y: Array, f: Array, h: Array) -> tuple[Array, Array]:
    """The states after steps `h`, and the rates at every stage, the last being those at the new states."""
    rates, values = array_rates(system), list(p)
    stages = np.empty((len(_WEIGHTS) + 1, *y.shape))
    stages[0] = f
    for stage, weights in enumerate(_WEIGHTS, 1):
        # einsum, because the last bits of a BLAS product can depend on its number of threads.
        new = np.einsum("s,svp->vp", weights, stages[:stage])
        new *= h
        new += y
        for index, rate in enumerate(rates(new, values)):
            stages[stage, index] = rate
    return new, stages


def _error(stages: Array, h: Array, scale: Array) -> Array:
    fifth, third = ((np.einsum("es,svp->evp", _ERRORS, stages) / scale) ** 2).sum(axis=1)
    return h * fifth / np.sqrt((fifth + 0.01 * third) * len(scale) + 1e-300)


class _Brackets:
    """Steps across which a rate changed sign. They are saved up, so that many are narrowed at once."""

    def __init__(self, system: System, values: Array, turns: list[list[Turns]]) -> None:
        self.system, self.values, self.turns = system, values, turns
        self.saved: list[tuple[Any, ...]] = []
        self.count = 0

    def note(self, points: Any, changed: Any, y: Array, f: Array, f_new: Array, h: Array) -> None:
        variables, at = np.nonzero(changed)
        if len(at):
            self.saved.append((points[at], variables, y[:, at], f[:, at], f_new[variables, at], h[at]))
            self.count += len(at)
        if self.count >= _MOST_BRACKETS:
            self.close()

    def close(self) -> None:
        if not self.saved:
            return
        points, variables, y, f, f_high, high = (
            np.concatenate(parts, axis=-1) for parts in zip(*self.saved, strict=True)
        )
        self.saved, self.count = [], 0
        p, own = self.values[points].T.copy(), (variables, np.arange(len(points)))
        low, f_low = np.zeros_like(high), f[own]
        # False position on the length of the step. At a turn, the value's error is the square of the time's.
        for _ in range(6):
            h = low + (high - low) * np.nan_to_num(f_low / (f_low - f_high))
            new, stages = _step(self.system, p, y, f, h)
            rate = stages[-1][own]
            early = (rate > 0) == (f_low > 0)
            low, f_low = np.where(early, h, low), np.where(early, rate, f_low)
            high, f_high = np.where(early, high, h), np.where(early, f_high, rate)
        for point, variable, value in zip(
            points.tolist(), variables.tolist(), new[own].tolist(), strict=True
        ):
            self.turns[point][variable].add(value)
