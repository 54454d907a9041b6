"""The panels of the dynamics explorer that the notebook's figures do not have."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from trophic.analysis.bifurcation import Diagram
from trophic.analysis.equilibria import Equilibrium
from trophic.analysis.orbits.attractors import Attractor
from trophic.model.model import Model
from trophic.model.simulation import Run
from trophic.model.wording import number
from trophic.presentation.explore.canvas import say, wipe
from trophic.presentation.plot import style
from trophic.presentation.plot.bifurcation import draw_bifurcations
from trophic.presentation.plot.portraits import draw_portrait

GROWING = "#C00000"


def draw_phase(axes: Axes, run: Run, pair: Sequence[str], points: Sequence[Equilibrium]) -> None:
    """The orbit in two variables with the equilibria near it, or the rate against a lone variable."""
    margin = 0.15 * np.ptp(run.states, axis=0) + 1e-9
    low, high = run.states.min(axis=0) - margin, run.states.max(axis=0) + margin
    if len(run.model.variables) > 1:
        draw_portrait(axes, [run], pair, [e for e in points if ((low <= e.state) & (e.state <= high)).all()])
        return
    model, (name,) = run.model, run.model.variables
    seen = [0.0, low[0], high[0], *(point.state[0] for point in points)]
    states = np.linspace(0 if model.populations else 1.15 * min(seen), 1.15 * max(seen), 300)[:, None]
    axes.axhline(0, color=style.MUTED, linewidth=0.6)
    axes.plot(states, model.rates(states), color=style.colour(model, name))
    axes.plot(run.states[[0, -1]], [0, 0], "^-", color=style.ACCENT, markevery=[0], linewidth=2)
    for point in points:
        axes.plot(
            point.state, 0, "o", color=style.INK, markerfacecolor=style.INK if point.stable else "white"
        )
    axes.set(xlabel=style.axis_label(model, name), ylabel="rate of change")


def draw_eigenvalues(axes: Axes, point: Equilibrium | None) -> None:
    """The eigenvalues in the complex plane, with those that make the equilibrium unstable hollow and red."""
    if point is None or np.isnan(point.eigenvalues).any():
        say(axes, "No isolated equilibrium was found." if point is None else "The rates have no slope here.")
        return
    roots = point.eigenvalues
    left, right = min(roots.real.min(), 0), max(roots.real.max(), 0)
    room = right - left or np.abs(roots).max() or 1
    height = 1.35 * np.abs(roots.imag).max() or room / 2
    axes.axvspan(0, right + 0.25 * room, color=GROWING, alpha=0.06, linewidth=0)
    axes.axvline(0, color=style.MUTED, linewidth=0.6)
    for chosen, edge, face in ((roots.real < 0, style.INK, style.INK), (roots.real >= 0, GROWING, "white")):
        axes.plot(roots.real[chosen], roots.imag[chosen], "o", color=edge, markerfacecolor=face, mew=1.4)
    axes.set(xlim=(left - 0.1 * room, right + 0.25 * room), ylim=(-height, height))
    axes.set(xlabel=f"real part (largest {number(point.growth_rate, 3)})", ylabel="imaginary part")
    where = number(point.state, 3) if len(roots) <= 4 else f"the {point.kind}"
    axes.set_title(f"Eigenvalues at {where}", y=1.0, fontsize=9)


class DiagramPanel:
    """A diagram that stays on its axes while the marker moves over it."""

    def __init__(self, axes: Axes) -> None:
        self._axes = axes
        self._drawn: tuple[Diagram, str] | None = None
        self._marks: list[Artist] = []
        self._heights = 0.0, 1.0

    def show(self, diagram: Diagram, variable: str, model: Model, fate: Attractor | None) -> None:
        """The diagram, ruled at the model's value, with the level or the range on which the orbit settles."""
        axes = self._unmarked()
        if self._drawn != (diagram, variable):
            wipe(axes)
            draw_bifurcations(axes, diagram, variable)
            self._drawn, self._heights = (diagram, variable), axes.get_ylim()
        value, index = model.parameters[diagram.parameter], model.index(variable)
        levels = []
        if fate and fate.cycle:
            levels = [fate.cycle.minima[index], fate.cycle.maxima[index]]
        elif fate and fate.equilibrium:
            levels = [fate.equilibrium.state[index]]
        look = {"color": style.ACCENT, "zorder": 7.5, "clip_on": False}
        self._marks = [
            axes.axvline(value, linewidth=0.8, **look),
            *axes.plot([value] * len(levels), levels, "o-", linewidth=3, markersize=6, **look),
        ]
        axes.set_ylim(
            min(self._heights[0], *levels, np.inf),
            max(self._heights[1], *(1.05 * v for v in levels), -np.inf),
        )
        caveat = "" if diagram.complete else "; from a search"
        axes.set_title(f"Equilibria, solid where stable{caveat}", y=1.0, fontsize=9)

    def veil(self) -> None:
        """Mark what is drawn as no longer true."""
        axes = self._unmarked()
        if self._drawn is None:
            say(axes, "The diagram is redrawn when you pause.")
            return
        middle = {"transform": axes.transAxes, "ha": "center", "va": "center", "zorder": 21}
        self._marks = [
            *axes.fill(
                [0, 1, 1, 0], [0, 0, 1, 1], color="white", alpha=0.85, transform=axes.transAxes, zorder=20
            ),
            axes.text(0.5, 0.5, "Out of date.\nIt is redrawn when you pause.", **middle),
        ]

    def say(self, words: str) -> None:
        """Words in place of a diagram."""
        say(self._unmarked(), words)
        self._drawn = None

    def _unmarked(self) -> Any:
        for mark in self._marks:
            mark.remove()
        self._marks = []
        return self._axes
