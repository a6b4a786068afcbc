"""The supremum of a term over a box by branch and bound, with the tree of boxes that shows it."""

import heapq
import math
from collections.abc import Set
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count, islice, product

from symseir.kernel.boxes import Centred, Monotone, Split, Tree
from symseir.kernel.derivatives import derivative
from symseir.kernel.enclosure import Box, Encloser, Undefined
from symseir.kernel.intervals import INF, Extended, Interval, size
from symseir.kernel.terms import FUNCTIONS, Term

ROUGH, FINE = Fraction(1, 500), Fraction(1, 10**14)  # relative gaps at which a search stops
PATIENCE = 60  # splits after which a search that has no finite bound yet gives up
MAX_DEPTH = 200
MAX_CORNERED = 4
_COST_OF_A_FUNCTION = 5
_FAR = (Fraction(10**6), Fraction(10**30))
_WIDE = 2000  # a side whose ends differ by this factor is cut in the middle of their logarithms


@dataclass
class Budget:
    """Work that is left, in enclosures of one node. It is the same on every machine."""

    left: int


def cost_of(node: Term) -> int:
    """The work of enclosing one node, once its arguments are known."""
    is_whole_power = (
        node.op == "^" and node.args[1].op == "number" and node.args[1].value.denominator == 1
    )
    if node.op in (*FUNCTIONS, "^", "limit") and not is_whole_power:
        return _COST_OF_A_FUNCTION
    if is_whole_power:  # by repeated squaring, of ever longer numbers
        return max((abs(node.args[1].value.numerator).bit_length() - 2) ** 2, 1)
    return max(len(node.args) - 1, 1)


@dataclass
class _Part:
    """`own` is the bound by `leaf` alone. `ends` are the variables that were moved to a face."""

    box: Box
    depth: int
    own: Extended
    leaf: Centred | None = None
    ends: tuple[Term, ...] = ()
    cut: Term | None = None
    children: list["_Part"] = field(default_factory=list)

    def tree(self, bound: Extended) -> Tree:
        if self.own <= bound:
            return self.leaf
        trees = [child.tree(bound) for child in self.children]
        if self.cut is None:
            return Monotone(self.ends, trees[0])
        return Split(self.cut, _cut_of(self.box[self.cut]), *trees)


class Subdivision:
    """attained ≤ sup ≤ bound, where the value at the point `at` is at least `attained`."""

    def __init__(
        self, term: Term, box: Box, budget: Budget, nonzero: Set[Term] = frozenset()
    ) -> None:
        self.term, self.budget, self.nonzero = term, budget, nonzero
        self.whole = {x: box[x] for x in sorted(term.variables, key=lambda x: x.key)}
        self.free = [x for x, side in self.whole.items() if not side.is_point]
        self.attained: Extended = -INF
        self.at: Box = _centre(self.whole)
        self.splits, self._order = 0, count()
        self._open: list[tuple[Extended, int, _Part]] = []
        ends = [[e for e in (box[x].lo, box[x].hi) if isinstance(e, Fraction)] for x in self.free]
        for corner in product(*ends) if len(self.free) <= MAX_CORNERED else ():
            self._sample(
                self.whole | dict(zip(self.free, map(Interval.point, corner), strict=True))
            )
        self._root = self._add(self.whole, INF, 0)
        self._may_end = self.bound < INF or all(map(self._is_bounded_far_out, self._directions()))

    def _directions(self) -> list[tuple[Term, ...]]:
        endless = tuple(x for x in self.free if self.whole[x].hi == INF)
        return list(dict.fromkeys([endless, *((x,) for x in endless)])) if endless else []

    def _is_bounded_far_out(self, direction: tuple[Term, ...]) -> bool:
        """If not, no number of splits will give a bound, and most searches that fail end here."""
        kept, bounds = self._open, []
        for far in _FAR:
            self._open = []
            tails = {x: Interval(max(far, self.whole[x].lo), INF) for x in direction}
            self._add(_centre(self.whole) | tails, INF, 0)
            bounds.append(self.bound)
            if self.bound < INF:
                break
        self._open = kept
        return min(bounds) < INF

    @property
    def bound(self) -> Extended:
        return -self._open[0][0]

    def tree(self) -> Tree:
        return self._root.tree(self.bound)

    def refine(
        self, tolerance: Fraction, work: int, enough: Extended = -INF, hopeless: Extended = INF
    ) -> "Subdivision":
        """Until the bound is at most `enough`, or is seen not to get below `hopeless`."""
        reserve = max(self.budget.left - work, 0)
        while self._may_end and self.budget.left > reserve and self.bound > enough:
            best = min(self.bound, hopeless)
            if best == INF:
                is_settled = self.splits > PATIENCE
            else:
                is_settled = self.attained >= best - size(best) * tolerance
                is_settled &= best == self.bound or self.attained > enough
            if is_settled or not self._split():
                break
        return self

    def _split(self) -> bool:
        part, bound = self._open[0][2], self.bound
        sides = [x for x in self.free if not part.box[x].is_point]
        if not sides or part.depth > MAX_DEPTH:
            return False
        heapq.heappop(self._open)
        self.splits += 1
        x = part.cut = max(sides, key=lambda x: _relative_width(part.box[x], self.whole[x]))
        side = part.box[x]
        for half in (Interval(side.lo, _cut_of(side)), Interval(_cut_of(side), side.hi)):
            part.children.append(self._add({**part.box, x: half}, bound, part.depth + 1))
        return True

    def _enclosed(self, enclose: Encloser, term: Term) -> Interval | None:
        before = len(enclose.known)
        try:
            return enclose(term)
        except Undefined:
            return None
        finally:
            self.budget.left -= sum(map(cost_of, islice(enclose.known, before, None))) + 1

    def _sample(self, point: Box) -> Interval | None:
        value = self._enclosed(Encloser(point, strict=True), self.term)
        if value is not None and value.lo > self.attained:
            self.attained, self.at = value.lo, point
        return value

    def _add(self, box: Box, inherited: Extended, depth: int) -> _Part:
        strictly = Encloser(box, strict=True)
        defined = self._enclosed(strictly, self.term)
        plain = defined or self._enclosed(Encloser(box, self.nonzero), self.term)
        part = _Part(box, depth, plain.hi if plain else INF)
        if min(part.own, inherited) > self.attained:
            free = [x for x in self.free if defined and not box[x].is_point]
            slopes = {x: self._enclosed(strictly, derivative(self.term, x)) for x in free}
            face = {x: end for x, slope in slopes.items() if (end := _best_end(box[x], slope))}
            if face:
                part.ends = tuple(face)
                part.children = [self._add({**box, **face}, min(part.own, inherited), depth + 1)]
                return part
            self._use_mean_value(part, slopes if defined else None)
        heapq.heappush(self._open, (-min(part.own, inherited), -next(self._order), part))
        return part

    def _use_mean_value(self, part: _Part, slopes: dict[Term, Interval | None] | None) -> None:
        centre = _centre(part.box)
        total = self._sample(centre)
        for x, slope in (slopes or {}).items():
            total = total and slope and total + slope * (part.box[x] - centre[x])
        if slopes and total and total.hi < part.own:
            part.own, part.leaf = total.hi, Centred()


def _centre(box: Box) -> dict[Term, Interval]:
    return {x: Interval.point(side.middle) for x, side in box.items()}


def _best_end(side: Interval, slope: Interval | None) -> Interval | None:
    end = INF if slope is None else side.hi if slope.lo >= 0 else side.lo if slope.hi <= 0 else INF
    return Interval(end, end) if isinstance(end, Fraction) else None


def _is_wide(side: Interval) -> bool:
    return side.lo >= 0 and _WIDE * (side.lo + 1) < side.hi < INF


def _cut_of(side: Interval) -> Fraction:
    return Fraction(math.isqrt(int((side.lo + 1) * side.hi))) if _is_wide(side) else side.middle


def _relative_width(side: Interval, whole: Interval) -> Extended:
    if _is_wide(side) or (
        whole.is_bounded and side.lo >= 0 and side.hi > 2 * (side.lo + 1) and _is_wide(whole)
    ):
        return Fraction(1)
    if whole.is_bounded:
        return (side.hi - side.lo) / (whole.hi - whole.lo)
    scale = abs(side.middle) + 1
    if side.is_bounded:
        return (side.hi - side.lo) / scale
    return 1 / Fraction(scale.numerator.bit_length())
