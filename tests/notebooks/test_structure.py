import ast
import builtins
import json
import re
from collections import Counter

import nbformat
import papermill
import pytest

import trophic as tr
from trophic import shipped
from trophic.model.spelling import start_name
from trophic.presentation import catalogue, dataflow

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
    assert not [cell for cell in code if "execution" in cell.metadata]
    assert path.stat().st_size < 2_000_000
    assert "widgets" not in notebook.metadata and "vnd.jupyter.widget" not in json.dumps(outputs)
    assert all(o.metadata["image/png"]["alt"] for o in outputs if "image/png" in o.get("data", {}))


def is_set_up(cell):
    return cell.cell_type == "code" and not {"parameters", "setup"}.isdisjoint(cell.metadata.get("tags", ()))


def sections(notebook):
    """The code cells under each `##` heading, and under each lower one that names a theorem or figure."""
    found, open_sections = [], []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            for marks, title in re.findall(r"^(#{2,}) +(.*)", cell.source, re.MULTILINE):
                open_sections = [(level, cells) for level, cells in open_sections if level < len(marks)]
                if marks == "##" or re.search(r"\b(Theorem|Figure)s? \d", title):
                    found.append((title, cells := []))
                    open_sections.append((len(marks), cells))
        elif cell.cell_type == "code" and not is_set_up(cell):
            for _, cells in open_sections:
                cells.append(cell)
    return [(title, cells) for title, cells in found if cells]


def statements(cells):
    return [statement for cell in cells for statement in ast.parse(cell.source).body]


def bound_in(cells):
    return {name for statement in statements(cells) for name in dataflow.binds(statement)}


def lacking(cells):
    """The names, and the results of claims, that these cells use without making them."""
    known, missing = {*vars(builtins), "display", "get_ipython"}, set()
    anywhere = bound_in(cells)
    for statement in statements(cells):
        bound = dataflow.binds(statement)
        # A function looks its names up when it is called, and a block may use what it binds.
        allowed = set(anywhere) if isinstance(statement, ast.FunctionDef) else set()
        allowed |= bound if hasattr(statement, "body") or ":=" in ast.unparse(statement) else set()
        missing |= {name for name, _ in dataflow.reads(statement)} - known - allowed
        known |= bound
    source = "\n".join(cell.source for cell in cells)
    cited = re.findall(r'\.results\[("[^"]+")\]', source)
    return missing | {claim for claim in cited if source.count(claim) == cited.count(claim)}


def test_the_check_of_sections_sees_what_is_borrowed():
    code, words = nbformat.v4.new_code_cell, nbformat.v4.new_markdown_cell
    cells = [
        words("## A"),
        code("a = [k for k in range(3)]"),
        words("Text.\n### Theorem 1"),
        code("a += [k]"),
    ]
    cells += [words("## B\n### Remark"), code('def f(b):\n    return b + c\nc = paper.results["eq-1"]')]
    found = {title: lacking(cells) for title, cells in sections(nbformat.v4.new_notebook(cells=cells))}
    assert found == {"A": {"k"}, "Theorem 1": {"a", "k"}, "B": {"paper", '"eq-1"'}}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_each_section_needs_only_the_set_up(path):
    notebook = nbformat.read(path, 4)
    set_up = list(filter(is_set_up, notebook.cells))
    assert [(title, names) for title, cells in sections(notebook) if (names := lacking(set_up + cells))] == []


@pytest.mark.parametrize("paper", FIGURES)
def test_no_section_assigns_to_a_parameter(paper):
    notebook = nbformat.read(path := catalogue.papers()[paper], 4)
    later = [cell for cell in notebook.cells if cell.cell_type == "code" and not is_set_up(cell)]
    assert bound_in(later) & set(catalogue.defaults(path)) == set()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_explorer_comes_straight_after_the_set_up(path):
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    count = sum(map(is_set_up, code))
    assert all(map(is_set_up, code[:count]))
    assert re.search(r"\.explore\b", code[count].source)
    assert lacking(code[: count + 1]) == set()


@pytest.mark.slow
@pytest.mark.parametrize("paper", FIGURES)
def test_sections_run_alone_and_give_the_stored_verdicts(paper, tmp_path):
    notebook = nbformat.read(catalogue.papers()[paper], 4)
    chosen = []
    # The shortest with a figure runs first, since the theorems come before it in the notebook.
    for anchor in ('id="figure-', 'id="claim-theorem-'):
        having = [cells for _, cells in sections(notebook) if anchor in str([cell.outputs for cell in cells])]
        shortest = min(having, key=lambda cells: sum(len(cell.source) for cell in cells))
        chosen += [cell for cell in shortest if cell not in chosen]
    expected = verdicts_in(chosen)
    notebook.cells = [*filter(is_set_up, notebook.cells), *chosen]
    nbformat.write(notebook, tmp_path / "part.ipynb")
    done = papermill.execute_notebook(tmp_path / "part.ipynb", None, progress_bar=False)
    assert expected and verdicts_in(done.cells) == expected


def verdicts_in(cells):
    shown = [output.get("data", {}).get("text/markdown", "") for cell in cells for output in cell.outputs]
    return re.findall(r'<a id="(claim-[^"]+)"></a>\*\*.\s(\w+)', "\n".join(shown))
