"""Text to TOML tables, forgiving what editors and keyboards do to a file."""

import json
import re
import tomllib
from typing import Any

from trophic.errors import InputError
from trophic.model import refusals

MAX_FILE_BYTES = 200_000
MAX_MENDED_LINES = 300

_ASSIGNMENT = re.compile(r"\s*([^=#\[][^=#]*?)\s*=\s*(.*)")
_FENCED = re.compile(r"^ {0,3}(```+|~~~+)[^\n]*\n(.*?)^ {0,3}\1", re.MULTILINE | re.DOTALL)


def unfenced(text: str) -> str | None:
    """The Markdown code block that holds a model, on the same lines as it was; None if there is no block."""
    text = re.sub(r"\r\n?", "\n", text.lstrip("\ufeff"))
    blocks = list(_FENCED.finditer(text))
    telling = [block for block in blocks if re.search(r"equations|('|/dt)\s*=", block[2])]
    if len(telling) > 1:
        raise InputError(f"there are {len(telling)} code blocks with equations; keep one")
    return next(("\n" * text.count("\n", 0, block.start(2)) + block[2] for block in telling or blocks), None)


def read_tables(text: str) -> dict[str, Any]:
    """Parse TOML. A line that TOML refuses gets one second chance, with quotes round its key and value."""
    lines = re.split(r"\r\n|\r|\n", text.lstrip("\ufeff").rstrip("\x1a"))
    if re.match(r"\s*<(\?xml|!--|sbml)", lines[0] or text) and "<sbml" in text:
        raise InputError(refusals.SBML)
    mended: set[int] = set()
    while True:
        try:
            return tomllib.loads("\n".join(lines) + "\n")
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"\(at line (\d+), column \d+\)", str(error))
            if place is None:
                raise InputError("a quote or bracket is still open at the end of the file") from None
            index = int(place[1]) - 1
            if index in mended or len(mended) >= MAX_MENDED_LINES:
                raise _explain(lines[index], index + 1, str(error)[: place.start()].strip()) from None
            mended.add(index)
            lines[index] = _mend(lines[index])
        except (RecursionError, ValueError):
            raise InputError("a value is nested too deeply or has too many digits") from None


def _mend(line: str) -> str:
    line = re.sub("[\u00a0\u2009\u202f]", " ", re.sub("[“”„]", '"', re.sub("[‘’]", "'", line)))
    line = line.replace("\u200b", "")
    if not (match := _ASSIGNMENT.fullmatch(line)):
        return line
    key, value = match.groups()
    if (not key.isascii() or re.search(r"['/(\[{]", key)) and key[0] not in "\"'":
        key = json.dumps(key, ensure_ascii=False)
    if value.startswith(("[", "{")):
        value = re.sub(r"([{,]\s*)([^\W\d]\w*)(\s*=)", r'\1"\2"\3', value.replace("−", "-"))
    elif (bare := value.partition("#")[0].strip()) and bare[0] not in "\"'" and bare not in ("true", "false"):
        value = json.dumps(bare, ensure_ascii=False)
    return f"{key} = {value}"


def _explain(line: str, number: int, complaint: str) -> InputError:
    match = _ASSIGNMENT.fullmatch(line)
    subject = (match[1].strip("\"'") if match else line.strip())[:50]
    if complaint.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        complaint = "this name is used twice"
    elif complaint.startswith("Illegal character '\\n'"):
        complaint = "the closing quote is missing"
    return InputError(f"line {number}, {subject!r}: {complaint[0].lower()}{complaint[1:]}")
