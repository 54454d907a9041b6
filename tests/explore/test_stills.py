"""What a notebook stores when it is run unattended."""

import json
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

import trophic as tr
from trophic.presentation.explore.explorer import MODE_VARIABLE, is_live

CELL = (
    'import trophic as tr\ntr.explore.dynamics(tr.load("food-chain"), ["m", "K"], hypotheses={"A": "r > 1"})'
)


@pytest.mark.slow
def test_papermill_stores_a_still_that_nbval_accepts(tmp_path, monkeypatch):
    monkeypatch.delenv(MODE_VARIABLE, raising=False)
    # Plain papermill finds its kernel by name, and the machine's may be another interpreter.
    kernel = {"name": "here", "display_name": "Here", "language": "python"}
    argv = [sys.executable, "-m", "ipykernel", "-f", "{connection_file}"]
    (tmp_path / "kernels/here").mkdir(parents=True)
    (tmp_path / "kernels/here/kernel.json").write_text(json.dumps(kernel | {"argv": argv}), encoding="utf-8")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    nbformat.write(
        new_notebook(cells=[new_code_cell(CELL)], metadata={"kernelspec": kernel}), tmp_path / "a.ipynb"
    )

    for command in ("papermill a.ipynb b.ipynb", "pytest --nbval b.ipynb"):
        done = subprocess.run(
            [sys.executable, "-m", *command.split()], cwd=tmp_path, capture_output=True, encoding="utf-8"
        )
        assert done.returncode == 0, done.stdout + done.stderr

    assert "widget" not in (tmp_path / "b.ipynb").read_text(encoding="utf-8")
    picture, words = nbformat.read(tmp_path / "b.ipynb", 4).cells[0].outputs
    assert "image/png" in picture.data
    assert picture.metadata["image/png"]["alt"].startswith("Time series and phase portrait of prey x")
    for part in ("stable equilibrium", "hold here: A.", "`trophic lab`", "$m$ and $K$"):
        assert part in words.data["text/markdown"]


def test_the_environment_has_the_last_word(monkeypatch):
    for mode, expected in {"": False, "still": False, "live": True}.items():
        monkeypatch.setenv(MODE_VARIABLE, mode)
        assert is_live() is expected
    monkeypatch.setenv(MODE_VARIABLE, "yes")
    with pytest.raises(tr.InputError, match="live or still"):
        is_live()
