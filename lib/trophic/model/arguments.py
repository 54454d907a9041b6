"""Checks on the numbers that `simulate` and `sweep` are given."""

from numbers import Integral
from typing import Any

import numpy as np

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


def count(name: str, value: object, least: int) -> int:
    """A whole number, no less than `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def series(name: str, values: Any) -> Array:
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
