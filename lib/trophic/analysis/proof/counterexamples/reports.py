"""The sentences of a theorem's finding."""

from collections.abc import Iterable, Sequence

from trophic.analysis.proof.conditions import Margin, truth
from trophic.analysis.proof.counterexamples.cases import Instance, Statement
from trophic.analysis.proof.counterexamples.search import Search
from trophic.analysis.proof.notation import assignments
from trophic.model.model import Model
from trophic.model.wording import listing, number

_VERBS = {True: "holds", False: "fails", None: "cannot be decided"}


def _margins(margins: Iterable[Margin]) -> str:
    return "; ".join(f"{margin.label} {_VERBS[margin.holds]}{_size(margin)}" for margin in margins)


def _size(margin: Margin) -> str:
    if margin.value is None or margin.holds is None:
        return ""
    return f" by {number(abs(margin.value), 4)}" if margin.value else " with equality"


def _outcome(instance: Instance) -> str:
    holds = truth(instance.conclusion)
    certain = all(margin.exact for margin in instance.conclusion)
    return "is borne out numerically" if holds and not certain else _VERBS[holds]


def _setting(other: Model, model: Model, *, start: bool = False) -> str:
    changed = {name: value for name, value in other.exact_values.items() if value != model.exact_values[name]}
    words = assignments(changed, 12) if changed else "the parameter values in use"
    return words + (f", from {number(other.initial, 12)}" if start and other.initial else "")


def here(found: Sequence[Instance], statement: Statement) -> str:
    """Whether the hypothesis holds at the model's own values, with the margins."""
    if not found:
        return "" if statement.anywhere else "At the values in use no such equilibrium was found."
    shown = max(found, key=lambda instance: instance.applies)
    place = "At the values in use" + (" and the start" if statement.anywhere else "")
    if len(found) > 1 and shown.equilibrium is not None:
        place += f", at {number(shown.equilibrium.state)} (one of {len(found)} such equilibria),"
    outcome = f"the conclusion {_outcome(shown)}"
    if not shown.hypothesis:
        return f"{place} {outcome}."
    sentence = f"{place} the hypothesis {_VERBS[truth(shown.hypothesis)]} ({_margins(shown.hypothesis)})"
    return f"{sentence}, and {outcome}." if shown.applies else f"{sentence}."


def searched(found: Search) -> str:
    """How many draws met the hypothesis, and what became of them."""
    if not found.draws:
        return "No draws were made."
    if found.costly_hypothesis:
        text = f"Of {found.draws} aimed draws, {found.trials} went to a solver"
        text += f" and {found.met or 'none'} of those met the hypothesis"
    else:
        text = f"Of {found.draws} aimed draws, {found.met or 'none'} met the hypothesis"
        text += f" and {found.trials} of those went to a solver" if found.trials else ""
    counts = (
        ("held in", found.passed),
        ("failed in", found.failed),
        ("could not be decided in", found.unclear),
    )
    if outcomes := [f"{words} {count}" for words, count in counts if count]:
        text += f"; the conclusion {listing(outcomes)}"
    return text + (f"; the solver gave up on {found.errors}." if found.errors else ".")


def counterexample(instance: Instance, model: Model) -> str:
    """Where the theorem fails, and how."""
    equilibrium = instance.equilibrium
    failure = next(margin for margin in instance.conclusion if margin.holds is False)
    spectral = equilibrium is not None and failure.value in (
        equilibrium.growth_rate,
        -equilibrium.growth_rate,
    )
    text = f"Counterexample: {_setting(instance.model, model, start=instance.uses_start)}."
    text += " There" if equilibrium is None else f" At the equilibrium {number(equilibrium.state)}"
    if instance.hypothesis:
        values = [number(margin.value, 4) for margin in instance.hypothesis if margin.value is not None]
        text += " the hypothesis holds" + (f" (by {listing(values)})" if values else "") + ", yet"
    if spectral and equilibrium is not None:
        text += f" {failure.label} fails: the leading eigenvalue is {number(equilibrium.eigenvalues[0])}."
    else:
        text += f" {_margins([failure])}."
    return text + (" The signs are certified in exact or ball arithmetic." if instance.exact else "")


def lapsed(stored: Sequence[Instance] | None) -> str:
    """That a stored witness does not refute the theorem, if so."""
    if stored is None or any(instance.refutes for instance in stored):
        return ""
    if not stored:
        return "The stored witness is no counterexample, as it has no such equilibrium."
    shown = max(stored, key=lambda instance: instance.applies)
    side, margins = ("conclusion", shown.conclusion) if shown.applies else ("hypothesis", shown.hypothesis)
    return f"The stored witness is no counterexample, as there the {side} {_VERBS[truth(margins)]}."


def example(applied: Sequence[Instance] | None, model: Model) -> str:
    """Whether the theorem applies to a stored parameter set."""
    if applied is None:
        return ""
    shown = next((instance for instance in applied if instance.applies), None)
    if shown is None:
        return "The stored example does not meet the hypothesis."
    outcome = _outcome(shown)
    return f"The theorem applies at {_setting(shown.model, model)}, where the conclusion {outcome}."
