"""The file `claims.json`: what one run of one notebook found."""

from collections import Counter
from pathlib import Path
from typing import get_args

import pydantic

from trophic.analysis.findings import Evidence, Verdict
from trophic.errors import InputError

FORMAT = 1
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
MARKS = dict(zip(VERDICTS, "✓✎✗∅?", strict=True))
OUTPUT_VARIABLE = "TROPHIC_OUTPUT"


class Claim(pydantic.BaseModel, frozen=True, extra="allow"):
    """A statement of the paper and its verdict. `statement` and `detail` are Markdown with TeX."""

    id: str
    statement: str
    verdict: Verdict
    evidence: Evidence
    detail: str
    anchor: str = ""
    headline: bool = False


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
    def counts(self) -> dict[Verdict, int]:
        """How many claims have each verdict."""
        counted = Counter(claim.verdict for claim in self.claims)
        return {verdict: counted[verdict] for verdict in VERDICTS}

    def write(self, path: Path) -> None:
        path.write_text(self.model_dump_json(indent=1) + "\n", encoding="utf-8")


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
