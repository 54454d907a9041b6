import json
import re
from collections import Counter

import nbformat
import pytest

import trophic as tr
from trophic import shipped
from trophic.model.spelling import start_name
from trophic.presentation import catalogue

FIGURES = {
    "food-chain": [f"2.{n}" for n in range(1, 6)],
    "generalist": [f"3.{n}" for n in range(1, 15)],
    "refuge": [f"4.{n}" for n in range(1, 15)],
    "intraguild": [str(n) for n in range(1, 20)],
    "competitor": [f"8.{example}.{n}" for example in (1, 2, 3) for n in (1, 2)],
}
NOTEBOOKS = sorted(shipped.NOTEBOOKS.glob("*.ipynb"))


@pytest.mark.parametrize("paper", FIGURES)
def test_every_figure_is_drawn_and_has_a_decided_verdict(paper, stored):
    assert sorted(stored(paper).figures) == sorted(FIGURES[paper])
    for number in FIGURES[paper]:
        verdicts = [
            v for claim, v in stored(paper).verdicts.items() if claim.split("/")[0] == f"figure-{number}"
        ]
        assert verdicts and "undecided" not in verdicts, number


@pytest.mark.parametrize("paper", FIGURES)
def test_the_parameters_cell_repeats_the_model_file(paper):
    model, literals = tr.load(paper), catalogue.defaults(catalogue.papers()[paper])
    expected = {**model.parameters, **dict(zip(map(start_name, model.variables), model.initial, strict=True))}
    assert {name: literals.get(name) for name in expected} == expected
    assert {"t_end", "draws", "seed"} <= set(literals)


@pytest.mark.parametrize("paper", FIGURES)
def test_no_id_is_used_twice(paper, stored):
    anchors = Counter(re.findall(r'<a id="([^"]+)"', stored(paper).shown))
    assert [anchor for anchor, count in anchors.items() if count > 1] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_links_to_claims_and_figures_lead_somewhere(path, stored):
    papers = {notebook.name: paper for paper, notebook in catalogue.papers().items()}
    prose = "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown")
    for file, anchor in re.findall(r"\]\((\w+\.ipynb)?#((?:claim|figure|extra)-[^)]+)\)", prose):
        assert f'<a id="{anchor}"' in stored(papers[file or path.name]).shown, anchor
    assert {path.with_name(file) for file in re.findall(r"\]\((\w+\.ipynb)", prose)} <= set(NOTEBOOKS)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_stored_state_is_clean(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    outputs = [output for cell in code for output in cell.outputs]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert path.stat().st_size < 2_000_000
    assert "widgets" not in notebook.metadata and "vnd.jupyter.widget" not in json.dumps(outputs)
    assert all(o.metadata["image/png"]["alt"] for o in outputs if "image/png" in o.get("data", {}))
