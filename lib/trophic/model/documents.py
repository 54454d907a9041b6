"""Bytes to TOML tables, forgiving what editors and keyboards do to a file."""

import codecs
import json
import re
import tomllib
from typing import Any

from trophic.errors import InputError

MAX_FILE_BYTES = 200_000
MAX_MENDED_LINES = 300

_ASSIGNMENT = re.compile(r"\s*([^=#\[]+?)\s*=\s*(.*)")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(raw: bytes) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    encodings = [encoding for mark, encoding in _BYTE_ORDER_MARKS if raw.startswith(mark)]
    if not encodings and b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError("this is not a text file in UTF-8, UTF-16 or Windows-1252")


def read_tables(text: str) -> dict[str, Any]:
    """Parse TOML. A line that TOML refuses gets one second chance, with quotes round its key and value."""
    lines = re.split(r"\r\n|\r|\n", text.lstrip("\ufeff").rstrip("\x1a"))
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
    if not key.isascii() and key[0] not in "\"'":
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
