"""The file `claims.json`: what one run of one notebook found."""

from collections import Counter
from pathlib import Path
from typing import Any, get_args

import pydantic

from trophic.analysis.findings import Evidence, Verdict
from trophic.errors import InputError

FORMAT = 1
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
MARKS = dict(zip(VERDICTS, "✓✎✗∅?", strict=True))
OUTPUT_VARIABLE = "TROPHIC_OUTPUT"


def is_repair(claim_id: str) -> bool:
    """Whether the id has the part `/repaired`, which always marks a statement of ours."""
    return "repaired" in claim_id.split("/")[1:]


class Claim(pydantic.BaseModel, frozen=True, extra="allow"):
    """A statement and its verdict. `statement` and `detail` are Markdown with TeX.

    It is the paper's unless it is `ours`: a repair or an addition. In a run with changed parameters,
    `baseline` is its verdict at the paper's values. `section` is the notebook's heading above it.
    `stale` says why the verdict is not for this run's values, if it is not.
    """

    id: str
    statement: str
    verdict: Verdict
    evidence: Evidence
    detail: str
    anchor: str = ""
    headline: bool = False
    ours: bool = False
    baseline: Verdict | None = None
    section: str = ""
    stale: str = ""

    def model_post_init(self, context: Any, /) -> None:
        if "ours" not in self.model_fields_set:
            vars(self)["ours"] = is_repair(self.id)

    @property
    def differs(self) -> bool:
        """Whether changed parameters have changed the verdict."""
        return self.baseline not in (None, self.verdict)


class FigureEntry(pydantic.BaseModel, frozen=True, extra="allow"):
    """A saved figure. `number` is the paper's, or None for a figure that the notebook adds."""

    number: str | None
    file: str
    caption: str
    alt: str
    anchor: str


class Ledger(pydantic.BaseModel, extra="allow"):
    """The whole file. `changed` maps each parameter that was changed to its default."""

    format: int = FORMAT
    paper: str
    title: str = ""
    citation: str = ""
    integrator: str = ""
    parameters: dict[str, int | float]
    changed: dict[str, int | float] = {}
    claims: list[Claim]
    figures: list[FigureEntry] = []

    @property
    def theirs(self) -> list[Claim]:
        """The paper's own claims."""
        return [claim for claim in self.claims if not claim.ours]

    @property
    def additions(self) -> list[Claim]:
        """Our repairs and added statements."""
        return [claim for claim in self.claims if claim.ours]

    @property
    def differing(self) -> list[Claim]:
        """The claims whose verdict is not the one at the paper's values."""
        return [claim for claim in self.claims if claim.differs]

    @property
    def counts(self) -> dict[Verdict, int]:
        """How many of the paper's own claims have each verdict."""
        return count_verdicts(self.theirs)

    def write(self, path: Path) -> None:
        path.write_text(self.model_dump_json(indent=1) + "\n", encoding="utf-8")


def count_verdicts(claims: list[Claim]) -> dict[Verdict, int]:
    """How many of the claims have each verdict."""
    counted = Counter(claim.verdict for claim in claims)
    return {verdict: counted[verdict] for verdict in VERDICTS}


def read_ledger(path: Path) -> Ledger:
    """Read a `claims.json`."""
    try:
        ledger = Ledger.model_validate_json(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except pydantic.ValidationError as failure:
        first = failure.errors()[0]
        raise InputError(": ".join([str(path), *map(str, first["loc"]), first["msg"]])) from None
    if ledger.format > FORMAT:
        raise InputError(f"{path} has format {ledger.format}, which needs a later trophic")
    return ledger
