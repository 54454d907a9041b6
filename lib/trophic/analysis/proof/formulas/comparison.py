"""A printed formula against the derived one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from trophic.analysis.findings import judge
from trophic.analysis.proof.formulas.identities import Domain, weakest
from trophic.analysis.proof.notation import Where, read, typeset, vocabulary
from trophic.analysis.proof.results import Result
from trophic.analysis.proof.steady import At
from trophic.errors import InputError, unknown_name
from trophic.model.model import Model, Table
from trophic.model.wording import listing

SHORT_TEX = 170
SHOWN_ENTRIES = 4

Entries = dict[Any, Any]


@dataclass(frozen=True)
class Comparison(Result):
    """`differing` holds the keys of the wrong entries: names, or (row, column) counted from 1.

    `differences` holds derived − printed, factored, for those that could be expanded.
    """

    differing: tuple[Any, ...]
    differences: Mapping[Any, sympy.Expr]


def compare(
    model: Model,
    printed: Any,
    derived: Any,
    *,
    corrected: Any = None,
    where: Where = None,
    free: str = "",
    at: At = None,
    at_values: bool = False,
) -> Comparison:
    """Whether `printed` equals `derived`: each a formula, a matrix, a list, or a dict of named formulas.

    `at="interior"` (or "origin", or those present, as in "x z") compares only where the state is an
    equilibrium; `xbar` is always an equilibrium's x. `at_values` compares at the model's parameter values
    alone. `corrected` is a whole replacement, or a dict that replaces some entries or definitions of `where`.

    A difference is shown by a point in rational or ball arithmetic. Equality is shown by expansion, or where
    that is too large at random rational points (Schwartz 1980).
    """
    shown, truth = _entries(printed), _entries(derived)
    if isinstance(printed, Mapping) and isinstance(derived, Mapping):
        if missing := [key for key in shown if key not in truth]:
            raise unknown_name("entry", str(missing[0]), map(str, truth))
    elif len(shown) != len(truth) or (_is_matrix(shown) and _is_matrix(truth) and list(shown) != list(truth)):
        raise InputError(
            f"the printed and derived formulas differ in shape: {len(shown)} and {len(truth)} entries"
        )
    else:
        truth = dict(zip(shown, truth.values(), strict=True))
    extra = {s for entry in truth.values() if isinstance(entry, sympy.Expr) for s in entry.free_symbols}
    extra |= set(vocabulary(model, None, free).values())

    def expressions(entries: Entries, definitions: Where) -> Entries:
        names, result = vocabulary(model, definitions, extra), {}
        for key, entry in entries.items():
            result[key] = read(entry, names)
            if isinstance(key, str):
                names.setdefault(key, result[key])
        return result

    left, right = expressions(shown, where), expressions(truth, where)
    mended = None if corrected is None else expressions(*_corrected(shown, where, corrected))
    domain = Domain(model, [*left.values(), *right.values(), *(mended or {}).values()], at, at_values)
    outcomes = {key: domain.test(left[key], right[key]) for key in left}
    wrong = [key for key, outcome in outcomes.items() if outcome.witness]
    every = "Both entries" if len(left) == 2 else f"All {len(left)} entries"
    if not wrong:
        evidence, method = weakest(list(outcomes.values()))
        subject = "The two sides agree" if len(left) == 1 else f"{every} agree"
        return Comparison(judge(True, evidence, f"{subject}{domain.words}, {method}."), (), Table())

    differences = {
        key: difference
        for key in wrong[: 3 * SHOWN_ENTRIES]
        if (difference := domain.difference(right[key] - left[key])) is not None
    }
    sentences = []
    if len(left) > 1:
        verb = "differs" if len(wrong) == 1 else "differ"
        which = f"Of {len(left)} entries, {len(wrong)} {verb}{domain.words}: {listing(map(_label, wrong))}."
        sentences.append(which if len(wrong) < len(left) else f"{every} differ{domain.words}.")
    long = [key for key in wrong if key not in differences or not _is_short(differences[key])]
    for key in [key for key in wrong if key not in long][:SHOWN_ENTRIES]:
        place = f"In {_label(key)}," if len(left) > 1 else f"The two sides differ{domain.words}:"
        sentences.append(f"{place} derived − printed = ${typeset(differences[key])}$.")
    if long:
        subject = _label(long[0]) if len(left) > 1 else "the formula"
        sentences.append(domain.illustrate(subject, left[long[0]], right[long[0]], outcomes[long[0]]))
    evidence, repaired = "exact", False
    if mended is not None:
        again = {key: domain.test(mended[key], right[key]) for key in left}
        still = [key for key, outcome in again.items() if outcome.witness]
        if repaired := not still:
            evidence, method = weakest(list(again.values()))
            sentences.append(f"{_correction(model, corrected, extra, where, shown)} agrees, {method}.")
        else:
            sentences.append(
                "The correction fails too"
                + (f", in {listing(map(_label, still))}." if len(left) > 1 else ".")
            )
    finding = judge(False, evidence, " ".join(sentences), corrected=repaired)
    return Comparison(finding, tuple(wrong), Table(differences))


def _is_short(expression: sympy.Expr) -> bool:
    plain = all(max(abs(value.p), value.q) < 10**4 for value in expression.atoms(sympy.Rational))
    return plain and len(typeset(expression)) <= SHORT_TEX


def _entries(given: Any) -> Entries:
    if isinstance(given, Mapping):
        entries = dict(given)
    elif isinstance(given, sympy.MatrixBase | np.ndarray):
        return _entries(given.tolist())
    elif isinstance(given, str) or not isinstance(given, Sequence):
        entries = {None: given}
    elif all(isinstance(row, list | tuple) for row in given):
        entries = {(i, j): entry for i, row in enumerate(given, 1) for j, entry in enumerate(row, 1)}
    else:
        entries = dict(enumerate(given, 1))
    if not entries:
        raise InputError("there is no formula to compare")
    return entries


def _is_matrix(entries: Entries) -> bool:
    return isinstance(next(iter(entries)), tuple)


def _label(key: Any) -> str:
    if isinstance(key, str):
        return f"${typeset(sympy.Symbol(key))}$" if key.isidentifier() else key
    return f"entry {key}"


def _corrected(shown: Entries, where: Where, corrected: Any) -> tuple[Entries, Where]:
    changes, definitions = _entries(corrected), dict(where or {})
    if not isinstance(corrected, Mapping):
        if len(changes) != len(shown):
            raise InputError(
                f"the correction has {len(changes)} entries, and the printed formula {len(shown)}"
            )
        changes = dict(zip(shown, changes.values(), strict=True))
    if unknown := [key for key in changes if key not in shown and key not in definitions]:
        raise unknown_name("entry", str(unknown[0]), map(str, [*shown, *definitions]))
    return (
        {key: changes.get(key, entry) for key, entry in shown.items()},
        {name: changes.get(name, entry) for name, entry in definitions.items()},
    )


def _correction(model: Model, corrected: Any, extra: set[sympy.Symbol], where: Where, shown: Entries) -> str:
    """The correction in the paper's own abbreviations, if it is short."""
    abbreviations = [sympy.Symbol(name) for name in (*(where or ()), *shown) if isinstance(name, str)]
    names = vocabulary(model, None, [*extra, *abbreviations])
    changes = {key: typeset(read(entry, names)) for key, entry in _entries(corrected).items()}
    if max(map(len, changes.values())) > SHORT_TEX or len(changes) > SHOWN_ENTRIES:
        return "The corrected form"
    if None in changes:
        return f"The correction ${changes[None]}$"
    return "With " + listing(f"{_label(key)} = ${text}$" for key, text in changes.items()) + ", the formula"
