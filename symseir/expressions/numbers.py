"""Exact numbers: reading them within limits, and showing them rounded to a known side."""

import math
import numbers
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from symseir.errors import InputError, quoted
from symseir.expressions.spelling import plain
from symseir.kernel.intervals import Extended

MAX_DIGITS = 1000
MAX_EXPONENT = 300


def exact(value: object, most_digits: int = MAX_DIGITS) -> Fraction:
    """Read a number as the decimal or ratio that it shows.

    >>> exact("0.1867"), exact("10/3"), exact(0.1)
    (Fraction(1867, 10000), Fraction(10, 3), Fraction(1, 10))
    """
    value = value.value if isinstance(value, Number) else value
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        ratio = Fraction(int(value.numerator), int(value.denominator))
        return _within_limits(ratio, most_digits)
    text = plain(str(value))
    top, slash, bottom = text.partition("/")
    try:
        if re.fullmatch(r"[-+]?\d+/\d+", text):
            # Both parts may be huge, as long as their ratio is not.
            if max(len(top.lstrip("+-")), len(bottom)) > most_digits:
                raise _too_many_digits(most_digits)
            ratio = _within_limits(Fraction(int(top), int(bottom)), most_digits)
            if 0 < abs(ratio) * 10**MAX_EXPONENT < 1:
                raise InputError(f"a number is below the limit of 1e-{MAX_EXPONENT}")
            return ratio
        return _from_decimal(Decimal(top)) / (_from_decimal(Decimal(bottom)) if slash else 1)
    except ArithmeticError:
        raise InputError(
            f"{quoted(value)} is not a finite number; write it like 0.25, 1e-3 or 1/7"
        ) from None


def is_shortest_decimal(value: Fraction) -> bool:
    """Does its float stand for it? That of 1/12 stands for 0.08333333333333333."""
    return abs(value) < 2**1023 and Fraction(repr(float(value))) == value


def has_at_most(digits: int, value: Fraction) -> bool:
    longest = max(abs(value.numerator), value.denominator)
    return longest.bit_length() <= 3 * digits or bool(longest < 10**digits)


def _too_many_digits(most_digits: int) -> InputError:
    return InputError(f"a number has more than the limit of {most_digits} digits")


def _within_limits(ratio: Fraction, most_digits: int) -> Fraction:
    if not has_at_most(most_digits, ratio):
        raise _too_many_digits(most_digits)
    if abs(ratio) > 10 ** (MAX_EXPONENT + 1):
        raise InputError(f"a number is beyond the limit of 1e{MAX_EXPONENT}")
    return ratio


def _from_decimal(number: Decimal) -> Fraction:
    if not number.is_finite():
        raise ArithmeticError
    if not number:
        return Fraction(0)
    if len(number.as_tuple().digits) > MAX_DIGITS or abs(number.adjusted()) > MAX_EXPONENT:
        raise InputError(
            f"{quoted(number)} is beyond the limits for a number: {MAX_DIGITS} digits, and a "
            f"size from 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}"
        )
    return Fraction(number)


def positive(value: object, name: str) -> Fraction:
    try:
        number = exact(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if number <= 0:
        raise InputError(f"{name} must be greater than 0, not {value}")
    return number


def within(value: int, name: str, least: int, most: int) -> int:
    if not isinstance(value, numbers.Integral) or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value}")
    return value


def rounded(value: Fraction, digits: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    context = Context(prec=digits, rounding=rounding, Emax=MAX_EMAX, Emin=MIN_EMIN)
    return context.divide(Decimal(value.numerator), Decimal(value.denominator))


def decimal_text(value: Extended, digits: int = 6, rounding: str = ROUND_HALF_EVEN) -> str:
    """At most `digits` significant digits, with no zeros at the end."""
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    number = rounded(Fraction(value), digits, rounding)
    style = "f" if -5 <= number.adjusted() < max(digits, 10) else "e"
    mantissa, e, exponent = format(number, style).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent


def padded_text(value: Fraction, digits: int, rounding: str = ROUND_HALF_EVEN) -> str:
    """Exactly `digits` significant digits."""
    number = rounded(value, digits, rounding)
    if not number:
        return "0." + "0" * (digits - 1)
    if -5 <= number.adjusted() < digits - 1:
        return format(number, f".{digits - 1 - number.adjusted()}f")
    return format(number, f".{digits - 1}e")


@lru_cache(maxsize=2**12)
def exact_text(value: Fraction) -> str:
    """A decimal where one ends, and otherwise a ratio.

    >>> exact_text(Fraction(1, 8)), exact_text(Fraction(1, 3))
    ('0.125', '1/3')
    """
    if value.denominator == 1 and abs(value.numerator) < 10_000:
        return str(value.numerator)
    text = decimal_text(value, MAX_DIGITS)
    return text if len(text) < MAX_DIGITS and Fraction(text) == value else str(value)


def float_below(value: Fraction) -> float:
    """A float that does not exceed `value`, and whose shortest decimal does not either."""
    nearest = float(min(value, Fraction(10) ** 308))
    while Fraction(nearest) > value or Fraction(repr(nearest)) > value:
        nearest = math.nextafter(nearest, -math.inf)
    return nearest


def _acting(operation: Callable[[Any, Any], Any], is_reflected: bool = False) -> Any:
    def method(number: "Number", other: object) -> object:
        other = other.value if isinstance(other, Number) else other
        # An array of fractions would be of little use.
        own = float(number) if hasattr(other, "dtype") else number.value
        return operation(other, own) if is_reflected else operation(own, other)

    return method


@dataclass(frozen=True, eq=False)
class Number:
    """A lower bound for a real number. `exact` is the number's closed form, if it has one.

    `value` is the number itself when that is rational, and otherwise good to `digits` digits.
    In arithmetic and comparisons it acts as that value.

    >>> third = Number.of(Fraction(1, 3))
    >>> 3 * third == 1, third < 0.5, f"{third:.2f}"
    (True, True, '0.33')
    """

    value: Extended
    exact: str | None
    digits: int = 40

    @classmethod
    def of(cls, value: Extended) -> "Number":
        return cls(value, str(value))

    @property
    def decimal(self) -> str:
        if isinstance(self.value, float):
            return "inf"
        return padded_text(self.value, self.digits, ROUND_FLOOR)

    def __float__(self) -> float:
        return self.value if isinstance(self.value, float) else float_below(self.value)

    __add__, __radd__ = _acting(operator.add), _acting(operator.add, True)
    __sub__, __rsub__ = _acting(operator.sub), _acting(operator.sub, True)
    __mul__, __rmul__ = _acting(operator.mul), _acting(operator.mul, True)
    __truediv__, __rtruediv__ = _acting(operator.truediv), _acting(operator.truediv, True)
    __floordiv__, __rfloordiv__ = _acting(operator.floordiv), _acting(operator.floordiv, True)
    __mod__, __rmod__ = _acting(operator.mod), _acting(operator.mod, True)
    __pow__, __rpow__ = _acting(operator.pow), _acting(operator.pow, True)
    __lt__, __le__, __eq__ = _acting(operator.lt), _acting(operator.le), _acting(operator.eq)
    __gt__, __ge__, __ne__ = _acting(operator.gt), _acting(operator.ge), _acting(operator.ne)

    def __hash__(self) -> int:
        return hash(self.value)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __neg__(self) -> Extended:
        return -self.value

    def __abs__(self) -> Extended:
        return max(self.value, -self.value)

    def __int__(self) -> int:
        return int(self.value)

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __array__(self, dtype: type | None = None, copy: bool | None = None) -> object:
        import numpy as np

        return np.array(float(self), dtype)

    def __format__(self, spec: str) -> str:
        is_for_text = re.fullmatch(r"(.?[<>^])?\d*s?", spec)
        return format(str(self) if is_for_text else float(self), spec)

    def __str__(self) -> str:
        short = decimal_text(self.value, 12, ROUND_FLOOR)
        if self.exact is None or len(self.exact) > 16:
            return short
        if self.exact == short:
            return short
        six = decimal_text(self.value, 6, ROUND_FLOOR)
        return f"{self.exact} {'=' if Fraction(six) == self.value else '≈'} {six}"

    def to_json(self) -> dict[str, str | None]:
        return {"exact": self.exact, "decimal": self.decimal}


Real = int | float | str | Fraction | Decimal | Number
