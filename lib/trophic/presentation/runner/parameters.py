"""Check the papers and `-p` settings of a command line. Imports nothing heavy, so refusals come at once."""

import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from trophic import shipped
from trophic.errors import InputError, unknown_name
from trophic.model.spelling import read_name, read_number, start_name
from trophic.presentation import catalogue

if TYPE_CHECKING:
    from trophic.model.model import Model

Values = dict[str, int | float]

_COUNTS = ("draws", "seed")
_LARGEST_EXACT_INTEGER = 2**53


def read_settings(settings: Iterable[tuple[str, str]]) -> dict[str, Fraction]:
    """The exact value of each `-p NAME VALUE`, by the name's ASCII spelling."""
    values: dict[str, Fraction] = {}
    for typed_name, typed_value in settings:
        name = read_name(typed_name)
        try:
            value = read_number(typed_value)
        except InputError as error:
            raise InputError(f"-p {name}: {error}") from None
        if values.setdefault(name, value) != value:
            raise InputError(f"-p {name} is given twice, with different values")
    return values


def checked_values(values: Mapping[str, Fraction], starts: Collection[str]) -> Values:
    """`values` as a notebook's literals. `starts` names those that are starting populations."""
    literals: Values = {}
    for name, value in values.items():
        whole = value.denominator == 1 and abs(value) <= _LARGEST_EXACT_INTEGER
        literals[name] = int(value) if whole else float(value)
        if name in starts and value < 0:
            raise InputError(f"-p {name}: a starting population cannot be negative")
        if name == "t_end" and literals[name] <= 0:
            raise InputError("-p t_end: the time span must be greater than 0")
        if name in _COUNTS and (not whole or value < 0):
            raise InputError(f"-p {name}: give a whole number from 0 to {_LARGEST_EXACT_INTEGER:.0e}")
    return literals


def plan(papers: Iterable[str], settings: Iterable[tuple[str, str]]) -> dict[str, Values]:
    """The papers to run, each with the settings that it has. With none named, all that are shipped.

    Shipped papers go by their ids and come first, in reading order. Others go by their notebooks' paths.
    """
    known = catalogue.papers()
    wanted = {name: catalogue.find(name) for name in papers} or known
    if not wanted:
        raise InputError("this copy of trophic has no paper notebooks")
    notebooks = {name: path for name, path in known.items() if name in wanted}
    for name, path in wanted.items():
        same = [
            other for other in notebooks.values() if catalogue.paper_id(other) == catalogue.paper_id(path)
        ]
        if name not in known and not same:
            notebooks[str(path)] = path
        elif not same[0].samefile(path):
            raise InputError(
                f"the results of {name} would replace those of another notebook of this run, as both "
                f"are called {catalogue.paper_id(path)!r}; rename one, or give each its own --out"
            )
    names = {paper: catalogue.numbers(path) for paper, path in notebooks.items()}
    values = read_settings(settings)
    available = dict.fromkeys(name for defaults in names.values() for name in defaults)
    if values and not available:
        raise InputError("-p needs a cell with the tag `parameters` that gives numbers to names")
    values = {name.removesuffix("_") if name not in available else name: v for name, v in values.items()}
    for name in values:
        if name not in available:
            raise _unknown(name, available, [path for paper, path in notebooks.items() if paper not in known])
    return {
        paper: _checked({name: values[name] for name in values if name in names[paper]}, paper, path)
        for paper, path in notebooks.items()
    }


def _unknown(name: str, available: Iterable[str], own: Iterable[Path]) -> InputError:
    for model in filter(None, map(_model, own)):
        if name in model.definitions:
            from trophic.model.model import not_settable

            return not_settable(model, "parameter", name, available)
    return unknown_name("parameter", name, available)


def _checked(values: Mapping[str, Fraction], paper: str, notebook: Path) -> Values:
    for name, used in catalogue.derived(notebook).items():
        if stale := sorted(used & set(values)):
            raise InputError(
                f"-p {stale[0]} would leave {name} as it was, since the parameters cell works it out; "
                f"move {name} to the model file's [definitions], or to a later cell"
            )
    negative = any(value < 0 for value in values.values())
    return checked_values(values, _starts(paper, notebook) if negative else ())


def _starts(paper: str, notebook: Path) -> set[str]:
    """The names of starting populations. A name alone cannot tell: d0 may be a death rate."""
    if paper in catalogue.papers():
        tables = tomllib.loads(shipped.model_files()[paper].read_text(encoding="utf-8"))
        return set(map(start_name, tables["equations"])) if tables.get("populations", True) else set()
    # If the model is made in some other way, its `Paper` will refuse a negative start.
    if (model := _model(notebook)) is None or not model.populations:
        return set()
    return set(map(start_name, model.variables)) - set(model.parameters)


def _model(notebook: Path) -> "Model | None":
    """The model of the file that a notebook's code names, if it names one."""
    from trophic.model.files import read_file

    code = "\n".join("".join(cell["source"]) for cell in catalogue.read_notebook(notebook)["cells"])
    for source in re.findall(r"""\b(?:Paper|load)\(\s*(?:Path\()?["']([^"']+)""", code):
        with suppress(InputError):
            return read_file(source if source in shipped.model_files() else notebook.parent / source)[0]
    return None
