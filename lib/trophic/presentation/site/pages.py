"""Write the site's pages. Each carries its own style, script and font, so it also works as a lone file."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from trophic.presentation import catalogue
from trophic.presentation.catalogue import START, START_NOTEBOOK
from trophic.presentation.claims import Ledger
from trophic.presentation.site.environment import templates
from trophic.presentation.site.markup import plain_text
from trophic.presentation.site.maths import typeset
from trophic.presentation.site.notebook import render_notebook, render_prose
from trophic.presentation.site.prose import Prose, read_prose
from trophic.presentation.site.webs import read_web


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
    root: Path,
    paper: str,
    *,
    this_run: Mapping[str, Ledger],
    present: Collection[str],
    own: Mapping[str, str] | None = None,
) -> None:
    """Write the page of a paper of `this_run`.

    `present` names all that the site has pages for, and `own` has the file names of a reader's notebooks.
    """
    ledger, notebooks = this_run[paper], _notebooks(present, own)
    write_notebook_page(
        root / paper / notebooks[paper],
        ledger.title or paper,
        template="paper.html",
        page_of=_addresses(notebooks, present).get,
        neighbours=_neighbours(paper, notebooks, present),
        ledger=ledger,
        changed_elsewhere=[other for other in this_run if other != paper and this_run[other].changed],
    )


def write_start_page(root: Path, present: Collection[str], own: Mapping[str, str] | None = None) -> None:
    """Write the page of the introductory notebook."""
    notebooks = _notebooks(present, own)
    write_notebook_page(
        root / START / START_NOTEBOOK,
        "Start here",
        template="chapter.html",
        page_of=_addresses(notebooks, present).get,
        neighbours=_neighbours(START, notebooks, present),
    )


def write_index(
    root: Path,
    ledgers: Mapping[str, Ledger],
    folders: Mapping[str, Path] | None = None,
    own: Mapping[str, str] | None = None,
) -> None:
    """Write the index of these papers. `folders` says where each page and its notebook are at present."""
    folders = folders or {paper: root / paper for paper in ledgers}
    notebooks = _notebooks(folders, own)
    addresses = _addresses(notebooks, folders)
    prose = {
        name: _prose(folders[name] / file, f"{name}/index.html", addresses)
        for name, file in notebooks.items()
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
        notebooks={name: file for name, file in notebooks.items() if name != START},
        has_shipped=START in notebooks,
        start=f"{START}/index.html" if START in folders else "",
        webs={paper: web for paper in ledgers if (web := read_web(folders[paper]))},
        prose=prose,
        passages=passages,
        with_sliders=[paper for paper in ledgers if _has_sliders(folders[paper] / "index.html")],
    )


def _notebooks(present: Collection[str], own: Mapping[str, str] | None) -> dict[str, str]:
    """The file name of each page's notebook, in reading order. A site of a reader's papers omits ours."""
    ours = {START: START_NOTEBOOK} | {paper: path.name for paper, path in catalogue.papers().items()}
    theirs = {paper: file for paper, file in (own or {}).items() if paper in present}
    return theirs if ours.keys().isdisjoint(present) else ours | theirs


def _address(name: str, present: Collection[str]) -> str:
    """Where a page's link to another leads. The index says how to run a paper that is absent."""
    if name in present:
        return f"../{name}/index.html"
    return "../index.html" if name == START else f"../index.html#{name}"


def _addresses(notebooks: Mapping[str, str], present: Collection[str]) -> dict[str, str]:
    return {file: _address(name, present) for name, file in notebooks.items()}


def _neighbours(
    name: str, notebooks: Mapping[str, str], present: Collection[str]
) -> dict[str, tuple[str, str]]:
    """The title and address of the pages before and after this one."""
    order = [each for each in notebooks if each != START or START in present]
    places = {"prev": order.index(name) - 1, "next": order.index(name) + 1}
    found = {side: order[place] for side, place in places.items() if 0 <= place < len(order)}
    return {
        side: ("Start here" if other == START else other, _address(other, present))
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
