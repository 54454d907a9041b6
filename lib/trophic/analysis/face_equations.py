"""The equilibrium equations and the Jacobian on one face, as numerical functions of any free parameters."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
import sympy

from trophic.analysis.faces import symbolic_face
from trophic.analysis.totals import on_level_set
from trophic.model.model import Model
from trophic.model.system import System
from trophic.numerics import Array, Complexes
from trophic.numerics.matrices import diagonal_blocks, submatrix
from trophic.numerics.scaling import without_rounding
from trophic.numerics.spectra import eigenvalues
from trophic.numerics.symbolic import jacobian

Indices = tuple[int, ...]


@lru_cache(maxsize=256)
def _table(system: System, free: tuple[sympy.Symbol, ...]) -> sympy.ImmutableMatrix:
    """Each row holds an equation, then its derivatives by the variables and the free parameters."""
    pairs = zip(system.rhs, system.per_capita, strict=True)
    equations = [g if system.populations and g is not None else rate for rate, g in pairs]
    return sympy.ImmutableMatrix(equations).row_join(jacobian(equations, (*system.variables, *free)))


class Family:
    """The equilibrium equations, divided by each population that factors out of its own.

    The division keeps them regular where a branch meets the boundary.
    """

    def __init__(self, model: Model, names: tuple[str, ...]) -> None:
        self.model, self.names = model, names
        self.free = tuple(model.parameter(name) for name in names)
        self.system = model.system.with_zero(
            p for p in model.system.active_parameters if p not in self.free and not model.exact_values[p.name]
        )
        self.size = len(model.variables)
        self.divided = np.array([model.populations and g is not None for g in self.system.per_capita])
        self.table = _table(self.system, self.free)
        self.table_at = self.system.numeric(self.table)
        self.slots = [self.system.parameters.index(symbol) for symbol in self.free]

    def parameter_values(self, free: Array) -> Array:
        """All parameter values, given the free ones on the last axis."""
        values = np.empty((*free.shape[:-1], len(self.system.parameters)))
        values[...] = self.model.parameter_values
        values[..., self.slots] = free
        return values


_family = lru_cache(maxsize=256)(Family)


class Face:
    """`model` with only some variables `present`. A place `u` is their values, then the `free` parameters'.

    Where totals are conserved, `family` is for the level set of the start, unless `level_set` is false.
    The variables that the totals determine are `fixed`: they are coordinates, but have no eigenvalues.
    """

    def __init__(
        self, model: Model, present: Sequence[str], free: Sequence[str] = (), *, level_set: bool = True
    ) -> None:
        self.model, self.names = model, tuple(present)
        self.present = tuple(map(model.variables.index, present))
        reduced, self.fixed = on_level_set(model, self.present, tuple(free)) if level_set else (model, ())
        self.family = family = _family(reduced, tuple(free))
        self.size = len(present)
        self.absent = tuple(i for i in range(family.size) if i not in self.present)
        self.dynamic = tuple(i for i in range(family.size) if i not in self.fixed)
        self.moving = tuple(i for i in self.present if i not in self.fixed)
        self._rows = np.array(self.present, dtype=int)
        self._columns = 1 + np.array([*self.present, *range(family.size, family.size + len(free))], dtype=int)

    @property
    def units(self) -> Array:
        """The natural size of each present variable."""
        return self.model.units[self._rows]

    def sizes(self, u: Array) -> Array:
        """The size of every variable at a place: its value, or its unit where the value says nothing."""
        values, units = abs(self.state(u)), self.model.units
        return np.where(values > 0, values, units) if self.model.populations else np.maximum(values, units)

    def state(self, u: Array) -> Array:
        """The whole state at a place, or at each row of many."""
        state = np.zeros((*u.shape[:-1], self.family.size))
        state[..., self._rows] = u[..., : self.size]
        return state

    def table(self, u: Array) -> Array:
        """The family's equations and derivatives, for absent variables too."""
        return self.family.table_at(self.state(u), self.family.parameter_values(u[..., self.size :]))

    def clean_table(self, u: Array) -> Array:
        """`table`, with zero for each entry that is only rounding."""
        values = self.family.parameter_values(u[..., self.size :])
        return without_rounding(self.family.table_at, self.state(u), values)

    def search_table(self, u: Array) -> Array:
        """`table` with the totals as equations only. Far from the level set, their solutions are absurd."""
        table = self.table(u)
        if self.fixed:
            whole, rows = _family(self.model, self.family.names), list(self.dynamic)
            values = whole.parameter_values(u[..., self.size :])
            table[..., rows, :] = whole.table_at(self.state(u), values)[..., rows, :]
        return table

    def equations(self, u: Array) -> tuple[Array, Array]:
        """The residuals of the present variables, and their derivatives by `u`."""
        return self.equations_in(self.table(u))

    def equations_in(self, table: Array, rows: Sequence[int] | None = None) -> tuple[Array, Array]:
        """The same from a `table` already computed, or for other `rows` of it."""
        chosen = table.take(self._rows if rows is None else np.array(rows, dtype=int), axis=-2)
        return chosen[..., 0], chosen.take(self._columns, axis=-1)

    @cached_property
    def fed(self) -> Indices:
        """The absent variables with an inflow. The face is invariant if there are none."""
        system = self.family.system
        if len(symbolic_face(system, self.names) or ()) <= self.size:
            return ()
        inflows = {i: self.restrict(system.rhs[i]) for i in self.absent if not self.family.divided[i]}
        return tuple(i for i, inflow in inflows.items() if inflow != 0)

    def jacobian(self, u: Array, table: Array | None = None) -> Array:
        """The Jacobian of the whole model at an equilibrium."""
        table = self.clean_table(u) if table is None else table
        n, divided = self.family.size, self.family.divided
        matrix = table[..., 1 : n + 1] * np.where(divided, self.state(u), 1)[..., None]
        for i in self.absent:
            if divided[i]:
                matrix[..., i, :] = 0
                matrix[..., i, i] = table[..., i, 0]
        # How the absent act on the present then changes no eigenvalue, and may be infinite, as for sqrt(x).
        if self.absent and self.present and not self.fed:
            matrix[..., self._rows[:, None], self.absent] = 0
            matrix[..., np.array(self.absent)[:, None], self._rows] = 0
        return matrix

    def eigenvalues(self, u: Array, block: Indices | None = None) -> Complexes:
        """Those of the whole model, or of one block, by falling real part. NaN where there are no slopes."""
        return eigenvalues(submatrix(self.jacobian(u), self.dynamic if block is None else block))

    @cached_property
    def zeros(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The substitution that removes the absent variables."""
        return {self.family.system.variables[i]: sympy.S.Zero for i in self.absent}

    @cached_property
    def symbolic_jacobian(self) -> list[list[sympy.Expr]]:
        """`jacobian` in symbols, with the fixed parameters' values in place."""
        family, rows = self.family, []
        for i, x in enumerate(family.system.variables):
            equation, *slopes = (family.table[i, j] for j in range(family.size + 1))
            if i in self.present:
                factor = x if family.divided[i] else 1
                row = [
                    factor * slope if j in self.present else sympy.S.Zero for j, slope in enumerate(slopes)
                ]
            elif family.divided[i]:
                row = [equation if j == i else sympy.S.Zero for j in range(family.size)]
            else:
                row = slopes
            rows.append(list(self.restrict(sympy.Tuple(*row))))
        return rows

    def restrict(self, expression: sympy.Expr) -> sympy.Expr:
        """An expression on this face, with exact values for the fixed parameters."""
        return self.family.model.substitute(expression, keep=self.family.names).xreplace(self.zeros)

    @cached_property
    def blocks(self) -> list[Indices]:
        """The diagonal blocks of the Jacobian's triangular form. Each is wholly present or wholly absent."""
        family = self.family
        links = np.zeros((family.size, family.size), dtype=bool)
        for i in self.dynamic:
            if i in self.present or not family.divided[i]:
                for j in self.present if i in self.present else self.absent:
                    links[i, j] = family.table[i, j + 1].xreplace(self.zeros) != 0
        return [block for block in diagonal_blocks(links) if block[0] not in self.fixed]

    @property
    def invading_blocks(self) -> list[Indices]:
        """The groups of absent species that can only invade together."""
        return [block for block in self.blocks if block[0] in self.absent]

    @property
    def rotating_blocks(self) -> list[Indices]:
        """The blocks that can have complex eigenvalues."""
        return [block for block in self.blocks if len(block) > (1 if block[0] in self.present else 2)]
