from pathlib import Path

import pytest

import trophic as tr

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture(scope="session")
def build():
    def model(equations, start=None, populations=True, **values):
        lines = [f"populations = {str(populations).lower()}", "[equations]"]
        lines += [f'{name} = "{text}"' for name, text in equations.items()]
        lines += ["[parameters]", *(f'{name} = "{value}"' for name, value in values.items())]
        lines += ["[initial]", *(f"{name} = {(start or {}).get(name, 1)}" for name in equations)]
        return tr.loads("\n".join(lines))

    return model


@pytest.fixture(scope="session")
def enrichment(build):
    """Rosenzweig-MacArthur: coexistence is stable exactly when K < h + 2x, and x = d h/(e - d) = 1."""
    equations = {"x": "r*x*(1 - x/K) - a*x*y/(h + x)", "y": "e*x*y/(h + x) - d*y"}
    return build(equations, r=1, K=2.5, a=1, h=1, e=1, d=0.5)


@pytest.fixture(scope="session")
def lorenz():
    return tr.load(BENCHMARKS / "lorenz.toml")
