"""The optimal path by direct collocation."""

import ctypes
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from trophic.analysis.harvest import terms
from trophic.analysis.harvest.constant import best_trial, held
from trophic.analysis.harvest.dynamics import Dynamics, Problem, pose
from trophic.analysis.harvest.interruption import interruptible
from trophic.analysis.harvest.policies import Policy, course
from trophic.analysis.harvest.refinement import subdivide
from trophic.errors import InputError, SolverError
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.model.wording import number

NODES = np.array(casadi.collocation_points(3, "radau"))
# The value of the programme and of its control, integrated again, must agree to this share.
AGREEMENT = 1e-5
LARGEST_RESIDUAL = 1e-2
# The charge on each rise or fall of an effort through its range, as a share of the value.
STEADINESS = 1e-7
# Profit that is discounted by more than exp(-VISIBLE) is too faint for IPOPT to optimise.
VISIBLE = 13.0
MOST_WINDOWS = 25
# IPOPT cannot settle on a bound where the slope is infinite. √E and E^0.3 are smooth in this root of E.
STEEP_POWER = 4.0

_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-9,
    "max_iter": 200,
    "mu_init": 10.0,
    # Iterates that stray far from the equations rarely find their way back in an oscillating model.
    "theta_max_fact": 10.0,
    "bound_relax_factor": 0.0,
}


@dataclass(frozen=True, repr=False, eq=False)
class OptimalPolicy(Policy):
    """A policy that no nearby one betters. `policy["x"]` is a stock or an effort.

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
    collocation_value : float
        The value that the nonlinear programme promised, against which `value` is checked.
    optimality : str
        Always "local".
    """

    collocation_value: float
    optimality: str = "local"

    def __repr__(self) -> str:
        return f"<Locally optimal policy: value {number(self.value)}>"


@dataclass(frozen=True)
class _Plan:
    """A solution on one mesh: efforts at its times, and coordinates at the start and every Radau node."""

    t: Array
    efforts: Array
    w: Array
    gains: Array


@interruptible()
def optimal_harvest(
    model: Model, *, intervals: int = 150, guess: float | Mapping[str, float] | None = None
) -> OptimalPolicy:
    """Find the efforts over time that maximise discounted profit. The optimum is local.

    Parameters
    ----------
    model : Model
        A model with a start, and a `[harvest]` table that has a discount rate and a horizon.
    intervals : int, default 150
        The size of the mesh, from 10 to 5000.
    guess : float or mapping, optional
        Constant efforts from which to search, by default the best of a few. Another guess may lead to another
        optimum.

    Returns
    -------
    OptimalPolicy
        With `value`, `t`, `states` and `effort`. Stocks left at the horizon are worth nothing, so most paths
        end in a burst of effort.

    Raises
    ------
    SolverError
        If IPOPT fails or its path fails the check, even on a mesh twice as fine.

    Notes
    -----
    Three-point Radau collocation (Biegler, Nonlinear Programming, 2010), solved by IPOPT on a mesh that
    gathers where the efforts switch. As a check the efforts are integrated again by RK4, and the costates
    backwards. The result must agree with the programme and with the maximum principle.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2, p = 4, c = 1 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> path = tr.optimal_harvest(model, intervals=40)
    >>> print(np.interp(5, path.t, path["x"]).round(2))  # midway, the stock rests at its optimum
    0.6
    """
    problem = pose(model)
    if not isinstance(intervals, int | np.integer) or not 10 <= intervals <= 5000:
        raise InputError(f"intervals must be a whole number from 10 to 5000, not {intervals!r}")
    if problem.discount * problem.horizon > MOST_WINDOWS * VISIBLE / 2:
        raise InputError(
            f"at a discount rate of {problem.discount:g}, profit after t = {VISIBLE / problem.discount:.3g} "
            f"is worth next to nothing; shorten the horizon from {problem.horizon:g}"
        )
    constant = _guessed(problem, guess)
    try:
        return _checked(problem, constant, int(intervals))
    except SolverError:
        middle = (problem.low + problem.high) / 2
        return _checked(problem, middle if constant is None else constant, 2 * int(intervals))


def _guessed(problem: Problem, guess: float | Mapping[str, float] | None) -> Array | None:
    if guess is None:
        return None
    names = terms.effort_names(problem.model)
    named = guess if isinstance(guess, Mapping) else dict.fromkeys(names, guess)
    given = dict(zip(names, (problem.low + problem.high) / 2, strict=True))
    given |= {terms.effort_name(problem.model, name): value for name, value in named.items()}
    for (name, value), low, high in zip(given.items(), problem.low, problem.high, strict=True):
        if not isinstance(value, int | float | np.number) or not low <= value <= high:
            raise InputError(f"the guess for {name} must be a number from {low:g} to {high:g}")
    return np.array(list(given.values()), dtype=float)


def _checked(problem: Problem, constant: Array | None, intervals: int) -> OptimalPolicy:
    t, efforts, gains = _whole_horizon(problem, constant, intervals)
    parts = 32 if problem.steep.any() else 4
    efforts = _efforts(problem, subdivide(_shares(problem, efforts), parts))
    policy = OptimalPolicy(
        method="collocation",
        collocation_value=float(gains.sum()),
        **course(problem, subdivide(t, parts), efforts),
    )
    # The floor serves a fishery that is best left closed, whose value is zero but for rounding.
    turnover = np.abs(gains).sum()
    idle = turnover < 1e-9 * _value_scale(problem, problem.dynamics.encode(problem.start), problem.horizon)
    if not (idle or abs(policy.value - policy.collocation_value) <= AGREEMENT * turnover):
        raise SolverError(
            f"collocation promises a value of {number(policy.collocation_value)}, but its efforts earn "
            f"{number(policy.value)} when integrated again; try more intervals or a shorter horizon"
        )
    if not (idle or policy.residual <= LARGEST_RESIDUAL):
        raise SolverError(
            f"the path found misses the maximum principle (residual {number(policy.residual, 2)}); the best "
            "effort may pulse faster than the mesh, or a stock may be held at zero"
        )
    return policy


def _shares(problem: Problem, efforts: Array) -> Array:
    """The unknowns: each effort's share of its range, or a root of that share."""
    return ((efforts - problem.low) / (problem.high - problem.low)) ** np.where(
        problem.steep, 1 / STEEP_POWER, 1
    )


def _efforts(problem: Problem, shares: Array) -> Array:
    efforts = problem.low + (problem.high - problem.low) * shares ** np.where(problem.steep, STEEP_POWER, 1)
    return np.clip(efforts, problem.low, problem.high)


def _whole_horizon(problem: Problem, constant: Array | None, intervals: int) -> tuple[Array, Array, Array]:
    """Times, efforts and discounted gains. Under heavy discounting the tail is solved afresh (Bellman)."""
    now, w = 0.0, problem.dynamics.encode(problem.start)
    times, efforts, gains = [], [], []
    while True:
        last = problem.discount * (problem.horizon - now) <= VISIBLE
        length = problem.horizon - now if last else VISIBLE / problem.discount
        plan = _refined(problem, w, length, constant, intervals)
        kept = intervals if last else int(np.searchsorted(plan.t, length / 2))
        times.append(now + plan.t[: kept + 1])
        efforts.append(plan.efforts[: kept + 1])
        # Windows meet in an interval of no length, over which the effort may jump.
        gains.append(np.exp(-problem.discount * now) * plan.gains[:kept])
        if last:
            return np.concatenate(times), np.concatenate(efforts), np.concatenate(gains)
        now, w = now + plan.t[kept], plan.w[len(NODES) * kept]


def _refined(problem: Problem, w: Array, length: float, constant: Array | None, intervals: int) -> _Plan:
    plan = _first_plan(problem, w, length, constant)
    for count in (intervals // 2, intervals, intervals):
        before, plan = plan, _solve(problem, plan, _mesh(problem, plan, count))
    if abs(plan.gains.sum() - before.gains.sum()) > 2e-5 * np.abs(plan.gains).sum():
        return _solve(problem, plan, _mesh(problem, plan, intervals))
    return plan


def _first_plan(problem: Problem, w: Array, length: float, constant: Array | None) -> _Plan:
    """Where to begin the search: the run under a constant effort, by default the best of a few."""
    t = np.linspace(0, length, 501)
    nodes = _node_times(t)
    span = problem.high - problem.low
    if constant is None:
        trials = np.outer([0.05, 0.15, 0.3, 0.5, 0.7, 0.9], np.ones(len(span)))
    else:
        trials = ((constant - problem.low) / span)[None]
    if (shares := best_trial(problem, nodes, trials, w)) is None:
        return _Plan(t, held(problem, t, trials[0]), np.tile(w, (len(nodes), 1)), np.zeros(0))
    path, _ = problem.forward(nodes, held(problem, nodes, shares), w)
    return _Plan(t, held(problem, t, shares), path, np.zeros(0))


def _mesh(problem: Problem, plan: _Plan, intervals: int) -> Array:
    """Times that share out evenly the time, the efforts' changes and corners, and the stocks' bending."""
    steps = np.diff(plan.t) / plan.t[-1]
    rises = np.diff(_shares(problem, plan.efforts), axis=0)
    turns = np.pad(np.abs(np.diff(rises / steps[:, None], axis=0)).sum(axis=1), 1)
    w = plan.w / np.where(problem.dynamics.logged, 1, 1e-9 * problem.units + np.abs(plan.w).max(axis=0))
    chord = (1 - NODES[1]) * w[:-1:3] + NODES[1] * w[3::3]
    bend = np.sqrt(np.linalg.norm(w[2::3] - chord, axis=1))
    # Spread, because a switch may move into the next interval. The floors keep rounding from counting.
    change = np.convolve(np.sqrt(np.abs(rises).sum(axis=1) * steps), [0.25, 0.5, 0.25], "same") + 5e-3 * steps
    corners = np.sqrt((turns[:-1] + turns[1:]) * steps) + 1e-3 * steps
    weight = sum(each / (each.sum() or 1.0) for each in (steps, change, corners, bend))
    total = np.append(0, np.cumsum(weight))
    return np.interp(np.linspace(0, total[-1], intervals + 1), total, plan.t)


def _node_times(t: Array) -> Array:
    return np.append(t[0], t[:-1, None] + np.diff(t)[:, None] * NODES)


def _value_scale(problem: Problem, w: Array, length: float) -> float:
    """The size of value to expect: the largest profit or loss at the start, for as long as profit counts."""
    efforts = np.linspace(problem.low, problem.high, 5)
    # A start may earn nothing whatever the effort, as when all the fish are young.
    for stocks in (w, problem.dynamics.encode(problem.units)):
        profits = [abs(float(problem.dynamics.motion(stocks, each, problem.values)[1])) for each in efforts]
        if profit := max(filter(np.isfinite, profits), default=0.0):
            break
    return (profit or 1.0) * length / (1 + problem.discount * length)


def _solve(problem: Problem, guess: _Plan, t: Array) -> _Plan:
    count, span, first = len(t) - 1, problem.high - problem.low, guess.w[0]
    stocks, efforts, _ = problem.dynamics.sizes
    w = np.column_stack([np.interp(_node_times(t)[1:], _node_times(guess.t), each) for each in guess.w.T])
    shares = np.column_stack([np.interp(t, guess.t, each) for each in _shares(problem, guess.efforts).T])
    expected = _value_scale(problem, first, t[-1])
    scale = max(np.abs(guess.gains).sum(), 1e-3 * expected) if guess.gains.size else expected
    floor = np.where(problem.exhaustible, 0, -np.inf)
    origin = np.where(problem.dynamics.logged, first, 0)
    w = (w - origin) / problem.steps
    swings = count * efforts
    solver, gains = _programme(problem.dynamics, count, tuple(problem.steep))
    values = np.concatenate([first, origin, problem.steps, t, problem.low, span, [scale], problem.values])
    with interruptible(), _one_thread():
        solution = solver(
            x0=np.concatenate([w.ravel(), shares.ravel(), np.abs(np.diff(shares, axis=0)).ravel() + 0.01]),
            p=values,
            lbx=np.concatenate([np.tile(floor, len(w)), np.zeros(shares.size), np.full(swings, -np.inf)]),
            ubx=np.concatenate([np.full(w.size, np.inf), np.ones(shares.size), np.full(swings, 2)]),
            lbg=0,
            ubg=np.concatenate([np.zeros(w.size), np.full(2 * swings, np.inf)]),
        )
    if not solver.stats()["success"]:
        status = solver.stats()["return_status"].replace("_", " ").lower()
        raise SolverError(f"IPOPT found no optimal path ({status}); try another guess or a shorter horizon")
    found = np.array(solution["x"]).ravel()
    shares = found[w.size : w.size + shares.size].reshape(shares.shape)
    # An interior-point method stops just short of a bound.
    shares = np.where(np.minimum(shares, 1 - shares) < 1e-6, shares.round(), shares)
    return _Plan(
        t,
        _efforts(problem, shares),
        np.vstack([first, origin + problem.steps * found[: w.size].reshape(-1, stocks)]),
        np.array(gains(found, values)).ravel(),
    )


def _interval(dynamics: Dynamics, steep: tuple[bool, ...]) -> casadi.Function:
    """The collocation equations of one interval, and its discounted profit."""
    w, p = dynamics.state_symbol(), dynamics.parameter_symbol()
    t, h = casadi.SX.sym("time"), casadi.SX.sym("step")
    first, last, low, span = (dynamics.effort_symbol() for _ in range(4))
    inner = casadi.SX.sym("inner", w.numel(), len(NODES))
    slopes, _, weights = casadi.collocation_coeff(list(NODES))
    powers = casadi.DM(np.where(steep, STEEP_POWER, 1))
    efforts = [low + span * (first + node * (last - first)) ** powers for node in NODES.tolist()]
    rates, profits = dynamics.motion(inner, casadi.horzcat(*efforts), p)
    defects = casadi.horzcat(w, inner) @ slopes - h * rates
    gain = h * (profits * casadi.exp(-p[-1] * (t + h * NODES[None]))) @ weights
    return casadi.Function(
        "interval", [w, inner, t, h, first, last, low, span, p], [casadi.vec(defects), gain]
    )


@lru_cache(maxsize=16)
def _programme(
    dynamics: Dynamics, count: int, steep: tuple[bool, ...]
) -> tuple[casadi.Function, casadi.Function]:
    """The nonlinear programme on any mesh of `count` intervals, and a function for each interval's gain."""
    stocks, efforts, parameters = dynamics.sizes
    shapes = [(stocks, len(NODES) * count), (efforts, count + 1), (efforts, count)]
    scaled, shares, swings = unknowns = [casadi.MX.sym("unknown", *shape) for shape in shapes]
    lengths = (stocks, stocks, stocks, count + 1, efforts, efforts, 1, parameters)
    first, origin, steps, t, low, span, scale, p = knowns = [
        casadi.MX.sym("known", length) for length in lengths
    ]
    w = casadi.repmat(origin, 1, scaled.shape[1]) + casadi.repmat(steps, 1, scaled.shape[1]) * scaled
    starts = casadi.horzcat(first, w[:, 2:-1:3])
    every = _interval(dynamics, steep).map(count)
    defects, gains = every(starts, w, t[:-1].T, casadi.diff(t).T, shares[:, :-1], shares[:, 1:], low, span, p)
    # On a singular arc the value hardly feels a zigzag. A tiny charge on total variation removes it
    # and, unlike a quadratic one, leaves a jump as sharp as the mesh allows.
    charge = STEADINESS * casadi.sum1(swings) @ casadi.exp(-p[-1] * t[:-1])
    change = shares[:, 1:] - shares[:, :-1]
    x, values = casadi.veccat(*unknowns), casadi.vertcat(*knowns)
    programme = {
        "x": x,
        "p": values,
        "f": 1e4 * (charge - casadi.sum2(gains) / scale),
        "g": casadi.veccat(
            defects / casadi.repmat(steps, len(NODES), count), swings - change, swings + change
        ),
    }
    options: dict[str, Any] = {
        "ipopt": _IPOPT,
        "print_time": False,
        "show_eval_warnings": False,
        "calc_lam_p": False,
    }
    return casadi.nlpsol("harvest", "ipopt", programme, options), casadi.Function(
        "gains", [x, values], [gains]
    )


@contextmanager
def _one_thread() -> Iterator[None]:
    """CasADi's wheel has its own OpenBLAS, whose threads only spin here and would let the core count show."""
    # threadpoolctl does not know the library by this name.
    try:
        blas = ctypes.CDLL("libcasadi-tp-openblas.so.0")
    except OSError:
        yield
        return
    threads = blas.openblas_get_num_threads()
    blas.openblas_set_num_threads(1)
    try:
        yield
    finally:
        blas.openblas_set_num_threads(threads)
