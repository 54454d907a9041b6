"""One orbit by SciPy's LSODA (Petzold, 1983), which turns to an implicit method where the system is stiff."""

import math
import threading
import warnings

import numpy as np
from scipy.integrate import LSODA, ODEintWarning, odeint, solve_ivp

from trophic.model.integrators.diagnostics import MOST_STEPS, Halt, crosses_pole, is_stiff, rates_at
from trophic.model.integrators.extrema import Turns
from trophic.model.integrators.functions import denominators, in_exponents, scalar_rates
from trophic.model.system import Array, System

# Progress is judged after every so many evaluations of the rates.
LEG = 10_000
FINEST_TOLERANCE = 1e-13
# SciPy's BDF is written in Python, and takes about this many times as long as LSODA over the same orbit.
BDF_COST = 20
# Before SciPy 1.17, LSODA keeps its state in globals.
_one_at_a_time = threading.RLock()


class _Crawling(Exception):
    """LSODA has seen no sign of stiffness, and keeps to explicit steps that hardly move the orbit."""


class _Rates:
    """The rates in time elapsed from the start, which also notice when the orbit has stopped advancing."""

    def __init__(
        self, system: System, values: Array, start: Array, first: float, last: float, tolerance: float
    ) -> None:
        self.system, self.function, self.values = system, scalar_rates(system), values.tolist()
        self.first, self.span, self.backward = first, abs(last - first), last < first
        self.time, self.state = 0.0, start.tolist()
        self.exponents = in_exponents(system)
        self.may_switch = False
        self.calls = self.anchored = self.undefined = 0
        self.tolerance = max(tolerance, FINEST_TOLERANCE)
        self.checked, self.anchor, self.rejected = 0.0, 0.0, -1.0

    def __call__(self, time: float, array: Array) -> list[float]:
        self.calls += 1
        if not self.calls % LEG:
            done = self.time - self.checked
            if (self.span - self.time) * LEG > MOST_STEPS * done and done <= self.checked:
                raise self.halt()
            # BDF begins again from the start, which a lull late in an orbit does not repay.
            repays = (self.span - self.time) * LEG > BDF_COST * self.calls * done
            if self.may_switch and repays and self.is_stiff(done) and not self.is_stiff(done / LEG):
                raise _Crawling
            self.checked, self.undefined = self.time, 0
        if abs(time - self.anchor) >= 1e-13 * time:
            self.anchor, self.anchored = time, self.calls
        elif self.calls - self.anchored > 200 + 10 * len(array):
            # LSODA would go on with steps that no longer move the clock, and come out anywhere.
            raise self.halt()
        state = array.tolist()
        if time == self.rejected or (time > self.time and self._leaps(state)):
            return self._reject(time)
        try:
            rates = self.function(state, self.values)
        except (ArithmeticError, ValueError):
            rates = [math.nan]
        if not math.isfinite(sum(rates)):
            self.undefined += 1
            # The orbit is at the edge of the equations' domain, and not just overshooting it in a trial.
            if self.undefined > LEG / 100 or np.allclose(state, self.state, rtol=1e-7, atol=self.tolerance):
                raise self.halt()
            return self._reject(time)
        self.time, self.state = time, state
        return [-rate for rate in rates] if self.backward else rates

    def is_stiff(self, step: float) -> bool:
        return is_stiff(self.system, np.array(self.values), np.array(self.state), step)

    def _reject(self, time: float) -> list[float]:
        """Rates so wrong that LSODA tries a shorter step. It would accept NaN, and overreact to 1e300."""
        if time == 0:
            raise self.halt()
        self.rejected = time
        # Only a time beyond the last good one says how long the step is, at the least.
        step = time - self.time if time > self.time else 1e-150
        return [100 * (1 + abs(value)) / step for value in self.state]

    def _leaps(self, state: list[float]) -> bool:
        """Whether a trial step carries a rare population far past its recovery.

        LSODA would keep the enormous Jacobian that it found there, and then accept any step at all.
        """
        for index in self.exponents:
            old = self.state[index]
            if state[index] > old + 2 + 0.5 * abs(old):
                return True
        return False

    def fence(self, system: System) -> None:
        """Make the rates undefined beyond the poles that surround the start."""
        function, sides = self.function, scalar_rates(denominators(system))
        home = [side > 0 for side in sides(self.state, self.values)]
        self.function = lambda state, values: (
            function(state, values) if [side > 0 for side in sides(state, values)] == home else [math.nan]
        )

    def halt(self) -> Halt:
        return Halt(self.first + (-self.time if self.backward else self.time), np.array(self.state))


def orbit(system: System, values: Array, start: Array, times: Array, tolerance: float) -> Array:
    """The states at `times`. Raises `Halt`."""
    states = _solve(_Rates(system, values, start, times[0], times[-1], tolerance), start, times)
    if crosses_pole(system, values, start, states[-1]):
        # Again, and more slowly, to find where.
        rates = _Rates(system, values, start, times[0], times[-1], tolerance)
        rates.fence(system)
        return _solve(rates, start, times)
    return states


def _solve(rates: _Rates, start: Array, times: Array) -> Array:
    elapsed, tolerance = np.abs(times - times[0]), rates.tolerance
    rates.may_switch = True
    with _one_at_a_time, warnings.catch_warnings():
        warnings.simplefilter("error", ODEintWarning)
        try:
            states = odeint(
                rates,
                start,
                elapsed,
                tfirst=True,
                rtol=tolerance,
                atol=tolerance,
                tcrit=elapsed[-1:],
                mxstep=2**31 - 1,
            )
        except _Crawling:
            states = _implicitly(rates, start, elapsed)
        except ODEintWarning:
            if not rates.is_stiff(1e-3 * rates.span):
                raise rates.halt() from None
            states = _implicitly(rates, start, elapsed)
    if not np.isfinite(states).all():
        raise rates.halt()
    return states


def _implicitly(rates: _Rates, start: Array, elapsed: Array) -> Array:
    """By BDF throughout. Where the fast variables are exactly at rest, LSODA sees no sign of stiffness."""
    system, values, sign = rates.system, np.array(rates.values), -1 if rates.backward else 1
    options = {"t_eval": elapsed, "rtol": rates.tolerance, "atol": rates.tolerance}
    try:
        solved = solve_ivp(
            lambda _, x: sign * rates_at(system, values, x), (0, rates.span), start, "BDF", **options
        )
    except ValueError:  # the rates are not finite
        raise rates.halt() from None
    if not solved.success:
        raise rates.halt()
    return solved.y.T


def find_turns(
    system: System, values: Array, start: Array, span: float, tolerance: float, turns: list[Turns]
) -> None:
    """Give `turns` the value at each sign change of a rate within `span`. Raises `Halt`."""
    rates = _Rates(system, values, start, 0.0, span, tolerance)
    with _one_at_a_time, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        solver = LSODA(rates, 0.0, start, span, rtol=rates.tolerance, atol=rates.tolerance)
        before = rates(0.0, start)
        while solver.status == "running":
            if solver.step():
                raise rates.halt()
            after = rates(solver.t, solver.y)
            for index, (old, new) in enumerate(zip(before, after, strict=True)):
                if (old > 0) != (new > 0):
                    within = solver.dense_output()(np.linspace(solver.t_old, solver.t, 129))[index]
                    turns[index].add(float(within.max() if old > 0 else within.min()))
            before = after
