"""Following an optimal equilibrium through small changes of the model, by Newton's method."""

from functools import partial

import numpy as np

from trophic.analysis.harvest import levels, terms
from trophic.analysis.harvest.conditions import canonical_system, canonical_units
from trophic.analysis.harvest.optimal import OptimalEquilibrium, optimal_equilibria, optimum_at
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.numerics.newton import newton

# A step that changes a stock by more than this share may have jumped to another branch.
LONGEST_STEP = 0.25

Sides = tuple[int | None, ...]


def track_optimum(model: Model, previous: OptimalEquilibrium | None = None) -> OptimalEquilibrium:
    """Move an optimal equilibrium to nearby parameter values, quickly enough for a slider.

    Parameters
    ----------
    model : Model
        The model at the new values.
    previous : OptimalEquilibrium, optional
        The optimum at the old values.

    Returns
    -------
    OptimalEquilibrium
        A locally optimal one with every species present.

    Notes
    -----
    Newton's method starts from `previous`, and does not notice a second optimum. Without `previous`, or if
    the method strays, this is `optimal_equilibria(model).optimum`.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2, p = 4, c = 1 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> before = tr.harvest.track_optimum(model)
    >>> after = tr.harvest.track_optimum(model.with_values(p=5), before)
    >>> round(before["x"], 3), round(after["x"], 3)
    (0.596, 0.568)
    """
    if previous and previous.coexisting and previous.model.system == model.system:
        rate, size = terms.discount(model), len(model.variables)
        if moved := move(model, *unpack(previous), rate, rate, halvings=0):
            found = optimum_at(model, moved[0][:size], moved[0][2 * size :], moved[1])
            if found and found.locally_optimal:
                return found
    return optimal_equilibria(model, boundary=False).optimum


def unpack(optimum: OptimalEquilibrium) -> tuple[Array, Sides]:
    """Its point in the canonical system, and the bound (0, 1 or None) at which each effort is held."""
    point = np.concatenate([optimum.state, optimum.shadow_prices, list(optimum.effort.values())])
    return point, tuple({"lower": 0, "upper": 1}.get(optimum.at_bound.get(n, "")) for n in optimum.effort)


def move(
    model: Model, point: Array, sides: Sides, old: float, new: float, halvings: int
) -> tuple[Array, Sides] | None:
    """The solution at the rate `new`, reached in as many steps as it takes."""
    size = len(model.variables)
    reach = np.abs(point[:size]) + (0 if model.populations else canonical_units(model)[:size])
    solved = _settle(model, point, sides, new)
    if solved and np.all(np.abs(solved[0] - point)[:size] < LONGEST_STEP * reach):
        return solved
    middle = (old + new) / 2
    halfway = move(model, point, sides, old, middle, halvings - 1) if halvings else None
    return move(model, *halfway, middle, new, halvings - 1) if halfway else None


def _settle(model: Model, guess: Array, sides: Sides, rate: float) -> tuple[Array, Sides] | None:
    """Newton's method, holding an effort that crosses a bound and releasing one that pulls away from it."""
    canonical, first = canonical_system(model), 2 * len(model.variables)
    values, ends = np.append(terms.other_values(model), rate), np.column_stack(terms.bounds(model))

    def switching(rest: Array, efforts: Array) -> Array:
        return canonical.rates(np.append(rest, efforts), values)[first:]

    for _ in range(len(sides) + 1):
        point = guess.copy()
        point[first:] = [
            u if side is None else end[side] for u, side, end in zip(point[first:], sides, ends, strict=True)
        ]
        free = [*range(first), *(first + index for index, side in enumerate(sides) if side is None)]
        point[free] = _solved(model, point, free, values)
        if np.isnan(point).any():
            return None
        pushes = terms.one_sided(partial(switching, point[:first]), point[first:], *ends.T)
        wanted = tuple(map(_side, point[first:], pushes, sides, ends))
        if wanted == sides:
            return point, sides
        sides = wanted
    return None


def _solved(model: Model, point: Array, free: list[int], values: Array) -> Array:
    """The `free` entries of the steady state near `point`, or NaN."""
    canonical, size = canonical_system(model), len(model.variables)
    laws = levels.float_weights(model)
    totals = laws @ (model.initial or np.zeros(size))

    def equations(unknowns: Array, _: object) -> tuple[Array, Array]:
        moved = point.copy()
        moved[free] = unknowns[0]
        rates = np.append(canonical.rates(moved, values)[free], laws @ moved[:size] - totals)
        slopes = canonical.jacobian_at(moved, values)[np.ix_(free, free)]
        return rates[None], np.vstack([slopes, laws @ np.eye(size, len(free))])[None]

    return newton(equations, point[None, free], canonical_units(model)[free], iterations=12)[0]


def _side(effort: float, push: float, side: int | None, ends: Array) -> int | None:
    if side is None:
        return 0 if effort < ends[0] else 1 if effort > ends[1] else None
    return side if (push > 0) == side else None
