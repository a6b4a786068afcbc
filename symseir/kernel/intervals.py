"""Intervals with exact rational ends. Arb's balls supply the transcendental functions.

Rational data stay exact, so that a bound of 10/3 is 10/3. Everything else is rounded outwards.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from threading import RLock
from typing import Any

from flint import arb, ctx, fmpq

Extended = Fraction | float  # the only floats are ±infinity

INF = math.inf
BITS = 192
_ZERO, _HUGE = Fraction(0), Fraction(2) ** 1020
_TINY = Fraction(2) ** -4000
_LARGEST_BALL = arb(2) ** 20_000
_ARB_LOCK = RLock()


@dataclass(frozen=True, slots=True)
class Interval:
    lo: Extended
    hi: Extended

    @classmethod
    def point(cls, value: Fraction | int) -> "Interval":
        return cls(end := Fraction(value), end)

    @property
    def is_point(self) -> bool:
        return self.lo is self.hi or (not isinstance(self.hi, float) and self.lo == self.hi)

    @property
    def is_whole(self) -> bool:
        return self.is_point and Fraction(self.lo).denominator == 1

    @property
    def holds_zero(self) -> bool:
        return _sign(self.lo) <= 0 <= _sign(self.hi)

    @property
    def is_bounded(self) -> bool:
        return self.lo != -INF and self.hi != INF

    @property
    def middle(self) -> Fraction:
        """A point inside. Splitting there again and again exhausts an unbounded interval too."""
        if self.is_bounded:
            return Fraction(self.lo + self.hi) / 2
        if self.lo != -INF:
            return Fraction(self.lo + 3 * size(self.lo) + 1)
        return Fraction(0) if self.hi == INF else Fraction(self.hi - 3 * size(self.hi) - 1)

    def __neg__(self) -> "Interval":
        lo = -self.hi
        return Interval(lo, lo if self.lo is self.hi else -self.lo)

    def __add__(self, other: "Interval") -> "Interval":
        if self.lo is self.hi and other.lo is other.hi:
            return _outward(end := plus(self.lo, other.lo), end)
        return _outward(plus(self.lo, other.lo), plus(self.hi, other.hi))

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: "Interval") -> "Interval":
        if self.lo is self.hi and other.lo is other.hi:
            return _outward(end := times(self.lo, other.lo), end)
        if _sign(other.lo) < 0 <= _sign(self.lo):
            return other * self
        if _sign(other.lo) >= 0:  # then the product rises with self
            lo = times(self.lo, other.lo if _sign(self.lo) >= 0 else other.hi)
            return _outward(lo, times(self.hi, other.hi if _sign(self.hi) >= 0 else other.lo))
        ends = [times(a, b) for a in (self.lo, self.hi) for b in (other.lo, other.hi)]
        return _outward(min(ends), max(ends))

    def __abs__(self) -> "Interval":
        return Interval(max(self.lo, -self.hi, Fraction(0)), max(-self.lo, self.hi))

    def hull(self, other: "Interval") -> "Interval":
        return Interval(min(self.lo, other.lo), max(self.hi, other.hi))

    def meet(self, other: "Interval") -> "Interval":
        return Interval(max(self.lo, other.lo), min(self.hi, other.hi))

    def reciprocal(self) -> "Interval":
        """The values of 1/x at the points other than 0."""
        lo, hi = _sign(self.lo), _sign(self.hi)
        if lo < 0 < hi or lo == hi == 0:
            return EVERYTHING
        if hi <= 0:
            return -(-self).reciprocal()
        return _outward(inverse(self.hi), inverse(self.lo))

    def whole_power(self, power: int) -> "Interval":
        if power < 0:
            return self.whole_power(-power).reciprocal()
        if power < 2:
            return self if power else Interval.point(1)
        if power % 2 == 0:
            magnitude = abs(self)
            return (magnitude * magnitude).whole_power(power // 2)
        return self * self.whole_power(power - 1)

    def real_power(self, power: "Interval") -> "Interval":
        """The values at the points where the base is not negative."""
        if self.lo == self.hi == 0 and power.lo > 0:
            return self
        return (self.log() * power).exp() if self.hi > 0 else NONNEGATIVE

    def exp(self) -> "Interval":
        lo = Fraction(0) if self.lo < -2700 else _ball(arb.exp, min(self.lo, 700)).lo
        return Interval(lo, INF if self.hi > 700 else _ball(arb.exp, max(self.hi, -2700)).hi)

    def log(self) -> "Interval":
        if self.hi <= 0:
            return EVERYTHING
        lo = -INF if self.lo <= 0 else _ball(arb.log, self.lo).lo
        return Interval(lo, INF if self.hi == INF else _ball(arb.log, self.hi).hi)

    def sinh(self) -> "Interval":
        """It rises, so an end that is far out may be moved to 700 or to infinity, outwards."""
        lo = -INF if self.lo < -700 else _ball(arb.sinh, min(self.lo, 700)).lo
        return Interval(lo, INF if self.hi > 700 else _ball(arb.sinh, max(self.hi, -700)).hi)

    def cosh(self) -> "Interval":
        """It is even, and rises from 1 at 0."""
        x = abs(self)
        lo = max(_ball(arb.cosh, min(x.lo, 700)).lo, Fraction(1))
        return Interval(lo, INF if x.hi > 700 else _ball(arb.cosh, x.hi).hi)

    def tanh(self) -> "Interval":
        return self._rising(arb.tanh, Fraction(1))

    def atan(self) -> "Interval":
        return self._rising(arb.atan, PI.hi / 2)

    def erf(self) -> "Interval":
        return self._rising(arb.erf, Fraction(1))

    def lgamma(self) -> "Interval":
        """It is convex above 0, and has its least value, −0.1214…, near 1.4616."""
        if self.lo <= 0:
            return EVERYTHING
        first = _ball(arb.lgamma, self.lo)
        ends = Interval(first.lo, INF) if self.hi == INF else first.hull(_ball(arb.lgamma, self.hi))
        is_monotone = self.hi < Fraction(146, 100) or self.lo > Fraction(147, 100)
        return ends if is_monotone else ends.hull(Interval.point(Fraction(-1215, 10000)))

    def floor(self) -> "Interval":
        lo, hi = (
            x if isinstance(x, float) else Fraction(math.floor(x)) for x in (self.lo, self.hi)
        )
        return Interval(lo, hi)

    def sin(self) -> "Interval":
        return _wave(self, arb.sin, Fraction(1, 2))

    def cos(self) -> "Interval":
        return _wave(self, arb.cos, Fraction(0))

    def _rising(self, function: Callable[[Any], Any], limit: Extended) -> "Interval":
        lo = -limit if self.lo == -INF else _ball(function, self.lo).lo
        hi = limit if self.hi == INF else _ball(function, self.hi).hi
        return Interval(max(lo, -limit), min(hi, limit))


EVERYTHING = Interval(-INF, INF)
NONNEGATIVE = Interval(Fraction(0), INF)


def _sign(x: Extended) -> float:
    """A number with its sign. A Fraction is slow to compare, even with 0."""
    return x if isinstance(x, float) else x.numerator


def size(value: Extended) -> Extended:
    """abs, with a type that mypy can follow."""
    return max(value, -value)


def plus(a: Extended, b: Extended) -> Extended:
    """Never called with opposite infinities: a lower end is not +∞, nor an upper end −∞."""
    return a if isinstance(a, float) or not b else b if isinstance(b, float) or not a else a + b


def times(a: Extended, b: Extended) -> Extended:
    """0·∞ is 0 here, because an infinite end stands for finite values without a bound."""
    if not a or not b:
        return _ZERO
    if isinstance(a, float) or isinstance(b, float):
        return INF if (a > 0) == (b > 0) else -INF
    return a * b


def inverse(a: Extended) -> Extended:
    """1/a for a ≥ 0, with 1/0 = ∞."""
    return Fraction(0) if a == INF else 1 / Fraction(a) if a else INF


def _outward(lo: Extended, hi: Extended) -> Interval:
    is_long = _is_long(lo) or (hi is not lo and _is_long(hi))
    return Interval(_shortened_down(lo), -_shortened_down(-hi)) if is_long else Interval(lo, hi)


def _is_long(x: Extended) -> bool:
    return not isinstance(x, float) and (
        x.numerator.bit_length() > 1000 or x.denominator.bit_length() > 1000
    )


def _shortened_down(x: Extended) -> Extended:
    """Keep numbers from growing without end."""
    if isinstance(x, float) or not _is_long(x):
        return x
    if abs(x) > _HUGE:
        return _HUGE if x > 0 else -INF
    if abs(x) < _TINY:
        return Fraction(0) if x > 0 else -_TINY
    unit = Fraction(2) ** (x.numerator.bit_length() - x.denominator.bit_length() - BITS)
    return math.floor(x / unit) * unit


@lru_cache(maxsize=2**12)
def _wave(x: Interval, function: Callable[[Any], Any], crest: Fraction) -> Interval:
    """The extremes lie at (crest + k)·π: maxima for even k, minima for odd k."""
    unit = Interval(Fraction(-1), Fraction(1))
    turns = x * _OVER_PI - Interval.point(crest)
    if not turns.is_bounded or turns.hi - turns.lo >= 2:
        return unit
    values = _ball(function, x.lo).hull(_ball(function, x.hi))
    for k in range(math.ceil(turns.lo), math.floor(turns.hi) + 1):
        values = values.hull(Interval.point(-1 if k % 2 else 1))
    return values.meet(unit)


@lru_cache(maxsize=2**12)
def _ball(function: Callable[[Any], Any], x: Extended) -> Interval:
    with precision(BITS):
        return interval_of(function(arb(to_fmpq(Fraction(x)))))


def to_fmpq(value: Fraction | int) -> Any:
    return fmpq(value.numerator, value.denominator)


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Arb's precision is global to the process, so threads take turns."""
    with _ARB_LOCK, ctx.workprec(bits):
        yield


def interval_of(ball: Any) -> Interval:
    """A part that is too large or too small to write out is rounded outwards."""
    if not abs(ball) < _LARGEST_BALL:
        return Interval(_HUGE if ball > int(_HUGE) else -INF, -_HUGE if ball < -int(_HUGE) else INF)
    (m, e), (r, f) = (map(int, part.man_exp()) for part in (ball.mid(), ball.rad()))
    is_tiny = e + m.bit_length() < -20_000
    middle = Fraction(0) if is_tiny else m * Fraction(2) ** e
    radius = r * Fraction(2) ** max(f, -20_000) + (_TINY if is_tiny else 0)
    return Interval(middle - radius, middle + radius)


PI = _ball(lambda _: arb.pi(), Fraction(0))
_OVER_PI = PI.reciprocal()
