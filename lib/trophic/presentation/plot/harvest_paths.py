"""Harvesting policies over time, and the sweeps that found them."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from trophic.analysis.harvest.forward_backward import History, SweepError, SweptPolicy
from trophic.analysis.harvest.policies import Policy
from trophic.analysis.harvest.steady_states import SteadyState
from trophic.errors import InputError
from trophic.model.wording import listing, number
from trophic.presentation.plot import style
from trophic.presentation.plot.harvest import OTHER_COLOURS, effort_line
from trophic.presentation.plot.runs import TIME, in_words
from trophic.presentation.plot.style import Figure

Sweep = SweptPolicy | SweepError | History


def _level(axes: Axes, value: float, colour: str) -> None:
    axes.axhline(value, color=colour, linestyle=":", linewidth=0.9)


@style.styled
def draw_policy(panels: Sequence[Axes], policy: Policy, steady: SteadyState | None = None) -> None:
    """Draw effort, stocks and switching functions on three axes, with the levels of `steady` dotted."""
    efforts, stocks, switching = panels
    model = policy.model
    for name in policy.effort:
        line = effort_line(model, name)
        efforts.plot(policy.t, policy[name], **line)
        switching.plot(policy.t, policy.switching[name], color=line["color"])
        if steady:
            _level(efforts, steady[name], line["color"])
    for name in model.variables:
        stocks.plot(
            policy.t, policy[name], color=style.colour(model, name), label=style.axis_label(model, name)
        )
        if steady:
            _level(stocks, steady[name], style.colour(model, name))
    if steady:
        stocks.plot([], [], color=style.MUTED, linestyle=":", linewidth=0.9, label="steady state")
    switching.axhline(0, color=style.MUTED, linewidth=0.6, zorder=1)
    _frame_switching(switching, policy)
    for axes, label in zip(panels, ("effort", "stock", "switching function"), strict=True):
        axes.set_ylabel(label)
        axes.set_xlim(-0.01 * policy.t[-1], 1.01 * policy.t[-1])
    for axes in (efforts, stocks) if model.populations else ():
        axes.set_ylim(bottom=min(axes.get_ylim()[0], -0.03 * axes.dataLim.y1))
    switching.set_xlabel(TIME)


def _frame_switching(axes: Axes, policy: Policy) -> None:
    """Its sign sets the effort, so a brief large swing must not flatten the rest into the zero line."""
    values = np.concatenate(list(policy.switching.values()))
    values = values[np.isfinite(values)]
    sides = values.max(initial=0), -values.min(initial=0)
    if 100 * min(sides) > max(sides) > 12 * min(sides):
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(sides))), linscale=0.6)
        axes.yaxis.set_major_formatter(lambda value, _: number(value))


@style.styled
def policy(policy: Policy, steady: SteadyState | None = None) -> Figure:
    """Draw a policy's efforts, stocks and switching functions over time.

    Parameters
    ----------
    policy : Policy
        Such as from `tr.optimal_harvest` or `harvest.follow`.
    steady : SteadyState, optional
        A state whose levels are dotted.

    Returns
    -------
    Figure
        A matplotlib figure with `alt` text.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2, p = 4, c = 1 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> figure = tr.plot.policy(tr.harvest.follow(model, 0.4), tr.optimal_equilibria(model).optimum)
    """
    figure, panels = style.new_figure(3, height=5.6, sharex=True, height_ratios=[1, 1.3, 1])
    draw_policy(panels, policy, steady)
    figure.align_ylabels()
    labels = [label for axes in panels for label in axes.get_legend_handles_labels()[1]]
    figure.legend(loc="outside upper center", ncols=min(len(labels), 3 if len(labels) > 4 else 4))
    figure.alt = (
        f"Effort {listing(policy.effort)}, the stocks of {in_words(policy.model, policy.model.variables)} "
        f"and the switching function, from t = 0 to {number(policy.t[-1])}, under a policy worth "
        f"{number(policy.value)}."
    )
    return figure


def _check_count(count: int) -> None:
    if not 1 <= count <= len(OTHER_COLOURS):
        raise InputError(f"one figure compares from 1 to {len(OTHER_COLOURS)} results, not {count}")


@style.styled
def policies(named: Mapping[str, Policy], variables: Sequence[str] = ()) -> Figure:
    """Draw the efforts of several policies over time, with the value of each.

    Parameters
    ----------
    named : mapping
        From one to four policies, by label.
    variables : sequence of str, optional
        Stocks to draw below the efforts.

    Returns
    -------
    Figure
        A matplotlib figure with `alt` text.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2, p = 4, c = 1 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> light, heavy = tr.harvest.follow(model, 0.2), tr.harvest.follow(model, 0.7)
    >>> figure = tr.plot.policies({"light": light, "heavy": heavy}, ["x"])
    """
    _check_count(len(named))
    first = next(iter(named.values()))
    model, names = first.model, [*first.effort, *variables]
    figure, panels = style.new_figure(len(names), height=1.5 + 1.5 * len(names), sharex=True)
    for axes, name in zip(panels, names, strict=True):
        for (label, each), colour, line in zip(named.items(), OTHER_COLOURS, style.LINE_STYLES, strict=False):
            drawn = colour if name in first.effort else style.colour(model, name)
            key = f"{label}: $J$ = {each.value:#.5g}" if axes is panels[0] else None
            axes.plot(each.t, each[name], color=drawn, linestyle=line, label=key)
        axes.set_ylabel(
            effort_line(model, name)["label"] if name in first.effort else style.axis_label(model, name)
        )
        axes.margins(x=0.01)
        axes.grid(axis="y")
    panels[-1].set_xlabel(TIME)
    figure.align_ylabels()
    keys = panels[0].get_legend_handles_labels()[1]
    figure.legend(loc="outside upper center", ncols=style.legend_columns(keys), handlelength=3)
    values = listing(f"{style.spoken(label)} (worth {number(each.value)})" for label, each in named.items())
    figure.alt = f"{listing(names)} over time under these policies: {values}."
    return figure


@style.styled
def sweep_history(sweeps: Sweep | Mapping[str, Sweep]) -> Figure:
    """Draw the value and the remaining change after each pass of a forward-backward sweep.

    Parameters
    ----------
    sweeps : SweptPolicy, SweepError, History or mapping
        What `harvest.forward_backward_sweep` returned or raised, or up to four such by label.

    Returns
    -------
    Figure
        A matplotlib figure with `alt` text.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(x - E)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> figure = tr.plot.sweep_history(tr.harvest.forward_backward_sweep(model))
    """
    named = sweeps if isinstance(sweeps, Mapping) else {"sweep": sweeps}
    _check_count(len(named))
    figure, (values, changes) = style.new_figure(1, 2, height=3.1)
    outcomes = []
    for (label, sweep), colour in zip(named.items(), OTHER_COLOURS, strict=False):
        history = sweep if isinstance(sweep, History) else sweep.history
        count = np.arange(1, len(history) + 1)
        line: style.Look = {
            "color": colour,
            "linewidth": 1.4 if history.converged else 0.8,
            "zorder": 2 + history.converged,
        }
        values.plot(count, history.values, label=label, **line)
        # A change of exactly zero has no logarithm.
        changes.semilogy(count, np.maximum(history.changes, np.finfo(float).eps), **line)
        cuts = np.flatnonzero(np.diff(history.relaxations)) + 1
        if len(cuts):
            changes.plot(count[cuts], history.changes[cuts], "v", color=colour, markersize=5, zorder=4)
        outcomes.append(f"{style.spoken(label)} {'converges' if history.converged else 'does not converge'}")
    if len(changes.lines) > len(named):
        changes.plot([], [], "v", color=style.INK, markersize=5, label="relaxation halved")
    values.set(xlabel="sweep", ylabel="value $J$")
    changes.set(xlabel="sweep", ylabel="change asked of the effort,\nas a share of its range")
    figure.legend(loc="outside upper center", ncols=4)
    figure.alt = f"The value and the remaining change in effort after each sweep: {listing(outcomes)}."
    return figure
