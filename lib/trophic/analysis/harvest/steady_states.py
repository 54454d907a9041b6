"""What the bionomic and the optimal steady states share: their results, and solving one face."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar, overload

import numpy as np
import sympy
from numpy.typing import NDArray

from trophic.analysis.equilibria import MAX_SPECIES, equilibrium_at
from trophic.analysis.faces import faces, symbolic_face
from trophic.analysis.harvest import levels, terms
from trophic.analysis.harvest.conditions import controlled_system
from trophic.analysis.totals import Total, remark
from trophic.errors import InputError, NoSubject, SolverError
from trophic.model.model import Model, Table
from trophic.model.system import Array, System, is_undefined, make_system
from trophic.model.wording import listing, number, tex
from trophic.numerics.algebra import NotRational, TooHard, solve_exactly
from trophic.numerics.newton import search_roots, split_continuum
from trophic.numerics.scaling import natural_units

MAX_EFFORTS = 4


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState:
    """Stocks at rest under constant efforts. `point["x"]` is a stock or an effort.

    Attributes
    ----------
    model : Model
        The model with these efforts as its values.
    state : ndarray
        The stocks.
    effort, catch : mapping
        Each effort, and what it removes in unit time.
    present : tuple of str
        The species that are not zero.
    rent : float
        The profit in unit time.
    eigenvalues : ndarray of complex
        Those of the stocks while the efforts stay constant.
    stable, feasible : bool
        Whether they all have negative real parts, and whether a fishery could be in this state.
    reason : str
        Why it is not feasible. Empty if it is.
    """

    model: Model
    state: Array
    effort: Table[float]
    present: tuple[str, ...]
    rent: float
    catch: Table[float]
    eigenvalues: NDArray[np.complex128]
    reason: str

    def __getitem__(self, name: str) -> float:
        """A stock or an effort."""
        return self.effort[name] if name in self.effort else float(self.state[self.model.index(name)])

    def __repr__(self) -> str:
        note = f"; not feasible: {self.reason}" if self.reason else ""
        return f"<{type(self).__name__} {number(self.state)} at {number(self.effort)}{note}>"

    @property
    def feasible(self) -> bool:
        """Whether a fishery could be in this state."""
        return not self.reason

    @property
    def stable(self) -> bool:
        """Whether the stocks return to this state while the efforts stay constant."""
        return bool(np.all(self.eigenvalues.real < 0))

    @property
    def remarks(self) -> str:
        """What a table says of this state."""
        if self.reason:
            return f"not feasible: {self.reason}"
        return f"{'stable' if self.stable else 'not stable'} at constant effort"

    @property
    def coexisting(self) -> bool:
        """Whether every species is present."""
        return self.present == self.model.variables


S = TypeVar("S", bound=SteadyState)


@dataclass(frozen=True, eq=False, repr=False)
class SteadyStates(Sequence[S]):
    """Isolated steady states, feasible or not, as a sequence. It shows itself as a table.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    kind : str
        What the states are, in words.
    points : tuple
        The entries of the sequence: the feasible first, and among them those with most species.
    feasible, infeasible : tuple
        The two parts. Each infeasible state has a `reason`.
    interiors : tuple
        The feasible states with every species.
    interior : SteadyState
        The only one of those, or else it raises `NoSubject`. `on` picks other species.
    continua : tuple
        One sample of each curve of solutions.
    complete : bool
        Whether exact elimination has shown that there are no others on the faces asked for.
    caveat : str
        If not, why.
    totals : tuple of Total
        Sums of the stocks that no effort changes. The states are those on the level set of the start.
    """

    model: Model
    kind: str
    points: tuple[S, ...]
    continua: tuple[S, ...]
    caveat: str

    @overload
    def __getitem__(self, index: int) -> S: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[S]: ...
    def __getitem__(self, index: int | slice) -> S | Sequence[S]:
        return self.points[index]

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return "\n".join(map(repr, self)) or f"<No {self.kind}>"

    def _repr_markdown_(self) -> str:
        state = ", ".join(map(tex, self.model.variables))
        head = [
            f"$({state})$",
            *(f"${tex(name)}$" for name in terms.effort_names(self.model)),
            "Rent",
            "Remarks",
        ]
        rows = [[number(p.state), *map(number, (*p.effort.values(), p.rent)), p.remarks] for p in self]
        table = "\n".join(f"| {' | '.join(row)} |" for row in (head, [":--"] * len(head), *rows))
        parts = [table if rows else f"There is no isolated {self.kind}."]
        parts += [f"A continuum passes through {number(each.state)}." for each in self.continua]
        parts += [f"This list may be incomplete: {self.caveat}."] if self.caveat else []
        parts += [remark(self.totals)] if self.totals else []
        return "\n\n".join(parts)

    @property
    def totals(self) -> tuple[Total, ...]:
        """The weighted sums of the stocks that no effort changes."""
        return levels.conserved(self.model)

    @property
    def complete(self) -> bool:
        """Whether there are provably no others."""
        return not self.caveat

    @property
    def feasible(self) -> tuple[S, ...]:
        """The feasible ones."""
        return tuple(point for point in self if point.feasible)

    @property
    def infeasible(self) -> tuple[S, ...]:
        """The others, each with its `reason`."""
        return tuple(point for point in self if not point.feasible)

    @property
    def interiors(self) -> tuple[S, ...]:
        """The feasible ones with every species present."""
        return tuple(point for point in self.feasible if point.coexisting)

    @property
    def interior(self) -> S:
        """The feasible one with every species present. Raises `NoSubject` unless there is exactly one."""
        return self.on(*self.model.variables)

    def on(self, *present: str) -> S:
        """Pick the feasible state with just these species.

        Parameters
        ----------
        *present : str
            Their names.

        Returns
        -------
        SteadyState
            The only one.

        Raises
        ------
        NoSubject
            Unless there is exactly one.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "x*(1 - x) - E*x" }
        ... parameters = { E = 0.2, p = 4, c = 1 }
        ... initial = { x = 1 }
        ... harvest = { profit = "(p*x - c)*E", discount = 0.1, horizon = 10, efforts = { E = [0, 1] } }''')
        >>> tr.bionomic_equilibria(model).on("x").state
        array([0.25])
        """
        face = tuple(self.model.variables[i] for i in sorted({self.model.index(name) for name in present}))
        return self._only([point for point in self.feasible if point.present == face], face)

    def _only(self, found: Sequence[S], face: tuple[str, ...], adjective: str = "feasible") -> S:
        which = "with all species present" if face == self.model.variables else f"with only {listing(face)}"
        if any(sample.present == face for sample in self.continua):
            advice = f". {remark(self.totals)[:-1]}" if self.totals and not self.model.initial else ""
            raise NoSubject(f"the {self.kind} {which} is not isolated at these parameters{advice}")
        if len(found) > 1:
            raise NoSubject(
                f"the {self.kind} {which} is not unique at these parameters: there are {len(found)}"
            )
        if not found:
            verb = "exists" if self.complete else "was found"
            raise NoSubject(f"no {adjective} {self.kind} {which} {verb} at these parameters")
        return found[0]


@lru_cache(maxsize=256)
def catches(system: System, efforts: tuple[sympy.Symbol, ...]) -> tuple[sympy.Expr, ...]:
    """What each effort removes: the fall in the sum of the rates, against that effort at zero.

    Where all of it flows back, as in a closed web, the catch is the fall in the rates that lose it.
    """
    removed = []
    for effort in efforts:
        parts = ([term for term in sympy.Add.make_args(rate) if term.has(effort)] for rate in system.rhs)
        falls = [
            sympy.Add(*(term.xreplace({effort: sympy.S.Zero}) - term for term in each)) for each in parts
        ]
        if sympy.expand(sympy.Add(*falls)) == 0:
            falls = [fall for fall in falls if not sympy.expand(fall).could_extract_minus_sign()]
        total = sympy.Add(*falls)
        removed.append(sympy.nan if is_undefined(total) else total)
    return tuple(removed)


def harvested_faces(model: Model, boundary: bool) -> list[tuple[str, ...]]:
    """The faces on which the equations and the profit are defined, and some effort has anything to act on."""
    system, efforts = controlled_system(model), terms.effort_symbols(model)
    if len(efforts) > MAX_EFFORTS or (boundary and model.populations and len(model.variables) > MAX_SPECIES):
        raise InputError(
            f"steady states are listed for at most {MAX_EFFORTS} efforts and {MAX_SPECIES} species"
        )
    profit = model.substitute(terms.profit(model), keep=terms.effort_names(model))
    if is_undefined(profit) or is_undefined(
        model.substitute(sympy.Tuple(*system.rhs), keep=terms.effort_names(model))
    ):
        raise SolverError("the equations or the profit divide by zero at these parameter values")
    return [
        face
        for face in (faces(model) if boundary else [model.variables])
        if sympy.Tuple(*(symbolic_face(system, face) or ())).has(*efforts)
        and not is_undefined(profit.xreplace(absent_from(system, face)))
    ]


def absent_from(system: System, face: tuple[str, ...]) -> dict[sympy.Symbol, sympy.Expr]:
    """Zero for each stock that the face lacks."""
    return {x: sympy.S.Zero for x in system.variables if x.name not in face}


@np.errstate(all="ignore")
def describe(model: Model, state: Array, efforts: Array, reasons: Iterable[str]) -> dict[str, Any]:
    """The fields of a `SteadyState`."""
    effort = terms.by_effort(model, efforts)
    there = model.with_values(effort)
    present = tuple(
        name for name, x in zip(model.variables, state, strict=True) if x or not model.populations
    )
    rest = equilibrium_at(there, present, [state[model.index(name)] for name in present])
    negative = [f"{x} is negative" for x in present if rest[x] < 0 and model.populations]
    return {
        "model": there,
        "state": rest.state,
        "effort": effort,
        "present": present,
        "rent": there.evaluate(terms.profit(model), state),
        "catch": terms.by_effort(
            model, there.evaluate(catches(model.system, terms.effort_symbols(model)), state)
        ),
        "eigenvalues": rest.eigenvalues,
        "reason": "; ".join([*negative, *reasons]),
    }


def in_order(points: Iterable[S]) -> tuple[S, ...]:
    """The distinct points: feasible first, then by falling number of species and of efforts in use."""
    distinct: list[S] = []
    for point in points:
        both = [*point.state, *point.effort.values()]
        if not any(np.allclose(both, [*p.state, *p.effort.values()], rtol=1e-11, atol=0) for p in distinct):
            distinct.append(point)
    return tuple(
        sorted(
            distinct, key=lambda p: (not p.feasible, -len(p.present), -np.count_nonzero([*p.effort.values()]))
        )
    )


@dataclass
class FaceSolver:
    """Solves one face after another, and remembers why the list may be incomplete."""

    model: Model
    negative: bool
    caveat: str = field(default="", init=False)

    def solve(
        self,
        equations: tuple[sympy.Expr, ...],
        face: tuple[str, ...],
        held: Mapping[sympy.Symbol, sympy.Expr],
        extra: tuple[sympy.Symbol, ...] = (),
    ) -> list[tuple[Array, Array, bool]]:
        """Each solution's state and efforts, and whether it is isolated. Efforts not `held` are unknown."""
        model = self.model
        stocks, efforts = tuple(model.symbols[name] for name in face), terms.effort_symbols(model)
        unknowns = (*stocks, *(effort for effort in efforts if effort not in held), *extra)
        positive = stocks if model.populations and not self.negative else ()
        gaps = (gap.xreplace(absent_from(model.system, face)) for gap in levels.gaps(model))
        symbolic = sympy.Tuple(*equations, *gaps).xreplace(held)
        exact = model.substitute(symbolic, keep=terms.effort_names(model))
        if any(map(is_undefined, exact)):
            return []  # only on this face, or with these efforts held
        try:
            nonzero = stocks if model.populations and self.negative else ()
            solved = solve_exactly(list(exact), unknowns, positive=positive, nonzero=nonzero)
            found = [(root.values, root in solved.roots) for root in (*solved.roots, *solved.families)]
            if not solved.complete:
                self.caveat = self.caveat or "a curve or surface of solutions could only be sampled"
        except (NotRational, TooHard) as obstacle:
            why = "the model is not rational" if isinstance(obstacle, NotRational) else str(obstacle)
            self.caveat = self.caveat or why
            found = self._search(tuple(symbolic), unknowns, positive)
        fixed = {effort: model.evaluate(value) for effort, value in held.items()}
        solutions = []
        for values, isolated in found:
            known = fixed | dict(zip(unknowns, values, strict=True))
            state = np.array([known.get(x, 0.0) for x in model.system.variables])
            solutions.append((state, np.array([known[effort] for effort in efforts]), isolated))
        return solutions

    def _search(
        self,
        equations: tuple[sympy.Expr, ...],
        unknowns: tuple[sympy.Symbol, ...],
        positive: Sequence[sympy.Symbol],
    ) -> list[tuple[Any, bool]]:
        model = self.model
        system = make_system(
            unknowns, tuple(p for p in model.system.parameters if p not in unknowns), equations
        )
        values = [model.parameters[p.name] for p in system.parameters]
        low, high = terms.bounds(model)
        sizes = dict(zip(model.system.variables, model.units, strict=True))
        sizes |= dict(zip(terms.effort_symbols(model), high - low, strict=True))
        named = dict(zip(system.parameters, values, strict=True))
        units = natural_units(equations, unknowns, named, [sizes.get(each, 0) for each in unknowns])
        flags = np.array([each in positive for each in unknowns])
        roots = search_roots(
            lambda points: system.rates(points, values),
            lambda points: system.jacobian_at(points, values),
            flags,
            scale=units,
        )
        with np.errstate(all="ignore"):
            slopes = system.jacobian_at(roots, values)
        # An effort that is zero but for rounding must not count as negative, or as active.
        roots[~flags & (abs(roots) < 1e-13 * units)] = 0
        isolated, sample = split_continuum(
            roots, slopes, np.where(flags, roots, np.maximum(abs(roots), units))
        )
        return [(root, True) for root in isolated] + [(root, False) for root in sample]
