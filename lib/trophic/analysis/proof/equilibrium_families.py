"""Equilibria without solving for them: choose the state, and solve for parameters that occur linearly."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import product

import sympy

from trophic.errors import InputError, NoSubject
from trophic.model.model import Model
from trophic.model.system import System, is_undefined
from trophic.model.wording import listing
from trophic.numerics.algebra.polynomials import Poly, plain_sign, powers, variables_of
from trophic.numerics.algebra.rational import Field, Ratio

Face = tuple[sympy.Symbol, ...]
Steps = tuple[tuple[sympy.Symbol, sympy.Expr], ...]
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


def never_zero(polynomial: Poly, field: Field, loose: frozenset[sympy.Symbol]) -> bool:
    """Whether all terms have one sign. Every symbol is positive but the `loose` ones."""
    parts = [field.generators[k] for k in variables_of(polynomial)]
    return bool(plain_sign(polynomial)) and all(part.is_Symbol and part not in loose for part in parts)


def vanishing_factors(polynomial: Poly, field: Field, loose: frozenset[sympy.Symbol]) -> list[Poly]:
    """The irreducible factors that can be zero."""
    return [factor for factor, _ in polynomial.factor()[1] if not never_zero(factor, field, loose)]


def loose_symbols(model: Model) -> frozenset[sympy.Symbol]:
    """The symbols that need not be positive."""
    parameters = [p for p in model.system.parameters if model.exact_values[p.name] <= 0]
    return frozenset([*parameters, *(() if model.populations else model.system.variables)])


@lru_cache(maxsize=256)
def steady_families(
    system: System, present: Face, loose: frozenset[sympy.Symbol], keep: frozenset[sympy.Symbol] = frozenset()
) -> tuple[Steps, ...]:
    """For each family of equilibria on a face, assignments after which the state is one. None is to `keep`.

    Each factor of an equation gives a family, as x = A and x = K do under an Allee effect.
    """
    equations = steady_equations(system, present)
    field = Field.of(equations)
    buried = set().union(*(g.free_symbols for g in field.generators if not g.is_Symbol))
    unknowns = [k for k, g in enumerate(field.generators) if g.is_Symbol and g not in buried | keep]
    states = {k for k, g in enumerate(field.generators) if g.has(*present)}

    def families(waiting: list[Poly]) -> Iterator[Steps]:
        factored = [vanishing_factors(each, field, loose) for each in waiting if not each.is_zero()]
        # A factor free of the state vanishes only for special parameters, and then on a continuum.
        factored = [[f for f in found if variables_of(f) & states] or found for found in factored]
        for chosen in product(*factored):
            yield from solved(list(chosen))

    def solved(waiting: list[Poly]) -> Iterator[Steps]:
        if not waiting:
            yield ()
            return
        options = []
        for row, equation in enumerate(waiting):
            for index in (k for k in unknowns if equation.degrees()[k] == 1):
                constant, slope = powers(equation, index)
                value = Ratio.of(-constant, slope)
                regular = never_zero(slope, field, loose) or never_zero(constant, field, loose)
                positive = plain_sign(value.top) * plain_sign(value.bottom) > 0
                shared = sum(other.degrees()[index] > 0 for other in waiting)
                options.append(
                    (
                        (not regular, index in states, shared, not positive, len(value.bottom), row, index),
                        value,
                    )
                )
        if not options:
            raise NoSubject(
                "The equilibrium equations are linear in too few parameters to be solved for them."
            )
        (irregular, *_, row, index), value = min(options, key=lambda option: option[0])
        rest = waiting[:row] + waiting[row + 1 :]
        for steps in families([Ratio(each, field.one).put(index, value).top for each in rest]):
            yield (*steps, (field.generators[index], field.factored(value)))
        if irregular and rest:  # the other equations may force the divisor to be zero
            yield from families([*powers(waiting[row], index), *rest])

    return tuple(dict.fromkeys(families([field(equation).top for equation in equations])))
