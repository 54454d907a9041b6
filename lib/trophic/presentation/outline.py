"""Under which heading of a paper's notebook a claim is checked."""

import json
import re
from pathlib import Path

from IPython.core.getipython import get_ipython


def running_cell() -> str:
    """The source of the cell that a kernel is running, or "" outside a kernel."""
    message = getattr(get_ipython(), "parent_header", None) or {}
    return str(message.get("content", {}).get("code", ""))


class Outline:
    """The code cells of a notebook, each with the second-level heading above it."""

    def __init__(self, notebook: Path | None) -> None:
        self._cells: list[tuple[str, str]] = []
        self._latest = heading = ""
        for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"] if notebook else ():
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
