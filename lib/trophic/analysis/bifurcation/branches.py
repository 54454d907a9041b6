"""Follow every branch of one face through its special points."""

from collections.abc import Iterator, Sequence

import numpy as np

from trophic.analysis.bifurcation.certify import Zero
from trophic.analysis.bifurcation.classify import hopf_point, invasion_point, is_stable, singular_point
from trophic.analysis.bifurcation.continuation import Landmark, Tracer
from trophic.analysis.bifurcation.detect import detect
from trophic.analysis.bifurcation.results import Branch, Point
from trophic.analysis.bifurcation.seeds import parameter_floor
from trophic.analysis.face_equations import Face
from trophic.numerics import Array
from trophic.numerics.continuation import Node
from trophic.numerics.scaling import row_sizes

# A branch that grows to this multiple of its usual size is taken to be on its way to infinity.
ESCAPE = 1e6
# Test functions are only sampled, so a search takes shorter steps than a drawing needs, unless it is one
# of many.
STEP, SEARCH_STEP, QUICK_STEP = 0.1, 0.05, 0.16
# A level line whose points are known is crossed in strides of this many steps, and filled in afterwards.
# Even a quick stride is shorter than 1, so that it cannot skip orders of magnitude.
STRIDE = 5
BRANCHING = ("transcritical", "pitchfork", "degenerate")


def box(face: Face, places: Sequence[Array], low: Array, high: Array) -> tuple[Array, Array, Array, Array]:
    """A tracer's `lower`, `upper`, `floor` and `cap`, from the sizes of some known `places`."""
    sizes = np.abs(np.array(places).reshape(len(places), face.size + len(low))[:, : face.size])
    usual = np.array(
        [
            np.median(column[known]) if (known := column > 1e-9 * typical).any() else typical
            for column, typical in zip(sizes.T, face.units, strict=True)
        ]
    )
    populations = face.family.model.populations
    largest = np.maximum(ESCAPE * usual, 10 * sizes.max(axis=0, initial=0))
    return (
        np.append(0 * largest if populations else -largest, low),
        np.append(largest, high),
        np.append(usual * (0.1 if populations else 0.5), list(map(parameter_floor, low, high))),
        np.append(np.full(face.size, np.inf), (high - low) / 4),
    )


def _filled(places: Array, parts: int) -> Array:
    """`places`, with the straight line from each to the next cut into equal `parts`."""
    between = np.linspace(places[:-1], places[1:], parts, endpoint=False, axis=1)
    return np.vstack([*between, places[-1]])


class Survey:
    """The branches and points of a face. `zeros` are its certified points, or None to search for them.

    `entries` are the invasions of smaller faces at which its branches may end. `level` says that
    the parameter does not occur in the face's equations.
    """

    def __init__(
        self,
        face: Face,
        span: tuple[float, float],
        seeds: Sequence[Array],
        zeros: Sequence[Zero] | None,
        entries: Sequence[Point],
        *,
        quick: bool,
        level: bool,
    ) -> None:
        self.face = face
        self.searching = zeros is None
        self._stride = STRIDE if level and not self.searching else 1
        self.branches: list[Branch] = []
        self.points: list[Point] = []
        self.lost: list[float] = []
        self._positive = np.append(np.full(face.size, face.family.model.populations), False)
        ends = [np.append(point.state[list(face.present)], point.value) for point in entries]
        known = [*seeds, *(zero.u for zero in zeros or ()), *ends]
        step = QUICK_STEP if quick else SEARCH_STEP if self.searching else STEP
        self.tracer = Tracer(
            face.equations,
            *box(face, known, np.array(span[:1]), np.array(span[1:])),
            longest_step=step * self._stride,
            # A search must sample its tests right up to the end of a branch.
            reach=1e-3 if self.searching else STEP,
        )
        self.landmarks = [Landmark(u) for u in seeds]
        self.landmarks += [Landmark(u, p, terminal=True) for u, p in zip(ends, entries, strict=True)]
        for zero in zeros or ():
            self._record(zero)
        if self.searching:
            for u, point in zip(ends, entries, strict=True):
                self.landmarks += self._entering(u, point)
        # The list grows while a search finds branch points.
        for seed in self.landmarks:
            if not (seed.visited or seed.terminal or seed.singular):
                self._follow(seed)

    def _record(self, zero: Zero) -> Point | None:
        """The point at `zero`, if it is one. It becomes a landmark, unless another branch has found it."""
        face = self.face
        if zero.test == "singular":
            for mark in self.landmarks:
                if mark.singular and self.tracer.distance(mark.u, zero.u) <= (1e-6 if self.searching else 0):
                    return mark.point
            point: Point | None = singular_point(face, zero.u, self.tracer.scale_at(zero.u))
        elif zero.test == "hopf":
            point = hopf_point(face, zero.u, zero.block, zero.omega)
        else:
            point = invasion_point(face, zero.u, zero.block)
        if point:
            singular = zero.test == "singular" and point.kind in BRANCHING
            self.points.append(point)
            self.landmarks.append(Landmark(zero.u, point, singular=singular, visited=self.searching))
        return point

    def _follow(self, seed: Landmark) -> None:
        path = self.tracer.trace(seed, self.landmarks)
        if path is None or len(path.nodes) < 2:
            return
        self.lost += [float(u[-1]) for u in path.lost]
        nodes = self.tracer.separated(self._with_points(path.nodes) if self.searching else path.nodes)
        places = _filled(np.array([node.u for node in nodes]), self._stride)
        special = np.zeros(len(places), dtype=bool)
        special[:: self._stride] = [node.point is not None for node in nodes]
        self.branches.append(
            Branch(
                self.face.names,
                places[:, -1],
                self.face.state(places),
                is_stable(self.face.eigenvalues(places)) & ~special,
                tuple(dict.fromkeys(node.point for node in nodes if node.point)),
            )
        )

    def _with_points(self, nodes: list[Node]) -> list[Node]:
        found = []
        for index, node, zero in list(detect(self.face, self.tracer, nodes)):
            neighbours = [n for n in nodes[index : index + 2] if n.point in self.points]
            if any(self.tracer.distance(n.u, node.u) < 1e-6 for n in neighbours):
                continue
            node.u[abs(node.u) < 1e-12 * self.tracer.scale_at(node.u) * ~self._positive] = 0
            node.point = self._record(zero)
            if node.point:
                found.append((index, node))
                if zero.test == "singular" and node.point.kind in BRANCHING:
                    self.landmarks += self._crossing(node)
        return self.tracer.insert(nodes, found)

    def _entering(self, u: Array, point: Point) -> Iterator[Landmark]:
        """A seed just inside the face, on the branch that an invasion starts."""
        invaders = np.isin([*self.face.names, ""], point.invaders)
        offset = 0.01 * self.tracer.scale_at(u) * invaders
        yield from self._seed(self.tracer.correct(u + offset, offset * (invaders.cumsum() == 1)))

    def _crossing(self, node: Node) -> Iterator[Landmark]:
        """A seed on each side of a branch point, on the other branch."""
        scale = self.tracer.scale_at(node.u)
        here, beside = (self.face.equations(u)[1] * scale for u in (node.u, node.u + 0.01 * node.tangent))
        # A row may vanish at the point itself, so its size is also taken a step away.
        slopes = here / row_sizes(np.hstack([here, 100 * (beside - here)]))
        if not np.isfinite(matrix := np.vstack([slopes, node.tangent / scale])).all():
            return
        across = np.linalg.svd(matrix)[2][-1]
        for offset in (0.01 * across * scale, -0.01 * across * scale):
            yield from self._seed(self.tracer.correct(node.u + offset, offset, 12))

    def _seed(self, node: Node | None) -> Iterator[Landmark]:
        if node and (self.tracer.lower < node.u).all() and (node.u < self.tracer.upper).all():
            yield Landmark(node.u, visited=any(self._lies_on(branch, node.u) for branch in self.branches))

    def _lies_on(self, branch: Branch, u: Array) -> bool:
        places = np.column_stack([branch.states[:, list(self.face.present)], branch.values])
        offsets = (places - u) / self.tracer.scale_at(u)
        chords = np.diff(offsets, axis=0)
        lengths = np.linalg.norm(chords, axis=1)
        along = np.nan_to_num(-(offsets[:-1] * chords).sum(axis=1) / lengths**2).clip(0, 1)
        return bool((np.linalg.norm(offsets[:-1] + along[:, None] * chords, axis=1) < 0.03 * lengths).any())
