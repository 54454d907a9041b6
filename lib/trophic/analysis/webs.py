"""Who eats whom, read from the signs of the Jacobian."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import sympy

from trophic.model.model import Model, Table

Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Web:
    """`feeding` pairs run from food to eater. `exchange` is a gain on both sides, such as migration."""

    feeding: Pairs
    competition: Pairs
    exchange: Pairs
    harvested: tuple[str, ...]
    levels: Table[int]


def food_web(model: Model) -> Web:
    """The links at the model's start, and each species' level: the longest chain of feeding below it."""
    names, state = model.variables, model.state()
    signs = np.sign(model.jacobian(state))
    feeding, competition, exchange = [], [], []
    for i, j in combinations(range(len(names)), 2):
        if signs[i, j] != signs[j, i]:
            feeding.append((names[i], names[j]) if signs[j, i] > signs[i, j] else (names[j], names[i]))
        elif signs[i, j] < 0:
            competition.append((names[i], names[j]))
        elif signs[i, j] > 0:
            exchange.append((names[i], names[j]))
    levels = dict.fromkeys(names, 0)
    # The cap ends the climb where species feed on one another in a ring.
    for _ in names:
        for food, eater in feeding:
            levels[eater] = min(max(levels[eater], levels[food] + 1), len(names) - 1)
    efforts = [model.symbols[name] for name in model.harvest.efforts] if model.harvest else []
    harvested = [
        name
        for name, rate in zip(names, model.system.rhs, strict=True)
        if any(model.evaluate(sympy.diff(rate, effort), state) < 0 for effort in efforts)
    ]
    return Web(tuple(feeding), tuple(competition), tuple(exchange), tuple(harvested), Table(levels))
