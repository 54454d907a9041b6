"""A formula of an .ode file as text of our own grammar, with its functions written out."""

from collections.abc import Mapping

from trophic.errors import InputError, unknown_name
from trophic.model import refusals
from trophic.model.expressions import FUNCTIONS, MAX_LENGTH, MAX_NESTING, tokenize
from trophic.model.xpp.statements import Source

MAX_CALLS = 20_000
_TIME = f"explicit time 't': {refusals.FORCING}"
_COMPARISONS = {"<", ">", "=", "!", "&", "|"}


class Rewriter:
    """What cannot be supported becomes a name of its own, since a factor of zero may yet remove it.

    `obstacles` has the cause for each such name.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.obstacles: dict[str, str] = {}
        self._calls = 0

    def rewrite(self, text: str) -> str:
        """`text` in the names as they were declared. Within a function, `values` stand for its arguments."""
        if "[" in text or "{" in text:
            raise InputError("only round brackets, and indices such as [j+1] in an array, can be read")
        return self._formula(tokenize(text), {}, 0)

    def _formula(self, tokens: list[str], values: Mapping[str, str], depth: int) -> str:
        self._calls += 1
        if depth > 2 * MAX_NESTING or self._calls > MAX_CALLS:
            raise InputError("the functions call themselves, or are nested too deeply")
        if _COMPARISONS.intersection(_outside_brackets(tokens)):
            return self._obstacle("a comparison is not supported; the rates must be smooth", tokens, values)
        parts: list[str] = []
        rest, length = tokens[::-1], 0
        while rest:
            token = rest.pop()
            if token == "(":
                part = f"({self._formula(_enclosed(rest), values, depth + 1)})"
            elif token[0].isalpha() and rest[-1:] == ["("]:
                part = self._call(token, rest, values, depth + 1)
            elif token[0].isalpha():
                part = self._name(token, values)
            else:
                part = "^" if token == "**" else token
            # XPPAUT reads a^b^c as (a^b)^c.
            if part == "^" and parts[-2:-1] == ["^"]:
                parts[-3:] = [f"({''.join(parts[-3:])})"]
            parts.append(part)
            if (length := length + len(part)) > MAX_LENGTH:
                raise InputError(
                    f"written out, the formula is longer than the limit of {MAX_LENGTH} characters"
                )
        return " ".join(parts)

    def _name(self, token: str, values: Mapping[str, str]) -> str:
        name, source = token.lower(), self.source
        if name in values:
            return values[name] if values[name].isidentifier() else f"({values[name]})"
        if name in source.noises:
            return self._obstacle(f"{token}: {refusals.NOISE}", [], {})
        if name in source.spelling and name not in source.functions:
            return source.spelling[name]
        if name == "t":
            return self._obstacle(_TIME, [], {})
        if name == "pi":
            return name
        raise unknown_name("name", token, source.spelling.values())

    def _call(self, token: str, rest: list[str], values: Mapping[str, str], depth: int) -> str:
        name, function = token.lower(), self.source.functions.get(token.lower())
        rest.pop()
        inside = _enclosed(rest)
        if function is None and name not in (*FUNCTIONS, "log10"):
            if name in self.source.spelling:
                raise InputError(f"{token} is no function; for a product write {token}*(")
            while len(rest) > 1 and rest[-1].lower() in ("then", "else", "of") and rest[-2] == "(":
                del rest[-2:]
                _enclosed(rest)
            cause = refusals.of_name(token) or f"the function {token} is not supported"
            return self._obstacle(cause, inside, values)
        given = [self._formula(argument, values, depth) for argument in _arguments(inside)]
        names = function.arguments or () if function else ("x",)
        if len(given) != len(names):
            raise InputError(f"{token} takes {len(names)} arguments, not {len(given)}")
        if function is None:
            return f"(log({given[0]})/log(10))" if name == "log10" else f"{name}({given[0]})"
        return f"({self._formula(tokenize(function.text), dict(zip(names, given, strict=True)), depth)})"

    def _obstacle(self, cause: str, tokens: list[str], values: Mapping[str, str]) -> str:
        """A new name for a part that cannot be had. A switch in time is forcing, whatever it is made of."""
        meanings = [values.get(token.lower(), token.lower()) for token in tokens]
        if "delay" not in cause and any(
            each == "t" or self.obstacles.get(each) == _TIME for each in meanings
        ):
            cause = _TIME
        name = f"unsupported_part_{len(self.obstacles)}"
        self.obstacles[name] = cause
        return name


def _enclosed(rest: list[str]) -> list[str]:
    """The tokens up to the bracket that closes one just taken from the reversed list `rest`."""
    inside, depth = [], 1
    while rest:
        depth += (rest[-1] == "(") - (rest[-1] == ")")
        inside.append(rest.pop())
        if not depth:
            return inside[:-1]
    raise InputError("a bracket '(' is never closed")


def _outside_brackets(tokens: list[str]) -> list[str]:
    """`tokens`, with an empty one for each that stands within brackets."""
    depth, outside = 0, []
    for token in tokens:
        depth += (token == "(") - (token == ")")
        outside.append("" if depth else token)
    return outside


def _arguments(tokens: list[str]) -> list[list[str]]:
    arguments: list[list[str]] = [[]]
    for token, outer in zip(tokens, _outside_brackets(tokens), strict=True):
        if outer == ",":
            arguments.append([])
        else:
            arguments[-1].append(token)
    return arguments
