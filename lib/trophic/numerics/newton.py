"""Newton's method, from one start or from many at once, with tests that are free of units."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trophic.numerics import Array
from trophic.numerics.scaling import is_singular, row_sizes, solve

# Takes points, one to a row, and the index of the start that each came from. Gives values and Jacobians.
Equations = Callable[[Array, NDArray[np.intp]], tuple[Array, Array]]

# An unknown this many times its unit, or a positive one this many times smaller, has run away.
_RUNAWAY = 1e14
# A fold is one singular root; this many of them are points of a continuum.
_CONTINUUM = 5


@np.errstate(all="ignore")
def newton(
    equations: Equations, starts: Array, units: ArrayLike, positive: ArrayLike = False, iterations: int = 30
) -> Array:
    """The root that each row of `starts` leads to, or a row of NaN.

    `units` is the natural size of each unknown. Those flagged `positive` move in logarithms, and so stay
    above zero. There may be more or fewer equations than unknowns; steps are then least squares.
    """
    roots, rows, points = np.full(starts.shape, np.nan), np.arange(len(starts)), starts
    sizes = np.broadcast_to(np.asarray(units, dtype=float), starts.shape)
    logged = np.asarray(positive, dtype=bool)
    for _ in range(iterations):
        if not len(rows):
            break
        values, slopes = equations(points, rows)
        scale = np.where(logged, points, np.maximum(abs(points), sizes[rows]))
        slopes = slopes * scale[:, None, :]
        steps = -solve(slopes, values)
        length = abs(steps).max(axis=1)
        steps /= np.maximum(length, 1)[:, None]
        points = np.where(logged, points * np.exp(steps), points + steps * scale)
        done = (length < 1e-11) & (abs(values) <= 1e-10 * row_sizes(slopes)[..., 0]).all(axis=1)
        roots[rows[done]] = points[done]
        relative = abs(points) / sizes[rows]
        going = ~done & ((relative < _RUNAWAY) & (~logged | (relative > 1 / _RUNAWAY))).all(axis=1)
        points, rows = points[going], rows[going]
    return roots


def search_roots(
    function: Callable[[Array], Array],
    jacobian: Callable[[Array], Array],
    positive: ArrayLike,
    *,
    scale: ArrayLike = 1.0,
    starts: int = 256,
    seed: int = 0,
) -> Array:
    """The distinct roots found from seeded starts, one per row, in rising order. Others may exist.

    `function` and `jacobian` take a row per point. `positive` has a flag per unknown, and those
    unknowns are kept above zero. Starts spread over eight decades about `scale`.
    """
    flags = np.asarray(positive, dtype=bool)
    sizes = np.broadcast_to(np.asarray(scale, dtype=float), flags.shape)
    random = np.random.default_rng(seed)
    exponents = random.normal(size=(starts, len(flags))) * random.uniform(0.2, 1.2, (starts, 1))
    exponents += random.normal(size=(starts, 1))
    signs = np.where(flags, 1, random.choice([-1, 1], exponents.shape))
    guesses = sizes * signs * 10 ** exponents.clip(-5, 5)
    found = newton(lambda points, _: (function(points), jacobian(points)), guesses, sizes, flags, 80)
    found, roots = found[np.isfinite(found).all(axis=1)], []
    while len(found):
        roots.append(root := found[0])
        found = found[(abs(found - root) >= 1e-7 * np.maximum(abs(root), sizes * ~flags)).any(axis=1)]
    return np.array(sorted(roots, key=tuple)).reshape(-1, len(flags))


def split_continuum(roots: Array, jacobians: Array, units: Array) -> tuple[Array, Array]:
    """The isolated ones among the `roots` of a search, and one row (or none) that samples the others."""
    scaled = jacobians * units[..., None, :]
    singular = is_singular(scaled) | (scaled.shape[-2] < scaled.shape[-1])
    if singular.sum() < _CONTINUUM:
        return roots, roots[:0]
    return roots[~singular], roots[singular][[singular.sum() // 2]]
