"""Rewriting a rate in the logarithms of the populations. The symbol x comes to stand for log x."""

from collections.abc import Set

import sympy
from sympy.codegen.cfunctions import expm1, log1p


class larger(sympy.Function):
    """The greater of two sizes. Unlike sympy.Max it is never simplified, and each integrator supplies it.

    It is a size to factor out of a sum, which is the same whichever is taken. So it counts as constant.
    """

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.Zero


class floored(larger):
    """A size, or a floor so low that nothing depends on it there. So it counts as that size."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.One


_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_LINEAR_AT_ZERO = (expm1, log1p, sympy.sin, sympy.tan, sympy.sinh, sympy.tanh, sympy.atan)
# Below exp(-200), f(w)/w has its limiting value to every digit.
_FLOOR = sympy.Integer(-200)


def exponentiate(expression: sympy.Expr, logged: Set[sympy.Symbol]) -> sympy.Expr:
    """The expression with exp(x) for each logged x, and exp(n x) for x^n, which survives underflow."""
    powers = {
        power: sympy.exp(power.base * exponentiate(power.exp, logged))
        for power in expression.atoms(sympy.Pow)
        if power.base in logged
    }
    return expression.xreplace(powers | {x: sympy.exp(x) for x in logged})


def per_capita(
    rate: sympy.Expr, factored: sympy.Expr | None, x: sympy.Symbol, logged: Set[sympy.Symbol]
) -> sympy.Expr:
    """The rate of log x, in a form that stays accurate when populations are too small for a float.

    `factored` is rate/x where x factors out. Otherwise, and where populations are divided by one
    another or stand in a logarithm, each term is written as exp(size) times something of order one, and
    the sizes are subtracted before anything is exponentiated.
    """
    if factored is not None and not _fails_at_zero(factored, logged):
        return exponentiate(factored, logged)
    parts = (_split(term, logged) for term in sympy.Add.make_args(_without_cancellation(rate, logged)))
    return sympy.Add(*(sympy.exp(size - x) * rest for size, rest in parts))


def _fails_at_zero(expression: sympy.Expr, logged: Set[sympy.Symbol]) -> bool:
    """Whether a divisor, or the argument of a logarithm, underflows with the populations."""
    powers = expression.atoms(sympy.Pow)
    parts = [power.base for power in powers if not power.exp.is_positive]
    parts += [logarithm.args[0] for logarithm in expression.atoms(sympy.log)]
    return any(_split(part, logged)[0] != 0 for part in parts)


def _without_cancellation(rate: sympy.Expr, logged: Set[sympy.Symbol]) -> sympy.Expr:
    """1 - exp(-x) and log(1 + x) lose every digit as x vanishes; expm1 and log1p lose none."""

    def small(expression: sympy.Expr) -> bool:
        return _split(expression, logged)[0] != 0

    def mend(total: sympy.Expr) -> sympy.Expr:
        # c exp(w) - c, wherever both terms are in one sum.
        for term in total.args:
            for factor in sympy.Mul.make_args(term):
                if isinstance(factor, sympy.exp) and small(factor.exp) and -term / factor in total.args:
                    return total - term + term / factor * expm1(factor.exp) + term / factor
        return total

    rate = rate.replace(
        lambda f: isinstance(f, sympy.log) and small(f.args[0] - 1), lambda f: log1p(f.args[0] - 1)
    )
    return rate.replace(lambda part: part.is_Add, mend)


def _split(expression: sympy.Expr, logged: Set[sympy.Symbol]) -> tuple[sympy.Expr, sympy.Expr]:
    """(size, rest), where the expression equals exp(size) * rest."""
    if expression in logged:
        return expression, _ONE
    if not expression.free_symbols & logged:
        return _ZERO, expression
    parts = [_split(argument, logged) for argument in expression.args]
    sizes, rests = zip(*parts, strict=True)
    if expression.is_Mul:
        return sympy.Add(*sizes), sympy.Mul(*rests)
    if expression.is_Pow:
        exponent = sympy.exp(sizes[1]) * rests[1]
        return sizes[0] * exponent, rests[0] ** exponent
    if expression.is_Add and _ZERO not in sizes:
        largest, *others = dict.fromkeys(sizes)
        for size in others:
            largest = larger(largest, size)
        return largest, sympy.Add(*(sympy.exp(size - largest) * rest for size, rest in parts))
    if isinstance(expression, sympy.log):
        return _ZERO, sizes[0] + sympy.log(rests[0])
    if isinstance(expression, _LINEAR_AT_ZERO) and sizes[0] != 0:
        size = floored(sizes[0], _FLOOR)
        return sizes[0], expression.func(sympy.exp(size) * rests[0]) * sympy.exp(-size)
    return _ZERO, expression.func(*(sympy.exp(size) * rest for size, rest in parts))
