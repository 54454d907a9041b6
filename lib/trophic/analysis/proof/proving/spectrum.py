"""Stability as inequalities in the parameters and the equilibrium."""

from collections.abc import Sequence
from functools import lru_cache

import sympy

from trophic.analysis.proof.equilibrium_families import Face
from trophic.analysis.proof.formulas.derivations import jacobian
from trophic.analysis.proof.matrices import characteristic, hurwitz_determinants
from trophic.analysis.proof.notation import bar, typeset
from trophic.model.model import Model

EIGENVALUE = "eigenvalue"
SHOWN_OPERATIONS = 30


@lru_cache(maxsize=64)
def jacobian_at_rest(model: Model, present: Face) -> sympy.ImmutableMatrix:
    """The Jacobian at the equilibrium with these species, in barred variables."""
    matrix = jacobian(model, at=[x.name for x in present])
    return matrix.xreplace({x: bar(x) for x in model.system.variables})


def hurwitz_tests(coefficients: Sequence[sympy.Expr], block: str = "") -> list[tuple[str, sympy.Expr]]:
    """The form of Liénard and Chipart: every other coefficient, and every other determinant."""
    size, determinants = len(coefficients), hurwitz_determinants(coefficients)
    tests = [
        (f"the characteristic coefficient $a_{k}${block}", coefficients[k - 1]) for k in range(size, 0, -2)
    ]
    tests += [
        (rf"the Hurwitz determinant $\Delta_{k}${block}", determinants[k - 1]) for k in range(size - 1, 0, -2)
    ]
    return tests


@lru_cache(maxsize=64)
def stability_tests(model: Model, present: Face, totals: int = 0) -> list[tuple[str, sympy.Expr]]:
    """`hurwitz_tests` for each diagonal block of the Jacobian, the smallest first; or for a level set."""
    if totals:  # each is a factor λ of the characteristic polynomial
        return hurwitz_tests(characteristic(jacobian_at_rest(model, present))[:-totals], " on the level set")
    matrix, tests = sympy.Matrix(jacobian_at_rest(model, present)), []
    for part in sorted(matrix.strongly_connected_components(), key=len):
        names = ", ".join(typeset(model.system.variables[k]) for k in sorted(part))
        if len(part) == 1:
            tests.append((f"the {EIGENVALUE} along ${names}$", -matrix[part[0], part[0]]))
        else:
            block = f" of the block of ${names}$" if len(part) < matrix.rows else ""
            tests += hurwitz_tests(characteristic(matrix[part, part]), block)
    return tests


def sentence(name: str, test: sympy.Expr, *, positive: bool) -> str:
    """That a test has a sign. The test of an eigenvalue is its negative."""
    if EIGENVALUE not in name:
        return f"{name} is {'positive' if positive else 'negative'}"
    value = f", ${typeset(-test)}$," if sympy.count_ops(test) <= SHOWN_OPERATIONS else ""
    return f"{name}{value} is {'negative' if positive else 'positive'}"
