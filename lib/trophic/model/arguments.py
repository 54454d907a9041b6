"""Checks on the numbers that functions are given."""

import math
from collections.abc import Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from trophic.errors import InputError
from trophic.model.spelling import read_value
from trophic.model.system import Array
from trophic.model.wording import number


def finite(name: str, value: object) -> float:
    """A finite number, spelt in any way that a model file may spell it."""
    return float(read_value(name, value))


def positive(name: str, value: object) -> float:
    """A finite number above zero."""
    if (result := finite(name, value)) <= 0:
        raise InputError(f"{name} must be above zero, not {result:g}")
    return result


def read_range(name: str, ends: object, *, infinite: bool = False) -> tuple[float, float]:
    """A rising pair of numbers, which must be finite unless `infinite` ones are allowed."""
    listed = ends.tolist() if isinstance(ends, np.ndarray) else ends
    if not isinstance(listed, Sequence) or isinstance(listed, str | bytes) or len(listed) != 2:
        raise InputError(f"the range of {name} must be a pair of two numbers, (low, high), not {ends!r}")
    low, high = (
        end
        if infinite and isinstance(end, float) and math.isinf(end)
        else finite(f"the range of {name}", end)
        for end in listed
    )
    if not low < high:
        raise InputError(f"the range of {name} must rise, but it runs from {number(low)} to {number(high)}")
    return low, high


def count(name: str, value: object, least: int) -> int:
    """A whole number, no less than `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def series(name: str, values: ArrayLike) -> Array:
    """A copy of a flat list of one or more finite numbers."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.empty(0)
    if array.ndim != 1 or not len(array):
        raise InputError(f"{name} must be a flat list of one or more numbers")
    if array.dtype.kind in "iuf" and np.isfinite(array).all():
        return array.astype(float)
    return np.array([finite(name, value) for value in array.tolist()])


def check_memory(what: str, size: float, advice: str) -> None:
    """Refuse a result of `size` bytes that would leave the machine short of memory."""
    if size < 1e8:
        return
    import psutil

    if size > 0.75 * (free := psutil.virtual_memory().available):
        raise InputError(
            f"{what} would need {number(size / 1e9, 3)} GB of memory, and {number(free / 1e9, 3)} GB "
            f"is free; {advice}"
        )
