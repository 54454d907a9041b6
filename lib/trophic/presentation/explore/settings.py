"""What a reader has set, held exactly, and the sliders' scales."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Protocol, TypeAlias

from trophic.errors import InputError
from trophic.model.model import Model, not_settable
from trophic.model.simulation import Run
from trophic.model.spelling import Number, plain, read_number, start_name

POSITIONS = 200
# A slip of the finger in the box for t_end should not hold the kernel for hours.
LONGEST_SPAN = 100_000


class HasModel(Protocol):
    """A result that knows its model, as a run or a counterexample does."""

    @property
    def model(self) -> Model: ...


Preset: TypeAlias = Model | HasModel | Mapping[str, Number]


@dataclass(frozen=True)
class Settings:
    """A model with its start, and a time span. Each number goes by the name that `-p` gives it."""

    model: Model
    t_end: Fraction | None = None

    @property
    def starts(self) -> dict[str, str]:
        """The variable behind each name such as `x0`. A parameter of the same name comes first."""
        names = {start_name(x): x for x in self.model.variables if self.model.initial}
        return {name: x for name, x in names.items() if name not in self.model.parameters}

    @property
    def values(self) -> dict[str, Fraction]:
        """Every number by name."""
        start = dict(zip(self.model.variables, self.model.initial or (), strict=False))
        values = {**self.model.exact_values, **{n: read_number(start[x]) for n, x in self.starts.items()}}
        return values if self.t_end is None else values | {"t_end": values.get("t_end", self.t_end)}

    def known(self, names: str | Iterable[str]) -> list[str]:
        """`names` in their ASCII spelling, each checked and listed once."""
        spelt = [
            plain(name) for name in (names.replace(",", " ").split() if isinstance(names, str) else names)
        ]
        for name in spelt:
            if name not in self.values:
                raise not_settable(self.model, "parameter", name, self.values)
        return list(dict.fromkeys(spelt))

    def with_value(self, name: str, value: Number) -> "Settings":
        """A copy with one number changed. A variable's own name also sets its start."""
        name = plain(name)
        if name in self.starts or name in self.model.variables:
            return replace(self, model=self.model.with_start({self.starts.get(name, name): value}))
        if name != "t_end" or name in self.model.parameters or self.t_end is None:
            return replace(self, model=self.model.with_values({name: value}))
        if not 0 < (span := read_number(value)) <= (most := max(Fraction(LONGEST_SPAN), self.t_end)):
            raise InputError(f"t_end must be greater than 0 and at most {spelt(most)}")
        return replace(self, t_end=span)

    def with_preset(self, title: str, preset: Preset) -> "Settings":
        """The settings of a model, a run, a result that has a `.model`, or a dict of changes to these."""
        if isinstance(preset, Mapping):
            settings = self
            for name, value in preset.items():
                settings = settings.with_value(name, value)
            return settings
        model = getattr(preset, "model", preset)
        if not isinstance(model, Model) or model.system != self.model.system:
            raise InputError(
                f"the preset {title!r} must be a dict of changes, or have the explorer's equations"
            )
        if isinstance(preset, Run) and self.t_end is not None:
            return Settings(model.with_start(preset.states[0]), read_number(preset.t[-1]))
        return replace(self, model=replace(model, initial=model.initial or self.model.initial))


def spelt(value: Fraction) -> str:
    """The shortest text that reads back as exactly `value`."""
    decimal = repr(float(value)).removesuffix(".0")
    return decimal if Fraction(Decimal(decimal)) == value else str(value)


@dataclass(frozen=True)
class Scale:
    """A slider's range. Its positions stand for round numbers; a value need not be one of them."""

    low: Fraction
    high: Fraction

    @staticmethod
    def around(settings: Settings, name: str) -> "Scale":
        """The model file's range or else one from 0 to about three times the value, widened to hold it."""
        value = settings.values[name]
        if name in settings.model.ranges:
            return Scale(*map(read_number, settings.model.ranges[name])).holding(value)
        far = _round_down(6 * abs(value)) if value else Fraction(1)
        if name == "t_end":
            return Scale(far / POSITIONS, far)
        return Scale(-far, far) if value < 0 else Scale(Fraction(0), far)

    def holding(self, value: Fraction) -> "Scale":
        """This scale, or a wider one with round ends if `value` lies outside it."""
        if self.low <= value <= self.high:
            return self
        unit = _round_down((max(self.high, value) - min(self.low, value)) / 5)
        if value > self.high:
            return Scale(self.low, (value // unit + 1) * unit)
        # A rate that is positive stays so, where zero might divide.
        return Scale((value // unit) * unit or value, self.high)

    def value_at(self, position: int) -> Fraction:
        """The round number for which a position stands."""
        step = (self.high - self.low) / POSITIONS
        value, unit = self.low + position * step, _round_down(step)
        return round(value / unit) * unit if 0 < position < POSITIONS else value

    def position_of(self, value: Fraction) -> int:
        """The position nearest to `value`."""
        return round(POSITIONS * (value - self.low) / (self.high - self.low))


def _round_down(size: Fraction) -> Fraction:
    """The greatest of 1, 2 or 5 times a power of ten that does not exceed `size`."""
    power = Fraction(10) ** math.floor(math.log10(size.numerator) - math.log10(size.denominator))
    return max(each for k in (1, 2, 5, 10, Fraction(1, 2)) if (each := k * power) <= size)
