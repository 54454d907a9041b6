"""Orbit diagrams: where the orbit turns, against a parameter."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trophic.errors import InputError
from trophic.model.sweeps import Sweep
from trophic.model.wording import number
from trophic.presentation.plot import style
from trophic.presentation.plot.runs import in_words
from trophic.presentation.plot.style import Figure


@style.styled
def draw_extrema(axes: Axes, sweep: Sweep, variable: str, **look: Any) -> None:
    """Dot the late maxima and minima of `variable` at each value; the last state where there are none."""
    if len(sweep.axes) != 1 or sweep.maxima is None or sweep.minima is None:
        raise InputError("an orbit diagram needs a sweep of one parameter with extrema=True")
    (values,), index = sweep.axes.values(), sweep.model.index(variable)
    turns = np.hstack([sweep.maxima[:, index], sweep.minima[:, index]])
    resting = np.isnan(turns).all(axis=1)
    turns[resting, 0] = sweep.final[resting, index]
    drawn = np.isfinite(turns)
    dots: style.Look = {"color": style.colour(sweep.model, variable), "markersize": 2.2, "markeredgewidth": 0}
    axes.plot(np.asarray(values)[drawn.nonzero()[0]], turns[drawn], "o", rasterized=True, **dots | look)


@style.styled
def orbit_diagram(
    sweep: Sweep, variables: Sequence[str] | None = None, *, mark: Mapping[str, float] | None = None
) -> Figure:
    """Draw the late maxima and minima of each population against a parameter.

    Parameters
    ----------
    sweep : Sweep
        From `tr.sweep` with one axis and `extrema=True`. Where an orbit has none, its last state is drawn.
    variables : sequence of str, optional
        The variables to draw. By default, all.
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
    ... parameters = { K = 4, d = 0.5 }
    ... initial = { x = 1, y = 1 }''')
    >>> late = tr.sweep(model, {"K": np.linspace(2, 4, 8)}, 300, extrema=True, discard=250)
    >>> figure = tr.plot.orbit_diagram(late, mark={"Hopf": 3})
    """
    model, names = sweep.model, variables or sweep.model.variables
    figure, panels = style.new_figure(len(names), height=1.2 + 1.45 * len(names), sharex=True)
    parameter, values = next(iter(sweep.axes.items()))
    for axes, name in zip(panels, names, strict=True):
        draw_extrema(axes, sweep, name)
        axes.set_ylabel(style.axis_label(model, name))
        axes.margins(x=0.01)
        for value in (mark or {}).values():
            axes.axvline(value, color=style.MUTED, linestyle=":", linewidth=1)
    for label, value in (mark or {}).items():
        panels[0].text(value, 1.02, label, transform=panels[0].get_xaxis_transform(), ha="center")
    panels[-1].set_xlabel(style.axis_label(model, parameter))
    figure.align_ylabels()
    figure.alt = (
        f"Orbit diagram: late maxima and minima of {in_words(model, names)} at {len(values)} values of "
        f"{parameter} from {number(min(values))} to {number(max(values))}."
    )
    return figure
