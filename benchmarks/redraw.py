"""An explorer's redraw, beside matplotlib drawing the same figure from ready numbers."""

from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import Any

from report import Row, beside, duration
from timing import cold, forget_results, seconds

# For each model, a slider and a drag that takes in both equilibria and cycles.
DRAGS = {"food-chain": ("K", 6, 16), "intraguild": ("k", 0.05, 0.6)}
MOVES = 12


def opened(name: str) -> Any:
    """An explorer with its bifurcation diagram, after its first picture."""
    import trophic as tr

    slider = DRAGS[name][0]
    explorer = tr.explore.dynamics(tr.load(name), [slider], diagram=slider)
    redraw(explorer, explorer.first, "paused")
    return explorer


def redraw(explorer: Any, settings: Any, pace: str = "moving") -> bytes:
    """What the kernel does between a slider's move and the sending of the picture."""
    scene = explorer.scene
    scene.draw(settings, {menu: choices[0] for menu, choices in scene.views.items()}, pace)
    return scene.canvas.png()


def from_ready_numbers(canvas: Any, panels: list[Any], twins: dict[Any, Any]) -> bytes:
    """Plot the lines of `panels` on another `canvas`. Those plotted already are in `twins`, and stay."""
    for axes, original in zip(canvas.panels, panels, strict=True):
        for line in set(axes.lines) - {twins.get(line) for line in original.lines}:
            line.remove()
        for line in (line for line in original.lines if line not in twins):
            twin = twins[line] = axes.plot(*line.get_data())[0]
            twin.update_from(line)
            twin.set(
                transform=_same_coordinates(line, axes),
                clip_box=axes.bbox,
                markevery=line.get_markevery(),
                zorder=line.zorder,
            )
        axes.set(xlim=original.get_xlim(), ylim=original.get_ylim(), xlabel=original.get_xlabel())
        axes.title.set_text(original.get_title())
    return canvas.png()


def _same_coordinates(line: Any, axes: Any) -> Any:
    """A rule across a panel is placed by data in one direction only."""
    if line.get_transform() is line.axes.get_xaxis_transform():
        return axes.get_xaxis_transform()
    if line.get_transform() is line.axes.get_yaxis_transform():
        return axes.get_yaxis_transform()
    return axes.transData


def measure() -> Iterator[Row]:
    for name, (slider, low, high) in DRAGS.items():
        explorer, twin = opened(name), opened(name).scene.canvas
        again = partial(from_ready_numbers, twin, explorer.scene.canvas.panels, {})
        ours, theirs = [], []
        for move in range(MOVES):
            settings = explorer.first.with_value(slider, round(low + (high - low) * move / (MOVES - 1), 3))
            forget_results()
            ours.append(seconds(partial(redraw, explorer, settings)))
            theirs.append(seconds(again))
        our_time, their_time = median(ours), median(theirs)
        notes = f"slowest of {MOVES} moves: {duration(max(ours))}"
        yield Row(f"Redraw, `{name}`", cold(opened, name), our_time, "", "250 ms", our_time <= 0.25, notes)
        met = our_time <= 1.5 * their_time
        yield Row("matplotlib", "", their_time, beside(our_time, their_time), "within 1.5×", met)
