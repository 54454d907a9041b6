"""Named parts of a model's formulas, such as a functional response or a derived parameter."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import sympy

from trophic.errors import InputError
from trophic.model.expressions import MAX_LENGTH, parse, tokenize

NO_ARGUMENTS = "a definition takes no arguments; write its name alone, as in f = x/(1 + x)"


class Definitions:
    """`texts` by name, in any order. Each may use the `symbols` and the others, but not itself."""

    def __init__(self, texts: Mapping[str, str], symbols: Mapping[str, sympy.Expr]) -> None:
        self.symbols, self._texts = symbols, texts
        self.expressions: dict[str, sympy.Expr] = {}
        self._expanded: dict[str, str] = {}
        uses = {name: [token for token in tokenize(text) if token in texts] for name, text in texts.items()}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            raise InputError(f"definitions.{circle[0]}: this is circular ({' uses '.join(circle)})") from None
        for name in order:
            try:
                self.expressions[name] = self.parse(texts[name])
            except InputError as error:
                raise InputError(f"definitions.{name}: {error}") from None
            self._expanded[name] = self._written_out(texts[name])

    def parse(self, text: str) -> sympy.Expr:
        """The expression that `text` spells. Its size is judged with every definition written out."""
        # The parser would suggest f*(x) for f(x), which reads well and is another model.
        if called := [a for a, b in pairwise(tokenize(text)) if a in self._texts and b == "("]:
            raise InputError(f"{called[0]}(...): {NO_ARGUMENTS}, and give a product its *")
        # As plain names first, so that an error speaks of what the reader wrote.
        lettered = parse(text, {name: sympy.Symbol(name) for name in self._texts} | dict(self.symbols))
        if self._texts.keys().isdisjoint(tokenize(text)):
            return lettered
        try:
            parse(self._written_out(text), self.symbols)
        except InputError as error:
            raise InputError(f"with the definitions written out, {error}") from None
        return parse(text, {**self.expressions, **self.symbols})

    def _written_out(self, text: str) -> str:
        """No longer than it takes to pass the limit, since each level of definitions can double it."""
        parts, length = [], 0
        for token in tokenize(text):
            parts.append(f"({self._expanded[token]})" if token in self._expanded else token)
            if (length := length + len(parts[-1])) > MAX_LENGTH:
                break
        return "".join(parts)
