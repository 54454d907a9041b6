"""The lines of an .ode file, sorted by what they declare."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from trophic.errors import InputError
from trophic.model import refusals
from trophic.model.spelling import DECIMAL, plain

MAX_ARRAY = 200

_NAME = r"[A-Za-z]\w*"
_RATE = re.compile(rf"(?:({_NAME})\s*'|d({_NAME})\s*/\s*dt)\s*=(.*)", re.IGNORECASE)
_ASSIGNMENT = re.compile(rf"!?\s*({_NAME})\s*(?:\(([^()]*)\))?\s*=(.*)")
_COMMAND = re.compile(r"([A-Za-z]+)(?:\s+(.*))?")
_RANGE = re.compile(r"\[\s*(\d{1,6})\s*\.\.\s*(\d{1,6})\s*\]")
_INDEX = re.compile(r"\[\s*j\s*(?:([-+*])\s*(\d{1,6})\s*)?\]", re.IGNORECASE)
_INTEGRAL = "an integral equation is not supported"
_ALGEBRAIC = "an algebraic constraint is not supported; solve it for its variable"
# XPPAUT knows a keyword by its first letter or two. Those with no cause change no orbit.
_OTHER_KEYWORDS = {
    "a": None,
    "b": None,
    "on": None,
    "op": "a file of options is not supported",
    "g": refusals.EVENT,
    "ma": f"Markov {refusals.NOISE}",
    "t": "a table of values is not supported; the rates must be smooth formulas",
    "v": _INTEGRAL,
    "so": _ALGEBRAIC,
    "sp": "a special network function is not supported",
    "ex": "compiled code is not supported",
}


@dataclass(frozen=True)
class Formula:
    """The right side of a line, with the `arguments` of a function."""

    text: str
    line: int
    arguments: tuple[str, ...] | None = None


@dataclass
class Source:
    """What a file declares, by names in lower case. `spelling` has each name as it was declared."""

    rates: dict[str, Formula] = field(default_factory=dict)
    functions: dict[str, Formula] = field(default_factory=dict)
    fixed: dict[str, Formula] = field(default_factory=dict)
    parameters: dict[str, str] = field(default_factory=dict)
    starts: dict[str, str] = field(default_factory=dict)
    sets: dict[str, dict[str, str]] = field(default_factory=dict)
    noises: set[str] = field(default_factory=set)
    spelling: dict[str, str] = field(default_factory=dict)
    wraps: bool = False

    def declare(self, name: str) -> str:
        if name.lower() in self.spelling:
            raise InputError(f"the name {name!r} is used twice; XPPAUT ignores letter case")
        self.spelling[name.lower()] = name
        return name.lower()


def is_ode_file(text: str) -> bool:
    """Whether `text` has an equation in XPPAUT's form, and none of a model file's tables."""
    if re.search(r"^\s*(\[\s*[\w.]+\s*\]\s*(#.*)?$|equations\s*[=.])", text, re.MULTILINE):
        return False
    return bool(re.search(r"^\s*[\w\[\].]+\s*('|/\s*dt|\(t(\+1)?\))\s*=", text, re.MULTILINE | re.IGNORECASE))


def read_source(text: str) -> Source:
    """Sort the lines up to `done`. Raises `InputError` with the line and the cause."""
    source = Source()
    for number, line in _lines(text):
        try:
            if re.fullmatch("d[a-z]*", line, re.IGNORECASE):
                break
            for each in _repeated(line):
                _read_line(source, each, number)
        except InputError as error:
            raise InputError(f"line {number}, {line[:40]!r}: {error}") from None
    return source


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Each statement with the number of its first line. A block between % signs is one array a line."""
    pending, first, block = "", 0, None
    for number, typed in enumerate(text.lstrip("\ufeff").rstrip("\x1a").splitlines(), 1):
        line, first = pending + plain(typed.replace("′", "'").replace("’", "'")), first if pending else number
        if line.startswith("#include"):
            raise InputError(f"line {number}: an included file is not supported; paste it in")
        # A hash within braces is a convolution, and no comment.
        line = "" if line.startswith('"') else re.sub(r"#(?![^{]*\}).*|^#.*", "", line).strip()
        pending = line[:-1] if line.endswith("\\") else ""
        if pending or not line:
            continue
        if not line.startswith("%"):
            if block is None:
                yield first, line
            else:
                block.append((first, line))
        elif block is None:
            block = [(first, line[1:])]
        else:
            yield from ((at, _indexed(each, j)) for j in _indices(block[0][1]) for at, each in block[1:])
            block = None


def _indices(text: str) -> range:
    if not (found := _RANGE.search(text)):
        raise InputError(f"{text[:40]!r} is no range such as [1..5]")
    if len(indices := range(int(found[1]), int(found[2]) + 1)) > MAX_ARRAY:
        raise InputError(f"an array may have at most {MAX_ARRAY} entries")
    return indices


def _repeated(line: str) -> list[str]:
    """The line for each index of its array, if it has one."""
    return [_indexed(_RANGE.sub("[j]", line), j) for j in _indices(line)] if _RANGE.search(line) else [line]


def _indexed(line: str, j: int) -> str:
    def value(match: re.Match[str]) -> str:
        operand = int(match[2] or 0)
        index = j * operand if match[1] == "*" else j - operand if match[1] == "-" else j + operand
        return str(index) if index >= 0 else f"({index})"

    return _INDEX.sub(value, line)


def _read_line(source: Source, line: str, number: int) -> None:
    if re.search(r"\bint\s*(\[[^]]*\])?\s*\{", line, re.IGNORECASE):
        raise InputError(_INTEGRAL)
    if line.startswith("@"):
        _read_options(source, line[1:])
    elif re.match(r"0\s*=", line):
        raise InputError(_ALGEBRAIC)
    elif match := _RATE.fullmatch(line):
        source.rates[source.declare(match[1] or match[2])] = Formula(match[3], number)
    elif match := _ASSIGNMENT.fullmatch(line):
        name, inside, formula = match[1], match[2] and re.sub(r"\s", "", match[2]).lower(), match[3]
        if inside is None:
            source.fixed[source.declare(name)] = Formula(formula, number)
        elif inside == "0":
            source.starts[name.lower()] = formula.strip()
        elif inside == "t+1":
            raise InputError(refusals.MAP)
        else:
            source.functions[source.declare(name)] = Formula(formula, number, tuple(inside.split(",")))
    elif match := _COMMAND.fullmatch(line):
        _read_command(source, match[1].lower(), match[2] or "", number)
    else:
        raise InputError("this is no statement of XPPAUT's that can be read here")


def _read_command(source: Source, keyword: str, rest: str, number: int) -> None:
    if keyword.startswith("p"):
        source.parameters |= {source.declare(name): check_number(value) for name, value in _pairs(rest)}
    elif keyword.startswith("n"):
        source.fixed |= {source.declare(n): Formula(check_number(value), 0) for n, value in _pairs(rest)}
    elif keyword.startswith("i"):
        source.starts |= {name.lower(): value for name, value in _pairs(rest)}
    elif keyword.startswith("w"):
        source.noises |= {source.declare(name) for name, _ in _pairs(rest)}
    elif keyword.startswith("se") and (match := re.fullmatch(r"(\S+?)\s*\{(.*)\}", rest)):
        source.sets[match[1]] = {name.lower(): value for name, value in _pairs(match[2])}
    else:
        known = [start for start in _OTHER_KEYWORDS if keyword.startswith(start)]
        if cause := _OTHER_KEYWORDS[known[0]] if known else f"the keyword {keyword!r} is not supported":
            raise InputError(cause)


def _read_options(source: Source, text: str) -> None:
    for name, _, value in (item.partition("=") for item in _items(text.lower())):
        if name.startswith("meth") and value.startswith("d"):
            raise InputError(refusals.MAP)
        source.wraps |= name == "fold"


def _items(text: str) -> list[str]:
    return re.findall(r"[^,\s]+", re.sub(r"\s*=\s*", "=", text))


def _pairs(text: str) -> list[tuple[str, str]]:
    """Each `name=value` of a list. A bare name has the value 0."""
    pairs = [(name, value or "0") for name, _, value in (item.partition("=") for item in _items(text))]
    if wrong := [name for name, _ in pairs if not re.fullmatch(_NAME, name)]:
        raise InputError(f"{wrong[0][:40]!r} is not a name")
    return pairs


def check_number(text: str) -> str:
    """`text`, if it is a plain number. Of 1/3 or 2*pi, XPPAUT would silently read the first digit alone."""
    if not re.fullmatch(rf"[-+]?{DECIMAL}", text):
        raise InputError(f"{text[:40]!r} is not a plain number, and XPPAUT would read only its beginning")
    return text
