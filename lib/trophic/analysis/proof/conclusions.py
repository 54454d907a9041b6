"""The conclusions that theorems most often draw."""

import numpy as np

from trophic.analysis.equilibria import equilibria
from trophic.analysis.proof.conditions import Margin, Predicate, Stability
from trophic.analysis.proof.counterexamples.cases import Case
from trophic.analysis.proof.stability import is_exact, routh_hurwitz
from trophic.analysis.totals import totals
from trophic.model.simulation import simulate

ARRIVED = 1e-4
DECAY_TIMES = 60
MAX_FAST_TIMES = 3e4
ESCAPED = 1e30


def _unique(case: Case) -> Margin:
    found = equilibria(case.model)
    if found.totals and case.model.initial is None:
        return Margin("", None)
    count = len(found.interiors)
    if count > 1 or any(sample.present == case.model.variables for sample in found.not_isolated):
        return Margin("", False, exact=found.complete)
    return Margin("", count == 1 if found.complete else None, exact=found.complete)


def _attracts(case: Case) -> Margin | bool | None:
    model = case.model
    if case.equilibrium is not None:
        for other in equilibria(model):
            inside = other.present == model.variables or not model.populations
            if not np.array_equal(other.state, case.equilibrium.state) and (
                inside or (other.stable and routh_hurwitz(other).stable)
            ):
                return Margin("", False, exact=is_exact(other))
    if totals(model):  # a drawn start need not share the equilibrium's level set
        return None
    if model.initial is None or case.growth_rate >= 0 or (model.populations and min(model.initial) == 0):
        return None
    wanted = DECAY_TIMES / -case.growth_rate
    allowed = MAX_FAST_TIMES / abs(case.eigenvalues).max()
    states = simulate(model, min(wanted, allowed), samples=2000).states
    scale = np.where(case.state != 0, abs(case.state), abs(case.state).max() or 1)
    distance = (abs(states - case.state) / scale).max(axis=1)
    if distance[-100:].max() < ARRIVED:
        return True
    if wanted > allowed or distance[-100:].max() < 100 * ARRIVED:
        return None
    # A slow passage can mimic rest, so a failure needs another stable equilibrium, or lasting swings.
    if any(np.allclose(states[-1], other.state, ARRIVED, ARRIVED**2) for other in equilibria(model).stable):
        return False
    earlier, later = distance[1000:1500], distance[1500:]
    swings = np.count_nonzero(np.diff(later > later.mean()))
    return False if swings >= 6 and abs(later.max() / earlier.max() - 1) < 0.01 else None


def _bounded(case: Case) -> bool | None:
    sizes = abs(case.run.states).max(axis=1)
    if sizes.max() > ESCAPED:
        return False
    return True if sizes[len(sizes) // 2 :].max() <= 1.1 * sizes[: len(sizes) // 2].max() else None


stable = Stability("local stability", True)
unstable = Stability("instability", False)
unique = Predicate("uniqueness of the interior equilibrium", _unique)
bounded = Predicate("boundedness", _bounded)
globally_stable = (
    Stability(stable.label, True, linear=False),
    Predicate("attraction of every positive start", _attracts),
)
