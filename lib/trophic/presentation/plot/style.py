"""One look for every figure, without touching a reader's matplotlib settings or pyplot's state."""

import io
import re
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib
import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.rcsetup import cycler
from matplotlib.typing import LineStyleType
from PIL import Image

from trophic.model.model import Model
from trophic.model.wording import tex
from trophic.presentation.plot.measuring import share_typesetting, ticks_measured_once

# Okabe and Ito's palette, which stays distinct under every common colour blindness.
SPECIES_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F6A00", "#000000")
INK = "#222222"
MUTED = "#8A8A8A"
ACCENT = "#5D3A9B"
LINE_STYLES: tuple[LineStyleType, ...] = ("-", "--", ":", "-.", (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 3)))

WIDTH = 7.2
DPI = 130
SHOWN_DPI = 100
LONGEST_LABEL = 48
_COLOURS = 128

_SETTINGS: Any = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=SPECIES_COLOURS),
    "figure.facecolor": "white",
    "grid.color": "#E4E4E4",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 3,
}

# Keyword arguments for a matplotlib artist.
Look = dict[str, Any]

P = ParamSpec("P")
R = TypeVar("R")


def styled(draw: Callable[P, R]) -> Callable[P, R]:
    """Decorate a function that makes or draws artists, so that they take trophic's look."""

    @wraps(draw)
    def with_settings(*args: P.args, **kwargs: P.kwargs) -> R:
        with matplotlib.rc_context(_SETTINGS):
            return draw(*args, **kwargs)

    return with_settings


class Figure(matplotlib.figure.Figure):
    """A matplotlib figure with alt text. As a cell's last value it shows itself, and `savefig` writes it.

    Attributes
    ----------
    alt : str
        What the figure shows, in words.
    """

    alt = ""

    @wraps(matplotlib.figure.Figure.draw)
    def draw(self, renderer: RendererBase) -> None:
        share_typesetting(renderer)
        with ticks_measured_once(self):
            super().draw(renderer)

    @styled
    def png(self, dpi: float = DPI) -> bytes:
        """Render the figure in a small palette, which takes a third of the bytes and keeps notebooks light.

        Parameters
        ----------
        dpi : float, default 130
            Dots per inch. The figure keeps this setting.

        Returns
        -------
        bytes
            A PNG file.

        Examples
        --------
        >>> figure, _ = tr.plot.new_figure()
        >>> figure.png(50)[1:4]
        b'PNG'
        """
        self.set_dpi(dpi)
        canvas = FigureCanvasAgg(self)
        canvas.draw()
        picture = Image.frombuffer("RGBA", canvas.get_width_height(physical=True), canvas.buffer_rgba())
        file = io.BytesIO()
        _in_palette(picture.convert("RGB")).save(file, "png")
        return file.getvalue()

    def _ipython_display_(self) -> None:
        self.display(self.png())

    def display(self, png: bytes) -> None:
        """Show a picture of this figure in the notebook, with its alt text.

        Parameters
        ----------
        png : bytes
            From `png`.

        Examples
        --------
        >>> figure, _ = tr.plot.new_figure()
        >>> figure.display(figure.png(50))
        {...}
        """
        from IPython.display import display

        details = {"alt": self.alt, "width": round(self.get_figwidth() * SHOWN_DPI)}
        display({"image/png": png, "text/plain": self.alt}, metadata={"image/png": details}, raw=True)


def _in_palette(picture: Image.Image) -> Image.Image:
    # The octree merges white with pale tints, so white gets an entry of its own and the rest are re-averaged.
    entries = np.array(picture.quantize(_COLOURS, Image.Quantize.FASTOCTREE))
    pixels = np.asarray(picture)
    inked = (pixels[..., 0] & pixels[..., 1] & pixels[..., 2]) != 255
    used = entries[inked]
    sums = np.array([np.bincount(used, channel, _COLOURS) for channel in pixels[inked].T]).T
    means = sums / np.bincount(used, minlength=_COLOURS).clip(1)[:, None]
    entries[~inked] = _COLOURS
    small = Image.fromarray(entries)
    small.putpalette([*means.round().astype(int).ravel().tolist(), 255, 255, 255])
    return small


@styled
def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    height: float | None = None,
    width: float = WIDTH,
    three_d: bool = False,
    **shared: Any,
) -> tuple[Figure, list[Axes]]:
    """Make an empty figure in trophic's look, without touching pyplot's state.

    Parameters
    ----------
    rows, columns : int, default 1
        The grid of panels.
    height : float, optional
        In inches. By default it suits the panels.
    width : float, default 7.2
        In inches.
    three_d : bool, default False
        Make the axes three-dimensional.
    **shared : object
        Passed to matplotlib's `subplots`, such as `sharex=True`.

    Returns
    -------
    figure : Figure
        Set its `alt` to say what it shows.
    axes : list of Axes
        The panels, row by row.

    Examples
    --------
    >>> figure, (left, right) = tr.plot.new_figure(1, 2, sharey=True)
    >>> lines = left.plot([0, 1], [1, 0])
    >>> figure.alt = "A falling line, beside an empty panel."
    """
    height = height or (4.6 if three_d else 1.4 + 1.7 * rows)
    figure = Figure(figsize=(width, height), dpi=DPI, layout="constrained")
    projection = {"projection": "3d", "computed_zorder": False} if three_d else {}
    return figure, list(figure.subplots(rows, columns, squeeze=False, subplot_kw=projection, **shared).flat)


def colour(model: Model, variable: str) -> str:
    """The colour of a species, the same in every figure."""
    return SPECIES_COLOURS[model.index(variable) % len(SPECIES_COLOURS)]


def symbol(name: str) -> str:
    """A variable or parameter as matplotlib mathtext."""
    return f"${tex(name)}$"


def axis_label(model: Model, name: str) -> str:
    """`prey $x$`, or the symbol alone where the model file gives no label."""
    words = " ".join(model.labels.get(name, "").split())
    words = words if len(words) <= LONGEST_LABEL else f"{words[: LONGEST_LABEL - 1]}…"
    # A backslash could undo the escape of a dollar, and a legend skips a label that begins with _.
    words = re.sub("^_", " _", words.replace("\\", "∖").replace("$", r"\$"))
    return f"{words} {symbol(name)}" if words else symbol(name)


def spoken(label: str) -> str:
    """A label without its TeX, for alt text."""
    return re.sub(r"[$\\{}_]", "", label)


def legend_columns(labels: Sequence[str]) -> int:
    """How many legend entries fit side by side across a figure."""
    return max(1, min(len(labels), 105 // (10 + max(len(spoken(label)) for label in labels))))
