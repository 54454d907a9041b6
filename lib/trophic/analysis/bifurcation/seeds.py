"""Equilibria from which to start following the branches of a face."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import sympy

from trophic.analysis.algebra import search_roots, solve_exactly
from trophic.analysis.bifurcation.family import Face
from trophic.model.system import Array, is_undefined


def exact_seeds(
    face: Face, equations: Sequence[sympy.Expr], breaks: Iterable[float], insets: Iterable[float]
) -> list[Array]:
    """Every equilibrium at the `insets` and at one value between each two `breaks`. May raise `TooHard`."""
    family = face.family
    variables = [family.system.variables[i] for i in face.present]
    seeds = []
    for value in [*(_simple(a, b) for a, b in pairwise(sorted(set(breaks)))), *insets]:
        fixed = [e.xreplace({family.free[0]: sympy.Rational(repr(float(value)))}) for e in equations]
        if not any(map(is_undefined, fixed)):
            roots = solve_exactly(
                fixed, variables, positive=variables if family.model.populations else ()
            ).roots
            seeds += [np.array([*root.values, value]) for root in roots]
    return seeds


def _simple(low: float, high: float) -> float:
    """A short decimal well inside, but not the middle, where symmetric models have their poles."""
    target = low + 0.4637 * (high - low)
    roundings = (float(f"{target:.{digits}g}") for digits in range(4, 17))
    return next((value for value in roundings if abs(value - target) < 0.01 * (high - low)), target)


def searched_seeds(face: Face, low: Array, high: Array, starts: int) -> list[Array]:
    """Equilibria by Newton's method from many starts, with the parameters free between `low` and `high`."""
    size, model = face.size, face.family.model
    width = high - low

    # Each parameter is the odds of its share of the range, so that starts crowd towards both ends.
    def place(points: Array) -> Array:
        odds = points[:, size:]
        return np.column_stack([points[:, :size], low + width * odds / (1 + odds)])

    def jacobian(points: Array) -> Array:
        slopes = face.equations(place(points))[1]
        slopes[:, :, size:] *= (width / (1 + points[:, size:]) ** 2)[:, None, :]
        return slopes

    if size:
        roots = search_roots(
            lambda points: face.equations(place(points))[0],
            jacobian,
            [model.populations] * size + [True] * len(low),
            scale=[*typical_sizes(face), *np.ones(len(low))],
            starts=starts,
        )
    else:
        roots = np.outer(np.geomspace(0.0123, 87.6, 5), np.ones(len(low)))
    places = place(roots[(abs(np.log10(roots[:, size:])) < 6).all(axis=1)])
    inflows = face.table(places)[:, [i for i in face.absent if not face.family.divided[i]], 0]
    return list(places[(abs(inflows) < 1e-12).all(axis=1)])


def typical_sizes(face: Face) -> Array:
    """The model's start on this face, with 1 for anything it lacks."""
    start = np.abs(face.family.model.initial or np.ones(face.family.size))[list(face.present)]
    return np.where(start > 0, start, 1.0)
