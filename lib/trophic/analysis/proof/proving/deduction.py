"""Proofs for all parameter values at once: of a sign, of an implication, or that hypotheses conflict."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import sympy

from trophic.analysis.findings import judge
from trophic.analysis.proof.conditions import Condition, Inequality, Stability, read_conditions
from trophic.analysis.proof.matrices import characteristic, hurwitz_determinants
from trophic.analysis.proof.notation import Where, bar, read, vocabulary
from trophic.analysis.proof.proving.signs import Fact, deduce
from trophic.analysis.proof.results import Proof, undecided
from trophic.analysis.proof.steady import At, face, steady_equations, zeros
from trophic.errors import InputError
from trophic.model.model import Model


def is_positive(expression: sympy.Expr, *, assuming: Iterable[Any] = ()) -> bool:
    """Whether `expression` > 0 is proved for all positive symbols. False means only that no proof was found.

    `assuming` lists SymPy inequalities such as `a > b`.
    """
    return _has_sign((expression, ">"), assuming)


def is_nonnegative(expression: sympy.Expr, *, assuming: Iterable[Any] = ()) -> bool:
    """As `is_positive`, for `expression` ≥ 0."""
    return _has_sign((expression, ">="), assuming)


def _has_sign(goal: Fact, assuming: Iterable[Any]) -> bool:
    facts: list[Fact] = []
    for given in assuming:
        if not hasattr(given, "gts"):
            raise InputError(f"an assumption must be a SymPy inequality such as a > b; got {given!r}")
        facts.append((read(given.gts - given.lts, {}), ">=" if "=" in given.rel_op else ">"))
    if isinstance(goal[0], str):
        raise InputError("this takes a SymPy expression; for text, use prove(model, 'a > b')")
    return deduce((read(goal[0], {}), goal[1]), facts) is not None


def prove(
    model: Model,
    conclusion: Any,
    *,
    assuming: Any = (),
    at: At = None,
    where: Where = None,
    free: str = "",
    at_values: bool = False,
) -> Proof:
    """`prove(model, stable, assuming="k > 1", at="z")`: a proof for all positive parameters and populations.

    The conclusion is inequalities in text, `stable` or `unstable`; `free` names further positive symbols.
    Each assumption and equilibrium equation is solved for a symbol, leaving a slack variable, until the
    coefficients have one sign. Failing that, a linear programme seeks a Positivstellensatz identity, which is
    checked in rationals.
    """
    names = vocabulary(model, where, free)
    return derive(model, read_conditions(assuming, names), read_conditions(conclusion, names), at, at_values)


def impossible(
    model: Model,
    hypothesis: Any,
    *,
    at: At = None,
    where: Where = None,
    free: str = "",
    at_values: bool = False,
) -> Proof:
    """A proof, by the methods of `prove`, that no positive parameters meet the inequalities together."""
    return derive(model, read_conditions(hypothesis, vocabulary(model, where, free)), None, at, at_values)


def derive(
    model: Model,
    hypothesis: Sequence[Condition],
    conclusion: Sequence[Condition] | None,
    at: At,
    at_values: bool,
) -> Proof:
    """The proof of a conclusion, or with None of a conflict. Hypotheses that are functions go unused."""
    if conclusion is not None and not conclusion:
        raise InputError("there is no conclusion to prove")
    resting = at not in (None, "anywhere")
    if not resting and any(isinstance(c, Stability) for c in (*hypothesis, *(conclusion or ()))):
        raise InputError('stability belongs to an equilibrium; say which, as in at="interior"')
    system, present = model.system, face(model, at)
    facts = [_fact(c) for c in hypothesis if isinstance(c, Inequality)]
    if any(isinstance(c, Stability) and c.stable for c in hypothesis):
        facts += [(test, ">") for test in _hurwitz_tests(model, at)]
    # Each goal is a list of alternatives, one of which must be shown.
    goals: list[list[Fact | None]] = [[None]] if conclusion is None else []
    for condition in conclusion or ():
        if isinstance(condition, Inequality):
            goals.append([_fact(condition)])
        elif not isinstance(condition, Stability):
            return Proof(undecided("No proof was attempted, as the conclusion is not an inequality."))
        elif condition.stable:
            goals += [[(test, ">")] for test in _hurwitz_tests(model, at)]
        else:
            goals.append([(-test, ">") for test in _hurwitz_tests(model, at)])
    bars = {x: bar(x) for x in system.variables}
    stated = [fact[0] for fact in (*facts, *(g for options in goals for g in options)) if fact]
    if resting:
        facts += [(equation, "=") for equation in steady_equations(system, present)]
    elif any(expression.has(*bars.values()) for expression in stated):
        facts += [(equation.xreplace(bars), "=") for equation in steady_equations(system, present)]
    absent = zeros(system, present)
    fixed = absent | {bars[x]: absent.get(x, x) for x in bars} if resting else {}

    methods = []
    for options in goals:
        attempts = (for_model(model, goal, facts, fixed, at_values) for goal in options)
        if (method := next(filter(None, attempts), None)) is None:
            return Proof(undecided("No proof was found from the signs of coefficients or a sum of squares."))
        methods.append(method)
    negative = any(value < 0 for value in model.exact_values.values())
    scope = "all parameters with the model's signs" if negative else "all positive parameters"
    scope = "the parameter values in use" if at_values else scope
    how = max(methods, key=len)
    if conclusion is None:
        return Proof(
            judge(True, "exact", f"The hypothesis is impossible for {scope}, by {how}.", impossible=True)
        )
    route = "the Routh–Hurwitz criterion and " if any(isinstance(c, Stability) for c in conclusion) else ""
    return Proof(judge(True, "exact", f"Proved for {scope}, by {route}{how}."))


def for_model(
    model: Model, goal: Fact | None, facts: Sequence[Fact], fixed: dict[Any, Any], at_values: bool
) -> str | None:
    """`deduce` over the model's domain, where a parameter may be negative and a state of any sign."""
    stated = [
        (expression.xreplace(fixed), relation)
        for expression, relation in (goal or (sympy.S.Zero, ">"), *facts)
    ]
    if at_values:
        stated = [(model.substitute(expression), relation) for expression, relation in stated]
    used = set().union(*(expression.free_symbols for expression, _ in stated))
    flips = {
        model.symbols[name]: -model.symbols[name] for name, value in model.exact_values.items() if value < 0
    }
    states = (
        [] if model.populations else [s for x in model.system.variables for s in (x, bar(x)) if s in used]
    )
    method = None
    for sides in product((1, -1), repeat=len(states)):
        signs = {
            x: side * sympy.Symbol(x.name, nonnegative=True) for x, side in zip(states, sides, strict=True)
        }
        first, *rest = [(expression.xreplace(flips | signs), relation) for expression, relation in stated]
        if (method := deduce(first, rest)) is None:
            break
    return method


def _fact(inequality: Inequality) -> Fact:
    return inequality.margin, ">" if inequality.strict else ">="


def _hurwitz_tests(model: Model, at: At) -> list[sympy.Expr]:
    """All positive means stable, and one negative means unstable. Diagonal blocks are tested apart."""
    system, present, tests = model.system, face(model, at), []
    # At rest the gradient of a rate is x times that of rate/x, whose terms more often show their signs.
    rows = [
        [
            x * (rate / x if growth is None else growth).diff(y)
            if x in present and system.populations
            else rate.diff(y)
            for y in system.variables
        ]
        for x, rate, growth in zip(system.variables, system.rhs, system.per_capita, strict=True)
    ]
    matrix = sympy.Matrix(rows).xreplace(zeros(system, present))
    for part in matrix.strongly_connected_components():
        coefficients = characteristic(matrix[part, part])
        # The Liénard-Chipart form: every other coefficient, and every other determinant.
        tests += [*coefficients[::-2], *hurwitz_determinants(coefficients)[-2::-2]]
    return tests
