"""How many positive zeros a function has, and so how many equilibria a model has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import sympy

from trophic.analysis.proof.conclusions import unique
from trophic.analysis.proof.notation import Formula, read, sketch, typeset
from trophic.analysis.proof.proving.argument import Argument, Gap, Property, Rule, untold
from trophic.analysis.proof.proving.domain import POSITIVE
from trophic.analysis.proof.proving.logic import Atom, every, guards, substituted, substitution
from trophic.errors import InputError
from trophic.numerics.algebra.polynomials import powers
from trophic.numerics.algebra.rational import Field, Ratio, is_rational

_UNKNOWN = sympy.Symbol("unknown", finite=True)
_MARKS = {1: "+", -1: "−", 0: "?"}


def _coefficients(function: sympy.Expr) -> list[sympy.Expr]:
    """The nonzero coefficients of the numerator in lowest terms, from the lowest power up."""
    field = Field.of([function, _UNKNOWN])
    found = powers(field(function).top, field.index(_UNKNOWN))
    return [field.factored(Ratio(each, field.one)) for each in found if not each.is_zero()]


def _sign(argument: Argument, value: sympy.Expr, relation: str = ">") -> int:
    """The sign that is proved, or 0."""
    return next((side for side in (1, -1) if argument.shows(Atom(side * value, relation), quick=True)), 0)


def _descartes(argument: Argument, function: sympy.Expr) -> tuple[float, str]:
    """The most sign changes that the numerator's coefficients can have, and their signs."""
    coefficients = _coefficients(function)
    if not any(_sign(argument, each) for each in coefficients):
        return float("inf"), ""
    signs = [_sign(argument, each, ">=") for each in coefficients]
    ending = {1: 0, -1: 0}  # the most changes so far, by the last sign
    for position, sign in enumerate(signs):
        options = [sign] if sign else [1, -1]
        ending = {s: max(n + (s != last and position > 0) for last, n in ending.items()) for s in options}
    return max(ending.values()), " ".join(_MARKS[sign] for sign in reversed(signs))


def at_most(argument: Argument, function: sympy.Expr, count: int, label: str) -> None:
    changes, signs = _descartes(argument, function)
    if changes <= count:
        reason = f"the coefficients have the signs {signs}, so by Descartes' rule"
    elif (turns := _descartes(argument, function.diff(_UNKNOWN)))[0] + 1 <= count:
        reason = f"the derivative's coefficients have the signs {turns[1]}, "
        reason += "so by Descartes' rule and Rolle's theorem"
    elif count == 0:
        reason = f"it is never zero, {argument.shows(Atom(function, '!=')).how}, so"
        argument.need(label, Atom(function, "!="))
    else:
        raise Gap(label)
    argument.links.append(f"For {label}: {reason} the number of positive zeros is at most {count}")


def at_least(
    argument: Argument, function: sympy.Expr, count: int, points: list[sympy.Expr], label: str
) -> None:
    argument.need(label, every(Atom(b - a) for a, b in pairwise([sympy.S.Zero, *points])))
    field = Field.of([function, _UNKNOWN])
    top, coefficients = field.expanded(field(function).top), _coefficients(function) or [sympy.S.Zero]
    values = [coefficients[0], *(substitution({_UNKNOWN: point})(top) for point in points), coefficients[-1]]
    # If one zero is enough, it may lie at one of the points.
    relations = [">", *[">=" if count == 1 else ">"] * len(points), ">"]
    signs = [_sign(argument, value, relation) for value, relation in zip(values, relations, strict=True)]
    if sum(a != b for a, b in pairwise(filter(None, signs))) < count:
        raise Gap(label)
    places = ", ".join(["0", *(f"${typeset(point)}$" for point in points), "∞"])
    argument.links.append(
        f"For {label}: at {places} the numerator has the signs {' '.join(_MARKS[sign] for sign in signs)}, "
        f"so by continuity the number of positive zeros is at least {count}"
    )


def _function(argument: Argument, formula: Formula, variable: str) -> sympy.Expr:
    """The formula in a fresh unknown, for all of whose positive values it must be real."""
    names = {variable: sympy.Symbol(variable)} | argument.names
    function = argument.at_rest(substitution({names[variable]: _UNKNOWN})(read(formula, names)))
    if not names[variable].is_Symbol or not is_rational(function):
        raise InputError(f"zeros are counted for a rational function of the symbol {variable}")
    argument.need(f"that the function is real for all positive ${sketch(variable)}$", every(guards(function)))
    return function


@dataclass(frozen=True)
class Zeros(Property):
    formula: Formula
    variable: str
    least: int
    most: int | None
    points: tuple[Formula, ...]

    def apply(self, argument: Argument) -> None:
        function = _function(argument, self.formula, self.variable)
        if self.most is not None:
            at_most(argument, function, self.most, self.label)
        if self.least:
            points = [argument.at_rest(argument.moving(point)) for point in self.points]
            at_least(argument, function, self.least, points, self.label)

    def opposite(self) -> "Zeros | None":
        if self.least:
            return positive_zeros(self.formula, self.variable, at_most=self.least - 1)
        return positive_zeros(self.formula, self.variable, at_least=(self.most or 0) + 1, points=self.points)


def positive_zeros(
    function: Formula,
    variable: str,
    *,
    at_least: int = 0,
    at_most: int | None = None,
    points: Sequence[Formula] = (),
) -> Zeros:
    """State that a rational function has so many distinct positive zeros.

    Parameters
    ----------
    function : str or sympy.Expr
        It must be real for all positive values of `variable`.
    variable : str
        The unknown, which may be a new name.
    at_least : int, default 0
        Shown by the function's signs at 0, at the `points`, and at infinity.
    at_most : int, optional
        Shown by Descartes' rule of signs, for the function or, with Rolle's theorem, for its derivative.
    points : sequence of formulas, optional
        Rising, positive places at which to read the sign.

    Returns
    -------
    Property
        A condition for `prove`, `possible` or `theorem`. Only a proof can test it.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }''')
    >>> bool(tr.proof.prove(model, tr.proof.positive_zeros("s^3 + r*s - K", "s", at_least=1, at_most=1)))
    True
    """
    if at_least < 0 or (at_most is None and not at_least) or (at_most is not None and at_most < at_least):
        raise InputError("give `at_least` or `at_most`, with 0 <= at_least <= at_most")
    limits = [f"at least {at_least}"] * bool(at_least) + [f"at most {at_most}"] * (at_most is not None)
    count = f"exactly {at_least}" if at_least == at_most else " and ".join(limits)
    label = f"a count of {count} positive zeros in ${sketch(variable)}$"
    return Zeros(label, untold, function, variable, at_least, at_most, tuple(points))


@dataclass(frozen=True)
class Descartes(Rule):
    """One interior equilibrium, from a polynomial with one change of sign."""

    polynomial: Formula
    variable: str
    others: Mapping[str, Formula]
    below: Formula

    def apply(self, argument: Argument) -> None:
        model, bars = argument.model, argument.bars
        given = {self.variable: self.variable, **self.others}
        if sorted(given) != sorted(model.variables) or not model.populations:
            raise InputError(f"each other population needs a formula in {self.variable}")
        function, limit = _function(argument, self.polynomial, self.variable), argument.moving(self.below)
        state = {
            bars[model.symbols[x]]: _function(argument, text, self.variable) for x, text in given.items()
        }
        if any(each.has(*bars, *bars.values()) for each in (function, limit, *state.values())):
            raise InputError(f"the formulas may use no population but {self.variable}")
        if argument.present is not None:
            raise InputError("uniqueness is a statement about the parameters; use at=None")
        steady = argument.steady(model.system.variables)
        formulas = [Atom(function, "="), *(Atom(x - value, "=") for x, value in state.items())]
        obeyed = substituted(every(formulas), {_UNKNOWN: bars[model.symbols[self.variable]]})
        argument.need("that every interior equilibrium obeys these formulas", obeyed, steady, orbits=POSITIVE)
        at_most(argument, function, 1, "the polynomial")
        start, end = (substitution({_UNKNOWN: point})(function) for point in (sympy.S.Zero, limit))
        argument.need(f"that ${typeset(limit)}$ is positive", Atom(limit))
        if _sign(argument, start) * _sign(argument, end) != -1:
            raise Gap(f"that the polynomial changes sign below ${typeset(limit)}$")
        inside = Atom(limit - _UNKNOWN)
        argument.need("that the other populations are positive", every(map(Atom, state.values())), inside)
        argument.need(
            "that its zero is an equilibrium", substituted(steady, state), inside, Atom(function, "=")
        )
        argument.links.append(
            f"It changes sign below ${typeset(limit)}$, where the other populations are positive. "
            "Its zeros there are equilibria, and every interior equilibrium comes from a positive zero"
        )
        argument.properties.add(unique)
