"""An input that varies in time and is known from data."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from symseir.frozen import Value
from symseir.kernel import statements


@dataclass(frozen=True)
class Series(statements.Series, Value):
    def breaks(self) -> list[Fraction]:
        """The times at which it jumps or kinks."""
        lines = [(Fraction(0), self.values[0]), *map(self.line_at, self.times)]
        return [t for t, a, b in zip(self.times, lines, lines[1:], strict=False) if a != b]

    @property
    def interpolation(self) -> str:
        return "linear" if self.is_linear else "step"

    def to_json(self) -> dict[str, Any]:
        return {
            "interpolation": self.interpolation,
            "times": list(map(str, self.times)),
            "values": list(map(str, self.values)),
        }
