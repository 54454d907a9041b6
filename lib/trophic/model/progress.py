"""A progress bar that stays out of the way of short work, logs and stored notebooks."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from trophic.errors import InputError

Report = Callable[[int, int], None]

# Seconds of work after which a terminal is shown a bar unasked.
DELAY = 2.0


@contextmanager
def reporting(progress: bool | Report | None, description: str) -> Iterator[Report]:
    """A `report(done, total)`: `progress` itself, a bar (True), nothing (False) or a late bar (None)."""
    if callable(progress):
        yield progress
        return
    if not isinstance(progress, bool | None):
        raise InputError(f"progress must be True, False or a function of (done, total), not {progress!r}")
    wanted = progress if progress is not None else sys.stderr is not None and sys.stderr.isatty()
    due = time.monotonic() + (0 if progress else DELAY)
    bar: Any = None

    def report(done: int, total: int) -> None:
        nonlocal bar
        if bar is None and wanted and time.monotonic() >= due:
            from rich.console import Console
            from rich.progress import Progress

            bar = stack.enter_context(Progress(console=Console(stderr=True), transient=not progress))
            bar.add_task(description, total=total)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)

    with ExitStack() as stack:
        yield report
