"""Taylor's method by heyoka (Biscani and Izzo, 2021): one orbit, or one in each SIMD lane."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import heyoka as hy
import numpy as np
from numpy.typing import NDArray

from trophic.model.integrators.compiler import LANES, Unsupported, can_go_unpaced, compiled
from trophic.model.integrators.diagnostics import MOST_STEPS, Halt, crosses_pole, is_stiff
from trophic.model.integrators.extrema import Turns
from trophic.model.system import Array, System

# Compiled code runs this many steps at a time; in between, Ctrl-C is heard and progress is judged.
LEG = 20_000
# The first leg without the pacer. Each is twice the last, so little is lost if one turns out to need it.
UNPACED_STEPS = 500
# With fewer steps than this to go, even a stiff orbit is finished sooner here than by SciPy.
STIFF_STEPS_ALLOWED = 1e6

_ARRIVED = hy.taylor_outcome.time_limit
_NOT_FINITE = hy.taylor_outcome.err_nf_state


def orbit(system: System, values: Array, start: Array, times: Array, tolerance: float) -> Array | None:
    """The states at `times`, or None if the orbit is one for SciPy. Raises `Halt`."""
    pool = compiled(system, tolerance, False, False)
    try:
        integrator = pool.take()
    except Unsupported:
        return None
    try:
        parameters = integrator.pars
        parameters[:] = values[: len(parameters)]
        if pool.may_have_gaps:
            _place(integrator, 0.0, start)
            if _has_gaps(integrator, 0.0):
                return None
        states = _legs(integrator, system, values, start, times)
        return None if states is None or crosses_pole(system, values, start, states[-1]) else states
    finally:
        pool.give_back(integrator)


def _place(integrator: Any, time: float, state: Array) -> None:
    integrator.time = time
    entries = integrator.state
    entries[:-1], entries[-1] = state, 0.0


def _has_gaps(integrator: Any, no_step: Any) -> Any:
    """Whether a series (in each lane) skips the two terms by which heyoka chooses its step.

    The solution of x' = 1 - x^3 from 0 has only every third term, and would be taken in one stride.
    """
    integrator.step(no_step, write_tc=True)
    series = integrator.tc[:-1]
    if series[:, -1].all():
        return False
    return (series[:, 3:].any(axis=1) & ~series[:, -2:].any(axis=1)).any(axis=0)


def _legs(integrator: Any, system: System, values: Array, state: Array, times: Array) -> Array | None:
    _place(integrator, times[0], state)
    rows: list[Array] = []
    grid = times
    while True:
        outcome, _, _, steps, _, reached = integrator.propagate_grid(grid, max_steps=LEG)
        rows.append(reached[bool(rows) :, :-1])
        if outcome == _ARRIVED and np.isfinite(reached[-1]).all():
            return np.concatenate(rows) if len(rows) > 1 else np.ascontiguousarray(rows[0])
        if outcome in (_NOT_FINITE, _ARRIVED):
            if steps == 0 and grid is times:
                return None  # No series exists at the start, which does not mean that no solution does.
            # The last good state has been overwritten, so the leg is run again up to it.
            _place(integrator, grid[0], state)
            if steps > 1:
                integrator.propagate_until(grid[-1], max_steps=steps - 1)
            raise Halt(integrator.time, integrator.state[:-1].copy())
        time, state, step = integrator.time, integrator.state[:-1].copy(), integrator.last_h
        ahead = grid[len(reached) :]
        passed = np.count_nonzero((ahead - time) * step <= 0)
        rows += [integrator.update_d_output(t)[None, :-1].copy() for t in ahead[:passed]]
        if passed == len(ahead):
            return np.concatenate(rows)
        done, left = abs(time - grid[0]), abs(grid[-1] - time)
        if left * LEG > STIFF_STEPS_ALLOWED * done and is_stiff(system, values, state, step):
            return None
        if left * LEG > MOST_STEPS * done:
            raise Halt(time, state)
        grid = np.concatenate([[time], ahead[passed:]])
        _place(integrator, time, state)


def short_stretches(system: System, values: Array, states: Array, spans: Array, tolerance: float) -> Array:
    """Each row of `states` after its own span; NaN for those that need the care of a single orbit."""
    ends = np.full(states.shape, np.nan)
    pool = compiled(system, tolerance, True, False)
    try:
        integrator = pool.take()
    except Unsupported:
        return ends
    entries, parameters = integrator.state, integrator.pars
    parameters[:] = values[: len(parameters), None]
    for rows in _batches(len(states)):
        entries[:-1], entries[-1] = states[rows].T, 0.0
        integrator.set_time(0.0)
        if pool.may_have_gaps and np.any(_has_gaps(integrator, [0.0] * LANES)):
            continue
        until = spans[rows].tolist()
        integrator.propagate_until(until, max_steps=LEG)
        if integrator.time.tolist() == until and np.isfinite(entries).all():
            ends[rows] = entries[:-1].T
    pool.give_back(integrator)
    ends[crosses_pole(system, values, states.T, ends.T)] = np.nan
    return ends


@lru_cache(maxsize=64)
def _batches(count: int) -> NDArray[np.intp]:
    """The point in each lane of each batch. The last batch is filled with copies of the last point."""
    return np.minimum(np.arange(count + -count % LANES), count - 1).reshape(-1, LANES)


def advance(
    system: System,
    values: Array,
    states: Array,
    span: float,
    tolerance: float,
    turns: list[list[Turns]] | None = None,
    check_stop: Callable[[], None] = lambda: None,
) -> Array:
    """Each row of `states` after `span`; NaN for those that need the care of a single orbit.

    `check_stop` is called between legs, and may raise to stop the work.
    """
    pool = compiled(system, tolerance, True, turns is not None)
    try:
        integrator = pool.take()
    except Unsupported:
        return np.full_like(states, np.nan)
    unpaced_pool = compiled(system, tolerance, True, False, False)
    unpaced = unpaced_pool.take() if turns is None and can_go_unpaced(system) else None
    count, points = len(states), _batches(len(states))
    entries, parameters = integrator.state, integrator.pars
    starts = np.column_stack([states, np.zeros(count)])[points].transpose(0, 2, 1)
    settings = values[:, : len(parameters)][points].transpose(0, 2, 1)
    finals, zeros = np.empty_like(starts), [0.0] * LANES
    for batch, (start, setting) in enumerate(zip(starts, settings, strict=True)):
        time: Any = zeros, zeros
        if unpaced is not None:
            time, start = _run_unpaced(unpaced, setting, start, span, check_stop)
            if time is None:
                finals[batch] = start
                continue
        entries[:], parameters[:] = start, setting
        integrator.turns = [None] * LANES
        integrator.set_time(0.0)
        gaps = pool.may_have_gaps and _has_gaps(integrator, zeros)
        entries[:] = start
        integrator.set_dtime(*time)
        if turns is not None:
            integrator.turns = [*turns[batch * LANES : (batch + 1) * LANES], *[None] * LANES]
        lost = _run_lanes(integrator, system, values, points[batch], span, check_stop)
        finals[batch] = entries
        if lost is not False or gaps is not False:
            finals[batch][:, lost | gaps] = np.nan
    integrator.turns = None
    pool.give_back(integrator)
    if unpaced is not None:
        unpaced_pool.give_back(unpaced)
    ends = finals.transpose(0, 2, 1).reshape(points.size, -1)[:count, :-1]
    ends[crosses_pole(system, values.T, states.T, ends.T)] = np.nan
    return ends


def _run_unpaced(
    unpaced: Any, setting: Array, state: Array, span: float, check_stop: Callable[[], None]
) -> tuple[Any, Array]:
    """Run a batch without the cost of the pacer, for as long as that is safe and goes well.

    Returns the times and states from which to go on with it; the times are None if all lanes arrived.
    """
    entries = unpaced.state
    entries[:], unpaced.pars[:] = state, setting
    unpaced.set_time(0.0)
    time: Any = [[0.0] * LANES] * 2
    steps, leg = 0, UNPACED_STEPS
    while True:
        check_stop()
        unpaced.propagate_until(span, max_steps=leg)
        # Lists are read far sooner than heyoka's outcomes, and other threads wait meanwhile.
        reached = [part.tolist() for part in unpaced.dtime]
        *orbits, witness = entries.tolist()
        if any(witness) or not math.isfinite(sum(map(sum, orbits + reached))):
            return time, state
        if min(reached[0]) == span:
            return None, entries
        time, state = reached, entries.copy()
        steps, leg = steps + leg, min(2 * leg, LEG)
        if span * steps > STIFF_STEPS_ALLOWED * min(time[0]):
            return time, state


def _run_lanes(
    integrator: Any,
    system: System,
    values: Array,
    points: Any,
    span: float,
    check_stop: Callable[[], None],
) -> Any:
    """Take every lane to `span`, and say which were given up on the way: a mask, or False."""
    lost: Any = False
    before = integrator.time.copy()
    while True:
        check_stop()
        integrator.propagate_until(span, max_steps=LEG)
        results = integrator.propagate_res
        if all(result[0] == _ARRIVED for result in results):
            return lost
        entries = integrator.state
        high, low = (part.copy() for part in integrator.dtime)
        lost = np.zeros(LANES, dtype=bool) | lost
        broken = ~np.isfinite(entries).all(axis=0) | [result[0] == _NOT_FINITE for result in results]
        if not broken.any():
            done, left = high - before, span - high
            broken = left * LEG > MOST_STEPS * done
            for lane in np.flatnonzero((left * LEG > STIFF_STEPS_ALLOWED * done) & ~lost):
                step = integrator.last_h[lane]
                broken[lane] |= is_stiff(system, values[points[lane]], entries[:-1, lane], step)
            before, entries[-1] = high.copy(), 0.0
        lost |= broken
        if lost.all():
            return lost
        # One bad lane stops the whole batch, so each lost lane shadows a sound one from here on.
        sound = int(lost.argmin())
        for table in (entries, integrator.pars, high, low):
            table[..., lost] = table[..., [sound]]
        before = np.where(lost, before[sound], before)
        integrator.set_dtime(high, low)
        if integrator.with_events:
            for lane in np.flatnonzero(lost):
                integrator.turns[lane] = None
