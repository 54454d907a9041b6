"""Pictures of global stability: a Lyapunov function along orbits, and the verdicts along a parameter."""

from collections.abc import Iterable, Mapping

import numpy as np
import sympy
from matplotlib import colormaps

from trophic.analysis.equilibria import Equilibrium
from trophic.analysis.persistence.attraction import GlobalStability
from trophic.analysis.persistence.certificate import Certificate
from trophic.analysis.persistence.scan import OUTCOMES, StabilityScan
from trophic.analysis.proof.notation import Where
from trophic.errors import InputError, NoSubject
from trophic.model import arguments
from trophic.model.model import Start
from trophic.model.simulation import simulate
from trophic.model.system import Array
from trophic.model.wording import listing, number
from trophic.numerics import Mask
from trophic.presentation.explore.hypotheses import Hypotheses, HypothesisLike
from trophic.presentation.plot import style
from trophic.presentation.plot.style import Figure

ORBITS = 6
# The picture ends where V has fallen to this share of its range, well above the integrator's error.
FLOOR = 1e-7
ROWS: dict[str, tuple[str, style.Look]] = {
    "global": ("globally stable (proved)", {"color": "#0072B2", "marker": "o"}),
    "local": ("locally stable; globally undecided", {"color": "#0072B2", "marker": "o", "fillstyle": "left"}),
    "rival": ("locally stable, not globally", {"color": "#D55E00", "marker": "D"}),
    "unstable": ("not stable", {"color": "#D55E00", "marker": "o", "fillstyle": "none"}),
    "boundary": ("a species dies out (proved)", {"color": style.INK, "marker": "v"}),
    "absent": ("no coexistence", {"color": style.MUTED, "marker": "v", "fillstyle": "none"}),
}


@style.styled
def lyapunov_function(
    result: GlobalStability, starts: Iterable[Start] | None = None, *, t_end: float | None = None
) -> Figure:
    """Draw some orbits' distance from the equilibrium, which may rise, beside V, which only falls.

    Parameters
    ----------
    result : GlobalStability
        From `proof.global_stability`.
    starts : iterable of starts, optional
        Six round the equilibrium, by default.
    t_end : float, optional
        By default, the time in which the slowest disturbance shrinks 400-fold.

    Returns
    -------
    Figure
        A matplotlib figure with `alt` text.

    Raises
    ------
    NoSubject
        If the result has no Lyapunov function.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> figure = tr.plot.lyapunov_function(tr.proof.global_stability(model))
    """
    if not isinstance(result, GlobalStability):
        raise InputError("a result of proof.global_stability is needed")
    if (function := result.function) is None or (target := result.equilibrium) is None:
        raise NoSubject("no Lyapunov function was found at these parameters")
    model, certificate = target.model, None if result.weights else result.certificate
    sizes = np.where(target.state > 0, target.state, model.units) if model.populations else model.units
    states = _spread(target, sizes, certificate) if starts is None else [model.state(s) for s in starts]
    if not len(states) or (model.populations and np.min(states) <= 0):
        raise InputError("at least one start is needed, and every species must be present in each")
    span = -6 / target.growth_rate if t_end is None else arguments.positive("t_end", t_end)
    value = sympy.lambdify([model.system.variables], function, dummify=True)
    figure, (left, right) = style.new_figure(1, 2, height=3.1, sharex=True)
    for state, colour in zip(states, _shades(len(states)), strict=True):
        run = simulate(model, span, start=state)
        with np.errstate(all="ignore"):
            heights = value(run.states.T) - value(target.state)
        # A proof covers the absorbing set, so an orbit is drawn from its last entry.
        shown = np.logical_and.accumulate(_inside(certificate, run.states)[::-1])[::-1]
        shown &= heights > FLOOR * np.nanmax(heights[np.isfinite(heights)])
        left.plot(run.t, np.linalg.norm((run.states - target.state) / sizes, axis=1), color=colour, lw=1)
        right.plot(run.t[shown], heights[shown], color=colour, lw=1.2)
    left.set(xlabel="time $t$", ylabel="relative distance from equilibrium", yscale="log", xlim=(0, span))
    right.set(xlabel="time $t$", ylabel="$V$ above its equilibrium value", yscale="log")
    figure.alt = (
        f"Two panels against time, for {len(states)} orbits that tend to {number(target.state)}: their "
        "distance from it, and the Lyapunov function, which falls along each."
    )
    return figure


def _shades(count: int) -> Array:
    return colormaps["viridis"](np.linspace(0, 0.85, count))


def _spread(target: Equilibrium, sizes: Array, certificate: Certificate | None) -> Array:
    """Seeded starts, within the absorbing set if enough of them are."""
    steps = np.random.default_rng(0).uniform(-2.5, 1, (400, len(sizes)))
    if not target.model.populations:
        return (target.state + sizes * (steps + 0.75))[:ORBITS]
    states = sizes * np.exp(steps)
    return states[np.argsort(~_inside(certificate, states), kind="stable")[:ORBITS]]


@np.errstate(all="ignore")
def _inside(certificate: Certificate | None, states: Array) -> Mask:
    inside = np.ones(len(states), dtype=bool)
    for bound in certificate.bounds if certificate else ():
        members = bound.quantity.members
        scaled = (states / np.array(certificate and certificate.scale, dtype=float))[:, members]
        weights = np.array(bound.quantity.weights, dtype=float)[members]
        inside &= scaled**bound.quantity.power @ weights <= float(bound.limit)
    return inside


@style.styled
def stability_scan(
    scan: StabilityScan,
    conditions: Mapping[str, "HypothesisLike"] | None = None,
    *,
    where: Where = None,
    marks: Mapping[str, float] | None = None,
    t_end: float = 1000,
) -> Figure:
    """Draw the verdict on coexistence at each value of a scan, under rows for sufficient conditions.

    Parameters
    ----------
    scan : StabilityScan
        From `proof.stability_scan`.
    conditions : mapping, optional
        Hypotheses by name, in any form that `explore.dynamics` takes.
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.
    marks : mapping, optional
        Values of the parameter by label, such as a paper's examples.
    t_end : float, default 1000
        The length of a case's `run`, for conditions that use it.

    Returns
    -------
    Figure
        A matplotlib figure with `alt` text.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }''')
    >>> scan = tr.proof.stability_scan(model, "K", [2, 4])
    >>> figure = tr.plot.stability_scan(scan, {"Past the hump": "K < 1 + 2*x"})
    """
    if not isinstance(scan, StabilityScan):
        raise InputError("a result of proof.stability_scan is needed")
    tests = Hypotheses(scan.models[0], conditions or {}, where, t_end)
    answers = [tests.at(model) for model in scan.models]
    met = {
        name: [v for v, each in zip(scan.values, answers, strict=True) if each[name]] for name in answers[0]
    }
    square: style.Look = {"color": style.ACCENT, "marker": "s"}
    rows = [(f"{name}: met", tuple(values), square) for name, values in met.items()]
    rows += [(ROWS[key][0], scan.where(key), ROWS[key][1]) for key in OUTCOMES if key in scan.outcomes]
    figure, (axes,) = style.new_figure(height=0.95 + 0.34 * len(rows))
    for height, (_, values, look) in enumerate(rows):
        axes.plot(values, [height] * len(values), linestyle="none", markersize=7, zorder=3, **look)
        if not values:
            place: style.Look = {"transform": axes.get_yaxis_transform(), "ha": "center", "va": "center"}
            axes.text(
                0.5, height, "at none of these values", color=style.MUTED, backgroundcolor="white", **place
            )
    if met:
        axes.axhline(len(met) - 0.5, color=style.MUTED, linewidth=0.6)
    for value in (marks or {}).values():
        axes.axvline(value, color=style.MUTED, linestyle=":", linewidth=1)
    if marks:
        top = axes.secondary_xaxis("top")
        top.set_xticks(list(marks.values()), list(marks), fontsize=8.5)
        top.spines["top"].set_visible(False)
    axes.set_yticks(range(len(rows)), [label for label, _, _ in rows])
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=style.axis_label(scan.models[0], scan.parameter))
    axes.grid(axis="y")
    axes.tick_params(axis="y", length=0)
    found = (f"{style.spoken(label)} at {listing(map(number, values))}" for label, values, _ in rows)
    figure.alt = f"Verdicts on coexistence along {scan.parameter}: {'; '.join(found)}."
    return figure
