"""The flow on one face, in logarithms, with its derivatives."""

from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import ArrayLike

from trophic.analysis.orbits.lanes import ends_of
from trophic.errors import SolverError
from trophic.model.integrators import flow, in_logarithms
from trophic.model.model import Model
from trophic.model.system import Array, System, is_undefined, make_system

VARIATIONAL_TOLERANCE = 1e-13


class Legs(NamedTuple):
    """What stretches of orbit do to their starts. Each field has one row for each stretch."""

    ends: Array
    derivatives: Array
    sensitivities: Array
    absent_growth: Array
    volume_growth: Array


class Chart:
    """Coordinates on the face that holds `state`. A point lists only the variables that are not absent.

    With `parameter`, that parameter is free: methods take its value, and legs carry sensitivities to it.
    """

    def __init__(self, model: Model, state: Array, parameter: str | None = None) -> None:
        self.model, self.parameter = model, parameter
        # A zero would drop the free parameter's terms from the equations.
        generic = model.with_values({parameter: 1}) if parameter else model
        self._natural = generic.reduced_system
        # Absent species that feed one another have no growth rates of their own, so they stay as coordinates.
        linked = (state == 0) & np.array([g is None for g in self._natural.per_capita])
        self._coordinates = in_logarithms(generic, np.where(linked & (linked.sum() > 1), 1.0, state))
        self.live = ~self._coordinates.absent
        self.logged = self._coordinates.logged[self.live]
        self.size = int(self.live.sum())
        self.absent = tuple(compress(model.variables, ~self.live))
        self._free = model.parameter(parameter) if parameter else None
        self._slot = model.system.parameters.index(self._free) if parameter else None
        self._values = model.parameter_values.copy()
        self._variational: System | None = None

    def encode(self, states: ArrayLike) -> Array:
        """The point at a state, or at each row of many."""
        return self._coordinates.encode(states)[..., self.live]

    def decode(self, points: Array) -> Array:
        """The state at a point, or at each row of many."""
        return self._coordinates.decode(self._padded(points))

    def units(self, points: Array) -> Array:
        """What counts as a large change in each coordinate, near these points."""
        if self.logged.all():
            return np.ones(self.size)
        sizes = np.where(self.logged, 0.0, abs(points).max(axis=0))
        largest = sizes.max() if sizes.max() > 1e-9 else 1.0
        floor = largest * (1e-3 if self.model.populations else 1.0)
        return np.where(self.logged, 1.0, np.maximum(sizes, floor))

    def velocity(self, points: Array, value: float = 0.0) -> Array:
        """The rate of change of each row of `points`."""
        rates, values, padded = self._coordinates.system.rates, self._at(value), self._padded(points)
        # For a few points, scalar arithmetic is quicker than broadcasting.
        rows = np.array([rates(row, values) for row in padded]) if len(padded) < 4 else rates(padded, values)
        return rows[:, self.live]

    def path(self, point: Array, times: ArrayLike, value: float = 0.0) -> Array:
        """The points at `times`, the first of which is the time of `point`."""
        return flow(self._coordinates.system, self._at(value), self._padded(point), times)[:, self.live]

    def legs(self, points: Array, durations: ArrayLike, value: float = 0.0) -> Legs:
        """Follow each row of `points` for its duration, with the variational equations."""
        if self._variational is None:
            logged, absent = map(tuple, (self._coordinates.logged.tolist(), (~self.live).tolist()))
            self._variational = _variational(
                self._natural, self._coordinates.system, logged, absent, self._free
            )
        n, system, values = self.size, self._variational, self._at(value)
        columns = n + (self._free is not None)
        rows = np.zeros((len(points), len(system.variables)))
        rows[:, :n] = points
        rows[:, n : n + n * columns : columns + 1] = 1.0
        # Lanes are slower for a lone leg and are compiled apart, so they repay only along a branch.
        spans, on_branch = np.asarray(durations).tolist(), self._free is not None
        rows = ends_of(system, values, rows, spans, VARIATIONAL_TOLERANCE, together=on_branch)
        matrices = rows[:, n : n + n * columns].reshape(-1, n, columns)
        return Legs(
            rows[:, :n], matrices[..., :n], matrices[..., n:], rows[:, n + n * columns : -1], rows[:, -1]
        )

    def _at(self, value: float) -> Array:
        if self._slot is not None:
            self._values[self._slot] = value
        return self._values

    def _padded(self, points: Array) -> Array:
        if not self.absent:
            return points
        padded = np.zeros((*points.shape[:-1], len(self.live)))
        padded[..., self.live] = points
        return padded


@lru_cache(maxsize=128)
def _variational(
    natural: System,
    charted: System,
    logged: tuple[bool, ...],
    absent: tuple[bool, ...],
    free: sympy.Symbol | None,
) -> System:
    """The charted system, its derivatives row by row, each absent species' growth, and the divergence."""
    live = [not gone for gone in absent]
    variables, rates = list(compress(charted.variables, live)), list(compress(charted.rhs, live))
    slopes = sympy.Matrix(rates).jacobian(variables)
    n = len(variables)
    tangents = sympy.Matrix(n, n + (free is not None), lambda i, j: sympy.Symbol(f"tangent {i} {j}"))
    change = slopes * tangents
    if free is not None:
        change[:, n] += sympy.Matrix(rates).diff(free)
    on_face = {x: sympy.exp(x) for x in compress(natural.variables, logged)}
    on_face |= dict.fromkeys(compress(natural.variables, absent), sympy.S.Zero)
    growth = (natural.jacobian[i, i] if g is None else g for i, g in enumerate(natural.per_capita))
    totals = [*(g.xreplace(on_face) for g in compress(growth, absent)), slopes.trace()]
    if any(map(is_undefined, [*rates, *totals])):
        raise SolverError("the equations are undefined where a species is absent")
    sums = [sympy.Symbol(f"total {i}") for i in range(len(totals))]
    return make_system((*variables, *tangents, *sums), charted.parameters, (*rates, *change, *totals), False)
