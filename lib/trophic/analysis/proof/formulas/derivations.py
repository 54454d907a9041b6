"""The true formulas, derived from a model, to set beside the printed ones."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import product

import sympy

from trophic.analysis.proof.equilibrium_families import (
    At,
    face,
    loose_symbols,
    never_zero,
    steady_equations,
    vanishing_factors,
    zeros,
)
from trophic.analysis.proof.notation import Formula, Where, bar, formula, read, vocabulary
from trophic.errors import InputError, NoSubject
from trophic.model.model import Model
from trophic.numerics.algebra.polynomials import Poly, powers, variables_of
from trophic.numerics.algebra.rational import Field, Ratio


def jacobian(model: Model, *, at: At = None) -> sympy.ImmutableMatrix:
    """Derive the Jacobian in symbols.

    Parameters
    ----------
    model : Model
        The equations and their names.
    at : str, optional
        An equilibrium: "interior", "origin", or those present, as in "x z". By default, any state.

    Returns
    -------
    sympy.Matrix
        At an equilibrium absent species are zero, and the row of a present x with x' = x g is x times the
        gradient of g, as papers write it.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> tr.proof.jacobian(model, at="interior").tolist()
    [[-x, -x], [y, 0]]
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


def along_flow(
    model: Model, function: Formula | sympy.MatrixBase, *, where: Where = None, free: str = ""
) -> sympy.Expr | sympy.MatrixBase:
    """Derive the rate of change dV/dt = ∇V · f of a function along orbits.

    Parameters
    ----------
    model : Model
        The equations and their names.
    function : str, sympy.Expr or sympy.Matrix
        V. A matrix is taken entry by entry.
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.
    free : str, optional
        Further symbols, such as "t lambda1".

    Returns
    -------
    sympy.Expr or sympy.Matrix
        The derivative, not simplified.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> tr.proof.along_flow(model, "x + y").expand()
    -d*y + r*x - x**2
    """
    if isinstance(function, sympy.MatrixBase):
        return function.applyfunc(lambda entry: along_flow(model, entry))
    expression = formula(model, function, where=where, free=free)
    return sympy.Add(
        *(expression.diff(x) * rate for x, rate in zip(model.system.variables, model.system.rhs, strict=True))
    )


def volterra_function(
    model: Model, weights: Sequence[Formula] | None = None, *, where: Where = None
) -> sympy.Expr:
    """Form Volterra's function V = Σ w (x − xbar − xbar log(x/xbar)).

    Parameters
    ----------
    model : Model
        The equations and their names.
    weights : sequence of formulas, optional
        One for each variable. By default, all are 1.
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.

    Returns
    -------
    sympy.Expr
        V, in the variables and their bars.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }''')
    >>> tr.proof.volterra_function(model)
    x - xbar*log(x/xbar) - xbar
    """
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
    """Derive the equations in new variables, as when a model is made dimensionless.

    Parameters
    ----------
    model : Model
        The equations and their names.
    old : mapping
        The model's variables, as formulas in the new ones.
    new : str
        The names of the new variables, such as "u v", one for each old one.
    time : str, number or sympy.Expr, default 1
        The derivative of the old time by the new.
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.

    Returns
    -------
    dict
        The rate of each new variable, by name.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }''')
    >>> tr.proof.change_variables(model, {"x": "K*u"}, new="u", time="1/r")
    {'u': u*(1 - u)}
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
    """Find the coefficients of a polynomial, or of a fraction's numerator.

    Parameters
    ----------
    model : Model
        The equations and their names.
    expression : str or sympy.Expr
        A rational function of `variable`.
    variable : str
        Any symbol.
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.
    free : str, optional
        Further symbols, such as "t lambda1".

    Returns
    -------
    tuple of sympy.Expr
        From the highest power down. If the denominator holds the variable, they are those of the numerator in
        lowest terms, scaled so that the denominator is monic.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }''')
    >>> tr.proof.coefficients(model, "r*x*(1 - x/K)", "x")
    (-r/K, r, 0)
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
    """Derive the polynomial that one coordinate of an equilibrium solves.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    variable : str
        The coordinate to keep.
    at : str, default "interior"
        The equilibrium: "interior", or those present, as in "x z".
    leading : str, number or sympy.Expr, optional
        Scale the polynomial so that this is its first coefficient.
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.
    at_values : bool, default False
        Put in the model's parameter values first, which keeps a high degree quick.

    Returns
    -------
    tuple of sympy.Expr
        The coefficients, from the highest power down.

    Raises
    ------
    NoSubject
        If the equations are not rational, or their solutions are absent or not isolated.

    Notes
    -----
    The other variables go by substitution where an equation is linear in one, and otherwise by a resultant,
    which can add roots. Every family of equilibria on the face is kept.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> tr.proof.eliminate(model, "y", leading=1)
    (1, d - r)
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
