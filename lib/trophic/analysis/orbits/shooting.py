"""Periodic orbits by multiple shooting (Kuznetsov, Elements of Applied Bifurcation Theory, chapter 10).

The unknowns form one vector: the nodes row by row, the logarithm of the period, and the free parameter.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from trophic.analysis.orbits.charts import Chart, Legs
from trophic.errors import SolverError
from trophic.model.system import Array

# A leg that stretches a disturbance more than this is cut in two.
MAX_STRETCH = 40.0
MAX_LEGS = 64
MAX_SAMPLES = 2**16
# Multipliers below this are lost in rounding.
RESOLUTION = 1e-12
# The quartic through five equally spaced samples, on a fine grid between the second and the fourth.
_QUARTIC = np.linalg.solve(np.vander(np.arange(-2.0, 3.0)).T, np.vander(np.linspace(-1, 1, 801), 5).T)


@dataclass(frozen=True, eq=False)
class Loop:
    """A guess at a periodic orbit: nodes, and the share of the period from each to the next."""

    chart: Chart
    unknowns: Array
    shares: Array

    @classmethod
    def through(cls, chart: Chart, nodes: Array, period: float, value: float = 0.0) -> "Loop":
        """The loop through nodes that are equally spaced in time."""
        return cls(chart, np.append(nodes, [np.log(period), value]), np.full(len(nodes), 1 / len(nodes)))

    @property
    def nodes(self) -> Array:
        return self.unknowns[:-2].reshape(len(self.shares), -1)

    @property
    def period(self) -> float:
        return float(np.exp(self.unknowns[-2]))

    @property
    def value(self) -> float:
        return float(self.unknowns[-1])

    @cached_property
    def legs(self) -> Legs:
        return self.chart.legs(self.nodes, self.shares * self.period, self.value)

    @cached_property
    def end_velocities(self) -> Array:
        return self.chart.velocity(self.legs.ends, self.value)

    @property
    def velocities(self) -> Array:
        """The velocity at each node, taken from the leg that arrives there."""
        return self.end_velocities[np.arange(len(self.shares)) - 1]

    def moved(self, change: Array) -> "Loop":
        return Loop(self.chart, self.unknowns + change, self.shares)

    def linearised(self) -> tuple[Array, Array]:
        """The gaps between legs and their derivatives, with two rows left free for side conditions."""
        count, n = self.nodes.shape
        gaps, slopes = np.zeros(count * n + 2), np.zeros((count * n + 2, count * n + 2))
        following = np.arange(n, n + count * n) % (count * n)
        gaps[:-2] = self.legs.ends.ravel() - self.unknowns[following]
        for leg, derivative in enumerate(self.legs.derivatives):
            slopes[leg * n : (leg + 1) * n, leg * n : (leg + 1) * n] = derivative
        slopes[np.arange(count * n), following] -= 1.0
        slopes[:-2, -2] = (self.end_velocities * (self.shares * self.period)[:, None]).ravel()
        if self.chart.parameter:
            slopes[:-2, -1] = self.legs.sensitivities.ravel()
        return gaps, slopes

    def scales(self, units: Array, span: float = 1.0) -> Array:
        """The size of each unknown, such that nodes count by their share of the period."""
        return np.append(units / np.sqrt(self.shares)[:, None], [1.0, span])

    def refined(self, units: Array, tangent: Array | None = None) -> tuple["Loop", Array]:
        """This loop with legs short enough to be well conditioned, and `tangent` carried to its nodes."""
        loop, along = self, np.zeros_like(self.unknowns) if tangent is None else tangent
        while len(loop.shares) < MAX_LEGS:
            stretch = abs(loop.legs.derivatives * units / units[:, None]).max(axis=(1, 2))
            if stretch[leg := int(stretch.argmax())] < MAX_STRETCH:
                break
            n, half = self.chart.size, loop.shares[leg] / 2
            middle = self.chart.legs(loop.nodes[leg, None], [half * loop.period], loop.value)
            change = middle.derivatives[0] @ along[leg * n : (leg + 1) * n]
            change += middle.sensitivities[0].sum(axis=1) * along[-1]
            change += self.chart.velocity(middle.ends, loop.value)[0] * half * loop.period * along[-2]
            along = np.insert(along, (leg + 1) * n, change)
            shares = np.concatenate([loop.shares[:leg], [half, half], loop.shares[leg + 1 :]])
            loop = Loop(self.chart, np.insert(loop.unknowns, (leg + 1) * n, middle.ends[0]), shares)
        return loop, along

    @cached_property
    def floquet(self) -> tuple[float, NDArray[np.complex128]]:
        """The multiplier along the flow, which should be 1, and the face's others by falling modulus.

        Each leg's derivative is taken across the flow, so none near 1 can mix with the trivial one.
        """
        units = self.chart.units(self.nodes)
        blocks = _along(self.velocities / units, self.legs.derivatives * units / units[:, None])
        others = _product_eigenvalues(blocks[:, 1:, 1:])
        return float(blocks[:, 0, 0].prod()), others[np.lexsort((-others.imag, -abs(others)))]

    @property
    def invasion_rates(self) -> Array:
        """The mean growth rate of each absent species."""
        return self.legs.absent_growth.sum(axis=0) / self.period

    @property
    def stable(self) -> bool:
        return bool((abs(self.floquet[1]) < 1).all() and (self.invasion_rates < 0).all())

    def sampled(self, count: int) -> Array:
        """The points at `count` equally spaced times, from the first node up to but not back to it."""
        times, starts = np.arange(count) / count, self.shares.cumsum() - self.shares
        edges, pieces, period = [*times.searchsorted(starts).tolist(), count], [], self.period
        for leg, node in enumerate(self.nodes):
            wanted = (times[edges[leg] : edges[leg + 1]] - starts[leg]) * period
            skip = int(len(wanted) > 0 and wanted[0] > 0)
            if len(wanted):
                grid = np.append(0.0, wanted) if skip else wanted
                pieces.append(self.chart.path(node, grid, self.value)[skip:] if len(grid) > 1 else [node])
        return np.concatenate(pieces)

    def resolved(self, count: int, roughness: float) -> Array:
        """At least `count` samples, and so many that fourth differences are below `roughness`."""
        while True:
            points = self.sampled(count)
            excess = (abs(np.diff(points, 4, axis=0)) / self.chart.units(points)).max() / roughness
            if excess < 1 or count >= MAX_SAMPLES:
                return points
            count = min(MAX_SAMPLES, count * 2 ** int(np.ceil(np.log2(excess) / 4)))


def _along(directions: Array, factors: Array) -> Array:
    """A cycle of matrices, in orthonormal frames whose first axes are `directions`."""
    frames = np.linalg.qr(directions[:, :, None], mode="complete").Q
    return frames[(np.arange(len(frames)) + 1) % len(frames)].mT @ factors @ frames


def _product_eigenvalues(factors: Array) -> NDArray[np.complex128]:
    """The eigenvalues of a cycle of matrices. A huge one is split off first, or it would drown the rest."""
    values, vectors = np.linalg.eig(reduce(np.matmul, factors[::-1]))
    top = abs(values).argmax()
    if len(values) == 1 or abs(values[top]) < 1e3 or values[top].imag:
        return np.where(abs(values) < RESOLUTION * max(1.0, abs(values[top])), 0j, values)
    directions = accumulate(factors[:-1], lambda v, factor: factor @ v, initial=vectors[:, top].real)
    return np.append(values[top], _product_eigenvalues(_along(np.array([*directions]), factors)[:, 1:, 1:]))


def extremes(points: Array) -> Array:
    """The lowest and the highest value of each coordinate, from equally spaced samples of one period."""
    columns, around = np.arange(points.shape[1]), np.arange(-2, 3)[:, None]
    lowest = points[(points.argmin(axis=0) + around) % len(points), columns].T @ _QUARTIC
    highest = points[(points.argmax(axis=0) + around) % len(points), columns].T @ _QUARTIC
    return np.array([lowest.min(axis=1), highest.max(axis=1)])


def close_up(
    guess: Loop,
    scales: Array,
    normal: Array | None = None,
    *,
    accuracy: float = 1e-11,
    reach: float = 0.5,
    anchor: Loop | None = None,
) -> tuple[Loop, Array]:
    """Newton's method: the periodic orbit near `guess`, and the tangent to its branch.

    The orbit keeps the phase of `anchor`, by default the guess, and moves across `normal`, by default at a
    fixed parameter. No step may be longer than `reach`. Lengths are in units of `scales`.
    """
    loop, last = guess, np.inf
    phase = np.append((anchor or guess).velocities, [0.0, 0.0]) / scales
    phase /= np.linalg.norm(phase) or 1.0
    sides = np.zeros((len(scales), 2))
    sides[-1, 1] = 1.0
    for _ in range(12):
        gaps, slopes = loop.linearised()
        slopes *= scales
        slopes[-2] = phase
        slopes[-1] = sides[:, 1] if normal is None else normal / scales
        if anchor:
            gaps[-2] = phase @ ((loop.unknowns - anchor.unknowns) / scales)
        sides[:, 0] = -gaps
        try:
            change, tangent = np.linalg.solve(slopes, sides).T
        except np.linalg.LinAlgError:
            break
        length = np.sqrt(change @ change)
        # Where the problem is ill conditioned, steps stop shrinking at the level of the integrator's error.
        at_floor = length > last / 4 and abs(gaps / scales).max() < 1e-10 and length < 1e-6
        if length < accuracy or at_floor:
            found = loop.moved(change * scales)
            # So short a step leaves the derivatives as they are, which saves an integration.
            vars(found).update(legs=loop.legs, end_velocities=loop.end_velocities)
            return found, tangent * scales / np.sqrt(tangent @ tangent)
        if not length < min(reach, 2 * last):
            break
        loop, last = loop.moved(change * scales), length
    raise SolverError("Newton's method found no periodic orbit here")


def polished(guess: Loop, reach: float = 0.5) -> Loop:
    """The periodic orbit near `guess` at the same parameter value, to full accuracy."""
    units = guess.chart.units(guess.nodes)
    loop = guess.refined(units)[0]
    loop = close_up(loop, loop.scales(units), accuracy=1e-9, reach=reach)[0]
    # A fresh loop integrates its legs again, now from the final nodes.
    return Loop(loop.chart, loop.unknowns, loop.shares)
