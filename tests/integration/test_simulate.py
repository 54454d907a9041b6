import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import trophic as tr
from trophic.model.integrators import default_integrator

PAPERS = ["food-chain", "generalist", "refuge", "intraguild", "competitor"]


def plain_orbit(model, times):
    """A second method: DOP853 on the equations as they are written."""
    span = (0, times[-1])
    return solve_ivp(
        lambda _, x: model.rates(x), span, model.state(), "DOP853", times, rtol=1e-11, atol=1e-13
    ).y.T


def test_logistic_growth_follows_its_closed_form(make, integrator):
    run = tr.simulate(make({"x": "r*x*(1 - x/K)"}, [0.1], r=0.7, K=3), 20, integrator=integrator)
    assert_allclose(run["x"], 3 / (1 + 29 * np.exp(-0.7 * run.t)), rtol=1e-9)
    assert run.integrator == integrator
    assert (run.t[0], run.t[-1], run.states[0, 0]) == (0, 20, 0.1)


@pytest.mark.parametrize("name", PAPERS)
def test_each_paper_agrees_with_a_second_method(name, integrator):
    model = tr.load(name)
    run = tr.simulate(model, 30, samples=31, integrator=integrator)
    assert_allclose(run.states, plain_orbit(model, run.t), rtol=1e-7)


@pytest.mark.parametrize("name", PAPERS)
def test_the_integrators_agree_and_sample_alike(name, heyoka):
    first, second = (tr.simulate(tr.load(name), 200, integrator=each) for each in ("heyoka", "scipy"))
    assert np.array_equal(first.t, second.t)
    assert_allclose(first.log_states, second.log_states, atol=1e-7)


def test_the_dip_of_intraguild_figure_6(integrator):
    run = tr.simulate(tr.load("intraguild"), 100, (0.005, 0.006, 0.44), samples=10_001, integrator=integrator)
    lowest = run["y"].argmin()
    assert run["y"][lowest] == pytest.approx(9.1e-10, rel=0.01)
    assert run.t[lowest] == pytest.approx(12.7, abs=0.05)
    assert run.t[lowest + (run["y"][lowest:] > 1e-3).argmax()] == pytest.approx(21.16, abs=0.03)


@pytest.mark.parametrize("tolerance", [1e-8, 1e-10, 1e-12])
def test_a_heteroclinic_cycle_reaches_3e_253_and_comes_back(integrator, tolerance):
    model = tr.load("competitor").with_values(
        a1=3.8, a2=2.8, a3=3.5, alpha11=0.2, alpha12=1, alpha13=0.1, alpha21=0.5, alpha22=0.4,
        alpha23=0.4, alpha31=0.8, alpha32=0.4, alpha33=0.3,
    )  # fmt: skip
    run = tr.simulate(model, 500, (1.5, 2, 3), tolerance=tolerance, integrator=integrator)
    assert [f"{least:.0e}" for least in run.states.min(axis=0)] == ["3e-253", "3e-70", "2e-66"]
    assert np.count_nonzero(np.diff(run.states.argmax(axis=1))) == 20


@pytest.mark.parametrize("tolerance", [1e-8, 1e-12])
def test_a_population_recovers_from_past_underflow(make, integrator, tolerance):
    # With y = 2 exp(-t/1000), log x falls to about -1000 and comes back; x saturates at 1 - y.
    model = make({"x": "x*(1 - y - x)", "y": "-y/1000"}, [1e-300, 2])
    run = tr.simulate(model, 4000, samples=5, tolerance=tolerance, integrator=integrator)
    rare = np.log(1e-300) + run.t - 2000 * (1 - np.exp(-run.t / 1000))
    assert run["x"][1] == 0
    assert_allclose(run.log_states[:3, 0], rare[:3], rtol=1e-6)
    assert run.final[0] == pytest.approx(1 - run.final[1], abs=1e-3)


def test_an_invader_is_not_stepped_over(make, integrator):
    run = tr.simulate(make({"x": "x*(1 - x)"}, [1e-300]), 700, times=[690, 700], integrator=integrator)
    assert_allclose(run["x"], 1 / (1 + np.exp(np.log(1e300) - run.t)), rtol=1e-8)


@pytest.mark.parametrize("migration", [(0.27, 0.15), (0, 0), (0.27, 0), (0, 0.15)])
def test_refuge_prey_die_out_at_the_rate_of_the_linear_system(integrator, migration):
    out, back = migration
    model = tr.load("refuge").with_values(d1=3, sigma1=out, sigma2=back)
    run = tr.simulate(model, 1000, samples=1001, integrator=integrator)
    leading = np.linalg.eigvals([[1.1 - 3 - out, back], [out, 1.2 - 3 - back]]).max()
    assert run.states.min() == 0
    assert run.log_states[-1, :2].max() - run.log_states[-2, :2].max() == pytest.approx(leading, rel=1e-6)


@pytest.mark.parametrize(
    "harvest", ["- p*(1 - exp(-5*y))", "- p + p*exp(-5*y)", "- p*log(1 + 5*y)", "- p*tanh(5*y)"]
)
def test_a_harvest_that_vanishes_without_factoring(make, integrator, harvest):
    model = make({"y": f"y/2 {harvest}"}, [0.2], p=1)
    run = tr.simulate(model, 300, samples=301, integrator=integrator)
    assert_allclose(run.states[:3], plain_orbit(model, run.t[:3]), rtol=1e-7)
    assert run.log_states[-1, 0] - run.log_states[-2, 0] == pytest.approx(-4.5, rel=1e-8)


def test_pp3_never_goes_negative(published, integrator):
    run = tr.simulate(published("pp3").with_values(p=1.5), 1000, samples=1001, integrator=integrator)
    assert run.states.min() == 0
    assert_allclose(run.log_states[-1] - run.log_states[-2], [0, 3.75 - 7.5, -0.5], atol=1e-7)


def test_a_ratio_survives_the_underflow_of_both_its_terms(make, integrator):
    model = make({"x": "x*(1 - x) - 3*x*y/(x + y)", "y": "-y/2 + x*y/(x + y)"}, [0.5, 0.5])
    run = tr.simulate(model, 3000, times=[1, 2999, 3000], integrator=integrator)
    assert_allclose(run.states[0], plain_orbit(model, run.t[:1])[0], rtol=1e-8)
    assert_allclose(run.log_states[2] - run.log_states[1], [-2, -0.5], atol=1e-6)


@pytest.mark.parametrize(
    ("start", "absent"),
    [((0, 0, 7, 3), [0, 1]), ((11, 10, 0, 3), [2]), ((0, 10, 7, 0), [3]), ((1e-40, 10, 7, 3), [])],
)
def test_zeros_stay_zero_unless_they_are_fed(integrator, start, absent):
    model = tr.load("refuge").with_start(start)
    run = tr.simulate(model, 10, samples=11, integrator=integrator)
    assert np.flatnonzero(~run.states.any(axis=0)).tolist() == absent
    assert np.isneginf(run.log_states[:, absent]).all()
    assert_allclose(run.states, plain_orbit(model, run.t), rtol=1e-8)


def test_a_chain_of_empty_stages_fills(make, integrator):
    run = tr.simulate(make({"a": "-a", "b": "a - b", "c": "b - c"}, [1, 0, 0]), 5, integrator=integrator)
    assert_allclose(run["c"], run.t**2 / 2 * np.exp(-run.t), rtol=1e-8)


def test_random_lotka_volterra_systems_keep_their_invariant(make, integrator):
    model = make({"x": "x*(a - b*y)", "y": "y*(c*x - d)"}, [1, 1], a=1, b=1, c=1, d=1)
    for a, b, c, d, *start in np.exp(np.random.default_rng(0).uniform(-1.5, 1.5, (8, 6))):
        run = tr.simulate(model.with_values(a=a, b=b, c=c, d=d), 30, start, samples=50, integrator=integrator)
        assert np.ptp(run.states @ [c, b] - run.log_states @ [d, a]) < 1e-7


def test_default_samples_catch_the_spikes():
    model = tr.load("intraguild").with_values(k=0.05)
    run, fine = tr.simulate(model, 300), tr.simulate(model, 300, samples=500_001)
    assert np.abs(np.interp(fine.t, run.t, run["y"]) - fine["y"]).max() < 1e-3 * np.ptp(fine["y"])
    assert len(tr.simulate(model, 1).t) == 2001


def test_settling_time(make):
    run = tr.simulate(make({"x": "2 - x", "y": "-y/2"}, [1, 3]), 20)
    assert run.settling_time((2, 0)) == pytest.approx(2 * np.log(100), abs=1e-4)
    assert run.settling_time({"x": 2, "y": 0}, within=0.1) == pytest.approx(2 * np.log(10), abs=1e-4)
    assert run.settling_time((2, 0), within=2) == 0
    with pytest.raises(tr.NoSubject, match="not settled by t = 20: x"):
        run.settling_time((3, 0))


def test_a_run_pickles():
    run = tr.simulate(tr.load("refuge"), 1, samples=3)
    assert np.array_equal(pickle.loads(pickle.dumps(run))["u"], run["u"])


def test_the_environment_chooses_the_integrator(monkeypatch):
    monkeypatch.setenv("TROPHIC_INTEGRATOR", "scipy")
    assert default_integrator() == tr.simulate(tr.load("refuge"), 1).integrator == "scipy"
    monkeypatch.setenv("TROPHIC_INTEGRATOR", "scypy")
    with pytest.raises(tr.InputError, match=r"TROPHIC_INTEGRATOR.*did you mean 'scipy'"):
        default_integrator()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"t_end": 0}, "t_end must be above zero"),
        ({"t_end": np.inf}, "t_end: inf is not a finite"),
        ({"t_end": None}, "t_end: None is not a number"),
        ({"times": [0, 2, 1]}, "times must rise"),
        ({"times": [0, 11]}, "between 0 and t_end"),
        ({"times": []}, "one or more"),
        ({"times": [1], "samples": 5}, "not both"),
        ({"samples": 1}, "at least 2"),
        ({"samples": 10**13}, "GB of memory"),
        ({"tolerance": 0}, "tolerance must be"),
        ({"integrator": "rk4"}, "unknown integrator"),
        ({"start": [1, -1, 1]}, "cannot be negative"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(tr.InputError, match=message):
        tr.simulate(tr.load("intraguild"), **{"t_end": 10, **options})


def test_an_orbit_is_not_held_at_an_equilibrium_that_has_turned_unstable():
    model = (
        tr.load("intraguild").with_values(a1=0.1, a4=0.97, gamma2=0.01, k=0.2).with_start([0.37, 0.45, 0.04])
    )
    assert not tr.equilibria(model).interior.stable
    assert np.ptp(tr.simulate(model, 8000, times=np.linspace(7900, 8000, 500))["y"]) > 0.5


@pytest.mark.parametrize("rate", [1e-10, 1e-18, 1e-30])
def test_the_unit_of_time_does_not_matter(rate):
    model = tr.loads('[equations]\nx = "r*x*(1 - x)"\n[parameters]\nr = 1\n[initial]\nx = 0.1')
    logistic = 1 / (1 + 9 * np.exp(-3))
    assert tr.simulate(model.with_values(r=rate), 3 / rate).final == pytest.approx([logistic], rel=1e-8)
    np.testing.assert_allclose(tr.sweep(model, {"r": [rate] * 40}, 3 / rate)["x"], logistic, rtol=1e-7)
