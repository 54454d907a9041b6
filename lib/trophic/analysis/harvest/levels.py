"""Totals that no harvest can change, which tie the steady states to the level set of the start."""

from dataclasses import replace

import numpy as np
import sympy

from trophic.analysis.harvest import terms
from trophic.analysis.totals import Total, conservation_laws, totals
from trophic.model.model import Model
from trophic.model.spelling import read_number
from trophic.numerics import Array


def conserved(model: Model) -> tuple[Total, ...]:
    """The totals that stay fixed however the efforts vary."""
    found = totals(model, keep=terms.effort_names(model))
    return tuple(found[row] for row in _rows(model))


def weights(model: Model) -> sympy.Matrix:
    """A row for each total that the start fixes."""
    laws = _laws(model)
    return laws[_rows(model) if model.initial else [], :]


def float_weights(model: Model) -> Array:
    """The same in floating point."""
    return np.array(weights(model).tolist(), dtype=float).reshape(-1, len(model.variables))


def gaps(model: Model) -> tuple[sympy.Expr, ...]:
    """What vanishes on the level set of the start."""
    if not (laws := weights(model)).rows:
        return ()
    start = sympy.Matrix([sympy.Rational(read_number(value)) for value in model.state()])
    return tuple(laws * (sympy.Matrix(model.system.variables) - start))


def weights_on(model: Model, face: tuple[str, ...]) -> tuple[sympy.Matrix, tuple[int, ...]]:
    """Independent totals among the species of a face, and the place in it of one that each determines."""
    if not (laws := weights(model)).rows:
        return sympy.zeros(0, len(face)), ()
    echelon, pivots = laws[:, [model.index(name) for name in face]].rref()
    return echelon[: len(pivots), :], pivots


def _laws(model: Model) -> sympy.ImmutableMatrix:
    # Without the table, so that one cached result serves every discount rate.
    return conservation_laws(replace(model, harvest=None), terms.effort_names(model))


def _rows(model: Model) -> list[int]:
    # A weight that depends on an effort holds only while that effort is constant.
    laws = _laws(model)
    return [row for row in range(laws.rows) if not laws.row(row).has(*terms.effort_symbols(model))]
