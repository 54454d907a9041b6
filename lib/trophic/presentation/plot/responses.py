"""How an equilibrium responds to every parameter at once."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import SymLogNorm

from trophic.errors import NoSubject
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.model.wording import is_word, listing, number, tex
from trophic.presentation.plot import style
from trophic.presentation.plot.runs import in_words
from trophic.presentation.plot.style import Figure

# One scale for every model, so that two maps can be compared.
_SCALE = SymLogNorm(linthresh=1, vmin=-10, vmax=10)
_ACROSS = 14


@style.styled
def response_map(model: Model, elasticities: Mapping[str, Array]) -> Figure:
    """Draw a heat map of how each population responds to each parameter.

    Parameters
    ----------
    model : Model
        The equations and their names.
    elasticities : mapping
        For each parameter, the per cent change of every variable per per cent rise. NaN is shown as a dash.

    Returns
    -------
    Figure
        A matplotlib figure with `alt` text.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> figure = tr.plot.response_map(model, {"r": np.array([0, 2]), "d": np.array([1, -1])})
    """
    if not elasticities:
        raise NoSubject("the equations have no parameters to respond to")
    values = np.array(list(elasticities.values()))
    across, down = list(elasticities), list(model.variables)
    values, across, down = (values.T, across, down) if len(across) <= _ACROSS else (values, down, across)
    width = min(style.WIDTH, 2.6 + 0.6 * len(across))
    figure, (axes,) = style.new_figure(height=max(1.7, 0.7 + 0.3 * len(down)), width=width)
    colours = colormaps["RdBu"].with_extremes(bad="white")
    mesh = axes.pcolormesh(values, cmap=colours, norm=_SCALE, edgecolors="white", linewidth=1.5)
    for (row, column), value in np.ndenumerate(values):
        words = "–" if np.isnan(value) else number(round(value, 2) if abs(value) < 1 else value, 3)
        ink = "white" if abs(value) > 1.5 else style.INK
        axes.text(column + 0.5, row + 0.5, words, ha="center", va="center", color=ink, fontsize=8)
    axes.set_xticks(np.arange(len(across)) + 0.5, map(style.symbol, across))
    axes.set_yticks(np.arange(len(down)) + 0.5, [style.axis_label(model, name) for name in down])
    if any(len(name) > 6 and is_word(tex(name)) for name in across):
        axes.tick_params(axis="x", labelrotation=45)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    bar = figure.colorbar(mesh, ticks=[-10, -1, 0, 1, 10], label="elasticity", shrink=min(1, 6 / len(down)))
    bar.set_ticklabels(["−10", "−1", "0", "1", "10"])
    bar.minorticks_off()
    figure.alt = (
        f"Heat map of the elasticities of {in_words(model, model.variables)} to {listing(elasticities)}."
    )
    return figure
