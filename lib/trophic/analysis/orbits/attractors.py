"""What an orbit settles on."""

import re
from dataclasses import dataclass, field, replace
from itertools import compress
from numbers import Real

import numpy as np

from trophic.analysis.equilibria import Equilibrium, equilibrium_at
from trophic.analysis.orbits.charts import Chart
from trophic.analysis.orbits.convergence import equilibrium_ahead, is_neutral, loop_ahead
from trophic.analysis.orbits.cycles import Cycle, cycle_of
from trophic.analysis.orbits.exponents import Spectrum, at_rest, estimate, on_loop
from trophic.analysis.orbits.shooting import Loop
from trophic.analysis.orbits.transients import Window, windows
from trophic.analysis.totals import Total, totals
from trophic.errors import InputError, NoSubject, SolverError
from trophic.model.model import Model, Start
from trophic.model.system import Array
from trophic.model.wording import listing, number

# At effort 1, in units of the orbit's own time scale: how long it is followed, and how long QR runs.
LONGEST_TRANSIENT = 1e6
QR_WORK = 6e4
# At effort 1, the oscillations that pass before irregular motion counts as more than a transient.
TRANSIENT_TURNS = 2000
DEEP = np.log(1e-100)


@dataclass(frozen=True, eq=False)
class Attractor:
    """Where an orbit ends up.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    kind : {"equilibrium", "cycle", "chaos", "undecided"}
        The verdict, which is numerical evidence about one start.
    description : str
        The verdict in words.
    present : tuple of str
        The species that remain.
    time : float
        When the verdict fell.
    state : ndarray
        Where the orbit then was.
    equilibrium : Equilibrium or None
        The evidence for the kind "equilibrium".
    cycle : Cycle or None
        The evidence for the kind "cycle".
    spectrum : Spectrum or None
        The evidence for the kind "chaos".
    totals : tuple of Total
        What the equations conserve. The result is for that level set.
    """

    model: Model = field(repr=False)
    kind: str
    description: str
    present: tuple[str, ...]
    time: float = field(repr=False)
    state: Array = field(repr=False)
    equilibrium: Equilibrium | None = field(default=None, repr=False)
    cycle: Cycle | None = field(default=None, repr=False)
    spectrum: Spectrum | None = field(default=None, repr=False)
    totals: tuple[Total, ...] = field(default=(), repr=False)


def attractor(model: Model, start: Start | None = None, *, effort: float = 1.0) -> Attractor:
    """Find what an orbit settles on: an equilibrium, a cycle or chaos.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    start : sequence, mapping or Equilibrium, optional
        Every variable in order, or changes to the model's start by name.
    effort : float, default 1
        Scales how long an orbit is followed before giving up. About 0.03 suits a slider.

    Returns
    -------
    Attractor
        With its `kind`, a `description` and the evidence.

    Notes
    -----
    An equilibrium is confirmed by its eigenvalues, a cycle by shooting and its multipliers, and chaos by a
    Lyapunov exponent well above its error. Anything else, such as a centre, a torus or a blow-up, is
    "undecided".

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }
    ... initial = { x = 1, y = 1 }''')
    >>> tr.attractor(model, {"x": 2}).description
    'The orbit settles on the stable equilibrium (x, y) = (1, 1).'
    >>> tr.attractor(model.with_values(K=4)).kind
    'cycle'
    """
    state = model.state(start)
    found = _settle(model, state, effort)[0]
    conserved = found.cycle.totals if found.cycle else totals(model, state)
    words = f" The equations conserve {listing(map(str, conserved))}." if conserved else ""
    return replace(found, description=found.description + words, totals=conserved)


def limit_cycle(model: Model, start: Start | None = None, *, effort: float = 1.0) -> Cycle:
    """Find the periodic orbit that a start settles on. Unstable cycles come from `cycle_branch`.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    start : sequence, mapping or Equilibrium, optional
        Every variable in order, or changes to the model's start by name.
    effort : float, default 1
        Scales how long an orbit is followed before giving up. About 0.03 suits a slider.

    Returns
    -------
    Cycle
        With its period, Floquet multipliers and invasion rates.

    Raises
    ------
    NoSubject
        If the orbit settles on an equilibrium, or is one of a family of closed orbits.
    SolverError
        If it is chaotic or has not settled.

    Notes
    -----
    Multiple shooting with Newton's method and the variational equations (Kuznetsov, Elements of Applied
    Bifurcation Theory, chapter 10).

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 4, d = 0.5 }
    ... initial = { x = 1, y = 1 }''')
    >>> cycle = tr.limit_cycle(model)
    >>> round(float(cycle.period), 3), cycle.stable
    (18.436, True)
    """
    found, _, loop = _settle(model, model.state(start), effort)
    if found.cycle is not None:
        return found.cycle
    reason = found.description[0].lower() + found.description[1:-1]
    if found.kind == "equilibrium" or loop is not None:
        raise NoSubject(f"there is no limit cycle from this start: {reason}")
    raise SolverError(f"no limit cycle was found: {reason}")


@np.errstate(all="ignore")
def lyapunov_spectrum(model: Model, start: Start | None = None, *, effort: float = 1.0) -> Spectrum:
    """Find the Lyapunov exponents of what an orbit settles on.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    start : sequence, mapping or Equilibrium, optional
        Every variable in order, or changes to the model's start by name.
    effort : float, default 1
        Scales how long the orbit is followed. The error of a chaotic exponent halves at four times the
        effort.

    Returns
    -------
    Spectrum
        With descending `exponents` and their `error`. They are those of the model's own variables, so a
        species that dies out contributes its rate of decay.

    Raises
    ------
    SolverError
        If the exponents do not converge, as near a heteroclinic cycle.

    Notes
    -----
    The QR method of Benettin, Galgani, Giorgilli and Strelcyn (1980) runs once the transient is over. At an
    equilibrium the eigenvalues give sharp values instead, and on a cycle the multipliers.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }
    ... initial = { x = 2, y = 0.5 }''')
    >>> spectrum = tr.lyapunov_spectrum(model)
    >>> spectrum.exponents.round(6), spectrum.method
    (array([-0.5, -0.5]), 'eigenvalues')
    """
    found, window, loop = _settle(model, model.state(start), effort)
    if found.spectrum is not None:
        return found.spectrum
    if found.equilibrium is not None:
        return at_rest(found.equilibrium)
    if loop is not None and window is not None:
        return on_loop(loop, window.surviving_pace)
    if window is None or _is_heteroclinic(window):
        raise SolverError(f"the exponents do not converge. {found.description[:-1]}")
    return _by_qr(window, effort)


@np.errstate(all="ignore")
def _settle(model: Model, state: Array, effort: float) -> tuple[Attractor, Window | None, Loop | None]:
    if not (isinstance(effort, Real) and 0 < effort < np.inf):
        raise InputError(f"effort must be a positive number; got {effort!r}")
    if not model.rates(state).any():
        present = (state > 0) | (not model.populations)
        rest = equilibrium_at(model, tuple(compress(model.variables, present)), state[present])
        return _resting(rest, 0.0, state), None, None
    window, tried_qr = None, False
    try:
        for window in windows(model, state):
            if point := equilibrium_ahead(window) if window.chart.size else equilibrium_at(model, (), []):
                return _resting(point, window.time, window.states[-1]), window, None
            if loop := loop_ahead(window):
                return _circling(loop, window), window, loop
            exhausted = window.work > LONGEST_TRANSIENT * effort
            due = exhausted or (window.turns > TRANSIENT_TURNS * effort and not tried_qr)
            if due and window.turns > 30 and not _is_heteroclinic(window):
                tried_qr = True
                # A short trial spares the long run where the motion is merely slow to settle.
                trial = _by_qr(window, min(effort, 0.03))
                if trial.exponents[0] * trial.t[-1] > 4 and (spectrum := _by_qr(window, effort)).chaotic:
                    return _chaotic(spectrum, window), window, None
            if exhausted:
                break
    except SolverError as error:
        cause = re.sub("^The ", "the ", str(error).rstrip("."))
        words = f"The orbit cannot be followed to its end: {cause}."
        time, last = (window.time, window.states[-1]) if window else (0.0, state)
        present = (state > 0) | (not model.populations)
        return (
            Attractor(model, "undecided", words, tuple(compress(model.variables, present)), time, last),
            None,
            None,
        )
    assert window is not None
    return _unsettled(window), window, None


def _by_qr(window: Window, effort: float) -> Spectrum:
    (chart, points), pace = window.survivors, window.surviving_pace
    return estimate(chart, points[-1], max(QR_WORK * effort, 300) / pace.rate, pace)


def _is_heteroclinic(window: Window) -> bool:
    """Whether a population is astronomically rare, and yet grows at times."""
    logs = window.points[:, window.chart.logged]
    rebound = (logs - np.minimum.accumulate(logs)).max(axis=0)
    return bool(((logs.min(axis=0) < DEEP) & (rebound > -DEEP / 2)).any())


def _resting(rest: Equilibrium, time: float, state: Array) -> Attractor:
    model = rest.model
    # Rounding can leave a trace where the value is zero, except in a population, which is then absent.
    values = (
        rest.state if model.populations else np.where(abs(rest.state) < 1e-14 * model.units, 0.0, rest.state)
    )
    where = f"({', '.join(model.variables)}) = {number(values)}"
    if len(values) == 1:
        where = f"{model.variables[0]} = {number(values[0])}"
    if rest.stable:
        words = f"The orbit settles on the stable equilibrium {where}{_without(model, rest.present)}."
    elif rest.growth_rate > 0:
        invaders = [name for name, rate in rest.invasion_rates.items() if rate > 0]
        flaw = f"{listing(invaders)} could invade" if invaders else "nearby orbits leave"
        words = f"The orbit settles on the unstable equilibrium {where}, which {flaw}."
    else:
        words = f"The orbit comes to rest at {where}, whose stability the eigenvalues leave open."
    return Attractor(model, "equilibrium", words, rest.present, time, state, equilibrium=rest)


def _circling(loop: Loop, window: Window) -> Attractor:
    model, period = loop.chart.model, number(loop.period)
    if is_neutral(loop):
        words = f"The orbit is closed, with period {period}, but attracts no neighbours, as around a centre."
        return _on_face(window, "undecided", words)
    cycle = cycle_of(loop)
    if cycle.stable:
        words = f"The orbit settles on a stable cycle of period {period}{_without(model, cycle.present)}."
    else:
        invaders = listing(name for name, rate in cycle.invasion_rates.items() if rate >= 0)
        words = f"The orbit settles on a cycle of period {period}, which {invaders} could invade."
    return Attractor(model, "cycle", words, cycle.present, window.time, window.states[-1], cycle=cycle)


def _chaotic(spectrum: Spectrum, window: Window) -> Attractor:
    # More digits than the error allows would differ from one processor to the next.
    digits = max(1, int(np.log10(spectrum.exponents[0] / spectrum.error) - 0.3))
    exponent = number(spectrum.exponents[0], digits)
    words = f"The orbit is chaotic, with a largest Lyapunov exponent of about {exponent}."
    return replace(_on_face(window, "chaos", words), spectrum=spectrum)


def _unsettled(window: Window) -> Attractor:
    if _is_heteroclinic(window):
        words = (
            "The orbit does not settle: populations all but vanish and return, as near a heteroclinic cycle."
        )
        return _on_face(window, "undecided", words, window.chart)
    time = number(window.time, 1)
    words = f"By about t = {time} the orbit has reached no equilibrium or cycle, and shows no clear chaos."
    return _on_face(window, "undecided", words)


def _on_face(window: Window, kind: str, words: str, chart: Chart | None = None) -> Attractor:
    chart = chart or window.survivors[0]
    present = tuple(compress(chart.model.variables, ~chart.gone))
    return Attractor(chart.model, kind, words, present, window.time, window.states[-1])


def _without(model: Model, present: tuple[str, ...]) -> str:
    absent = [name for name in model.variables if name not in present]
    if not present:
        return ", with every species extinct"
    return f", without {listing(absent)}" if absent else ""
