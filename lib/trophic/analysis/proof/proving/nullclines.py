"""The sign of the Jacobian's determinant at an equilibrium that is the only interior one."""

from dataclasses import dataclass

import sympy

from trophic.analysis.proof.conclusions import unique
from trophic.analysis.proof.conditions import ConditionsLike, Inequality, read_conditions
from trophic.analysis.proof.matrices import characteristic
from trophic.analysis.proof.notation import typeset
from trophic.analysis.proof.proving.argument import Argument, Gap, Rule
from trophic.analysis.proof.proving.domain import POSITIVE
from trophic.analysis.proof.proving.logic import Atom, Logic, every, guards
from trophic.analysis.proof.proving.spectrum import jacobian_at_rest
from trophic.errors import InputError
from trophic.model.wording import listing
from trophic.numerics.algebra.rational import is_rational


@dataclass(frozen=True)
class LastCrossing(Rule):
    """(−1)ⁿ det J ≥ 0 at a unique interior equilibrium.

    Let F be the growth per head of x along the curve on which the other populations rest. Where their block
    of the per-capita Jacobian has (−1)ⁿ⁻¹ det > 0, that curve is a graph over x, and (−1)ⁿ det J has the
    sign of −F'. If F' > 0, follow the curve towards greater x. While F ≥ 0 it stays in a compact part of the
    open orthant, where it can always be continued. So F returns to zero, at a second equilibrium.
    """

    variable: str
    within: ConditionsLike

    def apply(self, argument: Argument) -> None:
        model, system = argument.model, argument.model.system
        index = model.index(self.variable)
        if argument.present != system.variables or not model.populations:
            raise InputError('this rule is about coexisting populations; use at="interior"')
        bounds = self._bounds(argument)
        argument.rely_on(unique)
        if argument.totals:
            raise Gap("that no total is conserved")
        if not all(map(is_rational, system.rhs)):
            raise Gap("that the rates are rational")
        real = every(guard for rate in system.rhs for guard in guards(rate))
        argument.need("that the rates are real at every positive state", real, orbits=POSITIVE)

        x, others = system.variables[index], [k for k in range(len(system.variables)) if k != index]
        growths = [
            rate / y if growth is None else growth
            for y, rate, growth in zip(system.variables, system.rhs, system.per_capita, strict=True)
        ]
        ahead: list[Logic] = [Atom(growths[k], "=") for k in others]
        ahead += [Atom(growths[index], ">="), Atom(x - argument.bars[x], ">=")]
        block = sympy.Matrix(growths).jacobian(system.variables).extract(others, others)
        label = f"that the other nullclines meet in a graph over ${typeset(x)}$"
        argument.need(label, Atom((-block).det(method="berkowitz")), *ahead, orbits=POSITIVE)
        for bound in bounds:
            label = f"that {bound.label} along the nullclines"
            argument.need(label, shown := Atom(bound.margin, bound.relation), *ahead, orbits=POSITIVE)
            ahead.append(shown)
        for y in system.variables:
            _enclose(argument, y, bounds, has_floor=y == x)

        last = (argument.coefficients or characteristic(jacobian_at_rest(model, system.variables)))[-1]
        argument.facts.append(Atom(last, ">="))
        argument.links.append(
            f"Follow the curve on which the other populations rest, towards greater ${typeset(x)}$. While "
            f"${typeset(x)}$ can grow there, {listing(bound.label for bound in bounds)}. So growth that "
            "turned positive at the equilibrium would return to zero at a second one. As there is none, "
            r"$(-1)^n \det J \ge 0$"
        )

    def _bounds(self, argument: Argument) -> list[Inequality]:
        conditions = read_conditions(self.within, argument.names)
        bounds = [each for each in conditions if isinstance(each, Inequality)]
        if not bounds or len(bounds) < len(conditions):
            raise InputError("`within` takes inequalities in text")
        return bounds


def _enclose(argument: Argument, y: sympy.Symbol, bounds: list[Inequality], has_floor: bool) -> None:
    """Check that the bounds give `y` a constant ceiling and a constant, positive floor."""
    ceilings = [top for bound in bounds if not (top := bound.margin + y).has(*argument.bars)]
    floors = [low for bound in bounds if not (low := y - bound.margin).has(*argument.bars)]
    if not ceilings:
        raise Gap(f"a constant upper bound on ${typeset(y)}$")
    if not has_floor and not any(argument.shows(Atom(low), orbits=POSITIVE) for low in floors):
        raise Gap(f"a positive lower bound on ${typeset(y)}$")
