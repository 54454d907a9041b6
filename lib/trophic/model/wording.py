"""Numbers and names as they are written in a sentence."""

import html
import re
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import SupportsComplex, SupportsFloat, TypeAlias, cast

import numpy as np
import sympy
from sympy.printing.latex import greek_letters_set, modifier_dict

DIGITS = 5
Printable: TypeAlias = (
    str | SupportsFloat | SupportsComplex | Iterable["Printable"] | Mapping[str, "Printable"]
)


def number(value: "Printable", digits: int = DIGITS) -> str:
    """Write a number, rounded so that every processor and integrator prints the same.

    Parameters
    ----------
    value : number, iterable or mapping
        Several numbers become a tuple, or "name = value" in turn. A truth value is "yes" or "no". Text and
        integers are not rounded.
    digits : int, default 5
        Significant digits.

    Returns
    -------
    str
        With a true minus sign.

    Examples
    --------
    >>> tr.show.number({"x": 2 / 3, "y": -1e-7}, 3)
    'x = 0.667, y = −1e−7'
    """
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value).replace("-", "−")
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {number(each, digits)}" for name, each in value.items())
    if isinstance(value, Iterable) and np.ndim(value if isinstance(value, np.ndarray) else [0]):
        return "(" + ", ".join(number(each, digits) for each in value) + ")"
    if isinstance(value, complex) and value.imag:
        sign = "+" if value.imag > 0 else "−"
        return f"{number(value.real, digits)} {sign} {number(abs(value.imag), digits)}i"
    # Rounding twice settles ties such as 0.515625, which the last bit would otherwise decide.
    rounded = float(f"{complex(cast(complex, value)).real:.{digits + 4}g}") + 0.0
    return (
        f"{rounded:.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−")
    )


def tex(name: str) -> str:
    r"""Write a name in TeX.

    Parameters
    ----------
    name : str
        Such as a parameter's, with Greek letters spelt out.

    Returns
    -------
    str
        Without dollars.

    Examples
    --------
    >>> print(tr.show.tex("alpha32"))
    \alpha_{32}
    """
    stem = re.split("[0-9_]", name)[0]
    # SymPy reads the end of a name as an accent, which suits xbar but would make |cr| of crabs.
    for accent in modifier_dict:
        base = stem[: -len(accent)].lower()
        if stem.lower().endswith(accent) and len(base) > 1 and base not in greek_letters_set:
            return tex("Q" + name[len(stem) :]).replace("Q", stem, 1)
    return str(sympy.latex(sympy.Symbol(name)))


def is_word(typeset: str) -> bool:
    """Whether TeX begins with a name of several letters, which would run into its neighbours."""
    return len(typeset) > 1 and typeset[:2].isalpha()


def escape(words: str) -> str:
    """Escape plain text, so that Markdown, HTML and MathJax all leave it as it is.

    Parameters
    ----------
    words : str
        Such as a label from a model file.

    Returns
    -------
    str
        On one line.

    Examples
    --------
    >>> tr.show.escape("a*b < c")
    'a&#42;b &lt; c'
    """

    def disarm(match: re.Match[str]) -> str:
        entity = f"&#{ord(match[0])};"
        # MathJax reads the finished page, but does not match a delimiter across tags.
        return f"<span>{entity}</span>" if match[0] in "$\\" else entity

    safe = html.escape(" ".join(words.split()), quote=False)
    return re.sub(r"[\\`*_{}\[\]#|~$@]|:(?=//)|(?<=www)\.", disarm, safe)


def listing(words: Iterable[str]) -> str:
    """Join words as a sentence lists them.

    Parameters
    ----------
    words : iterable of str
        The entries.

    Returns
    -------
    str
        It is "none" if there are none.

    Examples
    --------
    >>> tr.show.listing(["x", "y", "z"])
    'x, y and z'
    """
    *first, last = list(words) or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def sentence(words: object) -> str:
    """`words` with a capital and a full stop. A leading symbol such as `x` or `d1` keeps its case."""
    text = str(words).strip()
    text = re.sub(r"^(?:[a-z]{2,}|a)(?=[ ,:])(?! =)", lambda word: word[0].capitalize(), text)
    return text if not text or text[-1] in ".?!" else f"{text}."
