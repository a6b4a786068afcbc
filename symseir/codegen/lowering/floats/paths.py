"""When does it matter to a formula that one of its timers is misread?

A timer is idle where other conditions decide the formula without it. Those may be misread too, and
two must not excuse each other, as both would in A and B where each is false in exact arithmetic.
So a timer relies only on those of a lower rank, or on one of its own rank that is tested before it.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, reduce
from itertools import islice

from symseir.codegen.lowering.floats.edges import size_at
from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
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
    stair_of,
    symbols_of,
)
from symseir.models.clock import Timers, in_basic_terms

_MOST_PARTS = 60  # of a path. A hundred windows of time must not each name all the others
_MOST_FACTORS = 4


class Paths:
    """For each of the `wanted` timers in a formula, a condition for it to have a say.

    The conditions are made of parts that `is_known` accepts.
    """

    def __init__(self, timers: Timers, wanted: set[Expr], is_known: Callable[[Expr], bool]) -> None:
        self.can_read, self.wanted, self.is_known = timers.can_read, wanted, is_known
        self.within, self.may_be_nonzero = cache(self._within), cache(self._may_be_nonzero)
        self.rank = cache(self._rank)

    def _within(self, expr: Expr) -> dict[Expr, Expr]:
        if TIME not in symbols_of(expr):
            return {}
        if isinstance(expr, Minimum | Maximum) and self.can_read(expr):
            return self.within(in_basic_terms(expr))
        own = stair_of(expr) if isinstance(expr, Modulo | Floor) else expr
        found = [{own: ONE}] if own in self.wanted else []
        for k, part in enumerate(expr.args):
            inner = self.within(part)
            says = {rank: self._has_a_say(expr, k, rank) for rank in set(map(_rank_of, inner))}
            found.append({x: _both_if_short(says[_rank_of(x)], path) for x, path in inner.items()})
        return joined(found)

    def _rank(self, expr: Expr) -> int:
        return max(map(_rank_of, self.within(expr)), default=0)

    def _has_a_say(self, expr: Expr, k: int, rank: int) -> Expr:
        """For a timer of this rank in its part k."""
        if expr.is_Mul:
            return self._are_nonzero([*expr.args[:k], *expr.args[k + 1 :]], rank)
        if isinstance(expr, Comparison) and self.can_read(expr):  # as in floor(t − never) ≥ 0
            may_leap = any(isinstance(n, Comparison) for n in nodes_of(expr.args))
            gap = Absolute(expr.args[0] - expr.args[1])
            return ONE if may_leap else AtLeast(size_at(expr, ZERO), 2 * gap)
        if not isinstance(expr, Choice):
            return ONE
        test, a, b = expr.args
        if not k:
            return self.may_be_nonzero(a - b, rank) if _is_short(a) and _is_short(b) else ONE
        if not self.is_known(test) or self.rank(test) > rank:
            return ONE
        return test if k == 1 else negation(test)

    def _may_be_nonzero(self, expr: Expr, rank: int) -> Expr:
        if not symbols_of(expr):
            return ZERO if expr == 0 else ONE
        if isinstance(expr, Choice) and self._is_sure(expr.args[0], rank):
            return Choice(expr.args[0], *(self.may_be_nonzero(x, rank) for x in expr.args[1:]))
        if expr.is_Mul:
            return self._are_nonzero(expr.args, rank)
        if not self._is_sure(expr, rank):
            return ONE
        return expr if isinstance(expr, Comparison) else negation(Equal(expr, ZERO))

    def _is_sure(self, expr: Expr, rank: int) -> bool:
        return self.is_known(expr) and self.rank(expr) < rank

    def _are_nonzero(self, factors: Sequence[Expr], rank: int) -> Expr:
        says = (say for factor in factors if (say := self.may_be_nonzero(factor, rank)) != 1)
        return reduce(lambda path, say: _both_if_short(say, path), islice(says, _MOST_FACTORS), ONE)


def joined(found: list[dict[Expr, Expr]]) -> dict[Expr, Expr]:
    ways: dict[Expr, dict[Expr, None]] = {}
    for timer, path in (pair for each in found for pair in each.items()):
        ways.setdefault(timer, {})[path] = None
    return {timer: ONE if ONE in own else reduce(either, own) for timer, own in ways.items()}


@lru_cache(maxsize=2**12)
def _rank_of(timer: Expr) -> int:
    """A far term blurs a stair all the time, and a plain comparison only near its one jump."""
    return 2 if timer.has(Floor, Modulo) else 1


def _is_short(expr: Expr) -> bool:
    return next(islice(nodes_of([expr]), _MOST_PARTS, None), None) is None


def _both_if_short(say: Expr, path: Expr) -> Expr:
    """To leave a condition out can only refuse more."""
    longer = say if path == 1 else both(say, path)
    return longer if _is_short(longer) else path
