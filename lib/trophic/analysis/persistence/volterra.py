"""The textbook proofs of global stability: the phase line, and Volterra's function."""

import sympy

from trophic.analysis.equilibria import Equilibria, Equilibrium
from trophic.analysis.persistence.weights import cancelling_weights, interactions, volterra_weights
from trophic.analysis.proof.notation import bar
from trophic.analysis.proof.stability import coordinates, exact_sign
from trophic.model.wording import number
from trophic.numerics.algebra.balls import Point, sign_of, to_float
from trophic.numerics.algebra.budget import TooHard
from trophic.numerics.algebra.rational import Field, Ratio, is_rational

_FUNCTION = r"$V = \sum w_i (x_i - \bar x_i - \bar x_i \log(x_i/\bar x_i))$"

# The reason in words, and the weights of Volterra's function if it was used.
Argument = tuple[str, tuple[sympy.Expr | float, ...] | None] | None


def classical_argument(found: Equilibria, target: Equilibrium) -> Argument:
    """Why the stable `target`, which has no rival among the equilibria, attracts every positive start."""
    try:
        return _phase_line(found) or _lotka_volterra(target) or _separable(target)
    except (TooHard, ZeroDivisionError):
        return None


def volterra_function(target: Equilibrium, weights: tuple[sympy.Expr | float, ...]) -> sympy.Expr:
    """The function with these weights, and the equilibrium in floating point."""
    parts = zip(weights, target.model.system.variables, target.state.tolist(), strict=True)
    return sympy.Add(*(w * (x - rest - rest * sympy.log(x / rest) if rest else x) for w, x, rest in parts))


def _phase_line(found: Equilibria) -> Argument:
    model = found.model
    if len(model.variables) > 1 or not found.complete or found.continua:
        return None
    rate, x = model.substitute(model.system.rhs[0]), model.system.variables[0]
    if not is_rational(rate):
        return None
    # Each denominator as written, since a pole that cancels still stops an orbit.
    bottoms = [sympy.numer(sympy.together(p.base)) for p in rate.atoms(sympy.Pow) if p.exp < 0]
    if any(root > 0 or not model.populations for b in bottoms for root in sympy.Poly(b, x).real_roots()):
        return None
    return "The rate has no other zero and no pole among them, so it points there from either side.", None


def _lotka_volterra(target: Equilibrium) -> Argument:
    if interactions(target.model) is None:
        return None
    weights = volterra_weights(target.model)
    # At a stable boundary point the terms w x of absent species fall too, so the same function serves.
    if not weights or not (weights.definite or target.present == target.model.variables):
        return None
    return f"{_FUNCTION} is a Lyapunov function. {weights.finding.detail}", weights.weights


def _separable(target: Equilibrium) -> Argument:
    """V' = Σ (x − x̄)² h(x), with the sign of each h read from its coefficients."""
    model, variables = target.model, target.model.system.variables
    growths = sympy.Matrix([model.substitute(rate / x if g is None else g) for x, rate, g in zip(
        variables, model.reduced_system.rhs, model.reduced_system.per_capita, strict=True)])  # fmt: skip
    if not model.populations or target.present != model.variables or not all(map(is_rational, growths)):
        return None
    slopes, bars = growths.jacobian(variables), {x: bar(x) for x in variables}
    signs = slopes.applyfunc(lambda entry: exact_sign(target, entry))
    weights = cancelling_weights(slopes, lambda i, j: signs[i, j] * signs[j, i] < 0)
    change = sum(
        w.xreplace(bars) * (x - bars[x]) * (g - g.xreplace(bars))
        for w, x, g in zip(weights, variables, growths, strict=True)
    )
    field = Field.of([change, *growths, *variables, *bars.values()])
    back = {barred: x for x, barred in bars.items()}

    def sign(ratio: Ratio) -> int:
        """The sign for all positive x if the coefficients, which hold x̄, show one; otherwise 0."""
        result = 1
        for polynomial in (ratio.top, ratio.bottom):
            terms = sympy.Poly(field.expanded(polynomial), *variables).coeffs()
            found = {exact_sign(target, term.xreplace(back)) for term in terms} - {0}
            result *= (found.pop() or 0) if len(found) == 1 else 0
        return result

    if not all(sign(Ratio(field.one, field(g).bottom)) for g in growths):
        return None
    rest, pinned = field(change), set()
    for x in variables:
        settled = rest.put(field.index(x), field(bars[x]))
        if not (rest - settled).top.is_zero():
            if sign((rest - settled) * field(x - bars[x]) ** -2) != -1:
                return None
            pinned.add(x)
        rest = settled
    strict = len(pinned) == len(variables)
    # LaSalle: a pinned species does not grow, which pins another if that growth is monotone in it alone.
    for _ in variables:
        for x, growth in zip(variables, growths, strict=True):
            loose = growth.free_symbols - pinned
            if x in pinned and len(loose) == 1 and sign(field(growth.diff(*loose))):
                pinned |= loose
    point = Point(coordinates(target))
    if len(pinned) < len(variables) or any(sign_of(point(w)) != 1 for w in weights):
        return None
    values = tuple(to_float(point(w)) for w in weights)
    ending = "only at the equilibrium" if strict else "on no other whole orbit (LaSalle's principle)"
    return (
        f"With $w$ = {number(values)} the cross terms in the derivative of {_FUNCTION} cancel. What is left "
        f"is never positive, by the exact signs of its coefficients, and vanishes {ending}.",
        values,
    )
