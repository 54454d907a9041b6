"""Cycles in a plane, basins of attraction, and Lyapunov exponents."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from trophic.analysis.equilibria import Equilibrium
from trophic.analysis.orbits import Attractor, Basins, Cycle, Spectrum
from trophic.errors import InputError, NoSubject
from trophic.model.wording import listing, number
from trophic.presentation.plot import style
from trophic.presentation.plot.portraits import ORBIT_COLOURS
from trophic.presentation.plot.style import Figure

# Pale, so that what is drawn on top stays clear, and unlike in lightness as well as hue.
BASIN_COLOURS = ("#CDBFE6", "#FBE7B0", "#8CCFC1", "#EFA9BB", "#B3D4F0", "#D9C39A", "#C9E29F", "#A9A9C9")
UNDECIDED_COLOUR = "#F2F2F2"


def _draw_cycle(axes: Axes, cycle: Cycle, variables: Sequence[str], colour: str) -> Line2D:
    x, y = (cycle[name] for name in variables)
    (line,) = axes.plot(x, y, color=colour, linestyle="-" if cycle.stable else "--", linewidth=1.6)
    # The arrow goes where the orbit is fastest on the page, so that it has a clear direction.
    at = int(np.hypot(np.diff(x) / (np.ptp(x) or 1), np.diff(y) / (np.ptp(y) or 1)).argmax())
    arrow = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 14, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (x[at + 1], y[at + 1]), (x[at], y[at]), arrowprops=arrow | {"linewidth": 0})
    return line


def _draw_equilibrium(axes: Axes, point: Equilibrium, variables: Sequence[str]) -> Line2D:
    fill = style.INK if point.stable else "white"
    x, y = (point[name] for name in variables)
    return axes.plot(x, y, "o", color=style.INK, markerfacecolor=fill, markersize=6, zorder=5)[0]


def _stability(limit: Cycle | Equilibrium) -> str:
    return "stable" if limit.stable else "unstable"


@style.styled
def cycles(
    cycles: Cycle | Iterable[Cycle],
    variables: Sequence[str] | None = None,
    *,
    mark: Iterable[Equilibrium] = (),
) -> Figure:
    """Draw cycles in a plane, stable ones solid and unstable ones dashed.

    Parameters
    ----------
    cycles : Cycle or iterable of Cycle
        From `tr.limit_cycle`, or from a branch's `at`.
    variables : (str, str), optional
        The axes. By default, the first two variables that move.
    mark : iterable of Equilibrium, optional
        Filled if stable, and hollow if not.

    Returns
    -------
    Figure
        A matplotlib figure with `alt` text.

    Raises
    ------
    NoSubject
        If there is no cycle to draw.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 4, d = 0.5 }
    ... initial = { x = 1, y = 1 }''')
    >>> figure = tr.plot.cycles(tr.limit_cycle(model), mark=tr.equilibria(model).interiors)
    """
    shown = [cycles] if isinstance(cycles, Cycle) else list(cycles)
    if not shown:
        raise NoSubject("there is no cycle to draw at these parameters")
    model, swing = shown[0].model, np.max([cycle.maxima - cycle.minima for cycle in shown], axis=0)
    moving = [name for name, size in zip(model.variables, swing, strict=True) if size > 1e-8 * swing.max()]
    names = list(variables or moving[:2])
    if len(names) != 2:
        raise InputError(f"cycles are drawn in the plane of two variables, not {len(names)}")
    figure, (axes,) = style.new_figure(height=4.2, width=5.8)
    keys = {}
    for index, cycle in enumerate(shown):
        line = _draw_cycle(axes, cycle, names, ORBIT_COLOURS[index % len(ORBIT_COLOURS)])
        keys[f"{_stability(cycle)} cycle, period {number(cycle.period)}"] = line
    for point in mark:
        keys[f"{_stability(point)} equilibrium"] = _draw_equilibrium(axes, point, names)
    axes.set(xlabel=style.axis_label(model, names[0]), ylabel=style.axis_label(model, names[1]))
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=min(2, len(keys)))
    figure.alt = f"The plane of {listing(names)}, showing: {'; '.join(keys)}."
    return figure


def _name(found: Attractor) -> str:
    if found.equilibrium:
        return f"equilibrium {number(found.equilibrium.state, 3)}"
    absent = [name for name in found.model.variables if name not in found.present]
    kind = f"cycle of period {number(found.cycle.period, 4)}" if found.cycle else "chaos"
    return f"{kind} without {listing(map(style.symbol, absent))}" if absent else kind


@style.styled
def basins(basins: Basins, *, attractors: bool = True) -> Figure:
    """Draw a slice of the starts, coloured by the attractor that each reaches.

    Parameters
    ----------
    basins : Basins
        From `tr.basins`, on a grid of two variables.
    attractors : bool, default True
        Also draw the equilibria and cycles, projected on the slice.

    Returns
    -------
    Figure
        A matplotlib figure with `alt` text.

    Examples
    --------
    >>> model = tr.loads('equations = { x = "x*(1 - x - 2*y)", y = "y*(1 - y - 2*x)" }')
    >>> figure = tr.plot.basins(tr.basins(model, {"x": [0.2, 0.6, 1], "y": [0.4, 0.8]}))
    """
    model, names = basins.model, list(basins.axes)
    if len(names) != 2:
        raise InputError(f"a picture of basins needs a slice in two variables, not {len(names)}")
    figure, (axes,) = style.new_figure(height=4.7, width=6.2)
    colours = [UNDECIDED_COLOUR, *BASIN_COLOURS]
    across, up = (np.argsort(values) for values in basins.axes.values())
    axes.pcolormesh(
        basins.axes[names[0]][across],
        basins.axes[names[1]][up],
        basins.labels[np.ix_(across, up)].T + 1,
        cmap=ListedColormap(colours),
        vmin=-0.5,
        vmax=len(colours) - 0.5,
        rasterized=True,
    )
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    keys = [
        Patch(color=colour, label=f"{_name(found)}: {share:.0%}")
        for found, share, colour in zip(basins.attractors, basins.shares, BASIN_COLOURS, strict=False)
    ]
    if basins.undecided:
        keys.append(Patch(facecolor=UNDECIDED_COLOUR, edgecolor=style.MUTED, label="undecided"))
    for found in basins.attractors if attractors else ():
        if found.cycle:
            _draw_cycle(axes, found.cycle, names, style.INK)
        elif found.equilibrium:
            _draw_equilibrium(axes, found.equilibrium, names)
    for axis, name in zip((axes.xaxis, axes.yaxis), names, strict=True):
        axis.set_label_text(f"starting {style.axis_label(model, name)}")
    if fixed := {style.symbol(name): value for name, value in basins.fixed.items()}:
        axes.set_title(f"every start has {number(fixed)}", loc="right", fontsize=9)
    labels = [str(key.get_label()) for key in keys]
    figure.legend(handles=keys, loc="outside upper center", ncols=min(2, style.legend_columns(labels)))
    figure.alt = style.spoken(f"Starts in {listing(names)}, coloured by their fate: {'; '.join(labels)}.")
    return figure


@style.styled
def exponents(spectrum: Spectrum) -> Figure:
    """Draw the running QR estimate of each Lyapunov exponent, beside its final value.

    Parameters
    ----------
    spectrum : Spectrum
        From `tr.lyapunov_spectrum`.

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
    >>> figure = tr.plot.exponents(tr.lyapunov_spectrum(model))
    """
    count = len(spectrum.exponents)
    figure, panels = style.new_figure(count, height=1.1 + 1.05 * count, sharex=True)
    shown = spectrum.t >= spectrum.t[-1] / 100
    digits = int(np.clip(-np.log10(spectrum.error), 0, 6))
    values = [f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−") for value in spectrum.exponents]
    for index, (axes, final) in enumerate(zip(panels, spectrum.exponents, strict=True)):
        running = spectrum.running[shown, index]
        axes.plot(spectrum.t[shown], running, color=style.ACCENT, linewidth=1.1, label="running estimate")
        axes.axhline(
            final, color=style.INK, linestyle=":", linewidth=1, label=f"result, by {spectrum.method}"
        )
        axes.annotate(values[index], (1.01, final), xycoords=axes.get_yaxis_transform(), va="center")
        # Early estimates swing widely, and would flatten the rest.
        reach = 1.3 * max(np.quantile(abs(running - final), 0.9), spectrum.error)
        axes.set(ylim=(final - reach, final + reach), ylabel=rf"$\lambda_{{{index + 1}}}$")
    panels[-1].set(xlabel="time after the transient", xlim=(0, spectrum.t[-1]))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.align_ylabels()
    figure.alt = f"Running estimates of the Lyapunov exponents over time, which approach {listing(values)}."
    return figure
