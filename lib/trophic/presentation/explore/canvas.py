"""One figure, drawn on again and again."""

import io
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from trophic.presentation.plot import style

Box = tuple[float, float, float, float]
WIDTH = 8.0


class Canvas:
    """Panels in fixed places, given as shares of the figure (left, bottom, width, height).

    Nothing jumps as the tick labels change, and ticks and typeset labels carry over between pictures.
    """

    @style.styled
    def __init__(self, height: float, boxes: Sequence[Box]) -> None:
        self.figure = style.Figure(figsize=(WIDTH, height), dpi=style.DPI)
        self.figure.set_layout_engine("none")
        self.panels: list[Axes] = [self.figure.add_axes(box) for box in boxes]
        for axes in self.panels:
            # Placing these by measuring the ticks would take a third of the drawing time.
            inches = np.multiply(axes.get_position().size, (WIDTH, height))
            axes.xaxis.set_label_coords(0.5, -0.28 / inches[1])
            axes.yaxis.set_label_coords(-0.5 / inches[0], 0.5)
            axes.set_title("", y=1.0)
            axes.locator_params(nbins=5)
            axes.ticklabel_format(scilimits=(-3, 5))
        self._agg = FigureCanvasAgg(self.figure)

    @style.styled
    def png(self) -> bytes:
        """The picture, encoded for speed and not for size."""
        self._agg.draw()
        picture = Image.frombuffer("RGBA", self._agg.get_width_height(physical=True), self._agg.buffer_rgba())
        file = io.BytesIO()
        picture.convert("RGB").save(file, "png", compress_level=1)
        return file.getvalue()


def wipe(*panels: Axes) -> None:
    """Remove what was drawn, and keep the axes."""
    for axes in panels:
        for artist in (*axes.lines, *axes.collections, *axes.patches, *axes.texts):
            artist.remove()
        axes.containers.clear()
        axes.set_axis_on()
        axes.grid(False)
        axes.set_title("", y=1.0)
        axes.relim()
        axes.set_autoscale_on(True)


def say(axes: Axes, words: str) -> None:
    """Put a few words in place of a panel."""
    wipe(axes)
    axes.set_axis_off()
    axes.text(
        0.5,
        0.5,
        textwrap.fill(words, 34),
        transform=axes.transAxes,
        ha="center",
        va="center",
        color="#555555",
    )
