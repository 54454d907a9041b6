"""What a one-parameter analysis returns."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from trophic.analysis.totals import Total, remark
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.model.wording import listing, number


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """An equilibrium at which an eigenvalue has no real part. `point["x"]` is one coordinate.

    Attributes
    ----------
    model : Model
        The model with the parameter at `value`.
    parameter : str
        The parameter that varies.
    kind : {"hopf", "fold", "transcritical", "pitchfork", "degenerate"}
        The last is for any other zero eigenvalue.
    value : float
        The parameter's value.
    state, eigenvalues : ndarray
        The equilibrium and its eigenvalues.
    present : tuple of str
        The species that are not zero. At an invasion, this is the smaller community.
    others_stable : bool
        Whether all other eigenvalues have negative real parts.
    omega : float or None
        The angular frequency at a Hopf point.
    l1 : float or None
        Its first Lyapunov coefficient, with a unit eigenvector and divided by ω. The size depends on the
        units, and the sign does not.
    criticality : str or None
        Of a Hopf point: "supercritical" (l1 < 0), "subcritical", or "degenerate" (l1 or speed is 0).
    speed : float or None
        The derivative of the crossing eigenvalue's real part by the parameter, at a Hopf point or an
        invasion.
    invaders : tuple of str
        The absent species that can invade on one side. `invader` names them in one text.
    """

    model: Model
    parameter: str
    kind: str
    value: float
    state: Array
    present: tuple[str, ...]
    eigenvalues: NDArray[np.complex128]
    others_stable: bool
    omega: float | None = None
    l1: float | None = None
    speed: float | None = None
    invaders: tuple[str, ...] = ()

    def __getitem__(self, variable: str) -> float:
        return float(self.state[self.model.index(variable)])

    def __repr__(self) -> str:
        return f"{self.description} at {self.parameter} = {number(self.value, 6)}"

    @property
    def invader(self) -> str | None:
        """The absent species whose growth rate changes sign here; "x and y" if they come together."""
        return listing(self.invaders) if self.invaders else None

    @property
    def criticality(self) -> str | None:
        """Of a Hopf point: "supercritical" (l1 < 0), "subcritical", or "degenerate" (l1 or speed is 0)."""
        if self.l1 is None:
            return None
        if not self.speed:
            return "degenerate"
        return "supercritical" if self.l1 < 0 else "subcritical" if self.l1 > 0 else "degenerate"

    @property
    def description(self) -> str:
        """The kind in words, such as "subcritical Hopf point"."""
        if self.kind == "hopf":
            return f"{self.criticality} Hopf point"
        if self.invaders:
            return f"{self.kind} point (invasion by {self.invader})"
        return self.kind if self.kind in ("fold", "pitchfork") else f"{self.kind} point"

    @property
    def touches_interior(self) -> bool:
        """Whether a branch with every species present passes through this point or ends in it."""
        return len(self.present) + len(self.invaders) == len(self.state)


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria, with its rows in order along it.

    Attributes
    ----------
    present : tuple of str
        The species that are not zero.
    values, states : ndarray
        The parameter's value and the equilibrium in each row.
    stable : ndarray of bool
        Whether each row is stable.
    points : tuple of Point
        Its special points. They are among the rows and count as not stable. An ordinary row lies between any
        two.
    """

    present: tuple[str, ...]
    values: Array = field(repr=False)
    states: Array = field(repr=False)
    stable: NDArray[np.bool_] = field(repr=False)
    points: tuple[Point, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Diagram:
    """The equilibria of a model over a range of one parameter.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    parameter : str
        The parameter that varies.
    range : (float, float)
        Its range, as it was asked for.
    branches : tuple of Branch
        The curves of equilibria, which are followed numerically.
    points : tuple of Point
        The special points, by rising value.
    hopf, folds, transcritical : tuple of Point
        Those of one kind.
    interior : Diagram
        Only the branches with every species, and their points. `on` picks other species.
    complete : bool
        Whether elimination has proved that there is no other point in the range, and no branch was lost.
    notes : tuple of str
        If not, why.
    totals : tuple of Total
        What the equations conserve. The result is for that level set.
    """

    model: Model
    parameter: str
    range: tuple[float, float]
    branches: tuple[Branch, ...]
    points: tuple[Point, ...]
    complete: bool
    notes: tuple[str, ...] = ()
    totals: tuple[Total, ...] = ()

    @property
    def hopf(self) -> tuple[Point, ...]:
        """The Hopf points."""
        return self._of_kind("hopf")

    @property
    def folds(self) -> tuple[Point, ...]:
        """The folds."""
        return self._of_kind("fold")

    @property
    def transcritical(self) -> tuple[Point, ...]:
        """The transcritical points."""
        return self._of_kind("transcritical")

    @property
    def interior(self) -> "Diagram":
        """Only the branches with every species present, and their points."""
        return self.on(*self.model.variables)

    def on(self, *variables: str) -> "Diagram":
        """Cut the diagram down to the branches with just these species.

        Parameters
        ----------
        *variables : str
            The species present.

        Returns
        -------
        Diagram
            Those branches, and the points on them or at their ends.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
        ... parameters = { K = 2, d = 0.5 }''')
        >>> tr.bifurcations(model, "K", (0, 5)).on("x").points
        (transcritical point (invasion by y) at K = 1,)
        """
        present = tuple(self.model.variables[i] for i in sorted({self.model.index(v) for v in variables}))
        return replace(
            self,
            branches=tuple(branch for branch in self.branches if branch.present == present),
            points=tuple(
                point
                for point in self.points
                if point.present == present or {*point.present, *point.invaders} == set(present)
            ),
        )

    def _of_kind(self, kind: str) -> tuple[Point, ...]:
        return tuple(point for point in self.points if point.kind == kind)

    def __repr__(self) -> str:
        return "\n".join([self._summary(), *(f"  {p!r}, state {_state(p)}" for p in self.points)])

    def _repr_markdown_(self) -> str:
        rows = [
            f"| {number(p.value, 6)} | {p.description} | {_state(p)} | {_remarks(p)} |" for p in self.points
        ]
        head = [f"| {self.parameter} | Point | ({', '.join(self.model.variables)}) | |", "|---|---|---|---|"]
        return "\n".join([self._summary(), "", *(head + rows if rows else [])])

    def _summary(self) -> str:
        low, high = (number(end).replace("inf", "∞") for end in self.range)
        count = {0: "No special point", 1: "1 special point"}.get(
            len(self.points), f"{len(self.points)} special points"
        )
        how = "The list is complete, by exact elimination." if self.complete else " ".join(self.notes)
        return f"{count} for {self.parameter} from {low} to {high}. {how} {remark(self.totals)}".rstrip()


def _state(point: Point) -> str:
    return number(point.state)


def _remarks(point: Point) -> str:
    remarks = []
    if point.omega is not None and point.l1 is not None and math.isfinite(point.l1):
        remarks.append(f"ω = {number(point.omega)}, l₁ = {number(point.l1, 4)}")
    if not point.others_stable:
        remarks.append("unstable on both sides")
    return "; ".join(remarks)
