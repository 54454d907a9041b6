"""Populations against time."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import LineStyleType

from trophic.analysis.equilibria import Equilibrium
from trophic.errors import InputError
from trophic.model.model import Model
from trophic.model.simulation import Run
from trophic.model.wording import listing, number
from trophic.presentation.plot import style
from trophic.presentation.plot.style import Figure

TIME = "time $t$"
MOST_PEAKS = 60  # that can be told apart in a narrow panel


def in_words(model: Model, variables: Sequence[str]) -> str:
    """`prey x and predator y`, for alt text."""
    return listing(f"{model.labels.get(name, '')} {name}".strip() for name in variables)


def labels_of(runs: Sequence[Run], labels: Sequence[str] | None) -> list[str]:
    """The given labels, or what sets each run apart: its parameters if they differ, else its start."""
    if labels is not None:
        if len(labels) != len(runs):
            raise InputError(f"there are {len(labels)} labels for {len(runs)} runs")
        return list(labels)
    models = [run.model for run in runs]
    varied = [name for name in models[0].parameters if len({m.parameters.get(name) for m in models}) > 1]
    if not varied:
        return [f"from {number(run.states[0], 3)}" for run in runs]
    return [", ".join(f"{style.symbol(n)} = {number(m.parameters[n])}" for n in varied) for m in models]


def _draw(axes: Axes, run: Run, variable: str, log: bool, **line: Any) -> None:
    # Logarithms are plotted as such, because a population can fall below the smallest float.
    values = run.log_states[:, run.model.index(variable)] / np.log(10) if log else run[variable]
    axes.plot(run.t, values, **{"color": style.colour(run.model, variable), **line})


def _finish(axes: Any, model: Model, label: str, log: bool) -> None:
    axes.margins(x=0)
    axes.grid(True, axis="y")
    axes.set_ylabel(label)
    if log:
        axes.yaxis.get_major_locator().set_params(integer=True)
        axes.yaxis.set_major_formatter(lambda power, _: f"$10^{{{power:g}}}$")
    elif model.populations:
        top = max(axes.dataLim.y1, 1e-300)
        axes.set_ylim(-0.02 * top, 1.05 * top)


@style.styled
def draw_time_series(
    axes: Axes, run: Run, variables: Sequence[str] | None = None, *, log: bool = False
) -> None:
    """Draw the populations of one run on `axes`, each labelled for a legend."""
    for name in variables or run.model.variables:
        _draw(axes, run, name, log, label=style.axis_label(run.model, name))
    _finish(axes, run.model, "population" if run.model.populations else "state", log)
    axes.set_xlabel(TIME)


@style.styled
def time_series(
    run: Run, variables: Sequence[str] | None = None, *, log: bool = False, apart: bool = False
) -> Figure:
    """Draw the populations of one run against time.

    Parameters
    ----------
    run : Run
        From `tr.simulate`.
    variables : sequence of str, optional
        The variables to draw. By default, all.
    log : bool, default False
        Use a logarithmic scale, which also shows populations too small for a float.
    apart : bool, default False
        Give each variable a panel of its own.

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
    >>> tr.plot.time_series(tr.simulate(model, 20)).alt
    'Time series of x and y, from t = 0 to 20.'
    """
    names = variables or run.model.variables
    if apart:
        figure = compare([run], names, log=log)
    else:
        figure, (axes,) = style.new_figure()
        draw_time_series(axes, run, names, log=log)
        figure.legend(loc="outside upper center", ncols=4)
    figure.alt = f"Time series of {in_words(run.model, names)}, from t = 0 to {number(run.t[-1])}."
    return figure


def _draw_panels(
    figure: Figure,
    panels: Mapping[str, Axes],
    runs: Sequence[Run],
    labels: Sequence[str] | None,
    styles: Sequence["LineStyleType"],
    log: bool,
) -> None:
    """Every run in each species' panel, with one legend of line styles."""
    if len(styles) < len(runs):
        raise InputError(f"there are {len(styles)} line styles for {len(runs)} runs")
    model, legend = runs[0].model, labels_of(runs, labels)
    for name, axes in panels.items():
        for run, line_style in zip(runs, styles, strict=False):
            _draw(axes, run, name, log, linestyle=line_style)
        label = style.axis_label(model, name)
        _finish(axes, model, textwrap.fill(label, 18) if len(panels) > 2 else label, log)
    axes.set_xlabel(TIME)
    figure.align_ylabels()
    if len(runs) > 1:
        keys = [Line2D([], [], color=style.INK, linestyle=each) for each in styles[: len(runs)]]
        figure.legend(
            keys, legend, loc="outside upper center", ncols=style.legend_columns(legend), handlelength=3
        )
    figure.alt = f"Time series of {in_words(model, list(panels))} for {style.spoken(listing(legend))}."


def _height(rows: int) -> float:
    return max(3.1, 1.1 + 1.2 * rows)


@style.styled
def compare(
    runs: Sequence[Run],
    variables: Sequence[str] | None = None,
    *,
    labels: Sequence[str] | None = None,
    styles: Sequence["LineStyleType"] = style.LINE_STYLES,
    log: bool = False,
) -> Figure:
    """Draw several runs against time, in a panel for each species.

    Parameters
    ----------
    runs : sequence of Run
        They are told apart by line style.
    variables : sequence of str, optional
        The variables to draw. By default, all.
    labels : sequence of str, optional
        One for each run. By default the parameters in which they differ, or else their starts.
    styles : sequence, optional
        A matplotlib line style for each run. The default has six.
    log : bool, default False
        Use a logarithmic scale, which also shows populations too small for a float.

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
    >>> tr.plot.compare([tr.simulate(model.with_values(r=r), 10) for r in (1, 2)]).alt
    'Time series of x for r = 1 and r = 2.'
    """
    names = variables or runs[0].model.variables
    figure, panels = style.new_figure(len(names), height=_height(len(names)), sharex=True)
    _draw_panels(figure, dict(zip(names, panels, strict=True)), runs, labels, styles, log)
    return figure


@style.styled
def sensitivity(
    runs: Sequence[Run],
    parameter: str,
    *,
    styles: Sequence["LineStyleType"] = style.LINE_STYLES,
    gaps: bool = False,
) -> Figure:
    """Draw runs that differ in one parameter, beside each species' last value against that parameter.

    Parameters
    ----------
    runs : sequence of Run
        One for each value.
    parameter : str
        The parameter in which they differ.
    styles : sequence, optional
        A matplotlib line style for each run. The default has six.
    gaps : bool, default False
        Adds a column with each run less the middle one, for curves that are too close to tell apart.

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
    >>> figure = tr.plot.sensitivity([tr.simulate(model.with_values(K=K), 10) for K in (5, 10)], "K")
    """
    model, names = runs[0].model, runs[0].model.variables
    values = [run.model.parameters[model.parameter(parameter).name] for run in runs]
    widths = [1.9, 1.9, 1] if gaps else [3.6, 1]
    columns = len(widths)
    figure, panels = style.new_figure(
        len(names), columns, height=_height(len(names)), sharex="col", width_ratios=widths
    )
    _draw_panels(figure, dict(zip(names, panels[::columns], strict=True)), runs, None, styles, log=False)
    for name, axes in zip(names, panels[columns - 1 :: columns], strict=True):
        # Rounding lets a population that has died out lie flat at zero.
        ends = [round(run[name][-1], 9) for run in runs]
        axes.plot(
            *zip(*sorted(zip(values, ends, strict=True)), strict=True),
            "o-",
            markersize=4,
            linewidth=0.8,
            color=style.colour(model, name),
        )
        axes.margins(0.15)
        axes.locator_params(axis="y", nbins=3)
    panels[columns - 1].set_title(f"at $t$ = {number(runs[0].t[-1])}")
    panels[-1].set_xlabel(style.symbol(parameter))
    panels[-1].set_xticks(values, map(number, values))
    figure.alt += f" Beside each, its last value against {parameter}."
    if gaps:
        _draw_gaps(dict(zip(names, panels[1::columns], strict=True)), runs, styles)
        figure.alt += " Between them, each run less the middle one."
    return figure


def _draw_gaps(panels: Mapping[str, Axes], runs: Sequence[Run], styles: Sequence["LineStyleType"]) -> None:
    """Each run less the middle one, in a column of panels."""
    middle = len(runs) // 2
    reference = runs[middle]
    if any(not np.array_equal(run.t, reference.t) for run in runs):
        raise InputError("gaps need runs that are sampled at the same times")
    for name, axes in panels.items():
        colour = style.colour(reference.model, name)
        for run, line_style in zip(runs, styles, strict=False):
            axes.plot(run.t, run[name] - reference[name], color=colour, linestyle=line_style, linewidth=1.1)
        axes.margins(x=0)
        axes.locator_params(axis="y", nbins=4)
    axes.set_xlabel(TIME)
    next(iter(panels.values())).set_title(f"gap to {labels_of(runs, None)[middle]}")


@style.styled
def final_bars(run: Run, equilibrium: Equilibrium | None = None) -> Figure:
    """Draw a run beside bars of its last state.

    Parameters
    ----------
    run : Run
        From `tr.simulate`.
    equilibrium : Equilibrium, optional
        Its levels are dotted across the run.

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
    >>> figure = tr.plot.final_bars(tr.simulate(model, 20), tr.equilibria(model).interior)
    """
    model, names = run.model, run.model.variables
    figure, (series, bars) = style.new_figure(1, 2, sharey=True, width_ratios=[2.4, 1])
    draw_time_series(series, run)
    colours = [style.colour(model, name) for name in names]
    drawn = bars.bar([style.symbol(name) for name in names], run.final, color=colours, width=0.6)
    bars.bar_label(drawn, [number(value, 4) for value in run.final], padding=2)
    bars.set_xlabel(f"at $t$ = {number(run.t[-1])}")
    for level, colour in zip(() if equilibrium is None else equilibrium.state, colours, strict=False):
        series.axhline(level, color=colour, linestyle=":", linewidth=0.8)
    figure.legend(loc="outside upper center", ncols=4)
    figure.alt = f"Time series of {in_words(model, names)}, beside a bar chart of their last values."
    return figure


@style.styled
def side_by_side(
    runs: Sequence[Run], variables: Sequence[str] | None = None, *, labels: Sequence[str] | None = None
) -> Figure:
    """Draw a column for each run and a row for each species, for runs that would hide each other.

    Parameters
    ----------
    runs : sequence of Run
        Oscillations too close to tell apart are pale, between lines through their peaks and troughs.
    variables : sequence of str, optional
        The variables to draw. By default, all.
    labels : sequence of str, optional
        One for each run. By default the parameters in which they differ, or else their starts.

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
    >>> tr.plot.side_by_side([tr.simulate(model.with_values(r=r), 10) for r in (1, 2)]).alt
    'Time series of x, side by side for r = 1 and r = 2.'
    """
    model, titles = runs[0].model, labels_of(runs, labels)
    names = variables or model.variables
    figure, panels = style.new_figure(len(names), len(runs), height=_height(len(names)) + 0.6, sharey="row")
    for axes, (name, run) in zip(panels, product(names, runs), strict=True):
        _draw_with_envelope(axes, run, name)
        axes.set(xlim=(0, run.t[-1]), xlabel=TIME, ylabel=style.axis_label(model, name))
        axes.locator_params(axis="x", nbins=4)
        axes.label_outer()
    for axes, title in zip(panels, titles, strict=False):
        axes.set_title(title, fontsize=10)
    figure.align_ylabels()
    figure.alt = f"Time series of {in_words(model, names)}, side by side for {style.spoken(listing(titles))}."
    return figure


def _draw_with_envelope(axes: Any, run: Run, variable: str) -> None:
    values, colour = run[variable], style.colour(run.model, variable)
    rising = np.diff(values) > 0
    turns = np.flatnonzero(rising[:-1] != rising[1:]) + 1
    if len(turns) <= 2 * MOST_PEAKS:
        axes.plot(run.t, values, color=colour)
        return
    axes.plot(run.t, values, color=colour, linewidth=0.5, alpha=0.3)
    for side in (turns[::2], turns[1::2]):
        # Beyond its first and last turn the orbit is its own envelope.
        edge = np.r_[: turns[0], side, turns[-1] + 1 : len(values)]
        axes.plot(run.t[edge], values[edge], color=colour, linewidth=1.1)
