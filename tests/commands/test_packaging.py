"""The ways to install trophic agree with each other, and the checks of `make test` can fail."""

import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = PYPROJECT["project"]
PINS = (ROOT / "requirements.txt").read_text().splitlines()


def test_the_conda_environment_has_the_same_dependencies():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    expected = [line.partition(";")[0].replace("heyoka", "heyoka.py") for line in PROJECT["dependencies"]]
    python = f"python{PROJECT['requires-python']}"
    assert environment["dependencies"] == [python, *expected, "pip", {"pip": ["--editable ."]}]
    assert environment["channels"][0] == "conda-forge"


def test_pins_are_names_and_exact_versions_only():
    assert [pin for pin in PINS if not re.fullmatch(r"[\w.-]+==[\w.]+( ; [^@/]+)?", pin)] == []


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    pinned = {}
    for pin in map(Requirement, PINS):
        pinned.setdefault(canonicalize_name(pin.name), []).extend(exact.version for exact in pin.specifier)
    extras = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
    for needed in map(Requirement, PROJECT["dependencies"] + extras + PYPROJECT["build-system"]["requires"]):
        versions = pinned.get(canonicalize_name(needed.name), [])
        assert versions, f"{needed} has no pin; run `make pins`"
        assert all(version in needed.specifier for version in versions), f"{needed}; run `make pins`"


def test_the_wheel_ships_notebooks_data_and_templates_but_no_checkpoints(tiny_project):
    source = tiny_project.notebooks.parent
    for name in ("lib", "data"):
        shutil.copytree(ROOT / name, source / name)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    (tiny_project.notebooks / ".ipynb_checkpoints").mkdir()
    (tiny_project.notebooks / ".ipynb_checkpoints/01_food_chain-checkpoint.ipynb").write_text("{}")

    subprocess.run([sys.executable, "-m", "hatchling", "build", "--target", "wheel"], cwd=source, check=True)

    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        names = wheel.namelist()
    assert "trophic/_shipped/notebooks/01_food_chain.ipynb" in names
    assert "trophic/_shipped/data/models/food-chain.toml" in names
    assert "trophic/presentation/site/templates/site.css" in names
    assert "trophic/__init__.pyi" in names
    assert [name for name in names if "checkpoint" in name or "__pycache__" in name] == []


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_make_refuses_an_old_python_in_plain_words(tmp_path):
    for name in ("Makefile", "pyproject.toml", "requirements.txt"):
        shutil.copy(ROOT / name, tmp_path)
    old = tmp_path / "old-python"
    old.write_text(
        f"#!{sys.executable}\nimport sys\nsys.version_info = (3, 10, 0)\n"
        "exec(sys.argv[2]) if sys.argv[1] == '-c' else print('Python 3.10.0')\n"
    )
    old.chmod(0o755)
    done = subprocess.run(
        ["make", "reproduce", f"PYTHON={old}"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode != 0
    assert f"needs Python 3.11 or later, but {old} is Python 3.10.0" in done.stderr
    assert not (tmp_path / ".venv").exists()


def test_nbval_fails_when_a_stored_number_is_changed(tmp_path):
    def cell(kind, stored):
        output = nbformat.v4.new_output("display_data", {kind: stored})
        source = f"display({{{kind!r}: f'{{2**0.5:.4f}}'}}, raw=True)"
        return nbformat.v4.new_code_cell(source, execution_count=1, outputs=[output])

    kinds = ("text/plain", "text/markdown", "text/latex")
    cells = [cell(kind, stored) for stored in ("1.4142", "1.4143") for kind in kinds]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "root.ipynb")
    flags = re.findall(r"--nbval\S*", (ROOT / "Makefile").read_text())

    command = [sys.executable, "-m", "pytest", "-v", *flags, "root.ipynb"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout

    assert re.findall(r"Cell \d (PASSED|FAILED)", report) == ["PASSED"] * 3 + ["FAILED"] * 3
