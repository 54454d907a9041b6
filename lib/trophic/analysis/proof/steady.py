"""Equilibria without solving for them: choose the state, and solve for parameters that occur linearly."""

from collections.abc import Iterable
from functools import lru_cache

import sympy

from trophic.errors import InputError, NoSubject
from trophic.model.model import Model
from trophic.model.system import System, is_undefined
from trophic.model.wording import listing
from trophic.numerics.algebra.polynomials import plain_sign, powers
from trophic.numerics.algebra.rational import Field, Ratio

Face = tuple[sympy.Symbol, ...]
At = str | Iterable[str] | None


def face(model: Model, at: At) -> Face:
    """The variables present at "interior", at "origin", or on the face named as "x y" or ("x", "y")."""
    if at is None or at in ("interior", "anywhere"):
        return model.system.variables
    names = () if at == "origin" else at.replace(",", " ").split() if isinstance(at, str) else at
    return tuple(model.system.variables[index] for index in sorted({model.index(name) for name in names}))


def zeros(system: System, present: Face) -> dict[sympy.Symbol, sympy.Expr]:
    """The substitution that removes the absent variables."""
    return {x: sympy.S.Zero for x in system.variables if x not in present}


@lru_cache(maxsize=256)
def steady_equations(system: System, present: Face) -> tuple[sympy.Expr, ...]:
    """What vanishes at an equilibrium with just these variables present."""
    absent, equations = zeros(system, present), []
    for x, rate, growth in zip(system.variables, system.rhs, system.per_capita, strict=True):
        divided = x in present and growth is not None and system.populations
        equation = (growth if divided else rate).xreplace(absent)  # type: ignore[union-attr]
        if is_undefined(equation) or (x not in present and equation != 0):
            raise InputError(f"{x} does not stay at zero when just {listing(map(str, present))} are present")
        if x in present:
            equations.append(equation)
    return tuple(equations)


def linear_solution(equation: Ratio, index: int) -> tuple[Ratio, bool] | None:
    """The generator at `index` from `equation` = 0, and whether its coefficient is plainly never zero."""
    if equation.top.degrees()[index] != 1:
        return None
    constant, slope = powers(equation.top, index)
    return Ratio.of(-constant, slope), bool(plain_sign(slope))


@lru_cache(maxsize=256)
def steady_solution(
    system: System, present: Face, keep: frozenset[sympy.Symbol] = frozenset()
) -> tuple[tuple[sympy.Symbol, sympy.Expr], ...]:
    """Assignments, to be made in order, after which the state is an equilibrium. None is to `keep`."""
    equations = steady_equations(system, present)
    field = Field.of(equations)
    buried = set().union(*(g.free_symbols for g in field.generators if not g.is_Symbol))
    unknowns = [g for g in field.generators if g.is_Symbol and g not in buried | keep]
    waiting, steps = [field(equation) for equation in equations], []
    while waiting := [equation for equation in waiting if not equation.top.is_zero()]:
        options = []
        for row, equation in enumerate(waiting):
            for unknown in unknowns:
                index = field.index(unknown)
                if (solved := linear_solution(equation, index)) and not solved[0].top.is_zero():
                    value, regular = solved
                    positive = plain_sign(value.top) * plain_sign(value.bottom) > 0
                    shared = sum(other.top.degrees()[index] > 0 for other in waiting)
                    cost = (
                        not regular,
                        unknown in present,
                        shared,
                        not positive,
                        len(value.bottom),
                        row,
                        index,
                    )
                    options.append((cost, value))
        if not options:
            raise NoSubject(
                "The equilibrium equations are linear in too few parameters to be solved for them."
            )
        (*_, row, index), value = min(options, key=lambda option: option[0])
        del waiting[row]
        waiting = [equation.put(index, value) for equation in waiting]
        steps.append((field.generators[index], field.factored(value)))
    return tuple(reversed(steps))
