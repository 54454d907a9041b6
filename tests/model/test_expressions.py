import contextlib

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from trophic import InputError
from trophic.model.expressions import parse
from trophic.model.typesetting import typeset

NAMES = {
    name: sympy.Symbol(name) for name in ("x", "y", "a", "E", "I", "N", "S", "gamma", "lambda", "alpha1")
}
x, y, a = NAMES["x"], NAMES["y"], NAMES["a"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(x**2)),
        ("x^-2", 1 / x**2),
        ("2^3^2", 512),
        ("x/y/a", x / (y * a)),
        ("0.1 + 1e-3 + .5", sympy.Rational(601, 1000)),
        ("a × [1 − x²]", a * (1 - x**2)),
        ("α₁·λ", NAMES["alpha1"] * NAMES["lambda"]),
        ("E*I*N*S*gamma", sympy.Mul(*sympy.symbols("E I N S gamma"))),
        ("ln(x) + exp(-y)", sympy.log(x) + sympy.exp(-y)),
    ],
)
def test_meaning(text, expected):
    assert parse(text, NAMES) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2x", r"write 2\*x"),
        ("a(1 - x)", r"write a\*\("),
        ("1½", "operator is missing"),
        ("xy", r"x\*y"),
        ("gama*x", "did you mean 'gamma'"),
        ("0,5*x", "decimals with a point"),
        ("x*(1 - x", "never closed"),
        ("x*1 - x)", "no matching"),
        ("x*sin(t)", "explicit time"),
        ("x +", "ends after"),
        ("", "empty"),
        ("x/0", "divides by zero"),
        ("sqrt(-1)", "negative number"),
        ("9**9**9**9", "exponent"),
        ("((9^99)^99)^99", "digits"),
        ("((x^99)^99)^99", "exponent"),
        ("exp(1e200*log(9))", "exponent"),
        ("exp(exp(exp(exp(9))))", "exponent"),
        ("1e999999999", "out of range"),
        ("(" * 500 + "x" + ")" * 500, "nested"),
        ("x+" * 9000 + "x", "longer"),
        ("x.real", "unexpected"),
        ("print(1)", "unknown function"),
    ],
    ids=lambda value: value[:20],
)
def test_refusal_names_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, NAMES)


ARITHMETIC = st.recursive(
    st.sampled_from(["x", "y", "2", "0.25", "x**2", "y**-1"]),
    lambda part: st.one_of(
        st.tuples(part, st.sampled_from("+-*/"), part).map(" ".join),
        part.map("({})".format),
        part.map("-{}".format),
    ),
    max_leaves=10,
)


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(ARITHMETIC)
def test_arithmetic_agrees_with_sympy_s_own_reader(text):
    expected = sympy.sympify(text, rational=True)
    try:
        found = parse(text, NAMES)
    except InputError as error:
        assert "divides by zero" in str(error) and expected.has(sympy.zoo, sympy.nan)
    else:
        assert sympy.cancel(found - expected) == 0


PIECES = [*"xy9()[]+-*/^,.e ²−_'", "**", "exp(", "log(", "sqrt(", "tan(", "0", "99", "1e300", "pi"]


@settings(derandomize=True, deadline=None, database=None, max_examples=1500)
@given(st.one_of(st.lists(st.sampled_from(PIECES), max_size=12).map("".join), st.text(max_size=12)))
def test_any_text_is_an_expression_or_our_error(text):
    with contextlib.suppress(InputError):
        assert parse(text, NAMES).free_symbols <= set(NAMES.values())
        assert typeset(text).count("{") == typeset(text).count("}")


def test_typesetting_keeps_the_order_of_the_text():
    assert typeset("x*(1 - x/a) - gamma*x^2*y/(a + x^2)") == (
        r"x \left(1 - \frac{x}{a}\right) - \frac{\gamma x^{2} y}{a + x^{2}}"
    )
    assert typeset("(x + 1)*(y + 1)/2") == r"\frac{\left(x + 1\right) \left(y + 1\right)}{2}"
