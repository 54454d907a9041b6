"""Hopf, fold and transcritical curves in two parameters, and the regions between them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from trophic.analysis.bifurcation.classify import is_stable
from trophic.analysis.bifurcation.curves import Corner, Curve, Locus
from trophic.analysis.bifurcation.diagram import Span, faces_of, read_span, search_points
from trophic.analysis.bifurcation.regions import ABSENT, STABLE, UNSTABLE, shade
from trophic.analysis.bifurcation.results import Point
from trophic.analysis.bifurcation.seeds import exact_equilibria, searched_seeds
from trophic.analysis.face_equations import Face, Indices
from trophic.analysis.totals import Total, remark, totals
from trophic.errors import InputError, SolverError
from trophic.model.model import Model
from trophic.model.spelling import Number
from trophic.model.system import Array
from trophic.model.wording import number
from trophic.numerics.algebra import NotRational, TooHard

# Where the box is cut, each way, in search of points to start from. Its edges may be poles.
CUTS = (0.002, 0.473, 0.998)


@dataclass(frozen=True, eq=False, repr=False)
class ParameterMap:
    """Curves of special points in a box of two parameters. They come from a search.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    parameters, ranges : tuple
        The two names, and the range of each.
    curves : tuple of Curve
        All that were found.
    hopf, folds, transcritical : tuple of Curve
        Those of one kind.
    points : tuple of Corner
        The cusps, Bogdanov-Takens points and generalised Hopf points.
    interior : ParameterMap
        Only the curves that concern equilibria with every species present.
    coexistence : ndarray of str
        On an even grid of cells, with the first parameter along the first axis: "stable" if some equilibrium
        with every species is stable, "unstable" if none is, and "absent" if none exists.
    notes : tuple of str
        Anything that could not be followed.
    totals : tuple of Total
        What the equations conserve. The result is for that level set.
    """

    model: Model
    parameters: tuple[str, str]
    ranges: tuple[Span, Span]
    curves: tuple[Curve, ...]
    coexistence: NDArray[np.str_]
    notes: tuple[str, ...] = ()
    totals: tuple[Total, ...] = ()

    @property
    def points(self) -> tuple[Corner, ...]:
        """The points of codimension two."""
        return tuple(point for curve in self.curves for point in curve.points)

    @property
    def hopf(self) -> tuple[Curve, ...]:
        """The Hopf curves."""
        return tuple(curve for curve in self.curves if curve.kind == "hopf")

    @property
    def folds(self) -> tuple[Curve, ...]:
        """The fold curves."""
        return tuple(curve for curve in self.curves if curve.kind == "fold")

    @property
    def transcritical(self) -> tuple[Curve, ...]:
        """The curves on which an absent species can begin to invade."""
        return tuple(curve for curve in self.curves if curve.kind == "transcritical")

    @property
    def interior(self) -> "ParameterMap":
        """Only the curves that concern equilibria with every species present."""
        return replace(self, curves=tuple(curve for curve in self.curves if curve.touches_interior))

    def __repr__(self) -> str:
        counts = f"{len(self.hopf)} Hopf, {len(self.folds)} fold, {len(self.transcritical)} transcritical"
        lines = [f"Curves in {' and '.join(self.parameters)}, by search: {counts}.", *self.notes]
        lines += [remark(self.totals)] * bool(self.totals)
        places = [dict(zip(self.parameters, point.values, strict=True)) for point in self.points]
        lines += [f"  {p.kind} at {number(at)}" for p, at in zip(self.points, places, strict=True)]
        return "\n".join(lines)


def bifurcation_curves(model: Model, ranges: Mapping[str, Sequence[Number] | None]) -> ParameterMap:
    """Find the Hopf, fold and transcritical curves in a box of two parameters.

    Parameters
    ----------
    model : Model
        The equations and their values. `Model.tied` makes one parameter of several.
    ranges : mapping
        A finite `(low, high)` for each of two parameters. None stands for the range in the model file.

    Returns
    -------
    ParameterMap
        With the `curves`, their `points` of codimension two, and where there is `coexistence`.

    Notes
    -----
    This is a search. Cuts through the box give starting points, and pseudo-arclength continuation follows
    each to the edge of the box or the orthant, or to a Bogdanov-Takens point (Kuznetsov, Elements of Applied
    Bifurcation Theory, section 10.3).

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }''')
    >>> plane = tr.bifurcation_curves(model, {"K": (2, 5), "d": (0.4, 0.6)})
    >>> K, d = plane.hopf[0].values.T
    >>> np.allclose(K, (1 + d) / (1 - d))
    True
    """
    if not isinstance(ranges, Mapping) or len({model.parameter(name) for name in ranges}) != 2:
        raise InputError('give ranges for two parameters, such as {"K": (1, 20), "m": (0, 2)}')
    spans = {model.parameter(n).name: read_span(model, model.parameter(n).name, r) for n, r in ranges.items()}
    if not all(math.isfinite(end) for span in spans.values() for end in span):
        raise InputError("the ranges of a two-parameter map must be finite")
    return _bifurcation_curves(model, tuple(spans), tuple(spans.values()))


@lru_cache(maxsize=16)
@np.errstate(all="ignore")
def _bifurcation_curves(model: Model, names: tuple[str, str], spans: tuple[Span, Span]) -> ParameterMap:
    plane = _Plane(model, names, spans)
    own = (np.array([model.parameters[name] for name in names]) - plane.low) / plane.width
    plane.cut([*((share, share) for share in CUTS), (own[0], own[1])])
    coexistence, contrary = shade(plane.walls(), plane.status)
    if contrary:
        plane.cut(contrary[:: 1 + len(contrary) // 4])
        coexistence, contrary = shade(plane.walls(), plane.status)
    notes = sorted(plane.notes)
    for lost in (place for locus in plane.loci.values() for place in locus.lost):
        notes.append(f"A curve could not be followed past {number(dict(zip(names, lost, strict=True)))}.")
    if contrary:
        notes.append("Coexistence changes across no curve that was found, so some shading is coarse.")
    return ParameterMap(
        model, names, spans, plane.curves(), coexistence, tuple(notes), totals(model, keep=names)
    )


class _Plane:
    """The loci found so far. A share is a position in the box, from 0 to 1 each way."""

    def __init__(self, model: Model, names: tuple[str, str], spans: tuple[Span, Span]) -> None:
        self.model, self.names, self.spans = model, names, spans
        self.low, self.high = np.array(spans).T
        self.width = self.high - self.low
        self.faces = {face.names: (face, equations) for face, equations in faces_of(model, names, *spans)}
        self.loci: dict[tuple[tuple[str, ...], str, Indices], Locus] = {}
        self.notes: set[str] = set()
        self.status = cache(self._status)

    def curves(self) -> tuple[Curve, ...]:
        return tuple(curve for key in sorted(self.loci) for curve in self.loci[key].curves)

    def walls(self) -> list[Array]:
        return [(curve.values - self.low) / self.width for curve in self.curves() if curve.touches_interior]

    def cut(self, shares: Iterable[tuple[float, float]]) -> None:
        """Search along both lines through each share, and follow the curves that cross them."""
        seeds = defaultdict(list)
        for held, share in sorted({(held, pair[held]) for pair in shares for held in (0, 1)}):
            for point in self._points(held, share) if 0 < share < 1 else ():
                if point.present not in self.faces:
                    continue
                face = self.faces[point.present][0]
                u = np.array([*point.state[list(face.present)], *map(point.model.parameters.get, self.names)])
                if (block := _block(face, point, u)) is None:
                    self.notes.add("Branch points other than invasions are not followed.")
                else:
                    seeds[face.names, point.kind, block].append(u)
        for (names, kind, block), places in seeds.items():
            locus = Locus(self.faces[names][0], kind, block, self.low, self.high)
            self.loci.setdefault((names, kind, block), locus).extend(places)

    def _value(self, axis: int, share: float) -> float:
        """Rounded, since elimination is quicker with short numbers."""
        return round(float(self.low[axis] + share * self.width[axis]), 6 - int(math.log10(self.width[axis])))

    def _points(self, held: int, share: float) -> tuple[Point, ...]:
        names = self.names
        model = self.model.with_values({names[held]: self._value(held, share)})
        try:
            return search_points(model, names[1 - held], self.spans[1 - held])
        except SolverError:  # the cut lies on a pole
            return ()

    def _status(self, *share: float) -> str:
        if self.model.variables not in self.faces:
            return ABSENT
        face, equations = self.faces[self.model.variables]
        values = [self._value(axis, part) for axis, part in enumerate(share)]
        try:
            places = exact_equilibria(face, equations, values)
        except (NotRational, TooHard):
            places = searched_seeds(face, np.array(values), np.array(values), 32)
        if not places:
            return ABSENT
        return STABLE if is_stable(face.eigenvalues(np.array(places))).any() else UNSTABLE


def _block(face: Face, point: Point, u: Array) -> Indices | None:
    """The block of the Jacobian in which the point's eigenvalue crosses, or None if it cannot be followed."""
    if point.invaders and point.speed:
        return tuple(map(point.model.index, point.invaders))
    if point.omega:
        crossing = 1j * point.omega
        return min(face.rotating_blocks, key=lambda block: abs(face.eigenvalues(u, block) - crossing).min())
    return face.present if point.kind == "fold" else None
