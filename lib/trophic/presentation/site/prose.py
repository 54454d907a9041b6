"""What the index takes from a notebook's prose: its findings, and its text for the search."""

from dataclasses import dataclass

from bs4 import BeautifulSoup, Tag
from markupsafe import Markup

from trophic.presentation.site.markup import plain_text

FINDINGS = "What the checks find"
LEAD_INS = ("Rely on", "Do not rely on", "Use instead")


@dataclass(frozen=True)
class Passage:
    """The text under one heading, a paragraph to a line."""

    address: str
    heading: str
    text: str


@dataclass(frozen=True)
class Prose:
    """`findings` has a list under each lead-in, or under "" where the notebook uses none."""

    findings: dict[str, Markup]
    passages: list[Passage]


def read_prose(html: str, page: str) -> Prose:
    """From a notebook's rendered prose. Links are made to work from the index, where it is at `page`."""
    soup = BeautifulSoup(html, "html.parser")
    for link in soup.select("a[href]"):
        address = str(link["href"])
        link["href"] = page + address if address.startswith("#") else address.removeprefix("../")

    sections: list[tuple[str, str, list[Tag]]] = [(page, "Introduction", [])]
    for block in soup.select(".prose > *"):
        if block.name in ("h2", "h3"):
            sections.append((f"{page}#{block['id']}", plain_text(block), []))
        else:
            sections[-1][2].append(block)
    passages = [
        Passage(address, heading, "\n".join(line for block in blocks for line in _lines(block)))
        for address, heading, blocks in sections
    ]
    return Prose(_findings(next((b for _, title, b in sections if title == FINDINGS), [])), passages)


def _lines(block: Tag) -> list[str]:
    return [plain_text(part) for part in block.select("li, tr") or [block]]


def _findings(blocks: list[Tag]) -> dict[str, Markup]:
    """Each list goes under the lead-in that opens the paragraph before it."""
    findings: dict[str, Markup] = {}
    title = ""
    for block in blocks:
        if block.name in ("ul", "ol"):
            findings[title] = findings.get(title, Markup()) + Markup(block.decode_contents())
        else:
            bold = [plain_text(each).rstrip(".:") for each in block.select("strong")]
            title = next((words for words in bold if words in LEAD_INS), "")
    return findings
