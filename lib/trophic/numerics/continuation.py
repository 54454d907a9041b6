"""Pseudo-arclength continuation of a curve G(u) = 0 (Keller, 1977; Allgower and Georg, 1990).

Every length is relative: a change in `u` counts against its `scale`, so no step depends on units.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from trophic.errors import SolverError
from trophic.numerics import Array
from trophic.numerics.scaling import row_sizes


class Stalled(SolverError):
    """A curve could be followed no further."""


@dataclass(eq=False)
class Node:
    """A place on a curve, with the direction of travel and the sign of det [G'; tangent]."""

    u: Array
    tangent: Array
    orientation: float = 1.0
    point: Any = None


N = TypeVar("N", bound=Node)


def correct(
    equations: Callable[[Array], tuple[Array, Array]],
    guess: Array,
    normal: Array,
    scale: Array,
    *,
    accuracy: float = 1e-8,
    iterations: int = 7,
    contraction: float = 0.6,
    reach: float = math.inf,
    noisy: bool = False,
) -> Node | None:
    """Newton's method within the hyperplane through `guess` across the direction `normal`.

    Each step must be below `reach`, and below `contraction` times the last. With `noisy` equations, steps
    may stop shrinking short of `accuracy`. This is apart from `newton`, whose care for many starts at once
    makes a correction four times slower on the diagram of `make bench`. It also gives the tangent.
    """
    u, last = guess, math.inf
    matrix, sides = np.empty((len(u), len(u))), np.zeros((len(u), 2))
    matrix[-1], sides[-1, 1] = normal / scale / norm(normal / scale), 1.0
    for _ in range(iterations):
        residual, slopes = equations(u)
        slopes = slopes * scale
        sizes = row_sizes(slopes)
        matrix[:-1], sides[:-1, 0] = slopes / sizes, residual / sizes[:, 0]
        try:
            change, tangent = np.linalg.solve(matrix, sides).T
        except np.linalg.LinAlgError:
            return None
        length = norm(change)
        u = u - change * scale
        at_floor = noisy and last / 4 < length < 1e-6 and abs(sides[:, 0]).max() < 1e-10
        if length < accuracy or at_floor:
            return Node(u, tangent * scale / norm(tangent), np.linalg.slogdet(matrix)[0])
        if not length < min(reach, contraction * last):
            return None
        last = length
    return None


class Continuation(ABC, Generic[N]):
    """Predictor, corrector and step control. A subclass says what the curve is, and where it may run."""

    first_step: float
    longest_step: float
    shortest_step: float
    # The angles in radians by which the tangent should turn in one step, and may at the most.
    usual_turn: float
    largest_turn: float
    most_steps: int

    @abstractmethod
    def scale(self, node: N) -> Array:
        """The size of each unknown near `node`."""

    @abstractmethod
    def box(self, node: N) -> tuple[Array, Array]:
        """The least and the greatest value of each unknown."""

    @abstractmethod
    def solve(self, near: N, guess: Array, normal: Array, step: float | None) -> N | None:
        """The node across `normal` from `guess`, which is a `step` from `near`; None for full accuracy."""

    def allowed(self, here: N, step: float) -> float:
        """The step to try from `here`, given the one that the curvature suggests."""
        return step

    def accepts(self, here: N, there: N, step: float) -> bool:
        """Whether a step that converged and did not turn too far may stand."""
        return True

    def adapted(self, node: N) -> N:
        """`node` as the next step should begin with it, perhaps with more unknowns."""
        return node

    def follow(self, start: N) -> Iterator[tuple[N, N]]:
        """Both ends of each step, until the curve leaves the box. Raises `Stalled` if it cannot go on."""
        here, step, taken = start, self.first_step, 0
        bend: Array | float = 0.0
        while (step := self.allowed(here, step)) > self.shortest_step and taken < self.most_steps:
            scale = self.scale(here)
            direction = here.tangent / norm(here.tangent / scale)
            there, last = self.advance(here, direction, bend, step)
            if there is here:
                return
            turn = angle(direction / scale, there.tangent / scale) if there else math.inf
            if there is None or not turn <= self.largest_turn or not self.accepts(here, there, step):
                step, bend = step / 2, 0.0
                continue
            yield here, there
            if last:
                return
            here, taken = self.adapted(there), taken + 1
            if len(here.u) == len(direction):
                stretch = norm(there.tangent / scale) / norm(here.tangent / self.scale(here))
                bend = (there.tangent / norm(there.tangent / scale) - direction) * stretch**2 / step
            else:
                bend = 0.0
            step = min(self.longest_step, step * min(2, self.usual_turn / (turn + 1e-9)))
        raise Stalled("the curve could be followed no further")

    def advance(self, here: N, direction: Array, bend: Array | float, step: float) -> tuple[N | None, bool]:
        """The next node, and whether the curve ends there. `here` itself if it already points outside."""
        scale, (lower, upper) = self.scale(here), self.box(here)
        walls = np.where(direction > 0, upper, lower)
        room = np.where(abs(direction) < 1e-12 * scale, math.inf, (walls - here.u) / direction)
        edge = int(room.argmin())
        if room[edge] < 1e-12:
            return here, True
        # Aim at a wall itself, as the equations may make no sense beyond it.
        if last := bool(room[edge] <= 1.2 * step):
            guess = here.u + room[edge] * direction
            guess[edge] = walls[edge]
            there = self.solve(here, guess, direction * (np.arange(len(guess)) == edge), None)
        else:
            guess = here.u + step * (direction + step / 2 * bend)
            there = self.solve(here, guess, direction, step)
        if there is None or norm((there.u - guess) / scale) > self.largest_turn * step:
            return None, False
        if last:
            there.u[edge] = walls[edge]
        inside = np.minimum(np.maximum(there.u, lower), upper)
        if (outside := abs(inside - there.u) > 1e-12 * scale).any():
            return (here, True) if (here.u == inside)[outside].all() else (None, False)
        there.u[:] = inside
        return there, last

    def interpolated(self, a: N, b: N, fraction: float) -> tuple[Array, Array]:
        """The place and the tangent at `fraction` of the way between neighbours, by Hermite's cubic."""
        scale, s, chord = self.scale(a), fraction, b.u - a.u
        ta, tb = (node.tangent * norm(chord / scale) / norm(node.tangent / scale) for node in (a, b))
        u = a.u + s * s * (3 - 2 * s) * chord + s * (1 - s) * ((1 - s) * ta - s * tb)
        return u, 6 * s * (1 - s) * chord + (1 - s) * (1 - 3 * s) * ta + s * (3 * s - 2) * tb

    @abstractmethod
    def between(self, a: N, b: N, fraction: float) -> N:
        """The node at `fraction` of the way from `a` to its neighbour `b`."""

    def locate(
        self,
        a: N,
        b: N,
        test: Callable[[N], float],
        bracket: tuple[float, float] = (0, 1),
        xtol: float = 1e-14,
    ) -> N | None:
        """Where `test` vanishes between two neighbours, or None if it has one sign at both."""
        from scipy.optimize import brentq

        known: dict[float, N] = {}

        def at(fraction: float) -> N:
            if fraction not in known:
                known[fraction] = self.between(a, b, fraction)
            return known[fraction]

        try:
            return at(brentq(lambda fraction: test(at(fraction)), *bracket, xtol=xtol, disp=False))
        except ValueError:
            return None


def norm(vector: Array) -> float:
    """The Euclidean length, without the overhead of `numpy.linalg.norm`."""
    return math.sqrt(vector.dot(vector))


def angle(u: Array, v: Array) -> float:
    """The angle between two vectors, in radians."""
    return math.acos(max(-1, min(1, float(u.dot(v)) / (norm(u) * norm(v) or 1.0))))
