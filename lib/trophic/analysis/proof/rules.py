"""Standard results, as steps for `by=`. Each one's premises are checked before its conclusion is taken."""

from collections.abc import Mapping, Sequence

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

    Returns
    -------
    Rule
        A step for the `by` of `prove` or `theorem`.

    Notes
    -----
    The criterion is that of Routh and Hurwitz, in the form of Liénard and Chipart.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> step, letters = tr.proof.rules.routh_hurwitz("h1 h2"), {"h1": "x", "h2": "x*y"}
    >>> bool(tr.proof.prove(model, tr.proof.stable, at="interior", where=letters, by=step))
    True
    """
    return RouthHurwitz(coefficients)


def second_compound(norm: float | str = 1, *, blocks: Sequence[int] | None = None) -> Rule:
    """Show `stable` from a negative measure of the Jacobian's second compound, and (−1)ⁿ det J > 0.

    Parameters
    ----------
    norm : {1, 2, "inf"}, default 1
        The vector norm of the Lozinskii measure.
    blocks : sequence of int, optional
        The sizes of diagonal blocks, as for `lozinskii`.

    Returns
    -------
    Rule
        A step for the `by` of `prove` or `theorem`.

    Notes
    -----
    The criterion is that of Li and Wang (1998).

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> bool(tr.proof.prove(model, tr.proof.stable, at="interior", by=tr.proof.rules.second_compound()))
    True
    """
    return SecondCompound(norm, blocks)


def invariance() -> Rule:
    """Show that no population turns negative.

    Returns
    -------
    Rule
        A step for the `by` of `prove` or `theorem`.

    Notes
    -----
    Each rate must be real on the orthant, and point inwards on its own face (Nagumo 1942).

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> result = tr.proof.prove(model, "x >= 0", by=tr.proof.rules.invariance())
    >>> "the orthant is invariant" in result.finding.detail
    True
    """
    return Invariance()


def absorbing(total: Formula, *, rate: Formula, bound: Formula | None = None) -> Rule:
    """Show limsup W ≤ M/ρ from W' + ρW ≤ M, and `bounded` if W is a positive sum of all populations.

    Parameters
    ----------
    total : str or sympy.Expr
        W, which must not fall as a population rises.
    rate : str, number or sympy.Expr
        The positive ρ, free of the populations.
    bound : str, number or sympy.Expr, optional
        M. By default it is found by completing a square in each population.

    Returns
    -------
    Rule
        A step for the `by` of `prove` or `theorem`.

    Notes
    -----
    This is the comparison theorem, after a check of `invariance`.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> bool(tr.proof.prove(model, tr.proof.bounded, by=tr.proof.rules.absorbing("x + y", rate="d")))
    True
    """
    return Absorbing(total, rate, bound)


def lyapunov(
    weights: Sequence[Formula],
    *,
    squares: Mapping[str, Formula] | None = None,
    within: str | Sequence[str] = (),
) -> Rule:
    """Show `globally_stable` for an interior equilibrium, by V = Σ w (x − xbar − xbar log(x/xbar)).

    Parameters
    ----------
    weights : sequence of formulas
        One for each population. In this rule plain variables move, and bars are the equilibrium.
    squares : mapping, optional
        The form −V' as a sum of weighted squares, `{root: weight}`. By default the squares are completed in
        order.
    within : str or list, optional
        Strict inequalities that may be used. They must follow from the limits that earlier steps have shown.

    Returns
    -------
    Rule
        A step for the `by` of `prove` or `theorem`.

    Notes
    -----
    V is Volterra's function. Where V' is only semidefinite, LaSalle's invariance principle (1960) is used.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> step = tr.proof.rules.lyapunov([1, 1])
    >>> bool(tr.proof.prove(model, tr.proof.globally_stable, at="interior", by=step))
    True
    """
    return Lyapunov(weights, squares, within)


def descartes(polynomial: Formula, variable: str, others: Mapping[str, Formula], *, below: Formula) -> Rule:
    """Show `unique`, from a polynomial with one change of sign that every interior equilibrium solves.

    Parameters
    ----------
    polynomial : str or sympy.Expr
        In `variable` and the parameters.
    variable : str
        One of the populations.
    others : mapping
        Each other population at the equilibrium, as a formula in `variable`.
    below : str, number or sympy.Expr
        A value under which the zero lies, and the other populations are positive.

    Returns
    -------
    Rule
        A step for the `by` of `prove` or `theorem`.

    Notes
    -----
    Descartes' rule of signs allows at most one zero, and a change of sign before `below` gives one.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> step = tr.proof.rules.descartes("x - d", "x", {"y": "r - x"}, below="r")
    >>> bool(tr.proof.prove(model, tr.proof.unique, assuming="d < r", by=step))
    True
    """
    return Descartes(polynomial, variable, others, below)


def last_crossing(variable: str, *, within: str | Sequence[str]) -> Rule:
    """Show (−1)ⁿ det J ≥ 0 at the interior equilibrium, from `unique`. It is zero at a double root.

    Parameters
    ----------
    variable : str
        The population x along which to follow the curve on which all the others rest.
    within : str or list
        Inequalities that hold on that curve wherever x ≥ xbar and x' ≥ 0, each proved from those before it.
        They must give every population a constant ceiling, and all but x a constant, positive floor. Plain
        variables move, and bars are the equilibrium.

    Returns
    -------
    Rule
        A step for the `by` of `prove` or `theorem`.

    Notes
    -----
    The determinant has the sign of the slope of x's growth along the curve. Growth that turned positive at
    the equilibrium could not leave those bounds, and so would return to zero at a second equilibrium.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K) - x^2/(1 + x^2)" }
    ... parameters = { r = 0.5, K = 10 }''')
    >>> given = {"at": "interior", "where": {"J": tr.proof.jacobian(model, at="interior")[0]}}
    >>> step = tr.proof.rules.last_crossing("x", within="x <= K")
    >>> bool(tr.proof.prove(model, "J <= 0", assuming=tr.proof.unique, by=step, **given))
    True
    """
    return LastCrossing(variable, within)
