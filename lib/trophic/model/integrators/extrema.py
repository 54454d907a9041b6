"""Telling the peaks and troughs of an orbit from the integrator's noise."""

from collections import deque

from trophic.model.system import Array

# Noise about an equilibrium stays well below this many tolerances.
NOISE = 1000


class Turns:
    """The last `keep` maxima and minima of one variable.

    It is given the first value, the value wherever the rate changes sign, and the last value. A turn
    counts once the variable has both come to it and left it by more than `noise`.
    """

    __slots__ = ("direction", "high", "low", "maxima", "minima", "noise")

    def __init__(self, first: float, noise: float, keep: int) -> None:
        self.high = self.low = first
        self.direction = 0
        self.noise = noise
        self.maxima: deque[float] = deque(maxlen=keep)
        self.minima: deque[float] = deque(maxlen=keep)

    def add(self, value: float) -> None:
        """Take the next value in time."""
        if value > self.high:
            self.high = value
        elif value < self.low:
            self.low = value
        if self.direction >= 0 and value < self.high - self.noise:
            if self.direction:
                self.maxima.append(self.high)
            self.direction, self.low = -1, value
        elif self.direction <= 0 and value > self.low + self.noise:
            if self.direction:
                self.minima.append(self.low)
            self.direction, self.high = 1, value


def start_recording(state: Array, tolerance: float, keep: int) -> list[Turns]:
    """One `Turns` for each variable of an orbit that is now at `state`."""
    values = state.tolist()
    # The integrators hold the error relative to the largest coordinate.
    noise = min(NOISE * tolerance * max(1.0, *map(abs, values)), 1e-3 * max(1.0, *values))
    return [Turns(value, noise, keep) for value in values]


def finish(turns: list[Turns], state: Array) -> None:
    """Give each variable's `Turns` the last value."""
    for each, value in zip(turns, state.tolist(), strict=True):
        each.add(value)
