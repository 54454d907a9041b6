"""Random food chains, and the same chains in disguise."""

from dataclasses import dataclass

import numpy as np
import pytest
import sympy

import trophic as tr

RESPONSES = ["{a}*{x}/(1 + {h}*{x})", "{a}*{x}^2/(1 + {h}*{x}^2)", "{a}/{h}*(1 - exp(-{h}*{x}))"]


def written(rates, start, parameters, populations=True):
    lines = [f"populations = {str(populations).lower()}", "[equations]"]
    lines += [f'{name} = "{rate}"' for name, rate in rates.items()]
    lines += ["[parameters]", *(f"{name} = {value}" for name, value in parameters.items())]
    lines += ["[initial]", *(f"{name} = {value:.12g}" for name, value in zip(rates, start, strict=True))]
    return tr.loads("\n".join(lines))


def chain(seed):
    """Two or three species with Holling or Ivlev responses. Enrichment, K, can make them cycle."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return round(random.uniform(low, high), 2)

    a, h = between(1, 2), between(1, 2)
    grazing = RESPONSES[seed % 3].format(a=a, h=h, x="x")
    death = round(a / h * between(0.55, 0.7), 3)
    rates = {"x": f"x*(1 - x/K) - {grazing}*y", "y": f"{grazing}*y - {death}*y"}
    if seed % 2:
        hunting = RESPONSES[2 * (seed // 2 % 2)].format(a=between(0.2, 0.4), h=between(0.5, 1), x="y")
        rates["y"] += f" - {hunting}*z"
        rates["z"] = f"{hunting}*z - {between(0.05, 0.15)}*z - {between(0.2, 0.5)}*z^2"
    return written(rates, [0.9, 0.5, 0.2][: len(rates)], {"K": between(2, 9)})


@dataclass
class Disguise:
    """`model` has the original's variables first, each times its `units`, and runs `speed` as fast."""

    original: tr.Model
    model: tr.Model
    units: np.ndarray
    speed: float = 1.0
    accuracy: float = 1e-7

    def plain(self, states):
        return np.asarray(states)[..., : len(self.units)] / self.units


def disguised(seed, kind):
    original, random = chain(seed), np.random.default_rng([seed, 1])
    variables, start = original.system.variables, original.state()
    rates = dict(zip(variables, original.system.rhs, strict=True))
    x, y, w = *variables[:2], sympy.Symbol("w")
    units, speed, accuracy = np.ones(len(start)), 1, 1e-7
    if kind in ("units", "signed"):
        powers = [sympy.Integer(10) ** int(n) for n in random.permutation([-6, 6, random.integers(-6, 7)])]
        scaled = {v: v / unit for v, unit in zip(variables, powers, strict=False)}
        rates = {v: unit * rates[v].xreplace(scaled) for v, unit in zip(variables, powers, strict=False)}
        units = np.array(powers[: len(start)], dtype=float)
        start = start * units
    elif kind == "time":
        speed = sympy.Integer(10) ** int(random.choice([-6, 6]))
        rates = {v: speed * rate for v, rate in rates.items()}
    elif kind == "fast":
        # The grazer sees the prey through a variable that trails it by a hundred-millionth of a time unit.
        rates |= {y: rates[y].xreplace({x: w}), w: 10**8 * (x - w)}
        start, accuracy = np.append(start, start[0]), 1e-5
    elif kind == "closed":
        rates[w] = -sum(rates.values())
        start = np.append(start, 100)
    model = written(rates, start, original.parameters, populations=kind != "signed")
    return Disguise(original, model, units, float(speed), accuracy)


@pytest.fixture(scope="session")
def disguise():
    return disguised


@pytest.fixture(scope="session")
def write():
    return written
