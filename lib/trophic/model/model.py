"""A system together with values, a start and the words that describe it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np
import sympy
from numpy.typing import ArrayLike

from trophic.errors import InputError, unknown_name
from trophic.model.expressions import parse, tokenize
from trophic.model.spelling import Number, plain, read_name, read_value
from trophic.model.system import Array, System, make_system
from trophic.numerics.scaling import natural_units
from trophic.public import guarded_methods

Start = Mapping[str, Number] | Iterable[Number]
V = TypeVar("V")
Symbolic = TypeVar("Symbolic", bound=sympy.Basic | sympy.MatrixBase)


@runtime_checkable
class HasState(Protocol):
    """A result that lies at one state, as an equilibrium does."""

    @property
    def state(self) -> Array: ...


class Table(Mapping[str, V]):
    """A read-only mapping that pickles and hashes, which `MappingProxyType` does not."""

    def __init__(self, entries: Mapping[str, V] | Iterable[tuple[str, V]] = ()) -> None:
        self._entries = dict(entries)

    def __getitem__(self, name: str) -> V:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __hash__(self) -> int:
        return hash(frozenset(self._entries.items()))

    def __repr__(self) -> str:
        return repr(self._entries)


@dataclass(frozen=True)
class Harvest:
    """The `[harvest]` table of a model file.

    Attributes
    ----------
    profit : sympy.Expr
        The current value of profit in unit time, which is to be maximised.
    efforts : mapping
        The lower and upper bound of each parameter that acts as a control.
    discount, horizon : sympy.Expr or None
        The discount rate and the length of a plan. Like the bounds, they are expressions in the parameters.
    """

    profit: sympy.Expr
    efforts: Table[tuple[sympy.Expr, sympy.Expr]]
    discount: sympy.Expr | None = None
    horizon: sympy.Expr | None = None


@guarded_methods
@dataclass(frozen=True, repr=False)
class Model:
    """Equations with their parameter values, a start and the words that describe them.

    `tr.load` and `tr.loads` make a model. It is immutable and hashable, and the `with_` methods make changed
    copies.

    Attributes
    ----------
    name, citation : str
        As in the model file.
    variables : tuple of str
        The names of the state, in order.
    parameters, exact_values : mapping
        The parameter values by name, as floats and as fractions.
    initial : tuple of float or None
        The start.
    populations : bool
        Whether the states are populations, and so never negative.
    units : ndarray
        The natural size of each variable: that at which the terms of the equations balance.
    system : System
        The SymPy objects `rhs`, `jacobian`, `variables` and `parameters`.
    symbols : mapping
        The SymPy symbol of each variable and parameter.
    harvest : Harvest or None
        The `[harvest]` table.
    labels, meanings, ranges, sets : mapping
        The file's tables of the same names.
    written : mapping
        The equations and definitions as the file spells them.
    definitions : mapping
        Each definition, written out in the symbols.
    notices : tuple of str
        What was assumed or left out in reading the file.
    """

    name: str
    system: System
    exact_values: Table[Fraction]
    initial: tuple[float, ...] | None = None
    harvest: Harvest | None = None
    citation: str = ""
    labels: Table[str] = field(default_factory=Table)
    meanings: Table[str] = field(default_factory=Table)
    ranges: Table[tuple[float, float]] = field(default_factory=Table)
    sets: Table[Table[Fraction]] = field(default_factory=Table)
    written: Table[str] = field(
        default_factory=Table
    )  # the equations and definitions as the file spells them
    definitions: Table[sympy.Expr] = field(default_factory=Table)  # written out in the symbols
    notices: tuple[str, ...] = field(default=(), compare=False)  # how the file was read

    def __repr__(self) -> str:
        return f"<Model {self.name!r} in {', '.join(self.variables)}>"

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The names of the state, in order."""
        return tuple(symbol.name for symbol in self.system.variables)

    @cached_property
    def parameters(self) -> Table[float]:
        """The parameter values by name, as floats."""
        return Table((name, float(value)) for name, value in self.exact_values.items())

    @cached_property
    def parameter_values(self) -> Array:
        """The parameter values in the order of `system.parameters`."""
        values = np.array([self.parameters[symbol.name] for symbol in self.system.parameters])
        values.flags.writeable = False
        return values

    @cached_property
    def symbols(self) -> Table[sympy.Symbol]:
        """The SymPy symbol of every variable and parameter, by name. They carry no assumptions."""
        return Table((s.name, s) for s in (*self.system.variables, *self.system.parameters))

    @property
    def populations(self) -> bool:
        """Whether the states are populations, and so never negative."""
        return self.system.populations

    @property
    def reduced_system(self) -> System:
        """The system without the terms that a zero parameter removes."""
        return self.system.with_zero(
            p for p in self.system.active_parameters if not self.exact_values[p.name]
        )

    @cached_property
    def units(self) -> Array:
        """The natural size of each variable: that at which the terms of the equations balance."""
        values = dict(zip(self.system.parameters, self.parameter_values.tolist(), strict=True))
        units = natural_units(self.system.rhs, self.system.variables, values, self.initial or ())
        units.flags.writeable = False
        return units

    def index(self, variable: str) -> int:
        """Find where a variable stands in the state.

        Parameters
        ----------
        variable : str
            Its name.

        Returns
        -------
        int
            Its position, from 0.

        Examples
        --------
        >>> model = tr.loads('equations = { x = "x*(1 - x - 2*y)", y = "y*(1 - y - 2*x)" }')
        >>> model.index("y")
        1
        """
        if (name := plain(variable)) not in self.variables:
            raise unknown_name("variable", variable, self.variables)
        return self.variables.index(name)

    def parameter(self, name: str) -> sympy.Symbol:
        """Look up the symbol of a parameter.

        Parameters
        ----------
        name : str
            The parameter. A definition or an unknown name raises `InputError`.

        Returns
        -------
        sympy.Symbol
            The symbol that the equations use.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }''')
        >>> model.system.rhs[0].diff(model.parameter("K"))
        r*x**2/K**2
        """
        if (spelt := plain(name)) not in self.exact_values:
            raise not_settable(self, "parameter", name, self.exact_values)
        return self.symbols[spelt]

    def with_values(self, values: Mapping[str, Number] | None = None, /, **more: Number) -> "Model":
        """Make a copy with other parameter values.

        Parameters
        ----------
        values : mapping, optional
            Values by name. This form also takes a name such as `lambda`.
        **more : number or str
            Values by keyword. They are kept exactly: 0.1 is 1/10, and "1/3" is a third.

        Returns
        -------
        Model
            The copy.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }''')
        >>> model.with_values(r="1/4").parameters
        {'r': 0.25, 'K': 10.0}
        """
        changed = {self.parameter(n).name: read_value(n, v) for n, v in {**(values or {}), **more}.items()}
        return replace(self, exact_values=Table({**self.exact_values, **changed}))

    def with_set(self, name: str) -> "Model":
        """Make a copy with one of the model file's other sets of values.

        Parameters
        ----------
        name : str
            The NAME of a table `[sets.NAME]`.

        Returns
        -------
        Model
            The copy. Parameters that the set lacks keep their values.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }
        ... sets.rich = { K = 50 }''')
        >>> model.with_set("rich").parameters
        {'r': 1.0, 'K': 50.0}
        """
        if name not in self.sets:
            raise unknown_name("set", name, self.sets)
        return self.with_values(self.sets[name])

    def tied(self, ties: Mapping[str, Number] | None = None, /, **more: Number) -> "Model":
        """Make a copy in which some parameters follow formulas, so that several can vary as one.

        Parameters
        ----------
        ties : mapping, optional
            A formula for each parameter to tie, and a value for each new name. In its own formula a name
            stands for its present value.
        **more : number or str
            The same, by keyword.

        Returns
        -------
        Model
            The copy. New names are its parameters, and the tied ones are no longer. Tying an effort drops the
            harvest table.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }''')
        >>> model.tied(r="r*s", K="K*s", s=2).system.rhs
        (s*x*(1 - x/(10*s)),)
        """
        given = {read_name(name): value for name, value in {**(ties or {}), **more}.items()}
        if defined := [name for name in given if name in self.definitions]:
            raise InputError(f"{defined[0]} is a definition; only parameters can be tied")
        if clashes := [name for name in given if name in self.variables]:
            raise InputError(f"{clashes[0]} is a variable; only parameters can be tied")
        new = {name: sympy.Symbol(name) for name in given if name not in self.exact_values}
        tied = {self.symbols[name] for name in given if name not in new}
        formulas = {}
        for symbol in sorted(tied, key=str):
            formula = parse(str(given[symbol.name]), {**self.definitions, **self.symbols, **new})
            formulas[symbol] = formula.xreplace({symbol: sympy.Rational(self.exact_values[symbol.name])})
            if barred := formulas[symbol].free_symbols & {*tied, *self.system.variables}:
                raise InputError(
                    f"the formula for {symbol} may use only free parameters, not {min(map(str, barred))}"
                )
        used = {symbol.name for formula in formulas.values() for symbol in formula.free_symbols}
        if unused := [name for name in new if name not in used]:
            raise unknown_name("parameter", unused[0], self.exact_values)
        gone = {symbol.name for symbol in tied}

        def without(table: Table[V]) -> Table[V]:
            return Table((name, entry) for name, entry in table.items() if name not in gone)

        return replace(
            self,
            system=make_system(
                self.system.variables,
                (*(p for p in self.system.parameters if p not in tied), *new.values()),
                tuple(rate.xreplace(formulas) for rate in self.system.rhs),
                self.populations,
            ),
            exact_values=Table({**without(self.exact_values), **{n: read_value(n, given[n]) for n in new}}),
            harvest=_tied_harvest(self.harvest, formulas),
            written=Table((n, text) for n, text in self.written.items() if gone.isdisjoint(tokenize(text))),
            definitions=Table((name, part.xreplace(formulas)) for name, part in self.definitions.items()),
            labels=without(self.labels),
            meanings=without(self.meanings),
            ranges=without(self.ranges),
            sets=Table((name, values) for name, values in self.sets.items() if gone.isdisjoint(values)),
        )

    def with_start(self, start: Start) -> "Model":
        """Make a copy that starts elsewhere.

        Parameters
        ----------
        start : sequence, mapping or Equilibrium
            Every variable in order, or changes to the model's start by name.

        Returns
        -------
        Model
            The copy.

        Examples
        --------
        >>> model = tr.loads('equations = { x = "x*(1 - x - 2*y)", y = "y*(1 - y - 2*x)" }')
        >>> model.with_start([1, 2]).with_start({"y": 0}).initial
        (1.0, 0.0)
        """
        return replace(self, initial=tuple(self.state(start).tolist()))

    def state(self, start: Start | None = None) -> Array:
        """Check a state, and give it as an array.

        Parameters
        ----------
        start : sequence, mapping or Equilibrium, optional
            Every variable in order, or changes to the model's start by name.

        Returns
        -------
        ndarray
            A value for each variable.

        Raises
        ------
        InputError
            If a value is missing or a population is negative.

        Examples
        --------
        >>> model = tr.loads('equations = { x = "x*(1 - x - 2*y)", y = "y*(1 - y - 2*x)" }')
        >>> model.state({"y": 2, "x": "1/2"})
        array([0.5, 2. ])
        """
        if start is None:
            if self.initial is None:
                raise InputError("the model has no start; add an [initial] table or pass `start`")
            return np.array(self.initial)
        start = getattr(start, "state", start)  # an equilibrium serves as a start
        if isinstance(start, Mapping):
            known: dict[str, Number] = dict(zip(self.variables, self.initial or (), strict=False))
            known |= {self.variables[self.index(name)]: value for name, value in start.items()}
            if missing := [name for name in self.variables if name not in known]:
                raise InputError(f"the start lacks {', '.join(missing)}")
            values = [known[name] for name in self.variables]
        else:
            values = list(start) if isinstance(start, Iterable) and not isinstance(start, str) else [start]
        if len(values) != len(self.variables):
            raise InputError(
                f"a start needs a value for each of {', '.join(self.variables)}; got {len(values)}"
            )
        state = np.array([float(read_value(n, v)) for n, v in zip(self.variables, values, strict=True)])
        if self.populations and state.min() < 0:
            raise InputError(
                f"the population {self.variables[state.argmin()]} cannot be negative ({state.min():g}); "
                "if the states are not populations, put `populations = false` at the top of the model file"
            )
        return state

    def formula(self, text: str, /, **definitions: str | sympy.Expr) -> sympy.Expr:
        """Parse text in the model's names.

        Parameters
        ----------
        text : str
            A formula, written as in a model file. `proof.formula` also knows `min`, `max`, `abs` and bars.
        **definitions : str or sympy.Expr
            Abbreviations. Each may use those before it.

        Returns
        -------
        sympy.Expr
            The formula, with the parameters as symbols.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }''')
        >>> model.formula("r - 2*b*x", b="r/K")
        r - 2*r*x/K
        """
        names: dict[str, sympy.Expr] = {**self.definitions, **self.symbols}
        for name, definition in definitions.items():
            names[read_name(name)] = parse(definition, names) if isinstance(definition, str) else definition
        return parse(text, names)

    def substitute(self, expression: Symbolic, *, keep: Iterable[str] = ()) -> Symbolic:
        """Put the exact parameter values into an expression.

        Parameters
        ----------
        expression : sympy.Expr or sympy.Matrix
            In the model's symbols.
        keep : iterable of str, optional
            Parameters to leave as symbols.

        Returns
        -------
        sympy.Expr or sympy.Matrix
            Of the same kind as `expression`.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }''')
        >>> model.substitute(model.formula("r*K/4"), keep=["r"])
        5*r/2
        """
        kept = {self.parameter(name).name for name in keep}
        return expression.xreplace(
            {self.symbols[n]: sympy.Rational(v) for n, v in self.exact_values.items() if n not in kept}
        )

    def evaluate(
        self, expression: str | sympy.Basic | sympy.MatrixBase, state: ArrayLike | None = None
    ) -> Any:
        """Evaluate a formula in floating point, at the model's values.

        Parameters
        ----------
        expression : str, sympy.Expr or sympy.Matrix
            In the model's names. With a state, a tuple of expressions serves too.
        state : array_like, optional
            A state, or one in each row. It is needed if the formula has a variable.

        Returns
        -------
        float or ndarray
            A float for one formula at one state. With many states, their axis comes first.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }''')
        >>> model.evaluate("r*x/K", [5])
        0.5
        """
        if isinstance(expression, str):
            expression = self.formula(expression)
        elif isinstance(expression, sympy.MatrixBase):
            expression = expression.as_immutable()
        if state is None:
            if needed := sorted(x.name for x in expression.free_symbols & set(self.system.variables)):
                raise InputError(f"the expression depends on {', '.join(needed)}, so it needs a state")
            state = np.zeros(len(self.variables))
        value = self.system.numeric(expression)(state, self.parameter_values)
        return float(value) if value.ndim == 0 else value

    def rates(self, state: ArrayLike) -> Array:
        """Evaluate the right-hand side of the equations.

        Parameters
        ----------
        state : array_like
            A state, or one in each row.

        Returns
        -------
        ndarray
            The rate of each variable, in the shape of `state`.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }''')
        >>> model.rates([5])
        array([2.5])
        """
        return self.reduced_system.rates(state, self.parameter_values)

    def jacobian(self, state: ArrayLike) -> Array:
        """Evaluate the Jacobian. `proof.jacobian` gives it in symbols.

        Parameters
        ----------
        state : array_like
            A state, or one in each row.

        Returns
        -------
        ndarray
            Entry `[..., i, j]` is the derivative of rate i by variable j.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }''')
        >>> model.jacobian([10])
        array([[-1.]])
        """
        return self.reduced_system.jacobian_at(state, self.parameter_values)


def not_settable(model: Model, kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that cannot be given a value: a definition, or one that is not `known`."""
    if (spelt := plain(name)) not in model.definitions:
        return unknown_name(kind, name, known)
    formula = model.written.get(spelt, model.definitions[spelt])
    return InputError(f"{spelt} is no free parameter: it is defined as {formula}")


def _tied_harvest(harvest: Harvest | None, formulas: Mapping[sympy.Symbol, sympy.Expr]) -> Harvest | None:
    if harvest is None or any(symbol.name in harvest.efforts for symbol in formulas):
        return None

    def tie(expression: sympy.Expr | None) -> sympy.Expr | None:
        return None if expression is None else expression.xreplace(formulas)

    efforts = Table((name, (tie(low), tie(high))) for name, (low, high) in harvest.efforts.items())
    return Harvest(tie(harvest.profit), efforts, tie(harvest.discount), tie(harvest.horizon))
