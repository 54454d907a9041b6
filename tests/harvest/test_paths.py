import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import simpson, solve_ivp
from scipy.optimize import brentq

import trophic as tr
from trophic.analysis.harvest import collocation


def test_lotka_volterra_fishing(lotka_volterra_fishing, capfd):
    policy = tr.optimal_harvest(lotka_volterra_fishing)
    assert policy.value == pytest.approx(-1.34408, abs=5e-6)
    assert policy.optimality == "local"
    # Off, then full, then a singular arc that only falls: any chatter would add to the variation.
    assert np.abs(np.diff(policy["w"])).sum() < 2.02
    assert capfd.readouterr() == ("", "")


def test_the_logistic_path_is_the_most_rapid_approach(clark, golden_rule):
    policy = tr.optimal_harvest(clark)
    stock = golden_rule(clark)
    middle = (policy.t > 1) & (policy.t < 28)
    assert_allclose(policy["x"][middle], stock, rtol=1e-4)
    assert_allclose(policy.costates[middle, 0], 2 - 3 / stock, rtol=1e-4)
    # At full effort x' = -x (0.7 + 0.08 x), which gives the time of arrival.
    arrival = brentq(lambda t: 0.7 / ((0.7 / 9 + 0.08) * np.exp(0.7 * t) - 0.08) - stock, 0, 5)
    assert policy.t[np.argmax(policy["E"] < 2)] == pytest.approx(arrival, abs=0.02)


def test_heavy_discounting_leaves_the_late_path_optimal(clark, golden_rule):
    model = clark.with_values(delta=1.2)
    policy = tr.optimal_harvest(model, intervals=60)
    assert_allclose(policy["x"][(policy.t > 3) & (policy.t < 28)], golden_rule(model), rtol=5e-3)


def test_a_fishery_that_never_pays_is_worth_nothing(clark):
    policy = tr.optimal_harvest(clark.with_values(c=20), intervals=20)
    assert (policy.value, policy.residual, policy["E"].max()) == (0, 0, 0)


@pytest.mark.parametrize("name", ["generalist", "refuge", "intraguild", "competitor"])
def test_scipy_earns_the_same_with_the_optimal_efforts(optimal_path, name):
    policy = optimal_path(name)
    model = policy.model
    both = model.system.numeric((*model.system.rhs, model.harvest.profit))
    discount = model.evaluate(model.harvest.discount)

    def rates(t, state):
        values = {**model.parameters, **{e: np.interp(t, policy.t, policy[e]) for e in policy.effort}}
        result = both(state[:-1], list(values.values()))
        result[-1] *= np.exp(-discount * t)
        return result

    run = solve_ivp(
        rates, (0, policy.t[-1]), [*model.initial, 0], "LSODA", rtol=1e-8, atol=1e-11, max_step=0.05
    )
    assert_allclose(run.y[:, -1], [*policy.states[-1], policy.value], rtol=1e-5)
    assert policy.residual < 1e-4
    assert policy.keeps_all_alive


@pytest.mark.parametrize("name", ["generalist", "refuge", "competitor"])
def test_the_path_lingers_at_the_optimal_equilibrium(optimal_path, name):
    policy = optimal_path(name)
    optimum = tr.optimal_equilibria(policy.model, boundary=False).optimum
    assert_allclose(policy.states[np.searchsorted(policy.t, policy.t[-1] / 2)], optimum.state, rtol=0.1)


def test_reference_values(optimal_path):
    assert optimal_path("refuge").value == pytest.approx(152.323321, abs=2e-5)
    assert optimal_path("intraguild").value == pytest.approx(0.248857, abs=1e-6)


def test_an_absent_species_stays_absent():
    policy = tr.optimal_harvest(tr.load("intraguild").with_start({"y": 0}), intervals=60)
    assert not policy["y"].any()
    assert policy.collapsed == ("y",)


def test_a_programme_that_integration_contradicts_is_an_error(clark, monkeypatch):
    honest = collocation._whole_horizon

    def flattering(*arguments):
        t, efforts, gains = honest(*arguments)
        return t, efforts, 1.001 * gains

    monkeypatch.setattr(collocation, "_whole_horizon", flattering)
    with pytest.raises(tr.SolverError, match="integrated again"):
        tr.optimal_harvest(clark, intervals=20)


def test_a_stock_that_explodes_is_an_error(fishery):
    model = fishery(rate="x^2 + E*x")
    with pytest.raises(tr.SolverError):
        tr.optimal_harvest(model, intervals=10)
    with pytest.raises(tr.SolverError, match="could not be integrated"):
        tr.harvest.follow(model, 0)


def test_a_quota_cannot_take_more_than_there_is(fishery):
    with pytest.raises(tr.SolverError):
        tr.harvest.follow(fishery(rate="x*(1 - x) - E", terms="discount = 0\nhorizon = 1"), 1.5)


def test_sweep_agrees_with_collocation(swept, optimal_path):
    direct = optimal_path("refuge")
    assert swept.value == pytest.approx(direct.value, rel=1e-7)
    assert_allclose(np.interp(direct.t, swept.t, swept["E"]), direct["E"], atol=0.01)
    assert swept.history.converged
    assert swept.history.relaxations[0] == 0.5 > swept.history.relaxations[-1]


def test_half_relaxation_fails_with_its_history():
    with pytest.raises(tr.SolverError, match="did not converge") as caught:
        tr.harvest.forward_backward_sweep(tr.load("refuge"), relaxation=0.5)
    history = pickle.loads(pickle.dumps(caught.value)).history
    assert not history.converged
    assert_allclose(sorted(history.values[-2:]), [121.18, 130.12], atol=0.01)


def test_a_wrong_adjoint_converges_to_a_worse_policy():
    model = tr.load("refuge")
    true = tr.harvest.pontryagin(model)
    wrong = {"z": true.adjoint["z"] - true.formula("4*omega*q^2*E^2*z")}
    policy = tr.harvest.forward_backward_sweep(model, adjoint=wrong)
    assert policy.value == pytest.approx(146.2035, abs=1e-3)
    assert policy.residual > 0.1


def test_sweep_refuses_what_it_cannot_solve(clark):
    with pytest.raises(tr.InputError, match="linear in an effort"):
        tr.harvest.forward_backward_sweep(clark)
    with pytest.raises(tr.InputError, match="relaxation"):
        tr.harvest.forward_backward_sweep(tr.load("refuge"), relaxation=0)
    with pytest.raises(tr.harvest.SweepError, match="after 3 sweeps"):
        tr.harvest.forward_backward_sweep(tr.load("refuge"), max_sweeps=3)


def test_constant_efforts():
    model = tr.load("refuge")
    assert tr.harvest.follow(model).value == pytest.approx(145.120990, abs=1e-6)
    best = tr.harvest.best_constant_effort(model)
    assert (best.value, best["E"][0]) == pytest.approx((145.571090, 0.792744), abs=1e-6)


def test_a_jump_in_effort_has_its_closed_form_value(clark):
    model = clark.with_values(r=0)
    policy = tr.harvest.follow(model, [1, 1, 0, 0], times=[0, 2, 2, 30])
    assert policy.value == pytest.approx(
        9 * (1 - np.exp(-1.2)) / 0.6 - 1.5 * (1 - np.exp(-0.2)) / 0.1, rel=1e-9
    )


def test_overfishing_is_a_collapse(clark):
    policy = tr.harvest.follow(clark, lambda t: 3)
    assert not policy.keeps_all_alive
    assert policy.minima["x"] == pytest.approx(0.7 / ((0.7 / 9 + 0.08) * np.exp(21) - 0.08), rel=1e-6)


@pytest.mark.parametrize("name", ["generalist", "refuge", "intraguild", "competitor"])
def test_adjoint_gradient_against_finite_differences(name):
    model = tr.load(name)
    random = np.random.default_rng(3)
    phase = np.linspace(0, 1, 4001)
    base = {e: model.parameters[e] * (1 + 0.2 * np.sin(7 * phase)) for e in model.harvest.efforts}
    change = {e: model.parameters[e] * np.cos(random.uniform(2, 9) * phase) for e in base}

    def value(step):
        return tr.harvest.follow(model, {e: base[e] + step * change[e] for e in base}).value

    policy = tr.harvest.follow(model, base)
    slope = sum(simpson(policy.gradient[e] * change[e], x=policy.t) for e in base)
    assert slope == pytest.approx((value(1e-5) - value(-1e-5)) / 2e-5, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"effort": 4}, "leaves its bounds"),
        ({"effort": float("nan")}, "leaves its bounds"),
        ({"effort": "much"}, "must be a number"),
        ({"effort": {"e": 1}}, "did you mean 'E'"),
        ({"effort": [1, 2], "times": [0, 5]}, "from 0 to the horizon"),
        ({"effort": [1, 2], "times": [0, 5, 30]}, "each of 3 times"),
    ],
)
def test_bad_policies(clark, arguments, cause):
    with pytest.raises(tr.InputError, match=cause):
        tr.harvest.follow(clark, **arguments)


@pytest.mark.parametrize(
    "options", [{"intervals": 2}, {"intervals": 20.5}, {"guess": 9}, {"guess": {"F": 1}}]
)
def test_bad_options(clark, options):
    with pytest.raises(tr.InputError):
        tr.optimal_harvest(clark, **options)
