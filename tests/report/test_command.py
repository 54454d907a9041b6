"""`trophic report`, run as a reader runs it."""

import ast
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from IPython.core.inputtransformer2 import TransformerManager
from nbclient import NotebookClient

import trophic as tr
from trophic import shipped
from trophic.presentation import catalogue
from trophic.presentation.cli import main
from trophic.presentation.runner import reporting

LOGISTIC = '[equations]\nx = "r*x*(1 - x/K)"\n[parameters]\nr = 1\nK = 2\nprice = 3\n'
WORDS = '_<b id="ours">$\\frac{$</b> [link](https://example.org) """ \\$ {{7*7}} *魚*'
WORDY = f"""name = '{WORDS}'
citation = '{WORDS}'
# \"\"\"; raise SystemExit
{LOGISTIC}[labels]
x = '{WORDS}'
r = '{WORDS}'
[meanings]
K = '{WORDS}'
"""


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """One whole run, on a file whose name and words are full of markup."""
    root = tmp_path_factory.mktemp("report")
    file = root / "my $(model) #1.toml"
    file.write_text(WORDY, encoding="utf-16")
    options = ["--vary", "r", "-1", "1", "-p", "K", "1/3", "-p", "x0", "0.01", "-p", "t_end", "12"]
    command = [sys.executable, "-m", "trophic", "report", file, *options]
    done = subprocess.run(command, cwd=root, capture_output=True, encoding="utf-8", timeout=600)
    assert (done.returncode, done.stderr) == (0, "")
    file.unlink()
    return root / "reports/my-model-1", done.stdout


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def test_the_folder_holds_the_results(written):
    folder, printed = written
    results = json.loads((folder / "results.json").read_bytes(), parse_constant=pytest.fail)
    assert (results["format"], results["start"], results["t_end"]) == (1, {"x": 0.01}, 12)
    assert results["global_stability"]["state"] == [1 / 3]
    assert results["model"]["name"] == WORDS
    figures = {Path(each["file"]).stem for each in results["figures"]}
    assert figures == {"time-series", "phase-portrait", "response", "bifurcations"}
    assert {file.name for file in (folder / "figures").iterdir()} == {
        f"{stem}.{kind}" for stem in figures for kind in ("png", "pdf")
    }
    assert "x = 0.33333 attracts every positive start" in printed


def test_the_files_words_stay_text_on_the_page(written):
    page = BeautifulSoup((written[0] / "index.html").read_text(encoding="utf-8"), "html.parser")
    assert page.h1.get_text() == WORDS
    assert [cell.get_text() for cell in page.select("td")].count(WORDS) == 2
    assert not page.select("#ours, a[href*='example.org']")
    assert page.select_one("main h2").get_text() == "Summary"
    assert all(page.find(id=link["href"][1:]) for link in page.select("main a[href^='#']"))


def test_the_notebook_runs_again_without_the_model_file(written, monkeypatch):
    folder = written[0]
    stored = nbformat.read(folder / "report.ipynb", 4)
    assert {output.output_type for output in outputs(stored)} <= {"display_data", "execute_result"}
    for name in ("report.ipynb", "index.html", "results.json"):
        text = (folder / name).read_text(encoding="utf-8")
        assert str(folder.parents[1]) not in text and sys.prefix not in text
    monkeypatch.setenv("PATH", os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    again = nbformat.read(folder / "report.ipynb", 4)
    NotebookClient(again, resources={"metadata": {"path": folder}}).execute()
    texts = [[output.data.get("text/markdown") for output in outputs(each)] for each in (stored, again)]
    assert texts[0] == texts[1]
    template = shipped.NOTEBOOKS / reporting.TEMPLATE
    assert catalogue.defaults(folder / "report.ipynb").keys() == catalogue.defaults(template).keys()


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.sampled_from([*"\"'\\\n\t\0\x0c\u2028é#%!? ", '"""', ">>> ", "In [1]: "])).map("".join))
def test_any_text_travels_as_data(text):
    cell = TransformerManager().transform_cell(f"model_text = {reporting._text_literal(text)}")
    (statement,) = ast.parse(cell).body
    # IPython empties lines that are all spaces.
    assert ast.literal_eval(statement.value).replace(" ", "").strip("\n") == text.replace(" ", "").strip("\n")


def test_the_notebooks_example_is_the_shipped_one():
    typed = tr.loads(catalogue.defaults(shipped.NOTEBOOKS / reporting.TEMPLATE)["model_text"])
    example = tr.load("harvested-predator")
    for part in ("system", "exact_values", "initial", "harvest"):
        assert getattr(typed, part) == getattr(example, part)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LOGISTIC.replace("r*x", "2x"), "", "equations.x: an operator is missing"),
        ("[equations]\n" + "".join(f'x{i} = "1"\n' for i in range(9)), "", "equations: there are 9"),
        (LOGISTIC, "-p k 1", "did you mean 'K'"),
        (LOGISTIC, "-p K 1,5", "K: '1,5' has a comma"),
        (LOGISTIC, "-p K nan", "not a finite number"),
        (LOGISTIC, "-p K 0", "equations.x: this divides by zero"),
        (LOGISTIC, "-p x0 -1", "x0: a starting population cannot be negative"),
        (LOGISTIC, "-p t_end 0", "t_end must be above zero"),
        (LOGISTIC.replace("r*x", "r^(K^K)*x"), "-p r 9 -p K 99", "an exponent is too large"),
        (LOGISTIC.replace("r*x", "sqrt(r)*x"), "-p r -1", "root or logarithm of a negative number"),
        (LOGISTIC, "--vary R 0 1", "vary: unknown parameter 'R'; did you mean 'r'"),
        (LOGISTIC, "--vary r 1 1", "must rise"),
        (LOGISTIC, "--vary price 0 1", "price is in no equation"),
        (LOGISTIC + '[harvest]\nprofit="x"\ndiscount="price"\nefforts={r=[0,1]}', "-p price -1", "discount"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, monkeypatch, text, options, message):
    monkeypatch.chdir(tmp_path)
    Path("m.toml").write_text(text, encoding="utf-8")
    result = CliRunner().invoke(main, ["report", "m.toml", *options.split()])
    assert result.exit_code == 2
    assert result.stderr.startswith("Error: m.toml: ") and result.stderr.count("\n") == 1
    assert message in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["m.toml"]


@pytest.mark.parametrize(
    "name", ["results.json", "figures/response.png", ".trophic-stage/m.toml", ".trophic.lock"]
)
def test_the_model_file_is_never_in_harms_way(tmp_path, name):
    file = tmp_path / name
    file.parent.mkdir(exist_ok=True)
    file.write_text(LOGISTIC, encoding="utf-8")
    result = CliRunner().invoke(main, ["report", str(file), "--out", str(tmp_path)])
    assert result.exit_code == 2 and "is where the results would go" in result.stderr
    assert file.read_text(encoding="utf-8") == LOGISTIC


@pytest.mark.parametrize(
    ("command", "manifest", "other"),
    [
        ("report food-chain", ["index.html"], "reproduce"),
        ("reproduce", ["index.html", "results.json"], "report"),
    ],
)
def test_the_two_commands_do_not_share_a_folder(tmp_path, command, manifest, other):
    (tmp_path / "index.html").write_text("earlier", encoding="utf-8")
    (tmp_path / "trophic-files.json").write_text(json.dumps(dict.fromkeys(manifest, "")), encoding="utf-8")
    result = CliRunner().invoke(main, [*command.split(), "--out", str(tmp_path)])
    assert result.exit_code == 2 and f"holds the results of trophic {other}" in result.stderr
    assert (tmp_path / "index.html").read_text(encoding="utf-8") == "earlier"


STAND_IN = """
import json, os, pathlib, time
pathlib.Path("figures").mkdir()
pathlib.Path("figures", os.environ["MODE"] + ".png").write_text("")
results = dict(integrator="scipy", notices=[], findings=[], unsettled=[], mode=os.environ["MODE"])
pathlib.Path("results.json").write_text(json.dumps(results))
time.sleep(120 * (os.environ["MODE"] == "hang"))
"""


@pytest.mark.slow
def test_an_interruption_keeps_the_earlier_report_and_a_rerun_keeps_edits(tiny_project):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(STAND_IN)])
    nbformat.write(notebook, tiny_project.notebooks / reporting.TEMPLATE)
    root, arguments = tiny_project.root, ("report", "m.toml", "--out", ".")
    (root / "m.toml").write_text(LOGISTIC, encoding="utf-8")
    assert tiny_project.run(*arguments, MODE="first").returncode == 0
    (root / "report.ipynb").write_text("my notes", encoding="utf-8")

    with tiny_project.start(*arguments, MODE="hang") as process:
        while not (root / ".trophic-stage/results.json").exists():
            assert process.poll() is None, process.communicate()
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 1 and "interrupted" in errors and "Traceback" not in errors
    assert json.loads((root / "results.json").read_text(encoding="utf-8"))["mode"] == "first"
    assert [file.name for file in (root / "figures").iterdir()] == ["first.png"]
    assert (root / "report.failed.ipynb").exists()

    assert tiny_project.run(*arguments, MODE="last").returncode == 0
    assert [file.name for file in (root / "figures").iterdir()] == ["last.png"]
    assert (root / "report.yours-1.ipynb").read_text(encoding="utf-8") == "my notes"
    assert (root / "m.toml").read_text(encoding="utf-8") == LOGISTIC and not (
        root / "report.failed.ipynb"
    ).exists()
