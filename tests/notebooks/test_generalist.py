import re

import pytest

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
    "theorem-3.4.1": ("refuted", "0.029794"),
    "theorem-3.4.2": ("refuted", "6.64627"),
    "theorem-3.4.2/frozen": ("refuted", "168.53"),
    "theorem-3.4.2/repaired": ("holds", "6.56191"),
    "theorem-3.4.3": ("refuted", "5.08721"),
    "theorem-3.4.3/frozen": ("refuted", "7.6492"),
    "theorem-3.4.3/proof": ("refuted", "0.52325"),
    "theorem-3.4.3/repaired": ("holds", "1.02467"),
    "theorem-3.4.4": ("refuted", "0.102217"),
    "theorem-3.4.4/frozen": ("refuted", "0.11636"),
    "theorem-3.4.4/repaired": ("holds", "0.507482"),
    "theorem-3.5.1": ("refuted", "0.004696 + 0.017108i"),
    "theorem-3.5.1/attractor": ("refuted", "1138.5"),
    "theorem-3.5.1/proof": ("refuted", "3.128"),
    "eq-3.19/repaired": ("holds", "0.73555, and with the printed $H_i$ 0.87982"),
    "figure-3.8/y": ("refuted", "0.89898 → 0.86143 → 0.83989"),
    "figure-3.13/z": ("refuted", "2.9236 → 3.2501 → 3.5341"),
}
FORMULAS = {
    "holds": """eq-3.4/h1 eq-3.4/psi eq-3.6 eq-3.6/compound eq-3.7 eq-3.10 eq-3.10/B11 eq-3.12 eq-3.13 eq-3.14
        eq-3.15 eq-3.16 eq-3.17 eq-3.18 eq-3.19/H1 eq-3.19/H4 section-3.6/transform section-3.6/forced""",
    "misprint": """eq-3.4/h2 eq-3.4/h3 eq-3.4/k eq-3.4/l eq-3.10/B12 eq-3.10/B21 eq-3.10/B22 eq-3.10/average
        eq-3.19/H2 eq-3.19/H3""",
    "refuted": "lemma-1/stable lemma-1/unstable eq-3.7/orbits eq-3.9 section-3.6/unforced",
    "vacuous": "theorem-3.5.1/everywhere",
}


@pytest.mark.parametrize("claim", FINDINGS)
def test_findings_match_the_reference_values(claim, stored):
    verdict, number = FINDINGS[claim]
    assert stored(PAPER).verdicts[claim] == verdict
    assert number in stored(PAPER).details[claim]


@pytest.mark.parametrize("verdict", FORMULAS)
def test_formulas_have_their_known_verdicts(verdict, stored):
    claims = FORMULAS[verdict].split()
    assert {claim: stored(PAPER).verdicts[claim] for claim in claims} == dict.fromkeys(claims, verdict)


def test_five_of_the_22_sensitivity_claims_fail_and_each_is_repaired(stored):
    verdicts = stored(PAPER).verdicts
    claims = [claim for claim in verdicts if re.fullmatch(r"figure-3\.\d+/[xyz]", claim)]
    failed = [claim for claim in claims if verdicts[claim] != "holds"]
    assert len(claims) == 22
    assert failed == ["figure-3.8/y", "figure-3.9/y", "figure-3.10/y", "figure-3.13/x", "figure-3.13/z"]
    assert all(f"{claim}/repaired" in verdicts for claim in failed)


def test_three_disputed_figures_start_in_the_claimed_order(stored):
    ends = dict(re.findall(r"\| Figure (3\.\d+) \| ([\d.]+) \|", stored(PAPER).shown))
    assert ends == {"3.8": "18.8", "3.9": "4", "3.10": "12.8", "3.13": "0"}


def test_every_repair_holds_and_nothing_is_undecided(stored):
    verdicts = stored(PAPER).verdicts
    assert {verdict for claim, verdict in verdicts.items() if claim.endswith("/repaired")} == {"holds"}
    assert "undecided" not in verdicts.values()


def test_the_counterexamples_are_certified(stored):
    assert {
        stored(PAPER).evidence[f"theorem-{n}"] for n in ("3.4.1", "3.4.2", "3.4.3", "3.4.4", "3.5.1")
    } == {"exact"}


@pytest.mark.parametrize(
    "number",
    [
        *("0.0218625", "0.302937", "0.910031", "1.75944", "period 29.987"),  # in E
        *("4.88073", "5.54411", "7.90227", "0.314874", "1.65145"),  # in alpha, n and m
        *("0.37418 | 6.8256", "1.5575"),  # the optimal and open-access efforts
    ],
)
def test_the_real_bifurcations_and_optima_are_shown(number, stored):
    assert number in stored(PAPER).shown


def test_richer_prey_makes_the_unharvested_figures_true(rerun):
    ledger = rerun(PAPER, K=22)
    verdicts = {claim.id: claim.verdict for claim in ledger.claims}
    assert {verdicts[claim] for claim in ("figure-3.5", "figure-3.6", "section-3.7/harvesting")} == {"holds"}
    assert verdicts["figure-3.4"] == verdicts["theorem-3.4.1"] == "refuted"
    assert [figure.number for figure in ledger.figures if figure.number] == [f"3.{n}" for n in range(1, 15)]
