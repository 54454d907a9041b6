"""Pseudo-arclength continuation of a curve G(u) = 0 inside a box (Allgower and Georg, 1990)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from trophic.model.system import Array

LARGEST_TURN = 0.12
SMALLEST_STEP = 1e-9
# A step that reverses the orientation has crossed a branch point or jumped to a neighbouring curve.
# Only the first survives shrinking to this length.
CROSSING_STEP = 1e-3
MOST_NODES = 5000


@dataclass(eq=False)
class Landmark:
    """A known place that the curve must pass through exactly, if it passes at all."""

    u: Array
    point: Any = None
    singular: bool = False
    terminal: bool = False
    visited: bool = False


@dataclass(eq=False)
class Node:
    """A place on the curve, with the direction of travel and the sign of det [G'; tangent]."""

    u: Array
    tangent: Array
    orientation: float
    point: Any = None


@dataclass
class Path:
    """The nodes of one curve, and the places where it could not be followed further."""

    nodes: list[Node]
    lost: list[Array]


@dataclass(frozen=True)
class Tracer:
    """Lengths are relative: a change in u counts against `min(|u| + floor, cap)`."""

    equations: Callable[[Array], tuple[Array, Array]]
    lower: Array
    upper: Array
    floor: Array
    cap: Array
    step: float = 0.1
    # How far away a terminal landmark may be for the last step to go straight to it.
    reach: float = 0.1
    stop: Callable[[Array], bool] | None = None

    def scale(self, u: Array) -> Array:
        return np.minimum(abs(u) + self.floor, self.cap)

    def distance(self, u: Array, v: Array) -> float:
        return _norm((u - v) / self.scale(u))

    def correct(self, guess: Array, normal: Array, iterations: int = 7) -> Node | None:
        """Newton's method within the hyperplane through `guess` across the direction `normal`."""
        scale, u, last = self.scale(guess), guess, math.inf
        matrix = np.empty((len(u), len(u)))
        matrix[-1] = normal / scale
        for _ in range(iterations):
            residual, slopes = self.equations(u)
            matrix[:-1] = slopes * scale
            try:
                inverse = np.linalg.inv(matrix)
            except np.linalg.LinAlgError:
                return None
            change = inverse[:, :-1].dot(residual)
            size = _norm(change)
            if not size < 0.6 * last:
                return None
            u, last = u - change * scale, size
            if size < 1e-8:
                tangent = inverse[:, -1]
                return Node(u, tangent * scale / _norm(tangent), np.linalg.slogdet(matrix)[0])
        return None

    def hold(self, guess: Array, index: int, sign: float = 1, iterations: int = 7) -> Node | None:
        """Newton's method with the coordinate at `index` fixed; the tangent moves it by `sign`."""
        node = self.correct(guess, sign * (np.arange(len(guess)) == index), iterations)
        if node:
            node.u[index] = guess[index]
        return node

    def between(self, a: Node, b: Node, fraction: float, *, correct: bool = True) -> Node:
        """The curve at `fraction` of the way from `a` to its neighbour `b`."""
        scale, s = self.scale(a.u), fraction
        chord = b.u - a.u
        ta, tb = (node.tangent * _norm(chord / scale) / _norm(node.tangent / scale) for node in (a, b))
        # Hermite's cubic is all there is beside a branch point, where Newton's method is singular.
        u = a.u + s * s * (3 - 2 * s) * chord + s * (1 - s) * ((1 - s) * ta - s * tb)
        tangent = 6 * s * (1 - s) * chord + (1 - s) * (1 - 3 * s) * ta + s * (3 * s - 2) * tb
        node = self.correct(u, chord) if correct else None
        if node and self.distance(u, node.u) <= 0.05 * _norm(chord / scale) + 1e-12:
            return node
        return Node(u, tangent, a.orientation)

    def locate(
        self, a: Node, b: Node, test: Callable[[Node], float], bracket: tuple[float, float] = (0, 1)
    ) -> Node | None:
        """Where `test` vanishes between two neighbours, or None if it has one sign at both."""
        from scipy.optimize import brentq

        def at(fraction: float) -> Node:
            return self.between(a, b, fraction, correct=a.orientation == b.orientation)

        try:
            return at(brentq(lambda fraction: test(at(fraction)), *bracket, xtol=1e-14, disp=False))
        except ValueError:
            return None

    def insert(self, nodes: list[Node], new: Sequence[tuple[int, Node]]) -> list[Node]:
        """`nodes` with each new node in its place after the one at its index."""

        def order(entry: tuple[int, Node]) -> tuple[int, float]:
            return entry[0], self.distance(nodes[entry[0]].u, entry[1].u)

        return [node for _, node in sorted([*enumerate(nodes), *new], key=order)] if new else nodes

    def trace(self, seed: Landmark, landmarks: Sequence[Landmark]) -> Path | None:
        """The whole curve through `seed`, marking the landmarks it meets. None if the seed is singular."""
        scale, slopes = self.scale(seed.u), self.equations(seed.u)[1]
        if not np.isfinite(slopes).all():
            return None
        tangent = np.linalg.svd(slopes * scale)[2][-1] if len(slopes) else np.ones(1)
        start = self.correct(seed.u, tangent * scale * (1 if tangent[-1] >= 0 else -1))
        if start is None or self.distance(seed.u, start.u) > 1e-5:
            return None
        seed.visited, start.u, start.point = True, seed.u, seed.point
        for other in landmarks:
            if not other.visited and not other.terminal and self.distance(seed.u, other.u) < 1e-9:
                other.visited, start.point = True, start.point or other.point
        ahead = self._follow(start, landmarks)
        if len(ahead.nodes) > 1 and ahead.nodes[-1].u is start.u:
            return ahead
        behind = self._follow(_reversed(start), landmarks)
        return Path([*map(_reversed, behind.nodes[:0:-1]), *ahead.nodes], behind.lost + ahead.lost)

    def _follow(self, start: Node, landmarks: Sequence[Landmark]) -> Path:
        home = Landmark(start.u, start.point)
        marks = [*landmarks, home]
        places = np.array([mark.u for mark in marks])
        terminals = [mark for mark in marks if mark.terminal]
        nodes, here, step = [start], start, self.step / 2
        while step > SMALLEST_STEP and len(nodes) < MOST_NODES:
            scale = self.scale(here.u)
            direction = here.tangent / _norm(here.tangent / scale)
            there, last = self._advance(here, direction, step, terminals)
            if there is here:
                return Path(nodes, [])
            turn = _angle(direction / scale, there.tangent / scale) if there else math.inf
            if there is None or turn > LARGEST_TURN:
                step /= 2
                continue
            passed = self._passed(here, there, marks, places)
            crosses = there.orientation != here.orientation
            if crosses and step > CROSSING_STEP and not any(mark.singular for mark, _ in passed):
                step /= 2
                continue
            for mark, node in passed:
                mark.visited = True
                if mark is home:
                    return Path([*nodes, node], [])
                if mark.point is not None:
                    nodes.append(node)
            if there.point is None and nodes[-1] is not here and self.distance(there.u, nodes[-1].u) < 1e-9:
                there = nodes.pop()
            nodes.append(there)
            if last or self._is_asymptotic(here, there) or (self.stop and self.stop(there.u)):
                return Path(nodes, [])
            here, step = there, min(self.step, step * min(2, 0.7 * LARGEST_TURN / (turn + 1e-9)))
        # A pole on the edge of the box, or the tip of a cusp, can be approached but not reached.
        gaps = [self.distance(here.u, mark.u) for mark in marks if mark.singular]
        gaps += list(np.minimum(here.u - self.lower, self.upper - here.u) / self.scale(here.u))
        return Path(nodes, [] if min(gaps) < 1e-3 else [here.u])

    def _is_asymptotic(self, a: Node, b: Node) -> bool:
        """Whether the last coordinate has crept to within rounding of a bound or of zero, as exp(-x) does."""
        before, after = a.u[-1], b.u[-1]
        tiny = 1e-12 * min(abs(after) + self.floor[-1], self.cap[-1])
        return any(
            abs(after - limit) < tiny <= abs(before - limit) and (after - limit) / (before - limit) > 1e-4
            for limit in (self.lower[-1], self.upper[-1], 0)
        )

    def _advance(
        self, here: Node, direction: Array, step: float, terminals: Sequence[Landmark]
    ) -> tuple[Node | None, bool]:
        """The next node, and whether the curve ends there. `here` itself if it already points outside."""
        scale = self.scale(here.u)
        for mark in terminals:
            chord = (mark.u - here.u) / scale
            near = 0 < _norm(chord) <= min(1.5 * step, self.reach)
            if near and _angle(chord, direction / scale) < LARGEST_TURN / 4:
                # The tangent at the far end of a circular arc.
                tangent = 2 * chord * scale / _norm(chord) - direction
                return Node(mark.u, tangent, here.orientation, mark.point), True
        room = (np.where(direction > 0, self.upper, self.lower) - here.u) / direction
        room[abs(direction) < 1e-12 * scale] = math.inf
        edge = int(room.argmin())
        if room[edge] < 1e-12:
            return here, True
        last = bool(room[edge] <= 1.2 * step)
        guess = here.u + (room[edge] if last else step) * direction
        if last:
            guess[edge] = (self.upper if direction[edge] > 0 else self.lower)[edge]
            there = self.hold(guess, edge, np.sign(direction[edge]))
        else:
            there = self.correct(guess, direction)
        if there is None or _norm((there.u - guess) / scale) > LARGEST_TURN * step:
            return None, False
        inside = np.minimum(np.maximum(there.u, self.lower), self.upper)
        if _norm((inside - there.u) / scale) > 1e-12:
            return None, False
        there.u = inside
        for mark in terminals if last else ():
            if self.distance(there.u, mark.u) < 1e-7:
                there.u, there.point = mark.u, mark.point
        return there, last

    def _passed(
        self, a: Node, b: Node, marks: Sequence[Landmark], places: Array
    ) -> list[tuple[Landmark, Node]]:
        """The landmarks on the curve after `a` and up to `b`, in order."""
        scale = self.scale(a.u)
        chord, offsets = (b.u - a.u) / scale, (places - a.u) / scale
        length = _norm(chord)
        along = offsets.dot(chord) / length**2
        slack = 1e-11 / length
        abreast = [index for index, fraction in enumerate(along.tolist()) if slack < fraction <= 1 + slack]
        passed = []
        for index in sorted(abreast, key=lambda i: along[i]):
            mark = marks[index]
            if mark.terminal or not _norm(offsets[index] - along[index] * chord) < 0.1 * length + 1e-9:
                continue
            node = self.between(a, b, along[index], correct=False)
            if mark.singular:
                met = self.distance(mark.u, node.u) < 0.01 * length
            else:
                drift = (mark.u - node.u) / scale @ chord / length**2
                node = self.correct(node.u + drift * chord * scale, b.u - a.u) or node
                met = self.distance(mark.u, node.u) < 1e-6
            if met:
                passed.append((mark, Node(mark.u, node.tangent, b.orientation, mark.point)))
        return passed

    def separated(self, nodes: list[Node]) -> list[Node]:
        """`nodes` with an ordinary node between any two special ones, to carry the stability there."""
        return self.insert(
            nodes,
            [(i, self.between(a, b, 0.5)) for i, (a, b) in enumerate(pairwise(nodes)) if a.point and b.point],
        )


def _reversed(node: Node) -> Node:
    return Node(node.u, -node.tangent, -node.orientation, node.point)


def _norm(vector: Any) -> float:
    return math.sqrt(vector.dot(vector))


def _angle(u: Array, v: Array) -> float:
    return math.acos(max(-1, min(1, float(u.dot(v)) / (_norm(u) * _norm(v)))))
