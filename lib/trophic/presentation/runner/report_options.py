"""Check the command line of `trophic report`, before any kernel starts."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from trophic.errors import InputError
from trophic.model.files import read_file
from trophic.model.model import Model
from trophic.presentation.report.request import Vary, read_request
from trophic.presentation.runner.parameters import read_settings


@dataclass(frozen=True)
class ReportOptions:
    """A report to write into `out`, on the `model` that was read from `text` in the file at `path`."""

    model: Model
    text: str
    path: Path
    changes: dict[str, int | float | str]
    vary: Vary | None
    out: Path


def read_report_options(
    source: str, settings: Iterable[tuple[str, str]], vary: Sequence[Sequence[str]], out: Path | None
) -> ReportOptions:
    """Raises `InputError` with the file, the key and the cause."""
    model, text, path = read_file(source)
    try:
        changes = {name: _literal(value) for name, value in read_settings(settings).items()}
        request = read_request(model, changes, vary or None, None)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    varied = [request.vary, request.second] if request.vary and request.second else request.vary
    # Named after the file and not the model, and with nothing in it that a shell or a browser would read.
    name = re.sub(r"[^\w.-]+", "-", path.stem)[:60].strip(".-") or "model"
    return ReportOptions(model, text, path, changes, varied, (out or Path("reports", name)).expanduser())


def _literal(value: Fraction) -> int | float | str:
    """The plainest literal that reads back as exactly `value`."""
    if value.denominator == 1 and abs(value) < 10**15:
        return int(value)
    if Fraction(repr(float(value))) == value or len(str(value)) > 100:
        return float(value)
    return str(value)
