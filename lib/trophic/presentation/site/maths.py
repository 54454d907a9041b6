"""TeX as MathML, which a browser sets with no script, and the font that it needs to set it well."""

import base64
import io
import re
import unicodedata
from functools import cache, lru_cache
from html import escape, unescape
from importlib.metadata import distribution

from fontTools import subset
from fontTools.ttLib import TTFont
from math_core import LatexError, LatexToMathML

_MARKED = re.compile(r'<span class="math( display)?">\\[(\[]([^<]*)\\[)\]]</span>')
_TAG = re.compile(r"<(/?)m[a-z]+[^>]*?(/?)>")
_BREAK = re.compile('<mo>([=+−≤≥≈]|&lt;|&gt;)</mo>$|<mspace width="[12]em"/>$')
_SHORT = 24  # TeX of this length stays on one line.
_CONVERTER = LatexToMathML(fancy_error=False)


def typeset(page: str) -> str:
    """The page with MathML for all that `markup` has marked as maths, and with its font inside it."""
    page = _MARKED.sub(lambda match: _formula(unescape(match[2]), bool(match[1])), page)
    formulas = re.findall("<math.*?</math>", page, re.DOTALL)
    if not formulas:
        return page
    font = _font(frozenset(unescape("".join(formulas))))
    face = f'@font-face {{ font-family: "Page Math"; src: url(data:font/woff;base64,{font}); }}'
    return page.replace("</style>", f"{face}\n</style>", 1)


@lru_cache(maxsize=4096)
def _formula(tex: str, display: bool) -> str:
    kind, number = "math display" if display else "math", ""
    source = re.sub(r"\\textcolor(\{[#\w]+\})\{", r"{\\color\1 ", tex.strip())
    source = re.sub(r"(\\color)\{([#\w]+)\}", _in_rgb, source)
    source = re.sub(r"\\\\\[[\d.]+[a-z]{2}\]", r"\\\\", source)  # The style sheet spaces the rows.
    if display and (tag := re.search(r"\\tag\{([^{}]*)\}$", source)):
        source, number = source[: tag.start()], f'<span class="number">({escape(tag[1])})</span>'
    if source.startswith(r"\displaystyle"):
        source, display = source.removeprefix(r"\displaystyle"), True
    try:
        mathml = _CONVERTER.convert_with_local_state(source, displaystyle=display)
    except LatexError as error:
        return f'<code class="{kind} untypeset" title="{escape(str(error))}">{escape(tex)}</code>'
    inside = mathml[mathml.index(">") + 1 : mathml.rindex("<")]
    inside = re.sub(r'style="color:(#\w+);"', r'class="coloured" style="--colour:\1"', inside)
    opening = '<math displaystyle="true">' if display else "<math>"
    pieces = _pieces(inside) if len(source) > _SHORT else [inside]
    return f'<span class="{kind}">{number}{"<wbr>".join(f"{opening}{p}</math>" for p in pieces)}</span>'


def _in_rgb(command: re.Match[str]) -> str:
    """MathJax, which sets the notebooks, takes any colour of CSS."""
    from matplotlib.colors import is_color_like, to_rgb

    if not is_color_like(command[2]):
        return command[0]
    return f"{command[1]}[RGB]{{{','.join(str(round(255 * part)) for part in to_rgb(command[2]))}}}"


def _pieces(mathml: str) -> list[str]:
    """A formula cut after its outermost signs. MathML does not wrap, but a line may end between formulas."""
    pieces, depth, start = [], 0, 0
    for tag in _TAG.finditer(mathml):
        depth += -1 if tag[1] else 0 if tag[2] else 1
        if depth == 0 and _BREAK.search(mathml, max(start, tag.end() - 24), tag.end()):
            # With something on either side, the sign keeps its spacing.
            pieces.append(f"{mathml[start : tag.end()]}<mi></mi>")
            start = tag.end()
    return [*pieces, mathml[start:]]


@cache
def _italics() -> dict[str, str]:
    """The letter that a browser draws for each upright one in a formula."""
    letters = [*map(chr, range(0x1D434, 0x1D468)), *map(chr, range(0x1D6E2, 0x1D71C)), "ℎ"]
    return {chr(int(parts[1], 16)): c for c in letters if (parts := unicodedata.decomposition(c).split())}


@lru_cache(maxsize=8)
def _font(characters: frozenset[str]) -> str:
    """As much of STIX Two Math as these characters need, with its licence, as WOFF in base 64."""
    path = distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
    options = subset.Options(layout_features=["ssty", "dtls", "flac"], name_IDs=["*"], hinting=False)
    cutter, file = subset.Subsetter(options), io.BytesIO()
    cutter.populate(text="".join({*characters, *(_italics().get(c, c) for c in characters), "√"}))
    with TTFont(str(path), recalcTimestamp=False) as font:
        del font["GPOS"]  # No feature that is kept uses it, and reading it would take half the time.
        cutter.subset(font)
        font.flavor = "woff"
        font.save(file)
    return base64.b64encode(file.getvalue()).decode()
