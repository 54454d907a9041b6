"""One orbit of a model."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from trophic.errors import InputError, NoSubject
from trophic.model import arguments
from trophic.model.integrators.choice import check_tolerance, choose
from trophic.model.integrators.populations import follow
from trophic.model.integrators.units import integration_units
from trophic.model.model import HasState, Model, Start
from trophic.model.system import Array
from trophic.model.wording import number

FEWEST_INTERVALS, FIRST_INTERVALS, MOST_INTERVALS = 2000, 16_000, 128_000
# How far a line between samples may stray from the orbit, as a fraction of the variable's range.
SMOOTH = 5e-4

# Near the rounding of a float. Looser, long steps can damp a tiny but growing oscillation for ever.
TOLERANCE = 1e-15


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """An orbit. `run["y"]` is one variable over time.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    t : ndarray
        The times.
    states : ndarray
        The orbit, as `[time, variable]`.
    log_states : ndarray
        Its natural logarithms, which stay accurate where `states` underflows to 0.
    final : ndarray
        The last state.
    integrator : str
        The one that did the work, so "scipy" for a stiff system.
    """

    model: Model
    t: Array
    states: Array
    log_states: Array
    integrator: str

    def __repr__(self) -> str:
        end = number(dict(zip(self.model.variables, self.final, strict=True)))
        return f"<Run of {self.model.name!r} to t = {number(self.t[-1])}, ending at {end}>"

    def __getitem__(self, variable: str) -> Array:
        if not isinstance(variable, str):
            raise InputError(f"a run is indexed by a variable's name, not {variable!r}; see `states`")
        return self.states[:, self.model.index(variable)]

    @property
    def final(self) -> Array:
        """The last state."""
        return self.states[-1]

    def settling_time(self, target: Start | HasState, within: float = 0.01) -> float:
        """Find the last time at which any variable is far from a target.

        Parameters
        ----------
        target : sequence, mapping or Equilibrium
            The state on which the orbit should settle.
        within : float, default 0.01
            The distance allowed, as a share of the target. Where that is zero, it is a share of the
            variable's largest size in the run.

        Returns
        -------
        float
            The time, interpolated between samples.

        Raises
        ------
        NoSubject
            If the run ends further away than that.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "r*x*(1 - x/K)" }
        ... parameters = { r = 1, K = 10 }
        ... initial = { x = 1 }''')
        >>> round(tr.simulate(model, 20).settling_time([10]), 2)
        6.79
        """
        goal = self.model.state(target.state if isinstance(target, HasState) else target)
        within = arguments.positive("within", within)
        scale = np.where(goal == 0, np.abs(self.states).max(axis=0), np.abs(goal))
        excess = np.abs(self.states - goal) - within * scale
        away = np.flatnonzero((excess > 0).any(axis=1))
        if not len(away):
            return float(self.t[0])
        last = away[-1]
        if last == len(self.t) - 1:
            name = self.model.variables[(excess[last] > 0).argmax()]
            raise NoSubject(
                f"The orbit has not settled by t = {number(self.t[-1])}: "
                f"{name} is still more than {number(100 * within)}% from its target."
            )
        before, after = excess[last : last + 2, excess[last] > 0]
        return float(self.t[last] + (before / (before - after)).max() * (self.t[last + 1] - self.t[last]))


def simulate(
    model: Model,
    t_end: float,
    start: Start | None = None,
    *,
    times: ArrayLike | None = None,
    samples: int | None = None,
    tolerance: float = TOLERANCE,
    integrator: str | None = None,
) -> Run:
    """Integrate one orbit from time 0.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    t_end : float
        The last time.
    start : sequence, mapping or Equilibrium, optional
        Every variable in order, or changes to the model's start by name.
    times : array_like, optional
        The times to report, rising, between 0 and `t_end`.
    samples : int, optional
        The number of evenly spaced times, in place of `times`. By default there are 2,001 to 128,001: enough,
        within that limit, for a line through them to stay within about 0.05% of each variable's range.
    tolerance : float, default 1e-15
        The error allowed in one step. It does not depend on the sampling.
    integrator : {"heyoka", "scipy"}, optional
        By default heyoka where it is installed, unless TROPHIC_INTEGRATOR names the other.

    Returns
    -------
    Run
        With `t`, `states[time, variable]`, `final` and `run["y"]`.

    Raises
    ------
    SolverError
        With the time and the cause, if the solution does not exist up to `t_end`.

    Notes
    -----
    Populations are integrated as logarithms, by heyoka's Taylor method (Biscani and Izzo 2021), or by SciPy's
    LSODA where heyoka is absent or the system is stiff.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "r*x*(1 - x/K)" }
    ... parameters = { r = 1, K = 10 }
    ... initial = { x = 1 }''')
    >>> tr.simulate(model, 10, times=[0, np.log(9), 10])["x"].round(3)
    array([1.   , 5.   , 9.996])
    """
    t_end, state = arguments.positive("t_end", t_end), model.state(start)
    tolerance, integrator = check_tolerance(tolerance), choose(integrator)
    units = integration_units(model, model.parameter_values, state, t_end, tolerance, integrator)

    def run(t: Array) -> Run:
        return _run(model, state, t, tolerance, integrator, units)

    if times is not None:
        if samples is not None:
            raise InputError("give `times` or `samples`, not both")
        t = arguments.series("times", times)
        if t[0] < 0 or t[-1] > t_end * (1 + 1e-12) or (np.diff(t) < 0).any():
            raise InputError(f"times must rise, and lie between 0 and t_end = {t_end:g}")
        return run(t)
    if samples is not None:
        samples = arguments.count("samples", samples, 2)
        arguments.check_memory(f"{samples:,} samples", 48.0 * samples * (len(state) + 1), "ask for fewer")
        return run(np.linspace(0, t_end, samples))
    first = run(np.linspace(0, t_end, FIRST_INTERVALS + 1))
    intervals = _intervals_needed(first.states)
    if intervals > FIRST_INTERVALS:
        return run(np.linspace(0, t_end, intervals + 1))
    t, states, logs = (
        a[:: FIRST_INTERVALS // intervals].copy() for a in (first.t, first.states, first.log_states)
    )
    return replace(first, t=t, states=states, log_states=logs)


def _run(model: Model, start: Array, t: Array, tolerance: float, integrator: str, units: Array | None) -> Run:
    stretches = follow(model.system, model.parameter_values, start, t, tolerance, integrator, units)
    states = np.concatenate([part.coordinates.decode(part.path) for part in stretches])
    logs = np.concatenate([part.coordinates.logarithms(part.path) for part in stretches])
    with np.errstate(divide="ignore", invalid="ignore"):
        states[t == 0], logs[t == 0] = start, np.log(start)
    used = "scipy" if any(part.integrator == "scipy" for part in stretches) else integrator
    return Run(model, t, states, logs, used)


def _intervals_needed(states: Array) -> int:
    """Judged from the orbit and not from an integrator's steps, so that all integrators choose alike."""
    columns = states.T.copy()
    columns /= np.abs(columns).max(axis=1, keepdims=True) + 1e-300
    # A chord misses a curve by an eighth of the second difference.
    miss = (np.abs(np.diff(columns, 2)).max(axis=1) / 8 / (np.ptp(columns, axis=1) + 1e-5)).max()
    intervals = FEWEST_INTERVALS
    while intervals < MOST_INTERVALS and miss * (FIRST_INTERVALS / intervals) ** 2 > SMOOTH:
        intervals *= 2
    return intervals
