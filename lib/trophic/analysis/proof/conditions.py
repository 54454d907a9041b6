"""Hypotheses and conclusions, read from inequalities in text or given as functions of a case."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import sympy

from trophic.analysis.proof.notation import Names, read, typeset
from trophic.errors import InputError
from trophic.model.spelling import plain

if TYPE_CHECKING:
    from trophic.analysis.proof.counterexamples.cases import Case

LONGEST_LABEL = 150
_RELATION = re.compile(r"(<=|>=|!=|≤|≥|≠|<|>|=)")
_TEX = {"<": "<", ">": ">", "<=": r"\le", "≤": r"\le", ">=": r"\ge", "≥": r"\ge"}
_EQUATIONS = {"=": "=", "!=": r"\ne", "≠": r"\ne"}


@dataclass(frozen=True)
class Sides:
    """A comparison as it is written.

    Attributes
    ----------
    formula : str
        In Markdown.
    left, right : sympy.Expr or float
        Its two sides.
    relation : str
        The sign between them, in TeX.
    """

    formula: str
    left: sympy.Expr | float
    relation: str
    right: sympy.Expr | float


@dataclass(frozen=True)
class Margin:
    """How one condition fares in one case.

    Attributes
    ----------
    label : str
        The condition, in Markdown.
    holds : bool or None
        None is "cannot tell".
    value : float or None
        By how much: it is positive where the condition holds strictly.
    exact : bool
        Whether `holds` is certified.
    sides : Sides or None
        The values of its two sides.
    """

    label: str
    holds: bool | None
    value: float | None = None
    exact: bool = False
    sides: Sides | None = field(default=None, compare=False)


# A truth value, a margin, or None for "cannot tell".
Answer: TypeAlias = bool | np.bool_ | float | Margin | None


@dataclass(frozen=True)
class Inequality:
    """`margin` stands in `relation` (>, >=, = or !=) to zero. It is the difference of the texts `sides`."""

    label: str
    margin: sympy.Expr
    relation: str = ">"
    sides: tuple[str, str] | None = None
    written: Sides | None = field(default=None, compare=False, repr=False)

    @property
    def strict(self) -> bool:
        return self.relation == ">"


@dataclass(frozen=True)
class Stability:
    """Every eigenvalue has a negative real part or, if not `stable`, one has a positive real part.

    If not `linear`, stability in Lyapunov's sense will do.
    """

    label: str
    stable: bool
    linear: bool = True


@dataclass(frozen=True)
class Predicate:
    """A function of a case that gives a truth value, a margin, a dict of them by name, or None."""

    label: str
    function: Callable[[Any], Answer | Mapping[str, Answer]]

    def margins(self, case: Any) -> list[Margin]:
        answer = self.function(case)
        if isinstance(answer, Mapping):
            return [_margin(str(label), value) for label, value in answer.items()]
        return [_margin(self.label, answer)]


Condition = Inequality | Stability | Predicate
# Signatures quote this name, so that Shift-Tab shows it and not the whole union.
ConditionsLike: TypeAlias = (
    str
    | Condition
    | Callable[["Case"], Answer | Mapping[str, Answer]]
    | Iterable["ConditionsLike"]
    | Mapping[str, "ConditionsLike"]
)


def _margin(label: str, value: Answer) -> Margin:
    if isinstance(value, Margin):
        return replace(value, label=label)
    if value is None:
        return Margin(label, None)
    if type(value).__name__ == "bool":
        return Margin(label, bool(value))
    try:
        size = float(value)
    except (TypeError, ValueError):
        raise InputError(
            f"a condition must give true or false, a number, or a dict of them; got {type(value).__name__}"
        ) from None
    return Margin(label, None) if size != size else Margin(label, size > 0, size)


def read_conditions(
    given: "ConditionsLike", names: Names, *, equations: bool = False
) -> tuple[Condition, ...]:
    """Text such as "a < k <= b", a function, or a list or dict (by label) of these, as a flat conjunction."""
    if isinstance(given, Inequality | Stability | Predicate):
        return (given,)
    if isinstance(given, str):
        return _chain(given, names, equations)
    if isinstance(given, Mapping):
        return tuple(
            replace(condition, label=label if len(group) == 1 else f"{label}, {condition.label}")
            for label, each in given.items()
            for group in [read_conditions(each, names, equations=equations)]
            for condition in group
        )
    if callable(given):
        name = getattr(given, "__name__", "<lambda>").replace("_", " ").replace("<lambda>", "the condition")
        return (Predicate(name, given),)
    if isinstance(given, Iterable):
        return tuple(
            condition for each in given for condition in read_conditions(each, names, equations=equations)
        )
    raise InputError(f"a condition is an inequality in text or a function of a case; got {given!r}")


def _chain(text: str, names: Names, equations: bool) -> tuple[Inequality, ...]:
    pieces = _RELATION.split(plain(text))
    sides, relations = pieces[::2], pieces[1::2]
    if not relations or not (equations or _EQUATIONS.keys().isdisjoint(relations)):
        raise InputError(f"a condition needs <, <=, > or >=; got {text!r}")
    # Labels keep the paper's abbreviations, where the margins have them written out.
    letters = {name: sympy.Symbol(name) for name in names}
    values = [read(side, names) for side in sides]
    shown = [typeset(read(side, letters)) for side in sides]
    found = []
    for k, relation in enumerate(relations):
        label = f"${shown[k]} {(_TEX | _EQUATIONS)[relation]} {shown[k + 1]}$"
        high, low = (k + 1, k) if relation[0] in "<≤" else (k, k + 1)
        kind = {"<": ">", ">": ">", "=": "=", "!=": "!=", "≠": "!="}.get(relation, ">=")
        short = label if len(label) <= LONGEST_LABEL else f"`{sides[k].strip()[:24]}…`"
        written = Sides(short, values[k], (_TEX | _EQUATIONS)[relation], values[k + 1])
        found.append(Inequality(short, values[high] - values[low], kind, (sides[high], sides[low]), written))
    return tuple(found)


def truth(margins: Iterable[Margin]) -> bool | None:
    """Whether all hold: False if one fails, and otherwise None if one cannot be told."""
    answers = {margin.holds for margin in margins}
    return False if False in answers else None if None in answers else True
