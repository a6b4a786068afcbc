"""Rigorous ranges of an expression over a box, and its supremum by subdivision."""

import heapq
import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import count, product
from operator import add, mul

import sympy
from sympy.core.function import AppliedUndef

from symseir.base.expressions import (
    SMOOTH_FUNCTIONS,
    Above,
    Absolute,
    Choice,
    Comparison,
    Divided,
    Equal,
    Expr,
    Maximum,
    Minimum,
    Smooth,
    Symbol,
    by_name,
    derivative,
    fraction,
    higher_derivative,
    nodes_of,
    symbols_of,
)
from symseir.base.numbers import Extended
from symseir.proof.intervals import EVERYTHING, INF, NONNEGATIVE, PI, Interval
from symseir.proof.verdicts import Decision, Verdict, undecided

Box = Mapping[Symbol, Interval]

FALSE, TRUE, MAYBE = Interval.point(0), Interval.point(1), Interval(Fraction(0), Fraction(1))
MAX_BOXES = 1500
TOLERANCE = Fraction(1, 10**14)
PATIENCE = 100  # splits after which a search that has no finite bound yet gives up


class Undefined(ArithmeticError):
    """The expression may have no value, or no derivative, somewhere in the box."""


class Encloser:
    """Encloses the values of expressions at the points of a box where they are defined.

    A strict one raises Undefined unless they are defined at every point.
    """

    def __init__(self, box: Box, strict: bool = False) -> None:
        self.box, self.strict = box, strict
        self._known: dict[Expr, Interval] = {}

    def __call__(self, expr: Expr) -> Interval:
        if expr.is_Symbol:
            return self.box[expr]
        known = self._known.get(expr)
        if known is None:
            known = self._known[expr] = self._enclose(expr)
        return known

    def _need(self, defined: bool) -> None:
        if self.strict and not defined:
            raise Undefined

    def _enclose(self, expr: Expr) -> Interval:
        if expr.is_Rational:
            return Interval.point(fraction(expr))
        if expr.is_Add or expr.is_Mul:
            return reduce(add if expr.is_Add else mul, map(self, expr.args))
        if expr.is_Pow:
            return self._power(self(expr.base), self(expr.exp))
        if isinstance(expr, SMOOTH_FUNCTIONS):
            inner = self(expr.args[0])
            self._need(inner.lo > 0 or not isinstance(expr, sympy.log))
            result: Interval = getattr(inner, expr.func.__name__)()
            return result
        if isinstance(expr, Choice):
            test = self(expr.args[0])
            if test.is_point:
                return self(expr.args[1 if test == TRUE else 2])
            return self(expr.args[1]).hull(self(expr.args[2]))
        if isinstance(expr, Comparison):
            return _compare(expr, self(expr.args[0]) - self(expr.args[1]))
        if isinstance(expr, Minimum | Maximum):
            a, b = map(self, expr.args)
            pick = min if isinstance(expr, Minimum) else max
            return Interval(pick(a.lo, b.lo), pick(a.hi, b.hi))
        if isinstance(expr, Absolute):
            return abs(self(expr.args[0]))
        if isinstance(expr, Divided):
            return self._divided(*expr.args)
        if isinstance(expr, Smooth) and self(expr.args[0]) in (TRUE, FALSE):
            return self(expr.args[1])
        if expr in (sympy.pi, sympy.E):
            return PI if expr == sympy.pi else TRUE.exp()
        self._need(False)
        # Abstract rates count as non-negative. They give formulas, and never a verdict.
        return NONNEGATIVE if isinstance(expr, AppliedUndef) else EVERYTHING

    def _power(self, base: Interval, power: Interval) -> Interval:
        if power.is_point and Fraction(power.lo).denominator == 1 and abs(power).lo < 2**32:
            self._need(power.lo >= 0 or not base.lo <= 0 <= base.hi)
            return base.whole_power(int(power.lo))
        self._need(base.lo > 0 or (base.lo == 0 and power.lo > 0))
        if base.lo < 0 and (not power.is_point or abs(power).lo >= 2**32):
            return EVERYTHING  # the power may be whole, and then a negative base has a value
        return base.real_power(power)

    def _divided(self, u: Expr, x: Symbol, point: Expr, order: Expr) -> Interval:
        """By Taylor's theorem the quotient is a value of u⁽ᵏ⁾/k! between x and the point."""
        gap = self(x) - self(point)
        direct = Encloser(self.box)(u) * gap.whole_power(-int(order))
        between = {s: self.box[s] for s in symbols_of(u)} | {x: self(x).hull(self(point))}
        strictly = Encloser(between, strict=True)
        try:
            strictly(u)
            slope = strictly(higher_derivative(u, x, int(order)))
        except Undefined:
            self._need(not gap.lo <= 0 <= gap.hi)
            self(u)
            return direct if not gap.lo <= 0 <= gap.hi else EVERYTHING
        taylor = slope * Interval.point(Fraction(1, math.factorial(int(order))))
        return taylor if gap.lo <= 0 <= gap.hi else taylor.meet(direct)


def _compare(comparison: Expr, gap: Interval) -> Interval:
    if isinstance(comparison, Equal):
        return TRUE if gap == FALSE else MAYBE if gap.lo <= 0 <= gap.hi else FALSE
    if isinstance(comparison, Above):
        return TRUE if gap.lo > 0 else FALSE if gap.hi <= 0 else MAYBE
    return TRUE if gap.lo >= 0 else FALSE if gap.hi < 0 else MAYBE


def value_at(expr: Expr, box: Box) -> Interval | None:
    """The range over the box, or None unless the expression is defined all over it."""
    try:
        return Encloser(box, strict=True)(expr)
    except Undefined:
        return None


def check_positive(expr: Expr) -> Decision:
    """For a number such as 2π − 6."""
    value = value_at(expr, {})
    if value is None or value.lo <= 0:
        return undecided("its enclosure does not lie above 0")
    return Decision(Verdict.PROVED, "its enclosure lies above 0")


@dataclass(frozen=True)
class Supremum:
    """attained ≤ sup ≤ bound, where the value at the point `at` is at least `attained`."""

    attained: Extended
    bound: Extended
    at: Box


def supremum(expr: Expr, box: Box, enough: Extended = -INF, ceiling: Extended = INF) -> Supremum:
    """Branch and bound. Every part of the box is enclosed, so no spike is missed.

    It stops once the bound is at most `enough`, or cannot get below a known `ceiling`.
    """
    box = {symbol: box[symbol] for symbol in by_name(symbols_of(expr))}
    free = [symbol for symbol in box if not box[symbol].is_point]
    attained: Extended = -INF
    at: Box = {symbol: Interval.point(side.middle) for symbol, side in box.items()}
    order = count()
    pending: list[tuple[Extended, int, Box]] = []

    def sample(point: Box) -> Interval | None:
        nonlocal attained, at
        value = value_at(expr, point)
        if value is not None and value.lo > attained:
            attained, at = value.lo, point
        return value

    def add_box(part: Box, bound: Extended) -> None:
        bound = min(bound, Encloser(part)(expr).hi)
        if bound > max(attained, enough):
            part, slopes = _follow_slopes(expr, part, free)
            centre = {**part, **{s: Interval.point(part[s].middle) for s in free}}
            value = sample(centre)
            bound = min(bound, Encloser(part)(expr).hi)
            if value is not None and len(slopes) == len(free):  # the mean value theorem
                bound = min(bound, sum((slopes[s] * (part[s] - centre[s]) for s in free), value).hi)
        heapq.heappush(pending, (-bound, -next(order), part))

    if len(free) <= 4:
        ends = [[e for e in (box[s].lo, box[s].hi) if isinstance(e, Fraction)] for s in free]
        for corner in product(*ends):
            sample(box | dict(zip(free, map(Interval.point, corner), strict=True)))
    add_box(box, INF)
    size = sum(1 for _ in nodes_of([expr])) * max(len(free), 1)
    for splits in range(min(MAX_BOXES, 40 * MAX_BOXES // size) // 2):
        bound, part = min(-pending[0][0], ceiling), pending[0][2]
        sides = [symbol for symbol in free if not part[symbol].is_point]
        settled = (
            splits > PATIENCE
            if bound == INF
            else attained >= bound - max(bound, -bound) * TOLERANCE
        )
        if bound <= enough or settled or not sides:
            break
        heapq.heappop(pending)
        widest = max(sides, key=lambda symbol: _relative_width(part[symbol], box[symbol]))
        side = part[widest]
        for half in (Interval(side.lo, side.middle), Interval(side.middle, side.hi)):
            add_box({**part, widest: half}, bound)
    return Supremum(attained, min(-pending[0][0], ceiling), at)


def _follow_slopes(expr: Expr, box: Box, free: list[Symbol]) -> tuple[Box, dict[Symbol, Interval]]:
    """Shrink the box to the face with the largest values, along each monotone direction."""
    strictly = Encloser(box, strict=True)
    shrunk, slopes = dict(box), {}
    for symbol in free:
        side = box[symbol]
        try:
            strictly(expr)
            slope = FALSE if side.is_point else strictly(derivative(expr, symbol))
        except Undefined:
            continue
        slopes[symbol] = slope
        best = side.hi if slope.lo >= 0 else side.lo if slope.hi <= 0 else INF
        if isinstance(best, Fraction):
            shrunk[symbol] = Interval.point(best)
    return shrunk, slopes


def _relative_width(side: Interval, whole: Interval) -> Extended:
    if whole.is_bounded:
        return (side.hi - side.lo) / (whole.hi - whole.lo)
    reach = abs(side.middle) + 1
    return (
        (side.hi - side.lo) / reach
        if side.is_bounded
        else 1 / Fraction(reach.numerator.bit_length())
    )
