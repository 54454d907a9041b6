"""`trophic reproduce`: run the papers' notebooks, publish the site, and sum up."""

import shutil
import time
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from trophic import shipped
from trophic.errors import InputError
from trophic.presentation import catalogue
from trophic.presentation.catalogue import START, START_NOTEBOOK
from trophic.presentation.claims import VERDICTS, Ledger, read_ledger
from trophic.presentation.runner.batch import consoles, run_jobs, stop_requests
from trophic.presentation.runner.execution import Job
from trophic.presentation.runner.folder import INDEX, ResultsFolder, open_folder, refuse_to_disturb
from trophic.presentation.runner.parameters import Values
from trophic.presentation.site import LEDGER
from trophic.presentation.site.sliders import discard_sliders


def reproduce_papers(parameters: Mapping[str, Values], out: Path) -> bool:
    """Run each paper, by id or by its notebook's path, with its parameters. True if all ran to the end."""
    console, errors = consoles()
    began = time.monotonic()
    given = {catalogue.paper_id(catalogue.find(name)): name for name in parameters}
    notebooks = {paper: catalogue.find(name) for paper, name in given.items()}
    parameters = {paper: parameters[name] for paper, name in given.items()}
    for notebook in notebooks.values():
        refuse_to_disturb(notebook, out, [*notebooks, START, *map(_failed_name, notebooks)])
    with stop_requests() as stop, open_folder(out, [*parameters, START]) as folder:
        folder.refuse_other_command(report=False)
        jobs = []
        for paper, notebook in notebooks.items():
            # A reader's notebook names its files from where it lies. Ours may lie where none can write.
            workplace = None if given[paper] in catalogue.papers() else notebook.parent
            jobs.append(Job(paper, notebook, parameters[paper], folder.stage / paper, workplace))
        start = shipped.NOTEBOOKS / START_NOTEBOOK
        if start.is_file() and not notebooks.keys().isdisjoint(catalogue.papers()):
            jobs.append(Job(START, start, {}, folder.stage / START))
        _announce(parameters, console)
        site = _Site(folder, jobs)
        run_jobs(jobs, stop, console, site.draft)

        interrupted = stop.is_set()
        fresh = {} if interrupted else _fresh_ledgers(jobs)
        ran = [job.name for job in jobs if fresh and not job.failure]
        for job in jobs:
            if job.failure and job.started:
                job.executed.rename(folder.stage / _failed_name(job.name))
            if job.name not in ran:
                shutil.rmtree(job.folder, ignore_errors=True)
        if fresh:
            site.finish({job.name: job.executed.name for job in jobs if job.name in ran}, fresh, errors)
        renamed = folder.publish(replacing=[*ran, *map(_failed_name, ran)])

    for old, new in renamed.items():
        console.print(f"{old} held your own changes, which are now in {new.name}")
    if fresh:
        console.print(_summary(fresh), soft_wrap=False)
        for paper, ledger in fresh.items():
            if ledger.additions:
                console.print(
                    f"{paper}: repairs and additions of ours, not counted above: {len(ledger.additions)}"
                )
            if ledger.differing:
                console.print(
                    f"{paper}: verdicts that differ from those at the paper's values: {len(ledger.differing)}"
                )
        console.print(f"Done in {time.monotonic() - began:.0f} s. Open {out / INDEX}")
    for job in jobs:
        if job.failure and job.started:
            errors.print(f"{job.name}: {job.failure}", style="red")
            errors.print(f"  The notebook, as far as it got, is {out / _failed_name(job.name)}")
    missing = [paper for paper in parameters if paper not in fresh]
    if missing:
        opening = "Interrupted. " if interrupted else ""
        errors.print(f"{opening}Any earlier results for {', '.join(missing)} are as they were.")
    return not missing and not any(job.failure for job in jobs)


def _failed_name(paper: str) -> str:
    return f"{paper}.failed.ipynb"


def _announce(parameters: Mapping[str, Values], console: Console) -> None:
    console.print(f"Running {', '.join(parameters)}")
    settings = {name: value for values in parameters.values() for name, value in values.items()}
    for name, value in settings.items():
        papers = [paper for paper, values in parameters.items() if name in values]
        console.print(f"{name} = {value} applies to {', '.join(papers)}")


def _fresh_ledgers(jobs: Sequence[Job]) -> dict[str, Ledger]:
    """The ledgers of the papers that ran. A job that left none has failed."""
    ledgers = {}
    for job in jobs:
        if job.name != START and not job.failure:
            try:
                ledgers[job.name] = read_ledger(job.folder / LEDGER)
            except InputError:
                job.failure = f"the notebook wrote no valid {LEDGER}; it should end with paper.ledger()"
    return ledgers


class _Site:
    """The pages of a run. Each is drafted as its notebook ends, on the guess that the others will run too."""

    def __init__(self, folder: ResultsFolder, jobs: Sequence[Job]) -> None:
        self._folder = folder
        self._expected = {job.name: job.executed.name for job in jobs}
        # For each page that is written, what it took the rest of the site to be.
        self._written: dict[str, object] = {}

    def draft(self, ended: Sequence[Job]) -> None:
        # This takes a second to import, which should not hold the kernels back.
        import_module("trophic.presentation.site.pages")
        for job in ended:
            fresh = _fresh_ledgers([job])
            if not job.failure:
                self._write_page(job.name, fresh, *self._contents(self._expected))

    def finish(self, ran: Mapping[str, str], fresh: Mapping[str, Ledger], errors: Console) -> None:
        """Pages for the notebooks that ran, and an index of those and the ones already in the folder."""
        from trophic.presentation.site.pages import write_index

        folder, (names, own) = self._folder, self._contents(ran)
        ledgers = {}
        for paper in (name for name in names if name != START):
            try:
                ledgers[paper] = fresh[paper] if paper in fresh else read_ledger(folder.path / paper / LEDGER)
            except InputError as error:
                errors.print(f"{paper} is left out of the index: {error}")
        names = [name for name in names if name in ledgers or name == START]
        for name in ran:
            self._write_page(name, fresh, names, own)
            discard_sliders(folder.stage / name)
        folders = {name: (folder.stage if name in ran else folder.path) / name for name in names}
        write_index(folder.stage, ledgers, folders, own)

    def _contents(self, ran: Mapping[str, str]) -> tuple[list[str], dict[str, str]]:
        """The names of all pages if these notebooks have run, and the files of the reader's own papers."""
        files = self._folder.notebooks() | dict(ran)
        own = {paper: files[paper] for paper in sorted(files) if paper not in (START, *catalogue.papers())}
        names = [*catalogue.papers(), *own, START]
        return [name for name in names if name in ran or self._folder.wrote(f"{name}/{INDEX}")], own

    def _write_page(
        self, name: str, fresh: Mapping[str, Ledger], names: list[str], own: dict[str, str]
    ) -> None:
        from trophic.presentation.site.pages import write_paper_page, write_start_page

        setting = names, own, [paper for paper in fresh if paper != name and fresh[paper].changed]
        if self._written.get(name) == setting:
            return
        if name == START:
            write_start_page(self._folder.stage, names, own)
        else:
            write_paper_page(self._folder.stage, name, this_run=fresh, present=names, own=own)
        self._written[name] = setting


def _summary(ledgers: Mapping[str, Ledger]) -> Table:
    rows = {paper: [len(ledger.figures), *ledger.counts.values()] for paper, ledger in ledgers.items()}
    table = Table(box=box.SIMPLE, padding=(0, 1, 0, 0), show_footer=len(rows) > 1)
    table.add_column("paper", "all", overflow="fold")
    for title, column in zip(("figures", *VERDICTS), zip(*rows.values(), strict=True), strict=True):
        table.add_column(title, str(sum(column)), justify="right")
    for paper, row in rows.items():
        table.add_row(paper, *map(str, row))
    return table
