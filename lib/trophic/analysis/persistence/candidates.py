"""The search for a function that falls along orbits: a linear programme proposes, and subdivision proves.

Points at which a proposal fails join the samples of the next (Ahmed, Peruffo and Abate 2020).
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice, permutations, product
from typing import Any

import numpy as np
import sympy

from trophic.analysis.persistence.certificate import Certificate, Function
from trophic.analysis.persistence.flow import Flow, rounded
from trophic.analysis.persistence.linear_programme import Range, normalised, widest_margin
from trophic.analysis.persistence.region import Region, largest
from trophic.model.system import Array
from trophic.numerics.algebra.rational import Ratio

ROUNDS = 24
# The least margin worth trying to prove, for rows and coefficients of size 1.
THINNEST = 2e-6
Powers = tuple[int, ...]


@dataclass(frozen=True)
class Family:
    """The functions V of one degree. Where `level`, each is flat at the centre, as a minimum must be."""

    flow: Flow
    centre: tuple[Fraction, ...]
    degree: int
    level: bool
    ratios: tuple[Powers, ...]

    @cached_property
    def logs(self) -> list[int]:
        return [i for i, value in enumerate(self.centre) if value]

    @cached_property
    def monomials(self) -> list[Powers]:
        return [*map(tuple, np.eye(self.flow.size, dtype=int).tolist()), *self.ratios]

    @cached_property
    def products(self) -> list[Powers]:
        """The powers of u."""
        every = product(range(self.degree + 1), repeat=self.flow.size)
        tilts = {powers for powers in self.monomials if self.level and self._is_one(powers)}
        return [powers for powers in every if 0 < sum(powers) <= self.degree and powers not in tilts]

    def _is_one(self, powers: Powers) -> bool:
        return all(value or not power for value, power in zip(self.centre, powers, strict=True))

    @cached_property
    def tangents(self) -> Any:
        """For each logarithm and monomial, the multiples of u that cancel its slope at the centre."""
        slopes = [-np.eye(self.flow.size, dtype=int)[i] for i in self.logs]
        slopes += [np.array(powers) * self._is_one(powers) for powers in self.monomials]
        return -2 * np.array(slopes) * self.level

    @property
    def ranges(self) -> list[Range]:
        """The signs that keep V bounded below. Permanence needs every logarithm."""
        logs: list[Range] = [(0 if self.level else 1e-5, 1)] * len(self.logs)
        return [*logs, *[(0, 1)] * len(self.monomials), *[(-1, 1)] * len(self.products)]

    @np.errstate(all="ignore")
    def rows(self, points: Array) -> Array:
        """The time derivative of each term, at each point."""
        x, rates = np.ascontiguousarray(points.T), np.ascontiguousarray(self.flow(points).T)
        centre = np.array(self.centre, dtype=float)[:, None]
        u, speeds = (x - centre) / (x + 1), rates * (1 + centre) / ((x + 1) * (x + 1))
        columns = [-rates[i] / x[i] for i in self.logs]
        for powers in self.monomials:
            value = math.prod(x[i] if power > 0 else 1 / x[i] for i, power in enumerate(powers) if power)
            columns.append(value * sum(power * rates[i] / x[i] for i, power in enumerate(powers) if power))
        for k, tangent in enumerate(self.tangents):
            columns[k] = columns[k] + sum(t * speed for t, speed in zip(tangent, speeds, strict=True) if t)
        # Each product is an earlier one times one more u.
        known: dict[Powers, tuple[Any, Any]] = {(0,) * len(x): (1.0, 0.0)}
        for powers in product(range(self.degree + 1), repeat=len(x)):
            if 0 < sum(powers) <= self.degree:
                i = next(i for i, power in enumerate(powers) if power)
                value, change = known[(*powers[:i], powers[i] - 1, *powers[i + 1 :])]
                known[powers] = value * u[i], change * u[i] + value * speeds[i]
        return np.array(columns + [known[powers][1] for powers in self.products]).T

    def function(self, coefficients: Sequence[Fraction], margin: Fraction) -> Function:
        """The member with these coefficients."""
        size, rest = self.flow.size, iter(coefficients)
        logs = dict(zip(self.logs, rest, strict=False))
        monomials = tuple((powers, c) for powers, c in zip(self.monomials, rest, strict=False) if c)
        polynomial: Any = Counter(dict(zip(self.products, rest, strict=True)))
        for c, tangent in zip(coefficients, self.tangents.tolist(), strict=False):
            for i, multiple in enumerate(tangent):
                polynomial[tuple(int(j == i) for j in range(size))] += c * multiple
        terms = tuple((powers, c) for powers, c in sorted(polynomial.items()) if c)
        return Function(
            self.centre, tuple(logs.get(i, Fraction(0)) for i in range(size)), monomials, terms, margin
        )


def useful_ratios(region: Region, centre: tuple[Fraction, ...]) -> tuple[Powers, ...]:
    """Each y/x that falls wherever it is vast, if the rates depend on it where both species are rare."""
    flow, points = region.flow, region.sample(2000)
    growth, ratios = flow(points) / points, []
    for x, y in permutations(range(flow.size), 2):
        if centre[x] and any(flow.rates[k].bottom.subs({x: 0, y: 0}).is_zero() for k in (x, y)):
            vast = points[:, y] > 2**12 * points[:, x]
            if (growth[vast, y] < growth[vast, x]).all():
                ratios.append(tuple((i == y) - (i == x) for i in range(flow.size)))
    return tuple(ratios)


def surplus(flow: Flow, function: Function) -> Ratio:
    """−V' − margin, exactly."""
    one, degrees = flow.field.one, np.max([(0,) * flow.size, *dict(function.polynomial)], axis=0).tolist()
    tables = [
        [(x - int(c)) ** k * (x + 1) ** (degree - k) for k in range(degree + 1)]
        for x, c, degree in zip(flow.gens, function.centre, degrees, strict=True)
    ]
    top = 0 * one
    for powers, c in function.polynomial:
        top += math.prod((table[k] for table, k in zip(tables, powers, strict=True)), start=flow.ratio(c).top)
    change = flow.along(Ratio.of(top, math.prod((table[0] for table in tables), start=one)))
    for powers, c in function.monomials:
        change += flow.along(flow.monomial(powers, c))
    for weight, rate, x in zip(function.logs, flow.rates, flow.gens, strict=True):
        change -= flow.ratio(weight) * rate * flow.ratio(x) ** -1
    return -change - flow.ratio(function.margin)


def expression(certificate: Certificate, variables: Sequence[sympy.Symbol]) -> sympy.Expr:
    """The certificate's V, in the model's own variables."""
    function = certificate.function
    scaled = [
        x / sympy.Rational(unit) - sympy.Rational(0 if certificate.populations else c)
        for x, unit, c in zip(variables, certificate.scale, function.centre, strict=True)
    ]
    u = [(x - sympy.Rational(c)) / (x + 1) for x, c in zip(scaled, function.centre, strict=True)]
    terms = [-sympy.Rational(w) * sympy.log(x) for w, x in zip(function.logs, scaled, strict=True) if w]
    for bases, part in ((scaled, function.monomials), (u, function.polynomial)):
        terms += [sympy.Mul(sympy.Rational(c), *map(sympy.Pow, bases, powers)) for powers, c in part]
    return sympy.Add(*terms)


def falling_function(
    family: Family,
    parts: Sequence[Region],
    pool: Array,
    doubts: Callable[[Region, Ratio], Any],
    core: float = 0,
) -> Function | None:
    """A member of `family` that is proved to fall on all the `parts`, but for the `core` round its centre.

    `pool` has samples of them. `doubts(part, surplus)` yields the points where a proof fails.
    """
    budget, centre = family.flow.budget, np.array(family.centre, dtype=float)

    def rows_at(points: Array) -> Array:
        """Rows of size 1. Those in the core never bind."""
        rows = normalised(family.rows(points))
        return np.where(abs(points - centre).max(axis=1, keepdims=True) > core, rows, np.nan)

    table = rows_at(pool)
    active = table[: 60 + 4 * table.shape[1]]
    for _ in range(ROUNDS):
        budget.spend(1e4 + active.size * active.shape[1] / 24)
        best, margin = widest_margin(active, family.ranges)
        if margin < THINNEST:
            return None
        digits = 2 - math.floor(math.log10(margin / len(best) ** 0.5))
        exact = [Fraction(round(c * 10**digits), 10**digits) for c in best.tolist()]
        best = np.array(exact, dtype=float)

        def score(points: Array, best: Array = best) -> Array:
            return np.nan_to_num((rows_at(points) * best).sum(axis=1), nan=-np.inf)

        worst = pool[largest(np.nan_to_num((table * best).sum(axis=1), nan=-np.inf), 150)[::3]]
        found = np.vstack([worst, *(part.climb(score, part.clip(worst)) for part in parts)])
        found = found[score(found) > -margin / 4]
        if not len(found):
            speeds = -(family.rows(pool) * best).sum(axis=1) / np.minimum(
                ((pool - centre) ** 2).sum(axis=1), 1
            )
            slowest = np.nanmin(speeds[np.isfinite(table[:, 0])], initial=float(family.flow.pace))
            least = rounded(slowest * (core or 1) ** 2 / 1000, 1)
            function = family.function(exact, least)
            if least <= 0 or not (family.level or all(function.logs)):
                return None
            left = surplus(family.flow, function)
            failures = [point for part in parts for point in islice(doubts(part, left), 6)]
            if not failures:
                return function
            found = np.array(failures)
            found = np.vstack([found, *(part.climb(score, part.clip(found)) for part in parts)])
            pool, table = np.vstack([pool, found]), np.vstack([table, rows_at(found)])
        tight = largest(np.nan_to_num((active * best).sum(axis=1), nan=-np.inf), 200 + 5 * len(best))
        active = np.vstack([active[tight], rows_at(found)])
    return None
