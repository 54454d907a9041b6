import numpy as np
import pytest
import sympy

import trophic as tr
from trophic import proof

a, b, c = sympy.symbols("a b c")


@pytest.mark.parametrize(
    ("expression", "assuming", "positive", "nonnegative"),
    [
        (a / (b + c), [], True, True),
        (sympy.expand((a - b) ** 2 * c), [], False, True),
        (a**2 + b**2 + c**2 - a * b - b * c - a * c, [], False, True),
        (a**2 - a * b + b**2, [], True, True),
        (a**2 - 3 * a * b + b**2, [], False, False),
        (a - c, [a > b, b >= c], True, True),
        (a - c, [a >= b, b >= c], False, True),
        (a - c, [a > b, c > b], False, False),
        (1 / (a - b), [], False, False),
        (a - b, [a**2 > b**2], True, True),
        (sympy.Max(a, b) - a, [], False, True),
        (sympy.Min(a, b) - a, [], False, False),
        (sympy.exp(-a) * b, [], True, True),
        (sympy.log(a), [], False, False),
    ],
)
def test_signs(expression, assuming, positive, nonnegative):
    assert proof.is_positive(expression, assuming=assuming) is positive
    assert proof.is_nonnegative(expression, assuming=assuming) is nonnegative


def test_nothing_false_is_proved():
    random = np.random.default_rng(0)
    terms = [1, a, b, c, a * b, b * c, a**2, b**2, a / c, 1 / (a - b)]
    # A coarse exact grid meets the equalities that tell > from >=.
    grid = np.array(np.meshgrid(*[2.0 ** np.arange(-6, 7)] * 3)).reshape(3, -1)
    proved = 0
    for _ in range(100):
        goal, first, second = (
            sum(
                int(random.choice([-2, -1, 1, 1, 2])) * terms[k]
                for k in random.choice(len(terms), 3, replace=False)
            )
            for _ in range(3)
        )
        if proof.is_positive(goal, assuming=[first > 0, second >= 0]):
            with np.errstate(all="ignore"):
                values = np.array(sympy.lambdify([a, b, c], [goal, first, second])(*grid))
            met = np.isfinite(values).all(axis=0) & (values[1] > 0) & (values[2] >= 0)
            assert (values[0][met] > 0).all(), (goal, first, second)
            proved += met.any()
    assert proved > 10


def test_stability_is_proved_only_on_the_right_side(enrichment):
    assert proof.prove(enrichment, proof.stable, assuming="K < h + 2*x", at="interior")
    assert proof.prove(enrichment, proof.unstable, assuming="K > h + 2*x", at="interior")
    assert not proof.prove(enrichment, proof.stable, assuming="K < h + 3*x", at="interior")
    assert not proof.prove(enrichment, proof.stable, assuming="K <= h + 2*x", at="interior")


def test_states_that_are_not_populations_may_be_negative(lorenz):
    assert proof.prove(lorenz, "x^2 + sigma > 0")
    assert not proof.prove(lorenz, "x + sigma > 0")


def test_impossible_hypotheses():
    model, trace = tr.load("refuge"), "r + s < sigma1 + sigma2 + 2*d1"
    assert proof.impossible(model, [trace, "r*s > sigma2*r + sigma1*s + d1^2"]).finding.verdict == "vacuous"
    assert not proof.impossible(model, [trace, "r*s > sigma2*r + sigma1*s + 0.99*d1^2"])


def test_nonnegativity(build, lorenz):
    assert proof.nonnegativity(tr.load("refuge")).faces == {
        "x": "inflowing", "y": "inflowing", "z": "invariant", "u": "invariant",
    }  # fmt: skip
    quota = build({"x": "x*(1 - x) - H"}, H=0.1)
    assert proof.nonnegativity(quota).finding.verdict == "refuted"
    assert proof.nonnegativity(quota.with_values(H=0))
    assert "all positive" not in proof.nonnegativity(quota.with_values(H=0)).finding.detail
    witness = proof.nonnegativity(lorenz).witness
    assert witness["y"] == 0 > lorenz.rates(list(witness.values()))[1]


def test_absorbing_bound(enrichment):
    total = "x + a*y/e"
    result = proof.absorbing_bound(enrichment, total, rate="d")
    assert sympy.simplify(result.bound - enrichment.formula("K*(r + d)^2/(4*r)")) == 0
    run = tr.simulate(enrichment, 200, start=[20, 20])
    assert enrichment.evaluate(total, run.states)[2000:].max() < result.limit == 2.8125
    assert proof.absorbing_bound(enrichment, total, rate="d", bound="(r + d)*K", assuming="x <= K")
    assert proof.absorbing_bound(enrichment, total, rate="d", bound="r*K/4").finding.verdict == "refuted"
    assert not proof.absorbing_bound(enrichment, total, rate="2*d")
    assert not proof.absorbing_bound(enrichment, "x + 2*a*y/e", rate="d")
    assert not proof.absorbing_bound(enrichment, "x - y", rate="d")
