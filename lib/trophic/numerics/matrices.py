"""Determinants and what is built from them. They never divide, so they suit symbols, balls and arrays."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

Rows = Sequence[Sequence[Any]]


def determinant(rows: Rows) -> Any:
    """By cofactors, and left unexpanded. Entries that are plainly zero cost nothing."""

    @cache
    def minor(columns: tuple[int, ...]) -> Any:
        if not columns:
            return 1
        row = rows[len(rows) - len(columns)]
        terms = [
            (-1) ** k * row[j] * minor(columns[:k] + columns[k + 1 :])
            for k, j in enumerate(columns)
            if (row[j] == 0) is not True
        ]
        return sum(terms) if terms else row[columns[0]]

    return minor(tuple(range(len(rows))))


def characteristic_coefficients(rows: Rows) -> tuple[Any, ...]:
    """a1, ..., an in det(λI − A) = λⁿ + a1 λⁿ⁻¹ + ... + an. Each is a signed sum of principal minors."""
    indices = range(len(rows))
    return tuple(
        (-1) ** order
        * sum(
            determinant([[rows[i][j] for j in kept] for i in kept]) for kept in combinations(indices, order)
        )
        for order in range(1, len(rows) + 1)
    )


def hurwitz_determinant(coefficients: Sequence[Any], order: int) -> Any:
    """The leading minor of this order in the Hurwitz matrix of (a1, ..., an); 1 if the order is below 1."""
    a = dict(enumerate([1, *coefficients]))
    return determinant([[a.get(2 * j - i + 1, 0) for j in range(order)] for i in range(order)])


@cache
def pairs(size: int) -> tuple[np.ndarray, ...]:
    """The first and the second index of each pair i < j, in lexicographic order."""
    return np.triu_indices(size, 1)


def additive_compound(array: np.ndarray) -> np.ndarray:
    """The second additive compound of a matrix or a stack. Its eigenvalues are the sums λi + λj, i < j."""
    k, m = pairs(array.shape[-1])
    i, j = k[:, None], m[:, None]
    return (
        array[..., i, k] * (j == m).astype(int)
        + array[..., j, m] * (i == k).astype(int)
        - array[..., i, m] * (j == k).astype(int)
        - array[..., j, k] * (i == m).astype(int)
    )


def diagonal_blocks(links: np.ndarray) -> list[tuple[int, ...]]:
    """The diagonal blocks of the triangular form of a matrix that is nonzero where `links` is true."""
    reach = links | np.eye(len(links), dtype=bool)
    for k in range(len(reach)):
        reach |= reach[:, [k]] & reach[[k], :]
    return sorted({tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T})


def submatrix(matrix: np.ndarray, block: Sequence[int] | np.ndarray) -> np.ndarray:
    """The rows and columns at `block`, of one matrix or of a stack."""
    indices = np.array(block, dtype=int)
    return matrix.take(indices, axis=-2).take(indices, axis=-1)
