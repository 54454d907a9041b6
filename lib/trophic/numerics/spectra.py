"""Eigenvalues whose signs can be trusted, however the variables are scaled and however stiff the matrix."""

import flint
import numpy as np

from trophic.numerics import Array, Complexes
from trophic.numerics.algebra.balls import precision
from trophic.numerics.matrices import diagonal_blocks, submatrix

# The relative error of a matrix's entries, with room to spare.
ROUNDING = 1e-13
# LAPACK's error follows the largest eigenvalue, so one this much smaller is found in more bits.
STIFF = 1e-4
BITS = 256


def eigenvalues(matrices: Array) -> Complexes:
    """Those of one matrix or of each of a stack, by falling real part. NaN if the matrix is not finite.

    A real part is exactly zero where rounding in the entries could change its sign.
    """
    size = matrices.shape[-1]
    if not size:
        return np.zeros(matrices.shape[:-1], dtype=complex)
    stack = matrices.reshape(-1, size, size)
    finite = np.asarray(np.isfinite(stack).all(axis=(1, 2)))
    stack = np.where(finite[:, None, None], stack, 0.0)
    values = np.linalg.eigvals(stack).astype(complex)
    scale = _scale(stack, values)
    stiff = abs(values).min(axis=1) < STIFF * scale
    values.real[abs(values.real) < ROUNDING * scale[:, None]] = 0
    for index in np.flatnonzero(stiff):
        blocks = diagonal_blocks(stack[index] != 0)
        values[index] = np.concatenate([_of_block(submatrix(stack[index], block)) for block in blocks])
    # Rounding splits a double real eigenvalue into a complex pair.
    values.imag[abs(values.imag) < 1e-7 * abs(values.real)] = 0
    values[~finite] = np.nan
    return np.sort(values, axis=1)[:, ::-1].reshape(matrices.shape[:-1])


def eigenvectors(matrix: Array, near: complex) -> tuple[Complexes, Complexes]:
    """A left eigenvector p and a unit right one q, with p q = 1, for the eigenvalue nearest to `near`.

    Even their smallest entries are accurate. NaN if the matrix is not finite.
    """
    if not np.isfinite(matrix).all():
        return (np.full(len(matrix), complex(np.nan)),) * 2
    values, lefts, rights = _decomposed(matrix)
    index = abs(values - near).argmin()
    right = rights[:, index] / np.linalg.norm(rights[:, index])
    # Any phase would do; LAPACK's makes the largest entry real, and a real eigenvector real throughout.
    right *= np.exp(-1j * np.angle(right[abs(right).argmax()]))
    with np.errstate(all="ignore"):
        return lefts[index] / (lefts[index] @ right), right


def _scale(matrices: Array, values: Complexes) -> Array:
    """A size of the matrix that does not change with the units of the variables, as its norm would."""
    roots = np.sqrt(abs(matrices))
    return np.maximum((roots * roots.mT).max(axis=(-2, -1)), abs(values).max(axis=-1))


def _of_block(block: Array) -> Complexes:
    """The eigenvalues of an irreducible matrix, each judged against its own sensitivity to the entries."""
    if len(block) == 1:
        return block[0].astype(complex)
    values, lefts, rights = _decomposed(block)
    with np.errstate(all="ignore"):
        sensitivity = np.diag(abs(lefts) @ abs(block) @ abs(rights)) / abs(np.diag(lefts @ rights))
    # A double eigenvalue has no bounded sensitivity, and moves with the square root of the error.
    errors = np.fmin(ROUNDING / 10 * sensitivity, np.sqrt(ROUNDING) * _scale(block, values))
    errors = np.maximum(errors, 2.0 ** (-BITS / 2) * abs(values).max())
    values.real[abs(values.real) <= errors] = 0
    values.imag[abs(values.imag) <= errors] = 0
    return values


def _decomposed(matrix: Array) -> tuple[Complexes, Complexes, Complexes]:
    """Eigenvalues, left eigenvectors in rows and right ones in columns, found in many bits."""
    with precision(BITS):
        parts = flint.acb_mat(matrix.tolist()).eig(left=True, right=True, algorithm="approx")
    values, lefts, rights = parts[0], parts[1].entries(), parts[2].entries()
    return (
        np.array([complex(value) for value in values]),
        np.array([complex(entry) for entry in lefts]).reshape(matrix.shape),
        np.array([complex(entry) for entry in rights]).reshape(matrix.shape),
    )
