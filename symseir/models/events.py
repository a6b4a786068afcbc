"""An event: amounts that move, and values that are set, at some times or on a condition."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import sympy

from symseir.errors import InputError
from symseir.expressions.nodes import Expr, Symbol
from symseir.expressions.numbers import exact_text
from symseir.expressions.printing import Printer, text_of
from symseir.frozen import FrozenDict
from symseir.models.flows import Flow

MAX_FIRINGS = 1_000_000


def written_value(value: Any) -> str:
    """A value of a Source: a formula, a number, or a list of those."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(written_value, value))}]"
    if isinstance(value, sympy.Expr):
        return text_of(value)
    return exact_text(value) if isinstance(value, Fraction) else str(value)


@dataclass(frozen=True)
class Event:
    """It fires `at` some times, and then `every` so often `until` one; or `when` that turns true.

    The rate of a move is the amount that it moves. Events that fire together are all worked out
    from the state before them. `name` is ready for a message, as in "the event 'dose'".
    """

    name: str
    moves: tuple[Flow, ...]
    sets: FrozenDict[Symbol, Expr]
    at: tuple[Expr, ...] = ()
    every: Expr | None = None
    until: Expr | None = None
    when: Expr | None = None
    initially: bool = False
    written: str = field(default="", compare=False)  # its entry in the file, for display

    @property
    def effects(self) -> list[Expr]:
        return [*(move.rate for move in self.moves), *self.sets.values()]

    def times(self, number: Callable[[Expr], Fraction], t_end: Fraction) -> list[Fraction]:
        """From 0 to just before t_end. `number` gives the value of a formula."""
        return sorted({t for first in self.at for t in self._from(number(first), number, t_end)})

    def _from(
        self, first: Fraction, number: Callable[[Expr], Fraction], t_end: Fraction
    ) -> Iterator[Fraction]:
        last = t_end if self.until is None else min(number(self.until), t_end)
        if self.every is None:
            yield from [first] if 0 <= first <= last and first < t_end else []
            return
        period = number(self.every)
        if period <= 0 or last - max(first, Fraction(0)) > MAX_FIRINGS * period:
            raise InputError(
                f"{self.name} would fire more than the limit of {MAX_FIRINGS:,} times; raise every"
            )
        turns = range(max(math.ceil(-first / period), 0), math.floor((last - first) / period) + 1)
        yield from (t for k in turns if (t := first + k * period) < t_end)

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "at": list(map(text_of, self.at)),
            "every": self.every if self.every is None else text_of(self.every),
            "until": self.until if self.until is None else text_of(self.until),
            "when": self.when if self.when is None else Printer().condition(self.when),
            "initially": self.initially,
            "move": [move.to_json() for move in self.moves],
            "set": {x.name: text_of(value) for x, value in self.sets.items()},
        }
