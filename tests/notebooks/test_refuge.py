import tomllib

import numpy as np
import pytest

import trophic as tr
from trophic import proof, shipped

# For each sensitivity figure, the species whose claimed trend holds and those whose trend does not.
TRENDS = {
    "4.6": ("x", ""),
    "4.7": ("y", ""),
    "4.8": ("", "xyzu"),
    "4.9": ("xy", "zu"),
    "4.10": ("xyzu", ""),
    "4.11": ("xyzu", ""),
    "4.12": ("", "xy"),
    "4.13": ("", "xy"),
    "4.14": ("xyzu", ""),
}
TREND_VERDICTS = {
    f"figure-{number}/{species}": verdict
    for number, groups in TRENDS.items()
    for group, verdict in zip(groups, ("holds", "refuted"), strict=True)
    for species in group
}
VERDICTS = {
    "holds": """eq-4.3 eq-4.4 eq-4.5 eq-4.7 eq-4.8 eq-4.11 eq-4.12 eq-4.14 section-4.4 section-4.6/ABC
        section-4.6/Q section-4.8/sweep section-4.10/global theorem-4.5.1 theorem-4.7.1 lemma-2/unstable
        lemma-3/existence note-4.1 figure-4.1 figure-4.2 figure-4.3 figure-4.5""",
    "misprint": """eq-4.6 eq-4.10 eq-4.13 section-4.6/B0 section-4.6/B1 section-4.6/D section-4.8/convexity
        section-4.10 section-4.11/R section-4.11/T theorem-4.7.1/square""",
    "refuted": """theorem-4.5.1/proof theorem-4.5.1/bound theorem-4.6.1/remark theorem-4.6.2 theorem-4.6.3
        theorem-4.6.4 theorem-4.6.4/premise theorem-4.6.4/proof lemma-2 lemma-2/bifurcation lemma-3
        figure-4.4""",
    "vacuous": "theorem-4.6.1 theorem-4.6.3/visible-split section-4.4/all-R-positive",
}


@pytest.mark.parametrize("verdict", VERDICTS)
def test_verdicts(stored, verdict):
    claims = VERDICTS[verdict].split()
    assert {claim: stored("refuge").verdicts[claim] for claim in claims} == dict.fromkeys(claims, verdict)


def test_ten_of_the_26_trends_are_false(stored):
    verdicts = stored("refuge").verdicts
    trends = {claim: verdict for claim, verdict in verdicts.items() if claim[-2:] in ("/x", "/y", "/z", "/u")}
    assert trends == TREND_VERDICTS
    assert (len(trends), list(trends.values()).count("refuted")) == (26, 10)


def test_each_failed_figure_and_theorem_has_a_repair_that_holds(stored):
    verdicts = stored("refuge").verdicts
    failed = {
        claim.split("/")[0]
        for claim, verdict in verdicts.items()
        if claim.startswith(("figure", "theorem")) and verdict in ("refuted", "vacuous")
    }
    assert {claim: verdicts.get(f"{claim}/repaired") for claim in failed} == dict.fromkeys(failed, "holds")


@pytest.mark.parametrize("number", ["4.5.1", "4.6.1", "4.6.2", "4.6.3", "4.6.4", "4.7.1"])
def test_every_theorem_is_settled_exactly(stored, number):
    assert stored("refuge").evidence[f"theorem-{number}"] == "exact"


@pytest.mark.parametrize("claim", ["theorem-4.6.4/premise", "lemma-2/unstable", "lemma-2/bifurcation"])
def test_the_claims_on_the_critical_value_are_settled_exactly(stored, claim):
    assert stored("refuge").evidence[claim] == "exact"


@pytest.mark.parametrize(
    ("claim", "numbers"),
    [
        ("theorem-4.5.1", ["581.89"]),
        ("theorem-4.5.1/bound", ["72.64", "69.55"]),
        ("theorem-4.6.2", ["0.0084716"]),
        ("theorem-4.6.3", ["(23.263, 50.086, 34.42, 4.5338)", "0.051414"]),
        ("theorem-4.6.4", ["(0.3072, ", ", 0, 0)"]),
        ("theorem-4.6.4/repaired", ["0.79654", "0.27588", "0.8099", "0.21747"]),
        ("theorem-4.7.1", ["0.1551", "0.01521"]),
        ("section-4.8/sweep", ["152.3233 and collocation 152.3233"]),
        ("figure-4.4", ["(46.3, 43.2)", "(0.08003, 0.08047)"]),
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
    appendix = tomllib.loads((shipped.DATA / "formulas" / "refuge-appendix.toml").read_text(encoding="utf-8"))
    model = tr.load("refuge")
    formulas = [proof.formula(model, text, where=appendix["constants"]) for text in appendix[letter].values()]
    first, *rest = map(model.evaluate, formulas)
    assert "".join("+" if value > 0 else "-" for value in (first, *rest)) == signs
    positive = [z.real for z in np.roots([-first, *rest]) if z.real > 0 and not z.imag]
    assert positive == pytest.approx([root], abs=1e-6)


def test_overfishing_leaves_the_claims_on_coexistence_without_a_subject(rerun, stored):
    ledger = rerun("refuge", E=5)
    claims = {claim.id: claim for claim in ledger.claims}
    assert list(claims) == list(stored("refuge").verdicts)
    assert [figure.number for figure in ledger.figures if figure.number] == stored("refuge").figures
    for name in (*TREND_VERDICTS, *(f"figure-4.{index}" for index in range(1, 6))):
        assert claims[name].verdict == "undecided", name
        assert claims[name].detail.startswith("No subject"), name
        assert "no equilibrium with all species present" in claims[name].detail.lower(), name
    # Formulas and stored counterexamples do not depend on the effort.
    assert [claims[name].verdict for name in ("eq-4.13", "theorem-4.6.2")] == ["misprint", "refuted"]
