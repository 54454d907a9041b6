"""How the populations at an equilibrium respond to a parameter."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np
import sympy

from trophic.analysis.equilibria import Equilibrium, equilibria
from trophic.analysis.findings import Finding, judge
from trophic.errors import InputError, NoSubject, SolverError, unknown_name
from trophic.model.model import Model, Table
from trophic.model.system import Array, System
from trophic.model.wording import number, tex

Trend = Literal["rises", "falls", "stays level", "rises and falls"]

STEPS = 20
# An elasticity below this is rounding.
LEVEL = 1e-10


@dataclass(frozen=True, eq=False)
class Response:
    """The stable coexistence `states` at `values`, and their `slopes` at each point of a finer `grid`."""

    model: Model = field(repr=False)
    parameter: str
    values: tuple[float, ...]
    states: Array
    grid: Array = field(repr=False)
    slopes: Array = field(repr=False)

    def trend(self, variable: str) -> Trend:
        """What the population does as the parameter rises through the whole range."""
        index = self.model.index(variable)
        slopes = self.slopes[:, index] * np.ptp(self.grid) / abs(self.states[:, index]).max()
        if (slopes > LEVEL).any():
            return "rises and falls" if (slopes < -LEVEL).any() else "rises"
        return "falls" if (slopes < -LEVEL).any() else "stays level"

    def check(self, variable: str, claimed: Trend) -> Finding:
        """Whether the population has the `claimed` trend, `"rises"` or `"falls"`."""
        if claimed not in ("rises", "falls"):
            raise unknown_name("trend", claimed, ("rises", "falls"))
        trend = self.trend(variable)
        levels = " → ".join(map(number, self.states[:, self.model.index(variable)]))
        detail = f"${tex(variable)}$ {trend}: {levels} (sign of the slope at {len(self.grid)} points)."
        return judge(trend == claimed, "numerical", detail)


def response(model: Model, name: str, values: Iterable[float]) -> Response:
    """Follow the stable coexistence equilibrium through `values` of the parameter `name`.

    The equilibria at `values` are exact, and Newton's method follows the curve between them. Slopes come
    from the implicit function theorem. Raises `NoSubject` unless coexistence is stable throughout.
    """
    ordered = tuple(sorted({model.with_values({name: value}).parameters[name] for value in values}))
    if len(ordered) < 2:
        raise InputError(f"a response needs at least two different values of {name}")
    return _response(model, name, ordered)


@lru_cache(maxsize=64)
def _response(model: Model, name: str, values: tuple[float, ...]) -> Response:
    states = np.array([_coexistence(model, name, value) for value in values])
    system, column = model.system, model.system.parameters.index(model.parameter(name))
    parameters = model.parameter_values.copy()
    grid: list[float] = []
    slopes = []
    for index, (low, high) in enumerate(pairwise(values)):
        state = states[index]
        for value in np.linspace(low, high, STEPS + 1):
            parameters[column] = value
            state = _newton(system, state, parameters)
            if np.linalg.eigvals(system.jacobian_at(state, parameters)).real.max() >= 0:
                raise NoSubject(f"coexistence is not stable at {name} = {number(value)}")
            if not grid or value > low:
                grid.append(value)
                slopes.append(_slopes(system, state, parameters)[:, column])
        if not np.allclose(state, states[index + 1], rtol=1e-7, atol=0):
            raise NoSubject(f"coexistence jumps to another branch between {name} = {low:g} and {high:g}")
    return Response(model, name, values, states, np.array(grid), np.array(slopes))


def elasticities(equilibrium: Equilibrium) -> Table[Array]:
    """For each parameter, the per cent change of each population per per cent rise. NaN where it is zero."""
    model, state = equilibrium.model, equilibrium.state
    if not abs(equilibrium.eigenvalues).min() > 0:
        raise NoSubject("the Jacobian is singular at this equilibrium, so it has no smooth response")
    with np.errstate(all="ignore"):
        slopes = _slopes(model.system, state, model.parameter_values)
    relative = slopes * abs(model.parameter_values) / np.where(state == 0, np.nan, abs(state))[:, None]
    relative[abs(relative) < LEVEL] = 0
    active = model.system.active_parameters
    return Table((p.name, relative[:, model.system.parameters.index(p)]) for p in active)


def _coexistence(model: Model, name: str, value: float) -> Array:
    try:
        return equilibria(model.with_values({name: value})).interior.state
    except NoSubject as absence:
        raise NoSubject(f"with {name} = {number(value)}, {absence}") from None


def _newton(system: System, state: Array, parameters: Array) -> Array:
    for _ in range(30):
        step = np.linalg.lstsq(system.jacobian_at(state, parameters), system.rates(state, parameters))[0]
        state = state - step
        if (abs(step) <= 1e-11 * abs(state)).all():
            return state
    raise SolverError("Newton's method lost the equilibrium between the given values")


def _slopes(system: System, state: Array, parameters: Array) -> Array:
    forcing = system.numeric(_parameter_jacobian(system))(state, parameters)
    return -np.linalg.solve(system.jacobian_at(state, parameters), forcing).astype(float)


@lru_cache(maxsize=64)
def _parameter_jacobian(system: System) -> sympy.ImmutableMatrix:
    return sympy.ImmutableMatrix([[rate.diff(p) for p in system.parameters] for rate in system.rhs])
