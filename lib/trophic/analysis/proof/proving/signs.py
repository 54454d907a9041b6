"""The proof that a reader can follow: write each assumption with a slack, and read the signs of factors."""

from collections.abc import Iterator

from trophic.analysis.proof.proving.logic import FALSE, TRUE, Atom, Logic, atoms, conjuncts, every
from trophic.analysis.proof.proving.polynomials import SLACKS, Ring, size_of, terms_after, unknowns_of
from trophic.numerics.algebra.polynomials import Poly
from trophic.numerics.algebra.rational import Ratio

# Work is counted in terms and not in seconds, so that every machine finds the same proofs.
MAX_STEP = 5000
MAX_SOLVED_TERMS = 60
MAX_FACT_TERMS = 300
OVERHEAD = 60

Substitutions = list[tuple[int, Ratio]]


def by_slacks(ring: Ring, goal: Logic, facts: Logic, work: int) -> Substitutions | None:
    """Substitutions after which the goal is evident from its factors, or the facts are absurd."""
    usable = [fact for fact in conjuncts(facts) if isinstance(fact, Atom) and size_of(fact) <= MAX_FACT_TERMS]
    return _Search(ring, work).run(goal, every(usable), 0)


class _Search:
    def __init__(self, ring: Ring, limit: int) -> None:
        self.ring, self.work, self.limit = ring, 0, limit

    def run(self, goal: Logic, known: Logic, depth: int) -> Substitutions | None:
        """Solve one fact for a symbol in which it is linear, put that everywhere, and go on with the rest."""
        if goal == TRUE or known == FALSE:
            return []
        facts = [fact for fact in conjuncts(known) if isinstance(fact, Atom)]
        if depth >= SLACKS or self.work > self.limit:
            return None
        wanted = unknowns_of(goal)
        options = [sorted(self.options(fact, depth, wanted), key=lambda o: o[:2]) for fact in facts]
        self.work += OVERHEAD * sum(map(len, options)) // 2
        if not (usable := [row for row, found in enumerate(options) if found]):
            return None
        row = min(usable, key=lambda row: options[row][0][0])
        rest = facts[:row] + facts[row + 1 :]
        for _, index, value in options[row]:
            affected = [*rest, *atoms(goal)]
            cost = sum(terms_after(atom.value, index, value) for atom in affected)
            if cost > MAX_STEP:
                continue
            self.work += cost + OVERHEAD * len(facts)
            if self.work > self.limit:
                return None
            left = every([self.ring.put(every(rest), index, value), self.ring.in_domain(index, value)])
            if (later := self.run(self.ring.put(goal, index, value), left, depth + 1)) is not None:
                return [(index, value), *later]
        return self.run(goal, every(rest), depth)

    def options(
        self, fact: Atom, depth: int, wanted: set[int]
    ) -> Iterator[tuple[tuple[int, ...], int, Ratio]]:
        ring = self.ring
        if fact.relation == "!=" or len(fact.value.top) > MAX_SOLVED_TERMS:
            return
        equation = fact.value.top
        if fact.relation != "=":
            equation = self.cleared(fact.value) - ring.slack(depth, fact.relation == ">")
        for index, value in ring.solutions(equation):
            loses = not (ring.plain(value.top)[0] * ring.plain(value.bottom)[0] > 0)
            yield (loses, fact.relation != "=", index not in wanted, len(value.bottom)), index, value

    def cleared(self, ratio: Ratio) -> Poly:
        """A polynomial with the sign of the ratio, wherever that is defined."""
        result = self.ring.field.one
        for side, factors in map(self.ring.factors, (ratio.top, ratio.bottom)):
            result = result * side
            for factor, power in factors:
                result = result * factor**power
        return result
