import numpy as np
import pytest

import trophic as tr

# Known apart from the notebook: by exact fractions, symbolic comparison and separate integration.
VERDICTS = {
    "holds": """
        section-3 eq-3.1 eq-3.2 eq-3.3 eq-3.6 eq-3.8 eq-3.9 eq-3.5/existence eq-4.1.2/b1-b2
        section-4.1/criterion section-4.1/b3 eq-5.2 eq-6.1 eq-6.5 eq-6.10 section-6/case-iii eq-6.15
        eq-7.2 eq-7.5 eq-7.8 eq-7.9 eq-7.12 eq-7.14 eq-7.17 eq-7.20 eq-7.21 eq-7.26
        section-7/transversality section-7/rent figure-8.1.1 figure-8.1.2/global figure-8.2.1
        figure-8.2.2/global figure-8.2.2/limit figure-8.3.1/spirals figure-8.3.2/spirals figure-8.3.2/global
        figure-8.3.1/global eq-6.18 section-8/instability section-8/no-cycle section-8/permanence
        section-8/permanence-2
    """,
    "misprint": """
        eq-3.4 eq-3.5 eq-4.2 eq-4.1.1 eq-4.1.2/b3 eq-6.4 eq-7.3 eq-7.4 eq-7.7 eq-7.22 eq-7.23 eq-7.24 eq-7.25
        section-7/margins eq-3.7 eq-3.8/existence eq-3.10
    """,
    "refuted": """
        section-4.1 theorem-5 theorem-5/if-stable theorem-5/proof eq-5.3 eq-7.30 section-7/closure
        figure-8.1.2/limit figure-8.3.2/limit
    """,
}
NUMBERS = {
    "section-4.1": ["(1, 3, 4)", "0.058", "0.03411 + 0.46021i"],
    "theorem-5/if-stable": ["(3, 1, 4)"],
    "eq-7.26": ["(4.4908, 2.7431, 14.282)", "(8.5158, 59.214)"],
    "section-7/closure": ["(44.9, 13)"],
    "figure-8.1.1": ["−0.169 + 0.8161i"],
    "figure-8.1.2/global": ["(31/29, 1, 1)", "semidefinite"],
    "figure-8.1.2/limit": ["(2.90323, 3.23665, 13.8682)"],
    "figure-8.1.2/repaired": ["0.004", "(3.8289, 2.8696, 15.624)"],
    "figure-8.2.2/limit": ["(1, 3, 4)"],
    "figure-8.3.1/global": ["(4.1935, 1.4146, 15.626)"],
    "figure-8.3.2/limit": ["(2.6129, 3.64661, 13.4727)"],
    "figure-8.3.2/repaired": ["0.005", "(3.6558, 3.233, 15.451)"],
    "section-8/instability": ["transcritical", "81.0562"],
}
SHOWN = {
    "period": "47.504",
    "heteroclinic ratio": "2.7987",
    "Hopf in E1": "68.483",
    "Hopf in E2": "38.225",
    "open access in Example 2": "(0.5, 1.5, 5.75) | (17.5, 17.5)",
    "singular state that is no saddle": "(5.6179, 2.0972, 14.872)",
    "singular saddle": "(6.8256, 0.27128, 16.637)",
    "proved along alpha32": "0.05, 0.1, 0.15, 0.2, 0.25: coexistence is proved globally stable",
    "unstable along alpha32": "0.3, 0.35, 0.4: coexistence is not stable",
    "equilibrium at effort 25": "25 | 3.387 | 2.553 | 14.53",
}


@pytest.fixture
def notebook(stored):
    return stored("competitor")


@pytest.mark.parametrize("verdict", VERDICTS)
def test_verdicts_at_the_papers_values(notebook, verdict):
    claims = VERDICTS[verdict].split()
    assert {claim: notebook.verdicts[claim] for claim in claims} == dict.fromkeys(claims, verdict)


def test_every_repair_holds_and_nothing_is_undecided(notebook):
    repairs = {verdict for claim, verdict in notebook.verdicts.items() if claim.endswith("/repaired")}
    assert repairs == {"holds"}
    assert "undecided" not in notebook.verdicts.values()
    assert "sampled" not in notebook.evidence.values()


def test_the_stability_results_are_exact(notebook):
    claims = [
        "section-4.1",
        "section-4.1/repaired",
        "theorem-5",
        "theorem-5/if-stable",
        "eq-5.3/repaired",
        "figure-8.1.2/global",
        "figure-8.2.2/global",
        "section-8/no-cycle",
        "section-8/permanence",
        "theorem-5/repaired",
        "eq-6.18",
        "eq-7.30",
    ]
    assert {notebook.evidence[claim] for claim in claims} == {"exact"}


@pytest.mark.parametrize("claim", NUMBERS)
def test_details_give_the_reference_numbers(notebook, claim):
    assert [number for number in NUMBERS[claim] if number not in notebook.details[claim]] == []


@pytest.mark.parametrize("subject", SHOWN)
def test_counterexamples_and_cases_give_the_reference_numbers(notebook, subject):
    assert SHOWN[subject] in notebook.shown


def test_one_digit_makes_example_1_a_counterexample():
    growth = np.array([1.4, 2.55, 3.45])
    losses = np.array([[0.1, 0.3, 0.01], [-0.3, 0.2, 0.2], [0.01, 0.3, 0.2]])
    stocks = np.linalg.solve(losses, growth)
    assert stocks.min() > 0 and np.linalg.det(losses) > 0
    assert np.linalg.eigvals(-stocks[:, None] * losses).real.max() > 0
    predator_alone = [0, growth[1] / losses[1, 1], 0]
    assert (growth - losses @ predator_alone)[[0, 2]].max() < 0


def test_the_printed_optimal_efforts_are_one_slip_past_a_misprint():
    model, offered = tr.load("competitor"), tr.Paper.transcription("competitor")["case-iv"]
    mended = {"where": offered, "corrected": {"n1": "N1", "n2": "N2"}, "at": "interior"}
    assert tr.proof.compare(model, ["n3", "e1", "e2"], ["N3", "E1", "E2"], **mended).slips == 4


@pytest.mark.parametrize(("E1", "E2", "survivors"), [(79, 79, 3), (83, 83, 2), (102, 10, 3), (105, 10, 2)])
def test_simulation_loses_the_predator_where_the_prose_says(E1, E2, survivors):
    run = tr.simulate(tr.load("competitor").with_values(E1=E1, E2=E2), 2000)
    assert (run.states[-1] > 1e-6).sum() == survivors


@pytest.mark.slow
def test_verdicts_follow_the_parameters(rerun):
    # These growth rates make the printed limit an equilibrium. At these costs no fishing pays.
    ledger = rerun("competitor", a1=1.5033, a2=2.6333, a3=3.73889, c1=5, c2=5, draws=400)
    verdicts = {claim.id: claim.verdict for claim in ledger.claims}
    assert verdicts["figure-8.1.2/limit"] == "refuted"  # a quoted number is judged at the paper's values
    assert verdicts["figure-8.2.2/limit"] == verdicts["section-7/closure"] == "holds"
    assert verdicts["eq-7.26"] == "undecided"
    assert verdicts["theorem-5"] == "refuted"
    assert len([figure for figure in ledger.figures if figure.number]) == 6
