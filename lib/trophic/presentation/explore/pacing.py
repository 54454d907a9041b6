"""When to draw: once for any number of moves, and once more when the reader pauses."""

import asyncio
from collections.abc import Callable

PAUSE = 0.5
# Lets the moves that queued up behind a drawing arrive, so that only the last is drawn.
GATHER = 0.01


class Pacer:
    """Runs `draw(pace)` on the loop that runs the cells. `draw` returns whether it left work for a pause.

    Moves may arrive on another thread. Drawing there could overlap a running cell, and neither matplotlib
    nor the compiled integrators are safe to share.
    """

    def __init__(self, draw: Callable[[str], bool]) -> None:
        self._draw = draw
        self._next: asyncio.TimerHandle | None = None
        self._moved = False
        try:
            self._loop: asyncio.AbstractEventLoop | None = asyncio.get_running_loop()
        except RuntimeError:
            self._loop = None

    def open(self) -> None:
        """Draw a quick first picture now, and the slow parts once it is on the screen."""
        if self._loop is None:
            self._draw("paused")
        elif self._draw("opening"):
            self._plan(PAUSE, "paused")

    def moved(self) -> None:
        """Ask for a new picture. With no event loop, it is drawn in full at once."""
        if self._loop is None:
            self._draw("paused")
        elif not self._moved:
            self._moved = True
            self._loop.call_soon_threadsafe(self._plan, GATHER, "moving")

    def _plan(self, delay: float, pace: str) -> None:
        assert self._loop is not None
        if self._next is not None:
            self._next.cancel()
        self._next = self._loop.call_later(delay, self._run, pace)

    def _run(self, pace: str) -> None:
        if pace == "moving":
            self._moved = False
        elif self._moved:
            return
        if self._draw(pace) and pace == "moving" and not self._moved:
            self._plan(PAUSE, "paused")
