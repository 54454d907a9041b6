"""Global stability at each of several values of one parameter."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from trophic.analysis.equilibria import equilibria
from trophic.analysis.persistence.attraction import GlobalStability, global_stability
from trophic.errors import InputError
from trophic.model.model import Model
from trophic.model.spelling import Number
from trophic.model.wording import number, tex

OUTCOMES = {
    "global": "coexistence is proved globally stable",
    "local": "coexistence is stable; no more is proved",
    "rival": "coexistence is stable, but not globally",
    "unstable": "coexistence is not stable",
    "boundary": "a boundary equilibrium is proved globally stable",
    "absent": "there is no coexistence",
}


@dataclass(frozen=True)
class StabilityScan:
    """One model, result and outcome (a key of `OUTCOMES`) for each of the rising `values`."""

    parameter: str
    values: tuple[float, ...]
    outcomes: tuple[str, ...]
    models: tuple[Model, ...] = field(repr=False)
    results: tuple[GlobalStability, ...] = field(repr=False)

    def where(self, outcome: str) -> tuple[float, ...]:
        """The values with this outcome."""
        if outcome not in OUTCOMES:
            raise InputError(f"an outcome is one of {', '.join(OUTCOMES)}; got {outcome!r}")
        return tuple(value for value, each in zip(self.values, self.outcomes, strict=True) if each == outcome)

    def _repr_markdown_(self) -> str:
        return "\n".join(
            f"- At ${tex(self.parameter)}$ = {', '.join(map(number, values))}: {words}."
            for outcome, words in OUTCOMES.items()
            if (values := self.where(outcome))
        )


def stability_scan(model: Model, parameter: str, values: Iterable[Number]) -> StabilityScan:
    """Ask `global_stability` at each value of a parameter. Nothing is claimed between the values.

    Parameters
    ----------
    model : Model
    parameter : str
    values : iterable of numbers
        Each costs up to a few seconds. Short decimals are cheaper than long ones.

    Returns
    -------
    StabilityScan
        `plot.stability_scan` draws it.
    """
    name = model.parameter(parameter).name
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"a list of values of {name} is needed; got {values!r}")
    models = sorted(
        {model.with_values({name: value}) for value in values}, key=lambda m: m.exact_values[name]
    )
    if not models:
        raise InputError(f"at least one value of {name} is needed")
    results = tuple(map(global_stability, models))
    outcomes = tuple(map(_outcome, models, results))
    return StabilityScan(
        name, tuple(each.parameters[name] for each in models), outcomes, tuple(models), results
    )


def _outcome(model: Model, result: GlobalStability) -> str:
    found = equilibria(model)
    inside = found.interiors if model.populations else found.points
    if result.equilibrium:
        return "global" if result.equilibrium in inside else "boundary"
    if any(point.stable for point in inside):
        return "rival" if result.finding.verdict == "refuted" else "local"
    return "unstable" if inside else "absent"
