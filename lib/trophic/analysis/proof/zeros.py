"""Where a formula vanishes along the interior equilibria, as one parameter moves."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trophic.analysis.faces import face_equations
from trophic.analysis.proof.notation import Formula, Names, Where, bar, read, vocabulary
from trophic.errors import SolverError
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.numerics.algebra import NotRational, TooHard, solve_exactly
from trophic.numerics.algebra.roots import Root


@dataclass(frozen=True, eq=False)
class Threshold:
    """A `value` of the `parameter`, with the interior equilibrium `state` there. `model` has that value."""

    model: Model = field(repr=False)
    parameter: str
    value: float
    state: Array
    _root: Root = field(repr=False)
    _names: Names = field(repr=False)

    @property
    def eigenvalues(self) -> Any:
        """Of the Jacobian there, by falling real part."""
        return np.sort_complex(np.linalg.eigvals(self.model.jacobian(self.state)))[::-1]

    def sign(self, formula: Formula) -> int:
        """The exact sign, −1, 0 or 1, of a rational formula there. It may use the same abbreviations."""
        return self._root.sign(_in_unknowns(self.model, formula, self._names, self.parameter))


def thresholds(model: Model, formula: Formula, name: str, *, where: Where = None) -> tuple[Threshold, ...]:
    """`thresholds(model, "h1*h2 - h3", "k", where=h)`: each positive `k` at which the formula vanishes.

    The variables stand for an interior equilibrium, which moves with the parameter. The list is complete, by
    exact elimination, and rises in value. Raises `SolverError` where elimination cannot show that.
    """
    parameter, names = model.parameter(name), vocabulary(model, where)
    unknowns = [*model.system.variables, parameter]
    resting = face_equations(model, model.variables, keep=[parameter.name]) or []
    try:
        found = solve_exactly(
            [*resting, _in_unknowns(model, formula, names, parameter.name)],
            unknowns,
            positive=unknowns if model.populations else [parameter],
        )
    except (NotRational, TooHard) as obstacle:
        raise SolverError(f"the zeros of the formula cannot be found exactly: {obstacle}") from None
    if found.families or not found.complete:
        raise SolverError(f"the zeros of the formula are not isolated as {parameter.name} moves")

    def threshold(root: Root) -> Threshold:
        *state, value = root.values
        return Threshold(
            model.with_values({name: value}), parameter.name, value, np.array(state), root, names
        )

    return tuple(sorted(map(threshold, found.roots), key=lambda each: each.value))


def _in_unknowns(model: Model, formula: Formula, names: Names, parameter: str) -> Any:
    unbarred = read(formula, names).xreplace({bar(x): x for x in model.system.variables})
    return model.substitute(unbarred, keep=[parameter])
