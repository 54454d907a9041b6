"""Halving the step of a run under given efforts until it no longer matters."""

import numpy as np

from trophic.analysis.harvest.dynamics import SLACK, Problem
from trophic.errors import SolverError
from trophic.model.system import Array
from trophic.model.wording import number

ACCURACY = 1e-9
FEWEST_STEPS = 1000
MOST_STEPS = 150_000


def subdivide(values: Array, parts: int) -> Array:
    """`values` with `parts - 1` evenly spaced rows between each two."""
    shares = (np.arange(parts) / parts).reshape(1, parts, *[1] * (values.ndim - 1))
    inner = values[:-1, None] + shares * np.diff(values, axis=0)[:, None]
    return np.concatenate([inner.reshape(-1, *values.shape[1:]), values[-1:]])


@np.errstate(all="ignore")
def settled(problem: Problem, t: Array, efforts: Array) -> tuple[Array, Array, Array, Array]:
    """A grid on which halving the step no longer matters, with its efforts, coordinates and gains."""
    parts = -(-FEWEST_STEPS // (2 * (len(t) - 1)))
    w, gains = problem.forward(subdivide(t, parts), subdivide(efforts, parts))
    origin = np.where(problem.dynamics.logged, np.log(problem.units), 0)
    while True:
        parts, coarse, value = 2 * parts, w[::parts], gains.sum()
        fine, fine_efforts = subdivide(t, parts), subdivide(efforts, parts)
        w, gains = problem.forward(fine, fine_efforts)
        # The error of the finer pass is a fifteenth of the difference (Richardson).
        drift = np.abs(w[::parts] - coarse) / (problem.steps + np.abs(coarse - origin)) / 15
        steady = abs(gains.sum() - value) / 15 <= ACCURACY * np.abs(gains).sum()
        accurate = steady and np.isfinite(gains.sum()) and drift.max() < 1000 * ACCURACY
        if accurate and problem.viable(w, gains):
            return fine, fine_efforts, w, gains
        if accurate or len(fine) > MOST_STEPS:
            raise SolverError(_obstacle(problem, fine, w, gains))


def _obstacle(problem: Problem, t: Array, w: Array, gains: Array) -> str:
    """Why a run has no value."""
    stocks = problem.dynamics.decode(w) / problem.units
    lost = ~np.isfinite(w) | (problem.exhaustible & (stocks < -SLACK))
    if lost.any():
        row = int(lost.any(axis=1).argmax())
        # An unstable step also loses a stock, but not one that was all but gone.
        emptied = lost[row] & (stocks[row - 1] < 0.01) & (stocks[row - 1] < stocks[max(row - 2, 0)])
        if problem.model.populations and emptied.any():
            name = problem.model.variables[emptied.argmax()]
            return f"this policy takes more than there is: {name} runs out at t = {number(t[row], 3)}"
    elif not np.isfinite(gains).all():
        return f"the profit is undefined at t = {number(t[np.isfinite(gains).argmin()], 3)} under this policy"
    return (
        "the stocks under this policy could not be integrated: they grow without bound, "
        "or the equations are too stiff or sensitive for this horizon"
    )
