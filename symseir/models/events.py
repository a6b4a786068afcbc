"""An event: amounts that move, and values that are set, at some times or on a condition."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import sympy

from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Choice,
    Comparison,
    Equal,
    Expr,
    Floor,
    Symbol,
    nodes_of,
    symbols_of,
)
from symseir.expressions.numbers import exact_text
from symseir.expressions.printer import Printer, text_of
from symseir.frozen import FrozenDict
from symseir.models.flows import Flow


def written_value(value: Any) -> str:
    """A value of a Source: a formula, a number, or a list of those."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(written_value, value))}]"
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {written_value(own)}' for key, own in value.items())} }}"
    if isinstance(value, sympy.Expr):
        return text_of(value)
    return exact_text(value) if isinstance(value, Fraction) else str(value)


def glides(expr: Expr, moving: Set[Symbol]) -> bool:
    """Does it pass through values? A condition or a floor keeps each of its own for a while."""
    if isinstance(expr, Comparison | Floor):
        return False
    return expr in moving or any(glides(arg, moving) for arg in expr.args)


def stairs_in(expr: Expr, states: Set[Symbol]) -> list[Expr]:
    return [n for n in nodes_of([expr]) if isinstance(n, Floor) and symbols_of(n) & states]


def is_on_a_stair(node: Expr, states: Set[Symbol]) -> bool:
    """As floor(I) == 0 is. A run finds where that begins only if it is written as two bounds."""
    if not (isinstance(node, Equal) and stairs_in(node, states)):
        return False
    return not any(glides(side, {TIME, *states}) for side in node.args)


def _holds_only_at_instants(condition: Expr) -> bool:
    if not isinstance(condition, Choice):
        return isinstance(condition, Equal) and any(glides(x, {TIME}) for x in condition.args)
    test, then, otherwise = condition.args
    if otherwise == ZERO:  # and
        return _holds_only_at_instants(test) or _holds_only_at_instants(then)
    return then == ONE and _holds_only_at_instants(test) and _holds_only_at_instants(otherwise)


@dataclass(frozen=True)
class Event:
    """It fires `at` some times, and then `every` so often `until` one; or `when` that turns true.

    With both, it fires at those of its times at which the condition holds.

    The rate of a move is the amount that it moves. Events that fire together are all worked out
    from the state before them. Then the sets apply, and then the moves. `name` is ready for a
    message, as in "the event 'dose'".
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

    @property
    def is_triggered(self) -> bool:
        """Does it fire as its condition turns true? With `at`, that only picks among the times."""
        return self.when is not None and not self.at

    @property
    def is_momentary(self) -> bool:
        """Such as t == 10, which names times as `at` does: it fires at 0, and not at t_end."""
        return self.is_triggered and _holds_only_at_instants(self.when)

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
