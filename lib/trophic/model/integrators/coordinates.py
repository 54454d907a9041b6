"""Populations as logarithms, in which they can be neither negative nor too small to follow."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np
import sympy
from numpy.typing import ArrayLike

from trophic.errors import SolverError
from trophic.model.integrators.logarithms import exponentiate, per_capita
from trophic.model.model import Model, Start
from trophic.model.system import Array, System, is_undefined, make_system
from trophic.model.wording import listing
from trophic.numerics import Mask

Symbols = frozenset[sympy.Symbol]


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A system in which the `logged` variables stand for their logarithms and the `absent` ones stay 0.

    The others are measured in `units`.
    """

    system: System
    logged: Mask
    absent: Mask
    units: Array

    def encode(self, states: ArrayLike) -> Array:
        """The coordinates of a state, or of each row of many."""
        coordinates = np.asarray(states, dtype=float) / self.units
        with np.errstate(divide="ignore"):
            np.log(coordinates, out=coordinates, where=self.logged)
        coordinates[..., self.absent] = 0.0
        return coordinates

    def decode(self, coordinates: ArrayLike) -> Array:
        """The state at some coordinates, or at each row of many."""
        states = np.asarray(coordinates, dtype=float) * self.units
        with np.errstate(over="ignore", under="ignore"):
            np.exp(states, out=states, where=self.logged)
        states[..., self.absent] = 0.0
        return states

    def logarithms(self, coordinates: ArrayLike) -> Array:
        """The logarithm of the state, which stays accurate where the state underflows."""
        logs = np.asarray(coordinates, dtype=float) * self.units
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(logs, out=logs, where=~self.logged)


def in_logarithms(model: Model, start: Start | None = None) -> Coordinates:
    """Coordinates for the orbit from `start`: the logarithm of each population that factors out.

    Populations that start at zero and can never leave it are `absent`. The system takes the model's
    `parameter_values`, and is the same object for all values that log the same variables.
    """
    return chart(model.system, model.parameter_values == 0, model.state(start) == 0, log_all=False)


def chart(
    system: System,
    zero_parameters: Mask,
    zero_variables: Mask,
    *,
    log_all: bool,
    plain: Mask | None = None,
    units: Array | None = None,
) -> Coordinates:
    """As `in_logarithms`. With `log_all`, populations that do not factor out are logged too.

    `plain` populations are neither logged nor absent. `units` must be 1 for whatever is logged.
    """
    kept = frozenset(() if plain is None else compress(system.variables, plain))
    scales = (1.0,) * len(system.variables) if units is None else tuple(units.tolist())
    return _chart(
        system, tuple(zero_parameters.tolist()), tuple(zero_variables.tolist()), log_all, kept, scales
    )


@lru_cache(maxsize=1024)
def _chart(
    system: System,
    zero_parameters: tuple[bool, ...],
    zero_variables: tuple[bool, ...],
    log_all: bool,
    plain: Symbols,
    units: tuple[float, ...],
) -> Coordinates:
    if not system.populations:
        return _rewrite(system, frozenset(), frozenset(), log_all, units)
    empty = frozenset(compress(system.variables, zero_variables))
    zeros = [p for p in compress(system.parameters, zero_parameters) if p in system.active_parameters]
    reduced = system.with_zero(zeros)
    structure = _structure(reduced, empty)
    # A zero that changes nothing in the structure stays a run-time value, and needs no compiling.
    for parameter in list(zeros):
        if _structure(system.with_zero(set(zeros) - {parameter}), empty) == structure:
            zeros.remove(parameter)
    factoring, absent = structure
    logged = (frozenset(system.variables) if log_all else factoring) - absent - plain
    return _rewrite(system.with_zero(zeros), logged, absent - plain, log_all, units)


def _structure(system: System, empty: Symbols) -> tuple[Symbols, Symbols]:
    """The variables that factor out, and the most of the `empty` ones that can stay at zero together."""
    factoring = frozenset(compress(system.variables, (g is not None for g in system.per_capita)))
    rates = dict(zip(system.variables, system.rhs, strict=True))
    absent = empty
    while fed := {x for x in absent - factoring if on_face(rates[x], absent) != 0}:
        absent -= fed
    return factoring, absent


def on_face(expression: sympy.Expr, absent: Symbols) -> sympy.Expr:
    """`expression` with the `absent` at zero: one at a time, so that x y/(x + y) is 0 where both are."""
    for x in sorted(absent, key=str):
        expression = expression.xreplace({x: sympy.S.Zero})
    return sympy.sympify(expression)


@lru_cache(maxsize=256)
def _rewrite(
    system: System, logged: Symbols, absent: Symbols, log_all: bool, units: tuple[float, ...]
) -> Coordinates:
    rhs = []
    for x, whole, factored in zip(system.variables, system.rhs, system.per_capita, strict=True):
        rate = sympy.S.Zero if x in absent else on_face(whole, absent)
        if is_undefined(rate):
            where = listing(f"{y} = 0" for y in system.variables if y in absent)
            raise SolverError(f"The equation for {x} is undefined at {where}.")
        if x in logged:
            g = None if factored is None else on_face(factored, absent)
            rhs.append(per_capita(rate, g, x, logged) if log_all or g is None else exponentiate(g, logged))
        else:
            rhs.append(exponentiate(rate, logged))
    scales = list(map(sympy.Rational, units))
    scaled = {x: scale * x for x, scale in zip(system.variables, scales, strict=True)}
    rates = tuple(rate.xreplace(scaled) / scale for rate, scale in zip(rhs, scales, strict=True))
    masks = np.array([[x in chosen for x in system.variables] for chosen in (logged, absent)])
    masks.flags.writeable = False
    charted = make_system(system.variables, system.parameters, rates, False)
    return Coordinates(charted, masks[0], masks[1], np.array(units))
