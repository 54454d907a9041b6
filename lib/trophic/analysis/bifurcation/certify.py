"""Every special point of a rational face, by exact elimination.

An eigenvalue is zero where a block's determinant vanishes. Two sum to zero where the last but one
Hurwitz determinant does (Orlando's formula), and the sign of their product tells a Hopf point from a
neutral saddle.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import combinations
from operator import add, mul

import flint
import numpy as np
import sympy

from trophic.analysis.algebra import Root, Solutions, TooHard, solve_exactly
from trophic.analysis.bifurcation.classify import frequency
from trophic.analysis.bifurcation.family import Face, Indices
from trophic.errors import SolverError
from trophic.model.spelling import read_number
from trophic.model.system import Array, is_undefined
from trophic.model.wording import listing

Matrix = Sequence[Sequence[sympy.Expr]]

LARGEST_BLOCK = 6
SIGN_BITS = 64


class Degenerate(SolverError):
    """The special points of a face are not isolated, so no list can hold them."""


@dataclass(frozen=True)
class Zero:
    """Where a test vanishes: "singular" (the present variables), "invasion" or "hopf" (a block)."""

    test: str
    block: Indices
    u: Array


@dataclass(frozen=True)
class Eliminator:
    """The equations of one face, in its variables and the parameter, over an open range."""

    face: Face
    equations: Sequence[sympy.Expr]
    span: tuple[float, float]
    deadline: float

    def zeros(self) -> list[Zero]:
        """Raises `NotRational`, `TooHard` or `Degenerate`."""
        face = self.face
        if len(self.equations) > face.size:
            self._solve([], "sit on the boundary without the model keeping them there")
            return []
        if time.thread_time() > self.deadline or max(map(len, face.blocks)) > LARGEST_BLOCK:
            raise TooHard("exact elimination would take too long")
        zeros: list[Zero] = []
        for block in face.blocks:
            matrix = [[face.symbolic_jacobian[i][j] for j in block] for i in block]
            if any(is_undefined(entry) for row in matrix for entry in row):
                raise Degenerate(f"the rates have no derivative at {self._subject}")
            test = "singular" if block[0] in face.present else "invasion"
            roots = self._solve([_determinant(matrix)], "have a zero eigenvalue along a whole curve")
            zeros += [Zero(test, block, self._place(root)) for root in roots]
            if block in face.rotating_blocks:
                zeros += [Zero("hopf", block, self._place(root)) for root in self._imaginary(matrix, block)]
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
        solutions = self._solutions([_determinant([[*size, sympy.S.Zero], *rows])], [])
        places = map(self._place, (*solutions.roots, *solutions.families))
        return [u for u in places if self.span[0] < u[-1] < self.span[1]]

    def _imaginary(self, matrix: Matrix, block: Indices) -> list[Root]:
        a, n = _characteristic(matrix), len(matrix)

        def may_be_hopf(root: Root) -> bool:
            # ω² = a_n Δ_(n-3) / Δ_(n-2). Where that is 0/0, the eigenvalues decide later.
            signs = [_sign(root, factor) for factor in (a[n], _hurwitz(a, n - 3), _hurwitz(a, n - 2))]
            return math.prod(signs) > 0 or not signs[2]

        roots = self._solve([_hurwitz(a, n - 1)], "are centres or neutral saddles along a whole curve")
        return [r for r in roots if frequency(self.face, self._place(r), block) or may_be_hopf(r)]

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
            seconds=self.deadline - time.thread_time(),
        )


def _sign(root: Root, expression: sympy.Expr) -> int:
    """The exact sign. Balls nearly always settle it, and spare multiplying the expression out."""
    balls = dict(zip(root.unknowns, root.balls(SIGN_BITS), strict=True))

    @cache
    def enclose(part: sympy.Expr) -> flint.arb:
        if part.is_Atom:
            return flint.arb(part.p) / part.q if part.is_Rational else balls[part]
        if part.is_Pow:
            return enclose(part.base) ** int(part.exp)
        return reduce(add if part.is_Add else mul, map(enclose, part.args))

    with flint.ctx.workprec(SIGN_BITS):
        ball = enclose(expression)
    return 1 if ball > 0 else -1 if ball < 0 else root.sign(expression)


def _determinant(matrix: Matrix) -> sympy.Expr:
    """By cofactors and unexpanded, which leaves the multiplying out to FLINT."""

    @cache
    def minor(columns: Indices) -> sympy.Expr:
        if not columns:
            return sympy.S.One
        row = matrix[len(matrix) - len(columns)]
        return sympy.Add(
            *(
                sympy.Mul((-1) ** k, row[j], minor(columns[:k] + columns[k + 1 :]))
                for k, j in enumerate(columns)
                if row[j] != 0
            )
        )

    return minor(tuple(range(len(matrix))))


def _characteristic(matrix: Matrix) -> list[sympy.Expr]:
    """1, a1, ..., an in det(λ + matrix). The Hurwitz conditions on pairs do not mind the matrix's sign."""
    indices = range(len(matrix))
    return [
        sympy.Add(*(_determinant([[matrix[i][j] for j in s] for i in s]) for s in combinations(indices, k)))
        for k in range(len(matrix) + 1)
    ]


def _hurwitz(a: list[sympy.Expr], order: int) -> sympy.Expr:
    coefficient = dict(enumerate(a))
    rows = range(order)
    return _determinant([[coefficient.get(2 * j - i + 1, sympy.S.Zero) for j in rows] for i in rows])
