"""How a sweep's time and memory grow with the grid and the horizon. Each size has a process of its own."""

import json
import os
from collections.abc import Iterator
from importlib.util import find_spec
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from report import Row, figure, megabytes
from timing import clock, command, watched

POINTS, T_END = 1024, 1000
SIDE, SHORT = 1000, 20
# Ten times the work may take this many times as long, and this many bytes beyond what it keeps.
IN_PROPORTION, SLACK = 13, 25e6


class Cost(NamedTuple):
    seconds: float
    kept: int
    failed: int
    chunks: int
    peak: int


def sweep(values: int, betas: int, t_end: float, repeats: int) -> None:
    """Print the first four fields of a `Cost`."""
    import trophic as tr

    model, grid = tr.load("intraguild"), {"k": np.linspace(0, 0.9, values)}
    if betas:
        grid["beta"] = np.linspace(0.1, 0.9, betas)
    tr.sweep(model, {"k": np.linspace(0, 0.9, 64)}, T_END)
    times, reports = [], []
    for _ in range(repeats):
        began = clock()
        result = tr.sweep(model, grid, t_end, progress=lambda done, _: reports.append(done))
        times.append(clock() - began)
    kept = result.final.nbytes + result.log_final.nbytes + result.failed.nbytes
    print(json.dumps([median(times), kept, int(result.failed.sum()), len(reports) // repeats]))


def cost(values: int, t_end: float, *, betas: int = 0, repeats: int = 1) -> Cost:
    sizes = [0]

    def look(process: Any) -> None:
        sizes.append(process.memory_info().rss)

    printed = watched(command(sweep, values, betas, t_end, repeats), dict(os.environ), look)
    return Cost._make([*json.loads(printed), max(sizes)])


def measure() -> Iterator[Row]:
    if not find_spec("heyoka"):
        yield Row("`tr.sweep`", notes="skipped: heyoka is not installed")
        return

    def notes(each: Cost) -> str:
        memory = f"peak {megabytes(each.peak)}, results {megabytes(each.kept)}"
        return f"{memory}, {each.chunks} chunks, {each.failed} points failed"

    def lean(each: Cost) -> bool:
        return each.peak - base.peak <= each.kept + SLACK

    cost(8, 1)  # fills the disk cache, so that no peak below is the compiler's
    base = cost(POINTS, T_END, repeats=5)
    yield Row(f"{POINTS} values, t = {T_END}", warm=base.seconds, notes=notes(base))
    for title, values, t_end in (("grid", 10 * POINTS, T_END), ("horizon", POINTS, 10 * T_END)):
        larger = cost(values, t_end)
        factor = larger.seconds / base.seconds
        met = factor <= IN_PROPORTION and lean(larger)
        ratio, target = f"{figure(factor, 3)}× as long", f"within {IN_PROPORTION}×; lean"
        yield Row(f"Ten times the {title}", "", larger.seconds, ratio, target, met, notes(larger))
    huge = cost(SIDE, SHORT, betas=SIDE)
    yield Row(f"{SIDE} by {SIDE}, t = {SHORT}", "", huge.seconds, "", "lean", lean(huge), notes(huge))
