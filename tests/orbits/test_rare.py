"""Rare and dying populations, and rates that are undefined only on the boundary."""

import numpy as np
import pytest
from pytest import approx

import trophic as tr

IVLEV = {"x": "x*(1 - x/K) - (1 - exp(-x))*y", "y": "(1 - exp(-x))*y - 0.2*y"}


def test_an_ivlev_prey_recovers_from_rarity(typed):
    model = typed([1, 1], {"K": 10}, **IVLEV)
    cycle = tr.limit_cycle(model)
    assert cycle.period == approx(77.509905, abs=1e-5) and 0 < cycle.minima[0] < 1e-10
    assert tr.lyapunov_spectrum(model).exponents[0] == 0
    assert tr.cycle_branch(model, "K", (9, 11), cycle).stable.all()
    assert tr.basins(model, {"x": [0.1, 1, 3]}).shares == approx([1])


def test_an_ivlev_prey_can_die_out(typed):
    fate = tr.attractor(typed([1, 1], x="0.3*x*(1 - x) - (1 - exp(-x))*y", y="y*(1 - y) + (1 - exp(-x))*y"))
    assert fate.present == ("y",) and fate.equilibrium.eigenvalues == approx([-0.7, -1])


def test_two_species_die_out_though_their_ratio_underflows(typed):
    rates = {
        "x": "x*(1 - x) - 10.5*x*y/(x + y)",
        "y": "13*x*y/(x + y) - 10.5*y - 3*E*y/(E + y)",
        "E": "0.1*(3*y*E/(E + y) - E)",
    }
    fate = tr.attractor(typed([0.48, 0.018, 0.034], **rates))
    assert (fate.kind, fate.present) == ("equilibrium", ("x",)) and fate.equilibrium.state == approx(
        [1, 0, 0]
    )


def test_the_others_go_on_after_an_extinction_in_finite_time(typed):
    fate = tr.attractor(typed([0.5, 2], x="x*(1 - x) - sqrt(x)*y", y="y*(3 - y + sqrt(x))"))
    assert fate.present == ("y",) and fate.equilibrium.state == approx([0, 3])


def test_a_failure_names_populations_and_not_their_logarithms(typed):
    fate = tr.attractor(typed([0.5], x="x/(2 - x)"))
    assert fate.kind == "undecided" and "x = 2" in fate.description


@pytest.mark.parametrize("n", [2, 2.5, 1.01])
@pytest.mark.parametrize(
    "switch", ["X^n/(1 + X^n)", "(X/2)^n/(1 + (X/2)^n)", "1/(1 + (2/X)^n)", "1 - exp(-X^n)"]
)
def test_a_switch_with_its_exponent_as_a_parameter_is_stable_when_off(typed, switch, n):
    off = tr.equilibria(typed([1], {"n": n}, X=f"3*({switch}) - X"))[0]
    assert (off["X"], off.kind, off.growth_rate) == (0, "stable node", approx(-1))


def test_an_exponent_can_be_varied(typed):
    model = typed([1, 1], {"n": 2}, x="x*(1 - x/2) - y*x^n/(1 + x^n)", y="y*(x^n/(1 + x^n) - 0.9)")
    (point,) = tr.bifurcations(model, "n", (1.5, 3.5)).transcritical
    assert point.value == approx(np.log2(9))
    assert point.speed == approx(0.09 * np.log(2))


def test_a_ratio_within_a_fraction_leaves_the_prey_alone_defined(typed):
    model = typed([1, 1], x="x*(1 - x) - 1.2*y*(x/y)/(1 + x/y)", y="y*((x/y)/(1 + x/y) - 0.4)")
    assert tr.equilibria(model).on("x").eigenvalues == approx([0.6, -1])


def test_an_infinite_effect_of_an_absent_species_changes_no_eigenvalue(typed):
    model = typed([1, 1], x="x*(1 - x - sqrt(y))", y="y*(x - 2)")
    assert tr.equilibria(model).on("x").eigenvalues == approx([-1, -1])


def test_gompertz_growth_below_the_smallest_float(typed):
    run = tr.simulate(typed([1], x="-x*log(x) - 1000*x"), 5, samples=2)
    assert run.log_states[-1, 0] == approx(1000 * np.expm1(-5))


@pytest.mark.parametrize(("rate", "start"), [("x*log(3/x)", 0), ("-sqrt(x)", 1)])
def test_nothing_may_be_left(typed, rate, start):
    fate = tr.attractor(typed([start], x=rate))
    assert (fate.kind, fate.present) == ("equilibrium", ())


def test_a_species_that_dies_like_a_power_of_time_beside_a_settled_one(typed):
    model = typed([1, 1], x="1 - x^2", y="-y^2")
    assert tr.attractor(model).equilibrium.state == approx([1, 0])
    assert tr.simulate(model, 1e9, samples=2).final == approx([1, 1e-9], rel=1e-7, abs=0)


def test_a_sweep_copes_with_what_simulate_does(typed):
    model = typed([0.5], {"a": 2}, x="x*(a - tan(pi/2 - x))")
    assert tr.sweep(model, {"a": [2, 2.1]}, 0.1).final[0] == approx(tr.simulate(model, 0.1).final)
    assert tr.equilibria(model)[0]["x"] == approx(np.arctan(0.5))
