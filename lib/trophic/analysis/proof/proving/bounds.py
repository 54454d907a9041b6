"""Where orbits stay: in the nonnegative orthant, and inside an absorbing set."""

import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import flint
import sympy

from trophic.analysis.findings import judge
from trophic.analysis.proof.conclusions import bounded
from trophic.analysis.proof.conditions import ConditionsLike, Inequality, read_conditions
from trophic.analysis.proof.formulas.derivations import along_flow
from trophic.analysis.proof.notation import Formula, Where, assignments, typeset
from trophic.analysis.proof.proving.argument import Argument, Deduction, Gap, Rule
from trophic.analysis.proof.proving.domain import NONNEGATIVE, POSITIVE, Domain
from trophic.analysis.proof.proving.logic import (
    FALSE,
    TRUE,
    Atom,
    Logic,
    defined,
    every,
    guards,
    substituted,
    substitution,
    symbols,
    true_at,
)
from trophic.analysis.proof.proving.prover import decide
from trophic.analysis.proof.results import Proof, undecided
from trophic.analysis.proof.stability import parameter_point
from trophic.errors import InputError
from trophic.model.model import Model, Table
from trophic.model.system import is_undefined
from trophic.model.wording import listing, number, tex
from trophic.numerics.algebra.balls import Point, to_float
from trophic.numerics.algebra.rational import factor

WITNESS_DRAWS = 300
# Any finite bound on the relative rate of loss keeps a population from reaching zero.
FASTEST_LOSS = 10**12


@dataclass(frozen=True)
class Nonnegativity(Proof):
    """Whether orbits stay nonnegative. It is true if that is proved.

    Attributes
    ----------
    finding : Finding
        The `verdict`, the kind of `evidence`, and the `detail` in words.
    faces : mapping
        For each variable at zero: "invariant", "inflowing", "outflowing" or "unknown".
    witness : mapping or None
        A state at which an orbit leaves the orthant.
    """

    faces: Mapping[str, str]
    witness: Mapping[str, float] | None


@dataclass(frozen=True)
class AbsorbingBound(Deduction):
    """A proof of W' + ρW ≤ M. It is true if it succeeded.

    Attributes
    ----------
    finding : Finding
        The `verdict`, the kind of `evidence`, and the `detail` in words.
    bound : sympy.Expr or None
        M, if it is proved.
    limit : float or None
        M/ρ at the model's values, if they meet the assumptions.
    lemma : Lemma or None
        Exactly what was shown, for a later proof to cite.
    """

    bound: sympy.Expr | None = None
    limit: float | None = None


def nonnegativity(model: Model) -> Nonnegativity:
    """Decide whether orbits that start nonnegative stay so.

    Parameters
    ----------
    model : Model
        The verdict is for its values. The detail says if it holds for all positive parameters.

    Returns
    -------
    Nonnegativity
        True if it is proved. A refutation has a `witness`.

    Notes
    -----
    On each face x = 0, the rate x' must not be negative (Nagumo 1942).

    Examples
    --------
    >>> quota = tr.loads('equations = { x = "x*(1 - x) - 0.1" }')
    >>> tr.proof.nonnegativity(quota).faces
    {'x': 'outflowing'}
    """
    variables, faces = model.system.variables, {}
    # The others may be zero too, and are nonnegative here even if the model lets them take any sign.
    closed = dict.fromkeys(variables, NONNEGATIVE)
    here = Domain.of(model, fixed=model.parameters).widened(closed)
    general = all(value >= 0 for value in model.exact_values.values())
    witness, leak = None, ""
    for x, written in zip(variables, model.system.rhs, strict=True):
        rate = model.substitute(written)
        edge, inward = rate.xreplace({x: sympy.S.Zero}), _inward(x, written)
        if decide(_inward(x, rate), TRUE, here):
            faces[x.name] = "invariant" if edge == 0 else "inflowing"
            general = general and bool(decide(inward, TRUE, Domain.of(model).widened(closed), rounds=1))
        elif edge == 0 and _loses_slowly(x, rate, variables):
            faces[x.name], general = "invariant", False
        elif point := _example(model, defined(Atom(-edge)), {x: sympy.S.Zero}):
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


def _inward(x: sympy.Symbol, rate: sympy.Expr) -> Logic:
    return substituted(defined(Atom(rate, ">=")), {x: sympy.S.Zero})


def _loses_slowly(x: sympy.Symbol, rate: sympy.Expr, variables: tuple[sympy.Symbol, ...]) -> bool:
    """For a rate that is 0/0 somewhere on the face, such as one with ratio-dependent predation."""
    floor = -FASTEST_LOSS * x * (1 + sum(variables)) ** 2
    return bool(decide(defined(Atom(rate - floor, ">=")), TRUE, Domain()))


def _state(model: Model, point: Point) -> dict[str, float]:
    return {x.name: to_float(point(x)) for x in model.system.variables}


def _example(model: Model, wanted: Logic, fixed: dict[sympy.Symbol, sympy.Expr]) -> Point | None:
    """A nonnegative state, short if possible, at which the formula is true for the model's values."""
    draw, variables = random.Random(0), model.system.variables
    given = parameter_point(model) | {x: flint.fmpq(int(value)) for x, value in fixed.items()}
    for attempt in range(WITNESS_DRAWS):
        reach = attempt * 5 // WITNESS_DRAWS
        state = {x: draw.randint(0, 9) * flint.fmpq(10) ** draw.randint(-reach, reach) for x in variables}
        if true_at(wanted, state | given):
            return Point(state | given)
    domain = Domain(
        dict.fromkeys(variables, NONNEGATIVE), {**Domain.of(model, fixed=model.parameters).values, **fixed}
    )
    found = decide(FALSE, wanted, domain, rounds=1).witness
    return None if found is None else Point({**dict.fromkeys(variables, flint.fmpq(1)), **found})


@dataclass(frozen=True)
class Invariance(Rule):
    """Nagumo's theorem (1942): the rates are real on the closed orthant, and point inwards on its faces."""

    def apply(self, argument: Argument) -> None:
        system = argument.model.system
        if not system.populations:
            raise InputError("this rule is about populations, which cannot be negative")
        for x, rate in zip(system.variables, system.rhs, strict=True):
            edge = Atom(substitution({x: sympy.S.Zero})(rate), ">=")
            label = f"that ${typeset(x)}'$ is real on the orthant and not negative at ${typeset(x)} = 0$"
            argument.need(label, every([*guards(rate), edge]), orbits=NONNEGATIVE)
        link = "No rate is negative where its population is zero, so the orthant is invariant"
        argument.links += [link] * (link not in argument.links)


@dataclass(frozen=True)
class Absorbing(Rule):
    """The comparison theorem for W' + ρW ≤ M."""

    total: Formula
    rate: Formula
    bound: Formula | None = None

    def inequality(self, argument: Argument, *given: Logic) -> tuple[sympy.Expr, str]:
        """M, and the inequality in words. It is shown for the positive states that meet `given`."""
        w, rho, variables = argument.moving(self.total), argument.moving(self.rate), tuple(argument.bars)
        claimed = None if self.bound is None else argument.moving(self.bound)
        if rho.has(*variables) or (claimed is not None and claimed.has(*variables)):
            raise InputError("the rate and the bound must not depend on the populations")

        def nonnegative(expression: sympy.Expr, relation: str = ">=") -> bool:
            return bool(argument.shows(Atom(expression, relation), *given, orbits=POSITIVE))

        if not nonnegative(rho, ">") or not all(nonnegative(w.diff(x)) for x in variables):
            raise Gap("that the rate and the weights are positive")
        growth = along_flow(argument.model, w) + rho * w
        found = _ceiling(growth, variables, nonnegative)
        if claimed is not None:
            proved = (found is not None and nonnegative(claimed - found)) or nonnegative(claimed - growth)
            found = claimed if proved else None
        if found is None:
            raise Gap(r"that $W' + \rho W$ has such a bound")
        shown = substitution({rho: sympy.Symbol("rho")})(found) if rho.args else found
        return (
            found,
            rf"With $W = {typeset(w)}$ and $\rho = {typeset(rho)}$, $W' + \rho W \le {typeset(shown)}$",
        )

    def conclude(self, argument: Argument, bound: sympy.Expr) -> None:
        """From the inequality to the orbits."""
        Invariance().apply(argument)
        w, variables = argument.moving(self.total), tuple(argument.bars)
        argument.need("that $W$ is real on the orthant", every(guards(w)), orbits=NONNEGATIVE)
        argument.limits.append(Atom(bound / argument.moving(self.rate) - w, ">="))
        weights = [w.diff(x) for x in variables]
        if not any(each.has(*variables) for each in weights) and argument.shows(
            every(map(Atom, weights)), orbits=POSITIVE
        ):
            argument.properties.add(bounded)

    def apply(self, argument: Argument) -> None:
        bound, words = self.inequality(argument)
        self.conclude(argument, bound)
        argument.links.append(rf"{words}, so by comparison $\limsup W$ is at most that over $\rho$")


def absorbing_bound(
    model: Model,
    total: Formula,
    *,
    rate: Formula,
    bound: Formula | None = None,
    assuming: "ConditionsLike" = (),
    where: Where = None,
    at_values: bool = False,
) -> AbsorbingBound:
    """Prove W' + ρW ≤ M, whence limsup W ≤ M/ρ by the comparison theorem.

    Parameters
    ----------
    model : Model
        Each parameter ranges over the sign of its value, and from zero up if its value is zero.
    total : str or sympy.Expr
        W, such as a weighted sum of the populations.
    rate : str, number or sympy.Expr
        The positive ρ, free of the populations.
    bound : str, number or sympy.Expr, optional
        M. By default it is found by completing a square in each population.
    assuming : str or list, optional
        Inequalities that may be used, such as "x <= K".
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.
    at_values : bool, default False
        Hold the parameters at the model's values.

    Returns
    -------
    AbsorbingBound
        True if it is proved. Unless it assumes something of the populations, it can be a step of another
        proof, where it gives that limit, and `bounded` if W holds every population.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> result = tr.proof.absorbing_bound(model, "x + y", rate="d")
    >>> result.bound, result.limit
    ((d + r)**2/4, 2.25)
    """
    if not model.populations:
        raise InputError("a weighted sum bounds only populations, which cannot be negative")
    domain = Domain.of(model, fixed=model.parameters if at_values else ())
    argument, rule = Argument(model, domain, where=where), Absorbing(total, rate, bound)
    given = read_conditions(assuming, argument.names)
    facts = [Atom(c.margin, c.relation) for c in given if isinstance(c, Inequality)]
    if len(facts) < len(given):
        raise InputError("the assumptions must be inequalities in text")
    local = [fact for fact in facts if fact.value.has(*model.system.variables)]
    argument.facts += (assumed := [fact for fact in facts if fact not in local])
    w, rho, here = argument.moving(total), argument.moving(rate), Point(parameter_point(model))
    scope = domain.words(model, set(model.system.active_parameters) | symbols(*assumed))
    scope += f" wherever {listing(c.label for c in given)}" if given else ""
    if facts and argument.shows(FALSE, *local):
        return AbsorbingBound(judge(True, "exact", f"Nothing is left {scope}.", impossible=True))
    try:
        found, words = rule.inequality(argument, *local)
    except Gap as gap:
        if bound is not None:
            growth, claimed = along_flow(model, w) + rho * w, argument.moving(bound)
            if point := _example(model, defined(every([*facts, Atom(growth - claimed)])), {}):
                sides = (
                    f"{number(to_float(point(growth)))}, above the bound {number(to_float(point(claimed)))}"
                )
                detail = rf"At {assignments(_state(model, point))}, $W' + \rho W$ = {sides}."
                return AbsorbingBound(judge(False, "exact", detail))
        return AbsorbingBound(undecided(f"No proof was found {gap}."))
    detail, limit, lemma = f"{words} {scope}.", None, None
    orbits = " on orbits that come to stay there" if local else ""
    try:
        if not local:
            rule.conclude(argument, found)
            lemma = argument.lemma(assumed, [], f"w{words[1:]} {scope}, and the orthant is invariant")
    except Gap:
        orbits = " on orbits that stay positive"
    if true_at(defined(every([*assumed, Atom(rho)])), here.values):
        limit = to_float(here(found / rho))
        detail += rf" At the values in use this gives $\limsup W \le$ {number(limit)}{orbits}."
    return AbsorbingBound(judge(True, "exact", detail), found, limit, lemma=lemma)


def _ceiling(
    growth: sympy.Expr, variables: tuple[sympy.Symbol, ...], nonnegative: Callable[..., bool]
) -> sympy.Expr | None:
    """An upper bound on a parabola along each axis, plus interactions that are never positive."""
    origin = dict.fromkeys(variables, sympy.S.Zero)
    ceiling = substitution(origin)(growth)
    axes = [substitution(origin | {x: x})(growth) - ceiling for x in variables]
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
