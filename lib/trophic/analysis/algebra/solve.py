"""The real solutions of rational equations, with signs decided exactly."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import flint
import sympy

from trophic.analysis.algebra.elimination import Elimination
from trophic.analysis.algebra.isolation import real_roots
from trophic.analysis.algebra.polynomials import Poly, Ring, TooHard
from trophic.analysis.algebra.roots import Component, Root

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
    seconds: float = 3,
) -> Solutions:
    """All real points at which the `equations` vanish, `positive` unknowns are > 0 and no `nonzero` is 0.

    Elimination leaves one irreducible polynomial per component, whose roots Arb isolates. Raises
    `NotRational`, or `TooHard` when the polynomials outgrow a size limit or `seconds` of processor time.
    """
    ring = Ring(unknowns)
    polys = [ring.fraction(sympy.sympify(equation, strict=True))[0] for equation in equations]
    conditions = [ring.fraction(sympy.sympify(each, strict=True))[0] for each in nonzero] + ring.poles
    problem = _Problem(
        tuple(unknowns), [unknowns.index(s) for s in positive], conditions, ring, time.thread_time() + seconds
    )
    try:
        return problem.solve(polys)
    except RecursionError:
        raise TooHard("exact elimination branches too deeply") from None


@dataclass(frozen=True)
class _Problem:
    unknowns: tuple[sympy.Symbol, ...]
    positive: list[int]
    nonzero: list[Poly]
    ring: Ring
    deadline: float

    def solve(self, polys: list[Poly]) -> Solutions:
        elimination = Elimination(self.positive, self.deadline)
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
        return [r for r in roots if all(r.sign_of(self.ring.context.gen(i)) > 0 for i in self.positive)]

    def cut(self, polys: list[Poly], variable: int) -> Root | None:
        """A solution with `variable` at a value that an isolated root is unlikely to have."""
        for size in _CUTS:
            for value in [size] if variable in self.positive else [size, -size]:
                found = self.solve([*polys, self.ring.context.gen(variable) - value * flint.fmpq(1009, 1000)])
                if found.families or found.roots:
                    return (found.families or found.roots)[0]
        return None
