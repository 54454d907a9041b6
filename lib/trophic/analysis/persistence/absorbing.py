"""A polytope that every positive orbit enters and keeps to, and the proof that orbits last for ever."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from trophic.analysis.persistence.certificate import Growth, Quantity
from trophic.analysis.persistence.flow import Flow, Unproved, rounded
from trophic.analysis.persistence.linear_programme import minimise, normalised
from trophic.analysis.persistence.region import FAR, Region, largest, population, total
from trophic.model.system import Array
from trophic.numerics.algebra.bernstein import Sides
from trophic.numerics.algebra.budget import TooHard
from trophic.numerics.algebra.rational import Ratio, to_flint

PASSES = 3
# A new bound must be below this share of the old one.
GAIN = 0.8
# A floor below this is of no use, and neither is a ceiling.
LOWEST = 1 / 64
# The work that one bound may take.
WORK = 1.5e5


def absorbing_set(flow: Flow) -> tuple[Region, tuple[Growth, ...]]:
    """A bounded region that absorbs every positive orbit, from comparison bounds and weighted totals."""
    flow.require_no_pole()
    region = Region(flow)
    for _ in range(PASSES):
        before = region
        for index in range(flow.size):
            region = _tightened(region, population(flow.size, index), index) or region
        for index in range(flow.size):
            if region.extent[1][index] > 4:
                attempts = (_tightened(region, each, index) for each in _totals(region, index))
                region = next(filter(None, attempts), region)
        for index in range(flow.size):
            region = _tightened(region, population(flow.size, index, -1), index) or region
        if region is before:
            break
    if None in region.box[1]:
        raise Unproved(f"no bound on {flow.model.variables[region.box[1].index(None)]} was found")
    return region, _lasting(region)


def _exact(flow: Flow, quantity: Quantity) -> Ratio:
    terms = zip(quantity.weights, flow.gens, strict=True)
    return sum((flow.ratio(w) * flow.ratio(x) ** quantity.power for w, x in terms), flow.ratio(0))


def _peak(region: Region, quantity: Quantity) -> float:
    """About the largest value of the quantity at which it does not fall."""
    weights = np.array(quantity.weights, dtype=float)

    def score(points: Array) -> Array:
        rising = quantity.power * (region.flow(points) * weights).sum(axis=1) >= 0
        return np.where(rising, ((points if quantity.power > 0 else 1 / points) * weights).sum(axis=1), 0)

    points = region.sample(1500)
    return float(score(region.climb(score, points[largest(score(points), 12)], 8)).max())


def _tightened(region: Region, quantity: Quantity, index: int) -> Region | None:
    """The region with a proved bound on `quantity`, if that much improves the bound on population `index`."""
    flow, (low, high) = region.flow, region.extent
    old = min(high[index], FAR / 16) if quantity.power > 0 else min(1 / low[index], 1 / LOWEST)
    peak, margin = max(_peak(region, quantity), 16 * LOWEST), flow.pace / 2**30
    fall = -flow.along(_exact(flow, quantity)) - flow.ratio(margin)
    for room in (1.1, 1.4, 3, 10):
        if (limit := rounded(peak * room, 2)) > GAIN * old:
            break
        if _holds(_beyond(region, quantity, limit), fall, quantity, limit):
            return region.within(quantity, limit, margin)
    return None


def _beyond(region: Region, quantity: Quantity, limit: Fraction) -> Region:
    """A region that holds the part where quantity ≥ limit."""
    if len(quantity.members) > 1:
        return region
    return region.within(Quantity(quantity.weights, 1 if quantity.power < 0 else -1), 1 / limit)


def _holds(
    region: Region, function: Ratio, quantity: Quantity | None = None, limit: Fraction = Fraction(0)
) -> bool:
    """Whether `function` ≥ 0 is proved, with little work, but for where the total is below `limit`."""
    weights = list(map(to_flint, quantity.weights)) if quantity and quantity.power > 0 else []

    def below(low: Sides, high: Sides) -> bool:
        finite = all(side is not None for w, side in zip(weights, high, strict=True) if w)
        return finite and bool(total(weights, high) < to_flint(limit))

    budget = region.flow.budget
    kept = max(budget.left - WORK, 0)
    budget.left -= kept
    try:
        return not any(region.violations(function, below if weights else None))
    except TooHard:
        return False
    finally:
        budget.left += kept


def _totals(region: Region, index: int) -> Iterator[Quantity]:
    """Totals W with W' ≤ λ (M − W) on samples, for a few rates λ. Those with the least M come first."""
    flow, points = region.flow, region.sample(300)
    rates = flow(points) / float(flow.pace)
    ranges = [(1, 1) if i == index else (0, 1e6) for i in range(flow.size)]
    found = set()
    for rate in (1, 1 / 8, 1 / 64, 1 / 4096):
        # A gain must be outweighed, not just cancelled, so that rounding the weights does no harm.
        rows = np.column_stack([rates + abs(rates) / 100 + rate * points, np.full(len(points), -rate)])
        best = minimise([1e-3] * flow.size + [1], normalised(rows), [*ranges, (0, None)])
        if best is not None:
            found.add(tuple(rounded(w, 3) if w > 1e-9 else Fraction(0) for w in best[:-1]))
    totals = [Quantity(weights, 1) for weights in sorted(found) if sum(map(bool, weights)) > 1]
    yield from sorted(totals, key=lambda quantity: _peak(region, quantity))


def _lasting(region: Region) -> tuple[Growth, ...]:
    """Show that no population reaches infinity or zero in finite time, by Gronwall's inequality."""
    flow = region.flow
    waiting = [bound.quantity for bound in region.bounds if bound.quantity.power > 0]
    waiting += [population(flow.size, index, -1) for index in range(flow.size)]
    shown: list[Growth] = []
    missing = {(index, power) for index in range(flow.size) for power in (1, -1)}
    for quantity in waiting * flow.size:
        covered = {(index, quantity.power) for index in quantity.members}
        if covered & missing and (growth := _growth(flow, quantity, shown)):
            shown.append(growth)
            missing -= covered
    if missing:
        index, power = min(missing)
        fate = "blow up" if power > 0 else "reach zero"
        raise Unproved(f"{flow.model.variables[index]} may {fate} in finite time")
    return tuple(shown)


def _growth(flow: Flow, quantity: Quantity, earlier: list[Growth]) -> Growth | None:
    one, size = flow.ratio(1), _exact(flow, quantity)
    gauge = sum((_exact(flow, each.quantity) for each in earlier), one)
    for exponent, bits in ((0, 12), (1, 20), (3, 40)):
        rate = flow.pace * 2**bits
        allowance = flow.ratio(rate) * (one + size) * (gauge**exponent if exponent else one)
        if _holds(Region(flow), allowance - flow.along(size)):
            return Growth(quantity, rate, exponent)
    return None
