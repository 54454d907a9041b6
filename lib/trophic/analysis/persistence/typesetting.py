"""A certificate as a reader sees it, rounded to three digits."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from trophic.analysis.persistence.certificate import Certificate, Term
from trophic.model.wording import listing, tex

MOST_TERMS = 10
TERMS_A_LINE = 5


def markdown(certificate: Certificate) -> str:
    """The absorbing set, the function, and where it falls."""
    function, names = certificate.function, [tex(name) for name in certificate.variables]
    hats, us = [rf"\hat{{{x}}}" for x in names], [f"u_{{{x}}}" for x in names]
    scaled = [
        f"{hat} = {x}/{_decimal(unit, 5)}" + ("" if certificate.populations or not c else _signed(-c))
        for hat, x, unit, c in zip(hats, names, certificate.scale, function.centre, strict=True)
    ]
    terms = [_times(-w, rf"\log {hat}") for w, hat in zip(function.logs, hats, strict=True) if w]
    largest = sorted(function.polynomial, key=lambda term: -abs(term[1]))[:MOST_TERMS]
    terms += [*_terms(function.monomials, hats), *_terms(sorted(largest, key=lambda term: sum(term[0])), us)]
    lines = [" ".join(terms[k : k + TERMS_A_LINE]) for k in range(0, len(terms), TERMS_A_LINE)]
    formula = r" \\ &".join(lines).removeprefix("+") + r" + \dots" * (len(largest) < len(function.polynomial))
    paragraphs = [
        f"Write {_maths(scaled)}. The function is",
        rf"$$\begin{{aligned}} V = {{}} &{formula} \end{{aligned}}$$",
    ]
    if function.polynomial:
        fractions = (
            rf"{u} = \frac{{{hat}{' - 1' if c else ''}}}{{{hat} + 1}}"
            for u, hat, c in zip(us, hats, function.centre, strict=True)
        )
        size = f"degree {function.degree} and {len(function.polynomial)} terms"
        paragraphs.append(f"where {_maths(fractions)}. The polynomial in $u$ has {size}.")
    entry = f"Every orbit comes to keep {_maths(_bounds(certificate, hats))}. There " * bool(
        certificate.bounds
    )
    if certificate.strip:
        place = f"wherever a scaled population is below ${_decimal(certificate.strip)}$"
    else:
        place = (
            f"outside a cube of half-width ${_decimal(certificate.basin.core)}$" if certificate.basin else ""
        )
    return "\n\n".join([*paragraphs, f"{entry}$V$ falls {place}."])


def _bounds(certificate: Certificate, names: Sequence[str]) -> list[str]:
    """The last, and so the tightest, bound on each quantity."""
    shown = []
    for quantity, limit in {bound.quantity: bound.limit for bound in certificate.bounds}.items():
        parts = ((quantity.weights[i], names[i]) for i in quantity.members)
        total = " + ".join(name if weight == 1 else f"{_decimal(weight)} {name}" for weight, name in parts)
        shown.append(
            rf"{total} \le {_decimal(limit)}" if quantity.power > 0 else rf"{total} \ge {_decimal(1 / limit)}"
        )
    return shown


def _terms(terms: Iterable[Term], names: Sequence[str]) -> list[str]:
    def factors(powers: tuple[int, ...]) -> str:
        return " ".join(x if k == 1 else f"{x}^{{{k}}}" for x, k in zip(names, powers, strict=True) if k)

    return [_times(c, factors(powers)) for powers, c in terms]


def _times(coefficient: Fraction, factor: str) -> str:
    return rf"{_signed(coefficient)} \, {factor}".replace(r" 1 \,", "", 1)


def _maths(formulas: Iterable[str]) -> str:
    return listing(f"${each}$" for each in formulas)


def _signed(value: Fraction) -> str:
    return f"{'-' if value < 0 else '+'} {_decimal(abs(value))}"


def _decimal(value: Fraction, digits: int = 3) -> str:
    mantissa, _, exponent = f"{float(value):.{digits}g}".partition("e")
    return rf"({mantissa} \cdot 10^{{{int(exponent)}}})" if exponent else mantissa
