"""The values of a parameter past which a species has no equilibrium left."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trophic.analysis.bifurcation.results import Diagram

# Shares of the range, and of a population's usual size on its branch, that count as nothing.
GAP, TRACE = 1e-3, 1e-3


@dataclass(frozen=True)
class Collapse:
    """No equilibrium holds the `species` just `above` (or else below) the `value`.

    The loss is `sudden` if they are still numerous at that value, as at a fold.
    """

    value: float
    above: bool
    species: tuple[str, ...]
    sudden: bool


def collapses(diagram: Diagram) -> tuple[Collapse, ...]:
    """Where species are lost, by rising value. It sees a branch that ends at a singular origin, too."""
    if not (diagram.model.populations and diagram.branches):
        return ()
    values = np.concatenate([branch.values for branch in diagram.branches])
    low, high = (
        end if np.isfinite(end) else seen
        for end, seen in zip(diagram.range, (values.min(), values.max()), strict=True)
    )
    gap = GAP * (high - low)
    found: list[Collapse] = []
    for end in (end for name in diagram.model.variables for end in _ends(diagram, name, gap)):
        if not low + gap < end.value < high - gap:
            continue
        twins = [
            c
            for c in found
            if (c.above, c.sudden) == (end.above, end.sudden) and abs(c.value - end.value) < gap
        ]
        if not twins:
            found.append(end)
        elif end.species[0] not in twins[0].species:
            found[found.index(twins[0])] = Collapse(
                twins[0].value, end.above, twins[0].species + end.species, end.sudden
            )
    return tuple(sorted(found, key=lambda collapse: collapse.value))


def _ends(diagram: Diagram, name: str, gap: float) -> Iterator[Collapse]:
    """The edges of the values at which some branch holds this species."""
    holding = [branch for branch in diagram.branches if name in branch.present]
    for branch in holding:
        for above, row in ((False, branch.values.argmin()), (True, branch.values.argmax())):
            value = float(branch.values[row])
            beyond = value + (gap if above else -gap) / 10
            if any(other.values.min() <= beyond <= other.values.max() for other in holding):
                continue
            sizes = branch.states[:, diagram.model.index(name)]
            # The usual size is taken over the parameter, as rows crowd towards 0 and infinity.
            weights = abs(np.gradient(branch.values)) + 1e-300
            usual = np.quantile(branch.states, 0.5, axis=0, weights=weights, method="inverted_cdf")
            # A branch that runs off to infinity is no loss.
            if not (TRACE * branch.states[row] > usual).any():
                yield Collapse(
                    value, above, (name,), bool(sizes[row] > TRACE * usual[diagram.model.index(name)])
                )
