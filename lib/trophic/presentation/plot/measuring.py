"""Spare matplotlib from measuring the same ticks and typesetting the same labels again and again.

This leans on a few of matplotlib's private names. Where one is missing, drawing is only slower.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache

from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser, VectorParse

# Layout, labels, titles and spines each ask an axis for these.
_TICK_METHODS = ("_update_ticks", "_get_ticklabel_bboxes")


@contextmanager
def ticks_measured_once(figure: Figure) -> Iterator[None]:
    """Within one drawing, a flat axis finds and measures its ticks again only if its panel has changed."""
    flat = [axis for axes in figure.axes if axes.name == "rectilinear" for axis in (axes.xaxis, axes.yaxis)]
    methods = [(axis, name) for axis in flat for name in _TICK_METHODS if hasattr(axis, name)]
    for axis, name in methods:
        vars(axis)[name] = _until_moved(axis, getattr(axis, name))
    try:
        yield
    finally:
        for axis, name in methods:
            vars(axis).pop(name, None)


def _until_moved(axis: Axis, method: Callable[..., object]) -> Callable[..., object]:
    last_call: object = None
    result: object = None

    def remembering(*args: object, **kwargs: object) -> object:
        nonlocal last_call, result
        call = axis.axes.bbox.get_points().tolist(), axis.axes.viewLim.get_points().tolist(), args, kwargs
        if call != last_call:
            last_call, result = call, method(*args, **kwargs)
        return result

    return remembering


class _SharedParser:
    """Stands in for a renderer's own parser of mathtext, whose memory ends with the figure."""

    def parse(self, text: str, dpi: float, font: FontProperties, **options: bool) -> VectorParse:
        return _typeset(text, dpi, font.copy(), **options)


@lru_cache(maxsize=1024)
def _typeset(text: str, dpi: float, font: FontProperties, **options: bool) -> VectorParse:
    return MathTextParser("path").parse(text, dpi, font, **options)


def share_typesetting(renderer: RendererBase) -> None:
    """Let a renderer of PNG or PDF use the labels that earlier figures have typeset."""
    for owner in (renderer, getattr(renderer, "_text2path", None)):
        if getattr(getattr(owner, "mathtext_parser", None), "_output_type", None) == "vector":
            vars(owner)["mathtext_parser"] = _SharedParser()
