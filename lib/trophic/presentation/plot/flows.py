"""The whole flow of a model in one or two variables."""

from collections.abc import Sequence

import numpy as np
from matplotlib.lines import Line2D

from trophic.analysis.equilibria import Equilibrium
from trophic.errors import InputError
from trophic.model.model import Model
from trophic.model.simulation import Run
from trophic.model.system import Array
from trophic.presentation.plot import style
from trophic.presentation.plot.portraits import draw_portrait
from trophic.presentation.plot.runs import in_words
from trophic.presentation.plot.style import Figure

GRID = 300
FAINT = "#B5B5B5"


def _box(model: Model, states: Array, points: Sequence[Equilibrium]) -> tuple[Array, Array]:
    """The corners of a view of `states`, and of the equilibria that are not far outside them."""
    near = [p.state for p in points if (abs(p.state) <= 5 * abs(states).max(axis=0)).all()]
    states = np.vstack([states, *near])
    low, high = states.min(axis=0) * (not model.populations), states.max(axis=0)
    size = np.where(high > low, high - low, 1.0)
    return low - (0.03 if model.populations else 0.15) * size, high + 0.15 * size


def _without_poles(values: Array) -> Array:
    """NaN where the sign changes by way of infinity, which a line would show as a zero."""
    values = np.where(np.isfinite(values), values, np.nan)
    for lines in (values, values.T):
        size = abs(lines)
        pole = (lines[1:-2] * lines[2:-1] < 0) & (size[1:-2] > size[:-3]) & (size[2:-1] > size[3:])
        lines[1:-2][pole] = np.nan
    return values


@style.styled
@np.errstate(all="ignore")
def phase_line(run: Run, points: Sequence[Equilibrium]) -> Figure:
    """Draw the rate of a model's one variable against its value.

    Parameters
    ----------
    run : Run
        Gives the model, and the start to mark.
    points : sequence of Equilibrium
        Filled if stable, and hollow if not.

    Returns
    -------
    Figure
        A matplotlib figure with `alt` text.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }
    ... initial = { x = 1 }''')
    >>> figure = tr.plot.phase_line(tr.simulate(model, 10), tr.equilibria(model))
    """
    model = run.model
    if len(model.variables) != 1:
        raise InputError(f"a phase line needs a model of one variable, not {len(model.variables)}")
    (name,) = model.variables
    states = np.vstack([run.states[:1], *(point.state for point in points)])
    (low,), (high,) = _box(model, states if np.ptp(states) else run.states, points)
    values = np.linspace(0 if model.populations else low, high, 2 * GRID)
    rates = _without_poles(model.rates(values[:, None]))[:, 0]
    figure, (axes,) = style.new_figure(height=3.2, width=5.8)
    axes.axhline(0, color=style.MUTED, linewidth=0.8)
    axes.plot(values, rates, color=style.colour(model, name))
    keys = {"start": axes.plot(run.states[0], 0, "^", color=style.ACCENT)[0]}
    for point in points:
        kind, fill = ("stable", style.INK) if point.stable else ("unstable", "white")
        (keys[f"{kind} equilibrium"],) = axes.plot(point.state, 0, "o", color=style.INK, markerfacecolor=fill)
    if np.nanmax(abs(rates), initial=0) > 10 * (usual := np.nanquantile(abs(rates), 0.9)) > 0:
        axes.set_ylim(-3 * usual, 3 * usual)
    axes.set(xlabel=style.axis_label(model, name), ylabel=f"rate of change of {style.symbol(name)}")
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=3)
    figure.alt = f"The rate of change of {in_words(model, [name])} against its value, with its equilibria."
    return figure


@style.styled
@np.errstate(all="ignore")
def phase_plane(run: Run, points: Sequence[Equilibrium], *, others: Sequence[Run] = ()) -> Figure:
    """Draw an orbit of a model in two variables, over its nullclines.

    Parameters
    ----------
    run : Run
        The orbit.
    points : sequence of Equilibrium
        Filled if stable, and hollow if not. Those far from the orbit are left out.
    others : sequence of Run, optional
        More orbits, in grey.

    Returns
    -------
    Figure
        A matplotlib figure with `alt` text.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }
    ... initial = { x = 2, y = 0.5 }''')
    >>> figure = tr.plot.phase_plane(tr.simulate(model, 20), tr.equilibria(model))
    """
    model = run.model
    if len(names := model.variables) != 2:
        raise InputError(f"a phase plane needs a model of two variables, not {len(names)}")
    low, high = _box(model, np.vstack([run.states, *(other.states[:1] for other in others)]), points)
    figure, (axes,) = style.new_figure(height=4.8, width=6.2)
    keys = {}
    for other in others:
        (keys["other orbits"],) = axes.plot(*other.states.T, color=FAINT, linewidth=0.6, zorder=1)
        axes.plot(*other.states[0], "^", color=FAINT, markersize=4)
    # Just inside the quadrant, so that the axes themselves do not count as nullclines.
    grid = np.meshgrid(*np.linspace(1e-6 * high if model.populations else low, high, GRID).T)
    rates = model.rates(np.stack(grid, axis=-1))
    for index, name in enumerate(names):
        rate, look = _without_poles(rates[..., index]), style.colour(model, name)
        if (rate > 0).any() and (rate < 0).any():
            axes.contour(*grid, rate, [0], colors=look, linestyles="--", linewidths=1.2, corner_mask=False)
            keys[f"{style.symbol(name)} nullcline"] = Line2D([], [], color=look, linestyle="--")
    shown = [point for point in points if ((low <= point.state) & (point.state <= high)).all()]
    (orbit,), markers = draw_portrait(axes, [run], names, shown)
    keys = {"orbit": orbit, **keys, **markers}
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=3 if len(keys) < 7 else 4)
    figure.alt = f"The plane of {in_words(model, names)}, with orbits, nullclines and equilibria."
    return figure
