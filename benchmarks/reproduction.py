"""`trophic reproduce`, beside notebooks that only import the library and save as many plain figures."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from report import Row, beside, megabytes
from timing import Mismatch, clock, command, empty_cache, watched

PLAIN = """\
import numpy as np
import trophic as tr
from trophic.presentation.plot import style

paper = tr.Paper({paper!r})
t = np.linspace(0, 20, 200)
for number in range({count}):
    figure, (axes,) = style.new_figure()
    axes.plot(t, np.sin(t + number))
    axes.set(xlabel="time", ylabel="population")
    paper.figure(number, figure, "A plain figure")
paper.ledger()
"""


def reproduce(out: str, notebooks: str | None = None) -> None:
    """The command itself, on the papers' notebooks or on those in another folder."""
    from trophic import shipped
    from trophic.presentation.cli import main

    if notebooks:
        shipped.NOTEBOOKS = Path(notebooks)
    main(["reproduce", "--out", out])


def write_plain_notebooks(folder: Path, counts: Mapping[str, int]) -> None:
    import nbformat

    folder.mkdir()
    for paper, count in counts.items():
        cell = nbformat.v4.new_code_cell(PLAIN.format(paper=paper, count=count))
        notebook = nbformat.v4.new_notebook(cells=[cell], metadata={"trophic": {"paper": paper}})
        nbformat.write(notebook, folder / f"{paper}.ipynb")


def saved(out: Path, suffix: str) -> Counter[str]:
    """How many figures each paper saved."""
    return Counter(path.parents[1].name for path in sorted(out.glob(f"*/figures/*{suffix}")))


def run(environment: dict[str, str], out: Path, notebooks: Path | None = None) -> tuple[float, Counter[str]]:
    """The time of the whole command, and the peak memory of each paper's kernel."""
    peaks: Counter[str] = Counter()

    def look(runner: Any) -> None:
        for kernel in runner.children():
            paper = Path(kernel.cwd()).name
            peaks[paper] = max(peaks[paper], kernel.memory_info().rss)

    began = clock()
    watched(command(reproduce, str(out), notebooks and str(notebooks)), environment, look)
    return clock() - began, peaks


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name, empty_cache() as environment:
        folder = Path(name)
        cold, cold_peaks = run(environment, folder / "cold")
        warm, warm_peaks = run(environment, folder / "warm")
        counts = saved(folder / "warm", ".png")
        write_plain_notebooks(folder / "notebooks", counts)
        plain, plain_peaks = run(environment, folder / "plain", folder / "notebooks")
        if any(saved(folder / "plain", kind) != saved(folder / "warm", kind) for kind in (".png", ".pdf")):
            raise Mismatch("the plain notebooks saved another number of figures")
    notes = f"{len(counts)} notebooks, {counts.total()} figures"
    yield Row("`trophic reproduce`", cold, warm, "", "120 s", warm <= 120, notes)
    ratio = f"{beside(warm, plain)} (cold: {beside(cold, plain)})"
    notes = f"peak {megabytes(max(plain_peaks.values()))}"
    yield Row("Plain notebooks", "", plain, ratio, "within 3×", warm <= 3 * plain, notes)
    for paper, count in counts.items():
        peaks = cold_peaks[paper], warm_peaks[paper]
        met = 0 < max(peaks) < 1e9
        yield Row(
            f"Memory, `{paper}`",
            megabytes(peaks[0]),
            megabytes(peaks[1]),
            "",
            "under 1 GB",
            met,
            f"{count} figures",
        )
