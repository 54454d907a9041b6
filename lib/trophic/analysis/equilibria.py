"""Every nonnegative equilibrium of a model, face by face, with its linear stability."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress
from typing import Any, overload

import numpy as np
import sympy
from numpy.typing import NDArray

from trophic.analysis.faces import face_equations, faces, symbolic_face
from trophic.errors import InputError, NoSubject
from trophic.model.model import Model, Table
from trophic.model.system import Array
from trophic.model.wording import listing
from trophic.numerics.algebra import Budget, NotRational, Root, TooHard, solve_exactly
from trophic.numerics.newton import search_roots

MAX_SPECIES = 10
# Real parts below this share of the Jacobian's size are rounding, and count as zero.
NEUTRAL = 1e-13


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state of rest. `eigenvalues` fall by real part, and are NaN where the rates have no slope."""

    model: Model = field(repr=False)
    state: Array
    eigenvalues: NDArray[np.complex128]
    present: tuple[str, ...]
    root: Root | None = field(default=None, repr=False)

    def __getitem__(self, variable: str) -> float:
        return float(self.state[self.model.index(variable)])

    @property
    def growth_rate(self) -> float:
        """The largest real part of an eigenvalue: the rate at which the worst disturbance grows."""
        return float(self.eigenvalues[0].real)

    @property
    def stable(self) -> bool:
        """Whether every eigenvalue has a negative real part."""
        return self.growth_rate < 0

    @property
    def kind(self) -> str:
        """`stable node`, `unstable spiral`, `saddle`, `neutral` and so on."""
        real = self.eigenvalues.real
        if np.isnan(real).any():
            return "not differentiable"
        if real[0] == 0:
            return "neutral"
        if real[0] > 0 > real[-1]:
            return "spiral saddle" if self.eigenvalues[0].imag else "saddle"
        return (
            f"{'stable' if self.stable else 'unstable'} {'spiral' if self.eigenvalues.imag.any() else 'node'}"
        )

    @property
    def invasion_rates(self) -> Table[float]:
        """The growth rate, when rare, of each absent species. Those linked by inflow share one rate."""
        absent = [index for index, name in enumerate(self.model.variables) if name not in self.present]
        with np.errstate(all="ignore"):
            block = _slopes(self.model, self.state)[np.ix_(absent, absent)]
        reach = np.linalg.matrix_power((block != 0) + np.eye(len(absent)), len(absent)) > 0
        groups = [np.flatnonzero(row) for row in reach & reach.T]
        return Table(
            (self.model.variables[index], float(_eigenvalues(block[np.ix_(group, group)])[0].real))
            for index, group in zip(absent, groups, strict=True)
        )


@dataclass(frozen=True, eq=False)
class Equilibria(Sequence[Equilibrium]):
    """The isolated equilibria, boundary first. `continua` has one sample of each curve or surface of them.

    `complete` means that exact elimination has shown there are no others; otherwise `caveat` says why not.
    """

    model: Model = field(repr=False)
    points: tuple[Equilibrium, ...]
    continua: tuple[Equilibrium, ...]
    complete: bool
    caveat: str = ""

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, index: Any) -> Any:
        return self.points[index]

    def __len__(self) -> int:
        return len(self.points)

    @property
    def stable(self) -> tuple[Equilibrium, ...]:
        """The stable ones."""
        return tuple(point for point in self if point.stable)

    @property
    def interiors(self) -> tuple[Equilibrium, ...]:
        """Those with every species present."""
        return tuple(point for point in self if point.present == self.model.variables)

    @property
    def interior(self) -> Equilibrium:
        """The equilibrium with every species present. Raises `NoSubject` unless there is exactly one."""
        return self.on(*self.model.variables)

    def on(self, *present: str) -> Equilibrium:
        """The equilibrium with just these species. Raises `NoSubject` unless there is exactly one."""
        face = tuple(self.model.variables[i] for i in sorted({self.model.index(name) for name in present}))
        found = [point for point in self if point.present == face]
        which = "with all species present" if face == self.model.variables else f"with only {listing(face)}"
        if any(sample.present == face for sample in self.continua):
            raise NoSubject(f"the equilibria {which} form a continuum at these parameters")
        if len(found) > 1:
            raise NoSubject(f"there are {len(found)} equilibria {which} at these parameters, not one")
        if not found:
            verb = "exists" if self.complete else "was found"
            raise NoSubject(f"no equilibrium {which} {verb} at these parameters")
        return found[0]


def equilibria(model: Model) -> Equilibria:
    """Every nonnegative equilibrium (every real one, if the states are not populations).

    Each face of the orthant is solved by exact elimination and certified root isolation. A face that is not
    rational, or would take more than a few seconds, gets Newton's method from many starts instead.
    """
    return _equilibria(model)


@lru_cache(maxsize=512)
def _equilibria(model: Model) -> Equilibria:
    if model.populations and len(model.variables) > MAX_SPECIES:
        raise InputError(
            f"equilibria are listed for at most {MAX_SPECIES} species, as faces double with each"
        )
    points: list[Equilibrium] = []
    continua: list[Equilibrium] = []
    caveat = ""
    budget = Budget()
    for face in faces(model):
        if (equations := face_equations(model, face)) is None:
            continue
        unknowns = [model.symbols[name] for name in face]
        try:
            solved = solve_exactly(
                equations,
                unknowns,
                positive=unknowns if model.populations else (),
                budget=budget,
            )
        except (NotRational, TooHard) as obstacle:
            caveat = caveat or (
                "the model is not rational" if isinstance(obstacle, NotRational) else str(obstacle)
            )
            isolated, spread = _search(model, face)
            points += isolated
            continua += spread
            continue
        points += [equilibrium_at(model, face, root.values, root) for root in solved.roots]
        continua += [equilibrium_at(model, face, root.values, root) for root in solved.families]
        if not solved.complete:
            caveat = caveat or "a curve or surface of solutions could only be sampled"
    return Equilibria(model, tuple(points), tuple(continua), not caveat, caveat)


def equilibrium_at(
    model: Model, present: tuple[str, ...], values: Sequence[float] | Array, root: Root | None = None
) -> Equilibrium:
    """The equilibrium whose `present` species are known to have these values, with its eigenvalues."""
    state = np.zeros(len(model.variables))
    state[[model.index(name) for name in present]] = values
    with np.errstate(all="ignore"):
        eigenvalues = _eigenvalues(_slopes(model, state))
    state.flags.writeable = eigenvalues.flags.writeable = False
    return Equilibrium(model, state, eigenvalues, present, root)


def _slopes(model: Model, state: Array) -> Array:
    """The Jacobian, with zero for an entry that is only rounding, such as r - qE where the two are equal."""
    jacobian, values = model.jacobian(state), model.parameter_values
    # Such an entry is smaller than its own change when the inputs move by a few units in the last place.
    shifts = 1 + 1e-8 * np.cos(np.arange(len(state) + len(values)) ** 2)
    moved = model.reduced_system.jacobian_at(state * shifts[: len(state)], values * shifts[len(state) :])
    change = np.nan_to_num(moved - jacobian, posinf=0.0, neginf=0.0)
    return np.where(abs(jacobian) < 1e-6 * abs(change), 0.0, jacobian)


def _eigenvalues(matrix: Array) -> NDArray[np.complex128]:
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), complex(np.nan))
    values = np.linalg.eigvals(matrix).astype(complex)
    # This size does not change with the units of the variables, as the norm would.
    size = np.sqrt(abs(matrix * matrix.T).max())
    values.real[abs(values.real) < NEUTRAL * max(size, abs(values).max())] = 0
    # Rounding splits a double real eigenvalue into a complex pair.
    values.imag[abs(values.imag) < 1e-7 * abs(values.real)] = 0
    return values[np.lexsort((-values.imag, -values.real))]


def _search(model: Model, face: tuple[str, ...]) -> tuple[list[Equilibrium], list[Equilibrium]]:
    """The isolated equilibria that Newton's method finds on a face, and a sample of any continuum."""
    system, columns = model.reduced_system, [model.index(name) for name in face]
    equations = symbolic_face(system, face) or ()
    if not face:
        at_rest = not model.rates(np.zeros(len(model.variables))).any()
        return [equilibrium_at(model, face, [])] if at_rest else [], []
    # On a face that nothing flows out of, the whole system's compiled functions serve, which saves seconds.
    if len(equations) == len(face):
        equations, rows = symbolic_face(system, model.variables) or (), columns
    else:
        rows = list(range(len(equations)))
    function, slopes = system.numeric(equations), system.numeric(_jacobian(equations, system.variables))

    def states(points: Array) -> Array:
        full = np.zeros((len(points), len(model.variables)))
        full[:, columns] = points
        return full

    def residual(points: Array) -> Array:
        return function(states(points), model.parameter_values)[:, rows]

    def jacobian(points: Array) -> Array:
        return slopes(states(points), model.parameter_values)[:, rows][:, :, columns]

    scale = np.abs(np.array(model.initial or np.ones(len(model.variables))))[columns]
    roots = search_roots(
        residual,
        jacobian,
        [model.populations] * len(face),
        scale=np.where(scale > 0, scale, 1),
        starts=256 if len(model.variables) - len(face) < 2 or len(model.variables) < 6 else 24,
    )
    # Far out, exp(-x) underflows and 1 - tanh(x) rounds to zero, together with their slopes.
    if len(flat := np.argwhere((abs(jacobian(roots)) < 1e-290).all(axis=2))) >= 5:
        absent = {model.symbols[name]: sympy.S.Zero for name in model.variables if name not in face}
        binding = np.array([model.substitute(equations[row].xreplace(absent)) != 0 for row in rows])
        roots = np.delete(roots, flat[binding[flat[:, 1]], 0], axis=0)
    singular = [np.linalg.matrix_rank(matrix, rtol=1e-9) < len(face) for matrix in jacobian(roots)]
    found = [equilibrium_at(model, face, root) for root in roots]
    spread = list(compress(found, singular))
    # A fold is one singular root; many of them are points of a continuum.
    if len(spread) < 5:
        return found, []
    return [point for point in found if point not in spread], [spread[len(spread) // 2]]


@lru_cache(maxsize=256)
def _jacobian(
    equations: tuple[sympy.Expr, ...], variables: tuple[sympy.Symbol, ...]
) -> sympy.ImmutableMatrix:
    return sympy.ImmutableMatrix(equations).jacobian(variables)
