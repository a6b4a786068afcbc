"""Where the parameters that events set can get to."""

from collections.abc import Sequence
from fractions import Fraction

from symseir.kernel.enclosure import Box, Encloser
from symseir.kernel.intervals import INF, Extended, Interval
from symseir.kernel.terms import Term

MOST_ROUNDS, ROUNDS_BEFORE_WIDENING = 1000, 3


def reach_of_sets(sets: Sequence[tuple[Term, Term]], box: Box, firings: Extended) -> Box:
    """A box that holds the parameters after so many firings, each of which makes any of the sets.

    Each round covers one firing more, and a box that a round leaves alone covers any number.
    """
    rounds = 0
    while rounds < firings:
        enclose, wider, rounds = Encloser(box), dict(box), rounds + 1
        for p, value in sets:
            wider[p] = wider[p].hull(enclose(value))
        if wider == box:
            break
        is_endless = firings > MOST_ROUNDS and rounds > ROUNDS_BEFORE_WIDENING
        box = {x: _widened(box[x], side) for x, side in wider.items()} if is_endless else wider
    return box


def _widened(old: Interval, new: Interval) -> Interval:
    lowest = Fraction(0) if new.lo >= 0 else -INF
    return Interval(old.lo if new.lo == old.lo else lowest, old.hi if new.hi == old.hi else INF)
