"""What a reader is shown: it must be true, and not only well formed."""

import random
import re

import pytest
import sympy

from trophic import proof
from trophic.analysis.proof.formulas.marking import contrast


def boxes(tex):
    found = []
    for match in re.finditer(r"\\boxed\{", tex):
        end, depth = match.end(), 1
        while depth:
            depth += (tex[end] == "{") - (tex[end] == "}")
            end += 1
        found.append(tex[match.end() : end - 1])
    return found


@pytest.mark.parametrize(
    ("printed", "correct", "first", "second"),
    [
        ("r - a*y + d", "d + r + y*a", ["- a y"], ["+ y a"]),
        ("a*x/(h + x)^3", "a*x/(x + h)^2", ["3"], ["2"]),
        ("r - r*x/K", "r - 2*r*x/K", [], ["2"]),
        ("lambda*[x + y]", "lambda*(x + z)", ["+ y"], ["+ z"]),
        ("min(a, b) + xbar", "min(a, c) + xbar", ["b"], ["c"]),
        ("k2/k1", "k1/k2", [r"\frac{k_{2}}{k_{1}}"], [r"\frac{k_{1}}{k_{2}}"]),
    ],
)
def test_only_what_differs_is_boxed(printed, correct, first, second):
    pair = contrast(printed, correct)
    assert (boxes(pair.first), boxes(pair.second)) == (first, second)


def value_of(tex, values):
    """Read the TeX of `contrast` back, for formulas in single letters."""
    text = tex.replace(r"\left", "").replace(r"\right", "").replace(r"\cdot", " ")
    while r"\boxed{" in text:
        inside = boxes(text)[0]
        text = text.replace(rf"\boxed{{{inside}}}", inside, 1)
    text = text.replace("}{", ")/(").replace("{", "(").replace("}", ")").replace("^", "**")
    while (start := text.find(r"\frac")) >= 0:
        end, closed, depth = start + 5, 0, 0
        while closed < 2:
            depth += (text[end] == "(") - (text[end] == ")")
            closed += text[end] == ")" and not depth
            end += 1
        text = f"{text[:start]}({text[start + 5 : end]}){text[end:]}"
    text = re.sub(r"(?<=[\w)]) +(?=[\w(])", "*", text)
    return sympy.sympify(text).subs(values)


def test_the_typeset_formulas_keep_their_values():
    draw = random.Random(0)
    values = {name: sympy.Rational(prime, 7) for name, prime in zip("abcd", (2, 13, 37, 101), strict=True)}

    def formula(depth):
        if not depth:
            return draw.choice("abcd23")
        shape = draw.choice(["{} + {}", "{} - ({})", "({})*({})", "({})/({})", "-({})*{}", "({})^2 - {}"])
        return shape.format(formula(depth - 1), formula(draw.randrange(depth)))

    for _ in range(60):
        old = formula(3)
        new = draw.choice([formula(3), old.replace("a", "d", 1), f"b + {old}"])
        if (pair := contrast(old, new)) and "cdots" not in pair.first + pair.second:
            for text, tex in ((old, pair.first), (new, pair.second)):
                assert value_of(tex, values) == sympy.sympify(text).subs(values), (text, tex)


def test_a_long_formula_shows_only_the_terms_that_differ():
    common = " + ".join(f"c{k}*x^{k}" for k in range(2, 20))
    pair = contrast(f"{common} + a*y", f"{common} + 2*a*y")
    assert (pair.first, pair.second) == (r"\cdots + a y", r"\cdots + \boxed{2} a y")


def test_the_correct_form_is_found_in_the_papers_abbreviations(enrichment):
    derived = enrichment.formula("a*h*y/(h + x)^2")
    detail = proof.compare(enrichment, "a*y/D^2", derived, where={"D": "h + x"}).finding.detail
    assert boxes(detail) == ["h"]


def test_a_counterexample_gives_both_sides_of_each_condition(enrichment):
    # x = h d/(e - d) = 1, and the real part is half the trace, (r x/K) (K - h - 2x)/(2 (h + x)) = 1/28.
    result = proof.theorem(enrichment, "K < h + 3*x", proof.stable, witness={"K": 3.5}, draws=100)
    lead, *_, last = result.finding.detail.split("\n\n")
    assert lead == "At $K$ = 3.5 the hypothesis holds, yet local stability fails."
    assert "| $K < h + 3 x$ | 3.5 | $<$ | 4 | holds |" in result.finding.detail
    assert f"| {1 / 28:.4g} | $<$ | 0 | **fails** |" in result.finding.detail
    assert last.startswith("**Search.**")


def test_the_provers_counterexample_has_its_table(enrichment):
    detail = proof.prove(enrichment, "K > 3*h", assuming="K > h").finding.detail
    (K, h), (again, triple) = (
        map(float, row) for row in re.findall(r"\| (\S+) \| \$>\$ \| (\S+) \|", detail)
    )
    assert h < K == again <= triple == pytest.approx(3 * h, rel=1e-3)


@pytest.mark.parametrize(
    ("hypothesis", "conclusion"),
    [
        ("K < h + 3*x", proof.stable),
        ("K < h + 2*x", proof.globally_stable),
        (lambda case: case.model.parameters["K"] < 3, proof.stable),
        ("K < 0", proof.stable),
    ],
)
def test_the_counts_of_a_search_add_up(enrichment, hypothesis, conclusion):
    detail = proof.theorem(enrichment, hypothesis, conclusion, draws=300, trials=3).finding.detail
    total, *parts = map(int, re.findall(r"-?\d+", detail.split("**Search.**")[1]))
    assert total == sum(parts) == 300 and min(parts) > 0


def test_a_root_is_never_shown_by_the_provers_own_name_for_it(enrichment):
    finding = proof.prove(enrichment, "a > d", assuming="a > sqrt(K) + d").finding
    assert finding.verdict == "holds" and "~" not in finding.detail
