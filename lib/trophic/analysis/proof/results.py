"""What the results of this package have in common."""

from dataclasses import dataclass

from trophic.analysis.findings import Finding
from trophic.model.markdown import folded, split_lead


@dataclass(frozen=True)
class Result:
    """The outcome of a check, which a ledger records and a notebook shows.

    Attributes
    ----------
    finding : Finding
        The `verdict`, the kind of `evidence`, and the `detail` in words.
    """

    finding: Finding

    def _repr_markdown_(self) -> str:
        lead, rest = split_lead(self.finding.detail)
        heading = f"**{self.finding.verdict}** ({self.finding.evidence}). {lead}"
        return f"{heading}\n\n{folded('Evidence', rest)}" if rest else heading


@dataclass(frozen=True)
class Proof(Result):
    """An attempt at a proof. It is true if one was found; false does not mean that the statement is.

    Attributes
    ----------
    finding : Finding
        The `verdict`, the kind of `evidence`, and the `detail` in words.
    """

    def __bool__(self) -> bool:
        return self.finding.evidence == "exact" and self.finding.verdict in ("holds", "vacuous")


def undecided(reason: str) -> Finding:
    """The finding of an exact method that did not reach an answer."""
    return Finding("undecided", "exact", reason)
