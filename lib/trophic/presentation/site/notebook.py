"""An executed notebook as the body of a page."""

import base64
import io
from collections.abc import Callable, Iterator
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

from trophic.presentation.site.markup import html_output, markdown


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


def render_notebook(path: Path, page_of: Callable[[str], str | None]) -> Body:
    """Render the notebook at `path`. `page_of` gives the address of another notebook's page, by file name."""
    saved = {file.read_bytes(): file for file in sorted(path.parent.glob("figures/*.png"))}
    cells = nbformat.read(path, as_version=4).cells
    soup = BeautifulSoup("\n".join(part for cell in cells for part in _cell(cell, saved)), "html.parser")
    _mend_links(soup, path.parent, page_of)
    for table in soup.select("table"):
        table.wrap(soup.new_tag("div", attrs={"class": "wide"}))
        if table.select_one(".verdict"):
            table["class"] = "claims"
    title = soup.select_one("h1")
    heading = Markup(title.extract().decode_contents() if title else "")
    contents = _anchor_headings(soup)
    return Body(heading, Markup(soup.decode()), contents)


def _cell(cell: Any, saved: dict[bytes, Path]) -> Iterator[str]:
    if cell.cell_type == "markdown":
        yield Markup('<div class="prose">{}</div>').format(markdown(cell.source, raw_html=True))
    elif cell.cell_type == "code" and cell.source.strip():
        code = highlight(cell.source, PythonLexer(), HtmlFormatter(nowrap=True))
        kind = "code changed" if "injected-parameters" in cell.metadata.get("tags", ()) else "code"
        yield f'<pre class="{kind}"><code>{code.rstrip()}</code></pre>'
        for output in cell.outputs:
            yield Markup('<div class="output">{}</div>').format(_output(output, saved))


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
