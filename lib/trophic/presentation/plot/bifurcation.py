"""Bifurcation diagrams: equilibria and cycles against one parameter."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from trophic.analysis.bifurcation.results import Diagram, Point
from trophic.errors import InputError
from trophic.model.system import Array
from trophic.model.wording import listing, number
from trophic.numerics import Mask
from trophic.presentation.plot import style
from trophic.presentation.plot.callouts import Label, call_out
from trophic.presentation.plot.runs import in_words
from trophic.presentation.plot.style import Figure
from trophic.presentation.plot.sweeps import draw_extrema

if TYPE_CHECKING:
    from trophic.analysis.orbits import CycleBranch
    from trophic.model.sweeps import Sweep

DASHES = (0, (3.5, 2))
# The marker and the word for each kind of point.
POINTS = {
    "hopf": ("o", "Hopf"),
    "fold": ("s", "fold"),
    "transcritical": ("D", "transcritical"),
    "pitchfork": ("v", "pitchfork"),
    "degenerate": ("X", "degenerate"),
}
CYCLE_POINTS = {
    "fold": ("s", "fold of cycles"),
    "period-doubling": ("^", "period doubling"),
    "torus": ("h", "torus"),
    "invasion": ("D", "invasion of the cycle"),
}
MOST_LABELS = 10
ORBITS, BOUNDARY, CYCLES, INTERIOR = 1, 2, 3, 4  # from back to front
# A point between unstable boundary states must not hide coexistence.
MINOR = {"markersize": 4, "zorder": BOUNDARY + 0.75}


@style.styled
def bifurcation_diagram(
    diagram: Diagram,
    variables: str | Sequence[str] | None = None,
    *,
    cycles: "CycleBranch | Sequence[CycleBranch]" = (),
    orbits: "Sweep | None" = None,
    mark: Mapping[str, float] | None = None,
) -> Figure:
    """Draw equilibria against a parameter, in a panel for each variable.

    Stable branches are solid and unstable ones dashed. Those that lack a species are grey. Special points are
    labelled in the first panel.

    Parameters
    ----------
    diagram : Diagram
        From `tr.bifurcations`.
    variables : str or sequence of str, optional
        The variables to draw. By default, all.
    cycles : CycleBranch or sequence of them, optional
        Adds the least and greatest value on each cycle.
    orbits : Sweep, optional
        A sweep of the same parameter with `extrema=True`, which is drawn underneath.
    mark : mapping, optional
        Parameter values at which to rule a line, by label.

    Returns
    -------
    Figure
        A matplotlib figure with `alt` text.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }''')
    >>> figure = tr.plot.bifurcation_diagram(tr.bifurcations(model, "K", (0, 5)), "y", mark={"ours": 2})
    """
    model = diagram.model
    names = [variables] if isinstance(variables, str) else list(variables or model.variables)
    cycles = cycles if isinstance(cycles, Sequence) else [cycles]
    ratios = [1.6] + [1] * (len(names) - 1)  # the first panel holds the labels
    figure, panels = style.new_figure(
        len(names), height=2.6 + 1.4 * len(names), sharex=True, height_ratios=ratios
    )
    words = []
    for axes, name in zip(panels, names, strict=True):
        words.append(_draw_panel(axes, diagram, name, cycles, orbits, mark, labels=axes is panels[0]))
        axes.label_outer()
    handles = _legend(
        diagram, cycles, orbits is not None, style.colour(model, names[0]) if len(names) == 1 else style.INK
    )
    columns = style.legend_columns([str(handle.get_label()) for handle in handles])
    figure.legend(handles=handles, loc="outside lower center", ncols=columns)
    figure.align_ylabels()
    if words[0]:
        # Labels are placed in points, so the panel must first have its final size.
        ConstrainedLayoutEngine().execute(figure)
        call_out(panels[0], words[0], stretch=True)
    low, high = _extent(diagram)
    found = [repr(point) for point in diagram.points if _matters(point)]
    found += [
        f"{CYCLE_POINTS[p.kind][1]} at {number(p.value, 6)}" for branch in cycles for p in branch.points
    ]
    found += [f"{kind} at {number(each.values[row], 4)}" for each in cycles for row, kind in each.loops]
    figure.alt = (
        f"Bifurcation diagram of {in_words(model, names)} for {diagram.parameter} from {number(low)} to "
        f"{number(high)}, with {listing(dict.fromkeys(found)) if found else 'no change of stability'}."
    )
    return figure


@style.styled
def draw_bifurcations(
    axes: Axes,
    diagram: Diagram,
    variable: str,
    *,
    cycles: "Sequence[CycleBranch]" = (),
    orbits: "Sweep | None" = None,
    mark: Mapping[str, float] | None = None,
    labels: bool = True,
) -> None:
    """One panel of `bifurcation_diagram`, on the given axes."""
    words = _draw_panel(axes, diagram, variable, cycles, orbits, mark, labels=labels)
    if labels:
        call_out(axes, words, stretch=True)


def _draw_panel(
    axes: Axes,
    diagram: Diagram,
    variable: str,
    cycles: "Sequence[CycleBranch]",
    orbits: "Sweep | None",
    mark: Mapping[str, float] | None,
    *,
    labels: bool,
) -> list[Label]:
    """Draw all but the special points' labels, and return those."""
    model, index = diagram.model, diagram.model.index(variable)
    for other in [*(branch.parameter for branch in cycles), *(orbits.axes if orbits else ())]:
        if other != diagram.parameter:
            raise InputError(f"the diagram varies {diagram.parameter}, so it cannot show results in {other}")
    colour = style.colour(model, variable)
    if orbits:
        draw_extrema(axes, orbits, variable, color=_pale(colour), markersize=5.5, zorder=ORBITS)
    for branch in diagram.branches:
        interior = branch.present == model.variables
        look = {"color": colour if interior else style.MUTED, "zorder": INTERIOR if interior else BOUNDARY}
        solid = branch.stable[:-1] | branch.stable[1:]
        _draw_curve(axes, branch.values, branch.states[:, index], solid, 2.0 if interior else 1.5, look)
    words = []
    for cycle in cycles:
        bounds = cycle.minima[:, index], cycle.maxima[:, index]
        solid = cycle.stable[:-1] & cycle.stable[1:]
        for bound in bounds:
            _draw_curve(axes, cycle.values, bound, solid, 1.4, {"color": style.ACCENT, "zorder": CYCLES})
        if not orbits:
            axes.fill_between(cycle.values, *bounds, where=cycle.stable, color=style.ACCENT, alpha=0.13, lw=0)
        for row, kind in cycle.loops:
            value, ends = cycle.values[row], [bound[row] for bound in bounds]
            axes.plot([value] * 2, ends, color=style.ACCENT, linewidth=1, linestyle=":", zorder=CYCLES)
            words.append((f"{kind} {number(value, 4)}", value, ends[1]))
        for turn in cycle.points:
            marker, word = CYCLE_POINTS[turn.kind]
            axes.plot(
                [turn.value] * 2, [turn.minima[index], turn.maxima[index]], **_dot(marker, style.ACCENT)
            )
            words.append((f"{word} {number(turn.value)}", turn.value, turn.maxima[index]))
    for point in diagram.points:
        marker, word = POINTS[point.kind]
        dot = _dot(marker, style.INK) if _matters(point) else _dot(marker, style.MUTED) | MINOR
        axes.plot(point.value, point.state[index], **dot)
        if _matters(point):
            if point.invaders and point.speed:
                side = "above" if point.speed > 0 else "below"
                word = f"{', '.join(map(style.symbol, point.invaders))} can invade {side}"
            words.append((f"{word} {number(point.value)}", point.value, point.state[index]))
    axes.set(xlim=_extent(diagram), xlabel=style.axis_label(model, diagram.parameter))
    axes.set(ylim=_heights(axes, diagram, index), ylabel=style.axis_label(model, variable))
    for text, value in (mark or {}).items():
        if not _extent(diagram)[0] <= value <= _extent(diagram)[1]:
            continue
        axes.axvline(value, color=style.INK, linestyle=":", linewidth=1)
        if labels:
            axes.text(value, 1.02, text, transform=axes.get_xaxis_transform(), ha="center", fontsize=8.5)
    return list({label[0]: label for label in words}.values())[:MOST_LABELS]


def _matters(point: Point) -> bool:
    """Points between unstable boundary states get a marker but no words."""
    return point.touches_interior or point.others_stable


def _pale(colour: str) -> str:
    return to_hex(tuple(0.62 + 0.38 * np.array(to_rgb(colour))))


def _dot(marker: str, colour: str) -> style.Look:
    return {
        "linestyle": "none",
        "marker": marker,
        "markersize": 6.5 if marker in "ovX^h" else 5.2,
        "color": colour,
        "markeredgecolor": "white",
        "markeredgewidth": 0.7,
        "zorder": 7 if marker == "o" else 6,
    }


def _draw_curve(axes: Axes, x: Array, y: Array, solid: Mask, width: float, look: style.Look) -> None:
    """`solid[i]` is for the stretch from row i to the next."""
    for run in np.split(np.arange(len(solid)), np.flatnonzero(np.diff(solid)) + 1):
        if len(run):
            rows = slice(run[0], run[-1] + 2)
            if solid[run[0]]:
                axes.plot(x[rows], y[rows], linewidth=width, **look | {"zorder": look["zorder"] + 0.5})
            else:
                # Without white gaps, dashed branches that coincide in this variable would look solid.
                axes.plot(
                    x[rows], y[rows], linewidth=0.65 * width, linestyle=DASHES, gapcolor="white", **look
                )


def _extent(diagram: Diagram) -> tuple[float, float]:
    values = np.concatenate(
        [[diagram.model.parameters[diagram.parameter]], *(b.values for b in diagram.branches)]
    )
    low, high = diagram.range
    low = low if math.isfinite(low) else min(values.min(), high - 1e-9)
    return low, high if math.isfinite(high) else max(values.max(), low + 1e-9)


def _heights(axes: Any, diagram: Diagram, index: int) -> tuple[float, float]:
    """Limits that show everything but the last rush of a branch to infinity."""
    usual = [point.state[index] for point in diagram.points]
    for branch in diagram.branches:
        weights = abs(np.gradient(branch.values)) + 1e-300
        usual += list(
            np.quantile(branch.states[:, index], [0.1, 0.9], weights=weights, method="inverted_cdf")
        )
    others = [line for line in axes.lines if int(line.get_zorder()) in (ORBITS, CYCLES)]
    usual += [bound(line.get_ydata()) for line in others if len(line.get_ydata()) for bound in (min, max)]
    if not usual:
        return 0, 1
    low, high = min(usual), max(usual)
    if diagram.model.populations:
        low = 0
    room = high - low or abs(high) or 1
    least, most = axes.dataLim.intervaly
    low = min(low, least) if least > low - room else low - 0.4 * room
    high = max(high, most) if most < high + room else high + 0.4 * room
    margin = 0.05 * (high - low or room)
    return low - margin, high + 2 * margin


def _legend(diagram: Diagram, cycles: "Sequence[CycleBranch]", orbits: bool, colour: str) -> list[Line2D]:
    entries: dict[str, style.Look] = {
        "stable": {"color": colour, "linewidth": 2},
        "unstable": {"color": colour, "linewidth": 1.3, "linestyle": DASHES},
    }
    if any(branch.present != diagram.model.variables for branch in diagram.branches):
        entries["a species absent"] = {"color": style.MUTED}
    if cycles:
        entries["cycle's extremes"] = {"color": style.ACCENT}
    if orbits:
        entries["simulated"] = _dot("o", _pale(colour))
    entries |= {POINTS[point.kind][1]: _dot(POINTS[point.kind][0], style.INK) for point in diagram.points}
    turns = [CYCLE_POINTS[turn.kind] for cycle in cycles for turn in cycle.points]
    entries |= {word: _dot(marker, style.ACCENT) for marker, word in turns}
    return [Line2D([], [], label=label, **look) for label, look in entries.items()]
