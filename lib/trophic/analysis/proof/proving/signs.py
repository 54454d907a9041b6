"""Certificates that a rational function of positive symbols has a sign, given some facts about them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement
from math import comb, prod
from typing import Any, Literal

import flint
import numpy as np
import sympy

from trophic.numerics.algebra.budget import TooHard
from trophic.numerics.algebra.polynomials import plain_sign, powers
from trophic.numerics.algebra.rational import Field, Ratio, generators

# Work is counted in terms and not in seconds, so that every machine finds the same proofs.
MAX_WORK = 150_000
MAX_STEP = 5000
OVERHEAD = 40
MAX_FACTORED_TERMS = 1500
MAX_SPLIT_TERMS = 30
MAX_MONOMIALS = 300
MAX_BRANCHES = 64
SPARE_SLACKS = 2

Relation = Literal[">", ">=", "="]
Fact = tuple[sympy.Expr, Relation]
_Fact = tuple[Ratio, Relation]

BY_COEFFICIENTS = "the signs of coefficients after factoring"
BY_SLACKS = "the signs of coefficients once each assumption is written with a slack variable"
BY_SQUARES = "an identity, checked in rational arithmetic, that combines the assumptions with squares"


def deduce(goal: Fact | None, facts: Sequence[Fact] = ()) -> str | None:
    """How the goal follows from the facts, or None if no proof was found. With no goal: how they conflict.

    Symbols are positive, or merely nonnegative if they were made so. The goal is shown wherever it is
    defined.
    """
    methods = set()
    for branch, (target, known) in enumerate(_branches(goal or (sympy.S.Zero, ">"), list(facts))):
        try:
            method = _Attempt(target, known).run() if branch < MAX_BRANCHES else None
        except (TooHard, ZeroDivisionError):
            method = None
        if method is None:
            return None
        methods.add(method)
    return max(methods, key=(BY_COEFFICIENTS, BY_SLACKS, BY_SQUARES).index)


def _branches(goal: Fact, facts: list[Fact]) -> Iterator[tuple[Fact, list[Fact]]]:
    """Rational problems that together cover this one: a case for each argument of a min, max or abs."""
    parts = set().union(*(generators(expression) for expression, _ in (goal, *facts)))
    if not (awkward := sorted((part for part in parts if not part.is_Symbol), key=str)):
        yield goal, facts
        return
    part, name = awkward[0], f"part {len(awkward)} {len(facts)} {awkward[0]}"
    cases: list[tuple[sympy.Expr, list[Fact]]]
    if isinstance(part, sympy.Min | sympy.Max | sympy.Abs):
        options = [part.args[0], -part.args[0]] if isinstance(part, sympy.Abs) else part.args
        side = -1 if isinstance(part, sympy.Min) else 1
        cases = [(a, [(side * (a - b), ">=") for b in options if b != a]) for a in options]
    elif part.is_Pow and part.exp.is_Rational and part.exp.q == 2:
        root = sympy.Symbol(name, nonnegative=True)
        cases = [(root**part.exp.p, [(root**2 - part.base, "=")])]
    elif isinstance(part, sympy.exp) or part.is_NumberSymbol or (part.is_Pow and part.base.is_Symbol):
        weak = part.is_Pow and bool(part.base.is_nonnegative)
        cases = [(sympy.Symbol(name, nonnegative=True) if weak else sympy.Symbol(name), [])]
    else:
        cases = [(side * sympy.Symbol(name, nonnegative=True), []) for side in (1, -1)]
    for value, more in cases:
        first, *rest = [
            (expression.xreplace({part: value}), relation) for expression, relation in (goal, *facts)
        ]
        yield from _branches(first, rest + more)


@dataclass
class _Attempt:
    goal: Fact
    facts: list[Fact]

    def run(self) -> str | None:
        # A slack is positive for a strict fact, and may vanish for a weak one.
        self.slacks = {
            relation: [
                sympy.Symbol(f"slack {relation} {k}", **assumed)
                for k in range(len(self.facts) + SPARE_SLACKS)
            ]
            for relation, assumed in ((">", {}), (">=", {"nonnegative": True}))
        }
        self.field = Field.of(
            [self.goal[0], *(e for e, _ in self.facts), *self.slacks[">"], *self.slacks[">="]]
        )
        self.weak = [
            k
            for k, symbol in enumerate(self.field.generators)
            if symbol.is_nonnegative and not symbol.is_positive
        ]
        self.work = 0
        goal, facts = self.field(self.goal[0]), [(self.field(e), relation) for e, relation in self.facts]
        if self.evident(goal, self.goal[1]):
            return BY_COEFFICIENTS
        if self.substitute(goal, facts, 0):
            return BY_SLACKS
        denial: _Fact = (-goal, ">=" if self.goal[1] == ">" else ">")
        return BY_SQUARES if self.combine([*facts, denial]) else None

    def never_zero(self, polynomial: Any) -> bool:
        return bool(plain_sign(polynomial)) and any(
            not any(m[k] for k in self.weak) for m in polynomial.monoms()
        )

    def sign(self, polynomial: Any) -> tuple[int, bool]:
        """1 or -1 if the polynomial never has the other sign (else 0), and whether it is never zero."""
        if sign := plain_sign(polynomial):
            return sign, self.never_zero(polynomial)
        # The first and last terms each dominate somewhere, so opposite signs there save a factoring.
        if (
            len(polynomial) > MAX_FACTORED_TERMS
            or polynomial.coefficient(0) * polynomial.coefficient(len(polynomial) - 1) < 0
        ):
            return 0, False
        self.work += OVERHEAD + 4 * len(polynomial)
        content, factors = polynomial.factor_squarefree()
        signs = [1 if power % 2 == 0 else plain_sign(factor) for factor, power in factors]
        return prod(signs) * (1 if content > 0 else -1), all(self.never_zero(f) for f, _ in factors)

    def evident(self, ratio: Ratio, relation: Relation) -> bool:
        if ratio.top.is_zero():
            return relation != ">"
        sign, strict = self.sign(ratio.top)
        return sign != 0 and sign == self.sign(ratio.bottom)[0] and (strict or relation == ">=")

    def absurd(self, fact: _Fact) -> bool:
        ratio, relation = fact
        if relation == "=":
            return self.never_zero(ratio.top)
        return self.evident(-ratio, ">=" if relation == ">" else ">")

    def cleared(self, ratio: Ratio) -> Any:
        """A polynomial with the sign of the ratio, wherever that is defined."""
        result = self.field.one
        for part in (ratio.top, ratio.bottom):
            content, factors = part.factor() if len(part) <= MAX_SPLIT_TERMS else (1, [(part, 1)])
            result *= int(content > 0) - int(content < 0)
            for factor, power in factors:
                result *= (plain_sign(factor) if self.never_zero(factor) else factor) ** int(power)
        return result

    def substitute(self, goal: Ratio, facts: list[_Fact], depth: int) -> bool:
        """Solve one fact for a symbol in which it is linear, put that everywhere, and go on with the rest."""
        if self.evident(goal, self.goal[1]) or any(map(self.absurd, facts)):
            return True
        facts = [fact for fact in facts if not self.evident(*fact)]
        if depth >= len(self.slacks[">"]):
            return False
        options = [list(self.solutions(fact, depth)) for fact in facts]
        usable = [row for row, found in enumerate(options) if found]
        if not usable:
            return False
        row = min(usable, key=lambda row: min(option[0] for option in options[row]))
        rest = facts[:row] + facts[row + 1 :]
        for (loses, *_), index, value in sorted(options[row], key=lambda option: option[0]):
            cost = sum(_terms_after(ratio, index, value) for ratio in (goal, *(ratio for ratio, _ in rest)))
            if cost > MAX_STEP:
                continue
            self.work += cost + OVERHEAD * len(facts)
            if self.work > MAX_WORK:
                return False
            left = [(ratio.put(index, value), relation) for ratio, relation in rest]
            left += [(value, ">=" if index in self.weak else ">")] if loses else []
            if self.substitute(goal.put(index, value), left, depth + 1):
                return True
        return self.substitute(goal, rest, depth)

    def solutions(self, fact: _Fact, depth: int) -> Iterator[tuple[tuple[bool, bool, int], int, Ratio]]:
        ratio, relation = fact
        polynomial = ratio.top if relation == "=" else self.cleared(ratio)
        equation = (
            polynomial if relation == "=" else polynomial - self.field(self.slacks[relation][depth]).top
        )
        for index, degree in enumerate(polynomial.degrees()):
            if degree == 1:
                constant, slope = powers(equation, index)
                # A constant that is never zero forces the slope not to be.
                if self.never_zero(slope) or self.never_zero(constant):
                    value = Ratio.of(-constant, slope)
                    loses = plain_sign(value.top) * plain_sign(value.bottom) <= 0
                    yield (loses, relation != "=", len(slope)), index, value

    def combine(self, facts: list[_Fact]) -> bool:
        """Whether nonnegative multiples of facts, monomials and squares add up to the absurdity 0 > 0."""
        known = [(r.top if relation == "=" else self.cleared(r), relation) for r, relation in facts]
        known = [(polynomial, relation) for polynomial, relation in known if not polynomial.is_zero()]
        if not known:
            return False
        used = sorted(
            {k for polynomial, _ in known for k, degree in enumerate(polynomial.degrees()) if degree > 0}
        )
        letters = [self.field.one, *(self.field.context.gen(k) for k in used)]
        degree = int(max(polynomial.total_degree() for polynomial, _ in known))
        known += [(self.field.one, ">"), *(((a - b) ** 2, ">=") for a, b in combinations(letters, 2))]
        for limit in (degree, degree + 1):
            if comb(len(used) + limit, limit) > MAX_MONOMIALS:
                return False
            terms = [
                (monomial * polynomial, relation if relation != ">" or self.never_zero(monomial) else ">=")
                for polynomial, relation in known
                if (room := limit - int(polynomial.total_degree())) >= 0
                for factors in combinations_with_replacement(letters, room)
                for monomial in [prod(factors, start=self.field.one)]
            ]
            if _cancel(terms):
                return True
        return False


def _terms_after(ratio: Ratio, index: int, value: Ratio) -> int:
    """Roughly how many terms a substitution makes."""
    width = max(len(value.top), len(value.bottom))
    return sum(
        len(part) * comb(width + degree, degree) // (degree + 1)
        for part in (ratio.top, ratio.bottom)
        for degree in [max(int(part.degrees()[index]), 0)]
    )


def _cancel(terms: Sequence[tuple[Any, str]]) -> bool:
    """Whether the terms have a zero sum that takes in a strict one. Found in floats, checked exactly."""
    from scipy.optimize import linprog
    from scipy.sparse import dok_array

    columns = [
        dict(p.terms()) | ({"strict": flint.fmpq(1)} if relation == ">" else {}) for p, relation in terms
    ]
    rows = {key: row for row, key in enumerate(dict.fromkeys(["strict", *(k for c in columns for k in c)]))}
    matrix = dok_array((len(rows), len(columns)))
    for j, column in enumerate(columns):
        for key, value in column.items():
            matrix[rows[key], j] = float(value)
    bounds = [(None if relation == "=" else 0, None) for _, relation in terms]
    found = linprog(
        np.zeros(len(terms)), A_eq=matrix, b_eq=np.eye(1, len(rows))[0], bounds=bounds, method="highs-ds"
    )
    if not found.success:
        return False
    support = np.flatnonzero(abs(found.x) > 1e-11).tolist()
    system = flint.fmpq_mat(
        [[*(columns[j].get(key, 0) for j in support), int(key == "strict")] for key in rows]
    )
    reduced, rank = system.rref()
    for row in reduced.tolist()[:rank]:
        pivot = next(k for k, entry in enumerate(row) if entry)
        if pivot == len(support) or (row[-1] < 0 and terms[support[pivot]][1] != "="):
            return False
    return True
