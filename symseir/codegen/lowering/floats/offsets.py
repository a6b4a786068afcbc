"""Conditions on time that a step cannot read in floats, as those cannot tell 1e17 + t from 1e17.

The clock refuses a run in which such a condition decides a rate. A far term does no harm while it
keeps a comparison far from its jump, as in t < never + 7, or lies in a branch that is not taken.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, reduce
from itertools import islice

import sympy

from symseir.codegen.lowering.floats.edges import size_of
from symseir.errors import quoted
from symseir.expressions.nodes import (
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
    Minimum,
    Modulo,
    both,
    either,
    negation,
    nodes_of,
    rational,
    rewriter,
    stair_of,
    symbols_of,
)
from symseir.models.clock import Timers, in_basic_terms
from symseir.models.system import System

FAR = 10**10  # times the span. Floats add this to t with an error of a millionth of the span
_MOST_PARTS = 60  # of a path. A hundred windows of time must not each name all the others
_BLUR = Fraction(1, 2**48)  # of the terms of a sum: what a few roundings may come to


def decade_of(t_end: Fraction) -> Fraction:
    """The power of ten that it reaches, up to 1000. One stepper then serves for many spans."""
    return Fraction(10) ** min(math.floor(math.log10(t_end)), 3)


def refusal_of(formula: str) -> str:
    return (
        f"in {quoted(formula)} the time is lost in the rounding of a far larger term; "
        "count from the start of the run"
    )


def far_offsets(system: System) -> Iterator[tuple[Expr, Expr, Expr]]:
    """Each timer that adds something up, with two conditions on t.

    The first holds at the end of a run in which a term is far. Only then need the clock follow the
    second, which holds while the timer may be misread. A run is held to at least the decade of
    the model's own span, so that a first look at the model is no error.
    """
    timers, span = Timers(system.parameters.keys()), rational(decade_of(system.t_end))
    summed = (x for x in system.schedule.on_time if any(n.is_Add for n in nodes_of([x])))
    # Were a path to read other parameters, members of a sweep could no longer share a clock.
    timed = set().union(*map(symbols_of, system.schedule.on_time)) & system.parameters.keys()
    timed |= set() if timed.isdisjoint(system.settings) else set(system.settings)
    paths = _Paths(Timers(timed), set(filter(timers.is_timer, summed)))
    formulas = [flow.rate for flow in system.flows] if paths.wanted else []
    for timer, path in _joined(list(map(paths.within, formulas))).items():
        first = _bound(timer, ZERO)
        least = FAR * (_bound(timer, span) - first)
        is_far = both(Above(first, least * Maximum(TIME / span, ONE)), Above(least, ZERO))
        yield timer, is_far, both(path, _is_blurred(timer, least))


def _bound(expr: Expr, t: Expr) -> Expr:
    """The size of its terms at a time, whichever branch is taken."""
    if TIME not in symbols_of(expr):
        return size_of(expr)
    if expr == TIME:
        return t
    parts = expr.args[:1] if isinstance(expr, Modulo) else expr.args
    if isinstance(expr, Choice):  # a constant branch is part of what moves
        parts = [part for part in parts[1:] if t != 0 or TIME in symbols_of(part)]
    return (sympy.Mul if expr.is_Mul else sympy.Add)(*(_bound(part, t) for part in parts))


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


def _is_short(expr: Expr) -> bool:
    return next(islice(nodes_of([expr]), _MOST_PARTS, None), None) is None


def _both_if_short(say: Expr, path: Expr) -> Expr:
    """To leave a condition out can only make the clock refuse more."""
    return both(say, path) if say != 1 and _is_short(both(say, path)) else path


def _joined(found: list[dict[Expr, Expr]]) -> dict[Expr, Expr]:
    ways: dict[Expr, dict[Expr, None]] = {}
    for timer, path in (pair for each in found for pair in each.items()):
        ways.setdefault(timer, {})[path] = None
    return {timer: ONE if ONE in own else reduce(either, own) for timer, own in ways.items()}


class _Paths:
    """For each of the `wanted` timers in a formula, a condition on time for it to have a say."""

    def __init__(self, timers: Timers, wanted: set[Expr]) -> None:
        self.can_read, self.wanted = timers.can_read, wanted
        self.within, self.may_be_nonzero = cache(self._within), cache(self._may_be_nonzero)

    def _within(self, expr: Expr) -> dict[Expr, Expr]:
        if TIME not in symbols_of(expr):
            return {}
        if isinstance(expr, Minimum | Maximum) and self.can_read(expr):
            return self.within(in_basic_terms(expr))
        own = stair_of(expr) if isinstance(expr, Modulo | Floor) else expr
        found = [{own: ONE}] if own in self.wanted else []
        for k, part in enumerate(expr.args):
            if inner := self.within(part):
                say = self._has_a_say(expr, k)
                found.append({x: _both_if_short(say, path) for x, path in inner.items()})
        return _joined(found)

    def _has_a_say(self, expr: Expr, k: int) -> Expr:
        if expr.is_Mul:
            return self._are_nonzero([*expr.args[:k], *expr.args[k + 1 :]])
        if isinstance(expr, Comparison) and self.can_read(expr):  # as in floor(t − never) ≥ 0
            return AtLeast(_bound(expr, ZERO), 2 * Absolute(expr.args[0] - expr.args[1]))
        if not isinstance(expr, Choice):
            return ONE
        test, a, b = expr.args
        if k:
            return ONE if not self.can_read(test) else test if k == 1 else negation(test)
        return self.may_be_nonzero(a - b) if _is_short(a) and _is_short(b) else ONE

    def _may_be_nonzero(self, expr: Expr) -> Expr:
        if not symbols_of(expr):
            return ZERO if expr == 0 else ONE
        if self.can_read(expr):
            return negation(Equal(expr, ZERO))
        if isinstance(expr, Choice) and self.can_read(expr.args[0]):
            return Choice(expr.args[0], *map(self.may_be_nonzero, expr.args[1:]))
        return self._are_nonzero(expr.args) if expr.is_Mul else ONE

    def _are_nonzero(self, factors: Sequence[Expr]) -> Expr:
        says = (say for say in map(self.may_be_nonzero, factors) if say != 1)
        return reduce(lambda path, say: _both_if_short(say, path), islice(says, 4), ONE)
