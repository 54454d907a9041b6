"""How the populations at an equilibrium respond to a parameter."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np

from trophic.analysis.equilibria import Equilibrium, equilibria
from trophic.analysis.face_equations import Face
from trophic.analysis.findings import Finding, judge
from trophic.analysis.totals import conservation_laws, totals
from trophic.errors import InputError, NoSubject, SolverError, unknown_name
from trophic.model.model import Model, Table
from trophic.model.system import Array
from trophic.model.wording import number, tex
from trophic.numerics.newton import newton
from trophic.numerics.scaling import solve

Trend = Literal["rises", "falls", "stays level", "rises and falls"]

STEPS = 20
# An elasticity below this is rounding.
LEVEL = 1e-10


@dataclass(frozen=True, eq=False)
class Response:
    """The stable coexistence equilibrium along one parameter. `trend` says what a population does.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    parameter : str
        The parameter that varies.
    values : tuple of float
        Its given values, rising.
    states : ndarray
        The equilibrium at each, as `[value, variable]`.
    grid : ndarray
        Finer values of the parameter.
    slopes : ndarray
        The derivative of each variable by the parameter, at each point of `grid`.
    """

    model: Model = field(repr=False)
    parameter: str
    values: tuple[float, ...]
    states: Array
    grid: Array = field(repr=False)
    slopes: Array = field(repr=False)

    def trend(self, variable: str) -> Trend:
        """Say what a population does as the parameter rises through the whole range.

        Parameters
        ----------
        variable : str
            The population.

        Returns
        -------
        {"rises", "falls", "stays level", "rises and falls"}
            By the signs of its slope on `grid`.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }''')
        >>> tr.response(model, "r", [1, 2]).trend("x")
        'stays level'
        """
        index = self.model.index(variable)
        slopes = self.slopes[:, index] * np.ptp(self.grid) / abs(self.states[:, index]).max()
        if (slopes > LEVEL).any():
            return "rises and falls" if (slopes < -LEVEL).any() else "rises"
        return "falls" if (slopes < -LEVEL).any() else "stays level"

    def check(self, variable: str, claimed: Trend) -> Finding:
        """Judge a claim about a population's trend.

        Parameters
        ----------
        variable : str
            The population.
        claimed : {"rises", "falls"}
            What it is said to do as the parameter rises.

        Returns
        -------
        Finding
            It holds or is refuted, on numerical evidence.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }''')
        >>> tr.response(model, "K", [5, 10]).check("x", "falls").verdict
        'refuted'
        """
        if claimed not in ("rises", "falls"):
            raise unknown_name("trend", claimed, ("rises", "falls"))
        trend = self.trend(variable)
        levels = " → ".join(map(number, self.states[:, self.model.index(variable)]))
        detail = f"${tex(variable)}$ {trend}: {levels} (sign of the slope at {len(self.grid)} points)."
        return judge(trend == claimed, "numerical", detail)


def response(model: Model, name: str, values: Iterable[float]) -> Response:
    """Follow the stable coexistence equilibrium as one parameter rises.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    name : str
        The parameter.
    values : iterable of float
        At least two different values.

    Returns
    -------
    Response
        With the `states`, and each population's `trend`.

    Raises
    ------
    NoSubject
        Unless coexistence is unique at each value, and stable and on one branch between them.

    Notes
    -----
    The states at `values` come from `equilibria`. Newton's method follows the curve between neighbours in 20
    steps, and the implicit function theorem gives the slope at each.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }''')
    >>> enriched = tr.response(model, "K", [1.5, 2.5])
    >>> enriched.trend("x"), enriched.trend("y")
    ('stays level', 'rises')
    """
    ordered = tuple(sorted({model.with_values({name: value}).parameters[name] for value in values}))
    if len(ordered) < 2:
        raise InputError(f"a response needs at least two different values of {name}")
    return _response(model, name, ordered)


@lru_cache(maxsize=64)
@np.errstate(all="ignore")
def _response(model: Model, name: str, values: tuple[float, ...]) -> Response:
    states = np.array([_coexistence(model, name, value) for value in values])
    face = Face(model, model.variables, [name])
    grid: list[float] = []
    slopes = []
    for index, (low, high) in enumerate(pairwise(values)):
        state = states[index]
        for value in np.linspace(low, high, STEPS + 1):
            state = _moved(face, state, value)
            if not (face.eigenvalues(np.append(state, value)).real < 0).all():
                raise NoSubject(f"coexistence is not stable at {name} = {number(value)}")
            if not grid or value > low:
                grid.append(value)
                slopes.append(_slopes(face, np.append(state, value))[:, 0])
        if (abs(state - states[index + 1]) > 1e-7 * face.sizes(state)).any():
            raise NoSubject(f"coexistence jumps to another branch between {name} = {low:g} and {high:g}")
    return Response(model, name, values, states, np.array(grid), np.array(slopes))


@np.errstate(all="ignore")
def elasticities(equilibrium: Equilibrium) -> Table[Array]:
    """For each parameter, the per cent change of each population per per cent rise. NaN where it is zero.

    Conserved totals keep their values, and a parameter whose change would break one has only NaN.
    """
    model, state = equilibrium.model, equilibrium.state
    if not (abs(equilibrium.eigenvalues) > 0).all():
        raise NoSubject("the Jacobian is singular at this equilibrium, so it has no smooth response")
    names = [p.name for p in model.system.active_parameters]
    table = dict.fromkeys(names, np.full(len(state), np.nan))
    kept = [name for name in names if conservation_laws(model, (name,)).rows] if equilibrium.totals else names
    own, level = (np.array([t.value for t in each], float) for each in (equilibrium.totals, totals(model)))
    if equilibrium.totals and not np.allclose(own, level, rtol=1e-9, atol=0):
        model = model.with_start(state)
    # A total's weights may depend on a parameter, so each then needs a level set of its own.
    for free in [[name] for name in kept] if equilibrium.totals else [kept]:
        face = Face(model, equilibrium.present, free)
        values = np.array([model.parameters[name] for name in free])
        slopes = face.state(_slopes(face, np.append(state[list(face.present)], values)).T)
        relative = slopes * abs(values)[:, None] / np.where(state == 0, np.nan, abs(state))
        table |= zip(free, np.where(abs(relative) < LEVEL, 0.0, relative), strict=True)
    return Table(table)


def _coexistence(model: Model, name: str, value: float) -> Array:
    try:
        return equilibria(model.with_values({name: value})).interior.state
    except NoSubject as absence:
        raise NoSubject(f"with {name} = {number(value)}, {absence}") from None


def _moved(face: Face, state: Array, value: float) -> Array:
    """The equilibrium near `state` at this value of the parameter."""

    def equations(states: Array, _: object) -> tuple[Array, Array]:
        residuals, slopes = face.equations(np.column_stack([states, [value]]))
        return residuals, slopes[..., :-1]

    (moved,) = newton(equations, state[None], face.sizes(state))
    if np.isnan(moved).any():
        raise SolverError("Newton's method lost the equilibrium between the given values")
    return moved


def _slopes(face: Face, u: Array) -> Array:
    """How each present variable moves with each free parameter, by the implicit function theorem."""
    sizes, slopes = face.sizes(u)[list(face.present)], face.equations(u)[1]
    forcing = slopes[:, face.size :].T
    matrices = np.broadcast_to(slopes[:, : face.size] * sizes, (len(forcing), face.size, face.size))
    return (solve(matrices, -forcing) * sizes).T
