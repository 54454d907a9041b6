import numpy as np
import pytest
import sympy

import trophic as tr
from trophic import proof

# For each sensitivity figure, the species whose claimed trend holds, is refuted, and is a misprint.
TRENDS = {
    "4.6": ("x", "", ""),
    "4.7": ("y", "", ""),
    "4.8": ("", "xyzu", ""),
    "4.9": ("xy", "zu", ""),
    "4.10": ("xyzu", "", ""),
    "4.11": ("xyzu", "", ""),
    "4.12": ("", "", "xy"),
    "4.13": ("", "", "xy"),
    "4.14": ("xyzu", "", ""),
}
TREND_VERDICTS = {
    f"figure-{number}/{species}": verdict
    for number, groups in TRENDS.items()
    for group, verdict in zip(groups, ("holds", "refuted", "misprint"), strict=True)
    for species in group
}
VERDICTS = {
    "holds": """eq-4.3 eq-4.4 eq-4.5 eq-4.7 eq-4.8 eq-4.11 eq-4.12 eq-4.14 section-4.4 section-4.4/unique
        section-4.4/all-R-positive section-4.4/all-R-positive/example section-4.6/ABC section-4.6/Q
        section-4.8/sweep section-4.10/global section-4.10/permanence theorem-4.5.1 theorem-4.6.4/premise
        theorem-4.7.1 lemma-2/unstable lemma-3 lemma-3/existence note-4.1 figure-4.1 figure-4.2 figure-4.3
        figure-4.4/global figure-4.4/permanence figure-4.5 figure-4.5/permanence theorem-4.5.1/bound""",
    "misprint": """eq-4.6 eq-4.10 eq-4.13 section-4.6/B0 section-4.6/B1 section-4.6/D section-4.8/convexity
        section-4.10 theorem-4.6.1 theorem-4.6.1/proof theorem-4.6.2 theorem-4.6.2/remark theorem-4.6.3
        theorem-4.6.1/remark theorem-4.7.1/square""",
    "refuted": """theorem-4.5.1/proof theorem-4.6.4 theorem-4.6.4/proof lemma-2 lemma-2/bifurcation
        figure-4.4 figure-4.5/global section-4.11/R section-4.11/T""",
    "vacuous": "theorem-4.6.3/visible-split section-4.4/all-T-positive",
}
APPENDIX = tr.Paper.transcription("refuge-appendix")


@pytest.mark.parametrize("verdict", VERDICTS)
def test_verdicts(stored, verdict):
    claims = VERDICTS[verdict].split()
    assert {claim: stored("refuge").verdicts[claim] for claim in claims} == dict.fromkeys(claims, verdict)


def test_sixteen_of_the_26_trends_hold(stored):
    verdicts = stored("refuge").verdicts
    trends = {claim: verdict for claim, verdict in verdicts.items() if claim[-2:] in ("/x", "/y", "/z", "/u")}
    assert trends == TREND_VERDICTS
    assert (len(trends), list(trends.values()).count("holds")) == (26, 16)


def test_each_failed_theorem_has_a_repair_that_is_proved(stored):
    ledger = stored("refuge")
    failed = {
        claim.split("/")[0]
        for claim, verdict in ledger.verdicts.items()
        if claim.startswith("theorem") and verdict != "holds" and not claim.endswith("/square")
    }
    assert len(failed) == 5
    for repair in (f"{claim}/repaired" for claim in failed):
        assert (ledger.verdicts[repair], ledger.evidence[repair]) == ("holds", "exact"), repair


def test_nothing_is_sampled_or_undecided(stored):
    assert "sampled" not in stored("refuge").evidence.values()
    assert "undecided" not in stored("refuge").verdicts.values()


@pytest.mark.parametrize(
    "claim",
    [
        *(f"theorem-{number}" for number in ["4.5.1", "4.6.1", "4.6.2", "4.6.3", "4.6.4", "4.7.1"]),
        *("theorem-4.6.4/premise", "lemma-2", "lemma-2/unstable", "lemma-2/bifurcation"),
        *("section-4.4/all-R-positive", "section-4.4/all-T-positive", "section-4.10/global"),
    ],
)
def test_it_is_settled_exactly(stored, claim):
    assert stored("refuge").evidence[claim] == "exact"


@pytest.mark.parametrize(
    ("claim", "numbers"),
    [
        ("theorem-4.5.1/repaired", ["581.89"]),
        ("theorem-4.5.1/bound", ["4191.2"]),
        ("theorem-4.6.2", ["0.0084716"]),
        ("theorem-4.6.3", ["(23.263, 50.086, 34.42, 4.5338)", "0.051414"]),
        ("theorem-4.6.4", ["(1, −1, 0, 0)"]),
        ("lemma-2", ["−0.061"]),
        ("theorem-4.7.1", ["0.1551", "0.01521"]),
        ("section-4.8/sweep", ["152.3233 and collocation 152.3233"]),
        ("figure-4.4", ["46.3 with harvest and 43.2", "0.08003 and 0.08047"]),
        ("figure-4.5", ["23.163", "0.0052342"]),
        ("figure-4.8/z", ["13.172 → 8.2379 → 6.2204"]),
        ("figure-4.13/x", ["17.767 → 21.022 → 21.971"]),
    ],
)
def test_reference_numbers(stored, claim, numbers):
    assert [each for each in numbers if each not in stored("refuge").details[claim]] == []


def test_the_three_policies_and_the_critical_migration(stored):
    rows = ["| optimal | 152.32 |", "| printed (4.13) | 146.2 |", "| best constant | 145.57 |", "| 0.02502 ("]
    assert [row for row in rows if row not in stored("refuge").shown] == []


@pytest.mark.parametrize(
    ("letter", "signs", "root"), [("R", "++-+-+-+", 14.983506), ("T", "++-+---+-+-+-++--+", 4.865650)]
)
def test_the_appendix_agrees_with_a_separate_transcription(letter, signs, root):
    model = tr.load("refuge")
    formulas = [proof.formula(model, text, where=APPENDIX["constants"]) for text in APPENDIX[letter].values()]
    first, *rest = map(model.evaluate, formulas)
    assert "".join("+" if value > 0 else "-" for value in (first, *rest)) == signs
    positive = [z.real for z in np.roots([-first, *rest]) if z.real > 0 and not z.imag]
    assert positive == pytest.approx([root], abs=1e-6)


def test_the_lake_with_a_common_root_by_its_eigenvalues():
    lake = tr.load("refuge").with_values(
        r=1, s=2.6, K=8, L=104, sigma1=0.5, sigma2=0.5, d1=0.5, m=10, a=1, b=1
    )
    lake = lake.with_values(n=1, d2=0.0898, gamma=0.2322, m1=0.5, n1=0.47616, d3=0.03808, delta=0.2)
    assert [lake.evaluate(rate, [4, 4, 1, 1]) for rate in lake.system.rhs] == pytest.approx(
        [0] * 4, abs=1e-12
    )
    spectrum = np.sort_complex(np.linalg.eigvals(lake.jacobian([4, 4, 1, 1])))
    assert spectrum == pytest.approx([-1.103544, 0, 0, 0.796344], abs=1e-5)
    _, A, B, C, D = np.poly(tr.equilibria(lake.with_values(n=1.4)).interior.eigenvalues).real
    psi = A * B * C - C**2 - A**2 * D
    assert psi == pytest.approx(-0.061, abs=1e-3)


def test_the_paper_s_bound_fails_for_small_epsilons():
    lake = tr.load("refuge").with_values(r=2, s=0.1, K=40, L=10, sigma1=0.5, sigma2=0.05, d1=0.01)
    x, y, _, _ = tr.simulate(lake.with_values(n=0.1, d2=5, d3=5), 100, [0.1] * 4).states[-1]
    rho, start = 5, 0.1 * (2 + 0.9 / 0.1 + 0.9 * 0.3 / (0.1 * 0.12))
    assert x + y > ((2 + rho) * 40 + (0.1 + rho) * 10) / rho + start


def test_a_larger_lake_loses_stability_where_the_prose_says():
    lakes = [tr.load("refuge").with_values(L=100, n=n) for n in (0.8098, 0.81)]
    below, above = (tr.equilibria(lake).interior.eigenvalues[0] for lake in lakes)
    assert below.real < 0 < above.real and above.imag != 0


def test_the_corrected_R_can_all_be_positive():
    lake = tr.load("refuge").with_values(r=0.21, K=0.21, s=2.1, L=2.1, sigma1=0.1, sigma2=1, d1=0.1, a=0.25)
    lake = lake.with_values(m=1, n=0.4, gamma=1, d2=0.05, q=0.1, E=0.5)
    first, *rest = proof.eliminate(lake, "x", at="x y z", at_values=True)
    assert [sympy.sign(each / first) for each in rest] == [-1] * 7
    assert tr.equilibria(lake).on("x", "y", "z")["z"] > 0


def test_the_corrected_T_break_their_signs_by_the_seventh_wherever_z_is_positive():
    """All positive would put t2, ..., t7 above 0 and their sum below 1. This uses no step of the proof."""
    x, k, a, v, w, b, e, f = symbols = sympy.symbols("x k a v w b e f")
    g = x - k  # in units that make the root x = 1 and the leading coefficient -1
    N = (a + x * g) * (g * (v - x * g) + w)
    # The top predator's terms begin at x^9, and so are in none of these six.
    T = sympy.Poly((N * (a + x * g) + g * (f + e * x * g)) * (N + b * g) ** 2, x)
    shares = sympy.lambdify(symbols[1:], T.all_coeffs()[1:7])
    low, high = [0, 0, 0, 0, 0, -3, 0], [0.05, 1, 1.5, 0.4, 0.2, 1, 0.2]
    k, a, v, w, b, e, f = np.random.default_rng(0).uniform(low, high, (300_000, 7)).T
    t = np.array(shares(k, a, v, w, b, e, f))
    positive, fed = (t > 0).all(axis=0), (1 - k) * (v - 1 + k) + w > 0
    assert (positive & fed).sum() > 100 and (t.sum(axis=0)[positive & ~fed] < 1).any()
    assert t.sum(axis=0)[positive & fed].min() > 1


@pytest.mark.slow
def test_overfishing_leaves_the_claims_on_coexistence_without_a_subject(rerun, stored):
    ledger = rerun("refuge", E=5)
    claims = {claim.id: claim for claim in ledger.claims}
    assert set(claims) == set(stored("refuge").verdicts)
    assert [figure.number for figure in ledger.figures if figure.number] == stored("refuge").figures
    for name in (*TREND_VERDICTS, *(f"figure-4.{index}" for index in range(1, 6))):
        assert claims[name].verdict == "undecided", name
        assert "no equilibrium with all species present" in claims[name].detail.lower(), name
    # Formulas and stored counterexamples do not depend on the effort.
    assert [claims[name].verdict for name in ("eq-4.13", "theorem-4.6.2")] == ["misprint", "misprint"]
    assert claims["section-4.10/permanence"].verdict == "refuted"
    assert claims["section-4.10"].verdict == "misprint"
