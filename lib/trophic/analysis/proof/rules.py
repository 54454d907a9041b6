"""Standard results, as steps for `by=`. Each one's premises are checked before its conclusion is taken."""

from collections.abc import Mapping, Sequence
from typing import Any

from trophic.analysis.proof.notation import Formula
from trophic.analysis.proof.proving.argument import Rule
from trophic.analysis.proof.proving.bounds import Absorbing, Invariance
from trophic.analysis.proof.proving.counting import Descartes
from trophic.analysis.proof.proving.criteria import RouthHurwitz, SecondCompound
from trophic.analysis.proof.proving.limits import Lyapunov
from trophic.analysis.proof.proving.nullclines import LastCrossing

__all__ = [
    "absorbing",
    "descartes",
    "invariance",
    "last_crossing",
    "lyapunov",
    "routh_hurwitz",
    "second_compound",
]


def routh_hurwitz(coefficients: str) -> Rule:
    """Read `stable`, `unstable` and `hopf` from a paper's own characteristic coefficients.

    Parameters
    ----------
    coefficients : str
        The abbreviations for a1, ..., an, such as "h1 h2 h3". They are checked against the Jacobian.
    """
    return RouthHurwitz(coefficients)


def second_compound(norm: float | str = 1, *, blocks: Sequence[int] | None = None) -> Rule:
    """`stable`, if the Jacobian's second compound has a negative measure and (−1)ⁿ det J > 0.

    Parameters
    ----------
    norm, blocks
        As for `lozinskii`.
    """
    return SecondCompound(norm, blocks)


def invariance() -> Rule:
    """That no population turns negative: each rate is real on the orthant, and points inwards on its face."""
    return Invariance()


def absorbing(total: Formula, *, rate: Formula, bound: Formula | None = None) -> Rule:
    """limsup W ≤ M/ρ from W' + ρW ≤ M, and `bounded` if W is a positive sum of all populations.

    Parameters
    ----------
    total, rate, bound : formula
        W, ρ and M. Without `bound`, M is found by completing a square in each population.
    """
    return Absorbing(total, rate, bound)


def lyapunov(
    weights: Sequence[Formula], *, squares: Mapping[str, Formula] | None = None, within: Any = ()
) -> Rule:
    """`globally_stable`, by V = Σ w (x − xbar − xbar log(x/xbar)) and LaSalle's principle.

    Parameters
    ----------
    weights : sequence of formulas
        One for each population. In this rule plain variables move, and bars are the equilibrium.
    squares : mapping, optional
        −V' as a sum of weighted squares, `{root: weight}`. By default the squares are completed in order.
    within : str or list, optional
        Strict inequalities that may be used. They must follow from the limits that earlier steps have shown.
    """
    return Lyapunov(weights, squares, within)


def descartes(polynomial: Formula, variable: str, others: Mapping[str, Formula], *, below: Formula) -> Rule:
    """`unique`, from a polynomial with one change of sign that every interior equilibrium solves.

    Parameters
    ----------
    polynomial : formula
    variable : str
    others : mapping
        Each other population at the equilibrium, as a formula in `variable`.
    below : formula
        A value under which the zero lies, and the other populations are positive.
    """
    return Descartes(polynomial, variable, others, below)


def last_crossing(variable: str, *, within: Any) -> Rule:
    """(−1)ⁿ det J ≥ 0 at the interior equilibrium, from `unique`. It is zero at a double root.

    Parameters
    ----------
    variable : str
        The population x along which to follow the curve on which all the others rest.
    within : str or list
        Inequalities that hold on that curve wherever x ≥ xbar and x' ≥ 0, each proved from those before it.
        They must give every population a constant ceiling, and all but x a constant, positive floor.
        Plain variables move, and bars are the equilibrium.

    Notes
    -----
    The determinant has the sign of the slope of x's growth along the curve. Growth that turned positive at
    the equilibrium could not leave those bounds, and so would return to zero at a second equilibrium.
    """
    return LastCrossing(variable, within)
