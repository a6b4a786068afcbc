"""Replay of states at which a model goes negative, or at which no step is short enough."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy

from symseir.expressions.enclosure import value_at
from symseir.expressions.expansion import factors_of
from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Above,
    AtLeast,
    Expr,
    Symbol,
    is_finite_real,
    rewriter,
    substitute,
)
from symseir.expressions.numbers import decimal_text, exact_text
from symseir.kernel.intervals import Interval
from symseir.kernel.verdicts import Decision, Verdict, undecided
from symseir.search.rules.region import Region


@dataclass(frozen=True)
class Point:
    """A state, a time, and values for the parameters that have a range."""

    state: Mapping[Symbol, Fraction]
    time: Fraction
    chosen: Mapping[Symbol, Fraction]

    def box_in(self, region: Region) -> dict[Symbol, Interval] | None:
        """The point as a box, or None unless it belongs to the region."""
        problem = region.problem
        allowed = all(
            problem.system.parameter_box[p].lo <= value <= problem.system.parameter_box[p].hi
            for p, value in self.chosen.items()
        )
        if not (allowed and 0 <= self.time <= problem.system.t_end and region.contains(self.state)):
            return None
        data = {name: series.at(self.time) for name, series in problem.system.series.items()}
        values = {**self.chosen, **self.state, **data, TIME: self.time}
        return {
            **problem.system.parameter_box,
            **{x: Interval.point(value) for x, value in values.items()},
        }

    def to_json(self, x: Symbol) -> dict[str, Any]:
        return {
            "compartment": x.name,
            "state": {y.name: exact_text(value) for y, value in self.state.items()},
            "time": exact_text(self.time),
            "parameters": {p.name: exact_text(value) for p, value in self.chosen.items()},
        }


def check_leak(region: Region, x: Symbol, point: Point) -> Decision:
    """Refuted if x = 0 and x' < 0 there."""
    box = point.box_in(region)
    slope = value_at(region.problem.equations[x], box) if box and point.state[x] == 0 else None
    if slope is None or slope.hi >= 0:
        return undecided("this point is not a counterexample")
    shown = decimal_text(slope.hi)
    reason = f"{x}' = {shown} at a state where {x} = 0"
    return Decision(Verdict.REFUTED, reason, point.to_json(x) | {"derivative": shown})


def check_unbounded_exit(region: Region, x: Symbol, empty: Point, near: Point) -> Decision:
    """Refuted if x' ≤ −c·x^p, with c > 0 and p < 1, on the segment from `near` down to x = 0.

    Then for any step h, x + h·x' is negative once x is small enough.
    """
    first, second = empty.box_in(region), near.box_in(region)
    if not (first and second and empty.state[x] == 0 < near.state[x]) or (
        (empty.time, empty.chosen) != (near.time, near.chosen)
    ):
        return undecided("these points are not a counterexample")

    def while_positive(node: Expr) -> Expr:
        return ONE if node == Above(x, ZERO) else ZERO if node == AtLeast(ZERO, x) else node

    equation = region.problem.equations[x]
    absent = {y: ZERO for y, value in near.state.items() if value == empty.state[y] == 0}
    on_segment = substitute(rewriter(while_positive)(equation), absent)
    if not is_finite_real(on_segment) or value_at(equation, second) is None:
        return undecided("the equation is not defined at these points")
    terms = region.problem.expand(on_segment)
    box = {symbol: side.hull(second[symbol]) for symbol, side in first.items()}
    present = {m: c for m, c in terms.items() if value_at(c * m, box) != Interval.point(0)}
    power = min((dict(factors_of(m)).get(x, ZERO) for m in present), default=ONE)
    leading = value_at(sympy.Add(*(c * (m / x**power) for m, c in present.items())), box)
    if power >= 1 or leading is None or leading.hi >= 0:
        return undecided("these points are not a counterexample")
    growth = f"{x}^({exact_text(Fraction(power.p, power.q) - 1)})"
    reason = f"the exit rate of {x} is unbounded: it grows like {growth} as {x} → 0"
    return Decision(Verdict.REFUTED, reason, empty.to_json(x) | {"exit_rate": growth})
