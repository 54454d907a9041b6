"""Reports on published models, against closed forms and separate computations."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import odeint
from scipy.optimize import brentq


def points(results, kind):
    return [point["value"] for point in results["bifurcations"]["points"] if point["kind"] == kind]


def test_holling_tanner(analyse):
    results = analyse(
        "N = r*N*(1 − N/K) − m*N*P/(A + N); P = s*P*(1 − h*P/N)",
        "r = 1; K = 7; m = 6/7; A = 1; s = 0.2; h = 0.5",
        vary=("s", 0.15, 0.6),
    )
    # At (1, 2) the Jacobian is [[2/7, -3/7], [2s, -s]].
    interior = results["equilibria"]["points"][-1]
    assert interior["state"] == approx([1, 2])
    assert interior["routh_hurwitz"]["coefficients"] == approx([0.2 - 2 / 7, 0.2 * 4 / 7])
    assert points(results, "hopf") == approx([2 / 7])
    assert results["orbit"]["kind"] == "cycle"
    assert 10 <= results["t_end"] / results["orbit"]["cycle"]["period"] <= 30
    assert results["assumed"] == ["N", "P"] and "is assumed" in results["notices"][0]
    assert len(results["bifurcations"]["cycles"]) == 1  # the orbit's cycle lies on the Hopf point's branch


def test_bazykin_is_bistable_between_its_folds(analyse):
    results = analyse(
        "x = x − x*y/(1 + α*x) − ε*x²; y = −γ*y + x*y/(1 + α*x) − δ*y²",
        "α = 0.3; ε = 0.01; γ = 1; δ = 0.5",
        changes={"δ": "1/3"},
        vary=("δ", 0.25, 1),
    )
    # The folds are the turning points of delta along the prey's nullcline.
    x = np.linspace(2, 90, 400_001)
    delta = (x / (1 + 0.3 * x) - 1) / ((1 - 0.01 * x) * (1 + 0.3 * x))
    turns = delta[1:-1][np.diff(np.sign(np.diff(delta))) != 0]
    assert points(results, "fold") == approx(sorted(turns), rel=1e-7)
    assert results["global_stability"]["verdict"] == "refuted"
    assert "The outcome depends on the start" in results["said"]
    assert results["changed"] == {"delta": 0.5}


def test_interference_steadies_beddington_deangelis(analyse):
    results = analyse(
        "x = x*(1 - x) - 5*x*y/(1 + 5*x + C*y); y = 5*x*y/(1 + 5*x + C*y) - y/2", "C = 2", vary=("C", 0.9, 4)
    )

    def trace(C):
        x = brentq(lambda x: 1 + 5 * x + 2 * C * x * (1 - x) - 10 * x, 0, 1)
        y, bottom = 2 * x * (1 - x), 10 * x
        return -x + 5 * x * y * (5 - C) / bottom**2

    assert points(results, "hopf") == approx([brentq(trace, 0.5, 2)])
    assert results["orbit"]["kind"] == "equilibrium"


def test_an_allee_threshold(analyse):
    results = analyse("N = r*N*(N/A - 1)*(1 - N/K)", "r = 1; A = 20; K = 100", changes={"N0": 19})
    assert [(*p["state"], p["stable"]) for p in results["equilibria"]["points"]] == [
        (0, True),
        (20, False),
        (100, True),
    ]
    assert results["orbit"]["equilibrium"]["state"] == [0]
    assert results["response"]["elasticities"] == {"r": [0], "A": [0], "K": [approx(1)]}
    assert results["assumed"] == [] and results["drawn"] == ["time-series", "phase-portrait", "response"]


@pytest.mark.slow
def test_hastings_powell_is_chaotic(analyse_shipped):
    results = analyse_shipped("hastings-powell")

    def rates(state, _):
        x, y, z = state
        low, high = 5 * x * y / (1 + 3 * x), 0.1 * y * z / (1 + 2 * y)
        return x * (1 - x) - low, low - high - 0.4 * y, high - 0.01 * z

    # Two orbits, drawn together again after each leg.
    one, gap, growth = np.array([0.8, 0.2, 9]), np.array([0, 0, 1e-6]), []
    for _ in range(150):
        one, two = (
            odeint(rates, s, [0, 200], rtol=1e-10, atol=1e-12, mxstep=10**5)[-1] for s in (one, one + gap)
        )
        growth.append(np.log(np.linalg.norm(two - one) / 1e-6) / 200)
        gap = (two - one) * 1e-6 / np.linalg.norm(two - one)
    spectrum = results["orbit"]["spectrum"]
    assert results["orbit"]["kind"] == "chaos" and "exponents" in results["drawn"]
    assert spectrum["exponents"][0] == approx(np.mean(growth), rel=0.5)
    assert abs(spectrum["exponents"][1]) < spectrum["error"]


def test_the_harvested_predator(analyse_shipped):
    results = analyse_shipped("harvested-predator", changes={"E": 0.7})
    # No rent means y = c/(pq) = 1/2 on the prey's nullcline (1 - x/4)(1 + x) = y.
    x = (3 + 17**0.5) / 2
    open_access = results["harvest"]["bionomic"]["points"][0]
    assert open_access["state"] == approx([x, 0.5])
    assert open_access["effort"]["E"] == approx(3 * (0.6 * x / (1 + x) - 0.2))
    x = np.linspace(1.5, 4, 100_001)
    catch = (0.6 * x / (1 + x) - 0.2) * (1 - x / 4) * (1 + x)
    assert results["harvest"]["maximum_yield"]["E"]["catch"]["E"] == approx(catch.max())
    assert results["harvest"]["path"]["value"] > 0 and {"yield", "optimal-path"} <= set(results["drawn"])


def test_a_large_community(analyse):
    size = 6
    matrix = np.eye(size) + np.random.default_rng(1).uniform(0, 0.1, (size, size)).round(2)
    rows = (" - ".join(f"{a:.2f}*N{j}" for j, a in enumerate(row)) for row in matrix)
    results = analyse(";".join(f"N{i} = N{i}*(r - {row})" for i, row in enumerate(rows)), "r = 1")
    assert len(results["equilibria"]["points"]) == 2**size
    assert results["global_stability"]["state"] == approx(np.linalg.solve(matrix, np.ones(size)))
    assert results["response"]["elasticities"]["r"] == approx(np.ones(size))
    assert results["open"] == "" and "phase-portrait-2" in results["drawn"]
