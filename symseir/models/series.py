"""An input that varies in time and is known from data."""

from bisect import bisect_right
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from symseir.frozen import Value
from symseir.kernel.intervals import Interval


@dataclass(frozen=True)
class Series(Value):
    """Values at rising times. Before the first time and after the last, the nearest one holds."""

    times: tuple[Fraction, ...]
    values: tuple[Fraction, ...]
    is_linear: bool

    def line_at(self, t: Fraction) -> tuple[Fraction, Fraction]:
        """The slope and offset of the piece that holds from `t` onwards."""
        k = bisect_right(self.times, t) - 1
        if not self.is_linear or not 0 <= k < len(self.times) - 1:
            return Fraction(0), self.values[max(k, 0)]
        slope = (self.values[k + 1] - self.values[k]) / (self.times[k + 1] - self.times[k])
        return slope, self.values[k] - slope * self.times[k]

    def at(self, t: Fraction) -> Fraction:
        slope, offset = self.line_at(t)
        return slope * t + offset

    def breaks(self) -> list[Fraction]:
        """The times at which it jumps or kinks."""
        lines = [(Fraction(0), self.values[0]), *map(self.line_at, self.times)]
        return [t for t, a, b in zip(self.times, lines, lines[1:], strict=False) if a != b]

    @cached_property
    def range(self) -> Interval:
        return Interval(min(self.values), max(self.values))

    @property
    def interpolation(self) -> str:
        return "linear" if self.is_linear else "step"

    def to_json(self) -> dict[str, Any]:
        return {
            "interpolation": self.interpolation,
            "times": list(map(str, self.times)),
            "values": list(map(str, self.values)),
        }
