"""A proof under way: what is assumed, what has been shown since, and the words for each link."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import sympy

from trophic.analysis.proof.conditions import (
    Condition,
    ConditionsLike,
    Inequality,
    Predicate,
    Stability,
    read_conditions,
)
from trophic.analysis.proof.equilibrium_families import Face, steady_equations
from trophic.analysis.proof.notation import Formula, Where, bar, read, symbols_named, vocabulary
from trophic.analysis.proof.proving import spectrum
from trophic.analysis.proof.proving.domain import NONNEGATIVE, POSITIVE, REAL, Domain
from trophic.analysis.proof.proving.logic import (
    FALSE,
    TRUE,
    Atom,
    Implies,
    Logic,
    atoms,
    conjuncts,
    defined,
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
from trophic.analysis.proof.proving.prover import BY_FACTS, Decision, decide
from trophic.analysis.proof.results import Proof
from trophic.analysis.totals import lasting_totals
from trophic.errors import InputError, unknown_name
from trophic.model.model import Model
from trophic.model.system import System
from trophic.model.wording import listing


class Gap(Exception):
    """A link that the machine could not check. The message names it."""


@dataclass(frozen=True)
class Lemma:
    """Exactly what a proof showed: wherever `given` holds, so does all the rest.

    `given` includes the domain and the equilibrium's equations. `limits` hold on the ω-limit set of every
    positive orbit, and `properties` are such conclusions as `bounded`. `needs` are assumptions that are no
    algebra, such as `unique`.
    """

    system: System
    given: Logic
    gives: Logic
    words: str
    properties: frozenset[Condition] = frozenset()
    limits: tuple[Logic, ...] = ()
    needs: frozenset[Condition] = frozenset()


@dataclass(frozen=True)
class Deduction(Proof):
    """A proof that knows its own statement, and so can be a step of another. It is true if it succeeded.

    Attributes
    ----------
    finding : Finding
        The `verdict`, the kind of `evidence`, and the `detail` in words.
    lemma : Lemma or None
        Exactly what was shown, for a later proof to cite.
    """

    lemma: Lemma | None = field(default=None, repr=False, compare=False, kw_only=True)


class Rule:
    """A standard result. `apply` checks its premises and adds its conclusion, or raises `Gap`."""

    def apply(self, argument: "Argument") -> None:
        raise NotImplementedError


StepsLike: TypeAlias = ConditionsLike | Proof | Rule | Sequence["StepsLike"] | None


def untold(case: object) -> None:
    """The test of a property that no single draw can settle."""


@dataclass(frozen=True)
class Property(Predicate, Rule):
    """A conclusion that is no inequality, and that carries the rule which proves it."""

    def opposite(self) -> "Property | None":
        """A property that excludes this one."""
        return None

    def consequence(self, argument: "Argument") -> Logic:
        """What follows in algebra if the property is assumed."""
        return TRUE


class Argument:
    """Facts about one model on one domain. Bars are the equilibrium on the face `present`, if there is one.

    Where the argument is `resting`, a condition's plain variables mean that equilibrium too. Facts keep the
    abbreviations of `where` as letters, and a link is tried in letters before they are written out.
    """

    def __init__(
        self,
        model: Model,
        domain: Domain,
        present: Face | None = None,
        resting: bool = False,
        where: Where = None,
        free: str = "",
        letters: str = "",
    ) -> None:
        self.model, self.domain, self.present = model, domain, present
        self.bars = {x: bar(x) for x in model.system.variables}
        self.at_rest = substitution(self.bars if resting else {})
        self.names = vocabulary(model, where, free)
        self._lettered = vocabulary(model, None, free)
        self._definitions: dict[sympy.Symbol, sympy.Expr] = {}
        self._cancelled: dict[sympy.Symbol, list[Logic]] = {}
        for name, definition in zip(symbols_named(where or ()), (where or {}).values(), strict=True):
            # The assumption only keeps the letter apart from a symbol of the same name.
            letter = sympy.Symbol(name.name, finite=True)
            self._definitions[letter] = self.written(definition)
            self._cancelled[letter] = self._lost_guards(definition)
            self._lettered[name.name] = letter
        self._full = self._view(set())
        self._views: list[dict[sympy.Symbol, sympy.Expr]] = []
        self.use_letters(
            letters
            or [
                letter.name
                for letter, value in self._definitions.items()
                if value.args
                and (value.has(*self.bars, *self.bars.values()) or not value.has(*self._definitions))
            ]
        )
        self.equilibrium = TRUE if present is None else self.steady(present)
        self.facts: list[Logic] = []
        self.limits: list[Logic] = []
        self.properties: set[Condition] = set()
        self._assumed: set[Condition] = set()
        self._relied_on: set[Condition] = set()
        self.coefficients: Sequence[sympy.Expr] | None = None
        self.links: list[str] = []
        self.gaps: list[str] = []
        self.witness: Any = None

    @cached_property
    def totals(self) -> int:
        """How many totals are conserved on the whole domain. Stability is within their level set."""
        return lasting_totals(self.model, self.domain.values)

    def steady(self, present: Face) -> Logic:
        """That the bars are an equilibrium with these species."""
        system = self.model.system
        real = [guard for rate in system.rhs for guard in guards(rate)]
        equations = [Atom(equation, "=") for equation in steady_equations(system, present)]
        return substituted(every([*real, *equations]), self.bars)

    def written(self, formula: Formula) -> sympy.Expr:
        """A formula of the statement, in letters."""
        return self.at_rest(read(formula, self._lettered))

    def _lost_guards(self, formula: Formula) -> list[Logic]:
        """What a formula needs to be real, and its expression no longer shows: a ≥ 0 for sqrt(a)^2."""
        parts: list[sympy.Expr] = []
        whole = read(formula, self._lettered, parts)
        lost = [guard for part in parts for guard in guards(part) if guard not in guards(whole)]
        lost = [mapped(guard, lambda atom: Atom(self.at_rest(atom.value), atom.relation)) for guard in lost]
        return lost + [
            g for letter, inner in self._cancelled.items() if inner and whole.has(letter) for g in inner
        ]

    def moving(self, formula: Formula) -> sympy.Expr:
        """A formula of a rule, written out. Its plain variables are any state."""
        return read(formula, self.names)

    def unfolded(self, formula: Logic) -> Logic:
        return substituted(formula, self._full)

    def use_letters(self, names: str | Iterable[str]) -> None:
        """From now on, try each link first with these abbreviations as plain real numbers."""
        known = {letter.name: letter for letter in self._definitions}
        chosen = [symbol.name for symbol in symbols_named(names)]
        # A model's own definitions are always written out.
        chosen = [name for name in chosen if name in known or name not in self.model.definitions]
        if unknown := [name for name in chosen if name not in known]:
            raise unknown_name("abbreviation", unknown[0], known)
        if chosen:
            self._views.insert(0, self._view({known[name] for name in chosen}))

    def _view(self, kept: set[sympy.Symbol]) -> dict[sympy.Symbol, sympy.Expr]:
        view: dict[sympy.Symbol, sympy.Expr] = {}
        for letter, definition in self._definitions.items():
            if letter not in kept:
                view[letter] = substitution(view)(definition)
        return view

    def formula(self, condition: Inequality) -> Logic:
        if condition.sides is None:
            return Atom(self.at_rest(condition.margin), condition.relation)
        left, right = map(self.written, condition.sides)
        lost = [guard for side in condition.sides for guard in self._lost_guards(side)]
        return every([*lost, Atom(left - right, condition.relation)])

    def tests(self) -> list[tuple[str, sympy.Expr]]:
        """Named quantities: all positive means stable, and one negative means unstable."""
        if self.present is None:
            raise InputError('stability belongs to an equilibrium; say which, as in at="interior"')
        if self.coefficients is not None:
            return spectrum.hurwitz_tests(self.coefficients)
        return spectrum.stability_tests(self.model, self.present, self.totals)

    def meaning(self, condition: Condition) -> Logic:
        """What can be used of a condition that is assumed. Of a function, that is nothing."""
        if isinstance(condition, Inequality):
            return self.formula(condition)
        if isinstance(condition, Stability):
            tests = [test for _, test in self.tests()]
            if not condition.linear or any(FALSE in guards(test) for test in tests):
                return TRUE
            return every(map(Atom, tests)) if condition.stable else some(Atom(-test, ">=") for test in tests)
        return condition.consequence(self) if isinstance(condition, Property) else TRUE

    def assume(self, conditions: Iterable[Condition]) -> None:
        for condition in conditions:
            self.facts.append(self.meaning(condition))
            if isinstance(condition, Property):
                self.properties.add(condition)
            elif isinstance(condition, Predicate):
                self._assumed.add(condition)

    def rely_on(self, condition: Condition) -> None:
        """Use a condition that is no algebra. It must be proved, or else assumed wherever this is cited."""
        if condition in self._assumed:
            self._relied_on.add(condition)
        elif condition not in self.properties:
            raise Gap(condition.label)

    def shows(self, goal: Logic, *given: Logic, orbits: str | None = None, quick: bool = False) -> Decision:
        """Whether the goal follows from the facts and `given`.

        With `orbits`, plain variables are all states with that sign, so facts about one state are left out.
        """
        facts, domain = [*self.facts, *given], self.domain
        if orbits is not None:
            domain = domain.widened(dict.fromkeys(self.bars, orbits)) if self.model.populations else domain
            facts = [*(f for f in self.facts if symbols(self.unfolded(f)).isdisjoint(self.bars)), *given]
        known, rounds = every(facts), 1 if quick else 2
        if set(conjuncts(self.unfolded(goal))) <= set(conjuncts(self.unfolded(known))):
            return Decision(BY_FACTS)
        if any(atom.relation == "=" for atom in atoms(goal)):  # an identity needs only the equations
            whole = self.unfolded(goal)
            real = every(guard for atom in atoms(whole) for guard in guards(atom.value))
            known_here = defined(every([self.equilibrium, real]))
            if (found := decide(whole, known_here, domain, rounds=0)) and self._is_real(real, known, domain):
                return found
        written_out = defined(every([self.unfolded(known), self.equilibrium]))
        # Most sets of facts can be met, and a point that meets them saves every other attempt.
        first = decide(goal, written_out, domain, rounds=1) if goal == FALSE else Decision()
        if first or first.witness is not None:
            return first
        for view in self._views:
            target, premises = substituted(goal, view), substituted(known, view)
            letters = symbols(target, premises) & set(self._definitions)
            if not letters or (goal != FALSE and letters.isdisjoint(symbols(target))):
                continue
            signs = {letter: self._sign(self._full[letter], domain) for letter in letters}
            if found := decide(defined(target), defined(premises), domain.widened(signs), rounds=rounds):
                real = every(g for s in in_order(letters & symbols(target)) for g in guards(self._full[s]))
                if self._is_real(real, known, domain):
                    return found
        if goal == FALSE and quick:
            return first
        return decide(defined(self.unfolded(goal)), written_out, domain, rounds=rounds)

    def _is_real(self, needed: Logic, known: Logic, domain: Domain) -> bool:
        """Whether guards that are written out follow from what is known."""
        facts = defined(every([self.unfolded(known), self.equilibrium]))
        missing = every(guard for guard in conjuncts(needed) if guard not in conjuncts(facts))
        return bool(decide(missing, TRUE, domain, rounds=1) or decide(missing, facts, domain))

    @staticmethod
    def _sign(value: sympy.Expr, domain: Domain) -> str:
        """POSITIVE for a plain product or sum of positive things. Other signs are for the steps to show."""

        def positive(part: sympy.Expr) -> bool:
            if part.is_Symbol:
                return (
                    bool(domain.values[part] > 0) if part in domain.values else domain.sign(part) == POSITIVE
                )
            if part.is_Add or part.is_Mul:
                return all(map(positive, part.args))
            return positive(part.base) if part.is_Pow else bool(part.is_Rational and part > 0)

        return POSITIVE if positive(value) else REAL

    def need(self, label: str, goal: Logic, *given: Logic, orbits: str | None = None) -> str:
        """How a premise of a rule was shown; a `Gap` if it was not."""
        if not (found := self.shows(goal, *given, orbits=orbits)):
            raise Gap(label)
        return f"{label}, {found.how}"

    def on_limit_sets(self, label: str, goal: Logic, *given: Logic) -> str:
        """As `need`, for the states in the closed orthant that meet the limits shown so far."""
        return self.need(label, goal, *self.limits, *given, orbits=NONNEGATIVE)

    def establish(self, condition: Condition) -> Logic:
        """Prove a condition and add it to what is known. Returns what it adds in algebra."""
        if condition in self.properties:
            return TRUE
        if isinstance(condition, Property):
            condition.apply(self)
            self.properties.add(condition)
            return TRUE
        if isinstance(condition, Predicate):
            raise Gap(condition.label)
        if isinstance(condition, Inequality):
            shown: Logic = self.formula(condition)
            self.links.append(f"{condition.label} holds, {self._conclude(condition.label, shown)}")
        else:
            shown = self._stable(condition.label) if condition.stable else self._unstable(condition.label)
        self.facts += conjuncts(shown)
        return shown

    def _conclude(self, label: str, goal: Logic) -> str:
        if not (found := self.shows(goal)):
            self.witness = found.witness
            raise Gap(label)
        return str(found.how)

    def _stable(self, label: str) -> Logic:
        parts = []
        for name, test in self.tests():
            claim = spectrum.sentence(name, test, positive=True)
            parts.append(f"{claim}, {self._conclude(label, Atom(test))}")
            self.facts.append(Atom(test))
        self.links.append(f"The Routh–Hurwitz criterion gives stability: {'; '.join(parts)}")
        return every(Atom(test) for _, test in self.tests())

    def _unstable(self, label: str) -> Logic:
        tests = self.tests()
        goal = some(Atom(-test) for _, test in tests)
        for name, test in tests:
            if found := self.shows(Atom(-test), quick=True):
                claim = spectrum.sentence(name, test, positive=False)
                self.links.append(f"The equilibrium is unstable: {claim}, {found.how}")
                return goal
        options = listing(spectrum.sentence(name, test, positive=False) for name, test in tests)
        how = self._conclude(label, goal)
        self.links.append(f"The equilibrium is unstable, since one of these is always so ({options}), {how}")
        return goal

    def follow(self, steps: Any) -> None:
        """Take each step in turn. One that cannot be checked adds nothing, and is noted in `gaps`."""
        for step in steps if isinstance(steps, list | tuple) else [steps]:
            try:
                if isinstance(step, list | tuple):
                    self.follow(step)
                elif isinstance(step, Proof):
                    self._cite(step)
                elif isinstance(step, Rule) and not isinstance(step, Property):
                    step.apply(self)
                elif step is not None:
                    for condition in read_conditions(step, self.names, equations=True):
                        self.establish(condition)
            except Gap as gap:
                self.gaps.append(str(gap))

    def _cite(self, proof: Proof) -> None:
        lemma = getattr(proof, "lemma", None)
        if not proof:
            raise Gap("a lemma")
        if lemma is None or lemma.system != self.model.system:
            self.links.append(f"Apart from this statement: {proof.finding.detail.rstrip('.')}")
            raise Gap("that the proof given is about this statement and model")
        for condition in lemma.needs:
            self.rely_on(condition)
        # A lemma's free symbols take the meaning that their names have here.
        own = {*self.model.symbols.values(), *self.bars.values()}
        meant = {
            s: self._lettered[s.name] if s not in own and s.name in self._lettered else self.at_rest(s)
            for s in symbols(lemma.given, lemma.gives, *lemma.limits)
        }
        given, gives = substituted(lemma.given, meant), substituted(lemma.gives, meant)
        settled = [
            *conjuncts(self.equilibrium),
            *conjuncts(self.domain.facts(symbols(given) - set(self._full))),
        ]
        open_parts = every(part for part in conjuncts(given) if part not in settled)
        if all(self.shows(part) for part in conjuncts(open_parts)):
            self.facts += conjuncts(gives)
            self.properties |= lemma.properties
            constants = {s: value for s, value in meant.items() if s not in own}
            self.limits += [self.unfolded(substituted(limit, constants)) for limit in lemma.limits]
            self.links.append(f"The assumptions of a lemma are met here: {lemma.words}")
        else:
            self.facts.append(Implies((open_parts, gives)))
            self.links.append(f"A lemma, whose assumptions need not hold here: {lemma.words}")
            raise Gap("the assumptions of a lemma")

    def lemma(self, assumed: Sequence[Logic], shown: Sequence[Logic], words: str) -> Lemma:
        """What has been shown, in a form that another argument can cite."""
        system = self.model.system
        given, gives = (self.unfolded(every(each)) for each in ([*assumed, self.equilibrium], shown))
        used = symbols(given, gives, *self.limits) | set(system.active_parameters)
        used -= set(self.bars) - symbols(given, gives)
        used |= set() if self.present is None else set(self.bars.values())
        properties = frozenset(each for each in self.properties if not isinstance(each, Property))
        given = every([self.domain.facts(used), given])
        return Lemma(system, given, gives, words, properties, (*self.limits,), frozenset(self._relied_on))

    def failure(self, condition: Condition) -> Logic:
        """What must be true at a counterexample to the condition; FALSE if no point can be one."""
        if isinstance(condition, Inequality):
            return negation(self.formula(condition))
        if isinstance(condition, Stability):
            tests = [test for _, test in self.tests()]
            return some(Atom(-test) for test in tests) if condition.stable else every(map(Atom, tests))
        return FALSE
