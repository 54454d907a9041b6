"""Normal-form coefficients, from Taylor series of the rates along lines (Kuznetsov, 2004, chapter 5)."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import flint
import numpy as np
import sympy
from numpy.typing import NDArray

from trophic.analysis.face_equations import Face, Indices
from trophic.model.system import System
from trophic.numerics import Array
from trophic.numerics.algebra.balls import precision
from trophic.numerics.matrices import submatrix
from trophic.numerics.scaling import solve
from trophic.numerics.spectra import eigenvectors
from trophic.numerics.symbolic import lambdify

Vector = NDArray[Any]

# Enough to spare for the cancellation in the polarisation identity, whatever the units.
BITS = 256
_ORDERS = ((1, 1), (2, 2), (3, 6))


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
def _on_series(system: System, moving: Indices, still: Indices) -> Callable[..., Any]:
    zeros = {system.variables[i]: sympy.S.Zero for i in still}
    rates = [system.rhs[i].xreplace(zeros) for i in moving]
    return lambdify([(*system.variables, *system.parameters)], rates, [_FUNCTIONS, "math"])


class Expansion:
    """The rates near an equilibrium. Directions list the `moving` variables, then the free parameters."""

    def __init__(self, face: Face, u: Array, moving: Indices) -> None:
        family = face.family
        self.moving = moving
        self._rates = _on_series(family.system, moving, tuple(i for i in face.absent if i not in moving))
        self._centre = [*face.state(u).tolist(), *family.parameter_values(u[face.size :]).tolist()]
        self._slots = [*moving, *(family.size + slot for slot in family.slots)]
        self._sizes = face.sizes(u)[list(moving)]
        self._face, self._u = face, u

    def _series_along(self, slopes: list[flint.acb]) -> list[flint.acb_series]:
        arguments: list[Any] = list(self._centre)
        for slot, slope in zip(self._slots, slopes, strict=False):
            # A parameter that stays a number may be the exponent of a zero.
            if slope != 0:
                arguments[slot] = _series([arguments[slot], slope])
        try:
            return [_series(rate) for rate in self._rates(arguments)]
        except (ValueError, ArithmeticError):
            return [_series([flint.acb("nan")] * 4)] * len(self.moving)

    def along(self, direction: Vector) -> Vector:
        """The first three derivatives along `direction`, one to a row."""
        with precision(BITS):
            rates = self._series_along([flint.acb(complex(slope)) for slope in direction])
        return np.array([[complex(rate[k]) * factorial for rate in rates] for k, factorial in _ORDERS])

    def second(self, v: Vector, w: Vector) -> Vector:
        """The bilinear form B(v, w)."""
        pairs = [(flint.acb(complex(a)), flint.acb(complex(b))) for a, b in zip(v, w, strict=True)]
        with precision(BITS):
            plus, minus = (self._series_along([a + sign * b for a, b in pairs]) for sign in (1, -1))
            return np.array([complex(p[2] - m[2]) / 2 for p, m in zip(plus, minus, strict=True)])

    def slopes(self, count: int) -> Array:
        """The derivatives by the first `count` coordinates."""
        return np.array([self.along(row)[0].real for row in np.eye(count)]).T

    def solve(self, matrix: Vector, side: Vector) -> Vector:
        """The change in the moving variables that `matrix` takes to `side`."""
        return solve(matrix * self._sizes, side) * self._sizes

    def speed(self, eigenvalue: complex) -> float:
        """How fast the real part of `eigenvalue` grows with the first parameter, along the branch."""
        size = len(self.moving)
        slopes = self.slopes(size + 1)
        left, right = eigenvectors(slopes[:, :size], eigenvalue)
        drift = self.solve(slopes[:, :size], -slopes[:, size])
        return float((left @ self.second(np.append(right, 0), np.append(drift, 1))).real)

    def lyapunov_coefficient(self, omega: float) -> float:
        """The first Lyapunov coefficient, for a unit eigenvector and divided by ω. Zero within rounding."""
        face, whole = self._face, self._face.jacobian(self._u)
        jacobian = (
            submatrix(whole, self.moving) if self.moving == face.moving else self.slopes(len(self.moving))
        )
        left, q = eigenvectors(jacobian, 1j * omega)
        plus, minus, own = self.along(2 * q.real), self.along(2j * q.imag), self.along(q)
        mean = self.solve(jacobian, (plus[1] - minus[1]) / 4)
        double = self.solve(2j * omega * np.eye(len(q)) - jacobian, own[1])
        cubic = (plus[2] - minus[2] - 2 * own[2].conj()) / 6
        terms = np.array([cubic, -2 * self.second(q, mean), self.second(q.conj(), double)])
        total = (terms @ left).sum().real
        if abs(total) <= 1e-12 * (abs(terms) @ abs(left)).sum():
            return 0.0
        # The variables that conserved totals determine count in the eigenvector's length.
        carried = whole[list(face.fixed)][:, list(self.moving)] @ q
        return float(total / (2 * omega) / (1 + (abs(carried) ** 2).sum()))
