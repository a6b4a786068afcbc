"""A set of states, times and parameters, and the ranges of expressions on it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import sympy

from symseir.base.expressions import (
    ONE,
    TIME,
    ZERO,
    Expr,
    Symbol,
    substitute,
    symbols_of,
)
from symseir.base.schedule import scheduled_in, switching_lines
from symseir.base.series import Series
from symseir.proof.enclosure import TRUE, Box, Encloser, value_at
from symseir.proof.expansion import Expander, Terms, combine
from symseir.proof.intervals import INF, NONNEGATIVE, Interval

MAX_WINDOWS = 200
# The middle of the step, at which a stepper decides a scheduled condition.
WHEN = sympy.Symbol("when", finite=True)


@dataclass(frozen=True)
class System:
    """x' = equations[x] on [0, t_end], from any start and with any constants in their boxes.

    `reach` ≥ 1 is how far stages look ahead, as a multiple of the step.
    """

    equations: Mapping[Symbol, Expr]
    start: Box
    parameters: Box
    series: Mapping[Symbol, Series]
    t_end: Fraction
    reach: Fraction = Fraction(1)
    denominators: tuple[Expr, ...] = ()
    rates: tuple[Expr, ...] = ()  # a jump in two of them may cancel in the equations

    @cached_property
    def scheduled(self) -> frozenset[Expr]:
        """The conditions that a stepper decides once a step, at its middle."""
        return frozenset(
            scheduled_in([*self.equations.values(), *self.rates], self.parameters.keys())
        )

    @cached_property
    def constants(self) -> dict[Symbol, Interval]:
        horizon = Interval(Fraction(0), self.reach * self.t_end)
        data = {x: Interval(min(s.values), max(s.values)) for x, s in self.series.items()}
        return {**self.parameters, **data, TIME: horizon, WHEN: horizon}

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
    def windows(self) -> list["Window"]:
        """The stretches between scheduled jumps. No step crosses from one to the next."""
        lines = switching_lines([*self.equations.values(), *self.rates], self.parameters.keys())
        times = {Fraction(0), self.t_end}
        for slope, offset in lines:
            if value_at(slope, self.parameters) == Interval.point(0):
                continue
            root = value_at(-offset / slope, self.parameters)
            if root is None or not root.is_point or len(times) > MAX_WINDOWS:
                return [Window(self, Fraction(0), self.t_end, exact=False)]
            times.add(min(max(Fraction(root.lo), Fraction(0)), self.t_end))
        return [Window(self, a, b) for a, b in pairwise(sorted(times))]


class Window:
    def __init__(self, system: System, begin: Fraction, end: Fraction, exact: bool = True) -> None:
        self.begin, self.end = begin, end
        self.times = Interval(begin, begin + system.reach * (end - begin))
        at_middle = Encloser({**system.parameters, TIME: Interval.point((begin + end) / 2)})

        self._truths = {
            node: (ONE if at_middle(node) == TRUE else ZERO)
            if exact and at_middle(node).is_point
            else substitute(node, {TIME: WHEN})
            for node in system.scheduled
        }

    def settled(self, expr: Expr) -> Expr:
        return expr.xreplace(self._truths) if TIME in symbols_of(expr) else expr


@dataclass(frozen=True)
class Total:
    """lo ≤ Σ weights[x]·x ≤ hi, with positive weights."""

    weights: Mapping[Symbol, Fraction]
    range: Interval


class Domain(Encloser):
    """The states x ≥ 0 that keep all `totals`, during one window."""

    def __init__(self, system: System, window: Window, totals: Iterable[Total] = ()) -> None:
        self.system, self.window = system, window
        self.totals: dict[Symbol, list[Total]] = {}
        states = dict.fromkeys(system.equations, NONNEGATIVE)
        for total in totals:
            for x, weight in total.weights.items():
                self.totals.setdefault(x, []).append(total)
                lo = total.range.lo / weight if len(total.weights) == 1 else Fraction(0)
                hi = INF if total.range.hi == INF else total.range.hi / weight
                states[x] = states[x].meet(Interval(lo, hi))
        super().__init__({**system.constants, TIME: window.times, **states})
        self.coefficient_bounds: dict[Expr, Fraction | float] = {}
        self.monomial_bounds: dict[Expr, Fraction | float] = {}

    def _enclose(self, expr: Expr) -> Interval:
        """A sum of compartments inherits the bounds of a total that it is comparable with."""
        plain = super()._enclose(expr)
        if not expr.is_Add or self.totals.keys().isdisjoint(symbols_of(expr)):
            return plain
        terms = self.system.expand(expr)
        slopes = {x: self(c) for x, c in terms.items() if x != 1}
        if slopes and all(c.hi < 0 for c in slopes.values()):
            return plain.meet(-self(-expr))
        if not slopes or not all(
            x.is_Symbol and c.lo >= 0 and c.is_bounded for x, c in slopes.items()
        ):
            return plain
        for total in {id(t): t for x in slopes for t in self.totals.get(x, [])}.values():
            lo, hi = Fraction(0), total.range.hi
            if total.weights.keys() <= slopes.keys():
                lo = Fraction(
                    total.range.lo * min(slopes[x].lo / w for x, w in total.weights.items())
                )
            if hi != INF and slopes.keys() <= total.weights.keys():
                hi *= max(c.hi / total.weights[x] for x, c in slopes.items())
            else:
                hi = INF
            plain = plain.meet(Interval(lo, hi) + self(terms.get(ONE, ZERO)))
        return plain
