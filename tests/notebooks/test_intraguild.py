"""The intraguild notebook against verdicts and numbers that were found by other means."""

import numpy as np
import pytest
from scipy.optimize import brentq

MISPRINTS = {
    "eq-2.2",
    "section-3.3/jacobian",
    "section-3.5/jacobian",
    "section-3.6/jacobian",
    "theorem-8/proof",
    "section-4.3/proof",
    "eq-5.3",
    "section-5/matching",
    "eq-5.4/constant",
    "eq-5.4/condition",
}
REFUTED = {
    "section-3/jacobian",
    "theorem-2/proof",
    "eq-6.2",
    "eq-6.3",
    "eq-6.5",
    "section-6/example",
    "section-6/example-printed",
    "figure-12/hopf",
    "figure-18/strange",
    "figure-19",
}
# Our own questions, where the answer is not yes.
OURS = {
    "theorem-8/existence": "refuted",
    "global/figure-14": "refuted",
    "global/figure-16": "undecided",
    "global/figure-18": "refuted",
    "permanence/set-II": "refuted",
    "permanence/set-III": "refuted",
}
NUMBERS = {
    "section-7/interior": ["(0.350787, 0.101193, 0.0980194)"],
    "figure-7": ["(0, 0, 0.88235)"],
    "figure-9": ["−0.07391 + 0.01448i", "−1.272"],
    # The Hopf point and the fold of cycles in k are AUTO-07p's.
    "figure-12/hopf": ["0.0702894 (subcritical)", "−0.826 + 0.849i"],
    "figure-12/repaired": ["0.226067", "7.2338"],
    "figure-12/ranges": ["2.830"],
    "figure-13/interval": ["cycles at 0.18429", "subcritical Hopf point at 0.24866", "0.36174"],
    "figure-15": ["period 7.0947"],
    "figure-18/strange": ["period 7.2972", "(0, −0.0016, −0.0609)"],
    "figure-19": ["(0.23502, 0.20788, 0.3571)", "(−0.0018, −0.123, −0.123)"],
    "eq-6.3": ["$a_{12}$, $a_{13}$, $a_{21}$, $a_{22}$, $a_{23}$, $a_{31}$ and $a_{32}$ are wrong"],
    "global/set-I": ["(0.35079, 0.10119, 0.098019)"],
    "global/set-II": ["(0, 0, 0.88235)"],
    "global/set-III": ["(0.034375, 0, 0.5156"],
    "global/figure-19": ["(0.23502, 0.20788, 0.3571)"],
    "eq-6.5": ["(0.34348, 0.098581, 0.096022)", "0.46192", "0.21188"],
    "section-6/example-printed": ["(0.578, 0.522)"],
    "section-6/example": ["(0.0387, 0.0555)"],
    "section-8/examples": ["3 of the 3"],
    # The growth rates are mpmath's, from a numerical Jacobian at 30 digits.
    "section-8/destabilise": ["Our example", "(−0.000224, 9.18e−5)"],
}


def test_exactly_the_known_errors_are_found(stored):
    failing = {claim: v for claim, v in stored("intraguild").verdicts.items() if v != "holds"}
    expected = dict.fromkeys(MISPRINTS, "misprint") | dict.fromkeys(REFUTED, "refuted")
    assert failing == expected | dict.fromkeys(["theorem-9", "theorem-9/corrected-e"], "vacuous") | OURS


@pytest.mark.parametrize(
    "theorem",
    [*"12345678", "4/unstable", "6/unstable", "7/proof", "7/repaired", "8/repaired", "9/four", "9/repaired"],
)
def test_the_true_theorems_are_proved(theorem, stored):
    notebook, claim = stored("intraguild"), f"theorem-{theorem}"
    assert (notebook.verdicts[claim], notebook.evidence[claim]) == ("holds", "exact")


def test_no_verdict_rests_on_sampling_and_the_general_ones_are_exact(stored):
    evidence = stored("intraguild").evidence
    general = [claim for claim in evidence if claim.startswith(("theorem", "section-2", "permanence"))]
    assert "sampled" not in evidence.values()
    assert {evidence[claim] for claim in general} == {"exact"}


def test_set_three_meets_the_conditions_of_theorem_7_and_is_stable_at_every_effort():
    a1, a2, a3, a4, d1, gamma1, gamma2, beta = 1.1, 0.01, 1.1, 2.2, 0.15, 11, 0.1, 0.21

    def growth(x, y, z):
        share = y / (y**2 + beta**2)
        return np.array(
            [-x - y - z, gamma1 * (x - a1 * z * share - d1), gamma2 * (a3 - a4 * z + x + a2 * y * share)]
        )

    def rest(y):
        """The two consumers' equations are linear in x and z, so y runs along the whole branch."""
        share = y / (y**2 + beta**2)
        z = (a3 + d1 + a2 * y * share) / (a4 - a1 * share)
        return np.array([d1 + a1 * z * share, y, z])

    states = [state for state in map(rest, np.geomspace(1e-6, 1, 2000)) if state.min() > 0]
    states = [state for state in states if state.sum() < 1]  # k is 1 - sum
    assert len(states) > 100
    for state in states:
        slopes = np.transpose([growth(*(state + 1e-20j * step)).imag / 1e-20 for step in np.eye(3)])
        assert np.linalg.eigvals(state[:, None] * slopes).real.max() < 0
    y = brentq(lambda y: rest(y).sum() - 0.8, 0, 0.02)
    assert beta > y * np.sqrt(1 + 2 * a2 * gamma2 * beta**2 / (a1 * gamma1 * y**2)) and a4 > a1 / 2


def test_the_bionomic_quartic_has_at_most_two_positive_roots_and_condition_ii_points_away_from_them():
    counts, under_ii = set(), set()
    for a1, a2, a3, a4, d1, excess, beta in 10 ** np.random.default_rng(0).uniform(-2, 1, (2000, 7)):
        y, x = np.polynomial.Polynomial([0, 1]), d1 + excess
        crowd = y**2 + beta**2
        roots = (a1 * y * ((a3 + x) * crowd + a2 * y**2) - a4 * excess * crowd**2).roots()
        count = ((roots.imag == 0) & (roots.real > 0)).sum()
        counts.add(count)
        # With a2 this small, (ii) puts the right side above the peak of the left.
        if (a4 * excess * beta) ** 2 > 4 * a1**2 * (a3 + x + a2) * (a3 + x) and a2 < a3 + x:
            under_ii.add(count)
    assert counts == {0, 2} and under_ii == {0}


@pytest.mark.parametrize("claim", NUMBERS)
def test_the_reference_numbers_are_shown(claim, stored):
    detail = stored("intraguild").details[claim]
    assert [number for number in NUMBERS[claim] if number not in detail] == []


def test_the_deep_trough_and_the_best_harvest_are_shown(stored):
    shown = stored("intraguild").shown
    assert "falls to 9.1e−10" in shown
    assert "| The best path | 0.2489 | yes |" in shown


@pytest.mark.slow
def test_verdicts_and_captions_follow_values_at_which_the_community_cycles(rerun):
    ledger = rerun("intraguild", beta=0.3, k=0.2, draws=300)
    verdicts = {claim.id: claim.verdict for claim in ledger.claims}
    assert [figure.number for figure in ledger.figures if figure.number] == [str(n) for n in range(1, 20)]
    # At this beta coexistence is unstable up to k = 0.243, so also in Figures 16 and 17.
    for claim in ("figure-10", "figure-11", "figure-16", "figure-17", "global/set-I"):
        assert verdicts[claim] == "refuted", claim
    assert verdicts["permanence/set-I"] == verdicts["figure-15"] == "holds"
    for claim in ("section-7/E1", "section-7/interior", "figure-12/switch", "figure-12/repaired"):
        assert verdicts[claim] == "holds", claim  # at the paper's values
    assert (verdicts["theorem-8"], verdicts["theorem-9"]) == ("holds", "vacuous")
    assert not any("The oscillations die" in figure.caption for figure in ledger.figures)
