import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import trophic as tr

SLOW_CHAIN = {"r": 0.072, "K": 6.3, "alpha": 0.095, "a": 4.1, "beta": 0.5, "b": 0.32, "gamma": 0.084}
SLOW_CHAIN |= {"m": 0.39, "n": 0.3, "d1": 0.066, "d2": 0.19}
RELAXING = {"r": 7.6, "K": 2, "alpha": 0.37, "a": 0.45, "beta": 0.54, "b": 0.32, "m": 1.1, "n": 0.36}
RELAXING |= {"m1": 0.23, "n1": 0.2, "d1": 0.42, "d2": 0.2, "q": 1, "E": 0.2}
COMPETING = {"a1": 1.8, "a2": 3.3, "a3": 3.3, "alpha11": 0.1, "alpha12": 0.4, "alpha13": 0.1, "alpha21": 0.3}
COMPETING |= {"alpha22": 0.5, "alpha23": 0.5, "alpha31": 0.2, "alpha32": 0.5, "alpha33": 0.4}


@pytest.mark.parametrize(
    ("name", "values", "start", "period"),
    [
        ("food-chain", {"K": 11, "m": 0.4}, None, 13.463096417433),
        ("food-chain", {"K": 12, "m": 0.02, "n": 3, "b": 0.5}, None, 15.974753093966),
        ("food-chain", SLOW_CHAIN, None, 138.59137877567),
        ("generalist", {"E": 0.2}, None, 29.986890711781),
        ("refuge", {"sigma1": 0, "sigma2": 0}, None, 23.162768946668),
        ("refuge", {"a": 2}, None, 16.8122083218),
        ("intraguild", {"k": 0.09}, None, 6.35942412804649),
        ("competitor", COMPETING, [1.5, 2, 3], 47.5042684983509),
    ],
)
def test_reference_periods(name, values, start, period):
    cycle = tr.limit_cycle(tr.load(name).with_values(values), start)
    assert cycle.period == approx(period, abs=1e-9)
    assert cycle.stable
    assert cycle.trivial_error < 1e-8


def test_a_relaxation_cycle_closes_under_another_integrator():
    model = tr.load("generalist").with_values(RELAXING)
    cycle = tr.limit_cycle(model)
    assert cycle.period == approx(1138.5, abs=0.05)
    again = solve_ivp(
        lambda _, x: model.rates(x), (0, cycle.period), cycle.states[0], "LSODA", rtol=1e-11, atol=1e-14
    )
    assert again.y[:, -1] == approx(cycle.states[0], rel=1e-6)


@pytest.mark.parametrize("integrator", ["heyoka", "scipy"])
def test_closed_form(rotor, integrator, monkeypatch):
    pytest.importorskip(integrator)
    monkeypatch.setenv("TROPHIC_INTEGRATOR", integrator)
    cycle = tr.limit_cycle(rotor("mu - s", "1 + s", mu=0.25, start=(0.1, 0)))
    assert cycle.period == approx(2 * np.pi / 1.25, abs=1e-9)
    assert cycle.multipliers == approx([1, np.exp(-0.5 * cycle.period)], abs=1e-8)
    assert cycle.maxima == approx([0.5, 0.5], abs=1e-8)
    assert cycle.minima == approx([-0.5, -0.5], abs=1e-8)
    assert cycle.means == approx([0, 0], abs=1e-9)
    assert np.hypot(cycle["x"], cycle["y"]) == approx(0.5)
    assert (cycle.t[0], cycle.t[-1]) == (0, cycle.period)


def test_figure_18_leaves_the_repelling_equilibrium_that_it_first_creeps_towards(figure_18):
    cycle = tr.limit_cycle(figure_18)
    assert cycle.period == approx(7.29723957364637, abs=1e-9)
    assert cycle.multipliers == approx([1, 0.988398099917499, 0.64099606623979], abs=1e-9)
    assert cycle.maxima == approx([0.256131291975156, 0.749980298314696, 0.215586699736654], abs=1e-7)


def test_a_cycle_on_the_boundary_is_unstable_if_it_can_be_invaded():
    cycle = tr.limit_cycle(tr.load("generalist"), {"z": 0})
    assert cycle.period == approx(20.879463126928, abs=1e-9)
    assert dict(cycle.invasion_rates) == approx({"z": 0.030006284352554}, abs=1e-11)
    assert cycle.multipliers[1] == approx(np.exp(0.030006284352554 * cycle.period))
    assert (cycle.stable, cycle.present) == (False, ("x", "y"))


def test_a_species_that_dies_out_on_the_way_is_absent():
    cycle = tr.limit_cycle(tr.load("generalist").with_values(E=2))
    assert cycle.invasion_rates["z"] == approx(0.030006284352554 - 0.2 * (2 - 0.76), abs=1e-11)
    assert cycle.stable
    assert not cycle["z"].any()


def test_the_period_is_minimal_on_both_sides_of_a_doubling(benchmark_model):
    model = benchmark_model("adaptive_control")
    assert tr.limit_cycle(model.with_values(a=0.632)).period == approx(6.364, abs=0.01)
    assert tr.limit_cycle(model.with_values(a=0.628)).period == approx(2 * 6.364, abs=0.02)


@pytest.mark.parametrize(
    ("name", "values"),
    [("intraguild", {"k": 0.2276}), ("food-chain", {"K": 11, "m": 0.5}), ("generalist", {"E": 0})],
)
def test_long_transients_and_slow_spirals_are_no_cycles(name, values):
    with pytest.raises(tr.NoSubject, match="settles on the stable equilibrium"):
        tr.limit_cycle(tr.load(name).with_values(values))


def test_what_is_no_limit_cycle_is_refused(benchmark_model, may_leonard, typed):
    with pytest.raises(tr.SolverError, match="chaotic"):
        tr.limit_cycle(benchmark_model("lorenz"), effort=0.1)
    with pytest.raises(tr.SolverError, match="heteroclinic"):
        tr.limit_cycle(may_leonard, effort=0.1)
    with pytest.raises(tr.NoSubject, match="centre"):
        tr.limit_cycle(typed([2, 1], x="x*(1 - y)", y="y*(x - 1)"))


def test_invasion_by_a_species_that_does_not_factor_out(typed):
    model = typed(
        [1, 1, 0],
        x="x*(1 - x/3) - x*y/(1 + x)",
        y="0.6*x*y/(1 + x) - 0.2*y - y*z",
        z="y*z - 0.1*(1 - exp(-5*z))",
    )
    cycle = tr.limit_cycle(model)
    assert dict(cycle.invasion_rates) == approx({"z": cycle.means[1] - 0.5}, abs=1e-8)
