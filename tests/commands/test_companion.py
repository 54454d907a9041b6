"""A reader's own paper: `trophic new`, and `trophic reproduce` with a path."""

import ast
import json
import re
import shlex
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from click.testing import CliRunner
from nbclient import NotebookClient

import trophic as tr
from trophic import shipped
from trophic.presentation import catalogue
from trophic.presentation.catalogue import RESERVED
from trophic.presentation.claims import read_ledger
from trophic.presentation.cli import main
from trophic.presentation.explore import commands
from trophic.presentation.runner.parameters import plan
from trophic.presentation.scaffold import companion
from trophic.presentation.tables import stored_verdicts

TUTORIAL = (Path(__file__).parents[2] / "docs/adding-a-paper.md").read_text(encoding="utf-8")
# Names that Python and the set-up use, a fraction, and no start.
AWKWARD = """
[equations]
S = "lambda*S*(1 - S) - tr*S*I"
I = "tr*S*I - d0*I"
[parameters]
lambda = 2
tr = 1
d0 = "1/3"
"""
OSCILLATOR = "x'=y\ny'=mu*(1-x^2)*y-x\npar mu=1\ninit x=-1\ndone\n"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL)


def invoke(*words):
    return CliRunner().invoke(main, list(words))


def run(folder, line):
    words = [sys.executable, "-m", *shlex.split(line)]
    done = subprocess.run(words, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def verdicts(folder):
    return {claim.id: claim.verdict for claim in read_ledger(folder / "claims.json").claims}


@pytest.fixture
def awkward(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my sir.toml").write_text(AWKWARD, encoding="utf-8")
    assert invoke("new", "my sir.toml").exit_code == 0
    return "my-sir/my-sir.ipynb"


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    (tmp_path / "fishery.toml").write_text(blocks("toml")[0], encoding="utf-8")
    new, lab, reproduce, richer = "".join(blocks("sh")).splitlines()
    assert lab in run(tmp_path, new)

    path = tmp_path / "fishery/fishery.ipynb"
    notebook = nbformat.read(path, 4)
    examples = [c for c in notebook.cells if re.search(r"paper\.(claim|formula|theorem)", c.source)]
    for cell, code in zip(examples, blocks("python"), strict=True):
        cell.source = code
    NotebookClient(notebook, resources={"metadata": {"path": path.parent}}).execute()
    nbformat.write(notebook, path)

    run(tmp_path, reproduce)
    promised = re.findall(r"# (\w+)$", "".join(blocks("python")), re.MULTILINE)
    assert list(verdicts(tmp_path / "results/fishery").values()) == promised
    index = BeautifulSoup((tmp_path / "results/index.html").read_bytes(), "html.parser")
    assert [each["id"] for each in index.select("article.paper, .absent")] == ["fishery"]
    assert index.select_one("svg.web")["aria-label"] == "Food web: y eats x."
    assert index.select_one('a[href="fishery/index.html#sliders"]')

    run(tmp_path, richer)
    ledger = read_ledger(tmp_path / "richer/fishery/claims.json")
    assert (ledger.paper, ledger.changed) == ("fishery", {"K": 2.5})
    assert (ledger.differing[0].id, ledger.differing[0].verdict) == ("figure-2", "refuted")
    assert ledger.claims[0].section == "A figure"


@pytest.mark.slow
def test_an_unedited_notebook_takes_awkward_names_and_joins_a_site(awkward, tiny_project):
    assert tiny_project.run("reproduce", "food-chain").returncode == 0
    done = tiny_project.run("reproduce", str(Path(awkward).resolve()), "-p", "λ", "3", "-p", "S0", "0.5")
    assert done.returncode == 0, done.stderr
    ledger = read_ledger(tiny_project.results / "my-sir/claims.json")
    assert (ledger.changed, ledger.parameters["lambda"]) == ({"lambda": 2, "S0": 1}, 3)
    assert [claim.verdict for claim in ledger.claims[:3]] == ["holds"] * 3
    # That run was not at the paper's values, and must not pass for one.
    assert stored_verdicts(tiny_project.results / "my-sir/my-sir.ipynb") == {}

    assert tiny_project.run("reproduce", "generalist").returncode == 0
    index = BeautifulSoup((tiny_project.results / "index.html").read_bytes(), "html.parser")
    assert [each["id"] for each in index.select("article.paper")] == ["food-chain", "generalist", "my-sir"]


@pytest.mark.parametrize("source", ["harvested-predator", OSCILLATOR, '[equations]\nx = "x*(1 - x)"'])
def test_each_example_reaches_a_verdict(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = shipped.model_files()[source].read_text(encoding="utf-8") if "=" not in source else source
    Path("model.txt").write_text(text, encoding="utf-8")
    notebook = companion(tr.load("model.txt"), "model.txt")
    nbformat.validate(notebook)
    names = {}
    for cell in notebook.cells:
        if cell.cell_type == "code" and "explore" not in cell.source:
            exec(cell.source, names)
    paper = names["paper"]
    assert (paper.changed, paper.model.exact_values) == ({}, tr.load("model.txt").exact_values)
    assert list(paper.claims) == ["figure-1", "eq-1", "theorem-1", "section-1"]
    assert "undecided" not in [claim.verdict for claim in paper.claims.values()]
    assert paper.claims["eq-1"].verdict == "holds"


def test_new_overwrites_nothing(awkward):
    assert Path("my-sir/my sir.toml").read_text(encoding="utf-8") == AWKWARD
    Path(awkward).write_text("mine", encoding="utf-8")
    Path("other").mkdir()
    Path("other/my sir.toml").write_text("mine", encoding="utf-8")
    for out in ("my-sir", "other", "my sir.toml"):
        assert invoke("new", "my sir.toml", "--out", out).exit_code == 2
    assert {Path(each).read_text(encoding="utf-8") for each in (awkward, "other/my sir.toml")} == {"mine"}
    assert [path.name for path in Path("other").iterdir()] == ["my sir.toml"]
    assert invoke("new", "my sir.toml", "--out", ".").exit_code == 0
    assert invoke("new", "absent.toml").exit_code == 2
    assert not Path("absent").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("NOTEBOOK -p lamda 1", "did you mean 'lambda'?"),
        ("NOTEBOOK -p S0 -1", "cannot be negative"),
        ("NOTEBOOK -p t_end 0", "greater than 0"),
        ("NOTEBOOK --out .", "is where the results would go"),
        ("NOTEBOOK copy/my-sir.ipynb", "both are called 'my-sir'"),
        ("copy/my-sir.ipynb -p d0 1", "would leave half as it was"),
        ("absent.ipynb", "No such file"),
        ("broken.ipynb", "not a Jupyter notebook"),
        ("'my sir.toml'", "trophic new"),
    ],
)
def test_bad_input_is_refused(awkward, line, message):
    notebook = nbformat.read(awkward, 4)
    notebook.cells[1].source += "\nhalf = d0 / 2"
    Path("copy").mkdir()
    nbformat.write(notebook, "copy/my-sir.ipynb")
    Path("broken.ipynb").write_text("{}", encoding="utf-8")
    done = invoke("reproduce", *shlex.split(line.replace("NOTEBOOK", awkward)))
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr
    assert not Path("results").exists()


def test_a_folder_stands_for_its_notebook_and_a_rate_may_be_negative(awkward):
    assert plan(["my-sir", awkward], [("d0", "-1")]) == {str(Path(awkward)): {"d0": -1}}


@pytest.mark.parametrize(
    ("file", "declared", "expected"),
    [
        ("01_food_chain", "food-chain", "food-chain"),
        ("variant", "food-chain", "variant"),
        ("food-chain", "", "my-food-chain"),
        ("a", "../b c", "b-c"),
    ],
)
def test_a_readers_notebook_takes_no_other_papers_place(tmp_path, file, declared, expected):
    path = tmp_path / f"{file}.ipynb"
    path.write_text(json.dumps({"cells": [], "metadata": {"trophic": {"paper": declared}}}), encoding="utf-8")
    assert catalogue.paper_id(path) == expected


def test_a_paper_takes_a_path_or_a_model_with_or_without_a_start(awkward):
    for source in ("my sir.toml", Path("my sir.toml"), tr.loads(AWKWARD)):
        bare = tr.Paper(source, {"lambda_": 4, "d0": 1 / 3, "tr": tr, "tr_": 1})
        assert (bare.model.initial, bare.changed) == (None, {"lambda": 2})
        assert bare.model.exact_values["d0"] == Fraction(1, 3)
        assert tr.Paper(source, {"S0": 1, "I0": 2}).published.initial == (1, 2)
    with pytest.raises(tr.InputError, match="the start lacks I"):
        tr.Paper("my sir.toml", {"S0": 1})
    clash = tr.loads('[equations]\nx = "x0 - x"\n[parameters]\nx0 = 3\n[initial]\nx = 1')
    assert tr.Paper(clash, {"x0": 5}).model.rates(tr.Paper(clash, {"x0": 5}).model.initial) == [4]


def test_a_transcription_is_read_from_a_path(tmp_path):
    (tmp_path / "long.toml").write_text('[printed]\nh1 = "r*x"', encoding="utf-8")
    assert tr.Paper.transcription(tmp_path / "long.toml") == {"printed": {"h1": "r*x"}}
    with pytest.raises(tr.InputError, match="No such file"):
        tr.Paper.transcription(tmp_path / "absent.toml")


def test_the_explorers_command_names_the_readers_notebook(awkward, monkeypatch):
    monkeypatch.setenv("JPY_SESSION_NAME", awkward)
    paper = tr.Paper("my sir.toml", {"lambda_": 3})
    explorer = tr.explore.dynamics(paper.model, paper=paper)
    words = shlex.split(explorer.command.line(explorer.first))
    assert words == ["trophic", "reproduce", str(Path(awkward).resolve()), "-p", "lambda", "3"]


def test_windows_gets_double_quotes(monkeypatch):
    monkeypatch.setattr(commands.sys, "platform", "win32")
    assert commands.shell_line(["trophic", r"C:\my work\a.toml", "1/3"]) == r'trophic "C:\my work\a.toml" 1/3'


def test_a_start_with_no_name_left_needs_the_initial_table():
    chemostat = tr.loads('equations = { N = "N0 - N" }\nparameters = { N0 = 2 }')
    with pytest.raises(tr.InputError, match=r"N0 is taken.*\[initial\]"):
        companion(chemostat, "chemostat.toml")


@pytest.mark.parametrize("harvest", ["", 'harvest = { profit = "E*x", efforts = { E = [0, 1] } }'])
def test_the_examples_use_no_name_that_a_parameter_could_take(harvest):
    model = tr.loads(f'equations = {{ x = "x*(1 - x - E)" }}\nparameters = {{ E = 0.5 }}\n{harvest}')
    cells = [cell for cell in companion(model, "one.toml").cells if cell.cell_type == "code"]
    tree = ast.parse("\n".join(cell.source for cell in cells[1:]))
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    assert names - RESERVED <= {"t_end", "each"}  # `each` is local to a generator
