"""Where orbits stay: in the nonnegative orthant, and inside an absorbing set."""

import random
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import flint
import sympy

from trophic.analysis.findings import judge
from trophic.analysis.proof.conditions import Inequality, read_conditions
from trophic.analysis.proof.formulas.derivations import along_flow
from trophic.analysis.proof.notation import Formula, Where, assignments, read, typeset, vocabulary
from trophic.analysis.proof.proving.deduction import for_model
from trophic.analysis.proof.proving.signs import Fact
from trophic.analysis.proof.results import Proof, undecided
from trophic.analysis.proof.stability import parameter_point
from trophic.errors import InputError
from trophic.model.model import Model, Table
from trophic.model.system import is_undefined
from trophic.model.wording import listing, number, tex
from trophic.numerics.algebra.balls import Point, sign_of, to_float
from trophic.numerics.algebra.rational import factor

WITNESS_DRAWS = 300


@dataclass(frozen=True)
class Nonnegativity(Proof):
    """`faces` says of each variable at zero: "invariant", "inflowing", "outflowing" or "unknown"."""

    faces: Mapping[str, str]
    witness: Mapping[str, float] | None


@dataclass(frozen=True)
class AbsorbingBound(Proof):
    """`bound` is the M of W' + ρW ≤ M, and `limit` is M/ρ at the model's values. None if not proved."""

    bound: sympy.Expr | None = None
    limit: float | None = None


def nonnegativity(model: Model) -> Nonnegativity:
    """Whether nonnegative orbits stay so: on each face x = 0, x' must not be negative (Nagumo 1942)."""
    faces, general = {}, all(value >= 0 for value in model.exact_values.values())
    witness, leak = None, ""
    for x, rate in zip(model.system.variables, model.system.rhs, strict=True):
        edge = rate.xreplace({x: sympy.S.Zero})
        # The others may be zero too, and are nonnegative here even if the model lets them take any sign.
        others = {y: sympy.Symbol(f"{y} ", nonnegative=True) for y in model.system.variables}
        if is_undefined(edge) or is_undefined(model.substitute(edge)):
            faces[x.name] = "unknown"
        elif edge == 0:
            faces[x.name] = "invariant"
        elif for_model(model, (edge, ">="), [], others, at_values=True):
            faces[x.name] = "invariant" if model.substitute(edge) == 0 else "inflowing"
            general = general and bool(for_model(model, (edge, ">="), [], others, at_values=False))
        elif point := _violation(model, edge, [], {x: flint.fmpq(0)}):
            faces[x.name] = "outflowing"
            witness = witness or Table(_state(model, point))
            leak = leak or f"At {assignments(witness)}, ${tex(x.name)}'$ = {number(to_float(point(edge)))}"
        else:
            faces[x.name] = "unknown"

    def named(kind: str) -> str:
        names = [f"${tex(name)}$" for name, found in faces.items() if found == kind]
        return listing(names) if names else ""

    if witness:
        finding = judge(False, "exact", f"{leak}, so the orbit leaves the nonnegative orthant.")
    elif unknown := named("unknown"):
        finding = undecided(f"The sign of the rate at zero could not be established for {unknown}.")
    else:
        reasons = [f"vanishes for {named('invariant')}"] * bool(named("invariant"))
        reasons += [f"is never negative for {named('inflowing')}"] * bool(named("inflowing"))
        scope = "for all positive parameters" if general else "at the parameter values in use"
        finding = judge(True, "exact", f"Where a variable is zero its own rate {listing(reasons)}, {scope}.")
    return Nonnegativity(finding, Table(faces), witness)


def _state(model: Model, point: Point) -> dict[str, float]:
    return {x.name: to_float(point(x)) for x in model.system.variables}


def _violation(model: Model, margin: sympy.Expr, facts: list[Fact], fixed: dict[Any, Any]) -> Point | None:
    """A short nonnegative state that meets the facts, and where the margin is certainly negative."""
    draw, parameters = random.Random(0), parameter_point(model)
    for attempt in range(WITNESS_DRAWS):
        reach = attempt * 5 // WITNESS_DRAWS
        state = {
            x: draw.randint(0, 9) * flint.fmpq(10) ** draw.randint(-reach, reach)
            for x in model.system.variables
        }
        point = Point(parameters | state | fixed)
        if sign_of(point(margin)) == -1 and all(_met(point, fact) for fact in facts):
            return point
    return None


def _met(point: Point, fact: Fact) -> bool:
    return sign_of(point(fact[0])) in ((1,) if fact[1] == ">" else (0, 1))


def absorbing_bound(
    model: Model,
    total: Formula,
    *,
    rate: Formula,
    bound: Formula | None = None,
    assuming: Any = (),
    where: Where = None,
    at_values: bool = False,
) -> AbsorbingBound:
    """`absorbing_bound(model, "x + y/e", rate="d")`: a proof of W' + ρW ≤ M, whence limsup W ≤ M/ρ.

    W is `total` and ρ is `rate`. M is `bound` if that is given, and is otherwise found by completing a square
    in each population. `assuming` lists inequalities that may be used, such as "x <= K".
    """
    if not model.populations:
        raise InputError("a weighted sum bounds only populations, which cannot be negative")
    names = vocabulary(model, where)
    w, rho, variables = read(total, names), read(rate, names), model.system.variables
    given = read_conditions(assuming, names)
    facts: list[Fact] = [(c.margin, ">" if c.strict else ">=") for c in given if isinstance(c, Inequality)]
    claimed = None if bound is None else read(bound, names)
    if len(facts) < len(given):
        raise InputError("the assumptions must be inequalities in text")
    if rho.has(*variables) or (claimed is not None and claimed.has(*variables)):
        raise InputError("the rate and the bound must not depend on the populations")
    here = Point(parameter_point(model))

    def nonnegative(expression: sympy.Expr, relation: Any = ">=") -> bool:
        return for_model(model, (expression, relation), facts, {}, at_values) is not None

    if not nonnegative(rho, ">") or not all(nonnegative(w.diff(x)) for x in variables):
        return AbsorbingBound(undecided("The rate and the weights could not be shown to be positive."))
    growth = along_flow(model, w) + rho * w
    found = _ceiling(growth, variables, nonnegative)
    if claimed is not None:
        if (found is not None and nonnegative(claimed - found)) or nonnegative(claimed - growth):
            found = claimed
        elif point := _violation(model, claimed - growth, facts, {}):
            sides = f"{number(to_float(point(growth)))}, above the bound {number(to_float(point(claimed)))}"
            return AbsorbingBound(
                judge(False, "exact", rf"At {assignments(_state(model, point))}, $W' + \rho W$ = {sides}.")
            )
        else:
            found = None
    if found is None:
        return AbsorbingBound(undecided(r"No proof was found that $W' + \rho W$ has such a bound."))
    scope = "at the parameter values in use" if at_values else "for all positive parameters"
    scope += f" wherever {listing(c.label for c in given)}" if given else ""
    shown = found.xreplace({rho: sympy.Symbol("rho")}) if rho.args else found
    detail = (
        rf"With $W = {typeset(w)}$ and $\rho = {typeset(rho)}$, $W' + \rho W \le {typeset(shown)}$ {scope}."
    )
    limit = None
    if all(_met(here, fact) for fact in facts if not fact[0].has(*variables)) and sign_of(here(rho)) == 1:
        limit = to_float(here(found / rho))
        orbits = " on orbits that come to stay there" if any(f.has(*variables) for f, _ in facts) else ""
        detail += rf" At the values in use this gives $\limsup W \le$ {number(limit)}{orbits}."
    return AbsorbingBound(judge(True, "exact", detail), found, limit)


def _ceiling(growth: sympy.Expr, variables: tuple[sympy.Symbol, ...], nonnegative: Any) -> sympy.Expr | None:
    """An upper bound on a parabola along each axis, plus interactions that are never positive."""
    origin = dict.fromkeys(variables, sympy.S.Zero)
    ceiling = growth.xreplace(origin)
    axes = [growth.xreplace(origin | {x: x}) - ceiling for x in variables]
    if any(map(is_undefined, [ceiling, *axes])) or not nonnegative(ceiling + sum(axes) - growth):
        return None
    for x, axis in zip(variables, axes, strict=True):
        if nonnegative(-axis):
            continue
        # A rate that is no parabola is bounded by its Taylor parabola, if that can be proved.
        slope, bend = axis.diff(x).xreplace({x: 0}), -axis.diff(x, 2).xreplace({x: 0}) / 2
        if (
            is_undefined(slope + bend)
            or not nonnegative(bend, ">")
            or not nonnegative(slope * x - bend * x**2 - axis)
        ):
            return None
        ceiling += factor(slope**2 / (4 * bend))
    return ceiling
