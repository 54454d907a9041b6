"""Bytes to TOML tables, forgiving what editors and keyboards do to a file."""

import ast
import codecs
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


def parameter_assignments(contents: str | bytes) -> dict[str, ast.expr]:
    """What a notebook's cell tagged `parameters` assigns to each name. Nothing in it is run."""
    try:
        cells = [
            cell for cell in json.loads(contents)["cells"] if "parameters" in cell["metadata"].get("tags", ())
        ]
        statements = [statement for cell in cells for statement in ast.parse("".join(cell["source"])).body]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError("this is not a Jupyter notebook") from None
    except SyntaxError as error:
        raise InputError(
            f"the parameters cell is not plain Python: line {error.lineno}, {error.msg}"
        ) from None
    pairs: list[tuple[ast.expr, ast.expr]] = []
    for statement in statements:
        match statement:
            case ast.Assign(targets=[ast.Tuple(targets)], value=ast.Tuple(values)):
                pairs += zip(targets, values, strict=False)
            case ast.Assign(targets=targets, value=value):
                pairs += [(target, value) for target in targets]
            case ast.AnnAssign(target, _, ast.expr() as value):
                pairs.append((target, value))
    return {target.id: value for target, value in pairs if isinstance(target, ast.Name)}


def notebook_parameters(contents: str | bytes) -> dict[str, Any]:
    """The values of `parameter_assignments`, which must be literals."""
    values = {}
    for name, value in parameter_assignments(contents).items():
        try:
            values[name] = ast.literal_eval(value)
        except ValueError:
            raise InputError(
                f"{name} in the parameters cell must be a plain value, as in 0.5 or '1/3'"
            ) from None
    return values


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
