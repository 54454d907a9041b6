from pathlib import Path

import pytest

import trophic as tr


@pytest.fixture(scope="session")
def benchmark_model():
    return lambda name: tr.load(Path(__file__).parents[1] / "benchmarks" / f"{name}.toml")


@pytest.fixture(scope="session")
def make():
    """`make({"x": "p - x"}, p=1)`: a small model."""

    def model(equations, *, populations=True, **parameters):
        lines = [f"populations = {str(populations).lower()}", "[equations]"]
        lines += [f'{name} = "{rate}"' for name, rate in equations.items()]
        lines += ["[parameters]", *(f"{name} = {value}" for name, value in parameters.items())]
        return tr.loads("\n".join(lines))

    return model
