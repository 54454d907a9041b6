"""The true formulas, derived from a model, to set beside the printed ones."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import sympy

from trophic.analysis.proof.notation import Formula, Where, bar, formula, read, vocabulary
from trophic.analysis.proof.steady import At, face, linear_solution, steady_equations, zeros
from trophic.errors import InputError, NoSubject
from trophic.model.model import Model
from trophic.numerics.algebra.polynomials import powers
from trophic.numerics.algebra.rational import Field, Ratio


def jacobian(model: Model, *, at: At = None) -> sympy.ImmutableMatrix:
    """The Jacobian anywhere, or `at` an equilibrium: "interior", "origin", or those present, as in "x z".

    At an equilibrium the row of a present x with x' = x g is x times the gradient of g, as papers write it.
    """
    if at is None or at == "anywhere":
        return model.system.jacobian
    system, present = model.system, face(model, at)
    rows = [
        [x * growth.diff(y) for y in system.variables]
        if x in present and growth is not None and system.populations
        else list(system.jacobian[row, :])
        for row, (x, growth) in enumerate(zip(system.variables, system.per_capita, strict=True))
    ]
    return sympy.ImmutableMatrix(rows).xreplace(zeros(system, present))


def along_flow(model: Model, function: Any, *, where: Where = None, free: str = "") -> Any:
    """dV/dt = ∇V · f for text or an expression V, or for each entry of a matrix."""
    if isinstance(function, sympy.MatrixBase):
        return function.applyfunc(lambda entry: along_flow(model, entry))
    expression = formula(model, function, where=where, free=free)
    return sympy.Add(
        *(expression.diff(x) * rate for x, rate in zip(model.system.variables, model.system.rhs, strict=True))
    )


def volterra_function(
    model: Model, weights: Sequence[Formula] | None = None, *, where: Where = None
) -> sympy.Expr:
    """V = Σ w (x − xbar − xbar log(x/xbar)), with all weights 1 unless they are given."""
    variables, names = model.system.variables, vocabulary(model, where)
    if weights is not None and len(weights) != len(variables):
        raise InputError(f"a weight is needed for each of {', '.join(model.variables)}; got {len(weights)}")
    return sympy.Add(*(
        read(1 if weights is None else weights[i], names) * (x - bar(x) - bar(x) * sympy.log(x / bar(x)))
        for i, x in enumerate(variables)
    ))  # fmt: skip


def change_variables(
    model: Model, old: Mapping[str, Formula], *, new: str, time: Formula = 1, where: Where = None
) -> dict[str, sympy.Expr]:
    """`change_variables(model, {"N": "K*x"}, new="x", time="1/r")`: the rates of the new variables, by name.

    `old` gives each of the model's variables in terms of the `new` ones; `time` is d(old time)/d(new time).
    """
    names = vocabulary(model, where, new)
    fresh = [read(name, names) for name in new.replace(",", " ").split()]
    given = {model.system.variables[model.index(name)]: read(text, names) for name, text in old.items()}
    change = sympy.Matrix([given.get(x, x) for x in model.system.variables])
    if len(fresh) != len(change) or (slopes := change.jacobian(fresh)).det() == 0:
        raise InputError(f"the new variables {new!r} do not determine the old ones one to one")
    rates = slopes.LUsolve(sympy.Matrix(model.system.rhs).xreplace(given)) * read(time, names).xreplace(given)
    return {x.name: rate for x, rate in zip(fresh, rates, strict=True)}


def coefficients(
    model: Model, expression: Formula, variable: str, *, where: Where = None, free: str = ""
) -> tuple[sympy.Expr, ...]:
    """The coefficients of `expression` as a polynomial in `variable`, from the highest power down.

    If the denominator holds the variable they are those of the numerator in lowest terms, scaled so that the
    denominator is monic.
    """
    names = vocabulary(model, where, free)
    whole, x = read(expression, names), read(variable, names)
    field = Field.of([whole, x])
    if not x.is_Symbol or any(g != x and g.has(x) for g in field.generators):
        raise InputError(f"the expression is not a rational function of {variable}")
    ratio, index = field(whole), field.index(x)
    scale = powers(ratio.bottom, index)[-1]
    return tuple(field.factored(Ratio.of(c, scale)) for c in reversed(powers(ratio.top, index)))


def eliminate(
    model: Model,
    variable: str,
    *,
    at: At = "interior",
    leading: Formula | None = None,
    where: Where = None,
    at_values: bool = False,
) -> tuple[sympy.Expr, ...]:
    """The coefficients, from the highest power down, of the polynomial that `variable` solves at equilibrium.

    The other variables go by substitution where an equation is linear in one, and otherwise by a resultant,
    which can add roots. The polynomial is scaled so that its first coefficient is `leading`, if that is
    given. `at_values` puts in the model's parameter values first, which keeps a high degree quick.
    """
    present, kept = face(model, at), model.system.variables[model.index(variable)]
    if kept not in present:
        raise InputError(f"{variable} is not present at that equilibrium")
    put = model.substitute if at_values else lambda expression: expression
    equations = [put(equation) for equation in steady_equations(model.system, present)]
    first = put(formula(model, 1 if leading is None else leading, where=where))
    field = Field.of([*equations, *present, first])
    if any(not g.is_Symbol and g.has(*present) for g in field.generators):
        raise NoSubject("The equilibrium equations are not rational, so no polynomial describes them.")
    waiting, others = [field(e) for e in equations], [field.index(x) for x in present if x != kept]
    while others:
        waiting = _eliminate_one(field, waiting, others)
    found = powers(waiting[0].top, field.index(kept))
    if len(found) < 2:
        raise NoSubject(f"The equilibrium equations do not determine {variable}.")
    while found[0].is_zero():
        del found[0]
    if leading is not None:
        return tuple(field.factored(Ratio.of(c, found[-1]) * field(first)) for c in reversed(found))
    content = reduce(lambda a, b: a.gcd(b), found) * found[-1].leading_coefficient()
    return tuple(field.expanded(c / content) for c in reversed(found))


def _eliminate_one(field: Field, equations: list[Ratio], unknowns: list[int]) -> list[Ratio]:
    """One equation fewer, free of one of `unknowns`, which is removed from that list."""
    options = [
        (degrees[index], sum(degrees[other] > 0 for other in unknowns), len(equation.top), row, index)
        for row, equation in enumerate(equations)
        for index in unknowns
        if (degrees := equation.top.degrees())[index] > 0
    ]
    if not options:
        raise NoSubject("The equilibria are not isolated, so no one polynomial describes them.")
    *_, row, index = min(options)
    unknowns.remove(index)
    pivot, rest = equations[row], equations[:row] + equations[row + 1 :]
    if solved := linear_solution(pivot, index):
        return [equation.put(index, solved[0]) for equation in rest]
    return [
        Ratio(e.top.resultant(pivot.top, index) if e.top.degrees()[index] > 0 else e.top, field.one)
        for e in rest
    ]
