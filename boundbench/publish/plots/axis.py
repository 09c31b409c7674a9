"""The horizontal axis of a profile: its scale, its range and its ticks."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from boundbench.problem import Floats
from boundbench.publish.appearance import LARGEST_TAU

# A split axis gives its left half to τ up to here.
KNEE = 4
# Past this ratio of the longest run to the shortest, a linear axis would hide the short one.
WIDEST_LINEAR = 20
# Room for the last step to be seen.
_MARGIN = 1.04
# The room that a letter of a tick's label needs, in inches.
_LETTER = 0.085
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Axis:
    """`kind` is log, linear, or split: two log scales that meet at `KNEE`."""

    kind: str
    low: float
    high: float

    @classmethod
    def covering(cls, kind: str, low: float, largest: float, limit: float | None) -> Self:
        """An axis to `limit`, or else to just past `largest`."""
        largest = min(max(largest, 2 * low), LARGEST_TAU)
        span = (
            low + _MARGIN * (largest - low)
            if kind == "linear"
            else low * (largest / low) ** _MARGIN
        )
        high = limit or span
        # Up to there, a plain log scale gives that range half of the axis or more.
        plain = kind == "split" and (high <= KNEE**2 or low != 1)
        return cls("log" if plain else kind, low, high)

    def position(self, value: ArrayLike) -> Floats:
        """From 0 at the left end to 1 at the right."""
        values = np.asarray(value, dtype=np.float64)
        if self.kind == "linear":
            return (values - self.low) / (self.high - self.low)
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log2(values / self.low)
        knee, top = self._knee, math.log2(self.high / self.low)
        return np.where(logs <= knee, logs / knee, 1 + (logs - knee) / (top - knee)) / 2

    def value(self, position: ArrayLike) -> Floats:
        halves = 2 * np.asarray(position, dtype=np.float64)
        if self.kind == "linear":
            return self.low + halves / 2 * (self.high - self.low)
        knee, top = self._knee, math.log2(self.high / self.low)
        logs = np.where(halves <= 1, halves * knee, knee + (halves - 1) * (top - knee))
        return np.asarray(self.low * 2**logs)

    @property
    def _knee(self) -> float:
        """The doublings that the left half spans."""
        return math.log2(KNEE) if self.kind == "split" else math.log2(self.high / self.low) / 2

    def ticks(self, inches: float) -> list[tuple[float, str]]:
        """The values to mark, with their labels, on an axis that is so long."""
        for values in self._choices():
            ticks = [(each, tick_label(each)) for each in values if self.low <= each <= self.high]
            letters = np.array([len(label) for _, label in ticks])
            gaps = np.diff(self.position([value for value, _ in ticks])) * inches
            if len(ticks) > 1 and (gaps > _LETTER * ((letters[1:] + letters[:-1]) / 2 + 1.5)).all():
                return ticks
        return [(each, tick_label(each)) for each in (self.low, float(f"{self.high:.3g}"))]

    def _choices(self) -> list[list[float]]:
        """Sets of ticks, from the finest."""
        if self.kind == "linear" or self.high < 2 * self.low:
            from matplotlib.ticker import MaxNLocator

            locators = (MaxNLocator(bins, steps=[1, 2, 5, 10]) for bins in (8, 5, 3))
            rounds = (np.round(each.tick_values(self.low, self.high), 12) for each in locators)
            return [
                [self.low, *(float(v) for v in values if self.position(v) > 0.06)]
                for values in rounds
            ]
        lowest, highest = math.floor(math.log10(self.low)), math.ceil(math.log10(self.high))
        decades = [float(f"1e{power}") for power in range(lowest, highest + 1)]
        doublings = [2.0**power for power in range(12)]
        options = [decades[::stride] for stride in (1, 2, 3, 5, 10, 20, 50)]
        if self.low == 1 and self.high < 2**12:
            options = [doublings, doublings[::2], *options]
        if self.kind == "split":
            beyond = [[value for value in values if value > KNEE] for values in options]
            starts = ([1, 1.5, 2, 3, KNEE], [1, 2, KNEE])
            return [
                [*start, *rest[skip:]] for start in starts for rest in beyond for skip in (0, 1)
            ]
        if self.low == 1 and self.high < 12:
            finest = [1, 1.25, 1.5, 1.75, 2] if self.high < 2.5 else [1, 1.5, 2, 3, 4, 6, 8, 10]
            return [finest, *options]
        return options


def tick_label(value: float) -> str:
    return f"{value:g}" if 0.01 <= value < 1e4 else power_label(value)


def power_label(value: float) -> str:
    """A power of ten is written as one."""
    power = round(math.log10(value)) if value > 0 else 0
    return power_of_ten(power) if math.isclose(value, 10.0**power) else f"{value:g}"


def power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_RAISED)
