"""Names and numbers as people type them. Imports nothing heavy, so the command line can refuse at once."""

import math
import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real

from trophic.errors import InputError

Number = float | int | str | Fraction

MAX_NUMBER_LENGTH = 100
MAX_DECIMAL_EXPONENT = 300
DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"

_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∗∙•", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad", "")
)
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_VULGAR_FRACTION = re.compile("[¼-¾⅐-⅞]")
_GREEK = re.compile("[Α-ΡΣ-Ωα-ω]")


def _spell_greek(match: re.Match[str]) -> str:
    name = unicodedata.name(match[0]).split()[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if match[0].isupper() else name


def plain(text: str) -> str:
    """`text` with pasted signs, superscripts, subscripts and Greek letters in ASCII."""
    if not isinstance(text, str):
        raise InputError(f"a name or a formula must be text, not {text!r:.60}")
    # NFKC alone would turn x² into the name x2, and 1½ into 11/2.
    text = _SUPERSCRIPTS.sub(lambda match: f"^({match[0]})", text)
    text = _VULGAR_FRACTION.sub(lambda match: f" ({match[0]})", text)
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    return _GREEK.sub(_spell_greek, text).strip()


def read_name(text: str) -> str:
    """The ASCII name of a variable or parameter: `α₁` is `alpha1`."""
    name = plain(text)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
        raise InputError(
            f"{text[:50]!r} is not a name; use up to 40 Latin or Greek letters, digits and _, a letter first"
        )
    return name


def start_name(variable: str) -> str:
    """What a variable's starting value is called as a parameter: `x0`, or `N1_0` after a digit."""
    return f"{variable}_0" if variable[-1].isdigit() else f"{variable}0"


def read_decimal(text: str) -> Fraction:
    """The exact value of text that matches `DECIMAL`."""
    exponent = text.lower().partition("e")[2]
    if len(text) > MAX_NUMBER_LENGTH:
        raise InputError(f"a number may have at most {MAX_NUMBER_LENGTH} characters")
    if len(exponent) > 5 or abs(Decimal(text).adjusted()) > MAX_DECIMAL_EXPONENT:
        raise InputError(
            f"{text} is out of range; the limits are 1e-{MAX_DECIMAL_EXPONENT} and 1e{MAX_DECIMAL_EXPONENT}"
        )
    return Fraction(text)


def read_number(value: object) -> Fraction:
    """A finite number, exactly: the float 0.1 is 1/10, and the text "1/3" is a third."""
    if isinstance(value, str):
        return _read_text(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{value!r} is not a number")
    if isinstance(value, Rational):
        return _in_range(Fraction(int(value.numerator), int(value.denominator)))
    if not math.isfinite(value):
        raise InputError(f"{value} is not a finite number")
    return Fraction(repr(float(value)))


def read_value(name: str, value: object) -> Fraction:
    """`read_number`, with `name` in any error."""
    try:
        return read_number(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _in_range(number: Fraction) -> Fraction:
    if abs(number) > 10 ** (MAX_DECIMAL_EXPONENT + 1):
        raise InputError(f"the number is out of range; the limit is 1e{MAX_DECIMAL_EXPONENT}")
    return number


def _read_text(typed: str) -> Fraction:
    text = plain(typed)
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    if re.fullmatch(r"[+-]?[0-9.]*,[0-9][0-9.,eE+-]*", text):
        raise InputError(f"{typed!r} has a comma; write decimals with a point, and no thousands separator")
    match = re.fullmatch(rf"([+-]?)\s*({DECIMAL})(?:\s*/\s*({DECIMAL}))?", text[: 3 * MAX_NUMBER_LENGTH])
    if not match:
        raise InputError(f"{typed[:50]!r} is not a finite number; write it like 0.5, 1e-3 or 1/3")
    sign, numerator, denominator = match.groups("1")
    if read_decimal(denominator) == 0:
        raise InputError(f"{typed!r} divides by zero")
    return _in_range((-1 if sign == "-" else 1) * read_decimal(numerator) / read_decimal(denominator))
