"""Whether two expressions are equal, everywhere or at every equilibrium."""

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import flint
import numpy as np
import sympy

from trophic.analysis.equilibria import equilibria
from trophic.analysis.findings import Evidence
from trophic.analysis.proof.equilibrium_families import At, face, loose_symbols, steady_families, zeros
from trophic.analysis.proof.notation import assignments, bar
from trophic.analysis.proof.proving.argument import Argument
from trophic.analysis.proof.proving.domain import Domain
from trophic.analysis.proof.proving.logic import FALSE, PIECEWISE, Atom, guards, mapped
from trophic.analysis.proof.stability import coordinates, is_exact, on_face
from trophic.errors import NoSubject
from trophic.model.model import Model
from trophic.model.wording import number
from trophic.numerics.algebra.balls import Point, is_defined, sign_of, to_float
from trophic.numerics.algebra.budget import TooHard
from trophic.numerics.algebra.rational import Field, is_rational, to_flint

ATTEMPTS = 200
POINTS = 8
PIECEWISE_POINTS = 40


@dataclass(frozen=True)
class Outcome:
    """How two formulas were shown to agree, or else a `witness` at which they differ."""

    evidence: Evidence
    method: str = ""
    witness: Point | None = None
    family: "Family | None" = None


def weakest(outcomes: list[Outcome]) -> tuple[Evidence, str]:
    """The evidence and method that a group of agreements can claim together."""
    worst = max(outcomes, key=lambda o: (["exact", "numerical", "sampled"].index(o.evidence), len(o.method)))
    return worst.evidence, worst.method


def families(model: Model, expressions: list[sympy.Expr], at: At, at_values: bool) -> list["Family"]:
    """Where formulas should agree: on each family of equilibria, if an equilibrium is meant."""
    system, present = model.system, face(model, at)
    used = set().union(*(expression.free_symbols for expression in expressions))
    bars, resting = {x: bar(x) for x in system.variables}, at not in (None, "anywhere")
    if not resting and used.isdisjoint(bars.values()):
        return [Family(model, used, at_values)]
    absent = zeros(system, present)
    argument = Argument(
        model, Domain.of(model, present, model.parameters if at_values else ()), present, resting
    )
    if at_values:
        # No parameter is left to solve for, so the equilibria themselves are enclosed in balls.
        points, found = on_face(model, present), equilibria(model)
        if not points or not found.complete or found.continua or not all(map(is_exact, points)):
            raise NoSubject("No such equilibrium is known exactly at these parameter values, or not all are.")
        states = [coordinates(point) for point in points]
        places = [{bars[x]: state[x] for x in state} | (state if resting else {}) for state in states]
        return [Family(model, used, at_values, argument, place=place) for place in places]
    try:
        solutions = steady_families(system, present, loose_symbols(model))
    except NoSubject:
        if not argument.shows(FALSE):
            raise
        return []
    result = []
    for solution in solutions:
        steps = [*absent.items(), *solution]
        barred = [(s.xreplace(bars), value.xreplace(bars)) for s, value in steps]
        # An absent species' bar is a literal zero, or no point would be admissible.
        at_rest = [*steps, *((bars[x], absent.get(x, x)) for x in bars)]
        family = Family(model, used, False, argument, at_rest if resting else barred)
        equations = [Atom(s - value, "=") for s, value in barred]
        if any(map(family.admissible, family.points)) or not argument.shows(FALSE, *equations):
            result.append(family)
    return result


class Family:
    """Seeded points, made by `steps` or at one `place`. `argument` holds what is known at all of them."""

    def __init__(
        self,
        model: Model,
        used: set[sympy.Symbol],
        at_values: bool,
        argument: Argument | None = None,
        steps: Sequence[tuple[sympy.Symbol, sympy.Expr]] = (),
        place: Mapping[sympy.Symbol, Any] | None = None,
    ) -> None:
        self.model, self.at_values, self.steps, self.place = model, at_values, steps, place or {}
        self.argument = argument or Argument(
            model, Domain.of(model, fixed=model.parameters if at_values else ())
        )
        used = used.union(*(value.free_symbols for _, value in steps))
        self.free = sorted(used - {symbol for symbol, _ in steps}, key=str)
        variables = model.system.variables
        self.signed = set() if model.populations else {*variables, *map(bar, variables)}
        # Beside points of order one there are points at the model's own scales.
        self.scales = {p: abs(model.parameters[p.name]) or 1 for p in model.system.parameters}
        self.scales |= {s: unit for x, unit in zip(variables, model.units, strict=True) for s in (x, bar(x))}
        self.plain_points = list(self._points(3, short=True))
        self.points = list(self._points(POINTS))

    def _side(self, symbol: sympy.Symbol) -> int:
        return -1 if self.model.exact_values.get(symbol.name, 0) < 0 else 1

    def admissible(self, point: Point) -> bool:
        """Whether what was solved for has the sign that it has in the model."""
        return all(
            is_defined(point(s)) and (s in self.signed or value == 0 or point(s) * self._side(s) > 0)
            for s, value in self.steps
        )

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
                        scale = round(math.log10(self.scales.get(symbol, 1))) + 1 if index % 2 else 0
                        values[symbol] = side * size * flint.fmpq(10) ** scale
                values |= self.place
                for symbol, value in self.steps:
                    values[symbol] = Point(values)(value)
                if self.admissible(point := Point(values)):
                    break
            yield point

    @cached_property
    def many_points(self) -> list[Point]:
        return list(self._points(PIECEWISE_POINTS))

    def test(self, left: sympy.Expr, right: sympy.Expr) -> Outcome:
        gap = sympy.Add(left, -right, evaluate=False)
        # A rational identity does not depend on signs, but one with roots or branches does.
        rational = is_rational(gap)
        points = [*self.plain_points, *(self.points if rational else self.many_points)]
        defined = [p for p in points if (rational or self.admissible(p)) and is_defined(p(gap))]
        if differing := [point for point in defined if sign_of(point(gap))]:
            return Outcome("exact", witness=max(differing, key=self.admissible), family=self)
        real = [*guards(left), *guards(right)]
        divisors = [guard for guard in real if isinstance(guard, Atom) and guard.relation == "!="]
        if len(defined) < POINTS // 2 and rational:
            raise NoSubject("The formulas are undefined at most of the points tried.")
        if defined and self.difference(left - right) == 0:
            return Outcome("exact", "symbolically" + " wherever they are real" * (len(divisors) < len(real)))
        if not rational or self.place:
            at_rest = self.argument.at_rest
            known = [mapped(guard, lambda atom: Atom(at_rest(atom.value), atom.relation)) for guard in real]
            decision = self.argument.shows(Atom(at_rest(left - right), "="), *known)
            if decision and defined:
                cases = "in every case of min, max and abs" if gap.has(*PIECEWISE) else "by real algebra"
                return Outcome("exact", cases + " wherever they are real" * (len(divisors) < len(real)))
            if (found := decision.witness) is not None:
                point = Point({s: found.get(at_rest(s), flint.fmpq(1)) for s in gap.free_symbols})
                if sign_of(point(gap)):
                    return Outcome("exact", witness=point, family=self)
        if len(defined) < POINTS // 2:
            raise NoSubject("The formulas are undefined at most of the points tried.")
        if rational and self.place:
            return Outcome("numerical", "in ball arithmetic")
        if rational or gap.has(*PIECEWISE):
            return Outcome("sampled", f"at {len(defined)} seeded points")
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
