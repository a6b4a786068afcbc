"""Run time: numbers as mantissa and exponent, for parts of a rate that floats cannot hold."""

import math

from symseir.codegen.targets.shared.provided import _SHAPES, _Given
from symseir.codegen.targets.shared.rounding import _UNDERFLOW

_ORDINARY = 900  # binary exponents up to this size fit in a float, with room to spare
_INFINITESIMAL = -10_000  # a number with a lower exponent compares as 0, and is narrowed to 0


class _Wide:
    """mantissa·2^exponent. It rounds and raises as a float does, but has no limit of range."""

    __slots__ = ("exponent", "mantissa")
    mantissa: float
    exponent: int

    def __init__(self, value: _Given, exponent: int = 0) -> None:
        if isinstance(value, _Wide):
            value, exponent = value.mantissa, value.exponent + exponent
        if not abs(value) < math.inf:
            raise OverflowError("a value is not finite")
        self.mantissa, shift = math.frexp(value)
        self.exponent = exponent + shift if self.mantissa else 0

    def narrowed(self) -> float:
        """The nearest ordinary number, which may be 0 or infinite."""
        try:
            return math.ldexp(self.mantissa if self else 0, self.exponent)
        except OverflowError:
            return self.mantissa * math.inf

    def __add__(self, other: _Given) -> "_Wide":
        a, b = self, _Wide(other)
        if not a.mantissa or (b.mantissa and b.exponent > a.exponent):
            a, b = b, a
        smaller = math.ldexp(b.mantissa, b.exponent - a.exponent) if b.mantissa else 0
        return _Wide(a.mantissa + smaller, a.exponent)

    def __mul__(self, other: _Given) -> "_Wide":
        b = _Wide(other)
        return _Wide(self.mantissa * b.mantissa, self.exponent + b.exponent)

    def __truediv__(self, other: _Given) -> "_Wide":
        b = _Wide(other)
        return _Wide(self.mantissa / b.mantissa, self.exponent - b.exponent)

    def __pow__(self, power: int) -> "_Wide":
        if power < 1:
            return 1 / self**-power if power else _Wide(1)
        half = self ** (power // 2)
        return half * half * self if power % 2 else half * half

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "_Wide":
        return _Wide(-self.mantissa, self.exponent)

    def __abs__(self) -> "_Wide":
        return _Wide(abs(self.mantissa), self.exponent)

    def __sub__(self, other: _Given) -> "_Wide":
        return self + -_Wide(other)

    def __rsub__(self, other: _Given) -> "_Wide":
        return -self + _Wide(other)

    def __rtruediv__(self, other: _Given) -> "_Wide":
        return _Wide(other) / self

    def __gt__(self, other: _Given) -> bool:
        gap = self - other
        return bool(gap) and gap.mantissa > 0

    def __lt__(self, other: _Given) -> bool:
        return _Wide(other) > self

    def __ge__(self, other: _Given) -> bool:
        return not self < other

    def __le__(self, other: _Given) -> bool:
        return not self > other

    def __eq__(self, other: _Given) -> bool:
        return not self - other

    def __bool__(self) -> bool:
        return self.mantissa != 0 and self.exponent > _INFINITESIMAL


class _WideMath:
    """What a model's formulas take from `math`."""

    pi = math.pi

    def exp(self, x: _Given) -> _Wide:
        value, log_2 = _Wide(x).narrowed(), math.log(2)
        if value == -math.inf:
            return _Wide(0)
        doublings = math.ceil(value / log_2) if abs(value) > _ORDINARY * log_2 else 0
        rest = value - doublings * log_2  # of a huge x, rounding leaves nothing that has a meaning
        return _Wide(math.exp(rest if not doublings or abs(rest) < 1 else 0), doublings)

    def log(self, x: _Given) -> _Wide:
        x = _Wide(x)
        if abs(x.exponent) < _ORDINARY:
            return _Wide(math.log(x.narrowed()))
        return _Wide(math.log(x.mantissa) + x.exponent * math.log(2))

    def pow(self, base: _Given, power: _Given) -> _Wide:
        x, value = _Wide(base), _Wide(power).narrowed()
        if value == math.ceil(value) and abs(value) < 2**53:
            return x ** math.ceil(value)
        return self.exp(self.log(x) * power) if x.mantissa else _Wide(math.pow(0, value))

    def sqrt(self, x: _Given) -> _Wide:
        x = _Wide(x)
        return _Wide(math.sqrt(x.mantissa * (1 + x.exponent % 2)), x.exponent // 2)

    def expm1(self, x: _Given) -> _Wide:
        return self.exp(x) - 1 if x > 1 else self._ordinary("expm1", x)

    def log1p(self, x: _Given) -> _Wide:
        return self.log(x + 1) if x > 1 else self._ordinary("log1p", x)

    def lgamma(self, x: _Given) -> _Wide:
        x = _Wide(x)
        return -self.log(x) if x.exponent < -_ORDINARY else _Wide(math.lgamma(x.narrowed()))

    def floor(self, x: _Given) -> _Wide:
        return _Wide(math.floor(_Wide(x).narrowed()))

    def __getattr__(self, name: str) -> _Given:
        return lambda x: self._ordinary(name, x)

    def _ordinary(self, name: str, x: _Given) -> _Wide:
        """Near 0, a function that is 0 there is a straight line. Far out, it may be exponential."""
        function, x, halves = getattr(math, name), _Wide(x), _SHAPES.get(name, (None, None))[1]
        if x.exponent < -_ORDINARY and not function(0):
            tiny = math.ldexp(1, -_ORDINARY)
            return _Wide(x * (function(tiny) / tiny))
        if halves and abs(x.narrowed()) > 1:
            return (self.exp(x) * halves[0] + self.exp(-x) * halves[1]) / 2
        return _Wide(function(x.narrowed()))


def _in_range(x: _Given) -> _Given:
    if isinstance(x, _Wide) or _UNDERFLOW < abs(x) < math.inf:
        return x
    raise FloatingPointError("a divisor is out of range")


def _lost(reason: str) -> float:
    raise ValueError(reason)
