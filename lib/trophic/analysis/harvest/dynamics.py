"""A harvesting problem as CasADi functions, and Runge-Kutta passes over a grid of times."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import casadi
import numpy as np
import sympy

from trophic.analysis.harvest import terms
from trophic.analysis.harvest.conditions import canonical_system, controlled_system
from trophic.model.expressions import FUNCTIONS
from trophic.model.model import Model
from trophic.model.system import Array, System


def translate(expressions: Sequence[sympy.Expr], symbols: Sequence[sympy.Symbol], values: Any) -> Any:
    """A CasADi column of `expressions`, with the entries of the column `values` in place of `symbols`."""
    # Neutral names, because a reader's `lambda` or `exp` would clash with the generated code.
    neutral = {symbol: sympy.Symbol(f"arg{index}") for index, symbol in enumerate(symbols)}
    functions = {name: getattr(casadi, name) for name in FUNCTIONS if name != "ln"}
    renamed = [sympy.sympify(each, strict=True).xreplace(neutral) for each in expressions]
    function = sympy.lambdify(list(neutral.values()), renamed, [functions, "math"], cse=True)
    return casadi.SX(casadi.vertcat(*function(*casadi.vertsplit(values))))


@dataclass(frozen=True)
class Dynamics:
    """The equations in coordinates w: the logarithm of each stock that factors out of its own rate.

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

    def columns(self, names: str) -> list[Any]:
        """New symbols: one column for each letter, as long as a state (w, m), an effort (u), p or 1."""
        stocks, efforts, parameters = self.sizes
        lengths = {"w": stocks, "m": stocks, "u": efforts, "p": parameters}
        return [casadi.SX.sym(name, lengths.get(name, 1)) for name in names]

    def encode(self, state: Array) -> Array:
        """The coordinates of a state."""
        return np.where(self.logged, np.log(np.where(self.logged, state, 1)), state)

    def decode(self, w: Array) -> Array:
        """The states at rows of coordinates."""
        with np.errstate(over="ignore"):
            return np.where(self.logged, np.exp(w), np.where(self.absent, 0, w))

    def function(self, expressions: Sequence[sympy.Expr]) -> Any:
        """Expressions in the canonical system's symbols, as a function of (w, costates, efforts, p)."""
        w, mu, u, p = self.columns("wmup")
        kinds = zip(casadi.vertsplit(w), self.logged, self.absent, strict=True)
        x = [casadi.exp(each) if logged else 0 if absent else each for each, logged, absent in kinds]
        symbols = (*self.canonical.variables, *self.canonical.parameters)
        column = translate(expressions, symbols, casadi.vertcat(*x, mu, u, p))
        return casadi.Function("expressions", [w, mu, u, p], [casadi.densify(column)])

    @cached_property
    def motion(self) -> Any:
        """(w, efforts, p) to the rate of w and the current profit."""
        kinds = zip(self.system.rhs, self.system.per_capita, self.logged, self.absent, strict=True)
        rates = [growth if logged else 0 if absent else rate for rate, growth, logged, absent in kinds]
        w, u, p = self.columns("wup")
        both = self.function([*rates, self.profit])(w, 0, u, p)
        return casadi.Function("motion", [w, u, p], [both[:-1], both[-1]])

    @cached_property
    def curvature(self) -> tuple[sympy.Expr, ...]:
        """The derivative of each switching function by its own effort."""
        pairs = list(zip(self.canonical.rhs, self.canonical.variables, strict=True))[2 * len(self.logged) :]
        return tuple(switching.diff(effort) for switching, effort in pairs)

    @cached_property
    def forward_step(self) -> Any:
        """One RK4 step under effort that is linear in time: the next w, and the discounted profit."""
        w, t, h, u0, u1, p = inputs = self.columns("wthuup")
        slope, rise, gain = 0, 0, 0
        for node, weight in ((0, 1), (0.5, 2), (0.5, 2), (1, 1)):
            slope, profit = self.motion(w + node * h * slope, u0 + node * (u1 - u0), p)
            rise += weight * h / 6 * slope
            gain += weight * h / 6 * casadi.exp(-p[-1] * (t + node * h)) * profit
        return casadi.Function("forward", inputs, [w + rise, gain])


@lru_cache(maxsize=32)
def _shared(dynamics: Dynamics) -> Dynamics:
    return dynamics


@lru_cache(maxsize=64)
def _backward_step(dynamics: Dynamics, adjoint: tuple[sympy.Expr, ...]) -> Any:
    mu, h, w0, w1, u0, u1, p = inputs = dynamics.columns("mhwwuup")
    rate = dynamics.function(adjoint)
    # The cubic through both ends keeps the pass at fourth order; their mean would make it second.
    middle = (w0 + w1) / 2 + h / 8 * (dynamics.motion(w0, u0, p)[0] - dynamics.motion(w1, u1, p)[0])
    slope, fall = 0, 0
    for node, weight, w in ((0, 1, w1), (0.5, 2, middle), (0.5, 2, middle), (1, 1, w0)):
        slope = rate(w, mu - node * h * slope, u1 + node * (u0 - u1), p)
        fall += weight * h / 6 * slope
    return casadi.Function("backward", inputs, [mu - fall])


@lru_cache(maxsize=64)
def _repeated(step: Any, count: int) -> Any:
    return step.mapaccum(count)


def _run(step: Any, first: Array, *rest: Array) -> list[Array]:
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

    @property
    def discount(self) -> float:
        """The discount rate."""
        return float(self.values[-1])

    def forward(self, t: Array, efforts: Array, first: Array | None = None) -> tuple[Array, Array]:
        """The coordinates at each time, from the start or `first`, and the discounted profit of each step."""
        first = self.dynamics.encode(self.start) if first is None else first
        step = self.dynamics.forward_step
        w, gains = _run(step, first, t[:-1], np.diff(t), efforts[:-1], efforts[1:], self.values)
        return np.vstack([first, w]), gains[:, 0]

    def backward(
        self, t: Array, w: Array, efforts: Array, adjoint: tuple[sympy.Expr, ...] | None = None
    ) -> Array:
        """The current-value costates at each time, from zero at the last."""
        stocks = len(self.start)
        step = _backward_step(self.dynamics, adjoint or self.dynamics.canonical.rhs[stocks : 2 * stocks])
        last, w, u = np.zeros(stocks), w[::-1], efforts[::-1]
        (costates,) = _run(step, last, np.diff(t)[::-1], w[1:], w[:-1], u[1:], u[:-1], self.values)
        return np.vstack([costates[::-1], last])

    def switching(self, states: Array, costates: Array, efforts: Array) -> Array:
        """The derivative of the current-value Hamiltonian by each effort."""
        return self._along(self.dynamics.canonical.rhs[2 * len(self.start) :], states, costates, efforts)

    def curvature(self, states: Array, costates: Array, efforts: Array) -> Array:
        """Its second derivative by each effort."""
        return self._along(self.dynamics.curvature, states, costates, efforts)

    def _along(self, expressions: tuple[sympy.Expr, ...], *columns: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.dynamics.canonical.numeric(expressions)(np.hstack(columns), self.values)


def pose(model: Model) -> Problem:
    """The finite-horizon problem of a model, from its start."""
    profit, system = terms.harvest_table(model).profit, controlled_system(model)
    values, horizon = np.append(terms.other_values(model), terms.discount(model)), terms.horizon(model)
    start = model.state()
    factors = np.array([growth is not None for growth in system.per_capita])
    logged, absent = factors & (start > 0) & model.populations, factors & (start == 0)
    dynamics = Dynamics(system, canonical_system(model), profit, tuple(logged), tuple(absent))
    return Problem(model, _shared(dynamics), start, values, horizon, *terms.bounds(model))
