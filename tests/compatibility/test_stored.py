"""What readers made with the first release: model files, notebooks, results and reports."""

import json
import shutil
import subprocess
import sys

import pytest
from bs4 import BeautifulSoup

import trophic as tr
from trophic.presentation.claims import read_ledger
from trophic.presentation.runner.execution import Job
from trophic.presentation.tables import stored_verdicts

OPPOSITES = [("holds", "refuted"), ("refuted", "holds")]
DESCRIBE = """
import json, sys, sympy, trophic as tr
def describe(model):
    fields = "name citation exact_values initial labels meanings ranges sets harvest".split()
    return [sympy.srepr(model.system.rhs), *(repr(getattr(model, field)) for field in fields)]
print(json.dumps([describe(tr.load(path)) for path in sys.argv[1:]]))
"""


def today(*arguments, cwd=None):
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def keys(value, path=""):
    """The path of every key in a JSON value, whatever its place in a list."""
    if isinstance(value, dict):
        return {
            each for key, part in value.items() for each in (f"{path}/{key}", *keys(part, f"{path}/{key}"))
        }
    return {each for part in value for each in keys(part, path)} if isinstance(value, list) else set()


def test_model_files_mean_what_they_did(release):
    folders = ("data/models", "data/examples", "tests/benchmarks")
    files = [path for folder in folders for path in sorted((release.root / folder).glob("*.toml"))]
    assert len(files) > 10
    assert json.loads(today("-c", DESCRIBE, *files)) == json.loads(release.python("-c", DESCRIBE, *files))


@pytest.mark.slow
def test_a_results_folder_opens_whole_and_takes_new_results(release, tmp_path):
    release.python("-m", "trophic", "reproduce", "competitor", cwd=tmp_path)
    folder = tmp_path / "results/competitor"
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    stored = json.loads(before[folder / "claims.json"])
    assert read_ledger(folder / "claims.json").model_dump(exclude_unset=True) == stored

    today("-m", "trophic", "new", "harvested-predator", cwd=tmp_path)
    today("-m", "trophic", "reproduce", "harvested-predator/harvested-predator.ipynb", cwd=tmp_path)
    assert {path: path.read_bytes() for path in before} == before
    index = BeautifulSoup((tmp_path / "results/index.html").read_bytes(), "html.parser")
    assert len(index.select('tr[data-paper="competitor"]')) == len(stored["claims"])


@pytest.mark.slow
def test_a_report_is_renewed_with_all_its_keys(release, tmp_path):
    command = ("-m", "trophic", "report", "harvested-predator", "--vary", "E", "0", "1.2", "--out", "report")
    release.python(*command, cwd=tmp_path)
    old = json.loads((tmp_path / "report/results.json").read_bytes())
    shutil.copy(tmp_path / "report/report.ipynb", tmp_path / "old.ipynb")
    assert tr.load(tmp_path / "old.ipynb").system == tr.load("harvested-predator").system
    job = Job("old", tmp_path / "old.ipynb", {}, tmp_path / "again")
    job.run()
    assert job.failure == ""

    assert "held your own changes" not in today(*command, cwd=tmp_path)
    new = json.loads((tmp_path / "report/results.json").read_bytes())
    assert (new["format"], sorted(keys(old) - keys(new))) == (old["format"], [])


@pytest.mark.slow
@pytest.mark.parametrize("number", range(6))
def test_the_notebooks_run_as_programs(release, number, tmp_path):
    (notebook,) = (release.root / "notebooks").glob(f"0{number}_*.ipynb")
    job = Job("old", notebook, {}, tmp_path)
    job.run()
    assert job.failure == ""
    if number:
        claims = read_ledger(tmp_path / "claims.json").claims
        assert {claim.id for claim in claims} == set(old := stored_verdicts(notebook))
        # A verdict may have been corrected, as from misprint to refuted, but never to its opposite.
        assert [c.id for c in claims if (old[c.id], c.verdict) in OPPOSITES] == []
