"""The rule that divides a misprint from a refutation: how many separate slips a correction mends."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import sympy

MAX_SLIPS = 3
# Past this many unmatched parts the verdict is settled, and pairing them off would only cost time.
MAX_PAIRED = 8

Slips = frozenset[tuple[object, ...]]


def count_slips(pairs: Iterable[tuple[sympy.Expr, sympy.Expr]]) -> int:
    """How many different changes turn each printed formula into its correction.

    A change alters one sign, symbol, number or exponent, adds or drops one term or factor, or turns a
    fraction over. The same change made in several places counts once.
    """
    return len(frozenset().union(*(_changes(old, new) for old, new in pairs)))


@lru_cache(maxsize=4096)
def _changes(old: sympy.Expr, new: sympy.Expr) -> Slips:
    if old == new:
        return frozenset()
    if old == -new:
        return frozenset([("sign", old)])
    if old * new == 1:
        return frozenset([("turned over",)])
    if old == 0 or new == 0:
        return frozenset(("term", term) for term in sympy.Add.make_args(old + new))
    if old.is_Atom and new.is_Atom:
        return frozenset([("replaced", old, new)])
    options = []
    if old.is_Add or new.is_Add:
        options.append(_matched(sympy.Add.make_args(old), sympy.Add.make_args(new), "term"))
    if old.is_Mul or new.is_Mul:
        (first, rest), (second, other) = old.as_coeff_Mul(), new.as_coeff_Mul()
        numbers: set[tuple[object, ...]] = {("sign", rest)} if first * second < 0 else set()
        numbers |= {("number", abs(first), abs(second))} if abs(first) != abs(second) else set()
        factors: list[Any] = [[] if each == 1 else sympy.Mul.make_args(each) for each in (rest, other)]
        options.append(_matched(factors[0], factors[1], "factor") | numbers)
    if options:
        return min(options, key=len)
    if old.is_Pow or new.is_Pow:
        (base, power), (new_base, new_power) = old.as_base_exp(), new.as_base_exp()
        return _changes(base, new_base) | (
            {("power", new_base, power, new_power)} if power != new_power else set()
        )
    if old.args and new.args:
        return _matched(old.args, new.args, "argument") | (
            {(old.func, new.func)} if old.func != new.func else set()
        )
    whole, part = (old, new) if old.args else (new, old)
    return _matched(whole.args, [part], "argument") | {("function", whole.func)}


def _matched(old: Sequence[sympy.Expr], new: Sequence[sympy.Expr], kind: str) -> Slips:
    """Pair the parts that differ, the most alike first. A part left over is one change."""
    lost, gained = [part for part in old if part not in new], [part for part in new if part not in old]
    found: Slips = frozenset()
    if max(len(lost), len(gained)) > MAX_PAIRED:
        return frozenset((kind, part) for part in (*lost, *gained))
    while lost and gained:
        pairs = [(a, b) for a in lost for b in gained]
        a, b = min(pairs, key=lambda pair: len(_changes(*pair) - found))
        replaced = frozenset([(kind, a), (kind, b)])
        found |= replaced if kind != "factor" and len(_changes(a, b) - found) > 2 else _changes(a, b)
        lost.remove(a)
        gained.remove(b)
    if kind == "factor" and (lost or gained):  # together they are one factor
        return found | {(kind, sympy.Mul(*lost, *gained))}
    return found | {(kind, part) for part in (*lost, *gained)}
