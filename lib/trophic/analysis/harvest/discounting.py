"""The optimal equilibrium as the discount rate varies."""

from dataclasses import dataclass, replace

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from trophic.analysis.harvest import terms
from trophic.analysis.harvest.bionomic import BionomicEquilibrium
from trophic.analysis.harvest.conditions import canonical_system
from trophic.analysis.harvest.optimal import OptimalEquilibrium, optimal_equilibria, optimum_at
from trophic.analysis.harvest.yields import open_access_state
from trophic.errors import InputError, NoSubject
from trophic.model.model import Model
from trophic.model.system import Array

MOST_HALVINGS = 7
# A step that changes a stock by more than this share may have jumped to another branch.
LONGEST_STEP = 0.25

Sides = tuple[int | None, ...]


@dataclass(frozen=True, eq=False, repr=False)
class DiscountBranch:
    """One optimal equilibrium followed over rising `rates`: `points[i]` belongs to `rates[i]`."""

    rates: Array
    points: tuple[OptimalEquilibrium, ...]

    def __getitem__(self, name: str) -> Array:
        """A stock or an effort at each rate."""
        return np.array([point[name] for point in self.points])

    @property
    def rent(self) -> Array:
        """The rent at each rate."""
        return np.array([point.rent for point in self.points])

    @property
    def locally_optimal(self) -> NDArray[np.bool_]:
        """Where the second-order checks pass."""
        return np.array([point.locally_optimal for point in self.points])


@dataclass(frozen=True, eq=False, repr=False)
class DiscountCurve:
    """The feasible optimal equilibria with every species present, longest branch first, and open access."""

    model: Model
    rates: Array
    branches: tuple[DiscountBranch, ...]
    open_access: BionomicEquilibrium | None


def discount_curve(model: Model, rates: ArrayLike | None = None) -> DiscountCurve:
    """The optimal equilibria with every species present, at each discount rate.

    `rates` defaults to a thirtieth of the model's rate up to a thousand times it. The states at the first,
    last and model's rate come from `optimal_equilibria`; Newton's method follows each to the other rates,
    on and off the efforts' bounds. A branch that touches none of the three rates is missed.
    """
    own = terms.discount(model)
    if rates is None:
        # Short decimals keep the exact arithmetic quick.
        factors = [float(f"{10 ** (power / 16):.3g}") for power in range(-24, 49)]
        rates = (own or 0.1) * np.array(factors)
    grid = np.unique(np.array(rates, dtype=float))
    if not (len(grid) and np.isfinite(grid).all() and grid[0] >= 0):
        raise InputError("give at least one discount rate, and none that is negative or infinite")
    branches: list[dict[int, OptimalEquilibrium]] = []
    for index in dict.fromkeys([int(np.abs(grid - own).argmin()), 0, len(grid) - 1]):
        for seed in optimal_equilibria(_discounted(model, grid[index]), boundary=False).interiors:
            if not any(
                index in each and np.allclose(each[index].state, seed.state, atol=0) for each in branches
            ):
                below, above = (_follow(model, seed, grid, index, step) for step in (-1, 1))
                branches.append(dict(sorted({**below, index: seed, **above}.items())))
    if not branches:
        raise NoSubject("no feasible optimal equilibrium with all species present was found at these rates")
    found = (
        DiscountBranch(grid[list(each)], tuple(each.values())) for each in sorted(branches, key=len)[::-1]
    )
    return DiscountCurve(model, grid, tuple(found), open_access_state(model))


def _discounted(model: Model, rate: float) -> Model:
    return replace(
        model, harvest=replace(terms.harvest_table(model), discount=sympy.Rational(f"{rate:.14g}"))
    )


def _follow(
    model: Model, seed: OptimalEquilibrium, grid: Array, index: int, step: int
) -> dict[int, OptimalEquilibrium]:
    point = np.concatenate([seed.state, seed.shadow_prices, list(seed.effort.values())])
    sides: Sides = tuple({"lower": 0, "upper": 1}.get(seed.at_bound.get(name, "")) for name in seed.effort)
    size, found = len(seed.state), {}
    while 0 <= index + step < len(grid):
        if not (moved := _move(model, point, sides, grid[index], grid[index + step], MOST_HALVINGS)):
            break
        (point, sides), index = moved, index + step
        if not (
            optimum := optimum_at(_discounted(model, grid[index]), point[:size], point[2 * size :], sides)
        ):
            break
        found[index] = optimum
    return found


def _move(
    model: Model, point: Array, sides: Sides, old: float, new: float, halvings: int
) -> tuple[Array, Sides] | None:
    """The solution at the rate `new`, reached in as many steps as it takes."""
    size = len(model.variables)
    reach = np.abs(point[:size]) if model.populations else 1 + np.abs(point[:size])
    solved = _settle(model, point, sides, new)
    if solved and np.all(np.abs(solved[0] - point)[:size] < LONGEST_STEP * reach):
        return solved
    middle = (old + new) / 2
    halfway = _move(model, point, sides, old, middle, halvings - 1) if halvings else None
    return _move(model, *halfway, middle, new, halvings - 1) if halfway else None


def _settle(model: Model, guess: Array, sides: Sides, rate: float) -> tuple[Array, Sides] | None:
    """Newton's method, holding an effort that crosses a bound and releasing one that pulls away from it."""
    canonical, first = canonical_system(model), 2 * len(model.variables)
    values, ends = np.append(terms.other_values(model), rate), np.column_stack(terms.bounds(model))
    for _ in range(len(sides) + 1):
        point = guess.copy()
        point[first:] = [
            u if side is None else end[side] for u, side, end in zip(point[first:], sides, ends, strict=True)
        ]
        free = [*range(first), *(first + index for index, side in enumerate(sides) if side is None)]
        for _ in range(12):
            with np.errstate(all="ignore"):
                slopes = canonical.jacobian_at(point, values)[np.ix_(free, free)]
                try:
                    change = np.linalg.solve(slopes, canonical.rates(point, values)[free])
                except np.linalg.LinAlgError:
                    return None
                point[free] -= change
            if np.abs(change).max() < 1e-11 * np.abs(point).max():
                break
        else:
            return None
        pushes = canonical.rates(point, values)[first:]
        wanted = tuple(map(_side, point[first:], pushes, sides, ends))
        if wanted == sides:
            return point, sides
        sides = wanted
    return None


def _side(effort: float, push: float, side: int | None, ends: Array) -> int | None:
    if side is None:
        return 0 if effort < ends[0] else 1 if effort > ends[1] else None
    return side if (push > 0) == side else None
