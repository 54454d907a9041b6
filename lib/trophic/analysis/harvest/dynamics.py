"""A harvesting problem as CasADi functions, and Runge-Kutta passes over a grid of times."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import compress
from typing import Any

import casadi
import numpy as np
import sympy

from trophic.analysis.harvest import terms
from trophic.analysis.harvest.conditions import canonical_system, canonical_units, controlled_system
from trophic.errors import SolverError
from trophic.model.expressions import FUNCTIONS
from trophic.model.integrators.coordinates import chart
from trophic.model.integrators.logarithms import exponentiate, per_capita
from trophic.model.model import Model
from trophic.model.system import Array, System
from trophic.model.wording import listing
from trophic.numerics import Mask
from trophic.numerics.symbolic import derivative, is_undefined, lambdify

# The profit and the costates see no stock below this, so that a ratio of dying ones is not 0/0.
SMALLEST_STOCK = 1e-100
# A stock may dip this share of its unit below zero by the error of integration.
SLACK = 1e-6

_FUNCTIONS = {name: getattr(casadi, name) for name in (*FUNCTIONS, "expm1", "log1p") if name != "ln"}
_FUNCTIONS |= dict.fromkeys(("larger", "floored"), casadi.fmax)  # from rates in logarithms


def translate(
    expressions: Sequence[sympy.Expr], symbols: Sequence[sympy.Symbol], values: casadi.SX
) -> casadi.SX:
    """A CasADi column of `expressions`, with the entries of the column `values` in place of `symbols`."""
    column = sympy.Tuple(*(sympy.nan if is_undefined(sympy.S(each)) else each for each in expressions))
    # CasADi takes no integer beyond 64 bits.
    vast = {n: sympy.Float(n) for n in column.atoms(sympy.Integer) if abs(n) > 2**53}
    function = lambdify([symbols], column.xreplace(vast), [_FUNCTIONS, "math"])
    return casadi.densify(casadi.SX(casadi.vertcat(*function(casadi.vertsplit(values)))))


@dataclass(frozen=True)
class Dynamics:
    """The equations in coordinates w: the logarithm of each stock whose rate vanishes with it.

    `p` is always the parameters of the canonical system, whose last is the discount rate.
    """

    system: System
    canonical: System
    profit: sympy.Expr
    logged: tuple[bool, ...]
    absent: tuple[bool, ...]

    @property
    def sizes(self) -> tuple[int, int, int]:
        """How many stocks, efforts and parameters there are."""
        stocks = len(self.logged)
        return stocks, len(self.canonical.variables) - 2 * stocks, len(self.canonical.parameters)

    def state_symbol(self) -> casadi.SX:
        """A new column of symbols for the stocks, or for their costates."""
        return casadi.SX.sym("state", self.sizes[0])

    def effort_symbol(self) -> casadi.SX:
        """A new column of symbols for the efforts."""
        return casadi.SX.sym("effort", self.sizes[1])

    def parameter_symbol(self) -> casadi.SX:
        """A new column of symbols for `p`."""
        return casadi.SX.sym("parameter", self.sizes[2])

    def encode(self, state: Array) -> Array:
        """The coordinates of a state."""
        return np.where(self.logged, np.log(np.where(self.logged, state, 1)), state)

    def decode(self, w: Array) -> Array:
        """The states at rows of coordinates."""
        with np.errstate(over="ignore"):
            return np.where(self.logged, np.exp(w), np.where(self.absent, 0, w))

    def function(self, expressions: Sequence[sympy.Expr]) -> casadi.Function:
        """Expressions in the canonical system's symbols, as a function of (w, costates, efforts, p)."""
        w, mu = self.state_symbol(), self.state_symbol()
        u, p = self.effort_symbol(), self.parameter_symbol()
        kinds = zip(casadi.vertsplit(w), self.logged, self.absent, strict=True)
        floor = np.log(SMALLEST_STOCK)
        x = [
            casadi.exp(casadi.fmax(each, floor)) if logged else 0 if absent else each
            for each, logged, absent in kinds
        ]
        symbols = (*self.canonical.variables, *self.canonical.parameters)
        column = translate(expressions, symbols, casadi.vertcat(*x, mu, u, p))
        return casadi.Function("expressions", [w, mu, u, p], [column])

    @cached_property
    def motion(self) -> casadi.Function:
        """(w, efforts, p) to the rate of w and the current profit."""
        stocks, variables = len(self.logged), self.system.variables
        logged = frozenset(compress(variables, self.logged))
        absent = dict.fromkeys(compress(variables, self.absent), sympy.S.Zero)
        rates = []
        for x, rate, growth in zip(variables, self.system.rhs, self.system.per_capita, strict=True):
            if x in absent:
                rates.append(sympy.S.Zero)
            elif x in logged:
                rates.append(per_capita(rate.subs(absent), growth and growth.subs(absent), x, logged))
            else:
                rates.append(exponentiate(rate.subs(absent), logged))
        w, u, p = self.state_symbol(), self.effort_symbol(), self.parameter_symbol()
        symbols = (*variables, *self.canonical.variables[2 * stocks :], *self.canonical.parameters)
        slopes = translate(rates, symbols, casadi.vertcat(w, u, p))
        return casadi.Function("motion", [w, u, p], [slopes, self.function([self.profit])(w, 0, u, p)])

    @cached_property
    def curvature(self) -> tuple[sympy.Expr, ...]:
        """The derivative of each switching function by its own effort."""
        pairs = list(zip(self.canonical.rhs, self.canonical.variables, strict=True))[2 * len(self.logged) :]
        return tuple(derivative(switching, effort) for switching, effort in pairs)

    @cached_property
    def quadratic(self) -> bool:
        """Whether the Hamiltonian is at most quadratic in each effort."""
        efforts = self.canonical.variables[2 * len(self.logged) :]
        return not any(each.has(effort) for each, effort in zip(self.curvature, efforts, strict=True))

    @cached_property
    def hamiltonian(self) -> sympy.Expr:
        """In current value, and in the canonical system's symbols."""
        costates = self.canonical.variables[len(self.logged) :]
        return self.profit + sum(mu * rate for mu, rate in zip(costates, self.system.rhs, strict=False))

    @cached_property
    def forward_step(self) -> casadi.Function:
        """One RK4 step under effort that is linear in time: the next w, and the discounted profit."""
        w, t, h = self.state_symbol(), casadi.SX.sym("time"), casadi.SX.sym("step")
        u0, u1, p = self.effort_symbol(), self.effort_symbol(), self.parameter_symbol()
        slope = rise = gain = casadi.SX(0)
        for node, weight in ((0, 1), (0.5, 2), (0.5, 2), (1, 1)):
            slope, profit = self.motion(w + node * h * slope, u0 + node * (u1 - u0), p)
            rise += weight * h / 6 * slope
            gain += weight * h / 6 * casadi.exp(-p[-1] * (t + node * h)) * profit
        return casadi.Function("forward", [w, t, h, u0, u1, p], [w + rise, gain])


@lru_cache(maxsize=32)
def _shared(dynamics: Dynamics) -> Dynamics:
    return dynamics


@lru_cache(maxsize=64)
def _backward_step(dynamics: Dynamics, adjoint: tuple[sympy.Expr, ...]) -> casadi.Function:
    mu, w0, w1 = (dynamics.state_symbol() for _ in range(3))
    u0, u1 = dynamics.effort_symbol(), dynamics.effort_symbol()
    h, p = casadi.SX.sym("step"), dynamics.parameter_symbol()
    rate = dynamics.function(adjoint)
    # The cubic through both ends keeps the pass at fourth order; their mean would make it second.
    middle = (w0 + w1) / 2 + h / 8 * (dynamics.motion(w0, u0, p)[0] - dynamics.motion(w1, u1, p)[0])
    slope = fall = casadi.SX(0)
    for node, weight, w in ((0, 1, w1), (0.5, 2, middle), (0.5, 2, middle), (1, 1, w0)):
        slope = rate(w, mu - node * h * slope, u1 + node * (u0 - u1), p)
        fall += weight * h / 6 * slope
    return casadi.Function("backward", [mu, h, w0, w1, u0, u1, p], [mu - fall])


@lru_cache(maxsize=64)
def _repeated(step: casadi.Function, count: int) -> Any:
    # Nested in fours, it is built several times as fast as in CasADi's tens.
    return step.mapaccum(count, {"base": 4})


def _run(step: casadi.Function, first: Array, *rest: Array) -> list[Array]:
    """Apply `step` along the rows of `rest`, whose last entry is the same for every row."""
    count = len(rest[0])
    function = _repeated(step, count)
    # Through buffers, because converting long arrays to and from CasADi's costs more than the steps do.
    inputs = [np.array(a, dtype=float, order="C") for a in (first, *rest[:-1], np.tile(rest[-1], count))]
    outputs = [np.empty((count, step.size1_out(index))) for index in range(step.n_out())]
    buffer, evaluate = function.buffer()
    for index, array in enumerate(inputs):
        buffer.set_arg(index, array.data)
    for index, array in enumerate(outputs):
        buffer.set_res(index, array.data)
    evaluate()
    return outputs


@dataclass(frozen=True, eq=False)
class Problem:
    """The dynamics with a model's numbers. Every array over time has time on its first axis."""

    model: Model
    dynamics: Dynamics
    start: Array
    values: Array
    horizon: float
    low: Array
    high: Array
    units: Array

    @property
    def discount(self) -> float:
        """The discount rate."""
        return float(self.values[-1])

    @cached_property
    def exhaustible(self) -> Mask:
        """The stocks that can be driven below zero, as by a quota."""
        return ~np.array(self.dynamics.logged) & ~np.array(self.dynamics.absent) & self.model.populations

    @cached_property
    def steps(self) -> Array:
        """How much is a large change in each coordinate."""
        return np.where(self.dynamics.logged, 1.0, self.units)

    @cached_property
    def steep(self) -> Mask:
        """The efforts in which the Hamiltonian has no finite slope at the lower bound, as with √E."""
        size = len(self.start)
        with np.errstate(all="ignore"):
            point = np.concatenate([self.units, np.ones(size), self.low])
            return ~np.isfinite(self.dynamics.canonical.rates(point, self.values)[2 * size :])

    def reserve(self, w: Array) -> float:
        """The least value of any exhaustible stock along a run, in its unit, and at most 1."""
        return float((w / self.units)[:, self.exhaustible].min(initial=1.0))

    def viable(self, w: Array, gains: Array) -> bool:
        """Whether a run has a value, and takes no more than there is."""
        return bool(np.all(np.abs(w) < 1e100) and np.isfinite(gains).all() and self.reserve(w) >= -SLACK)

    def forward(self, t: Array, efforts: Array, first: Array | None = None) -> tuple[Array, Array]:
        """The coordinates at each time, from the start or `first`, and the discounted profit of each step."""
        first = self.dynamics.encode(self.start) if first is None else first
        step = self.dynamics.forward_step
        w, gains = _run(step, first, t[:-1], np.diff(t), efforts[:-1], efforts[1:], self.values)
        return np.vstack([first, w]), gains[:, 0]

    def backward(
        self,
        t: Array,
        w: Array,
        efforts: Array,
        adjoint: tuple[sympy.Expr, ...] | None = None,
        last: Array | None = None,
    ) -> Array:
        """The current-value costates at each time, from zero or `last` at the last."""
        stocks = len(self.start)
        step = _backward_step(self.dynamics, adjoint or self.dynamics.canonical.rhs[stocks : 2 * stocks])
        final, w = np.zeros(stocks) if last is None else last, w[::-1]

        def run(u: Array) -> Array:
            return _run(step, final, np.diff(t)[::-1], w[1:], w[:-1], u[1:], u[:-1], self.values)[0]

        return np.vstack([terms.one_sided(run, efforts[::-1], self.low, self.high)[::-1], final])

    def switching(self, states: Array, costates: Array, efforts: Array) -> Array:
        """The derivative of the current-value Hamiltonian by each effort."""
        return self._along(self.dynamics.canonical.rhs[2 * len(self.start) :], states, costates, efforts)

    def curvature(self, states: Array, costates: Array, efforts: Array) -> Array:
        """Its second derivative by each effort."""
        return self._along(self.dynamics.curvature, states, costates, efforts)

    def hamiltonian(self, states: Array, costates: Array, efforts: Array) -> Array:
        """Its value."""
        return self._along((self.dynamics.hamiltonian,), states, costates, efforts)[:, 0]

    @np.errstate(all="ignore")
    def maximiser(self, states: Array, costates: Array, efforts: Array) -> Array:
        """For each effort, with the others held, the value at which a concave Hamiltonian is greatest."""
        if self.dynamics.quadratic:
            slope, curvature = (f(states, costates, efforts) for f in (self.switching, self.curvature))
            step = np.where(curvature < 0, -slope / curvature, np.sign(slope) * (self.high - self.low))
            return np.clip(efforts + step, self.low, self.high)
        # Bisection, because Newton's step vanishes beside a bound at which the slope is infinite.
        best = efforts.copy()
        for index, (low, high) in enumerate(zip(self.low, self.high, strict=True)):
            trial, share = efforts.copy(), np.zeros(len(efforts))
            for width in 0.5 ** np.arange(1, 41):
                trial[:, index] = low + (share + width) * (high - low)
                slope = self.switching(states, costates, trial)[:, index]
                share += width * np.heaviside(slope, 0)
            best[:, index] = np.where(share + width == 1, high, low + share * (high - low))
        return best

    def _along(self, expressions: tuple[sympy.Expr, ...], states: Array, costates: Array, u: Array) -> Array:
        function = self.dynamics.canonical.numeric(expressions)
        x = np.where(self.dynamics.logged, np.maximum(states, SMALLEST_STOCK), states)
        # No effort moves an absent stock, whose price may be infinite.
        mu = np.where(self.dynamics.absent, 0, costates)
        return terms.one_sided(lambda u: function(np.hstack([x, mu, u]), self.values), u, self.low, self.high)


def pose(model: Model) -> Problem:
    """The finite-horizon problem of a model, from its start."""
    profit, system = terms.profit(model), controlled_system(model)
    values, horizon = np.append(terms.other_values(model), terms.discount(model)), terms.horizon(model)
    start = model.state()
    empty = {x: sympy.S.Zero for x, value in zip(system.variables, start, strict=True) if value == 0}
    if is_undefined(profit.xreplace(empty)):
        raise SolverError(f"the profit is undefined at the start, where {listing(f'{x} = 0' for x in empty)}")
    factors = np.array([growth is not None for growth in system.per_capita])
    # Ivlev's response vanishes with the prey, which does not factor out of it.
    vanishes = [
        rate.xreplace({x: sympy.S.Zero}) == 0 for x, rate in zip(system.variables, system.rhs, strict=True)
    ]
    logged = (factors | vanishes) & (start > 0) & model.populations
    kept = np.zeros(len(system.parameters), dtype=bool)
    absent = (factors & (start == 0)) | chart(system, kept, start == 0, log_all=False).absent
    dynamics = Dynamics(system, canonical_system(model), profit, tuple(logged), tuple(absent))
    units = np.maximum(np.abs(start), canonical_units(model)[: len(start)])
    return Problem(model, _shared(dynamics), start, values, horizon, *terms.bounds(model), units)
