"""From a place where a test function vanishes to a described `Point`."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from trophic.analysis.bifurcation.family import Face, Indices, eigenvalues, squared_frequency, submatrix
from trophic.analysis.bifurcation.normal_form import Expansion
from trophic.analysis.bifurcation.results import Point
from trophic.model.system import Array

# Relative sizes below which a coefficient, or a real part, is rounding error.
NEGLIGIBLE = 1e-7
NEUTRAL = 1e-13


def is_stable(spectrum: Any) -> Any:
    """Whether every eigenvalue on the last axis is to the left of the axis by more than rounding."""
    return spectrum.real.max(axis=-1) < -NEUTRAL * abs(spectrum).max(axis=-1)


def others_stable(spectrum: Any, critical: Iterable[complex]) -> bool:
    """Whether the eigenvalues are stable but for the one nearest to each of `critical`."""
    others = spectrum
    for eigenvalue in critical:
        others = np.delete(others, abs(others - eigenvalue).argmin())
    return bool(np.all(others.real < -NEUTRAL * abs(spectrum).max()))


def frequency(face: Face, u: Array, block: Indices) -> float:
    """ω where two eigenvalues of `block` sum to zero; zero at a neutral saddle or a double zero."""
    jacobian = submatrix(face.jacobian(u), block)
    squared = squared_frequency(eigenvalues(jacobian))
    return float(np.sqrt(squared)) if squared > NEUTRAL * abs(jacobian * jacobian.T).max() else 0.0


def lyapunov_coefficient(face: Face, u: Array, block: Indices, omega: float) -> float:
    """l1 at a Hopf point of `block`."""
    expansion = _expansion(face, u, block)
    if expansion.moving == face.present:
        return expansion.lyapunov_coefficient(submatrix(face.jacobian(u), face.present), omega)
    return expansion.lyapunov_coefficient(expansion.slopes(face.family.size), omega)


def hopf_point(face: Face, u: Array, block: Indices) -> Point | None:
    """The Hopf point at `u`, or None for a neutral saddle."""
    if not (omega := frequency(face, u, block)):
        return None
    l1, speed = lyapunov_coefficient(face, u, block, omega), _expansion(face, u, block).speed(1j * omega)
    speed = 0.0 if _is_still(face, u, speed) else speed
    return _point(face, u, "hopf", (1j * omega, -1j * omega), omega=omega, l1=l1, speed=speed)


def invasion_point(face: Face, u: Array, block: Indices) -> Point | None:
    """The point where `block` can begin to invade, or None if the zero is not its leading eigenvalue."""
    spectrum = eigenvalues(submatrix(face.jacobian(u), block))
    if len(block) > 1 and abs(spectrum).argmin() != spectrum.real.argmax():
        return None
    invaders = tuple(face.family.model.variables[i] for i in block)
    if _is_still(face, u, speed := _invasion_speed(face, u, block)):
        return _point(face, u, "degenerate", (0,), invaders=invaders, speed=0.0)
    return _point(face, u, "transcritical", (0,), invaders=invaders, speed=speed)


def _is_still(face: Face, u: Array, speed: float) -> bool:
    """Whether an eigenvalue with this `speed` only touches the axis."""
    return bool(abs(speed * (u[-1] or 1)) <= NEUTRAL * abs(face.eigenvalues(u)).max())


def singular_point(face: Face, u: Array, scale: Array) -> Point:
    """The fold or branch point at `u`, where the Jacobian of the present variables is singular."""
    size, expansion = face.size, Expansion(face, u)
    slopes = expansion.slopes(size + 1) * scale / scale[:size, None]
    if not np.isfinite(slopes).all():
        return _point(face, u, "degenerate", (0,))
    lefts, singular_values, rights = np.linalg.svd(slopes[:, :size])
    left, right = lefts[:, -1] / scale[:size], np.append(rights[-1], 0) * scale
    _, quadratic, cubic = expansion.along(right).real
    push, bend = lefts[:, -1] @ slopes[:, size], left @ quadratic
    # The branch that crosses: how the equilibrium moves with the parameter, apart from the null direction.
    drift = -rights[:-1].T @ (lefts[:, :-1].T @ slopes[:, size] / singular_values[:-1])
    twist = (left @ expansion.second(right, np.nan_to_num(np.append(drift, 1)) * scale)).real
    small = NEGLIGIBLE * max(abs(push), abs(bend), abs(twist), abs(left @ cubic))
    if size > 1 and singular_values[-2] <= NEUTRAL * singular_values[0]:
        kind = "degenerate"
    elif abs(push) > small:
        kind = "fold" if abs(bend) > small else "degenerate"
    elif abs(bend) > small:
        kind = "transcritical" if _two_branches(expansion, left, drift, scale, bend, twist) else "degenerate"
    else:
        # The cubic term on the centre manifold. A straight line of equilibria has none.
        lag = -rights[:-1].T @ (lefts[:, :-1].T @ (quadratic / scale[:size]) / singular_values[:-1])
        curl = left @ (cubic + 3 * expansion.second(right, np.append(lag, 0) * scale).real)
        kind = "pitchfork" if min(abs(twist), abs(curl)) > small else "degenerate"
    if kind == "degenerate" and scale[-1] > 100 * abs(u[-1]) > 0:
        # In a very wide range, the terms in the parameter dwarf the others.
        return singular_point(face, u, np.append(scale[:-1], abs(u[-1])))
    return _point(face, u, kind, (0,))


def _two_branches(
    expansion: Expansion, left: Array, drift: Array, scale: Array, bend: float, twist: float
) -> bool:
    """Whether the branching equation has two real solutions, and not the lone point of an isola."""
    sway = left @ expansion.along(np.append(drift, 1) * scale)[1].real
    return bool(twist**2 - bend * sway > NEGLIGIBLE * twist**2)


def _expansion(face: Face, u: Array, block: Indices) -> Expansion:
    return Expansion(face, u, face.present if block[0] in face.present else tuple(range(face.family.size)))


def _invasion_speed(face: Face, u: Array, block: Indices) -> float:
    slopes = face.equations(u)[1]
    if not np.isfinite(slopes).all():
        return np.nan
    drift = np.append(np.linalg.lstsq(slopes[:, :-1], -slopes[:, -1], rcond=1e-15)[0], 1)
    family = face.family
    if family.divided[block[0]]:
        return float(face.table(u)[block[0], [*(1 + i for i in face.present), -1]] @ drift)
    expansion = Expansion(face, u, tuple(range(family.size)))
    values, vectors = np.linalg.eig(submatrix(face.jacobian(u), block))
    index = abs(values).argmin()
    invading = np.zeros(family.size + 1)
    invading[list(block)] = vectors[:, index].real
    change = expansion.second(invading, np.append(face.state(drift), 1))
    return float((np.linalg.pinv(vectors)[index] @ change[list(block)]).real)


def _point(face: Face, u: Array, kind: str, critical: tuple[complex, ...], **details: Any) -> Point:
    spectrum = face.eigenvalues(u)
    spectrum = spectrum[np.lexsort((-spectrum.imag, -spectrum.real))]
    name, value = face.family.names[0], float(u[-1])
    return Point(
        model=face.family.model.with_values({name: value}),
        parameter=name,
        kind=kind,
        value=value,
        state=face.state(u),
        present=face.names,
        eigenvalues=spectrum,
        others_stable=others_stable(spectrum, critical),
        **details,
    )
