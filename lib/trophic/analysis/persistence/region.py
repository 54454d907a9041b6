"""A polytope of positive states: samples of it, which propose, and inequalities on it, which prove."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

import numpy as np
from flint import fmpq

from trophic.analysis.persistence.certificate import Bound, Quantity
from trophic.analysis.persistence.flow import Flow
from trophic.model.system import Array
from trophic.numerics.algebra.bernstein import Excused, Sides, negative_points
from trophic.numerics.algebra.rational import Ratio, to_flint

# Samples stand this near to a face, and this far out where there is no bound.
TINY, FAR = 2.0**-28, 2.0**22
# A box that straddles a slanted side must pass whole, so samples reach a little beyond it.
OVERHANG = 1.04


@dataclass(frozen=True)
class Region:
    """The positive states that meet the `bounds`."""

    flow: Flow
    bounds: tuple[Bound, ...] = ()

    def within(self, quantity: Quantity, limit: Fraction, margin: Fraction = Fraction(0)) -> "Region":
        """The part where quantity ≤ limit."""
        return replace(self, bounds=(*self.bounds, Bound(quantity, limit, margin)))

    def renewed(self) -> "Region":
        """The same region, with a fresh budget of work."""
        return Region(Flow(self.flow.model, self.flow.scale), self.bounds)

    @cached_property
    def box(self) -> tuple[list[Any], list[Any]]:
        """The sides of a box that holds the region. An upper side may be None."""
        low: list[Any] = [fmpq(0)] * self.flow.size
        high: list[Any] = [None] * self.flow.size
        for bound in self.bounds:
            for i in bound.quantity.members:
                side = to_flint(bound.limit / bound.quantity.weights[i])
                if bound.quantity.power < 0:
                    low[i] = max(low[i], 1 / side)
                else:
                    high[i] = side if high[i] is None else min(high[i], side)
        return low, high

    @cached_property
    def _slanted(self) -> list[tuple[list[Any], Any]]:
        totals = (bound for bound in self.bounds if len(bound.quantity.members) > 1)
        return [(list(map(to_flint, each.quantity.weights)), to_flint(each.limit)) for each in totals]

    def violations(self, function: Ratio, excused: Excused | None = None) -> Iterator[tuple[float, ...]]:
        """Nothing, if `function` ≥ 0 is proved outside the `excused` boxes. Otherwise points of doubt."""

        def outside(low: Sides, high: Sides) -> bool:
            beyond = any(total(weights, low) > limit for weights, limit in self._slanted)
            return beyond or bool(excused and excused(low, high))

        numerator = function.top * self.flow.sign(function.bottom)
        return negative_points(numerator, *self.box, outside, self.flow.budget)

    @cached_property
    def extent(self) -> tuple[Array, Array]:
        """The box that samples fill."""
        low, high = self.box
        top = np.array([FAR if side is None else float(side) for side in high])
        return np.maximum([float(side) for side in low], TINY), top

    def clip(self, points: Array) -> Array:
        """The points, moved into the region."""
        points = points.clip(*self.extent)
        for weights, limit in self._slanted:
            sizes = np.array([float(w) for w in weights])
            shrink = np.minimum(1, OVERHANG * float(limit) / (points * sizes).sum(axis=1))
            points = np.where(sizes > 0, points * shrink[:, None], points)
        return points.clip(*self.extent)

    def sample(self, count: int) -> Array:
        """Seeded states: of ordinary size, on the faces, and at every order of magnitude."""
        random, shape = np.random.default_rng(0), (count, self.flow.size)
        low, high = self.extent
        share = random.uniform(low / (1 + low), high / (1 + high), shape)
        mantissa = random.uniform(1, 2, shape)
        kinds = [
            share / (1 - share),
            np.ldexp(mantissa, random.integers(-26, -20, shape)),
            np.ldexp(mantissa, random.integers(-20, 0, shape)),
            np.ldexp(mantissa, random.integers(0, 23, shape)),
        ]
        return self.clip(np.choose(random.choice(4, shape, p=[0.6, 0.17, 0.1, 0.13]), kinds))

    def climb(self, score: Callable[[Array], Array], points: Array, steps: int = 6) -> Array:
        """Each point moved uphill on `score`, by a seeded random search in shrinking steps."""
        random, tries = np.random.default_rng(0), 12
        for step in range(steps):
            factors = 1 + random.uniform(0, 1.5 * 0.6**step, (tries, *points.shape))
            factors = np.choose(random.integers(3, size=factors.shape), [factors, 1 / factors, 1.0])
            factors[0] = 1
            moved = self.clip((points * factors).reshape(-1, self.flow.size))
            best = np.nan_to_num(score(moved), nan=-np.inf).reshape(tries, -1).argmax(axis=0)
            points = moved.reshape(factors.shape)[best, np.arange(len(points))]
        return points


def total(weights: Sides, values: Sides) -> Any:
    """A weighted sum in exact arithmetic."""
    return sum(w * value for w, value in zip(weights, values, strict=True) if w)


def population(size: int, index: int, power: Literal[1, -1] = 1) -> Quantity:
    """One population, or its reciprocal."""
    return Quantity(tuple(Fraction(i == index) for i in range(size)), power)


def largest(values: Array, count: int) -> Any:
    """Where the `count` largest values stand. Ties fall the same way on every machine."""
    return np.argsort(-values, kind="stable")[:count]
