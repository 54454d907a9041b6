"""`trophic report`: run the notebook on a reader's model, publish its page, and sum up."""

import json
import re
import shutil
import textwrap
import time
from functools import cache
from importlib import import_module
from typing import Any

import nbformat
from rich.console import Console

from trophic import shipped
from trophic.model.model import Model
from trophic.model.wording import escape
from trophic.presentation.report import RESULTS
from trophic.presentation.runner.batch import consoles, run_jobs, stop_requests
from trophic.presentation.runner.execution import Job
from trophic.presentation.runner.folder import INDEX, open_folder, refuse_to_disturb
from trophic.presentation.runner.report_options import ReportOptions
from trophic.presentation.site.sliders import discard_sliders

TEMPLATE = "your_model.ipynb"
NOTEBOOK = "report.ipynb"
FAILED = "report.failed.ipynb"
FIGURES = "figures"


def write_report(options: ReportOptions) -> bool:
    """Run the notebook and publish what it wrote. True if it ran to the end."""
    (console, errors), out, began = consoles(), options.out, time.monotonic()
    refuse_to_disturb(options.path, out, [INDEX, NOTEBOOK, FAILED, RESULTS, FIGURES])
    with stop_requests() as stop, open_folder(out, [FIGURES]) as folder:
        folder.refuse_other_command(report=True)
        nbformat.write(_notebook(options), folder.stage / NOTEBOOK)
        job = Job("report", folder.stage / NOTEBOOK, {}, folder.stage)
        console.print(f"Analysing the model in {', '.join(options.model.variables)}")
        run_jobs([job], stop, console, lambda _: _rehearse_page())

        failure = "interrupted" if stop.is_set() else job.failure
        if not failure and not (folder.stage / RESULTS).is_file():
            failure = f"the notebook wrote no {RESULTS}; it should end with report.save()"
        if failure:
            shutil.rmtree(folder.stage / FIGURES, ignore_errors=True)
            (folder.stage / RESULTS).unlink(missing_ok=True)
            job.executed.rename(folder.stage / FAILED)
        else:
            from trophic.presentation.site.pages import write_notebook_page

            results = json.loads((folder.stage / RESULTS).read_bytes())
            if notices := _on_encoding(options.model):
                results["notices"][:0] = notices
                (folder.stage / RESULTS).write_text(
                    json.dumps(results, indent=1, ensure_ascii=False), "utf-8"
                )
            page = {"template": "report.html", "results": RESULTS, "integrator": results["integrator"]}
            write_notebook_page(job.executed, options.model.name, **page)
        discard_sliders(folder.stage)
        renamed = folder.publish(replacing=[] if failure else [FIGURES, FAILED])

    for old, new in renamed.items():
        console.print(f"{old} held your own changes, which are now in {new.name}")
    if failure:
        errors.print(f"report: {failure}", style="red")
        errors.print(f"  The notebook, as far as it got, is {out / FAILED}")
        errors.print(f"Any earlier report in {out} is as it was.")
        return False
    _sum_up(results, console)
    console.print(f"\nDone in {time.monotonic() - began:.0f} s. Open {out / INDEX}")
    return True


@cache
def _rehearse_page() -> None:
    """Import the page's writer and compile its patterns, which another core can do as the kernel works."""
    from trophic.presentation.site.notebook import render_notebook

    import_module("trophic.presentation.site.pages")
    render_notebook(shipped.NOTEBOOKS / TEMPLATE, lambda name: None)


def _on_encoding(model: Model) -> list[str]:
    """The notices that the notebook cannot give, as it gets the file's text and not its bytes."""
    return [notice for notice in model.notices if "UTF-8" in notice]


def _notebook(options: ReportOptions) -> nbformat.NotebookNode:
    """The template with this model in place of its example, so that the result also runs by itself."""
    notebook = nbformat.read(shipped.NOTEBOOKS / TEMPLATE, as_version=4)
    model = options.model
    literals = {
        "model_text": _text_literal(options.text),
        "model_name": repr(model.name),
        "model_file": None,
        "changes": options.changes,
        "vary": options.vary,
        "t_end": None,
    }
    for cell in notebook.cells:
        if "title" in (tags := cell.metadata.get("tags", ())):
            cell.source = "\n\n".join(
                [f"# {escape(model.name) or 'Model'}", *map(escape, _on_encoding(model))]
            )
        elif "parameters" in tags:
            cell.source = "\n".join(f"{name} = {literal}" for name, literal in literals.items())
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return notebook


def _text_literal(text: str) -> str:
    """Python for `text`, line by line as the reader wrote it. Nothing in it can end the string."""
    lines = re.sub(r"\r\n?", "\n", text.lstrip("\ufeff")).replace("\\", "\\\\")
    lines = "".join(each if each.isprintable() or each == "\n" else repr(each)[1:-1] for each in lines)
    # IPython strips what looks like a pasted prompt, even from a string.
    lines = re.sub(r">(?=>>)|\.(?=\.\.)|I(?=n \[)", lambda sign: f"\\x{ord(sign[0]):02x}", lines)
    return '"""\n' + re.sub(r'"(?=")', r'\\"', lines.rstrip("\n")) + '\n"""'


def _sum_up(results: dict[str, Any], console: Console) -> None:
    groups = {
        "Found": [each["text"] for each in results["findings"]],
        "Not established": [each["text"] for each in results["unsettled"]],
    }
    lines = [*results["notices"]]
    for title, sentences in groups.items():
        lines += [f"\n{title}"] * bool(sentences)
        width = min(console.width, 110)
        lines += [
            textwrap.fill(each, width, initial_indent="- ", subsequent_indent="  ") for each in sentences
        ]
    # A terminal that lacks a sign, such as the minus, should still get the sentence.
    text = "\n".join(lines).replace("−", "-")
    console.print(text.encode(console.encoding, "replace").decode(console.encoding))
