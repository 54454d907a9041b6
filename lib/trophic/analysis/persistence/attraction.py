"""Whether one equilibrium attracts every positive start."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import sympy

from trophic.analysis.equilibria import Equilibria, Equilibrium, equilibria
from trophic.analysis.findings import judge
from trophic.analysis.orbits import Attractor
from trophic.analysis.persistence.boundary import is_saturated, is_stable
from trophic.analysis.persistence.candidates import expression
from trophic.analysis.persistence.certificate import Certificate
from trophic.analysis.persistence.dulac import planar_proof
from trophic.analysis.persistence.flow import Unproved, obstacle
from trophic.analysis.persistence.other_attractors import second_attractor
from trophic.analysis.persistence.quadratic import attracting_everywhere
from trophic.analysis.persistence.search import attracting
from trophic.analysis.persistence.volterra import classical_argument, volterra_function
from trophic.analysis.proof.results import Proof, undecided
from trophic.analysis.proof.stability import is_exact
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.model.wording import number
from trophic.numerics.algebra.budget import TooHard


@dataclass(frozen=True)
class GlobalStability(Proof):
    """Whether one equilibrium attracts every positive start. It is true if that is proved.

    Attributes
    ----------
    finding : Finding
        The `verdict`, the kind of `evidence`, and the `detail` in words.
    equilibrium : Equilibrium or None
        The one that was proved to attract.
    function : sympy.Expr or None
        A Lyapunov function V.
    weights : tuple or None
        The weights of Volterra's function, if that served.
    certificate : Certificate or None
        The proof as exact numbers, which can be saved.
    rival : Equilibrium, Attractor or None
        What refutes the claim: another equilibrium, or an attractor that simulation found.
    start : ndarray or None
        A start that reaches that attractor.
    """

    equilibrium: Equilibrium | None = None
    weights: tuple[sympy.Expr | float, ...] | None = None
    rival: Equilibrium | Attractor | None = field(default=None, repr=False)
    start: Array | None = field(default=None, repr=False, compare=False)
    _certificate: Certificate | None = field(default=None, repr=False)

    @property
    def certificate(self) -> Certificate | None:
        """A proof that can be saved. After a textbook argument it is sought on first use, and may be None."""
        return self._certificate or self._lyapunov

    @property
    def function(self) -> sympy.Expr | None:
        """A Lyapunov function in the model's variables, or None."""
        if self.equilibrium and self.weights:
            return volterra_function(self.equilibrium, self.weights)
        if self.equilibrium and self._lyapunov:
            return expression(self._lyapunov, self.equilibrium.model.system.variables)
        return None

    @cached_property
    def _lyapunov(self) -> Certificate | None:
        if self._certificate and self._certificate.multiplier is None:
            return self._certificate
        try:
            return _search(self.equilibrium) if self.equilibrium else None
        except (Unproved, TooHard):
            return None


def global_stability(model: Model) -> GlobalStability:
    """Decide whether some equilibrium is stable and attracts every positive start, at the model's values.

    Parameters
    ----------
    model : Model
        Rational, with up to four variables. A model that Volterra's function serves may have more.

    Returns
    -------
    GlobalStability
        True if it is proved. The verdict of its `finding` is `refuted` if no equilibrium can be such or a
        second attractor is found, and otherwise `undecided`, with the reason.

    Notes
    -----
    The phase line, Volterra's function (Goh 1977) and Dulac's criterion are tried first, since their proofs
    are short. Then a linear programme proposes a Lyapunov function, and Bernstein subdivision (Garloff 1986)
    shows that it falls.

    Examples
    --------
    >>> rivals = tr.loads('equations = { x = "x*(1 - x - y/2)", y = "y*(1 - y - 2*x)" }')
    >>> tr.proof.global_stability(rivals).equilibrium.present
    ('x',)
    """
    return _global_stability(model)


@lru_cache(maxsize=128)
def _global_stability(model: Model) -> GlobalStability:
    found = equilibria(model)
    if found.totals:
        reason = "A total is conserved, so orbits on its different levels cannot share a limit"
        return GlobalStability(undecided(f"{reason}. Eliminate one variable to ask about a single level."))
    verdicts = [is_stable(point) for point in found]
    stable = [point for point, verdict in zip(found, verdicts, strict=True) if verdict]
    if found.complete and not found.continua and all(verdict is False for verdict in verdicts):
        reason = "Every equilibrium is unstable" if found else "There is no equilibrium"
        return GlobalStability(judge(False, "exact", f"{reason}, so none is globally stable."))
    if not stable:
        inexact = any(not is_exact(point) for point in found)
        reason = f"the equilibria are not known exactly ({found.caveat})" if inexact else ""
        doubt = f"No certificate was found, as {reason or 'no equilibrium is certainly stable'}."
        return _simulated(found, doubt)
    target = stable[0]
    if (refutation := _rival_equilibrium(found, stable)) is not None:
        return refutation
    where = number(target.state)
    claim = f"{where} attracts {'every positive start' if model.populations else 'every start'}."
    if argument := classical_argument(found, target):
        return GlobalStability(judge(True, "exact", f"{claim} {argument[0]}"), target, argument[1])
    try:
        certificate, words = planar_proof(found, target) or _with_words(_search(target))
    except (Unproved, TooHard) as error:
        doubt = f"{where} is locally stable, but no certificate of global stability was found"
        return _simulated(found, f"{doubt}: {obstacle(error)}.")
    return GlobalStability(judge(True, "exact", f"{claim} {words}"), target, _certificate=certificate)


def _search(target: Equilibrium) -> Certificate:
    return attracting(target) if target.model.populations else attracting_everywhere(target)


def _with_words(certificate: Certificate) -> tuple[Certificate, str]:
    # No number of the function is given, since another machine may find another function.
    if certificate.populations:
        opening = (
            "Every orbit enters a bounded region. There a function $V$, made of logarithms and a polynomial, "
            "is bounded below and"
        )
    else:
        opening = "A polynomial $V$ grows without bound in every direction, and"
    return certificate, (
        f"{opening} falls at a steady rate outside a small box round the equilibrium, by exact subdivision. "
        "So every orbit reaches that box, from which a quadratic form shows that it converges."
    )


def _rival_equilibrium(found: Equilibria, stable: list[Equilibrium]) -> GlobalStability | None:
    target = number(stable[0].state)
    for point in stable[1:]:
        detail = f"Both {target} and {number(point.state)} are stable, so neither attracts every start."
        return GlobalStability(judge(False, "exact", detail), rival=point)
    for point in (*found, *found.continua):
        if point is stable[0] or not is_exact(point):
            continue
        if point.present == found.model.variables or not found.model.populations:
            reason = f"An orbit that starts at the equilibrium {number(point.state)} stays there"
        elif is_saturated(point):
            reason = f"No absent species can invade {number(point.state)}, so some positive orbit tends to it"
        else:
            continue
        detail = f"{reason}, and never reaches the stable {target}."
        return GlobalStability(judge(False, "exact", detail), rival=point)
    return None


def _simulated(found: Equilibria, doubt: str) -> GlobalStability:
    """A refutation by a second attractor, or else the doubt."""
    if (escape := second_attractor(found)) is None:
        return GlobalStability(undecided(doubt))
    rival, start, words = escape
    detail = f"{words} So no equilibrium attracts every start."
    return GlobalStability(judge(False, "numerical", detail), rival=rival, start=start)
