"""Sums that are 0 where a step begins or ends, and that rounding must not give the wrong sign.

A step lands on the float nearest to the exact instant. There 0.3 − 3·0.1 comes out below 0, and
so would mod(t, 0.1), or what stands under the root in piecewise(sqrt(t − 3·d), t >= 3·d, 0).
"""

from collections.abc import Set
from functools import cache

import sympy

from symseir.codegen.statements import Sum
from symseir.expressions.nodes import (
    MIDDLE,
    ONE,
    TIME,
    ZERO,
    Above,
    Absolute,
    Choice,
    Comparison,
    Divided,
    Equal,
    Expr,
    Floor,
    Modulo,
    both,
    nodes_of,
    slope_between_jumps,
    stair_of,
    substitute,
    symbols_of,
)
from symseir.models.clock import Timers

_ROUNDINGS = 16  # a sum that is this many of them from 0, against its terms, has no sure sign


def may_miss_its_root(expr: Expr, timers: Timers) -> bool:
    """Rounding keeps the order of two numbers, so t − a has the right sign, as has mod(t, 7)."""
    if not (expr.is_Add or isinstance(expr, Modulo)) or not timers.can_read(expr):
        return False
    if isinstance(expr, Modulo):
        return not (expr.args[0] == TIME and expr.args[1].is_Integer)
    return len(expr.args) > 2 or any(term.args and (-term).args for term in expr.args)


def with_signs_of_the_step(rate: Expr, timers: Timers, on_time: Set[Expr]) -> Expr:
    """`on_time` are the conditions and stairs that a step reads at its middle.

    Any other sum that comes out just below 0 is a matter for the guard, which allows for that.
    """

    @cache
    def signed(expr: Expr, needs_a_sign: bool) -> Expr:
        if TIME not in symbols_of(expr) or isinstance(expr, Comparison | Floor):
            return expr
        if (needs_a_sign or isinstance(expr, Modulo)) and may_miss_its_root(expr, timers):
            return _as_at_the_middle(expr)
        needs_a_sign |= isinstance(expr, sympy.log) or (expr.is_Pow and not expr.exp.is_Integer)
        args = tuple(signed(arg, needs_a_sign) for arg in expr.args)
        return expr if args == expr.args else expr.func(*args)

    has_jumps = any(isinstance(n, Modulo) or n in on_time for n in nodes_of([rate]))
    return signed(rate, False) if has_jumps else rate


def _as_at_the_middle(total: Expr) -> Expr:
    """It changes sign, and is not made 0, so that a limit such as that of x·log(x) can be taken."""
    is_reversed = Above(ZERO, total * substitute(total, {TIME: MIDDLE}))
    return Choice(both(is_reversed, is_rounding(total, size_of(total))), -total, total)


def with_zeros_at_ties(amount: Expr) -> Expr:
    """When W ≥ 0.3 has just turned true, W − 3·d is 0, though floats make it negative."""

    @cache
    def tied(expr: Expr) -> Expr:
        if isinstance(expr, Comparison | Floor | Divided) or not expr.args:
            return expr
        args = tuple(map(tied, expr.args))
        own = expr if args == expr.args else expr.func(*args)
        if not (expr.is_Add and any(term.could_extract_minus_sign() for term in expr.args)):
            return own
        return Choice(both(Above(ZERO, own), is_rounding(own, size_of(expr))), ZERO, own)

    return tied(amount)


def with_ties(timer: Expr) -> Expr:
    """The sides of floor(t/d)·d > 0.3 are equal for a whole stretch, which floats do not show."""
    args = tuple(map(with_ties, timer.args))
    if isinstance(timer, Comparison) and timer.has(Floor, Modulo):
        gap = timer.args[0] - timer.args[1]
        if slope_between_jumps(gap, TIME) == 0:
            is_tied = is_rounding(args[0] - args[1], size_of(args[0]) + size_of(args[1]))
            return Choice(is_tied, ZERO if isinstance(timer, Above) else ONE, timer.func(*args))
    return timer if args == timer.args else timer.func(*args)


def is_rounding(total: Expr, size: Expr) -> Expr:
    """In whatever precision it runs, and never in exact arithmetic unless the total is 0."""
    return Equal(Sum(size, Absolute(total) / _ROUNDINGS), size)


def size_of(expr: Expr) -> Expr:
    """Of its terms, which is what its rounding error is a share of."""
    if isinstance(expr, Modulo):
        return size_of(expr.args[0]) + size_of(expr.args[1]) * Absolute(stair_of(expr))
    if isinstance(expr, Choice):
        return Choice(expr.args[0], *map(size_of, expr.args[1:]))
    if expr.is_Add or expr.is_Mul:
        return expr.func(*map(size_of, expr.args))
    return abs(expr) if expr.is_Rational else expr if expr == TIME else Absolute(expr)


def size_at(expr: Expr, t: Expr) -> Expr:
    """The size of its terms at a time, whichever branch is taken."""
    if TIME not in symbols_of(expr):
        return size_of(expr)
    if expr == TIME:
        return t
    parts = expr.args[:1] if isinstance(expr, Modulo) else expr.args
    if isinstance(expr, Choice):  # a constant branch is part of what moves
        parts = [part for part in parts[1:] if t != 0 or TIME in symbols_of(part)]
    return (sympy.Mul if expr.is_Mul else sympy.Add)(*(size_at(part, t) for part in parts))
