from pathlib import Path

import pytest

import trophic as tr

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture(scope="session")
def benchmark_model():
    return lambda name: tr.load(BENCHMARKS / f"{name}.toml")


@pytest.fixture(scope="session")
def typed():
    """A model from equations by name, a start, and parameters."""

    def build(start, parameters=None, *, populations=True, **equations):
        lines = [f"populations = {str(populations).lower()}", "[equations]"]
        lines += [f'{name} = "{rate}"' for name, rate in equations.items()]
        lines += ["[parameters]", *(f"{name} = {value}" for name, value in (parameters or {}).items())]
        lines += ["[initial]", *(f"{name} = {value}" for name, value in zip(equations, start, strict=True))]
        return tr.loads("\n".join(lines))

    return build


@pytest.fixture(scope="session")
def rotor(typed):
    """r' = r*growth, where the growth is a formula in s = r^2, turning at the rate `turning`."""

    def build(growth, turning="1", start=(0.5, 0), **parameters):
        g, w = (f"({text.replace('s', '(x^2 + y^2)')})" for text in (growth, turning))
        return typed(start, parameters, populations=False, x=f"x*{g} - y*{w}", y=f"y*{g} + x*{w}")

    return build


@pytest.fixture(scope="session")
def bistable():
    return tr.load("intraguild").with_values(k=0.22).with_start([0.3, 0.003, 0.031])


@pytest.fixture(scope="session")
def figure_18():
    model = tr.load("intraguild").with_values(a1=0.1, a4=0.97, gamma2=0.01, k=0.2)
    return model.with_start([0.37, 0.45, 0.04])


@pytest.fixture(scope="session")
def may_leonard(typed):
    return typed(
        [0.3, 0.2, 0.1],
        x="x*(1 - x - 0.8*y - 1.3*z)",
        y="y*(1 - y - 0.8*z - 1.3*x)",
        z="z*(1 - z - 0.8*x - 1.3*y)",
    )
