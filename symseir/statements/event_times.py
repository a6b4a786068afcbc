"""When each event fires: exactly where the clock can say, and otherwise when it may."""

import math
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, product

from symseir.expressions.enclosure import value_at
from symseir.expressions.expansion import multiplied_out
from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Comparison,
    Expr,
    nodes_of,
    rational,
    symbols_of,
)
from symseir.expressions.switch_times import is_scheduled, switching_lines
from symseir.kernel.intervals import INF, Extended, Interval
from symseir.models.clock import Clock, Inexact, Timers, exact_values
from symseir.models.events import Event
from symseir.models.system import System

# A time, and whether it is the moment after: t > 5 turns true only once t ≥ 5 has had its effect.
Moment = tuple[Fraction, bool]
Times = tuple[Expr, Expr | None]  # a first time, and its period

RESOLUTION = Fraction(1, 10**30)  # a run keeps an instant as two floats, which hold 32 digits
ROUNDING = Fraction(1, 10**9)  # far more than a run loses as it rounds an irrational time


class Moments:
    """`known` has the moments of each event for which the clock has them, by its position.

    A moment stands once for each firing. Of the other events, the times are *open*. An event is
    `conditional` if it has both times and a condition that the clock cannot read. Steps land on
    the `stops`, even where nothing then fires.
    """

    def __init__(self, system: System) -> None:
        self.system, self.steady = system, system.parameters.keys() - system.settings
        fixed = {p: system.parameters[p] for p in self.steady if p not in system.ranges}
        self.clock, self.timers = Clock(exact_values(fixed)), Timers(self.steady)
        self.known: dict[int, list[Moment]] = {}
        self.conditional = {k for k, e in enumerate(system.events) if e.at and e.when is not None}
        self.stops: set[Fraction] = set()
        self._instants = {Fraction(0), system.t_end}
        for k, event in enumerate(system.events):
            try:
                self.known[k] = (
                    self._of_a_trigger(event) if event.is_triggered else self._of_times(k)
                )
            except (Inexact, ZeroDivisionError):
                continue
        self.open_ones = {k: e for k, e in enumerate(system.events) if k not in self.known}

    def _of_times(self, k: int) -> list[Moment]:
        event = self.system.events[k]
        times = self.clock.times_of(event, self.system.t_end)
        self._instants.update(times)
        self.stops.update(times)
        if event.when is not None and self.timers.can_read(event.when):
            try:
                self._note_changes(event.when)
                times = [t for t in times if self.clock.value(event.when, t)]
                self.conditional.remove(k)
            except (Inexact, ZeroDivisionError):
                pass
        return [(t, False) for t in times]

    def _note_changes(self, condition: Expr) -> set[Fraction]:
        timers = self.timers.within([condition])
        times = self.clock.jumps(timers, Fraction(0), self.system.t_end * (1 + RESOLUTION))
        self._instants |= times
        return times

    def _of_a_trigger(self, event: Event) -> list[Moment]:
        if not self.timers.can_read(event.when):
            raise Inexact
        t_end = self.system.t_end
        times = sorted({Fraction(0), *(t for t in self._note_changes(event.when) if t < t_end)})
        self.stops.update(times)
        moments = [
            *product(times, (False, True)),
            *([] if event.is_momentary else [(t_end, False)]),
        ]
        truths = [bool(self.clock.value(event.when, *moment)) for moment in moments]
        before = [truths[0] and not (event.initially or event.is_momentary), *truths]
        return [m for m, now, was in zip(moments, truths, before, strict=False) if now and not was]

    @cached_property
    def too_close(self) -> Fraction | None:
        """An instant that a run cannot tell from the next, if there is one."""
        pairs = pairwise(sorted(self._instants))
        return next((a for a, b in pairs if b - a <= RESOLUTION * b), None)

    def most_firings(self, event: Event) -> Extended:
        """Of an event with open times."""
        if event.is_triggered:
            roots = self._roots(event.when)
            return INF if roots is None else Fraction(len(roots) + 1)
        if event.every is None:
            return Fraction(len(event.at))
        period = value_at(event.every, self.system.stated_box)
        if period is None or period.lo <= 0:
            return INF
        turns = math.floor(self.system.t_end / period.lo * (1 + ROUNDING))
        return Fraction(len(event.at) * (turns + 1))

    def _roots(self, condition: Expr) -> list[Expr] | None:
        """If it reads only constants, and time through straight lines."""
        tests = (
            n for n in nodes_of([condition]) if isinstance(n, Comparison) and TIME in symbols_of(n)
        )
        is_steady = symbols_of(condition) <= {TIME, *self.steady}
        if not (is_steady and all(is_scheduled(test, self.steady) for test in tests)):
            return None
        return [-offset / slope for slope, offset in switching_lines([condition], self.steady)]

    def _times(self, k: int) -> list[Times] | None:
        """Formulas for all the times at which it may fire, if there are any."""
        event = self.system.events[k]
        if event.at:
            return [(first, event.every) for first in event.at]
        if k in self.known:
            return [(rational(t), None) for t, _ in self.known[k]]
        roots = self._roots(event.when)
        at_the_start = [ZERO] if event.initially or event.is_momentary else []
        return None if roots is None else [(t, None) for t in (*roots, *at_the_start)]

    def may_meet(self, j: int, k: int) -> bool:
        """False only if the times of two events are shown to differ."""
        first, second = self._times(j), self._times(k)
        return (
            first is None
            or second is None
            or any(self._may_be_one(*p) for p in product(first, second))
        )

    def most_at_once(self, k: int) -> int:
        """Entries of `at` that are open may be equal, and each of them fires."""
        times = self._times(k) if self.system.events[k].at else None
        return max(sum(self._may_be_one(a, b) for b in times) for a in times) if times else 1

    def _may_be_one(self, first: Times, second: Times) -> bool:
        periods = {period for _, period in (first, second) if period is not None}
        box, gap = self.system.stated_box, value_at(first[0] - second[0], self.system.stated_box)
        unit = value_at(next(iter(periods), ONE), box)
        if len(periods) > 1 or gap is None or unit is None or not gap.is_bounded or unit.lo <= 0:
            return True
        margin = ROUNDING * self.system.t_end
        if not periods:
            return (gap + Interval(-margin, margin)).holds_zero
        # As one formula, so that p/2 is half a period of p, whatever the range of p.
        turns = value_at(multiplied_out((first[0] - second[0]) / periods.pop()), box)
        if turns is None or not turns.is_bounded:
            return True
        turns += Interval(-margin / Fraction(unit.lo), margin / Fraction(unit.lo))
        return math.ceil(turns.lo) <= turns.hi
