"""The outcome of a check, before any ledger gives it a number."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["holds", "misprint", "refuted", "vacuous", "undecided"]
Evidence = Literal["exact", "numerical", "sampled"]

# Opens the counts of a search, so that a ledger can link them to their explanation.
SEARCH_HEADING = "**Search.**"


@dataclass(frozen=True)
class Finding:
    """The outcome of a check.

    Attributes
    ----------
    verdict : {"holds", "misprint", "refuted", "vacuous", "undecided"}
        As docs/verdicts.md defines them.
    evidence : {"exact", "numerical", "sampled"}
        Algebra or ball arithmetic; one computation in floating point; or seeded draws, which never prove.
    detail : str
        Markdown, with maths in `$...$`. The first sentence says what is so, and the rest is the evidence.
    """

    verdict: Verdict
    evidence: Evidence
    detail: str


def judge(
    holds: bool, evidence: Evidence, detail: str, *, corrected: bool = False, impossible: bool = False
) -> Finding:
    """The finding that computed truth values imply.

    `corrected`: the statement is true after a local correction. `impossible`: nothing meets its hypotheses.
    """
    if impossible:
        return Finding("vacuous", evidence, detail)
    if holds:
        return Finding("holds", evidence, detail)
    return Finding("misprint" if corrected else "refuted", evidence, detail)
