"""Other units of stock, effort, money and time change no result."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trophic as tr

# The rates, the profit, the start and the greatest effort.
FISHERIES = {
    "quota": (["r*x*(1 - x/3) - E"], "(1 - 0.5/x)*E - 0.1*E^2", [2.5], 2),
    "holling": (
        ["r*x*(1 - x/3) - x*y/(2 + x)", "0.6*x*y/(2 + x) - 0.1*y - E*y"],
        "(2*y - 0.3)*E - E^2",
        [2, 0.5],
        0.5,
    ),
    "ivlev": (
        ["r*x*(1 - x/3) - (1 - exp(-x/2))*y", "0.6*(1 - exp(-x/2))*y - 0.1*y - E*y"],
        "(2*y - 0.3)*E",
        [2, 0.5],
        0.6,
    ),
    "stages": (["r*y - 0.6*x", "0.5*x - 0.2*y^2 - E*y"], "(y - 0.4)*E", [1, 2], 1.5),
}


def fishery(name, r, stocks, effort, money, time):
    """The model in which each quantity reads so many times larger."""
    rates, profit, start, most = FISHERIES[name]
    names = "xy"[: len(rates)]

    def converted(text):
        text = text.replace("exp", "#").replace("x", "(x/X)").replace("y", "(y/Y)").replace("E", "(E/F)")
        return text.replace("#", "exp")

    lines = [
        "[equations]",
        *(f'{x} = "{x.upper()}/T*({converted(rate)})"' for x, rate in zip(names, rates, strict=True)),
        f"[parameters]\nr = {r}\nE = 0\nX = {stocks[0]}\nY = {stocks[-1]}",
        f"F = {effort}\nM = {money}\nT = {time}",
        "[initial]",
        *(f"{x} = {value * unit}" for x, value, unit in zip(names, start, stocks, strict=False)),
        f'[harvest]\nprofit = "M/T*({converted(profit)})"\ndiscount = "0.05/T"\nhorizon = "12*T"',
        f'efforts = {{ E = [0, "{most}*F"] }}',
    ]
    return tr.loads("\n".join(lines))


def results(name, r, stocks=(1, 1), effort=1, money=1, time=1):
    """Results in the first units, each with the accuracy of its method."""
    model = fishery(name, r, stocks, effort, money, time)
    stocks = np.array(stocks[: len(model.variables)])

    def place(point):
        return [*point.state / stocks, point["E"] / effort, point.stable]

    states = tr.optimal_equilibria(model)
    optimum = states.optimum
    moved = tr.harvest.track_optimum(model.with_values(r=1.02 * r), optimum)
    (branch, *_) = tr.harvest.discount_curve(model, np.array([0.01, 0.05, 0.2]) / time).branches
    constant, path = tr.harvest.best_constant_effort(model), tr.optimal_harvest(model, intervals=40)
    found = {
        "open access": (place(tr.bionomic_equilibria(model).interior), 1e-8),
        "optimum": ([*place(optimum), optimum.singular, len(states.feasible), states.complete], 1e-8),
        "prices": (optimum.shadow_prices * stocks / money, 1e-8),
        "roots": (optimum.canonical_eigenvalues * time, 1e-6),
        "tracked": (place(moved), 1e-8),
        "discounting": (branch.rent * time / money, 1e-8),
        "constant": ([constant.value / money, constant["E"][0] / effort], 1e-5),
        "path": (path.value / money, 1e-5),
    }
    if not optimum.singular:
        found["sweep"] = tr.harvest.forward_backward_sweep(model).value / money, 1e-6
    found["yield"] = place(tr.harvest.yield_curve(model).maximum_yield)[:-1], 1e-6
    return found


@pytest.mark.parametrize(
    ("seed", "name"),
    [
        pytest.param(seed, name, marks=[pytest.mark.slow] * (name == "quota"))
        for seed, name in enumerate(FISHERIES)
    ],
)
def test_units_change_nothing(seed, name):
    random = np.random.default_rng(seed)
    r = round(random.uniform(0.7, 1.1), 2)
    expected = results(name, r)
    for powers in (random.choice([-6, 6], 5), random.integers(-6, 7, 5)):
        *stocks, effort, money, time = (float(f"1e{power}") for power in powers)
        for key, (values, tolerance) in results(name, r, stocks, effort, money, time).items():
            assert_allclose(values, expected[key][0], rtol=tolerance, err_msg=f"{key} at {powers}")
