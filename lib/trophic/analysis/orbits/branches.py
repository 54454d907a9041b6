"""Branches of cycles in one parameter, with the points where their stability changes."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from trophic.analysis.equilibria import MAX_SPECIES, equilibria
from trophic.analysis.faces import face_equations
from trophic.analysis.orbits.charts import Chart
from trophic.analysis.orbits.continuation import CycleNode, Step, Walk, walk
from trophic.analysis.orbits.crossings import CyclePoint, crossings, cut_at
from trophic.analysis.orbits.cycles import Cycle, cycle_of
from trophic.analysis.orbits.shooting import Loop, polished, solve_periodic_orbit
from trophic.analysis.totals import Total
from trophic.errors import InputError, SolverError
from trophic.model.arguments import read_range
from trophic.model.model import Model
from trophic.model.spelling import Number, read_number
from trophic.model.system import Array
from trophic.numerics.matrices import submatrix
from trophic.numerics.spectra import eigenvectors

if TYPE_CHECKING:
    from trophic.analysis.bifurcation import Point

FIRST_SHOOTING_NODES = 3
# A cycle this near an equilibrium, for its own size, is about to become a loop through it.
TOUCHING = 5e-3


@dataclass(frozen=True, eq=False)
class CycleBranch:
    """Cycles in order along a branch, one in each row. `at` gives those at any value.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    parameter : str
        The parameter that varies.
    points : tuple of CyclePoint
        The special points. Each is also a row, and is stable if either neighbour is.
    beginning, ending : str
        What lies at the first and the last row: a "hopf" point, the end of the "range", the "boundary" where
        a species vanishes, a "period" that grows without bound, the start again if the branch is "closed", or
        the place where continuation "stalled".
    values, periods : ndarray
        The parameter's value and the period in each row.
    minima, maxima : ndarray
        The extremes of each cycle, as `[row, variable]`.
    stable, neutral : ndarray of bool
        Whether each is stable, and whether the multipliers' errors leave that open.
    loops : tuple of (int, str)
        For each "period" end, its row and whether the last cycle all but touches one equilibrium ("homoclinic
        loop"), several ("heteroclinic loop") or none ("infinite period").
    totals : tuple of Total
        What the equations conserve. The result is for that level set.
    """

    model: Model = field(repr=False)
    parameter: str
    points: tuple[CyclePoint, ...]
    beginning: str
    ending: str
    values: Array = field(repr=False)
    periods: Array = field(repr=False)
    minima: Array = field(repr=False)
    maxima: Array = field(repr=False)
    stable: NDArray[np.bool_] = field(repr=False)
    _steps: tuple[Step, ...] = field(repr=False)
    neutral: NDArray[np.bool_] = field(repr=False)
    totals: tuple[Total, ...] = field(default=(), repr=False)

    @cached_property
    def loops(self) -> tuple[tuple[int, str], ...]:
        """For each end at which the period grows without bound, its row and what the cycle becomes.

        That is a "homoclinic loop" or a "heteroclinic loop", by the number of equilibria that the last cycle
        all but touches, or else just an "infinite period".
        """
        rows = [row for row, end in ((0, self.beginning), (-1, self.ending)) if end == "period"]
        return tuple((row, _limit_of(self._steps[row].end.loop)) for row in rows)

    @np.errstate(all="ignore")
    def at(self, value: Number) -> tuple[Cycle, ...]:
        """Find the branch's cycles at one value of the parameter.

        Parameters
        ----------
        value : float
            The value, which need not be that of a row.

        Returns
        -------
        tuple of Cycle
            In order along the branch. It is empty if the branch does not reach the value.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
        ... parameters = { K = 4, d = 0.5 }
        ... initial = { x = 1, y = 1 }''')
        >>> branch = tr.cycle_branch(model, "K", (3.9, 4.1), tr.limit_cycle(model))
        >>> len(branch.at(4.05)), len(branch.at(5))
        (1, 0)
        """
        value, loops = float(read_number(value)), []
        for index, step in enumerate(self._steps):
            low, high = sorted((step.start.loop.value, step.end.loop.value))
            # Row i + 1 ends step i, and a cycle on a row belongs to the first step that holds it.
            repeated = value == self.values[index] and (index > 0 or self.beginning in ("hopf", "closed"))
            at_hopf = self.ending == "hopf" and value == self.values[-1] and step is self._steps[-1]
            if low <= value <= high and not repeated and not at_hopf:
                loops.append(step.at(value))
        return tuple(map(cycle_of, loops))


@np.errstate(all="ignore")
def cycle_branch(
    model: Model, name: str, span: tuple[Number, Number], origin: "Point | Cycle"
) -> CycleBranch:
    """Follow a branch of cycles, stable or not, in one parameter.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    name : str
        The parameter that varies.
    span : (float, float)
        Its finite range, which must hold the origin.
    origin : Point or Cycle
        A Hopf point from `bifurcations`, or a cycle, which is followed both ways.

    Returns
    -------
    CycleBranch
        With periods, extremes, stability and special `points`.

    Raises
    ------
    SolverError
        If no step can be taken. A branch that stalls later is returned, and its `ending` says so.

    Notes
    -----
    Pseudo-arclength continuation of multiple shooting, in logarithms. Special points are roots of test
    functions of the Floquet multipliers (Kuznetsov, Elements of Applied Bifurcation Theory, chapter 10).

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }''')
    >>> (hopf,) = tr.bifurcations(model, "K", (0, 5)).hopf
    >>> branch = tr.cycle_branch(model, "K", (2, 3.2), hopf)
    >>> branch.beginning, branch.ending, bool(branch.stable.all())
    ('hopf', 'range', True)
    """
    name = model.parameter(name).name
    low, high = read_range(name, span)
    if isinstance(origin, Cycle):
        start, units = _from_cycle(model, name, origin, low, high)
        forward = walk(start, units, low, high, from_hopf=False)
        back = CycleNode(start.loop, -start.tangent, start.scales)
        closed = forward.ending == "closed"
        backward = Walk([], "closed") if closed else walk(back, units, low, high, from_hopf=False)
    else:
        start, units = _from_hopf(model, name, origin, low, high)
        forward, backward = walk(start, units, low, high, from_hopf=True), Walk([], "hopf")
    if not forward.steps and not backward.steps and forward.ending != "range":
        raise SolverError(f"no branch of cycles could be followed from {name} = {start.loop.value:.6g}")
    from_hopf = not isinstance(origin, Cycle)
    earlier, later = _with_points(backward, from_hopf=False), _with_points(forward, from_hopf=from_hopf)
    points = earlier[1] | later[1]
    steps = [*earlier[0][::-1], *later[0]]
    nodes = [*(step.end for step in earlier[0][::-1]), start, *(step.end for step in later[0])]
    # A multiplier is on the unit circle at a special point, and a Hopf point has none of its own.
    special = {*points, *nodes[:1] * (backward.ending == "hopf"), *nodes[-1:] * (forward.ending == "hopf")}
    judges = [[] if node in special else [node.loop] for node in nodes]
    for index, step in enumerate(steps):
        if ends := [row for row in (index, index + 1) if nodes[row] in special]:
            plain = [node for node in nodes[index : index + 2] if node not in special]
            judge = plain[0] if plain else step.curve.between(step.start, step.end, 0.5)
            for row in ends:
                judges[row].append(judge.loop)
    bounds = start.loop.chart.decode(np.array([node.bounds for node in nodes]))
    return CycleBranch(
        model,
        name,
        tuple(points[node] for node in nodes if node in points),
        backward.ending,
        forward.ending,
        np.array([node.loop.value for node in nodes]),
        np.array([node.loop.period for node in nodes]),
        bounds[:, 0],
        bounds[:, 1],
        np.array([any(loop.stable for loop in loops) for loops in judges]),
        tuple(steps),
        np.array([all(loop.neutral for loop in loops) for loops in judges]),
        start.loop.chart.totals,
    )


@np.errstate(all="ignore")
def _limit_of(loop: Loop) -> str:
    cycle = cycle_of(loop)
    model, sizes = cycle.model, np.maximum(cycle.maxima - cycle.minima, 1e-6 * cycle.model.units)
    rests = [point.state for point in equilibria(model)] if len(model.variables) <= MAX_SPECIES else []
    if model.populations and face_equations(model, ()) is None:
        rests.append(np.zeros(len(sizes)))  # Orbits linger at a singular origin as they do at a saddle.
    touched = sum((abs(cycle.states - state) / sizes).max(axis=1).min() < TOUCHING for state in rests)
    return {0: "infinite period", 1: "homoclinic loop"}.get(int(touched), "heteroclinic loop")


def _check_origin(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"the origin lies at {name} = {value:g}, outside the range {low:g} to {high:g}")


def _scale(value: float, low: float, high: float) -> float:
    """The change in the parameter that counts as large: half the range, unless the range is very wide."""
    return min((high - low) / 2, max(4 * abs(value), (high - low) / 20))


def _from_hopf(model: Model, name: str, hopf: "Point", low: float, high: float) -> tuple[CycleNode, Array]:
    if not (omega := getattr(hopf, "omega", None)):
        raise InputError("a branch of cycles starts from a Hopf point of `bifurcations` or from a cycle")
    _check_origin(name, value := float(hopf.value), low, high)
    state = model.state(hopf.state)
    chart = Chart(model, state, name)
    centre, sizes = chart.encode(state)[None], chart.stretch(chart.encode(state))
    jacobian = submatrix(model.with_values({name: value}).jacobian(state), np.flatnonzero(chart.live))
    left, right = eigenvectors(jacobian, 1j * omega)
    if not abs(left @ jacobian @ right - 1j * omega) < 1e-4 * omega:
        raise InputError(f"the origin is no Hopf point of this model in {name}; were other values changed?")
    mode = right / sizes
    # The phase, too, should not depend on the units.
    mode /= mode[abs(mode / chart.units(centre)).argmax()]
    loop = Loop.through(chart, centre.repeat(FIRST_SHOOTING_NODES, axis=0), 2 * np.pi / omega, value)
    units = chart.units(centre)
    tangent = np.append(
        np.outer(np.exp(2j * np.pi * np.arange(FIRST_SHOOTING_NODES) / FIRST_SHOOTING_NODES), mode).real,
        [0.0, 0.0],
    )
    loop, tangent = loop.refined(units, tangent)
    scales = loop.scales(units, _scale(value, low, high))
    return CycleNode(loop, tangent, scales), units


def _from_cycle(model: Model, name: str, cycle: Cycle, low: float, high: float) -> tuple[CycleNode, Array]:
    if cycle.model.system != model.system or cycle.model.parameters != {
        **model.parameters,
        name: cycle.model.parameters[name],
    }:
        raise InputError(f"the cycle belongs to a model that differs from this one in more than {name}")
    _check_origin(name, value := cycle.model.parameters[name], low, high)
    chart = Chart(model, cycle.states[0], name, empty=~np.isin(model.variables, cycle.present))
    nodes = chart.encode(cycle.states[: -1 : (len(cycle.t) - 1) // 4])
    if not np.isfinite(nodes).all():
        # A population is too rare for a float at some node, so the nodes are found again in logarithms.
        first = chart.encode(cycle.states[cycle.states[:, chart.live].min(axis=1).argmax()])
        nodes = chart.path(first, np.arange(4) * cycle.period / 4, value)
    loop, units = polished(Loop.through(chart, nodes, cycle.period, value)), chart.units(nodes)
    scales = loop.scales(units, _scale(value, low, high))
    loop, tangent = solve_periodic_orbit(loop, scales)
    loop.unknowns[-1] = value
    return CycleNode(loop, tangent, scales), units


def _with_points(done: Walk, *, from_hopf: bool) -> tuple[list[Step], dict[CycleNode, CyclePoint]]:
    """The steps, cut at each special point, and those points."""
    found = list(crossings(done.steps[from_hopf : len(done.steps) - (done.ending == "hopf")]))
    pieces: list[Step] = []
    points: dict[CycleNode, CyclePoint] = {}
    for index, step in enumerate(done.steps):
        try:
            parts, more = cut_at(step, [kind for where, kind in found if where is step])
        except SolverError:
            del done.steps[index:]
            done.stall()
            break
        pieces += parts
        points |= more
    return pieces, points
