"""The true formulas, derived from a model, to set beside the printed ones."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import product
from typing import Any

import sympy

from trophic.analysis.proof.notation import Formula, Where, bar, formula, read, vocabulary
from trophic.analysis.proof.steady import (
    At,
    face,
    loose_symbols,
    never_zero,
    steady_equations,
    vanishing_factors,
    zeros,
)
from trophic.errors import InputError, NoSubject
from trophic.model.model import Model
from trophic.numerics.algebra.polynomials import Poly, powers, variables_of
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
    which can add roots. Every family of equilibria on the face is kept.

    The polynomial is scaled so that its first coefficient is `leading`, if that is given. `at_values` puts
    in the model's parameter values first, which keeps a high degree quick.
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
    loose, index = loose_symbols(model), field.index(kept)
    others = {field.index(x) for x in present if x != kept}
    whole = field.one
    for part in _projections([field(e).top for e in equations], field, loose, index, others):
        whole *= part / part.gcd(whole)
    found = powers(whole, index)
    if len(found) < 2:
        raise NoSubject(f"The equilibrium equations allow no value of {variable}.")
    if leading is not None:
        return tuple(field.factored(Ratio.of(c, found[-1]) * field(first)) for c in reversed(found))
    content = reduce(lambda a, b: a.gcd(b), found) * found[-1].leading_coefficient()
    return tuple(field.expanded(c / content) for c in reversed(found))


def _projections(
    equations: list[Poly], field: Field, loose: frozenset[sympy.Symbol], kept: int, others: set[int]
) -> Iterator[Poly]:
    """Polynomials in `kept`, one of which vanishes at each solution. Each factor is followed apart."""
    factored = [vanishing_factors(each, field, loose) for each in equations if not each.is_zero()]
    for chosen in product(*([f for f in found if variables_of(f) & {kept, *others}] for found in factored)):
        options = [
            (equation.degrees()[index], len(variables_of(equation) & others), len(equation), row, index)
            for row, equation in enumerate(chosen)
            for index in variables_of(equation) & others
        ]
        if settled := [equation for equation in chosen if not variables_of(equation) & others]:
            yield reduce(lambda a, b: a.gcd(b), settled)
            continue
        if not options:
            raise NoSubject("The equilibria are not isolated, so no one polynomial describes them.")
        degree, *_, row, index = min(options)
        pivot, rest = chosen[row], [*chosen[:row], *chosen[row + 1 :]]
        if degree > 1:
            left = [e.resultant(pivot, index) if e.degrees()[index] > 0 else e for e in rest]
        else:
            constant, slope = powers(pivot, index)
            left = [Ratio(e, field.one).put(index, Ratio.of(-constant, slope)).top for e in rest]
            if not (never_zero(slope, field, loose) or never_zero(constant, field, loose)):
                yield from _projections([constant, slope, *rest], field, loose, kept, others)
        yield from _projections(left, field, loose, kept, others)
