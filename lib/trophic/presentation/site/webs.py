"""A food web laid out for the index, which draws it in the page's own colours."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trophic import shipped

if TYPE_CHECKING:
    from trophic.model.model import Model

WIDTH, HEIGHT = 220, 170
_FILE = "food-web.json"
_MOST_SPECIES = 5
_ROW, _COLUMN, _GAP = 54, 72, 17


def save_web(model: "Model", folder: Path) -> None:
    """Keep the web in a paper's results folder, for this index and later ones. A crowded web is left out."""
    if model.populations and len(model.variables) <= _MOST_SPECIES:
        web = lay_out(model if model.initial else model.with_start([1] * len(model.variables)))
        (folder / _FILE).write_text(json.dumps(web) + "\n", encoding="utf-8")


def read_web(folder: Path) -> dict[str, Any] | None:
    """The web that `save_web` kept, or else that of the shipped model with the folder's name."""
    try:
        return json.loads((folder / _FILE).read_bytes())
    except (OSError, ValueError):
        if folder.name not in shipped.model_files():
            return None
    from trophic.model.files import load

    return lay_out(load(folder.name))


def lay_out(model: "Model") -> dict[str, Any]:
    """The species and links in the units of a picture `WIDTH` by `HEIGHT`, and the same in words."""
    # An index only reads webs, and need not wait for SymPy and matplotlib.
    from trophic.analysis.webs import food_web
    from trophic.model.wording import listing
    from trophic.presentation.plot import style
    from trophic.presentation.plot.webs import places_of

    web = food_web(model)
    top = max(web.levels.values())
    row = min(_ROW * 1.5, 2 * _ROW / max(top, 1))
    places = {
        name: (WIDTH / 2 - 10 + _COLUMN * across, HEIGHT / 2 + row * (top / 2 - level))
        for name, (across, level) in places_of(web).items()
    }
    labels = {name: model.labels.get(name, name) for name in places}
    species = [
        {
            "name": name,
            "label": labels[name],
            "place": place,
            "colour": style.colour(model, name),
            "harvested": name in web.harvested,
            "side": "below" if web.levels[name] == 0 else "above" if web.levels[name] == top else "beside",
        }
        for name, place in places.items()
    ]
    links = [
        {"kind": kind, "ends": _shortened(places[first], places[second])}
        for kind in ("feeding", "exchange", "competition")
        for first, second in getattr(web, kind)
    ]
    words = listing(f"{labels[eater]} eats {labels[food]}" for food, eater in web.feeding)
    return {"size": (WIDTH, HEIGHT), "species": species, "links": links, "words": f"Food web: {words}."}


def _shortened(start: tuple[float, float], end: tuple[float, float]) -> list[float]:
    share = _GAP / math.dist(start, end)
    return [
        round(a + part * (b - a), 1) for part in (share, 1 - share) for a, b in zip(start, end, strict=True)
    ]
