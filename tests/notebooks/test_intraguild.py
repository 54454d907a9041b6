"""The intraguild notebook against verdicts and numbers that were found by other means."""

import pytest

MISPRINTS = {
    "eq-2.2",
    "section-3/jacobian",
    "section-3.3/jacobian",
    "section-3.5/jacobian",
    "section-3.6/jacobian",
    "theorem-8/proof",
    "eq-5.3",
    "eq-5.4/constant",
    "eq-5.4/condition",
}
REFUTED = {
    "theorem-2/proof",
    "theorem-8",
    "theorem-8/same-effort",
    "section-4.1/proof",
    "section-4.3/proof",
    "eq-5.1/no-predator",
    "section-5/matching",
    "theorem-9",
    "theorem-9/proof",
    "theorem-9/four",
    "eq-6.2",
    "eq-6.3",
    "eq-6.5",
    "section-6/example",
    "section-6/example-printed",
    "figure-12/hopf",
    "figure-18/strange",
    "figure-19",
    "section-8/examples",
}
NUMBERS = {
    "section-7/interior": ["(0.3507873, 0.1011933, 0.09801939)"],
    "figure-7": ["(0, 0, 0.88235)"],
    "figure-9": ["−0.073906"],
    # The Hopf point and the fold of cycles in k are AUTO-07p's.
    "figure-12/hopf": ["0.0702894 (subcritical)", "−0.826 + 0.849i"],
    "figure-12/repaired": ["0.226067", "7.2338"],
    "figure-12/ranges": ["2.830"],
    "figure-13/interval": ["cycles at 0.18429", "subcritical Hopf point at 0.24866", "0.36174"],
    "figure-15": ["period 7.0947"],
    "figure-18/strange": ["period 7.2972", "(0, −0.0016, −0.0609)"],
    "figure-19": ["(0.23502, 0.20788, 0.3571)", "(−0.0018, −0.123, −0.123)"],
    "eq-6.3": ["Of 9 entries, 7 differ"],
    "eq-6.5": ["(0.34348, 0.098581, 0.096022)", "0.46192", "0.21188"],
    "section-6/example-printed": ["(0.578, 0.522)"],
    "section-6/example": ["(0.0387, 0.0555)"],
    "section-8/examples": ["3 Hopf points", "destabilises: 0"],
    # The growth rates are mpmath's, from a numerical Jacobian at 30 digits.
    "section-8/destabilise": ["ours, not the paper's", "(−0.000224, 9.18e−5)"],
}


def test_exactly_the_known_errors_are_found(stored):
    failing = {claim: v for claim, v in stored("intraguild").verdicts.items() if v != "holds"}
    expected = dict.fromkeys(MISPRINTS, "misprint") | dict.fromkeys(REFUTED, "refuted")
    assert failing == expected | {"theorem-9/corrected-e": "vacuous"}


@pytest.mark.parametrize(
    "theorem", [*"1234567", "4/unstable", "6/unstable", "7/proof", "7/repaired", "9/repaired"]
)
def test_the_true_theorems_are_proved(theorem, stored):
    notebook, claim = stored("intraguild"), f"theorem-{theorem}"
    assert (notebook.verdicts[claim], notebook.evidence[claim]) == ("holds", "exact")


@pytest.mark.parametrize("claim", NUMBERS)
def test_the_reference_numbers_are_shown(claim, stored):
    detail = stored("intraguild").details[claim]
    assert [number for number in NUMBERS[claim] if number not in detail] == []


def test_the_deep_trough_and_the_best_harvest_are_shown(stored):
    shown = stored("intraguild").shown
    assert "falls to 9.1e−10" in shown
    assert "| The best path | 0.2489 | yes |" in shown


def test_verdicts_follow_a_harvest_that_removes_the_resource(rerun):
    ledger = rerun("intraguild", k=1.2, draws=300)
    verdicts = {claim.id: claim.verdict for claim in ledger.claims}
    assert [figure.number for figure in ledger.figures if figure.number] == [str(n) for n in range(1, 20)]
    assert verdicts["figure-6"] == "refuted"  # the predator alone is now stable
    assert verdicts["figure-11"] == "refuted"
    assert verdicts["figure-10"] == verdicts["section-7/E1"] == "undecided"
    assert verdicts["figure-15"] == "holds"  # it sets its own effort
    assert verdicts["theorem-8"] == verdicts["theorem-9"] == "refuted"  # their witnesses are complete sets
