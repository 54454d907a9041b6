"""Limits on exact work. It is counted and not timed, so a result is the same on every machine."""

from trophic.errors import SolverError

# A unit of work is about a microsecond on a laptop.
WORK_A_SECOND = 1e6
WORK = 3e6


class TooHard(SolverError):
    """An exact computation would take too long."""


class Budget:
    """The work that is left for one analysis, which may solve many systems."""

    def __init__(self, work: float | None = None) -> None:
        self.left = WORK if work is None else work

    def spend(self, work: float) -> None:
        """Count work that is about to be done. A FLINT call cannot be interrupted, so it is refused first."""
        self.left -= work
        if self.left < 0:
            raise TooHard("exact elimination would take too long")
