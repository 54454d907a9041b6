"""The results that several sections of a report build on."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from trophic.analysis import scales
from trophic.analysis.bifurcation import Diagram
from trophic.analysis.equilibria import Equilibria, Equilibrium, equilibria
from trophic.analysis.orbits import Attractor, attractor
from trophic.errors import TrophicError
from trophic.model.model import Model
from trophic.model.system import Array
from trophic.model.wording import number
from trophic.presentation.report.request import Request
from trophic.presentation.report.section import limited

R = TypeVar("R")

FALLBACK_SPAN = 100.0


class Study:
    """The model with a start and a time span, its equilibria, and the fate of its orbit.

    Each is tried once. Asking for one that failed raises its error again.
    """

    def __init__(self, request: Request, seconds: float) -> None:
        def tried(work: Callable[[], R], seconds: float = seconds) -> R | TrophicError:
            try:
                with limited(seconds):
                    return work()
            except TrophicError as error:
                return error

        self.request, model = request, request.model
        self.assumed = [name for name in model.variables if name not in request.start]
        start = request.start
        if self.assumed:
            rough = tried(lambda: scales.rough_equilibria(request.model))
            guess = scales.typical_start(model, () if isinstance(rough, TrophicError) else rough)
            start = dict(zip(model.variables, guess, strict=True)) | start
        model = model.with_start(start)
        self.model: Model = model
        self._equilibria = tried(lambda: equilibria(model))
        self._fate = tried(lambda: attractor(model))
        span = request.t_end or tried(lambda: scales.time_span(model, self.known_fate))
        self.t_end = FALLBACK_SPAN if isinstance(span, TrophicError) else span
        self.diagram: Diagram | None = None

    @property
    def equilibria(self) -> Equilibria:
        return _or_raise(self._equilibria)

    @property
    def fate(self) -> Attractor:
        return _or_raise(self._fate)

    @property
    def points(self) -> Sequence[Equilibrium]:
        """The isolated equilibria, or none if they could not be found."""
        return () if isinstance(self._equilibria, TrophicError) else self._equilibria

    @property
    def known_fate(self) -> Attractor | None:
        return None if isinstance(self._fate, TrophicError) else self._fate

    def spelt(self, state: Array) -> str:
        """`(x, y) = (1, 2)`, or `x = 1`; with many variables, the values alone."""
        if len(self.model.variables) > 4:
            return number(state, 4)
        names, values = ", ".join(self.model.variables), number(state)
        return f"({names}) = {values}" if len(self.model.variables) > 1 else f"{names} = {values[1:-1]}"


def _or_raise(result: R | TrophicError) -> R:
    if isinstance(result, TrophicError):
        raise result
    return result
