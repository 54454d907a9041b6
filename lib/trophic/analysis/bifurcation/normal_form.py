"""Normal-form coefficients, from Taylor series of the rates along lines (Kuznetsov, 2004, chapter 5)."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import flint
import numpy as np
import sympy
from numpy.typing import NDArray

from trophic.analysis.bifurcation.family import Face
from trophic.model.system import Array, System
from trophic.numerics.algebra.balls import precision

Vector = NDArray[Any]

# Enough to spare for the cancellation in the polarisation identities.
BITS = 128


def _series(value: Any) -> flint.acb_series:
    return flint.acb_series(value, prec=4)


_FUNCTIONS: dict[str, Any] = {
    name: lambda x, name=name: getattr(_series(x), name)()
    for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "atan")
} | {
    "sinh": lambda x: (_series(x).exp() - _series(-x).exp()) / 2,
    "cosh": lambda x: (_series(x).exp() + _series(-x).exp()) / 2,
    "tanh": lambda x: 1 - 2 / (_series(2 * x).exp() + 1),
}


@lru_cache(maxsize=256)
def _on_series(system: System, moving: tuple[int, ...], still: tuple[int, ...]) -> Callable[..., Any]:
    symbols = (*system.variables, *system.parameters)
    neutral = {symbol: sympy.Symbol(f"arg{index}") for index, symbol in enumerate(symbols)}
    zeros = {system.variables[i]: sympy.S.Zero for i in still}
    rates = [system.rhs[i].xreplace(zeros).xreplace(neutral) for i in moving]
    return sympy.lambdify(list(neutral.values()), rates, [_FUNCTIONS, "math"], docstring_limit=0)


class Expansion:
    """The rates near an equilibrium. Directions list the `moving` variables, then the free parameters."""

    def __init__(self, face: Face, u: Array, moving: tuple[int, ...] | None = None) -> None:
        family = face.family
        self.moving = face.present if moving is None else moving
        still = tuple(i for i in face.absent if i not in self.moving)
        self._rates = _on_series(family.system, self.moving, still)
        self._centre = [*face.state(u).tolist(), *family.parameter_values(u[face.size :]).tolist()]
        self._slots = [*self.moving, *(family.size + slot for slot in family.slots)]

    def along(self, direction: Vector) -> Vector:
        """The first three derivatives along `direction`, one to a row."""
        arguments: list[Any] = list(self._centre)
        with precision(BITS):
            for slot, slope in zip(self._slots, direction, strict=False):
                arguments[slot] = _series([arguments[slot], flint.acb(complex(slope))])
            try:
                rates = [_series(rate) for rate in self._rates(*arguments)]
            except (ValueError, ZeroDivisionError):
                return np.full((3, len(self.moving)), np.nan)
        return np.array([[complex(rate[k]) * factorial for rate in rates] for k, factorial in _ORDERS])

    def second(self, v: Vector, w: Vector) -> Vector:
        """The bilinear form B(v, w)."""
        size = np.linalg.norm(w) or 1
        return size * (self.along(v + w / size)[1] - self.along(v - w / size)[1]) / 4

    def slopes(self, count: int) -> Array:
        """The derivatives by the first `count` coordinates."""
        return np.array([self.along(row)[0].real for row in np.eye(count)]).T

    def speed(self, eigenvalue: complex) -> float:
        """How fast the real part of `eigenvalue` grows with the first parameter, along the branch."""
        size = len(self.moving)
        slopes = self.slopes(size + 1)
        _, left, right = eigenvectors(slopes[:, :size], eigenvalue)
        drift = np.linalg.lstsq(slopes[:, :size], -slopes[:, size], rcond=1e-15)[0]
        return float((left @ self.second(np.append(right, 0), np.append(drift, 1))).real)

    def lyapunov_coefficient(self, jacobian: Array, omega: float) -> float:
        """The first Lyapunov coefficient, for a unit eigenvector and divided by ω. Zero within rounding."""
        _, left, q = eigenvectors(jacobian, 1j * omega)
        plus, minus, own = self.along(2 * q.real), self.along(2j * q.imag), self.along(q)
        try:
            mean = np.linalg.solve(jacobian, (plus[1] - minus[1]) / 4)
            double = np.linalg.solve(2j * omega * np.eye(len(q)) - jacobian, own[1])
        except np.linalg.LinAlgError:
            return np.nan
        cubic = (plus[2] - minus[2] - 2 * own[2].conj()) / 6
        terms = np.array([cubic, -2 * self.second(q, mean), self.second(q.conj(), double)])
        total = (terms @ left).sum().real
        return 0.0 if abs(total) <= 1e-12 * (abs(terms) @ abs(left)).sum() else float(total / (2 * omega))


_ORDERS = ((1, 1), (2, 2), (3, 6))


def eigenvectors(matrix: Array, near: complex) -> tuple[complex, Vector, Vector]:
    """The eigenvalue nearest to `near`, a left eigenvector p, and a unit right one q with p q = 1."""
    values, vectors = np.linalg.eig(matrix)
    index = np.argmin(abs(values - near))
    left_values, left_vectors = np.linalg.eig(matrix.T)
    left, right = left_vectors[:, np.argmin(abs(left_values - values[index]))], vectors[:, index]
    return complex(values[index]), left / (left @ right), right
