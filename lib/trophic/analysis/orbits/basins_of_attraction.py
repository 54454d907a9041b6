"""Basins of attraction on a slice of the starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trophic.analysis.orbits.attractors import Attractor, attractor
from trophic.analysis.orbits.charts import Chart
from trophic.analysis.totals import Total, conservation_laws, totals
from trophic.errors import InputError
from trophic.model.model import Model, Start, Table
from trophic.model.spelling import Number
from trophic.model.sweeps import final_states
from trophic.model.system import Array
from trophic.model.wording import listing

UNDECIDED = -1
MAX_ATTRACTORS = 8
# At effort 1: how many starts the sweep may leave to be followed one by one, and how many of those may fail.
STRAGGLERS, FAILURES = 300, 4


@dataclass(frozen=True, eq=False)
class Basins:
    """The attractor that each start of a slice reaches.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    axes : mapping
        The starting values on each axis, by variable.
    fixed : mapping
        The start of the other variables.
    attractors : tuple of Attractor
        At most eight, by falling share.
    labels : ndarray of int
        For each start, an index into `attractors`, or -1 if it is undecided.
    shares : ndarray
        The share of the starts that reach each attractor.
    undecided : float
        The share whose fate was not established.
    totals : tuple of Total
        What the equations conserve. Variables outside the grid make up the difference, so that all starts
        share one level set. A start for which that takes a negative population is -1.
    """

    model: Model = field(repr=False)
    axes: Table[Array] = field(repr=False)
    fixed: Table[float]
    attractors: tuple[Attractor, ...]
    labels: NDArray[np.int_] = field(repr=False)
    totals: tuple[Total, ...] = field(default=(), repr=False)

    @property
    def shares(self) -> Array:
        """The share of the starts that reach each attractor."""
        return np.array([np.mean(self.labels == index) for index in range(len(self.attractors))])

    @property
    def undecided(self) -> float:
        """The share of the starts whose fate was not established."""
        return float(np.mean(self.labels == UNDECIDED))


class _Target:
    """An attractor as a cloud of points, which an orbit has reached when it is close to one of them."""

    def __init__(self, found: Attractor, scale: Array) -> None:
        from scipy.spatial import KDTree

        self.attractor, model = found, found.model
        limit = found.equilibrium or found.cycle
        self.present = np.isin(model.variables, found.present)
        self.invaders = np.array(
            [bool(limit and limit.invasion_rates.get(x, 0) >= 0) for x in model.variables]
        )
        self.invaders &= ~self.present
        if found.equilibrium:
            states, rates = found.equilibrium.state[None], found.equilibrium.eigenvalues
            weakness = abs(rates.real).min(initial=np.inf) / (abs(rates).max(initial=0) or np.inf)
            self.radius = max(1e-7, 1e-2 * weakness)
        elif found.cycle:
            states, self.radius = found.cycle.states, 1e-2 * abs(1 - abs(found.cycle.multipliers[1:])).min()
        else:
            chart = Chart(model, np.where(self.present, found.state, 0.0))
            duration = found.spectrum.t[-1] if found.spectrum else found.time
            states = chart.decode(chart.path(chart.encode(found.state), np.linspace(0, duration, 100_000)))
        kept = states[:, self.present]
        self.logged = model.populations and bool((kept > 0).all())
        # A species that is absent has no size of its own, and takes that of the starts.
        sizes = abs(states).max(axis=0)
        self.size = (
            np.where(sizes > 1e-9 * scale, sizes, scale)
            if model.populations
            else np.maximum(sizes, model.units)
        )
        cloud = self._points(states)
        if found.cycle:
            # Fill in the chords, so that the gaps between samples are no wider than the radius.
            chord = np.linalg.norm(np.diff(cloud, axis=0), axis=1).max()
            pieces = int(np.clip(chord / self.radius, 1, 2**18 // len(cloud)))
            between = np.linspace(0, 1, pieces, endpoint=False)[:, None, None]
            cloud = (cloud[:-1] + between * np.diff(cloud, axis=0)).reshape(-1, cloud.shape[1])
            self.radius = max(self.radius, chord / pieces)
        elif not found.equilibrium:
            self.radius = 1e-2 * float(np.linalg.norm(np.ptp(cloud, axis=0)))
        self.tree = KDTree(cloud)

    def _points(self, states: Array) -> Array:
        points = states / self.size
        if self.logged:
            points[:, self.present] = np.log(np.maximum(points[:, self.present], 1e-300))
        return points

    def holds(self, states: Array, lacking: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which `states` have arrived. A species that could invade must be `lacking`, not just rare."""
        distances = self.tree.query(self._points(states), distance_upper_bound=self.radius)[0]
        return np.isfinite(distances) & lacking[:, self.invaders].all(axis=1)

    def is_same(self, other: Attractor) -> bool:
        """Whether `other` is this attractor, found from another start."""
        if (other.kind, other.present) != (self.attractor.kind, self.attractor.present):
            return False
        limit = (
            other.equilibrium.state
            if other.equilibrium
            else other.cycle.states[0]
            if other.cycle
            else other.state
        )
        return bool(self.holds(limit[None], np.ones((1, len(limit)), dtype=bool))[0])


@np.errstate(all="ignore")
def basins(
    model: Model, grid: Mapping[str, ArrayLike], start: Start | None = None, *, effort: float = 1.0
) -> Basins:
    """Find which attractor each start on a grid reaches.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    grid : mapping
        The starting values on each axis, by variable.
    start : sequence or mapping, optional
        The start of the variables that `grid` does not name. By default, the model's.
    effort : float, default 1
        Scales how long an orbit is followed before giving up. About 0.03 suits a slider.

    Returns
    -------
    Basins
        With the `attractors`, and `labels` that index them.

    Notes
    -----
    One sweep carries all starts past the transient. Those that end next to a known attractor belong to it,
    and `attractor` follows the others one by one.

    Examples
    --------
    >>> model = tr.loads('equations = { x = "x*(1 - x - 2*y)", y = "y*(1 - y - 2*x)" }')
    >>> found = tr.basins(model, {"x": [0.2, 0.6, 0.8], "y": [0.4]})
    >>> [found.attractors[label].present for label in found.labels[:, 0]]
    [('y',), ('x',), ('x',)]
    """
    if not isinstance(grid, Mapping) or not grid:
        raise InputError("basins need starting values by variable, such as {'x': xs, 'y': ys}")
    columns = [model.index(name) for name in grid]
    conserved = conservation_laws(model).rows
    if not conserved and (start is None or isinstance(start, Mapping)):
        varied: dict[str, Number] = dict.fromkeys(grid, 1.0)
        start = varied | dict((start or {}).items())
    base = model.state(start)
    axes = _axes(model, grid)
    starts = np.tile(base, (*map(len, axes.values()), 1))
    starts[..., columns] = np.stack(np.meshgrid(*axes.values(), indexing="ij"), axis=-1)
    shape, starts = starts.shape[:-1], starts.reshape(-1, len(base))
    adjusted = _keep_totals(model, starts, base, columns) if conserved else []
    # A seeded shuffle spreads the probes, and any starts that are left undecided, over the slice.
    order = np.random.default_rng(0).permutation(len(starts))
    order = order[(starts[order] >= 0).all(axis=1) | (not model.populations)]
    probes = {index: attractor(model, starts[index], effort=effort) for index in order[:3]}
    times = [probe.time for probe in probes.values() if probe.kind != "undecided"]
    span = 1.5 * max(times, default=0)
    finals = np.full(starts.shape, np.nan)
    if span:
        finals[order] = final_states(model, starts[order], span)
    labels = np.full(len(starts), UNDECIDED)
    targets: list[_Target] = []
    followed = failures = 0
    for index in order:
        if labels[index] != UNDECIDED:
            continue
        if followed > STRAGGLERS * max(effort, 1) or failures > FAILURES * max(effort, 1):
            break
        found = probes.get(index) or attractor(model, starts[index], effort=effort)
        followed += 30 if found.kind == "chaos" else 1
        label = next((i for i, target in enumerate(targets) if target.is_same(found)), len(targets))
        if found.kind == "undecided" or label == MAX_ATTRACTORS:
            failures += 1
            continue
        if label == len(targets):
            # The probes may all have missed a slower attractor, whose starts would each be followed alone.
            if found.time > span and found.kind != "chaos":
                span = 1.5 * found.time
                finals[order] = final_states(model, starts[order], span)
            targets.append(_Target(found, np.maximum(abs(starts).max(axis=0), model.units)))
            labels[(labels == UNDECIDED) & _arrived(targets[-1], finals, starts)] = label
        labels[index] = label
    ranking = sorted(range(len(targets)), key=lambda label: -np.sum(labels == label))
    labels = np.append(np.argsort(ranking), UNDECIDED).astype(int)[labels]
    fixed = Table(
        (x, value)
        for x, value in zip(model.variables, base.tolist(), strict=True)
        if x not in (*axes, *adjusted)
    )
    attractors = tuple(targets[i].attractor for i in ranking)
    return Basins(model, axes, fixed, attractors, labels.reshape(shape), totals(model, base))


def _keep_totals(model: Model, starts: Array, base: Array, varied: list[int]) -> list[str]:
    """Move `starts` to the level set of `base`, by variables that are not `varied`; returns their names."""
    laws, others = conservation_laws(model), [i for i in range(len(base)) if i not in varied]
    pivots = [others[column] for column in laws[:, others].rref()[1]]
    if len(pivots) < laws.rows:
        raise InputError(
            f"the equations conserve {listing(total.formula for total in totals(model))}, so these starts "
            "would each have an attractor of their own; vary fewer variables, and others will keep the total"
        )
    weights = np.array(laws[:, pivots].inv() * laws, dtype=float)
    starts[:, pivots] -= (starts - base) @ weights.T
    return [model.variables[i] for i in pivots]


def _axes(model: Model, grid: Mapping[str, ArrayLike]) -> Table[Array]:
    axes = {}
    for name, values in grid.items():
        try:
            axis = np.array(values, dtype=float)
        except (TypeError, ValueError):
            axis = np.empty(0)
        if axis.ndim != 1 or not axis.size or not np.isfinite(axis).all():
            raise InputError(f"the starts of {name} must be a list of finite numbers")
        if model.populations and axis.min() < 0:
            raise InputError(f"the population {name} cannot be negative ({axis.min():g})")
        axes[model.variables[model.index(name)]] = axis
    return Table(axes)


def _arrived(target: _Target, finals: Array, starts: Array) -> NDArray[np.bool_]:
    return target.holds(np.nan_to_num(finals), (starts == 0) & (finals == 0)) & ~np.isnan(finals[:, 0])
