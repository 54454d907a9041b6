"""From a place where a test function vanishes to a described `Point`."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from trophic.analysis.bifurcation.normal_form import Expansion
from trophic.analysis.bifurcation.results import Point
from trophic.analysis.face_equations import Face, Indices
from trophic.numerics import Array, Complexes
from trophic.numerics.matrices import pairs, submatrix
from trophic.numerics.scaling import row_sizes, solve, without_rounding
from trophic.numerics.spectra import ROUNDING, eigenvectors

# The relative size below which a normal-form coefficient is rounding error.
NEGLIGIBLE = 1e-7


def is_stable(spectrum: Complexes) -> Any:
    """Whether every eigenvalue on the last axis is to the left of the imaginary axis."""
    return (spectrum.real < 0).all(axis=-1)


def others_stable(spectrum: Complexes, critical: Iterable[complex]) -> bool:
    """Whether the eigenvalues are stable but for the one nearest to each of `critical`."""
    for eigenvalue in critical:
        spectrum = np.delete(spectrum, abs(spectrum - eigenvalue).argmin())
    return bool(is_stable(spectrum))


def pair_sums(spectrum: Complexes) -> Complexes:
    """The sum of each two eigenvalues, over their size. One vanishes at a Hopf point or a neutral saddle."""
    first, second = (spectrum[..., side] for side in pairs(spectrum.shape[-1]))
    return (first + second) / (abs(first) + abs(second) + 1e-300)


def squared_frequency(spectrum: Complexes) -> float:
    """The product of the two eigenvalues that most nearly cancel: negative at a neutral saddle."""
    nearest = np.argmin(abs(pair_sums(spectrum)))
    first, second = (spectrum[side[nearest]] for side in pairs(len(spectrum)))
    product = first * second
    # Two complex pairs that mirror each other cancel too, and are no Hopf point.
    return float(product.real if abs(product.imag) <= 1e-9 * abs(product) else -abs(product))


def frequency(face: Face, u: Array, block: Indices) -> float:
    """ω where two eigenvalues of `block` sum to zero; zero at a neutral saddle or a double zero."""
    squared = squared_frequency(face.eigenvalues(u, block))
    return float(np.sqrt(squared)) if squared > 0 else 0.0


def lyapunov_coefficient(face: Face, u: Array, block: Indices, omega: float) -> float:
    """l1 at a Hopf point of `block`."""
    return _expansion(face, u, block).lyapunov_coefficient(omega)


def hopf_point(face: Face, u: Array, block: Indices, omega: float | None = None) -> Point | None:
    """The Hopf point at `u`, or None for a neutral saddle. A certified point brings its own `omega`."""
    if not (omega := omega or frequency(face, u, block)):
        return None
    speed = _unless_rounding(lambda place: _expansion(face, place, block).speed(1j * omega), u)
    l1 = lyapunov_coefficient(face, u, block, omega)
    return _point(face, u, "hopf", (1j * omega, -1j * omega), omega=omega, l1=l1, speed=speed)


def invasion_point(face: Face, u: Array, block: Indices) -> Point | None:
    """The point where `block` can begin to invade, or None if the zero is not its leading eigenvalue."""
    spectrum = face.eigenvalues(u, block)
    if abs(spectrum[0]) > abs(spectrum).min():
        return None
    invaders = tuple(face.model.variables[i] for i in block)
    speed = _unless_rounding(lambda place: _invasion_speed(face, place, block), u)
    return _point(face, u, "transcritical" if speed else "degenerate", (0,), invaders=invaders, speed=speed)


def _unless_rounding(speed: Callable[[Array], float], u: Array) -> float:
    """The speed at `u`, or zero where the eigenvalue only touches the axis."""
    return float(without_rounding(lambda place: np.array(speed(place)), u))


def singular_point(face: Face, u: Array, scale: Array) -> Point:
    """The fold or branch point at `u`, where the Jacobian of the present variables is singular."""
    scale = scale[[*map(face.present.index, face.moving), -1]]
    kind = _singularity(Expansion(face, u, face.moving), scale)
    if kind == "degenerate" and scale[-1] > 100 * abs(u[-1]) > 0:
        # In a very wide range, the terms in the parameter dwarf the others.
        kind = _singularity(Expansion(face, u, face.moving), np.append(scale[:-1], abs(u[-1])))
    return _point(face, u, kind, (0,))


def _singularity(expansion: Expansion, scale: Array) -> str:
    """The kind of a simple zero eigenvalue, by Lyapunov-Schmidt reduction."""
    size = len(expansion.moving)
    directions = np.vstack([np.diag(scale), scale * np.cos(np.arange(size + 1))])
    derivatives = np.array([expansion.along(direction).real for direction in directions])
    if not np.isfinite(derivatives).all():
        return "degenerate"
    # An equation's size is that of its whole series, since all its first derivatives may vanish here.
    rows = row_sizes(derivatives.reshape(-1, size).T)[:, 0]
    slopes = (derivatives[:-1, 0] / rows).T
    lefts, singular_values, rights = np.linalg.svd(slopes[:, :size])
    if size > 1 and singular_values[-2] <= ROUNDING * singular_values[0]:
        return "degenerate"

    def response(forcing: Array) -> Array:
        """How the equilibrium moves under a `forcing`, apart from the null direction."""
        return -rights[:-1].T @ (lefts[:, :-1].T @ forcing / singular_values[:-1])

    left, right = lefts[:, -1] / rows, np.append(rights[-1], 0) * scale
    _, quadratic, cubic = expansion.along(right).real
    drift = np.append(response(slopes[:, size]), 1) * scale
    push, bend = lefts[:, -1] @ slopes[:, size], left @ quadratic
    twist = (left @ expansion.second(right, drift)).real
    small = NEGLIGIBLE * max(abs(push), abs(bend), abs(twist), abs(left @ cubic))
    if abs(push) > small:
        return "fold" if abs(bend) > small else "degenerate"
    if abs(bend) > small:
        # The branching equation must have two real solutions, and not the lone point of an isola.
        sway = left @ expansion.along(drift)[1].real
        return "transcritical" if twist**2 - bend * sway > NEGLIGIBLE * twist**2 else "degenerate"
    # The cubic term on the centre manifold. A straight line of equilibria has none.
    curl = left @ (cubic + 3 * expansion.second(right, np.append(response(quadratic / rows), 0) * scale).real)
    return "pitchfork" if min(abs(twist), abs(curl)) > small else "degenerate"


def _expansion(face: Face, u: Array, block: Indices) -> Expansion:
    return Expansion(face, u, face.moving if block[0] in face.present else face.dynamic)


def _invasion_speed(face: Face, u: Array, block: Indices) -> float:
    table, sizes = face.table(u), face.sizes(u)[list(face.present)]
    slopes = face.equations_in(table)[1]
    drift = np.append(solve(slopes[:, :-1] * sizes, -slopes[:, -1]) * sizes, 1)
    if face.family.divided[block[0]]:
        return float(face.equations_in(table, block)[1][0] @ drift)
    left, right = eigenvectors(submatrix(face.jacobian(u), block), 0)
    within = list(map(face.dynamic.index, block))
    invading = np.zeros(len(face.dynamic) + 1)
    invading[within] = right.real
    along = np.append(face.state(drift)[list(face.dynamic)], 1)
    return float((left @ Expansion(face, u, face.dynamic).second(invading, along)[within]).real)


def _point(face: Face, u: Array, kind: str, critical: tuple[complex, ...], **details: Any) -> Point:
    spectrum, name, value = face.eigenvalues(u), face.family.names[0], float(u[-1])
    return Point(
        model=face.model.with_values({name: value}),
        parameter=name,
        kind=kind,
        value=value,
        state=face.state(u),
        present=face.names,
        eigenvalues=spectrum,
        others_stable=others_stable(spectrum, critical),
        **details,
    )
