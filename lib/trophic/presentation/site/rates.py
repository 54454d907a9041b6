"""A model's rates as JavaScript. Only numbers, operators and indices reach it, and never a name."""

from collections.abc import Sequence
from typing import Any

import sympy
from sympy.printing.jscode import JavascriptCodePrinter

from trophic.model.integrators.logarithms import per_capita
from trophic.model.model import Model
from trophic.model.system import System

_FUNCTIONS = {"larger": "Math.max", "floored": "Math.max", "expm1": "Math.expm1", "log1p": "Math.log1p"}
_LARGEST_EXPONENT = 650


class _Printer(JavascriptCodePrinter):
    def __init__(self, places: dict[sympy.Symbol, str]) -> None:
        super().__init__({"user_functions": _FUNCTIONS})
        self._places = places

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self._places[symbol]

    _print_Dummy = _print_Symbol

    def _print_exp(self, power: sympy.exp) -> str:
        # A term that a zero parameter removes must not become zero times infinity.
        return f"Math.exp(Math.min({self._print(power.exp)}, {_LARGEST_EXPONENT}))"

    def _print_Pow(self, power: sympy.Pow) -> str:
        if power.exp == sympy.Rational(1, 3):  # SymPy would print a root that negative numbers have too.
            return f"Math.pow({self._print(power.base)}, 1/3)"
        return str(super()._print_Pow(power))


def javascript(model: Model) -> dict[str, Any]:
    """Bodies of functions `(u, p, out)` of the state and the parameters, which write the rates to `out`.

    `rates` is the right-hand side. For populations, `logRates` is that of their logarithms.
    """
    system = model.system.with_zero(())
    logged = set(system.variables)
    rows = zip(system.rhs, system.per_capita, system.variables, strict=True)
    logarithmic = [per_capita(*row, logged) for row in rows] if system.populations else None
    return {"rates": _body(system, system.rhs), "logRates": logarithmic and _body(system, logarithmic)}


def _body(system: System, rates: Sequence[sympy.Expr]) -> str:
    shared, results = sympy.cse(list(rates), sympy.numbered_symbols(cls=sympy.Dummy))
    places = {x: f"u[{index}]" for index, x in enumerate(system.variables)}
    places |= {p: f"p[{index}]" for index, p in enumerate(system.parameters)}
    places |= {symbol: f"c{index}" for index, (symbol, _) in enumerate(shared)}
    code = _Printer(places).doprint
    lines = [f"const {places[symbol]} = {code(value)};" for symbol, value in shared]
    return "\n".join(lines + [f"out[{index}] = {code(rate)};" for index, rate in enumerate(results)])
