"""Criteria on the Jacobian: for stability, and for a Hopf bifurcation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy

from trophic.analysis.proof.conclusions import stable
from trophic.analysis.proof.matrices import characteristic, hurwitz_determinants, lozinskii, second_compound
from trophic.analysis.proof.notation import Formula, sketch, symbols_named, typeset
from trophic.analysis.proof.proving.argument import Argument, Gap, Property, Rule, untold
from trophic.analysis.proof.proving.domain import NONNEGATIVE, REAL
from trophic.analysis.proof.proving.logic import Atom, Logic, defined, every, some
from trophic.analysis.proof.proving.prover import decide
from trophic.analysis.proof.proving.spectrum import jacobian_at_rest
from trophic.errors import InputError
from trophic.model.wording import listing


def _jacobian(argument: Argument) -> sympy.ImmutableMatrix:
    if argument.present is None:
        raise InputError('this rule is about an equilibrium; say which, as in at="interior"')
    return jacobian_at_rest(argument.model, argument.present)


def _coefficients(argument: Argument) -> Sequence[sympy.Expr]:
    return characteristic(_jacobian(argument))[: len(argument.bars) - argument.totals]


@dataclass(frozen=True)
class RouthHurwitz(Rule):
    """Stability is to be read from these abbreviations, once they are shown to be the coefficients."""

    names: str

    def apply(self, argument: Argument) -> None:
        letters, derived = symbols_named(self.names), characteristic(_jacobian(argument))
        # A paper may or may not list the zeros that conserved totals put at the end.
        size = len(derived) - argument.totals
        if len(letters) not in (size, len(derived)):
            raise InputError(
                f"the characteristic polynomial has {len(derived)} coefficients, not {len(letters)}"
            )
        coefficients = [argument.written(letter.name) for letter in letters]
        label = f"{listing(f'${typeset(letter)}$' for letter in letters)} are the characteristic coefficients"
        for letter, true in zip(coefficients, derived, strict=False):
            argument.need(f"that {label}", argument.unfolded(Atom(letter - true, "=")))
        argument.use_letters(self.names)
        argument.coefficients = coefficients[:size]
        argument.links.append(f"By expansion, {label}")


@dataclass(frozen=True)
class SecondCompound(Rule):
    """Li and Wang (1998): stable if the second compound has a negative measure and (−1)ⁿ det J > 0."""

    norm: float | str = 1
    blocks: Sequence[int] | None = None

    def apply(self, argument: Argument) -> None:
        matrix = _jacobian(argument)
        measure = lozinskii(second_compound(matrix), self.norm, blocks=self.blocks)
        first = argument.need("the Lozinskii measure of $J^{[2]}$ is negative", Atom(-measure))
        second = argument.need(r"$(-1)^n \det J > 0$", Atom(characteristic(matrix)[-1]))
        argument.links.append(f"The criterion of Li and Wang gives stability: {first}; {second}")
        argument.facts += [Atom(test) for _, test in argument.tests()]
        argument.properties.add(stable)


@dataclass(frozen=True)
class SimpleZero(Property):
    formula: Formula
    parameter: str

    def consequence(self, argument: Argument) -> Logic:
        return Atom(argument.written(self.formula), "=")

    def apply(self, argument: Argument) -> None:
        raise Gap(self.label)


def simple_zero(formula: Formula, parameter: str) -> SimpleZero:
    """Assume that a formula is zero, with a nonzero slope as a parameter moves the equilibrium.

    Parameters
    ----------
    formula : str or sympy.Expr
        For `hopf`, the last Hurwitz determinant but one, up to its sign.
    parameter : str
        The parameter that moves.

    Returns
    -------
    Property
        A condition for the `assuming` of `prove`. It cannot itself be proved.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }''')
    >>> crossing = tr.proof.simple_zero("x/K - x*y/(1 + x)^2", "K")
    >>> bool(tr.proof.prove(model, "K = 1 + 2*x", assuming=crossing, at="interior"))
    True
    """
    return SimpleZero(
        f"a simple zero of ${sketch(formula)}$ in ${sketch(parameter)}$", untold, formula, parameter
    )


@dataclass(frozen=True)
class Hopf(Property):
    parameter: str

    def consequence(self, argument: Argument) -> Logic:
        # Two eigenvalues sum to zero (Orlando's formula), and the equilibrium is not stable.
        determinants = hurwitz_determinants(_coefficients(argument))
        if len(determinants) < 2:
            raise InputError("a Hopf bifurcation needs at least two variables")
        return every([Atom(determinants[-2], "="), some(Atom(-test, ">=") for _, test in argument.tests())])

    def apply(self, argument: Argument) -> None:
        true = _coefficients(argument)
        if len(true) < 2 or not any(self._crosses(argument, each, true) for each in argument.properties):
            raise Gap(
                f"that the last Hurwitz determinant but one has a simple zero in ${sketch(self.parameter)}$"
            )
        a = argument.coefficients or true
        if len(a) == 3:
            signs = [Atom(a[0], "!="), Atom(a[1])]
        else:
            signs = [Atom(a[-1]), *map(Atom, hurwitz_determinants(a)[:-2])]
        argument.need("that the other eigenvalues are off the imaginary axis", every(signs))
        argument.links.append(
            rf"The Hurwitz determinant $\Delta_{len(a) - 1}$ has a simple zero, and the other Hurwitz signs "
            "leave just one pair of eigenvalues on the imaginary axis. By Liu's criterion that pair crosses "
            "it at a speed that is not zero"
        )

    def _crosses(self, argument: Argument, assumed: object, coefficients: Sequence[sympy.Expr]) -> bool:
        moved = argument.model.parameter(self.parameter)
        if not isinstance(assumed, SimpleZero) or argument.model.parameter(assumed.parameter) != moved:
            return False
        # The two must agree along the branch, so nothing else may be assumed, nor the parameter be held.
        values = {s: value for s, value in argument.domain.values.items() if s != moved}
        domain = replace(argument.domain, values=values)
        domain = domain.widened({moved: REAL}) if domain.sign(moved) == NONNEGATIVE else domain
        stated, determinant = argument.written(assumed.formula), hurwitz_determinants(coefficients)[-2]
        facts = defined(argument.equilibrium)
        return any(
            decide(
                defined(argument.unfolded(Atom(stated - side * determinant, "="))), facts, domain, rounds=1
            )
            for side in (1, -1)
        )


def hopf(parameter: str) -> Hopf:
    """State that one pair of eigenvalues crosses the imaginary axis as a parameter moves.

    Parameters
    ----------
    parameter : str
        The parameter that moves.

    Returns
    -------
    Property
        A condition for `prove`, `possible` or `theorem`. Only a proof can test it.

    Notes
    -----
    It is proved from `simple_zero` of the last Hurwitz determinant but one, by Liu's criterion (1994). The
    first Lyapunov coefficient is not examined.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }''')
    >>> crossing = tr.proof.simple_zero("x/K - x*y/(1 + x)^2", "K")
    >>> bool(tr.proof.prove(model, tr.proof.hopf("K"), assuming=crossing, at="interior"))
    True
    """
    return Hopf(f"a Hopf bifurcation in ${sketch(parameter)}$", untold, parameter)
