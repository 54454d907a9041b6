"""A model with one or two parameters set free, as numerical functions on each face."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray

from trophic.model.model import Model
from trophic.model.system import Array, System

Indices = tuple[int, ...]


@lru_cache(maxsize=64)
def _equations(system: System, free: tuple[sympy.Symbol, ...]) -> sympy.ImmutableMatrix:
    """Each row holds an equation, then its derivatives by the variables and the free parameters."""
    rows = []
    for rate, per_capita in zip(system.rhs, system.per_capita, strict=True):
        equation = per_capita if system.populations and per_capita is not None else rate
        rows.append([equation, *(equation.diff(symbol) for symbol in (*system.variables, *free))])
    return sympy.ImmutableMatrix(rows)


class Family:
    """The equilibrium equations, divided by each population that factors out of its own.

    The division keeps them regular where a branch meets the boundary.
    """

    def __init__(self, model: Model, names: Sequence[str]) -> None:
        self.model = model
        self.free = tuple(model.parameter(name) for name in names)
        self.names = tuple(symbol.name for symbol in self.free)
        self.system = model.system.with_zero(
            p for p in model.system.active_parameters if p not in self.free and not model.exact_values[p.name]
        )
        self.size = len(model.variables)
        self.divided = np.array([model.populations and g is not None for g in self.system.per_capita])
        self.table = _equations(self.system, self.free)
        self.table_at = self.system.numeric(self.table)
        self.slots = [self.system.parameters.index(symbol) for symbol in self.free]

    def parameter_values(self, free: Array) -> Array:
        """All parameter values, given the free ones on the last axis."""
        values = np.empty((*free.shape[:-1], len(self.system.parameters)))
        values[...] = self.model.parameter_values
        values[..., self.slots] = free
        return values


class Face:
    """The family with only some variables `present`. A place `u` is their values, then the parameters'."""

    def __init__(self, family: Family, present: Indices) -> None:
        self.family = family
        self.present = present
        self.size = len(present)
        self.names = tuple(family.model.variables[i] for i in present)
        self.absent = tuple(i for i in range(family.size) if i not in present)
        self._rows = np.array(present, dtype=int)
        self._columns = 1 + np.array([*present, *range(family.size, family.size + len(family.free))])

    def state(self, u: Array) -> Array:
        """The whole state at a place, or at each row of many."""
        state = np.zeros((*u.shape[:-1], self.family.size))
        state[..., self._rows] = u[..., : self.size]
        return state

    def table(self, u: Array) -> Array:
        """The family's equations and derivatives, for absent variables too."""
        return self.family.table_at(self.state(u), self.family.parameter_values(u[..., self.size :]))

    def equations(self, u: Array) -> tuple[Array, Array]:
        """The residuals of the present variables, and their derivatives by `u`."""
        return self.equations_in(self.table(u))

    def equations_in(self, table: Array) -> tuple[Array, Array]:
        """The same, from a `table` already computed."""
        rows = table.take(self._rows, axis=-2)
        return rows[..., 0], rows.take(self._columns, axis=-1)

    def jacobian(self, u: Array, table: Array | None = None) -> Array:
        """The Jacobian of the whole model at an equilibrium."""
        table = self.table(u) if table is None else table
        n, divided = self.family.size, self.family.divided
        jacobian = table[..., 1 : n + 1] * np.where(divided, self.state(u), 1)[..., None]
        for i in self.absent:
            if divided[i]:
                jacobian[..., i, :] = 0
                jacobian[..., i, i] = table[..., i, 0]
        # How the absent act on the present changes no eigenvalue, and may be infinite, as for sqrt(x).
        if self.absent and self.present:
            jacobian[..., self._rows[:, None], self.absent] = 0
        return jacobian

    def eigenvalues(self, u: Array) -> NDArray[np.complex128]:
        """The eigenvalues of the whole model; NaN where it has no Jacobian."""
        return eigenvalues(self.jacobian(u))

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
        return self.family.model.substitute(expression.xreplace(self.zeros), keep=self.family.names)

    @cached_property
    def blocks(self) -> list[Indices]:
        """The diagonal blocks of the Jacobian's triangular form. Each is wholly present or wholly absent."""
        family, n = self.family, self.family.size
        reach = np.eye(n, dtype=bool)
        for i in range(n):
            if i in self.present or not family.divided[i]:
                for j in self.present if i in self.present else self.absent:
                    reach[i, j] |= family.table[i, j + 1].xreplace(self.zeros) != 0
        for k in range(n):
            reach |= reach[:, [k]] & reach[[k], :]
        return sorted({tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T})

    @property
    def invading_blocks(self) -> list[Indices]:
        """The groups of absent species that can only invade together."""
        return [block for block in self.blocks if block[0] in self.absent]

    @property
    def rotating_blocks(self) -> list[Indices]:
        """The blocks that can have complex eigenvalues."""
        return [block for block in self.blocks if len(block) > (1 if block[0] in self.present else 2)]


def submatrix(matrix: Array, block: Indices) -> Array:
    """The rows and columns at `block`, of one matrix or of a stack."""
    return matrix.take(block, axis=-2).take(block, axis=-1)


def eigenvalues(matrix: Array) -> NDArray[np.complex128]:
    """The eigenvalues of one matrix or of a stack, with NaN for a matrix that is not finite."""
    finite = np.asarray(np.isfinite(matrix).all(axis=(-2, -1)))
    values = np.linalg.eigvals(np.where(finite[..., None, None], matrix, 0)).astype(complex)
    return np.where(finite[..., None], values, np.nan)


def pair_sums(spectrum: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The sum of each two eigenvalues. One vanishes at a Hopf point, and at a neutral saddle."""
    first, second = _pairs(spectrum.shape[-1])
    return spectrum[..., first] + spectrum[..., second]


def squared_frequency(spectrum: NDArray[np.complex128]) -> float:
    """The product of the two eigenvalues whose sum is nearest zero: negative at a neutral saddle."""
    first, second = _pairs(len(spectrum))
    nearest = np.argmin(abs(pair_sums(spectrum)))
    product = spectrum[first[nearest]] * spectrum[second[nearest]]
    # Two complex pairs that mirror each other have such a sum too, and are no Hopf point.
    return float(product.real if abs(product.imag) <= 1e-9 * abs(product) else -abs(product))


@lru_cache
def _pairs(size: int) -> tuple[NDArray[np.intp], ...]:
    return np.triu_indices(size, 1)
