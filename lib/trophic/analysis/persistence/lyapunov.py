"""Certificates that one equilibrium attracts every positive start."""

from dataclasses import dataclass

import sympy

from trophic.analysis.equilibria import Equilibria, Equilibrium, equilibria
from trophic.analysis.findings import judge
from trophic.analysis.persistence.weights import cancelling_weights, interactions, volterra_weights
from trophic.analysis.proof.notation import bar
from trophic.analysis.proof.results import Proof, undecided
from trophic.analysis.proof.stability import coordinates, exact_sign, is_exact, routh_hurwitz
from trophic.errors import NoSubject
from trophic.model.model import Model
from trophic.model.wording import number
from trophic.numerics.algebra.balls import Point, sign_of, to_float
from trophic.numerics.algebra.budget import TooHard
from trophic.numerics.algebra.rational import Field, Ratio, is_rational

_FUNCTION = r"$V = \sum w_i (x_i - \bar x_i - \bar x_i \log(x_i/\bar x_i))$"


@dataclass(frozen=True)
class GlobalStability(Proof):
    """The equilibrium that was certified, and the weights of Volterra's function if one was used."""

    equilibrium: Equilibrium | None = None
    weights: tuple[sympy.Expr | float, ...] | None = None


def global_stability(model: Model) -> GlobalStability:
    """Whether some equilibrium is stable and attracts every positive start, at the model's values.

    It tries the phase line for one variable, Volterra-Lyapunov weights for Lotka-Volterra models, and
    otherwise Volterra's function with weights that cancel each predator's gain against its prey's loss. The
    verdict is `refuted` if no equilibrium can be such, and `undecided` if no certificate is found.
    """
    found = equilibria(model)
    verdicts = [_stable(point) for point in found]
    stable = [point for point, verdict in zip(found, verdicts, strict=True) if verdict]
    if len(stable) > 1:
        states = f"{number(stable[0].state)} and {number(stable[1].state)}"
        return GlobalStability(
            judge(False, "exact", f"Both {states} are stable, so neither attracts every start.")
        )
    if found.complete and not found.continua and all(verdict is False for verdict in verdicts):
        reason = "Every equilibrium is unstable" if found else "There is no equilibrium"
        return GlobalStability(judge(False, "exact", f"{reason}, so none is globally stable."))
    if len(stable) != 1:
        return GlobalStability(undecided("No certificate was found, as no equilibrium is certainly stable."))
    (target,) = stable
    rivals = [p for p in (found.interiors if model.populations else found) if p is not target and is_exact(p)]
    if rivals:
        reason = f"An orbit that starts at the equilibrium {number(rivals[0].state)} stays there"
        return GlobalStability(
            judge(False, "exact", f"{reason}, and never reaches the stable {number(target.state)}.")
        )
    try:
        certificate = _phase_line(found) or _lotka_volterra(target) or _separable(target)
    except (TooHard, ZeroDivisionError):
        certificate = None
    if certificate is None:
        detail = (
            f"{number(target.state)} is locally stable, but no certificate of global stability was found."
        )
        return GlobalStability(undecided(detail))
    starts = "every positive start" if model.populations else "every start"
    detail = f"{number(target.state)} attracts {starts}. {certificate[0]}"
    return GlobalStability(judge(True, "exact", detail), target, certificate[1])


Certificate = tuple[str, tuple[sympy.Expr | float, ...] | None] | None


def _stable(point: Equilibrium) -> bool | None:
    try:
        return routh_hurwitz(point).stable if is_exact(point) else None
    except NoSubject:
        return None


def _phase_line(found: Equilibria) -> Certificate:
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


def _lotka_volterra(target: Equilibrium) -> Certificate:
    if interactions(target.model) is None:
        return None
    weights = volterra_weights(target.model)
    # At a stable boundary point the terms w x of absent species fall too, so the same function serves.
    if not weights or not (weights.definite or target.present == target.model.variables):
        return None
    return f"{_FUNCTION} is a Lyapunov function. {weights.finding.detail}", weights.weights


def _separable(target: Equilibrium) -> Certificate:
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
