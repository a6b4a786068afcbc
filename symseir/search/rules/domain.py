"""A set of states, times and parameters, and the ranges of expressions on it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import sympy

from symseir.expressions.enclosure import Encloser
from symseir.expressions.expansion import Expander, Terms, combine
from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Expr,
    Symbol,
    symbols_of,
)
from symseir.frozen import Value
from symseir.kernel.intervals import INF, NONNEGATIVE, Extended, Interval
from symseir.models.schedule import Window
from symseir.models.system import System


@dataclass(frozen=True)
class Problem(Value):
    """A system on [0, t_end], from any start and with any parameters in its ranges.

    `lookahead` ≥ 1 is how far the stages of a method look ahead, as a multiple of the step.
    """

    system: System
    lookahead: Fraction = Fraction(1)

    @property
    def equations(self) -> Mapping[Symbol, Expr]:
        return self.system.equations

    @property
    def horizon(self) -> Fraction:
        """No stage of a run up to t_end lies later than this."""
        return self.lookahead * self.system.t_end

    @cached_property
    def constants(self) -> dict[Symbol, Interval]:
        return self.system.input_box(self.horizon)

    @cached_property
    def expand(self) -> Expander:
        return Expander(frozenset(self.equations), Encloser(self.constants))

    def slope_of(self, weights: Mapping[Symbol, Fraction], rate: Fraction = Fraction(0)) -> Terms:
        """n' + rate·n, for the total n = Σ w·x."""
        parts = [(sympy.Rational(w), self.expand(self.equations[x])) for x, w in weights.items()]
        return combine(
            [*parts, *((sympy.Rational(rate * w), {x: ONE}) for x, w in weights.items())]
        )

    @cached_property
    def windows(self) -> list[Window]:
        return self.system.schedule.windows(self.system.parameter_box, self.system.t_end)


@dataclass(frozen=True, eq=False)
class TotalRange:
    """lo ≤ Σ weights[x]·x ≤ hi, with positive weights."""

    weights: Mapping[Symbol, Fraction]
    range: Interval


class Domain(Encloser):
    """The states x ≥ 0 that keep all `totals`, during one window."""

    def __init__(self, problem: Problem, window: Window, totals: Iterable[TotalRange] = ()) -> None:
        self.problem, self.window = problem, window
        self.totals: dict[Symbol, list[TotalRange]] = {}
        states = dict.fromkeys(problem.equations, NONNEGATIVE)
        for total in totals:
            for x, weight in total.weights.items():
                self.totals.setdefault(x, []).append(total)
                lo = total.range.lo / weight if len(total.weights) == 1 else Fraction(0)
                hi = INF if total.range.hi == INF else total.range.hi / weight
                states[x] = states[x].meet(Interval(lo, hi))
        times = window.stage_times(problem.lookahead)
        super().__init__({**problem.constants, TIME: times, **states})
        self.coefficient_bounds: dict[Expr, Fraction | float] = {}
        self.monomial_bounds: dict[Expr, Fraction | float] = {}

    def enclose_anew(self, expr: Expr) -> Interval:
        """A sum of compartments inherits the bounds of a total that it is comparable with."""
        plain = super().enclose_anew(expr)
        if not expr.is_Add or self.totals.keys().isdisjoint(symbols_of(expr)):
            return plain
        terms = self.problem.expand(expr)
        slopes = {x: self(c) for x, c in terms.items() if x != 1}
        if slopes and all(c.hi < 0 for c in slopes.values()):
            return plain.meet(-self(-expr))
        if not slopes or not all(
            x.is_Symbol and c.lo >= 0 and c.is_bounded for x, c in slopes.items()
        ):
            return plain
        for total in dict.fromkeys(t for x in slopes for t in self.totals.get(x, [])):
            plain = plain.meet(_range_within(total, slopes) + self(terms.get(ONE, ZERO)))
        return plain


def _range_within(total: TotalRange, slopes: Mapping[Symbol, Interval]) -> Interval:
    """The range of Σ c·x, for slopes c ≥ 0 and x ≥ 0, as far as one total Σ w·x tells.

    If the sum holds every member of the total, it is at least min(c/w) times the total. If the
    total holds every member of the sum, the sum is at most max(c/w) times the total.
    """
    lo: Extended = Fraction(0)
    hi: Extended = INF
    if total.weights.keys() <= slopes.keys():
        lo = Fraction(total.range.lo * min(slopes[x].lo / w for x, w in total.weights.items()))
    if total.range.hi != INF and slopes.keys() <= total.weights.keys():
        hi = total.range.hi * max(c.hi / total.weights[x] for x, c in slopes.items())
    return Interval(lo, hi)
