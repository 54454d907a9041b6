"""Formulas as a paper writes them: with abbreviations, min and max, and bars on an equilibrium."""

import re
from collections.abc import Iterable, Mapping
from typing import SupportsFloat, TypeAlias

import sympy

from trophic.errors import InputError
from trophic.model.expressions import parse
from trophic.model.model import Model
from trophic.model.spelling import plain, read_name, read_number
from trophic.model.wording import number, tex

Formula: TypeAlias = str | float | sympy.Expr
Where = Mapping[str, Formula] | None
Names = dict[str, sympy.Expr]

_CALL = re.compile(r"\b(min|max|abs)\s*[(\[{]")


def bar(variable: sympy.Symbol) -> sympy.Symbol:
    """The symbol for a variable's value at an equilibrium: `xbar`."""
    return sympy.Symbol(f"{variable.name}bar")


def symbols_named(names: str | Iterable[str]) -> list[sympy.Symbol]:
    """The symbols of "a b", "a, b" or ["a", "b"]."""
    listed = names.replace(",", " ").split() if isinstance(names, str) else names
    return [sympy.Symbol(read_name(name)) for name in listed]


def vocabulary(model: Model, where: Where = None, free: str | Iterable[sympy.Symbol] = ()) -> Names:
    """The model's names, their barred forms, the `free` symbols, and each definition of `where` in turn."""
    further: Iterable[sympy.Symbol] = symbols_named(free) if isinstance(free, str) else free
    names: Names = {s.name: s for s in map(bar, model.system.variables)} | dict(model.definitions)
    names |= {s.name: s for s in further} | dict(model.symbols)
    for name, definition in (where or {}).items():
        names[read_name(name)] = read(definition, names)
    return names


def read(given: Formula, names: Names, parts: list[sympy.Expr] | None = None) -> sympy.Expr:
    """Text, a number or an expression, as an expression with exact numbers. `parts` is as for `parse`."""
    if isinstance(given, sympy.Expr):
        return given.xreplace({x: sympy.Rational(read_number(float(x))) for x in given.atoms(sympy.Float)})
    if not isinstance(given, str):
        return sympy.Rational(read_number(given))
    text, names = plain(given), dict(names)
    # Model files have no min, max or abs, so each call is read here and handed on as a name.
    while calls := [call for call in _CALL.finditer(text) if call[1] not in names]:
        call = calls[-1]
        pieces, end = _arguments(text, call.end())
        if call[1] == "abs" and len(pieces) != 1:
            raise InputError("abs takes one argument")
        name = f"{call[1]}__{len(names)}"
        names[name] = _extreme(call[1], [parse(piece, names, parts) for piece in pieces])
        text = f"{text[: call.start()]} {name} {text[end:]}"
    return parse(text, names, parts)


def _extreme(function: str, arguments: list[sympy.Expr]) -> sympy.Expr:
    # Unevaluated, because SymPy is slow to find that it cannot order the arguments.
    kind = {"min": sympy.Min, "max": sympy.Max, "abs": sympy.Abs}[function]
    return kind(*arguments, evaluate=all(argument.is_number for argument in arguments))


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    pieces, depth = [], 0
    for position in range(start, len(text)):
        depth += (text[position] in "([{") - (text[position] in ")]}")
        if depth < 0 or (depth == 0 and text[position] == ","):
            pieces.append(text[start:position])
            start = position + 1
        if depth < 0:
            return pieces, start
    raise InputError("a bracket after min, max or abs is never closed")


def formula(model: Model, text: Formula, *, where: Where = None, free: str = "") -> sympy.Expr:
    """Parse a formula as a paper writes it.

    Parameters
    ----------
    model : Model
        The equations and their names.
    text : str, number or sympy.Expr
        Beyond what a model file allows, it may use `min`, `max`, `abs`, and `xbar` for the value of each
        variable x at an equilibrium.
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.
    free : str, optional
        Further symbols, such as "t lambda1".

    Returns
    -------
    sympy.Expr
        With exact numbers, and the abbreviations written out.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }''')
    >>> tr.proof.formula(model, "b*(x - xbar)", where={"b": "r/K"})
    r*(x - xbar)/K
    """
    return read(text, vocabulary(model, where, free))


def typeset(expression: sympy.Basic) -> str:
    """TeX without dollars, in which `xbar` has its bar and `mstar` its star."""
    barred = {
        symbol: re.sub(r"^[^_]+", lambda letter: rf"\bar{{{letter[0]}}}", tex(symbol.name[:-3]))
        for symbol in expression.free_symbols
        if symbol.name.endswith("bar") and len(symbol.name) > 3
    }
    starred = {
        symbol: f"{{{tex(symbol.name[:-4])}}}^*"
        for symbol in expression.free_symbols
        if symbol.name.endswith("star") and len(symbol.name) > 4
    }
    return str(sympy.latex(expression, symbol_names=barred | starred))


def sketch(formula: Formula) -> str:
    """As `typeset`, for a formula whose names have no meaning yet."""
    words = set(re.findall(r"\b[A-Za-z]\w*", plain(formula))) if isinstance(formula, str) else set()
    calls = set(re.findall(r"\b(\w+)\s*[(\[{]", formula)) if isinstance(formula, str) else set()
    return typeset(read(formula, {word: sympy.Symbol(word) for word in words - calls}))


def assignments(values: Mapping[str, SupportsFloat], digits: int = 5) -> str:
    """`$a$ = 1, $b$ = 2`."""
    return ", ".join(
        f"${typeset(sympy.Symbol(name))}$ = {number(float(value), digits)}" for name, value in values.items()
    )
