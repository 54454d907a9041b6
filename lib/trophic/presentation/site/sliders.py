"""What a page needs to stand in for an explorer. It is saved beside the notebook, which stays as it is."""

import hashlib
import json
import os
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from trophic.presentation.claims import OUTPUT_VARIABLE

if TYPE_CHECKING:
    from trophic.presentation.explore.explorer import Explorer

_FOLDER = "sliders"


def sliders_file(folder: Path, png: bytes) -> Path:
    """Where the sliders are that take the place of the still picture `png`."""
    return folder / _FOLDER / f"{hashlib.sha256(png).hexdigest()[:16]}.json"


def discard_sliders(folder: Path) -> None:
    """Remove the saved sliders, once the page has them."""
    shutil.rmtree(folder / _FOLDER, ignore_errors=True)


def save_sliders(explorer: "Explorer", png: bytes) -> None:
    """In a run that writes a results folder, save the sliders of a dynamics explorer."""
    if (folder := os.environ.get(OUTPUT_VARIABLE)) and explorer.first.t_end is not None:
        from trophic.presentation.site.export import describe

        path = sliders_file(Path(folder), png)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(describe(explorer), allow_nan=False), encoding="utf-8")
