"""The values of one run of a paper's notebook, beside the paper's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from trophic.errors import InputError
from trophic.model.model import Model, not_settable
from trophic.model.spelling import read_value, start_name
from trophic.presentation.catalogue import cell_name

SETTINGS = ("t_end", "draws", "seed")


@dataclass(frozen=True)
class RunValues:
    """`parameters` has every number by name, and `changed` the default of each that differs."""

    model: Model
    published: Model
    parameters: dict[str, int | float]
    changed: dict[str, int | float]


def run_values(printed: Model, cell: Mapping[str, Any], namespace: Mapping[str, Any]) -> RunValues:
    """The model file says what the paper's values are, and the parameters `cell` says what it leaves out."""
    if defined := [name for name in cell if name in printed.definitions]:
        cause = not_settable(printed, "parameter", defined[0], ())
        raise InputError(f"{cause}; take it out of the parameters cell, where it would have no effect")
    # A parameter may be called x0, and then the start of x has no name.
    starts = {start_name(x): x for x in printed.variables if start_name(x) not in printed.parameters}
    defaults: dict[str, Any] = dict(printed.parameters)
    if printed.initial:
        defaults |= {name: printed.initial[printed.index(x)] for name, x in starts.items()}
    for name in dict.fromkeys([*starts, *cell, *SETTINGS]):
        if name not in defaults and (name in cell or name in namespace):
            defaults[name] = _plain(name, cell[name] if name in cell else namespace[name])
    # The cell's own spelling, 8 and not 8.0, is the one to report.
    defaults |= {name: value for name, value in cell.items() if value == defaults[name]}

    given = {name: namespace.get(cell_name(name, namespace), default) for name, default in defaults.items()}
    parameters = {name: _plain(name, value) for name, value in given.items()}
    changed = {name: default for name, default in defaults.items() if parameters[name] != default}

    def started(model: Model, values: Mapping[str, Any]) -> Model:
        start = {x: values[name] for name, x in starts.items() if name in values}
        return model.with_start(start) if start else model

    # The float nearest to the file's 1/3 stands for a third.
    exact = {
        name: given[name]
        for name in printed.parameters
        if name in changed or isinstance(given[name], str | Fraction)
    }
    return RunValues(
        started(printed.with_values(exact), given), started(printed, defaults), parameters, changed
    )


def _plain(name: str, value: Any) -> int | float:
    exact = read_value(name, value)
    return int(exact) if isinstance(value, int) else float(exact)
