"""Following a curve of equilibria inside a box, through the landmarks that are known to lie on it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from trophic.numerics import Array
from trophic.numerics.continuation import Continuation, Node, Stalled, angle, correct, norm
from trophic.numerics.scaling import is_singular, row_sizes

# A step that reverses the orientation has crossed a branch point or jumped to a neighbouring curve.
# Only the first survives shrinking to this length.
CROSSING_STEP = 1e-3


@dataclass(eq=False)
class Landmark:
    """A known place that the curve must pass through exactly, if it passes at all."""

    u: Array
    point: Any = None
    singular: bool = False
    terminal: bool = False
    visited: bool = False


@dataclass
class Path:
    """The nodes of one curve, and the places where it could not be followed further."""

    nodes: list[Node]
    lost: list[Array]


@dataclass
class Tracer(Continuation[Node]):
    """Lengths are relative: a change in u counts against `min(|u| + floor, cap)`."""

    equations: Callable[[Array], tuple[Array, Array]]
    lower: Array
    upper: Array
    floor: Array
    cap: Array
    longest_step: float = 0.1
    # How far away a terminal landmark may be for the last step to go straight to it.
    reach: float = 0.1
    stop: Callable[[Array], bool] | None = None

    def __post_init__(self) -> None:
        self.first_step, self.shortest_step, self.most_steps = self.longest_step / 2, 1e-9, 5000
        self.usual_turn, self.largest_turn = 0.084, 0.12
        self._marks: list[Landmark] = []
        self._places = np.empty(0)

    def scale_at(self, u: Array) -> Array:
        return np.minimum(abs(u) + self.floor, self.cap)

    def scale(self, node: Node) -> Array:
        return self.scale_at(node.u)

    def box(self, node: Node) -> tuple[Array, Array]:
        return self.lower, self.upper

    def distance(self, u: Array, v: Array) -> float:
        return norm((u - v) / self.scale_at(u))

    def correct(self, guess: Array, normal: Array, iterations: int = 7) -> Node | None:
        """The node across the direction `normal` from `guess`."""
        return correct(self.equations, guess, normal, self.scale_at(guess), iterations=iterations)

    def solve(self, near: Node, guess: Array, normal: Array, step: float | None) -> Node | None:
        return self.correct(guess, normal)

    def slopes(self, u: Array) -> Array:
        """The derivatives of the equations, with rows and columns free of units."""
        slopes = self.equations(u)[1] * self.scale_at(u)
        return slopes / row_sizes(slopes)

    def between(self, a: Node, b: Node, fraction: float) -> Node:
        u, tangent = self.interpolated(a, b, fraction)
        # Hermite's cubic is all there is beside a branch point, where Newton's method is singular.
        node = self.correct(u, b.u - a.u) if a.orientation == b.orientation else None
        if node and self.distance(u, node.u) <= 0.05 * self.distance(a.u, b.u) + 1e-12:
            return node
        return Node(u, tangent, a.orientation)

    def insert(self, nodes: list[Node], new: Sequence[tuple[int, Node]]) -> list[Node]:
        """`nodes` with each new node in its place after the one at its index."""

        def order(entry: tuple[int, Node]) -> tuple[int, float]:
            return entry[0], self.distance(nodes[entry[0]].u, entry[1].u)

        return [node for _, node in sorted([*enumerate(nodes), *new], key=order)] if new else nodes

    def separated(self, nodes: list[Node]) -> list[Node]:
        """`nodes` with an ordinary node between any two special ones, to carry the stability there."""
        return self.insert(
            nodes,
            [(i, self.between(a, b, 0.5)) for i, (a, b) in enumerate(pairwise(nodes)) if a.point and b.point],
        )

    def trace(self, seed: Landmark, landmarks: Sequence[Landmark]) -> Path | None:
        """The whole curve through `seed`, marking the landmarks it meets. None if the seed is singular."""
        slopes = self.slopes(seed.u)
        # On a surface of solutions, rounding alone would choose the way.
        if not np.isfinite(slopes).all() or is_singular(slopes, 1e-13):
            return None
        tangent = np.linalg.svd(slopes)[2][-1] if len(slopes) else np.ones(1)
        start = self.correct(seed.u, tangent * self.scale_at(seed.u) * (1 if tangent[-1] >= 0 else -1))
        if start is None or self.distance(seed.u, start.u) > 1e-5:
            return None
        seed.visited, start.u, start.point = True, seed.u, seed.point
        for other in landmarks:
            if not other.visited and not other.terminal and self.distance(seed.u, other.u) < 1e-9:
                other.visited, start.point = True, start.point or other.point
        self._marks = [*landmarks, Landmark(start.u, start.point)]
        self._places = np.array([mark.u for mark in self._marks])
        ahead = self._one_way(start)
        if len(ahead.nodes) > 1 and ahead.nodes[-1].u is start.u:
            return ahead
        behind = self._one_way(_reversed(start))
        return Path([*map(_reversed, behind.nodes[:0:-1]), *ahead.nodes], behind.lost + ahead.lost)

    def _one_way(self, start: Node) -> Path:
        nodes, home = [start], self._marks[-1]
        try:
            for here, there in self.follow(start):
                count = len(nodes)
                for mark, node in self._passed(here, there):
                    mark.visited = True
                    if mark is home:
                        return Path([*nodes, node], [])
                    if mark.point is not None:
                        nodes.append(node)
                if there.point or len(nodes) == count or self.distance(there.u, nodes[-1].u) >= 1e-9:
                    nodes.append(there)
                if self._is_asymptotic(here, there) or (self.stop and self.stop(there.u)):
                    break
        except Stalled:
            # A pole on the edge of the box, or the tip of a cusp, can be approached but not reached.
            u = nodes[-1].u
            gaps = [self.distance(u, mark.u) for mark in self._marks if mark.singular]
            gaps += list(np.minimum(u - self.lower, self.upper - u) / self.scale_at(u))
            return Path(nodes, [] if min(gaps) < 1e-3 else [u])
        return Path(nodes, [])

    def accepts(self, here: Node, there: Node, step: float) -> bool:
        if there.orientation == here.orientation or step <= CROSSING_STEP:
            return True
        return any(mark.singular for mark, _ in self._passed(here, there))

    def advance(
        self, here: Node, direction: Array, bend: Array | float, step: float
    ) -> tuple[Node | None, bool]:
        scale, terminals = self.scale(here), [mark for mark in self._marks if mark.terminal]
        for mark in terminals:
            chord = (mark.u - here.u) / scale
            near = 0 < norm(chord) <= min(1.5 * step, self.reach)
            if near and angle(chord, direction / scale) < self.largest_turn / 4:
                # The tangent at the far end of a circular arc.
                tangent = 2 * chord * scale / norm(chord) - direction
                return Node(mark.u, tangent, here.orientation, mark.point), True
        there, last = super().advance(here, direction, bend, step)
        for mark in terminals if last and there is not here else ():
            if there and self.distance(there.u, mark.u) < 1e-7:
                there.u, there.point = mark.u, mark.point
        return there, last

    def _is_asymptotic(self, a: Node, b: Node) -> bool:
        """Whether the last coordinate has crept to within rounding of a bound or of zero, as exp(-x) does."""
        before, after = a.u[-1], b.u[-1]
        tiny = 1e-12 * min(abs(after) + self.floor[-1], self.cap[-1])
        return any(
            abs(after - limit) < tiny <= abs(before - limit) and (after - limit) / (before - limit) > 1e-4
            for limit in (self.lower[-1], self.upper[-1], 0)
        )

    def _passed(self, a: Node, b: Node) -> list[tuple[Landmark, Node]]:
        """The landmarks on the curve after `a` and up to `b`, in order."""
        scale = self.scale(a)
        chord, offsets = (b.u - a.u) / scale, (self._places - a.u) / scale
        length = norm(chord) or math.inf
        along = offsets.dot(chord) / length**2
        slack = 1e-11 / length
        abreast = [index for index, fraction in enumerate(along.tolist()) if slack < fraction <= 1 + slack]
        passed = []
        for index in sorted(abreast, key=lambda i: along[i]):
            mark = self._marks[index]
            if mark.terminal or not norm(offsets[index] - along[index] * chord) < 0.1 * length + 1e-9:
                continue
            node = Node(*self.interpolated(a, b, along[index]))
            if mark.singular:
                met = self.distance(mark.u, node.u) < 0.01 * length
            else:
                drift = (mark.u - node.u) / scale @ chord / length**2
                node = self.correct(node.u + drift * chord * scale, b.u - a.u) or node
                met = self.distance(mark.u, node.u) < 1e-6
            if met:
                passed.append((mark, Node(mark.u, node.tangent, b.orientation, mark.point)))
        return passed


def _reversed(node: Node) -> Node:
    return Node(node.u, -node.tangent, -node.orientation, node.point)
