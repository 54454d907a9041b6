"""Equilibria from which to start following the branches of a face."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import sympy

from trophic.analysis.face_equations import Face
from trophic.model.system import Array, is_undefined
from trophic.numerics.algebra import Budget, solve_exactly
from trophic.numerics.algebra.budget import WORK
from trophic.numerics.newton import search_roots


def branch_seeds(
    face: Face, equations: Sequence[sympy.Expr], low: float, high: float, breaks: Iterable[float]
) -> list[Array]:
    """Every equilibrium near each end, at the model's own value, and between each two `breaks`.

    Raises `NotRational` or `TooHard`.
    """
    floor = parameter_floor(low, high)
    margins = [float(f"{1e-3 * min(abs(end) + floor, high - low):.0e}") for end in (low, high)]
    own = face.family.model.parameters[face.family.names[0]]
    values = [_simple(a, b) for a, b in pairwise(sorted({low, high, *breaks}))]
    values += [low + margins[0], high - margins[1], *([own] if low < own < high else [])]
    if is_level(face, equations):
        still = exact_equilibria(face, equations, values[:1])
        return [np.append(u[:-1], value) for value in values for u in still]
    return [u for value in values for u in exact_equilibria(face, equations, [value])]


def is_level(face: Face, equations: Sequence[sympy.Expr]) -> bool:
    """Whether the face's equilibria are the same at every value of the free parameters."""
    return not any(equation.has(*face.family.free) for equation in equations)


def exact_equilibria(face: Face, equations: Sequence[sympy.Expr], values: Sequence[float]) -> list[Array]:
    """The isolated equilibria at these values of the free parameters. Raises `NotRational` or `TooHard`."""
    family = face.family
    exact = {p: sympy.Rational(f"{value:.15g}") for p, value in zip(family.free, values, strict=True)}
    fixed = [equation.xreplace(exact) for equation in equations]
    if any(map(is_undefined, fixed)):
        return []
    variables = [family.system.variables[i] for i in face.present]
    solved = solve_exactly(
        fixed, variables, positive=variables if family.model.populations else (), budget=Budget(WORK / 3)
    )
    return [np.array([*root.values, *values]) for root in solved.roots]


def parameter_floor(low: float, high: float) -> float:
    """The size below which a parameter's steps stop shrinking with its value."""
    return 0.0 if low * high > 0 else (high - low) / 30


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
        slopes = face.equations_in(face.search_table(place(points)))[1]
        slopes[:, :, size:] *= (width / (1 + points[:, size:]) ** 2)[:, None, :]
        return slopes

    if size:
        roots = search_roots(
            lambda points: face.equations_in(face.search_table(place(points)))[0],
            jacobian,
            [model.populations] * size + [True] * len(low),
            scale=[*face.units, *np.ones(len(low))],
            starts=starts,
        )
    else:
        roots = np.outer(np.geomspace(0.0123, 87.6, 5), np.ones(len(low)))
    places = place(roots[(abs(np.log10(roots[:, size:])) < 6).all(axis=1)])
    return list(places[~face.clean_table(places)[:, list(face.fed), 0].any(axis=1)])
