"""Which theorems apply at a reader's settings."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from trophic.analysis.proof.conditions import (
    Answer,
    ConditionsLike,
    Inequality,
    Predicate,
    read_conditions,
    truth,
)
from trophic.analysis.proof.counterexamples.cases import Statement, instances
from trophic.analysis.proof.notation import Where, bar, vocabulary
from trophic.analysis.proof.theorems import Theorem
from trophic.errors import InputError, NoSubject, SolverError
from trophic.model.model import Model
from trophic.model.wording import listing

HypothesisLike: TypeAlias = Theorem | ConditionsLike | Callable[[Model], Answer | Mapping[str, Answer]]
Test = Callable[[Model], bool | None]

_HEADINGS = {True: "Hypotheses that hold here", False: "Not met", None: "Cannot tell"}


class Hypotheses:
    """Named hypotheses, read once and tested at each model."""

    def __init__(self, model: Model, given: Mapping[str, HypothesisLike], where: Where, t_end: float) -> None:
        self._tests = {str(name): _test(model, name, each, where, t_end) for name, each in given.items()}

    def __len__(self) -> int:
        return len(self._tests)

    def at(self, model: Model) -> dict[str, bool | None]:
        """Whether each holds. One about an equilibrium that does not exist is not met."""
        return {name: _answer(test, model) for name, test in self._tests.items()}

    def sentence(self, model: Model) -> str:
        """The names, sorted by whether they hold. Empty if there are none."""
        answers = self.at(model)
        groups = {key: [name for name in answers if answers[name] is key] for key in _HEADINGS}
        return " ".join(
            f"{_HEADINGS[key]}: {listing(names)}."
            for key, names in groups.items()
            if names or (key and answers)
        )


def _answer(test: Test, model: Model) -> bool | None:
    try:
        with np.errstate(all="ignore"):
            return test(model)
    except NoSubject:
        return False
    except (SolverError, ArithmeticError):
        return None


def _test(model: Model, name: str, given: Any, where: Where, t_end: float) -> Test:
    if callable(given) and list(inspect.signature(given).parameters)[:1] == ["model"]:
        return lambda there: truth(Predicate(name, given).margins(there))
    if not isinstance(given, Theorem):
        statement = _statement(model, given, where, t_end)
    elif given.statement is None or given.statement.model.system != model.system:
        raise InputError(f"the theorem {name!r} cannot be carried to this model; give its hypothesis instead")
    else:
        statement = given.statement
    bare = replace(statement, conclusion=())

    def holds(there: Model) -> bool | None:
        answers = {truth(instance.hypothesis) for instance in instances(bare, there)}
        return True if True in answers else None if None in answers else False

    return holds


def _statement(model: Model, given: ConditionsLike, where: Where, t_end: float) -> Statement:
    """Conditions at the interior equilibrium, unless they plainly concern the parameters alone."""
    names, variables = vocabulary(model, where), model.system.variables
    conditions = read_conditions(given, names)
    stateless = all(
        isinstance(each, Inequality) and not each.margin.has(*variables, *map(bar, variables))
        for each in conditions
    )
    return Statement(model, names, conditions, (), (), None if stateless else variables, False, t_end)
