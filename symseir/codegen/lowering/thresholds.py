"""Conditions on the state, in forms whose gaps pass through 0 with a slope.

A run finds a flip from the sign of a gap, and slides along a threshold by its gradient. The gap of
max(c − H, 0) > 0 is flat beyond the kink, and that of floor(I) ≥ 30 is flat everywhere.
"""

from collections.abc import Iterator, Set
from dataclasses import replace

import sympy

from symseir.codegen.lowering.floats.edges import size_of
from symseir.codegen.statements import Sum
from symseir.expressions.functions import BY_NAME
from symseir.expressions.nodes import (
    ONE,
    ZERO,
    Above,
    Absolute,
    AtLeast,
    Choice,
    Comparison,
    Equal,
    Expr,
    Floor,
    Maximum,
    Minimum,
    Symbol,
    as_choice,
    both,
    nodes_of,
    rewriter,
    slope_between_jumps,
    symbols_of,
)
from symseir.models.clock import Timers
from symseir.models.events import is_on_a_stair, stairs_in
from symseir.models.schedule import steady_in_a_step
from symseir.models.system import System

_MOST_KINKS = 3  # in one condition. Each may double its parts
_BESIDE_A_POLE = sympy.Rational(1, 10**10)  # of the terms of a divisor. No run is that accurate
_ROUNDINGS = sympy.Rational(1, 2**48)
_RISING = [f.node for f in BY_NAME.values() if f.node != sympy.sin and f.least_at is None]
_ZERO_ONLY_AT_ZERO = (Absolute, *(f for f in _RISING if f(ZERO) == 0))
_TIE = sympy.Rational(1, 10**300)


def with_plain_thresholds(system: System) -> System:
    """The same rates, with each such condition rewritten."""
    rates, plain = [flow.rate for flow in system.flows], _Thresholds(system).plain
    if all(plain(node) == node for node in nodes_of(rates) if isinstance(node, Comparison)):
        return system
    rewritten = rewriter(plain)
    return replace(system, flows=tuple(replace(f, rate=rewritten(f.rate)) for f in system.flows))


class _Thresholds:
    def __init__(self, system: System) -> None:
        self.states, self.constants = set(system.compartments), system.parameters.keys()
        self.degree_in_a_step = Timers(steady_in_a_step(self.constants, system.series)).degree

    def plain(self, test: Expr, depth: int = _MOST_KINKS) -> Expr:
        if not (isinstance(test, Comparison) and symbols_of(test) & self.states and depth):
            return test
        if isinstance(test, Equal):  # where a side is flat, it holds for a while
            if is_on_a_stair(test, self.states) or any(self._on_each_side_of_a_kink(test)):
                return both(*(self.plain(AtLeast(*test.args[::way]), depth) for way in (1, -1)))
            return test
        test = _without_powers_of_kinks(test)
        for parts in (*self._on_each_side_of_a_kink(test), *self._without_a_stair(test)):
            return Choice(*(self.plain(part, depth - 1) for part in parts))
        return test

    def _on_each_side_of_a_kink(self, test: Expr) -> Iterator[list[Expr]]:
        """max(a, b) > c is a choice between a > c and b > c."""
        for kink in _kinks_in(test):
            where, *branches = kink.args if isinstance(kink, Choice) else as_choice(kink).args
            parts = [where, *(test.xreplace({kink: branch}) for branch in branches)]
            reads = list(map(symbols_of, parts))  # steps would have to land on a new timer
            is_timeless = all(own & self.states or own <= self.constants for own in reads)
            if reads[0] & self.states and is_timeless:
                yield parts

    def _without_a_stair(self, test: Expr) -> Iterator[list[Expr]]:
        """With a > 0, a·⌊u⌋ + b ≥ 0 is u ≥ ⌈−b/a⌉, and a·⌊u⌋ + b > 0 is u ≥ ⌊−b/a⌋ + 1."""
        x = sympy.Dummy()
        for stair in stairs_in(test, self.states):
            gap, u = (test.args[0] - test.args[1]).xreplace({stair: x}), stair.args[0]
            a, b = slope_between_jumps(gap, x), gap.xreplace({x: ZERO})
            is_a_line = gap.is_polynomial(x) and a != 0 and symbols_of(a) <= self.constants
            if is_a_line and self.degree_in_a_step(b) == 0:
                # In floats 100·0.07 is just over 7, which must not move the level by a whole stair.
                slack = _ROUNDINGS * size_of(b / a) if symbols_of(b / a) else ZERO
                levels = -Floor(b / a + slack), Floor(-b / a + slack) + 1
                rising, falling = levels[:: -1 if isinstance(test, Above) else 1]
                others = Choice(_is_positive(-a), Above(falling, u), test.func(b, ZERO))
                yield [_is_positive(a), AtLeast(u, rising), others]


def _is_positive(constant: Expr) -> Expr:
    return sympy.Integer(bool(constant > 0)) if constant.is_Number else Above(constant, ZERO)


def _kinks_in(expr: Expr) -> Iterator[Expr]:
    """Those outside any branch, for they have a value wherever the whole has.

    In a power a kink stays. Its branch alone may have a pole or a double root.
    """
    if isinstance(expr, Minimum | Maximum | Absolute | Choice):
        yield expr
    elif not expr.is_Pow:
        for part in expr.args:
            yield from _kinks_in(part)


def _without_powers_of_kinks(test: Expr) -> Expr:
    """k·max(u, 0)^n has the sign of k·max(u, 0)."""
    factors = sympy.Mul.make_args(test.args[0] - test.args[1])
    bases = [
        f.base
        if f.is_Pow and f.exp.is_positive and isinstance(f.base, Maximum) and ZERO in f.base.args
        else f
        for f in factors
    ]
    return test if tuple(bases) == factors else test.func(sympy.Mul(*bases), ZERO)


def with_ties_broken(gap: Expr, is_strict: bool) -> Expr:
    """On a stair a gap may stay at 0, and a run looks only for a change of sign."""
    return Sum(gap, -_TIE if is_strict else _TIE)


def without_poles(condition: Expr, states: Set[Symbol]) -> Expr:
    """With a jump in the place of each pole, as of 1/(c − H). This is for its gap alone.

    Beside a pole the gradient dwarfs the gap, and a run would take that for a threshold.
    """

    def off_zero(x: Expr) -> Expr:
        if x.is_Mul or x.func in _ZERO_ONLY_AT_ZERO:
            return x.func(*map(off_zero, x.args))
        if x.is_Pow:
            return off_zero(x.base) ** x.exp
        if not (symbols_of(x) & states and (size := _size_at_a_root(x, states))):
            return x
        least = _BESIDE_A_POLE * size
        return Choice(Above(Absolute(x), least), x, least * Choice(Above(ZERO, x), -ONE, ONE))

    def without_a_pole(node: Expr) -> Expr:
        if node.is_Pow and node.exp.could_extract_minus_sign():
            return off_zero(node.base) ** node.exp
        return sympy.log(off_zero(node.args[0])) if isinstance(node, sympy.log) else node

    def outside_conditions(expr: Expr) -> Expr:
        """Those within are held, and have gaps of their own."""
        if isinstance(expr, Comparison) or not symbols_of(expr) & states or not expr.args:
            return expr
        args = tuple(map(outside_conditions, expr.args))
        return without_a_pole(expr if args == expr.args else expr.func(*args))

    return condition.func(*map(outside_conditions, condition.args))


def _size_at_a_root(x: Expr, states: Set[Symbol]) -> Expr | None:
    """What its rounding is a share of, if it may pass through 0. A sum of compartments cannot."""
    if x.is_Add:
        return None if states >= set(x.args) else size_of(x)
    if isinstance(x, sympy.sin | sympy.cos):
        return size_of(x.args[0])
    return ONE if isinstance(x, sympy.log) else None
