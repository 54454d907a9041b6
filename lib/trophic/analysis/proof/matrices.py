"""Constructions on a square matrix, in symbols (a SymPy matrix) or in numbers (an array, or a stack)."""

from collections.abc import Sequence
from functools import reduce
from typing import TypeAlias, TypeVar

import numpy as np
import sympy
from numpy.typing import ArrayLike

from trophic.errors import InputError
from trophic.numerics import Array
from trophic.numerics.matrices import additive_compound, characteristic_coefficients, hurwitz_determinant

MatrixLike: TypeAlias = sympy.MatrixBase | ArrayLike
# What a matrix in symbols, one in numbers, or a stack gives.
Scalar: TypeAlias = sympy.Expr | float | Array
T = TypeVar("T")


def _entries(matrix: MatrixLike) -> tuple[np.ndarray, bool]:
    """The matrix as an array, and whether it is symbolic."""
    array = (
        np.array(matrix.tolist(), dtype=object)
        if isinstance(matrix, sympy.MatrixBase)
        else np.asarray(matrix)
    )
    if array.ndim < 2 or array.shape[-1] != array.shape[-2]:
        raise InputError(f"a square matrix is needed; this has the shape {array.shape}")
    return (array, True) if array.dtype == object else (array.astype(float), False)


def characteristic(matrix: "MatrixLike") -> tuple["Scalar", ...]:
    """Find the coefficients of det(λI − J) = λⁿ + a1 λⁿ⁻¹ + ... + an.

    Parameters
    ----------
    matrix : sympy.Matrix or array_like
        A square matrix in symbols or numbers, or a stack of arrays.

    Returns
    -------
    tuple
        The coefficients a1, ..., an. Each is a signed sum of principal minors.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> tr.proof.characteristic(tr.proof.jacobian(model, at="interior"))
    (x, x*y)
    """
    array, symbolic = _entries(matrix)
    found = characteristic_coefficients(list(np.moveaxis(array, (-2, -1), (0, 1))))
    return tuple(map(sympy.S, found)) if symbolic else found


def hurwitz_determinants(coefficients: Sequence[T]) -> tuple[T, ...]:
    """Find the Hurwitz determinants of λⁿ + a1 λⁿ⁻¹ + ... + an.

    Parameters
    ----------
    coefficients : sequence
        The coefficients a1, ..., an, in symbols or numbers, as from `characteristic`.

    Returns
    -------
    tuple
        The determinants Δ1, ..., Δn.

    Notes
    -----
    All are positive exactly when every root has a negative real part (Hurwitz 1895).

    Examples
    --------
    >>> tr.proof.hurwitz_determinants([6, 11, 6])
    (6, 60, 360)
    """
    return tuple(hurwitz_determinant(coefficients, order + 1) for order in range(len(coefficients)))


def second_compound(matrix: "MatrixLike") -> sympy.ImmutableMatrix | Array:
    """Form the second additive compound, whose eigenvalues are the sums λi + λj for i < j.

    Parameters
    ----------
    matrix : sympy.Matrix or array_like
        A square matrix in symbols or numbers, or a stack of arrays.

    Returns
    -------
    sympy.Matrix or ndarray
        Its rows and columns are the pairs (1, 2), (1, 3), ..., in lexicographic order.

    Notes
    -----
    See Muldowney (1990), Compound matrices and ordinary differential equations.

    Examples
    --------
    >>> tr.proof.second_compound(np.diag([1, 2, 4])).diagonal()
    array([3., 5., 6.])
    """
    array, symbolic = _entries(matrix)
    if array.shape[-1] < 2:
        raise InputError("a second compound needs a matrix of at least two rows")
    result = additive_compound(array)
    return sympy.ImmutableMatrix(result) if symbolic else result


def lozinskii(
    matrix: "MatrixLike", norm: float | str = 1, *, blocks: Sequence[int] | None = None
) -> "Scalar":
    """Find the Lozinskii measure (logarithmic norm), which bounds the real part of every eigenvalue.

    Parameters
    ----------
    matrix : sympy.Matrix or array_like
        A square matrix in symbols or numbers, or a stack of arrays.
    norm : {1, 2, "inf"}, default 1
        The vector norm.
    blocks : sequence of int, optional
        The sizes of diagonal blocks, with the norm 1. `(1, 2)` gives an upper bound on the measure for the
        norm max(|u1|, |u2| + |u3|).

    Returns
    -------
    sympy.Expr, float or ndarray
        In symbols for a SymPy matrix, and otherwise a number for each matrix.

    Notes
    -----
    The formulas are in Coppel (1965). The bound for blocks is that of Li and Muldowney (1996): the largest,
    over block rows, of the diagonal block's measure plus the norms of the other blocks.

    Examples
    --------
    >>> print(tr.proof.lozinskii([[-3, 1], [2, -4]]))
    -1.0
    """
    array, symbolic = _entries(matrix)
    size = array.shape[-1]
    if norm not in (1, 2, "inf", np.inf):
        raise InputError(f'the norm must be 1, 2 or "inf"; got {norm!r}')
    if blocks is not None and (norm != 1 or sum(blocks) != size or min(blocks) < 1):
        raise InputError(f"blocks go with the norm 1, and their sizes must be positive and add up to {size}")
    if norm == 2:
        symmetric = (array + np.swapaxes(array, -1, -2)) / (sympy.S(2) if symbolic else 2)
        return _largest_eigenvalue(symmetric) if symbolic else np.linalg.eigvalsh(symmetric)[..., -1][()]
    entry = np.moveaxis(array, (-2, -1), (0, 1))
    edges = np.cumsum([0, *(blocks or ([size] if norm == 1 else [1] * size))])
    groups = [range(edges[k], edges[k + 1]) for k in range(len(edges) - 1)]

    def largest(values: list[Scalar]) -> Scalar:
        return sympy.Max(*values, evaluate=False) if symbolic else reduce(np.maximum, values)

    def magnitude(value: Scalar) -> Scalar:
        return sympy.Abs(value, evaluate=sympy.S(value).is_number) if symbolic else abs(value)

    def block(rows: range, columns: range) -> Scalar:
        return largest(
            [sum(entry[i, j] if i == j else magnitude(entry[i, j]) for i in rows) for j in columns]
        )

    measure = largest([sum(block(rows, columns) for columns in groups) for rows in groups])
    return measure.doit() if isinstance(measure, sympy.Expr) and measure.is_number else measure


def _largest_eigenvalue(symmetric: np.ndarray) -> sympy.Expr:
    matrix = sympy.Matrix(symmetric)
    roots = []
    for part in matrix.connected_components():
        block = matrix[part, part]
        if len(part) == 1:
            roots.append(block[0])
        elif len(part) == 2:
            a, b, _, d = block
            roots.append((a + d) / 2 + sympy.sqrt((a - d) ** 2 / 4 + b**2))
        elif all(entry.is_Rational for entry in block):
            roots.append(block.charpoly().real_roots()[-1])
        else:
            raise InputError("the measure for the norm 2 has no short formula past two rows; give numbers")
    return sympy.Max(*roots)
