"""Split a polynomial system into components by factoring and pseudo-division.

This is Seidenberg's elimination: each division assumes that a leading coefficient is nonzero, and a
second branch takes the case where it is zero. So no solution is lost and none is spurious.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

import flint

from trophic.numerics.algebra.budget import Budget, TooHard
from trophic.numerics.algebra.isolation import real_roots
from trophic.numerics.algebra.polynomials import (
    Poly,
    irreducible_factors,
    powers,
    pseudo_remainder,
    univariate,
    variables_of,
    words,
)
from trophic.numerics.algebra.roots import ONE, Component, W

MAX_ROOT_DEGREE = 300
MAX_SECOND_DEGREE = 32
MAX_BITS = 20_000_000


class _Unlucky(Exception):
    """A change of variable failed to separate the roots."""


class Elimination:
    """One run. `positive` variables are > 0, which prunes branches; the caller still checks the signs."""

    def __init__(self, positive: Iterable[int], budget: Budget, *, may_lift: bool = True) -> None:
        self.positive = set(positive)
        self.budget = budget
        self.may_lift = may_lift
        # Variables that are free on a solution set that is no rational curve, and so is not returned.
        self.loose: set[int] = set()
        self.curved = False

    def components(self, equations: Sequence[Poly], nonzero: Sequence[Poly], size: int) -> list[Component]:
        """Where all `equations`, in `size` variables, vanish and none of `nonzero` does."""
        if any(poly == 0 for poly in nonzero):
            return []
        found = self._split(equations, [], self._factors_of(nonzero), set(range(size)), None)
        return [each for each in found if not any(map(each.vanishes, nonzero))]

    def _is_definite(self, poly: Poly) -> bool:
        """Whether the signs of its coefficients keep `poly` from zero."""
        if poly.is_constant():
            return bool(poly != 0)
        if len({coefficient > 0 for coefficient in poly.coeffs()}) != 1:
            return False
        if not (signed := variables_of(poly) - self.positive):
            return True
        exponents = [[monomial[index] for index in signed] for monomial in poly.monoms()]
        return all(power % 2 == 0 for row in exponents for power in row) and not all(map(any, exponents))

    def _factors_of(self, polys: Iterable[Poly]) -> list[Poly]:
        """The distinct irreducible factors that can vanish."""
        found = []
        for poly in polys:
            self.budget.spend(_cost_of_factoring(poly))
            for factor, _ in () if self._is_definite(poly) else irreducible_factors(poly):
                if factor not in found and not self._is_definite(factor):
                    found.append(factor)
        return found

    def _split(
        self, new: Sequence[Poly], settled: list[Poly], nonzero: list[Poly], free: set[int], main: int | None
    ) -> Iterator[Component]:
        """Branch over the factors of the `new` equations. `settled` ones are irreducible."""
        options = []
        for poly in sorted((poly for poly in new if poly != 0), key=len):
            options.append([f for f in self._factors_of([poly]) if f not in nonzero and self._has_root(f)])
            if not options[-1]:
                return
        yield from self._choose(options, settled, nonzero, free, main)

    def _choose(
        self,
        options: list[list[Poly]],
        settled: list[Poly],
        nonzero: list[Poly],
        free: set[int],
        main: int | None,
    ) -> Iterator[Component]:
        if any(poly in nonzero for poly in settled) or _contradict(settled):
            return
        options = [factors for factors in options if not any(factor in settled for factor in factors)]
        if not options:
            yield from self._eliminate(settled, nonzero, free, main)
            return
        first, *rest = sorted(options, key=len)
        # A factor shared by several equations goes first, so that a continuum keeps all its points.
        first = sorted(first, key=lambda factor: -sum(factor in factors for factors in rest))
        for index, factor in enumerate(first):
            for found in self._choose(rest, [*settled, factor], nonzero + first[:index], free, main):
                if not any(map(found.vanishes, first[:index])):
                    yield found

    def _has_root(self, poly: Poly) -> bool:
        """False for a polynomial in one variable with no admissible real root."""
        if len(variables := variables_of(poly)) > 1:
            return True
        if poly.total_degree() > MAX_ROOT_DEGREE:
            raise TooHard(f"exact elimination reached a polynomial of degree {poly.total_degree()}")
        return any(not (variables <= self.positive and root < 0) for root in real_roots(univariate(poly)))

    def _pivot(self, polys: list[Poly], nonzero: list[Poly], main: int | None) -> tuple[int, Poly]:
        """The variable to eliminate, and the equation to divide by."""
        occurring = [variables_of(poly) for poly in polys]
        choices = [
            (v, poly) for poly, variables in zip(polys, occurring, strict=True) for v in sorted(variables)
        ]
        if len(choices) == 1:
            return choices[0]
        busy = any(main in variables for variables in occurring)
        totals = [sum(degrees) for degrees in zip(*(poly.degrees() for poly in polys), strict=True)]

        def cost(choice: tuple[int, Poly]) -> tuple[int, ...]:
            variable, poly = choice
            degree = poly.degrees()[variable]
            leading = poly // poly.context().gen(variable) ** degree
            safe = degree == 1 and (self._is_definite(leading) or leading in nonzero)
            # Finishing with one variable before the next is what makes the recursion end.
            strays = busy and variable != main and not safe
            last = {variable} in occurring and len(totals) > 1 and poly.total_degree() > 1 and not busy
            growth = (totals[variable] - degree) * poly.total_degree()
            return strays, last, degree, not safe, growth, len(poly)

        return min(choices, key=cost)

    def _eliminate(
        self, polys: list[Poly], nonzero: list[Poly], free: set[int], main: int | None
    ) -> Iterator[Component]:
        if not polys:
            if len(free) > 1:
                self.loose.add(min(free))
            else:
                yield Component(W * 0 if free else W, dict.fromkeys(free, (W, ONE)))
            return
        variable, pivot = self._pivot(polys, nonzero, main)
        terms = powers(pivot, variable)
        sharing = [poly for poly in polys if poly is not pivot and variable in variables_of(poly)]
        others = [poly for poly in polys if variable not in variables_of(poly)]
        remainders = [pseudo_remainder(poly, pivot, variable, self.budget) for poly in sharing]
        assumed = nonzero + self._factors_of(terms[-1:])
        kept = [poly for poly in assumed if variable not in variables_of(poly)]

        if len(terms) == 2:
            moved = [
                pseudo_remainder(poly, pivot, variable, self.budget) for poly in assumed if poly not in kept
            ]
            moved += terms[:1] if variable in self.positive else []
            if all(poly != 0 for poly in moved):
                kept += self._factors_of(moved)
                for base in self._split(remainders, others, kept, free - {variable}, main):
                    constant, slope = base.numerators(terms)
                    if slope != 0:
                        yield base.extended(variable, -constant, slope)
        elif sharing:
            remainders += _eliminant(pivot, sharing, others, variable)
            for found in self._split(remainders, [*others, pivot], assumed, free, variable):
                if not found.vanishes(terms[-1]):
                    yield found
        else:
            for base in self._split([], others, kept, free - {variable}, None):
                if not base.vanishes(terms[-1]):
                    yield from self._lift(base, variable, terms)

        if not self._is_definite(terms[-1]):
            tail = pivot - terms[-1] * pivot.context().gen(variable) ** (len(terms) - 1)
            yield from self._split([terms[-1], tail], others + sharing, nonzero, free, variable)

    def _lift(self, base: Component, variable: int, terms: list[Poly]) -> Iterator[Component]:
        """Add the coordinate that solves the polynomial with these `terms`."""
        if base.is_curve:
            self.loose.update(index for index, ratio in base.coordinates.items() if ratio == (W, ONE))
            self.curved = True
            return
        values = base.numerators(terms)
        if base.minimal.degree() == 1:
            w = -base.minimal[0] / base.minimal[1]
            fixed = {
                index: (ONE * top(w), ONE * bottom(w)) for index, (top, bottom) in base.coordinates.items()
            }
            for factor, _ in flint.fmpq_poly([value[0] for value in values]).factor()[1]:
                yield Component(factor, {**fixed, variable: (W, ONE)})
        elif self.may_lift:
            yield from self._lift_over_field(base, variable, values)
        else:
            raise _Unlucky

    def _lift_over_field(self, base: Component, variable: int, values: list[Poly]) -> Iterator[Component]:
        """Two algebraic numbers w and v are both rational in s = v + shear w, for almost any shear."""
        w, s = flint.fmpq_mpoly_ctx.get(("v", 2), "lex").gens()

        def in_w(poly: Poly) -> Poly:
            return sum((c * w**k for k, c in enumerate(poly.coeffs())), 0 * w)

        for shear in count(1):
            v = s - shear * w
            equations = [in_w(base.minimal), sum(in_w(value) * v**k for k, value in enumerate(values))]
            try:
                pairs = list(
                    Elimination((), self.budget, may_lift=False)._split(equations, [], [], {0, 1}, 0)
                )
            except _Unlucky:
                continue
            for pair in pairs:
                lifted = Component(pair.minimal, {}).extended(variable, *pair.numerators([v, v**0]))
                for index, ratio in base.coordinates.items():
                    lifted = lifted.extended(index, *pair.numerators([*map(in_w, ratio)]))
                yield lifted
            return


def _cost_of_factoring(poly: Poly) -> float:
    """Infinite where it could take minutes, as it does at a high degree in two variables at once."""
    if poly == 0:
        return 0.0
    second, first = (int(degree) for degree in sorted([0, *poly.degrees()])[-2:])
    if second > MAX_SECOND_DEGREE or len(poly) * poly.leading_coefficient().height_bits() > MAX_BITS:
        return math.inf
    return 150 + len(poly) * words(poly) * (2 + first / 4)


def _contradict(irreducible: list[Poly]) -> bool:
    """Distinct irreducible polynomials in the same single variable share no root."""
    fixed = [min(variables) for variables in map(variables_of, irreducible) if len(variables) == 1]
    return len(fixed) != len(set(fixed))


def _eliminant(pivot: Poly, sharing: list[Poly], others: list[Poly], variable: int) -> list[Poly]:
    """The resultant of two plane curves. It adds nothing, but it ends false branches at once."""
    rest = (variables_of(pivot) | variables_of(sharing[0])) - {variable}
    if len(rest) != 1 or rest in map(variables_of, others):
        return []
    (other,) = rest
    a, b = pivot.degrees(), sharing[0].degrees()
    if min(a[variable] * b[other] + a[other] * b[variable], sum(a) * sum(b)) > 2 * MAX_ROOT_DEGREE:
        raise TooHard("the polynomials grow too large for exact elimination")
    return [pivot.resultant(sharing[0], variable)]
