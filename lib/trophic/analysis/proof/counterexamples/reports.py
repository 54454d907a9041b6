"""The sentences of a theorem's finding."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import sympy

from trophic.analysis.findings import SEARCH_HEADING
from trophic.analysis.proof.conditions import Condition, Inequality, Margin, Sides, truth
from trophic.analysis.proof.counterexamples.cases import Instance, Statement, measure
from trophic.analysis.proof.counterexamples.search import Search
from trophic.analysis.proof.notation import assignments
from trophic.model.markdown import table
from trophic.model.model import Model
from trophic.model.wording import listing, number
from trophic.numerics.algebra.balls import Value

_VERBS = {True: "holds", False: "fails", None: "cannot be decided"}
_RESULTS = {True: "holds", False: "**fails**", None: "cannot tell"}
# A longer list of values moves from the first sentence into the evidence.
SHORT_SETTING = 60


def conditions_table(hypothesis: Iterable[Margin], conclusion: Iterable[Margin] = ()) -> str:
    """Each condition with its two sides."""
    rows = [
        [role, *_cells(margin), _RESULTS[margin.holds]]
        for role, margins in (("Hypothesis", hypothesis), ("Conclusion", conclusion))
        for margin in margins
    ]
    return table(rows, ["Part", "Condition", "Left side", "Needs", "Right side", "Result"])


def _cells(margin: Margin) -> list[str]:
    sides = margin.sides
    if sides is None and margin.value is not None:
        sides = Sides("its margin", margin.value, ">", 0)
    label = margin.label
    if sides is not None and sides.formula not in label:
        label += f": {sides.formula}"
    if sides is None or margin.holds is None:
        return [label, "", "", ""]
    # Sides that differ must not print alike.
    enough = (d for d in (4, 6, 8, 10) if number(sides.left, d) != number(sides.right, d))
    digits = next(enough, 10) if margin.value else 4
    return [label, number(sides.left, digits), f"${sides.relation}$", number(sides.right, digits)]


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
    sentence = f"{place} the hypothesis {_VERBS[truth(shown.hypothesis)]}"
    sentence += f", and {outcome}." if shown.applies else "."
    return f"{sentence}\n\n{conditions_table(shown.hypothesis, shown.conclusion)}"


def searched(found: Search) -> str:
    """What became of the draws. Each is counted once."""
    if not found.draws:
        return ""
    tested = found.passed + found.failed + found.unclear + found.errors
    if found.costly_hypothesis:
        missed = found.trials - tested
        skipped = found.draws - found.trials, "were not put to the slow test of the hypothesis"
    else:
        missed = found.draws - found.met
        skipped = found.met - tested, "met it but were not put to the slow test of the conclusion"
    counts = [
        (missed, "did not meet the hypothesis"),
        (skipped[0], skipped[1] if missed else skipped[1].replace("met it", "met the hypothesis")),
        (found.passed, "bore the conclusion out"),
        (found.failed, "seemed to break the conclusion"),
        (found.unclear, "left the conclusion open"),
        (found.errors, "defeated the solver"),
    ]
    outcomes = listing(f"{count} {words}" for count, words in counts if count)
    return f"{SEARCH_HEADING} Of {found.draws} random sets of values, {outcomes}."


def counterexample(instance: Instance, model: Model) -> str:
    """That the theorem fails; then where, each condition with its two sides, and what fails."""
    equilibrium = instance.equilibrium
    failure = next(margin for margin in instance.conclusion if margin.holds is False)
    setting = _setting(instance.model, model, start=instance.uses_start)
    place = f"Counterexample: {setting}."
    if 0 < _changed(instance.model, model) < len(model.parameters):
        place += " The other parameters keep the values in use."
    if equilibrium is not None:
        place += f" The equilibrium is {number(equilibrium.state)}."
    what = f"What fails is {failure.label}"
    if equilibrium is not None and failure.value in (equilibrium.growth_rate, -equilibrium.growth_rate):
        what += f": the leading eigenvalue is {number(equilibrium.eigenvalues[0])}"
    what += ". Rounding cannot have changed any of these signs." if instance.exact else "."
    lead = _refutation(setting, failure.label, bool(instance.hypothesis))
    return "\n\n".join([lead, place, conditions_table(instance.hypothesis, instance.conclusion), what])


def refuting_point(
    values: Mapping[str, float],
    hypothesis: Sequence[Condition],
    failure: Condition,
    point: Callable[[sympy.Expr], Value],
) -> str:
    """As `counterexample`, for a point from the prover. `point` evaluates expressions there."""

    def margin(condition: Condition, holds: bool) -> Margin:
        sides = measure(condition, point) if isinstance(condition, Inequality) else None
        return Margin(condition.label, holds, sides.left - sides.right if sides else None, sides=sides)

    setting = assignments(values, 12) if values else "the parameter values in use"
    return "\n\n".join(
        [
            _refutation(setting, failure.label, bool(hypothesis)),
            f"Counterexample: {setting}.",
            conditions_table([margin(each, True) for each in hypothesis], [margin(failure, False)]),
            f"What fails is {failure.label}. This was checked in exact arithmetic.",
        ]
    )


def _refutation(setting: str, failure: str, has_hypothesis: bool) -> str:
    """The one sentence of a counterexample."""
    place = f"At {setting}" if len(setting) <= SHORT_SETTING else "At the values given below"
    return f"{place}{' the hypothesis holds, yet' if has_hypothesis else ','} {failure} fails."


def _changed(other: Model, model: Model) -> int:
    return sum(value != model.exact_values[name] for name, value in other.exact_values.items())


def lapsed(stored: Sequence[Instance] | None) -> str:
    """That a stored witness does not refute the theorem, if so."""
    if stored is None or any(instance.refutes for instance in stored):
        return ""
    if not stored:
        return "The values stored to refute it are no counterexample, as they give no such equilibrium."
    shown = max(stored, key=lambda instance: instance.applies)
    side, margins = ("conclusion", shown.conclusion) if shown.applies else ("hypothesis", shown.hypothesis)
    return (
        f"The values stored to refute it are no counterexample, as there the {side} {_VERBS[truth(margins)]}."
    )


def example(applied: Sequence[Instance] | None, model: Model) -> str:
    """Whether the theorem applies to a stored parameter set."""
    if applied is None:
        return ""
    shown = next((instance for instance in applied if instance.applies), None)
    if shown is None:
        return "The stored example does not meet the hypothesis."
    outcome = _outcome(shown)
    return f"The theorem applies at {_setting(shown.model, model)}, where the conclusion {outcome}."
