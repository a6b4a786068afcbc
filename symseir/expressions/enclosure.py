"""Rigorous ranges of an expression over a box."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from operator import add, mul

import sympy
from sympy.core.function import AppliedUndef

from symseir.expressions.nodes import (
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
    fraction,
    higher_derivative,
    symbols_of,
)
from symseir.kernel.intervals import EVERYTHING, NONNEGATIVE, PI, Interval

Box = Mapping[Symbol, Interval]

FALSE, TRUE, MAYBE = Interval.point(0), Interval.point(1), Interval(Fraction(0), Fraction(1))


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
            known = self._known[expr] = self.enclose_anew(expr)
        return known

    def _need(self, defined: bool) -> None:
        if self.strict and not defined:
            raise Undefined

    def enclose_anew(self, expr: Expr) -> Interval:
        """Not from memory. A subclass that knows more about the set may narrow the answer."""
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
        if expr in (sympy.pi, sympy.E):
            return PI if expr == sympy.pi else TRUE.exp()
        return self._own_node(expr)

    def _own_node(self, expr: Expr) -> Interval:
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
