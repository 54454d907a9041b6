"""Two formulas in TeX, in the order in which they were written, with a box round what differs."""

import ast
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy

from trophic.analysis.proof.notation import Formula, typeset
from trophic.model.spelling import plain
from trophic.model.wording import is_word

# Lengths are in printed symbols, of which about this many fit on a line.
LINE = 70
LONGEST = 130
LONGEST_TEXT = 2000


@dataclass(frozen=True)
class Node:
    """A `sum` of `term`s, whose `text` is their sign and whose parts are factors.

    A factor is an `atom`, a `sum`, a `power`, a `call`, or one of these `below` the fraction's line.
    """

    kind: str
    text: str = ""
    parts: tuple["Node", ...] = ()
    marked: bool = False
    differs: bool = False  # from its partner, which may hold all the marks

    @cached_property
    def key(self) -> Any:
        """Equal for nodes that differ only in the order of terms and factors."""
        keys = [part.key for part in self.parts]
        unordered = self.kind in ("sum", "term")
        return self.kind, self.text, frozenset(Counter(keys).items()) if unordered else tuple(keys)

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts) + (self.kind != "below")

    @property
    def marked_size(self) -> int:
        return self.size if self.marked else sum(part.marked_size for part in self.parts)


@dataclass(frozen=True)
class Contrast:
    """The TeX of two formulas. `marked` counts the symbols in boxes."""

    first: str
    second: str
    marked: int


def contrast(first: Formula, second: Formula) -> Contrast | None:
    """Both formulas with their differences boxed, or None if they are too long to read or look alike.

    In long formulas, dots stand for terms that both have.
    """
    one, other = _tree(first), _tree(second)
    if one is None or other is None or one.key == other.key:
        return None
    pair = _mark(one, other)
    if max(node.size for node in pair) > LINE:
        pair = _abridged(pair[0]), _abridged(pair[1])
    if max(node.size for node in pair) > LONGEST:
        return None
    return Contrast(_tex(pair[0]), _tex(pair[1]), pair[0].marked_size + pair[1].marked_size)


def _tree(formula: Formula) -> Node | None:
    text = plain(formula) if isinstance(formula, str) else str(formula)
    if len(text) > LONGEST_TEXT:
        return None
    # Python's parser keeps the order, and runs nothing. The prefix frees names such as lambda.
    text = re.sub(r"(?<![\w.])(?=[A-Za-z])", "_", " ".join(text.split())).replace("^", "**")
    text = text.translate(str.maketrans("[]{}", "()()"))
    try:
        return _sum(ast.parse(text, mode="eval").body, text)
    except (SyntaxError, RecursionError):
        return None


def _sum(node: ast.expr, source: str) -> Node:
    terms = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        terms.append(_term(node.right, isinstance(node.op, ast.Sub), source))
        node = node.left
    return Node("sum", parts=(_term(node, False, source), *reversed(terms)))


def _term(node: ast.expr, negative: bool, source: str) -> Node:
    factors, waiting = [], [(node, False)]
    while waiting:
        part, below = waiting.pop()
        match part:
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                negative ^= isinstance(part.op, ast.USub)
                waiting.append((part.operand, below))
            case ast.BinOp(op=ast.Mult() | ast.Div()) if not (below and isinstance(part.op, ast.Div)):
                waiting += [(part.right, below or isinstance(part.op, ast.Div)), (part.left, below)]
            case _:
                factor = _factor(part, source)
                factors.append(Node("below", parts=(factor,)) if below else factor)
    return Node("term", "-" if negative else "+", tuple(factors))


def _factor(node: ast.expr, source: str) -> Node:
    match node:
        case ast.Name(id=name):
            return Node("atom", typeset(sympy.Symbol(name[1:])))
        case ast.Constant(value=int() | float()):
            digits = source[node.col_offset : node.end_col_offset]
            return Node("atom", re.sub(r"[eE]\+?(.*)", r" \\cdot 10^{\1}", digits))
        case ast.BinOp(op=ast.Pow()):
            return Node("power", parts=(_sum(node.left, source), _sum(node.right, source)))
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Div()):
            return _sum(node, source)
        case ast.Call(func=ast.Name(id=name)):
            return Node("call", name[1:].lower(), tuple(_sum(each, source) for each in node.args))
    raise SyntaxError("not a formula")


def _mark(one: Node, other: Node) -> tuple[Node, Node]:
    """Mark the smallest parts that account for the difference."""
    whole = replace(one, marked=True), replace(other, marked=True)
    if one.key == other.key:
        return one, one
    if (one.kind, one.text) != (other.kind, other.text):
        return whole
    if one.kind in ("sum", "term"):
        first, second = _mark_parts(one.parts, other.parts)
    elif len(one.parts) == len(other.parts):
        first, second = zip(*map(_mark, one.parts, other.parts), strict=True)
    else:
        return whole
    pair = replace(one, parts=first, differs=True), replace(other, parts=second, differs=True)
    # One box reads better than boxes round nearly every factor.
    scattered = sum(node.marked_size for node in pair) > 0.6 * (one.size + other.size)
    return whole if one.kind != "sum" and (scattered or all(p.marked for p in (*first, *second))) else pair


def _mark_parts(first: tuple[Node, ...], second: tuple[Node, ...]) -> tuple[Any, Any]:
    """Pair terms or factors, the most alike first, and put the second's in the order of the first's."""
    left = [replace(part, marked=True) for part in first]
    right = [replace(part, marked=True) for part in second]
    partners: dict[int, int] = {}
    pairs = [(_likeness(a, b), i, j) for i, a in enumerate(first) for j, b in enumerate(second)]
    for likeness, i, j in sorted(pairs, key=lambda pair: -pair[0]):
        if likeness >= 0.5 and j not in partners and i not in partners.values():
            partners[j] = i
            left[i], right[j] = _mark(first[i], second[j])
    if first[0].kind != "term":  # A factor with no partner keeps its place, so that a number stays in front.
        ordered = iter(sorted(partners, key=lambda j: partners[j]))
        return tuple(left), tuple(right[next(ordered) if j in partners else j] for j in range(len(right)))
    # A term with no partner stands below one that has none either, or else at the end.
    spare = iter(i for i in range(len(first) + len(second)) if i not in partners.values())
    places = [partners[j] if j in partners else next(spare) for j in range(len(second))]
    return tuple(left), tuple(right[places.index(place)] for place in sorted(places))


def _likeness(one: Node, other: Node) -> float:
    """2 if equal, and otherwise the share of symbols that they have in common."""
    if one.key == other.key:
        return 2
    first, second = _atoms(one), _atoms(other)
    return (one.kind == other.kind) * 2 * (first & second).total() / max((first + second).total(), 1)


def _atoms(node: Node) -> Counter[str]:
    return Counter([node.text]) if node.kind == "atom" else sum(map(_atoms, node.parts), Counter())


def _abridged(node: Node) -> Node:
    if node.marked:
        return node
    dots = Node("term", "+", (Node("atom", r"\cdots"),))
    parts: list[Node] = []
    for part in node.parts:
        if node.kind == "sum" and not (part.marked or part.differs):
            parts += [dots] * (parts[-1:] != [dots])
        else:
            parts.append(_abridged(part) if part.differs else part)
    return replace(node, parts=tuple(parts))


def _tex(node: Node, *, first: bool = True, bracket: bool = False) -> str:
    """`first` says that no term comes before, and `bracket` that a sum needs brackets."""
    parts = node.parts
    if node.kind == "sum":
        text = " ".join(_tex(part, first=not index) for index, part in enumerate(parts))
        text = rf"\left({text}\right)" if bracket else text
    elif node.kind == "term":
        above = _product([part for part in parts if part.kind != "below"], parts)
        below = _product([part for part in parts if part.kind == "below"], parts)
        sign = "" if first and node.text == "+" else f"{node.text} "
        text = sign + (rf"\frac{{{above}}}{{{below}}}" if below else above)
    elif node.kind == "below":
        text = _tex(parts[0], bracket=bracket)
    elif node.kind == "power":
        term, *more = parts[0].parts
        single = not more and term.text == "+" and [each.kind for each in term.parts] == ["atom"]
        base = _tex(parts[0], bracket=not single or r"\cdot" in term.parts[0].text)
        text = f"{{{base}}}^{{{_tex(parts[1])}}}"
    elif node.kind == "call":
        inside = ", ".join(map(_tex, parts))
        special = {"sqrt": rf"\sqrt{{{inside}}}", "abs": rf"\left\vert {inside} \right\vert"}
        text = special.get(node.text, rf"\operatorname{{{node.text}}}\left({inside}\right)")
    else:
        text = node.text
    return rf"\boxed{{{text}}}" if node.marked else text


def _product(factors: list[Node], every: tuple[Node, ...]) -> str:
    alone = len(factors) == 1 and len(every) > 1  # the fraction's line serves as a bracket
    line = before = ""
    for factor in factors:
        text = _tex(factor, bracket=not alone)
        start = re.sub(r"^(?:\\boxed|\{)+", "", text)
        gap = (
            r" \cdot " if start[0] in ".0123456789" else r" \, " if is_word(before) or is_word(start) else " "
        )
        line, before = line + gap * bool(line) + text, start
    return line
