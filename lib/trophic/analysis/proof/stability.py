"""The Routh-Hurwitz criterion at an equilibrium, with certified signs."""

from dataclasses import dataclass
from fractions import Fraction

import flint
import numpy as np
import sympy
from numpy.typing import NDArray

from trophic.analysis.equilibria import Equilibrium, equilibria
from trophic.analysis.findings import Evidence, Finding, judge
from trophic.analysis.proof.matrices import hurwitz_determinants
from trophic.analysis.proof.results import Result
from trophic.errors import InputError, NoSubject
from trophic.model.model import Model
from trophic.model.wording import number
from trophic.numerics.algebra.balls import BITS, Point, Value, is_defined, precision, sign_of, to_float
from trophic.numerics.algebra.rational import is_rational, to_flint

ZERO_GROWTH_SHARE = 1e-9


@dataclass(frozen=True)
class RouthHurwitz(Result):
    """The test of an equilibrium's characteristic polynomial λⁿ + a1 λⁿ⁻¹ + ... + an.

    Attributes
    ----------
    finding : Finding
        On the statement that the equilibrium is locally asymptotically stable.
    coefficients, determinants : tuple of float
        The coefficients a1, ..., an, and the Hurwitz determinants Δ1, ..., Δn.
    stable : bool or None
        None where the linearisation does not decide.
    exact : bool
        Whether the signs are certified.
    """

    coefficients: tuple[float, ...]
    determinants: tuple[float, ...]
    stable: bool | None

    @property
    def exact(self) -> bool:
        """Whether the signs are certified."""
        return self.finding.evidence == "exact"


def is_exact(equilibrium: Equilibrium) -> bool:
    """Whether the coordinates are known exactly, and not just as floats."""
    return equilibrium.root is not None or not equilibrium.present


def on_face(model: Model, present: tuple[sympy.Symbol, ...]) -> list[Equilibrium]:
    """The equilibria with just these species; or all of them, if the states are not populations."""
    names = tuple(x.name for x in present)
    return [point for point in equilibria(model) if point.present == names or not model.populations]


def coordinates(equilibrium: Equilibrium) -> dict[sympy.Symbol, Value]:
    """Each variable as an enclosing ball; or the rational nearest its float, if the root is not exact."""
    variables = equilibrium.model.system.variables
    if equilibrium.root is None:
        return {x: to_flint(Fraction(v)) for x, v in zip(variables, equilibrium.state.tolist(), strict=True)}
    balls = dict(zip(equilibrium.root.unknowns, equilibrium.root.balls(BITS - 64), strict=True))
    return {x: balls.get(x, flint.fmpq(0)) for x in variables}


def parameter_point(model: Model) -> dict[sympy.Symbol, Value]:
    """The exact parameter values."""
    return {model.symbols[name]: to_flint(value) for name, value in model.exact_values.items()}


def exact_sign(equilibrium: Equilibrium, expression: sympy.Expr) -> int | None:
    """The sign of a rational expression, even where it is zero, which no ball can show."""
    model = equilibrium.model
    absent = {x: sympy.S.Zero for x in model.system.variables if x.name not in equilibrium.present}
    expression = model.substitute(expression).xreplace(absent)
    if equilibrium.root is None or not is_rational(expression):
        return None
    return (
        equilibrium.root.sign(expression)
        if expression.free_symbols <= set(equilibrium.root.unknowns)
        else None
    )


def routh_hurwitz(equilibrium: Equilibrium) -> RouthHurwitz:
    """Decide the local stability of an equilibrium by the Routh–Hurwitz criterion, with certified signs.

    Parameters
    ----------
    equilibrium : Equilibrium
        One of `tr.equilibria(model)`.

    Returns
    -------
    RouthHurwitz
        With `stable`, the `coefficients` and the `determinants`.

    Raises
    ------
    NoSubject
        If the rates have no slope there.

    Notes
    -----
    The determinants are enclosed in ball arithmetic, so the verdict is exact wherever the equilibrium is. It
    is stable if all are positive, and has an eigenvalue with a positive real part if one is negative.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> test = tr.proof.routh_hurwitz(tr.equilibria(model).interior)
    >>> test.coefficients, test.stable, test.exact
    ((1.0, 1.0), True, True)
    """
    model = equilibrium.model
    point = Point(parameter_point(model) | coordinates(equilibrium))
    matrix = np.array([[point(entry) for entry in row] for row in model.reduced_system.jacobian.tolist()])
    if not all(map(is_defined, matrix.flat)):
        raise NoSubject(
            "The rates have no slope at this equilibrium, so it has no characteristic polynomial."
        )
    with precision(BITS):
        coefficients, determinants = _hurwitz(matrix, 0, len(equilibrium.totals))
        stable = _verdict(determinants)
        if stable is None and equilibrium.growth_rate > 0:
            # A determinant can vanish at an unstable point; a small shift of the spectrum mends that.
            shifted = _hurwitz(
                matrix,
                to_flint(Fraction(equilibrium.growth_rate)) * flint.fmpq(3, 7),
                len(equilibrium.totals),
            )[1]
            stable = False if _verdict(shifted) is False else None
    evidence: Evidence = "exact" if is_exact(equilibrium) else "numerical"
    if evidence != "exact" and abs(equilibrium.growth_rate) <= ZERO_GROWTH_SHARE * abs(
        equilibrium.eigenvalues[:2]
    ).max(initial=0):
        stable = None
    values = tuple(map(to_float, determinants))
    detail = f"At {number(equilibrium.state)} the Hurwitz determinants are {number(values)}"
    detail += " in ball arithmetic" if evidence == "exact" else ""
    if stable is None:
        finding = Finding("undecided", evidence, f"{detail}, so the linearisation does not decide.")
    else:
        meaning = "every eigenvalue has a negative" if stable else "an eigenvalue has a positive"
        finding = judge(stable, evidence, f"{detail}, so {meaning} real part.")
    return RouthHurwitz(finding, tuple(map(to_float, coefficients)), values, stable)


def _hurwitz(
    matrix: NDArray[np.object_], shift: int | flint.fmpq, totals: int
) -> tuple[list[flint.arb], tuple[flint.arb, ...]]:
    # Each conserved total is a factor λ, which says nothing of the level set.
    polynomial = flint.arb_poly(flint.arb_mat(matrix.tolist()).charpoly().coeffs()[totals:])
    coefficients = polynomial(flint.arb_poly([shift, 1])).coeffs()[-2::-1]
    return coefficients, hurwitz_determinants(coefficients)


def _verdict(determinants: tuple[flint.arb, ...]) -> bool | None:
    signs = set(map(sign_of, determinants))
    return True if signs <= {1} else False if -1 in signs else None


def certify_stability(model: Model, equilibrium: Equilibrium) -> RouthHurwitz:
    """Apply `routh_hurwitz`, after a check that the equilibrium belongs to this model.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    equilibrium : Equilibrium
        One of `tr.equilibria(model)`. Any other raises `InputError`.

    Returns
    -------
    RouthHurwitz
        With `stable`, the `coefficients` and the `determinants`.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> tr.proof.certify_stability(model, tr.equilibria(model).on("x")).stable
    False
    """
    if (equilibrium.model.system, equilibrium.model.exact_values) != (model.system, model.exact_values):
        raise InputError(
            "the equilibrium was found for other equations or parameter values than this model's"
        )
    return routh_hurwitz(equilibrium)
