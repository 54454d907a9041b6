"""The `[harvest]` table at a model's current values, checked where it is used."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy

from trophic.errors import InputError, unknown_name
from trophic.model.model import Harvest, Model, Table
from trophic.model.spelling import plain
from trophic.model.system import Array
from trophic.numerics.symbolic import is_undefined, without_inner_poles


def harvest_table(model: Model) -> Harvest:
    """The table, which every function of this package needs."""
    if model.harvest is None:
        raise InputError(
            f"the model {model.name!r} has no [harvest] table; add one that gives the profit and the efforts"
        )
    return model.harvest


def profit(model: Model) -> sympy.Expr:
    """The profit in a form that is defined on as many faces as can be: (p - c/x) x as p x - c."""
    return _mended(harvest_table(model).profit, model.system.variables if model.populations else ())


@lru_cache(maxsize=64)
def _mended(written: sympy.Expr, stocks: tuple[sympy.Symbol, ...]) -> sympy.Expr:
    cleared = without_inner_poles(written, stocks)
    has_pole = any(is_undefined(cleared.xreplace({x: sympy.S.Zero})) for x in stocks)
    return sympy.expand_mul(cleared) if has_pole else cleared


def effort_names(model: Model) -> tuple[str, ...]:
    """The efforts, in the table's order."""
    return tuple(harvest_table(model).efforts)


def effort_symbols(model: Model) -> tuple[sympy.Symbol, ...]:
    """The symbols of the efforts."""
    return tuple(model.symbols[name] for name in effort_names(model))


def effort_name(model: Model, name: str) -> str:
    """`name` as the table spells it."""
    if plain(name) not in effort_names(model):
        raise unknown_name("effort", name, effort_names(model))
    return plain(name)


def by_effort(model: Model, values: Array) -> Table[float]:
    """One number for each effort, by name."""
    return Table(zip(effort_names(model), values.tolist(), strict=True))


def discount_expression(model: Model) -> sympy.Expr:
    """The discount rate in the model's parameters."""
    if (rate := harvest_table(model).discount) is None:
        raise InputError("the [harvest] table has no discount; add one, such as discount = 0.05 (or 0)")
    return rate


def discount(model: Model) -> float:
    """The discount rate."""
    expression = discount_expression(model)
    # A curve sets many plain numbers in turn, and `evaluate` would compile each.
    rate = float(expression) if expression.is_number else model.evaluate(expression)
    if not rate >= 0:
        raise InputError(f"the discount rate cannot be {rate:g}")
    return float(rate)


def horizon(model: Model) -> float:
    """The time at which a plan ends."""
    if (expression := harvest_table(model).horizon) is None:
        raise InputError("the [harvest] table has no horizon; a path needs one, such as horizon = 30")
    if not (end := model.evaluate(expression)) > 0:
        raise InputError(f"the horizon cannot be {end:g}")
    return float(end)


def bounds(model: Model) -> tuple[Array, Array]:
    """The lower bounds of the efforts, and the upper."""
    ends = np.array([[model.evaluate(end) for end in pair] for pair in harvest_table(model).efforts.values()])
    for name, (low, high) in zip(effort_names(model), ends, strict=True):
        if not low < high:
            raise InputError(f"the lower bound of {name} ({low:g}) is not below its upper bound ({high:g})")
    return ends[:, 0], ends[:, 1]


@np.errstate(all="ignore")
def one_sided(function: Callable[[Array], Array], efforts: Array, low: Array, high: Array) -> Array:
    """`function(efforts)`, taken just inside the bounds where it has no value on one, as a slope of √E."""
    values = function(efforts)
    if not np.isnan(values).any():
        return values
    inwards = 1e-14 * (high - low) * np.sign(low + high - 2 * efforts)
    return np.where(np.isnan(values), function(efforts + inwards), values)


def check_steady_terms(model: Model) -> None:
    """Refuse a bad discount rate or bad bounds before any solving."""
    discount(model)
    bounds(model)


def other_values(model: Model) -> Array:
    """The values of the parameters that are not efforts, in order."""
    efforts = effort_names(model)
    return np.array([model.parameters[p.name] for p in model.system.parameters if p.name not in efforts])
