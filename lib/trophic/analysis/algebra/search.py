"""Roots by Newton's method from many seeded starts, for what elimination cannot do."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from trophic.model.system import Array

_ITERATIONS = 80
_LARGEST = 1e12


def search_roots(
    function: Callable[[Array], Array],
    jacobian: Callable[[Array], Array],
    positive: ArrayLike,
    *,
    scale: ArrayLike = 1.0,
    starts: int = 256,
    seed: int = 0,
) -> Array:
    """The distinct roots found, one per row, in rising order. Others may exist.

    `function` and `jacobian` take a row per point. `positive` has a flag per unknown, and those
    unknowns are kept above zero. Starts spread over eight decades about `scale`.
    """
    flags = np.asarray(positive, dtype=bool)
    sizes = np.broadcast_to(np.asarray(scale, dtype=float), flags.shape)
    random = np.random.default_rng(seed)
    exponents = random.normal(size=(starts, len(flags))) * random.uniform(0.2, 1.2, (starts, 1))
    exponents += random.normal(size=(starts, 1))
    signs = np.where(flags, 1, random.choice([-1, 1], exponents.shape))
    points = sizes * signs * 10 ** exponents.clip(-5, 5)
    roots = np.empty((0, len(flags)))
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            values, slopes = function(points), jacobian(points)
            alive = np.isfinite(values).all(1) & np.isfinite(slopes).all((1, 2))
            alive &= (abs(points) < _LARGEST * sizes).all(1) & (~flags | (points > sizes / _LARGEST)).all(1)
            points, values, slopes = points[alive], values[alive], slopes[alive]
            if not len(points):
                break
            units = np.where(flags, points, np.maximum(abs(points), sizes))
            slopes = slopes * units[:, None, :]
            # Scaling each equation by its slope makes the tests below free of units.
            weights = np.maximum(abs(slopes).max(2), 1e-300)
            values = values / weights
            steps = -_least_squares(slopes / weights[..., None], values)
            length = abs(steps).max(1)
            steps /= np.maximum(length, 1)[:, None]
            points = np.where(flags, points * np.exp(steps), points + steps * units)
            done = (length < 1e-11) & (abs(values).max(1) < 1e-10)
            for point, unit in zip(points[done], units[done], strict=True):
                if not (abs(point - roots) < 1e-7 * unit).all(1).any():
                    roots = np.vstack([roots, point])
            points = points[~done]
    return np.array(sorted(roots, key=tuple)).reshape(-1, len(flags))


def _least_squares(matrices: Array, values: Array) -> Array:
    """Solve each system, with the slow pseudo-inverse only where it is not square and regular."""
    solutions = np.empty((len(values), matrices.shape[2], 1))
    square = matrices.shape[1] == matrices.shape[2]
    regular = abs(np.linalg.det(matrices)) > 1e-9 if square else np.zeros(len(values), dtype=bool)
    if regular.any():
        solutions[regular] = np.linalg.solve(matrices[regular], values[regular, :, None])
    if not regular.all():
        solutions[~regular] = np.linalg.pinv(matrices[~regular], 1e-12) @ values[~regular, :, None]
    return solutions[..., 0]
