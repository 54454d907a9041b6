"""Maps of a plane of two parameters: bifurcation curves, and where the species can coexist."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from trophic.analysis.bifurcation import Curve, ParameterMap
from trophic.analysis.bifurcation.regions import ABSENT, STABLE, UNSTABLE
from trophic.errors import InputError
from trophic.model.wording import listing, number
from trophic.presentation.plot import style
from trophic.presentation.plot.callouts import call_out
from trophic.presentation.plot.style import Figure

SHADES = {STABLE: "#DCEBF7", UNSTABLE: "#FBE3C8", ABSENT: "#FFFFFF"}
LOOKS: dict[str, style.Look] = {
    "Hopf, supercritical": {"color": style.ACCENT, "linewidth": 1.9},
    "Hopf, subcritical": {"color": style.ACCENT, "linewidth": 1.9, "linestyle": (0, (3, 1.5))},
    "Hopf, degenerate": {"color": style.ACCENT, "linewidth": 1.9, "linestyle": ":"},
    "Hopf, unstable on both sides": {"color": style.ACCENT, "linewidth": 0.7},
    "fold": {"color": style.INK, "linewidth": 1.2},
    "transcritical": {"color": style.MUTED, "linewidth": 1.2, "linestyle": "-."},
    "with a species absent": {"color": style.MUTED, "linewidth": 0.8, "linestyle": ":"},
}
CORNERS = {"bogdanov-takens": "Bogdanov–Takens", "generalised-hopf": "generalised Hopf", "cusp": "cusp"}


@style.styled
def parameter_map(
    curves: ParameterMap, *, marks: Mapping[str, Sequence[float]] | None = None, boundary: bool = False
) -> Figure:
    """Draw bifurcation curves, over shading for where coexistence is stable, unstable or absent.

    Parameters
    ----------
    curves : ParameterMap
        From `tr.bifurcation_curves`.
    marks : mapping, optional
        Pairs of parameter values to pin, by label.
    boundary : bool, default False
        Add the curves of equilibria that lack a species.

    Returns
    -------
    Figure
        A matplotlib figure with `alt` text.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }''')
    >>> plane = tr.bifurcation_curves(model, {"K": (2, 5), "d": (0.4, 0.6)})
    >>> figure = tr.plot.parameter_map(plane, marks={"ours": (4, 0.5)})
    """
    model, shown = curves.model, curves if boundary else curves.interior
    figure, (axes,) = style.new_figure(height=4.7)
    picture = np.zeros((*curves.coexistence.shape, 3))
    for status, shade in SHADES.items():
        picture[curves.coexistence == status] = to_rgb(shade)
    axes.imshow(
        picture.swapaxes(0, 1), origin="lower", aspect="auto", extent=(*curves.ranges[0], *curves.ranges[1])
    )
    drawn = {name for curve in shown.curves for name in _draw(axes, curve)}
    words = []
    for corner in shown.points:
        axes.plot(*corner.values, "o", color=style.INK, markeredgecolor="white", markersize=6, zorder=5)
        words.append((CORNERS[corner.kind], *corner.values))
    for text, place in (marks or {}).items():
        if np.shape(place) != (2,):
            raise InputError(f"the mark {text!r} needs a value for each of {listing(curves.parameters)}")
        axes.plot(
            *place, "*", color="#D55E00", markeredgecolor="white", markersize=12, zorder=6, clip_on=False
        )
        words.append((text, place[0], place[1]))
    across, up = curves.parameters
    axes.set(xlim=curves.ranges[0], ylim=curves.ranges[1])
    axes.set(xlabel=style.axis_label(model, across), ylabel=style.axis_label(model, up))
    call_out(axes, words)

    subject = "coexistence" if model.populations else "equilibrium"
    shares = {status: share for status in SHADES if (share := np.mean(curves.coexistence == status))}
    handles = [
        Patch(facecolor=SHADES[s], edgecolor="#CCCCCC", label=f"{'no' if s == ABSENT else s} {subject}")
        for s in shares
    ]
    lines = [Line2D([], [], label=name, **look) for name, look in LOOKS.items() if name in drawn]
    figure.legend(handles=[*handles, *lines], loc="outside lower center", ncols=3)
    regions = listing(f"{status} in {share:.0%}" for status, share in shares.items())
    kinds = listing(dict.fromkeys(curve.kind.replace("hopf", "Hopf") for curve in shown.curves))
    (left, right), (bottom, top) = (map(number, span) for span in curves.ranges)
    figure.alt = (
        f"Map of {across} from {left} to {right} against {up} from {bottom} to {top}, with "
        f"{kinds if shown.curves else 'no bifurcation'} curves. The {subject} is {regions} of the area."
    )
    return figure


def _draw(axes: Axes, curve: Curve) -> list[str]:
    """Draw a curve, and return the names of the looks that it needed."""
    if not curve.touches_interior:
        stretches = np.full(len(curve.values) - 1, "with a species absent")
    elif curve.l1 is None:
        stretches = np.full(len(curve.values) - 1, curve.kind)
    else:
        l1 = np.nan_to_num(curve.l1)
        kinds = np.array(["Hopf, supercritical", "Hopf, degenerate", "Hopf, subcritical"])
        stretches = kinds[1 + np.sign(l1[:-1] + l1[1:]).astype(int)]
        felt = curve.others_stable[:-1] | curve.others_stable[1:]
        stretches = np.where(felt, stretches, "Hopf, unstable on both sides")
    starts = [0, *(np.flatnonzero(stretches[1:] != stretches[:-1]) + 1)]
    for start, end in zip(starts, [*starts[1:], len(stretches)], strict=True):
        axes.plot(*curve.values[start : end + 1].T, **LOOKS[stretches[start]])
    return stretches[starts].tolist()
