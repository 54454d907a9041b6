"""Follow special points in two parameters, as zeros of the equilibrium equations and one test function."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from trophic.analysis.bifurcation.branches import box
from trophic.analysis.bifurcation.classify import (
    frequency,
    lyapunov_coefficient,
    others_stable,
    squared_frequency,
)
from trophic.analysis.bifurcation.continuation import Landmark, Tracer
from trophic.analysis.bifurcation.detect import zeros_along
from trophic.analysis.face_equations import Face, Indices
from trophic.model.system import Array
from trophic.numerics.continuation import Node
from trophic.numerics.matrices import additive_compound, submatrix


@dataclass(frozen=True, eq=False)
class Corner:
    """A point of codimension two.

    Attributes
    ----------
    kind : {"bogdanov-takens", "generalised-hopf", "cusp"}
        A Hopf curve ends at the first, and l1 changes sign at the second.
    values : (float, float)
        The two parameters.
    state : ndarray
        The equilibrium.
    present : tuple of str
        The species that are not zero.
    """

    kind: str
    values: tuple[float, float]
    state: Array
    present: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Curve:
    """A curve of special points in two parameters.

    Attributes
    ----------
    kind : {"hopf", "fold", "transcritical"}
        The kind of its points.
    present, invaders : tuple of str
        The species that are not zero, and those that can invade on one side.
    values, states : ndarray
        Both parameters, and the equilibrium, in each row.
    others_stable : ndarray of bool
        Where the other eigenvalues are stable, so that crossing the curve changes stability.
    omega, l1 : ndarray or None
        Along a Hopf curve, the angular frequency and the first Lyapunov coefficient. l1 is NaN at a
        Bogdanov-Takens point.
    points : tuple of Corner
        Its points of codimension two.
    """

    kind: str
    present: tuple[str, ...]
    invaders: tuple[str, ...]
    values: Array = field(repr=False)
    states: Array = field(repr=False)
    others_stable: NDArray[np.bool_] = field(repr=False)
    omega: Array | None = field(repr=False)
    l1: Array | None = field(repr=False)
    points: tuple[Corner, ...]

    @property
    def touches_interior(self) -> bool:
        """Whether equilibria with every species present lie on this curve or end in it."""
        return len(self.present) + len(self.invaders) == self.states.shape[1]


class Locus:
    """The points of one `kind`, for one block of the Jacobian on one face."""

    def __init__(self, face: Face, kind: str, block: Indices, low: Array, high: Array) -> None:
        self.face, self.kind, self.block = face, kind, block
        self.low, self.high = low, high
        self.curves: list[Curve] = []
        self.lost: list[Array] = []
        self._seeds: list[Array] = []

    def extend(self, seeds: Sequence[Array]) -> None:
        """Take more `seeds`, and follow every curve through them or the earlier ones."""
        self._seeds += seeds
        self._tracer = Tracer(
            self._equations,
            *box(self.face, self._seeds, self.low, self.high),
            stop=(lambda u: self._squared_frequency(u) <= 0) if self.kind == "hopf" else None,
        )
        landmarks = [Landmark(u) for u in self._seeds]
        self.curves, self.lost = [], []
        for seed in landmarks:
            if not seed.visited and (path := self._tracer.trace(seed, landmarks)) and len(path.nodes) > 1:
                self.curves.append(self._curve(path.nodes))
                self.lost += [u[-2:] for u in path.lost]

    def test(self, u: Array, table: Array) -> Array:
        """A smooth function that vanishes on the locus."""
        if self.kind == "fold":
            return np.linalg.det(self.face.equations_in(table)[1][..., :-2])
        jacobian = submatrix(self.face.jacobian(u, table), self.block)
        return np.linalg.det(additive_compound(jacobian) if self.kind == "hopf" else jacobian)

    def _equations(self, u: Array) -> tuple[Array, Array]:
        # Differences in the last row slow Newton's method a little, and do not move its answer.
        steps = 1e-6 * self._tracer.scale_at(u)
        places = np.vstack([u, u + np.diag(steps), u - np.diag(steps)])
        table = self.face.table(places)
        tests = self.test(places, table)
        residual, slopes = self.face.equations_in(table[0])
        gradient = (tests[1 : len(u) + 1] - tests[len(u) + 1 :]) / (2 * steps)
        return np.append(residual, tests[0]), np.vstack([slopes, gradient])

    def _squared_frequency(self, u: Array) -> float:
        return squared_frequency(self.face.eigenvalues(u, self.block))

    def _l1(self, node: Node) -> float:
        omega = frequency(self.face, node.u, self.block)
        return lyapunov_coefficient(self.face, node.u, self.block, omega) if omega else np.nan

    def _curve(self, nodes: list[Node]) -> Curve:
        omega = l1 = None
        if self.kind == "hopf":
            nodes = self._up_to_double_zeros(nodes)
            known = {node: np.nan if node.point else self._l1(node) for node in nodes}
            changes = list(zeros_along(self._tracer, nodes, np.array([*known.values()]), self._l1))
            nodes = self._tracer.insert(nodes, [(i, self._mark(n, "generalised-hopf")) for i, n in changes])
            l1 = np.array([known.get(node, 0.0) for node in nodes])
            omega = np.array([frequency(self.face, node.u, self.block) for node in nodes])
        elif self.kind == "fold":
            nodes = self._tracer.insert(nodes, list(self._cusps(nodes)))
        places, names = np.array([node.u for node in nodes]), self.face.model.variables
        invaders = tuple(names[i] for i in self.block) if self.kind == "transcritical" else ()
        corners = tuple(node.point for node in nodes if node.point)
        critical = [(0,)] * len(nodes) if omega is None else [(1j * w, -1j * w) for w in omega]
        stable = np.array(list(map(others_stable, self.face.eigenvalues(places), critical)))
        values, states = places[:, -2:], self.face.state(places)
        return Curve(self.kind, self.face.names, invaders, values, states, stable, omega, l1, corners)

    def _up_to_double_zeros(self, nodes: list[Node]) -> list[Node]:
        """The Hopf curve without the neutral saddles that continue it past a Bogdanov-Takens point."""
        nodes = list(nodes)
        for end, pair in ((0, slice(2)), (-1, slice(-2, None))):
            if self._squared_frequency(nodes[end].u) <= 0:
                a, b = nodes[pair]
                if node := self._tracer.locate(a, b, lambda node: self._squared_frequency(node.u)):
                    nodes[end] = self._mark(node, "bogdanov-takens")
        return nodes

    def _cusps(self, nodes: list[Node]) -> Iterator[tuple[int, Node]]:
        """Where the fold curve turns on its heel in the plane of the parameters."""
        headings = np.array([node.tangent[-2:] for node in nodes]) / (self.high - self.low)
        for index in np.flatnonzero((headings[:-1] * headings[1:]).sum(axis=1) < 0).tolist():
            onward = partial(_progress, headings[index] / (self.high - self.low))
            node = self._tracer.locate(nodes[index], nodes[index + 1], onward)
            # A tight bend reverses the heading too, but keeps moving sideways.
            if node and abs(node.tangent / self._tracer.scale_at(node.u))[-2:].max() < 1e-6:
                yield index, self._mark(node, "cusp")

    def _mark(self, node: Node, kind: str) -> Node:
        values = float(node.u[-2]), float(node.u[-1])
        node.point = Corner(kind, values, self.face.state(node.u), self.face.names)
        return node


def _progress(heading: Array, node: Node) -> float:
    return float(node.tangent[-2:] @ heading)
