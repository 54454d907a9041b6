"""Diagonal weights that make a Lotka-Volterra interaction matrix dissipative."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import sympy
from numpy.typing import ArrayLike

from trophic.analysis.findings import judge
from trophic.analysis.proof.notation import read
from trophic.analysis.proof.results import Proof, undecided
from trophic.errors import InputError, NoSubject
from trophic.model.model import Model
from trophic.model.system import Array

MOST_CUTTING_PLANES = 120


@dataclass(frozen=True)
class Weights(Proof):
    """Diagonal weights W for a Lotka-Volterra matrix A. It is true if some were found.

    Attributes
    ----------
    finding : Finding
        The `verdict`, the kind of `evidence`, and the `detail` in words.
    weights : tuple of sympy.Rational or None
        The diagonal of W.
    definite : bool
        Whether WA + AᵀW is positive definite. If it is only semidefinite, LaSalle's principle was checked.
    """

    weights: tuple[sympy.Rational, ...] | None = None
    definite: bool = False


def interactions(model: Model) -> sympy.Matrix | None:
    """The A of x' = x (r − A x) at the model's values, or None if the model has another form."""
    growths = model.reduced_system.per_capita
    if None in growths or not model.populations:
        return None
    matrix = -model.substitute(sympy.Matrix(growths).jacobian(model.system.variables))
    return matrix if all(entry.is_Rational for entry in matrix) else None


def volterra_weights(subject: Model | sympy.MatrixBase | ArrayLike) -> Weights:
    """Find weights that make Volterra's function a Lyapunov function of x' = x (r − A x).

    Parameters
    ----------
    subject : Model or array_like
        A Lotka-Volterra model, or the matrix A itself.

    Returns
    -------
    Weights
        True if some were found. They serve an interior equilibrium whatever r is.

    Raises
    ------
    NoSubject
        If the model has another form.

    Notes
    -----
    With them Σ w (x − x̄ − x̄ log(x/x̄)) never rises (Goh 1977). Simple weights are tried first, and then
    cutting planes on the least eigenvalue of WA + AᵀW. They are rounded, and certified in rationals.

    Examples
    --------
    >>> tr.proof.volterra_weights([[1, 6], [-2, 1]]).weights
    (1, 3)
    """
    if isinstance(subject, Model):
        if (matrix := interactions(subject)) is None:
            raise NoSubject("The model is not of Lotka-Volterra form with rational coefficients.")
    else:
        matrix = sympy.Matrix(
            [[read(entry, {}) for entry in row] for row in np.array(subject, ndmin=2).tolist()]
        )
        if not matrix.is_square or not all(entry.is_Rational for entry in matrix):
            raise InputError("a square matrix of numbers is needed")
    weak = None
    for weights in _candidates(matrix):
        form = sympy.diag(*weights) * matrix
        form += form.T
        # A symmetric matrix has no negative eigenvalue exactly when det(λI + S) has no negative coefficient.
        coefficients = (-form).charpoly().all_coeffs()
        if min(coefficients) > 0:
            detail = (
                rf"With $w = {_shown(weights)}$, $WA + A^T W$ is positive definite, in rational arithmetic."
            )
            return Weights(judge(True, "exact", detail), weights, True)
        if weak is None and min(coefficients) == 0 and _only_rest(form, matrix):
            weak = weights
    if weak is None:
        return Weights(undecided("No weights were found that make Volterra's function a Lyapunov function."))
    detail = (
        rf"With $w = {_shown(weak)}$, $WA + A^T W$ is positive semidefinite, in rational arithmetic, and the "
        "equilibrium is the only invariant set on which its form vanishes (LaSalle's principle)."
    )
    return Weights(judge(True, "exact", detail), weak, False)


def _shown(weights: tuple[sympy.Rational, ...]) -> str:
    return "(" + ", ".join(map(str, weights)) + ")"


def _only_rest(form: sympy.Matrix, matrix: sympy.Matrix) -> bool:
    """Whether an orbit along which form · (x − x̄) = 0 must be the equilibrium."""
    constraints = form
    for _ in range(matrix.rows + 1):
        if not (kernel := constraints.nullspace()):
            return True
        # A population pinned at its equilibrium value does not grow, which is one more linear constraint.
        pinned = [i for i in range(matrix.rows) if all(vector[i] == 0 for vector in kernel)]
        constraints = sympy.Matrix.vstack(form, *(matrix[i, :] for i in pinned))
    return False


def cancelling_weights(slopes: sympy.Matrix, opposed: Callable[[int, int], bool]) -> list[sympy.Expr]:
    """Weights with w_i a_ij + w_j a_ji = 0 along a spanning forest of the pairs for which `opposed(i, j)`."""
    size = slopes.shape[0]
    weights: dict[int, sympy.Expr] = {}
    for root in range(size):
        weights.setdefault(root, sympy.S.One)
        while pair := next(
            ((i, j) for i in weights for j in range(size) if j not in weights and opposed(i, j)), None
        ):
            i, j = pair
            weights[j] = -weights[i] * slopes[i, j] / slopes[j, i]
    return [weights[i] for i in range(size)]


def _candidates(matrix: sympy.Matrix) -> Iterator[tuple[sympy.Rational, ...]]:
    """The simplest first."""
    yield (sympy.S.One,) * matrix.rows
    yield tuple(cancelling_weights(matrix, lambda i, j: matrix[i, j] * matrix[j, i] < 0))
    best = _best_weights(np.array(matrix, dtype=float))
    if best is not None:
        rounded = (
            tuple(sympy.Rational(Fraction(w / unit).limit_denominator(limit)) for w in best)
            for limit in (1, 10, 100, 1000, 10**4, 10**8)
            for unit in sorted(best)
        )
        yield from (weights for weights in dict.fromkeys(rounded) if min(weights) > 0)


def _best_weights(matrix: Array) -> Array | None:
    """Maximise the least eigenvalue of WA + AᵀW, which is concave in w, by Kelley's cutting planes."""
    from scipy.linalg import matrix_balance
    from scipy.optimize import linprog

    size = len(matrix)
    if matrix.diagonal().min() < 0:
        return None
    # Scaling rows and columns changes only the units, and keeps the weights near 1.
    rows = np.where(matrix.diagonal() > 0, matrix.diagonal(), 1)
    scaled, (units, _) = matrix_balance(matrix / rows[:, None], permute=False, separate=True)
    weights = best = np.ones(size) / size
    cuts, record = [], -np.inf
    for _ in range(MOST_CUTTING_PLANES):
        values, vectors = np.linalg.eigh(weights[:, None] * scaled + scaled.T * weights)
        if values[0] > record and weights.min() > 0:
            best, record = weights, values[0]
        cuts += [[*(-2e3 * v * (scaled @ v)), 1] for v in vectors.T[:2]]
        plan = linprog(
            [0] * size + [-1],
            cuts,
            np.zeros(len(cuts)),
            [[1] * size + [0]],
            [1],
            [(1e-9, 1)] * size + [(None, None)],
        )
        if not plan.success or (ceiling := plan.x[-1] / 1e3) < -1e-8:
            return None
        if record > ceiling / 2 > 1e-9 or ceiling - record < 1e-11 or np.array_equal(weights, plan.x[:-1]):
            break
        weights = plan.x[:-1]
    return best / rows / units**2
