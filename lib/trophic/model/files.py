"""Reading and checking a model file."""

import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import pydantic
import sympy

from trophic import shipped
from trophic.errors import InputError, ModelNotice, unknown_name
from trophic.model import refusals, xpp
from trophic.model.arguments import read_range
from trophic.model.decoding import decoded
from trophic.model.definitions import NO_ARGUMENTS, Definitions
from trophic.model.model import Harvest, Model, Table
from trophic.model.parameters_cell import notebook_parameters
from trophic.model.spelling import plain, read_name, read_number
from trophic.model.system import make_system
from trophic.model.toml_tables import MAX_FILE_BYTES, read_tables, unfenced

MAX_VARIABLES = 20
MAX_PARAMETERS = 200
MAX_DEFINITIONS = 200

_DERIVATIVE = re.compile(r"d\s*(\w+)(?:\(t\))?\s*/\s*d\s*t|(\w+)\s*['′’](?:\(t\))?")
_NEXT_STEP = re.compile(r"\w+\s*[(\[{]\s*[a-z]\s*\+\s*1\s*[)\]}]")

V = TypeVar("V")


class _HarvestTable(pydantic.BaseModel, extra="forbid"):
    profit: Any
    efforts: dict[str, Any]
    discount: Any = None
    horizon: Any = None


class _ModelFile(pydantic.BaseModel, extra="forbid"):
    name: str = ""
    citation: str = ""
    populations: bool = True
    equations: dict[str, Any]
    definitions: dict[str, Any] = {}
    parameters: dict[str, Any] = {}
    initial: dict[str, Any] = {}
    harvest: _HarvestTable | None = None
    labels: dict[str, str] = {}
    meanings: dict[str, str] = {}
    ranges: dict[str, Any] = {}
    sets: dict[str, dict[str, Any]] = {}


def load(source: str | os.PathLike[str]) -> Model:
    """Read a model from a file, or take one that comes with trophic.

    Parameters
    ----------
    source : str or path
        The id of a paper or of an example ("harvested-predator", "hastings-powell"). Or the path of a TOML
        model file, an XPPAUT `.ode` file or a report's notebook.

    Returns
    -------
    Model
        What had to be assumed or left out is in its `notices`. A guessed encoding or a lost part of the file
        also gives a `ModelNotice` warning.

    Raises
    ------
    InputError
        With the file, the key and the cause.

    Notes
    -----
    docs/model-files.md defines the format. A model file never runs code.

    Examples
    --------
    >>> tr.load("hastings-powell").variables
    ('x', 'y', 'z')
    >>> from pathlib import Path
    >>> _ = Path("logistic.toml").write_text('equations = { x = "x*(1 - x)" }', encoding="utf-8")
    >>> tr.load("logistic.toml")
    <Model 'logistic' in x>
    """
    model, _, _, losses = _load(source)
    _warn(losses)
    return model


def read_file(source: str | os.PathLike[str]) -> tuple[Model, str, Path]:
    """What `load` gives, with the text that it was read from and the file's path. It gives no warning."""
    return _load(source)[:3]


def _warn(losses: list[str]) -> None:
    for notice in losses:
        # Past the wrapper of a public function, to the reader's own line.
        warnings.warn(notice, ModelNotice, stacklevel=4)


def _load(source: str | os.PathLike[str]) -> tuple[Model, str, Path, list[str]]:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a model is loaded by its id or its path, not {source!r}")
    ids = shipped.model_files()
    path = ids[source] if isinstance(source, str) and source in ids else Path(source).expanduser()
    try:
        with path.open("rb") as file:
            raw = file.read(-1 if path.suffix == ".ipynb" else MAX_FILE_BYTES + 1)
    except OSError as error:
        if isinstance(error, FileNotFoundError) and str(source) == path.stem:
            raise unknown_name("model", str(source), ids) from None
        raise InputError(f"{source}: {error.strerror}") from None
    with _at(str(source)):
        if path.suffix == ".ipynb":
            raw = _model_text(raw).encode(errors="replace")
        _check_size(raw)
        text, assumed = decoded(raw)
        # A file name need not be valid Unicode, and a model's name must.
        name = path.stem.encode(errors="replace").decode()
        model, losses = _read_text(text, name, ode=path.suffix.lower() == ".ode")
    guessed = [assumed] * bool(assumed)
    return replace(model, notices=(*guessed, *model.notices)), text, path, guessed + losses


def _model_text(notebook: bytes) -> str:
    """The model that is typed into a report's notebook."""
    if not isinstance(text := notebook_parameters(notebook).get("model_text"), str):
        raise InputError("this notebook has no model_text in its parameters cell")
    return text


def loads(text: str, *, name: str = "Model") -> Model:
    """Read a model from the text of a model file.

    Parameters
    ----------
    text : str
        TOML, or the text of an XPPAUT `.ode` file. docs/model-files.md defines the format.
    name : str, default "Model"
        The model's name, if the text gives none.

    Returns
    -------
    Model
        As from `load`.

    Raises
    ------
    InputError
        With the key and the cause.

    Examples
    --------
    >>> model = tr.loads('''
    ... [equations]
    ... x = "r*x*(1 - x/K)"
    ... [parameters]
    ... r = 1
    ... K = 10
    ... [initial]
    ... x = 1
    ... ''')
    >>> model.parameters
    {'r': 1.0, 'K': 10.0}
    """
    if not isinstance(text, str):
        raise InputError(f"loads takes a model's text, not {type(text).__name__}; for a file, use load")
    _check_size(text)
    model, losses = _read_text(text, name)
    _warn(losses)
    return model


def _read_text(text: str, name: str, *, ode: bool = False) -> tuple[Model, list[str]]:
    """The model, and notices of what was left out of it."""
    try:
        tables = read_tables(text)
    except InputError:
        text = unfenced(text) or text
        tables = {} if ode or xpp.is_ode_file(text) else read_tables(text)
    if "equations" in tables or not (ode or xpp.is_ode_file(text)):
        return _read(tables, name), []
    tables, notices, losses = xpp.translate(text, MAX_VARIABLES)
    return replace(_read(tables, name), notices=tuple(notices)), losses


@contextmanager
def _at(place: str) -> Iterator[None]:
    """Prefix an error with where it arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _check_size(contents: str | bytes) -> None:
    if len(contents) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES // 1000} kB")


def _validated(tables: dict[str, Any]) -> _ModelFile:
    try:
        return _ModelFile.model_validate(tables)
    except pydantic.ValidationError as failure:
        # A misspelt table also shows as a missing one, and the misspelling is the cause.
        error = min(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
    place = ".".join(map(str, error["loc"]))
    if error["type"] == "extra_forbidden":
        refusals.check_table(place)
        known = (_HarvestTable if len(error["loc"]) > 1 else _ModelFile).model_fields
        raise unknown_name("table or key", place, [k if "." not in place else f"harvest.{k}" for k in known])
    if error["type"] == "missing":
        raise InputError(f"{place}: this is required but missing")
    raise InputError(f"{place}: {error['msg'].replace('Input', 'this').replace('dictionary', 'table')}")


def _table(title: str, entries: Mapping[str, Any], read: Callable[[str, Any], V]) -> Table[V]:
    """Read each entry under its ASCII name."""
    table: dict[str, V] = {}
    for key, value in entries.items():
        with _at(f"{title}.{key[:50]}"):
            if (name := read_name(key)) in table:
                raise InputError(f"the name {name!r} is used twice")
            if name in ("populations", "citation"):
                raise InputError("this key belongs at the top of the file, before the first table")
            table[name] = read(name, value)
    return Table(table)


def _expression(value: object, definitions: Definitions) -> sympy.Expr:
    return definitions.parse(value) if isinstance(value, str) else sympy.Rational(read_number(value))


def _text(value: object) -> str:
    """A formula or a number, as text for the parser."""
    if not isinstance(value, str):
        read_number(value)
    return str(value)


def _variable(key: str) -> str:
    """The variable on an equation's left side: `x`, `dx/dt` or `x'`."""
    if _NEXT_STEP.fullmatch(left := plain(key)):
        raise InputError(f"equations.{key[:50]}: {refusals.MAP}")
    if re.search(r"['′’]{2}|^d\^?\(?2", left) and re.search(r"['′’/]", left):
        raise InputError(
            f"equations.{key[:50]}: write a second derivative as two equations, x' = v and v' = ..."
        )
    if match := _DERIVATIVE.fullmatch(left):
        return match[1] or match[2]
    if match := re.fullmatch(r"d\s*(\w+)\s*/\s*d\s*\w+", left):
        raise InputError(f"equations.{key[:50]}: time is called t here, so write d{match[1][:50]}/dt")
    return key


def _parameter_value(value: object) -> Fraction:
    try:
        return read_number(value)
    except InputError as error:
        if isinstance(value, str) and re.search(r"[*/+^]", value) and re.search(r"(?<![\d.])[^\W\d]", value):
            raise InputError(f"{error}, or move a formula to [definitions]") from None
        raise


def _pair(value: object) -> tuple[Any, Any]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError("write a range as [low, high], with decimal points")
    return value[0], value[1]


def _read(tables: dict[str, Any], default_name: str) -> Model:
    file = _validated(tables)
    model, definitions = _bare_model(file, file.name or default_name)

    def value_of_parameter(name: str, value: object) -> Fraction:
        model.parameter(name)
        return read_number(value)

    def describe(name: str, words: str) -> str:
        if name not in model.symbols and name not in model.definitions:
            raise unknown_name("name", name, model.symbols)
        return words

    def slider_range(name: str, ends: object) -> tuple[float, float]:
        return read_range(name, [value_of_parameter(name, end) for end in _pair(ends)])

    if start := _table("initial", file.initial, lambda _, value: read_number(value)):
        with _at("initial"):
            model = model.with_start(start)
    return replace(
        model,
        citation=file.citation,
        harvest=None if file.harvest is None else _harvest(file.harvest, model, definitions),
        labels=_table("labels", file.labels, describe),
        meanings=_table("meanings", file.meanings, describe),
        ranges=_table("ranges", file.ranges, slider_range),
        sets=Table((name, _table(f"sets.{name}", s, value_of_parameter)) for name, s in file.sets.items()),
    )


def _bare_model(file: _ModelFile, name: str) -> tuple[Model, Definitions]:
    if not 1 <= len(file.equations) <= MAX_VARIABLES:
        raise InputError(f"equations: there are {len(file.equations)}; the limits are 1 and {MAX_VARIABLES}")
    if len(file.parameters) > MAX_PARAMETERS:
        raise InputError(f"parameters: there are {len(file.parameters)}; the limit is {MAX_PARAMETERS}")
    if len(file.definitions) > MAX_DEFINITIONS:
        raise InputError(f"definitions: there are {len(file.definitions)}; the limit is {MAX_DEFINITIONS}")
    equations = {_variable(key): rate for key, rate in file.equations.items()}
    if len(equations) < len(file.equations):
        raise InputError("equations: a variable has two equations")
    variables = _table("equations", equations, lambda name, _: sympy.Symbol(name))
    values = _table("parameters", file.parameters, lambda _, value: _parameter_value(value))
    if twice := [name for name in values if name in variables]:
        raise InputError(f"parameters.{twice[0]}: the name is used twice, as a variable and as a parameter")
    parameters = {name: sympy.Symbol(name) for name in values}
    if called := [key for key in file.definitions if "(" in key]:
        raise InputError(f"definitions.{called[0][:50]}: {NO_ARGUMENTS}")
    parts = _table("definitions", file.definitions, lambda _, value: _text(value))
    if twice := [name for name in parts if name in variables or name in values]:
        raise InputError(f"definitions.{twice[0]}: the name is used twice")
    definitions = Definitions(parts, {**variables, **parameters})
    rhs = _table("equations", equations, lambda _, rate: _expression(rate, definitions))
    system = make_system(
        tuple(variables.values()), tuple(parameters.values()), tuple(rhs.values()), file.populations
    )
    written = Table({**_table("equations", equations, lambda _, rate: str(rate)), **parts})
    defined = Table((name, definitions.expressions[name]) for name in parts)
    return Model(name, system, values, written=written, definitions=defined), definitions


def _harvest(table: _HarvestTable, model: Model, definitions: Definitions) -> Harvest:
    def in_parameters(value: object) -> sympy.Expr:
        expression = _expression(value, definitions)
        if used := [x.name for x in model.system.variables if expression.has(x)]:
            raise InputError(f"this may use only parameters, and it depends on the variable {used[0]!r}")
        return expression

    def constant(key: str, value: object) -> sympy.Expr | None:
        if value is None:
            return None
        with _at(f"harvest.{key}"):
            expression = in_parameters(value)
            number = model.evaluate(expression)
            if not (number > 0 if key == "horizon" else number >= 0):
                raise InputError(f"the {key} cannot be {number:g}")
        return expression

    def bounds(name: str, ends: object) -> tuple[sympy.Expr, sympy.Expr]:
        model.parameter(name)
        low, high = (in_parameters(end) for end in _pair(ends))
        if not model.evaluate(low) < model.evaluate(high):
            raise InputError("the lower bound is not below the upper bound")
        return low, high

    if not table.efforts:
        raise InputError("harvest.efforts: name at least one effort, as in { E = [0, 1] }")
    with _at("harvest.profit"):
        profit = _expression(table.profit, definitions)
    efforts = _table("harvest.efforts", table.efforts, bounds)
    return Harvest(profit, efforts, constant("discount", table.discount), constant("horizon", table.horizon))
