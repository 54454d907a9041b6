"""The text of a formula's finding."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy

from trophic.analysis.proof.formulas.marking import Contrast, contrast
from trophic.analysis.proof.formulas.slips import MAX_SLIPS
from trophic.analysis.proof.notation import Formula, Where, typeset
from trophic.model.wording import listing

SHORT_TEX = 170
SHOWN_ENTRIES = 4
# Operations in a formula that is cheap to factor.
FEW_OPERATIONS = 30
# An entry's name, its position or (row, column) from 1, or None for a lone formula.
Key: TypeAlias = str | int | tuple[int, int] | None


@dataclass(frozen=True)
class Fault:
    """A wrong entry. `difference` is derived − printed, and may be added to `abbreviated`, if that is given.

    `meanings` holds the abbreviations written out. `illustrate` takes the entry's name, and gives both
    values at a point.
    """

    key: Key
    printed: Formula
    derived: Formula
    difference: sympy.Expr | None
    abbreviated: sympy.Expr | None
    meanings: Mapping[str, sympy.Expr]
    illustrate: Callable[[str], str]


@dataclass(frozen=True)
class Correction:
    """The entries still `failing` after a correction or, if none, its `changes` as (key, old, new)."""

    failing: Sequence[Key]
    changes: Sequence[tuple[Key, Formula, Formula]] = ()
    method: str = ""
    slips: int = 0
    definitions: Where = None


def agreement(count: int, place: str, method: str) -> str:
    """That all `count` entries are right."""
    subject = "The formula agrees" if count == 1 else f"{_every(count)} agree"
    return f"{subject} with ours{place}, {method}."


def disagreement(count: int, place: str, faults: Sequence[Fault], correction: Correction | None) -> str:
    """Which of `count` entries are wrong; then the printed forms above the correct ones, and the check."""
    mends = correction if correction and not correction.failing else None
    pairs = [(key, _closest(old, new, mends.definitions)) for key, old, new in mends.changes] if mends else []
    if not any(pair for _, pair in pairs):
        pairs = [(fault.key, _nearest(fault)) for fault in faults[: 3 * SHOWN_ENTRIES]]
    shown = [_stacked(key, pair) for key, pair in pairs if pair]
    parts = [_lead(count, place, faults, mends), *shown[:SHOWN_ENTRIES]]
    if shown:
        more = f" Only the first {SHOWN_ENTRIES} are set out." * (len(shown) > SHOWN_ENTRIES)
        dots = ", and dots stand for terms that agree" * any(r"\cdots" in each for each in parts)
        parts.append(f"Boxes mark what differs{dots}.{more}")
    parts.append(_differences(faults, count))
    if mends:
        excess = f" A misprint has at most {MAX_SLIPS} separate changes." * (mends.slips > MAX_SLIPS)
        parts.append(f"The corrected form agrees with ours, {mends.method}.{excess}")
    elif correction:
        where = f", in {listing(map(_label, correction.failing))}" * (count > 1)
        parts.append(f"The correction that we tried fails too{where}.")
    return "\n\n".join(parts)


def _lead(count: int, place: str, faults: Sequence[Fault], mends: Correction | None) -> str:
    if count == 1:
        lead = f"The printed formula is wrong{place}"
    elif len(faults) == count:
        lead = f"{_every(count)} are wrong{place}"
    else:
        which = listing(_label(fault.key) for fault in faults)
        lead = f"Of {count} entries, {which} {'is' if len(faults) == 1 else 'are'} wrong{place}"
    if mends is None:
        return f"{lead}."
    if mends.slips > MAX_SLIPS:
        return f"{lead}, and our correction takes {mends.slips} separate changes."
    changes = "one small change mends" if mends.slips <= 1 else f"{mends.slips} small changes mend"
    return f"{lead}, and {changes} {'it' if len(faults) == 1 else 'them'}."


def _closest(old: Formula, new: Formula, definitions: Where) -> Contrast | None:
    """An entry against its correction. An abbreviation that only one uses is written out, if that helps."""
    texts = [str(old), str(new)]
    for name, meaning in reversed(dict(definitions or {}).items()):
        word = rf"\b{re.escape(name)}\b"
        if sum(bool(re.search(word, text)) for text in texts) == 1:
            texts = [f"({meaning})".join(re.split(word, text)) for text in texts]
    pairs = [pair for pair in (contrast(old, new), contrast(*texts)) if pair]
    return min(pairs, key=lambda pair: pair.marked, default=None)


def _nearest(fault: Fault) -> Contrast | None:
    """The printed entry against the form of the correct one that differs least from it."""
    forms = [fault.derived]
    if fault.abbreviated is not None and fault.difference is not None and _is_short(fault.difference):
        forms += [fault.abbreviated + gap for gap in (fault.difference, sympy.expand_mul(fault.difference))]
    if isinstance(fault.derived, sympy.Expr) and sympy.count_ops(fault.derived) < FEW_OPERATIONS:
        shorthand = {value: sympy.Symbol(name) for name, value in fault.meanings.items() if not value.is_Atom}
        for form in (fault.derived, sympy.factor(fault.derived)):
            forms += [form, form.xreplace(shorthand)]
    pairs = [pair for form in forms if (pair := contrast(fault.printed, form))]
    return min(pairs, key=lambda pair: pair.marked, default=None)


def _stacked(key: Key, pair: Contrast) -> str:
    named = isinstance(key, str) and key.isidentifier()
    name = f"{typeset(sympy.Symbol(key))} = " if named else ""
    title = "" if named or key is None else f"In {_label(key)}:\n\n"
    printed, correct = rf"\text{{printed:}}\quad & {name}", rf"\text{{correct:}}\quad & {name}"
    return rf"{title}$$\begin{{aligned}} {printed}{pair.first} \\ {correct}{pair.second} \end{{aligned}}$$"


def _differences(faults: Sequence[Fault], count: int) -> str:
    short = {f.key: f.difference for f in faults if f.difference is not None and _is_short(f.difference)}
    sentences = [
        f"{f'In {_label(key)}, correct' if count > 1 else 'Correct'} − printed = ${typeset(difference)}$."
        for key, difference in list(short.items())[:SHOWN_ENTRIES]
    ]
    if long := next((fault for fault in faults if fault.key not in short), None):
        sentences.append(long.illustrate(_label(long.key) if count > 1 else "the formula"))
    return " ".join(sentences)


def _every(count: int) -> str:
    return "Both entries" if count == 2 else f"All {count} entries"


def _is_short(expression: sympy.Expr) -> bool:
    plain = all(max(abs(value.p), value.q) < 10**4 for value in expression.atoms(sympy.Rational))
    return plain and len(typeset(expression)) <= SHORT_TEX


def _label(key: Key) -> str:
    if isinstance(key, str):
        return f"${typeset(sympy.Symbol(key))}$" if key.isidentifier() else key
    return f"entry {key}"
