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
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = PYPROJECT["project"]
PINS = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()


def test_the_conda_environment_has_the_same_dependencies():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
    # A line without a lowest version only steers pip to a wheel.
    needed = [line.partition(";")[0] for line in PROJECT["dependencies"] if ">=" in line]
    expected = [line.replace("heyoka", "heyoka.py") for line in needed]
    python = f"python{PROJECT['requires-python']}"
    *from_conda, pip, from_pip = environment["dependencies"]
    *wheels, project = from_pip["pip"]
    assert (pip, project) == ("pip", "--editable .")
    assert sorted(from_conda + wheels) == sorted([python, *expected])
    assert environment["channels"][0] == "conda-forge"


def test_pins_are_names_and_exact_versions_only():
    assert [pin for pin in PINS if not re.fullmatch(r"[\w.-]+==[\w.]+( ; [^@/]+)?", pin)] == []


def applying(lines, system, processor, python="3.11"):
    machine = {"sys_platform": system, "platform_machine": processor}
    machine |= {"python_version": python, "python_full_version": f"{python}.7"}
    return [each for each in map(Requirement, lines) if not each.marker or each.marker.evaluate(machine)]


@pytest.mark.parametrize(
    "machine", ["linux x86_64", "linux aarch64", "darwin arm64", "darwin x86_64", "win32 AMD64"]
)
def test_every_dependency_is_pinned_to_a_version_that_it_allows(machine):
    pins = applying(PINS, *machine.split())
    pinned = {canonicalize_name(pin.name): exact.version for pin in pins for exact in pin.specifier}
    extras = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
    lines = PROJECT["dependencies"] + extras + PYPROJECT["build-system"]["requires"]
    for needed in applying(lines, *machine.split()):
        version = pinned.get(canonicalize_name(needed.name))
        assert version and version in needed.specifier, f"{needed}; run `make pins`"


def test_heyoka_is_asked_for_only_where_it_has_a_wheel():
    def heyoka(*machine):
        return [each for each in applying(PROJECT["dependencies"], *machine) if each.name == "heyoka"]

    for processor in ("x86_64", "aarch64"):
        (needed,) = heyoka("linux", processor)
        assert list(needed.specifier.filter(["7.13.2", "7.13.3", "7.15.0", "8.0"])) == ["7.13.2"]
    assert not heyoka("linux", "ppc64le") + heyoka("linux", "x86_64", "3.15") + heyoka("darwin", "x86_64")


def test_the_lowest_versions_leave_out_no_dependency():
    printed = subprocess.check_output([sys.executable, ROOT / ".ci/lowest.py"], encoding="utf-8")
    needed = [each for each in map(Requirement, PROJECT["dependencies"]) if not each.marker]
    assert {each.name for each in needed} <= {line.partition("==")[0] for line in printed.split()}


def test_scipy_serves_where_heyoka_is_broken(tmp_path):
    (tmp_path / "heyoka.py").write_text("raise ImportError('GLIBC_2.28 not found')", encoding="utf-8")
    script = """
import trophic as tr
model = tr.load("intraguild")
print(tr.simulate(model, 1).integrator)
tr.simulate(model, 1, integrator="heyoka")
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.stdout == "scipy\n"
    assert "InputError: heyoka cannot be imported (GLIBC_2.28 not found)" in done.stderr


def test_the_wheel_ships_every_file_but_checkpoints(tiny_project):
    source = tiny_project.notebooks.parent
    places = {"lib/trophic": "", "data": "_shipped/data", "notebooks": "_shipped/notebooks"}
    litter = shutil.ignore_patterns("__pycache__", ".ipynb_checkpoints")
    for name in places:
        shutil.copytree(ROOT / name, source / name, ignore=litter, dirs_exist_ok=True)
    expected = {
        Path("trophic", place, file.relative_to(source / name)).as_posix()
        for name, place in places.items()
        for file in (source / name).rglob("*")
        if file.is_file()
    }
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    (tiny_project.notebooks / ".ipynb_checkpoints").mkdir()
    (tiny_project.notebooks / ".ipynb_checkpoints/01_food_chain-checkpoint.ipynb").write_text(
        "{}", encoding="utf-8"
    )

    subprocess.run([sys.executable, "-m", "hatchling", "build", "--target", "wheel"], cwd=source, check=True)

    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_make_refuses_an_old_python_in_plain_words(tmp_path):
    for name in ("Makefile", "pyproject.toml", "requirements.txt"):
        shutil.copy(ROOT / name, tmp_path)
    old = tmp_path / "old-python"
    old.write_text(
        f"#!{sys.executable}\nimport sys\nsys.version_info = (3, 10, 0)\n"
        "exec(sys.argv[2]) if sys.argv[1] == '-c' else print('Python 3.10.0')\n",
        encoding="utf-8",
    )
    old.chmod(0o755)
    done = subprocess.run(
        ["make", "reproduce", f"PYTHON={old}"], cwd=tmp_path, capture_output=True, encoding="utf-8"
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
    flags = re.findall(r"--nbval\S*", (ROOT / "Makefile").read_text(encoding="utf-8"))

    command = [sys.executable, "-m", "pytest", "-v", *flags, "root.ipynb"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8").stdout

    assert re.findall(r"Cell \d (PASSED|FAILED)", report) == ["PASSED"] * 3 + ["FAILED"] * 3
