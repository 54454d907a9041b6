"""Measure trophic beside its peers. docs/performance.md has the method."""

import os
from importlib import import_module
from subprocess import CalledProcessError

import click
from rich import box
from rich.console import Console
from rich.table import Table

import report
from timing import CPU_VARIABLE, Mismatch

JOBS = {
    "sweep": "sweeps",
    "equilibria": "roots",
    "continuation": "continuation",
    "explorer": "redraw",
    "reproduce": "reproduction",
    "growth": "growth",
    "startup": "startup",
    "release": "release",
}


def show(console: Console, job: str, rows: list[report.Row]) -> None:
    table = Table(*report.HEADERS, title=job, title_justify="left", box=box.SIMPLE)
    for row in rows:
        table.add_row(*(cell.replace("`", "").replace("**no**", "NO") for cell in row.cells()))
    console.print(table)


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("jobs", nargs=-1, type=click.Choice(list(JOBS)))
@click.option("--write", is_flag=True, help="Put the figures, hardware and date in docs/performance.md.")
@click.option("--cpu", is_flag=True, help="Count CPU time, summed over cores, for tuning on a busy machine.")
def main(jobs: tuple[str, ...], write: bool, cpu: bool) -> None:
    """Measure the named jobs, or all, beside their peers.

    The exit status is 1 if a job could not be measured. A missed target is only reported.
    """
    if write and cpu:
        raise click.UsageError("the page holds wall times, so --write cannot go with --cpu")
    # Set before NumPy loads, and for every contender: idle BLAS threads only take time from small matrices.
    os.environ.update({"OPENBLAS_NUM_THREADS": "1", CPU_VARIABLE: "1" if cpu else ""})
    console = Console(markup=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    console.print(report.hardware(), *(["Times are CPU times."] if cpu else []), end="\n\n")
    failed = []
    for job in dict.fromkeys(jobs or JOBS):
        try:
            rows = list(import_module(JOBS[job]).measure())
        except (Mismatch, CalledProcessError) as error:
            console.print(f"{job} could not be measured: {error}\n")
            failed.append(job)
            continue
        show(console, job, rows)
        if write:
            report.write({job: rows})
    if failed:
        raise click.ClickException(f"there are no new figures for {', '.join(failed)}")


if __name__ == "__main__":
    main()
