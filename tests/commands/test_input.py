"""What the command line accepts and refuses."""

import subprocess
import sys

import pytest
from click.testing import CliRunner

from trophic import shipped
from trophic.presentation import catalogue
from trophic.presentation.cli import main
from trophic.presentation.runner import reproduction


@pytest.fixture
def reproduce(tiny_project, monkeypatch):
    monkeypatch.setattr(shipped, "NOTEBOOKS", tiny_project.notebooks)
    monkeypatch.chdir(tiny_project.root)
    catalogue.papers.cache_clear()
    yield lambda line: CliRunner().invoke(main, ["reproduce", *line.split()])
    catalogue.papers.cache_clear()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("food_chain", "did you mean 'food-chain'?"),
        ("-p k 3", "did you mean 'K'?"),
        ("-p alhpa 3", "did you mean 'alpha'?"),
        ("generalist -p K 3", "unknown parameter 'K'"),
        ("-p K nan", "not a finite number"),
        ("-p K -inf", "not a finite number"),
        ("-p K true", "not a finite number"),
        ("-p K 1e999", "out of range"),
        ("-p K 1/0", "divides by zero"),
        ("-p K 1,5", "comma"),
        ("-p K", "requires 2 arguments"),
        ("-p K 1 -p K 2", "twice"),
        ("-p x0 -1", "cannot be negative"),
        ("-p t_end 0", "greater than 0"),
        ("-p draws 2.5", "whole number"),
        ("-p seed -1", "whole number"),
        ("-p seed 1e30", "whole number"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(reproduce, tiny_project, line, message):
    done = reproduce(line)
    assert done.exit_code == 2
    assert message in done.stderr
    assert not tiny_project.results.exists()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("", {"food-chain": {}, "generalist": {}}),
        ("generalist generalist", {"generalist": {}}),
        ("-p E 1/3", {"food-chain": {}, "generalist": {"E": 1 / 3}}),
        ("-p α -2e-3 food-chain", {"food-chain": {"alpha": -0.002}}),
        ("food-chain -p d₀ −1 -p x0 0 -p draws 1e3", {"food-chain": {"d0": -1, "x0": 0, "draws": 1000}}),
    ],
)
def test_values_are_read_as_people_type_them(reproduce, monkeypatch, line, expected):
    planned = []
    monkeypatch.setattr(reproduction, "reproduce_papers", lambda plan, out: planned.append(plan) or True)
    assert reproduce(line).exit_code == 0
    assert repr(planned) == repr([expected])  # repr tells 1000 from 1000.0


@pytest.mark.parametrize(
    ("file", "out", "message"),
    [
        ("site/index.html", "site", "trophic did not write site/index.html"),
        ("site/food-chain", "site", "site/food-chain: it is not a folder"),
        ("site", "site", "site: it is not a folder"),
        ("site", "site/inner", "cannot write to site/inner"),
    ],
)
def test_a_folder_that_cannot_take_the_results_is_refused(reproduce, tiny_project, file, out, message):
    mine = tiny_project.root / file
    mine.parent.mkdir(exist_ok=True)
    mine.write_text("mine", encoding="utf-8")
    done = reproduce(f"--out {out}")
    assert done.exit_code == 2
    assert message in done.stderr
    assert mine.read_text(encoding="utf-8") == "mine"


@pytest.mark.parametrize("line", ["--help", "reproduce nothing", "reproduce -p K x", "reproduce -p x0 -1"])
def test_help_and_refusals_import_nothing_heavy(tiny_project, line):
    report = tiny_project.run(*line.split(), PYTHONPROFILEIMPORTTIME="1").stderr
    imported = {row.rpartition("|")[2].strip() for row in report.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "sympy", "papermill", "pydantic", "nbconvert"}


def test_runs_as_a_module():
    usage = subprocess.check_output([sys.executable, "-m", "trophic", "--help"], encoding="utf-8")
    assert usage.startswith("Usage: trophic ")
