"""Tables and folds in the Markdown that JupyterLab, GitHub and the site all read."""

import re
from collections.abc import Iterable, Sequence

# A paragraph no longer than this gains nothing from a fold, and a longer one reads better as a list.
SHORT = 140
LONG = 320

_SENTENCE_END = re.compile(r"\$[^$]*\$|`[^`]*`|\b(?:Figs?|Eqs?|e\.g|i\.e|al)\. |(?<=[.?!])( )(?=[A-Z$(`*])")


def table(rows: Iterable[Iterable[str]], headers: Sequence[str]) -> str:
    """A table of cells that are Markdown with TeX."""

    def cell(words: str) -> str:
        # A bar would end the cell.
        parts = re.split(r"(\$[^$]*\$)", " ".join(words.split()))
        return "".join(
            part.replace(r"\|", r"\Vert ").replace("|", r"\vert " if index % 2 else "&#124;")
            for index, part in enumerate(parts)
        )

    lines = [headers, [":--"] * len(headers), *rows]
    return "\n".join("| " + " | ".join(map(cell, line)) + " |" for line in lines)


def folded(summary: str, body: str) -> str:
    """`body` behind a plain-text `summary`. The blank lines let Markdown resume inside the tags."""
    return f"<details><summary>{summary}</summary>\n\n{body}\n\n</details>"


def split_lead(text: str) -> tuple[str, str]:
    """The first sentence, and the rest. One short paragraph is all lead."""
    first, _, rest = text.strip().partition("\n\n")
    if first.startswith(("|", "$$")):
        return "", text.strip()
    first = " ".join(first.split())
    if not rest and len(first) <= SHORT:
        return first, ""
    ends = [match.start() for match in _SENTENCE_END.finditer(first) if match[1]]
    lead, *others = (first[a + 1 : b] for a, b in zip([-1, *ends], [*ends, len(first)], strict=True))
    listed = len(others) > 2 and len(first) > LONG
    more = "\n".join(f"- {each}" for each in others) if listed else " ".join(others)
    return lead, f"{more}\n\n{rest}".strip()
