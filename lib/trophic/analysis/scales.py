"""A start and a time span that suit a model, for a reader who has given neither."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from trophic.analysis.equilibria import Equilibrium, equilibria, equilibrium_at
from trophic.analysis.orbits import Attractor
from trophic.analysis.totals import conservation_laws
from trophic.errors import NoSubject, SolverError
from trophic.model.model import Model
from trophic.model.simulation import Run, simulate
from trophic.model.system import Array
from trophic.numerics.newton import newton, search_roots

# More oscillations than this merge into a band on the page.
MOST_TURNS = 40
# Faces double with each species, and past this many their number begins to tell.
FEW_VARIABLES = 5


def rough_equilibria(model: Model) -> Sequence[Equilibrium]:
    """Enough equilibria to tell the variables' sizes. With many faces, only the interior is searched."""
    if len(model.variables) <= FEW_VARIABLES:
        return equilibria(model)
    roots = search_roots(
        model.rates, model.jacobian, [model.populations] * len(model.variables), scale=model.units
    )
    return [equilibrium_at(model, model.variables, root) for root in roots]


def typical_sizes(model: Model, points: Sequence[Equilibrium]) -> Array:
    """Each variable's size at the fullest equilibrium; failing that at any other, or else its unit."""
    sizes = np.zeros(len(model.variables))
    for point in sorted(points, key=lambda p: (-np.count_nonzero(p.state), not p.stable)):
        sizes = np.where(sizes == 0, abs(point.state), sizes)
    return np.where(sizes == 0, model.units, sizes)


@np.errstate(all="ignore")
def typical_start(model: Model, points: Sequence[Equilibrium]) -> Array:
    """A start in round numbers, a little below `typical_sizes`, at which the rates exist and are not zero."""
    sizes = typical_sizes(model, points)
    # Unequal shares, because a start on the diagonal of a symmetric model would never leave it.
    tilt = 1 - 0.06 * np.arange(len(sizes))
    starts = [_rounded(sizes * tilt * share) for share in (0.8, 0.3, 1.7, 0.01, 30)]
    moving = (s for s in starts if np.isfinite(rates := model.rates(s)).all() and rates.any())
    return next(moving, starts[0])


def scattered_starts(model: Model, points: Sequence[Equilibrium], count: int) -> list[Array]:
    """Seeded starts in a Latin hypercube, from a twentieth of `typical_sizes` to two and a half times.

    Where totals are conserved, each is then moved to the level set of the model's start.
    """
    random = np.random.default_rng(0)
    shares = np.array([random.permutation(np.geomspace(0.05, 2.5, count)) for _ in model.variables]).T
    if not model.populations:
        shares *= np.array([random.permutation(np.resize([1, -1], count)) for _ in model.variables]).T
    starts = np.array([_rounded(start) for start in shares * typical_sizes(model, points)])
    if model.initial is None or not (laws := conservation_laws(model)).rows:
        return list(starts)
    weights = np.array(laws, dtype=float)

    def surplus(states: Array, _: object) -> tuple[Array, Array]:
        return (states - model.state()) @ weights.T, np.tile(weights, (len(states), 1, 1))

    levelled = newton(surplus, starts, abs(starts), model.populations, iterations=80)
    return [start for start in levelled if np.isfinite(start).all()]


def _rounded(state: Array) -> Array:
    return np.array([float(f"{value:.2g}") for value in state])


@np.errstate(all="ignore")
def time_span(model: Model, fate: Attractor | None) -> float:
    """A round span that shows the orbit's fate: its settling, some periods, or some Lyapunov times."""
    if fate and fate.cycle:
        return _round_up(np.clip(fate.time, 10 * fate.cycle.period, MOST_TURNS / 2 * fate.cycle.period))
    if fate and fate.spectrum:
        return _round_up(15 / fate.spectrum.exponents[0])
    rates = _rates(model, model.state())
    span = 50 / rates.min() if len(rates) else 100.0
    with suppress(NoSubject, SolverError):
        if fate and fate.equilibrium and fate.time:
            span = fate.time
            run = simulate(model, span, samples=4001)
            span = 1.5 * run.settling_time(fate.equilibrium) or span
            span = min(span, MOST_TURNS * 2 * np.pi / abs(fate.equilibrium.eigenvalues[:1].imag).sum())
        else:
            states = simulate(model, span / 4, samples=4001, tolerance=1e-8).states
            above = states > states.mean(axis=0)
            span = min(span, span / 4 * MOST_TURNS / 2 / (above[1:] & ~above[:-1]).sum(axis=0).max())
    return _round_up(span)


@np.errstate(all="ignore")
def _rates(model: Model, state: Array) -> Array:
    """The sizes of the Jacobian's eigenvalues, but for those that are zero."""
    jacobian = model.jacobian(state)
    rates = abs(np.linalg.eigvals(jacobian)) if np.isfinite(jacobian).all() else np.zeros(1)
    return rates[rates > 1e-12 * rates.max()]


def _round_up(span: float) -> float:
    power = math.floor(math.log10(span))
    return min(each for k in (1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15) if (each := float(f"{k}e{power}")) >= span)


def longest_run(model: Model, t_end: float) -> tuple[Run, SolverError | None]:
    """The orbit to `t_end`; or, with the reason, to within about 2% of where it ceases to exist."""
    try:
        return simulate(model, t_end), None
    except SolverError as error:
        obstacle = error
    reached, failed = 0.0, t_end
    for _ in range(24):
        trial = math.sqrt(reached * failed) if reached else failed / 16
        try:
            simulate(model, trial, samples=2)
            reached = trial
        except SolverError:
            failed = trial
        if reached > 0.99 * failed:
            break
    if not reached:
        raise obstacle
    return simulate(model, 0.99 * reached), obstacle
