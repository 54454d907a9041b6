"""Spreading chunks of work over any `concurrent.futures` executor."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import TypeVar

from trophic.errors import InputError

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

IN_FLIGHT = 256


def map_chunks(
    function: Callable[[Chunk], Result],
    chunks: Iterable[Chunk],
    executor: Executor | None = None,
    *,
    in_flight: int = IN_FLIGHT,
) -> Generator[Result, None, None]:
    """Yield `function(chunk)` for each chunk in order, computed here or by `executor`.

    Chunks are drawn as they are needed, and those not yet begun are cancelled when the caller stops
    early. Cut the work without regard to the number of workers, and the results cannot depend on it.
    For other processes, `function` and the chunks must pickle.
    """
    if executor is None:
        yield from map(function, chunks)
        return
    if not isinstance(executor, Executor):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "from a Dask client, pass client.get_executor()"
        )
    pending: deque[Future[Result]] = deque()
    try:
        for chunk in chunks:
            pending.append(executor.submit(function, chunk))
            if len(pending) >= in_flight:
                yield _awaited(pending)
        while pending:
            yield _awaited(pending)
    finally:
        for future in pending:
            future.cancel()


def _awaited(pending: deque[Future[Result]]) -> Result:
    """The first result. Short waits leave room for an exception from another thread, such as a time limit."""
    while True:
        with suppress(TimeoutError):
            pending[0].exception(timeout=0.2)
            break
    return pending.popleft().result()


def usable_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
