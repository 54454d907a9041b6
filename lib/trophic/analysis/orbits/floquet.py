"""Floquet multipliers, each with an error, checked against Liouville's formula."""

from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import accumulate

import numpy as np

from trophic.numerics import Array, Complexes

# The relative error of a leg's derivative, and the least one of a whole cycle's multiplier.
LEG_ERROR, LEAST_ERROR = 1e-11, 1e-9
# How many times an error that was seen is taken to be possible.
SAFETY = 10
LARGEST_EXPONENT = 700


@dataclass(frozen=True, eq=False)
class Floquet:
    """The multiplier along the flow, which should be 1, and the others by falling modulus with their errors.

    `integral_error` is that of an integral over the cycle, such as the growth of an absent species.
    """

    trivial: float
    values: Complexes
    errors: Array
    integral_error: float

    @property
    def margins(self) -> Array:
        """How far each multiplier is outside the unit circle; zero where its error reaches the circle."""
        gaps = abs(self.values) - 1
        return np.where(abs(gaps) > self.errors, gaps, 0.0)

    @property
    def vague(self) -> bool:
        """Whether some multiplier could be anywhere near the unit circle, as opposed to on it."""
        return not (self.errors[self.margins == 0] < 1e-2).all()


def floquet(derivatives: Array, velocities: Array, normals: Array, volumes: Array, slack: float) -> Floquet:
    """The multipliers of a cycle of legs, from each leg's derivative and its growth in log volume.

    `velocities`, and the `normals` to a level set, are at the legs' starts. Derivatives are taken across the
    flow, so no multiplier near 1 can mix with the trivial one. `slack` is the relative error of the starts.
    """
    blocks, held = (
        _along(np.concatenate([velocities[:, None], normals], axis=1), derivatives),
        normals.shape[1],
    )
    trivial, across = float(blocks[:, 0, 0].prod()), blocks[:, 1 + held :, 1 + held :]
    drift = abs(np.log(trivial)) if trivial > 0 else np.inf
    # A velocity beside a saddle is mostly rounding, which spoils the trivial multiplier but no integral.
    per_fold, from_drift = LEAST_ERROR + SAFETY * slack, SAFETY * min(drift, 1e-4)
    volume, folds = float(volumes.sum()), 1 + abs(volumes).sum()
    # A fast variable's vast contraction says nothing of the error in slow ones.
    integral_error = per_fold * min(folds, 10 * len(volumes)) + from_drift
    if across.shape[-1] == 1:
        # In a plane Liouville's formula is all there is to know, however strong the contraction.
        value, error = np.exp(np.minimum([volume, volume + per_fold * folds + from_drift], LARGEST_EXPONENT))
        return Floquet(trivial, np.array([value], dtype=complex), np.array([error - value]), integral_error)
    noise = LEG_ERROR * abs(derivatives).max(axis=(1, 2))[:, None, None] * _jitter(across.shape)
    values, *shaken = _product_eigenvalues(across + noise)
    moves = abs(values[:, None] - np.array(shaken)[:, None, :]).min(axis=2).max(axis=0)
    moduli = abs(values)
    errors = moves + moduli * (integral_error + SAFETY * drift)
    errors = np.fmin(errors + moduli * _mismatch(moduli, errors, volume), np.inf)  # NaN becomes infinite
    order = np.lexsort((-values.imag, -abs(values)))
    values, errors = values[order], errors[order]
    values[(abs(values) < errors) & (errors < 1e-6)] = 0
    return Floquet(trivial, values, errors, integral_error)


def _mismatch(moduli: Array, errors: Array, volume: float) -> float:
    """The relative error beyond `errors` that it takes for the product to meet Liouville's formula."""
    # A multiplier that small is mostly the rounding of the product, and may truly be any smaller.
    lowest = np.where(moduli > 1e-8, np.maximum(moduli - errors, 0), 0.0)
    least, most = np.log(lowest).sum(), np.log(np.maximum(moduli + errors, 1e-14)).sum()
    return float(np.expm1(min(max(least - volume, volume - most, 0.0), LARGEST_EXPONENT)))


@lru_cache(maxsize=64)
def _jitter(shape: tuple[int, ...]) -> Array:
    """No change, then two seeded ones. What they do to the multipliers is what errors could do."""
    return np.concatenate([np.zeros((1, *shape)), np.random.default_rng(0).normal(size=(2, *shape))])


def _along(directions: Array, factors: Array) -> Array:
    """A cycle of matrices, in orthonormal frames whose first axes span the rows of `directions`."""
    frames = np.linalg.qr(directions.mT, mode="complete").Q
    return frames[np.arange(1 - len(frames), 1)].mT @ factors @ frames


def _product_eigenvalues(cycles: Array) -> Complexes:
    """The eigenvalues of each cycle of matrices. A huge one is split off, or it would drown the rest."""
    products = reduce(np.matmul, cycles.swapaxes(0, 1)[::-1])
    if not np.isfinite(products).all():
        return np.full(products.shape[:-1], complex(np.nan))
    found = np.linalg.eigvals(products).astype(complex)
    for index in np.flatnonzero(abs(found).max(axis=1) > 1e3) if products.shape[-1] > 1 else ():
        (values, vectors), factors = np.linalg.eig(products[index]), cycles[index]
        if not values[top := abs(values).argmax()].imag:
            directions = accumulate(factors[:-1], lambda v, factor: factor @ v, initial=vectors[:, top].real)
            rest = _along(np.array([*directions])[:, None], factors)[None, :, 1:, 1:]
            found[index] = np.append(values[top], _product_eigenvalues(rest))
    return found
