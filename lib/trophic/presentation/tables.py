"""Verdicts as Markdown, and the verdicts that a notebook's stored closing table holds."""

import json
import re
from pathlib import Path
from typing import Any

from trophic.presentation import show
from trophic.presentation.claims import MARKS, VERDICTS, Claim, Ledger, count_verdicts

_VERDICT = "|".join(VERDICTS)
_ROW = re.compile(rf"^\| \[(\S+)\]\(#\S+\) \| \*\*.\s({_VERDICT})\*\* \| \w+ \|(.*)$", re.MULTILINE)
_MARK = re.compile(rf"Changed: at the paper's values the verdict is `({_VERDICT})`")


def paragraph(claim: Claim) -> str:
    """One claim as a quotation."""
    heading = f"{_anchor(claim)}{_badge(claim)} · `{claim.id}`{' (ours)' * claim.ours}"
    return f"> {heading} · {_statement(claim)}\n>\n> {_evidence(claim)}"


def group(claims: list[Claim]) -> Any:
    """Several claims as one table."""
    rows = [
        [f"{_anchor(c)}{_badge(c)}<br>`{c.id}`{' (ours)' * c.ours}", _statement(c), _evidence(c)]
        for c in claims
    ]
    return show.table(rows, ["Verdict", "Statement", "What we find"])


def closing(ledger: Ledger) -> str:
    """The paper's claims with their counts, and then ours with theirs."""
    parts = []
    if ledger.differing:
        links = show.listing(f"[{claim.id}](#{claim.anchor})" for claim in ledger.differing)
        parts.append(f"**Verdicts that differ from those at the paper's values:** {links}.")
    for claims, whose in (
        (ledger.theirs, "of the paper"),
        (ledger.additions, "of ours (repairs and additions)"),
    ):
        if claims or not (parts or ledger.claims):
            counts = " · ".join(
                f"{MARKS[name]} {count} {name}" for name, count in count_verdicts(claims).items()
            )
            rows = [[f"[{c.id}](#{c.anchor})", _badge(c), c.evidence, _statement(c)] for c in claims]
            parts.append(f"**{len(claims)} claim{'s' * (len(claims) != 1)} {whose}:** {counts}")
            parts.append(show.table(rows, ["Claim", "Verdict", "Evidence", "Statement"]).data)
    return "\n\n".join(parts)


def stored_verdicts(notebook: Path) -> dict[str, Any]:
    """Each claim's verdict at the paper's values, from the closing table that the notebook stores.

    A notebook that was saved after a run with other values still tells, by its marks.
    """
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    rows = [row for data in outputs for row in _ROW.findall("".join(data.get("text/markdown", "")))]
    return {claim: mark[1] if (mark := _MARK.search(rest)) else verdict for claim, verdict, rest in rows}


def _anchor(claim: Claim) -> str:
    return f'<a id="{claim.anchor}"></a>'


def _badge(claim: Claim) -> str:
    return f"**{MARKS[claim.verdict]}\u00a0{claim.verdict}**"


def _statement(claim: Claim) -> str:
    mark = f" **Changed: at the paper's values the verdict is `{claim.baseline}`.**"
    return claim.statement + mark * claim.differs


def _evidence(claim: Claim) -> str:
    detail = " ".join(claim.detail.split())
    return detail if claim.verdict == "undecided" else f"{detail} *Evidence: {claim.evidence}.*".strip()
