"""`tr.equilibria` beside `sympy.solve` and `fsolve` from many starts."""

from collections.abc import Iterable, Iterator
from subprocess import TimeoutExpired
from typing import Any

import numpy as np

import problems
from report import Row, beside, both, duration
from timing import Mismatch, clock, cold, warm

CAP = 20
STARTS = 200


def with_trophic() -> Any:
    import trophic as tr

    return tr.equilibria(problems.loaded("refuge"))


def with_sympy() -> Any:
    import sympy

    state = sympy.symbols("x y z u", nonnegative=True)
    return sympy.solve(problems.refuge(sympy.Rational)(state), state)


def with_fsolve() -> list[Any]:
    """The distinct nonnegative roots reached from seeded starts, spread evenly in the logarithm."""
    from scipy.optimize import fsolve

    rates, roots = problems.refuge(), list[Any]()
    for start in 10 ** np.random.default_rng(0).uniform(-1, 2, (STARTS, 4)):
        root, details, *_ = fsolve(lambda state: rates(state.tolist()), start, full_output=True)
        if abs(details["fvec"]).max() < 1e-7 and root.min() > -1e-7 and missed([root], roots):
            roots.append(root)
    return roots


def missed(states: Iterable[Any], found: list[Any]) -> int:
    """How many of `states` are not among those `found`."""
    return sum(not any(abs(state - other).max() < 1e-4 for other in found) for state in states)


def import_sympy() -> None:
    import sympy  # noqa: F401


def measure() -> Iterator[Row]:
    exact, searched, rates = with_trophic(), with_fsolve(), problems.refuge()
    states = [point.state for point in exact]
    if not (residual := np.abs([rates(state) for state in states]).max()) < 1e-10:
        raise Mismatch(f"the rates are {residual:.1e} at an equilibrium")
    our_time, search_time = warm(with_trophic, with_fsolve)
    lost = missed(searched, states)
    proof = "proved complete" if exact.complete else "not proved complete"
    notes = f"{len(states)} equilibria, {proof}; lacks {lost} of `fsolve`'s"
    met = exact.complete and not lost
    yield (ours := Row("`tr.equilibria`", cold(with_trophic), our_time, "", "nothing missed", met, notes))

    start_up, began = cold(import_sympy), clock()
    try:
        whole, over, notes = cold(with_sympy, cap=CAP), "", "one run, less its start-up"
    except TimeoutExpired:
        whole, over, notes = clock() - began, "over ", "stopped unfinished"
    solving = whole - start_up
    ratio, met = over + beside(our_time, solving), solving >= 100 * our_time
    yield Row(
        "`sympy.solve`", over + duration(whole), over + duration(solving), ratio, "100× faster", met, notes
    )

    times = cold(with_fsolve), search_time
    notes = f"misses {missed(states, searched)} of {len(states)}, and cannot tell whether it has all"
    yield Row(f"`fsolve`, {STARTS} starts", *times, both(ours, *times), notes=notes)
