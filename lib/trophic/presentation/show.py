"""Models and results as Markdown. End a cell with one of these, or pass it to `display`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy
from IPython.display import Markdown

from trophic.analysis.equilibria import Equilibria, Equilibrium
from trophic.analysis.totals import remark
from trophic.errors import InputError
from trophic.model import markdown, wording
from trophic.model.model import Model
from trophic.model.typesetting import typeset
from trophic.model.wording import DIGITS
from trophic.public import guarded

__all__ = [
    "equations",
    "equilibria",
    "escape",
    "listing",
    "math",
    "number",
    "parameters",
    "table",
    "tex",
    "text",
]

escape, listing = guarded(wording.escape), guarded(wording.listing)
number, tex = guarded(wording.number), guarded(wording.tex)


@guarded
def text(words: str) -> Markdown:
    """A sentence with computed parts. Format the numbers in it with `number`."""
    return Markdown(words)


@guarded
def table(rows: Iterable[Sequence[Any]], headers: Sequence[str], *, digits: int = DIGITS) -> Markdown:
    """A table whose cells are Markdown, numbers, tuples of numbers or SymPy expressions."""

    def cell(value: Any) -> str:
        if isinstance(value, sympy.Basic | sympy.MatrixBase):
            value = f"${sympy.latex(value)}$"
        return "" if value is None else number(value, digits)

    return Markdown(markdown.table([map(cell, row) for row in rows], [*map(cell, headers)]))


@guarded
def math(lines: Mapping[str, Any] | None = None, /, **named: Any) -> Markdown:
    """Aligned equations: `math(h1=expression)`, or `math({r"\\dot V": expression})` with TeX on the left."""
    sides = {**(lines or {}), **{tex(name): value for name, value in named.items()}}
    rows = [
        f"{left} &= {right if isinstance(right, str) else sympy.latex(right)}"
        for left, right in sides.items()
    ]
    return Markdown("$$\\begin{aligned}\n" + " \\\\[4pt]\n".join(rows) + "\n\\end{aligned}$$")


@guarded
def equations(model: Model) -> Markdown:
    """The system, with its terms in the model file's order, and then its definitions."""

    def right_side(name: str, rate: sympy.Expr) -> Any:
        try:
            return typeset(model.written[name]) if model.formula(model.written[name]) == rate else rate
        except (KeyError, InputError):  # the model was derived from the file's, not read from it
            return rate

    rates = zip(model.variables, model.system.rhs, strict=True)
    lines = {rf"\frac{{d{tex(name)}}}{{dt}}": right_side(name, rate) for name, rate in rates}
    return math(lines | {tex(name): right_side(name, part) for name, part in model.definitions.items()})


@guarded
def parameters(model: Model, names: Iterable[str] | None = None) -> Markdown:
    """Symbol, name, value and meaning of the parameters in the equations, or of `names`."""
    chosen = [
        p.name for p in (model.system.active_parameters if names is None else map(model.parameter, names))
    ]
    rows = [[f"${tex(n)}$", f"`{n}`", model.parameters[n], escape(model.meanings.get(n, ""))] for n in chosen]
    columns = 4 if any(row[3] for row in rows) else 3
    return table([row[:columns] for row in rows], ["Symbol", "Name", "Value", "Meaning"][:columns], digits=10)


@guarded
def equilibria(found: Equilibria, names: Mapping[str, str] | None = None) -> Markdown:
    """Each equilibrium with its eigenvalues. `names` labels faces, as in `{"": "$E_0$", "x z": "$E_4$"}`."""

    def row(point: Equilibrium) -> list[Any]:
        face = (names or {}).get(" ".join(point.present)) or listing(f"${tex(x)}$" for x in point.present)
        eigenvalues = ", ".join(
            number(z, 4).replace(" + ", " ± ") for z in point.eigenvalues if not z.imag < 0
        )
        return [face, point.state, eigenvalues, f"**{point.kind}**" if point.stable else point.kind]

    state = "$(" + ", ".join(map(tex, found.model.variables)) + ")$"
    first = 0 if found.model.populations else 1
    headers = ["Name" if names else "Present", state, "Eigenvalues", "Type"]
    parts = [
        table([row(point)[first:] for point in found], headers[first:]).data
        if found
        else "There is no isolated equilibrium."
    ]
    parts += [
        f"A continuum of equilibria passes through {number(sample.state)}." for sample in found.not_isolated
    ]
    parts += [escape(remark(found.totals))] * bool(found.totals)
    parts.append(
        "Exact elimination shows that there are no others."
        if found.complete
        else f"This list comes from a search and may be incomplete: {found.caveat}."
    )
    return Markdown("\n\n".join(parts))
