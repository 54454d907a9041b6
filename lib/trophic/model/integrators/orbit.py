"""One orbit of any system."""

import threading
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike

from trophic.errors import SolverError
from trophic.model.integrators.choice import TOLERANCE, choose
from trophic.model.system import Array, System


@lru_cache(maxsize=128)
def _compiled(system: System, tolerance: float, thread: int) -> Any:
    import heyoka as hy

    hy.set_logger_level_critical()
    names = {x: hy.expression(f"x{i:04}") for i, x in enumerate(system.variables)}
    names |= {p: hy.par[i] for i, p in enumerate(system.parameters)}
    equations = [
        (
            names[x],
            hy.from_sympy(
                sympy.sympify(f),
                names
                | {
                    r: hy.expression(float(r))
                    for r in sympy.sympify(f).atoms(sympy.Number, sympy.NumberSymbol)
                },
            ),
        )
        for x, f in zip(system.variables, system.rhs)
    ]
    return hy.taylor_adaptive(
        equations, [0.0] * len(equations), tol=tolerance, compact_mode=len(equations) > 5
    )


def flow(
    system: System,
    parameter_values: ArrayLike,
    start: ArrayLike,
    times: ArrayLike,
    *,
    tolerance: float = TOLERANCE,
    integrator: str | None = None,
) -> Array:
    """The states of `system`, taken literally, at `times`; the first of them is the time of `start`."""
    t, p, x = (np.ascontiguousarray(a, dtype=float) for a in (times, parameter_values, start))
    if choose(integrator) == "scipy":
        from scipy.integrate import odeint

        states, info = odeint(
            lambda y, _: system.rates(y, p),
            x,
            t,
            rtol=tolerance,
            atol=tolerance,
            mxstep=10**6,
            full_output=True,
        )
        if "success" not in info["message"] or not np.isfinite(states).all():
            raise SolverError("The integration failed.")
        return states
    ta = _compiled(system, tolerance, threading.get_ident())
    ta.time, ta.state[:], ta.pars[:] = t[0], x, p[: len(ta.pars)]
    states = ta.propagate_grid(t, max_steps=10**7)[-1]
    if len(states) < len(t):
        raise SolverError("The integration failed.")
    return states
