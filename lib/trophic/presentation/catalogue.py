"""Which papers have notebooks, and what each notebook's parameters are."""

import ast
import json
import keyword
import re
from collections.abc import Container
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from trophic import shipped
from trophic.errors import InputError, unknown_name
from trophic.model.parameters_cell import parameter_assignments
from trophic.model.spelling import read_number

START = "start-here"
START_NOTEBOOK = "00_start_here.ipynb"
# The runner tells a kernel which file it is running.
NOTEBOOK_VARIABLE = "TROPHIC_NOTEBOOK"
# A parameters cell spells these with a trailing underscore, as Python, the set-up or the examples of
# `trophic new` have a use for them.
RESERVED = {
    *keyword.kwlist,
    *("tr", "proof", "paper", "model", "globals", "display"),
    *("claim", "fate", "feasible", "point", "list", "changed", "before", "after"),
}


def read_notebook(notebook: Path) -> dict[str, Any]:
    """A notebook's JSON, or an error that names the file."""
    try:
        contents = json.loads(notebook.read_bytes())
        if all("source" in cell and "cell_type" in cell for cell in contents["cells"]):
            return contents
    except OSError as error:
        raise InputError(f"{notebook}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, RecursionError):
        pass
    raise InputError(f"{notebook}: this is not a Jupyter notebook")


def _declared_id(notebook: Path) -> str:
    match read_notebook(notebook):
        case {"metadata": {"trophic": {"paper": str(paper)}}}:
            return paper
    return ""


@cache
def papers() -> dict[str, Path]:
    """Each shipped paper's notebook by id, in reading order. A notebook names its paper in its metadata."""
    paths = sorted(shipped.NOTEBOOKS.glob("*.ipynb"))
    return {paper: path for path in paths if (paper := _declared_id(path))}


def slug(name: str) -> str:
    """`name` with nothing in it that a shell, a browser or a file system would read."""
    return re.sub(r"[^\w-]+", "-", name)[:60].strip("-") or "paper"


def paper_id(notebook: Path) -> str:
    """What a notebook's results are called: the id in its metadata, or else its file's name.

    A shipped paper's id is only for a notebook of the same file name, so that a reader's variant
    never replaces that paper's results.
    """
    taken = {START, *(paper for paper, path in papers().items() if path.name != notebook.name)}
    names = [slug(name) for name in (_declared_id(notebook), notebook.stem, f"my-{notebook.stem}") if name]
    return next(name for name in names if name.lower() not in taken)


def find(name: str) -> Path:
    """The notebook that `name` stands for: a shipped paper's id, a path, or a folder with one notebook."""
    if name in papers():
        return papers()[name]
    path = Path(name).expanduser()
    if path.suffix == ".ipynb":
        return path
    if name and len(inside := list(path.glob("*.ipynb"))) == 1:
        return inside[0]
    if name and path.is_dir():
        raise InputError(f"{name} has {len(inside)} notebooks; give the path of one")
    if path.is_file():
        raise InputError(f"{name} is not a notebook; for a model file, `trophic new {name}` writes one")
    unknown = unknown_name("paper", name, papers())
    raise InputError(f"{unknown} (A paper of your own goes by its notebook's path.)")


def _assignments(notebook: Path) -> dict[str, ast.expr]:
    read_notebook(notebook)
    try:
        return parameter_assignments(notebook.read_bytes())
    except InputError as error:
        raise InputError(f"{notebook}: {error}") from None


def defaults(notebook: Path) -> dict[str, Any]:
    """The plain values that the cell tagged `parameters` assigns. A quotient such as `1 / 3` is one."""
    values = {}
    for name, value in _assignments(notebook).items():
        with suppress(ValueError, TypeError, ZeroDivisionError):
            match value:
                case ast.BinOp(left, ast.Div(), right):
                    values[name] = ast.literal_eval(left) / ast.literal_eval(right)
                case _:
                    values[name] = ast.literal_eval(value)
    return values


def numbers(notebook: Path) -> dict[str, Any]:
    """Those `defaults` that are numbers, by the names that the model and `-p` use."""
    values = {}
    for name, value in defaults(notebook).items():
        with suppress(InputError):
            read_number(value)
            values[name[:-1] if name.endswith("_") and name[:-1] in RESERVED else name] = value
    return values


def derived(notebook: Path) -> dict[str, set[str]]:
    """For each name that the parameters cell works out from others, those others."""
    uses = {
        name: {node.id for node in ast.walk(value) if isinstance(node, ast.Name)}
        for name, value in _assignments(notebook).items()
    }
    return {name: used for name, used in uses.items() if used}


def cell_name(name: str, declared: Container[str]) -> str:
    """How a notebook that has the names `declared` spells the parameter `name`: `lambda` is `lambda_`."""
    return f"{name}_" if name in RESERVED and f"{name}_" in declared else name
