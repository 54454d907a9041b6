"""Freeing a problem of its units: the natural size of each unknown, of each equation, and of rounding."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import sympy

from trophic.numerics import Array, Mask

# How much each kind of evidence counts. A weak one only settles what the stronger ones leave open.
_TERMS, _TIME, _HINTS, _ONE = 1.0, 1e-3, 1e-6, 1e-9
# A relative change that is far above rounding, and far below anything that matters.
_NUDGE = 1e-8


def natural_units(
    rates: Sequence[sympy.Expr],
    variables: Sequence[sympy.Symbol],
    values: Mapping[sympy.Symbol, float],
    hints: Sequence[float] = (),
) -> Array:
    """The size of each variable at which the terms of the equations `x' = rate` balance.

    This is nondimensionalisation by least squares, in logarithms: the terms of each sum should be alike,
    and the argument of each function about 1. The sizes follow any change of units, and ignore how fast
    each equation runs. What the equations leave open is taken from `hints`, or else is 1.
    """
    sizes = _Sizes(variables, values)
    own = np.eye(len(variables), len(variables) + 1)
    paces = [size - x for rate, x in zip(rates, own, strict=False) if (size := sizes.of(rate)) is not None]
    hinted = [np.append(x[:-1], -math.log(abs(hint))) for x, hint in zip(own, hints, strict=False) if hint]
    groups = (sizes.relations, [pace - np.mean(paces, axis=0) for pace in paces], hinted, list(own))
    weights = np.repeat([_TERMS, _TIME, _HINTS, _ONE], list(map(len, groups)))
    relations = np.array([row for group in groups for row in group])
    trust = np.ones(len(relations))
    # Reweighting keeps one tiny term, such as a trickle of immigrants, from dragging the rest along.
    for _ in range(8):
        weighted = relations * (weights * trust)[:, None]
        logs = np.linalg.lstsq(weighted[:, :-1], -weighted[:, -1], rcond=1e-13)[0]
        misfit = relations[:, :-1] @ logs + relations[:, -1]
        trust = np.where(weights == _TERMS, (1 + misfit**2) ** -0.25, 1.0)
    return np.exp(logs.clip(-690, 690))


class _Sizes:
    """The logarithm of an expression's size, as coefficients of the variables' logarithms and a constant."""

    def __init__(self, variables: Sequence[sympy.Symbol], values: Mapping[sympy.Symbol, float]) -> None:
        self.values = values
        *own, self.constant = np.eye(len(variables) + 1)
        self.variables = dict(zip(variables, own, strict=True))
        self.relations: list[Array] = []

    def of(self, part: sympy.Expr) -> Array | None:
        """None stands for zero. Sums and functions add to `relations`, each of which should vanish."""
        if part in self.variables:
            return self.variables[part]
        if part.is_Atom:
            value = abs(self.values[part] if part.is_Symbol else float(part))
            return math.log(value) * self.constant if 0 < value < math.inf else None
        if part.is_Pow and part.exp.free_symbols <= self.values.keys():
            exponent = part.exp if part.exp.is_Number else part.exp.xreplace(self.values)
            base = self.of(part.base)
            return None if base is None or not sympy.S(exponent).is_real else base * float(exponent)
        sizes = [size for argument in part.args if (size := self.of(argument)) is not None]
        if part.is_Mul:
            return sum(sizes, 0 * self.constant) if len(sizes) == len(part.args) else None
        if part.is_Add and not sizes:
            return None
        if not part.is_Add:
            # A function: both its argument and its value are of order one.
            self.relations += sizes
            return 0 * self.constant
        mean = np.mean(sizes, axis=0)
        self.relations += [size - mean for size in sizes]
        negative = sum(term.could_extract_minus_sign() for term in part.args)
        mean = mean + math.log(max(negative, len(part.args) - negative)) * self.constant
        return mean


def coarse(units: Array) -> Array:
    """Units as powers of 16, or 1 if that is near: exact as floats, and alike for like problems."""
    powers = np.log2(units) / 4
    return np.where(abs(powers) < 2, 1.0, 16.0 ** np.round(powers))


def row_sizes(matrices: np.ndarray) -> Array:
    """The largest entry of each row, as a column to divide by. A row of zeros gets a size all the same."""
    return np.maximum(abs(matrices).max(axis=-1, keepdims=True, initial=0.0), 1e-300)


def solve(matrices: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """x with A x = b, for one system or a stack: by least squares where A is not square and regular.

    The unknowns must be in their natural units. The equations may be in any. NaN where A or b is not finite.
    """
    with np.errstate(all="ignore"):
        sizes = row_sizes(matrices)
        a, b = matrices / sizes, sides[..., None] / sizes
    finite = np.isfinite(a).all(axis=(-2, -1)) & np.isfinite(b).all(axis=(-2, -1))
    regular = np.zeros_like(finite)
    if a.shape[-1] == a.shape[-2]:
        regular = finite & (abs(np.linalg.det(np.nan_to_num(a))) > 1e-9)
    solutions = np.full((*finite.shape, a.shape[-1], 1), np.nan, dtype=np.result_type(a, b))
    if regular.any():
        solutions[regular] = np.linalg.solve(a[regular], b[regular])
    if (others := finite & ~regular).any():
        solutions[others] = np.linalg.pinv(a[others], 1e-14) @ b[others]
    return solutions[..., 0]


def is_singular(matrices: Array, tolerance: float = 1e-9) -> Mask:
    """Whether a matrix, or each of a stack, lacks full rank. Its columns must be in natural units."""
    with np.errstate(all="ignore"):
        scaled = np.nan_to_num(matrices / row_sizes(matrices))
    return np.asarray((np.linalg.svd(scaled, compute_uv=False) <= tolerance).any(axis=-1))


def nudged(values: Array, first: int = 0) -> Array:
    """`values`, each moved by its own tiny share. Use another `first` for another array."""
    return values * (1 + _NUDGE * np.cos((first + np.arange(values.shape[-1])) ** 2))


def without_rounding(function: Callable[..., Array], *inputs: Array) -> Array:
    """`function(*inputs)`, with zero for a result that is only rounding, such as r - qE where they are equal.

    Such a result is smaller than its own change when the inputs move by some units in the last place.
    """
    firsts = np.cumsum([0, *(each.shape[-1] for each in inputs)]).tolist()
    result = function(*inputs)
    change = np.nan_to_num(function(*map(nudged, inputs, firsts)) - result, posinf=0.0, neginf=0.0)
    return np.where(abs(result) < 1e-6 * abs(change), 0.0, result)
