"""Lyapunov exponents by repeated QR factorisation (Benettin, Galgani, Giorgilli and Strelcyn, 1980)."""

from dataclasses import dataclass, field, replace

import numpy as np

from trophic.analysis.equilibria import Equilibrium
from trophic.analysis.orbits.charts import Chart
from trophic.analysis.orbits.shooting import Loop
from trophic.errors import SolverError
from trophic.model.model import Model
from trophic.model.system import Array

BLOCKS = 10
# Between factorisations, the fastest and the slowest direction may drift apart by about this many e-folds.
SPREAD = 12.0


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Lyapunov exponents in descending order, each good to about `error`.

    `method` is "eigenvalues" at an equilibrium, "multipliers" on a cycle, and "QR" otherwise. `running` holds
    the QR estimates at the times `t` after the transient. The exponents should sum to `divergence`, the mean
    trace of the Jacobian, which is computed apart from them.
    """

    model: Model = field(repr=False)
    exponents: Array
    error: float
    divergence: float
    method: str
    t: Array = field(repr=False)
    running: Array = field(repr=False)

    @property
    def chaotic(self) -> bool:
        """Whether the largest exponent is well above its error, too large for mere shear, and lasting."""
        largest, late = self.exponents[0], int(np.searchsorted(self.t, 0.85 * self.t[-1])) - 1
        # Stretching that has stopped by the end of the run was a transient.
        lately = np.diff((self.running[:, 0] * self.t)[[late, -1]]) / (self.t[-1] - self.t[late])
        clear = largest > 3 * self.error and largest * self.t[-1] > 40 and lately[0] > largest / 4
        return bool(self.method == "QR" and clear)


def _stretching(
    chart: Chart, point: Array, duration: float, rate: float, frame: Array | None = None
) -> tuple[Array, Array, Array]:
    """Carry an orthonormal frame along the orbit, whose fastest motions have about the given `rate`.

    Returns the times, the frame at the end, and the logarithmic growth up to each time: of each axis of the
    frame, then of each absent species, and last of volume within the face.
    """
    frame = _generic_frame(chart.size) if frame is None else frame
    units, points = chart.units(point[None]), point[None]
    rescale, longest = units / units[:, None], duration / min(20 * BLOCKS, max(1.0, duration * rate))
    times, growth, interval = [0.0], [np.zeros(len(chart.live) + 1)], min(1 / rate, longest)
    while (step := min(interval, duration - times[-1])) > 1e-12 * duration:
        leg = chart.legs(points, [step])
        turned, triangle = np.linalg.qr(leg.derivatives[0] * rescale @ frame)
        logs = np.log(np.maximum(abs(triangle.diagonal()), 1e-300))
        spread = max(logs.max(), 0.0) - min(logs.min(), 0.0)
        interval = min(longest, step * SPREAD / max(spread, SPREAD / 1.5))
        if spread < 1.5 * SPREAD:
            points, frame = leg.ends, turned
            times.append(times[-1] + step)
            growth.append(np.concatenate([logs, leg.absent_growth[0], leg.volume_growth]))
        elif interval * rate < 1e-9:
            raise SolverError("disturbances of this orbit change too fast to follow")
    return np.array(times), frame, np.cumsum(growth, axis=0)


def estimate(chart: Chart, point: Array, duration: float, rate: float) -> Spectrum:
    """The exponents over `duration`. The first tenth only aligns the frame, and is left out of the averages.

    On a face the Jacobian is block triangular, so the exponents are those within the face, which logarithms
    leave unchanged, together with the absent species' mean growth rates.
    """
    times, _, growth = _stretching(chart, point, duration, rate)
    first = int(np.searchsorted(times, duration / 10))
    if first >= len(times) - 1:
        raise SolverError("the orbit has no time scale on which to measure its exponents")
    times, growth = times[first:] - times[first], growth[first:] - growth[first]
    means = growth[-1] / times[-1]
    exponents, divergence = means[:-1], float(means[chart.size :].sum())
    # Overlapping batch means (Meketon and Schmeiser, 1984) give the standard error of a time average.
    wander, batch = (growth - times[:, None] * means)[:, :-1], max(1, len(times) // BLOCKS)
    variance = ((wander[batch:] - wander[:-batch]) ** 2).mean(axis=0).max() * BLOCKS**2 / (BLOCKS - 1)
    error = 2.5 * np.sqrt(variance) / times[-1]
    # Shear stretches in proportion to time, which passes for an exponent of this size.
    error = max(error, np.log1p(rate * times[-1]) / times[-1], abs(exponents.sum() - divergence))
    order, kept = np.argsort(-exponents), np.unique(np.geomspace(1, len(times) - 1, 600).round().astype(int))
    running = growth[kept][:, order] / times[kept, None]
    return Spectrum(chart.model, exponents[order], float(error), divergence, "QR", times[kept], running)


def on_loop(loop: Loop, rate: float) -> Spectrum:
    """The exponents of a closed orbit, from its multipliers."""
    chart, period, (trivial, within) = loop.chart, loop.period, loop.floquet
    resolved = abs(within) > 1e-5
    exponents = np.append(0.0, np.log(abs(within[resolved])) / period)
    error = max(abs(trivial - 1), 1e-8) / period
    if not resolved.all():
        # Tiny multipliers drown in rounding, but one turn of an aligned frame measures them.
        frame, turns = None, []
        for _ in range(4):
            _, frame, growth = _stretching(chart, loop.nodes[0], period, rate, frame)
            turns.append(growth[-1, len(exponents) : chart.size] / period)
        exponents, error = np.append(exponents, turns[-1]), max(error, abs(turns[-1] - turns[-2]).max())
    exponents = np.sort(np.append(exponents, loop.invasion_rates))[::-1]
    divergence = float(loop.legs.volume_growth.sum() / period + loop.invasion_rates.sum())
    return replace(
        estimate(chart, loop.nodes[0], period * np.clip(3000 / (rate * period), 3, 300), rate),
        exponents=exponents,
        error=float(max(error, abs(exponents.sum() - divergence))),
        divergence=divergence,
        method="multipliers",
    )


def at_rest(rest: Equilibrium) -> Spectrum:
    """The exponents of an equilibrium, from its eigenvalues."""
    from scipy.linalg import expm

    if np.isnan(real := rest.eigenvalues.real).any():
        raise SolverError("the orbit ends where the equations have no derivative, so it has no exponents")
    jacobian, size = rest.model.jacobian(rest.state), float(abs(rest.eigenvalues).max()) or 1.0
    t = np.arange(1, 601) * 4 / size
    step, frame, logs = expm(jacobian * t[0]), _generic_frame(len(real)), []
    for _ in t:
        frame, triangle = np.linalg.qr(step @ frame)
        logs.append(np.log(abs(triangle.diagonal())))
    divergence = float(jacobian.trace())
    error = max(1e-12 * size, abs(real.sum() - divergence))
    running = np.cumsum(logs, axis=0) / t[:, None]
    return Spectrum(rest.model, real, float(error), divergence, "eigenvalues", t, running)


def _generic_frame(size: int) -> Array:
    # A coordinate axis may lie in an invariant subspace, and would never turn to the fastest direction.
    return np.linalg.qr(np.random.default_rng(0).normal(size=(size, size))).Q
