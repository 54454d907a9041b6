"""The real solutions of rational equations, with signs decided exactly."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import flint
import sympy

from trophic.numerics.algebra.budget import WORK_A_SECOND, Budget, TooHard
from trophic.numerics.algebra.elimination import Elimination
from trophic.numerics.algebra.isolation import real_roots
from trophic.numerics.algebra.polynomials import Poly
from trophic.numerics.algebra.rational import Field
from trophic.numerics.algebra.roots import Component, Root

# Where to cut a surface of solutions in search of a real point on it.
_CUTS = [flint.fmpq(3, 2) ** power for power in sorted(range(-18, 19), key=abs)]


@dataclass(frozen=True)
class Solutions:
    """`roots` in rising order, one sample of each continuum in `families`, and whether that is all."""

    roots: tuple[Root, ...]
    families: tuple[Root, ...]
    complete: bool


def solve_exactly(
    equations: Sequence[sympy.Expr],
    unknowns: Sequence[sympy.Symbol],
    *,
    positive: Iterable[sympy.Symbol] = (),
    nonzero: Iterable[sympy.Expr] = (),
    budget: Budget | None = None,
    seconds: float | None = None,
) -> Solutions:
    """All real points at which the `equations` vanish, `positive` unknowns are > 0 and no `nonzero` is 0.

    Elimination leaves one irreducible polynomial per component, whose roots Arb isolates. Raises
    `NotRational`, or `TooHard` when the polynomials outgrow a size limit or the `budget` of work.
    `seconds` gives that budget as the time that it would usually take.
    """
    budget = budget or Budget(None if seconds is None else seconds * WORK_A_SECOND)
    field = Field(unknowns, budget)
    polys = [field(sympy.sympify(equation, strict=True)).top for equation in equations]
    conditions = [field(sympy.sympify(each, strict=True)).top for each in nonzero] + field.poles
    problem = _Problem(tuple(unknowns), [unknowns.index(s) for s in positive], conditions, field, budget)
    try:
        return problem.solve(polys)
    except RecursionError:
        raise TooHard("exact elimination branches too deeply") from None


@dataclass(frozen=True)
class _Problem:
    unknowns: tuple[sympy.Symbol, ...]
    positive: list[int]
    nonzero: list[Poly]
    field: Field
    budget: Budget

    def solve(self, polys: list[Poly]) -> Solutions:
        elimination = Elimination(self.positive, self.budget)
        roots: list[Root] = []
        families: list[Root] = []
        for component in elimination.components(polys, self.nonzero, len(self.unknowns)):
            if component.is_curve:
                families += [r for point in component.samples(self.nonzero) for r in self.admissible(point)][
                    :1
                ]
            else:
                roots += self.admissible(component)
        cuts = [self.cut(polys, variable) for variable in sorted(elimination.loose)]
        families += [sample for sample in cuts if sample]
        complete = all(cuts) and not elimination.curved
        return Solutions(tuple(sorted(roots, key=lambda root: root.values)), tuple(families), complete)

    def admissible(self, component: Component) -> list[Root]:
        roots = [Root(self.unknowns, component, index) for index in range(len(real_roots(component.minimal)))]
        return [r for r in roots if all(r.sign_of(self.field.context.gen(i)) > 0 for i in self.positive)]

    def cut(self, polys: list[Poly], variable: int) -> Root | None:
        """A solution with `variable` at a value that an isolated root is unlikely to have."""
        for size in _CUTS:
            for value in [size] if variable in self.positive else [size, -size]:
                found = self.solve(
                    [*polys, self.field.context.gen(variable) - value * flint.fmpq(1009, 1000)]
                )
                if found.families or found.roots:
                    return (found.families or found.roots)[0]
        return None
