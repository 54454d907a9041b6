"""One set of parameters with its equilibrium, and how a theorem's conditions fare there."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy
from numpy.typing import NDArray

from trophic.analysis.equilibria import Equilibrium
from trophic.analysis.proof.conditions import Condition, Inequality, Margin, Sides, Stability, truth
from trophic.analysis.proof.counterexamples.floats import Floats
from trophic.analysis.proof.equilibrium_families import Face
from trophic.analysis.proof.notation import Names, bar
from trophic.analysis.proof.stability import (
    coordinates,
    exact_sign,
    is_exact,
    on_face,
    parameter_point,
    routh_hurwitz,
)
from trophic.analysis.totals import lasting_totals
from trophic.errors import NoSubject, SolverError, unknown_name
from trophic.model.model import Model
from trophic.model.simulation import Run, simulate
from trophic.model.spelling import read_number
from trophic.model.system import Array
from trophic.numerics.algebra.balls import Point, Value, is_defined, sign_of, to_float
from trophic.numerics.algebra.rational import to_flint


@dataclass(frozen=True)
class Statement:
    """A theorem about a model. `present` is the face of its equilibrium, or None if it concerns none.

    If `anywhere`, the variables stand for any state (a case's start), and only the bars for the equilibrium.
    """

    model: Model
    names: Names
    hypothesis: tuple[Condition, ...]
    conclusion: tuple[Condition, ...]
    aim: tuple[Condition, ...]
    present: Face | None
    anywhere: bool
    t_end: float

    @cached_property
    def totals(self) -> int:
        """How many totals every draw conserves. Stability is within their level set."""
        return lasting_totals(self.model)

    def place(
        self, state: Sequence[Value] | None, start: Sequence[Value] | None
    ) -> dict[sympy.Symbol, Value]:
        """The values of the variables and their bars."""
        variables, plain = self.model.system.variables, start if self.anywhere else state
        values = {} if state is None else dict(zip(map(bar, variables), state, strict=True))
        return values | ({} if plain is None else dict(zip(variables, plain, strict=True)))


def level_eigenvalues(matrices: Array, totals: int) -> NDArray[np.complexfloating]:
    """The eigenvalues of a Jacobian, or of a stack, without the zero that each conserved total gives."""
    values = np.linalg.eigvals(matrices).astype(complex)
    return np.take_along_axis(values, abs(values).argsort()[..., totals:], axis=-1)


class Case:
    """What a hypothesis or conclusion that is a function receives.

    Parameters, the equilibrium's coordinates and the abbreviations of `where` are attributes (`case.k`) and
    items (`case["lambda"]`). A function that uses `model`, `run` or `tail` needs a solver, and is tried on
    only some of the draws.

    Attributes
    ----------
    state, jacobian, eigenvalues : ndarray
        The equilibrium, the Jacobian there, and its eigenvalues by falling real part.
    growth_rate : float
        The largest real part.
    model : Model
        The model with this case's parameters and start.
    run : Run
        The orbit from that start to the theorem's `t_end`.
    tail : ndarray
        The states in its second half, as `[time, variable]`.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> tr.proof.theorem(model, "r > d", lambda case: case.growth_rate < 0, draws=200).finding.verdict
    'holds'
    """

    def __init__(
        self,
        statement: Statement,
        lookup: Callable[[sympy.Expr], float],
        build: Callable[[], Model],
        equilibrium: Equilibrium | None = None,
    ) -> None:
        self._statement, self._lookup, self._build = statement, lookup, build
        self.equilibrium = equilibrium

    def __getitem__(self, name: str) -> float:
        if name not in self._statement.names:
            raise unknown_name("name", name, self._statement.names)
        return self._lookup(self._statement.names[name])

    def __getattr__(self, name: str) -> float:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    @cached_property
    def model(self) -> Model:
        """The model with this case's parameters and start."""
        return self._build()

    @cached_property
    def state(self) -> Array:
        """The equilibrium."""
        return np.array([self._lookup(bar(x)) for x in self._statement.model.system.variables])

    @cached_property
    def jacobian(self) -> Array:
        """The Jacobian at the equilibrium."""
        system = self._statement.model.system
        return system.jacobian_at(self.state, [self._lookup(p) for p in system.parameters])

    @cached_property
    def eigenvalues(self) -> NDArray[np.complexfloating]:
        """Its eigenvalues, by falling real part."""
        if not np.isfinite(self.jacobian).all():
            raise SolverError("The rates have no slope at this equilibrium.")
        totals = self._statement.totals if self.equilibrium is None else len(self.equilibrium.totals)
        return np.sort_complex(level_eigenvalues(self.jacobian, min(totals, len(self.state) - 1)))[::-1]

    @property
    def growth_rate(self) -> float:
        """The largest real part of an eigenvalue."""
        return float(self.eigenvalues[0].real)

    @cached_property
    def run(self) -> Run:
        """The orbit from this case's start to the theorem's `t_end`."""
        return simulate(self.model, self._statement.t_end)

    @property
    def tail(self) -> Array:
        """The states in the second half of `run`, as `[time, variable]`."""
        return self.run.states[len(self.run.t) // 2 :]


@dataclass(frozen=True)
class Instance:
    """A theorem at one model and equilibrium.

    Attributes
    ----------
    model : Model
        With these parameter values.
    equilibrium : Equilibrium or None
        None if the theorem concerns none.
    hypothesis, conclusion : tuple of Margin
        How each condition fares. The conclusion is empty unless the hypothesis holds.
    applies, refutes : bool
        Whether the hypothesis holds, and whether the conclusion then fails.
    exact : bool
        Whether the hypothesis, and a failure of the conclusion, are certified.
    uses_start : bool
        Whether the outcome may depend on the model's start.
    """

    model: Model
    equilibrium: Equilibrium | None
    hypothesis: tuple[Margin, ...]
    conclusion: tuple[Margin, ...]
    uses_start: bool

    @property
    def applies(self) -> bool:
        """Whether the hypothesis holds."""
        return truth(self.hypothesis) is True

    @property
    def refutes(self) -> bool:
        """Whether the hypothesis holds and the conclusion fails."""
        return self.applies and truth(self.conclusion) is False

    @property
    def exact(self) -> bool:
        """Whether the hypothesis, and a failure of the conclusion, are certified."""
        failures = [margin.exact for margin in self.conclusion if margin.holds is False]
        return all(margin.exact for margin in self.hypothesis) and any(failures)


def instances(statement: Statement, model: Model) -> tuple[Instance, ...]:
    """The theorem at each equilibrium on its face, in exact or ball arithmetic where possible."""
    if statement.present is None:
        return (_instance(statement, model, None),)
    return tuple(_instance(statement, model, point) for point in on_face(model, statement.present))


def measure(condition: Inequality, point: Callable[[sympy.Expr], Value]) -> Sides | None:
    """The condition with the values of its two sides at a point, if it has both."""
    if (written := condition.written) is None:
        return None
    left, right = point(written.left), point(written.right)
    if not (is_defined(left) and is_defined(right)):
        return None
    return replace(written, left=to_float(left), right=to_float(right))


def _instance(statement: Statement, model: Model, equilibrium: Equilibrium | None) -> Instance:
    start = None if model.initial is None else [to_flint(read_number(value)) for value in model.initial]
    state = None if equilibrium is None else list(coordinates(equilibrium).values())
    point = Point(parameter_point(model) | statement.place(state, start))
    floats = Floats({symbol: np.float64(to_float(value)) for symbol, value in point.values.items()})
    case = Case(statement, lambda expression: float(floats(expression)), lambda: model, equilibrium)
    exact = equilibrium is None or is_exact(equilibrium)

    def inequality(condition: Inequality) -> Margin:
        if not is_defined(value := point(condition.margin)):
            # A hypothesis that names what does not exist, such as a real root, is not met.
            return Margin(condition.label, False if condition in statement.hypothesis else None)
        sign = sign_of(value)
        if sign is None and equilibrium is not None and not statement.anywhere:
            sign = exact_sign(
                equilibrium, condition.margin.xreplace({bar(x): x for x in model.system.variables})
            )
        if not exact and abs(to_float(value)) <= 1e-9 * floats.size(condition.margin):
            sign = None
        holds = None if sign is None else sign > 0 or (sign == 0 and not condition.strict)
        return Margin(condition.label, holds, to_float(value), exact, measure(condition, point))

    def margins(condition: Condition) -> list[Margin]:
        try:
            if isinstance(condition, Inequality):
                return [inequality(condition)]
            if not isinstance(condition, Stability):
                return condition.margins(case)
            assert equilibrium is not None
            stable = routh_hurwitz(equilibrium).stable
            value = equilibrium.growth_rate * (-1 if condition.stable else 1)
            holds = None if stable is None else stable == condition.stable
            relation = "<" if condition.stable else ">"
            sides = Sides("largest real part of an eigenvalue", equilibrium.growth_rate, relation, 0)
            return [Margin(condition.label, holds, value, exact, sides)]
        except (SolverError, NoSubject):
            return [Margin(condition.label, None)]

    with np.errstate(all="ignore"):
        hypothesis = tuple(margin for condition in statement.hypothesis for margin in margins(condition))
        conclusion: list[Margin] = []
        for condition in statement.conclusion if truth(hypothesis) else ():
            if truth(conclusion) is not False:
                conclusion += margins(condition)
    on_level = equilibrium is not None and bool(equilibrium.totals)
    uses_start = statement.anywhere or "model" in vars(case) or on_level
    return Instance(model, equilibrium, hypothesis, tuple(conclusion), uses_start)
