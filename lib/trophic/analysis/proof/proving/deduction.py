"""Proofs for all parameter values at once: of a sign, of an implication, or that hypotheses conflict."""

from collections.abc import Iterable, Mapping, Sequence

import sympy

from trophic.analysis.equilibria import equilibria
from trophic.analysis.findings import Finding, Verdict
from trophic.analysis.proof.conditions import (
    Condition,
    ConditionsLike,
    Inequality,
    Predicate,
    Stability,
    read_conditions,
)
from trophic.analysis.proof.counterexamples.reports import refuting_point
from trophic.analysis.proof.equilibrium_families import At, face
from trophic.analysis.proof.notation import Where, assignments, bar, read, symbols_named, vocabulary
from trophic.analysis.proof.proving.argument import Argument, Deduction, Gap, Property, StepsLike
from trophic.analysis.proof.proving.domain import NONNEGATIVE, REAL, Domain
from trophic.analysis.proof.proving.logic import (
    FALSE,
    Atom,
    Logic,
    defined,
    every,
    in_order,
    symbols,
    true_at,
)
from trophic.analysis.proof.proving.prover import decide
from trophic.analysis.proof.results import undecided
from trophic.analysis.proof.stability import on_face
from trophic.errors import InputError, SolverError
from trophic.model.model import Model
from trophic.model.wording import listing
from trophic.numerics.algebra.balls import Point, Value, to_float

IMPOSSIBLE = "The hypothesis is impossible"


def is_positive(expression: sympy.Expr, *, assuming: Iterable[sympy.Rel] = ()) -> bool:
    """Try to prove that an expression is real and positive for all positive values of its symbols.

    Parameters
    ----------
    expression : sympy.Expr
        For text, use `prove`. A symbol that is declared nonnegative may be zero too.
    assuming : iterable, optional
        SymPy inequalities, such as `a > b`.

    Returns
    -------
    bool
        True if it is proved, by factoring or by Z3. False shows nothing.

    Examples
    --------
    >>> from sympy.abc import a, b
    >>> tr.proof.is_positive(a**2 - b**2, assuming=[a > b])
    True
    """
    return _has_sign(expression, ">", assuming)


def is_nonnegative(expression: sympy.Expr, *, assuming: Iterable[sympy.Rel] = ()) -> bool:
    """Try to prove that an expression is real and not negative for all positive values of its symbols.

    Parameters
    ----------
    expression : sympy.Expr
        For text, use `prove`. A symbol that is declared nonnegative may be zero too.
    assuming : iterable, optional
        SymPy inequalities, such as `a > b`.

    Returns
    -------
    bool
        True if it is proved, by factoring or by Z3. False shows nothing.

    Examples
    --------
    >>> from sympy.abc import a, b
    >>> tr.proof.is_nonnegative(a / b + b / a - 2)
    True
    """
    return _has_sign(expression, ">=", assuming)


def _has_sign(expression: sympy.Expr, relation: str, assuming: Iterable[sympy.Rel]) -> bool:
    facts = []
    for given in assuming:
        if not hasattr(given, "gts"):
            raise InputError(f"an assumption must be a SymPy inequality such as a > b; got {given!r}")
        facts.append(Atom(read(given.gts - given.lts, {}), ">=" if "=" in given.rel_op else ">"))
    if isinstance(expression, str):
        raise InputError("this takes a SymPy expression; for text, use prove(model, 'a > b')")
    goal = Atom(read(expression, {}), relation)
    signs = {
        s: NONNEGATIVE if s.is_nonnegative else REAL
        for s in symbols(goal, *facts)
        if not s.is_positive and (s.is_nonnegative or s.is_nonpositive)
    }
    return bool(decide(defined(goal), defined(every(facts)), Domain(signs)))


def prove(
    model: Model,
    conclusion: "ConditionsLike",
    *,
    assuming: "ConditionsLike" = (),
    by: "StepsLike" = (),
    at: At = None,
    where: Where = None,
    letters: str = "",
    free: str = "",
    real: str = "",
    at_values: bool = False,
) -> Deduction:
    """Prove a conclusion for all parameters and populations that meet the assumptions.

    Parameters
    ----------
    model : Model
        Each parameter ranges over the sign of its value, and from zero up if its value is zero.
    conclusion, assuming : condition, or a list or dict of them
        Inequalities or equations in text, `proof.stable`, `proof.limsup(...)` and the like.
    by : step or list, optional
        Steps, each checked in turn and then known: conditions, earlier proofs, and rules from `proof.rules`.
    at : str, optional
        The equilibrium that the variables stand for: "interior", "origin", or those present, as in "x z". By
        default they are any state, and bars are the interior equilibrium.
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.
    letters : str, optional
        Abbreviations to try as plain numbers before they are written out. By default, those that name a
        variable or use no other abbreviation.
    free, real : str, optional
        Further symbols: positive ones, and ones of any sign.
    at_values : bool, default False
        Hold the parameters at the model's values.

    Returns
    -------
    Deduction
        True if it is proved. Its finding is `holds`, `vacuous` if the assumptions conflict, `refuted` at a
        rechecked point, or `undecided`, which shows nothing.

    Notes
    -----
    The prover reads the signs of factors, and otherwise asks Z3. Z3's answer that there is no counterexample
    is trusted, and its counterexamples are rechecked in exact arithmetic.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> bool(tr.proof.prove(model, tr.proof.stable, assuming="r < d", at="x"))
    True
    """
    argument, (given, wanted) = _open(
        model, [assuming, conclusion], at, where, letters, free, real, at_values
    )
    if not wanted:
        raise InputError("there is no conclusion to prove")
    return derive(argument, given, wanted, by)


def impossible(
    model: Model,
    hypothesis: "ConditionsLike",
    *,
    by: "StepsLike" = (),
    at: At = None,
    where: Where = None,
    letters: str = "",
    free: str = "",
    real: str = "",
    at_values: bool = False,
) -> Deduction:
    """Prove that nothing meets all the conditions of a hypothesis.

    Parameters
    ----------
    model : Model
        Each parameter ranges over the sign of its value, and from zero up if its value is zero.
    hypothesis : condition, or a list or dict of them
        As for the `assuming` of `prove`, whose method this shares.
    by : step or list, optional
        Steps, each checked in turn and then known: conditions, earlier proofs, and rules from `proof.rules`.
    at : str, optional
        The equilibrium that the variables stand for: "interior", "origin", or those present, as in "x z". By
        default they are any state, and bars are the interior equilibrium.
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.
    letters : str, optional
        Abbreviations to try as plain numbers before they are written out. By default, those that name a
        variable or use no other abbreviation.
    free, real : str, optional
        Further symbols: positive ones, and ones of any sign.
    at_values : bool, default False
        Hold the parameters at the model's values.

    Returns
    -------
    Deduction
        True, with the verdict `vacuous`, if the conditions conflict. Otherwise `undecided`.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> tr.proof.impossible(model, "r < d", at="interior").finding.verdict
    'vacuous'
    """
    argument, (given,) = _open(model, [hypothesis], at, where, letters, free, real, at_values)
    return derive(argument, given, None, by)


def possible(
    model: Model,
    conditions: "ConditionsLike",
    *,
    by: "StepsLike" = (),
    at: At = None,
    where: Where = None,
    letters: str = "",
    free: str = "",
    real: str = "",
    at_values: bool = False,
) -> Deduction:
    """Judge the claim that some parameters meet all the conditions.

    Parameters
    ----------
    model : Model
        Each parameter ranges over the sign of its value, and from zero up if its value is zero.
    conditions : condition, or a list or dict of them
        As for the `assuming` of `prove`, whose method this shares.
    by : step or list, optional
        Steps, each checked in turn and then known: conditions, earlier proofs, and rules from `proof.rules`.
    at : str, optional
        The equilibrium that the variables stand for: "interior", "origin", or those present, as in "x z". By
        default they are any state, and bars are the interior equilibrium.
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.
    letters : str, optional
        Abbreviations to try as plain numbers before they are written out. By default, those that name a
        variable or use no other abbreviation.
    free, real : str, optional
        Further symbols: positive ones, and ones of any sign.
    at_values : bool, default False
        Hold the parameters at the model's values.

    Returns
    -------
    Deduction
        Its finding is `holds` with a rechecked point, `refuted` with a proof that there is none, or
        `undecided`.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> tr.proof.possible(model, tr.proof.unstable, at="interior").finding.verdict
    'refuted'
    """
    argument, (given,) = _open(model, [conditions], at, where, letters, free, real, at_values)
    conflict = derive(argument, given, None, by)
    if conflict:
        detail = conflict.finding.detail.replace(IMPOSSIBLE, "The conditions cannot be met together", 1)
        return Deduction(Finding("refuted", "exact", detail))
    if not _is_example(argument, given, argument.witness):
        strict = [argument.failure(Stability("", not c.stable)) for c in given if isinstance(c, Stability)]
        argument.witness = argument.shows(FALSE, *strict).witness if strict else None
    if _is_example(argument, given, argument.witness):
        return Deduction(Finding("holds", "exact", f"The conditions are met {_place(argument)}."))
    return conflict


def _open(
    model: Model,
    sides: list[ConditionsLike],
    at: At,
    where: Where,
    letters: str,
    free: str,
    real: str,
    at_values: bool,
) -> tuple[Argument, list[tuple[Condition, ...]]]:
    names = vocabulary(model, where, f"{free} {real}")
    conditions = [read_conditions(side, names, equations=True) for side in sides]
    resting, bars = at not in (None, "anywhere"), [bar(x) for x in model.system.variables]
    stated = [c for side in conditions for c in side]
    if not resting and any(isinstance(c, Stability) for c in stated):
        raise InputError('stability belongs to an equilibrium; say which, as in at="interior"')
    barred = any(isinstance(c, Inequality) and c.margin.has(*bars) for c in stated)
    present = face(model, at) if resting or barred else None
    domain = Domain.of(model, present, model.parameters if at_values else ())
    domain = domain.widened(dict.fromkeys(symbols_named(real), REAL))
    return Argument(model, domain, present, resting, where, f"{free} {real}", letters), conditions


def derive(
    argument: Argument,
    hypothesis: Sequence[Condition],
    conclusion: Sequence[Condition] | None,
    steps: StepsLike,
    *,
    met: bool = False,
) -> Deduction:
    """The proof of a conclusion, or with None of a conflict. `met` says that the hypothesis can hold."""
    argument.assume(hypothesis)
    assumed = list(argument.facts)
    used = symbols(argument.unfolded(every([*assumed, *map(argument.meaning, conclusion or ())])))
    if argument.present is not None or any(isinstance(c, Predicate) for c in conclusion or ()):
        used |= set(argument.model.system.active_parameters)
    scope = argument.domain.words(argument.model, used)
    place = "" if argument.present is None else " at the equilibrium"
    premise = listing(c.label for c in hypothesis) if hypothesis else ""

    def result(verdict: Verdict, opening: str, shown: list[Logic], words: str) -> Deduction:
        detail = " ".join([opening, *(f"{link}." for link in argument.links)])
        # What rests on an assumed property cannot be cited, since a lemma's assumptions are algebraic.
        citable = not any(isinstance(c, Property) for c in hypothesis)
        lemma = argument.lemma(assumed, shown, f"{scope}, {words}{place}") if citable else None
        return Deduction(Finding(verdict, "exact", detail), lemma=lemma)

    def conflict(quick: bool) -> Deduction | None:
        if not _conflicts(argument, hypothesis, quick):
            return None
        subject = IMPOSSIBLE if hypothesis else "There is no such equilibrium"
        return result(
            "vacuous", f"{subject} {scope}.", [FALSE], f"it is impossible that {premise or 'one is'}"
        )

    argument.follow(steps)
    if conclusion is None:
        return conflict(False) or _gave_up(argument, "that the conditions conflict")
    if not met and (empty := conflict(True)):
        return empty
    example, argument.witness, shown = argument.witness, None, []
    for condition in conclusion:
        try:
            shown.append(argument.establish(condition))
        except Gap as gap:
            if _refuted(argument, hypothesis, condition, example):
                links = " ".join(f"{link}." for link in argument.links)
                detail = f"{_counterexample(argument, hypothesis, condition)}\n\n{links}".strip()
                return Deduction(Finding("refuted", "exact", detail))
            return (not met and example is None and conflict(False)) or _gave_up(argument, str(gap))
    words = listing(c.label for c in conclusion) + (f" wherever {premise}" if premise else "")
    return result("holds", f"Proved {scope}.", shown, words)


def _conflicts(argument: Argument, hypothesis: Sequence[Condition], quick: bool) -> bool:
    model, present = argument.model, argument.present
    if present is not None and set(model.system.active_parameters) <= set(argument.domain.values):
        try:
            found = equilibria(model)
            if found.complete and not found.continua and not on_face(model, present):
                argument.links.append("Exact elimination finds no equilibrium with these species")
                return True
        except SolverError:
            pass
    decision = argument.shows(FALSE, quick=quick)
    argument.witness = decision.witness
    if decision:
        argument.links.append(f"The conditions cannot hold together, {decision.how}")
        return True
    return any(_excluded(argument, condition) for condition in hypothesis)


def _excluded(argument: Argument, condition: Condition) -> bool:
    """Whether a property's opposite is proved."""
    if not isinstance(condition, Property) or (opposite := condition.opposite()) is None:
        return False
    try:
        opposite.apply(argument)
    except Gap:
        return False
    return True


def _is_example(
    argument: Argument,
    conditions: Sequence[Condition],
    point: Mapping[sympy.Symbol, Value] | None,
    *more: Logic,
) -> bool:
    """Whether the conditions and `more` are certainly true at the point."""
    if point is None or any(not isinstance(c, Inequality | Stability) for c in conditions):
        return False
    # To be met, stability or instability must be strict.
    stated = [
        argument.failure(Stability("", not c.stable)) if isinstance(c, Stability) else argument.meaning(c)
        for c in conditions
    ]
    return true_at(defined(argument.unfolded(every([*stated, *more, argument.equilibrium]))), point)


def _refuted(
    argument: Argument,
    hypothesis: Sequence[Condition],
    condition: Condition,
    example: Mapping[sympy.Symbol, Value] | None,
) -> bool:
    if isinstance(condition, Predicate):
        argument.witness = example
        return _is_example(argument, hypothesis, example) and _excluded(argument, condition)
    failure = argument.failure(condition)
    if argument.witness is not None and not _is_example(argument, hypothesis, argument.witness, failure):
        # That point was on the edge, or the conclusion is not real there.
        argument.witness = argument.shows(FALSE, failure, quick=True).witness
    return _is_example(argument, hypothesis, argument.witness, failure)


def _witness_values(argument: Argument) -> dict[str, float]:
    point: Mapping[sympy.Symbol, Value] = argument.witness
    return {s.name: to_float(point[s]) for s in in_order(point) if s not in argument.domain.values}


def _counterexample(argument: Argument, hypothesis: Sequence[Condition], failure: Condition) -> str:
    point = Point(argument.witness)
    return refuting_point(
        _witness_values(argument), hypothesis, failure, lambda side: point(argument.at_rest(side))
    )


def _place(argument: Argument) -> str:
    values = _witness_values(argument)
    return f"at {assignments(values, 12)} (checked in exact arithmetic)" if values else "as it stands"


def _gave_up(argument: Argument, missing: str) -> Deduction:
    shown = " ".join(f"{link}." for link in argument.links)
    detail = f"Neither factoring nor Z3 showed {listing(dict.fromkeys([*argument.gaps, missing]))}."
    return Deduction(undecided(detail + (f" The machine proved only this. {shown}" if shown else "")))
