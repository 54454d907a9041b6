"""Walking along a branch of cycles by pseudo-arclength continuation (Keller, 1977)."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from trophic.analysis.orbits.shooting import MAX_LEGS, Loop, close_up, extremes, polished
from trophic.errors import SolverError
from trophic.model.system import Array

FIRST_STEP, LONGEST_STEP, SHORTEST_STEP = 0.01, 0.12, 1e-7
# The angle in radians by which the tangent should turn in one step.
TURN = 0.15
MAX_STEPS = 1500
# A shrinking cycle has met a Hopf point at this size, and a fading species the boundary at this share.
VANISHING, FADED = 3e-3, 1e-7
LONGEST_PERIOD = 100


@dataclass(frozen=True, eq=False)
class Station:
    """A cycle on the branch, with the direction of travel and the scales that lengths are measured in."""

    loop: Loop
    tangent: Array
    scales: Array

    @cached_property
    def bounds(self) -> Array:
        """The lowest and highest value of each coordinate."""
        return extremes(self.loop.resolved(128, 1e-3))

    @cached_property
    def spread(self) -> Array:
        """The nodes' offsets from their centre, in scaled units. Its length is the size of the cycle."""
        nodes = self.loop.nodes
        return (nodes - self.loop.shares @ nodes).ravel() / self.scales[:-2]

    def distance_to(self, loop: Loop) -> float:
        """How far `loop` lies ahead, along the tangent."""
        return float(self.tangent @ ((loop.unknowns - self.loop.unknowns) / self.scales**2))

    def ahead(self, length: float, bend: Array | float = 0.0, accuracy: float = 1e-11) -> "Station":
        """The cycle `length` further on. `bend`, the tangent's rate of change, improves the first guess."""
        guess = self.loop.moved(length * (self.tangent + length / 2 * bend))
        reach = max(length, 1e-4)
        loop, tangent = close_up(guess, self.scales, self.tangent, accuracy=accuracy, reach=reach)
        return Station(loop, tangent, self.scales)


@dataclass(frozen=True, eq=False)
class Step:
    """The part of a branch from `start` to `end`, which lies `length` ahead and may be a Hopf point."""

    start: Station
    length: float
    end: Station

    def locate(self, test: Callable[[Loop], float]) -> tuple["Step", "Step"]:
        """This step cut in two where `test`, whose sign differs at its ends, is zero."""
        from scipy.optimize import brentq

        start, reach = self.start, max(self.length, 1e-4)
        known = {0.0: start}
        guesses: list[Loop] = []

        def station(length: float) -> Station:
            # The end guides no guess, as it may be a Hopf point.
            if length == self.length:
                return self.end
            if length not in known:
                nearest = min(known, key=lambda other: abs(other - length))
                near = known[nearest]
                pace = start.tangent @ (near.tangent / start.scales**2)
                guesses.append(near.loop.moved((length - nearest) / pace * near.tangent))
                # With one phase for all, the cycle at a length does not depend on which neighbour led to it.
                found = close_up(guesses[-1], start.scales, start.tangent, reach=reach, anchor=guesses[0])
                known[length] = Station(*found, start.scales)
            return known[length]

        length = brentq(lambda length: test(station(length).loop), 0, self.length, xtol=1e-11)
        middle = station(length)
        return Step(self.start, length, middle), Step(middle, middle.distance_to(self.end.loop), self.end)

    def up_to(self, value: float) -> "Step":
        """The part of this step before the parameter reaches `value`."""
        part = self.locate(lambda loop: loop.value - value)[0]
        loop = replace(part.end.loop, unknowns=np.append(part.end.loop.unknowns[:-1], value))
        return replace(part, end=replace(part.end, loop=loop))


@dataclass
class Walk:
    """The steps taken in one direction, and why they ended."""

    steps: list[Step] = field(default_factory=list)
    ending: str = "stalled"


def walk(start: Station, units: Array, low: float, high: float, *, from_hopf: bool) -> Walk:
    """Follow the branch from `start` until it ends or leaves the range."""
    done, here, length, shortest = Walk(), start, FIRST_STEP, start.loop.period
    bend: Array | float = 0.0
    highest = start.bounds[1]
    while len(done.steps) < MAX_STEPS and length > SHORTEST_STEP:
        size = float(np.linalg.norm(here.spread))
        growth = float(here.spread @ (here.tangent / here.scales)[:-2])
        growth = growth / size if done.steps or not from_hopf else 0.0
        if growth < -0.5 and size < VANISHING and done.steps:
            return Walk([*done.steps, _into_hopf(done.steps[-1], size / -growth)], "hopf")
        if growth < 0:
            length = min(length, 0.7 * size / -growth)
        try:
            step, turn = _advance(here, length, bend, low, high)
        except SolverError:
            length, bend = length / 3, 0.0
            continue
        if step is None:
            return Walk(done.steps, "range")
        if not from_hopf and len(done.steps) > 3 and (closing := _back_at(start, done.steps[0], step)):
            return Walk([*done.steps, closing], "closed")
        if len(step.end.loop.shares) == MAX_LEGS or abs(step.end.loop.floquet[0] - 1) > 1e-2:
            # The multipliers can be trusted no further, as happens once a cycle all but touches a saddle.
            return Walk(done.steps, "period" if _lingers(here.loop, shortest) else "stalled")
        done.steps.append(step)
        there, loop = step.end, step.end.loop
        shortest, highest = min(shortest, loop.period), np.maximum(highest, there.bounds[1])
        depth = np.where(loop.chart.logged, highest - there.bounds[1], 0.0)
        if loop.value in (low, high):
            return Walk(done.steps, "range")
        if depth.max() > -np.log(FADED) and abs(there.tangent[-1]) < 1e-4 * (high - low):
            return Walk(done.steps, "boundary")
        settled = abs(there.tangent[-1] / there.scales[-1]) < 1e-6 * abs(there.tangent[-2])
        if loop.period > LONGEST_PERIOD * shortest or (settled and _lingers(loop, shortest)):
            return Walk(done.steps, "period")
        # Larger units for a logarithm that swings or sinks far keep the number of steps small.
        scaled = np.maximum(units, np.maximum(np.ptp(there.bounds, axis=0) / 4, depth))
        loop, tangent = loop.refined(scaled, there.tangent)
        scales = loop.scales(scaled, start.scales[-1])
        norm = np.linalg.norm(tangent / scales)
        bend = (tangent - here.tangent) / (length * norm**2) if loop is there.loop else 0.0
        here = Station(loop, tangent / norm, scales)
        length = min(LONGEST_STEP, length * min(2.0, TURN / max(turn, 1e-9)))
    return done


def _advance(
    here: Station, length: float, bend: Array | float, low: float, high: float
) -> tuple[Step | None, float]:
    """One step, cut short at the range's end, and how far the tangent turned. None if already at that end."""
    value, slope = here.loop.value, here.tangent[-1]
    bound = high if slope > 0 else low
    if value == bound and slope:
        return None, 0.0
    if slope and (bound - value) / slope < length:
        # Aim at the bound itself, as the equations may make no sense beyond it.
        length = (bound - value) / slope
        unknowns = np.append((here.loop.unknowns + length * here.tangent)[:-1], bound)
        loop, tangent = close_up(replace(here.loop, unknowns=unknowns), here.scales, reach=max(length, 1e-6))
        loop.unknowns[-1] = bound
        there = Station(loop, tangent * np.sign(slope), here.scales)
        length = here.distance_to(loop)
    else:
        # A small cycle's multiplier differs from 1 by its squared size, which a loose solution would blur.
        size = max(float(np.linalg.norm(here.spread)), length)
        there = here.ahead(length, bend, accuracy=min(1e-7, max(1e-12, 1e-4 * size**3)))
    turn = float(np.linalg.norm((there.tangent - here.tangent) / here.scales))
    if turn > 3 * TURN:
        raise SolverError("the step may have jumped to another branch")
    step = Step(here, length, there)
    if not low <= there.loop.value <= high:
        bound = min(max(there.loop.value, low), high)
        return (None if value == bound else step.up_to(bound)), turn
    return step, turn


def _into_hopf(last: Step, length: float) -> Step:
    """The last step of a shrinking cycle. Its centre, period and parameter are linear in the squared size."""
    near, far = last.end, last.start
    a, b = (np.sum(np.ptp(station.bounds, axis=0) ** 2) for station in (near, far))
    near_centre, far_centre = (np.append(s.bounds.mean(axis=0), s.loop.unknowns[-2:]) for s in (near, far))
    point = near_centre + (near_centre - far_centre) * a / (b - a)
    unknowns = np.append(np.tile(point[:-2], len(near.loop.shares)), point[-2:])
    return Step(near, length, replace(near, loop=replace(near.loop, unknowns=unknowns)))


def _back_at(start: Station, first: Step, step: Step) -> Step | None:
    """The part of `step` that closes the branch, if it passes through `start` again."""
    value = start.loop.value
    before, after = step.start.loop.value - value, step.end.loop.value - value
    if before * after >= 0 or after * (first.end.loop.value - value) < 0:
        return None
    part = step.up_to(value)
    same = np.allclose(part.end.bounds, start.bounds, rtol=1e-4, atol=1e-4)
    return part if same and np.isclose(part.end.loop.period, start.loop.period, rtol=1e-6) else None


def _lingers(loop: Loop, shortest: float) -> bool:
    """Whether the period has grown long because the cycle almost stops, as it does when nearly homoclinic."""
    if loop.period < 2 * shortest:
        return False
    points = loop.sampled(256)
    speeds = np.linalg.norm(loop.chart.velocity(points, loop.value) / loop.chart.units(points), axis=1)
    return bool(speeds.min() < 1e-3 * speeds.max())


def at_value(step: Step, value: float) -> Loop:
    """The cycle within `step` at this parameter value, to full accuracy."""
    loop = step.up_to(value).end.loop
    try:
        return polished(loop, reach=1e-6)
    except SolverError:
        # At a fold the parameter does not determine the cycle, but arclength has done so already.
        return loop
