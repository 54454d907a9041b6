"""The best of the policies that hold each effort constant."""

from contextlib import suppress
from itertools import product

import numpy as np

from trophic.analysis.harvest.dynamics import Problem
from trophic.analysis.harvest.refinement import FEWEST_STEPS, settled
from trophic.errors import SolverError
from trophic.model.system import Array


def best_shares(problem: Problem) -> Array:
    """The best constant efforts, as shares of their ranges."""
    t = even = np.linspace(0, problem.horizon, FEWEST_STEPS + 1)
    count = len(problem.low)
    for share in (0.0, 1.0):
        t = _fine_enough(problem, t, np.full(count, share))
    levels = np.linspace(0, 1, max(2, min(17, round(64 ** (1 / count)))))
    shares = best_trial(problem, t, np.array(list(product(levels, repeat=count))))
    if shares is None:
        settled(problem, even, held(problem, even, np.zeros(count)))  # to say why, if the least effort fails
        raise SolverError("every constant effort that was tried empties a stock, or has no value")
    t = _fine_enough(problem, t, shares)
    best = _climb(problem, t, shares)
    return _creep(problem, t, shares) if best is None else best


def held(problem: Problem, t: Array, shares: Array) -> Array:
    """Efforts that stay at these shares of their ranges."""
    return np.tile(problem.low + shares * (problem.high - problem.low), (len(t), 1))


def best_trial(problem: Problem, t: Array, trials: Array, first: Array | None = None) -> Array | None:
    """The viable row of shares that earns most. Where all take too much, they are tried again smaller."""
    values: dict[tuple[float, ...], float] = {}
    for reach in 0.1 ** np.arange(9):
        for shares in reach * trials:
            w, gains = problem.forward(t, held(problem, t, shares), first)
            if problem.viable(w, gains):
                values[tuple(shares)] = gains.sum()
        if any(map(any, values)):
            break
    return np.array(max(values, key=values.__getitem__)) if values else None


def _fine_enough(problem: Problem, t: Array, shares: Array) -> Array:
    """`t`, or a finer grid if these efforts have a value and need one."""
    with suppress(SolverError):
        even = np.linspace(0, problem.horizon, FEWEST_STEPS + 1)
        return max(t, settled(problem, even, held(problem, even, shares))[0], key=len)
    return t


def _turnover(problem: Problem, t: Array, shares: Array) -> float:
    """The size of the values near these efforts, even if they themselves earn nothing."""
    for each in (shares, *(shares + step * (0.5 - shares) for step in 0.01 ** np.arange(1, 6))):
        w, gains = problem.forward(t, held(problem, t, each))
        if problem.viable(w, gains) and gains.any():
            return float(np.abs(gains).sum())
    return 1.0


class _NoSlope(Exception):
    """The search has left the viable efforts, or met an infinite gradient."""


@np.errstate(all="ignore")
def _climb(problem: Problem, t: Array, start: Array) -> Array | None:
    """The peak that the gradient leads to, or None."""
    from scipy.integrate import simpson
    from scipy.optimize import minimize

    scale = _turnover(problem, t, start)

    def loss(shares: Array) -> tuple[float, Array]:
        efforts = held(problem, t, shares)
        w, gains = problem.forward(t, efforts)
        switching = problem.switching(problem.dynamics.decode(w), problem.backward(t, w, efforts), efforts)
        gradient = simpson(np.exp(-problem.discount * t) * switching.T, x=t)
        if not (problem.viable(w, gains) and np.isfinite(gradient).all()):
            raise _NoSlope
        return -gains.sum() / scale, -gradient * (problem.high - problem.low) / scale

    options = {"ftol": 1e-15, "gtol": 1e-8}
    try:
        best = minimize(loss, start, jac=True, bounds=[(0, 1)] * len(start), options=options)
    except _NoSlope:
        return None
    return best.x if np.abs(np.clip(best.x - best.jac, 0, 1) - best.x).max() < 1e-4 else None


def _creep(problem: Problem, t: Array, start: Array) -> Array:
    """Nelder and Mead's method behind a fading barrier, for a peak near or on the edge of viability."""
    from scipy.optimize import minimize

    scale = _turnover(problem, t, start)

    # Shares are squared sines, so that the simplex cannot flatten itself against a bound.
    def loss(angles: Array, barrier: float) -> float:
        w, gains = problem.forward(t, held(problem, t, np.sin(angles) ** 2))
        # The margin serves a stock that stays empty.
        reserve = problem.reserve(w[-1:]) + 1e-9
        if not (problem.viable(w, gains) and reserve > 0):
            return 1e100
        return float(-gains.sum() / scale - barrier * np.log(reserve))

    angles = np.arcsin(np.sqrt(start))
    for barrier in (1e-3, 1e-5, 1e-7):
        simplex = angles + 0.05 * (angles.max() or 1) * np.eye(len(start) + 1, len(start))
        options = {"initial_simplex": simplex, "xatol": 1e-10, "fatol": 1e-12, "maxfev": 2000 * len(start)}
        best = minimize(loss, angles, (barrier,), method="Nelder-Mead", options=options)
        angles = best.x
    if not best.success or best.fun == 1e100:
        raise SolverError("the search for the best constant effort did not settle")
    shares = np.sin(angles) ** 2
    on_bounds = np.where(np.minimum(shares, 1 - shares) < 1e-12, shares.round(), shares)
    return on_bounds if problem.viable(*problem.forward(t, held(problem, t, on_bounds))) else shares
