"""Every nonnegative equilibrium of a model, face by face, with its linear stability."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import overload

import numpy as np
from numpy.typing import NDArray

from trophic.analysis.face_equations import Face
from trophic.analysis.faces import face_equations, faces
from trophic.analysis.totals import Total, conservation_laws, remark, totals
from trophic.errors import InputError, NoSubject
from trophic.model.model import Model, Table
from trophic.model.system import Array
from trophic.model.wording import listing
from trophic.numerics.algebra import Budget, NotRational, Root, TooHard, solve_exactly
from trophic.numerics.matrices import diagonal_blocks, submatrix
from trophic.numerics.newton import search_roots, split_continuum
from trophic.numerics.spectra import eigenvalues

MAX_SPECIES = 10


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state of rest. `equilibrium["x"]` is one coordinate.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    state : ndarray
        The coordinates.
    present : tuple of str
        The species that are not zero.
    eigenvalues : ndarray of complex
        By falling real part, and NaN where the rates have no slope.
    growth_rate : float
        The largest real part of an eigenvalue.
    stable : bool
        Whether the growth rate is negative.
    kind : str
        Such as "stable spiral", "saddle" or "neutral".
    invasion_rates : mapping
        The growth rate of each absent species when rare.
    root : Root or None
        The exact algebraic point, whose `sign(expression)` is exact. None after a search.
    totals : tuple of Total
        What the equations conserve. The eigenvalues are those within that level set, one fewer for each.
    """

    model: Model = field(repr=False)
    state: Array
    eigenvalues: NDArray[np.complex128]
    present: tuple[str, ...]
    root: Root | None = field(default=None, repr=False)
    totals: tuple[Total, ...] = field(default=(), repr=False)

    def __getitem__(self, variable: str) -> float:
        return float(self.state[self.model.index(variable)])

    @property
    def growth_rate(self) -> float:
        """The largest real part of an eigenvalue: the rate at which the worst disturbance grows."""
        return float(self.eigenvalues.real.max(initial=-np.inf))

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
        if not len(real):
            return "fixed by its totals"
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
        face = face_through(self.model, self.present, self.state, level_set=bool(self.totals))
        absent = [index for index in face.absent if index not in face.fixed]
        with np.errstate(all="ignore"):
            slopes = submatrix(face.jacobian(self.state[list(face.present)]), absent)
        blocks = diagonal_blocks(slopes != 0)
        rates = {i: float(eigenvalues(submatrix(slopes, block))[0].real) for block in blocks for i in block}
        return Table((self.model.variables[index], rates[i]) for i, index in enumerate(absent))


@dataclass(frozen=True, eq=False)
class Equilibria(Sequence[Equilibrium]):
    """The isolated equilibria of a model, as a sequence with those on the boundary first.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    points : tuple of Equilibrium
        The entries of the sequence.
    interior : Equilibrium
        The one with every species. It raises `NoSubject` unless there is exactly one. `on` picks other
        species.
    interiors, stable : tuple of Equilibrium
        All those with every species, and all the stable ones.
    complete : bool
        Whether exact elimination has shown that there are no others.
    caveat : str
        If not, why.
    continua : tuple of Equilibrium
        One sample of each curve or surface of equilibria, including those traced as conserved totals vary.
    totals : tuple of Total
        What the equations conserve. The points are those on the level set of the start.
    on_level : tuple of Equilibrium or None
        Samples of the continua within that level set, if there is one.
    not_isolated : tuple of Equilibrium
        Those of `on_level` if there is a level set, and otherwise `continua`.
    """

    model: Model = field(repr=False)
    points: tuple[Equilibrium, ...]
    continua: tuple[Equilibrium, ...]
    complete: bool
    caveat: str = ""
    totals: tuple[Total, ...] = ()
    on_level: tuple[Equilibrium, ...] | None = field(default=None, repr=False)

    @property
    def not_isolated(self) -> tuple[Equilibrium, ...]:
        """The samples of continua among the states that this list is for."""
        return self.continua if self.on_level is None else self.on_level

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, index: int | slice) -> Equilibrium | Sequence[Equilibrium]:
        if isinstance(index, str):
            raise InputError(
                f"equilibria are indexed by position; for a variable, write .interior[{index!r}]"
            )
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
        """Pick the equilibrium with just these species.

        Parameters
        ----------
        *present : str
            Their names. With none, it is the origin.

        Returns
        -------
        Equilibrium
            The only one.

        Raises
        ------
        NoSubject
            Unless there is exactly one.

        Examples
        --------
        >>> model = tr.loads('equations = { x = "x*(1 - x - 2*y)", y = "y*(1 - y - 2*x)" }')
        >>> tr.equilibria(model).on("x").invasion_rates
        {'y': -1.0}
        """
        face = tuple(self.model.variables[i] for i in sorted({self.model.index(name) for name in present}))
        found = [point for point in self if point.present == face]
        which = "with all species present" if face == self.model.variables else f"with only {listing(face)}"
        if any(sample.present == face for sample in self.not_isolated):
            advice = f". {remark(self.totals)[:-1]}" if self.totals and self.on_level is None else ""
            raise NoSubject(f"the equilibria {which} form a continuum at these parameters{advice}")
        if len(found) > 1:
            raise NoSubject(f"there are {len(found)} equilibria {which} at these parameters, not one")
        if not found:
            verb = "exists" if self.complete else "was found"
            raise NoSubject(f"no equilibrium {which} {verb} at these parameters")
        return found[0]


def equilibria(model: Model) -> Equilibria:
    """Find every nonnegative equilibrium, with its stability.

    Parameters
    ----------
    model : Model
        Of up to 10 species. If its states are not populations, every real equilibrium is found.

    Returns
    -------
    Equilibria
        A sequence with `interior`, `on(...)` and `complete`. Where the equations conserve totals, it is for
        the level set of the start.

    Notes
    -----
    Each face of the orthant is solved by exact elimination and certified root isolation. A face that is not
    rational, or needs too much work, gets Newton's method from many starts instead, and `complete` is false.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }''')
    >>> found = tr.equilibria(model)
    >>> [point.kind for point in found], found.complete
    (['saddle', 'saddle', 'stable spiral'], True)
    >>> found.interior.state
    array([1., 1.])
    """
    return _equilibria(model)


@lru_cache(maxsize=512)
def _equilibria(model: Model) -> Equilibria:
    if model.populations and len(model.variables) > MAX_SPECIES:
        raise InputError(
            f"equilibria are listed for at most {MAX_SPECIES} species, as faces double with each"
        )
    found = replace(_on_each_face(model, level_set=False), totals=totals(model))
    if not found.totals or model.initial is None:
        return found
    level = _on_each_face(model, level_set=True)
    return replace(level, continua=found.continua, totals=found.totals, on_level=level.continua)


@np.errstate(all="ignore")
def _on_each_face(model: Model, *, level_set: bool) -> Equilibria:
    points: list[Equilibrium] = []
    continua: list[Equilibrium] = []
    caveat, budget = "", Budget()
    for names in faces(model):
        face = Face(model, names, level_set=level_set)
        if (equations := face_equations(face.family.model, names)) is None:
            continue
        unknowns = [model.symbols[name] for name in names]
        try:
            solved = solve_exactly(
                equations, unknowns, positive=unknowns if model.populations else (), budget=budget
            )
        except (NotRational, TooHard) as obstacle:
            caveat = caveat or (
                "the model is not rational" if isinstance(obstacle, NotRational) else str(obstacle)
            )
            isolated, spread = _search(face)
            points += [_equilibrium(model, face, values) for values in isolated]
            continua += [_equilibrium(model, face, values) for values in spread]
            continue
        points += [_equilibrium(model, face, root.values, root) for root in solved.roots]
        continua += [_equilibrium(model, face, root.values, root) for root in solved.families]
        if not solved.complete:
            caveat = caveat or "a curve or surface of solutions could only be sampled"
    return Equilibria(model, tuple(points), tuple(continua), not caveat, caveat)


@np.errstate(all="ignore")
def equilibrium_at(
    model: Model, present: tuple[str, ...], values: Sequence[float] | Array, root: Root | None = None
) -> Equilibrium:
    """The equilibrium whose `present` species are known to have these values, with its eigenvalues."""
    state = np.zeros(len(model.variables))
    state[[model.index(name) for name in present]] = values
    return _equilibrium(model, face_through(model, present, state, level_set=True), values, root)


def face_through(model: Model, present: tuple[str, ...], state: Array, *, level_set: bool) -> Face:
    """The face, on the level set through `state`."""
    if level_set and conservation_laws(model).rows:
        model = replace(model, initial=tuple(state.tolist()))
    return Face(model, present, level_set=level_set)


def _equilibrium(
    model: Model, face: Face, values: Sequence[float] | Array, root: Root | None = None
) -> Equilibrium:
    u = np.array(values, dtype=float)
    state, spectrum = face.state(u), face.eigenvalues(u)
    state.flags.writeable = spectrum.flags.writeable = False
    return Equilibrium(model, state, spectrum, face.names, root, totals(model, state) if face.fixed else ())


def _search(face: Face) -> tuple[Array, Array]:
    """The isolated equilibria that Newton's method finds on a face, and a sample of any continuum."""
    model, rows = face.model, (*face.present, *face.fed)
    if not face.size:
        at_rest = not face.equations_in(face.clean_table(np.zeros(0)), rows)[0].any()
        return np.zeros((int(at_rest), 0)), np.zeros((0, 0))

    def jacobian(points: Array) -> Array:
        return face.equations_in(face.search_table(points), rows)[1]

    roots = search_roots(
        lambda points: face.equations_in(face.search_table(points), rows)[0],
        jacobian,
        [model.populations] * face.size,
        scale=face.units,
        starts=256 if len(face.absent) < 2 or len(model.variables) < 6 else 24,
    )
    # Far out, exp(-x) underflows and 1 - tanh(x) rounds to zero, together with their slopes.
    if len(flat := np.argwhere((abs(jacobian(roots)) < 1e-290).all(axis=2))) >= 5:
        binding = np.array([face.restrict(face.family.table[row, 0]) != 0 for row in rows])
        roots = np.delete(roots, flat[binding[flat[:, 1]], 0], axis=0)
    return split_continuum(roots, jacobian(roots), face.sizes(roots)[:, list(face.present)])
