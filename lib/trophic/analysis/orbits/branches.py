"""Branches of cycles in one parameter, with the points where their stability changes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trophic.analysis.orbits.arclength import Station, Step, Walk, at_value, walk
from trophic.analysis.orbits.charts import Chart
from trophic.analysis.orbits.cycles import Cycle, cycle_of
from trophic.analysis.orbits.shooting import Loop, close_up, polished
from trophic.errors import InputError, SolverError
from trophic.model.arguments import read_range
from trophic.model.model import Model
from trophic.model.spelling import Number, read_number
from trophic.model.system import Array

NODES = 3


@dataclass(frozen=True, eq=False)
class CyclePoint:
    """Where a multiplier crosses the unit circle. `kind` is "fold", "period-doubling", "torus" or "invasion".

    At an invasion point the mean growth rate of the absent `species` changes sign.
    """

    kind: str
    value: float
    period: float
    minima: Array = field(repr=False)
    maxima: Array = field(repr=False)
    species: str | None = None


@dataclass(frozen=True, eq=False)
class CycleBranch:
    """Cycles in order along a branch. Each of `points` is also a row, stable if either neighbour is.

    `beginning` and `ending` say what lies at the first and the last row: "hopf", the end of the "range", the
    "boundary" where a species vanishes, a "period" that grows without bound, the start again if the branch is
    "closed", or the place where continuation "stalled".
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

    @np.errstate(all="ignore")
    def at(self, value: Number) -> tuple[Cycle, ...]:
        """The cycles at this value of the parameter, in order along the branch."""
        value, loops = float(read_number(value)), []
        for index, step in enumerate(self._steps):
            low, high = sorted((step.start.loop.value, step.end.loop.value))
            # Row i + 1 ends step i, and a cycle on a row belongs to the first step that holds it.
            repeated = value == self.values[index] and (index > 0 or self.beginning in ("hopf", "closed"))
            at_hopf = self.ending == "hopf" and value == self.values[-1] and step is self._steps[-1]
            if low <= value <= high and not repeated and not at_hopf:
                loops.append(at_value(step, value))
        return tuple(map(cycle_of, loops))


@np.errstate(all="ignore")
def cycle_branch(model: Model, name: str, span: tuple[Number, Number], origin: Any) -> CycleBranch:
    """The cycles that continue `origin` while the parameter `name` stays within `span`, unstable ones too.

    `origin` is a Hopf point from `bifurcations`, or a `Cycle`, which is followed both ways. The method is
    pseudo-arclength continuation of multiple shooting in logarithms. Special points are roots of test
    functions of the Floquet multipliers.
    """
    name = model.parameter(name).name
    low, high = read_range(name, span)
    if isinstance(origin, Cycle):
        start, units = _from_cycle(model, name, origin, low, high)
        forward = walk(start, units, low, high, from_hopf=False)
        back = Station(start.loop, -start.tangent, start.scales)
        closed = forward.ending == "closed"
        backward = Walk([], "closed") if closed else walk(back, units, low, high, from_hopf=False)
    else:
        start, units = _from_hopf(model, name, origin, low, high)
        forward, backward = walk(start, units, low, high, from_hopf=True), Walk([], "hopf")
    if not forward.steps and not backward.steps and forward.ending != "range":
        raise SolverError(f"no branch of cycles could be followed from {name} = {start.loop.value:.6g}")
    earlier, points_before = _with_points(backward, from_hopf=False)
    later, points = _with_points(forward, from_hopf=not isinstance(origin, Cycle))
    stations = [step.end for step, _ in earlier[::-1]] + [start] + [step.end for step, _ in later]
    # Stability belongs to the stretches between rows, since a multiplier is neutral at a special point.
    stretches = [stable for _, stable in (*earlier[::-1], *later)]
    bounds = start.loop.chart.decode(np.array([station.bounds for station in stations]))
    return CycleBranch(
        model,
        name,
        (*points_before[::-1], *points),
        backward.ending,
        forward.ending,
        np.array([station.loop.value for station in stations]),
        np.array([station.loop.period for station in stations]),
        bounds[:, 0],
        bounds[:, 1],
        np.array([False, *stretches]) | np.array([*stretches, False]),
        tuple(step for step, _ in (*earlier[::-1], *later)),
    )


def _check_origin(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"the origin lies at {name} = {value:g}, outside the range {low:g} to {high:g}")


def _scale(value: float, low: float, high: float) -> float:
    """The change in the parameter that counts as large: half the range, unless the range is very wide."""
    return min((high - low) / 2, max(4 * abs(value), (high - low) / 20))


def _from_hopf(model: Model, name: str, hopf: Any, low: float, high: float) -> tuple[Station, Array]:
    if not getattr(hopf, "omega", None):
        raise InputError("a branch of cycles starts from a Hopf point of `bifurcations` or from a cycle")
    _check_origin(name, value := float(hopf.value), low, high)
    state = model.state(hopf.state)
    chart = Chart(model, state, name)
    jacobian = model.with_values({name: value}).jacobian(state)[np.ix_(chart.live, chart.live)]
    eigenvalues, vectors = np.linalg.eig(jacobian)
    critical = abs(eigenvalues - 1j * hopf.omega).argmin()
    if abs(eigenvalues[critical] - 1j * hopf.omega) > 1e-4 * hopf.omega:
        raise InputError(f"the origin is no Hopf point of this model in {name}; were other values changed?")
    mode = vectors[:, critical] / np.where(chart.logged, state[chart.live], 1.0)
    centre = chart.encode(state)[None]
    loop = Loop.through(chart, centre.repeat(NODES, axis=0), 2 * np.pi / hopf.omega, value)
    units = chart.units(centre)
    tangent = np.append(np.outer(np.exp(2j * np.pi * np.arange(NODES) / NODES), mode).real, [0.0, 0.0])
    loop, tangent = loop.refined(units, tangent)
    scales = loop.scales(units, _scale(value, low, high))
    return Station(loop, tangent / np.linalg.norm(tangent / scales), scales), units


def _from_cycle(model: Model, name: str, cycle: Cycle, low: float, high: float) -> tuple[Station, Array]:
    if cycle.model.system != model.system or cycle.model.parameters != {
        **model.parameters,
        name: cycle.model.parameters[name],
    }:
        raise InputError(f"the cycle belongs to a model that differs from this one in more than {name}")
    _check_origin(name, value := cycle.model.parameters[name], low, high)
    chart = Chart(model, np.maximum(cycle.maxima, 0.0), name)
    nodes = chart.encode(cycle.states[: -1 : (len(cycle.t) - 1) // 4])
    loop, units = polished(Loop.through(chart, nodes, cycle.period, value)), chart.units(nodes)
    scales = loop.scales(units, _scale(value, low, high))
    loop, tangent = close_up(loop, scales)
    loop.unknowns[-1] = value
    return Station(loop, tangent, scales), units


def _with_points(done: Walk, *, from_hopf: bool) -> tuple[list[tuple[Step, bool]], list[CyclePoint]]:
    """The steps, cut at each special point and each with its stability, and those points."""
    pieces, points = [], []
    for step in done.steps:
        # A Hopf point has no multipliers of its own, so its step takes the other end's stability.
        if from_hopf and step is done.steps[0]:
            pieces.append((step, step.end.loop.stable))
            continue
        if done.ending == "hopf" and step is done.steps[-1]:
            pieces.append((step, step.start.loop.stable))
            continue
        try:
            parts, found = _cut(step)
        except SolverError:
            done.ending = "stalled"
            break
        points += [found[part.end] for part in parts[:-1]]
        for part in parts:
            plain = [end for end in (part.end, part.start) if end not in found]
            pieces.append((part, (plain[0] if plain else part.start.ahead(part.length / 2)).loop.stable))
    return pieces, points


def _cut(step: Step) -> tuple[list[Step], dict[Station, CyclePoint]]:
    parts, found = [step], {}
    for kind, species, test, confirm in _tests(step):
        for index, part in enumerate(parts):
            if test(part.start.loop) * test(part.end.loop) < 0:
                halves = part.locate(test)
                if confirm((middle := halves[0].end).loop):
                    parts[index : index + 1] = halves
                    loop, (low, high) = middle.loop, middle.loop.chart.decode(middle.bounds)
                    found[middle] = CyclePoint(kind, loop.value, loop.period, low, high, species)
                break
    return parts, found


Test = Callable[[Loop], Any]


def _tests(step: Step) -> Iterator[tuple[str, str | None, Test, Test]]:
    """Each kind of point, with a function that changes sign there and one that tells it from look-alikes."""

    def others(loop: Loop) -> list[complex]:
        return loop.floquet[1].tolist()

    def passing(target: int) -> tuple[Test, Test]:
        return (
            lambda loop: prod(m - target for m in others(loop)).real,
            lambda loop: any(abs(m - target) < 1e-3 for m in others(loop)),
        )

    # A multiplier also passes through 1 where two branches cross, but there the parameter does not turn.
    if step.start.tangent[-1] * step.end.tangent[-1] < 0:
        yield "fold", None, *passing(1)
    yield "period-doubling", None, *passing(-1)
    # Two real multipliers whose product is 1 mean nothing, so only a step with complex ones is searched.
    if any(m.imag for m in others(step.start.loop) + others(step.end.loop)):
        yield (
            "torus",
            None,
            lambda loop: prod(a * b - 1 for a, b in combinations(others(loop), 2)).real,
            lambda loop: any(m.imag and abs(abs(m) - 1) < 1e-6 for m in others(loop)),
        )
    for index, species in enumerate(step.start.loop.chart.absent):
        yield "invasion", species, partial(_invasion_rate, index), lambda _: True


def _invasion_rate(index: int, loop: Loop) -> float:
    return float(loop.invasion_rates[index])
