"""Many orbits of a model, on a grid of parameter values and starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trophic.errors import SolverError
from trophic.model.model import Model, Start, Table
from trophic.model.simulation import simulate
from trophic.model.system import Array


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Results on a grid, with one leading axis for each of `axes`."""

    model: Model
    axes: Table[Array]
    final: Array
    log_final: Array
    failed: NDArray[np.bool_]
    maxima: Array | None
    minima: Array | None


def sweep(
    model: Model,
    grid: Mapping[str, ArrayLike],
    t_end: float,
    *,
    start: Start | None = None,
    extrema: bool = False,
    discard: float = 0.0,
    keep: int = 64,
    **options: Any,
) -> Sweep:
    """Integrate `model` to `t_end` at every point of `grid`."""
    axes = Table((name, np.asarray(values, dtype=float)) for name, values in grid.items())
    shape, n = tuple(map(len, axes.values())), len(model.variables)
    final, logs = np.full((2, *shape, n), np.nan)
    maxima, minima = np.full((2, *shape, n, keep * extrema), np.nan)
    times = np.linspace(discard, t_end, 20001) if extrema else [t_end]
    for at in np.ndindex(shape):
        point = {name: float(axes[name][i]) for name, i in zip(axes, at, strict=True)}
        varied = model.with_values({k: v for k, v in point.items() if k not in model.variables})
        state = dict(zip(model.variables, model.state(start), strict=True))
        try:
            run = simulate(varied, t_end, [point.get(k, v) for k, v in state.items()], times=times)
        except SolverError:
            continue
        final[at], logs[at] = run.final, run.log_states[-1]
        for i in range(n * extrema):
            for sign, found in ((1, maxima), (-1, minima)):
                x = sign * run.states[:, i]
                peaks = sign * x[1:-1][(x[1:-1] > x[:-2] + 1e-11) & (x[1:-1] >= x[2:])][-keep:]
                found[at][i, : len(peaks)] = peaks
    return Sweep(
        model, axes, final, logs, np.isnan(final).any(-1), *((maxima, minima) if extrema else (None, None))
    )
