"""Check the papers and `-p` settings of a command line. Imports nothing heavy, so refusals come at once."""

import tomllib
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction

from trophic import shipped
from trophic.errors import InputError, unknown_name
from trophic.model.spelling import read_name, read_number, start_name
from trophic.presentation import catalogue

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
    """The papers to run (all, if none is named) in reading order, each with the settings that it has."""
    known = catalogue.papers()
    wanted = list(papers)
    for paper in wanted:
        if paper not in known:
            raise unknown_name("paper", paper, known)
    if not known:
        raise InputError("this copy of trophic has no paper notebooks")
    names = {paper: catalogue.defaults(known[paper]) for paper in known if paper in (wanted or known)}
    values = read_settings(settings)
    available = dict.fromkeys(name for defaults in names.values() for name in defaults)
    for name in values:
        if name not in available:
            raise unknown_name("parameter", name, available)
    return {
        paper: checked_values({name: values[name] for name in values if name in defaults}, _starts(paper))
        for paper, defaults in names.items()
    }


def _starts(paper: str) -> set[str]:
    # A name cannot tell: d0 may be a death rate.
    model = tomllib.loads(shipped.model_files()[paper].read_text(encoding="utf-8"))
    return set(map(start_name, model["equations"])) if model.get("populations", True) else set()
