"""A formula rewritten in polynomials, with the signs that their coefficients show."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from math import comb, prod
from typing import Any

import flint
import sympy

from trophic.analysis.proof.proving.domain import NEGATIVE, NONNEGATIVE, POSITIVE, REAL, Domain
from trophic.analysis.proof.proving.logic import (
    FALSE,
    PIECEWISE,
    SIGNS,
    TRUE,
    Atom,
    Logic,
    atoms,
    conjuncts,
    every,
    guards,
    in_order,
    mapped,
    negation,
    some,
    substituted,
    substitution,
    symbols,
)
from trophic.numerics.algebra.budget import TooHard
from trophic.numerics.algebra.polynomials import Poly, irreducible_factors, plain_sign, powers, variables_of
from trophic.numerics.algebra.rational import Field, Ratio, generators

MAX_BRANCHES = 400
MAX_FACTORED_TERMS = 1500
MAX_SQUARE_TERMS = 300
MAX_TESTED_OPERATIONS = 300
MAX_SUBSTITUTED_TERMS = 8000
SLACKS = 8
NAMED = "~"  # begins the name of an unknown that stands for a root or another function


@lru_cache(maxsize=64)
def _field(unknowns: tuple[sympy.Symbol, ...]) -> Field:
    """The steps of a proof share a field, which remembers the facts that it has converted."""
    slacks = [sympy.Symbol(f"{name}_{k + 1}", real=True) for name in ("epsilon", "xi") for k in range(SLACKS)]
    return Field([*unknowns, *slacks])


class Ring:
    """Rational functions in symbols that are each positive, nonnegative or of any sign."""

    def __init__(self, unknowns: Sequence[sympy.Symbol], domain: Domain) -> None:
        self.size = len(unknowns)
        self.field = _field(tuple(unknowns))
        self.signs = [POSITIVE if domain.sign(s) == NEGATIVE else domain.sign(s) for s in unknowns]
        self.signs += [POSITIVE] * SLACKS + [NONNEGATIVE] * SLACKS
        self._loose = [k for k, sign in enumerate(self.signs) if sign != POSITIVE]
        self._real = [k for k, sign in enumerate(self.signs) if sign == REAL]
        # Positive points. A polynomial that has the other sign at one of them needs no factoring either.
        self._probes = [
            [flint.fmpq(1 + 50 * (k >> bit & 1 == side)) for k in range(len(self.signs))]
            for bit in range(3)
            for side in (0, 1)
        ]
        self._factors: dict[int, tuple[Poly, Any]] = {}

    def slack(self, number: int, strict: bool) -> Poly:
        return self.field.context.gen(self.size + number + (0 if strict else SLACKS))

    def plain(self, polynomial: Poly) -> tuple[int, bool]:
        """1 or -1 if no term can have the other sign (else 0), and whether some term is never zero."""
        if not (sign := plain_sign(polynomial)):
            return 0, False
        degrees = polynomial.degrees()
        if not (loose := [k for k in self._loose if degrees[k] > 0]):
            return sign, True
        terms = polynomial.monoms()
        if any(term[k] % 2 for k in self._real for term in terms):
            return 0, False
        return sign, any(not any(term[k] for k in loose) for term in terms)

    def never_zero(self, polynomial: Poly) -> bool:
        return self.plain(polynomial)[1]

    def factors(self, polynomial: Poly) -> tuple[int, list[tuple[Poly, int]]]:
        """The sign of the part that is never zero, and the other factors with their powers."""
        if id(polynomial) not in self._factors:
            side = plain_sign(self.field.one * polynomial.leading_coefficient())
            if self.never_zero(polynomial) or not side:
                found = []
            elif len(polynomial) > MAX_FACTORED_TERMS:
                found = [(polynomial / polynomial.leading_coefficient(), 1)]
            else:
                found = [
                    (factor / factor.leading_coefficient(), power)
                    for factor, power in irreducible_factors(polynomial)
                    if not self.never_zero(factor)
                ]
            self._factors[id(polynomial)] = polynomial, (side, found)
        return self._factors[id(polynomial)][1]

    def possible_signs(self, ratio: Ratio) -> set[int]:
        """The signs that the factors leave open, wherever the ratio is defined."""
        if ratio.top.is_zero():
            return {0}
        top, strict = self._sign(ratio.top)
        sign = top and top * self._sign(ratio.bottom)[0]
        return ({sign} if sign else {-1, 1}) | (set() if strict else {0})

    def _sign(self, polynomial: Poly) -> tuple[int, bool]:
        """As `plain`, but it also sees squares."""
        if (found := self.plain(polynomial))[0]:
            return found
        # The first and last terms each dominate somewhere, so opposite signs there save a factoring.
        first, last = polynomial.coefficient(0), polynomial.coefficient(len(polynomial) - 1)
        if first * last < 0 or len(polynomial) > MAX_SQUARE_TERMS:
            return 0, False
        if any(first * polynomial(*point) < 0 for point in self._probes):
            return 0, False
        content, parts = polynomial.factor_squarefree()
        signs = [self.plain(part)[0] if power % 2 else 1 for part, power in parts]
        return prod(signs) * (1 if content > 0 else -1), False

    def simplified(self, atom: Atom) -> Logic:
        """TRUE or FALSE if the factors show as much, and otherwise the atom."""
        possible, wanted = self.possible_signs(atom.value), set(SIGNS[atom.relation])
        return TRUE if possible <= wanted else atom if possible & wanted else FALSE

    def in_domain(self, index: int, value: Ratio) -> Logic:
        if self.signs[index] == REAL:
            return TRUE
        return self.simplified(Atom(value, ">" if self.signs[index] == POSITIVE else ">="))

    def solutions(self, equation: Poly) -> Iterator[tuple[int, Ratio]]:
        """Each symbol for which the equation can be solved with no division by zero, and its value."""
        for index, degree in enumerate(equation.degrees()[: self.size]):
            if degree == 1:
                constant, slope = powers(equation, index)
                # A constant that is never zero forces the slope not to be.
                if self.never_zero(slope) or self.never_zero(constant):
                    yield index, Ratio.of(-constant, slope)

    def put(self, formula: Logic, index: int, value: Ratio) -> Logic:
        def change(atom: Atom) -> Logic:
            if terms_after(atom.value, index, value) > 10 * MAX_SUBSTITUTED_TERMS:
                raise TooHard("the polynomials are too large to substitute into")
            try:
                return self.simplified(Atom(atom.value.put(index, value), atom.relation))
            except ZeroDivisionError:  # its guard now decides the formula
                return FALSE

        return mapped(formula, change)


def terms_after(ratio: Ratio, index: int, value: Ratio) -> int:
    """Roughly how many terms a substitution makes."""
    width = max(len(value.top), len(value.bottom))
    return sum(
        len(part) * comb(width + degree, degree) // (degree + 1)
        for part in (ratio.top, ratio.bottom)
        for degree in [max(int(part.degrees()[index]), 0)]
    )


def size_of(formula: Logic) -> int:
    return sum(len(atom.value.top) for atom in atoms(formula))


def unknowns_of(formula: Logic) -> set[int]:
    return {k for a in atoms(formula) for part in (a.value.top, a.value.bottom) for k in variables_of(part)}


@dataclass(frozen=True)
class Problem:
    """Whether `facts` and the `denial` of a goal can hold together. `solved` symbols have been removed."""

    ring: Ring
    facts: Logic
    denial: Logic
    solved: tuple[tuple[int, Ratio], ...] = ()

    @property
    def whole(self) -> Logic:
        return every([self.facts, self.denial])

    @property
    def has_equations(self) -> bool:
        return any(map(_is_equation, conjuncts(self.facts)))

    def without_equations(self) -> "Problem":
        return replace(self, facts=every(f for f in conjuncts(self.facts) if not _is_equation(f)))

    def reduced(self) -> "Problem":
        """The problem with each equation solved for a symbol where that is safe, less any very large fact."""
        ring, facts = self.ring, conjuncts(self.facts)
        uses = [unknowns_of(part) for part in (*facts, self.denial)]
        options = []
        for row, fact in enumerate(facts):
            if isinstance(fact, Atom) and fact.relation == "=":
                factors = ring.factors(fact.value.top)[1]
                for index, value in ring.solutions(factors[0][0]) if len(factors) == 1 else ():
                    shared = sum(index in used for used in uses)
                    risky = not ring.never_zero(value.bottom)
                    options.append(((risky, shared, len(value.bottom), row, index), value))
        if not options:
            return self
        (*_, row, index), value = min(options, key=lambda option: option[0])
        others = [f for f in facts[:row] + facts[row + 1 :] if size_of(f) <= MAX_FACTORED_TERMS]
        rest = ring.put(every(others), index, value)
        divisor = ring.simplified(Atom(Ratio(value.bottom, ring.field.one), "!="))
        kept = every([rest, divisor, ring.in_domain(index, value)])
        return Problem(
            ring, kept, ring.put(self.denial, index, value), (*self.solved, (index, value))
        ).reduced()

    def completed(self, values: Sequence[Any]) -> list[Any] | None:
        """A point with the solved symbols filled in; None if it divides by zero."""
        point = [flint.fmpq(value) for value in values]
        for index, value in reversed(self.solved):
            if not (bottom := value.bottom(*point)):
                return None
            point[index] = value.top(*point) / bottom
        return point


def _is_equation(fact: Logic) -> bool:
    return isinstance(fact, Atom) and fact.relation == "="


def translate(goal: Logic, facts: Logic, domain: Domain) -> tuple[Ring, Logic, Logic]:
    """The goal and the facts in polynomials. A negative symbol stands for its magnitude."""
    used = symbols(goal, facts)
    fixed = {s: -s for s in used if domain.sign(s) == NEGATIVE} | dict(domain.values)
    rewriter = _Rewriter(domain)
    goal, facts = (mapped(substituted(each, fixed), rewriter.atom) for each in (goal, facts))
    facts = every([facts, *rewriter.definitions])
    ring, kept = Ring(in_order(symbols(goal, facts)), rewriter.domain), []
    for fact in conjuncts(facts):
        # Leaving a fact out is sound, and a counterexample is rechecked against them all.
        with suppress(TooHard):
            converted = _converted(ring, fact)
            kept += [converted] * (size_of(converted) <= MAX_SUBSTITUTED_TERMS)
    return ring, _converted(ring, goal), every(kept)


def _converted(ring: Ring, formula: Logic) -> Logic:
    def convert(atom: Atom) -> Logic:
        try:
            return ring.simplified(Atom(ring.field(atom.value), atom.relation))
        except ZeroDivisionError:  # its guard decides the formula
            return FALSE

    return mapped(formula, convert)


def _slope(value: sympy.Expr, part: sympy.Expr) -> int:
    """1 if `value` is a maximum plus other terms, -1 if a minimum, and 0 if `part` enters in another way."""
    weight = value.coeff(part) if isinstance(part, PIECEWISE) else sympy.S.Zero
    if not weight.is_Rational or not weight or (value - weight * part).has(part):
        return 0
    return 1 if (weight > 0) != isinstance(part, sympy.Min) else -1


class _Rewriter:
    """Splits min, max and abs into cases, and names each root or other function as a further unknown."""

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self.definitions: list[Logic] = []
        self._names: dict[Any, sympy.Symbol] = {}
        self._branches = 0

    def atom(self, atom: Atom) -> Logic:
        if FALSE in guards(atom.value):
            return FALSE
        awkward = [part for part in generators(atom.value) if not part.is_Symbol]
        if not awkward:
            return atom
        self._branches += 1
        if self._branches > MAX_BRANCHES:
            raise TooHard("there are too many cases of min, max and abs")
        slopes = {part: _slope(atom.value, part) for part in awkward}
        if atom.relation == "=" and all(slopes.values()):
            return every(self.atom(Atom(side * atom.value, ">=")) for side in (1, -1))
        # Splitting first where all arguments must pass lets each of them pick its own from the other side.
        part = min(
            awkward, key=lambda p: (not isinstance(p, PIECEWISE), slopes[p] >= 0, sympy.default_sort_key(p))
        )

        def having(value: sympy.Expr) -> Logic:
            return self.atom(Atom(substitution({part: value})(atom.value), atom.relation))

        if not isinstance(part, PIECEWISE):
            return having(self._named(part))
        options = [part.args[0], -part.args[0]] if isinstance(part, sympy.Abs) else part.args
        side = -1 if isinstance(part, sympy.Min) else 1
        if ">" in atom.relation and slopes[part]:
            # A maximum is above a bound if one argument is, and below it if all are.
            return (some if slopes[part] > 0 else every)(map(having, options))
        cases = [
            (a, every(self._tested(Atom(side * (a - b), ">=")) for b in options if b != a)) for a in options
        ]
        if sure := [a for a, chosen in cases if chosen == TRUE]:
            return having(sure[0])
        return some(every([chosen, having(a)]) for a, chosen in cases if chosen != FALSE)

    def _tested(self, atom: Atom) -> Logic:
        formula = self.atom(atom)
        if sympy.count_ops(atom.value) > MAX_TESTED_OPERATIONS:
            return formula
        known = _converted(Ring(in_order(symbols(formula)), self.domain), formula)
        return known if known in (TRUE, FALSE) else formula

    def _named(self, part: sympy.Expr) -> sympy.Expr:
        is_root = part.is_Pow and part.exp.is_Rational
        key = part.base ** sympy.Rational(1, part.exp.q) if is_root else part
        if key not in self._names:
            name = self._names[key] = sympy.Symbol(f"{NAMED}{len(self._names)}")
            if part.is_Pow:
                sign = POSITIVE if self._tested(Atom(part.base)) == TRUE else NONNEGATIVE
            else:
                sign = POSITIVE if isinstance(part, sympy.exp | sympy.cosh | sympy.NumberSymbol) else REAL
            self.domain = self.domain.widened({name: sign})
            if is_root:
                real = every([*guards(part.base), Atom(part.base, ">=")])
                unreal = mapped(negation(real), self._tested)
                self.definitions.append(some([unreal, self.atom(Atom(name**part.exp.q - part.base, "="))]))
        return self._names[key] ** (part.exp.p if is_root else 1)
