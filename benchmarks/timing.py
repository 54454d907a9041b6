"""Clocks: warm calls in this process, and cold ones in a new process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from typing import Any

CPU_VARIABLE = "TROPHIC_BENCH_CPU"
# These hold code derived from the equations alone. Every other cache may hold results.
_DERIVED_CODE = {"_variational", "_on_series", "_table", "pairs"}
# The first release keeps the same code under these names.
_DERIVED_CODE |= {"_equations", "_pairs", "_jacobian"}


class Mismatch(Exception):
    """A contender did not solve the problem, so its time would mean nothing."""


def clock() -> float:
    """Seconds of wall time or, on request, the CPU time of this process and of those it has waited for."""
    if not os.environ.get(CPU_VARIABLE):
        return time.perf_counter()
    import resource

    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def seconds(work: Callable[[], object]) -> float:
    """The time of one call."""
    began = clock()
    work()
    return clock() - began


def forget_results() -> None:
    """Empty the caches of trophic's analysis, its numerics and SymPy, but keep compiled code."""
    from sympy.core.cache import clear_cache

    clear_cache()
    for name, module in list(sys.modules.items()):
        if name.startswith(("trophic.analysis", "trophic.numerics")):
            for key, value in vars(module).items():
                defined_here = getattr(value, "__module__", None) == name
                if defined_here and hasattr(value, "cache_clear") and key not in _DERIVED_CODE:
                    value.cache_clear()


def warm(*works: Callable[[], object], repeats: int = 7) -> list[float]:
    """The median time of each, after one untimed call. They take turns, so that all meet the same load."""

    def afresh(work: Callable[[], object]) -> float:
        forget_results()
        return seconds(work)

    rounds = [[afresh(work) for work in works] for _ in range(1 + repeats)]
    return [median(times) for times in zip(*rounds[1:], strict=True)]


@contextmanager
def empty_cache() -> Iterator[dict[str, str]]:
    """An environment in which heyoka's disk cache is a new folder. matplotlib keeps its list of fonts."""
    import matplotlib

    with tempfile.TemporaryDirectory() as folder:
        yield {**os.environ, "XDG_CACHE_HOME": folder, "MPLCONFIGDIR": matplotlib.get_cachedir()}


def command(function: Callable[..., object], *arguments: Any) -> list[str]:
    """The command that calls a function of this folder, with literal arguments, in a new process."""
    module, folder = function.__module__, str(Path(__file__).parent)
    call = f"{module}.{function.__name__}(*{arguments!r})"
    return [sys.executable, "-c", f"import sys; sys.path.insert(0, {folder!r}); import {module}; {call}"]


def cold(function: Callable[..., object], *arguments: Any, cap: float | None = None) -> float:
    """The life of a new process that makes one call: imports, compiling and all. May raise TimeoutExpired."""
    with empty_cache() as environment:
        line = command(function, *arguments)
        return seconds(lambda: subprocess.run(line, env=environment, timeout=cap, check=True))


def watched(line: Sequence[str], environment: dict[str, str], look: Callable[[Any], None]) -> str:
    """Run a command, and give its `psutil.Process` to `look` ten times a second. Returns what it printed."""
    import psutil

    with psutil.Popen(line, env=environment, stdout=subprocess.PIPE, encoding="utf-8") as process:
        while True:
            with suppress(psutil.Error):  # a process may end while it is being looked at
                look(process)
            with suppress(subprocess.TimeoutExpired):
                output: str = process.communicate(timeout=0.1)[0]
                break
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, line)
    return output
