"""The clock: times in exact arithmetic, and the formulas of time that it decides.

A *timer* is a comparison or a floor of something that is piecewise linear in t. It keeps its value
between instants that exact arithmetic can find. The theorem and the reference read timers and the
times of events here. A stepper is given the same timers, and a port of `Clock` to run them.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import suppress
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import NamedTuple

import sympy

from symseir.errors import InputError
from symseir.expressions.nodes import (
    TIME,
    ZERO,
    Absolute,
    AtLeast,
    Choice,
    Comparison,
    Equal,
    Expr,
    Floor,
    Maximum,
    Minimum,
    Modulo,
    Symbol,
    as_choice,
    fraction,
    nodes_of,
    stair_of,
    substitute,
    symbols_of,
    with_stair,
)
from symseir.models.events import Event
from symseir.models.schedule import Schedule

MAX_INSTANTS = 1_000_000  # of one timer, or of one entry of `at`
FIRST_INSTANTS = 1000  # after these, a timer that is on its way past that limit is refused
MAX_EXACT_POWER = 4
_A_LITTLE_LATER = 1 + sympy.Rational(1, 2**20)  # enough for floats to see a cosine leave its crest

Line = tuple[Fraction, Fraction]  # slope·t + offset


class Inexact(Exception):
    """A time is irrational, or lies in a range, or depends on the run."""


class Change(NamedTuple):
    """A timer's value at an instant, and just after it. None is undefined."""

    time: Fraction
    at: Fraction | None
    after: Fraction | None


@lru_cache(maxsize=2**12)
def in_basic_terms(node: Expr) -> Expr:
    """min, max, abs and mod, by way of a comparison or a floor."""
    if isinstance(node, Minimum | Maximum | Absolute):
        return as_choice(node)
    return with_stair(node, stair_of(node)) if isinstance(node, Modulo) else node


def is_arithmetic(node: Expr) -> bool:
    """Does the clock work this operation out exactly? Any other is rounded, as log(2) is."""
    if node.is_Pow:
        return bool(node.exp.is_Integer and abs(node.exp) <= MAX_EXACT_POWER)
    return isinstance(node, sympy.Add | sympy.Mul | Comparison | Choice | Floor)


class Timers:
    """Tells which formulas the clock can read, given that it knows these parameters."""

    def __init__(self, parameters: Set[Symbol]) -> None:
        self.parameters = parameters
        self.degree = cache(self._degree)

    def _degree(self, expr: Expr) -> float:
        """In t, between instants. It is infinite for what is no piecewise polynomial."""
        if TIME not in symbols_of(expr):
            return 0 if symbols_of(expr) <= self.parameters else math.inf
        expr = in_basic_terms(expr)
        if expr == TIME or not is_arithmetic(expr):
            return 1 if expr == TIME else math.inf
        degrees = list(map(self.degree, expr.args))
        if isinstance(expr, Comparison | Floor):
            return 0 if max(degrees) <= 1 else math.inf
        if expr.is_Pow:
            return math.inf if degrees[0] else 0
        return sum(degrees) if expr.is_Mul else max(degrees)

    def can_read(self, expr: Expr) -> bool:
        return self.degree(expr) <= 1

    def is_timer(self, node: Expr) -> bool:
        return isinstance(node, Comparison | Floor) and self.can_read(node)

    def within(self, formulas: Iterable[Expr]) -> list[Expr]:
        """The outermost timers, with the floor of each mod."""
        found, seen, pending = [], set(), list(formulas)[::-1]
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                if self.is_timer(node):
                    found.append(node)
                else:
                    pending += [*node.args, *([stair_of(node)] * isinstance(node, Modulo))][::-1]
        return found

    def as_held(self, node: Expr) -> Expr:
        """A condition or floor on time, in the form that is read at the middle of a step.

        Steps land where a condition changes for longer than an instant. cos(t) ≥ 1 holds for an
        instant alone, which must not decide a whole step. So at a tie it is read a little later.
        """
        if not isinstance(node, Comparison) or self.is_timer(node):
            return node
        return Choice(Equal(*node.args), substitute(node, {TIME: TIME * _A_LITTLE_LATER}), node)

    def of_rates(self, schedule: Schedule) -> list[Expr]:
        """Steps land wherever one of these changes. The rest of the schedule needs a search."""
        lines = (AtLeast(slope * TIME + offset, ZERO) for slope, offset in schedule.lines)
        periods = (Floor(slope * TIME + offset) for slope, offset in schedule.periods)
        nested = filter(self.is_timer, (*schedule.curved, *schedule.stairs))
        return list(dict.fromkeys([*lines, *periods, *nested]))


def _refuse(formula: Expr) -> Fraction:
    raise Inexact


def exact_values(parameters: Mapping[Symbol, Expr | None]) -> dict[Symbol, Fraction]:
    """Those that are rational."""
    found = {}
    for p, value in parameters.items():
        with suppress(Inexact, ZeroDivisionError):
            found[p] = _refuse(p) if value is None else Clock({}).value(value)
    return found


class Clock:
    """`rounded` gives any other constant: a parameter without a value here, or one like √2."""

    def __init__(
        self, values: Mapping[Symbol, Fraction], rounded: Callable[[Expr], Fraction] = _refuse
    ) -> None:
        self.values, self.rounded = values, cache(rounded)

    def value(self, expr: Expr, t: Fraction = Fraction(0), is_after: bool = False) -> Fraction:
        """At the instant t, or just after it. Raises ZeroDivisionError where it is undefined."""
        slope, offset = _Reading(self, t, is_after).line(expr)
        return slope * t + offset

    def changes(self, timer: Expr, begin: Fraction, end: Fraction) -> Iterator[Change]:
        """The value at `begin`, and then each instant up to `end` at which it changes."""
        t, before = begin, None
        for count in itertools.count():
            at, after = _Reading(self, t, False), _Reading(self, t, True)
            change = Change(t, at.level(timer), after.level(timer))
            if not count or not before == change.at == change.after:
                yield change
            if after.ends is None or after.ends > end:
                return
            if (count - FIRST_INSTANTS) * (end - begin) > MAX_INSTANTS * (t - begin):
                raise InputError(
                    f"a floor or mod jumps more than the limit of {MAX_INSTANTS:,} times"
                )
            t, before = after.ends, change.after

    def jumps(self, timers: Iterable[Expr], begin: Fraction, end: Fraction) -> set[Fraction]:
        """The instants between `begin` and `end` at which one of them changes."""
        times = {change.time for timer in timers for change in self.changes(timer, begin, end)}
        return times - {begin, end}

    def times_of(self, event: Event, t_end: Fraction) -> list[Fraction]:
        """From 0 to just before t_end. A time stands once for each entry of `at` that gives it."""
        try:
            return sorted(t for first in event.at for t in self._repeated(event, first, t_end))
        except ZeroDivisionError:
            raise InputError(f"a time of {event.name} is undefined") from None

    def _repeated(self, event: Event, at: Expr, t_end: Fraction) -> Iterator[Fraction]:
        first = self.value(at)
        last = t_end if event.until is None else min(self.value(event.until), t_end)
        if event.every is None:
            yield from [first] if 0 <= first <= last and first < t_end else []
            return
        period = self.value(event.every)
        if period <= 0 or last - max(first, Fraction(0)) > MAX_INSTANTS * period:
            raise InputError(
                f"{event.name} would fire more than the limit of {MAX_INSTANTS:,} times; "
                "raise every"
            )
        turns = range(max(math.ceil(-first / period), 0), math.floor((last - first) / period) + 1)
        yield from (t for k in turns if (t := first + k * period) < t_end)


class _Reading:
    """Formulas as lines in t: at an instant, or on the stretch that follows it.

    That stretch `ends` when a comparison or a floor that was met next changes.
    """

    def __init__(self, clock: Clock, t: Fraction, is_after: bool) -> None:
        self.clock, self.t, self.is_after = clock, t, is_after
        self.ends: Fraction | None = None
        self._lines: dict[Expr, Line] = {}

    def level(self, timer: Expr) -> Fraction | None:
        try:
            return self.line(timer)[1]
        except ZeroDivisionError:
            return None

    def line(self, expr: Expr) -> Line:
        if expr not in self._lines:
            self._lines[expr] = self._worked_out(in_basic_terms(expr))
        return self._lines[expr]

    def _worked_out(self, expr: Expr) -> Line:
        if expr == TIME:
            return Fraction(1), Fraction(0)
        if expr.is_Rational or expr in self.clock.values:
            return Fraction(0), fraction(expr) if expr.is_Rational else self.clock.values[expr]
        if not is_arithmetic(expr):
            return Fraction(0), self.clock.rounded(expr)
        if isinstance(expr, Choice):
            return self.line(expr.args[1 if self.line(expr.args[0])[1] else 2])
        (slope, offset), *rest = map(self.line, expr.args)
        if isinstance(expr, Comparison):
            side = self._side(slope - rest[0][0], offset - rest[0][1])
            truths = {">": side > 0, ">=": side >= 0, "==": not side}
            return Fraction(0), Fraction(truths[expr.sign])
        if isinstance(expr, Floor):
            return Fraction(0), Fraction(self._whole_part(slope, offset))
        if expr.is_Pow:
            return Fraction(0), offset ** int(expr.exp)
        for a, b in rest:  # of the factors of a product, at most one has a slope
            slope, offset = (
                (slope + a, offset + b) if expr.is_Add else (slope * b + offset * a, offset * b)
            )
        return slope, offset

    def _side(self, slope: Fraction, offset: Fraction) -> Fraction:
        """A number with the sign of the line. Just after its root, that is the slope."""
        value = slope * self.t + offset
        if slope * value < 0:
            root = -offset / slope
            self.ends = root if self.ends is None else min(self.ends, root)
        return value or (slope if self.is_after else value)

    def _whole_part(self, slope: Fraction, offset: Fraction) -> int:
        whole, side = math.floor(slope * self.t + offset), partial(self._side, slope)
        whole -= side(offset - whole) < 0
        side(offset - whole)  # it ends as the line falls to this whole number, or rises to the next
        side(offset - whole - 1)
        return whole


def readings(
    formula: Expr, timers: Timers, clock: Clock, t: Fraction, is_after: bool = False
) -> dict[Expr, Fraction]:
    """The exact value of each timer and mod in it. One that has none may lie in an idle branch."""
    found = {}
    for node in nodes_of([formula]):
        if timers.is_timer(node) or (isinstance(node, Modulo) and timers.can_read(node)):
            with suppress(Inexact, ZeroDivisionError):
                found[node] = clock.value(node, t, is_after)
    return found
