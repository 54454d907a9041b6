"""Write the site's pages. Each carries its own style, script and font, so it also works as a lone file."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from trophic import shipped
from trophic.model.files import load
from trophic.presentation import catalogue
from trophic.presentation.catalogue import START, START_NOTEBOOK
from trophic.presentation.claims import Ledger
from trophic.presentation.site.environment import templates
from trophic.presentation.site.markup import plain_text
from trophic.presentation.site.maths import typeset
from trophic.presentation.site.notebook import render_notebook, render_prose
from trophic.presentation.site.prose import Prose, read_prose
from trophic.presentation.site.webs import lay_out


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
    root: Path, paper: str, *, this_run: Mapping[str, Ledger], present: Collection[str]
) -> None:
    """Write the page of a paper of `this_run`. `present` names all that the site has pages for."""
    ledger = this_run[paper]
    write_notebook_page(
        root / paper / catalogue.papers()[paper].name,
        ledger.title or paper,
        template="paper.html",
        page_of=_addresses(present).get,
        neighbours=_neighbours(paper, present),
        ledger=ledger,
        changed_elsewhere=[other for other in this_run if other != paper and this_run[other].changed],
    )


def write_start_page(root: Path, present: Collection[str]) -> None:
    """Write the page of the introductory notebook."""
    write_notebook_page(
        root / START / START_NOTEBOOK,
        "Start here",
        template="chapter.html",
        page_of=_addresses(present).get,
        neighbours=_neighbours(START, present),
    )


def write_index(root: Path, ledgers: Mapping[str, Ledger], folders: Mapping[str, Path] | None = None) -> None:
    """Write the index of these papers. `folders` says where each page and its notebook are at present."""
    folders = folders or {paper: root / paper for paper in ledgers}
    addresses = _addresses(folders)
    prose = {
        name: _prose(folders[name] / file, f"{name}/index.html", addresses)
        for name, file in _notebooks().items()
        if name in folders
    }
    passages = [{"paper": name, **vars(each)} for name in prose for each in prose[name].passages]
    passages += [
        {
            "paper": paper,
            "address": f"{paper}/index.html#{figure.anchor}",
            "heading": f"Figure {figure.number}" if figure.number else "Added figure",
            "text": plain_text(figure.caption),
        }
        for paper, ledger in ledgers.items()
        for figure in ledger.figures
    ]
    _write(
        root,
        "index.html",
        title="Findings",
        ledgers=ledgers,
        notebooks={paper: path.name for paper, path in catalogue.papers().items()},
        start=f"{START}/index.html" if START in folders else "",
        webs={paper: lay_out(load(paper)) for paper in ledgers if paper in shipped.model_files()},
        prose=prose,
        passages=passages,
        with_sliders=[paper for paper in ledgers if _has_sliders(folders[paper] / "index.html")],
    )


def _notebooks() -> dict[str, str]:
    """The file name of each page's notebook, in reading order."""
    return {START: START_NOTEBOOK} | {paper: path.name for paper, path in catalogue.papers().items()}


def _addresses(present: Collection[str]) -> dict[str, str]:
    """Where a page's link to each notebook leads. The index says how to run a paper that is absent."""
    absent = {name: f"../index.html#{name}" for name in catalogue.papers()} | {START: "../index.html"}
    return {
        file: f"../{name}/index.html" if name in present else absent[name]
        for name, file in _notebooks().items()
    }


def _neighbours(name: str, present: Collection[str]) -> dict[str, tuple[str, str]]:
    """The title and address of the pages before and after this one."""
    order = [each for each in _notebooks() if each != START or START in present]
    places = {"prev": order.index(name) - 1, "next": order.index(name) + 1}
    found = {side: order[place] for side, place in places.items() if 0 <= place < len(order)}
    return {
        side: ("Start here" if other == START else other, _addresses(present)[_notebooks()[other]])
        for side, other in found.items()
    }


def _prose(notebook: Path, page: str, addresses: Mapping[str, str]) -> Prose:
    try:
        return read_prose(render_prose(notebook, addresses.get), page)
    except (
        Exception
    ):  # A notebook of an earlier run may be moved or damaged, and nbformat fails in many ways.
        return Prose({}, [])


def _has_sliders(page: Path) -> bool:
    return page.is_file() and b'id="sliders"' in page.read_bytes()


def _write(folder: Path, template: str, **context: Any) -> None:
    html = typeset(templates().get_template(template).render(context))
    (folder / "index.html").write_text(html, encoding="utf-8")
