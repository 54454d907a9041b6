"""Whole certificates for populations: an absorbing set, a falling function and, where needed, a basin."""

from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from trophic.analysis.equilibria import Equilibrium, equilibria
from trophic.analysis.persistence.absorbing import absorbing_set
from trophic.analysis.persistence.basin import local_basin
from trophic.analysis.persistence.candidates import Family, falling_function, useful_ratios
from trophic.analysis.persistence.certificate import Certificate, Function, Growth
from trophic.analysis.persistence.flow import Flow, Unproved, scale_at
from trophic.analysis.persistence.region import Region, population
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.numerics.algebra.bernstein import Excused, Sides
from trophic.numerics.algebra.rational import to_flint

SAMPLES = 6000
STRIP = Fraction(1, 2**20)
# The degrees that are tried, by the number of variables.
DEGREES = {1: (2, 4), 2: (2, 3, 4, 6, 8), 3: (2, 3, 4, 5, 6), 4: (2, 3, 4)}


def absorbed(model: Model, target: Equilibrium | None) -> tuple[Region, tuple[Growth, ...]]:
    """An absorbing set, in units that put each population of `target` at 1 or 0."""
    state = target.state if target else np.zeros(len(model.variables))
    region, growth = _absorbed(model, tuple(scale_at(model, state)))
    return region.renewed(), growth


@lru_cache(maxsize=16)
def _absorbed(model: Model, scale: tuple[Fraction, ...]) -> tuple[Region, tuple[Growth, ...]]:
    return absorbing_set(Flow(model, scale))


def attracting(target: Equilibrium) -> Certificate:
    """A certificate that `target` attracts every positive orbit."""
    region, growth = absorbed(target.model, target)
    flow = region.flow
    centre = tuple(Fraction(name in target.present) for name in flow.model.variables)
    basin = local_basin(flow, centre, target)
    pool = _shuffled(region.sample(SAMPLES), region.clip(around(centre, SAMPLES // 3)), _rests(region))
    in_core = cube(centre, basin.core)
    ratios = useful_ratios(region, centre)
    for degree in DEGREES[flow.size]:
        family = Family(flow, centre, degree, level=True, ratios=ratios)
        function = falling_function(
            family, [region], pool, lambda part, left: part.violations(left, in_core), float(basin.core)
        )
        if function:
            return certificate("global stability", flow, function, growth, region.bounds, basin=basin)
    raise Unproved(f"no Lyapunov function was found up to degree {DEGREES[flow.size][-1]}")


def repelling(region: Region, growth: tuple[Growth, ...]) -> Certificate:
    """A certificate that the boundary of the orthant repels every positive orbit."""
    flow, centre = region.flow, (Fraction(1),) * region.flow.size
    open_sides = [i for i, side in enumerate(region.box[0]) if side <= to_flint(STRIP)]
    strips = [region.within(population(flow.size, i), STRIP) for i in open_sides]
    if not strips:
        function = Function(centre, centre, (), (), Fraction(1))
        return certificate("permanence", flow, function, growth, region.bounds, strip=STRIP)
    rests = _rests(region)
    pool = _shuffled(*(strip.clip(np.vstack([region.sample(SAMPLES // 4), rests])) for strip in strips))
    ratios = useful_ratios(region, centre)
    for degree in (0, 1, *DEGREES[flow.size]):
        family = Family(flow, centre, degree, level=False, ratios=ratios)
        if found := falling_function(family, strips, pool, Region.violations):
            return certificate("permanence", flow, found, growth, region.bounds, strip=STRIP)
    raise Unproved("no function was found that falls all along the boundary")


def certificate(
    claim: Any, flow: Flow, function: Function, growth: Any, bounds: Any, **parts: Any
) -> Certificate:
    """The parts of a proof, with the equations that they are for."""
    rates = tuple(map(str, flow.written))
    return Certificate(claim, flow.model.variables, rates, flow.scale, growth, bounds, function, **parts)


def cube(centre: tuple[Fraction, ...], radius: Fraction) -> Excused:
    """The test of whether a box lies within `radius` of `centre`."""
    sides = [(to_flint(c - radius), to_flint(c + radius)) for c in centre]

    def holds(low: Sides, high: Sides) -> bool:
        return all(a <= c and d is not None and d <= b for (a, b), c, d in zip(sides, low, high, strict=True))

    return holds


def around(centre: tuple[Fraction, ...], count: int) -> Array:
    """Seeded points at distances from 1/512 to 1/2."""
    random = np.random.default_rng(1)
    steps = np.ldexp(random.uniform(-1, 1, (count, len(centre))), random.integers(-9, 0, (count, 1)))
    # An absent population enters V' linearly, so it competes with the square of the other distances.
    middle = np.array(centre, dtype=float)
    return middle + np.where(middle > 0, steps, np.ldexp(abs(steps), random.integers(-12, 1, steps.shape)))


def _rests(region: Region) -> Array:
    """The boundary equilibria, where only the logarithms can make V fall."""
    flow = region.flow
    states = [point.state for point in equilibria(flow.model) if not point.state.all()]
    return region.clip(np.reshape(states, (-1, flow.size)) / np.array(flow.scale, dtype=float))


def _shuffled(*samples: Array) -> Array:
    return np.random.default_rng(0).permutation(np.vstack(samples))
