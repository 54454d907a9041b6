"""One orbit of a model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trophic.errors import NoSubject
from trophic.model.integrators import flow, in_logarithms
from trophic.model.integrators.choice import TOLERANCE, choose
from trophic.model.model import Model, Start
from trophic.model.system import Array


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """An orbit: `states[time, variable]` at the times `t`. `run["y"]` is one variable."""

    model: Model
    t: Array
    states: Array
    log_states: Array
    integrator: str

    def __getitem__(self, variable: str) -> Array:
        return self.states[:, self.model.index(variable)]

    @property
    def final(self) -> Array:
        """The last state."""
        return self.states[-1]

    def settling_time(self, target: ArrayLike, within: float = 0.01) -> float:
        """The last time at which any variable is further than `within`, relatively, from `target`."""
        goal = np.asarray(getattr(target, "state", target), dtype=float)
        scale = np.where(goal == 0, np.abs(self.states).max(axis=0), np.abs(goal))
        away = np.flatnonzero((np.abs(self.states - goal) > within * scale).any(axis=1))
        if len(away) and away[-1] == len(self.t) - 1:
            raise NoSubject("The orbit has not settled.")
        return float(self.t[away[-1] if len(away) else 0])


def simulate(
    model: Model,
    t_end: float,
    start: Start | None = None,
    *,
    times: ArrayLike | None = None,
    samples: int | None = None,
    tolerance: float = TOLERANCE,
    integrator: str | None = None,
) -> Run:
    """Integrate `model` from time 0 to `t_end`."""
    t = np.linspace(0, t_end, samples or 4001) if times is None else np.asarray(times, dtype=float)
    state = model.state(start)
    chart = in_logarithms(model, state)
    grid = t if t[0] == 0 else np.r_[0.0, t]
    path = flow(
        chart.system,
        model.parameter_values,
        chart.encode(state),
        grid,
        tolerance=tolerance,
        integrator=integrator,
    )[-len(t) :]
    return Run(model, t, chart.decode(path), chart.logarithms(path), choose(integrator))
