"""Global stability of states that may have either sign, by a quadratic form plus fourth powers."""

from fractions import Fraction
from itertools import combinations_with_replacement, product

import numpy as np
import sympy

from trophic.analysis.equilibria import Equilibrium
from trophic.analysis.persistence.basin import is_definite, local_basin
from trophic.analysis.persistence.candidates import Powers
from trophic.analysis.persistence.certificate import Certificate, Function, Term
from trophic.analysis.persistence.flow import Flow, Unproved, evaluate, partial, rounded, scale_at
from trophic.analysis.persistence.linear_programme import normalised, widest_margin
from trophic.analysis.persistence.region import Region
from trophic.analysis.persistence.search import certificate, cube
from trophic.model.system import Array
from trophic.numerics.algebra.rational import Ratio, to_flint, to_sympy

ROUNDS = 8


def attracting_everywhere(target: Equilibrium) -> Certificate:
    """A certificate that `target` attracts every start. Each orthant round it is checked in turn."""
    model, size = target.model, len(target.state)
    flow = Flow(model, scale_at(model, target.state))
    centre = tuple(rounded(x / unit, 13) for x, unit in zip(target.state.tolist(), flow.scale, strict=True))
    basin = local_basin(flow, centre, target)
    shift = [x + to_flint(c) for x, c in zip(flow.gens, centre, strict=True)]
    rates = [Ratio(rate.top.compose(*shift), rate.bottom.compose(*shift)) for rate in flow.rates]
    for pole in (each.compose(*shift) for each in flow.field.poles):
        middle = pole(*[0] * size)
        if middle == 0 or _doubts(
            flow, flow.ratio(pole / middle - to_flint(Fraction(1, 2**30))), Fraction(0)
        ):
            raise Unproved("a denominator may vanish")
    unit = np.eye(size, dtype=int)
    squares = [unit[i] + unit[j] for i, j in combinations_with_replacement(range(size), 2)]
    for basis in (squares, [*squares, *(4 * unit)]):
        powers = [tuple(row.tolist()) for row in basis]
        changes = [
            sum((partial(flow.monomial(each), i) * rate for i, rate in enumerate(rates)), flow.ratio(0))
            for each in powers
        ]
        if found := _falling(flow, powers, changes, basin.core):
            function = Function(centre, (Fraction(0),) * size, found[0], (), found[1])
            return certificate("global stability", flow, function, (), (), basin=basin, populations=False)
    raise Unproved("no Lyapunov function was found among quadratic forms with fourth powers")


def _falling(
    flow: Flow, powers: list[Powers], changes: list[Ratio], core: Fraction
) -> tuple[tuple[Term, ...], Fraction] | None:
    """The terms of a positive definite V, and a margin by which it is proved to fall outside the core."""
    if not (mixtures := _cancelling(changes)):
        return None
    changes = [_mixed(flow, mixture, changes) for mixture in mixtures]
    points = Region(flow).sample(1000)
    points *= np.random.default_rng(0).choice([-1, 1], points.shape)
    points = points[abs(points).max(axis=1) > core]
    for _ in range(ROUNDS):
        rows = np.column_stack([evaluate(change, points) for change in changes])
        best, margin = widest_margin(normalised(rows), [(-1, 1)] * len(changes))
        if margin < 1e-6:
            return None
        shares = [rounded(c, 7) for c in best.tolist()]
        speeds = -(rows * best).sum(axis=1) / np.minimum((points * points).sum(axis=1), 1)
        least = rounded(speeds.min() * float(core) ** 2 / 1000, 1)
        if not (failures := _doubts(flow, -_mixed(flow, shares, changes) - flow.ratio(least), core)):
            coefficients = np.array(shares) @ np.array(mixtures)
            terms = tuple((each, c) for each, c in zip(powers, coefficients, strict=True) if c)
            return (terms, least) if least > 0 and _is_proper(terms, flow.size) else None
        points = np.vstack([points, failures])
    return None


def _mixed(flow: Flow, shares: list[Fraction], changes: list[Ratio]) -> Ratio:
    return sum((flow.ratio(c) * change for c, change in zip(shares, changes, strict=True)), flow.ratio(0))


def _cancelling(changes: list[Ratio]) -> list[list[Fraction]]:
    """A basis of the mixtures in which no odd term of V' outgrows all others, since it would change sign."""
    common = changes[0].bottom
    for change in changes:
        common *= change.bottom / common.gcd(change.bottom)
    tops = [(change.top * (common / change.bottom)).to_dict() for change in changes]
    terms = sorted(set().union(*tops))
    table = sympy.Matrix([[to_sympy(top.get(term, 0)) for top in tops] for term in terms])
    exponents = np.array(terms, dtype=int)
    directions = np.random.default_rng(0).integers(1, 2**20, (exponents.shape[1], 200))
    basis = sympy.eye(len(changes))
    while True:
        left = [row for row in range(len(terms)) if any(table[row, :] * basis)]
        leading = {left[k] for k in (exponents[left] @ directions).argmax(axis=0)} if left else set()
        if not (odd := [row for row in sorted(leading) if (exponents[row] % 2).any()]):
            return [[Fraction(c.p, c.q) for c in column] for column in basis.T.tolist()]
        if not (kernel := (table[odd, :] * basis).nullspace()):
            return []
        basis *= sympy.Matrix.hstack(*kernel)


def _is_proper(terms: tuple[Term, ...], size: int) -> bool:
    form = np.full((size, size), to_flint(0))
    for powers, c in terms:
        if sum(powers) == 2:
            i, j = np.repeat(range(size), powers)
            form[i, j] += to_flint(c)
    return is_definite(form + form.T) and all(c > 0 for powers, c in terms if sum(powers) == 4)


def _doubts(flow: Flow, function: Ratio, core: Fraction) -> list[Array]:
    """Nothing, if `function` ≥ 0 is proved outside the core. By continuity that holds on the axes too."""
    found, in_core = [], cube((Fraction(0),) * flow.size, core)
    for signs in product((1, -1), repeat=flow.size):
        mirror = [sign * x for sign, x in zip(signs, flow.gens, strict=True)]
        mirrored = Ratio(function.top.compose(*mirror), function.bottom.compose(*mirror))
        if point := next(Region(flow).violations(mirrored, in_core), None):
            found.append(np.multiply(point, signs))
    return found
