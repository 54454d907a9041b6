"""Orbits in the space of two or three populations."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from mpl_toolkits.mplot3d.proj3d import proj_transform

from trophic.analysis.equilibria import Equilibrium, equilibria
from trophic.errors import InputError
from trophic.model.simulation import Run
from trophic.model.system import Array
from trophic.presentation.plot import style
from trophic.presentation.plot.callouts import call_out
from trophic.presentation.plot.runs import in_words, labels_of
from trophic.presentation.plot.style import Figure

if TYPE_CHECKING:
    from trophic.analysis.orbits import Cycle

# Orbits belong to no one species, so they keep clear of the species' colours.
ORBIT_COLOURS = (style.ACCENT, "#B8860B", "#44AA99", "#AA3355", "#555555", "#6699CC")
_STABLE: style.Look = {
    "marker": "o",
    "markersize": 7,
    "color": style.INK,
    "markeredgecolor": "white",
    "linestyle": "",
}
_UNSTABLE = _STABLE | {"markersize": 6, "markerfacecolor": "white", "markeredgecolor": style.INK}
# Orbits often start beside an unstable equilibrium, whose marker must not hide the start.
_START: style.Look = {"marker": "^", "markersize": 5.5, "linestyle": "", "zorder": 5.5}
# An orbit this many times as long as the picture is wide would fill in as a blot, so it is drawn pale.
CROWDED = 60
SINGLE_TURNS = 7
_LAST_STRETCH = 0.6  # of the picture's width
_MOST_DOTS = 10_000  # of an orbit, when finding room for labels
_PALE = {"alpha": 0.35, "linewidth": 0.5}


def _nearby(runs: Sequence[Run]) -> list[Equilibrium]:
    """The equilibria in or close to the box that the orbits span."""
    states = np.concatenate([run.states for run in runs])
    margin = 0.12 * np.ptp(states, axis=0) + 1e-9
    low, high = states.min(axis=0) - margin, states.max(axis=0) + margin
    models = dict.fromkeys(run.model for run in runs)
    return [e for model in models for e in equilibria(model) if ((low <= e.state) & (e.state <= high)).all()]


def _arrow(axes: Axes, path: Array, colour: str) -> None:
    """An arrowhead a little way along a plane orbit."""
    lengths = np.linalg.norm(np.diff(path, axis=0) / (np.ptp(path, axis=0) + 1e-300), axis=1).cumsum()
    at = int(np.searchsorted(lengths, min(0.45, lengths[-1] / 2)))
    head = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 0}
    axes.annotate("", path[at + 1], path[at], arrowprops=head | {"mutation_scale": 13})


def _single_turns(run: Run, variables: Sequence[str]) -> list[slice]:
    """A few evenly spaced turns and the last stretch, if an orbit has too many to tell apart."""
    path = np.column_stack([run[name] for name in variables])
    steps = np.diff(path, axis=0) / (np.ptp(path, axis=0) + 1e-300)
    length = np.linalg.norm(steps, axis=1).cumsum()
    swing = steps[:, abs(steps).sum(axis=0).argmax()]
    peaks = np.flatnonzero((swing[:-1] > 0) & (swing[1:] <= 0)) + 1
    if len(peaks) <= SINGLE_TURNS or length[-1] < CROWDED:
        return []
    chosen = np.searchsorted(length[peaks[:-2]], np.linspace(0.15, 0.98, SINGLE_TURNS) * length[-1])
    turns = [slice(peaks[index], peaks[index + 1] + 1) for index in np.unique(chosen)]
    return [*turns, slice(np.searchsorted(length, length[-1] - _LAST_STRETCH), None)]


@style.styled
def draw_portrait(
    axes: Axes, runs: Sequence[Run], variables: Sequence[str], marked: Iterable[Equilibrium]
) -> tuple[list[Line2D], dict[str, Line2D]]:
    """Draw orbits and equilibria on plane or 3D `axes`. Returns the orbits' lines and the markers by name."""
    model = runs[0].model
    columns = [model.index(name) for name in variables]
    lines: list[Line2D] = []
    markers: dict[str, Line2D] = {}
    for index, run in enumerate(runs):
        path, colour = run.states[:, columns], ORBIT_COLOURS[index % len(ORBIT_COLOURS)]
        lines += axes.plot(*path.T, color=colour, linewidth=0.9)
        markers.setdefault("start", axes.plot(*path[:1].T, color=colour, **_START)[0])
        if len(columns) == 2:
            _arrow(axes, path, colour)
    for point in marked:
        look, name = (_STABLE, "stable") if point.stable else (_UNSTABLE, "unstable")
        markers[f"{name} equilibrium"] = axes.plot(*point.state[columns, None], zorder=5, **look)[0]
    axes.set(
        **{
            f"{axis}label": style.axis_label(model, name)
            for axis, name in zip("xyz", variables, strict=False)
        }
    )
    axes.locator_params(nbins=5)
    return lines, markers


@style.styled
def phase_portrait(
    runs: Run | Sequence[Run],
    variables: Sequence[str] | None = None,
    *,
    labels: Sequence[str] | None = None,
    mark: Iterable[Equilibrium] = (),
    face_names: Mapping[str, str] | None = None,
    points: Mapping[str, Sequence[float]] | None = None,
    cycle: "Cycle | None" = None,
    view: tuple[float, float] = (22, -58),
) -> Figure:
    """Draw orbits in two or three variables. With three, two flat views stand beside the first.

    Parameters
    ----------
    runs : Run or sequence of Run
        The orbits. One that is crowded is pale but for a few single turns.
    variables : sequence of str, optional
        The axes. By default, the first three variables.
    labels : sequence of str, optional
        One for each run. By default the parameters in which they differ, or else their starts.
    mark : iterable of Equilibrium, optional
        Equilibria to draw as well as those near the orbits. All are filled if stable, and hollow if not.
    face_names : mapping, optional
        Labels for equilibria by the species present, as in `{"x z": "$E_4$"}`.
    points : mapping, optional
        States to mark with a cross, by label.
    cycle : Cycle, optional
        Drawn in bold, over pale orbits.
    view : (float, float), default (22, -58)
        The elevation and azimuth, in degrees.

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
    >>> figure = tr.plot.phase_portrait(tr.simulate(model, 20), face_names={"x y": "$E^*$"})
    """
    runs = [runs] if isinstance(runs, Run) else runs
    model = runs[0].model
    names = list(variables or model.variables[:3])
    if len(names) not in (2, 3):
        raise InputError(f"a phase portrait needs two or three variables, not {len(names)}")
    figure, views = _views(names, view)
    marked = [*_nearby(runs), *mark]
    single_turns = [_single_turns(run, names) if cycle is None else [] for run in runs]
    for axes, shown in views:
        lines, keys = draw_portrait(axes, runs, shown, marked)
        for run, line, turns in zip(runs, lines, single_turns, strict=True):
            if turns or cycle is not None:
                line.set(**_PALE)
            for turn in turns:
                (keys["single turns, and the end"],) = axes.plot(
                    *(run[name][turn] for name in shown), color=line.get_color(), linewidth=0.9
                )
        if cycle is not None:
            (keys[f"{'stable' if cycle.stable else 'unstable'} cycle"],) = axes.plot(
                *(cycle[name] for name in shown), "-" if cycle.stable else "--", color=style.INK, lw=1.8
            )
        for label, state in (points or {}).items():
            place = [[state[model.index(name)]] for name in shown]
            (keys[label],) = axes.plot(
                *place, "x", color="#C00000", markersize=8, markeredgewidth=2, zorder=6
            )
    for axes, _ in views[1:]:
        axes.locator_params(axis="x", nbins=4)
    _name_points(*views[0], marked, face_names or {})
    if labels or 1 < len(runs) <= len(ORBIT_COLOURS):
        keys = dict(zip(labels_of(runs, labels), lines, strict=True)) | keys
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=style.legend_columns(list(keys)))
    count = "one orbit" if len(runs) == 1 else f"{len(runs)} orbits"
    figure.alt = f"Phase portrait of {count} in {in_words(model, names)}, with nearby equilibria marked."
    figure.alt += " A cycle is drawn in bold." * (cycle is not None)
    return figure


def _name_points(axes: Any, shown: list[str], marked: list[Equilibrium], names: Mapping[str, str]) -> None:
    """Label equilibria, clear of the orbits and of each other."""
    named = [(name, point) for point in dict.fromkeys(marked) if (name := names.get(" ".join(point.present)))]
    if not named:
        return
    places = np.array([[point[x] for x in shown] for _, point in named]).T
    if len(shown) == 3:
        # Labels are placed in the plane, so lay a bare sheet over the view and project the lines on it.
        space, projection = axes, axes.get_proj()
        space.apply_aspect()
        axes = space.inset_axes((0, 0, 1, 1), xlim=space.viewLim.intervalx, ylim=space.viewLim.intervaly)
        axes.set_axis_off()
        axes.set_in_layout(False)
        for line in space.lines:
            flat = np.array(proj_transform(*line.get_data_3d(), projection)[:2])
            axes.plot(*flat[:, :: 1 + flat.shape[1] // _MOST_DOTS], alpha=0)
        places = np.array(proj_transform(*places, projection)[:2])
    call_out(axes, [(name, x, y) for (name, _), (x, y) in zip(named, places.T, strict=True)])


def _views(names: list[str], view: tuple[float, float]) -> tuple[Figure, list[tuple[Axes, list[str]]]]:
    if len(names) == 2:
        figure, (axes,) = style.new_figure(height=4, width=5.4)
        return figure, [(axes, names)]
    figure = Figure(figsize=(style.WIDTH, 4.3), dpi=style.DPI, layout="constrained")
    grid = figure.add_gridspec(2, 3, width_ratios=[2.1, 0.16, 1])
    space = figure.add_subplot(grid[:, 0], projection="3d", computed_zorder=False, elev=view[0], azim=view[1])
    space.set_box_aspect((1, 1, 0.9), zoom=0.98)
    for axis in (space.xaxis, space.yaxis, space.zaxis):
        axis.set_pane_color("white")
    # A curve in space is hard to read from one side, so its shadows stand beside it.
    flat = [(figure.add_subplot(grid[row, 2]), names[row : row + 2]) for row in range(2)]
    return figure, [(space, names), *flat]
