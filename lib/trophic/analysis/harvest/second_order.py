"""Second-order conditions at a steady state, from the linearised canonical system.

With z = (stocks, costates) and u the efforts off their bounds, z' = A z + B u, and the switching functions
are C z + D u. Holding those at zero leaves the flow on which a nearby optimal path must lie.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trophic.model.system import Array
from trophic.numerics.spectra import eigenvalues

ROUNDING = 1e-10


@dataclass(frozen=True)
class SecondOrder:
    """Whether some effort is singular, whether the Legendre-Clebsch condition holds, and the flow's roots."""

    singular: bool
    legendre_clebsch: bool
    eigenvalues: NDArray[np.complex128] | None


def second_order(jacobian: Array, size: int, units: Array) -> SecondOrder:
    """The checks for the Jacobian of (z', switching functions) by (z, u), where z has `size` entries."""
    # A rate is in the units of its variable, and a switching function in those of 1/effort.
    balanced = jacobian * units * np.append(1 / units[:size], units[size:])[:, None]
    if not np.isfinite(balanced).all():
        return SecondOrder(False, False, None)
    a, b, c, d = (
        balanced[:size, :size],
        balanced[:size, size:],
        balanced[size:, :size],
        balanced[size:, size:],
    )
    # Efforts in which the Hamiltonian is curved follow z at once. The rest are singular.
    curvatures, axes = np.linalg.eigh(d)
    curved = np.abs(curvatures) > ROUNDING * np.abs(curvatures).max(initial=0)
    concave = bool(np.all(curvatures[curved] < 0))
    a = a - b @ (axes[:, curved] / curvatures[curved]) @ axes[:, curved].T @ c
    b, c = b @ axes[:, ~curved], axes[:, ~curved].T @ c
    if curved.all():
        return SecondOrder(False, concave, eigenvalues(a))
    # Goh: no effort may show in the first derivative of a switching function. Kelley: the second must rise.
    if np.any(np.abs(c @ b) > ROUNDING * (np.abs(c) @ np.abs(b))):
        return SecondOrder(True, False, _held_flow(a, b, c, order=1))
    kelley = c @ a @ b
    floor = ROUNDING * (np.abs(c) @ np.abs(a) @ np.abs(b)).diagonal() / 1e4
    rising = bool(np.linalg.eigvalsh((kelley + kelley.T) / 2 - np.diag(floor)).min() > 0)
    return SecondOrder(True, concave and rising, _held_flow(a, b, c, order=2))


def _held_flow(a: Array, b: Array, c: Array, order: int) -> NDArray[np.complex128] | None:
    """The roots of the flow that keeps C z at zero, if its derivative of this order fixes the efforts."""
    held = [c @ np.linalg.matrix_power(a, power) for power in range(order)]
    gain = held[-1] @ b
    if order * len(c) > len(a) or np.linalg.matrix_rank(gain, rtol=1e-13) < len(c):
        return None
    flow = a - b @ np.linalg.solve(gain, held[-1] @ a)
    rows = np.vstack(held)
    tangent = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))[2][len(rows) :]
    return eigenvalues(tangent @ flow @ tangent.T)
