import numpy as np
import pytest
from pytest import approx

import trophic as tr


def test_figure_19_is_a_long_transient(figure_18):
    found = tr.attractor(figure_18.with_values(a4=0.7, gamma1=12))
    assert (found.kind, found.cycle, found.spectrum) == ("equilibrium", None, None)
    assert found.equilibrium.state == approx([0.23501883401, 0.20788374718, 0.35709741881], abs=1e-10)


def test_the_two_sides_of_the_fold_of_cycles():
    model = tr.load("intraguild")
    assert [tr.attractor(model.with_values(k=k)).kind for k in (0.2260, 0.2261)] == ["cycle", "equilibrium"]


def test_species_that_die_out_are_exactly_absent():
    found = tr.attractor(tr.load("intraguild").with_set("III"))
    assert found.equilibrium.state == approx([0.034375, 0, 0.515625], abs=1e-14)
    assert found.present == ("x", "z")
    assert found.description.endswith("(0.034375, 0, 0.51562), without y.")


def test_a_saddle_is_reached_only_within_an_invariant_set(benchmark_model):
    model = tr.load("intraguild")
    on_axis = tr.attractor(model, [0.3, 0, 0])
    assert on_axis.equilibrium.state == approx([0.55, 0, 0])
    assert "y and z could invade" in on_axis.description
    assert tr.attractor(model, [0.55, 1e-30, 1e-30]).present == ("x", "y", "z")
    assert tr.attractor(tr.load("refuge"), [0, 0, 1, 1]).present == ()
    assert not tr.attractor(benchmark_model("lorenz"), [0, 0, 5]).equilibrium.stable


def test_a_start_beside_a_repelling_equilibrium_leaves_it(figure_18):
    assert tr.attractor(figure_18, tr.equilibria(figure_18).interior.state * (1 + 1e-15)).kind == "cycle"


def test_a_continuum_is_not_called_stable(typed):
    found = tr.attractor(typed([1, 0.01], S="-2*S*I", I="2*S*I - I"))
    left = found.equilibrium["S"]
    assert left - np.log(left) / 2 == approx(1.01, abs=1e-8)
    assert not found.equilibrium.stable


def test_centres_tori_heteroclinic_cycles_and_blow_up_stay_undecided(typed, may_leonard):
    torus = typed(
        [0.1, 0, 0.2, 0],
        populations=False,
        x="x*(1 - x^2 - y^2) - y",
        y="y*(1 - x^2 - y^2) + x",
        u="u*(1 - u^2 - v^2) - 1.41421356237*v",
        v="v*(1 - u^2 - v^2) + 1.41421356237*u",
    )
    for model, words in [
        (typed([2, 1], x="x*(1 - y)", y="y*(x - 1)"), "centre"),
        (torus, "no clear chaos"),
        (may_leonard, "heteroclinic"),
        (typed([1], x="x^2"), "cannot be followed"),
        (typed([1], x="x"), "cannot be followed"),
    ]:
        found = tr.attractor(model, effort=0.1)
        assert found.kind == "undecided"
        assert words in found.description


def test_little_effort_gives_up_rather_than_guess(figure_18):
    assert tr.attractor(figure_18.with_values(a4=0.7, gamma1=12), effort=1e-4).kind == "undecided"


def test_the_verdict_follows_the_closed_form_thresholds(benchmark_model):
    model, random = benchmark_model("rosenzweig_macarthur"), np.random.default_rng(1)
    for capacity, death in random.uniform([0.1, 0.05], [6, 0.4], (40, 2)):
        prey = death / (0.6 - death)
        found = tr.attractor(model.with_values(K=capacity, m=death), random.uniform(0.1, 3, 2))
        assert found.kind == ("cycle" if capacity > 2 * prey + 1 else "equilibrium")
        assert found.present == (("F", "C") if capacity > prey else ("F",))


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_units_do_not_matter(rotor, scale):
    cycle = tr.limit_cycle(rotor("1 - s/c^2", c=scale, start=(scale / 2, 0)))
    assert (cycle.period, cycle.maxima[0] / scale) == approx((2 * np.pi, 1), rel=1e-6)


@pytest.mark.parametrize("effort", [0, -1, np.nan, "much"])
def test_bad_effort(bistable, effort):
    with pytest.raises(tr.InputError, match="effort"):
        tr.attractor(bistable, effort=effort)


@pytest.mark.parametrize(("rate", "rest"), [("x*(1 - x) - 1/4", 0.5), ("-x^3", 0), ("-(x - 1)^3", 1)])
def test_an_orbit_that_creeps_up_to_a_multiple_root_is_not_called_stable(rate, rest):
    model = tr.loads(f'[equations]\nx = "{rate}"')
    found = tr.attractor(model, [2]).equilibrium
    assert (found["x"], found.kind) == (rest, "neutral")
    assert tr.lyapunov_spectrum(model, [2]).exponents == [0]


def test_a_stock_just_below_the_maximum_yield_level_is_not_at_rest():
    model = tr.loads('[equations]\nx = "x*(1 - x) - 0.24999999"')
    assert tr.attractor(model, [0.49989]).kind == "undecided"
    assert tr.attractor(model, [0.49991]).equilibrium["x"] == approx(0.5001)
