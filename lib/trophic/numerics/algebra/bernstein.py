"""Proofs that a polynomial is nowhere negative on part of the open positive orthant.

A polynomial on a box is no less than its least Bernstein coefficient, and halving the box tightens that bound
(Garloff 1986). Monomial changes of variable bring infinity, and corners where every term vanishes, into
boxes. All arithmetic is on integers and rounds down, so every machine gives the same answer.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, product
from typing import Any

import numpy as np
from flint import fmpq, fmpz_mat
from numpy.typing import NDArray

from trophic.numerics.algebra.budget import Budget, TooHard
from trophic.numerics.algebra.polynomials import Poly

# Sides of a box. An upper side of None is at infinity.
Sides = Sequence[Any]
Excused = Callable[[Sides, Sides], bool]
Integers = NDArray[np.int64]

BITS = 60
# A coefficient this close to zero may be negative through rounding alone.
NOISE = 2**14
MOST_BLOW_UPS = 5
MOST_COEFFICIENTS = 200_000
NARROWEST = fmpq(1, 2**60)


def negative_points(
    polynomial: Poly, low: Sides, high: Sides, excused: Excused, budget: Budget
) -> Iterator[tuple[float, ...]]:
    """Points near which `polynomial` seems negative. If there are none, it is proved never to be.

    The claim covers the positive points between `low` and `high`, outside the boxes for which
    `excused(low, high)` is true. Raises `TooHard` when the `budget` runs out.
    """
    coefficients = [int(c) for c in (polynomial * _common_denominator(polynomial)).coeffs()]
    if all(c >= 0 for c in coefficients):
        return
    exponents = np.array(polynomial.monoms(), dtype=np.int64)
    for pieces in product(*map(_pieces, low, high)):
        scale, powers, floor = zip(*pieces, strict=True)
        scaled = _rescaled(coefficients, exponents, scale)
        yield from _search(scaled, exponents, _Chart(scale, np.diag(powers), floor), excused, budget)


def _common_denominator(polynomial: Poly) -> int:
    return math.lcm(*(int(c.denominator) for c in polynomial.coeffs()))


def _pieces(low: fmpq, high: fmpq | None) -> list[tuple[fmpq, int, fmpq]]:
    """The parts of a range below and above 1, each as x = scale · t^power with floor ≤ t ≤ 1."""
    pieces = []
    if low < 1:
        top = fmpq(1) if high is None else min(high, fmpq(1))
        pieces.append((top, 1, low / top))
    if high is None or high > 1 or not pieces:
        bottom = max(low, fmpq(1))
        pieces.append((bottom, -1, fmpq(0) if high is None else bottom / high))
    return [piece for piece in pieces if piece[2] <= 1]


def _rescaled(coefficients: list[int], exponents: Integers, scale: Sides) -> NDArray[np.object_]:
    scaled = np.array(coefficients, dtype=object)
    for factor, column in zip(scale, exponents.T, strict=True):
        if factor != 1:
            top, bottom, degree = int(factor.numerator), int(factor.denominator), int(column.max())
            scaled *= np.array([top**k * bottom ** (degree - k) for k in range(degree + 1)], object)[column]
    return scaled


@dataclass(frozen=True)
class _Chart:
    """x_i = scale_i · Π t_j^powers[i, j], for floor ≤ t ≤ 1."""

    scale: Sides
    powers: Integers
    floor: Sides
    depth: int = 0

    def image(self, low: Sides, high: Sides) -> tuple[Sides, Sides]:
        """A box in x that holds this box in t."""
        lows, highs = [], []
        for scale, row in zip(self.scale, self.powers.tolist(), strict=True):
            least = most = scale
            for power, a, b in zip(row, low, high, strict=True):
                if power:
                    near, far = (a, b) if power > 0 else (b, a)
                    least *= near**power
                    most = None if most is None or far == 0 else most * far**power
            lows.append(least)
            highs.append(most)
        return lows, highs

    def blown_up(self, corner: tuple[int, ...]) -> Iterator["_Chart"]:
        """One chart for each t of the corner that may be the largest, with the others as shares of it."""
        for largest in corner:
            powers = self.powers.copy()
            powers[:, largest] = self.powers[:, corner].sum(axis=1)
            yield _Chart(self.scale, powers, self.floor, self.depth + 1)


def _search(
    coefficients: NDArray[np.object_], exponents: Integers, chart: _Chart, excused: Excused, budget: Budget
) -> Iterator[tuple[float, ...]]:
    """At most one point from each chart."""
    ones = [fmpq(1)] * len(chart.floor)
    if excused(*chart.image(chart.floor, ones)):
        return
    local = exponents @ chart.powers
    local -= local.min(axis=0)
    if (size := math.prod((local.max(axis=0) + 1).tolist())) > MOST_COEFFICIENTS:
        raise TooHard("the polynomial is too large")
    dense = np.zeros(local.max(axis=0) + 1, dtype=object)
    dense[tuple(local.T)] = coefficients
    corner = _vanishing_corner(local, chart.floor)
    if corner and chart.depth < MOST_BLOW_UPS:
        budget.spend(200 + 3 * size)
        if _bernstein(dense, chart.floor, ones).min() < 0:
            for part in chart.blown_up(corner):
                yield from _search(coefficients, exponents, part, excused, budget)
    elif point := _subdivide(dense, chart, excused, budget):
        yield point


def _vanishing_corner(exponents: Integers, floor: Sides) -> tuple[int, ...]:
    """The fewest variables such that every term vanishes when they all do."""
    free = [axis for axis, value in enumerate(floor) if value == 0]
    groups = (group for size in range(2, len(free) + 1) for group in combinations(free, size))
    return next((group for group in groups if exponents[:, group].any(axis=1).all()), ())


def _subdivide(
    dense: NDArray[np.object_], chart: _Chart, excused: Excused, budget: Budget
) -> tuple[float, ...]:
    waiting: list[tuple[Any, list[Any], list[Any]]] = [(None, list(chart.floor), [fmpq(1)] * dense.ndim)]
    ends = tuple(slice(None, None, max(size - 1, 1)) for size in dense.shape)
    while waiting:
        form, low, high = waiting.pop()
        budget.spend(40 + dense.size / 100)
        if (form is not None and form.min() >= 0) or excused(*chart.image(low, high)):
            continue
        if form is None or form.min() > -NOISE:
            budget.spend(200 + 3 * dense.size)
            if (form := _bernstein(dense, low, high)).min() >= 0:
                continue
        # A corner's coefficient is the value there.
        if (corners := form[ends]).min() < 0:
            worst = np.unravel_index(corners.argmin(), corners.shape)
            t = [b if k else a if a else b / 2**44 for k, a, b in zip(worst, low, high, strict=True)]
            point, _ = chart.image(t, t)
            if not excused(point, point):
                return tuple(map(float, point))
            axis = _hindrance(chart, excused, t, low, high)
        else:
            axis = _most_curved(form, np.unravel_index(form.argmin(), form.shape))
        if high[axis] - low[axis] < NARROWEST:
            return tuple(map(float, chart.image(high, high)[0]))
        middle = (low[axis] + high[axis]) / 2
        left, right = _halves(form, axis)
        waiting.append((right, [*low[:axis], middle, *low[axis + 1 :]], high))
        waiting.append((left, low, [*high[:axis], middle, *high[axis + 1 :]]))
    return ()


def _hindrance(chart: _Chart, excused: Excused, point: Sides, low: Sides, high: Sides) -> int:
    """Stretch an excused point to its box, widest axis first. This axis is the first to lose the excuse."""
    lows, highs = list(point), list(point)
    axes = sorted(range(len(point)), key=lambda axis: low[axis] - high[axis])
    for axis in axes:
        lows[axis], highs[axis] = low[axis], high[axis]
        if not excused(*chart.image(lows, highs)):
            break
    # A sliver could otherwise close in on a slanted side for ever.
    return axis if 16 * (high[axis] - low[axis]) > high[axes[0]] - low[axes[0]] else axes[0]


def _most_curved(form: Integers, index: tuple[Any, ...]) -> int:
    """The axis along which this coefficient lies furthest below the chord between its line's ends."""
    sags = []
    for axis, k in enumerate(map(int, index)):
        line = form[(*index[:axis], slice(None), *index[axis + 1 :])].tolist()
        degree = len(line) - 1
        inside = 0 < k < degree
        sags.append((line[0] * (degree - k) + line[-1] * k) // degree - line[k] if inside else -1)
    return sags.index(max(sags))


def _halves(form: Integers, axis: int) -> tuple[Integers, Integers]:
    """De Casteljau's algorithm. Shifts round down, so the results are still lower bounds."""
    rows = np.ascontiguousarray(form.swapaxes(0, axis))
    left, right = np.empty_like(rows), np.empty_like(rows)
    for k in range(len(left)):
        left[k], right[-1 - k] = rows[0], rows[-1]
        rows = (rows[:-1] + rows[1:]) >> 1
    return left.swapaxes(0, axis), right.swapaxes(0, axis)


def _bernstein(dense: NDArray[np.object_], low: Sides, high: Sides) -> Integers:
    """Lower bounds on a positive multiple of the Bernstein coefficients, which are first found exactly."""
    entries = dense.ravel().tolist()
    for size, a, b in zip(dense.shape, low, high, strict=True):
        # The transpose moves this axis last, so that the next comes first.
        matrix = _conversion(size - 1, a, b) * fmpz_mat(size, dense.size // size, entries)
        entries = matrix.transpose().entries()
    exact = list(map(int, entries))
    shift = max(max(exact), -min(exact)).bit_length() - BITS
    rounded = [c >> shift for c in exact] if shift > 0 else [c << -shift for c in exact]
    return np.array(rounded, dtype=np.int64).reshape(dense.shape)


@lru_cache(maxsize=4096)
def _conversion(degree: int, low: fmpq, high: fmpq) -> fmpz_mat:
    """Column k holds a common multiple of the Bernstein coefficients of t^k on [low, high]."""
    unit = math.lcm(int(low.denominator), int(high.denominator))
    a, b = int(low * unit), int(high * unit)
    common = math.lcm(*(math.comb(degree, k) for k in range(degree + 1)))

    def entry(i: int, k: int) -> int:
        blossom = sum(
            math.comb(i, j) * math.comb(degree - i, k - j) * b**j * a ** (k - j) for j in range(k + 1)
        )
        return int(blossom * unit ** (degree - k) * (common // math.comb(degree, k)))

    return fmpz_mat([[entry(i, k) for k in range(degree + 1)] for i in range(degree + 1)])
