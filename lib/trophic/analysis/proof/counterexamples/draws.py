"""Parameter sets with an equilibrium, drawn in batches, and a theorem's cheap conditions on them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from trophic.analysis.proof.conditions import Condition, Inequality, Margin, Predicate, Stability, truth
from trophic.analysis.proof.counterexamples.cases import Case, Statement, level_eigenvalues
from trophic.analysis.proof.counterexamples.floats import Floats
from trophic.analysis.proof.equilibrium_families import (
    Steps,
    loose_symbols,
    steady_equations,
    steady_families,
)
from trophic.analysis.proof.notation import bar
from trophic.errors import NoSubject, SolverError
from trophic.model.arguments import read_range
from trophic.model.model import Model, not_settable
from trophic.model.spelling import plain
from trophic.model.system import Array
from trophic.numerics.newton import newton

SPREAD = 10.0
# Margins are relative, in [-1, 1]. Inside this band floating point cannot tell their sign.
TIE = 1e-10

Ranges = Mapping[sympy.Symbol, tuple[float, float]]


class NeedsModel(Exception):
    """A function asked for a case's model, so it is too costly to call on every draw."""


@dataclass(frozen=True)
class Space:
    """What is drawn. A row holds the parameters, then the equilibrium, then the start."""

    statement: Statement
    low: Array
    high: Array
    families: tuple[Steps, ...]

    @staticmethod
    def of(statement: Statement, given: Ranges, fixed: Iterable[str]) -> "Space":
        model, system = statement.model, statement.model.system
        conditions = (*statement.hypothesis, *statement.conclusion, *statement.aim)
        used = set(system.active_parameters).union(
            *(c.margin.free_symbols for c in conditions if isinstance(c, Inequality))
        )
        held = {model.parameter(name) for name in fixed}
        ends = [
            (value, value)
            if p in held or (p not in used and p not in given)
            else given.get(p, _around(value))
            for p, value in zip(system.parameters, model.parameter_values.tolist(), strict=True)
        ]
        states = []
        start = model.initial or [1.0] * len(system.variables)
        for x, value, unit in zip(system.variables, start, model.units.tolist(), strict=True):
            bottom, top = min(value or 1, 1) / SPREAD**2, max(abs(value), 1) * SPREAD
            if not bottom <= unit <= top:
                bottom, top = min(bottom, unit / SPREAD), max(top, unit * SPREAD)
            states.append(given.get(x, (bottom if model.populations else -top, top)))
        present = statement.present or ()
        ends += [each if x in present else (0, 0) for x, each in zip(system.variables, states, strict=True)]
        families: tuple[Steps, ...] = ((),)
        if statement.present is not None:
            loose = loose_symbols(model) | {s for s, (low, _) in given.items() if low <= 0}
            families = steady_families(system, present, loose, frozenset({*held, *given}))
            if not families:
                raise NoSubject("The equations allow no such equilibrium.")
        low, high = np.array(ends + states, dtype=float).T
        return Space(statement, low, high, families)

    @property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        system = self.statement.model.system
        return (*system.parameters, *system.variables)

    def split(self, rows: Array) -> list[Array]:
        """Views of the parameters, the equilibrium and the start."""
        return np.split(rows, [len(self.statement.model.system.parameters), len(self.symbols)], axis=-1)

    @property
    def width(self) -> int:
        """The dimension of the unit cube. If there are several families, a last coordinate picks one."""
        return len(self.low) + (len(self.families) > 1)

    def rows(self, unit: Array) -> tuple[Array, Array]:
        """The draws at points of the unit cube, and how far the solved parameters are out of bounds."""
        rows, excess = np.empty((len(unit), len(self.low))), np.empty(len(unit))
        chosen = (unit[:, -1] * len(self.families)).astype(int).clip(0, len(self.families) - 1)
        for number, steps in enumerate(self.families):
            members = chosen == number
            rows[members], excess[members] = self._solved(unit[members, : len(self.low)], steps)
        return rows, excess

    def _solved(self, unit: Array, steps: Steps) -> tuple[Array, Array]:
        geometric = self.low * self.high > 0
        ratio = np.where(geometric, self.high / np.where(geometric, self.low, 1), 1)
        rows = np.where(geometric, self.low * ratio**unit, self.low + (self.high - self.low) * unit)
        excess = np.zeros(len(rows))
        for symbol, expression in steps:
            floats, column = Floats(dict(zip(self.symbols, rows.T, strict=False))), self.symbols.index(symbol)
            rows[:, column] = value = floats(expression)
            if geometric[column]:
                position = np.log(abs(value / self.low[column])) / np.log(ratio[column])
                wrong_sign = 1 + abs(value) / floats.size(expression)
                excess += np.where(
                    value * self.low[column] > 0, (abs(position - 0.5) - 1).clip(0, 1), wrong_sign
                )
        return rows, np.where(np.isfinite(rows).all(axis=1), np.nan_to_num(excess, nan=2.0), 2.0 * len(steps))

    def polish(self, rows: Array) -> Array:
        """The rows with their equilibria found again by Newton's method. NaN where it fails."""
        rows, present = rows.copy(), self.statement.present
        if not present:
            return rows
        equations = sympy.Matrix(steady_equations(self.statement.model.system, present))
        slopes, columns = equations.jacobian(present), [self.symbols.index(x) for x in present]

        def system(states: Array, indices: Any) -> tuple[Array, Array]:
            draws = rows[indices]
            draws[:, columns] = states
            floats = Floats(dict(zip(self.symbols, draws.T, strict=False)))
            return floats.matrix(equations, len(draws))[..., 0], floats.matrix(slopes, len(draws))

        rows[:, columns] = newton(system, rows[:, columns], abs(rows[:, columns]), iterations=10)
        found = rows[:, columns] > self.low[columns].clip(max=0)
        return np.where(found.all(axis=1, keepdims=True), rows, np.nan)

    def model(self, row: Array) -> Model:
        """The model of one draw. Parameters that are not drawn keep their exact values."""
        base, (values, _, start) = self.statement.model, self.split(row)
        drawn = zip(base.system.parameters, values.tolist(), self.low != self.high, strict=False)
        return base.with_values({p.name: value for p, value, varies in drawn if varies}).with_start(
            start.tolist()
        )


def read_ranges(model: Model, ranges: Mapping[str, Sequence[float]]) -> Ranges:
    """The checked ranges, by symbol."""
    return {_symbol(model, name): read_range(name, ends) for name, ends in ranges.items()}


def _symbol(model: Model, name: str) -> sympy.Symbol:
    if plain(name) not in model.symbols:
        raise not_settable(model, "name", name, model.symbols)
    return model.symbols[plain(name)]


def _around(value: float) -> tuple[float, float]:
    side, size = -1 if value < 0 else 1, abs(value) or 1
    return side * min(size, 1) / SPREAD, side * max(size, 1) * SPREAD


class Batch:
    """Conditions on many rows at once. `costly` collects the functions that turn out to need a model."""

    def __init__(self, space: Space, rows: Array, costly: set[Predicate]) -> None:
        self.space, self.rows, self.costly = space, rows, costly
        statement, (parameters, state, start) = space.statement, space.split(rows)
        values = dict(zip(statement.model.system.parameters, parameters.T, strict=True))
        place = statement.place(None if statement.present is None else list(state.T), list(start.T))
        self.floats = Floats(values | place)

    def case(self, row: int, build: Callable[[], Model]) -> Case:
        def lookup(expression: sympy.Expr) -> float:
            value = self.floats(expression)
            return float(value[row] if value.ndim else value)

        return Case(self.space.statement, lookup, build)

    def margins(self, conditions: Sequence[Condition], wanted: Any, undefined: float = -1) -> Array:
        """Relative margins as [row, condition]: 0 for "cannot tell", and 1 for what is left to the trials."""
        found = np.ones((len(self.rows), len(conditions)))
        for column, condition in enumerate(conditions):
            if isinstance(condition, Inequality):
                value = self.floats(condition.margin)
                relative = np.where(value == 0, 0, value / self.floats.size(condition.margin))
                tie = 0 if condition.strict else 2 * TIE
                found[:, column] = np.where(abs(relative) <= TIE, tie, np.nan_to_num(relative, nan=undefined))
            elif isinstance(condition, Stability):
                found[wanted, column] = self._growth(wanted) * (-1 if condition.stable else 1)
            elif condition not in self.costly:
                try:
                    found[wanted, column] = [
                        self._call(condition, row) for row in np.flatnonzero(wanted).tolist()
                    ]
                except NeedsModel:
                    self.costly.add(condition)
        return found

    def _growth(self, wanted: Any) -> Array:
        system = self.space.statement.model.system
        values = {p: self.floats(p)[wanted] for p in system.parameters}
        floats = Floats(values | {x: self.floats(bar(x))[wanted] for x in system.variables})
        matrices = floats.matrix(system.jacobian, int(wanted.sum()))
        matrices[~np.isfinite(matrices).all(axis=(1, 2))] = 0
        eigenvalues = level_eigenvalues(matrices, self.space.statement.totals)
        growth = eigenvalues.real.max(axis=1)
        decided = abs(growth) > 100 * TIE * abs(eigenvalues).max(axis=1)
        # Damping draws the search to oscillation, and not to a mere gap in time scales.
        damping = (eigenvalues.real / abs(eigenvalues)).max(axis=1)
        return np.where(decided, damping, 0)

    def _call(self, condition: Predicate, row: int) -> float:
        def refuse() -> Model:
            raise NeedsModel

        try:
            margins = condition.margins(self.case(row, refuse))
        except (SolverError, NoSubject, ArithmeticError):
            return 0.0
        if (holds := truth(margins)) is None:
            return 0.0
        sizes = [_squashed(margin) for margin in margins if margin.holds is holds]
        return min(sizes, default=1.0) if holds else -sum(sizes) / len(margins)


def _squashed(margin: Margin) -> float:
    """A function's margin has no known scale, so it is only mapped into (0, 1) with its order kept."""
    size = 1.0 if margin.value is None else min(abs(margin.value), 1e300)
    return max(size / (1 + size), 2 * TIE)
