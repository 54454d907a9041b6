"""The steady states of the infinite-horizon problem that meet Pontryagin's conditions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
import sympy
from numpy.typing import NDArray

from trophic.analysis.faces import symbolic_face
from trophic.analysis.harvest import levels, terms
from trophic.analysis.harvest.conditions import canonical_system, canonical_units, controlled_system
from trophic.analysis.harvest.second_order import second_order
from trophic.analysis.harvest.steady_states import (
    FaceSolver,
    SteadyState,
    SteadyStates,
    absent_from,
    describe,
    harvested_faces,
    in_order,
)
from trophic.model.model import Model, Table
from trophic.model.system import Array, System
from trophic.model.wording import number
from trophic.numerics.scaling import row_sizes
from trophic.numerics.symbolic import derivative

Indices = NDArray[np.intp]
Expressions = tuple[sympy.Expr, ...]


@dataclass(frozen=True, eq=False, repr=False)
class OptimalEquilibrium(SteadyState):
    """A steady state of the maximum principle. `point["x"]` is a stock or an effort.

    The second-order checks concern the species that are present, and the efforts that are not at a bound.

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
    shadow_prices : ndarray
        The costate of each stock, in current value.
    switching : mapping
        For each effort, ∂H/∂E in current value.
    at_bound : mapping
        For each effort that is held at a bound, "lower" or "upper".
    within_bounds : bool
        Whether every effort is within its bounds.
    singular : bool
        Whether H is linear in a free effort.
    legendre_clebsch : bool
        Whether H is strictly concave in the free efforts; for singular ones, Kelley's and Goh's conditions.
    canonical_eigenvalues : ndarray of complex or None
        Those of the flow of stocks and prices that keeps the efforts optimal. None if that flow is
        degenerate.
    saddle : bool
        Whether half of those are stable.
    locally_optimal : bool
        Whether it is feasible and passes both checks. A distant policy may earn more.
    """

    shadow_prices: Array
    switching: Table[float]
    at_bound: Table[str]
    within_bounds: bool
    singular: bool
    legendre_clebsch: bool
    canonical_eigenvalues: NDArray[np.complex128] | None

    @property
    def saddle(self) -> bool:
        """Whether half the canonical eigenvalues are stable, so that one extremal leads in from nearby."""
        roots = self.canonical_eigenvalues
        return roots is not None and bool(2 * np.sum(roots.real < -1e-9 * np.abs(roots)) == len(roots))

    @property
    def locally_optimal(self) -> bool:
        """Whether it is feasible and passes both second-order checks. A distant policy may earn more."""
        return self.feasible and self.legendre_clebsch and self.saddle

    @property
    def remarks(self) -> str:
        """What a table says of this state."""
        checks = [
            *(f"{name} at its {side} bound" for name, side in self.at_bound.items()),
            *([] if self.legendre_clebsch else ["fails Legendre–Clebsch"]),
            "saddle" if self.saddle else "not a saddle",
        ]
        return "; ".join([*(checks if self.feasible else []), super().remarks])


@dataclass(frozen=True, eq=False, repr=False)
class OptimalEquilibria(SteadyStates[OptimalEquilibrium]):
    """The steady states of the maximum principle, feasible or not, as a sequence.

    Attributes
    ----------
    optimum : OptimalEquilibrium
        The locally optimal one with every species. It raises `NoSubject` unless there is exactly one.
    model : Model
        The model that was analysed.
    kind : str
        What the states are, in words.
    points : tuple
        The entries of the sequence: the feasible first, and among them those with most species.
    feasible, infeasible : tuple
        The two parts. Each infeasible state has a `reason`.
    interiors : tuple
        The feasible states with every species.
    interior : SteadyState
        The only one of those, or else it raises `NoSubject`. `on` picks other species.
    continua : tuple
        One sample of each curve of solutions.
    complete : bool
        Whether exact elimination has shown that there are no others on the faces asked for.
    caveat : str
        If not, why.
    totals : tuple of Total
        Sums of the stocks that no effort changes. The states are those on the level set of the start.
    """

    @property
    def optimum(self) -> OptimalEquilibrium:
        """The locally optimal one with every species present. `NoSubject` unless there is exactly one."""
        passing = [point for point in self.interiors if point.locally_optimal]
        return self._only(passing, self.model.variables, "locally")


def optimal_equilibria(model: Model, *, boundary: bool = True, negative: bool = False) -> OptimalEquilibria:
    """Find the steady states at which harvesting meets Pontryagin's conditions for an infinite horizon.

    Parameters
    ----------
    model : Model
        A model whose `[harvest]` table has a discount rate.
    boundary : bool, default True
        Include states that lack a species. It is quicker without them.
    negative : bool, default False
        Include solutions with a negative stock.

    Returns
    -------
    OptimalEquilibria
        A sequence that includes infeasible states, with `optimum`, `feasible` and `complete`. Each state has
        its shadow prices and second-order checks.

    Notes
    -----
    Stocks, current-value shadow prices and efforts all rest: the golden rule of Clark's Mathematical
    Bioeconomics. Each effort either makes its switching function zero, or sits on the bound to which that
    function pushes it. A state is feasible if no stock is negative and every effort is within its bounds.
    Rational models are solved exactly, and others by search.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2, p = 4, c = 1 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> best = tr.optimal_equilibria(model).optimum
    >>> print(f"x = {best['x']:.3f}, E = {best['E']:.3f}")
    x = 0.596, E = 0.404
    """
    return _optimal_equilibria(model, boundary, negative)


@lru_cache(maxsize=128)
def _optimal_equilibria(model: Model, boundary: bool, negative: bool) -> OptimalEquilibria:
    table, system, efforts = terms.harvest_table(model), controlled_system(model), terms.effort_symbols(model)
    terms.check_steady_terms(model)
    solver = FaceSolver(model, negative)
    found: dict[bool, list[OptimalEquilibrium]] = {True: [], False: []}
    for face in harvested_faces(model, boundary):
        rest = symbolic_face(system, face) or ()
        prices, adjoint, switching = _face(
            system, terms.profit(model), terms.discount_expression(model), efforts, face
        )
        if not terms.discount(model):
            adjoint, switching = _with_drift(model, face, prices, adjoint, switching)
        # Each effort is free (None), or held at its lower (0) or upper (1) bound.
        for sides in product((None, 0, 1), repeat=len(efforts)):
            held = {e: table.efforts[e.name][s] for e, s in zip(efforts, sides, strict=True) if s is not None}
            free = [function for function, side in zip(switching, sides, strict=True) if side is None]
            equations = (*rest, *adjoint, *free) if free else rest
            for state, values, isolated in solver.solve(equations, face, held, prices if free else ()):
                if point := optimum_at(model, state, values, sides):
                    found[isolated].append(point)
    return OptimalEquilibria(
        model, "optimal equilibrium", in_order(found[True]), in_order(found[False]), solver.caveat
    )


@lru_cache(maxsize=256)
def _face(
    system: System,
    profit: sympy.Expr,
    rate: sympy.Expr,
    efforts: tuple[sympy.Symbol, ...],
    face: tuple[str, ...],
) -> tuple[tuple[sympy.Symbol, ...], Expressions, Expressions]:
    """Prices, adjoint equations and switching functions at rest on a face.

    A stock with a per-capita equation is priced as a whole, which keeps the polynomials small.
    """
    stocks = [(x, g) for x, g in zip(system.variables, system.per_capita, strict=True) if x.name in face]
    prices = tuple(sympy.Dummy(f"price_{name}") for name in face)
    own = (symbolic_face(system, face) or ())[: len(face)]
    hamiltonian = profit.xreplace(absent_from(system, face))
    hamiltonian += sum(price * equation for price, equation in zip(prices, own, strict=True))
    adjoint = tuple(
        rate * price - (x if system.populations and g is not None else 1) * derivative(hamiltonian, x)
        for price, (x, g) in zip(prices, stocks, strict=True)
    )
    return prices, adjoint, tuple(derivative(hamiltonian, effort) for effort in efforts)


def _with_drift(
    model: Model, face: tuple[str, ...], prices: Expressions, adjoint: Expressions, switching: Expressions
) -> tuple[Expressions, Expressions]:
    """Without discounting, the price of a conserved total never rests, and its level does not matter.

    So one price for each total is set to zero, and its symbol stands for that drift instead.
    """
    weights, pivots = levels.weights_on(model, face)
    system, zeros = controlled_system(model), {prices[pivot]: sympy.S.Zero for pivot in pivots}
    drifting = []
    for column, (name, equation) in enumerate(zip(face, adjoint, strict=True)):
        whole = system.populations and system.per_capita[model.index(name)] is not None
        drift = sum(weights[row, column] * prices[pivot] for row, pivot in enumerate(pivots))
        drifting.append(equation.xreplace(zeros) - drift * (model.symbols[name] if whole else 1))
    return tuple(drifting), tuple(function.xreplace(zeros) for function in switching)


@np.errstate(all="ignore")
def optimum_at(
    model: Model, state: Array, efforts: Array, sides: Sequence[int | None]
) -> OptimalEquilibrium | None:
    """A solution with its prices and checks, or None if an effort would gain by leaving its bound."""
    canonical, size, units = canonical_system(model), len(state), canonical_units(model)
    values = np.append(terms.other_values(model), terms.discount(model))
    present = np.flatnonzero(state) if model.populations else np.arange(size)
    free = np.array([index for index, side in enumerate(sides) if side is None], dtype=int)
    prices = _prices(model, state, efforts, present, free)
    point = np.concatenate([state, np.nan_to_num(prices), efforts])
    low, high = terms.bounds(model)
    switching = terms.one_sided(
        lambda u: canonical.rates(np.append(point[: 2 * size], u), values)[2 * size :], efforts, low, high
    )
    switching[free] = 0
    pushes = zip(switching, sides, strict=True)
    if not all(side is None or (push > 0 if side else push < 0) for push, side in pushes):
        return None
    kept = np.concatenate([present, size + present, 2 * size + free])
    jacobian = canonical.jacobian_at(point, values)[np.ix_(kept, kept)]
    names = terms.effort_names(model)
    outside = [
        f"{name} is outside its bounds, {number(least)} to {number(most)}"
        for name, effort, least, most in zip(names, efforts, low, high, strict=True)
        if not least <= effort <= most
    ]
    checks = second_order(jacobian, 2 * len(present), units[kept])
    roots = checks.eigenvalues
    # Each conserved total adds a root 0 and a root δ, which belong to no path within its level set.
    count = len(levels.weights_on(model, tuple(model.variables[index] for index in present))[1])
    for idle in (0, values[-1]) * count:
        if roots is not None and len(roots):
            roots = np.delete(roots, np.abs(roots - idle).argmin())
    return OptimalEquilibrium(
        **describe(model, state, efforts, outside),
        shadow_prices=prices,
        switching=terms.by_effort(model, switching),
        at_bound=Table(
            (n, ("lower", "upper")[s]) for n, s in zip(names, sides, strict=True) if s is not None
        ),
        within_bounds=not outside,
        singular=checks.singular,
        legendre_clebsch=checks.legendre_clebsch,
        canonical_eigenvalues=roots,
    )


def _prices(model: Model, state: Array, efforts: Array, present: Indices, free: Indices) -> Array:
    """The costates at a steady state, in which the conditions are linear. NaN where one is not finite."""
    canonical, size, units = canonical_system(model), len(state), canonical_units(model)
    values = np.append(terms.other_values(model), terms.discount(model))
    slopes = canonical.jacobian_at(np.concatenate([state, units[size : 2 * size], efforts]), values) * units
    # The whole row gives an equation its size: its part in the prices may be rounding, as where F' = δ.
    weights = 1 / row_sizes(np.nan_to_num(slopes, posinf=0.0, neginf=0.0))
    residual = weights[:, 0] * canonical.rates(np.concatenate([state, np.zeros(size), efforts]), values)
    matrix = (weights * slopes)[:, size : 2 * size]
    # Without discounting, the drift of the prices along each conserved total is one more unknown.
    for law in levels.float_weights(model) if values[-1] == 0 else ():
        drift = weights[:, 0] * np.concatenate([np.zeros(size), law, np.zeros(len(efforts))])
        matrix = np.column_stack([matrix, drift / np.abs(drift).max()])
    own, absent = np.append(present, np.arange(size, matrix.shape[1])), np.setdiff1d(np.arange(size), present)
    solved = np.zeros(matrix.shape[1])
    rows = np.append(size + present, 2 * size + free)
    solved[own] = _least_squares(matrix[np.ix_(rows, own)], -residual[rows])
    # The prices of absent species follow from the others.
    rows = size + absent
    known = residual[rows] + matrix[np.ix_(rows, own)] @ solved[own]
    solved[absent] = _least_squares(matrix[np.ix_(rows, absent)], -known)
    return units[size : 2 * size] * solved[:size]


def _least_squares(matrix: Array, side: Array) -> Array:
    if np.isfinite(matrix).all() and np.isfinite(side).all():
        return np.asarray(np.linalg.lstsq(matrix, side)[0], dtype=float)
    return np.full(matrix.shape[1], np.nan)
