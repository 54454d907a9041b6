"""Where a total is conserved, theorems are about its level sets, as equilibria are."""

import pytest

import trophic as tr
from trophic import proof

# With S = N - I - Y, the trace at coexistence is -(beta I + a Y) and the determinant is b I Y (beta + b - a).
CLOSED = tr.loads("""
parameters = { beta = 0.9, g = 0.2, a = 0.1, b = 0.6, mu = 0.4 }
initial = { S = 1.5, I = 0.3, Y = 0.2 }
[equations]
S = "g*I + mu*Y - beta*S*I - a*S*Y"
I = "beta*S*I - g*I - b*I*Y"
Y = "a*S*Y + b*I*Y - mu*Y"
""")
SIS = tr.loads("""
equations = { S = "g*I - beta*S*I", I = "e*beta*S*I - g*I" }
parameters = { beta = 1, g = 0.5, e = 1 }
initial = { S = 1, I = 1 }
""")


def outcome(result):
    return result.finding.verdict, result.finding.evidence


@pytest.mark.parametrize("conclusion", [proof.stable, lambda case: case.growth_rate < 0])
def test_the_search_sets_the_zero_eigenvalue_aside(conclusion):
    assert outcome(proof.theorem(CLOSED, "a < beta + b", conclusion, draws=200)) == ("holds", "sampled")
    assert proof.theorem(CLOSED, "a < 3*(beta + b)", conclusion, draws=600).finding.verdict == "refuted"


def test_the_prover_does_too():
    assert outcome(proof.theorem(CLOSED, "a < beta + b", proof.stable, prove=True)) == ("holds", "exact")
    assert proof.possible(CLOSED, proof.stable, at="interior").finding.verdict != "refuted"
    assert not proof.prove(CLOSED, "a > beta + b", assuming=proof.stable, at="interior")
    assert proof.prove(CLOSED, "a < beta + b", assuming=proof.stable, at="interior")
    assert proof.impossible(CLOSED, proof.hopf("mu"), at="interior")


@pytest.mark.parametrize("names", ["h1 h2", "h1 h2 h3"])
def test_printed_coefficients_may_leave_out_the_zero(names):
    where = {"h1": "beta*I + a*Y", "h2": "b*I*Y*(beta + b - a)", "h3": "0"}
    rule = proof.rules.routh_hurwitz(names)
    result = proof.prove(CLOSED, proof.stable, assuming="a < beta + b", at="interior", where=where, by=rule)
    assert result and "are the characteristic coefficients" in result.finding.detail


def test_a_total_that_only_these_values_conserve_counts_only_at_them():
    assert proof.prove(SIS, proof.stable, at="interior", at_values=True)


def test_one_equilibrium_on_each_level_is_unique():
    sis = SIS.tied(e="1")
    result = proof.theorem(sis, "beta*(S + I) > g", proof.unique, at="anywhere", draws=50, trials=5)
    assert outcome(result) == ("holds", "sampled")
    assert proof.theorem(sis, "g > 0", proof.unique, draws=50, trials=10).finding.verdict != "refuted"
