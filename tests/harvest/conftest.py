from functools import cache
from pathlib import Path

import pytest

import trophic as tr

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture(scope="session")
def clark():
    return tr.load(BENCHMARKS / "clark.toml")


@pytest.fixture(scope="session")
def lotka_volterra_fishing():
    return tr.load(BENCHMARKS / "lotka_volterra_fishing.toml")


@pytest.fixture(scope="session")
def golden_rule():
    """Clark's optimal stock in closed form."""

    def stock(model, rate=None):
        r, K, q, p, c, delta = (model.parameters[name] for name in ("r", "K", "q", "p", "c", "delta"))
        delta = delta if rate is None else rate
        z = c / (p * q * K)
        a = z + 1 - delta / r
        return K / 4 * (a + (a**2 + 8 * z * delta / r) ** 0.5)

    return stock


@pytest.fixture(scope="session")
def fishery():
    """A one-stock model with some lines of its file replaced."""

    def make(rate="x*(1 - x) - E*x", profit="(2*x - 0.4)*E", terms="discount = 0.1\nhorizon = 10", most=2):
        return tr.loads(
            f'[equations]\nx = "{rate}"\n[parameters]\nE = 0\n[initial]\nx = 0.9\n'
            f'[harvest]\nprofit = "{profit}"\n{terms}\nefforts = {{ E = [0, {most}] }}'
        )

    return make


@pytest.fixture(scope="session")
def optimal_path():
    return cache(lambda name: tr.optimal_harvest(tr.load(name)))


@pytest.fixture(scope="session")
def swept():
    return tr.harvest.forward_backward_sweep(tr.load("refuge"))
