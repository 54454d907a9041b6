"""Labels for points, placed clear of each other and of the lines already drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from trophic.model.system import Array
from trophic.presentation.plot import style

FONT_SIZE = 8
# Directions and distances, in points, at which a label may stand from its point.
_ANGLES = np.radians(np.arange(45, 405, 22.5))
_DISTANCES = (7, 16, 28, 42, 60, 82, 108)
# How far the vertical range may be stretched upwards to make room.
_STRETCHES = (1, 1.15, 1.3)

Label = tuple[str, float, float]


def call_out(axes: Any, labels: Sequence[Label], *, stretch: bool = False) -> None:
    """Write each `(text, x, y)` beside its point, or further off with a leader. Set the limits first.

    With `stretch`, the upper limit rises if the labels would otherwise cover a line.
    """
    if not labels:
        return
    low, high = axes.get_ylim()
    for factor in _STRETCHES if stretch else (1,):
        if factor > 1:
            axes.set_ylim(low, low + factor * (high - low))
        offsets, distances, clear = _arrange(axes, labels)
        if clear:
            break
    leader = {"arrowstyle": "-", "color": style.MUTED, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 3}
    for (text, *place), offset, distance in zip(labels, offsets, distances, strict=True):
        axes.annotate(
            text,
            place,
            offset,
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=FONT_SIZE,
            color=style.INK,
            bbox={"boxstyle": "square,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.75},
            arrowprops=leader if distance > _DISTANCES[0] else None,
            zorder=8,
        ).set_in_layout(False)


def _arrange(axes: Any, labels: Sequence[Label]) -> tuple[list[Array], list[float], bool]:
    """Each label's offset and its gap from its point, and whether all are clear of the lines."""
    size = axes.get_position().size * axes.figure.get_size_inches() * 72
    limits = np.array([axes.get_xlim(), axes.get_ylim()]).T

    def on_page(places: Any) -> Array:
        return (np.asarray(places, dtype=float) - limits[0]) / (limits[1] - limits[0]) * size

    ink = np.vstack([_ink(line, on_page, axes) for line in axes.lines] or [np.empty((0, 2))])
    ink = np.unique(ink.round(), axis=0)
    taken = anchors = on_page([label[1:] for label in labels])
    headings = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    distances = np.repeat(_DISTANCES, len(headings))
    headings = np.tile(headings, (len(_DISTANCES), 1))
    chosen, gaps, clear = [], [], True
    for (text, *_), anchor in zip(labels, anchors, strict=True):
        half = np.array([0.29 * FONT_SIZE * len(style.spoken(text)) + 2, 0.65 * FONT_SIZE])
        offsets = headings * distances[:, None] + (1.6 * headings).clip(-1, 1) * half
        centres = anchor + offsets
        outside = ((centres < half) | (centres > size - half)).any(axis=1)
        cost = 1000 * outside + 300 * _covers(centres, half + 2, taken).clip(0, 2) + 0.5 * distances
        # A label seems to belong to the nearest point.
        nearest = np.linalg.norm(centres[:, None] - anchors, axis=2).min(axis=1)
        cost += 30 * (np.linalg.norm(offsets, axis=1) > nearest + 1e-6)
        strangers = anchors[np.linalg.norm(anchors - anchor, axis=1) > 6]
        cost += 100 * _covers(centres, half + 9, strangers) * (distances > _DISTANCES[0])
        # A leader should not run through an earlier label or another point.
        others = taken[np.linalg.norm(taken - anchor, axis=1) > 6]
        crossed = [_covers(anchor + s * offsets, np.full(2, 4), others) for s in np.linspace(0.2, 0.9, 12)]
        cost += 80 * np.any(crossed, axis=0)
        covered = _covers(centres, half + 1, ink)
        best = np.argmin(cost + 90 * (covered > 0) + 12 * np.sqrt(covered))
        chosen.append(offsets[best])
        gaps.append(distances[best])
        clear &= not covered[best]
        corners = centres[best] - half, centres[best] + half
        area = np.stack(np.meshgrid(*np.linspace(*corners, 12).T), axis=-1).reshape(-1, 2)
        taken = np.vstack([taken, area, np.linspace(anchor, centres[best], 16)])
    return chosen, gaps, clear


def _covers(centres: Array, half: Array, dots: Array) -> Array:
    return (abs(centres[:, None] - dots) < half).all(axis=2).sum(axis=1)


def _ink(line: Any, on_page: Any, axes: Any) -> Array:
    """Dots along a line, a few points apart."""
    places = line.get_xydata()
    if line.get_transform() != axes.transData:
        places = (line.get_transform() - axes.transData).transform(places)
    dots = on_page(places)
    dots = dots[np.isfinite(dots).all(axis=1)].clip(-50, 1000)
    if line.get_linestyle() == "None" or len(dots) < 2:
        return dots[:: 1 + len(dots) // 4000]
    along = np.cumsum([0, *np.hypot(*np.diff(dots, axis=0).T)])
    return np.column_stack([np.interp(np.arange(0, along[-1], 3), along, column) for column in dots.T])
