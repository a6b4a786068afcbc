"""Which rates may be negative, as far as their form tells. This needs no proof and no values."""

from fractions import Fraction

import sympy

from symseir.expressions.enclosure import Encloser
from symseir.expressions.nodes import (
    ONE,
    SMOOTH_FUNCTIONS,
    TIME,
    Absolute,
    Choice,
    Expr,
    Maximum,
    Minimum,
    symbols_of,
)
from symseir.expressions.supremum import supremum
from symseir.kernel.intervals import EVERYTHING, NONNEGATIVE, Interval
from symseir.models.system import System

CLEARLY_POSITIVE = Fraction(1, 10**6)  # far above any rounding
MAX_SPLITS = 24


class _Ranges(Encloser):
    """A sum in time alone, such as atan(t) + sin(t)/t, is worth a second look."""

    def enclose_anew(self, expr: Expr) -> Interval:
        plain = super().enclose_anew(expr)
        if expr.is_Add and symbols_of(expr) == {TIME} and plain.lo < 0 < plain.hi:
            goal = -CLEARLY_POSITIVE
            if supremum(-expr, self.box, goal, hopeless=goal, most_splits=MAX_SPLITS).bound <= goal:
                return Interval(CLEARLY_POSITIVE, plain.hi)
        return plain


class Signs:
    """Time and the state are not negative, and nor is an input that has not been stated so."""

    def __init__(self, system: System) -> None:
        inputs = system.input_box(system.t_end)
        box = {x: NONNEGATIVE if side.lo >= 0 else EVERYTHING for x, side in inputs.items()}
        self._enclose = _Ranges(box | dict.fromkeys(system.compartments, NONNEGATIVE))

    def may_be_negative(self, expr: Expr) -> bool:
        return self._enclose(expr).lo < 0

    def size_of_terms(self, expr: Expr) -> Expr:
        """What the rounding error of a formula is proportional to: 1 + p + q for 1 − p − q."""
        if not self.may_be_negative(expr):
            return expr
        if expr.is_Rational:
            return -expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self.size_of_terms, expr.args))
        if isinstance(expr, Choice):
            return Choice(expr.args[0], *map(self.size_of_terms, expr.args[1:]))
        if isinstance(expr, Minimum | Maximum):
            # Only a side that is negative can make it so.
            return sympy.Add(*map(self.size_of_terms, filter(self.may_be_negative, expr.args)))
        if isinstance(expr, sympy.log):
            return 1 + Absolute(expr)
        if isinstance(expr, SMOOTH_FUNCTIONS):  # the rest have slopes and values of about 1 at most
            return Minimum(self.size_of_terms(expr.args[0]), ONE)
        return Absolute(expr)
