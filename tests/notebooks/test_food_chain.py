"""The food-chain notebook's verdicts, and its numbers against values computed apart from the library."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import trophic as tr

VERDICTS = {
    "holds": """figure-2.1 figure-2.2 figure-2.5 figure-2.4/repaired eq-2.3 eq-2.4 eq-2.5 section-2.3/repaired
        theorem-2.4.1 theorem-2.4.1/positive theorem-2.4.1/proof eq-2.7 eq-2.7/k eq-2.7/psi
        theorem-2.5.1/repaired theorem-2.5.2/repaired theorem-2.6.1/repaired theorem-2.6.1/permanence
        section-2.6/general section-2.6/compound section-2.6/rescaling eq-2.9/b1 section-2.7/tied
        figure-2.2/global figure-2.4/global figure-2.5/global
        figure-2.2/permanence figure-2.4/permanence figure-2.5/permanence""",
    "misprint": """eq-2.6 eq-2.6/c eq-2.6/T theorem-2.5.1/proof theorem-2.5.1/printed
        eq-2.9/B11 eq-2.9/b2 eq-2.9/merged""",
    "refuted": """figure-2.3 figure-2.4 section-2.7 theorem-2.5.2 theorem-2.6.1 theorem-2.6.1/proof
        section-2.6/along-orbits""",
    "vacuous": "section-2.3 theorem-2.5.1",
}
DETAILS = {
    "figure-2.2": ["(3.1885, 5.2453, 1.5319)"],
    "figure-2.4": ["(2.9222, 5.2984, 1.5394)"],
    "figure-2.4/global": ["(2.9222, 5.2984, 1.5394) attracts every positive start"],
    "figure-2.5": ["(5.5346, 4.248, 1.355)"],
    "figure-2.4/repaired": ["period 13.463"],
    "section-2.7": ["no Hopf point at any $m > 0$"],
    "eq-2.6/T": ["$T_{5}$ and $T_{4}$ are wrong"],
    "theorem-2.4.1/proof": ["99.633"],
    "theorem-2.5.1/printed": ["(3.6792, 2.4527, 1.1291)", "0.098258"],
    "theorem-2.5.1/repaired": ["applies at $m$ = 0.4"],
    "theorem-2.6.1/repaired": ["applies at $K$ = 4"],
}


def test_the_verdicts_at_the_papers_values(stored):
    expected = {claim: verdict for verdict, claims in VERDICTS.items() for claim in claims.split()}
    assert stored("food-chain").verdicts == expected


@pytest.mark.parametrize("claim", DETAILS)
def test_the_numbers_behind_a_verdict(claim, stored):
    assert [text for text in DETAILS[claim] if text not in stored("food-chain").details[claim]] == []


def test_only_verdicts_on_a_simulated_orbit_are_not_exact(stored):
    claims = ["figure-2.2", "figure-2.4", "figure-2.5", "figure-2.4/repaired", "theorem-2.6.1"]
    inexact = {claim: kind for claim, kind in stored("food-chain").evidence.items() if kind != "exact"}
    assert inexact == dict.fromkeys(claims, "numerical")


@pytest.mark.parametrize(
    "row",
    [
        "| 1.2 | 3.5757 | 5.5346 | 5.5346 |",  # the polynomial's root as printed, as corrected, and in truth
        "| 0.4 | 2.6369 | 2.9222 | 2.9222 |",
        "| −0.022504 | 12.611 |",  # the growth rate and the paper's threshold, in each run
        "| −0.031446 | 12.509 |",
        "| −0.15788 | 51.093 |",
        "| 0.46194 | smaller |",  # the Hopf point at K = 11
        "| 0.4 | 10.832 | 13.376 | supercritical |",  # the ends of the window in K
        "| 0.5 | 11.108 | 13.297 | supercritical |",
    ],
)
def test_the_tables(row, stored):
    assert row in stored("food-chain").shown


def test_the_counterexample_to_the_hopf_theorem_is_a_neutral_saddle(stored):
    """Newton's method finds the same point as the notebook's elimination."""
    saddle = tr.load("food-chain").with_values(
        r=0.072, K=6.3, alpha=0.095, a=4.1, beta=0.5, b=0.32, gamma=0.084, n=0.3, d1=0.066, d2=0.19
    )

    def conditions(unknowns):
        *state, m = unknowns
        model = saddle.with_values(m=float(m))
        _, h1, h2, h3 = np.poly(model.jacobian(state))
        return [*model.rates(state), h1 * h2 - h3]

    *state, m = fsolve(conditions, [3.3, 2.6, 1.2, 0.38])
    low, _, high = np.sort(np.linalg.eigvals(saddle.with_values(m=float(m)).jacobian(state)))
    assert np.isreal(high) and high == pytest.approx(-low)
    assert (
        f"{m:.5f}, where the eigenvalues are ({high.real:.6f}"
        in stored("food-chain").details["theorem-2.5.2"]
    )


def test_the_cycling_pond_passes_the_global_test_with_its_misprints_mended(stored):
    """SciPy follows the orbit, and g2 is written out here apart from the transcription."""
    r, K, alpha, a, beta, b, gamma, m, n, d1, d2 = 1.1, 12, 1.3, 6, 1.2, 0.05, 0.39, 0.02, 3, 0.3, 0.12

    def rates(_, state):
        x, y, z = state
        grazing, hunting = x * y / (a + x), y**2 * z / (b + y**2)
        prey = r * x * (1 - x / K) - alpha * grazing
        return [prey, beta * grazing - d1 * y - m * hunting, n * hunting - d2 * z - gamma * z**2]

    late = solve_ivp(
        rates, (0, 400), [8, 7, 1], "DOP853", np.linspace(350, 400, 5000), rtol=1e-9, atol=1e-9
    ).y
    g = late.min()
    prey, predator = r / K * g - alpha * g**2 / (a + g) ** 2, m * g**2 * (g**2 - b) / (b + g**2) ** 2
    dropped = 2 * b * n * g**2 / (b + g**2) ** 2
    g2 = n * g**2 / (b + g**2) + min(
        -gamma * g - predator + prey - m * g**2 / (b + g**2),
        prey - beta * a * g / (a + g) ** 2 - dropped,
        -alpha * g / (a + g) - predator - dropped,
    )
    assert g2 > d2 and np.ptp(late[0]) > 7
    shown = re.search(r"its margin \| ([\d.]+) ", stored("food-chain").details["theorem-2.6.1"])
    assert float(shown[1]) == pytest.approx(g2 - d2, abs=1e-3)


def test_no_pond_meets_the_condition_for_coexistence():
    """Expanded by NumPy: where the signs of T9 and T8 and a root below K are possible, T6 is negative."""
    x, met = np.polynomial.Polynomial([0, 1]), 0
    for r, K, alpha, ratio, gain, b, crowding, surplus, d1, d2 in np.exp(
        np.random.default_rng(0).normal(scale=[2, 2, 2, 0.3, 2, 2, 2, 2, 2, 2], size=(500, 10))
    ):
        a = ratio * K
        y = r / alpha * (a + x) * (1 - x / K)
        eaten = crowding * (a + x) * y * (surplus * y**2 - b * d2)
        c = ((gain * x - a * d1) * (b + y**2) ** 2 - eaten).coef
        if gain * K > a * d1 and K * c[9] > -c[8] > 0:
            met += 1
            assert -c[6] < 0
    assert met > 20


def test_a_richer_pond_has_the_papers_contrast(rerun, stored):
    ledger = rerun("food-chain", K=11)
    before = stored("food-chain").verdicts
    flipped = {claim.id: claim.verdict for claim in ledger.claims if claim.verdict != before[claim.id]}
    assert flipped == {
        **dict.fromkeys(["figure-2.3", "figure-2.4", "section-2.7"], "holds"),
        **dict.fromkeys(["figure-2.4/global", "section-2.7/tied"], "refuted"),
    }
    assert "0.46194" in next(claim.detail for claim in ledger.claims if claim.id == "section-2.7")
    assert [figure.number for figure in ledger.figures if figure.number] == stored("food-chain").figures
