"""Run notebooks side by side, with progress, until they end or the reader interrupts."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from trophic.model.parallel import usable_cores
from trophic.presentation.runner.execution import Job

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def consoles() -> tuple[Console, Console]:
    """Standard output and standard error, which print text as it is."""
    out, errors = (
        Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=each)
        for each in (False, True)
    )
    return out, errors


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """While open, Ctrl-C and SIGTERM only set the event, so that no file is left half written."""
    stop = threading.Event()
    # A signal that is ignored already, as under nohup, stays ignored.
    caught = [number for number in _STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, lambda *_: stop.set()) for number in caught}
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def run_jobs(
    jobs: Sequence[Job],
    stop: threading.Event,
    console: Console,
    meanwhile: Callable[[Sequence[Job]], object] = lambda ended: None,
) -> None:
    """Run the jobs, one a core and the longest first. No kernel is left when this returns.

    While any runs, `meanwhile` is called again and again, with those that have ended since its last call.
    """
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        MofNCompleteColumn(),
        "cells",
        TimeElapsedColumn(),
    )
    live = console.is_interactive
    with (
        Progress(*columns, console=console, transient=True, disable=not live) as progress,
        ThreadPoolExecutor(usable_cores()) as pool,
    ):
        bars = {job: progress.add_task(job.name, total=job.cell_count, start=False) for job in jobs}
        running = {
            pool.submit(job.run): job for job in sorted(jobs, key=lambda job: job.length, reverse=True)
        }
        try:
            while running and not stop.is_set():
                ended, _ = wait(running, timeout=0.2, return_when=FIRST_COMPLETED)
                for job in running.values():
                    if job.started:
                        progress.start_task(bars[job])
                        progress.update(bars[job], completed=job.cells_done)
                finished = {future: running.pop(future) for future in ended}
                for future, job in finished.items():
                    future.result()
                    progress.stop_task(bars[job])
                    if not live:
                        console.print(f"{job.name} {'failed' if job.failure else 'ran'}")
                if running and not stop.is_set():
                    meanwhile(list(finished.values()))
        finally:
            while running:
                for job in running.values():
                    job.interrupt()
                running = {future: running[future] for future in wait(running, timeout=0.1).not_done}
