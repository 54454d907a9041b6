"""Whether every species persists from every positive start."""

from dataclasses import dataclass, field
from functools import lru_cache

import sympy

from trophic.analysis.equilibria import Equilibria, Equilibrium, equilibria
from trophic.analysis.findings import judge
from trophic.analysis.orbits import Attractor
from trophic.analysis.persistence.boundary import invasion_weights, is_saturated, is_stable
from trophic.analysis.persistence.candidates import expression
from trophic.analysis.persistence.certificate import Certificate
from trophic.analysis.persistence.flow import Unproved, obstacle
from trophic.analysis.persistence.other_attractors import describe, interior_fates
from trophic.analysis.persistence.search import absorbed, repelling
from trophic.analysis.persistence.volterra import classical_argument
from trophic.analysis.proof.results import Proof, undecided
from trophic.errors import NoSubject
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.model.wording import listing, number
from trophic.numerics.algebra.budget import TooHard

_CLAIM = "No species can die out from a positive start."


@dataclass(frozen=True)
class Permanence(Proof):
    """Whether every species persists from every positive start. It is true if that is proved.

    Attributes
    ----------
    finding : Finding
        The `verdict`, the kind of `evidence`, and the `detail` in words.
    weights : tuple of float or None
        The weights of the logarithms in V.
    function : sympy.Expr or None
        An average Lyapunov function, V = −Σ weights · log x + ...
    certificate : Certificate or None
        The proof as exact numbers, if it has that form.
    rival : Equilibrium, Attractor or None
        What refutes the claim: a limit that lacks a species.
    start : ndarray or None
        A start that reaches it, if simulation found it.
    """

    weights: tuple[float, ...] | None = field(default=None, repr=False)
    function: sympy.Expr | None = field(default=None, repr=False)
    certificate: Certificate | None = field(default=None, repr=False)
    rival: Equilibrium | Attractor | None = field(default=None, repr=False)
    start: Array | None = field(default=None, repr=False, compare=False)


def permanence(model: Model) -> Permanence:
    """Decide whether all positive orbits end up between the same positive bounds, at the model's values.

    Parameters
    ----------
    model : Model
        Rational, with up to four variables. A model that Volterra's function serves may have more.

    Returns
    -------
    Permanence
        True if it is proved. If the proof leans on what simulation found on the boundary, its `finding` holds
        on `numerical` evidence, and the result is false.

    Raises
    ------
    NoSubject
        If the states are not populations.

    Notes
    -----
    An average Lyapunov function (Hofbauer and Sigmund, Evolutionary Games and Population Dynamics, chapters
    12 and 13) on a proved absorbing set. A linear programme proposes it.

    Examples
    --------
    >>> rivals = tr.loads('equations = { x = "x*(1 - x - y/2)", y = "y*(1 - y - 2*x)" }')
    >>> tr.proof.permanence(rivals).finding.verdict
    'refuted'
    """
    if not model.populations:
        raise NoSubject("permanence is about populations, and this model has `populations = false`")
    return _permanence(model)


@lru_cache(maxsize=128)
def _permanence(model: Model) -> Permanence:
    found = equilibria(model)
    if found.totals:
        reason = "A total is conserved, so no bounds serve every start"
        return Permanence(undecided(f"{reason}. Eliminate one variable to ask about a single level."))
    for point in filter(is_saturated, found):
        absent = listing(name for name in model.variables if name not in point.present)
        detail = (
            f"When rare, {absent} cannot invade {number(point.state)}, so some positive orbit tends to it."
        )
        return Permanence(judge(False, "exact", detail), rival=point)
    if found.complete and not found.interiors and not found.continua:
        detail = "There is no equilibrium with every species present, and a permanent community has one."
        return Permanence(judge(False, "exact", detail))
    try:
        return _by_function(found)
    except (Unproved, TooHard) as error:
        return _by_attraction(found) or _simulated(found, obstacle(error))


def _by_function(found: Equilibria) -> Permanence:
    model, variables = found.model, found.model.system.variables
    region, growth = absorbed(model, found.interiors[0] if found.interiors else None)
    try:
        certificate = repelling(region, growth)
    except (Unproved, TooHard):
        region = region.renewed()
        invasion = invasion_weights(found, region)
    else:
        detail = (
            f"{_CLAIM} Every orbit enters a bounded region. There a function "
            r"$V = -\sum p_i \log x_i + \dots$ is infinite on the boundary and falls all along it, by "
            "exact subdivision."
        )
        weights = tuple(map(float, certificate.function.logs))
        return Permanence(
            judge(True, "exact", detail), weights, expression(certificate, variables), certificate
        )
    function = -sympy.Add(*(p * sympy.log(x) for p, x in zip(invasion.weights, variables, strict=True)))
    cycles = "".join(f", and on the cycle of {listing(face)}" for face in invasion.cycles)
    detail = (
        rf"{_CLAIM} Every orbit enters a bounded region, and a weighted mean $\sum p_i \dot x_i/x_i$ of the "
        f"growth rates is positive at each boundary equilibrium{cycles}. "
        + (invasion.reason or "Simulation finds no other limit set on the boundary, which is no proof.")
    )
    finding = judge(True, "exact" if invasion.reason else "numerical", detail)
    return Permanence(finding, tuple(map(float, invasion.weights)), function)


def _by_attraction(found: Equilibria) -> Permanence | None:
    """Global stability of coexistence implies permanence, and Volterra's function has no limit on size."""
    if len(found.interiors) != 1 or not is_stable(target := found.interior):
        return None
    if argument := classical_argument(found, target):
        return Permanence(judge(True, "exact", f"{_CLAIM} All orbits tend to coexistence. {argument[0]}"))
    return None


def _simulated(found: Equilibria, reason: str) -> Permanence:
    for fate, start in interior_fates(found):
        limit = fate.equilibrium or fate.cycle
        if limit and limit.stable and fate.present != found.model.variables:
            detail = f"{describe(fate)} It starts with every species present."
            return Permanence(judge(False, "numerical", detail), rival=fate, start=start)
    return Permanence(undecided(f"No proof of permanence was found: {reason}."))
