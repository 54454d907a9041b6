"""Open the notebooks in JupyterLab."""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

import click

from trophic import shipped
from trophic.errors import InputError

FIRST_NOTEBOOK = "00_start_here.ipynb"
WORKING_FOLDER = Path("trophic-notebooks")


def copy_notebooks(folder: Path) -> None:
    """Copy into `folder` the notebooks that it lacks. One that is there already is the reader's."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for notebook in sorted(shipped.NOTEBOOKS.glob("*.ipynb")):
            copy = folder / notebook.name
            if not os.path.lexists(copy):
                shutil.copyfile(notebook, copy)
                click.echo(f"Copied {copy}")
            elif copy.is_file() and copy.read_bytes() != notebook.read_bytes():
                click.echo(f"Kept your {copy}; remove it to get a fresh copy")
    except OSError as error:
        raise InputError(
            f"cannot copy the notebooks to {folder}: {error.strerror}; choose another --folder"
        ) from None


def open_lab(folder: Path | None, arguments: Sequence[str]) -> None:
    """Become JupyterLab, at the notebook in `arguments` or our first. Authentication is Jupyter's own."""
    own = [Path(each).expanduser() for each in arguments if each.endswith(".ipynb") and each[0] != "-"]
    name = FIRST_NOTEBOOK
    if folder is None and len(own) == 1:
        if not own[0].is_file():
            raise InputError(f"{own[0]}: there is no such notebook")
        root = notebooks = own[0].parent
        name = own[0].name
        arguments = [each for each in arguments if not each.endswith(".ipynb") or each[0] == "-"]
    elif folder is None and shipped.IN_CHECKOUT:
        # The whole checkout is served, so that links to the docs and model files work.
        root, notebooks = shipped.NOTEBOOKS.parent, shipped.NOTEBOOKS
    else:
        root = notebooks = (folder or WORKING_FOLDER).expanduser()
        copy_notebooks(root)
    first = notebooks / name
    shown = (first if first.exists() else notebooks).relative_to(root)
    ours = {
        "ServerApp.root_dir": root.resolve(),
        "LabApp.default_url": f"/lab/tree/{quote(shown.as_posix())}",
        "ServerApp.kernel_spec_manager_class": "trophic.presentation.runner.kernel.ThisInterpreter",
    }
    # Jupyter refuses a setting that is given twice, so the reader's replaces ours.
    theirs = {argument.lstrip("-").partition("=")[0] for argument in arguments}
    if "notebook-dir" in theirs:
        theirs.add("ServerApp.root_dir")
    settings = [f"--{name}={value}" for name, value in ours.items() if name not in theirs]
    command = [sys.executable, "-m", "jupyterlab", *settings, *arguments]
    if sys.platform == "win32":  # Windows cannot replace a process.
        sys.exit(subprocess.call(command))
    os.execv(sys.executable, command)
