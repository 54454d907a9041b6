"""The optimal path by the forward-backward sweep."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy

from trophic.analysis.harvest import terms
from trophic.analysis.harvest.conditions import pontryagin
from trophic.analysis.harvest.constant import best_trial, held
from trophic.analysis.harvest.dynamics import Problem, pose
from trophic.analysis.harvest.interruption import interruptible
from trophic.analysis.harvest.policies import Policy, course
from trophic.errors import InputError, SolverError
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.model.wording import listing, number

SMALLEST_RELAXATION = 1e-4
# How many sweeps may pass without a new smallest change before the relaxation is halved.
STALLED_SWEEPS = 6


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """The progress of a forward-backward sweep, with an entry for each pass.

    Attributes
    ----------
    values : ndarray
        The value of its efforts.
    changes : ndarray
        The largest change that the maximum principle then asks for, as a share of the effort's range.
    relaxations : ndarray
        The share of that change that was taken.
    converged : bool
        Whether the last change is within the tolerance.
    """

    values: Array
    changes: Array
    relaxations: Array
    converged: bool

    def __len__(self) -> int:
        return len(self.values)


class SweepError(SolverError):
    """The sweep did not converge. `history` shows how it failed."""

    def __init__(self, message: str, history: History) -> None:
        super().__init__(message)
        self.history = history

    def __reduce__(self) -> tuple[type, tuple[str, History]]:
        return SweepError, (str(self), self.history)


@dataclass(frozen=True, repr=False, eq=False)
class SweptPolicy(Policy):
    """The efforts on which a sweep settled. Costates and residual come from the true adjoint equations.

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
    history : History
        The `values`, `changes` and `relaxations` of each pass.
    """

    history: History


@interruptible()
def forward_backward_sweep(
    model: Model,
    *,
    relaxation: float | None = None,
    adjoint: Mapping[str, str | sympy.Expr] | None = None,
    steps: int = 600,
    tolerance: float = 1e-7,
    max_sweeps: int = 600,
) -> SweptPolicy:
    """Find an optimal path by the forward-backward sweep.

    Parameters
    ----------
    model : Model
        As for `optimal_harvest`, with a Hamiltonian that is strictly concave in the efforts.
    relaxation : float, optional
        The share of each change that is taken. By default it starts at 0.5, and halves whenever progress
        stalls.
    adjoint : mapping, optional
        Replacements for current-value adjoint equations, by variable, as text or in the symbols of
        `pontryagin(model)`. A sweep can converge with wrong ones, so look at the `residual`.
    steps : int, default 600
        The number of RK4 steps over the horizon.
    tolerance : float, default 1e-7
        The sweep stops when the full change is below this share of each effort's range.
    max_sweeps : int, default 600
        The most passes to make.

    Returns
    -------
    SweptPolicy
        A policy with its `history`.

    Raises
    ------
    SweepError
        If it does not converge. This `SolverError` has the `history` too.

    Notes
    -----
    Stocks go forwards and costates backwards, and then the efforts move towards the Hamiltonian's maximum
    (Lenhart and Workman, Optimal Control Applied to Biological Models, 2007).

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(x - E)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> path = tr.harvest.forward_backward_sweep(model)
    >>> round(path.value, 3), path.residual < 1e-4
    (0.866, True)
    """
    problem = pose(model)
    if relaxation is not None and not 0 < relaxation <= 1:
        raise InputError(f"the relaxation must be above 0 and at most 1, not {relaxation:g}")
    if steps < 2 or max_sweeps < 1 or not tolerance > 0:
        raise InputError("a sweep needs at least 2 steps, at least 1 sweep and a positive tolerance")
    if 0 in model.substitute(pontryagin(model).curvature, keep=terms.effort_names(model)).diagonal():
        raise InputError(
            "the Hamiltonian is linear in an effort, which a sweep cannot handle; use optimal_harvest"
        )
    equations = _adjoint_equations(problem, adjoint or {})
    t = np.linspace(0, problem.horizon, steps + 1)
    efforts = _first_efforts(problem, t)
    w, gains = problem.forward(t, efforts)
    share, least, stalled = relaxation or 0.5, np.inf, 0
    rows: list[tuple[float, float, float]] = []
    while len(rows) < max_sweeps and (relaxation or share > SMALLEST_RELAXATION):
        costates = problem.backward(t, w, efforts, equations)
        best = problem.maximiser(problem.dynamics.decode(w), costates, efforts)
        change = float(np.max(np.abs(best - efforts) / (problem.high - problem.low)))
        # Progress is judged by the change, not the value, which other adjoint equations do not maximise.
        distance = float(np.mean(np.abs(best - efforts) / (problem.high - problem.low)))
        least, stalled = (distance, 0) if distance < (1 - share / 10) * least else (least, stalled + 1)
        if relaxation is None and stalled >= STALLED_SWEEPS:
            share, least, stalled = share / 2, distance, 0
        rows.append((gains.sum(), change, share))
        if not change > tolerance or (relaxation and _is_cycling(rows)):
            break
        efforts, w, gains = _step(problem, t, efforts, share * (best - efforts))
    values, changes, shares = np.array(rows).T
    history = History(values, changes, shares, bool(changes[-1] <= tolerance))
    if not history.converged:
        used_up = problem.reserve(w[-1:]) < 1e-3
        hint = "; a sweep cannot price a stock that is used up, but optimal_harvest can" * used_up
        raise SweepError(_failure(history) + hint, history)
    policy = SweptPolicy(method="forward-backward sweep", history=history, **course(problem, t, efforts))
    if abs(policy.value - values[-1]) > 1e-4 * np.abs(gains).sum():
        raise SolverError(f"{steps} RK4 steps are too few for these equations; raise `steps`")
    return policy


def _is_cycling(rows: list[tuple[float, float, float]]) -> bool:
    """Whether the last forty sweeps only repeat themselves, to six digits, as they then will for ever."""
    recent = np.array(rows[-40:])
    periods = range(2, 9) if len(recent) == 40 else ()
    return any(np.allclose(recent[period:], recent[:-period], rtol=1e-6, atol=0) for period in periods)


def _failure(history: History) -> str:
    if np.isnan(history.changes[-1]):
        return f"the stocks or costates overflowed in sweep {len(history)}; more steps may help"
    recent = history.values[-10:]
    return (
        f"the sweep did not converge: after {len(history)} sweeps at a relaxation of "
        f"{number(history.relaxations[-1], 3)} the value still moves between {number(recent.min())} "
        f"and {number(recent.max())}"
    )


def _adjoint_equations(problem: Problem, given: Mapping[str, str | sympy.Expr]) -> tuple[sympy.Expr, ...]:
    model, canonical, size = problem.model, problem.dynamics.canonical, len(problem.start)
    conditions = pontryagin(model)
    inner = dict(zip(conditions.costates, canonical.variables[size : 2 * size], strict=True))
    equations = list(canonical.rhs[size : 2 * size])
    for name, equation in given.items():
        expression = conditions.formula(equation) if isinstance(equation, str) else equation
        if strangers := expression.free_symbols - {*inner, *model.symbols.values()}:
            raise InputError(
                f"the adjoint equation of {name} has unknown {listing(sorted(map(str, strangers)))}"
            )
        equations[model.index(name)] = expression.xreplace(inner)
    return tuple(equations)


def _first_efforts(problem: Problem, t: Array) -> Array:
    """The least efforts, unless they have no value, as with the logarithm of a catch."""
    efforts = held(problem, t, np.zeros(len(problem.low)))
    if problem.viable(*problem.forward(t, efforts)):
        return efforts
    shares = best_trial(problem, t, np.full((1, len(problem.low)), 0.1))
    return efforts if shares is None else held(problem, t, shares)


def _step(problem: Problem, t: Array, efforts: Array, change: Array) -> tuple[Array, Array, Array]:
    """The changed efforts with their run. A change that would empty a stock is halved until it does not."""
    for share in 0.5 ** np.arange(30):
        moved = efforts + share * change
        w, gains = problem.forward(t, moved)
        if problem.viable(w, gains):
            break
    return moved, w, gains
