"""Lyapunov exponents by repeated QR factorisation (Benettin, Galgani, Giorgilli and Strelcyn, 1980)."""

from dataclasses import dataclass, field, replace

import numpy as np

from trophic.analysis.equilibria import Equilibrium, face_through
from trophic.analysis.orbits.charts import Chart
from trophic.analysis.orbits.shooting import Loop
from trophic.analysis.orbits.transients import Pace, local_modes
from trophic.analysis.totals import Total
from trophic.errors import SolverError
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.numerics.matrices import submatrix

BLOCKS = 10
# Between factorisations, the fastest and the slowest direction may drift apart by about this many e-folds.
SPREAD = 12.0


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The Lyapunov exponents of an orbit.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    exponents : ndarray
        In descending order.
    error : float
        An estimate of their error.
    chaotic : bool
        Whether the largest is well above its error, too large for mere shear, and lasting.
    divergence : float
        The mean trace of the Jacobian. It is computed apart, and the exponents should sum to it.
    method : {"eigenvalues", "multipliers", "QR"}
        At an equilibrium, on a closed orbit, and anywhere else.
    t, running : ndarray
        Times after the transient, and the QR estimates at each.
    totals : tuple of Total
        What the equations conserve. The exponents are those within that level set, one fewer for each.
    """

    model: Model = field(repr=False)
    exponents: Array
    error: float
    divergence: float
    method: str
    t: Array = field(repr=False)
    running: Array = field(repr=False)
    totals: tuple[Total, ...] = field(default=(), repr=False)

    @property
    def chaotic(self) -> bool:
        """Whether the largest exponent is well above its error, too large for mere shear, and lasting."""
        largest, late = self.exponents[0], int(np.searchsorted(self.t, 0.85 * self.t[-1])) - 1
        # Stretching that has stopped by the end of the run was a transient.
        lately = np.diff((self.running[:, 0] * self.t)[[late, -1]]) / (self.t[-1] - self.t[late])
        clear = largest > 3 * self.error and largest * self.t[-1] > 40 and lately[0] > largest / 4
        return bool(self.method == "QR" and clear)


def _stretching(
    chart: Chart, point: Array, duration: float, pace: Pace, frame: Array | None = None
) -> tuple[Array, Array, Array]:
    """Carry an orthonormal frame along the orbit, whose motions have about the given `pace`.

    Returns the times, the frame at the end, and the logarithmic growth up to each time: of each axis of the
    frame, then of each fast mode, then of each absent species, and last of volume within the face.
    """
    units, points, (rate, fast) = chart.units(point[None]), point[None], pace
    if frame is None:
        normals, held = chart.normals(points)[0] * units, chart.size - chart.dimension
        frame = np.linalg.qr(np.column_stack([normals.T, _generic_frame(chart.size)])).Q
        frame = frame[:, held : chart.size - fast]
    rescale, longest = units / units[:, None], duration / min(20 * BLOCKS, max(1.0, duration * rate))
    times, growth, interval = (
        [0.0],
        [np.zeros(chart.dimension + len(chart.absent) + 1)],
        min(1 / rate, longest),
    )
    while (step := min(interval, duration - times[-1])) > 1e-12 * duration:
        leg = chart.legs(points, [step])
        turned, triangle = np.linalg.qr(leg.derivatives[0] * rescale @ frame)
        logs = np.log(np.maximum(abs(triangle.diagonal()), 1e-300))
        spread = max(logs.max(), 0.0) - min(logs.min(), 0.0)
        interval = min(longest, step * SPREAD / max(spread, SPREAD / 1.5))
        if spread < 1.5 * SPREAD:
            points, frame = leg.ends, turned
            times.append(times[-1] + step)
            if fast:
                # No frame can follow these. The eigenvalues share out what Liouville's formula leaves over.
                shares = local_modes(chart, chart.decode(points))[0, :fast].real
                logs = np.append(logs, (leg.volume_growth[0] - logs.sum()) * shares[::-1] / shares.sum())
            growth.append(np.concatenate([logs, leg.absent_growth[0], leg.volume_growth]))
        elif interval * rate < 1e-9:
            raise SolverError("disturbances of this orbit change too fast to follow")
    return np.array(times), frame, np.cumsum(growth, axis=0)


def estimate(chart: Chart, point: Array, duration: float, pace: Pace) -> Spectrum:
    """The exponents over `duration`. The first tenth only aligns the frame, and is left out of the averages.

    On a face the Jacobian is block triangular, so the exponents are those within the face, which logarithms
    leave unchanged, together with the absent species' mean growth rates.
    """
    pace = pace._replace(rate=max(pace.rate, 2 * BLOCKS / duration))
    times, _, growth = _stretching(chart, point, duration, pace)
    first = int(np.searchsorted(times, duration / 10))
    if first >= len(times) - 1:
        raise SolverError("the orbit has no time scale on which to measure its exponents")
    times, growth = times[first:] - times[first], growth[first:] - growth[first]
    means = growth[-1] / times[-1]
    exponents, divergence = means[:-1], float(means[chart.dimension :].sum())
    # Overlapping batch means (Meketon and Schmeiser, 1984) give the standard error of a time average.
    slow = np.delete(np.arange(len(exponents)), np.arange(chart.dimension - pace.fast, chart.dimension))
    wander, batch = (growth - times[:, None] * means)[:, slow], max(1, len(times) // BLOCKS)
    variance = ((wander[batch:] - wander[:-batch]) ** 2).mean(axis=0).max() * BLOCKS**2 / (BLOCKS - 1)
    error = 2.5 * np.sqrt(variance) / times[-1]
    # Shear stretches in proportion to time, which passes for an exponent of this size.
    error = max(error, np.log1p(pace.rate * times[-1]) / times[-1], abs(exponents.sum() - divergence))
    order, kept = np.argsort(-exponents), np.unique(np.geomspace(1, len(times) - 1, 600).round().astype(int))
    running = growth[kept][:, order] / times[kept, None]
    return Spectrum(
        chart.model, exponents[order], float(error), divergence, "QR", times[kept], running, chart.totals
    )


def on_loop(loop: Loop, pace: Pace) -> Spectrum:
    """The exponents of a closed orbit, from its multipliers."""
    chart, period, trivial, within = loop.chart, loop.period, loop.floquet.trivial, loop.floquet.values
    resolved = abs(within) > (1e-5 if chart.dimension > 2 else 1e-300)
    exponents = np.append(0.0, np.log(abs(within[resolved])) / period)
    error = max(abs(trivial - 1), 1e-8) / period
    if not resolved.all():
        # Tiny multipliers drown in rounding, but one turn of an aligned frame measures them.
        frame, turns = None, []
        for _ in range(4):
            _, frame, growth = _stretching(chart, loop.nodes[0], period, pace, frame)
            turns.append(growth[-1, len(exponents) : chart.dimension] / period)
        change = abs(turns[-1] - turns[-2])[: max(0, len(turns[-1]) - pace.fast)]
        exponents, error = np.append(exponents, turns[-1]), change.max(initial=error)
    exponents = np.sort(np.append(exponents, loop.invasion_rates))[::-1]
    divergence = float(loop.legs.volume_growth.sum() / period + loop.invasion_rates.sum())
    # These only draw the running estimates, which are costly where the system is stiff.
    periods = 3 if pace.fast else np.clip(3000 / (pace.rate * period), 3, 300)
    return replace(
        estimate(chart, loop.nodes[0], period * periods, pace),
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
    face = face_through(rest.model, rest.present, rest.state, level_set=bool(rest.totals))
    u = rest.state[list(face.present)]
    jacobian = submatrix(face.jacobian(u) * face.sizes(u) / face.sizes(u)[:, None], face.dynamic)
    size = float(abs(rest.eigenvalues).max(initial=0)) or 1.0
    t = np.arange(1, 601) * 4 / size
    step, frame, logs = expm(jacobian * t[0]), _generic_frame(len(real)), []
    for _ in t:
        frame, triangle = np.linalg.qr(step @ frame)
        logs.append(np.log(abs(triangle.diagonal())))
    divergence = float(jacobian.trace())
    error = max(1e-12 * size, abs(real.sum() - divergence))
    running = np.cumsum(logs, axis=0) / t[:, None]
    return Spectrum(rest.model, real, float(error), divergence, "eigenvalues", t, running, rest.totals)


def _generic_frame(size: int) -> Array:
    # A coordinate axis may lie in an invariant subspace, and would never turn to the fastest direction.
    return np.linalg.qr(np.random.default_rng(0).normal(size=(size, size))).Q
