"""The flow on one face, in coordinates that are free of units, with its derivatives."""

from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import ArrayLike

from trophic.analysis.orbits.lanes import ends_of
from trophic.analysis.totals import Total, conservation_laws, totals
from trophic.errors import SolverError
from trophic.model.integrators import flow
from trophic.model.integrators.coordinates import chart, on_face
from trophic.model.integrators.diagnostics import rates_at
from trophic.model.integrators.functions import scalar_rates
from trophic.model.integrators.logarithms import exponentiate
from trophic.model.integrators.populations import enter
from trophic.model.model import Model
from trophic.model.system import System, make_system
from trophic.model.wording import number
from trophic.numerics import Array, Mask
from trophic.numerics.scaling import coarse, row_sizes
from trophic.numerics.symbolic import is_undefined, jacobian

VARIATIONAL_TOLERANCE = 1e-13
# Over this many e-folds of contraction, an implicit method is quicker than Taylor's.
STIFF = 1e4


class Legs(NamedTuple):
    """What stretches of orbit do to their starts. Each field has one row for each stretch."""

    ends: Array
    derivatives: Array
    sensitivities: Array
    absent_growth: Array
    volume_growth: Array
    stiff: Mask


class Chart:
    """Coordinates on the face that holds `state`, and on its level set if totals are conserved there.

    A point lists the variables that are not absent: populations as logarithms, others in their natural units.
    `empty` marks the populations to take as zero, by default those that are. With `parameter`, that parameter
    is free: methods take its value, and legs carry sensitivities to it.
    """

    def __init__(
        self, model: Model, state: Array, parameter: str | None = None, *, empty: Mask | None = None
    ) -> None:
        self.model, self.parameter = model, parameter
        self._free = model.parameter(parameter) if parameter else None
        self._slot = model.system.parameters.index(self._free) if parameter else None
        self._values = model.parameter_values.copy()
        # A zero would drop the free parameter's terms from the equations.
        generic = model.with_values({parameter: 1}) if parameter else model
        self._natural, zeros = generic.reduced_system, generic.parameter_values == 0
        self.gone = chart(model.system, zeros, state == 0 if empty is None else empty, log_all=True).absent
        # Absent species that feed one another have no growth rates of their own, so they stay as coordinates.
        linked = self.gone & np.array([g is None for g in self._natural.per_capita])
        plain = linked & (linked.sum() > 1) | (not model.populations)
        units = np.where(plain, coarse(model.units), 1.0) if plain.any() else None
        self._coordinates = chart(model.system, zeros, self.gone, log_all=True, plain=plain, units=units)
        self.live = ~self._coordinates.absent
        self.logged = self._coordinates.logged[self.live]
        self.size = int(self.live.sum())
        self.absent = tuple(compress(model.variables, ~self.live))
        self._origin = np.where(self.gone, 0.0, state)
        self._may_be_stiff = True
        self._kept = (parameter,) if parameter else ()
        self._laws = conservation_laws(model, self._kept, self.absent)
        # The number of directions in which an orbit can be disturbed.
        self.dimension = self.size - self._laws.rows

    @property
    def totals(self) -> tuple[Total, ...]:
        """What is conserved on this face."""
        return totals(self.model, self._origin, self._kept, self.absent)

    def encode(self, states: ArrayLike) -> Array:
        """The point at a state, or at each row of many."""
        return self._coordinates.encode(states)[..., self.live]

    def enter(self, state: Array, span: float) -> Array:
        """The point at which to start an orbit from `state`, where a population may be empty but fed."""
        return enter(self._natural, self._coordinates, self._values, state, span)[self.live]

    def decode(self, points: Array) -> Array:
        """The state at a point, or at each row of many."""
        return self._coordinates.decode(self._padded(points))

    def stretch(self, points: Array) -> Array:
        """How fast each live variable changes with its coordinate."""
        return np.where(self.logged, self.decode(points)[..., self.live], self._coordinates.units[self.live])

    def units(self, points: Array) -> Array:
        """What counts as a large change in each coordinate, near these points."""
        if self.logged.all():
            return np.ones(self.size)
        natural = (self.model.units / self._coordinates.units)[self.live]
        return np.where(self.logged, 1.0, np.maximum(abs(points).max(axis=0), natural))

    def velocity(self, points: Array, value: float = 0.0) -> Array:
        """The rate of change of each row of `points`."""
        system, values, padded = self._coordinates.system, self._at(value), self._padded(points)
        # For a few points, scalar arithmetic is quicker than broadcasting.
        if len(points) < 4:
            rates, numbers = scalar_rates(system), values.tolist()
            with suppress(ArithmeticError, ValueError):
                return np.array([rates(row, numbers) for row in padded.tolist()], dtype=float)[:, self.live]
        return rates_at(system, values, padded.T).T[:, self.live]

    def path(self, point: Array, times: ArrayLike, value: float = 0.0, *, stiff: bool = False) -> Array:
        """The points at `times`, the first of which is the time of `point`."""
        system, integrator = self._coordinates.system, "scipy" if stiff else None
        try:
            return flow(system, self._at(value), self._padded(point), times, integrator=integrator)[
                :, self.live
            ]
        except SolverError:
            raise self._failure(point) from None

    def legs(self, points: Array, durations: ArrayLike, value: float = 0.0) -> Legs:
        """Follow each row of `points` for its duration, with the variational equations."""
        n, system, values = self.size, self._variational, self._at(value)
        columns = n + (self._free is not None)
        rows = np.zeros((len(points), len(system.variables)))
        rows[:, :n] = points
        rows[:, n : n + n * columns : columns + 1] = 1.0
        # Lanes are slower for a lone leg and are compiled apart, so they repay only along a branch.
        spans, on_branch = np.asarray(durations).tolist(), self._free is not None
        stiff = np.zeros(len(points), dtype=bool)
        if self._may_be_stiff:
            stiff = self._natural.numeric(self._trace)(self.decode(points), values) * spans < -STIFF
        try:
            rows = ends_of(
                system,
                values,
                rows,
                spans,
                VARIATIONAL_TOLERANCE,
                together=on_branch,
                stiff=bool(stiff.any()),
            )
        except SolverError:
            raise self._failure(points[0]) from None
        # The next legs will be much like these.
        self._may_be_stiff = bool(rows[:, -1].min() < -STIFF / 100)
        ends, matrices = rows[:, :n], rows[:, n : n + n * columns].reshape(-1, n, columns)
        if self._laws.rows:
            # Each leg ends on the level set, which makes a cycle isolated for Newton's method.
            gaps, slopes, back = self._level(ends, value)
            change = slopes[..., :n] @ matrices
            change[..., n:] += slopes[..., n:]
            ends, matrices = ends - (back @ gaps[..., None])[..., 0], matrices - back @ change
        return Legs(
            ends, matrices[..., :n], matrices[..., n:], rows[:, n + n * columns : -1], rows[:, -1], stiff
        )

    def end_velocities(self, points: Array, legs: Legs, value: float = 0.0) -> Array:
        """The velocity where each of the `legs` from `points` ends."""
        if not legs.stiff.any():
            return self.velocity(legs.ends, value)
        # A fast variable's rate magnifies the integrator's error, whereas the flow damps it.
        return (legs.derivatives @ self.velocity(points, value)[..., None])[..., 0]

    def weights(self, value: float = 0.0) -> Array:
        """A row for each total, with its weight on every variable."""
        if not self._laws.rows:
            return np.zeros((0, len(self.live)))
        return self._natural.numeric(self._laws)(self._origin, self._at(value))

    def surplus(self, states: Array, value: float = 0.0) -> Array:
        """By how much each total exceeds its level, at a state or at each row of many."""
        return (states - self._origin) @ self.weights(value).T

    def normals(self, points: Array, value: float = 0.0) -> Array:
        """For each point, a row for each total: its gradient in these coordinates."""
        if not self._laws.rows:
            return np.zeros((len(points), 0, self.size))
        return self.weights(value)[:, self.live] * self.stretch(points)[:, None, :]

    def levelled(self, point: Array) -> Array:
        """A point that has drifted a little, back on the level set."""
        if not self._laws.rows:
            return point
        gaps, _, back = self._level(point[None], 0.0)
        return point - back[0] @ gaps[0]

    def _level(self, points: Array, value: float) -> tuple[Array, Array, Array]:
        """Each total's surplus, its slopes by coordinates and parameter, and the move that undoes it."""
        states, slopes = self.decode(points), self.normals(points, value)
        if not np.isfinite(slopes).all():
            raise SolverError("the orbit grows without bound")
        sizes = row_sizes(slopes)
        back = np.linalg.pinv(slopes / sizes * ~self.gone[self.live]) / sizes.mT
        if self._free is not None:
            drift = self._natural.numeric(self._laws.diff(self._free))(self._origin, self._at(value))
            slopes = np.concatenate([slopes, ((states - self._origin) @ drift.T)[..., None]], axis=-1)
        return self.surplus(states, value), slopes, back

    @cached_property
    def _variational(self) -> System:
        masks = (tuple(mask.tolist()) for mask in (self._coordinates.logged, ~self.live))
        return _variational(self._natural, self._coordinates.system, self._free, *masks)

    @cached_property
    def _trace(self) -> sympy.Expr:
        return self._natural.jacobian.trace()

    def _failure(self, point: Array) -> SolverError:
        """The integrator's own message would name logarithms as populations."""
        where = number(dict(zip(self.model.variables, self.decode(point), strict=True)), 3)
        return SolverError(f"the integration fails on the way from {where}")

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
    free: sympy.Symbol | None,
    logged: tuple[bool, ...],
    absent: tuple[bool, ...],
) -> System:
    """The charted system, its derivatives row by row, each absent species' growth, and the divergence."""
    live = [not gone for gone in absent]
    variables, rates = list(compress(charted.variables, live)), list(compress(charted.rhs, live))
    n, slopes = len(variables), jacobian(rates, variables)
    tangents = sympy.Matrix(n, n + (free is not None), lambda i, j: sympy.Symbol(f"tangent {i} {j}"))
    change = sympy.Matrix(slopes * tangents)
    if free is not None:
        change[:, n] += jacobian(rates, [free])
    zeros, logs = (frozenset(compress(natural.variables, mask)) for mask in (absent, logged))
    growth = (natural.jacobian[i, i] if g is None else g for i, g in enumerate(natural.per_capita))
    rare = [exponentiate(on_face(g, zeros), logs) for g in compress(growth, absent)]
    if any(map(is_undefined, [*rates, *rare])):
        raise SolverError("the equations are undefined where a species is absent")
    sums = [sympy.Symbol(f"sum {i}") for i in range(len(rare) + 1)]
    rhs = (*rates, *change, *rare, slopes.trace())
    return make_system((*variables, *tangents, *sums), charted.parameters, rhs, False)
