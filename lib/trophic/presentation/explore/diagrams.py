"""The bifurcation diagram that is true of a reader's settings."""

import math

from trophic.analysis.bifurcation import Diagram, bifurcations
from trophic.errors import InputError, TrophicError
from trophic.model.model import Model
from trophic.presentation.explore.settings import Scale, Settings

CACHED_DIAGRAMS = 32


class Diagrams:
    """Diagrams in one parameter, each remembered under the values that it is true for."""

    def __init__(self, settings: Settings, given: Diagram | str) -> None:
        self._first = model = settings.model
        if not isinstance(given, Diagram | str):
            raise InputError("`diagram` takes a parameter's name, or the result of tr.bifurcations")
        if isinstance(given, Diagram) and given.model.system != model.system:
            raise InputError("the diagram must have the explorer's equations")
        self.parameter = model.parameter(given if isinstance(given, str) else given.parameter).name
        self._scale = Scale.around(settings, self.parameter)
        self._known: dict[Model, Diagram | TrophicError] = {}
        self._interior = False
        if isinstance(given, Diagram):
            self._interior = bool(given.branches) and all(
                b.present == model.variables for b in given.branches
            )
            if all(map(math.isfinite, given.range)):
                self._known[self._key(given.model)] = given

    def _key(self, model: Model) -> Model:
        """`model` without what the diagram does not depend on: its own parameter, prices and the start."""
        shaping = (p.name for p in model.system.active_parameters if p.name != self.parameter)
        return self._first.with_values({name: model.exact_values[name] for name in shaping})

    def ready(self, model: Model) -> Diagram | TrophicError | None:
        """The diagram for `model`, or why there is none; None if that has yet to be worked out."""
        known = self._known.get(self._key(model))
        if (
            isinstance(known, Diagram)
            and not known.range[0] <= model.parameters[self.parameter] <= known.range[1]
        ):
            return None
        return known

    def compute(self, model: Model) -> Diagram | TrophicError:
        """The same, worked out now if need be."""
        if (found := self.ready(model)) is None:
            key, scale = self._key(model), self._scale.holding(model.exact_values[self.parameter])
            try:
                found = bifurcations(key, self.parameter, (scale.low, scale.high))
                found = found.interior if self._interior and found.interior.branches else found
            except TrophicError as error:
                found = error
            self._known = dict(list(self._known.items())[-CACHED_DIAGRAMS:]) | {key: found}
        return found
