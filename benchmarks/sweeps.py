"""`tr.sweep` beside SciPy's loops and a bare heyoka batch. Each contender imports only what it needs."""

import copy
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

import problems
from report import Row, both, cores
from timing import Mismatch, cold, seconds, warm

Array = NDArray[np.float64]
Solver = Callable[[Array, float, float], Array]

POINTS, T_END, ERROR = 1024, 1000.0, 1e-6
VALUES = np.linspace(0, 0.9, POINTS)
SAMPLE = slice(32, None, 64)
TOLERANCES = [10.0**-digits for digits in range(4, 14)]
START = list(problems.numbers("intraguild", "initial").values())


def with_trophic(values: Array, t_end: float, tolerance: float) -> Array:
    import trophic as tr

    return tr.sweep(
        problems.loaded("intraguild"), {"k": values}, t_end, tolerance=tolerance, progress=False
    ).final


def with_solve_ivp(values: Array, t_end: float, tolerance: float) -> Array:
    from scipy.integrate import solve_ivp

    rates = problems.intraguild()
    options = {"method": "DOP853", "rtol": tolerance, "atol": tolerance / 100}
    runs = (
        solve_ivp(lambda _, s, k=k: rates(*s.tolist(), k), (0, t_end), START, **options)
        for k in values.tolist()
    )
    return np.array([run.y[:, -1] for run in runs])


def with_odeint(values: Array, t_end: float, tolerance: float) -> Array:
    from scipy.integrate import odeint

    rates = problems.intraguild()
    options = {"rtol": tolerance, "atol": tolerance / 100, "mxstep": 10**7}
    runs = (
        odeint(lambda s, _, k=k: rates(*s.tolist(), k), START, (0, t_end), **options) for k in values.tolist()
    )
    return np.array([run[-1] for run in runs])


@cache
def _batches(tolerance: float) -> list[Any]:
    """One compiled integrator for each core. Every parameter but k is a constant in the code."""
    import heyoka as hy

    state = hy.make_vars("x", "y", "z")
    equations = list(zip(state, problems.intraguild()(*state, hy.par[0]), strict=True))
    first = hy.taylor_adaptive_batch(equations, np.zeros((3, hy.recommended_simd_size())), tol=tolerance)
    return [copy.copy(first) for _ in range(cores())]


def with_heyoka(values: Array, t_end: float, tolerance: float) -> Array:
    integrators = _batches(tolerance)
    lanes = integrators[0].batch_size
    batches = np.pad(values, (0, -len(values) % lanes), "edge").reshape(-1, lanes)
    finals, start = np.empty((len(batches), lanes, 3)), np.array(START)[:, None]

    def run(core: int) -> None:
        integrator = integrators[core]
        for batch in range(core, len(batches), len(integrators)):
            integrator.set_time(0.0)
            integrator.state[:], integrator.pars[0] = start, batches[batch]
            integrator.propagate_until(t_end)
            finals[batch] = integrator.state.T

    with ThreadPoolExecutor(len(integrators)) as pool:
        list(pool.map(run, range(len(integrators))))
    return finals.reshape(-1, 3)[: len(values)]


def once(solver: str, tolerance: float, count: int = POINTS) -> None:
    globals()[solver](VALUES[:count], T_END, tolerance)


def loosest(solver: Solver, values: Array, reference: Array, t_end: float = T_END) -> tuple[float, float]:
    """The loosest tolerance at which `solver` meets ERROR at all `values`, and its error there."""
    worst = slice(1)
    for tolerance in TOLERANCES:
        # Most tolerances can be ruled out by the one point that was worst so far.
        if not abs(solver(values[worst], t_end, tolerance) - reference[worst]).max() <= ERROR:
            continue
        errors = abs(solver(values, t_end, tolerance) - reference).max(axis=1)
        if errors.max() <= ERROR:
            return tolerance, float(errors.max())
        worst = slice(errors.argmax(), errors.argmax() + 1)
    raise Mismatch(f"{solver.__name__} meets an error of {ERROR:g} at no tolerance")


def _accuracy(tolerance: float, error: float) -> str:
    return f"error {error:.1e} at tolerance {tolerance:.0e}".replace("e-0", "e-")


def measure() -> Iterator[Row]:
    if not find_spec("heyoka"):
        yield Row("`tr.sweep`", notes="skipped: heyoka is not installed")
        return
    reference = with_heyoka(VALUES, T_END, 1e-16)
    if not (gap := abs(with_trophic(VALUES, T_END, 1e-15) - reference).max()) < ERROR / 100:
        raise Mismatch(f"the two tight references differ by {gap:.1e}")
    our, bare = loosest(with_trophic, VALUES, reference), loosest(with_heyoka, VALUES, reference)
    our_time, bare_time = warm(
        partial(with_trophic, VALUES, T_END, our[0]), partial(with_heyoka, VALUES, T_END, bare[0])
    )
    yield (ours := Row("`tr.sweep`", cold(once, "with_trophic", our[0]), our_time, notes=_accuracy(*our)))
    times = cold(once, "with_heyoka", bare[0]), bare_time
    met = our_time <= 1.1 * bare_time
    yield Row("Bare heyoka batch", *times, both(ours, *times), "within 1.1×", met, _accuracy(*bare))

    sample = VALUES[SAMPLE]
    for title, solver, factor in (
        ("`solve_ivp` loop", with_solve_ivp, 1000),
        ("`odeint` loop", with_odeint, 0),
    ):
        found = loosest(solver, sample, reference[SAMPLE])
        whole = seconds(partial(solver, sample, T_END, found[0])) * POINTS / len(sample)
        times = cold(once, solver.__name__, found[0], 0) + whole, whole
        target, verdict = (f"{factor:,}× faster", whole >= factor * our_time) if factor else ("", None)
        notes = f"scaled up from {len(sample)} values; {_accuracy(*found)}"
        yield Row(title, *times, both(ours, *times), target, verdict, notes)
