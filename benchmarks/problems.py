"""The models for trophic, and as a peer's user would type them, with the model files' numbers."""

import tomllib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

MODELS = Path(__file__).parents[1] / "data/models"


@cache
def loaded(model: str) -> Any:
    """trophic's own model. Reading it counts in cold times only."""
    import trophic as tr

    return tr.load(model)


@cache
def numbers(model: str, table: str = "parameters") -> dict[str, float]:
    """One table of a model file."""
    return tomllib.loads((MODELS / f"{model}.toml").read_text(encoding="utf-8"))[table]


def intraguild() -> Callable[..., list[Any]]:
    """The rates as a function of (x, y, z, k), for numbers or for heyoka's expressions."""
    p = numbers("intraguild")
    a1, a2, a3, a4, d1, gamma1, gamma2 = (p[n] for n in ("a1", "a2", "a3", "a4", "d1", "gamma1", "gamma2"))
    beta2 = p["beta"] ** 2

    def rates(x: Any, y: Any, z: Any, k: Any) -> list[Any]:
        square = y**2
        uptake = square / (square + beta2)
        return [
            x * (1 - x - y - z - k),
            gamma1 * (y * (x - d1) - a1 * (uptake * z)),
            gamma2 * (z * (a3 - a4 * z + x + a2 * uptake)),
        ]

    return rates


def refuge(number: Callable[[str], Any] = float) -> Callable[[Any], list[Any]]:
    """The rates as a function of the state, with parameters of the type `number`."""
    p = {name: number(str(value)) for name, value in numbers("refuge").items()}

    def rates(state: Any) -> list[Any]:
        x, y, z, u = state
        leaving = p["sigma1"] * x - p["sigma2"] * y
        prey_met, predators_met = y * z / (p["a"] + y), z * u / (p["b"] + z)
        loss = p["d2"] + p["gamma"] * z + p["q"] * p["E"]
        return [
            p["r"] * x * (1 - x / p["K"]) - leaving - p["d1"] * x,
            p["s"] * y * (1 - y / p["L"]) + leaving - p["d1"] * y - p["m"] * prey_met,
            p["n"] * prey_met - loss * z - p["m1"] * predators_met,
            p["n1"] * predators_met - p["d3"] * u - p["delta"] * u**2,
        ]

    return rates
