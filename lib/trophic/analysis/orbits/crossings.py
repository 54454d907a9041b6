"""Where along a branch of cycles a multiplier crosses the unit circle, by more than its error."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np

from trophic.analysis.orbits.continuation import CycleNode, Step
from trophic.analysis.orbits.shooting import Loop
from trophic.numerics import Array
from trophic.numerics.matrices import pairs

# A parameter that moves more slowly than this along the branch has no direction, as on a canard.
VERTICAL = 1e-6


@dataclass(frozen=True, eq=False)
class CyclePoint:
    """A cycle at which a multiplier crosses the unit circle.

    Attributes
    ----------
    kind : {"fold", "period-doubling", "torus", "invasion"}
        It crosses at 1, at −1, as a complex pair, or at 1 in the direction of an absent species.
    value, period : float
        The parameter's value, and the cycle's period.
    minima, maxima : ndarray
        Of each variable on the cycle.
    species : str or None
        At an invasion, the absent species whose mean growth rate changes sign.
    """

    kind: str
    value: float
    period: float
    minima: Array = field(repr=False)
    maxima: Array = field(repr=False)
    species: str | None = None


@dataclass(frozen=True, eq=False)
class Crossing:
    """A kind of point. `factors` gives numbers, with their errors, of which one vanishes at such a point."""

    kind: str
    factors: Callable[[Loop], tuple[np.ndarray, Array]]
    species: str | None = None

    def test(self, loop: Loop) -> float:
        """A bounded function that changes sign at the point."""
        factors = self.factors(loop)[0]
        return float((factors / (1 + abs(factors))).prod().real)

    def sign(self, loop: Loop) -> float:
        """The sign of `test`, or 0 where the errors leave it open."""
        factors, errors = self.factors(loop)
        return float(np.sign(self.test(loop))) if (abs(factors) > errors).all() else 0.0

    def is_possible(self, before: CycleNode, after: CycleNode) -> bool:
        """Whether a change of sign between two nodes could be such a point, and not a look-alike."""
        if self.kind == "fold":
            # A multiplier also passes through 1 where two branches cross, but there the branch does not turn.
            return before.slope * after.slope < 0 or min(abs(before.slope), abs(after.slope)) < VERTICAL
        # Two real multipliers whose product is 1 mean nothing.
        return self.kind != "torus" or any(node.loop.floquet.values.imag.any() for node in (before, after))

    def point(self, node: CycleNode) -> CyclePoint | None:
        """The point at a zero of `test`, unless that is a jump or a pair of real multipliers."""
        loop, values = node.loop, node.loop.floquet.values
        if self.kind == "torus" and not (abs(abs(values[values.imag != 0]) - 1) < 1e-6).any():
            return None
        if not abs(self.factors(loop)[0]).min() < 1e-3:
            return None
        low, high = loop.chart.decode(node.bounds)
        return CyclePoint(self.kind, loop.value, loop.period, low, high, self.species)


def _from(target: int, loop: Loop) -> tuple[np.ndarray, Array]:
    return loop.floquet.values - target, loop.floquet.errors


def _products(loop: Loop) -> tuple[np.ndarray, Array]:
    values, errors = loop.floquet.values, loop.floquet.errors
    i, j = pairs(len(values))
    return values[i] * values[j] - 1, abs(values[i]) * errors[j] + abs(values[j]) * errors[i]


def _growth(index: int, loop: Loop) -> tuple[np.ndarray, Array]:
    return loop.invasion_rates[[index]] * loop.period, np.array([loop.floquet.integral_error])


def crossings(steps: Sequence[Step]) -> Iterator[tuple[Step, Crossing]]:
    """Each of some consecutive steps in which a test vanishes, between two cycles where its sign is sure."""
    if not steps:
        return
    nodes, chart = [steps[0].start, *(step.end for step in steps)], steps[0].start.loop.chart
    kinds = [Crossing("fold", partial(_from, 1))]
    # A plane's one multiplier is positive.
    if chart.dimension > 2:
        kinds += [Crossing("period-doubling", partial(_from, -1)), Crossing("torus", _products)]
    kinds += [Crossing("invasion", partial(_growth, index), x) for index, x in enumerate(chart.absent)]
    for kind in kinds:
        signs = [kind.sign(node.loop) for node in nodes]
        for first, last in pairwise(np.flatnonzero(signs).tolist()):
            if signs[first] != signs[last] and kind.is_possible(nodes[first], nodes[last]):
                yield next(s for s in steps[first:last] if kind.test(s.end.loop) * signs[last] > 0), kind


def cut_at(step: Step, kinds: Sequence[Crossing]) -> tuple[list[Step], dict[CycleNode, CyclePoint]]:
    """`step` in parts that end at the points of these kinds, and those points. Raises `SolverError`."""
    parts, found = [step], {}
    for kind in kinds:
        for index, part in enumerate(parts):
            if kind.test(part.start.loop) * kind.test(part.end.loop) <= 0:
                halves = part.cut(kind.test)
                if point := kind.point(halves[0].end):
                    parts[index : index + 1] = halves
                    found[halves[0].end] = point
                break
    return parts, found
