"""Walking along a branch of cycles, and telling how it ends."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from trophic.analysis.orbits.shooting import MAX_LEGS, Loop, extremes, polished, solve_periodic_orbit
from trophic.errors import SolverError
from trophic.numerics import Array
from trophic.numerics.continuation import Continuation, Node, norm

# A shrinking cycle has met a Hopf point at this size, and a fading species the boundary at this share.
VANISHING, FADED = 3e-3, 1e-7
LONGEST_PERIOD = 100


class CycleNode(Node):
    """A cycle on the branch, with the direction of travel and the scales that lengths are measured in."""

    def __init__(self, loop: Loop, tangent: Array, scales: Array, samples: int = 128) -> None:
        super().__init__(loop.unknowns, tangent / norm(tangent / scales))
        self.loop, self.scales, self.samples = loop, scales, samples

    @cached_property
    def bounds(self) -> Array:
        """The lowest and highest value of each coordinate."""
        points = self.loop.resolved(self.samples, 1e-3)
        # The next cycle will need about as many.
        self.samples = len(points)
        return extremes(points)

    @cached_property
    def size(self) -> float:
        """How far the nodes are from their centre, in scaled units."""
        return norm(self._spread)

    @property
    def growth(self) -> float:
        """The rate at which `size` changes along the branch."""
        return (
            float(self._spread @ (self.tangent / self.scales)[:-2] / self.size) if self.size > 1e-9 else 0.0
        )

    @property
    def slope(self) -> float:
        """The rate at which the parameter changes along the branch, in scaled units."""
        return float(self.tangent[-1] / self.scales[-1])

    @property
    def settled(self) -> bool:
        """Whether the period changes while the parameter all but stands still."""
        return bool(abs(self.slope) < 1e-6 * abs(self.tangent[-2]))

    @cached_property
    def _spread(self) -> Array:
        nodes = self.loop.nodes
        return (nodes - self.loop.shares @ nodes).ravel() / self.scales[:-2]


class CycleContinuation(Continuation[CycleNode]):
    """Multiple shooting as a curve to follow, with a mesh and units that adapt to the cycle."""

    first_step, longest_step, shortest_step, most_steps = 0.01, 0.12, 1e-7, 1500
    usual_turn, largest_turn = 0.15, 0.45

    def __init__(self, start: CycleNode, units: Array, low: float, high: float) -> None:
        self.units, self.low, self.high = units, low, high
        self._highest = start.bounds[1]

    def scale(self, node: CycleNode) -> Array:
        return node.scales

    def box(self, node: CycleNode) -> tuple[Array, Array]:
        upper = np.full(len(node.u), np.inf)
        return np.append(-upper[1:], self.low), np.append(upper[1:], self.high)

    def solve(self, near: CycleNode, guess: Array, normal: Array, step: float | None) -> CycleNode | None:
        # A small cycle's multiplier differs from 1 by its squared size, which a loose solution would blur.
        accuracy = 1e-11 if step is None else min(1e-7, max(1e-12, 1e-4 * max(near.size, step) ** 3))
        loop, reach = (
            Loop(near.loop.chart, guess, near.loop.shares),
            max(norm((guess - near.u) / near.scales), 1e-4),
        )
        try:
            return CycleNode(
                *solve_periodic_orbit(loop, near.scales, normal, accuracy, reach), near.scales, near.samples
            )
        except SolverError:
            return None

    def between(self, a: CycleNode, b: CycleNode, fraction: float) -> CycleNode:
        # An end may be a Hopf point, which is no solution.
        if fraction in (0, 1):
            return b if fraction else a
        if node := self.solve(a, self.interpolated(a, b, fraction)[0], b.u - a.u, None):
            return node
        raise SolverError("Newton's method found no periodic orbit between two others")

    def allowed(self, here: CycleNode, step: float) -> float:
        """A shrinking cycle must not step through its centre."""
        return min(step, 0.7 * here.size / -here.growth) if here.growth < 0 else step

    def depth(self, node: CycleNode) -> Array:
        """How far the logarithm of each population's peak is below its highest on the branch."""
        self._highest = np.maximum(self._highest, node.bounds[1])
        return np.where(node.loop.chart.logged, self._highest - node.bounds[1], 0.0)

    def adapted(self, node: CycleNode) -> CycleNode:
        # Larger units for a logarithm that swings or sinks far keep the number of steps small.
        units = np.maximum(self.units, np.maximum(np.ptp(node.bounds, axis=0) / 4, self.depth(node)))
        loop, tangent = node.loop.thinned(units, node.tangent)
        loop, tangent = loop.refined(units, tangent)
        scales = loop.scales(units, node.scales[-1])
        # A new mesh has a new phase condition, which the tangent must meet, or no step would seem straight.
        shift = np.append(loop.velocities, [0.0, 0.0]) / scales
        tangent = tangent - scales * shift * (shift @ (tangent / scales)) / (shift @ shift)
        onward = CycleNode(loop, tangent, scales, node.samples)
        onward.bounds = node.bounds
        return onward


@dataclass(frozen=True, eq=False)
class Step:
    """The part of a branch from `start` to `end`, either of which may be a Hopf point."""

    curve: CycleContinuation
    start: CycleNode
    end: CycleNode

    def cut(self, test: Callable[[Loop], float]) -> tuple["Step", "Step"]:
        """This step in two, where `test`, whose sign differs at its ends, is zero."""
        middle = self.curve.locate(self.start, self.end, lambda node: test(node.loop), xtol=1e-9)
        if middle is None:
            raise SolverError("a test function does not vanish between two cycles")
        return replace(self, end=middle), replace(self, start=middle)

    def up_to(self, value: float) -> "Step":
        """The part of this step before the parameter reaches `value`."""
        end = self.cut(lambda loop: loop.value - value)[0].end
        loop = replace(end.loop, unknowns=np.append(end.u[:-1], value))
        return replace(self, end=CycleNode(loop, end.tangent, end.scales))

    def at(self, value: float) -> Loop:
        """The cycle within this step at this parameter value, to full accuracy."""
        loop = self.up_to(value).end.loop
        try:
            return polished(loop, reach=1e-6)
        except SolverError:
            # At a fold the parameter does not determine the cycle, but arclength has done so already.
            return loop

    @property
    def reshaping(self) -> float:
        """The relative change in the cycle's extremes over that in its period; infinite unless that grows.

        It tends to zero on the way to a homoclinic or heteroclinic loop, but not along a canard.
        """
        before, after = (self.start.loop.chart.decode(node.bounds) for node in (self.start, self.end))
        moved = abs(after - before) / np.maximum(np.ptp(after, axis=0), 1e-6 * abs(after).max(axis=0))
        longer = self.end.u[-2] - self.start.u[-2]
        return float(np.nan_to_num(moved).max() / longer) if longer > 0 else np.inf


@dataclass
class Walk:
    """The steps taken in one direction, and why they ended."""

    steps: list[Step] = field(default_factory=list)
    ending: str = "range"

    def stall(self) -> "Walk":
        """End here, for want of a way on. That is to be expected once a cycle all but touches a saddle."""
        # A slow variable may still be adjusting, long after the parameter has stopped.
        lingering = any(step.reshaping < (0.5 if step.end.settled else 0.1) for step in self.steps[-3:])
        self.ending = "period" if lingering and self.lengthening > 1.5 else "stalled"
        return self

    @property
    def lengthening(self) -> float:
        """The last period over the shortest."""
        return self.steps[-1].end.loop.period / min(step.start.loop.period for step in self.steps)


def walk(start: CycleNode, units: Array, low: float, high: float, *, from_hopf: bool) -> Walk:
    """Follow the branch from `start` until it ends or leaves the range."""
    curve, done = CycleContinuation(start, units, low, high), Walk()
    try:
        for here, there in curve.follow(start):
            step = Step(curve, here, there)
            if not from_hopf and len(done.steps) > 3 and (closing := _back_at(start, done.steps[0], step)):
                return Walk([*done.steps, closing], "closed")
            if len(there.loop.shares) == MAX_LEGS or there.loop.floquet.vague:
                return done.stall()
            done.steps.append(step)
            if there.loop.value in (low, high):
                break
            if there.growth < -0.5 and there.size < VANISHING:
                return Walk([*done.steps, _into_hopf(step)], "hopf")
            if curve.depth(there).max() > -np.log(FADED) and abs(there.tangent[-1]) < 1e-4 * (high - low):
                return Walk(done.steps, "boundary")
            settled = there.settled
            if (settled and step.reshaping < 1e-3) or done.lengthening > LONGEST_PERIOD ** (1 + settled):
                return Walk(done.steps, "period")
    except SolverError:
        return done.stall()
    return done


def _into_hopf(last: Step) -> Step:
    """The last step of a shrinking cycle. Its centre, period and parameter are linear in the squared size."""
    near, far = last.end, last.start
    units = near.loop.chart.units(near.bounds)
    a, b = (np.sum((np.ptp(node.bounds, axis=0) / units) ** 2) for node in (near, far))
    near_centre, far_centre = (np.append(node.bounds.mean(axis=0), node.u[-2:]) for node in (near, far))
    point = near_centre + (near_centre - far_centre) * a / (b - a)
    unknowns = np.append(np.tile(point[:-2], len(near.loop.shares)), point[-2:])
    tangent = np.append(near.tangent[:-2], [0.0, 0.0])
    return Step(last.curve, near, CycleNode(replace(near.loop, unknowns=unknowns), tangent, near.scales))


def _back_at(start: CycleNode, first: Step, step: Step) -> Step | None:
    """The part of `step` that closes the branch, if it passes through `start` again."""
    value = start.loop.value
    before, after = step.start.loop.value - value, step.end.loop.value - value
    if before * after >= 0 or after * (first.end.loop.value - value) < 0:
        return None
    part = step.up_to(value)
    same = (abs(part.end.bounds - start.bounds) < 1e-4 * (step.curve.units + abs(start.bounds))).all()
    return part if same and abs(part.end.u[-2] - start.u[-2]) < 1e-6 else None
