"""The text of a file, whatever encoding an editor has saved it in."""

import codecs
import re

from trophic.errors import InputError

_CODING = re.compile(rb"^[ \t]*#.*?coding[:=][ \t]*([-\w.]+)", re.MULTILINE)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(raw: bytes) -> str:
    """The text of a file."""
    return decoded(raw)[0]


def decoded(raw: bytes) -> tuple[str, str]:
    """The text of a file, and a notice if its encoding had to be assumed."""
    marked = [encoding for mark, encoding in _BYTE_ORDER_MARKS if raw.startswith(mark)]
    if not marked and b"\0" in raw[:2]:
        marked = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    declared = [name.decode() for name in _CODING.findall(raw[:300])]
    for encoding in marked or ["utf-8", *declared]:
        try:
            if "\0" not in (text := raw.decode(encoding)):
                return text, ""
        except LookupError:
            raise InputError(f"the comment names the encoding {encoding!r}, which is unknown") from None
        except UnicodeError:
            continue
    if marked or b"\0" in raw:
        raise InputError("this is not a text file in UTF-8, UTF-16 or Windows-1252")
    return _guessed(raw)


def _guessed(raw: bytes) -> tuple[str, str]:
    """Windows-1252, for the whole file or only for a few stray bytes among UTF-8."""
    escaped = raw.decode("utf-8", "surrogateescape")
    strays = list(re.finditer("[\udc80-\udcff]", escaped))
    line = escaped.count("\n", 0, strays[0].start()) + 1
    advice = (
        "If that is wrong, save it as UTF-8, or name its encoding in a first line such as # coding: cp1251."
    )
    if sum(not letter.isascii() for letter in escaped) < 2 * len(strays):
        notice = f"The file is not UTF-8 (see line {line}), so Windows-1252 is assumed. {advice}"
        return raw.decode("cp1252", "replace"), notice
    mended = strays[0].re.sub(lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), escaped)
    return (
        mended,
        f"The file is UTF-8 but for stray bytes (see line {line}), which are read as Windows-1252. {advice}",
    )
