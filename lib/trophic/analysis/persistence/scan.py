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
    """Global stability at each of several values of one parameter.

    Attributes
    ----------
    parameter : str
        The parameter that varies.
    values : tuple of float
        Its values, rising.
    outcomes : tuple of str
        At each, coexistence is proved stable from every start ("global"), is stable with no more proved
        ("local"), is stable but not globally ("rival"), is "unstable" or is "absent"; or a "boundary"
        equilibrium is proved to attract.
    models : tuple of Model
        The model at each value.
    results : tuple of GlobalStability
        The result at each value.
    """

    parameter: str
    values: tuple[float, ...]
    outcomes: tuple[str, ...]
    models: tuple[Model, ...] = field(repr=False)
    results: tuple[GlobalStability, ...] = field(repr=False)

    def where(self, outcome: str) -> tuple[float, ...]:
        """List the values that have one outcome.

        Parameters
        ----------
        outcome : {"global", "local", "rival", "unstable", "boundary", "absent"}
            As in `outcomes`.

        Returns
        -------
        tuple of float
            Those values, rising.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
        ... parameters = { r = 2, d = 1 }''')
        >>> tr.proof.stability_scan(model, "r", [2, 3]).where("global")
        (2.0, 3.0)
        """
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
        The equations and their parameter values.
    parameter : str
        The parameter that varies.
    values : iterable of numbers
        Each costs up to a few seconds. Short decimals are cheaper than long ones.

    Returns
    -------
    StabilityScan
        With an outcome for each value. `plot.stability_scan` draws it.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }''')
    >>> tr.proof.stability_scan(model, "K", [2, 4]).outcomes
    ('global', 'unstable')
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
