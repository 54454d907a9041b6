"""Open access: the steady states at which harvesting earns no rent."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np
import sympy

from trophic.analysis.faces import symbolic_face
from trophic.analysis.harvest import terms
from trophic.analysis.harvest.conditions import controlled_system
from trophic.analysis.harvest.steady_states import (
    FaceSolver,
    SteadyState,
    SteadyStates,
    absent_from,
    describe,
    harvested_faces,
    in_order,
)
from trophic.errors import InputError
from trophic.model.model import Model, Table
from trophic.model.system import Array
from trophic.model.wording import number
from trophic.numerics.symbolic import derivative


@dataclass(frozen=True, eq=False, repr=False)
class BionomicEquilibrium(SteadyState):
    """A steady state without rent. `point["x"]` is a stock or an effort.

    Attributes
    ----------
    model : Model
        The model with these efforts as its values.
    state : ndarray
        The stocks.
    effort, catch : mapping
        Each effort, and what it removes in unit time.
    present : tuple of str
        The species that are not zero.
    rent : float
        The profit in unit time.
    eigenvalues : ndarray of complex
        Those of the stocks while the efforts stay constant.
    stable, feasible : bool
        Whether they all have negative real parts, and whether a fishery could be in this state.
    reason : str
        Why it is not feasible. Empty if it is.
    active : tuple of str
        The efforts that are not zero.
    margins : mapping
        What a first unit of each idle effort would earn. It is zero for the active ones.
    within_bounds : bool
        Whether the efforts are within the model's bounds.
    """

    margins: Table[float]
    within_bounds: bool

    @property
    def active(self) -> tuple[str, ...]:
        """The efforts that are not zero."""
        return tuple(name for name, effort in self.effort.items() if effort)


def bionomic_equilibria(
    model: Model, *, boundary: bool = True, negative: bool = False
) -> SteadyStates[BionomicEquilibrium]:
    """Find where open access leads: the steady states at which each effort earns no rent or is zero.

    Parameters
    ----------
    model : Model
        A model with a `[harvest]` table.
    boundary : bool, default True
        Include states that lack a species. It is quicker without them.
    negative : bool, default False
        Include solutions with a negative stock.

    Returns
    -------
    SteadyStates of BionomicEquilibrium
        A sequence that includes infeasible states, with `feasible`, `interior` and `complete`.

    Notes
    -----
    The equilibrium is Gordon's (1954). It is feasible if no stock or effort is negative and no idle effort
    would pay. Open access knows no upper bound, so the table's bounds only set `within_bounds`. The state
    with no effort at all is listed only if it is feasible. Rational models are solved exactly, and others by
    search.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2, p = 4, c = 1 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> point = tr.bionomic_equilibria(model).interior
    >>> print(f"x = {point['x']:.2f}, E = {point['E']:.2f}")
    x = 0.25, E = 0.75
    """
    return _bionomic_equilibria(model, boundary, negative)


@lru_cache(maxsize=128)
def _bionomic_equilibria(model: Model, boundary: bool, negative: bool) -> SteadyStates[BionomicEquilibrium]:
    system, efforts = controlled_system(model), terms.effort_symbols(model)
    profit = terms.profit(model)
    margin = dict(zip(efforts, margins(profit, efforts), strict=True))
    solver = FaceSolver(model, negative)
    found: dict[bool, list[BionomicEquilibrium]] = {True: [], False: []}
    for face in harvested_faces(model, boundary):
        absent = absent_from(system, face)
        rest = sympy.Tuple(*(symbolic_face(system, face) or ()))
        usable = [effort for effort in efforts if rest.has(effort)]
        for active in (each for size in range(len(usable), -1, -1) for each in combinations(usable, size)):
            equations = (*rest, *(margin[effort].xreplace(absent) for effort in active))
            idle = {effort: sympy.S.Zero for effort in efforts if effort not in active}
            for state, values, isolated in solver.solve(equations, face, idle):
                point = _point(model, state, values, [e in active for e in efforts])
                if active or (point.feasible and not _has_fixed_part(profit, efforts)):
                    found[isolated].append(point)
    return SteadyStates(
        model, "bionomic equilibrium", in_order(found[True]), in_order(found[False]), solver.caveat
    )


@lru_cache(maxsize=64)
def margins(profit: sympy.Expr, efforts: tuple[sympy.Symbol, ...]) -> tuple[sympy.Expr, ...]:
    """Each effort's rent per unit. A term in several efforts, as from a shared price, is split by degree."""
    if len(efforts) > 1 and _has_fixed_part(profit, efforts):
        raise InputError(
            "the profit is not zero without effort, so it cannot be shared among several efforts"
        )
    shares = dict.fromkeys(efforts, sympy.S.Zero)
    for term in sympy.Add.make_args(sympy.expand(profit)):
        involved = [effort for effort in efforts if term.has(effort)] or list(efforts)
        if len(involved) > 1 and not term.is_polynomial(*involved):
            raise InputError(f"the profit's term {term} cannot be shared among the efforts")
        degrees = [sympy.degree(term, effort) if len(involved) > 1 else sympy.S.One for effort in involved]
        for effort, degree in zip(involved, degrees, strict=True):
            shares[effort] += term / effort * degree / sum(degrees)
    return tuple(shares.values())


def _has_fixed_part(profit: sympy.Expr, efforts: tuple[sympy.Symbol, ...]) -> bool:
    return bool(sympy.expand(profit.xreplace(dict.fromkeys(efforts, sympy.S.Zero))) != 0)


@lru_cache(maxsize=256)
def _first_margins(profit: sympy.Expr, efforts: tuple[sympy.Symbol, ...]) -> tuple[sympy.Expr, ...]:
    """What the first unit of each effort earns: the limit of its margin, which may read 0/0."""
    return tuple(derivative(profit, effort) for effort in efforts)


def _point(model: Model, state: Array, efforts: Array, active: list[bool]) -> BionomicEquilibrium:
    effort = terms.by_effort(model, efforts)
    first = _first_margins(terms.profit(model), terms.effort_symbols(model))
    low, high = terms.bounds(model)

    def slopes(values: Array) -> Array:
        return model.with_values(terms.by_effort(model, values)).evaluate(first, state)

    gains = terms.by_effort(model, np.where(active, 0, terms.one_sided(slopes, efforts, 0 * low, high - low)))
    reasons = [f"{name} is negative" for name, value in effort.items() if value < 0]
    reasons += [
        f"{name} is idle but would earn {number(gain, 4)} a unit" for name, gain in gains.items() if gain > 0
    ]
    fields = describe(model, state, efforts, reasons)
    fields["rent"] = 0.0  # exactly, where floating point would leave a trace
    return BionomicEquilibrium(
        **fields,
        margins=gains,
        within_bounds=bool(np.all((low <= efforts) & (efforts <= high))),
    )
