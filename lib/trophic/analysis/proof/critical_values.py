"""Where a formula vanishes along the interior equilibria, as one parameter moves."""

from dataclasses import dataclass, field

import numpy as np
import sympy
from numpy.typing import NDArray

from trophic.analysis.faces import face_equations
from trophic.analysis.proof.notation import Formula, Names, Where, bar, read, vocabulary
from trophic.errors import SolverError
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.numerics.algebra import NotRational, TooHard, solve_exactly
from trophic.numerics.algebra.roots import Root


@dataclass(frozen=True, eq=False)
class Threshold:
    """A parameter value at which a formula vanishes. `sign` gives the exact sign of another formula there.

    Attributes
    ----------
    model : Model
        The model with that value.
    parameter : str
        The parameter that moves.
    value : float
        Its value.
    state, eigenvalues : ndarray
        The interior equilibrium there, and its eigenvalues by falling real part.
    """

    model: Model = field(repr=False)
    parameter: str
    value: float
    state: Array
    _root: Root = field(repr=False)
    _names: Names = field(repr=False)

    @property
    def eigenvalues(self) -> NDArray[np.complexfloating]:
        """Of the Jacobian there, by falling real part."""
        return np.sort_complex(np.linalg.eigvals(self.model.jacobian(self.state)))[::-1]

    def sign(self, formula: Formula) -> int:
        """Find the exact sign of a formula at this threshold.

        Parameters
        ----------
        formula : str or sympy.Expr
            A rational formula. It may use the abbreviations that `thresholds` was given.

        Returns
        -------
        int
            One of −1, 0 and 1.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
        ... parameters = { K = 2, d = 0.5 }''')
        >>> (threshold,) = tr.proof.thresholds(model, "1 + 2*x - K", "K")
        >>> threshold.sign("y - 4/3")
        0
        """
        return self._root.sign(_in_unknowns(self.model, formula, self._names, self.parameter))


def thresholds(model: Model, formula: Formula, name: str, *, where: Where = None) -> tuple[Threshold, ...]:
    """Find each positive value of a parameter at which a formula vanishes at an interior equilibrium.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    formula : str or sympy.Expr
        A rational formula. Its variables stand for the equilibrium, which moves with the parameter.
    name : str
        The parameter.
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.

    Returns
    -------
    tuple of Threshold
        By rising `value`. The list is complete, by exact elimination.

    Raises
    ------
    SolverError
        If elimination fails, or the zeros are not isolated.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }''')
    >>> [each.value for each in tr.proof.thresholds(model, "1 + 2*x - K", "K")]
    [3.0]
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


def _in_unknowns(model: Model, formula: Formula, names: Names, parameter: str) -> sympy.Expr:
    unbarred = read(formula, names).xreplace({bar(x): x for x in model.system.variables})
    return model.substitute(unbarred, keep=[parameter])
