"""Every special point of a rational face, by exact elimination.

An eigenvalue is zero where a block's determinant vanishes. Two sum to zero where the last but one
Hurwitz determinant does (Orlando's formula), and the sign of their product tells a Hopf point from a
neutral saddle.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from trophic.analysis.face_equations import Face, Indices
from trophic.errors import SolverError
from trophic.model.spelling import read_number
from trophic.model.system import Array, is_undefined
from trophic.model.wording import listing
from trophic.numerics.algebra import Budget, Root, Solutions, TooHard, solve_exactly
from trophic.numerics.matrices import characteristic_coefficients, determinant, hurwitz_determinant

Matrix = Sequence[Sequence[sympy.Expr]]

LARGEST_BLOCK = 6


class Degenerate(SolverError):
    """The special points of a face are not isolated, so no list can hold them."""


@dataclass(frozen=True)
class Zero:
    """Where a test vanishes: "singular" (the present variables), "invasion" or "hopf" (a block)."""

    test: str
    block: Indices
    u: Array
    omega: float | None = None


@dataclass(frozen=True)
class Eliminator:
    """The equations of one face, in its variables and the parameter, over an open range."""

    face: Face
    equations: Sequence[sympy.Expr]
    span: tuple[float, float]
    budget: Budget

    def zeros(self) -> list[Zero]:
        """Raises `NotRational`, `TooHard` or `Degenerate`."""
        face = self.face
        if len(self.equations) > face.size:
            self._solve([], "sit on the boundary without the model keeping them there")
            return []
        if self.budget.left < 0 or max(map(len, face.blocks), default=0) > LARGEST_BLOCK:
            raise TooHard("exact elimination would take too long")
        zeros: list[Zero] = []
        for block in face.blocks:
            matrix = [[face.symbolic_jacobian[i][j] for j in block] for i in block]
            if any(is_undefined(entry) for row in matrix for entry in row):
                raise Degenerate(f"the rates have no derivative at {self._subject}")
            test = "singular" if block[0] in face.present else "invasion"
            roots = self._solve([determinant(matrix)], "have a zero eigenvalue along a whole curve")
            zeros += [Zero(test, block, self._place(root)) for root in roots]
            if block in face.rotating_blocks:
                zeros += self._hopf(matrix, block)
        return zeros

    def troughs(self) -> list[Array]:
        """Where the size of the state is stationary. A branch with both ends at infinity has such a place."""
        face, family = self.face, self.face.family
        if not face.size or len(self.equations) > face.size:
            return []
        rows = [
            face.restrict(sympy.Tuple(*(family.table[i, j + 1] for j in (*face.present, family.size))))
            for i in face.present
        ]
        size = [sympy.S.One if family.model.populations else family.system.variables[i] for i in face.present]
        solutions = self._solutions([determinant([[*size, sympy.S.Zero], *rows])], [])
        places = map(self._place, (*solutions.roots, *solutions.families))
        return [u for u in places if self.span[0] < u[-1] < self.span[1]]

    def _hopf(self, matrix: Matrix, block: Indices) -> Iterator[Zero]:
        """The roots at which a pair is imaginary, by the exact sign of ω² = a_n Δ_(n-3) / Δ_(n-2)."""
        a, n = characteristic_coefficients(matrix), len(matrix)
        above, below = a[-1] * hurwitz_determinant(a, n - 3), sympy.S(hurwitz_determinant(a, n - 2))
        otherwise = "are centres or neutral saddles along a whole curve"
        for root in self._solve([hurwitz_determinant(a, n - 1)], otherwise):
            if not (sign := root.sign(below)):
                # The formula is 0/0 at a point of higher codimension, where the eigenvalues decide.
                yield Zero("hopf", block, self._place(root))
            elif sign == root.sign(above):
                yield Zero("hopf", block, self._place(root), math.sqrt(root.value_of(above / below)))

    @property
    def _subject(self) -> str:
        face = self.face
        if not face.absent:
            return "the interior equilibria" if face.family.model.populations else "the equilibria"
        return f"the equilibria with only {listing(face.names)}" if face.present else "the empty states"

    def _place(self, root: Root) -> Array:
        return np.array(root.values[: self.face.size + 1])

    def _solve(self, conditions: list[sympy.Expr], otherwise: str) -> list[Root]:
        (parameter,), (low, high) = self.face.family.free, self.span
        margins = [parameter - sympy.Rational(read_number(low))] if math.isfinite(low) else []
        margins += [sympy.Rational(read_number(high)) - parameter] if math.isfinite(high) else []
        solutions = self._solutions(conditions, [])
        if solutions.families or not solutions.complete:
            # The continuum may lie outside the range. Saying so costs unknowns, hence only now.
            solutions = self._solutions(conditions, margins)
        if solutions.families:
            raise Degenerate(f"{self._subject} {otherwise}")
        if not solutions.complete:
            raise Degenerate(f"elimination could not show that {self._subject} have isolated special points")
        return [root for root in solutions.roots if all(root.sign(margin) > 0 for margin in margins)]

    def _solutions(self, conditions: list[sympy.Expr], margins: list[sympy.Expr]) -> Solutions:
        family = self.face.family
        variables = [family.system.variables[i] for i in self.face.present]
        slacks = [sympy.Dummy() for _ in margins]
        positive = [*(variables if family.model.populations else ()), *slacks]
        return solve_exactly(
            [*self.equations, *conditions, *(m - s for m, s in zip(margins, slacks, strict=True))],
            [*variables, *family.free, *slacks],
            positive=[*positive, *(family.free if self.span[0] >= 0 else ())],
            budget=self.budget,
        )
