"""What the limit sets on the boundary of the orthant say about permanence."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np
import sympy

from trophic.analysis.equilibria import Equilibria, Equilibrium
from trophic.analysis.persistence.dulac import multiplier_on
from trophic.analysis.persistence.flow import Flow, Unproved, rounded
from trophic.analysis.persistence.linear_programme import normalised, widest_margin
from trophic.analysis.persistence.other_attractors import fates
from trophic.analysis.persistence.region import Region
from trophic.analysis.persistence.weights import interactions
from trophic.analysis.proof.stability import coordinates, is_exact, parameter_point, routh_hurwitz
from trophic.errors import NoSubject
from trophic.model.wording import listing
from trophic.numerics.algebra.balls import Point, is_defined, sign_of
from trophic.numerics.algebra.rational import is_rational


def is_stable(point: Equilibrium) -> bool | None:
    """Local stability, or None where it is not certain."""
    try:
        return routh_hurwitz(point).stable if is_exact(point) else None
    except NoSubject:
        return None


def is_saturated(point: Equilibrium) -> bool:
    """Whether it is certain that the absent species, when rare, all decline.

    The stable manifold then reaches into the open orthant, even if the point is unstable within its face.
    """
    model, system = point.model, point.model.reduced_system
    absent = [i for i, name in enumerate(model.variables) if name not in point.present]
    if not absent or not is_exact(point) or not all(is_rational(model.substitute(f)) for f in system.rhs):
        return False
    at = Point(parameter_point(model) | coordinates(point))
    face = {system.variables[i]: sympy.S.Zero for i in absent}
    if not all(is_defined(at(entry)) for entry in system.jacobian) or any(
        system.rhs[i].xreplace(face) != 0 for i in absent
    ):
        return False
    block = system.jacobian.extract(absent, absent).xreplace(face)
    inflows = (block[i, j] for i, j in np.ndindex(block.shape) if i != j)
    # With no negative entry off the diagonal, A is stable if the leading minors of −A are positive.
    minors = ((-block[:k, :k]).det(method="laplace") for k in range(1, len(absent) + 1))
    return all(sign_of(at(each)) in (0, 1) for each in inflows) and all(sign_of(at(m)) == 1 for m in minors)


@dataclass(frozen=True)
class Invasion:
    """Weights under which every known limit set on the boundary is invaded, and why there are no others.

    `cycles` names the faces on which simulation found one. Without a `reason`, the evidence is numerical.
    """

    weights: tuple[Fraction, ...]
    reason: str
    cycles: tuple[tuple[str, ...], ...]


def invasion_weights(found: Equilibria, region: Region) -> Invasion:
    """Weights p > 0 with Σ p · (mean growth rate) > 0 on each boundary limit set (Hofbauer 1981)."""
    model = found.model
    rests = [point for point in found if point.present != model.variables]
    if not _is_kolmogorov(region.flow) or not found.complete or found.continua:
        raise Unproved("no function was found that falls all along the boundary")
    rates = [point.invasion_rates for point in rests]
    doubtful = [] if interactions(model) is not None else _faces_that_may_cycle(found, region)
    cycles = []
    for face in doubtful:
        for fate, _ in fates(found, face, 4):
            if fate.cycle:
                rates.append(fate.cycle.invasion_rates)
                cycles.append(fate.cycle.present)
            elif not fate.equilibrium:
                raise Unproved(f"an orbit with only {listing(face)} settles on no equilibrium or cycle")
    rows = np.array([[each.get(name, 0.0) for name in model.variables] for each in rates])
    best, margin = widest_margin(-normalised(rows), [(1e-6, 1)] * len(model.variables))
    weights = tuple(rounded(p, 8) for p in best.tolist())
    if margin <= 0 or not all(_is_invaded(point, weights) for point in rests):
        raise Unproved("no weights make the mean growth rate positive on every limit set of the boundary")
    reason = (
        "In a Lotka-Volterra model, averages along the boundary are those of its equilibria."
        if interactions(model) is not None
        else "No face has a cycle: each is a line, or a plane with no inner equilibrium or a Dulac function."
    )
    return Invasion(weights, "" if doubtful else reason, tuple(dict.fromkeys(cycles)))


def _is_kolmogorov(flow: Flow) -> bool:
    """Whether each rate is its population times a function that is smooth on the closed orthant."""
    origin = [0] * flow.size
    return all(
        rate.top.subs({i: 0}).is_zero() and rate.bottom(*origin) > 0 and min(rate.bottom.coeffs()) > 0
        for i, rate in enumerate(flow.rates)
    )


def _faces_that_may_cycle(found: Equilibria, region: Region) -> list[tuple[str, ...]]:
    """The faces on which a recurrent orbit is not ruled out. In a plane it would circle an equilibrium."""
    names = found.model.variables
    faces = (face for size in range(2, len(names)) for face in combinations(names, size))
    return [
        face
        for face in faces
        if len(face) > 2
        or (
            any(point.present == face for point in found)
            and multiplier_on(Region(region.flow), tuple(map(names.index, face))) is None
        )
    ]


def _is_invaded(point: Equilibrium, weights: tuple[Fraction, ...]) -> bool:
    model = point.model
    at = Point(parameter_point(model) | coordinates(point))
    slopes = model.reduced_system.jacobian
    absent = (i for i, name in enumerate(model.variables) if name not in point.present)
    return sign_of(at(sympy.Add(*(sympy.Rational(weights[i]) * slopes[i, i] for i in absent)))) == 1
