"""Exact solutions: every coordinate is a rational function of one algebraic number w."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import flint
import sympy

from trophic.errors import SolverError
from trophic.numerics.algebra.balls import Point, precision, sign_of, to_float
from trophic.numerics.algebra.isolation import real_roots
from trophic.numerics.algebra.polynomials import Poly, Univariate, variables_of
from trophic.numerics.algebra.rational import Field

Quotient = tuple[Univariate, Univariate]

W = flint.fmpq_poly([0, 1])
ZERO = flint.fmpq_poly([])
ONE = flint.fmpq_poly([1])
_PRECISIONS = (128, 512, 2048, 8192, 32768)


@dataclass(frozen=True)
class Component:
    """The points `coordinates(w)` at the roots of an irreducible `minimal`; at every w if that is zero."""

    minimal: Univariate
    coordinates: Mapping[int, Quotient]

    def __reduce__(self) -> tuple[object, ...]:
        # FLINT's polynomials do not pickle, and results must reach other processes.
        ratios = {index: tuple(map(_spelt, ratio)) for index, ratio in self.coordinates.items()}
        return _component, (_spelt(self.minimal), ratios)

    @property
    def is_curve(self) -> bool:
        return bool(self.minimal == 0)

    def reduce(self, poly: Univariate) -> Univariate:
        return poly if self.is_curve else poly % self.minimal

    def numerators(self, polys: Sequence[Poly]) -> list[Univariate]:
        """The values of `polys` here, all times one nonzero factor."""
        powers = {}
        for index in set().union(*map(variables_of, polys)):
            top, bottom = self.coordinates[index]
            degree = int(max(poly.degrees()[index] for poly in polys))
            powers[index] = [top**k * bottom ** (degree - k) for k in range(degree + 1)]
        # The largest coordinate goes outermost, where it is multiplied by least often.
        tables = sorted(powers.items(), key=lambda entry: -entry[1][-1].degree())
        return [self.reduce(_substituted(list(poly.terms()), tables)) for poly in polys]

    def vanishes(self, poly: Poly) -> bool:
        """Whether `poly` is zero here. Conjugate roots agree on this, since `minimal` is irreducible."""
        if not self.is_curve and (roots := real_roots(self.minimal)):
            with precision(_PRECISIONS[0]):
                if sign_of(_enclose(poly, self.enclose(roots[0]))):
                    return False
        return bool(self.numerators([poly])[0] == 0)

    def extended(self, variable: int, top: Univariate, bottom: Univariate) -> "Component":
        """This component with one more coordinate."""
        shared = top.gcd(bottom)
        return Component(self.minimal, {**self.coordinates, variable: (top // shared, bottom // shared)})

    def enclose(self, w: flint.arb) -> dict[int, flint.arb]:
        """The coordinates at the ball `w`, at the working precision."""
        return {
            index: flint.arb_poly(top)(w) / flint.arb_poly(bottom)(w)
            for index, (top, bottom) in self.coordinates.items()
        }

    def samples(self, conditions: Sequence[Poly]) -> list["Component"]:
        """A point of this curve in each stretch on which no coordinate or condition changes sign."""
        critical = ONE
        for poly in [
            *self.numerators(conditions),
            *(p for ratio in self.coordinates.values() for p in ratio),
        ]:
            critical *= poly if poly != 0 else ONE
        ends = [_midpoint(ball) for ball in real_roots(critical // critical.gcd(critical.derivative()))] or [
            0
        ]
        inside = [ends[0] - 1, *((low + high) / 2 for low, high in pairwise(ends)), ends[-1] + 1]
        return [Component(W - w, self.coordinates) for w in inside]


def _spelt(poly: Univariate) -> tuple[list[int], int]:
    return [int(coefficient) for coefficient in poly.numer().coeffs()], int(poly.denom())


def _component(minimal: Univariate, ratios: Mapping[int, Any]) -> Component:
    return Component(
        flint.fmpq_poly(*minimal),
        {i: (flint.fmpq_poly(*top), flint.fmpq_poly(*bottom)) for i, (top, bottom) in ratios.items()},
    )


def _substituted(terms: list[Any], tables: list[tuple[int, list[Univariate]]]) -> Univariate:
    """The sum of `terms` with each variable's powers read from its table. Like powers share one product."""
    if not tables:
        return ONE * sum(coefficient for _, coefficient in terms)
    (index, table), *rest = tables
    groups = defaultdict(list)
    for exponents, coefficient in terms:
        groups[exponents[index]].append((exponents, coefficient))
    return sum((table[power] * _substituted(group, rest) for power, group in groups.items()), ZERO)


def _midpoint(ball: flint.arb) -> Any:
    mantissa, exponent = ball.mid().man_exp()
    return flint.fmpq(mantissa) * flint.fmpq(2) ** int(exponent)


def _enclose(poly: Poly, balls: Mapping[int, flint.arb]) -> flint.arb:
    total = flint.arb(0)
    for exponents, coefficient in poly.terms():
        term = flint.arb(coefficient)
        for index, exponent in enumerate(exponents):
            if exponent:
                term *= balls[index] ** int(exponent)
        total += term
    return total


@dataclass(frozen=True, eq=False)
class Root:
    """One real solution, known exactly."""

    unknowns: tuple[sympy.Symbol, ...]
    component: Component = field(repr=False)
    position: int = field(repr=False)
    _enclosures: dict[int, dict[int, flint.arb]] = field(default_factory=dict, init=False, repr=False)

    def __reduce__(self) -> tuple[object, ...]:
        return Root, (self.unknowns, self.component, self.position)

    def _enclosure(self, bits: int) -> dict[int, flint.arb]:
        if bits not in self._enclosures:
            w = real_roots(self.component.minimal, bits)[self.position]
            self._enclosures[bits] = self.component.enclose(w)
        return self._enclosures[bits]

    def balls(self, bits: int = 64) -> tuple[flint.arb, ...]:
        """The coordinates as `flint.arb` balls, each good to `bits` bits."""
        for working in _PRECISIONS:
            with precision(working):
                balls = self._enclosure(working)
            if all(ball.is_finite() and ball.rel_accuracy_bits() >= bits for ball in balls.values()):
                return tuple(balls[index] for index in range(len(self.unknowns)))
        raise SolverError(f"a root could not be enclosed to {bits} bits")

    @cached_property
    def values(self) -> tuple[float, ...]:
        """The coordinates as the nearest floats."""
        return tuple(float(ball.mid()) for ball in self.balls())

    def enclose(self, expression: sympy.Expr, bits: int = 64) -> flint.fmpq | flint.arb:
        """A ball that holds the value here of an expression in the unknowns."""
        return Point(dict(zip(self.unknowns, self.balls(bits), strict=True)))(expression)

    def value_of(self, expression: sympy.Expr) -> float:
        """The value here of an expression in the unknowns, as a float, even where most digits cancel."""
        ball = flint.arb(self.enclose(expression))
        return to_float(ball if ball.rel_accuracy_bits() >= 50 else self.enclose(expression, 300))

    def sign(self, expression: sympy.Expr) -> int:
        """The exact sign (-1, 0 or 1) here of a rational expression in the unknowns."""
        expression = sympy.sympify(expression, strict=True)
        # Balls nearly always settle it, and spare multiplying the expression out.
        if expression.free_symbols <= set(self.unknowns) and (sign := sign_of(self.enclose(expression))):
            return sign
        ratio = Field(self.unknowns)(expression)
        top, bottom = self.sign_of(ratio.top), self.sign_of(ratio.bottom)
        if not bottom:
            raise SolverError("the expression has a pole at this solution")
        return top * bottom

    def sign_of(self, poly: Poly) -> int:
        """The exact sign here of a FLINT polynomial in the unknowns."""
        # The exact test for zero is cheap at a low degree; at a high one, more bits are cheaper.
        patience = _PRECISIONS[0 if self.component.minimal.degree() < 30 else 2]
        for working in _PRECISIONS:
            with precision(working):
                if sign := sign_of(_enclose(poly, self._enclosure(working))):
                    return sign
            if working == patience and self.component.vanishes(poly):
                return 0
        raise SolverError("the sign of a nonzero number could not be resolved")
