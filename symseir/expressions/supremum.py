"""The supremum of an expression over a box, by subdivision."""

import heapq
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, product

from symseir.expressions.enclosure import FALSE, Box, Encloser, Undefined, value_at
from symseir.expressions.expansion import multiplied_out, with_fewest_symbols
from symseir.expressions.nodes import Expr, Symbol, by_name, derivative, nodes_of, symbols_of
from symseir.kernel.intervals import INF, Extended, Interval, size

MAX_SPLITS = 750
TOLERANCE = Fraction(1, 10**14)
PATIENCE = 100  # splits after which a search that has no finite bound yet gives up


@dataclass(frozen=True)
class Supremum:
    """attained ≤ sup ≤ bound, where the value at the point `at` is at least `attained`."""

    attained: Extended
    bound: Extended
    at: Box


def supremum(
    expr: Expr,
    box: Box,
    enough: Extended = -INF,
    ceiling: Extended = INF,
    hopeless: Extended = INF,
    most_splits: int = MAX_SPLITS,
) -> Supremum:
    """Branch and bound. Every part of the box is enclosed, so no spike is missed.

    It stops once the bound is at most `enough`, or cannot get below a known `ceiling`, or a value
    above `hopeless` is met.
    """
    parts = _Subdivision(expr, {x: box[x] for x in by_name(symbols_of(expr))}, enough)
    cost = sum(1 for _ in nodes_of([expr])) * max(len(parts.free), 1)
    for splits in range(min(most_splits, 40 * MAX_SPLITS // cost)):
        bound = min(parts.bound, ceiling)
        if bound == INF:
            settled = splits > PATIENCE
        else:
            settled = parts.attained >= bound - size(bound) * TOLERANCE
        if bound <= enough or settled or parts.attained > hopeless or not parts.split(bound):
            break
    return Supremum(parts.attained, min(parts.bound, ceiling), parts.at)


def is_never_positive(expr: Expr, box: Box) -> bool:
    """False may also mean that it was not shown."""
    plain = Encloser(box)(expr)
    if plain.hi <= 0 or plain.lo > 0:
        return plain.hi <= 0
    if Encloser(box)(multiplied_out(expr)).hi <= 0:
        return True
    return supremum(with_fewest_symbols(expr), box, Fraction(0), hopeless=Fraction(0)).bound <= 0


class _Subdivision:
    """Parts of a box that together hold its largest value, each with a bound; the highest first."""

    def __init__(self, expr: Expr, box: dict[Symbol, Interval], enough: Extended) -> None:
        self.expr, self.whole, self.enough = expr, box, enough
        self.free = [symbol for symbol in box if not box[symbol].is_point]
        self.attained: Extended = -INF
        self.at: Box = {symbol: Interval.point(side.middle) for symbol, side in box.items()}
        self._order = count()
        self._parts: list[tuple[Extended, int, Box]] = []
        if len(self.free) <= 4:
            ends = [
                [e for e in (box[s].lo, box[s].hi) if isinstance(e, Fraction)] for s in self.free
            ]
            for corner in product(*ends):
                self._sample(box | dict(zip(self.free, map(Interval.point, corner), strict=True)))
        self._add(box, INF)

    @property
    def bound(self) -> Extended:
        return -self._parts[0][0]

    def split(self, bound: Extended) -> bool:
        """Halve the highest part, for which `bound` is known. False if it is a point."""
        part = self._parts[0][2]
        sides = [symbol for symbol in self.free if not part[symbol].is_point]
        if not sides:
            return False
        heapq.heappop(self._parts)
        widest = max(sides, key=lambda symbol: _relative_width(part[symbol], self.whole[symbol]))
        side = part[widest]
        for half in (Interval(side.lo, side.middle), Interval(side.middle, side.hi)):
            self._add({**part, widest: half}, bound)
        return True

    def _sample(self, point: Box) -> Interval | None:
        value = value_at(self.expr, point)
        if value is not None and value.lo > self.attained:
            self.attained, self.at = value.lo, point
        return value

    def _add(self, part: Box, bound: Extended) -> None:
        expr, free = self.expr, self.free
        bound = min(bound, Encloser(part)(expr).hi)
        if bound > max(self.attained, self.enough):
            part, slopes = _follow_slopes(expr, part, free)
            centre = {**part, **{s: Interval.point(part[s].middle) for s in free}}
            value = self._sample(centre)
            bound = min(bound, Encloser(part)(expr).hi)
            if value is not None and len(slopes) == len(free):
                # The mean value theorem: f(x) lies in f(centre) + Σ slope·(x − centre).
                bound = min(bound, sum((slopes[s] * (part[s] - centre[s]) for s in free), value).hi)
        heapq.heappush(self._parts, (-bound, -next(self._order), part))


def _follow_slopes(expr: Expr, box: Box, free: list[Symbol]) -> tuple[Box, dict[Symbol, Interval]]:
    """Shrink the box to the face with the largest values, along each monotone direction."""
    strictly = Encloser(box, strict=True)
    shrunk, slopes = dict(box), {}
    for symbol in free:
        side = box[symbol]
        try:
            strictly(expr)
            slope = FALSE if side.is_point else strictly(derivative(expr, symbol))
        except Undefined:
            continue
        slopes[symbol] = slope
        best = side.hi if slope.lo >= 0 else side.lo if slope.hi <= 0 else INF
        if isinstance(best, Fraction):
            shrunk[symbol] = Interval.point(best)
    return shrunk, slopes


def _relative_width(side: Interval, whole: Interval) -> Extended:
    if whole.is_bounded:
        return (side.hi - side.lo) / (whole.hi - whole.lo)
    scale = abs(side.middle) + 1
    return (
        (side.hi - side.lo) / scale
        if side.is_bounded
        else 1 / Fraction(scale.numerator.bit_length())
    )
