"""Periodic orbits by multiple shooting (Kuznetsov, Elements of Applied Bifurcation Theory, chapter 10).

The unknowns form one vector: the nodes row by row, the logarithm of the period, and the free parameter.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trophic.analysis.orbits.charts import Chart, Legs
from trophic.analysis.orbits.floquet import Floquet, floquet
from trophic.errors import SolverError
from trophic.numerics import Array
from trophic.numerics.continuation import correct, norm

# A leg that stretches a disturbance more than this is cut in two.
MAX_STRETCH = 40.0
FEW_LEGS, MAX_LEGS = 12, 200
MAX_SAMPLES = 2**16
# Where a leg contracts so strongly that rounding hides by how much, it is taken in this many parts.
PARTS = (16, 128)
# The quartic through five equally spaced samples, on a fine grid between the second and the fourth.
_QUARTIC = np.linalg.solve(np.vander(np.arange(-2.0, 3.0)).T, np.vander(np.linspace(-1, 1, 801), 5).T)


@dataclass(frozen=True, eq=False)
class Loop:
    """A guess at a periodic orbit: nodes, and the share of the period from each to the next.

    `slack` is how far the nodes from which the legs were integrated may be from the orbit, in scaled units.
    """

    chart: Chart
    unknowns: Array
    shares: Array
    slack: float = 0.0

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
        return self.chart.end_velocities(self.nodes, self.legs, self.value)

    @property
    def velocities(self) -> Array:
        """The velocity at each node, taken from the leg that arrives there."""
        return self.end_velocities[np.arange(len(self.shares)) - 1]

    def linearised(self) -> tuple[Array, Array]:
        """The gaps between legs and their derivatives, with a last row left free for the phase."""
        count, n = self.nodes.shape
        gaps, slopes = np.zeros(count * n + 1), np.zeros((count * n + 1, count * n + 2))
        following = np.arange(n, n + count * n) % (count * n)
        gaps[:-1] = self.legs.ends.ravel() - self.unknowns[following]
        for leg, derivative in enumerate(self.legs.derivatives):
            slopes[leg * n : (leg + 1) * n, leg * n : (leg + 1) * n] = derivative
        slopes[np.arange(count * n), following] -= 1.0
        slopes[:-1, -2] = (self.end_velocities * (self.shares * self.period)[:, None]).ravel()
        if self.chart.parameter:
            slopes[:-1, -1] = self.legs.sensitivities.ravel()
        return gaps, slopes

    def scales(self, units: Array, span: float = 1.0) -> Array:
        """The size of each unknown, such that nodes count by their share of the period."""
        return np.append(units / np.sqrt(self.shares)[:, None], [1.0, span])

    def refined(self, units: Array, tangent: Array | None = None) -> tuple["Loop", Array]:
        """This loop with legs short enough to be well conditioned, and `tangent` carried to its nodes."""

        def stretches(legs: Legs) -> Array:
            return abs(legs.derivatives * units / units[:, None]).max(axis=(1, 2))

        loop, along = self, np.zeros_like(self.unknowns) if tangent is None else tangent
        stretch = stretches(self.legs)
        while len(loop.shares) < MAX_LEGS:
            if stretch[leg := int(stretch.argmax())] < MAX_STRETCH:
                break
            n, half = self.chart.size, loop.shares[leg] / 2
            middle = self.chart.legs(loop.nodes[leg, None], [half * loop.period], loop.value)
            # The other legs are as they were, and are not integrated again.
            rest = self.chart.legs(middle.ends, [half * loop.period], loop.value)
            stretch = np.concatenate([stretch[:leg], stretches(middle), stretches(rest), stretch[leg + 1 :]])
            change = middle.derivatives[0] @ along[leg * n : (leg + 1) * n]
            change += middle.sensitivities[0].sum(axis=1) * along[-1]
            change += self.chart.velocity(middle.ends, loop.value)[0] * half * loop.period * along[-2]
            along = np.insert(along, (leg + 1) * n, change)
            shares = np.concatenate([loop.shares[:leg], [half, half], loop.shares[leg + 1 :]])
            loop = Loop(
                self.chart, np.insert(loop.unknowns, (leg + 1) * n, middle.ends[0]), shares, self.slack
            )
        return loop, along

    def thinned(self, units: Array, tangent: Array) -> tuple["Loop", Array]:
        """This loop and `tangent` without the nodes that a mesh of many no longer needs."""
        if len(self.shares) <= FEW_LEGS:
            return self, tangent
        derivatives = self.legs.derivatives * units / units[:, None]
        kept, merged = [0], derivatives[0]
        for leg in range(1, len(derivatives)):
            merged = derivatives[leg] @ merged
            if abs(merged).max() > MAX_STRETCH / 2 or self.shares[kept[-1] : leg + 1].sum() > 1 / 4:
                kept.append(leg)
                merged = derivatives[leg]
        if len(kept) > 0.8 * len(self.shares):
            return self, tangent
        unknowns, along = (
            np.append(v[:-2].reshape(self.nodes.shape)[kept], v[-2:]) for v in (self.unknowns, tangent)
        )
        return Loop(self.chart, unknowns, np.add.reduceat(self.shares, kept), self.slack), along

    @cached_property
    def floquet(self) -> Floquet:
        """The multipliers within the face."""
        found = self._floquet_of(self.legs, self.end_velocities)
        for parts in PARTS:
            if self.chart.dimension < 3 or (found.errors < 1e-3 * np.maximum(abs(found.values), 1)).all():
                break
            if not abs(found.trivial - 1) < 1e-5:
                break  # The loop itself is at fault, and no parts will mend that.
            found = self._floquet_of(*self._in_parts(parts))
        return found

    def _in_parts(self, count: int) -> tuple[Legs, Array]:
        """Each leg as `count` shorter ones, all in order round the loop, and their end velocities."""
        starts, parts = self.nodes, []
        for _ in range(count):
            legs = self.chart.legs(starts, self.shares * self.period / count, self.value)
            parts.append((*legs, self.chart.end_velocities(starts, legs, self.value)))
            starts = legs.ends
        *fields, velocities = (np.concatenate(np.swapaxes(field, 0, 1)) for field in zip(*parts, strict=True))
        return Legs(*fields), velocities

    def _floquet_of(self, legs: Legs, end_velocities: Array) -> Floquet:
        units, starts = self.chart.units(self.nodes), np.arange(len(legs.ends)) - 1
        return floquet(
            legs.derivatives * units / units[:, None],
            end_velocities[starts] / units,
            self.chart.normals(legs.ends[starts], self.value) * units,
            legs.volume_growth,
            # An error in the nodes or the parameter acts for as long as the logarithms take to swing.
            (self.slack + 1e-11) * (1 + np.ptp(self.nodes / units, axis=0).max()),
        )

    @property
    def invasion_rates(self) -> Array:
        """The mean growth rate of each absent species."""
        return self.legs.absent_growth.sum(axis=0) / self.period

    @cached_property
    def margins(self) -> Array:
        """Negative for each direction that attracts, positive if it repels, and zero within the error."""
        growth = self.invasion_rates * self.period
        return np.append(
            self.floquet.margins, np.where(abs(growth) > self.floquet.integral_error, growth, 0.0)
        )

    @property
    def stable(self) -> bool:
        return bool((self.margins < 0).all())

    @property
    def neutral(self) -> bool:
        """Whether the multipliers show neither stability nor instability."""
        return bool(self.margins.max() == 0)

    def sampled(self, count: int) -> Array:
        """The points at `count` equally spaced times, from the first node up to but not back to it."""
        times, starts = np.arange(count) / count, self.shares.cumsum() - self.shares
        stiff = bool(self.legs.stiff.any())
        edges, pieces, period = [*times.searchsorted(starts).tolist(), count], [], self.period
        for leg, node in enumerate(self.nodes):
            wanted = (times[edges[leg] : edges[leg + 1]] - starts[leg]) * period
            skip = int(len(wanted) > 0 and wanted[0] > 0)
            if len(wanted):
                grid = np.append(0.0, wanted) if skip else wanted
                pieces.append(
                    self.chart.path(node, grid, self.value, stiff=stiff)[skip:] if len(grid) > 1 else [node]
                )
        return np.concatenate(pieces)

    def resolved(self, count: int, roughness: float) -> Array:
        """At least `count` samples, and so many that fourth differences are below `roughness`."""
        while True:
            points = self.sampled(count)
            excess = (abs(np.diff(points, 4, axis=0)) / self.chart.units(points)).max() / roughness
            if excess < 1 or count >= MAX_SAMPLES:
                return points
            count = min(MAX_SAMPLES, count * 2 ** int(np.ceil(np.log2(excess) / 4)))


def extremes(points: Array) -> Array:
    """The lowest and the highest value of each coordinate, from equally spaced samples of one period."""
    columns, around = np.arange(points.shape[1]), np.arange(-2, 3)[:, None]
    lowest = points[(points.argmin(axis=0) + around) % len(points), columns].T @ _QUARTIC
    highest = points[(points.argmax(axis=0) + around) % len(points), columns].T @ _QUARTIC
    return np.array([lowest.min(axis=1), highest.max(axis=1)])


def solve_periodic_orbit(
    guess: Loop, scales: Array, normal: Array | None = None, accuracy: float = 1e-11, reach: float = 0.5
) -> tuple[Loop, Array]:
    """The periodic orbit near `guess`, by Newton's method, and the tangent to its branch.

    The orbit keeps the phase of the guess, and moves across `normal`, by default at a fixed parameter.
    No step may be longer than `reach`. Lengths are in units of `scales`.
    """
    loop, phase = guess, np.append(guess.velocities, [0.0, 0.0]) / scales**2

    def equations(unknowns: Array) -> tuple[Array, Array]:
        nonlocal loop
        if unknowns is not loop.unknowns:
            loop = Loop(guess.chart, unknowns, guess.shares)
        gaps, slopes = loop.linearised()
        slopes[-1] = phase
        return gaps, slopes

    normal = np.append(np.zeros(len(scales) - 1), 1.0) if normal is None else normal
    node = correct(
        equations,
        guess.unknowns,
        normal,
        scales,
        accuracy=accuracy,
        iterations=12,
        contraction=2,
        reach=reach,
        noisy=True,
    )
    if node is None:
        raise SolverError("Newton's method found no periodic orbit here")
    found = Loop(guess.chart, node.u, guess.shares, norm((node.u - loop.unknowns) / scales))
    # So short a step leaves the derivatives as they are, which saves an integration.
    vars(found).update(legs=loop.legs, end_velocities=loop.end_velocities)
    return found, node.tangent


def polished(guess: Loop, reach: float = 0.5) -> Loop:
    """The periodic orbit near `guess` at the same parameter value, to full accuracy."""
    units = guess.chart.units(guess.nodes)
    loop = guess.refined(units)[0]
    loop = solve_periodic_orbit(loop, loop.scales(units), accuracy=1e-9, reach=reach)[0]
    # A fresh loop integrates its legs again, now from the final nodes.
    return Loop(loop.chart, loop.unknowns, loop.shares)
