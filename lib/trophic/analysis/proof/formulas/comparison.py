"""A printed formula against the derived one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import sympy

from trophic.analysis.findings import judge
from trophic.analysis.proof.equilibrium_families import At
from trophic.analysis.proof.formulas import reports
from trophic.analysis.proof.formulas.identities import Outcome, families, weakest
from trophic.analysis.proof.formulas.reports import Key
from trophic.analysis.proof.formulas.slips import MAX_SLIPS, count_slips
from trophic.analysis.proof.notation import Formula, Names, Where, read, symbols_named, vocabulary
from trophic.analysis.proof.results import Result
from trophic.errors import InputError, unknown_name
from trophic.model.model import Model, Table

Entries = dict[Any, Any]
FormulasLike: TypeAlias = (
    Formula
    | sympy.MatrixBase
    | np.ndarray
    | Sequence[Formula | Sequence[Formula]]
    | Mapping[str, Formula]
    | Mapping[Key, Formula]
)


@dataclass(frozen=True)
class Comparison(Result):
    """A printed formula against the derived one.

    Attributes
    ----------
    finding : Finding
        The `verdict`, the kind of `evidence`, and the `detail` in words.
    differing : tuple
        The keys of the wrong entries: names, positions or (row, column) counted from 1, or None for a lone
        formula.
    differences : mapping
        Derived − printed, factored, for the first dozen of those, where it could be expanded.
    slips : int or None
        The number of changes made by a correction that agrees.
    """

    differing: tuple[Key, ...]
    differences: Mapping[Any, sympy.Expr]
    slips: int | None = None


def compare(
    model: Model,
    printed: "FormulasLike",
    derived: "FormulasLike",
    *,
    corrected: "FormulasLike | None" = None,
    where: Where = None,
    free: str = "",
    at: At = None,
    at_values: bool = False,
) -> Comparison:
    """Check whether a printed formula equals the derived one.

    Parameters
    ----------
    model : Model
        The equations and their names.
    printed, derived : formula, list, matrix or dict
        Text or SymPy, of the same shape. A matrix may be a list of rows. A dict's entries may use those
        before them.
    corrected : formula, list, matrix or dict, optional
        A whole replacement for `printed`, or a dict that replaces some entries or abbreviations. A matrix's
        entries are `(row, column)`, from 1.
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.
    free : str, optional
        Further symbols, such as "t lambda1". Those of a derived expression are known already.
    at : str, optional
        Compare only where the state is an equilibrium: "interior", "origin", or those present, as in "x z".
        `xbar` is always an equilibrium's x.
    at_values : bool, default False
        Compare at the model's parameter values alone.

    Returns
    -------
    Comparison
        Its finding is `misprint` if the correction agrees and mends at most three slips.

    Notes
    -----
    A difference is shown by a point, in rational or ball arithmetic. Equality is exact where expansion or the
    prover shows it, on every family of equilibria. Otherwise its evidence is numerical or sampled.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }''')
    >>> derived = tr.proof.jacobian(model)[0]
    >>> tr.proof.compare(model, "r - r*x/K", derived, corrected="r - 2*r*x/K").finding.verdict
    'misprint'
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
    extra |= set(symbols_named(free))

    def expressions(entries: Entries, definitions: Where) -> Entries:
        names, result = vocabulary(model, definitions, extra), {}
        for key, entry in entries.items():
            result[key] = read(entry, names)
            if isinstance(key, str):
                names.setdefault(key, result[key])
        return result

    left, right = expressions(shown, where), expressions(truth, where)
    mended = None if corrected is None else expressions(*_corrected(shown, where, corrected))
    found = families(model, [*left.values(), *right.values(), *(mended or {}).values()], at, at_values)
    if not found:
        detail = "The equations allow no such equilibrium for any positive parameters."
        return Comparison(judge(True, "exact", detail, impossible=True), (), Table())
    place = " at an equilibrium" * (at not in (None, "anywhere")) + " at the values in use" * at_values

    def test(one: sympy.Expr, other: sympy.Expr) -> Outcome:
        tried = [family.test(one, other) for family in found]
        return next((outcome for outcome in tried if outcome.witness), Outcome(*weakest(tried)))

    outcomes = {key: test(left[key], right[key]) for key in left}
    witnessed = {key: outcome.family for key, outcome in outcomes.items() if outcome.family}
    wrong = [key for key, outcome in outcomes.items() if outcome.witness]
    if not wrong:
        evidence, method = weakest(list(outcomes.values()))
        return Comparison(judge(True, evidence, reports.agreement(len(left), place, method)), (), Table())

    differences = {
        key: difference
        for key in wrong[: 3 * reports.SHOWN_ENTRIES]
        if (difference := witnessed[key].difference(right[key] - left[key])) is not None
    }
    evidence, correction, slips = "exact", None, None
    if mended is not None:
        again = {key: test(mended[key], right[key]) for key in left}
        correction = reports.Correction(failing=[key for key, outcome in again.items() if outcome.witness])
        if not correction.failing:
            evidence, method = weakest(list(again.values()))
            slips = _slips(model, shown, where, corrected, extra, [(left[key], mended[key]) for key in wrong])
            changes = _changes(shown, where, corrected)
            kept = {n: text for n, text in (where or {}).items() if isinstance(text, str)}
            kept = {n: text for n, text in kept.items() if all(n != key for key, _, _ in changes)}
            correction = reports.Correction([], changes, method, slips, kept)
    names, meanings = _abbreviated(model, extra, where, shown), vocabulary(model, where, extra)
    faults = [
        reports.Fault(
            key,
            shown[key],
            truth[key],
            differences.get(key),
            # With several families of equilibria, a difference is that of one alone.
            read(shown[key], names) if len(found) == 1 else None,
            {name: meanings[name] for name in where or () if name in meanings},
            partial(witnessed[key].illustrate, left=left[key], right=right[key], outcome=outcomes[key]),
        )
        for key in wrong
    ]
    repaired = slips is not None and slips <= MAX_SLIPS
    detail = reports.disagreement(len(left), place, faults, correction)
    finding = judge(False, evidence if repaired else "exact", detail, corrected=repaired)
    return Comparison(finding, tuple(wrong), Table(differences), slips)


def _changes(shown: Entries, where: Where, corrected: FormulasLike) -> list[tuple[Key, Formula, Formula]]:
    """The key, printed form and corrected form of each abbreviation and entry that the correction gives."""
    entries, definitions = _corrected(shown, where, corrected)
    changes = [(name, text, (definitions or {})[name]) for name, text in (where or {}).items()]
    changes += [(key, shown[key], entries[key]) for key in shown]
    return [(key, old, new) for key, old, new in changes if old is not new]


def _slips(
    model: Model,
    shown: Entries,
    where: Where,
    corrected: FormulasLike,
    extra: set[sympy.Symbol],
    unfolded: list[tuple[sympy.Expr, sympy.Expr]],
) -> int:
    """The fewest changes that the correction makes: as written, multiplied out, or without abbreviations."""
    names = _abbreviated(model, {*extra, *symbols_named(model.definitions)}, where, shown)
    written = [(read(old, names), read(new, names)) for _, old, new in _changes(shown, where, corrected)]
    opened = [(sympy.expand_mul(old, deep=False), sympy.expand_mul(new, deep=False)) for old, new in written]
    return min(map(count_slips, (written, opened, unfolded)))


def _abbreviated(model: Model, extra: set[sympy.Symbol], where: Where, shown: Entries) -> Names:
    abbreviations = [sympy.Symbol(name) for name in (*(where or ()), *shown) if isinstance(name, str)]
    return vocabulary(model, None, [*extra, *abbreviations])


def _entries(given: FormulasLike) -> Entries:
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


def _corrected(shown: Entries, where: Where, corrected: FormulasLike) -> tuple[Entries, Where]:
    changes, definitions = _entries(corrected), dict(where or {})
    if not isinstance(corrected, Mapping):
        if len(changes) != len(shown):
            raise InputError(
                f"the correction has {len(changes)} entries, and the printed formula {len(shown)}"
            )
        changes = dict(zip(shown, changes.values(), strict=True))
    if unknown := [key for key in changes if key not in shown and key not in definitions]:
        raise unknown_name(
            "entry", str(unknown[0]), [str(k) for k in (*shown, *definitions) if k is not None]
        )
    return (
        {key: changes.get(key, entry) for key, entry in shown.items()},
        {name: changes.get(name, entry) for name, entry in definitions.items()},
    )
