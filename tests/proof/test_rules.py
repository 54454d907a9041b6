"""Chains of steps, and each named rule on a model whose behaviour is known in closed form."""

import pytest

import trophic as tr
from trophic import proof

rules = proof.rules
BOUNDED = rules.absorbing("x + a*y/e", rate="d")
VOLTERRA = [1, "a*(h + xbar)/(e*h)"]
COEFFICIENTS = {"h1": "r*x/K - a*x*y/(h + x)^2", "h2": "a*e*h*x*y/(h + x)^3"}


def outcome(result):
    return result.finding.verdict, result.finding.evidence


def test_a_lemma_in_letters_is_linked_at_both_ends(enrichment):
    lemma = proof.prove(enrichment, "P^2 + Q^2 >= 2*P*Q", real="P Q")
    where = {"P": "exp(x) - K", "Q": "log(y)"}
    result = proof.theorem(enrichment, [], "P^2 + Q^2 + r > 2*P*Q", where=where, proved=lemma)
    assert outcome(result) == ("holds", "exact")
    assert "lemma are met" in result.finding.detail
    assert result.search.draws < 4000


def test_a_prose_link_is_named_and_adds_no_evidence(enrichment):
    lemma = proof.prove(enrichment, "r > 0")
    result = proof.theorem(enrichment, "K < h", proof.globally_stable, proved=lemma, trials=2, draws=300)
    assert outcome(result) == ("holds", "sampled")
    assert "is prose" in result.finding.detail and "$r > 0$" in result.finding.detail
    untried = proof.theorem(enrichment, "K < h", proof.globally_stable, proved=lemma, draws=0)
    assert untried.finding.verdict == "undecided"


def test_a_proof_of_another_model_is_no_step(enrichment, build):
    other = build({"x": "x*(r - x)", "y": "y*(d - y)"}, r=1, d=1)
    lemma = proof.prove(other, proof.globally_stable, at="interior", by=rules.lyapunov([1, 1]))
    assert lemma and not proof.prove(enrichment, proof.globally_stable, at="interior", by=lemma)


def test_the_proof_is_shown(enrichment):
    detail = proof.prove(enrichment, proof.unstable, at="origin").finding.detail
    assert "the eigenvalue along $x$, $r$, is positive" in detail
    assert r"\left(d - e\right)^{2}" in proof.prove(enrichment, "e^2 + d^2 >= 2*e*d").finding.detail


def test_the_direction_of_a_verdict_is_computed(enrichment):
    assert outcome(proof.prove(enrichment, proof.stable, at="interior")) == ("refuted", "exact")
    assert outcome(proof.possible(enrichment, proof.unstable, at="interior")) == ("holds", "exact")
    assert outcome(proof.possible(enrichment, [proof.unstable, "K < h"], at="interior")) == (
        "refuted",
        "exact",
    )


def test_routh_hurwitz_in_a_papers_letters(enrichment):
    options = {"at": "interior", "where": COEFFICIENTS, "by": rules.routh_hurwitz("h1 h2")}
    assert proof.prove(enrichment, proof.stable, assuming="h1 > 0", **options)
    assert proof.prove(enrichment, proof.unstable, assuming="h1 < 0", **options)
    assert not proof.prove(enrichment, proof.stable, assuming="h2 > 0", **options)


def test_hopf(enrichment, lorenz):
    crossing = proof.simple_zero("h1", "K")
    assert proof.prove(enrichment, proof.hopf("K"), assuming=crossing, at="interior", where=COEFFICIENTS)
    assert not proof.prove(enrichment, proof.hopf("r"), assuming=crossing, at="interior", where=COEFFICIENTS)
    assert proof.possible(enrichment, [proof.hopf("K"), "K < h"], at="interior").finding.verdict == "refuted"
    a = dict(zip(["a1", "a2", "a3"], proof.characteristic(proof.jacobian(lorenz)), strict=True))
    options = {"at": "interior", "where": a, "by": rules.routh_hurwitz("a1 a2 a3")}
    zero = proof.simple_zero("a1*a2 - a3", "rho")
    assert proof.prove(lorenz, proof.hopf("rho"), assuming=[zero, "a2 > 0"], **options)
    assert not proof.prove(lorenz, proof.hopf("rho"), assuming=zero, **options)  # a neutral saddle


def test_second_compound(enrichment):
    result = proof.prove(
        enrichment, proof.stable, assuming="K < h", at="interior", by=rules.second_compound()
    )
    assert result and "Li and Wang" in result.finding.detail


def test_limits_follow_one_another(enrichment):
    steps = [BOUNDED, proof.limsup("x", "K")]
    assert proof.prove(enrichment, proof.dies_out("y"), assuming="e*K < d*(h + K)", by=steps)
    assert not proof.prove(enrichment, proof.dies_out("y"), assuming="e*K < d*(h + K)", by=BOUNDED)
    assert not proof.prove(enrichment, proof.limsup("x", "K"))
    assert proof.prove(
        enrichment, proof.liminf("x", "K"), assuming="e < d", by=[BOUNDED, proof.dies_out("y")]
    )
    assert tr.simulate(enrichment.with_values(d=2), 100).final == pytest.approx([2.5, 0], abs=1e-6)


def test_lyapunov_with_lasalle(enrichment):
    result = proof.theorem(enrichment, "K < h + x", proof.globally_stable, by=rules.lyapunov(VOLTERRA))
    assert outcome(result) == ("holds", "exact") and "LaSalle" in result.finding.detail


def test_a_lyapunov_function_may_use_only_a_region_that_orbits_enter(build):
    model = build({"x": "x*(a - x)*(1 + (c - x)*(x - b))"}, a=1, b="1/2", c=2)
    rule = rules.lyapunov([1], within="b < x < c")
    assert not proof.prove(model, proof.globally_stable, assuming="b < a < c", at="interior", by=rule)


def test_descartes(build):
    model = build({"x": "x*(r - x^2 - y)", "y": "y*(x - d*y)"}, r=2, d=1)
    rule = rules.descartes("d*x^2 + x - d*r", "x", {"y": "x/d"}, below="d*r")
    assert proof.prove(model, proof.unique, by=rule)
    assert not proof.prove(model, proof.unique, by=rules.descartes("x - r", "x", {"y": "x/d"}, below="2*r"))


def test_zeros_are_counted(enrichment):
    hump = "s/(1 + s^2) - d"
    two = proof.positive_zeros(hump, "s", at_least=2, at_most=2, points=[1])
    assert proof.prove(enrichment, two, assuming="2*d < 1")
    assert not proof.prove(enrichment, two, assuming="2*d <= 1")
    assert proof.prove(
        enrichment, proof.positive_zeros(hump, "s", at_least=1, points=[1]), assuming="2*d <= 1"
    )
    assert (
        proof.possible(enrichment, proof.positive_zeros(hump, "s", at_least=3)).finding.verdict == "refuted"
    )


@pytest.mark.parametrize(
    "options",
    [
        {"by": rules.routh_hurwitz("h1")},
        {"by": rules.lyapunov([1])},
        {"by": rules.lyapunov([1, "x"])},
        {"by": rules.lyapunov(VOLTERRA, within="x <= K")},
        {"by": 3},
        {"letters": "h3"},
    ],
)
def test_bad_steps_are_refused(enrichment, options):
    with pytest.raises(tr.InputError):
        proof.prove(enrichment, proof.stable, at="interior", where=COEFFICIENTS, **options)


def crossing(model, conclusion, within, variable="x", assuming=proof.unique, **options):
    rule = rules.last_crossing(variable, within=within)
    return proof.prove(model, conclusion, assuming=assuming, at="interior", by=rule, **options)


@pytest.fixture(scope="module")
def budworm(build):
    """Ludwig's budworm has one equilibrium or three. `slope` is minus the eigenvalue."""
    model = build({"x": "r*x*(1 - x/K) - x^2/(1 + x^2)"}, r=0.5, K=10)
    return model, {"slope": -proof.jacobian(model, at="interior")[0, 0]}


def test_a_unique_equilibrium_is_no_saddle(budworm):
    model, where = budworm
    assert outcome(crossing(model, "slope >= 0", "x <= K", where=where)) == ("holds", "exact")
    assert outcome(crossing(model, "slope >= 0", "x <= K", assuming=(), where=where)) == ("refuted", "exact")
    assert not crossing(model, "slope > 0", "x <= K", where=where)  # it is zero at the cusp


def test_a_lemma_that_assumes_uniqueness_is_cited_only_with_it(budworm):
    model, where = budworm
    lemma = crossing(model, "slope >= 0", "x <= K", where=where)
    options = {"at": "interior", "where": where}
    second = proof.prove(model, "slope > -r/100", assuming=proof.unique, by=lemma, **options)
    assert second
    assert not proof.prove(model, "slope >= 0", by=lemma, **options)
    assert not proof.prove(model, "slope > -r/100", by=second, **options)
    assert proof.prove(model, proof.stable, assuming=[proof.unique, "slope != 0"], by=lemma, **options)


def test_a_unique_saddle_escapes_every_box(build):
    allee = build({"x": "x*(x - A)"}, A=1)
    for within in ("x <= A", "x >= A", "x <= 2*x"):
        assert not crossing(allee, "A <= 0", within)
    # The only interior equilibrium is a saddle. Its curve of rest is bounded, but runs into y = 0.
    rivals = build({"x": "x*(1 - x - 2*y)", "y": "y*(1 - 2*x - y)"})
    for within in (["x <= 1", "y <= 1"], ["x <= 1", "0 < y <= 1"], ["x <= 1", "ybar/2 <= y <= 1"]):
        assert not crossing(rivals, "x*y <= 0", within)


def test_the_sign_of_the_determinant_needs_the_other_block_s(build):
    # Its curve stays in a box, but y feeds on itself, so the only equilibrium is a saddle.
    model = build({"x": "x*(1 - x)", "y": "y*(y - 1)"})
    result = crossing(model, "x*y <= 0", ["x <= 1", "1 <= y <= 1"])
    assert not result and "graph over" in result.finding.detail


def test_the_last_crossing_in_the_plane(build):
    model = build({"x": "x*(r - x - y)", "y": "y*(x - d*y)"}, r=1, d=1)
    result = crossing(model, proof.stable, ["x <= r", "xbar/d <= y <= r"])
    assert "return to zero at a second one" in result.finding.detail
    with pytest.raises(tr.InputError, match="inequalities in text"):
        crossing(model, proof.stable, proof.bounded)
    with pytest.raises(tr.InputError, match="coexisting"):
        proof.prove(model, "r > 0", by=rules.last_crossing("x", within="x <= r"))
