"""Statements about real numbers: signs of expressions, joined by "and", "or" and "implies"."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy

from trophic.numerics.algebra.balls import Point, Value, is_defined, sign_of

PIECEWISE = (sympy.Min, sympy.Max, sympy.Abs)
SIGNS = {">": (1,), ">=": (0, 1), "=": (0,), "!=": (-1, 1)}
_OPPOSITE = {">": ">=", ">=": ">", "=": "!=", "!=": "="}


@dataclass(frozen=True)
class Atom:
    """`value` stands in `relation` (>, >=, = or !=) to zero. It is a SymPy expression or a `Ratio`."""

    value: Any
    relation: str = ">"


@dataclass(frozen=True)
class All:
    parts: tuple["Logic", ...]


@dataclass(frozen=True)
class Either:
    parts: tuple["Logic", ...]


@dataclass(frozen=True)
class Implies:
    """`parts` are the premise and the consequence. `defined` turns it into an `Either`."""

    parts: tuple["Logic", ...]


Logic = Atom | All | Either | Implies
TRUE, FALSE = All(()), Either(())


def _joined(kind: type[All] | type[Either], parts: Iterable[Logic]) -> Logic:
    flat: list[Logic] = []
    for part in parts:
        if part == (FALSE if kind is All else TRUE):
            return part
        flat += part.parts if isinstance(part, kind) else [part]
    return flat[0] if len(flat) == 1 else kind(tuple(flat))


def every(parts: Iterable[Logic]) -> Logic:
    return _joined(All, parts)


def some(parts: Iterable[Logic]) -> Logic:
    return _joined(Either, parts)


def conjuncts(formula: Logic) -> tuple[Logic, ...]:
    return formula.parts if isinstance(formula, All) else (formula,)


def atoms(formula: Logic) -> Iterator[Atom]:
    if isinstance(formula, Atom):
        yield formula
    else:
        for part in formula.parts:
            yield from atoms(part)


def symbols(*formulas: Logic) -> set[sympy.Symbol]:
    return {s for formula in formulas for atom in atoms(formula) for s in _symbols(atom.value)}


@lru_cache(maxsize=4096)
def _symbols(expression: sympy.Expr) -> frozenset[sympy.Symbol]:
    return frozenset([expression] if expression.is_Symbol else []).union(*map(_symbols, expression.args))


def in_order(found: Iterable[sympy.Symbol]) -> list[sympy.Symbol]:
    """An order that is the same in every run. An abbreviation may share its name with a symbol."""
    return sorted(found, key=lambda symbol: (symbol.name, bool(symbol.is_finite)))


def mapped(formula: Logic, change: Callable[[Atom], Logic]) -> Logic:
    """The formula with each atom changed."""
    if isinstance(formula, Atom):
        return change(formula)
    parts = (mapped(part, change) for part in formula.parts)
    return Implies(tuple(parts)) if isinstance(formula, Implies) else _joined(type(formula), parts)


def negation(formula: Logic) -> Logic:
    """The opposite of a formula that `defined` has made."""
    if isinstance(formula, Atom):
        return Atom(-formula.value if ">" in formula.relation else formula.value, _OPPOSITE[formula.relation])
    return (some if isinstance(formula, All) else every)(map(negation, formula.parts))


def substitution(values: Mapping[sympy.Expr, sympy.Expr]) -> Callable[[sympy.Expr], sympy.Expr]:
    """As `xreplace`, but it visits a shared part once and does not try to order the arguments of a min."""
    known = dict(values)

    def put(part: sympy.Expr) -> sympy.Expr:
        if part not in known:
            arguments = tuple(map(put, part.args))
            if arguments == part.args:
                known[part] = part
            elif any(argument in (sympy.zoo, sympy.nan) for argument in arguments):
                known[part] = sympy.nan
            elif isinstance(part, PIECEWISE):
                known[part] = part.func(*arguments, evaluate=all(each.is_Rational for each in arguments))
            else:
                known[part] = part.func(*arguments)
        return known[part]

    return put


def substituted(formula: Logic, values: Mapping[sympy.Expr, sympy.Expr]) -> Logic:
    put = substitution(values)
    return mapped(formula, lambda atom: Atom(put(atom.value), atom.relation))


@lru_cache(maxsize=4096)
def guards(expression: sympy.Expr) -> tuple[Logic, ...]:
    """What makes `expression` a real number: no zero divisor, and no root or logarithm of a negative."""
    found = [guard for part in expression.args for guard in guards(part)]
    if expression in (sympy.zoo, sympy.nan, sympy.I, sympy.oo, -sympy.oo):
        found.append(FALSE)
    elif expression.is_Pow:
        base, power = expression.args
        if power.is_Integer:
            found += [Atom(base, "!=")] if power < 0 else []
        elif power.is_Rational:
            found.append(Atom(base, ">" if power < 0 else ">="))
        else:
            found.append(some([Atom(base), every([Atom(base, "="), Atom(power)])]))
    elif isinstance(expression, sympy.log):
        found.append(Atom(expression.args[0]))
    elif isinstance(expression, sympy.tan):
        found.append(Atom(sympy.cos(expression.args[0]), "!="))
    return tuple(dict.fromkeys(found))


def defined(formula: Logic) -> Logic:
    """The formula with its guards spelt out, so that an atom with no real value is false."""
    if isinstance(formula, Atom):
        return every([*guards(formula.value), formula])
    if isinstance(formula, Implies):
        premise, consequence = map(defined, formula.parts)
        return some([negation(premise), consequence])
    return _joined(type(formula), map(defined, formula.parts))


def evaluate(formula: Logic, sign: Callable[[Any], int | None]) -> bool:
    """Whether the formula is certainly true, given the sign of each atom's value."""
    if isinstance(formula, Atom):
        return sign(formula.value) in SIGNS[formula.relation]
    return (all if isinstance(formula, All) else any)(evaluate(part, sign) for part in formula.parts)


def true_at(formula: Logic, values: Mapping[sympy.Symbol, Value]) -> bool:
    """Whether rational or ball arithmetic shows the formula to be true at a point."""
    point = Point(values)
    return evaluate(formula, lambda value: sign_of(point(value)) if is_defined(point(value)) else None)
