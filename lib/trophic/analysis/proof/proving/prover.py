"""Whether a goal follows from some facts on a domain: a proof, a rechecked counterexample, or neither."""

import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import flint
import sympy

from trophic.analysis.proof.notation import typeset
from trophic.analysis.proof.proving import smt
from trophic.analysis.proof.proving.domain import NEGATIVE, NONNEGATIVE, POSITIVE, REAL, Domain
from trophic.analysis.proof.proving.logic import (
    FALSE,
    TRUE,
    Atom,
    Logic,
    conjuncts,
    evaluate,
    every,
    negation,
    symbols,
    true_at,
)
from trophic.analysis.proof.proving.polynomials import NAMED, Problem, Ring, size_of, translate, unknowns_of
from trophic.analysis.proof.proving.signs import Substitutions, by_slacks
from trophic.numerics.algebra.balls import sign_of
from trophic.numerics.algebra.budget import TooHard
from trophic.numerics.algebra.rational import Ratio, is_rational, to_flint

# Rounds of effort: the terms that slacks may take, and Z3's `rlimit`. The late steps of a long run of Z3
# cost the most, so it is restarted with several orders of the unknowns.
WORK = ((8000, 20_000), (200_000, 80_000))
ORDERS = 4
# A problem with more terms than this gets one short run, as longer ones have not been seen to help.
LARGE = 300
TRIAL_POINTS = 60
SHOWN_TERMS = 30
SHORT_TEX = 200

BY_FACTORS = "by the signs of its factors"
BY_FACTS = "by what is already known"
BY_Z3 = "as Z3 finds no real numbers to the contrary"


@dataclass(frozen=True)
class Decision:
    """True if the goal was proved, and then `how` says how. A `witness` meets the facts and not the goal."""

    how: str | None = None
    witness: Mapping[sympy.Symbol, Any] | None = None

    def __bool__(self) -> bool:
        return self.how is not None


def decide(goal: Logic, facts: Logic, domain: Domain, *, rounds: int = len(WORK)) -> Decision:
    """Decide formulas that `defined` has made. With the goal FALSE: whether the facts conflict."""
    try:
        ring, target, known = translate(goal, facts, domain)
        ways = []
        for part in conjuncts(target):
            found = _decide(Problem(ring, known, negation(part)), WORK[:rounds])
            if isinstance(found, tuple):
                return Decision(witness=_witness(*found, every([facts, negation(goal)]), domain))
            if found is None:
                return Decision()
            ways.append(found)
        # An atom comes after its guards.
        if goal != TRUE and isinstance(last := conjuncts(goal)[-1], Atom) and BY_Z3 not in ways:
            return Decision(_explained(ring, last, ways[-1] if ways else [], domain))
    except TooHard:
        return Decision()
    return Decision(BY_Z3 if BY_Z3 in ways else BY_FACTS if BY_FACTS in ways else BY_FACTORS)


def _decide(
    problem: Problem, limits: Sequence[tuple[int, int]]
) -> str | Substitutions | tuple[Problem, list[Any]] | None:
    """The method or substitutions of a proof, or a point at which the goal seems to fail."""
    ring, goal = problem.ring, negation(problem.denial)
    if limits and not problem.has_equations and (point := _trial(problem)):
        return problem, point
    if problem.facts == FALSE or smt.solve(ring, problem.whole, WORK[0][1], terms=1) is False:
        return BY_FACTS
    reduced = _reduced(problem)
    if reduced.denial == FALSE:
        return list(reduced.solved)
    if reduced.solved and smt.solve(ring, reduced.whole, WORK[0][1], terms=1) is False:
        return BY_FACTS
    if limits and reduced.solved and (point := _trial(reduced)):
        return reduced, point
    # The methods do far better without facts that they do not need, and leaving facts out is always sound.
    weaker = [each for each in _weaker(problem) if limits and not _trial(_reduced(each))]
    for terms, work in limits:
        for each in [*weaker, problem]:
            with suppress(TooHard):
                if (substitutions := by_slacks(ring, goal, each.facts, terms)) is not None:
                    return substitutions
        for order in range(ORDERS):
            for each in [*weaker, reduced, *([problem] if reduced.solved else [])]:
                if size_of(each.whole) > LARGE and (order or work > WORK[0][1]):
                    continue
                answer = smt.solve(ring, each.whole, work, order=order)
                if answer is False:
                    return BY_Z3
                if answer is not None and each.facts is (reduced.facts if each.solved else problem.facts):
                    return each, answer
                if answer is not None:
                    weaker = [other for other in weaker if other is not each]
    return None


def _reduced(problem: Problem) -> Problem:
    try:
        return problem.reduced()
    except TooHard:
        return problem


def _weaker(problem: Problem) -> Iterator[Problem]:
    """The problem with only the facts in the goal's own unknowns, and with only its inequalities."""
    facts, names = conjuncts(problem.facts), problem.ring.field.generators
    wanted = unknowns_of(problem.denial) | {k for k, name in enumerate(names) if name.name.startswith(NAMED)}
    near = every(fact for fact in facts if unknowns_of(fact) <= wanted)
    for kept in (near, problem.without_equations().facts):
        if len(conjuncts(kept)) < len(facts) and (kept is near or kept != near):
            yield replace(problem, facts=kept)


def _meets(problem: Problem, point: Sequence[Any]) -> bool:
    def sign(ratio: Ratio) -> int | None:
        bottom = ratio.bottom(*point)
        return sign_of(ratio.top(*point) * bottom) if bottom else None

    return evaluate(problem.whole, sign)


def _trial(problem: Problem) -> list[Any] | None:
    """A seeded point of short decimals at which the goal fails. Most false goals end here."""
    draw = random.Random(0)
    size = size_of(problem.whole)
    for attempt in range(TRIAL_POINTS if size < 5000 else 5):
        reach = 1 + attempt // 30
        point = [
            draw.choice({POSITIVE: [1], NONNEGATIVE: [1, 1, 0], REAL: [1, 1, -1, -1, 0]}[sign])
            * draw.randint(1, 9)
            * flint.fmpq(10) ** draw.randint(-reach, reach - 1)
            for sign in problem.ring.signs
        ]
        if _meets(problem, point):
            return point
    return None


def _witness(problem: Problem, point: list[Any], wanted: Logic, domain: Domain) -> dict[Any, Any] | None:
    """The point in short decimals, if the original formulas are certainly true there."""
    for index in range(problem.ring.size):
        for digits in (1, 2, 3, 6, 12) if point[index].height_bits() < 900 else ():
            short = to_flint(sympy.Rational(f"{float(point[index]):.{digits}g}"))
            if short == point[index] or _meets(problem, [*point[:index], short, *point[index + 1 :]]):
                point[index] = short
                break
    if (whole := problem.completed(point)) is None:
        return None
    used, found = symbols(wanted), dict(zip(problem.ring.field.generators, whole, strict=True))
    values = {s: found.get(s, flint.fmpq(1)) * (-1 if domain.sign(s) == NEGATIVE else 1) for s in used}
    values |= {s: to_flint(value) for s, value in domain.values.items()}
    return values if true_at(every([wanted, domain.facts(used)]), values) else None


def _explained(ring: Ring, goal: Atom, way: str | Substitutions, domain: Domain) -> str:
    """How the goal was proved, with its factored margin and the substitutions if they are short."""
    if isinstance(way, str):
        return way
    if goal.relation == "=":
        return "by expansion" + (", using the equations" if way else "")
    general = BY_FACTORS + (" once the assumptions are solved for a symbol each" if way else "")
    used = goal.value.free_symbols
    if not is_rational(goal.value) or any(domain.sign(s) == NEGATIVE for s in ring.field.generators):
        return general
    if not used <= {*ring.field.generators, *domain.values}:
        return general
    field, shown = ring.field, []
    try:
        margin = field(goal.value.xreplace(domain.values))
        for index, value in way:
            if index in unknowns_of(Atom(margin)):
                margin = margin.put(index, value)
                shown.append((field.generators[index], value))
    except (ZeroDivisionError, TooHard):
        return general
    ratios = [margin, *(value for _, value in shown)]
    if ring.simplified(Atom(margin, goal.relation)) != TRUE:
        return general
    if any(len(ratio.top) > SHOWN_TERMS or len(ratio.bottom) > SHOWN_TERMS for ratio in ratios):
        return general
    first, *values = map(field.factored, ratios)
    # The unknown that stands for a root has no name that a reader would know.
    if any(symbol.name.startswith(NAMED) for value in values for symbol in value.free_symbols):
        return general
    if first.is_Atom and not shown:
        return "plainly"
    text = f"as its margin is ${typeset(first)}$"
    if shown:
        pairs = zip(shown, values, strict=True)
        text += " on writing " + ", then ".join(f"${typeset(s)} = {typeset(v)}$" for (s, _), v in pairs)
        slacks = [k for k in sorted(unknowns_of(every(map(Atom, ratios)))) if k >= ring.size]
        signs = ", ".join(f"${typeset(field.generators[k])} {ring.signs[k]}$" for k in slacks)
        text += f" with {signs}" if slacks else ""
    return text if len(text) <= 2 * SHORT_TEX else general
