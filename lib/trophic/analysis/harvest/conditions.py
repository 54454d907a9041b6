"""Pontryagin's necessary conditions, as formulas."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import sympy

from trophic.analysis.harvest import terms
from trophic.errors import NoSubject
from trophic.model.model import Model, Table
from trophic.model.system import System, make_system
from trophic.model.wording import tex
from trophic.numerics import Array
from trophic.numerics.scaling import natural_units
from trophic.numerics.symbolic import derivative


@dataclass(frozen=True, repr=False)
class Conditions:
    """The Hamiltonian of a harvesting problem and what follows from it, in the model's symbols.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    present_value : bool
        Whether the formulas are in present value, and not in current value.
    costates : tuple of sympy.Symbol
        In the order of the state.
    time : sympy.Symbol
        It occurs only in present value.
    hamiltonian : sympy.Expr
        The profit plus each costate times the rate of its stock.
    adjoint : mapping
        The rate of change of each costate, by the name of its variable.
    switching : mapping
        For each effort, ∂H/∂E.
    curvature : sympy.Matrix
        The second derivatives of H by the efforts.
    linear : bool
        Whether they are all zero at the model's values.
    stationary_effort : mapping
        The solution of ∂H/∂E = 0, not clipped to the bounds. It raises `NoSubject` unless H is quadratic.
    steady_costates : mapping
        The costates while state and effort rest.
    names : dict
        The symbols that the model lacks, by name.
    """

    model: Model
    present_value: bool
    costates: tuple[sympy.Symbol, ...]
    time: sympy.Symbol

    def __repr__(self) -> str:
        return f"<{'Present' if self.present_value else 'Current'}-value conditions of {self.model.name!r}>"

    def _repr_markdown_(self) -> str:
        rates = zip(self.costates, self.adjoint.values(), strict=True)
        sides = {rf"\dot{{{sympy.latex(mu)}}}": rate for mu, rate in rates}
        sides |= {rf"\partial H/\partial {tex(name)}": each for name, each in self.switching.items()}
        rows = " \\\\[4pt]\n".join(f"{left} &= {sympy.latex(right)}" for left, right in sides.items())
        return f"$$\\begin{{aligned}}\n{rows}\n\\end{{aligned}}$$"

    @property
    def efforts(self) -> tuple[sympy.Symbol, ...]:
        """The symbols of the efforts."""
        return terms.effort_symbols(self.model)

    @cached_property
    def hamiltonian(self) -> sympy.Expr:
        """The profit (discounted, in present value) plus each costate times the rate of its stock."""
        profit = terms.harvest_table(self.model).profit
        if self.present_value:
            profit *= sympy.exp(-terms.discount_expression(self.model) * self.time)
        return profit + sum(mu * rate for mu, rate in zip(self.costates, self.model.system.rhs, strict=True))

    @cached_property
    def adjoint(self) -> Table[sympy.Expr]:
        """The rate of change of each costate, by the name of its variable."""
        interest = 0 if self.present_value else terms.discount_expression(self.model)
        pairs = zip(self.model.system.variables, self.costates, strict=True)
        return Table((x.name, interest * mu - self.hamiltonian.diff(x)) for x, mu in pairs)

    @cached_property
    def switching(self) -> Table[sympy.Expr]:
        """The derivative of the Hamiltonian by each effort. Where it is positive, more effort pays."""
        return Table((effort.name, self.hamiltonian.diff(effort)) for effort in self.efforts)

    @cached_property
    def curvature(self) -> sympy.ImmutableMatrix:
        """The second derivatives of the Hamiltonian by the efforts."""
        return sympy.ImmutableMatrix(list(self.switching.values())).jacobian(self.efforts)

    @property
    def linear(self) -> bool:
        """Whether the Hamiltonian is linear in the efforts, so that they are bang-bang or singular."""
        return all(entry == 0 for entry in self.model.substitute(self.curvature, keep=self.switching))

    @cached_property
    def stationary_effort(self) -> Table[sympy.Expr]:
        """The efforts, not clipped to their bounds, at which a quadratic Hamiltonian is stationary."""
        if self.curvature.has(*self.efforts) or self.curvature.det() == 0:
            raise NoSubject("the Hamiltonian is not quadratic in the efforts, so no formula gives them")
        idle = sympy.Matrix(list(self.switching.values())).xreplace(dict.fromkeys(self.efforts, sympy.S.Zero))
        return Table(zip(self.switching, self.curvature.LUsolve(-idle), strict=True))

    @cached_property
    def steady_costates(self) -> Table[sympy.Expr]:
        """The costates that solve the adjoint equations, in current value, while state and effort rest."""
        system, profit = self.model.system, terms.harvest_table(self.model).profit
        rate = terms.discount_expression(self.model)
        matrix = rate * sympy.eye(len(system.variables)) - system.jacobian.T
        # Cramer's rule on placeholders, because SymPy would expand the real entries.
        held = {sympy.Dummy(): entry for entry in matrix}
        plain = sympy.Matrix(*matrix.shape, [key if entry != 0 else 0 for key, entry in held.items()])
        prices = plain.adjugate() * sympy.Matrix([profit.diff(x) for x in system.variables]) / plain.det()
        factor = sympy.exp(-rate * self.time) if self.present_value else 1
        return Table(zip(self.model.variables, factor * prices.xreplace(held), strict=True))

    @property
    def names(self) -> dict[str, sympy.Expr]:
        """The symbols that the model lacks, by name: `model.formula(text, **conditions.names)`."""
        return {s.name: s for s in (*self.costates, *([self.time] if self.present_value else []))}

    def formula(self, text: str, /, **definitions: str | sympy.Expr) -> sympy.Expr:
        """Parse text as `Model.formula` does, with the costates (and time, in present value) known by name.

        Parameters
        ----------
        text : str
            A formula.
        **definitions : str or sympy.Expr
            Abbreviations. Each may use those before it.

        Returns
        -------
        sympy.Expr
            The formula.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "x*(1 - x) - E*x" }
        ... parameters = { E = 0.2, p = 4, c = 1 }
        ... initial = { x = 1 }
        ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
        >>> conditions = tr.harvest.pontryagin(model)
        >>> (conditions.switching["E"] - conditions.formula("(p - mu1)*x - c")).expand()
        0
        """
        return self.model.formula(text, **{**self.names, **definitions})


def pontryagin(model: Model, *, present_value: bool = False) -> Conditions:
    """Derive the Hamiltonian, the adjoint equations and the switching functions.

    Parameters
    ----------
    model : Model
        A model with a `[harvest]` table.
    present_value : bool, default False
        Use present-value costates `lambda1`, `lambda2`, ... and time `t`, in place of current-value ones
        `mu1`, `mu2`, ... A name that the model uses already gains a trailing underscore.

    Returns
    -------
    Conditions
        SymPy formulas, with the parameters as symbols.

    Notes
    -----
    The conventions are those of Clark, Mathematical Bioeconomics, for a maximum.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x) - E*x" }
    ... parameters = { E = 0.2, p = 4, c = 1 }
    ... initial = { x = 1 }
    ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
    >>> tr.harvest.pontryagin(model).switching["E"]
    -c - mu1*x + p*x
    """
    terms.harvest_table(model)

    def fresh(name: str) -> sympy.Symbol:
        return fresh(f"{name}_") if name in {*model.symbols, *model.definitions} else sympy.Symbol(name)

    stem = "lambda" if present_value else "mu"
    costates = tuple(fresh(f"{stem}{index + 1}") for index in range(len(model.variables)))
    return Conditions(model, present_value, costates, fresh("t"))


def canonical_system(model: Model) -> System:
    """The rates, adjoint equations and switching functions, in (state, costates, efforts).

    Its parameters are the model's other parameters and, last, the discount rate.
    """
    return _canonical(controlled_system(model), terms.profit(model), terms.effort_symbols(model))


def canonical_units(model: Model) -> Array:
    """The natural size of each stock, costate and effort. It follows any change of units."""
    low, high = terms.bounds(model)
    start = model.initial or (0.0,) * len(model.variables)
    hints = (*start, *np.zeros(len(start)), *(high - low))
    return _units(canonical_system(model), tuple(terms.other_values(model)), hints)


@lru_cache(maxsize=64)
def _units(canonical: System, values: tuple[float, ...], hints: tuple[float, ...]) -> Array:
    # Without the discount rate, so that one result serves a whole curve of rates.
    named = dict(zip(canonical.parameters, (*values, 0.0), strict=True))
    units = natural_units(canonical.rhs, canonical.variables, named, hints)
    units.flags.writeable = False
    return units


def controlled_system(model: Model) -> System:
    """The equations less the terms that a zero parameter, other than an effort, removes."""
    efforts = terms.effort_names(model)
    return model.system.with_zero(
        p for p in model.system.active_parameters if not model.exact_values[p.name] and p.name not in efforts
    )


@lru_cache(maxsize=64)
def _canonical(system: System, profit: sympy.Expr, efforts: tuple[sympy.Symbol, ...]) -> System:
    costates, rate = tuple(sympy.Dummy("mu") for _ in system.variables), sympy.Dummy("discount")
    hamiltonian = profit + sum(mu * f for mu, f in zip(costates, system.rhs, strict=True))
    adjoint = [
        rate * mu - derivative(hamiltonian, x) for x, mu in zip(system.variables, costates, strict=True)
    ]
    return make_system(
        (*system.variables, *costates, *efforts),
        (*(p for p in system.parameters if p not in efforts), rate),
        (*system.rhs, *adjoint, *(derivative(hamiltonian, effort) for effort in efforts)),
        populations=False,
    )
