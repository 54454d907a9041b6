"""Quotas that empty a stock, formulas that are undefined on a face or a bound, and dying stocks."""

from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

import trophic as tr
from trophic.presentation.explore.controls import Controls

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def model_of(rates, profit, start, most=1, terms="discount = 0.05\nhorizon = 10"):
    equations = "\n".join(f'{x} = "{rate}"' for x, rate in zip("xy", rates, strict=False))
    initial = "\n".join(f"{x} = {value}" for x, value in zip("xy", start, strict=False))
    return tr.loads(
        f"[equations]\n{equations}\n[parameters]\nE = 0.1\n[initial]\n{initial}\n"
        f'[harvest]\nprofit = "{profit}"\n{terms}\nefforts = {{ E = [0, {most}] }}'
    )


@pytest.fixture(scope="module")
def quota():
    rate, profit = "0.71*x*(1 - x/80.5) - 20*E", "(1 - 17.5/x)*20*E"
    return model_of([rate], profit, [70], terms="discount = 0\nhorizon = 10")


def test_a_cost_per_unit_catch_loses_only_the_empty_face(quota):
    assert tr.optimal_equilibria(quota).optimum["x"] == approx((80.5 + 17.5) / 2, rel=1e-12)
    assert tr.bionomic_equilibria(quota).interior["x"] == approx(17.5, rel=1e-12)
    assert tr.harvest.yield_curve(quota).maximum_yield["x"] == approx(80.5 / 2, rel=1e-6)


def test_the_best_quota_though_the_largest_empties_the_stock(quota):
    with pytest.raises(tr.SolverError, match=r"x runs out at t = 8\.33"):
        tr.harvest.follow(quota, 1)
    best = tr.harvest.best_constant_effort(quota)
    assert (best.value, best["E"][0]) == approx((103.153585, 0.83075), rel=1e-5)


def test_the_report_and_the_explorer_on_a_quota(quota):
    results = tr.Report(quota).results
    doubts = [each["text"] for each in results["unsettled"] if each["section"] == "harvest"]
    assert [text for text in doubts if "local optimum" not in text] == []
    assert results["harvest"]["path"]["value"] > 103.153585
    _, _, stocks = Controls(tr.explore.harvest(quota)).explorer.scene.canvas.panels
    assert [bar.get_height() for bar in stocks.patches] == approx([49, 17.5])


@pytest.mark.parametrize("most", [1, 1000])
def test_a_free_catch_is_best_when_it_just_empties_the_stock(most):
    greatest = brentq(lambda u: quad(lambda x: 1 / (u - x * (1 - x)), 0, 0.9)[0] - 10, 0.26, 1)
    best = tr.harvest.best_constant_effort(model_of(["x*(1 - x) - E"], "E", [0.9], most))
    assert best["E"][0] == approx(greatest, rel=1e-5)
    assert best.collapsed == ("x",)


def test_a_mine_is_used_up_and_its_price_follows_hotellings_rule():
    path = tr.optimal_harvest(model_of(["-E"], "E - E^2", [2]), intervals=60)
    # 1 - 2E is the price, which grows at the discount rate, and the efforts add up to the stock.
    price = (10 - 4) * 0.05 / np.expm1(0.5) * np.exp(0.05 * path.t)
    assert_allclose(path.costates[:, 0], price, rtol=1e-3)
    assert_allclose(path["E"], (1 - price) / 2, atol=1e-3)


def test_a_pole_that_cancels_loses_no_face():
    rates = ["x*(1 - x) - E*x", "y*(0.5 - y) - E*y"]
    model = model_of(rates, "(1 - 0.1/x)*E*x + E*y", [0.5, 0.3])
    assert tr.bionomic_equilibria(model).on("y")["y"] == approx(0.1)


@pytest.mark.parametrize(
    ("rate", "profit", "start"),
    [
        ("x*(1 - x) - E*x", "log(E*x)", 0.9),
        ("x*(1 - x) - E*x", "sqrt(E*x) - 0.2*E", 0.9),
        ("x*(1 - x) - sqrt(E)*x", "sqrt(E)*x - 0.3*E", 0.1),
        ("x*(1 - x) - E^0.3*x^0.7", "E^0.3*x^0.7 - 0.3*E", 0.01),
        ("x*(1 - x) - E", "E - E^2 - 0.1*E/x", 0.9),
    ],
)
def test_collocation_and_the_sweep_agree_where_a_bound_has_no_slope(rate, profit, start):
    model = model_of([rate], profit, [start])
    path = tr.optimal_harvest(model, intervals=80)
    assert tr.harvest.forward_backward_sweep(model).value == approx(path.value, rel=2e-5)
    assert tr.harvest.best_constant_effort(model).value < path.value


def test_a_closed_fishery_is_optimal_where_the_first_effort_has_no_finite_slope():
    model = model_of(["x*(1 - x) - sqrt(E)*x"], "0.1*sqrt(E)*x + x - E", [0.5])
    assert dict(tr.optimal_equilibria(model).optimum.at_bound) == {"E": "lower"}


@pytest.mark.parametrize(
    ("rates", "effort"),
    [
        (["x*(1 - x) - 2*(1 - exp(-2*x))*y - E*x", "(1 - exp(-2*x))*y + y*(2 - y)"], 1),
        (["x*(1 - x) - 2.5*x*y/(x + y) - E*x", "0.8*x*y/(x + y) - 0.4*y - E*y"], 100),
        (["-x*log(x) - E*x", "y*(1 - y)"], 200),
    ],
)
def test_dying_stocks_are_followed_as_simulate_follows_them(rates, effort):
    model = model_of(rates, "(x + y - 0.05)*E", [0.5, 0.3], effort).with_values(E=effort)
    policy = tr.harvest.follow(model)
    run = tr.simulate(model, 10, samples=len(policy.t))
    assert run.final[0] < 1e-20
    assert_allclose(policy.states, run.states, rtol=1e-4, atol=1e-300)
    assert np.isfinite([policy.value, policy.residual]).all()


@pytest.mark.parametrize(
    ("rates", "profit", "start"),
    [
        (["x*(1 - x) - E"], "E + 0.1*log(x)", [0.9]),
        (["x*(1 - x) - E"], "(1 - 0.1/x)*E", [0]),
        (["x*(1 - x) - 0.1*x/E"], "x - E", [1]),
        (["x*(1 - x/1e22) - E*x"], "(x - 1e21)*E", [5e21]),
        (["x*(1 - x) - E*x"], "0", [0.5]),
        (["-x*y + 0.1*y + E*y", "x*y - 0.1*y - E*y"], "(y - 0.1)*E", [1, 0.5]),
    ],
)
def test_an_awkward_model_gives_a_result_or_one_of_our_errors(rates, profit, start):
    model, answers = model_of(rates, profit, start), []
    names = "bionomic_equilibria optimal_equilibria track_optimum yield_curve discount_curve follow"
    for name in [*names.split(), "best_constant_effort", "forward_backward_sweep"]:
        with suppress(tr.TrophicError):
            answers.append(getattr(tr.harvest, name)(model))
    with suppress(tr.TrophicError):
        answers.append(tr.optimal_harvest(model, intervals=20))
    assert len(answers) >= 4
