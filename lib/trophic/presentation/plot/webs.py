"""Food webs as diagrams."""

import textwrap
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from trophic.analysis.webs import Web, food_web
from trophic.model.model import Model
from trophic.model.wording import listing
from trophic.presentation.plot import style
from trophic.presentation.plot.style import Figure

_RING: style.Look = {"marker": "o", "markerfacecolor": "none", "markeredgecolor": style.INK, "linestyle": ""}


def places_of(web: Web) -> dict[str, tuple[float, float]]:
    """Levels are rows. A species that a link jumps over steps aside."""
    places = {}
    for name, level in web.levels.items():
        row = [other for other, its_level in web.levels.items() if its_level == level]
        jumped = any(web.levels[food] < level < web.levels[eater] for food, eater in web.feeding)
        places[name] = (1.15 * (row.index(name) - (len(row) - 1) / 2) + 0.5 * jumped, float(level))
    return places


def _draw_web(axes: Axes, model: Model, web: Web) -> None:
    places = places_of(web)
    links = ((web.feeding, "-|>", "-"), (web.exchange, "<|-|>", "-"), (web.competition, "-", ":"))
    for pairs, heads, line in links:
        look = {"arrowstyle": heads, "linestyle": line, "color": style.INK, "shrinkA": 15, "shrinkB": 15}
        for first, second in pairs:
            axes.annotate("", places[second], places[first], arrowprops=look)
    for name, (across, level) in places.items():
        axes.plot(across, level, "o", markersize=21, color=style.colour(model, name))
        axes.text(across, level, style.symbol(name), color="white", ha="center", va="center", fontsize=11)
        if name in web.harvested:
            axes.plot(across, level, markersize=27, **_RING)
        # Words go where no link does: below the bottom row, above the top one, else beside.
        top = level == max(web.levels.values())
        offset, side = (
            ((0, -17), "top") if level == 0 else ((0, 16), "bottom") if top else ((16, 0), "center")
        )
        words = textwrap.fill(model.labels.get(name, ""), 10).replace("$", r"\$")
        align: style.Look = {"ha": "left" if side == "center" else "center", "va": side}
        axes.annotate(
            words, (across, level), offset, textcoords="offset points", fontsize=8, in_layout=False, **align
        )
    axes.set_xlim(-1.1, 1.5)
    axes.set_axis_off()


@style.styled
def food_webs(models: Mapping[str, Model]) -> Figure:
    """Draw who eats whom in each of several models, side by side.

    Parameters
    ----------
    models : mapping
        Models by title. Each needs a start, where the signs of its Jacobian give the links.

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
    >>> tr.plot.food_webs({"the pond": model}).alt
    'Food webs. In the pond, y eats x.'
    """
    webs = [food_web(model) for model in models.values()]
    height = max(level for web in webs for level in web.levels.values())
    figure, panels = style.new_figure(
        1, len(models), width=max(4, 1.75 * len(models)), height=1.9 + 0.8 * height
    )
    for axes, (title, model), web in zip(panels, models.items(), webs, strict=True):
        _draw_web(axes, model, web)
        axes.set_ylim(-0.7, height + 0.7)
        axes.set_title(title, x=1.1 / 2.6, fontweight="bold")
    keys = {
        "food to eater": Line2D(
            [], [], color=style.INK, marker=r"$\rightarrow$", markersize=14, linestyle=""
        ),
        "exchange": Line2D([], [], color=style.INK, marker=r"$\leftrightarrow$", markersize=14, linestyle=""),
        "competition": Line2D([], [], color=style.INK, linestyle=":"),
        "harvested": Line2D([], [], markersize=11, **_RING),
    }
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys))
    figure.alt = "Food webs. " + " ".join(
        f"In {title}, {listing(f'{eater} eats {food}' for food, eater in web.feeding)}."
        for title, web in zip(models, webs, strict=True)
    )
    return figure
