"""A part that fails leaves a sentence, and the rest of the report goes on."""

import itertools

import pytest
from pytest import approx

import trophic as tr
from trophic.model.typesetting import typeset
from trophic.model.wording import tex
from trophic.presentation.report import equilibria, persistence
from trophic.presentation.report.section import limited


@pytest.mark.parametrize(
    ("equation", "start", "end", "words"),
    [
        ("x^2", 1, 1, "blows up at t = 1"),
        ("-1/(x - 1)", 2, 0.5, "singular at t = 0.5"),
        ("-1 - x^2", 1, 0.785398, "x reaches zero at t = 0.7854"),
    ],
)
def test_an_orbit_that_ends_is_drawn_up_to_its_end(analyse, equation, start, end, words):
    results = analyse(f"x = {equation}", initial=f"x = {start}")
    assert words in results["open"]
    assert 0.97 * end < results["orbit"]["run"]["t_end"] < end
    assert results["drawn"] == ["time-series", "phase-portrait"]
    assert results["response"] is None


def test_an_orbit_does_not_settle_on_a_negative_population():
    fate = tr.attractor(tr.loads("[equations]\nx = -1 - x"), [1])
    assert fate.kind == "undecided" and "reaches zero at t = 0.69315" in fate.description


def test_no_equilibria(analyse):
    results = analyse("x = 1 + y; y = 1")
    assert "no equilibria" in results["said"] and "grows without bound" in results["open"]
    assert len(results["orbit"]["other_starts"]) == 6


def test_an_epidemic_ends_on_a_continuum(analyse):
    results = analyse("S = -b*S*I; I = b*S*I - g*I", "b = 0.3; g = 0.1", "S = 0.99; I = 0.01")
    assert "continuum" in results["said"] and "does not decide" in results["open"]
    assert results["orbit"]["equilibrium"]["state"] == approx([0.058797, 0], abs=1e-6)  # the final size
    assert 50 < results["t_end"] < 500


@pytest.mark.slow
def test_a_stiff_oscillator_with_signed_states(analyse):
    results = analyse(
        "x = y; y = mu*(1 - x^2)*y - x", "mu = 1000", "x = 2; y = 0", "populations = false", t_end=2000
    )
    # Dorodnitsyn's expansion: (3 - 2 log 2) mu + 7.0143 mu^(-1/3).
    assert results["orbit"]["cycle"]["period"] == approx(1614.41, abs=0.02)
    assert results["nonnegativity"] is None


def test_a_model_that_is_not_rational_says_what_it_searched_for(analyse):
    results = analyse("x = r*x*log(K/x)", "r = 1; K = 3")
    assert results["orbit"]["equilibrium"]["state"] == approx([3])
    assert "may be incomplete" in results["open"] and not results["equilibria"]["complete"]


def test_a_step_that_breaks_or_never_ends_spares_the_others(monkeypatch):
    monkeypatch.setattr(persistence, "global_stability", lambda model: 1 / 0)
    monkeypatch.setattr(equilibria, "elasticities", lambda point: [None for _ in itertools.count() if False])
    model = tr.loads("[equations]\nx = r*x*(1 - x)\n[parameters]\nr = 1")
    results = tr.Report(model, seconds=2).results
    unsettled = {each["section"]: each["text"] for each in results["unsettled"]}
    assert "ZeroDivisionError" in unsettled["global_stability"]
    assert "stopped after 2 s" in unsettled["response"]
    assert results["equilibria"]["complete"]


def test_ctrl_c_is_not_taken_for_a_failed_step():
    with pytest.raises(KeyboardInterrupt), limited(60):
        raise KeyboardInterrupt


def test_names_that_are_words_stay_words():
    assert [tex(name) for name in ("crabs", "local_2", "xbar", "alphahat")] == [
        "crabs",
        "local_{2}",
        r"\bar{x}",
        r"\hat{\alpha}",
    ]
    assert typeset("a*prey*b*c") == r"a \, prey \, b c"


def test_a_ratio_dependent_collapse_is_not_ruled_out(analyse):
    results = analyse("x = x*(1 - x) - 2.5*x*y/(x + y); y = 0.8*x*y/(x + y) - 0.4*y")
    assert results["orbit"]["equilibrium"]["state"] == [0, 0]
    assert "leaves out the origin" in results["said"]
