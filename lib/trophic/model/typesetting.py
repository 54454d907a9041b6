"""An expression's text as TeX, term for term. SymPy would reorder it, and the reader has the paper open."""

from itertools import pairwise

from trophic.model.expressions import CLOSING, tokenize
from trophic.model.wording import is_word, tex


def typeset(text: str) -> str:
    """TeX for text that `expressions.parse` accepts."""
    return _sum([*tokenize(text), ""][::-1])


# Each step pops tokens from the end of a reversed list.
def _sum(tokens: list[str]) -> str:
    line = _product(tokens)
    while tokens[-1] in ("+", "-"):
        line += f" {tokens.pop()} {_product(tokens)}"
    return line


def _product(tokens: list[str]) -> str:
    sign = tokens.pop() if tokens[-1] in ("+", "-") else ""
    above = [_power(tokens)]
    below: list[str] = []
    while tokens[-1] in ("*", "/"):
        (above if tokens.pop() == "*" else below).append(_power(tokens))
    if not below:
        return sign + _join(above)
    top, bottom = (_bare(part[0]) if len(part) == 1 else _join(part) for part in (above, below))
    return rf"{sign}\frac{{{top}}}{{{bottom}}}"


def _join(factors: list[str]) -> str:
    line = factors[0]
    for before, factor in pairwise(factors):
        gap = r" \, " if is_word(before) or is_word(factor) else " "
        line += (r" \cdot " if factor[0] in ".0123456789" else gap) + factor
    return line


def _power(tokens: list[str]) -> str:
    if tokens[-1] in ("+", "-"):
        return _bracket(tokens.pop() + _power(tokens))
    base = _atom(tokens)
    if tokens[-1] not in ("^", "**"):
        return base
    tokens.pop()
    return f"{{{base}}}^{{{_bare(_power(tokens))}}}" if "^" in base else f"{base}^{{{_bare(_power(tokens))}}}"


def _atom(tokens: list[str]) -> str:
    token = tokens.pop()
    if token in CLOSING:
        inside = _sum(tokens)
        tokens.pop()
        return _bracket(inside)
    if not token[0].isalpha():
        mantissa, _, exponent = token.lower().partition("e")
        return _bracket(rf"{mantissa} \cdot 10^{{{int(exponent)}}}") if exponent else token
    if tokens[-1] not in CLOSING:
        return tex(token)
    argument = _atom(tokens)
    return rf"\sqrt{{{_bare(argument)}}}" if token == "sqrt" else rf"\operatorname{{{token}}}{argument}"


def _bracket(inside: str) -> str:
    return rf"\left({inside}\right)"


def _bare(factor: str) -> str:
    """A single factor without its outer brackets."""
    whole = factor.startswith(r"\left(") and factor.endswith(r"\right)")
    return factor.removeprefix(r"\left(").removesuffix(r"\right)") if whole else factor
