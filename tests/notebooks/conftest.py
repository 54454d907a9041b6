import re
from dataclasses import dataclass
from functools import cache

import nbformat
import papermill
import pytest

from trophic.presentation import catalogue
from trophic.presentation.claims import OUTPUT_VARIABLE, read_ledger

LEDGER_ROW = re.compile(r"^\| \[(\S+)\]\(#(\S+)\) \| \*\*.\s(\w+)\*\* \| (\w+) \|", re.MULTILINE)


@dataclass
class Stored:
    """What a committed notebook shows. nbval holds these outputs equal to a fresh run's."""

    notebook: nbformat.NotebookNode
    shown: str
    verdicts: dict
    evidence: dict
    details: dict
    figures: list
    ours: set


@cache
def read_stored(paper):
    notebook = nbformat.read(catalogue.papers()[paper], as_version=4)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    blocks = [output.get("data", {}).get("text/markdown", "") for output in outputs]
    rows = LEDGER_ROW.findall(blocks[-1])
    passages = dict(passage.split('"', 1) for block in blocks for passage in block.split('<a id="')[1:])
    return Stored(
        notebook,
        shown="\n".join(blocks),
        verdicts={claim: verdict for claim, _, verdict, _ in rows},
        evidence={claim: evidence for claim, _, _, evidence in rows},
        details={claim: passages[anchor] for claim, anchor, _, _ in rows},
        figures=[anchor.removeprefix("figure-") for anchor in passages if anchor.startswith("figure-")],
        ours={claim for claim, *_ in LEDGER_ROW.findall(blocks[-1].partition(" of ours (")[2])},
    )


@pytest.fixture
def stored():
    return read_stored


@pytest.fixture
def rerun(tmp_path, monkeypatch):
    """Run a paper's notebook under plain papermill with changed parameters, and return its ledger."""

    def run(paper, **parameters):
        monkeypatch.setenv(OUTPUT_VARIABLE, str(tmp_path))
        notebook = catalogue.papers()[paper]
        # With no output file, papermill does not write the whole notebook before and after each cell.
        papermill.execute_notebook(notebook, None, parameters, progress_bar=False)
        return read_ledger(tmp_path / "claims.json")

    return run
