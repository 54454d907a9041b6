"""Equilibrium branches and their special points in one parameter."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
import sympy

from trophic.analysis.bifurcation.branches import Survey
from trophic.analysis.bifurcation.certify import Degenerate, Eliminator, Zero
from trophic.analysis.bifurcation.results import Branch, Diagram, Point
from trophic.analysis.bifurcation.seeds import branch_seeds, is_level, searched_seeds
from trophic.analysis.equilibria import MAX_SPECIES
from trophic.analysis.face_equations import Face
from trophic.analysis.faces import face_equations, faces
from trophic.analysis.totals import totals
from trophic.errors import InputError, SolverError
from trophic.model.arguments import read_range
from trophic.model.model import Model
from trophic.model.spelling import Number
from trophic.model.system import Array
from trophic.model.wording import number
from trophic.numerics.algebra import Budget, NotRational, TooHard
from trophic.numerics.algebra.polynomials import plain_sign
from trophic.numerics.algebra.rational import Field

# With more variables than this there are too many faces to be thorough on each.
FEW_VARIABLES = 5
REASONS: dict[type, str] = {
    NotRational: "the model is not rational",
    TooHard: "exact elimination would take too long",
}

Span = tuple[float, float]
Problems = Sequence[tuple[Face, list[sympy.Expr]]]
Certified = Sequence[list[Zero] | None]


def bifurcations(model: Model, name: str, span: Sequence[Number] | None = None, /) -> Diagram:
    """Find the branches of equilibria in one parameter, with their folds, branch points and Hopf points.

    Parameters
    ----------
    model : Model
        Of up to 10 species. No starting guess is needed.
    name : str
        The parameter that varies.
    span : (float, float), optional
        Its open range. An end may be infinite, and branches are then followed to well past the last point. By
        default, the range in the model file.

    Returns
    -------
    Diagram
        With `branches`, `points` and `complete`. Where the equations conserve totals, it is for the level set
        of the start.

    Notes
    -----
    On each face of a rational model exact elimination finds the points, and pseudo-arclength continuation
    joins them. Elsewhere test functions are followed along the branches, and `complete` is false. The first
    Lyapunov coefficient follows Kuznetsov, Elements of Applied Bifurcation Theory, section 5.4.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }''')
    >>> tr.bifurcations(model, "K", (0, 5)).points
    (transcritical point (invasion by y) at K = 1, supercritical Hopf point at K = 3)
    """
    name = model.parameter(name).name
    return _bifurcations(model, name, read_span(model, name, span))


def read_span(model: Model, name: str, span: Sequence[Number] | None) -> Span:
    """A checked range of the parameter `name`."""
    if span is None and (span := model.ranges.get(name)) is None:
        raise InputError(f"give a range (low, high) for {name}; the model file has none")
    return read_range(name, span, infinite=True)


def faces_of(model: Model, names: tuple[str, ...], *spans: Span) -> Iterator[tuple[Face, list[sympy.Expr]]]:
    """Each face that may hold equilibria, smallest first, with its exact equations."""
    if model.populations and len(model.variables) > MAX_SPECIES:
        raise InputError(
            f"branches are followed for at most {MAX_SPECIES} species, as faces double with each"
        )
    positive = [model.parameter(name) for name, (low, _) in zip(names, spans, strict=True) if low >= 0]
    field = Field([*(model.system.variables if model.populations else ()), *positive], Budget())
    for present in faces(model):
        face = Face(model, present, names)
        equations = face_equations(face.family.model, present, names)
        if equations is not None and not any(_has_one_sign(equation, field) for equation in equations):
            yield face, equations


def _has_one_sign(equation: sympy.Expr, field: Field) -> bool:
    """Whether `equation` plainly cannot vanish while the symbols of `field` are positive."""
    try:
        return bool(plain_sign(field(equation).top))
    except SolverError:  # not rational in those symbols, or too large to expand
        return False


@lru_cache(maxsize=64)
@np.errstate(all="ignore")
def _bifurcations(model: Model, name: str, span: Span) -> Diagram:
    problems = list(faces_of(model, (name,), span))
    certified, troughs, obstacle = _certify(problems, span)
    drawn = _finite(span, model.parameters[name], certified)
    notes = [f"The list comes from a search, because {obstacle}."] if obstacle else []
    if obstacle and drawn != span:
        notes.append(f"The search ran from {number(drawn[0])} to {number(drawn[1])}.")
    branches, points, lost = _survey(
        problems, certified, troughs, drawn, quick=len(model.variables) > FEW_VARIABLES
    )
    notes += [f"A branch could not be followed past {name} = {number(value, 3)}." for value in lost]
    conserved = totals(model, keep=(name,))
    return Diagram(model, name, span, branches, points, not notes, tuple(dict.fromkeys(notes)), conserved)


def search_points(model: Model, name: str, span: Span) -> tuple[Point, ...]:
    """The special points that test functions find, with no attempt at proof."""
    problems = list(faces_of(model, (name,), span))
    return _survey(problems, [None] * len(problems), {}, span, quick=True)[1]


def _survey(
    problems: Problems, certified: Certified, troughs: Mapping[Face, list[Array]], span: Span, *, quick: bool
) -> tuple[tuple[Branch, ...], tuple[Point, ...], list[float]]:
    branches: list[Branch] = []
    points: list[Point] = []
    lost: list[float] = []
    for (face, equations), zeros in zip(problems, certified, strict=True):
        entries = [p for p in points if p.invaders and {*p.present, *p.invaders} == set(face.names)]
        seeds = _seeds(face, equations, span, zeros, entries, quick)
        seeds += [u for u in troughs.get(face, ()) if span[0] < u[-1] < span[1]]
        survey = Survey(face, span, seeds, zeros, entries, quick=quick, level=is_level(face, equations))
        branches += survey.branches
        points += survey.points
        lost += survey.lost
    points.sort(key=lambda point: (float(f"{point.value:.12g}"), len(point.present)))
    return tuple(branches), tuple(points), lost


def _certify(problems: Problems, span: Span) -> tuple[Certified, dict[Face, list[Array]], str]:
    """Each face's zeros (None where elimination fails), more seeds, and what stood in the way."""
    certified: dict[Face, list[Zero]] = {}
    troughs, obstacles = {}, []
    budget = Budget()
    # The hardest face goes first: if a large model cannot be certified, its many faces are not worth trying.
    for face, equations in reversed(problems):
        eliminator = Eliminator(face, equations, span, budget)
        try:
            certified[face] = eliminator.zeros()
        except (NotRational, TooHard, Degenerate) as obstacle:
            obstacles.append(REASONS.get(type(obstacle), str(obstacle)))
            if face.family.size > FEW_VARIABLES:
                break
        else:
            with suppress(TooHard):
                troughs[face] = eliminator.troughs()
    return [certified.get(face) for face, _ in problems], troughs, obstacles[0] if obstacles else ""


def _finite(span: Span, own: float, certified: Certified) -> Span:
    """The range, with an infinite end brought in to well past the last special point."""
    values = [float(zero.u[-1]) for zeros in certified for zero in zeros or ()]
    values += [value for value in (*span, own) if math.isfinite(value)]
    reach = (max(map(abs, values)) or 1) * (100 if None in certified else 1)
    low, high = span
    low = low if math.isfinite(low) else min(values) - reach
    high = high if math.isfinite(high) else max(values) + reach
    return low, high


def _seeds(
    face: Face,
    equations: list[sympy.Expr],
    span: Span,
    zeros: list[Zero] | None,
    entries: list[Point],
    quick: bool,
) -> list[Array]:
    if zeros is not None and len(equations) > face.size:
        return []
    small = face.family.size <= FEW_VARIABLES
    if zeros is not None or small:
        # Branches begin and end at these values, or else at infinity.
        breaks = [*(p.value for p in entries), *(z.u[-1] for z in zeros or () if z.test == "singular")]
        if zeros is None and face.size > 1 and not quick:
            breaks += np.linspace(*span, 6).tolist()
        with suppress(NotRational, TooHard):
            return branch_seeds(face, equations, *span, breaks)
    return searched_seeds(face, np.array(span[:1]), np.array(span[1:]), 96 if small or not face.absent else 6)
