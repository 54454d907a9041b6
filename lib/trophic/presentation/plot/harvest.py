"""Steady harvests: catch and rent against effort, and the optimum against the discount rate."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from trophic.analysis.harvest import terms
from trophic.analysis.harvest.discounting import DiscountCurve
from trophic.analysis.harvest.steady_states import SteadyState
from trophic.analysis.harvest.yields import Stretch, YieldCurve
from trophic.errors import InputError
from trophic.model.model import Model
from trophic.model.wording import listing, number
from trophic.numerics import Array, Mask
from trophic.presentation.plot import style
from trophic.presentation.plot.runs import in_words
from trophic.presentation.plot.style import Figure

# For things that are not species, so none of these is a species' colour.
OTHER_COLOURS = (style.ACCENT, "#B8860B", style.INK, style.MUTED)

_MARKS = {
    "maximum yield": ("^", OTHER_COLOURS[1]),
    "optimal": ("o", style.ACCENT),
    "open access": ("s", style.INK),
    "breaks even": ("D", style.MUTED),
}


def effort_line(model: Model, name: str) -> style.Look:
    """How an effort is drawn, the same in every figure."""
    index = terms.effort_names(model).index(name)
    return {"color": OTHER_COLOURS[index % len(OTHER_COLOURS)], "label": f"effort {style.symbol(name)}"}


def _shown(curve: YieldCurve) -> list[Stretch]:
    """An unstable state that lacks a species is of no interest to a fishery."""
    return [each for each in curve.stretches if each.stable or each.present == curve.model.variables]


def _landmarks(curve: YieldCurve) -> dict[str, SteadyState]:
    """By label. With other efforts held, one effort's zero rent is not the open access of them all."""
    renamed = {"open access": "breaks even"} if curve.held else {}
    return {renamed.get(label, label): state for label, state in curve.landmarks.items()}


@style.styled
def draw_yield(catch: Axes, rent: Axes, curve: YieldCurve) -> None:
    """Draw the steady catch and the rent against effort on two axes. Hollow marks are unstable states."""
    shown = _shown(curve) or list(curve.stretches)
    for stretch in shown:
        missing = [name for name in curve.model.variables if name not in stretch.present]
        label = "a species lost" if missing and stretch.stable else "stable" if stretch.stable else "unstable"
        line: style.Look = {
            "color": style.MUTED if missing else style.INK,
            "linestyle": "-" if stretch.stable else "--",
            "linewidth": 1.5 if stretch.stable else 1.0,
        }
        catch.plot(stretch.efforts, stretch.catch, label=label, **line)
        rent.plot(stretch.efforts, stretch.rent, **line)
        if curve.held and stretch.stable:
            dotted: style.Look = line | {"linestyle": ":"}
            rent.plot(stretch.efforts, stretch.total_rent, label="all efforts", **dotted)
    for point in curve.points:
        if point.kind == "fold" and point.touches_interior:
            for stretch in shown:
                at = np.isclose(
                    stretch.efforts, point.value, rtol=1e-12, atol=1e-9 * np.ptp(stretch.efforts)
                ) & (stretch.present == point.present)
                mark: style.Look = {"color": style.INK, "marker": "x", "markersize": 5, "linestyle": ""}
                catch.plot(stretch.efforts[at], stretch.catch[at], label="fold", **mark)
                rent.plot(stretch.efforts[at], stretch.rent[at], **mark)
    for label, state in _landmarks(curve).items():
        marker, colour = _MARKS[label]
        # Maximum yield is stable or at the very edge, where rounding would decide.
        face = colour if state.stable or label == "maximum yield" else "white"
        size = 9 if marker == "^" else 6
        mark = {
            "marker": marker,
            "color": colour,
            "mfc": face,
            "markersize": size,
            "linestyle": "",
            "zorder": 4,
        }
        catch.plot(state[curve.effort], state.catch[curve.effort], label=label, clip_on=False, **mark)
        rent.plot(state[curve.effort], curve.rent_at(state), clip_on=False, **mark)
    rent.axhline(0, color=style.MUTED, linewidth=0.6, zorder=1)
    _frame(catch, rent, curve, shown)


def _frame(catch: Axes, rent: Axes, curve: YieldCurve, shown: Sequence[Stretch]) -> None:
    efforts = np.concatenate([each.efforts for each in shown])
    caught = efforts[np.concatenate([each.catch for each in shown]) > 0]
    right = min(efforts.max(), 1.12 * caught.max()) if len(caught) else efforts.max()
    held = ", ".join(f"{style.symbol(name)} = {number(value, 3)}" for name, value in curve.held.items())
    for axes, label in ((catch, "steady catch"), (rent, "steady rent")):
        axes.set_xlim(efforts.min(), right + 0.02 * (right - efforts.min()))
        axes.set_xlabel(f"effort {style.symbol(curve.effort)}" + (f", with {held}" if held else ""))
        axes.set_ylabel(f"{label} of {style.symbol(curve.effort)}" if held else label)
    # Losses beyond open access grow without limit and would dwarf the gains.
    if (top := rent.dataLim.y1) > 0:
        marked = min(filter(np.isfinite, map(curve.rent_at, curve.landmarks.values())), default=0)
        rent.set_ylim(max(rent.get_ylim()[0], min(-0.6 * top, 1.15 * marked)), 1.1 * top)


@style.styled
def yield_and_rent(*curves: YieldCurve) -> Figure:
    """Draw steady catch and rent against effort, with maximum yield, the optimum and open access marked.

    Parameters
    ----------
    *curves : YieldCurve
        From `harvest.yield_curve`. Each gets a row.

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
    >>> figure = tr.plot.yield_and_rent(tr.harvest.yield_curve(model))
    """
    if not curves:
        raise InputError("give at least one yield curve")
    figure, panels = style.new_figure(len(curves), 2, height=0.7 + 2.5 * len(curves))
    keys: dict[str, Artist] = {}
    sentences = []
    for curve, catch, rent in zip(curves, panels[::2], panels[1::2], strict=True):
        draw_yield(catch, rent, curve)
        for axes in (rent, catch):
            keys |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        marks = listing(
            f"{label} at {number(state[curve.effort], 3)}" for label, state in _landmarks(curve).items()
        )
        sentences.append(f"Steady catch and rent against the effort {curve.effort}; marked: {marks}.")
    order: list[str] = [
        key for key in ("stable", "unstable", "a species lost", "all efforts", "fold", *_MARKS) if key in keys
    ]
    figure.legend(
        handles=[keys[key] for key in order],
        loc="outside upper center",
        ncols=len(order) if len(order) < 8 else 4,
        columnspacing=1.1,
        handletextpad=0.4,
        handlelength=1.6,
    )
    figure.alt = " ".join(sentences)
    return figure


def _draw_branch(axes: Axes, rates: Array, values: Array, passing: Mask, colour: str) -> None:
    axes.plot(rates, np.where(passing, values, np.nan), color=colour)
    if not passing.all():
        axes.plot(rates, values, color=colour, linestyle="--", linewidth=0.9)


@style.styled
def draw_discounting(panels: Sequence[Axes], curve: DiscountCurve) -> None:
    """Draw the optimal efforts, stocks and rent against the discount rate on three axes."""
    efforts, stocks, rent = panels
    model = curve.model
    lines = [(efforts, name, effort_line(model, name)) for name in terms.effort_names(model)]
    lines += [
        (stocks, x, {"color": style.colour(model, x), "label": style.axis_label(model, x)})
        for x in model.variables
    ]
    for axes, name, line in lines:
        axes.plot([], [], **line)
        for branch in curve.branches:
            _draw_branch(axes, branch.rates, branch[name], branch.locally_optimal, line["color"])
        if curve.open_access:
            axes.axhline(curve.open_access[name], color=line["color"], linestyle=":", linewidth=0.9)
    for branch in curve.branches:
        _draw_branch(rent, branch.rates, branch.rent, branch.locally_optimal, style.INK)
    if curve.open_access:
        rent.axhline(0, color=style.INK, linestyle=":", linewidth=0.9, label="open access")
    if not all(branch.locally_optimal.all() for branch in curve.branches):
        rent.plot([], [], color=style.INK, linestyle="--", linewidth=0.9, label="no local optimum")
    for axes, label in zip(panels, ("optimal effort", "optimal stock", "steady rent"), strict=True):
        axes.set(xlabel="discount rate", ylabel=label, xscale="log" if curve.rates[0] > 0 else "linear")
        axes.axvline(terms.discount(model), color="#DDDDDD", linewidth=2.5, zorder=0)
        axes.xaxis.set_major_formatter(lambda value, _: number(value))
        if len(curve.rates) > 1:
            axes.set_xlim(curve.rates[0], curve.rates[-1])
        if model.populations:
            axes.set_ylim(bottom=min(axes.get_ylim()[0], -0.03 * axes.dataLim.y1))
    rent.plot([], [], color="#DDDDDD", linewidth=2.5, label="the model's rate")


@style.styled
def discounting(curve: DiscountCurve) -> Figure:
    """Draw the optimal efforts, stocks and rent against the discount rate, with open access dotted.

    Parameters
    ----------
    curve : DiscountCurve
        From `harvest.discount_curve`.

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
    >>> figure = tr.plot.discounting(tr.harvest.discount_curve(model, [0.01, 0.1, 1, 10]))
    """
    figure, panels = style.new_figure(1, 3, height=3.2)
    draw_discounting(panels, curve)
    figure.legend(loc="outside upper center", ncols=4)
    figure.alt = (
        f"The optimal effort, the stocks of {in_words(curve.model, curve.model.variables)} and the rent, "
        f"for discount rates from {number(curve.rates[0], 2)} to {number(curve.rates[-1], 2)}."
    )
    return figure
