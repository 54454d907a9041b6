"""Where orbits end: bounds in the long run, and convergence to an equilibrium."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy

from trophic.analysis.proof.conclusions import bounded, globally_stable
from trophic.analysis.proof.conditions import ConditionsLike, Inequality, read_conditions
from trophic.analysis.proof.formulas.derivations import along_flow
from trophic.analysis.proof.notation import Formula, sketch, typeset
from trophic.analysis.proof.proving.argument import Argument, Gap, Property, Rule, untold
from trophic.analysis.proof.proving.domain import POSITIVE
from trophic.analysis.proof.proving.logic import Atom, Logic, every, guards, substituted, substitution
from trophic.errors import InputError
from trophic.model.wording import listing
from trophic.numerics.algebra.rational import factor, is_rational

SHOWN_OPERATIONS = 60


@dataclass(frozen=True)
class Limit(Property):
    """In the long run `side` · (`quantity` − `bound`) ≤ 0 on every positive orbit."""

    quantity: Formula
    bound: Formula
    side: int

    def apply(self, argument: Argument) -> None:
        w, bound, system = argument.moving(self.quantity), argument.moving(self.bound), argument.model.system
        if bound.has(*system.variables) or not is_rational(w):
            raise InputError("a limit needs a rational function of the populations, and a bound free of them")
        if bounded not in argument.properties:
            raise Gap("that orbits are bounded, for which `absorbing_bound` can be a step")
        change = along_flow(argument.model, w)
        # A population that factors out of its rate rests at zero, so there its growth per head must tell.
        growth = dict(zip(system.variables, system.per_capita, strict=True)).get(w)
        if self.side < 0 and growth is not None:
            change = growth
        beyond = Atom(self.side * (w - bound))
        argument.on_limit_sets(self.label, every([*guards(w), *guards(bound)]))
        argument.on_limit_sets(self.label, Atom(-self.side * change), beyond)
        using = ", given the limits before it" * bool(argument.limits[1:])
        way = "falls wherever it is above" if self.side > 0 else "rises wherever it is below"
        argument.links.append(f"By comparison {self.label}: ${typeset(w)}$ {way} that bound{using}")
        argument.limits.append(Atom(-beyond.value, ">="))


def limsup(quantity: Formula, bound: Formula) -> Limit:
    """State that limsup `quantity` ≤ `bound` on every positive orbit.

    Parameters
    ----------
    quantity : str or sympy.Expr
        A rational function of the populations.
    bound : str, number or sympy.Expr
        A formula that is free of them.

    Returns
    -------
    Property
        A condition for `prove`, `possible` or `theorem`. Only a proof can test it.

    Notes
    -----
    It needs `bounded` first. An orbit's limit set is then compact and invariant, so the quantity is at rest
    where it is largest there. The proof shows that it falls wherever it is above the bound.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> bounded = tr.proof.rules.absorbing("x + y", rate="d")
    >>> bool(tr.proof.prove(model, tr.proof.limsup("x", "r"), by=bounded))
    True
    """
    return Limit(rf"$\limsup ({sketch(quantity)}) \le {sketch(bound)}$", untold, quantity, bound, 1)


def liminf(quantity: Formula, bound: Formula) -> Limit:
    """State that liminf `quantity` ≥ `bound` on every positive orbit. It is proved as `limsup` is.

    Parameters
    ----------
    quantity : str or sympy.Expr
        A rational function of the populations.
    bound : str, number or sympy.Expr
        A formula that is free of them.

    Returns
    -------
    Property
        A condition for `prove`, `possible` or `theorem`. Only a proof can test it.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }''')
    >>> bounded = tr.proof.rules.absorbing("x", rate="r")
    >>> bool(tr.proof.prove(model, tr.proof.liminf("x", "K"), by=bounded))
    True
    """
    return Limit(rf"$\liminf ({sketch(quantity)}) \ge {sketch(bound)}$", untold, quantity, bound, -1)


def dies_out(variable: str) -> Limit:
    """State that a population tends to zero on every positive orbit. It is proved as `limsup` is.

    Parameters
    ----------
    variable : str
        The population.

    Returns
    -------
    Property
        A condition for `prove`, `possible` or `theorem`. Only a proof can test it.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(r - x - y)", y = "y*(x - d)" }
    ... parameters = { r = 2, d = 1 }''')
    >>> steps = [tr.proof.rules.absorbing("x + y", rate="d"), tr.proof.limsup("x", "r")]
    >>> bool(tr.proof.prove(model, tr.proof.dies_out("y"), assuming="r < d", by=steps))
    True
    """
    return Limit(rf"${sketch(variable)} \to 0$", untold, variable, 0, 1)


@dataclass(frozen=True)
class Lyapunov(Rule):
    """Volterra's function with LaSalle's invariance principle (1960)."""

    weights: Sequence[Formula]
    squares: Mapping[str, Formula] | None = None
    within: ConditionsLike = ()

    def apply(self, argument: Argument) -> None:
        system, bars = argument.model.system, argument.bars
        if not system.populations or argument.present != system.variables:
            raise InputError('Volterra\'s function is for the equilibrium at="interior" of populations')
        weights = [argument.moving(w) for w in self.weights]
        if len(weights) != len(bars) or any(w.has(*bars) for w in weights):
            raise InputError("each population needs a weight, which may use bars but no moving population")
        region = self._region(argument)
        real = every(guard for rate in system.rhs for guard in guards(rate))
        argument.need(
            "that the rates are real and the weights positive",
            every([real, *map(Atom, weights)]),
            orbits=POSITIVE,
        )
        # Each growth rate per head is zero at the equilibrium, so it equals its own change from there.
        growths = [
            rate / x if g is None else g
            for x, rate, g in zip(bars, system.rhs, system.per_capita, strict=True)
        ]
        changes = [w * (g - substitution(bars)(g)) for w, g in zip(weights, growths, strict=True)]
        if self.squares is None:
            squares = _completed_squares(changes, bars)
        else:
            squares = [(argument.moving(root), argument.moving(w)) for root, w in self.squares.items()]
        slope = sum((x - bars[x]) * change for x, change in zip(bars, changes, strict=True))
        identity = Atom(slope + sum(w * root**2 for root, w in squares), "=")
        argument.need(r"that $-\dot V$ is this sum of squares", identity, *region, orbits=POSITIVE)
        pinned = []
        for root, w in squares:
            if argument.shows(Atom(w), *region, orbits=POSITIVE):
                pinned.append(root)
            else:
                label = f"that the square of ${typeset(root)}$ has no negative weight"
                argument.need(label, Atom(w, ">="), *region, orbits=POSITIVE)
        strict = _only_at_rest(argument, pinned, region)
        form = sympy.Add(*(w * root**2 for root, w in squares), evaluate=False)
        shown = f" ${typeset(form)}$," if sympy.count_ops(form) <= SHOWN_OPERATIONS else ""
        ending = "only at the equilibrium" if strict else "on no other whole orbit (LaSalle's principle)"
        argument.links.append(
            rf"Take $V = \sum w_i (x_i - \bar x_i - \bar x_i \log(x_i/\bar x_i))$ with the weights "
            rf"{listing(f'${typeset(w)}$' for w in weights)}. Then $-\dot V$ is{shown} a sum of squares with "
            f"no negative weight, and vanishes {ending}. "
            "By Lyapunov's theorem every positive orbit ends at the equilibrium"
        )
        argument.properties |= set(globally_stable)

    def _region(self, argument: Argument) -> list[Logic]:
        """An open set that holds the equilibrium and every limit set, and so the end of every orbit."""
        conditions = read_conditions(self.within, argument.names)
        region: list[Logic] = [Atom(c.margin) for c in conditions if isinstance(c, Inequality) and c.strict]
        if len(region) < len(conditions):
            raise InputError("`within` takes strict inequalities in text")
        if region:
            label = f"that every orbit comes to stay where {listing(c.label for c in conditions)}"
            if bounded not in argument.properties or not all(map(is_rational, argument.model.system.rhs)):
                raise Gap(label)
            # The equilibrium is itself a positive orbit, so it obeys the limits.
            argument.facts += [substituted(limit, argument.bars) for limit in argument.limits]
            argument.on_limit_sets(label, every(region))
            argument.links.append(f"These limits show {label}")
        return region


def _completed_squares(
    changes: list[sympy.Expr], bars: Mapping[sympy.Symbol, sympy.Symbol]
) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """Pairs (root, weight) whose weighted squares sum to −Σ (x − x̄) change, by divided differences."""
    gaps = [x - barred for x, barred in bars.items()]
    slopes = sympy.zeros(len(bars))
    for i, change in enumerate(changes):
        # A species' own step comes last, so that a predator's gain and its prey's loss share a divisor.
        for j, x in sorted(enumerate(bars), key=lambda pair: pair[0] == i):
            later = substitution({x: bars[x]})(change)
            slopes[i, j], change = factor((change - later) / gaps[j]), later
    form, squares = (-(slopes + slopes.T) / 2).applyfunc(factor), []
    for k in range(len(gaps)):
        if (pivot := form[k, k]) != 0:
            row = (form[k, :] / pivot).applyfunc(factor)
            squares.append((row.dot(gaps), pivot))
            form = (form - pivot * row.T * row).applyfunc(factor)
    return squares


def _only_at_rest(argument: Argument, roots: list[sympy.Expr], region: list[Logic]) -> bool:
    """True if the roots vanish only at the equilibrium; False if their derivatives must vanish too."""
    at_rest = every(Atom(x - barred, "=") for x, barred in argument.bars.items())
    zero: list[Logic] = []
    for order in range(len(argument.bars)):
        zero += [Atom(root, "=") for root in roots]
        if not argument.shows(
            every(guard for root in roots for guard in guards(root)), *region, orbits=POSITIVE
        ):
            break
        if argument.shows(at_rest, *zero, *region, orbits=POSITIVE):
            return order == 0
        roots = [along_flow(argument.model, root) for root in roots]
    raise Gap(r"that $\dot V$ vanishes on no other whole orbit")
