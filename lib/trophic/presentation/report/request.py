"""What a reader asks of a report, checked before any work begins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from trophic.analysis.harvest import terms
from trophic.errors import InputError
from trophic.model import arguments
from trophic.model.expressions import MAX_EXPONENT
from trophic.model.model import Model, not_settable
from trophic.model.spelling import Number, plain, start_name
from trophic.model.system import is_undefined

MAX_VARIABLES = 8

Vary = Sequence[Number] | Sequence[Sequence[Number]]


@dataclass(frozen=True)
class Request:
    """`model` has the changed values. `start` holds those that are known, which may be none.

    `changed` has the old value, if any, and the new one of each name that was changed.
    `second` is the other parameter of a map.
    """

    model: Model
    start: dict[str, float]
    changed: dict[str, tuple[float | None, float]]
    vary: tuple[str, float, float] | None
    t_end: float | None
    second: tuple[str, float, float] | None = None


def read_request(
    model: Model, changes: Mapping[str, Number], vary: Vary | None, t_end: Number | None
) -> Request:
    """Check the request. `changes` may name parameters, starting values (`x0`) and `t_end`."""
    if not isinstance(model, Model):
        raise InputError("a report needs a model, from tr.load or tr.loads")
    if (size := len(model.variables)) > MAX_VARIABLES:
        raise InputError(f"equations: there are {size}; a report takes at most {MAX_VARIABLES}")
    if not isinstance(changes, Mapping):
        raise InputError('changes must be a dict, such as {"K": 5, "x0": 1}')
    start = dict(zip(model.variables, model.initial or (), strict=False))
    # A variable's own name serves too, since a parameter may be called x0.
    starts = {start_name(x): x for x in model.variables} | {x: x for x in model.variables}
    changed: dict[str, tuple[float | None, float]] = {}
    for typed, given in changes.items():
        if (name := plain(str(typed))) not in (known := [*model.parameters, *starts, "t_end"]):
            raise not_settable(model, "parameter", name, known)
        value = arguments.finite(name, given)
        if name in model.parameters:
            before, model = model.parameters.get(name), model.with_values({name: given})
        elif name in starts:
            if value < 0 and model.populations:
                raise InputError(f"{name}: a starting population cannot be negative")
            before, start[starts[name]] = start.get(starts[name]), value
        else:
            before, t_end = value, value
        if before != value:
            changed[name] = before, value
    _check_values(model)
    span = None if t_end is None else arguments.positive("t_end", t_end)
    first, second, *more = [*(_read_vary(model, each) for each in ranges_in(vary)), None, None]
    if more and more[0]:
        raise InputError("vary: a report varies one parameter, or two for a map")
    if first and second and first[0] == second[0]:
        raise InputError(f"vary: {first[0]} is given twice; a map needs two different parameters")
    return Request(model, start, changed, first, span, second)


def ranges_in(vary: Any) -> list[Any]:
    """One range, a list of them or None, as a list."""
    if vary is None:
        return []
    several = isinstance(vary, list | tuple) and vary and all(isinstance(each, list | tuple) for each in vary)
    return list(vary) if several else [vary]


def _check_values(model: Model) -> None:
    formulas = {f"equations.{x}": rate for x, rate in zip(model.variables, model.system.rhs, strict=True)}
    if table := model.harvest:
        formulas |= {f"harvest.efforts.{name}": sympy.Tuple(*ends) for name, ends in table.efforts.items()}
        formulas |= {f"harvest.{key}": getattr(table, key) for key in ("profit", "discount", "horizon")}
    for key, formula in formulas.items():
        if formula is None:
            continue
        # Floats, because an exact power such as 9^(9^9) would never end.
        values = {
            model.symbols[n]: sympy.Float(v) if v else sympy.S.Zero for n, v in model.parameters.items()
        }
        for power in sorted(formula.atoms(sympy.Pow, sympy.exp), key=sympy.count_ops):
            exponent = power.exp.xreplace(values)
            if (
                exponent.is_number
                and exponent.is_finite
                and abs(exponent) > (MAX_EXPONENT if power.is_Pow else 700)
            ):
                raise InputError(f"{key}: an exponent is too large at these parameter values")
        there = model.substitute(formula)
        if is_undefined(there):
            raise InputError(
                f"{key}: this divides by zero, or takes its logarithm, at these parameter values"
            )
        if any(
            getattr(e, "is_number", False) and e.is_real is False for e in sympy.preorder_traversal(there)
        ):
            raise InputError(f"{key}: this takes a root or logarithm of a negative number at these values")
    if table:
        terms.bounds(model)
        if table.discount is not None:
            terms.discount(model)
        if table.horizon is not None:
            terms.horizon(model)


def _read_vary(model: Model, vary: Sequence[Number]) -> tuple[str, float, float]:
    if isinstance(vary, str) or not isinstance(vary, Sequence) or len(vary) != 3:
        raise InputError('vary takes a parameter and two ends, such as ("K", 1, 8)')
    try:
        parameter = model.parameter(str(vary[0]))
        if parameter not in model.system.active_parameters:
            raise InputError(f"{parameter} is in no equation, so the equilibria do not depend on it")
        low, high = arguments.read_range(parameter.name, vary[1:])
    except InputError as error:
        raise InputError(f"vary: {error}") from None
    return parameter.name, low, high
