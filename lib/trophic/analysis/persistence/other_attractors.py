"""Attractors that simulation finds from a spread of starts. They can refute, and never prove."""

from collections.abc import Iterator

import numpy as np

from trophic.analysis.equilibria import Equilibria
from trophic.analysis.orbits import Attractor, attractor
from trophic.model.system import Array
from trophic.model.wording import listing

STARTS = 12
EFFORT = 0.03
RARE = 1e-6
# Orbits that do not settle cost the most, so the search ends after this many.
MOST_UNSETTLED = 2


def typical_state(found: Equilibria) -> Array:
    """A size for each variable: that at coexistence, or else its natural unit."""
    if found.model.populations and found.interiors:
        return found.interiors[0].state
    return found.model.units


def fates(
    found: Equilibria, present: tuple[str, ...], count: int = STARTS
) -> Iterator[tuple[Attractor, Array]]:
    """Where orbits with just these species end up, each with its start."""
    model, random = found.model, np.random.default_rng(0)
    shape = (count, len(model.variables))
    starts = typical_state(found) * np.ldexp(random.uniform(1, 2, shape), random.integers(-6, 2, shape))
    if not model.populations:
        starts *= random.choice([-4, 4], shape)
    if model.initial and (min(model.initial) > 0 or not model.populations):
        starts[0] = model.initial
    unsettled = 0
    for start in starts * np.isin(model.variables, present):
        fate = attractor(model, start, effort=EFFORT)
        yield fate, start
        if (unsettled := unsettled + (fate.kind in ("undecided", "chaos"))) >= MOST_UNSETTLED:
            return


def interior_fates(found: Equilibria) -> Iterator[tuple[Attractor, Array]]:
    """Where positive orbits end up. None is followed if an equilibrium is neutral, as they may creep."""
    if not any(point.growth_rate == 0 for point in found):
        yield from fates(found, found.model.variables)
        yield from _beside_boundary_cycles(found)


def _beside_boundary_cycles(found: Equilibria) -> Iterator[tuple[Attractor, Array]]:
    """Positive orbits that start beside a stable cycle of a face, whose basin may be too thin to hit."""
    model = found.model
    faces = {point.present for point in found if 2 <= len(point.present) < len(model.variables)}
    for face in sorted(faces) if model.populations else ():
        cycles = (fate.cycle for fate, _ in fates(found, face, 2) if fate.cycle and fate.cycle.stable)
        if cycle := next(cycles, None):
            start = np.where(cycle.states[0] > 0, cycle.states[0], RARE * typical_state(found))
            yield attractor(model, start, effort=EFFORT), start


def second_attractor(found: Equilibria) -> tuple[Attractor, Array, str] | None:
    """A stable cycle, chaos, or a second stable equilibrium; with a start that reaches it, and a sentence."""
    known = [point.state for point in found.stable[:1]]
    for fate, start in interior_fates(found):
        if fate.equilibrium and fate.equilibrium.stable:
            known.append(fate.equilibrium.state)
            if not np.allclose(known[0], known[-1], rtol=1e-4, atol=1e-6 * typical_state(found)):
                return fate, start, f"There are two stable equilibria. {describe(fate)}"
        elif fate.kind == "chaos" or (fate.cycle and fate.cycle.stable):
            return fate, start, describe(fate)
    return None


def describe(fate: Attractor) -> str:
    """The fate of an orbit, without the digits that depend on the integrator."""
    if fate.kind == "chaos":
        return f"One orbit is chaotic, with {listing(fate.present)} present."
    return fate.description.replace("The orbit", "One orbit", 1)
