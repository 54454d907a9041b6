"""What a harvesting policy earns, and what it does to the stocks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trophic.analysis.harvest import terms
from trophic.analysis.harvest.dynamics import Problem, pose
from trophic.analysis.harvest.interruption import interruptible
from trophic.errors import InputError, SolverError
from trophic.model.model import Model, Table
from trophic.model.system import Array
from trophic.model.wording import number

# A stock that falls below this share of its start counts as collapsed.
COLLAPSE = 1e-3
ACCURACY = 1e-9
FEWEST_STEPS = 1000
MOST_STEPS = 150_000

Effort = ArrayLike | Callable[[float], float]


@dataclass(frozen=True, repr=False, eq=False)
class Policy:
    """Efforts over time, linear between the times `t`, and their consequences.

    `costates` and `switching` are in current value. `residual` measures the breach of Pontryagin's
    maximum condition: the most that any other policy gains to first order, as a share of all the
    discounted profit and loss along this one. It is zero at a local optimum.
    """

    model: Model
    method: str
    value: float
    t: Array
    states: Array
    effort: Table[Array]
    costates: Array
    switching: Table[Array]
    residual: float
    minima: Table[float]

    def __repr__(self) -> str:
        return f"<Policy by {self.method}: value {number(self.value)}>"

    def __getitem__(self, name: str) -> Array:
        """A stock or an effort over time."""
        return self.effort[name] if name in self.effort else self.states[:, self.model.index(name)]

    @property
    def gradient(self) -> Table[Array]:
        """The adjoint gradient: a change dE(t) in an effort adds the integral of this times dE."""
        factor = np.exp(-terms.discount(self.model) * self.t)
        return Table((name, factor * values) for name, values in self.switching.items())

    @property
    def collapsed(self) -> tuple[str, ...]:
        """The species that are absent, or at some time below a thousandth of their start."""
        starts = zip(self.model.variables, self.states[0], strict=True)
        return tuple(name for name, start in starts if self.minima[name] <= COLLAPSE * start)

    @property
    def keeps_all_alive(self) -> bool:
        """Whether no species collapses before the horizon."""
        return not self.collapsed


@interruptible()
def follow(
    model: Model, effort: Effort | Mapping[str, Effort] | None = None, *, times: ArrayLike | None = None
) -> Policy:
    """The value and course of a given policy: `follow(model, 0.5)` or `follow(model, {"E": lambda t: t/30})`.

    Each effort is a number, a function of time, or values at `times` (evenly spaced over the horizon by
    default; repeat a time for a jump). An effort that is not given keeps the model's value. The method is
    RK4, with the step halved until the value and the stocks settle; the costates are integrated backwards.
    """
    problem = pose(model)
    names = terms.effort_names(model)
    if effort is not None and not isinstance(effort, Mapping):
        if len(names) > 1:
            raise InputError(f"there are several efforts; give them by name, as in {{{names[0]!r}: ...}}")
        effort = {names[0]: effort}
    given: dict[str, Any] = {name: model.parameters[name] for name in names}
    given |= {terms.effort_name(model, name): each for name, each in (effort or {}).items()}
    t = _times(problem, times, max(np.size(each) for each in given.values()))
    efforts = np.column_stack([_sampled(name, each, t) for name, each in given.items()])
    for name, values, low, high in zip(names, efforts.T, problem.low, problem.high, strict=True):
        if not np.all((low <= values) & (values <= high)):
            raise InputError(f"the effort {name} leaves its bounds, {low:g} to {high:g}")
    return Policy(method="given effort", **course(problem, t, efforts))


@interruptible()
def best_constant_effort(model: Model) -> Policy:
    """The constant efforts that earn most over the horizon, from the model's start.

    L-BFGS-B with the adjoint gradient polishes the best of a coarse grid, so a narrow peak can be missed.
    """
    from scipy.integrate import simpson
    from scipy.optimize import minimize

    problem = pose(model)
    span = problem.high - problem.low
    t = np.linspace(0, problem.horizon, FEWEST_STEPS + 1)
    corners = (problem.low, problem.high)
    t = max((_settled(problem, t, np.tile(each, (len(t), 1)))[0] for each in corners), key=len)

    def held(shares: Array) -> Array:
        return np.tile(problem.low + shares * span, (len(t), 1))

    levels = np.linspace(0, 1, max(2, min(17, round(64 ** (1 / len(span))))))
    trials = np.array(list(product(levels, repeat=len(span))))
    values = np.nan_to_num([problem.forward(t, held(each))[1].sum() for each in trials], nan=-np.inf)
    scale = abs(values.max()) or 1.0

    def loss(shares: Array) -> tuple[float, Array]:
        efforts = held(shares)
        w, gains = problem.forward(t, efforts)
        switching = problem.switching(problem.dynamics.decode(w), problem.backward(t, w, efforts), efforts)
        gradient = simpson(np.exp(-problem.discount * t) * switching.T, x=t)
        return -gains.sum() / scale, -gradient * span / scale

    options = {"ftol": 1e-15, "gtol": 1e-8}
    best = minimize(loss, trials[values.argmax()], jac=True, bounds=[(0, 1)] * len(span), options=options)
    if not np.abs(np.clip(best.x - best.jac, 0, 1) - best.x).max() < 1e-4:
        raise SolverError("the search for the best constant effort did not settle")
    t = np.linspace(0, problem.horizon, FEWEST_STEPS + 1)
    return Policy(method="best constant effort", **course(problem, t, held(best.x)))


def course(problem: Problem, t: Array, efforts: Array) -> dict[str, Any]:
    """The fields of a `Policy` but its method, by integrating `efforts` accurately."""
    fine, fine_efforts, w, gains = _settled(problem, t, efforts)
    states = problem.dynamics.decode(w)
    costates = problem.backward(fine, w, fine_efforts)
    switching = problem.switching(states, costates, fine_efforts)
    room = np.where(switching > 0, problem.high, problem.low) - fine_efforts
    breach = np.trapezoid(np.exp(-problem.discount * fine) * (switching * room).sum(axis=1), fine)
    given = slice(None, None, (len(fine) - 1) // (len(t) - 1))
    names = terms.effort_names(problem.model)
    return {
        "model": problem.model,
        "value": float(gains.sum()),
        "t": t,
        "states": states[given],
        "effort": Table(zip(names, efforts.T, strict=True)),
        "costates": costates[given],
        "switching": Table(zip(names, switching[given].T, strict=True)),
        "residual": float(breach / (np.abs(gains).sum() or 1.0)),
        "minima": Table(zip(problem.model.variables, states.min(axis=0).tolist(), strict=True)),
    }


def subdivide(values: Array, parts: int) -> Array:
    """`values` with `parts - 1` evenly spaced rows between each two."""
    shares = (np.arange(parts) / parts).reshape(1, parts, *[1] * (values.ndim - 1))
    inner = values[:-1, None] + shares * np.diff(values, axis=0)[:, None]
    return np.concatenate([inner.reshape(-1, *values.shape[1:]), values[-1:]])


def _settled(problem: Problem, t: Array, efforts: Array) -> tuple[Array, Array, Array, Array]:
    """A grid on which halving the step no longer matters, with its efforts, coordinates and gains."""
    parts = -(-FEWEST_STEPS // (2 * (len(t) - 1)))
    w, gains = problem.forward(subdivide(t, parts), subdivide(efforts, parts))
    while True:
        parts, coarse, value = 2 * parts, w[::parts], gains.sum()
        fine, fine_efforts = subdivide(t, parts), subdivide(efforts, parts)
        w, gains = problem.forward(fine, fine_efforts)
        with np.errstate(all="ignore"):
            # The error of the finer pass is a fifteenth of the difference (Richardson).
            drift = np.abs(w[::parts] - coarse) / (1 + np.abs(coarse)) / 15
            steady = abs(gains.sum() - value) / 15 <= ACCURACY * np.abs(gains).sum()
        if steady and np.isfinite(gains.sum()) and drift.max() < 1000 * ACCURACY:
            break
        if len(fine) > MOST_STEPS:
            raise SolverError(
                "the stocks under this policy could not be integrated: they grow without bound, "
                "or the equations are too stiff or sensitive for this horizon"
            )
    if problem.model.populations and problem.dynamics.decode(w).min() < -1e-6 * (1 + problem.start.max()):
        raise SolverError("this policy takes more than there is: a stock becomes negative")
    return fine, fine_efforts, w, gains


def _times(problem: Problem, times: ArrayLike | None, count: int) -> Array:
    if times is None:
        return np.linspace(0, problem.horizon, count if count > 1 else FEWEST_STEPS + 1)
    t = np.array(times, dtype=float)
    ends = t.ndim == 1 and len(t) > 1 and t[0] == 0 and np.isclose(t[-1], problem.horizon)
    if not (ends and np.all(np.diff(t) >= 0)):
        raise InputError(f"the times must rise from 0 to the horizon, {problem.horizon:g}")
    return t


def _sampled(name: str, effort: Any, t: Array) -> Array:
    values = [effort(time) for time in t] if callable(effort) else effort
    try:
        return np.broadcast_to(np.asarray(values, dtype=float), t.shape)
    except (TypeError, ValueError):
        raise InputError(
            f"the effort {name} must be a number, a function of time, or a number for each of {len(t)} times"
        ) from None
