"""Text to SymPy, by a grammar of arithmetic alone. `sympify` would run the text as code."""

import re
from collections.abc import Mapping

import sympy

from trophic.errors import InputError, unknown_name
from trophic.model import refusals
from trophic.model.spelling import DECIMAL, plain, read_decimal

MAX_LENGTH = 10_000
MAX_NESTING = 30
MAX_EXPONENT = 100
MAX_CONSTANT_BITS = 1000

FUNCTIONS = {
    name: getattr(sympy, name)
    for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan")
} | {"ln": sympy.log}

_TOKEN = re.compile(rf"{DECIMAL}|[A-Za-z][A-Za-z0-9_]*|\*\*|\S")
CLOSING = {"(": ")", "[": "]", "{": "}"}


def parse(text: str, names: Mapping[str, sympy.Expr], parts: list[sympy.Expr] | None = None) -> sympy.Expr:
    """The expression that `text` spells. Declared `names` win over functions and `pi`; decimals are exact.

    `parts` collects each reciprocal, power and call as it is written, since SymPy may cancel them.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than the limit of {MAX_LENGTH} characters")
    parser = _Parser(tokenize(text), names)
    expression = parser.whole()
    if parts is not None:
        parts += parser.parts
    if expression.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise InputError("the expression divides by zero or takes the logarithm of zero")
    if any(part.is_number and part.is_real is False for part in sympy.preorder_traversal(expression)):
        raise InputError("the expression takes a root or logarithm of a negative number")
    return expression


def tokenize(text: str) -> list[str]:
    """The numbers, names and signs of an expression, in ASCII."""
    return _TOKEN.findall(plain(text))


def _is_name(token: str) -> bool:
    return token[:1].isascii() and token[:1].isalpha()


def _is_number(token: str) -> bool:
    return re.fullmatch(DECIMAL, token) is not None


def _bounded(expression: sympy.Expr) -> sympy.Expr:
    """Checked at every step, because SymPy folds constants and towers of powers as it builds them."""
    for factor in sympy.Mul.make_args(expression):
        if factor.is_Rational and max(abs(factor.p), factor.q).bit_length() > MAX_CONSTANT_BITS:
            raise InputError("a constant in the expression has more than 300 digits")
        _check_exponent(factor.as_base_exp()[1])
    return expression


def _check_exponent(exponent: sympy.Expr) -> None:
    constant = exponent.as_coeff_Add()[0] if exponent.free_symbols else exponent
    if constant.is_finite and abs(constant) > MAX_EXPONENT:
        raise InputError(f"an exponent is past the limit of {MAX_EXPONENT}")


class _Parser:
    """Recursive descent with Python's precedence: -x^2 is -(x^2), and powers group to the right."""

    def __init__(self, tokens: list[str], names: Mapping[str, sympy.Expr]) -> None:
        self.tokens = [*tokens, ""]
        self.names = names
        self.position = 0
        self.depth = 0
        self.parts: list[sympy.Expr] = []

    def noted(self, part: sympy.Expr) -> sympy.Expr:
        self.parts.append(part)
        return part

    @property
    def next(self) -> str:
        return self.tokens[self.position]

    def take(self) -> str:
        self.position += 1
        return self.tokens[self.position - 1]

    def whole(self) -> sympy.Expr:
        if not self.next:
            raise InputError("the expression is empty")
        expression = self.sum()
        if self.next:
            raise self.unexpected()
        return expression

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while self.next in ("+", "-"):
            terms.append(self.product() if self.take() == "+" else -self.product())
        return sympy.Add(*terms)

    def product(self) -> sympy.Expr:
        factors = [self.signed()]
        while self.next in ("*", "/"):
            factors.append(self.signed() if self.take() == "*" else self.noted(1 / self.signed()))
        return _bounded(sympy.Mul(*factors))

    def signed(self) -> sympy.Expr:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"the expression is nested deeper than the limit of {MAX_NESTING}")
        if self.next in ("+", "-"):
            value = self.signed() if self.take() == "+" else -self.signed()
        else:
            value = self.power()
        self.depth -= 1
        return value

    def power(self) -> sympy.Expr:
        base = self.atom()
        if self.next not in ("^", "**"):
            return base
        self.take()
        exponent = self.signed()
        _check_exponent(exponent)
        return self.noted(_bounded(base**exponent))

    def atom(self) -> sympy.Expr:
        if self.next in CLOSING:
            return self.bracket()
        if _is_number(self.next):
            return sympy.Rational(read_decimal(self.take()))
        if not _is_name(self.next):
            raise self.unexpected()
        name = self.take()
        if name in self.names:
            self.refuse_time_argument(name)
            return self.names[name]
        if name in FUNCTIONS:
            return self.call(name)
        if name == "pi":
            return sympy.pi
        raise self.undeclared(name)

    def call(self, name: str) -> sympy.Expr:
        if self.next not in CLOSING:
            raise InputError(f"{name} is a function; write {name}(...)")
        argument = self.bracket()
        if name in ("exp", "sinh", "cosh"):
            # exp(n*log(9)) is a power in disguise, and SymPy would compute it.
            for term in sympy.Add.make_args(argument):
                if term.is_number or term.has(sympy.log):
                    _check_exponent(term if term.is_number else term.as_coeff_Mul()[0])
        # SymPy turns tan(pi/2 - x) into a function that nothing else here knows.
        value = FUNCTIONS[name](argument).replace(sympy.cot, lambda angle: 1 / sympy.tan(angle))
        return self.noted(_bounded(value))

    def bracket(self) -> sympy.Expr:
        opening = self.take()
        inside = self.sum()
        if not self.next:
            raise InputError(f"a bracket {opening!r} is never closed")
        if self.next != CLOSING[opening]:
            raise self.unexpected()
        self.take()
        return inside

    def refuse_time_argument(self, name: str) -> None:
        """x(t - 2) is a delay, and no product that lacks its sign."""
        opening, time, after = [*self.tokens[self.position : self.position + 3], "", ""][:3]
        if opening in CLOSING and time == "t" and "t" not in self.names:
            causes = {"-": refusals.DELAY, "+": refusals.MAP}
            raise InputError(
                f"{name}(t {after} ...): {causes[after]}"
                if after in causes
                else f"write {name} for {name}(t)"
            )

    def undeclared(self, name: str) -> InputError:
        if name in ("t", "time"):
            return InputError(f"explicit time {name!r}: {refusals.FORCING}")
        # In dx = f*dt + s*dW, the noise is the cause, though other unknown names come first.
        suspects = [name, *(t for t in self.tokens if "dt" in self.tokens and t not in self.names)]
        if cause := next(filter(None, map(refusals.of_name, suspects)), None):
            return InputError(cause)
        if name == "e" and self.next in ("^", "**"):
            return InputError("unknown name 'e'; for the exponential write exp(...), as in exp(-x)")
        if self.next == "(":
            return unknown_name("function", name, FUNCTIONS)
        for split in range(1, len(name)):
            if name[:split] in self.names and name[split:] in self.names:
                return InputError(f"unknown name {name!r}; did you mean {name[:split]}*{name[split:]}?")
        return unknown_name("name", name, self.names)

    def unexpected(self) -> InputError:
        token, before = self.next, self.tokens[self.position - 1]
        if not token:
            return InputError(f"the expression ends after {before!r}")
        if token == "," and _is_number(before):
            return InputError(f"there is a comma after {before}; write decimals with a point")
        if token in CLOSING or _is_name(token) or _is_number(token):
            return InputError(
                f"an operator is missing before {token!r}; for a product write {before}*{token}"
            )
        if token in CLOSING.values() and before not in ("+", "-", "*", "/", "^", "**", *CLOSING):
            return InputError(f"the bracket {token!r} has no matching opening bracket")
        return InputError(f"unexpected {token!r} " + (f"after {before!r}" if before else "at the start"))
