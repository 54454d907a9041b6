"""Which papers have notebooks, and what each notebook's parameters are."""

import ast
import json
from functools import cache
from pathlib import Path
from typing import Any

from trophic import shipped

START = "start-here"
START_NOTEBOOK = "00_start_here.ipynb"


def _read(notebook: Path) -> dict[str, Any]:
    return json.loads(notebook.read_text(encoding="utf-8"))


@cache
def papers() -> dict[str, Path]:
    """Each paper's notebook by id, in reading order. A notebook names its paper in its metadata."""
    paths = sorted(shipped.NOTEBOOKS.glob("*.ipynb"))
    ids = [_read(path)["metadata"].get("trophic", {}).get("paper") for path in paths]
    return {paper: path for paper, path in zip(ids, paths, strict=True) if paper}


def defaults(notebook: Path) -> dict[str, Any]:
    """The literals that the cell tagged `parameters` assigns."""
    values = {}
    for cell in _read(notebook)["cells"]:
        if "parameters" in cell["metadata"].get("tags", ()):
            for statement in ast.parse("".join(cell["source"])).body:
                match statement:
                    case ast.Assign(targets=[ast.Name(id=name)], value=value):
                        values[name] = ast.literal_eval(value)
    return values
