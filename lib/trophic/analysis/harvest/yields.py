"""Steady catch and rent against a constant effort."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import sympy

from trophic.analysis.bifurcation import Branch, Point, bifurcations
from trophic.analysis.harvest import terms
from trophic.analysis.harvest.bionomic import BionomicEquilibrium, bionomic_equilibria, margins
from trophic.analysis.harvest.optimal import OptimalEquilibrium, optimal_equilibria
from trophic.analysis.harvest.steady_states import SteadyState, catches, describe
from trophic.errors import InputError, NoSubject
from trophic.model.model import Harvest, Model, Table
from trophic.model.system import Array
from trophic.model.wording import listing


@dataclass(frozen=True, eq=False, repr=False)
class Stretch:
    """Part of a branch of equilibria that is stable throughout or nowhere. Neighbours share an end.

    Attributes
    ----------
    present : tuple of str
        The species that are not zero.
    stable : bool
        Whether its equilibria are stable.
    efforts, states, catch : ndarray
        The varying effort, the stocks and that effort's catch in each row.
    rent, total_rent : ndarray
        That effort's own rent, and the rent of all efforts. Both are NaN where the profit is undefined.
    """

    present: tuple[str, ...]
    stable: bool
    efforts: Array
    states: Array
    catch: Array
    rent: Array
    total_rent: Array


@dataclass(frozen=True, eq=False, repr=False)
class YieldCurve:
    """The steady catch and rent as one effort varies.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    effort : str
        The effort that varies.
    held : mapping
        The values of the other efforts.
    stretches : tuple of Stretch
        The stable and unstable parts of each branch.
    points : tuple of Point
        The folds, Hopf points and invasions.
    maximum_yield : SteadyState or None
        The greatest catch among stable states, or at the edge of their stability.
    optimal : OptimalEquilibrium or None
        The locally optimal state of greatest rent.
    open_access : SteadyState or None
        Where this effort earns nothing. With several efforts, that is not the bionomic equilibrium of them
        all.
    landmarks : mapping
        Those of "maximum yield", "optimal" and "open access" that exist.
    """

    model: Model
    effort: str
    held: Table[float]
    stretches: tuple[Stretch, ...]
    points: tuple[Point, ...]
    maximum_yield: SteadyState | None
    optimal: OptimalEquilibrium | None
    open_access: SteadyState | None

    @property
    def landmarks(self) -> Table[SteadyState]:
        """Those of "maximum yield", "optimal" and "open access" that exist."""
        named = {
            "maximum yield": self.maximum_yield,
            "optimal": self.optimal,
            "open access": self.open_access,
        }
        return Table((name, point) for name, point in named.items() if point is not None)

    def rent_at(self, point: SteadyState) -> float:
        """Give the varying effort's own rent in a steady state.

        Parameters
        ----------
        point : SteadyState
            Such as one of the `landmarks`.

        Returns
        -------
        float
            With only one effort, this is the whole rent.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "x*(1 - x) - E*x" }
        ... parameters = { E = 0.2, p = 4, c = 1 }
        ... initial = { x = 1 }
        ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
        >>> curve = tr.harvest.yield_curve(model)
        >>> round(curve.rent_at(curve.maximum_yield), 6)
        0.5
        """
        if not self.held:
            return point.rent
        with np.errstate(all="ignore"):
            own = point.model.evaluate(_own_rent(self.model, self.effort), point.state)
        return 0.0 if point is self.open_access else float(own)


def yield_curve(
    model: Model, effort: str | None = None, *, span: Sequence[float] | None = None
) -> YieldCurve:
    """Find the steady catch and rent against one effort.

    Parameters
    ----------
    model : Model
        A model with a `[harvest]` table.
    effort : str, optional
        The effort to vary, if there are several. The others are held at the optimal equilibrium, so that it
        lies on each effort's curve; without one, at the model's values.
    span : (float, float), optional
        By default the effort's bounds, widened to take in open access.

    Returns
    -------
    YieldCurve
        With the states of `maximum_yield` and `open_access`, and the `optimal` one.

    Raises
    ------
    NoSubject
        If no equilibrium in the range yields a catch.

    Notes
    -----
    `bifurcations` follows every branch of equilibria. The catch is what the effort removes from the equations
    or, in a closed web, moves within them.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2, p = 4, c = 1 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> landmarks = tr.harvest.yield_curve(model).landmarks
    >>> {name: round(float(point["E"]), 3) for name, point in landmarks.items()}
    {'maximum yield': 0.5, 'optimal': 0.404, 'open access': 0.75}
    """
    names = terms.effort_names(model)
    if effort is None and len(names) > 1:
        raise InputError(f"there are several efforts, {listing(names)}; say which to vary")
    name = terms.effort_name(model, effort or names[0])
    optimal = optimal_state(model)
    held = Table((n, optimal[n] if optimal else model.parameters[n]) for n in names if n != name)
    there = model.with_values(held)
    low, high = (float(ends[names.index(name)]) for ends in terms.bounds(model))
    rent, profit = _own_rent(model, name), terms.profit(model)
    (catch,) = catches(model.system, (model.symbols[name],))
    open_access: SteadyState | None = open_access_state(_with_aim(there, name, rent, (low, high)))
    if open_access and held:
        efforts = np.array([open_access.model.parameters[each] for each in names])
        open_access = SteadyState(**describe(model, open_access.state, efforts, ()))
    if span is None:
        span = low, max(high, 1.2 * open_access[name] if open_access else high)
    diagram = bifurcations(there, name, span)
    stretches = tuple(
        Stretch(
            branch.present,
            stable,
            values,
            states,
            *along(there, name, (catch, rent, profit), values, states).T,
        )
        for branch in diagram.branches
        for stable, values, states in _split(branch)
    )
    if not any(np.nan_to_num(stretch.catch).any() for stretch in stretches):
        raise NoSubject(f"no equilibrium yields a catch for {name} in this range")
    greatest = _maximum_yield(there, name, catch, stretches)
    return YieldCurve(model, name, held, stretches, diagram.points, greatest, optimal, open_access)


def open_access_state(model: Model) -> BionomicEquilibrium | None:
    """The feasible bionomic equilibrium that open access is likeliest to reach: stable, with most species."""
    found = [point for point in bionomic_equilibria(model).feasible if point.stable or point.coexisting]
    return min(found, key=lambda point: not point.stable, default=None)


def optimal_state(model: Model) -> OptimalEquilibrium | None:
    """The locally optimal state of greatest rent; one that lacks a species must resist its invasion."""
    if terms.harvest_table(model).discount is None:
        return None
    found = [point for point in optimal_equilibria(model, boundary=False) if point.locally_optimal]
    found = found or [point for point in optimal_equilibria(model) if point.locally_optimal and point.stable]
    return max(found, key=lambda point: point.rent, default=None)


def _own_rent(model: Model, name: str) -> sympy.Expr:
    profit, efforts = terms.profit(model), terms.effort_symbols(model)
    if len(efforts) == 1:
        return profit
    effort = model.symbols[name]
    # Term by term, since the margin of √E has a pole where the rent has none.
    return sympy.Add(
        *(effort * term for term in sympy.Add.make_args(margins(profit, efforts)[efforts.index(effort)]))
    )


def _with_aim(model: Model, name: str, aim: sympy.Expr, ends: tuple[float, float]) -> Model:
    """The problem of maximising `aim`, undiscounted, by one effort."""
    bounds = sympy.Rational(str(ends[0])), sympy.Rational(str(ends[1]))
    return replace(model, harvest=Harvest(aim, Table({name: bounds}), sympy.S.Zero))


def along(
    model: Model, name: str, expressions: tuple[sympy.Expr, ...], values: Array, states: Array
) -> Array:
    """A column for each expression at these `values` of an effort and `states`. NaN where it is undefined."""
    parameters = np.tile(model.parameter_values, (len(values), 1))
    parameters[:, model.system.parameters.index(model.symbols[name])] = values
    with np.errstate(all="ignore"):
        columns = model.system.numeric(expressions)(states, parameters)
    return np.where(np.isfinite(columns), columns, np.nan)


def _split(branch: Branch) -> Iterator[tuple[bool, Array, Array]]:
    # Special points count as not stable, so a step is stable if either of its ends is.
    first = 0
    for stable, steps in groupby(branch.stable[:-1] | branch.stable[1:]):
        last = first + len(list(steps))
        yield bool(stable), branch.values[first : last + 1], branch.states[first : last + 1]
        first = last


def _maximum_yield(
    model: Model, name: str, catch: sympy.Expr, stretches: Sequence[Stretch]
) -> SteadyState | None:
    stable = [stretch for stretch in stretches if stretch.stable and (stretch.catch > 0).any()]
    if not stable:
        return None
    best = max(stable, key=lambda stretch: np.nanmax(stretch.catch))
    row = np.nanargmax(best.catch)
    candidates = [(best.catch[row], best.efforts[row], best.states[row])]
    # A peak between the rows is an optimal equilibrium of the undiscounted problem whose profit is the catch.
    ends = min(each.efforts.min() for each in stable), max(each.efforts.max() for each in stable)
    boundary = any(each.present != model.variables for each in stable)
    if ends[0] < ends[1]:
        peaks = optimal_equilibria(_with_aim(model, name, catch, ends), boundary=boundary)
        candidates += [(peak.rent, peak[name], peak.state) for peak in peaks.feasible if peak.stable]
    _, effort, state = max(candidates, key=lambda each: each[0])
    efforts = [effort if each == name else model.parameters[each] for each in terms.effort_names(model)]
    return SteadyState(**describe(model, state, np.array(efforts), ()))
