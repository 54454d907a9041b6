"""The optimal equilibrium as the discount rate varies."""

from dataclasses import dataclass, replace

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from trophic.analysis.harvest import terms
from trophic.analysis.harvest.bionomic import BionomicEquilibrium
from trophic.analysis.harvest.optimal import OptimalEquilibrium, optimal_equilibria, optimum_at
from trophic.analysis.harvest.tracking import move, unpack
from trophic.analysis.harvest.yields import open_access_state
from trophic.errors import InputError, NoSubject
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.numerics.spectra import eigenvalues

MOST_HALVINGS = 7


@dataclass(frozen=True, eq=False, repr=False)
class DiscountBranch:
    """One optimal equilibrium followed over the discount rate. `branch["E"]` is a stock or an effort.

    Attributes
    ----------
    rates : ndarray
        The rates, rising.
    points : tuple of OptimalEquilibrium
        The state at each.
    rent, locally_optimal : ndarray
        Those of each state.
    """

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
    """The feasible optimal equilibria with every species present, against the discount rate.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    rates : ndarray
        All the rates that were asked for.
    branches : tuple of DiscountBranch
        The longest first.
    open_access : BionomicEquilibrium or None
        The state that open access is likeliest to reach.
    """

    model: Model
    rates: Array
    branches: tuple[DiscountBranch, ...]
    open_access: BionomicEquilibrium | None


def discount_curve(model: Model, rates: ArrayLike | None = None) -> DiscountCurve:
    """Follow the optimal equilibria with every species present as the discount rate varies.

    Parameters
    ----------
    model : Model
        A model whose `[harvest]` table has a discount rate.
    rates : array_like, optional
        By default, from a thirtieth of the model's rate to a thousand times it. Without discounting, a tenth
        of the stocks' own pace stands for that rate.

    Returns
    -------
    DiscountCurve
        With its `branches`, and the state of open access.

    Raises
    ------
    NoSubject
        If no such equilibrium is found.

    Notes
    -----
    The states at the rate nearest the model's and at the first (and the last, if none reaches it) come from
    `optimal_equilibria`. Newton's method follows each to the other rates, on and off the efforts' bounds. Any
    other branch is missed.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2, p = 4, c = 1 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> tr.harvest.discount_curve(model, [0, 0.1, 1]).branches[0]["x"].round(3)
    array([0.625, 0.596, 0.422])
    """
    own = terms.discount(model)
    if rates is None:
        # Short decimals keep the exact arithmetic quick.
        factors = [float(f"{10 ** (power / 16):.3g}") for power in range(-24, 49)]
        rates = (own or 0.1 * _pace(model)) * np.array(factors)
    grid = np.unique(np.array(rates, dtype=float))
    if not (len(grid) and np.isfinite(grid).all() and grid[0] >= 0):
        raise InputError("give at least one discount rate, and none that is negative or infinite")
    branches: list[dict[int, OptimalEquilibrium]] = []
    for index in dict.fromkeys([int(np.abs(grid - own).argmin()), 0, len(grid) - 1]):
        # Elimination is slowest at a high rate, where the states crowd round open access.
        if index == len(grid) - 1 and any(index in each for each in branches):
            continue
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


def _pace(model: Model) -> float:
    """A typical rate of the stocks, to one digit."""
    with np.errstate(all="ignore"):
        fastest = np.abs(eigenvalues(model.jacobian(model.units))).max()
    return float(f"{fastest:.0e}") if fastest > 0 else 1.0


def _discounted(model: Model, rate: float) -> Model:
    return replace(
        model, harvest=replace(terms.harvest_table(model), discount=sympy.Rational(f"{rate:.14g}"))
    )


def _follow(
    model: Model, seed: OptimalEquilibrium, grid: Array, index: int, step: int
) -> dict[int, OptimalEquilibrium]:
    point, sides = unpack(seed)
    size, found = len(seed.state), {}
    while 0 <= index + step < len(grid):
        if not (moved := move(model, point, sides, grid[index], grid[index + step], MOST_HALVINGS)):
            break
        (point, sides), index = moved, index + step
        if not (
            optimum := optimum_at(_discounted(model, grid[index]), point[:size], point[2 * size :], sides)
        ):
            break
        found[index] = optimum
    return found
