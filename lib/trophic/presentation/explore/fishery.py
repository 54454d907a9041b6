"""The harvest explorer: how price, cost and discount move the optimal and the open-access state."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from trophic.analysis.harvest import terms
from trophic.analysis.harvest.steady_states import SteadyState
from trophic.analysis.harvest.yields import YieldCurve, along, open_access_state, optimal_state, yield_curve
from trophic.errors import TrophicError
from trophic.model.model import Model
from trophic.model.wording import listing, number, sentence
from trophic.numerics import Array
from trophic.presentation.explore.canvas import Canvas, say, wipe
from trophic.presentation.explore.commands import command_for
from trophic.presentation.explore.explorer import Explorer, read_presets
from trophic.presentation.explore.scene import Frame, Views
from trophic.presentation.explore.settings import Preset, Settings
from trophic.presentation.plot import style
from trophic.presentation.plot.harvest import OTHER_COLOURS, draw_yield

if TYPE_CHECKING:
    from trophic.presentation.paper import Paper

OPTIMAL, OPEN = "optimal", "open access"
MARKS = {OPTIMAL: ("o", style.ACCENT), OPEN: ("s", style.INK)}
States = Mapping[str, SteadyState]


def harvest(
    model: Model,
    sliders: str | Sequence[str] | None = None,
    *,
    paper: "Paper | None" = None,
    file: str | os.PathLike[str] | None = None,
    presets: Mapping[str, "Preset | None"] | None = None,
) -> Explorer:
    """Make sliders that move the optimal and the open-access steady state.

    Parameters
    ----------
    model : Model
        A model with a `[harvest]` table.
    sliders : str or sequence of str, optional
        By default, the parameters that occur only in the profit or the discount rate.
    paper : Paper, optional
        The notebook's ledger, for the command that reruns the paper at the reader's settings.
    file : str or path, optional
        The file of a model that is no paper's, for the command that reports on it.
    presets : mapping, optional
        By title: a model, a run (with its start and span), a theorem's `counterexample`, or a dict of
        changes. An entry that is None is left out.

    Returns
    -------
    Explorer
        As a cell's last value it has sliders in JupyterLab, and is a still picture elsewhere.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2, p = 4, c = 1 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> explorer = tr.explore.harvest(model, ["p", "c"], presets={"Dear fish": {"p": 8}})
    """
    table, first = terms.harvest_table(model), Settings(model)
    prices = sympy.Tuple(table.profit, table.discount or 0).free_symbols
    limits = sympy.Tuple(*table.efforts.values()).free_symbols
    active = set(model.system.active_parameters)
    free = [p for p in model.system.parameters if p.name not in table.efforts]
    sliders = first.known([p.name for p in free if p in prices - active] if sliders is None else sliders)
    others = [p.name for p in free if p in prices | limits | active and p.name not in sliders]
    command = command_for(first, paper, file)
    return Explorer(
        Fishery(model), first, sliders, {"Other parameters": others}, read_presets(first, presets), command
    )


class Fishery:
    """Catch and rent against one effort, or the plane of two, beside the stocks that each state leaves."""

    @style.styled
    def __init__(self, model: Model) -> None:
        self.views: Views = {}
        self._efforts = terms.effort_names(model)
        self._curve: YieldCurve | None = None
        self.canvas = Canvas(3.2, [(0.085 + 0.333 * k, 0.16, 0.235, 0.7) for k in range(3)])
        keys = [Line2D([], [], marker=m, color=c, linestyle="", label=name) for name, (m, c) in MARKS.items()]
        keys.append(Line2D([], [], marker="o", color=style.INK, mfc="white", ls="--", lw=1, label="unstable"))
        if len(self._efforts) == 1:
            keys += [
                Line2D([], [], marker="^", color=OTHER_COLOURS[1], linestyle="", label="maximum yield"),
                Line2D([], [], marker="x", color=style.INK, linestyle="", label="fold"),
                Line2D([], [], color=style.MUTED, label="a species lost"),
            ]
        self.canvas.figure.legend(
            handles=keys, loc="upper center", ncols=6, handletextpad=0.4, columnspacing=1.2
        )
        first = (
            "Steady catch and rent against effort"
            if len(self._efforts) == 1
            else "The efforts and their catches"
        )
        self.canvas.figure.alt = f"{first}, and the stocks, in the optimal and the open-access state."

    @style.styled
    @np.errstate(all="ignore")
    def draw(self, settings: Settings, view: Mapping[str, str], pace: str) -> Frame:
        model = settings.model
        left, middle, right = self.canvas.panels
        wipe(left, middle, right)
        states, lines = _steady_states(model)
        _draw_bars(right, states, "steady stock", {style.symbol(x): x for x in model.variables})
        if len(self._efforts) > 1:
            _draw_efforts(left, model, states)
            _draw_bars(middle, states, "steady catch", {f"by {style.symbol(e)}": e for e in self._efforts})
            return Frame(lines)
        if pace == "opening":
            say(left, "The yield curve is being worked out…")
            say(middle, "")
            return Frame(lines, unfinished=True)
        try:
            draw_yield(left, middle, self._priced_curve(model, states))
        except TrophicError as error:
            say(left, "There is no yield curve at these settings.")
            say(middle, "")
            lines += (f"There is no yield curve. {sentence(error)}",)
        return Frame(lines)

    def _priced_curve(self, model: Model, states: States) -> YieldCurve:
        """The yield curve. Prices do not move its equilibria, so only the rent is worked out anew."""
        (effort,), curve = self._efforts, self._curve
        if curve is None or _ecology(curve.model) != _ecology(model) or not _reaches(curve, states):
            curve = self._curve = yield_curve(model)

        def rent(efforts: Array, stocks: Array) -> Array:
            return along(model, effort, (terms.profit(model),), efforts, stocks)[:, 0]

        rents = [rent(each.efforts, each.states) for each in curve.stretches]
        peak = curve.maximum_yield
        priced: dict[str, Any] = {
            "stretches": tuple(
                replace(s, rent=r, total_rent=r) for s, r in zip(curve.stretches, rents, strict=True)
            ),
            "maximum_yield": peak
            and replace(peak, rent=float(rent(np.array([peak[effort]]), peak.state[None])[0])),
            "optimal": states.get(OPTIMAL),
            "open_access": states.get(OPEN),
        }
        return replace(curve, model=model, **priced)


def _ecology(model: Model) -> list[object]:
    """All that the equilibria along an effort's range depend on."""
    return [
        *(model.exact_values[p.name] for p in model.system.active_parameters),
        *map(list, terms.bounds(model)),
    ]


def _reaches(curve: YieldCurve, states: States) -> bool:
    end = max(stretch.efforts.max() for stretch in curve.stretches)
    return all(state[curve.effort] <= end for state in states.values())


def _steady_states(model: Model) -> tuple[States, tuple[str, ...]]:
    """The two states where they exist, and a sentence on each."""
    states, lines = {}, []
    for name, find, lack in (
        (OPTIMAL, optimal_state, "no steady state was found that passes the checks of a local optimum"),
        (OPEN, open_access_state, "no steady state was found in which effort just pays its way"),
    ):
        try:
            if state := find(model):
                states[name] = state
            words = _in_words(state, rent=name == OPTIMAL) if state else lack
        except TrophicError as error:
            words = str(error).rstrip(".")
        lines.append(f"{name.capitalize()}: {words}.")
    return states, tuple(lines)


def _in_words(state: SteadyState, rent: bool) -> str:
    model = state.model
    parts = [f"effort {number(state.effort, 4)}" + (f", rent {number(state.rent, 4)}" if rent else "")]
    parts.append(f"stocks {number(dict(zip(model.variables, state.state, strict=True)), 4)}")
    if not any(state.effort.values()):
        parts.append("fishing does not pay")
    elif bounds := getattr(state, "at_bound", None):
        parts.append(listing(f"{name} is at its {side} bound" for name, side in bounds.items()))
    if lost := [name for name in model.variables if name not in state.present]:
        parts.append(f"{listing(lost)} {'is' if len(lost) == 1 else 'are'} lost")
    return "; ".join([*parts, *([] if state.stable else ["not stable at constant effort"])])


def _draw_bars(axes: Axes, states: States, label: str, names: Mapping[str, str]) -> None:
    """Each state's stocks, or its catches where `names` holds efforts."""
    if not states:
        say(axes, "There is no such state.")
        return
    for side, (title, (_, colour)) in zip((-0.2, 0.2), MARKS.items(), strict=True):
        if state := states.get(title):
            heights = [state.catch[name] if name in state.catch else state[name] for name in names.values()]
            face = colour if state.stable else "white"
            axes.bar(np.arange(len(names)) + side, heights, 0.34, color=face, edgecolor=colour)
    axes.set_xticks(range(len(names)), list(names))
    axes.set(xlim=(-0.6, len(names) - 0.4), ylabel=label)


def _draw_efforts(axes: Axes, model: Model, states: States) -> None:
    """The two states in the plane of the first two efforts, whose bounds are dotted."""
    names, (low, high) = terms.effort_names(model)[:2], terms.bounds(model)
    axes.plot(
        low[0] + (high - low)[0] * np.array([0, 1, 1, 0, 0]),
        [*low[[1, 1]], *high[[1, 1]], low[1]],
        ":",
        color=style.MUTED,
    )
    for title, state in states.items():
        marker, colour = MARKS[title]
        face = colour if state.stable else "white"
        axes.plot(*(state[name] for name in names), marker, color=colour, markerfacecolor=face)
    axes.set(xlabel=f"effort {style.symbol(names[0])}", ylabel=f"effort {style.symbol(names[1])}")
