"""The values over which a statement ranges."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import sympy

from trophic.analysis.proof.equilibrium_families import Face
from trophic.analysis.proof.notation import bar, typeset
from trophic.analysis.proof.proving.logic import Atom, Logic, every, in_order, some
from trophic.model.model import Model
from trophic.model.wording import listing, number

POSITIVE, NONNEGATIVE, NEGATIVE, REAL = "> 0", r"\ge 0", "< 0", r"\in \mathbb{R}"


@dataclass(frozen=True)
class Domain:
    """Symbols are positive unless they have another of the `signs`, or one of the fixed `values`."""

    signs: Mapping[sympy.Symbol, str] = field(default_factory=dict)
    values: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)

    @staticmethod
    def of(
        model: Model,
        present: Face | None = None,
        fixed: Iterable[str] = (),
        ranges: Mapping[sympy.Symbol, Sequence[float]] | None = None,
    ) -> "Domain":
        """Each parameter has the sign of its value, or is nonnegative if that is 0; `ranges` can widen this.

        So the domain always holds the model's own values. Bars are an equilibrium on the face `present`.
        """
        variables, ranges = model.system.variables, ranges or {}
        signs = {p: _hull([model.exact_values[p.name], *ranges.get(p, ())]) for p in model.system.parameters}
        for x in variables:
            signs[x] = _hull([1, *ranges.get(x, ())]) if model.populations else REAL
            signs[bar(x)] = POSITIVE if model.populations else REAL
        values = {p: sympy.Rational(model.exact_values[p.name]) for p in map(model.parameter, fixed)}
        values |= {bar(x): sympy.S.Zero for x in variables if present is not None and x not in present}
        return Domain(signs, values)

    def sign(self, symbol: sympy.Symbol) -> str:
        return self.signs.get(symbol, POSITIVE)

    def widened(self, signs: Mapping[sympy.Symbol, str]) -> "Domain":
        return replace(self, signs={**self.signs, **signs})

    def facts(self, symbols: Iterable[sympy.Symbol]) -> Logic:
        """That these symbols lie in the domain."""

        def fact(s: sympy.Symbol) -> Logic:
            if s in self.values:
                return Atom(s - self.values[s], "=")
            bounded = {POSITIVE: Atom(s), NONNEGATIVE: Atom(s, ">="), NEGATIVE: Atom(-s)}
            return bounded.get(self.sign(s), some([Atom(s, ">="), Atom(-s)]))

        return every(map(fact, in_order(symbols)))

    def words(self, model: Model, used: set[sympy.Symbol]) -> str:
        """As in "for all positive parameters, with $c \\ge 0$", for a statement in the symbols `used`."""
        parameters = set(model.system.parameters)
        states = {s for x in model.system.variables for s in (x, bar(x))}
        settled = parameters <= set(self.values)
        text = "for the parameter values in use" if settled else "for all positive parameters"
        if model.populations and used & set(model.system.variables):
            text += " and all positive populations" if settled else " and populations"
        special = [
            f"${typeset(s)}$ = {number(float(self.values[s]), 10)}"
            if s in self.values
            else f"${typeset(s)} {self.sign(s)}$"
            for s in in_order(used)
            if (s in parameters and not settled if s in self.values else self.sign(s) != POSITIVE)
            or s not in parameters | states
        ]
        return text + (f", with {listing(special)}" if special else "")


def _hull(values: Sequence[Fraction | float]) -> str:
    if min(values) >= 0:
        return POSITIVE if min(values) > 0 else NONNEGATIVE
    return NEGATIVE if max(values) < 0 else REAL
