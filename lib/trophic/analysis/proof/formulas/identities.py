"""Whether two expressions are equal, everywhere or at every equilibrium."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import flint
import numpy as np
import sympy

from trophic.analysis.findings import Evidence
from trophic.analysis.proof.notation import assignments, bar
from trophic.analysis.proof.stability import coordinates, is_exact, on_face
from trophic.analysis.proof.steady import At, face, steady_solution, zeros
from trophic.errors import NoSubject
from trophic.model.model import Model
from trophic.model.wording import number
from trophic.numerics.algebra.balls import Point, is_defined, sign_of, to_float
from trophic.numerics.algebra.budget import TooHard
from trophic.numerics.algebra.rational import Field, is_rational, to_flint

ATTEMPTS = 200
POINTS = 8
PIECEWISE_POINTS = 200


@dataclass(frozen=True)
class Outcome:
    """How two formulas were shown to agree, or else a `witness` at which they differ."""

    evidence: Evidence
    method: str = ""
    witness: Point | None = None


def weakest(outcomes: list[Outcome]) -> tuple[Evidence, str]:
    """The evidence and method that a group of agreements can claim together."""
    worst = max(outcomes, key=lambda o: (["exact", "numerical", "sampled"].index(o.evidence), len(o.method)))
    return worst.evidence, worst.method


class Domain:
    """The points at which two formulas should agree."""

    def __init__(self, model: Model, expressions: list[sympy.Expr], at: At, at_values: bool) -> None:
        system, present = model.system, face(model, at)
        self.model, self.at_values = model, at_values
        used = set().union(*(expression.free_symbols for expression in expressions))
        bars = {x: bar(x) for x in system.variables}
        self.steps: list[tuple[sympy.Symbol, sympy.Expr]] = []
        self.words = " at the parameter values in use" if at_values else ""
        self.places: list[dict[sympy.Symbol, Any]] = []
        resting = at not in (None, "anywhere")
        self.words = " at an equilibrium" * resting + self.words
        if at_values and (resting or used & set(bars.values())):
            # No parameter is left to solve for, so the equilibria themselves are enclosed in balls.
            for equilibrium in on_face(model, present):
                if is_exact(equilibrium):
                    state = coordinates(equilibrium)
                    self.places.append({bars[x]: state[x] for x in state} | (state if resting else {}))
            if not self.places:
                raise NoSubject("No such equilibrium is known exactly at these parameter values.")
        elif resting or used & set(bars.values()):
            self.steps = [*zeros(system, present).items(), *steady_solution(system, present)]
            if resting:
                self.steps += [(barred, x) for x, barred in bars.items()]
            else:
                self.steps = [(s.xreplace(bars), value.xreplace(bars)) for s, value in self.steps]
        used |= set().union(*(value.free_symbols for _, value in self.steps))
        self.free = sorted(used - {symbol for symbol, _ in self.steps}, key=str)
        self.signed = set() if model.populations else {*bars, *bars.values()}
        self.plain_points = list(self._points(3, short=True))
        self.points = list(self._points(POINTS))

    def _side(self, symbol: sympy.Symbol) -> int:
        return -1 if self.model.exact_values.get(symbol.name, 0) < 0 else 1

    def _admissible(self, point: Point) -> bool:
        """Whether what was solved for has the sign that it has in the model."""
        return all(s in self.signed or point(s) * self._side(s) >= 0 for s, _ in self.steps)

    def _points(self, count: int, *, short: bool = False) -> Iterator[Point]:
        """Seeded points: with the model's values and a short state, or else with everything at random."""
        draw, given = random.Random(count), self.model.exact_values
        for index in range(count):
            for attempt in range(ATTEMPTS):
                values = {}
                for symbol in self.free:
                    if symbol.name in given and (short or self.at_values):
                        values[symbol] = to_flint(given[symbol.name])
                    elif short:
                        values[symbol] = flint.fmpq(draw.randint(1, 9), 10 ** draw.randint(0, attempt > 20))
                    else:
                        side = draw.choice((-1, 1)) if symbol in self.signed else self._side(symbol)
                        size = flint.fmpq(draw.randint(10**8, 10**9), 10 ** draw.randint(8, 10))
                        values[symbol] = side * size
                values |= self.places[index % len(self.places)] if self.places else {}
                for symbol, value in self.steps:
                    values[symbol] = Point(values)(value)
                if self._admissible(point := Point(values)):
                    break
            yield point

    @cached_property
    def many_points(self) -> list[Point]:
        return list(self._points(PIECEWISE_POINTS))

    def test(self, left: sympy.Expr, right: sympy.Expr) -> Outcome:
        gap = sympy.Add(left, -right, evaluate=False)
        piecewise, rational = gap.has(sympy.Min, sympy.Max, sympy.Abs), is_rational(gap)
        points = [*self.plain_points, *(self.many_points if piecewise else self.points)]
        # A rational identity does not depend on signs, but one with roots or branches does.
        defined = [p for p in points if (rational or self._admissible(p)) and is_defined(p(gap))]
        if witness := next((point for point in defined if sign_of(point(gap))), None):
            return Outcome("exact", witness=witness)
        if len(defined) < POINTS // 2:
            raise NoSubject("The formulas are undefined at most of the points tried.")
        if self.difference(left - right) == 0:
            return Outcome("exact", "symbolically")
        if piecewise:
            return Outcome("sampled", f"at {len(defined)} seeded points that test its branches")
        if self.places:
            return Outcome("numerical", "in ball arithmetic")
        if rational:
            return Outcome("exact", f"in rational arithmetic at {len(defined)} seeded points")
        return Outcome("numerical", f"in ball arithmetic at {len(defined)} seeded points")

    def difference(self, gap: sympy.Expr) -> sympy.Expr | None:
        """The shortest form of `gap`, with or without the equilibrium equations; None if all are long."""
        put = self.model.substitute if self.at_values else lambda expression: expression
        gap = put(gap)
        if not gap.has(sympy.Min, sympy.Max, sympy.Abs):
            gap = gap.xreplace({e: sympy.expand(e) for e in gap.atoms(sympy.exp)})
        steps = [(symbol, put(value)) for symbol, value in reversed(self.steps)]
        field = Field.of([gap, *(part for step in steps for part in step)])
        try:
            forms = [field(gap)]
            for symbol, value in steps:
                forms.append(forms[-1].put(field.index(symbol), field(value)))
        except (TooHard, ZeroDivisionError):
            return None
        best = min(forms, key=lambda form: len(form.top))
        return field.factored(best) if len(best.top) + len(best.bottom) <= 400 else None

    def illustrate(self, subject: str, left: sympy.Expr, right: sympy.Expr, outcome: Outcome) -> str:
        """The two values at the point that told them apart."""
        point, given = outcome.witness, self.model.exact_values
        assert point is not None
        matter = left.free_symbols | right.free_symbols
        values = {s.name: to_float(v) for s, v in sorted(point.values.items(), key=str) if s in matter}
        values = {
            n: v for n, v in values.items() if n not in given or not np.isclose(v, float(given[n]), 1e-14, 0)
        }
        place = f"At {assignments(values)}" if values else "At the parameter values in use"
        if values and {s.name for s in matter} - set(values):
            place += " (other parameters unchanged)"
        printed, derived = to_float(point(left)), to_float(point(right))
        digits = next((d for d in (5, 8, 11) if number(printed, d) != number(derived, d)), 11)
        sides = f"{number(printed, digits)} as printed and {number(derived, digits)} as derived"
        return f"{place}, {subject} is {sides}."
