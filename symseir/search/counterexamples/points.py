"""Round values that meet some relations and break another. Floats guide; the kernel confirms.

Points are drawn from round numbers, moved onto the hypotheses that they miss, and then varied
about the ones that come nearest to failing.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from symseir.kernel.contexts import Context, gap_of
from symseir.kernel.enclosure import Encloser, Undefined
from symseir.kernel.intervals import Interval
from symseir.kernel.terms import Term, number, replaced
from symseir.search.inequalities.samples import TOLERANCE, Floats, Samples

_TEXTS = "0 1 2 1/2 -1 3 4 1/4 5 1/3 10 1/10 3/2 3/4 -2 -1/2 -3 -10 100 1/100 1000 1/1000"
ROUND = [*map(Fraction, _TEXTS.split()), *(Fraction(10) ** k for k in (6, -6, 12, -12))]
REPAIRS = 8  # passes over the hypotheses
MAX_ROUNDER = 14  # values that are tried in the place of one
MAX_REPAIRED_STAGES = 4
MAX_CANDIDATES, MAX_TIES = 4, 12  # that are offered from one generation

Point = dict[Term, Fraction]


@dataclass(frozen=True)
class Stage:
    """`defined` gives names their formulas. `given` must hold here and at all earlier stages."""

    defined: Mapping[Term, Term]
    given: Sequence[Term]
    goals: Sequence[Term]


class Points:
    """A matrix has a row for each free variable and a column for each point."""

    def __init__(self, stages: Sequence[Stage], names: Sequence[Term] = ()) -> None:
        self.stages, self.random = stages, np.random.default_rng(0)
        self.defined = {x: formula for stage in stages for x, formula in stage.defined.items()}
        terms = (t for each in stages for t in (*each.defined.values(), *each.given, *each.goals))
        every = frozenset(names).union(*(term.variables for term in terms))
        self.free = sorted(every - self.defined.keys(), key=lambda x: x.key)
        self.row = {x: k for k, x in enumerate(self.free)}
        self.repaired = [h for stage in stages[:MAX_REPAIRED_STAGES] for h in stage.given]
        known = Context().assuming(self.repaired)
        self.pools = [_pool(known(x), known.may_vanish(x)) for x in self.free]
        self._floats = np.array([float(value) for pool in self.pools for value in pool])
        self._sizes = np.array(list(map(len, self.pools)), int)
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._free_in = cache(self._free_in_anew)
        self.exact = {float(value): value for pool in self.pools for value in pool}

    def failing(
        self, count: int, generations: int, with_ties: bool = False
    ) -> Iterator[tuple[int, Point]]:
        """Points, each with the first stage at which a goal may fail there."""
        matrix = self._drawn(count, 5)
        for generation in range(generations):
            matrix = self._repaired(matrix)
            stage, margin = self._judged(matrix)
            order = np.lexsort((margin, stage))
            fails = [j for j in order if stage[j] < len(self.stages)]
            fails.sort(key=lambda j: (stage[j], self._cost(matrix[:, j])))
            found = [(stage[j], matrix[:, j]) for j in fails[:MAX_CANDIDATES]]
            rounder = (
                self._shrunk(column, k)
                for k, column in found[: 1 if len(self.stages) > 64 else None]
            )
            for k, column in [*sorted(rounder, key=lambda c: (c[0], self._cost(c[1]))), *found]:
                yield k, self._point(column)
            if with_ties and len(self.stages) < 3 and generation in (0, 1, generations - 1):
                yield from self._ties(matrix[:, ~(margin > TOLERANCE)])
            best = matrix[:, order[: count // 8]]
            fresh = self._drawn(count - 6 * best.shape[1], 12 + 8 * generation)
            matrix = np.hstack([best, *(self._varied(best) for _ in range(5)), fresh])

    def _drawn(self, count: int, breadth: int) -> Floats:
        sizes = np.minimum(self._sizes, breadth)[:, None]
        picks = (self.random.random((len(self.free), count)) * sizes).astype(int)
        return self._floats[self._starts[:, None] + picks]

    def _varied(self, matrix: Floats) -> Floats:
        spread = 10 ** self.random.uniform(-3, 0.3, matrix.shape[1])
        factors = np.exp(self.random.normal(0, 1, matrix.shape) * spread)
        is_kept = self.random.random(matrix.shape) < 0.4
        others = np.where(matrix == 0, self._drawn(matrix.shape[1], 99), matrix * factors)
        return np.where(is_kept, matrix, others)

    def _samples(self, matrix: Floats) -> Samples:
        def leaf(x: Term) -> Floats:
            return samples(self.defined[x]) if x in self.defined else matrix[self.row[x]]

        samples: Samples = Samples(leaf)
        return samples

    def _repaired(self, matrix: Floats) -> Floats:
        """One variable is drawn anew, or else moved along a secant to the hypothesis's edge."""
        matrix, count = matrix.copy(), matrix.shape[1]
        columns, samples = np.arange(count), self._samples(matrix)
        for attempt in range(REPAIRS):
            for relation in self.repaired:
                wants_the_edge = self.random.random(count) < 0.1 * (attempt == 0)
                moves = ~_holds(samples, relation) | (wants_the_edge & (relation.op != ">"))
                own = [self.row[x] for x in self._free_in(relation)] if moves.any() else []
                if not own:
                    continue
                rows, gap = self.random.choice(own, count), gap_of(*relation.args)
                other = matrix.copy()
                other[rows, columns] = self._drawn(count, 6 + 3 * attempt)[rows, columns]
                x, y, there = matrix[rows, columns], other[rows, columns], self._samples(other)
                with np.errstate(all="ignore"):
                    edge = x - samples(gap) * (y - x) / (there(gap) - samples(gap))
                    edge = np.where(np.abs(edge) < 1e-12 * np.abs(x), 0, edge)
                is_drawn = (_holds(there, relation) & ~wants_the_edge) | ~np.isfinite(edge)
                if relation.op == ">":
                    edge += np.sign(edge - x) * np.maximum(np.abs(edge), np.abs(edge - x)) / 2
                matrix[rows, columns] = np.where(moves, np.where(is_drawn, y, edge), x)
                samples = self._samples(matrix)
        return matrix

    def _free_in_anew(self, term: Term) -> list[Term]:
        pending, seen = list(term.variables), set(term.variables)
        while pending:
            more = self.defined.get(x := pending.pop(), x).variables - seen
            seen |= more
            pending += more
        return [x for x in self.free if x in seen]

    def _judged(self, matrix: Floats, last: int | None = None) -> tuple[Floats, Floats]:
        """For each point: the first stage that fails, and the least margin until then."""
        samples, count = self._samples(matrix), matrix.shape[1]
        is_open, least = np.ones(count, bool), np.full(count, np.inf)
        first = np.full(count, len(self.stages))
        for k, stage in enumerate(self.stages[:last]):
            for x in stage.defined:  # in order, so that no recursion is deep
                samples(x)
            for relation in stage.given:
                is_open &= _holds(samples, relation)
            for goal in stage.goals:
                margin = np.nan_to_num(samples.margin(goal), nan=0)
                fails = is_open & (margin < -TOLERANCE)
                if goal.op == ">":
                    fails |= is_open & (samples(goal) == 0)
                least = np.where(is_open, np.minimum(least, margin), least)
                first[fails] = k
                is_open &= ~fails
            if not is_open.any():
                break
        return first, least

    def _shrunk(self, column: Floats, stage: int) -> tuple[int, Floats]:
        """One value after another gives way to a rounder one, while the goal still fails."""
        for _ in range(3 * len(self.free)):
            tries, savings = [], []
            for k, (value, pool) in enumerate(
                zip(column, np.split(self._floats, self._starts[1:]), strict=True)
            ):
                shorter = [float(f"{value:.{digits}g}") for digits in range(1, 7)]
                for other in (*pool[:MAX_ROUNDER], *shorter):
                    if (saved := self._cost([value]) - self._cost([other])) > 0:
                        tries.append(np.concatenate([column[:k], [other], column[k + 1 :]]))
                        savings.append(saved)
            first = self._judged(np.array(tries).T, stage + 1)[0] if tries else []
            failing = [(k, -savings[j], j) for j, k in enumerate(first) if k <= stage]
            if not failing:
                break
            stage, _, j = min(failing)
            column = tries[j]
        return stage, column

    def _cost(self, values: Floats) -> int:
        return sum(map(_cost_of_a_float, map(float, values)))

    def _point(self, column: Floats) -> Point:
        values = (self.exact.get(value) or _fraction(value) for value in column)
        return dict(zip(self.free, values, strict=True))

    def _ties(self, matrix: Floats) -> Iterator[tuple[int, Point]]:
        """Floats cannot judge these. Each is also put exactly on the edges that it is near."""
        for column in np.unique(matrix, axis=1).T[:MAX_TIES] if self.free else [()]:
            point = self._point(column)
            samples = self._samples(np.array(column))
            for relation in (h for h in self.repaired if abs(samples.margin(h)) < TOLERANCE):
                for x in self._free_in(relation)[:1]:
                    gap = gap_of(*relation.args)
                    a, b = (self._value_of(gap, point | {x: point[x] + d}) for d in (0, 1))
                    point[x] -= a / (b - a) if a and b is not None and a != b else 0
            yield from ((k, point) for k in range(len(self.stages)))

    def _value_of(self, term: Term, point: Point) -> Fraction | None:
        closed = replaced(term, self.values_at(point, 0, term.variables))
        return closed.value if (closed := _folded(closed)).op == "number" else None

    def values_at(self, point: Point, length: int, more: Iterable[Term] = ()) -> dict[Term, Term]:
        """Of every name in the first stages: a number, or else a formula without names."""
        values = {x: number(value) for x, value in point.items()}

        def value(x: Term) -> Term:
            if x not in values:
                own = {y: value(y) for y in self.defined[x].variables}
                values[x] = _folded(replaced(self.defined[x], own))
            return values[x]

        for x in (*(x for stage in self.stages[:length] for x in stage.defined), *more):
            value(x)
        return values


def _folded(closed: Term) -> Term:
    try:
        value = Encloser({}, strict=True)(closed)
    except (Undefined, RecursionError):
        return closed
    return number(Fraction(value.lo)) if value.is_point else closed


def _holds(samples: Samples, relation: Term) -> Floats:
    margin = samples.margin(relation)
    return margin > 1e-13 if relation.op == ">" else margin >= -1e-13


def _pool(side: Interval, may_vanish: bool) -> list[Fraction]:
    """The round values in a range, with its ends and some points near them."""
    ends = [end for end in (side.lo, side.hi) if isinstance(end, Fraction) and _cost(end) < 2000]
    near = [end + step for end in ends for step in (1, -1, 10, -10)]
    inner = (Fraction(k, 10) for k in (5, 1, 9) * (len(ends) == 2))
    near += [ends[0] + share * (ends[1] - ends[0]) for share in inner]
    values = dict.fromkeys([*ROUND[:2], *ends, *ROUND, *near])
    return [x for x in values if side.lo <= x <= side.hi and (x or may_vanish)] or ROUND


@lru_cache(maxsize=2**14)
def _fraction(value: float) -> Fraction:
    if not np.isfinite(value):
        return Fraction(0)
    simple = Fraction(value).limit_denominator(10**4)
    return simple if abs(simple - value) <= 1e-13 * abs(value) else Fraction(f"{value:.14g}")


@lru_cache(maxsize=2**14)
def _cost_of_a_float(value: float) -> int:
    return _cost(_fraction(value))


def _cost(value: Fraction) -> int:
    """Decimals count as rounder than other fractions."""
    if value in ROUND:
        return ROUND.index(value)
    top, bottom = (str(abs(part)).rstrip("0") for part in value.as_integer_ratio())
    is_decimal = 10**20 % value.denominator == 0
    digits = len(str(abs(value * 10**20)).rstrip("0")) if is_decimal else len(top + bottom)
    return 12 * digits + len(str(value))
