"""Write the site's pages. Each carries its own style and script, so it also works as a lone file."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from trophic.presentation import catalogue
from trophic.presentation.claims import MARKS, Ledger, count_verdicts
from trophic.presentation.site.markup import phrase
from trophic.presentation.site.notebook import render_notebook

MATHJAX = "https://cdnjs.cloudflare.com/ajax/libs/mathjax/3.2.2/"
LEDGER = "claims.json"

MEANINGS = {
    "holds": "The check passed.",
    "misprint": "Wrong as printed and right after a local correction. Both were checked.",
    "refuted": "There is a counterexample, or the stated behaviour does not occur.",
    "vacuous": "The hypotheses cannot be met.",
    "undecided": "The check could not tell, or its subject does not exist at these parameters.",
}


def write_notebook_page(
    notebook: Path,
    title: str,
    *,
    template: str = "notebook.html",
    page_of: Callable[[str], str | None] = lambda name: None,
    **context: Any,
) -> None:
    """Write `index.html` beside an executed notebook. `template` may extend notebook.html."""
    body = render_notebook(notebook, page_of)
    _write(notebook.parent, template, title=title, body=body, notebook=notebook.name, **context)


def write_paper_page(
    root: Path, paper: str, *, this_run: Mapping[str, Ledger], present: Mapping[str, Ledger]
) -> None:
    """Write the page of a paper of `this_run`. `present` holds all the papers that the site has pages for."""
    pages = {"00_start_here.ipynb": "../index.html"} | {
        path.name: f"../{other}/index.html" if other in present else f"../index.html#{other}"
        for other, path in catalogue.papers().items()
    }
    ledger = this_run[paper]
    write_notebook_page(
        root / paper / catalogue.papers()[paper].name,
        ledger.title or paper,
        template="paper.html",
        page_of=pages.get,
        ledger=ledger,
        changed_elsewhere=[other for other in this_run if other != paper and this_run[other].changed],
    )


def write_index(root: Path, ledgers: Mapping[str, Ledger]) -> None:
    """Write the index of these papers."""
    notebooks = {paper: path.name for paper, path in catalogue.papers().items()}
    _write(root, "index.html", title="Findings", ledgers=ledgers, notebooks=notebooks)


def _write(folder: Path, template: str, **context: Any) -> None:
    html = _templates().get_template(template).render(context)
    (folder / "index.html").write_text(html, encoding="utf-8")


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("trophic.presentation.site"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(MARKS=MARKS, MEANINGS=MEANINGS, MATHJAX=MATHJAX, LEDGER=LEDGER)
    templates.filters.update(phrase=phrase, count_verdicts=count_verdicts)
    return templates
