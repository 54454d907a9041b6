"""A model's rates as exact rational functions of variables that are scaled to be near 1."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from flint import fmpq

from trophic.errors import SolverError
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.numerics.algebra.bernstein import negative_points
from trophic.numerics.algebra.budget import Budget
from trophic.numerics.algebra.polynomials import Poly
from trophic.numerics.algebra.rational import Field, Ratio, is_rational, to_flint

MOST_VARIABLES = 4
WORK = 5e6


class Unproved(SolverError):
    """A link of the proof could not be shown. The message completes "No certificate was found: ..."."""


def obstacle(error: SolverError) -> str:
    """Why a proof was not completed."""
    return str(error) if isinstance(error, Unproved) else "the search reached its limit of work"


class Flow:
    """X' = rates(X), where x = scale · X. One `budget` counts all the work that is done on it."""

    def __init__(self, model: Model, scale: Sequence[Fraction]) -> None:
        self.model, self.scale, self.size = model, tuple(scale), len(scale)
        self.written = [model.substitute(rate) for rate in model.system.rhs]
        if not all(map(is_rational, self.written)):
            raise Unproved("the rates are not rational functions")
        if self.size > MOST_VARIABLES:
            raise Unproved(f"the search is limited to {MOST_VARIABLES} variables")
        self.budget = Budget(WORK)
        self.field = Field(model.system.variables, self.budget)
        units = {x: sympy.Rational(s) for x, s in zip(model.system.variables, scale, strict=True)}
        stretched = {x: unit * x for x, unit in units.items()}
        self.rates = [
            self.field(rate.xreplace(stretched) / unit)
            for rate, unit in zip(self.written, units.values(), strict=True)
        ]
        self.gens = self.field.context.gens()
        # A typical speed, against which margins are small.
        probes = np.random.default_rng(0).uniform(0.25, 2, (32, self.size))
        self.pace = rounded(float(np.median(abs(self(probes)))) or 1.0, 1)

    def __call__(self, points: Array) -> Array:
        """The rates at each row, in floating point."""
        return np.column_stack([evaluate(rate, points) for rate in self.rates])

    def ratio(self, value: Any) -> Ratio:
        """A number or a polynomial as a rational function."""
        value = to_flint(value) if isinstance(value, Fraction) else value
        return Ratio(self.field.one * value, self.field.one)

    def monomial(self, powers: Iterable[int], coefficient: Any = 1) -> Ratio:
        """The powers may be negative."""
        product = self.ratio(coefficient)
        for x, power in zip(self.gens, powers, strict=True):
            product = product * self.ratio(x) ** power if power else product
        return product

    def along(self, function: Ratio) -> Ratio:
        """The time derivative of a function along orbits."""
        return sum((partial(function, i) * rate for i, rate in enumerate(self.rates)), self.ratio(0))

    def require_no_pole(self) -> None:
        """Show that no divisor, even one that cancels, vanishes at a positive state."""
        low, high = [fmpq(0)] * self.size, [None] * self.size
        for pole in self.field.poles:
            sizes = self.field.context.from_dict({powers: abs(c) for powers, c in pole.terms()})
            clearance = pole * self.sign(pole) - sizes / 2**20
            if any(negative_points(clearance, low, high, lambda *box: False, self.budget)):
                raise Unproved("a denominator may vanish at a positive state")

    def sign(self, divisor: Poly) -> int:
        """The sign of a polynomial that has no positive zero."""
        return 1 if sum(divisor.coeffs()) > 0 else -1


def partial(function: Ratio, index: int) -> Ratio:
    """A partial derivative."""
    top, bottom = function.top, function.bottom
    return Ratio.of(top.derivative(index) * bottom - top * bottom.derivative(index), bottom * bottom)


@np.errstate(all="ignore")
def evaluate(function: Ratio, points: Array) -> Array:
    """The value at each row. Only sums and products are used, which every processor rounds alike."""

    def value(polynomial: Poly) -> Array:
        total = np.zeros(len(points))
        for powers, coefficient in polynomial.terms():
            factors = (column for column, power in zip(points.T, powers, strict=True) for _ in range(power))
            total += math.prod(factors, start=float(coefficient))
        return total

    return value(function.top) / value(function.bottom)


def rounded(value: float, digits: int) -> Fraction:
    """A float as a fraction with this many significant digits."""
    return Fraction(f"{value:.{digits - 1}e}")


def scale_at(model: Model, state: Array) -> list[Fraction]:
    """Units in which each population of `state` is within 1e-12 of 1. Absent ones get their natural size."""
    return [
        _simple(value) if value > 0 and model.populations else rounded(unit, 1)
        for value, unit in zip(state.tolist(), model.units.tolist(), strict=True)
    ]


def _simple(value: float) -> Fraction:
    decade = Fraction(10) ** math.floor(math.log10(value))
    near = [(Fraction(value) / decade).limit_denominator(10**k) * decade for k in range(14)]
    return next(each for each in near if abs(each / Fraction(value) - 1) < 1e-12)
