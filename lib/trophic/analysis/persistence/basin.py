"""A small box that lies in the basin of an equilibrium, shown in rational arithmetic.

Near the centre c the flow contracts a quadratic norm (Lohmiller and Slotine 1998). If it moves c slowly
enough, an ellipsoid round c is invariant, and all orbits in it converge to its one equilibrium. So the
equilibrium itself, which is often irrational, never enters the computation.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat

from trophic.analysis.equilibria import Equilibrium
from trophic.analysis.persistence.certificate import Basin
from trophic.analysis.persistence.flow import Flow, Unproved, partial, rounded
from trophic.analysis.proof.stability import coordinates
from trophic.numerics.algebra.balls import BITS, precision
from trophic.numerics.algebra.polynomials import Poly
from trophic.numerics.algebra.rational import Ratio, to_flint


def local_basin(flow: Flow, centre: Sequence[Fraction], target: Equilibrium) -> Basin:
    """A cube round `centre` from which every orbit converges to `target`."""
    from scipy.linalg import solve_continuous_lyapunov

    point, size = list(map(to_flint, centre)), flow.size
    shift = [x + c for x, c in zip(flow.gens, point, strict=True)]
    rates = [Ratio(rate.top.compose(*shift), rate.bottom.compose(*shift)) for rate in flow.rates]
    slopes = [[partial(rate, j) for j in range(size)] for rate in rates]
    if any(_constant(rate.bottom) == 0 for rate in rates):
        raise Unproved("the rates are not smooth at the equilibrium")
    jacobian = np.array([[_value(slope) for slope in row] for row in slopes])
    decay = rounded(-target.growth_rate / 4, 1)
    guess = solve_continuous_lyapunov(
        jacobian.astype(float).T / float(decay) + 2 * np.eye(size), -np.eye(size)
    )
    form = [[rounded((guess[i, j] + guess[j, i]) / guess.max(), 6) for j in range(size)] for i in range(size)]
    metric = np.array([list(map(to_flint, row)) for row in form])
    shrinking = -(metric @ jacobian + jacobian.T @ metric) - 2 * to_flint(decay) * metric
    if decay <= 0 or not is_definite(metric):
        raise Unproved("the equilibrium is too weakly stable")
    inverse, drift = fmpq_mat(metric.tolist()).inv(), np.array([_value(rate) for rate in rates])
    for radius in (fmpq(1, 2**k) for k in range(1, 30)):
        changes = [[_change(slope, radius) for slope in row] for row in slopes]
        if any(_change(rate, radius) is None for rate in rates) or any(None in row for row in changes):
            continue
        spread = abs(metric) @ np.array(changes)
        if not is_definite(shrinking - np.diag((spread + spread.T).sum(axis=1))):
            continue
        level = _power_below(radius**2 / max(inverse[i, i] for i in range(size)), 2)
        core = _power_below(level / abs(metric).sum(), 4)
        if drift @ metric @ drift < to_flint(decay) ** 2 * level and _holds(flow, point, core, target):
            return Basin(tuple(map(tuple, form)), decay, *(Fraction(str(v)) for v in (radius, level, core)))
        break
    raise Unproved("no box round the equilibrium was shown to lie in its basin")


def is_definite(matrix: np.ndarray) -> bool:
    """Whether a symmetric rational matrix is positive definite, by Sylvester's criterion."""
    return all(fmpq_mat(matrix[:k, :k].tolist()).det() > 0 for k in range(1, len(matrix) + 1))


def _power_below(value: fmpq, base: int) -> fmpq:
    """The largest 2^−k such that base^−k ≤ value."""
    k = 0
    while value * base**k < 1:
        k += 1
    return fmpq(1, 2**k)


def _constant(polynomial: Poly) -> fmpq:
    return polynomial(*[fmpq(0)] * polynomial.context().nvars())


def _value(function: Ratio) -> fmpq:
    return _constant(function.top) / _constant(function.bottom)


def _change(function: Ratio, radius: fmpq) -> fmpq | None:
    """A bound on how far a function moves within `radius` of the origin, or None if it may have a pole."""

    def reach(polynomial: Poly) -> fmpq | int:
        return sum(abs(c) * radius ** int(sum(powers)) for powers, c in polynomial.terms() if any(powers))

    clearance = abs(_constant(function.bottom)) - reach(function.bottom)
    return reach(function.top - function.bottom * _value(function)) / clearance if clearance > 0 else None


def _holds(flow: Flow, centre: list[fmpq], core: fmpq, target: Equilibrium) -> bool:
    """Whether the exact equilibrium is in the core, and so is the one that orbits converge to."""
    sides = zip(coordinates(target).values(), flow.scale, centre, strict=True)
    with precision(BITS):
        return all(abs(x / to_flint(unit) - c) < core for x, unit, c in sides)
