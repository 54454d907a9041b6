import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

PAPER = "generalist"

# Reference values from a separate computation: exact elimination, polished to 40 digits.
FINDINGS = {
    "figure-3.1": ("holds", "−0.28639"),
    "figure-3.2": ("holds", "−0.28639"),
    "figure-3.3": ("refuted", "−0.3414 + 0.14492i"),
    "figure-3.4": ("refuted", "−0.3414 + 0.14492i"),
    "figure-3.5": ("refuted", "−0.01269 + 0.30043i"),
    "figure-3.6": ("refuted", "−0.01269 + 0.30043i"),
    "section-3.7/threshold": ("refuted", "6.5619"),
    "theorem-3.4.1/several": ("refuted", "0.029794"),
    "theorem-3.4.2": ("misprint", "6.64627"),
    "theorem-3.4.3": ("misprint", "5.08721"),
    "theorem-3.4.4": ("misprint", "0.102217"),
    "theorem-3.5.1": ("refuted", "0.004696 + 0.017108i"),
    "theorem-3.5.1/attractor": ("refuted", "1138.5"),
    "eq-3.19/repaired": ("holds", "mended formula: 0.73555; printed formula: 0.87982"),
    "figure-3.9/y": ("holds", "rises: 0.89432 → 0.89898 → 0.90409"),
    "figure-3.13/z": ("refuted", "2.9236 → 3.2501 → 3.5341"),
    "section-3.8/hopf": ("holds", "6.56191, $n$ = 0.314874 and $m$ = 1.65145"),
    "section-3.7/global-1": ("holds", "(13.271, 0.82438, 3.7719)"),
    "section-3.7/global-2": ("holds", "(13.536, 0.82276, 3.8144)"),
    "section-3.7/global-3": ("holds", "(3.2275, 0.054451, 11.845)"),
    "section-3.7/global-4": ("holds", "(7.6934, 0.89898, 3.2501)"),
}
EXACT = {
    "holds": """eq-3.4/h1 eq-3.4/psi eq-3.6 eq-3.6/compound eq-3.7 eq-3.10 eq-3.10/B11 eq-3.12 eq-3.13 eq-3.14
        eq-3.15 eq-3.16 eq-3.17 eq-3.18 eq-3.19/H1 eq-3.19/H4 section-3.6/transform section-3.6/forced
        theorem-3.4.1 theorem-3.4.1/proof theorem-3.4.1/repaired theorem-3.5.1/absorbing
        theorem-3.5.1/repaired section-3.7/global-1 section-3.7/global-3 section-3.7/permanence-1
        section-3.7/permanence-2 section-3.7/permanence-3 section-3.7/permanence-4""",
    "misprint": """eq-3.4/h2 eq-3.4/h3 eq-3.4/k eq-3.4/l eq-3.7/orbits eq-3.10/B12 eq-3.10/B21 eq-3.10/B22
        eq-3.10/average eq-3.19/H2 eq-3.19/H3 section-3.6/unforced theorem-3.4.2 theorem-3.4.3
        theorem-3.4.4""",
    "refuted": "lemma-1/stable lemma-1/unstable theorem-3.4.3/proof theorem-3.5.1 figure-3.4 figure-3.6",
    "vacuous": "theorem-3.5.1/everywhere",
}


@pytest.mark.parametrize("claim", FINDINGS)
def test_findings_match_the_reference_values(claim, stored):
    verdict, number = FINDINGS[claim]
    assert stored(PAPER).verdicts[claim] == verdict
    assert number in stored(PAPER).details[claim]


@pytest.mark.parametrize("verdict", EXACT)
def test_formulas_and_theorems_are_settled_exactly(verdict, stored):
    claims, found = EXACT[verdict].split(), stored(PAPER)
    outcomes = {claim: (found.verdicts[claim], found.evidence[claim]) for claim in claims}
    assert outcomes == dict.fromkeys(claims, (verdict, "exact"))


def test_two_of_the_20_trends_fail_and_two_hold_only_at_first(stored):
    verdicts, details = stored(PAPER).verdicts, stored(PAPER).details
    claims = [claim for claim in verdicts if re.fullmatch(r"figure-3\.\d+/[xyz]", claim)]
    assert len(claims) == 20
    assert [claim for claim in claims if verdicts[claim] != "holds"] == ["figure-3.13/x", "figure-3.13/z"]
    early = [claim for claim in claims if "only at first" in details[claim]]
    assert early == ["figure-3.9/y", "figure-3.10/y"]
    assert "$t$ = 4.1." in details[early[0]] and "$t$ = 13." in details[early[1]]


def test_every_repair_holds_and_nothing_is_undecided_or_sampled(stored):
    verdicts = stored(PAPER).verdicts
    assert {verdict for claim, verdict in verdicts.items() if claim.endswith("/repaired")} == {"holds"}
    assert "undecided" not in verdicts.values()
    assert "sampled" not in stored(PAPER).evidence.values()


def test_the_cycle_that_outlives_the_mended_norms(stored):
    def rates(_, logs):
        x, y, z = np.exp(logs)
        return [
            11 * (1 - x / 18) - 2.3 * y / (9.3 + x) - 0.001 * x * z / (1 + x**2),
            28 * x / (9.3 + x) - 1 - 0.8 * y * z / (1 + y**2),
            0.055 * y**2 / (1 + y**2) + 0.032 * x**2 / (1 + x**2) - 0.035,
        ]

    def recovers(_, logs):
        return logs[0]

    recovers.direction = 1
    run = solve_ivp(rates, (0, 1500), np.log([5, 20, 17]), "LSODA", events=recovers, rtol=1e-9, atol=1e-9)
    (period,) = re.findall(r"period ([\d.]+\d)", stored(PAPER).details["theorem-3.5.1/mended"])
    assert stored(PAPER).verdicts["theorem-3.5.1/mended"] == "refuted"
    assert np.diff(run.t_events[0])[-1] == pytest.approx(float(period), abs=1e-3)


@pytest.mark.parametrize(
    "number",
    [
        *("0.0218625", "0.302937", "0.910031", "1.75944", "period 29.987"),  # in E
        *("4.88073", "5.54411", "7.90227", "0.314874", "1.65145"),  # in alpha, n and m
        *("1.02467 | 1.02467", "0.507482 | 0.507482"),  # the mended thresholds, and the folds
        *("0.37418 | 6.8256", "1.5575"),  # the optimal and open-access efforts
    ],
)
def test_the_real_bifurcations_and_optima_are_shown(number, stored):
    assert number in stored(PAPER).shown


@pytest.mark.slow
def test_richer_prey_makes_the_unharvested_figures_true(rerun):
    ledger = rerun(PAPER, K=22)
    verdicts = {claim.id: claim.verdict for claim in ledger.claims}
    assert {verdicts[claim] for claim in ("figure-3.5", "figure-3.6", "section-3.7/harvesting")} == {"holds"}
    assert verdicts["figure-3.4"] == verdicts["section-3.7/global-3"] == "refuted"
    assert verdicts["theorem-3.4.1"] == "holds"
    assert [figure.number for figure in ledger.figures if figure.number] == [f"3.{n}" for n in range(1, 15)]
