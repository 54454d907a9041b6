"""What a page needs to stand in for an explorer. It is saved beside the notebook, which stays as it is."""

import hashlib
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trophic.presentation.claims import OUTPUT_VARIABLE

if TYPE_CHECKING:
    from trophic.presentation.explore.explorer import Explorer

FOLDER = "sliders"


def sliders_file(folder: Path, png: bytes) -> Path:
    """Where the sliders are that take the place of the still picture `png`."""
    return folder / FOLDER / f"{hashlib.sha256(png).hexdigest()[:16]}.json"


def save_sliders(explorer: "Explorer", png: bytes) -> None:
    """In a run that writes a results folder, save the sliders of a dynamics explorer."""
    if (folder := os.environ.get(OUTPUT_VARIABLE)) and explorer.first.t_end is not None:
        path = sliders_file(Path(folder), png)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(describe(explorer)), encoding="utf-8")


def describe(explorer: "Explorer") -> dict[str, Any]:
    """The explorer as plain data."""
    from trophic.presentation.site.rates import javascript

    values = {name: float(value) for name, value in explorer.first.values.items()}
    return {**javascript(explorer.first.model), "sliders": list(explorer.sliders), "values": values}
