"""Verdicts as Markdown, and the verdicts that a notebook's stored closing table holds."""

import json
import re
from pathlib import Path
from typing import Any

from trophic.analysis.findings import SEARCH_HEADING
from trophic.model.markdown import folded, split_lead
from trophic.presentation import show
from trophic.presentation.claims import MARKS, VERDICTS, Claim, Ledger, count_verdicts
from trophic.presentation.staleness import MARK

_VERDICT = "|".join(VERDICTS)
_ROW = re.compile(rf"^\| \[(\S+)\]\(#\S+\) \| \*\*.\s({_VERDICT})\*\* \| \w+ \|(.*)$", re.MULTILINE)
_MARK = re.compile(rf"Changed: at the paper's values the verdict is `({_VERDICT})`")

NO_BASELINE = "The notebook stores no run at the paper's values, so changed verdicts are not marked."
GUIDE_ANCHOR = "how-to-read"
GUIDE = """\
| Word | Meaning |
| :-- | :-- |
| holds | The check passed. |
| misprint | Wrong as printed, and right after at most three small changes. Both forms were checked. |
| refuted | There is a counterexample, or the stated behaviour does not occur. |
| vacuous | Nothing can meet the hypothesis, so the statement says nothing. |
| undecided | The check could not tell, or what the claim is about does not exist at these values. |
| exact | Shown by algebra, or by arithmetic with guaranteed error bounds (ball arithmetic). |
| numerical | Shown by one computation in floating point. |
| sampled | Tried at many random values. That can refute, but never proves. |
| ours | A repair or an addition, which the paper does not claim. |
| Z3 | A program that decides whether polynomial inequalities can hold together. |
| slack variable | A name for the gap in an assumption: $a > b$ is used as $a = b + s$ with $s > 0$. |

**The search** for a counterexample tries random sets of parameter values, the same on every run. It steers \
later sets towards the hypothesis and towards failure, so its counts do not say how common either is. Each \
set is counted once. A slow test, such as following an orbit, is made for only a few. A set that seems to \
break the conclusion is rounded and rechecked before it counts as a counterexample."""


def paragraph(claim: Claim) -> str:
    """One claim: its verdict, its statement and what is so, with the evidence folded below."""
    heading = f"{_anchor(claim)}{_badge(claim)} · `{claim.id}`{' (ours)' * claim.ours} · {_statement(claim)}"
    heading += f" {claim.stale}" * bool(claim.stale)
    lead, rest = split_lead(claim.detail)
    kind = "" if claim.verdict == "undecided" else f"Evidence: {claim.evidence}"
    if not rest:
        return f"> {heading}<br>{lead}" + f" *{kind}.*" * bool(kind)
    rest = rest.replace(SEARCH_HEADING, f"**[Search](#{GUIDE_ANCHOR}).**")
    return f"> {heading}<br>{lead}\n\n{folded(kind or 'What was tried', rest)}"


def group(claims: list[Claim]) -> Any:
    """Several claims in one output."""
    return show.text("\n\n".join(map(paragraph, claims)))


def closing(ledger: Ledger) -> str:
    """The paper's claims with their counts, and then ours with theirs, each by section."""
    parts = []
    if ledger.differing:
        links = show.listing(f"[{claim.id}](#{claim.anchor})" for claim in ledger.differing)
        parts.append(f"**Verdicts that differ from those at the paper's values:** {links}.")
    if ledger.changed and ledger.claims and not any(claim.baseline or claim.stale for claim in ledger.claims):
        parts.append(NO_BASELINE)
    for claims, whose in (
        (ledger.theirs, "of the paper"),
        (ledger.additions, "of ours (repairs and additions)"),
    ):
        if claims or not (parts or ledger.claims):
            parts.append(f"**{len(claims)} claim{'s' * (len(claims) != 1)} {whose}:** {_counts(claims)}")
            for section in dict.fromkeys(claim.section for claim in claims):
                parts += _section(section, [claim for claim in claims if claim.section == section])
    parts += [f'<a id="{GUIDE_ANCHOR}"></a>**How to read the verdicts**', GUIDE]
    return "\n\n".join(parts)


def _section(title: str, claims: list[Claim]) -> list[str]:
    rows = [[f"[{c.id}](#{c.anchor})", _badge(c), c.evidence, _statement(c)] for c in claims]
    table = show.table(rows, ["Claim", "Verdict", "Evidence", "Statement"]).data
    return [f"***{title}***", table] if title else [table]


def _counts(claims: list[Claim]) -> str:
    return " · ".join(f"{MARKS[name]} {count} {name}" for name, count in count_verdicts(claims).items())


def stored_verdicts(notebook: Path) -> dict[str, Any]:
    """Each claim's verdict at the paper's values, from the closing table that the notebook stores.

    A notebook that was saved after a run with other values still tells, by its marks.
    """
    cells = json.loads(notebook.read_bytes())["cells"]
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    texts = ["".join(data.get("text/markdown", "")) for data in outputs]
    rows = [row for text in texts if NO_BASELINE not in text for row in _ROW.findall(text)]
    rows = [row for row in rows if MARK not in row[2]]
    return {claim: mark[1] if (mark := _MARK.search(rest)) else verdict for claim, verdict, rest in rows}


def _anchor(claim: Claim) -> str:
    return f'<a id="{claim.anchor}"></a>'


def _badge(claim: Claim) -> str:
    return f"**{MARKS[claim.verdict]}\u00a0{claim.verdict}**"


def _statement(claim: Claim) -> str:
    mark = f" **Changed: at the paper's values the verdict is `{claim.baseline}`.**"
    return " ".join(claim.statement.split()) + mark * claim.differs + f" **{MARK}.**" * bool(claim.stale)
