from importlib.util import find_spec
from pathlib import Path

import pytest

import trophic as tr

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture(autouse=True)
def no_forced_integrator(monkeypatch):
    monkeypatch.delenv("TROPHIC_INTEGRATOR", raising=False)


@pytest.fixture
def heyoka():
    return pytest.importorskip("heyoka")


@pytest.fixture(params=["heyoka", "scipy"])
def integrator(request):
    if not find_spec(request.param):
        pytest.skip(f"{request.param} is not installed")
    return request.param


@pytest.fixture
def make():
    """`make({"x": "r*x"}, [1], r=2)`: a model from its equations, start and parameters."""

    def build(equations, start, populations=True, **parameters):
        tables = {
            "equations": {name: f'"{rate}"' for name, rate in equations.items()},
            "parameters": parameters,
            "initial": dict(zip(equations, start, strict=True)),
        }
        lines = [f"populations = {str(populations).lower()}"]
        for title, table in tables.items():
            lines += [f"[{title}]", *(f"{name} = {value}" for name, value in table.items())]
        return tr.loads("\n".join(lines))

    return build


@pytest.fixture
def published():
    return lambda name: tr.load(BENCHMARKS / f"{name}.toml")
