"""Totals that the equations conserve, as in a closed food web or an epidemic, and their level sets."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import compress

import numpy as np
import sympy

from trophic.analysis.faces import exact_system
from trophic.errors import InputError
from trophic.model.integrators.coordinates import on_face
from trophic.model.model import Model, Table
from trophic.model.spelling import read_number
from trophic.model.system import make_system
from trophic.model.wording import listing, number
from trophic.numerics import Array
from trophic.numerics.algebra.rational import Field, generators
from trophic.numerics.scaling import is_singular, without_rounding
from trophic.numerics.symbolic import is_undefined

Names = tuple[str, ...]


@dataclass(frozen=True)
class Total:
    """A weighted sum of the variables that never changes.

    Attributes
    ----------
    formula : str
        The sum, such as "S + I".
    weights : mapping
        The weight of each variable in it.
    value : float or None
        Its value, or None if there is no start to fix it.
    """

    formula: str
    weights: Table[float]
    value: float | None

    def __str__(self) -> str:
        return self.formula if self.value is None else f"{self.formula} = {number(self.value, 7)}"


def totals(
    model: Model, state: Array | None = None, keep: Names = (), absent: Names = ()
) -> tuple[Total, ...]:
    """Each of `conservation_laws`, with its value at `state` or else at the model's start."""
    laws, start = conservation_laws(model, keep, absent), model.initial if state is None else state
    found = []
    for law in laws.tolist():
        weights = [float(model.substitute(weight)) for weight in law]
        terms = " + ".join(str(w * x) for w, x in zip(law, model.system.variables, strict=True) if w != 0)
        value = None if start is None else float(np.dot(weights, start))
        named = Table(compress(zip(model.variables, weights, strict=True), law))
        found.append(Total(terms.replace("+ -", "- "), named, value))
    return tuple(found)


def remark(conserved: Sequence[Total]) -> str:
    """One sentence for a result of a model with these totals; nothing if there are none."""
    if not conserved:
        return ""
    formulas = listing(total.formula for total in conserved)
    if conserved[0].value is None:
        return (
            f"The equations conserve {formulas}, so a start is needed to fix the level: "
            "add an [initial] table, or use with_start."
        )
    return f"The equations conserve {formulas}, so this is for the start's {listing(map(str, conserved))}."


def conservation_laws(model: Model, keep: Names = (), absent: Names = ()) -> sympy.ImmutableMatrix:
    """Rows w for which w·f is identically zero, at every value of the parameters in `keep`.

    They hold where the `absent` variables are zero. Rates at random rational points propose them, and exact
    cancellation confirms them, with each part such as exp(x) taken as one more unknown.
    """
    return _conservation_laws(model, keep, absent)


def lasting_totals(model: Model, held: Container[sympy.Symbol] = ()) -> int:
    """How many totals are conserved at all values of the parameters that are not `held`.

    One dimension is always left, so that a model in which nothing moves does not pass for stable.
    """
    free = tuple(p.name for p in model.system.parameters if p not in held)
    return min(conservation_laws(model, free).rows, len(model.variables) - 1)


@lru_cache(maxsize=512)
def _conservation_laws(model: Model, keep: Names, absent: Names) -> sympy.ImmutableMatrix:
    variables, gone = model.system.variables, frozenset(model.symbols[name] for name in absent)
    live = [index for index, x in enumerate(variables) if x not in gone]
    if _are_plainly_independent(model, live):
        return sympy.ImmutableMatrix.zeros(0, len(variables))
    rates = [on_face(exact_system(model, keep).rhs[index], gone) for index in live]
    if any(part.is_Pow for rate in rates for part in generators(rate)):
        rates = [sympy.expand_mul(rate) for rate in rates]  # or x √x and x^(3/2) would seem unrelated
    laws = [] if not live or any(map(is_undefined, rates)) else _relations(rates, variables)
    rows = [[dict(zip(live, law, strict=True)).get(i, 0) for i in range(len(variables))] for law in laws]
    return sympy.ImmutableMatrix(len(rows), len(variables), sympy.flatten(rows))


@np.errstate(all="ignore")
def _are_plainly_independent(model: Model, live: list[int]) -> bool:
    """Whether floating point alone rules a law out, as it does for most models, at far less cost."""
    states = np.zeros((2 * len(live), len(model.variables)))
    states[:, live] = np.random.default_rng(0).uniform(0.3, 3, (2 * len(live), len(live)))
    rates = without_rounding(model.system.rates, states, model.parameter_values)[:, live]
    return bool(live and np.isfinite(rates).all() and not is_singular(rates.T, 1e-6))


def _relations(rates: list[sympy.Expr], variables: Sequence[sympy.Symbol]) -> list[list[sympy.Expr]]:
    """A basis of the linear relations among `rates` whose weights are free of the variables."""
    parts = sorted(set().union(*map(generators, rates)), key=sympy.default_sort_key)
    varying = [part for part in parts if part.has(*variables)]
    draws = np.random.default_rng(0).integers(1, 2**30, (len(rates) + 1, len(varying))).tolist()
    exact = [dict(zip(varying, map(sympy.Integer, draw), strict=True)) for draw in draws]
    matrix = sympy.Matrix([[rate.xreplace(values) for rate in rates] for values in exact])
    if not (basis := matrix.to_DM().to_field().nullspace().to_Matrix()).rows:
        return []
    laws = _plainest(basis)
    sums = [sympy.Add(*(w * rate for w, rate in zip(law, rates, strict=True))) for law in laws]
    field = Field.of(sums)
    return [law for law, total in zip(laws, sums, strict=True) if field(total).top == 0]


def _plainest(basis: sympy.Matrix) -> list[list[sympy.Expr]]:
    """The echelon form with fewest negative weights, such as E + C and S + C + P for an enzyme."""
    forms = []
    for shift in range(basis.cols):
        order = np.roll(np.arange(basis.cols), -shift)
        echelon = basis[:, order.tolist()].rref(simplify=True)[0][:, order.argsort().tolist()]
        forms.append(echelon.applyfunc(sympy.factor))
    return min(forms, key=lambda form: sum(w.could_extract_minus_sign() for w in form)).tolist()


def on_level_set(model: Model, present: Sequence[int], keep: Names = ()) -> tuple[Model, tuple[int, ...]]:
    """The model on the level set of its start, and the variables that the totals then determine.

    The other rates no longer depend on those variables, whose own rates vanish on the level set alone. So
    the equilibria are those of the level set, and so are the other variables' eigenvalues. Where they can
    be, the determined variables are `present` ones, which leaves each invasion as it was.
    """
    if not (laws := conservation_laws(model, keep)).rows:
        return model, ()
    if model.initial is None:
        raise InputError(remark(totals(model, keep=keep)))
    factors = [g is not None for g in model.system.per_capita]
    # The largest part of a total loses fewest digits when it is found by subtraction.
    shares = abs(np.array(model.substitute(laws), dtype=float) * model.initial).max(axis=0)
    order = sorted(range(laws.cols), key=lambda i: (i not in present, factors[i], -shares[i]))
    pivots = tuple(order[column] for column in laws[:, order].rref(simplify=True)[1])
    return _solved_for(model, laws, pivots), pivots


@lru_cache(maxsize=256)
def _solved_for(model: Model, laws: sympy.ImmutableMatrix, pivots: tuple[int, ...]) -> Model:
    system = model.system
    weights = (laws[:, list(pivots)].inv() * laws).applyfunc(sympy.factor)
    levels = weights * sympy.Matrix([sympy.Rational(read_number(value)) for value in model.state()])
    # As a parameter, a total needs no new compiling for a new start.
    named = {row: sympy.Symbol(f"total {row}") for row, level in enumerate(levels) if level.is_Rational}
    sums = weights * sympy.Matrix(system.variables)
    gaps = {pivot: named.get(row, levels[row]) - sums[row] for row, pivot in enumerate(pivots)}
    solved = {system.variables[pivot]: gap + system.variables[pivot] for pivot, gap in gaps.items()}
    rhs = tuple(gaps.get(index, rate.xreplace(solved)) for index, rate in enumerate(system.rhs))
    values = {symbol.name: read_number(levels[row]) for row, symbol in named.items()}
    return replace(
        model,
        system=make_system(system.variables, (*system.parameters, *named.values()), rhs, system.populations),
        exact_values=Table({**model.exact_values, **values}),
    )
