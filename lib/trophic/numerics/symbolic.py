"""Differentiating SymPy expressions so that they keep their values at zero, and compiling them."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import sympy
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.pycode import PythonCodePrinter

# So small that it changes no logarithm but that of zero, where x^n log x then has its limit.
_TINY = sympy.Float(1e-300)


def lambdify(
    arguments: Sequence[Sequence[sympy.Symbol]], expressions: Sequence[sympy.Expr], modules: list[Any]
) -> Callable[..., list[Any]]:
    """A Python function that takes one sequence for each group of `arguments`, and returns a list.

    `modules` has tables of functions by name, and last NumPy or "math".
    """
    # Neutral names, because a reader's `lambda` or `exp` would clash with the generated code.
    groups = [[sympy.Symbol(f"arg{g}_{i}") for i in range(len(group))] for g, group in enumerate(arguments)]
    neutral = dict(zip(sympy.flatten(arguments), sympy.flatten(groups), strict=True))
    renamed = [sympy.sympify(each, strict=True).xreplace(neutral) for each in expressions]
    own = {name: name for module in modules if isinstance(module, dict) for name in module}
    settings = {
        "fully_qualified_modules": False,
        "inline": True,
        "allow_unknown_functions": True,
        "user_functions": own,
        "order": "none",  # Sorting terms for a reader's eye would take half the time.
    }
    printer = (PythonCodePrinter if "math" in modules else NumPyPrinter)(settings)
    shared = partial(sympy.cse, order="none", list=False)
    return sympy.lambdify(groups, renamed, modules, printer, use_imps=False, cse=shared, docstring_limit=0)


def is_undefined(expression: sympy.Expr) -> bool:
    """Whether a substitution has divided by zero."""
    return bool(expression.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo))


class _Power(sympy.Function):
    """A power whose derivative is n b^(n - 1). SymPy's own, n b^n / b, is 0/0 at b = 0."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        base, exponent = self.args
        if argindex == 1:
            return exponent * _Power(base, exponent - 1)
        return self * sympy.log(base if base.is_number else base + _TINY)


def derivative(expression: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """The derivative, in a form that has its one-sided limit where the base of a power is zero."""
    guarded = expression.replace(
        lambda part: part.is_Pow and not part.exp.is_Integer and part.has(symbol),
        lambda power: _Power(*power.args),
    )
    if guarded == expression:
        return _diff(expression, symbol)
    return sympy.powsimp(guarded.diff(symbol).replace(_Power, sympy.Pow), combine="exp", deep=True)


@lru_cache(maxsize=4096)
def _diff(expression: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """As SymPy's `diff`, which spends most of its time on the zero terms of the product rule."""
    parts = expression.args
    if not expression.has(symbol):
        return sympy.S.Zero
    if expression.is_Add:
        return sympy.Add(*(_diff(term, symbol) for term in parts))
    if expression.is_Mul:
        varying = [k for k, factor in enumerate(parts) if factor.has(symbol)]
        return sympy.Add(*(sympy.Mul(*parts[:k], _diff(parts[k], symbol), *parts[k + 1 :]) for k in varying))
    if expression.is_Pow and expression.exp.is_Integer:
        return expression * (_diff(expression.base, symbol) * expression.exp / expression.base)
    return expression.diff(symbol)


def jacobian(expressions: Sequence[sympy.Expr], symbols: Sequence[sympy.Symbol]) -> sympy.ImmutableMatrix:
    """The matrix of each expression's `derivative` by each symbol."""
    entries = [derivative(sympy.sympify(each, strict=True), x) for each in expressions for x in symbols]
    return sympy.ImmutableMatrix(len(expressions), len(symbols), entries)


def without_inner_poles(expression: sympy.Expr, positive: Sequence[sympy.Symbol]) -> sympy.Expr:
    """`expression` with 1/(1 + h/x) as x/(x + h): the same for `positive` symbols, and defined at x = 0."""

    def poles(term: sympy.Expr) -> dict[sympy.Expr, sympy.Expr]:
        powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(term))
        return {x: -power for x, power in powers if x in positive and power.could_extract_minus_sign()}

    def cleared(quotient: sympy.Expr) -> sympy.Expr:
        terms, multiplier = quotient.base.args, sympy.S.One
        for index in range(len(terms)):
            for x, power in poles(terms[index]).items():
                terms, multiplier = [term * x**power for term in terms], multiplier * x**power
        return sympy.Add(*terms) ** quotient.exp * multiplier**-quotient.exp

    def split(power: sympy.Expr) -> sympy.Expr:
        constant, varying = power.base.as_independent(*positive, as_Add=False)
        parts = [factor.as_base_exp() for factor in sympy.Mul.make_args(varying)]
        if not all(x in positive for x, _ in parts):
            return power
        return sympy.Mul(constant**power.exp, *(x ** (own * power.exp) for x, own in parts))

    def is_quotient(part: sympy.Expr) -> bool:
        return bool(part.is_Pow and part.base.is_Add and part.exp.is_negative)

    # A power of a product, (h/x)^n, hides its pole.
    opened = expression.replace(lambda part: part.is_Pow and part.base.is_Mul, split)
    mended = opened.replace(is_quotient, cleared)
    return expression if mended == opened else mended
