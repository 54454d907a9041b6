"""Many orbits of a model, on a grid of parameter values and starts."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trophic.errors import InputError
from trophic.model import arguments
from trophic.model.integrators.choice import check_tolerance, choose, for_span
from trophic.model.integrators.ensemble import Outcome, Task, run_points
from trophic.model.integrators.units import integration_units
from trophic.model.model import Model, Start, Table, not_settable
from trophic.model.parallel import IN_FLIGHT, map_chunks, usable_cores
from trophic.model.progress import Report, reporting
from trophic.model.spelling import plain
from trophic.model.system import Array

TOLERANCE = 1e-10
LARGEST_CHUNK = 1024
Points = tuple[Array, Array]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Orbits on a grid. `sweep["y"]` is one variable's final value.

    Every array has one leading axis for each of `axes`, and is NaN where `failed`.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    axes : mapping
        The values on each axis, by name.
    final, log_final : ndarray
        The state at the end, as `[..., variable]`, and its natural logarithm.
    failed : ndarray of bool
        The points with no solution up to the end. `simulate` there says why.
    maxima, minima : ndarray or None
        Extrema as `[..., variable, k]`, in order of time and padded with NaN. None unless they were asked
        for.
    """

    model: Model
    axes: Table[Array]
    final: Array
    log_final: Array
    failed: NDArray[np.bool_]
    maxima: Array | None
    minima: Array | None

    def __repr__(self) -> str:
        grid = " by ".join(f"{len(values)} values of {name}" for name, values in self.axes.items())
        failures = f", {self.failed.sum()} failed" if self.failed.any() else ""
        return f"<Sweep of {self.model.name!r} over {grid}{failures}>"

    def __getitem__(self, variable: str) -> Array:
        if not isinstance(variable, str):
            raise InputError(f"a sweep is indexed by a variable's name, not {variable!r}; see `final`")
        return self.final[..., self.model.index(variable)]


def sweep(
    model: Model,
    grid: Mapping[str, ArrayLike],
    t_end: float,
    *,
    start: Start | None = None,
    extrema: bool = False,
    discard: float = 0.0,
    keep: int = 64,
    tolerance: float = TOLERANCE,
    integrator: str | None = None,
    executor: Executor | None = None,
    progress: bool | Report | None = None,
) -> Sweep:
    """Integrate an orbit at every point of a grid of parameter values and starts.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    grid : mapping
        The values on each axis, under the name of a parameter, or of a variable whose start is varied.
    t_end : float
        The last time.
    start : sequence, mapping or Equilibrium, optional
        Every variable in order, or changes to the model's start by name.
    extrema : bool, default False
        Also find each variable's maxima and minima, where its rate changes sign.
    discard : float, default 0
        Ignore extrema before this time.
    keep : int, default 64
        Keep the last so many maxima, and minima, of each variable.
    tolerance : float, default 1e-10
        The error allowed in one step.
    integrator : {"heyoka", "scipy"}, optional
        As for `simulate`.
    executor : concurrent.futures.Executor, optional
        Spreads the work, as over a cluster. On processors of one kind the results are the same to the last
        bit.
    progress : bool or callable, optional
        Whether to show a bar, or a function of `(done, total)`. By default only a long sweep in a terminal
        has one.

    Returns
    -------
    Sweep
        With `final[..., variable]`, the extrema, and the points that `failed`.

    Notes
    -----
    Every point starts afresh. heyoka runs SIMD batches on all cores. Without it, DOP853 runs on NumPy arrays.
    Stiff points go to LSODA.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }
    ... initial = { x = 1 }''')
    >>> tr.sweep(model, {"K": [2, 5, 8]}, 50)["x"].round(6)
    array([2., 5., 8.])
    """
    axes = _axes(model, grid)
    t_end, discard = arguments.positive("t_end", t_end), arguments.finite("discard", discard)
    if not 0 <= discard < t_end:
        raise InputError(f"discard must be at least 0 and less than t_end = {t_end:g}, not {discard:g}")
    keep = arguments.count("keep", keep, 1) if extrema else 0
    tolerance, integrator = check_tolerance(tolerance), for_span(choose(integrator), t_end)
    state = _start(model, axes, start)
    shape, size = tuple(map(len, axes.values())), len(state)
    total = math.prod(shape)
    advice = "use a coarser grid" + (" or a smaller `keep`" if keep else "")
    arguments.check_memory(f"a grid of {total:,} points", total * (size * (17.0 + 16 * keep) + 1), advice)

    points = partial(_points, model, axes, state)
    (values,), (middle,) = points(np.array([total // 2]))
    units = integration_units(model, values, middle, t_end, tolerance, integrator)
    task = Task(model.system, t_end, discard, keep, tolerance, integrator, units)
    whole = _run(task, points, total, executor, progress)
    final, log_final = whole.final.reshape(*shape, size), whole.log_final.reshape(*shape, size)
    maxima, minima = whole.extrema.reshape(2, *shape, size, keep) if keep else (None, None)
    return Sweep(model, axes, final, log_final, np.isnan(final[..., 0]), maxima, minima)


def final_states(model: Model, starts: Array, t_end: float) -> Array:
    """Where each row of `starts` is at `t_end`, as in a sweep; NaN where the solution does not exist."""
    values, integrator = model.parameter_values, for_span(choose(None), t_end)
    units = integration_units(model, values, starts[len(starts) // 2], t_end, TOLERANCE, integrator)
    task = Task(model.system, t_end, 0.0, 0, TOLERANCE, integrator, units)
    return _run(task, lambda rows: (np.tile(values, (len(rows), 1)), starts[rows]), len(starts)).final


def _run(
    task: Task,
    points: Callable[[NDArray[np.intp]], Points],
    total: int,
    executor: Executor | None = None,
    progress: bool | Report | None = None,
) -> Outcome:
    """The outcome of all points, which are made a chunk at a time."""
    whole = Outcome.blank(total, len(task.system.variables), task.keep)
    firsts = range(0, total, _chunk_size(total, task.integrator))
    chunks = (points(np.arange(at, min(at + firsts.step, total))) for at in firsts)
    # Chunks that wait take memory, and only a cluster needs many.
    in_flight = IN_FLIGHT if executor else 16 * usable_cores()
    with (
        reporting(progress, "Sweeping") as report,
        _workers(task, executor, len(firsts)) as (work, pool),
        closing(map_chunks(work, chunks, pool, in_flight=in_flight)) as parts,
    ):
        for at, part in zip(firsts, parts, strict=True):
            rows = slice(at, at + len(part.final))
            whole.final[rows], whole.log_final[rows] = part.final, part.log_final
            whole.extrema[:, rows] = part.extrema
            report(rows.stop, total)
    return whole


def _axes(model: Model, grid: Mapping[str, ArrayLike]) -> Table[Array]:
    if not isinstance(grid, Mapping) or not grid:
        raise InputError('the grid must map one or more names to values, as in {"k": [0.1, 0.2]}')
    axes: dict[str, Array] = {}
    for key, given in grid.items():
        if (name := plain(str(key))) not in model.symbols:
            raise not_settable(model, "parameter or variable", str(key), model.symbols)
        if name in axes:
            raise InputError(f"the grid names {name} twice")
        axes[name] = arguments.series(f"the values of {name}", given)
    return Table(axes)


def _start(model: Model, axes: Table[Array], start: Start | None) -> Array:
    """The start, checked with the least value of each swept variable, which it need not have itself."""
    swept = {name: float(values.min()) for name, values in axes.items() if name in model.variables}
    if start is None:
        return model.state(swept or None)
    if not isinstance(start, Mapping):
        start = dict(zip(model.variables, model.state(start).tolist(), strict=True))
    return model.state({**start, **swept})


def _chunk_size(total: int, integrator: str) -> int:
    """Never a matter of the workers. NumPy needs long arrays; heyoka needs whole batches, and balance."""
    if integrator == "scipy":
        return math.ceil(total / math.ceil(total / LARGEST_CHUNK))
    return min(LARGEST_CHUNK, 16 * math.ceil(math.sqrt(total) / 10))


def _points(model: Model, axes: Table[Array], state: Array, indices: NDArray[np.intp]) -> Points:
    """The parameter values and the starts of the grid's points, counted in row-major order."""
    names = [symbol.name for symbol in (*model.system.parameters, *model.system.variables)]
    table = np.tile(np.concatenate([model.parameter_values, state]), (len(indices), 1))
    positions = np.unravel_index(indices, tuple(map(len, axes.values())))
    for (name, values), position in zip(axes.items(), positions, strict=True):
        table[:, names.index(name)] = values[position]
    return table[:, : -len(state)], table[:, -len(state) :]


@contextmanager
def _workers(
    task: Task, executor: Executor | None, chunks: int
) -> Iterator[tuple[Callable[[Points], Outcome], Executor | None]]:
    """The work on one chunk, and who does it: the caller's executor, threads of our own, or this thread."""
    cores = usable_cores()
    # Only heyoka lets go of the interpreter's lock.
    if executor is not None or task.integrator != "heyoka" or min(cores, chunks) == 1:
        yield partial(run_points, task), executor
        return
    stop = threading.Event()

    def check_stop() -> None:
        # Ctrl-C reaches the main thread alone.
        if stop.is_set():
            raise CancelledError

    with ThreadPoolExecutor(min(cores, chunks)) as pool:
        try:
            yield partial(run_points, task, check_stop=check_stop), pool
        finally:
            stop.set()
