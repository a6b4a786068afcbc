"""The times that steps land on, and the stretches of time between them."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

from symseir.expressions.enclosure import Box, Encloser, value_at
from symseir.expressions.nodes import (
    MIDDLE,
    ONE,
    TIME,
    ZERO,
    Comparison,
    Expr,
    Symbol,
    nodes_of,
    substitute,
    symbols_of,
)
from symseir.expressions.printer import text_of
from symseir.expressions.switch_times import (
    Line,
    is_of_time,
    periods_of,
    scheduled_in,
    stairs_of_time,
    switching_lines,
)
from symseir.kernel.enclosure import TRUE
from symseir.kernel.intervals import Interval
from symseir.models.series import Series

MAX_WINDOWS = 200


def steady_in_a_step(parameters: Set[Symbol], series: Mapping[Symbol, Series]) -> set[Symbol]:
    return {*parameters, *(x for x, each in series.items() if not each.is_linear)}


@dataclass(frozen=True)
class Schedule:
    """Every jump and kink whose time follows from the parameters and the data.

    `conditions` are the comparisons that a stepper decides once a step, at its middle. Steps land
    on the roots of `lines`, and on the `breaks` of the series. `curved` are the other comparisons
    of time, such as mod(t, 7) == 2 or cos(t) > 0. A stepper treats them alike.

    `stairs` are the floors of time, which are read at the middle too. Steps land wherever one of
    the `periods` is a whole number. The clock gives the jumps of all that is piecewise linear in
    time, and a stepper searches for the others.
    """

    conditions: tuple[Expr, ...]
    lines: tuple[Line, ...]
    breaks: tuple[Fraction, ...]
    curved: tuple[Expr, ...]
    stairs: tuple[Expr, ...]
    periods: tuple[Line, ...]

    @classmethod
    def of(
        cls, rates: Sequence[Expr], parameters: Set[Symbol], series: Mapping[Symbol, Series]
    ) -> "Schedule":
        """From the rates and not the equations, in which the jumps of two flows may cancel."""
        conditions, steady = scheduled_in(rates, parameters), steady_in_a_step(parameters, series)
        tests = (node for node in nodes_of(rates) if isinstance(node, Comparison))
        stairs, known = stairs_of_time(rates, steady), set(conditions)
        return cls(
            tuple(conditions),
            tuple(switching_lines(rates, parameters)),
            tuple(sorted({t for each in series.values() for t in each.breaks()})),
            tuple(c for c in tests if is_of_time(c, steady) and c not in known),
            tuple(stairs),
            tuple(periods_of(stairs, parameters)),
        )

    @cached_property
    def on_time(self) -> frozenset[Expr]:
        """All that a step reads at its middle."""
        return frozenset((*self.conditions, *self.curved, *self.stairs))

    def windows(self, parameters: Box, t_end: Fraction) -> list["Window"]:
        """The stretches between jumps; or one for all, where a range leaves their times open."""
        times = {Fraction(0), t_end}
        for slope, offset in self.lines:
            if value_at(slope, parameters) == Interval.point(0):
                continue
            root = value_at(-offset / slope, parameters)
            if root is None or not root.is_point or len(times) > MAX_WINDOWS:
                open_ones = {node: substitute(node, {TIME: MIDDLE}) for node in self.conditions}
                return [Window(Fraction(0), t_end, open_ones)]
            times.add(min(max(Fraction(root.lo), Fraction(0)), t_end))
        return [self._window(parameters, begin, end) for begin, end in pairwise(sorted(times))]

    def _window(self, parameters: Box, begin: Fraction, end: Fraction) -> "Window":
        at_middle = Encloser({**parameters, TIME: Interval.point((begin + end) / 2)})

        def truth(condition: Expr) -> Expr:
            if not at_middle(condition).is_point:
                return substitute(condition, {TIME: MIDDLE})
            return ONE if at_middle(condition) == TRUE else ZERO

        return Window(begin, end, {condition: truth(condition) for condition in self.conditions})

    def to_json(self) -> dict[str, Any]:
        return {
            "conditions": list(map(text_of, self.conditions)),
            "lines": [list(map(text_of, line)) for line in self.lines],
            "breaks": list(map(str, self.breaks)),
            "curved": list(map(text_of, self.curved)),
            "stairs": list(map(text_of, self.stairs)),
        }


@dataclass(frozen=True)
class Window:
    """A stretch that no step leaves, with the truth of each scheduled condition during it."""

    begin: Fraction
    end: Fraction
    truths: Mapping[Expr, Expr]

    def settled(self, expr: Expr) -> Expr:
        return expr.xreplace(self.truths) if TIME in symbols_of(expr) else expr
