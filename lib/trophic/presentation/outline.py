"""Which notebook is running, and under which of its headings a claim is checked."""

import os
import re
from contextlib import suppress
from pathlib import Path

from IPython.core.getipython import get_ipython

from trophic.errors import InputError
from trophic.presentation.catalogue import NOTEBOOK_VARIABLE, read_notebook


def running_cell() -> str:
    """The source of the cell that a kernel is running, or "" outside a kernel."""
    message = getattr(get_ipython(), "parent_header", None) or {}
    return str(message.get("content", {}).get("code", ""))


def running_notebook(*, search: bool) -> Path | None:
    """The notebook's file, as the runner or JupyterLab names it.

    A kernel is not told by other programs. Then `search` looks in the working folder for the running cell.
    """
    for name in filter(None, map(os.environ.get, (NOTEBOOK_VARIABLE, "JPY_SESSION_NAME"))):
        with suppress(InputError):
            read_notebook(Path(name))
            return Path(name).resolve()
    running, found = running_cell().strip(), []
    for path in sorted(Path.cwd().glob("*.ipynb")) if search and running else ():
        with suppress(InputError):
            cells = read_notebook(path)["cells"]
            if any("".join(cell["source"]).strip() == running for cell in cells):
                # papermill's output has the same cells as its input.
                found.append((any("papermill" in cell.get("metadata", ()) for cell in cells), path))
    return min(found)[1] if found else None


class Outline:
    """The code cells of a notebook, each with the second-level heading above it."""

    def __init__(self, notebook: Path | None) -> None:
        self._cells: list[tuple[str, str]] = []
        self._latest = heading = ""
        for cell in read_notebook(notebook)["cells"] if notebook else ():
            source = "".join(cell["source"])
            if cell["cell_type"] == "code":
                self._cells.append((source.strip(), heading))
            elif headings := re.findall(r"^## +(.*\S)", source, re.MULTILINE):
                heading = headings[-1]

    def section_of(self, claim_id: str) -> str:
        """The heading of the running cell, or else of a cell that names the claim, or else the last one."""
        running = running_cell().strip()
        headings = [heading for source, heading in self._cells if running and source == running]
        headings += [heading for source, heading in self._cells if f'"{claim_id}"' in source]
        self._latest = headings[0] if headings else self._latest
        return self._latest
