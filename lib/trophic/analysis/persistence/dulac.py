"""Dulac's criterion: a flow in the plane that shrinks all areas, in some density B, has no cycle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import numpy as np
import sympy

from trophic.analysis.equilibria import Equilibria, Equilibrium
from trophic.analysis.findings import judge
from trophic.analysis.persistence.basin import local_basin
from trophic.analysis.persistence.certificate import Certificate
from trophic.analysis.persistence.flow import Flow, Unproved, evaluate, obstacle, partial, scale_at
from trophic.analysis.persistence.region import Region
from trophic.analysis.persistence.search import absorbed, repelling
from trophic.analysis.proof.results import Proof, undecided
from trophic.errors import NoSubject
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.model.wording import listing, tex
from trophic.numerics.algebra.budget import TooHard
from trophic.numerics.algebra.polynomials import Poly
from trophic.numerics.algebra.rational import Field, Ratio, is_rational

MOST_FACTORS = 5
MOST_PROOFS = 6
Multiplier = list[tuple[Poly, Fraction]]


@dataclass(frozen=True)
class Dulac(Proof):
    """Whether two populations can never cycle. It is true if that is proved.

    Attributes
    ----------
    finding : Finding
        The `verdict`, the kind of `evidence`, and the `detail` in words.
    multiplier : sympy.Expr or None
        The multiplier B.
    divergence : sympy.Expr or None
        The divergence of B f, over B, which keeps one sign.
    for_all : bool
        Whether it does so for all positive parameters, and not just at the model's values.
    """

    multiplier: sympy.Expr | None = None
    divergence: sympy.Expr | None = None
    for_all: bool = False


def dulac(model: Model) -> Dulac:
    """Prove that two populations have no cycle: for all positive parameters, or else at the model's values.

    Parameters
    ----------
    model : Model
        Two populations with rational rates.

    Returns
    -------
    Dulac
        True if it is proved. The verdict is otherwise `undecided`.

    Raises
    ------
    NoSubject
        Unless the model has exactly two populations.

    Notes
    -----
    This is Dulac's criterion. The multipliers that are tried are products of powers of the populations and of
    the denominators.

    Examples
    --------
    >>> model = tr.loads('equations = { x = "x*(1 - x - 2*y)", y = "y*(1 - y - 2*x)" }')
    >>> tr.proof.dulac(model).multiplier
    1/(x*y)
    """
    if len(model.variables) != 2 or not model.populations:
        raise NoSubject("Dulac's criterion is tried for models of two populations")
    if general := _for_all_parameters(model):
        return general
    try:
        flow = Flow(model, scale_at(model, np.zeros(2)))
        flow.require_no_pole()
        if found := multiplier_on(Region(flow), (0, 1)):
            return _at_values(flow, found)
    except (Unproved, TooHard) as error:
        return Dulac(undecided(f"No multiplier was found: {obstacle(error)}."))
    return Dulac(undecided("None of the usual multipliers gives a divergence of one sign."))


def planar_proof(found: Equilibria, target: Equilibrium) -> tuple[Certificate, str] | None:
    """A proof by permanence, Dulac's criterion and the Poincaré-Bendixson theorem, if there is one."""
    model = found.model
    if len(model.variables) != 2 or not model.populations or not found.complete or found.continua:
        return None
    if found.interiors != (target,):
        return None
    try:
        region, growth = absorbed(model, target)
        flow = region.flow
        if (multiplier := multiplier_on(Region(flow), (0, 1))) is None:
            return None
        basin = local_basin(flow, (Fraction(1),) * 2, target)
        permanent = repelling(region, growth)
    except (Unproved, TooHard):
        return None
    factors = tuple(
        (tuple((tuple(map(int, powers)), Fraction(str(c))) for powers, c in factor.terms()), power)
        for factor, power in multiplier
    )
    criterion = _for_all_parameters(model) or _at_values(flow, multiplier)
    words = (
        f"{criterion.finding.detail} At these values an average Lyapunov function keeps every orbit "
        "bounded and away from the axes, and there is no other positive equilibrium. By the "
        "Poincaré-Bendixson theorem, every orbit tends to this one."
    )
    return replace(permanent, claim="global stability", basin=basin, multiplier=factors), words


def multiplier_on(region: Region, plane: tuple[int, ...]) -> Multiplier | None:
    """A multiplier for the face on which only these two species live, at the model's values."""
    flow = region.flow
    absent = {i: 0 for i in range(flow.size) if i not in plane}
    rates = {i: Ratio.of(flow.rates[i].top.subs(absent), flow.rates[i].bottom.subs(absent)) for i in plane}
    factors = _factors(flow.field, rates)
    terms = _terms(flow.field, rates, factors)
    points = region.sample(1500)
    table = np.array([evaluate(term, points) for term in terms])
    for _, (sign, powers) in zip(range(MOST_PROOFS), _promising(table), strict=False):
        divergence = sum((flow.ratio(p) * term for p, term in zip(powers, terms[1:], strict=True)), terms[0])
        if not divergence.top.is_zero() and not any(region.violations(flow.ratio(sign) * divergence)):
            return [(factor, power) for factor, power in zip(factors, powers, strict=True) if power]
    return None


def _factors(field: Field, rates: dict[int, Ratio]) -> list[Poly]:
    """The two populations, then the factors of the denominators that hold one."""
    factors = [field.context.gen(i) for i in rates]
    for rate in rates.values():
        for factor, _ in rate.bottom.factor()[1]:
            if factor not in factors and any(factor.degrees()[i] for i in rates):
                factors.append(factor)
    return factors[:MOST_FACTORS]


def _terms(field: Field, rates: dict[int, Ratio], factors: list[Poly]) -> list[Ratio]:
    """div(B f)/B is the first of these, plus each of the others times the power of its factor in B."""
    zero = Ratio(0 * field.one, field.one)
    changes = [sum((Ratio.of(p.derivative(i), p) * rate for i, rate in rates.items()), zero) for p in factors]
    return [sum((partial(rate, i) for i, rate in rates.items()), zero), *changes]


def _whole_powers(count: int) -> list[tuple[int, ...]]:
    """The most usual first, which is 1/(x y)."""
    every = product((-1, 0, -2, 1), (-1, 0, -2, 1), *[(0, 1, -1)] * (count - 2))
    return sorted(every, key=lambda p: abs(p[0] + 1) + abs(p[1] + 1) + 2 * sum(map(abs, p[2:])))


@np.errstate(all="ignore")
def _promising(table: Array) -> Iterator[tuple[int, list[Fraction]]]:
    """Signs and powers that pass on the samples: whole ones, then with a fraction for one population."""

    def divergence(powers: list[Fraction]) -> Array:
        parts = np.array([1, *powers], dtype=float)[:, None] * table
        return np.where(abs(parts.sum(axis=0)) > 1e-9 * abs(parts).sum(axis=0), parts.sum(axis=0), 0)

    choices = [list(map(Fraction, powers)) for powers in _whole_powers(len(table) - 1)]
    for powers, sign in product(choices, (-1, 1)):
        if (values := sign * divergence(powers)).min() >= 0 and values.any():
            yield sign, powers
    for powers, free in product(choices, (1, 0)):
        if powers[free]:
            continue
        slope = table[1 + free]
        limits = -divergence(powers) / slope
        low, high = limits[slope < 0].max(initial=-1e3), limits[slope > 0].min(initial=1e3)
        if low < high:
            middle = Fraction((low + high) / 2)
            near = (middle.limit_denominator(2**k) for k in range(30))
            power = next((p for p in near if abs(p - middle) < (high - low) / 3), middle)
            yield -1, [*powers[:free], power, *powers[free + 1 :]]


def _at_values(flow: Flow, multiplier: Multiplier) -> Dulac:
    variables = flow.model.system.variables
    unscaled = {x: x / sympy.Rational(unit) for x, unit in zip(variables, flow.scale, strict=True)}
    bases = [sympy.Poly(flow.field.expanded(f).xreplace(unscaled), *variables).monic() for f, _ in multiplier]
    factors = [(base.as_expr(), sympy.Rational(p)) for base, (_, p) in zip(bases, multiplier, strict=True)]
    divergence = sum(
        rate.diff(x) + sum(power * base.diff(x) / base * rate for base, power in factors)
        for x, rate in zip(variables, flow.written, strict=True)
    )
    field = Field(variables)
    function = sympy.Mul(*(base**power for base, power in factors))
    return _result(function, field.factored(field(divergence)), for_all=False)


def _for_all_parameters(model: Model) -> Dulac | None:
    """A divergence whose terms all have one sign."""
    system = model.reduced_system
    if min(model.exact_values.values(), default=0) < 0 or not all(map(is_rational, system.rhs)):
        return None
    field = Field([*system.variables, *system.parameters])
    try:
        rates = dict(enumerate(map(field, system.rhs)))
        factors = _factors(field, rates)
        terms = _terms(field, rates, factors)
    except (TooHard, ZeroDivisionError):
        return None
    if not all(map(_has_one_sign, field.poles)):
        return None
    for powers in _whole_powers(len(factors)):
        parts = (Ratio(field.one * p, field.one) * term for p, term in zip(powers, terms[1:], strict=True))
        divergence = sum(parts, terms[0])
        if _has_one_sign(divergence.top):
            function = sympy.Mul(*(field.expanded(f) ** p for f, p in zip(factors, powers, strict=True)))
            return _result(function, field.factored(divergence), for_all=True, model=model)
    return None


def _has_one_sign(polynomial: Poly) -> bool:
    return len({c > 0 for c in polynomial.coeffs()}) == 1


def _result(
    multiplier: sympy.Expr, divergence: sympy.Expr, *, for_all: bool, model: Model | None = None
) -> Dulac:
    names = {x: tex(x.name) for x in multiplier.free_symbols | divergence.free_symbols}
    function, sum_ = (sympy.latex(each, symbol_names=names) for each in (multiplier, divergence))
    shown = f" = {sum_}" if len(sum_) < 240 else ""
    zeros = [f"${tex(name)} = 0$" for name, value in model.exact_values.items() if not value] if model else []
    scope = "for all positive parameters " + (f"but {listing(zeros)} " if zeros else "")
    reason = (
        f"has terms of one sign, so {scope if model and model.system.active_parameters else ''}"
        if for_all
        else "never changes sign, by exact subdivision, so at these values "
    )
    detail = (
        rf"With $B = {function}$, the divergence $\nabla \cdot (Bf)/B{shown}$ {reason}there is no cycle "
        "(Dulac's criterion)."
    )
    return Dulac(judge(True, "exact", detail), multiplier, divergence, for_all)
