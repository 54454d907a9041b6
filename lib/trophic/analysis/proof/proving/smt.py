"""Z3's decision procedure for real polynomials (Jovanović and de Moura 2012)."""

from functools import lru_cache
from typing import Any

import flint
import z3

from trophic.analysis.proof.proving.domain import NONNEGATIVE, POSITIVE
from trophic.analysis.proof.proving.logic import All, Atom, Logic
from trophic.analysis.proof.proving.polynomials import Ring
from trophic.numerics.algebra.polynomials import Poly, variables_of

# Z3 counts steps, not the size of the numbers in them, so a problem gets fewer steps the further
# its terms exceed FEW_TERMS, and the largest polynomials are kept from it.
MAX_TERMS = 400
MAX_DEGREE = 24
FEW_TERMS = 60
LEAST_WORK = 20_000
DIGITS = 30


def solve(ring: Ring, formula: Logic, work: int, *, terms: int = MAX_TERMS, order: int = 0) -> Any:
    """False if the formula has no real solution, a point that may be one, or None if `work` runs out.

    A factor with more than `terms` terms counts as one more unknown, which can only add solutions. `order`
    picks an order of the unknowns. Each call has its own context, so no call affects another.
    """
    script = _Script(ring, terms)
    body = script.formula(formula)
    limit = max(LEAST_WORK, work * FEW_TERMS // max(FEW_TERMS, script.size()))
    found = _check(f"{script.declarations()} (assert {body})", limit, order)
    return (
        [found.get(f"v{k}", flint.fmpq(1)) for k in range(len(ring.signs))]
        if isinstance(found, dict)
        else found
    )


@lru_cache(maxsize=512)
def _check(script: str, limit: int, order: int) -> Any:
    context = z3.Context()
    procedure = z3.With(z3.Tactic("nlsat", context), seed=order, shuffle_vars=order > 1, reorder=order != 1)
    solver = z3.Then("simplify", "propagate-values", "tseitin-cnf", procedure, ctx=context).solver()
    solver.set("rlimit", limit)
    solver.from_string(script)
    answer = solver.check()
    if answer == z3.unknown and "keyboard" in solver.reason_unknown():
        raise KeyboardInterrupt
    if answer != z3.sat:
        return False if answer == z3.unsat else None
    model = solver.model()
    return {each.name(): _rational(model[each]) for each in model.decls() if each.name().startswith("v")}


def _rational(value: Any) -> Any:
    near = value.approx(DIGITS) if z3.is_algebraic_value(value) else value
    return flint.fmpq(near.numerator_as_long(), near.denominator_as_long())


class _Script:
    """SMT-LIB text, which Z3 reads far sooner than its Python terms are built."""

    def __init__(self, ring: Ring, terms: int) -> None:
        self.ring, self.terms = ring, terms
        self.used: set[int] = set()
        self.large: list[Poly] = []
        self._sizes: dict[str, int] = {}

    def size(self) -> int:
        """The number of terms in the different polynomials."""
        return sum(self._sizes.values())

    def declarations(self) -> str:
        bounds = {POSITIVE: ">", NONNEGATIVE: ">="}
        signs = {f"v{k}": self.ring.signs[k] for k in sorted(self.used)}
        signs |= {f"w{k}": NONNEGATIVE if self.ring.plain(p)[0] else "" for k, p in enumerate(self.large)}
        return " ".join(
            f"(declare-const {name} Real)" + (f"(assert ({bounds[sign]} {name} 0))" if sign in bounds else "")
            for name, sign in signs.items()
        )

    def formula(self, formula: Logic) -> str:
        if not isinstance(formula, Atom):
            opening = "and true" if isinstance(formula, All) else "or false"
            return f"({opening} {' '.join(map(self.formula, formula.parts))})"
        (top, above), (bottom, below) = map(self.ring.factors, (formula.value.top, formula.value.bottom))
        zero = f"(or false {' '.join(f'(= {self.factor(factor)} 0)' for factor, _ in above)})"
        if ">" not in formula.relation:
            return zero if formula.relation == "=" else f"(not {zero})"
        # The product is positive if an even number of its factors are negative.
        positive = "true" if top * bottom > 0 else "false"
        for factor, power in (*above, *below):
            if power % 2:
                positive = f"(xor {positive} (< {self.factor(factor)} 0))"
        return f"(and (not {zero}) {positive})" if formula.relation == ">" else f"(or {zero} {positive})"

    def factor(self, polynomial: Poly) -> str:
        if len(polynomial) > self.terms or polynomial.total_degree() > MAX_DEGREE:
            if polynomial not in self.large:
                self.large.append(polynomial)
            return f"w{self.large.index(polynomial)}"
        self.used |= variables_of(polynomial)
        terms = [
            f"(* 1 {_number(coefficient)}{''.join(f' v{k}' * int(power) for k, power in enumerate(powers))})"
            for powers, coefficient in polynomial.terms()
        ]
        text = f"(+ 0 {' '.join(terms)})"
        self._sizes[text] = len(terms)
        return text


def _number(value: Any) -> str:
    size = f"(/ {abs(value.numerator)} {value.denominator})"
    return f"(- {size})" if value < 0 else size
