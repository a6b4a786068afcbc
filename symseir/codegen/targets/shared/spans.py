"""Run time: intervals of floats. They are not rounded outwards, for they prove nothing."""

import math

from symseir.codegen.targets.shared.provided import _SHAPES, _Given

_LEAST_GAMMA = 1.4616321449683623


class _Span:
    """Holds the values where an operation has any. Where it has none at all, it raises."""

    __slots__ = ("hi", "lo")

    def __init__(self, lo: float, hi: float) -> None:
        self.lo, self.hi = (lo, hi) if lo <= hi else (-math.inf, math.inf)  # NaN, from ∞ − ∞

    def __add__(self, other: _Given) -> "_Span":
        b = _span(other)
        return _Span(self.lo + b.lo, self.hi + b.hi)

    def __mul__(self, other: _Given) -> "_Span":
        b = _span(other)
        ends = [x * y if x and y else 0 for x in (self.lo, self.hi) for y in (b.lo, b.hi)]
        return _Span(min(ends), max(ends))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "_Span":
        return _Span(-self.hi, -self.lo)

    def __abs__(self) -> "_Span":
        return _Span(max(self.lo, -self.hi, 0), max(-self.lo, self.hi))

    def __sub__(self, other: _Given) -> "_Span":
        return self + -_span(other)

    def __rsub__(self, other: _Given) -> "_Span":
        return -self + _span(other)

    def __truediv__(self, other: _Given) -> "_Span":
        return self * _span(other) ** -1

    def __rtruediv__(self, other: _Given) -> "_Span":
        return _span(other) / self

    def __pow__(self, power: int) -> "_Span":
        if power < 0:
            return (self**-power).reciprocal()
        base = self if power % 2 else abs(self)
        return _Span(_raised(base.lo, power), _raised(base.hi, power))

    def _side_of(self, other: _Given) -> int:
        gap = self - other
        if gap.lo < 0 < gap.hi:
            raise ValueError("these spans overlap")
        return int(gap.hi > 0) - int(gap.lo < 0)

    def __gt__(self, other: _Given) -> bool:
        return self._side_of(other) > 0

    def __ge__(self, other: _Given) -> bool:
        return self._side_of(other) >= 0

    def __lt__(self, other: _Given) -> bool:
        return self._side_of(other) < 0

    def __le__(self, other: _Given) -> bool:
        return self._side_of(other) <= 0

    def reciprocal(self) -> "_Span":
        if self.lo < 0 < self.hi:
            return _Span(-math.inf, math.inf)
        if self.lo < 0:
            return -(-self).reciprocal()
        return _Span(1 / self.hi, 1 / self.lo if self.lo else math.inf)


def _span(value: _Given) -> _Span:
    return value if isinstance(value, _Span) else _Span(value, value)


def _raised(x: float, power: int) -> float:
    try:
        return x**power
    except OverflowError:
        return -math.inf if x < 0 and power % 2 else math.inf


def _rising(function: _Given) -> _Given:
    def over(x: _Given) -> _Given:
        return _Span(function(x.lo), function(x.hi)) if isinstance(x, _Span) else function(x)

    return over


def _unbounded(function: _Given) -> _Given:
    def value(x: float) -> _Given:
        try:
            return function(x)
        except OverflowError:
            return function(1 if x > 0 else -1) * math.inf

    return value


class _SpanMath:
    """What a function of time takes from `math`. A number gives a number, and a span a span."""

    def __init__(self) -> None:
        self.pi, self.exp = math.pi, _rising(_unbounded(math.exp))
        self.floor = _rising(lambda x: math.floor(x) if abs(x) < math.inf else x)

    def __getattr__(self, name: str) -> _Given:
        """Any other function rises, or else is convex."""
        function, least_at = _unbounded(getattr(math, name)), _SHAPES.get(name, (None, None))[0]

        def convex(x: _Given) -> _Given:
            if not isinstance(x, _Span):
                return function(x)
            lowest = function(min(max(x.lo, least_at or 0), x.hi))
            return _Span(lowest, max(function(x.lo), function(x.hi)))

        setattr(self, name, _rising(function) if least_at is None else convex)
        return getattr(self, name)

    def lgamma(self, x: _Given) -> _Given:
        """It is convex above 0, and least at 1.46…."""
        if not isinstance(x, _Span):
            return math.lgamma(x)
        if not 0 < x.lo <= x.hi < 1e300:
            return _Span(-math.inf, math.inf)
        lowest = math.lgamma(min(max(x.lo, _LEAST_GAMMA), x.hi))
        return _Span(lowest, max(math.lgamma(x.lo), math.lgamma(x.hi)))

    def log(self, x: _Given) -> _Given:
        if not isinstance(x, _Span):
            return math.log(x)
        highest = math.log(x.hi) if x.hi < math.inf else x.hi
        return _Span(math.log(x.lo) if 0 < x.lo < math.inf else -math.inf, highest)

    def sqrt(self, x: _Given) -> _Given:
        return self.pow(x, 0.5) if isinstance(x, _Span) else math.sqrt(x)

    def pow(self, base: _Given, power: _Given) -> _Given:
        if not isinstance(power, _Span):
            if not isinstance(base, _Span):
                return math.pow(base, power)
            if power == math.ceil(power):
                return base ** math.ceil(power)
            if base.hi == 0:
                return math.pow(0, power)
        return self.exp(self.log(base) * power)

    def sin(self, x: _Given) -> _Given:
        return self._wave(math.sin, x, 0.5)

    def cos(self, x: _Given) -> _Given:
        return self._wave(math.cos, x, 0)

    def _wave(self, function: _Given, x: _Given, crest: float) -> _Given:
        """The extremes lie at (crest + k)·π: maxima for even k, and minima for odd k."""
        if not isinstance(x, _Span):
            return function(x)
        first, last = x.lo / math.pi - crest, x.hi / math.pi - crest
        if not last - first < 2:
            return _Span(-1, 1)
        extremes = [-1 if k % 2 else 1 for k in range(math.ceil(first), math.ceil(last))]
        values = [function(x.lo), function(x.hi), *extremes]
        return _Span(min(values), max(values))
