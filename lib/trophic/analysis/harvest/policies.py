"""What a harvesting policy earns, and what it does to the stocks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trophic.analysis.harvest import terms
from trophic.analysis.harvest.conditions import canonical_units
from trophic.analysis.harvest.constant import best_shares, held
from trophic.analysis.harvest.dynamics import SLACK, Problem, pose
from trophic.analysis.harvest.interruption import interruptible
from trophic.analysis.harvest.refinement import FEWEST_STEPS, settled
from trophic.errors import InputError
from trophic.model.model import Model, Table
from trophic.model.system import Array
from trophic.model.wording import number

# A stock that falls below this share of its start counts as collapsed.
COLLAPSE = 1e-3

Effort = ArrayLike | Callable[[float], float]


@dataclass(frozen=True, repr=False, eq=False)
class Policy:
    """Efforts over time, and their consequences. `policy["x"]` is a stock or an effort.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    method : str
        How the efforts were found.
    value : float
        The discounted profit over the horizon, by integrating the efforts.
    t, states : ndarray
        The times, and the stocks as `[time, variable]`.
    effort : mapping
        Each effort at those times. It is linear between them.
    costates : ndarray
        The shadow prices in current value, as `[time, variable]`.
    switching, gradient : mapping
        For each effort, ∂H/∂E in current value; and that discounted, which is the gradient of `value`.
    residual : float
        The most that another policy gains to first order, as a share of all the discounted profit and loss
        along this one. It is zero at a local optimum.
    minima : mapping
        The least value of each stock.
    collapsed : tuple of str
        The species that are absent, or fall below a thousandth of their start.
    keeps_all_alive : bool
        Whether there are none.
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
    """Find what a given policy earns, and what it does to the stocks.

    Parameters
    ----------
    model : Model
        A model with a start, and a `[harvest]` table that has a discount rate and a horizon.
    effort : float, callable, array_like or mapping, optional
        A number, a function of time, or values at `times`. Several efforts are given by name. One that is not
        given keeps the model's value.
    times : array_like, optional
        Rising from 0 to the horizon, and evenly spaced by default. Repeat a time for a jump.

    Returns
    -------
    Policy
        With its `value`, its course and its `residual`.

    Raises
    ------
    SolverError
        If the efforts empty a stock, or leave the profit undefined.

    Notes
    -----
    RK4, with the step halved until the value and the stocks settle. The costates are integrated backwards.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2, p = 4, c = 1 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> closed_at_first = tr.harvest.follow(model, [0, 0, 0.5, 0.5], times=[0, 5, 5, 10])
    >>> round(closed_at_first.value, 3), round(tr.harvest.follow(model, 0.5).value, 3)
    (1.889, 4.348)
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
    """Find the constant efforts that earn most over the horizon.

    Parameters
    ----------
    model : Model
        A model with a start, and a `[harvest]` table that has a discount rate and a horizon.

    Returns
    -------
    Policy
        With its `effort`, `value` and course.

    Notes
    -----
    L-BFGS-B with the adjoint gradient polishes the best of a coarse grid, so a narrow peak can be missed.
    Where the gradient fails, Nelder and Mead's method takes over. Efforts that empty a stock before the
    horizon, or leave the profit undefined, are passed over.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2, p = 4, c = 1 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> best = tr.harvest.best_constant_effort(model)
    >>> print(f"E = {best['E'][0]:.2f} earns {best.value:.3f}")
    E = 0.48 earns 4.357
    """
    problem = pose(model)
    t = np.linspace(0, problem.horizon, FEWEST_STEPS + 1)
    return Policy(method="best constant effort", **course(problem, t, held(problem, t, best_shares(problem))))


@np.errstate(all="ignore")
def course(problem: Problem, t: Array, efforts: Array) -> dict[str, Any]:
    """The fields of a `Policy` but its method, by integrating `efforts` accurately."""
    fine, fine_efforts, w, gains = settled(problem, t, efforts)
    states = problem.dynamics.decode(w)
    costates = _costates(problem, fine, w, fine_efforts)
    switching = problem.switching(states, costates, fine_efforts)
    breach = _breach(problem, fine, states, costates, fine_efforts)
    states = np.where(problem.exhaustible, np.maximum(states, 0), states)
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


def _breach(problem: Problem, t: Array, states: Array, costates: Array, efforts: Array) -> float:
    """The most that other efforts add to the discounted Hamiltonian."""
    switching = problem.switching(states, costates, efforts)
    room = np.where(switching > 0, problem.high, problem.low) - efforts
    gain = np.where(room == 0, 0, switching * room).sum(axis=1)
    if not problem.dynamics.quadratic:
        # A slope such as that of √E promises far more than there is to gain.
        best, own = (
            problem.hamiltonian(states, costates, each)
            for each in (problem.maximiser(states, costates, efforts), efforts)
        )
        concave = np.all(problem.curvature(states, costates, efforts) < 0, axis=1)
        gain = np.where(concave, np.fmin(gain, np.abs(best - own)), gain)
    return float(np.trapezoid(np.exp(-problem.discount * t) * gain, t))


def _costates(problem: Problem, t: Array, w: Array, efforts: Array) -> Array:
    """A stock left at the horizon is worth nothing. One that is used up has the price that fits best."""
    plain = problem.backward(t, w, efforts)
    used_up = problem.exhaustible & (w[-1] < 10 * SLACK * problem.units) & (w.max(axis=0) > w[-1])
    if not used_up.any():
        return plain
    from scipy.optimize import minimize

    states, prices = problem.dynamics.decode(w), canonical_units(problem.model)[len(used_up) :]
    # The costates are linear in their last values.
    lasts = np.diag(prices[: len(used_up)])[used_up]
    changes = np.stack([problem.backward(t, w, efforts, last=last) - plain for last in lasts], axis=-1)

    def breach(logs: Array) -> float:
        return _breach(problem, t, states, plain + changes @ np.exp(logs), efforts)

    start = min((np.full(len(lasts), each) for each in np.arange(-40.0, 41, 2)), key=breach)
    simplex = start + np.eye(len(lasts) + 1, len(lasts))
    options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": np.inf}
    return plain + changes @ np.exp(minimize(breach, start, method="Nelder-Mead", options=options).x)


def _times(problem: Problem, times: ArrayLike | None, count: int) -> Array:
    if times is None:
        return np.linspace(0, problem.horizon, count if count > 1 else FEWEST_STEPS + 1)
    t = np.array(times, dtype=float)
    ends = t.ndim == 1 and len(t) > 1 and t[0] == 0 and np.isclose(t[-1], problem.horizon, atol=0)
    if not (ends and np.all(np.diff(t) >= 0)):
        raise InputError(f"the times must rise from 0 to the horizon, {problem.horizon:g}")
    return t


def _sampled(name: str, effort: Effort, t: Array) -> Array:
    values = [effort(time) for time in t] if callable(effort) else effort
    try:
        return np.broadcast_to(np.asarray(values, dtype=float), t.shape)
    except (TypeError, ValueError):
        raise InputError(
            f"the effort {name} must be a number, a function of time, or a number for each of {len(t)} times"
        ) from None
