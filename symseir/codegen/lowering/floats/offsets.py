"""Conditions on time that a step cannot read in floats, as those cannot tell 1e17 + t from 1e17.

A run is refused if such a condition decides a rate. A far term does no harm while it keeps a
comparison far from its jump, as in t < never + 7, or lies in a branch that is not taken.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache

import sympy

from symseir.codegen.lowering.floats.edges import size_at, size_of
from symseir.codegen.lowering.floats.lost_time import FAR, LostTime, decade_of
from symseir.codegen.lowering.floats.paths import Paths, joined
from symseir.codegen.lowering.floats.rewrites import with_explicit_limits
from symseir.expressions.nodes import (
    MIDDLE,
    ONE,
    TIME,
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
    both,
    either,
    nodes_of,
    rational,
    rewriter,
    substitute,
    symbols_of,
)
from symseir.models.clock import Timers, in_basic_terms
from symseir.models.system import System

_BLUR = Fraction(1, 2**48)  # of the terms of a sum: what a few roundings may come to


class FarOffsets:
    """Of the timers that add something up. A run is held to at least the decade of the model's own
    span, so that a first look at the model is no error.

    The clock refuses before the run. But where a condition that it cannot read may keep a timer
    idle, as in I > 100 and mod(t − a, 7) < 2, the rate itself must ask at each stage.
    """

    def __init__(self, system: System) -> None:
        timers, on_time = Timers(system.parameters.keys()), system.schedule.on_time
        summed = (x for x in on_time if any(n.is_Add for n in nodes_of([x])))
        wanted = set(filter(timers.is_timer, summed))
        # Were a path to read other parameters, members of a sweep could no longer share a clock.
        timed = set().union(*map(symbols_of, on_time)) & system.parameters.keys()
        timed |= set() if timed.isdisjoint(system.settings) else set(system.settings)
        self._timers, self._span = Timers(timed), rational(decade_of(system.t_end))
        self._rates = [flow.rate for flow in system.flows] if wanted else []
        self._is_lost = LostTime(system, lambda expr: expr).is_lost
        self._on_time = Paths(self._timers, wanted, self._timers.can_read)
        self._on_all = Paths(self._timers, wanted, cache(self._is_decided))
        self._sizes = cache(self._first_and_least)

    def of_the_clock(self) -> Iterator[tuple[Expr, Expr, Expr]]:
        """Each timer, with two conditions on t.

        The first holds at the end of a run in which a term is far. Only then need the clock follow
        the second, which holds while the timer may be misread.
        """
        paths = []
        for rate in self._rates:
            left = self._left_to_a_stage(rate)
            paths.append({x: p for x, p in self._on_time.within(rate).items() if x not in left})
        for timer, path in joined(paths).items():
            first, least = self._sizes(timer)
            is_far = both(Above(first, least * Maximum(TIME / self._span, ONE)), Above(least, ZERO))
            yield timer, is_far, both(path, _is_blurred(timer, least))

    def of_a_stage(self, rate: Expr, read: Callable[[Expr], Expr]) -> dict[Expr, Expr]:
        """For each other timer, a condition that this step may misread it to some effect."""
        found = {}
        for timer, path in self._left_to_a_stage(rate).items():
            first, least = map(rewriter(_always_defined), self._sizes(timer))
            is_far = both(Above(first, least), Above(least, ZERO))
            is_blurred = with_explicit_limits(_is_blurred(timer, least))
            if isinstance(timer, Floor):  # a mod has lost its digits between the jumps too
                is_blurred = either(Above(first, FAR * ONE), is_blurred)
            is_still_far = Above(first, least * MIDDLE / self._span)
            is_misread = both(is_still_far, substitute(is_blurred, {TIME: MIDDLE}))
            found[timer] = both(is_far, both(read(path), is_misread))
        return found

    def _first_and_least(self, timer: Expr) -> tuple[Expr, Expr]:
        """The size of its terms at the start, and the least such size that counts as far."""
        first = size_at(timer, ZERO)
        growth = sympy.expand_mul(size_at(timer, self._span) - first)  # or floats would lose it too
        return first, FAR * growth

    def _left_to_a_stage(self, rate: Expr) -> dict[Expr, Expr]:
        paths = self._on_all.within(rate) if self._rates else {}
        return {timer: path for timer, path in paths.items() if not self._timers.can_read(path)}

    def _is_decided(self, expr: Expr) -> bool:
        """By the clock and by other conditions. One that may lose the time relies on timers."""
        if isinstance(expr, Comparison) or self._timers.can_read(expr):
            return bool(self._is_lost(expr) == 0)
        is_made_of_such = isinstance(expr, sympy.Add | sympy.Mul | Choice)
        return is_made_of_such and all(map(self._is_decided, expr.args))


def _always_defined(node: Expr) -> Expr:
    """A stage works out the sizes even in an idle branch, where 1/p or √p may have no value."""
    is_partial = node.is_Pow and not (node.exp.is_Integer and node.exp > 0)
    if not symbols_of(node) or not (is_partial or isinstance(node, sympy.log)):
        return node
    x, *others = node.args
    return Choice(Equal(x, ZERO), ZERO, node.func(Absolute(x), *others))


def _is_blurred(timer: Expr, least: Expr) -> Expr:
    """Are its terms larger than `least`, and is it within their rounding of a jump?"""
    size = sympy.Add(*(size_of(rewriter(in_basic_terms)(side)) for side in timer.args))
    blur = rational(_BLUR) * size
    if isinstance(timer, Comparison):
        return both(Above(size, least), AtLeast(blur, Absolute(timer.args[0] - timer.args[1])))
    # The floor of t/never + 1 is just above a whole number, and floats have that right.
    rest = timer.args[0] - timer
    is_just_above = both(AtLeast(blur, rest), Above(size, FAR * ONE))
    return both(Above(size, least), either(AtLeast(blur, 1 - rest), is_just_above))
