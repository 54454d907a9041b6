"""Whether an orbit has been caught by an equilibrium or a cycle.

Looking alike is not enough. The limit is solved for by Newton's method, it must attract every direction
that the orbit can take, and the orbit must be closer to it the more weakly it attracts.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import compress, islice

import numpy as np
import sympy

from trophic.analysis.equilibria import MAX_SPECIES, Equilibrium, equilibria, equilibrium_at
from trophic.analysis.orbits.charts import Chart
from trophic.analysis.orbits.shooting import Loop, polished
from trophic.analysis.orbits.transients import Window
from trophic.errors import SolverError
from trophic.model.integrators.coordinates import on_face
from trophic.model.system import System, make_system
from trophic.numerics import Array, Complexes, Mask
from trophic.numerics.newton import newton
from trophic.numerics.symbolic import is_undefined

# Relative distances below this are the integrator's error.
NOISE = 1e-8
# A multiplier this close to the unit circle neither attracts nor repels.
UNIT_CIRCLE_MARGIN = 1e-7


def equilibrium_ahead(window: Window) -> Equilibrium | None:
    """The equilibrium that the orbit is converging to, if that is certain by now."""
    chart, model = window.chart, window.chart.model
    live, latest, reached = chart.live, window.states[-len(window.points) // 8 :, chart.live], window.reached
    if (np.ptp(latest, axis=0) > 1e-2 * reached).any():
        return None
    here = window.eigenvalues(window.states[-1])
    creep = _slow_rate(window, here)
    # An orbit that creeps like a power of time keeps this product near 1; at an exponential rate it grows.
    if 0 < creep * window.time < 3 and (point := _flat_ahead(window, reached, creep)):
        return point
    if (state := _rest_near(window)) is None:
        return None
    rest, eigenvalues = state[live], window.eigenvalues(state)
    units = np.where(chart.logged & (rest > 0), rest, reached)
    distance = (abs(latest - rest) / units).max()
    growth, size = eigenvalues.real.max(initial=-np.inf), abs(eigenvalues).max(initial=0.0)
    if np.isnan(size):
        caught = distance < NOISE and _keep_falling(window)[chart.logged & (rest == 0)].all()
    elif growth < -1e-14 * size:
        # Beside a fold, the slopes at the equilibrium may say nothing of those where the orbit is.
        bent = abs(here.sum() - eigenvalues.sum()) > 0.3 * size * len(here)
        caught = distance < max(NOISE, 3e-3 * -growth / size) and not bent
    else:
        # The eigenvalues promise nothing at a neutral point, so the orbit must have come to a lasting halt.
        still = (abs(window.states[:, live] - rest) < 1e-11 * units).all()
        lasting = window.spacing * len(window.points) * size > 60 or not size
        caught = growth <= 1e-12 * size and still and lasting
    if not caught:
        return None
    present = (state > 0) | (not model.populations)
    return equilibrium_at(model, tuple(compress(model.variables, present)), state[present])


def _slow_rate(window: Window, eigenvalues: Complexes) -> float:
    """The largest modulus of an eigenvalue, but for the orbit's fast modes."""
    return float(np.sort(abs(eigenvalues))[::-1][window.pace.fast :].max(initial=0.0))


def _flat_ahead(window: Window, units: Array, creep: float) -> Equilibrium | None:
    """The equilibrium without slow slopes that the orbit is creeping up to, beyond Newton's reach."""
    model, live = window.chart.model, window.chart.live
    for point in equilibria(model) if len(model.variables) <= MAX_SPECIES else ():
        gaps = (abs(window.states - point.state)[:, live] / units).max(axis=1)
        flat = _slow_rate(window, window.eigenvalues(point.state)) < 1e-3 * creep
        if flat and not point.state[~live].any() and gaps[-1] < 1e-3 and (np.diff(gaps) < 0).all():
            return point
    return None


def _keep_falling(window: Window) -> Array:
    """Which populations fade at a rate that is not about to turn, as it may when a ratio of two shifts."""
    before, now = window.chart.velocity(window.points[[len(window.points) // 2, -1]])
    return window.fading & (now < 0) & ~(now > 0.9 * before)


def _rest_near(window: Window) -> Array | None:
    """Newton's method in the populations themselves, so that it can land on a smaller face."""
    chart, model, start = window.chart, window.chart.model, window.states[-1]
    units = np.ones(len(start))
    units[chart.live] = window.reached
    floor = 1e-9 * np.maximum(abs(start), 1e-6 * units) if model.populations else -np.inf
    state = start
    for _ in model.variables:
        free = abs(state) > floor
        state = _rest_on(chart, np.where(free, state, 0.0), free, abs(start) if model.populations else units)
        if not (abs(state) <= floor)[free].any():
            break
    state = np.where(abs(state) <= floor, 0.0, state)
    if np.isnan(state).any() or (model.populations and state.min() < 0):
        return None
    # Nothing may flow into a population that has been set to zero.
    system = _restricted(model.reduced_system, tuple((abs(state) > floor).tolist()))
    inflows = (system.rates(state, model.parameter_values) / units)[abs(state) <= floor]
    return None if (abs(inflows) > 1e-13 * window.pace.rate).any() else state


def _rest_on(chart: Chart, state: Array, free: Mask, units: Array) -> Array:
    """The equilibrium near `state` with only the `free` variables moving, on the level set. NaN if none."""
    model, weights = chart.model, chart.weights()[:, free]
    system, values = _restricted(model.reduced_system, tuple(free.tolist())), model.parameter_values

    def equations(points: Array, _: object) -> tuple[Array, Array]:
        state[free] = points[0]
        rates, slopes = (
            system.rates(state, values)[free],
            system.jacobian_at(state, values)[np.ix_(free, free)],
        )
        return np.append(rates, chart.surplus(state))[None], np.vstack([slopes, weights])[None]

    if free.any():
        state[free] = newton(equations, state[None, free], units[free])[0]
    return state


@lru_cache(maxsize=256)
def _restricted(system: System, free: tuple[bool, ...]) -> System:
    """The rates on a face, as limits where a ratio of two absent species would be 0/0."""
    absent = frozenset(x for x, kept in zip(system.variables, free, strict=True) if not kept)
    rates = (on_face(rate, absent) for rate in system.rhs)
    rhs = tuple(sympy.nan if is_undefined(rate) else rate for rate in rates)
    return make_system(system.variables, system.parameters, rhs, system.populations)


def loop_ahead(window: Window) -> Loop | None:
    """The cycle that the orbit is converging to, or the closed orbit that it is on, if that is certain."""
    chart, points = window.survivors
    units = chart.units(points)
    size = float(np.linalg.norm(np.ptp(points[len(points) // 2 :], axis=0) / units))
    if size < 100 * NOISE or chart.dimension < 2:
        return None
    for period, miss in islice(_returns(chart, points, window.spacing, units, 2e-3 * min(size, 1.0)), 3):
        try:
            loop = Loop.through(chart, points[-1:], period).refined(units)[0]
            if miss < 100 * NOISE * size and (closed := _closed_already(loop, units, size)):
                return closed
            loop = polished(loop, reach=0.05 * size)
            margin = -loop.floquet.margins.max()
        except SolverError:
            continue
        distance = np.linalg.norm((loop.nodes[0] - points[-1]) / units)
        dropped = window.chart.live[~chart.live]
        if margin > UNIT_CIRCLE_MARGIN and (loop.invasion_rates[dropped] < 0).all():
            return (
                _shortest(loop, units, size) if distance < max(NOISE, 1e-2 * margin * min(size, 1)) else None
            )
    return None


def is_neutral(loop: Loop) -> bool:
    """Whether a closed orbit has neighbours that neither approach nor leave it, as around a centre."""
    return bool(abs(abs(loop.floquet.values[0]) - 1) < UNIT_CIRCLE_MARGIN)


def _closed_already(loop: Loop, units: Array, size: float) -> Loop | None:
    """`loop` with its period corrected, if it is one of a family, where Newton's method is singular."""
    if abs(abs(loop.floquet.values[0]) - 1) > 1e-3:
        return None
    for _ in range(3):
        gap, velocity = (loop.legs.ends[-1] - loop.nodes[0]) / units, loop.end_velocities[-1] / units
        period = loop.period - gap @ velocity / (velocity @ velocity)
        loop = Loop.through(loop.chart, loop.nodes[:1], period).refined(units)[0]
    return loop if np.linalg.norm(gap) < 0.1 * NOISE * size and is_neutral(loop) else None


def _returns(
    chart: Chart, points: Array, spacing: float, units: Array, near: float
) -> Iterator[tuple[float, float]]:
    """How long ago the orbit passed within `near` of its last point, and by how much it missed."""
    velocity = chart.velocity(points[-1:])[0] / units
    offsets = (points - points[-1]) / units
    heights = offsets @ velocity
    crossings = 1 + np.flatnonzero((heights[1:-2] < 0) & (heights[2:-1] >= 0))[::-1]
    chords = offsets[crossings + 1] - offsets[crossings]
    misses = np.linalg.norm(
        offsets[crossings] - chords * (heights[crossings] / (chords @ velocity))[:, None], axis=1
    )
    # The orbit strays from a chord by less than the second differences at its ends.
    bends = np.linalg.norm(np.diff(offsets, 2, axis=0), axis=1)
    slack = np.maximum(bends[crossings - 1], bends[crossings])
    sudden = slack > 0.3 * np.linalg.norm(chords, axis=1)
    close = misses < near + np.where(sudden, slack, slack / 4)
    for index, rounds in zip(crossings[close][:16], 1 + sudden[close], strict=False):
        point, step, ago = points[index], spacing, (len(points) - 1 - index) * spacing
        for _ in range(rounds):
            step /= 64
            fine = chart.path(point, step * np.arange(65))
            offset = (fine - points[-1]) / units
            height = offset @ velocity
            before = max(int(np.argmax(height >= 0)) - 1, 0)
            point, ago = fine[before], ago - before * step
        share = height[before] / (height[before] - height[before + 1])
        miss = float(np.linalg.norm(offset[before] + share * (offset[before + 1] - offset[before])))
        if miss < near:
            yield ago - share * step, miss


def _shortest(loop: Loop, units: Array, size: float) -> Loop:
    """`loop` once round, in case it traces a shorter cycle several times."""
    repeats = np.arange(32, 1, -1)
    points = loop.chart.path(loop.nodes[0], np.append(0.0, loop.period / repeats))[1:]
    closes = np.linalg.norm((points - loop.nodes[0]) / units, axis=1) < 1e-7 * size
    if not closes.any():
        return loop
    return polished(Loop.through(loop.chart, loop.nodes[:1], loop.period / repeats[closes.argmax()]))
