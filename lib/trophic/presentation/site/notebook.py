"""An executed notebook as the body of a page."""

import base64
import io
import json
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

import nbformat
from bs4 import BeautifulSoup, Tag
from markupsafe import Markup
from nbconvert.filters import strip_ansi
from PIL import Image
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from trophic.presentation.site.environment import templates
from trophic.presentation.site.markup import html_output, markdown
from trophic.presentation.site.sliders import sliders_file

_CODE_TITLES = {"parameters": "The parameters", "injected-parameters": "Parameters set for this run"}


@dataclass(frozen=True)
class Heading:
    level: int
    anchor: str
    html: Markup


@dataclass(frozen=True)
class Body:
    """`heading` is the notebook's title, if it has one, and `html` is all the rest."""

    heading: Markup
    html: Markup
    contents: list[Heading]
    has_sliders: bool


def render_notebook(path: Path, page_of: Callable[[str], str | None]) -> Body:
    """Render the notebook at `path`. `page_of` gives the address of another notebook's page, by file name."""
    return _render(nbformat.read(path, as_version=4).cells, path.parent, page_of)


def render_prose(path: Path, page_of: Callable[[str], str | None]) -> Markup:
    """The notebook's Markdown cells alone, with the anchors that they have on its page."""
    cells = nbformat.read(path, as_version=4).cells
    return _render([cell for cell in cells if cell.cell_type == "markdown"], path.parent, page_of).html


def _render(cells: Sequence[Any], folder: Path, page_of: Callable[[str], str | None]) -> Body:
    saved = {file.read_bytes(): file for file in sorted(folder.glob("figures/*.png"))}
    parts = (part for cell in cells for part in _cell(cell, folder, saved))
    soup = BeautifulSoup("\n".join(parts), "html.parser")
    _mend_links(soup, folder, page_of)
    for table in soup.select("table"):
        table.wrap(soup.new_tag("div", attrs={"class": "wide"}))
        if table.select_one(".verdict"):
            table["class"] = "claims"
    _fold_ledger(soup)
    if sliders := soup.select_one("section.sliders"):
        sliders["id"] = "sliders"
    title = soup.select_one("h1")
    heading = Markup(title.extract().decode_contents() if title else "")
    contents = _anchor_headings(soup)
    return Body(heading, Markup(soup.decode()), contents, sliders is not None)


def _cell(cell: Any, folder: Path, saved: dict[bytes, Path]) -> Iterator[str]:
    if cell.cell_type == "markdown":
        yield Markup('<div class="prose">{}</div>').format(markdown(cell.source, raw_html=True))
    elif cell.cell_type == "code" and cell.source.strip():
        yield _code(cell)
        outputs = deque(cell.outputs)
        while outputs:
            html = _output(output := outputs.popleft(), saved)
            if model := _sliders(output, folder):
                # The sentences that follow an explorer's picture are about that picture.
                if outputs and "text/markdown" in outputs[0].get("data", {}):
                    html += _output(outputs.popleft(), saved)
                html = Markup(templates().get_template("sliders.html").render(model=model, still=html))
            yield Markup('<div class="output">{}</div>').format(html)


def _code(cell: Any) -> Markup:
    tags = cell.metadata.get("tags", ())
    title = next((words for tag, words in _CODE_TITLES.items() if tag in tags), "Code")
    code = Markup(highlight(cell.source, PythonLexer(), HtmlFormatter(nowrap=True)).rstrip())
    html = Markup('<details class="code{}"><summary>{}</summary><pre><code>{}</code></pre></details>')
    return html.format(" named" * (title != "Code"), title, code)


def _sliders(output: Any, folder: Path) -> Any:
    """The sliders that the run saved for this output, if it is an explorer's picture."""
    png = output.get("data", {}).get("image/png")
    if png and (file := sliders_file(folder, base64.b64decode(png))).is_file():
        return json.loads(file.read_bytes())
    return None


def _output(output: Any, saved: dict[bytes, Path]) -> Markup:
    data = output.get("data", {})
    if "image/png" in data:
        details = output.metadata.get("image/png", {})
        alt = details.get("alt") or data.get("text/plain", "")
        return _picture(data["image/png"], alt, details.get("width"), saved)
    if "text/markdown" in data:
        return markdown(data["text/markdown"], raw_html=True)
    if "text/html" in data:
        return html_output(data["text/html"])
    if "text/latex" in data:
        return markdown(data["text/latex"])
    text = data.get("text/plain") or output.get("text") or "\n".join(output.get("traceback", ()))
    return Markup("<pre>{}</pre>").format(strip_ansi(text).rstrip()) if text else Markup()


def _picture(encoded: str, alt: str, shown_width: int | None, saved: dict[bytes, Path]) -> Markup:
    png = base64.b64decode(encoded)
    # With its size stated, nothing moves as a picture arrives, and no link misses its mark.
    width, height = Image.open(io.BytesIO(png)).size
    scale = (shown_width or width) / width
    file = saved.get(png)
    source = f"figures/{quote(file.name)}" if file else f"data:image/png;base64,{encoded.strip()}"
    html = Markup('<img src="{}" alt="{}" width="{}" height="{}" loading="lazy">').format(
        source, alt, round(width * scale), round(height * scale)
    )
    if file:
        copies = [copy for copy in (file, file.with_suffix(".pdf")) if copy.exists()]
        link = Markup('<a href="figures/{}">{}</a>')
        links = Markup(" ").join(link.format(quote(copy.name), copy.suffix[1:].upper()) for copy in copies)
        html += Markup('<span class="files">{}</span>').format(links)
    return Markup("<figure>{}</figure>").format(html)


def _fold_ledger(soup: BeautifulSoup) -> None:
    """The closing ledger repeats every verdict, so each section of it folds under its title."""
    for table in soup.select(".output > p + .wide:has(.claims)"):
        title = table.find_previous_sibling("p")
        if title and title.select_one("em > strong"):
            title.name = "summary"
            table.wrap(soup.new_tag("details", attrs={"class": "ledger"})).insert(0, title)


def _mend_links(soup: BeautifulSoup, folder: Path, page_of: Callable[[str], str | None]) -> None:
    for link in soup.select("a[href]"):
        address = urlsplit(str(link["href"]))
        if address.scheme or address.netloc or not address.path:
            continue
        if page := page_of(unquote(address.path).rpartition("/")[2]):
            link["href"] = f"{page}#{address.fragment}" if address.fragment and "#" not in page else page
        elif not (folder / unquote(address.path)).exists():
            link.unwrap()  # It leads into the checkout, which the site does not carry.
    # A picture from elsewhere would tell its host who reads the page.
    for picture in soup.select(":not(figure) > img"):
        picture.replace_with(str(picture.get("alt", "")))


def _anchor_headings(soup: BeautifulSoup) -> list[Heading]:
    taken = {tag["id"] for tag in soup.select("[id]")}
    contents = []
    for tag in soup.select("h2, h3"):
        anchor = _jupyter_anchor(tag)
        while anchor in taken:
            anchor += "-"
        taken.add(anchor)
        tag["id"] = anchor
        label = BeautifulSoup(tag.decode_contents(), "html.parser")
        for link in label.select("a"):
            link.unwrap()
        contents.append(Heading(int(tag.name[1]), anchor, Markup(label.decode())))
    return contents


def _jupyter_anchor(heading: Tag) -> str:
    """The id that JupyterLab gives a heading, so that one link serves both."""
    return heading.get_text().strip().replace("\\(", "$").replace("\\)", "$").replace(" ", "-")
