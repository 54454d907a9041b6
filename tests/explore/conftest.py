from pathlib import Path

import pytest

import trophic as tr
from trophic.presentation.explore.controls import Controls

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"

# Coexistence is at x = 1, and loses stability in a Hopf point at K = h + 2x = 3.
PAIR = """
[equations]
x = "r*x*(1 - x/K) - a*x*y/(h + x)"
y = "e*x*y/(h + x) - d*y"
[parameters]
r = 1
K = 2.5
a = 1
h = 1
e = 1
d = 0.5
[initial]
x = 1
y = 1
[ranges]
K = [0.5, 5]
"""


@pytest.fixture
def pair():
    return tr.loads(PAIR)


@pytest.fixture
def pair_file(tmp_path):
    (tmp_path / "my pair.toml").write_text(PAIR, encoding="utf-8")
    return tmp_path / "my pair.toml"


@pytest.fixture
def benchmark_model():
    return lambda name: tr.load(BENCHMARKS / f"{name}.toml")


@pytest.fixture
def live():
    """The widgets of a dynamics explorer. With no event loop, each change is drawn at once."""
    return lambda *arguments, **options: Controls(tr.explore.dynamics(*arguments, **options))
