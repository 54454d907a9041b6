"""The linear programme that proposes coefficients."""

from collections.abc import Sequence

import numpy as np

from trophic.model.system import Array

Range = tuple[float | None, float | None]


def widest_margin(rows: Array, ranges: Sequence[Range]) -> tuple[Array, float]:
    """The c within `ranges` that makes rows · c ≤ −margin with the largest margin, which may be negative."""
    found = minimise(
        [0] * len(ranges) + [-1], np.column_stack([rows, np.ones(len(rows))]), [*ranges, (None, 1)]
    )
    return (np.zeros(len(ranges)), -1.0) if found is None else (found[:-1], float(found[-1]))


def minimise(costs: Sequence[float], rows: Array, ranges: Sequence[Range]) -> Array | None:
    """The c within `ranges` of least cost with rows · c ≤ 0, or None."""
    from scipy.optimize import linprog

    # Single precision hides the last bits, in which machines may differ.
    rows = rows[np.isfinite(rows).all(axis=1)].astype(np.float32)
    options = {"presolve": False, "maxiter": 5000}
    plan = linprog(costs, rows, np.zeros(len(rows)), bounds=ranges, method="highs-ds", options=options)
    return plan.x if plan.success else None


def normalised(rows: Array) -> Array:
    """Each row with a largest entry of 1."""
    return rows / np.maximum(abs(rows).max(axis=1, keepdims=True), 1e-300)
