"""Models and results as Markdown. End a cell with one of these, or pass it to `display`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import sympy
from IPython.display import Markdown

from trophic.analysis.equilibria import Equilibria, Equilibrium
from trophic.analysis.totals import remark
from trophic.errors import InputError
from trophic.model import markdown, wording
from trophic.model.model import Model
from trophic.model.typesetting import typeset
from trophic.model.wording import DIGITS, Printable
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

Cell: TypeAlias = Printable | sympy.Basic | sympy.MatrixBase | None

escape, listing = guarded(wording.escape), guarded(wording.listing)
number, tex = guarded(wording.number), guarded(wording.tex)


@guarded
def text(words: str) -> Markdown:
    """Show a sentence with computed parts.

    Parameters
    ----------
    words : str
        Markdown. Format the numbers in it with `number`.

    Returns
    -------
    Markdown
        It shows itself as a cell's last value. The text is its `data`.

    Examples
    --------
    >>> tr.show.text(f"The period is {tr.show.number(2 * np.pi)}.").data
    'The period is 6.2832.'
    """
    return Markdown(words)


@guarded
def table(rows: Iterable[Sequence["Cell"]], headers: Sequence[str], *, digits: int = DIGITS) -> Markdown:
    """Show a table.

    Parameters
    ----------
    rows : iterable of sequences
        Each cell is Markdown, a number, a tuple of numbers, a SymPy expression, or None for a blank.
    headers : sequence of str
        One for each column.
    digits : int, default 5
        Significant digits.

    Returns
    -------
    Markdown
        It shows itself as a cell's last value. The text is its `data`.

    Examples
    --------
    >>> print(tr.show.table([["prey", 2 / 3]], ["Species", "Density"], digits=2).data)
    | Species | Density |
    | :-- | :-- |
    | prey | 0.67 |
    """

    def cell(value: Cell) -> str:
        if isinstance(value, sympy.Basic | sympy.MatrixBase):
            value = f"${sympy.latex(value)}$"
        return "" if value is None else number(value, digits)

    return Markdown(markdown.table([map(cell, row) for row in rows], [*map(cell, headers)]))


@guarded
def math(
    lines: Mapping[str, sympy.Basic | sympy.MatrixBase | str | float] | None = None,
    /,
    **named: sympy.Basic | sympy.MatrixBase | str | float,
) -> Markdown:
    r"""Show aligned equations.

    Parameters
    ----------
    lines : mapping, optional
        Right sides, each under its left side in TeX.
    **named : sympy.Expr, number or str
        More right sides, each under a name. Text on the right is TeX.

    Returns
    -------
    Markdown
        It shows itself as a cell's last value. The text is its `data`.

    Examples
    --------
    >>> from sympy.abc import K, r
    >>> print(tr.show.math(h1=r / K).data)
    $$\begin{aligned}
    h_{1} &= \frac{r}{K}
    \end{aligned}$$
    """
    sides = {**(lines or {}), **{tex(name): value for name, value in named.items()}}
    rows = [
        f"{left} &= {right if isinstance(right, str) else sympy.latex(right)}"
        for left, right in sides.items()
    ]
    return Markdown("$$\\begin{aligned}\n" + " \\\\[4pt]\n".join(rows) + "\n\\end{aligned}$$")


@guarded
def equations(model: Model) -> Markdown:
    r"""Show a model's equations, with their terms in the model file's order, and then its definitions.

    Parameters
    ----------
    model : Model
        The equations and their names.

    Returns
    -------
    Markdown
        It shows itself as a cell's last value. The text is its `data`.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }''')
    >>> print(tr.show.equations(model).data)
    $$\begin{aligned}
    \frac{dx}{dt} &= r x \left(1 - \frac{x}{K}\right)
    \end{aligned}$$
    """

    def right_side(name: str, rate: sympy.Expr) -> sympy.Expr | str:
        try:
            return typeset(model.written[name]) if model.formula(model.written[name]) == rate else rate
        except (KeyError, InputError):  # the model was derived from the file's, not read from it
            return rate

    rates = zip(model.variables, model.system.rhs, strict=True)
    lines = {rf"\frac{{d{tex(name)}}}{{dt}}": right_side(name, rate) for name, rate in rates}
    return math(lines | {tex(name): right_side(name, part) for name, part in model.definitions.items()})


@guarded
def parameters(model: Model, names: Iterable[str] | None = None) -> Markdown:
    """Show a table of parameters, with the symbol, name, value and meaning of each.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    names : iterable of str, optional
        The parameters to list. By default, those that occur in the equations.

    Returns
    -------
    Markdown
        It shows itself as a cell's last value. The text is its `data`.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }''')
    >>> print(tr.show.parameters(model, ["K"]).data)
    | Symbol | Name | Value |
    | :-- | :-- | :-- |
    | $K$ | `K` | 10 |
    """
    chosen = [
        p.name for p in (model.system.active_parameters if names is None else map(model.parameter, names))
    ]
    rows = [[f"${tex(n)}$", f"`{n}`", model.parameters[n], escape(model.meanings.get(n, ""))] for n in chosen]
    columns = 4 if any(row[3] for row in rows) else 3
    return table([row[:columns] for row in rows], ["Symbol", "Name", "Value", "Meaning"][:columns], digits=10)


@guarded
def equilibria(found: Equilibria, names: Mapping[str, str] | None = None) -> Markdown:
    """Show a table of equilibria with their eigenvalues, and say whether it is complete.

    Parameters
    ----------
    found : Equilibria
        From `tr.equilibria`.
    names : mapping, optional
        Labels by the species present, as in `{"": "$E_0$", "x z": "$E_4$"}`.

    Returns
    -------
    Markdown
        It shows itself as a cell's last value. The text is its `data`.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }''')
    >>> print(tr.show.equilibria(tr.equilibria(model)).data)
    | Present | $(x)$ | Eigenvalues | Type |
    | :-- | :-- | :-- | :-- |
    | none | (0) | 1 | unstable node |
    | $x$ | (10) | −1 | **stable node** |
    <BLANKLINE>
    Exact elimination shows that there are no others.
    """

    def row(point: Equilibrium) -> list[Cell]:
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
