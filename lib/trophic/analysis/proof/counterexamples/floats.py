"""Expressions on arrays of draws. Walking the tree costs less than compiling it for so few calls."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy

from trophic.errors import InputError

_FOLDS = {"Add": np.add, "Mul": np.multiply, "Pow": np.power, "Min": np.minimum, "Max": np.maximum}
_RENAMED = {"Abs": "abs", "atan": "arctan"}


class Floats:
    """Values of expressions, given an array (or a number) for each symbol."""

    def __init__(self, values: Mapping[sympy.Symbol, Any]) -> None:
        self.values = dict(values)
        self._known: dict[sympy.Expr, Any] = dict(values)
        self._sizes: dict[sympy.Expr, Any] = {}

    def __call__(self, expression: sympy.Expr) -> Any:
        if (value := self._known.get(expression)) is None:
            name = type(expression).__name__
            if expression.is_Symbol:
                raise InputError(f"{expression} has no value in this theorem; is `at` right?")
            if expression.is_Atom:
                value = np.float64(expression.p / expression.q if expression.is_Rational else expression)
            elif name in _FOLDS:
                value = reduce(_FOLDS[name], map(self, expression.args))
            elif function := getattr(np, _RENAMED.get(name, name), None):
                value = function(*map(self, expression.args))
            else:
                raise InputError(f"the function {name} cannot be evaluated")
            self._known[expression] = value
        return value

    def size(self, expression: sympy.Expr) -> Any:
        """What the value would be if nothing cancelled, which sets the scale of a margin and of its error."""
        if (size := self._sizes.get(expression)) is None:
            if expression.is_Add or expression.is_Mul:
                size = reduce(_FOLDS[type(expression).__name__], map(self.size, expression.args))
            else:
                size = abs(self(expression))
            self._sizes[expression] = size
        return size

    def matrix(self, matrix: sympy.MatrixBase, count: int) -> Any:
        """A stack of `count` matrices."""
        entries = [np.broadcast_to(self(entry), count) for row in matrix.tolist() for entry in row]
        return np.stack(entries, axis=-1).reshape(count, *matrix.shape)
