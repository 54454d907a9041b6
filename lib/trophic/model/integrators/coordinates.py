"""Populations as logarithms, in which they can be neither negative nor too small to follow."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from trophic.model.model import Model, Start
from trophic.model.system import Array, System, make_system

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A system in which the `logged` variables stand for their logarithms and the `absent` ones stay 0."""

    system: System
    logged: Mask
    absent: Mask

    def encode(self, states: ArrayLike) -> Array:
        """The coordinates of a state, or of each row of many."""
        coordinates = np.array(states, dtype=float)
        np.log(coordinates, out=coordinates, where=self.logged)
        coordinates[..., self.absent] = 0.0
        return coordinates

    def decode(self, coordinates: ArrayLike) -> Array:
        """The state at some coordinates, or at each row of many."""
        states = np.array(coordinates, dtype=float)
        np.exp(states, out=states, where=self.logged)
        states[..., self.absent] = 0.0
        return states

    def logarithms(self, coordinates: ArrayLike) -> Array:
        """The logarithm of the state, which stays accurate where the state underflows."""
        logs = np.array(coordinates, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(logs, out=logs, where=~self.logged)


def in_logarithms(model: Model, start: Start | None = None) -> Coordinates:
    """Coordinates for the orbit from `start`: the logarithm of each population that factors out."""
    return _coordinates(model.reduced_system, tuple((model.state(start) == 0).tolist()))


@lru_cache(maxsize=256)
def _coordinates(system: System, zero: tuple[bool, ...]) -> Coordinates:
    factors = np.array([system.populations and g is not None for g in system.per_capita])
    absent, logged = factors & zero, factors & ~np.array(zero)
    change = {x: sympy.exp(x) for x, log in zip(system.variables, logged, strict=True) if log}
    change |= {x: sympy.S.Zero for x, gone in zip(system.variables, absent, strict=True) if gone}
    rhs = tuple(
        sympy.S.Zero if gone else (g if log else f).xreplace(change)
        for f, g, log, gone in zip(system.rhs, system.per_capita, logged, absent, strict=True)
    )
    return Coordinates(make_system(system.variables, system.parameters, rhs, False), logged, absent)
