"""The table of figures, and its place in the docs."""

import os
import platform
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs/performance.md"
HEADERS = ("Work", "Cold", "Warm", "trophic is", "Target", "Met", "Notes")


@dataclass(frozen=True)
class Row:
    """One contender. `ratio` sets trophic beside it, and `met` is None where there is no target."""

    work: str
    cold: float | str = ""
    warm: float | str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None
    notes: str = ""

    def cells(self) -> list[str]:
        times = [each if isinstance(each, str) else duration(each) for each in (self.cold, self.warm)]
        met = "" if self.met is None else "yes" if self.met else "**no**"
        return [self.work, *times, self.ratio, self.target, met, self.notes]


def figure(value: float, digits: int = 2) -> str:
    """A number to so many significant digits, with no exponent."""
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def duration(seconds: float) -> str:
    return f"{figure(1000 * seconds, 3)} ms" if seconds < 1 else f"{figure(seconds, 3)} s"


def megabytes(size: float) -> str:
    return f"{figure(size / 1e6, 3 if size > 1e6 else 1)} MB"


def beside(ours: float, theirs: float) -> str:
    """How trophic's time compares with a peer's."""
    return f"{figure(theirs / ours, 3)}× faster" if ours <= theirs else f"{figure(ours / theirs, 3)}× slower"


def both(ours: Row, cold: float, warm: float) -> str:
    """The comparison warm, and then cold."""
    return f"{beside(float(ours.warm), warm)} (cold: {beside(float(ours.cold), cold)})"


def table(rows: Iterable[Row]) -> str:
    """A Markdown table."""
    lines = [HEADERS, ["---"] * len(HEADERS), *(row.cells() for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def hardware() -> str:
    """The date, the machine and the versions."""
    import psutil

    processor = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists() and (
        name := re.search(r"model name\s*: (.*)", info.read_text(encoding="utf-8"))
    ):
        processor = name[1]
    names = ["heyoka", "numpy", "scipy", "sympy", "matplotlib"]
    versions = ", ".join(f"{name} {version(name)}" for name in names if find_spec(name))
    return (
        f"Measured on {date.today()}: {processor}, {cores()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB, {platform.system()}, "
        f"Python {platform.python_version()}, {versions}."
    )


def write(results: Mapping[str, Sequence[Row]], page: Path = PAGE) -> None:
    """Replace the hardware line, and the table of each job in `results`, between their markers."""
    text = page.read_text(encoding="utf-8")
    for name, block in {
        "hardware": hardware(),
        **{job: table(rows) for job, rows in results.items()},
    }.items():
        opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
        before, _, rest = text.partition(opening)
        _, found, after = rest.partition(closing)
        if not found:
            raise LookupError(f"{page.name} lacks the markers {opening} and {closing}")
        text = f"{before}{opening}\n\n{block}\n\n{closing}{after}"
    page.write_text(text, encoding="utf-8")
