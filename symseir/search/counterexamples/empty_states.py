"""Points of a region at which one compartment is empty, and is likely to lose something."""

import random
from collections.abc import Iterator, Set
from decimal import ROUND_FLOOR
from fractions import Fraction
from itertools import chain

from symseir.expressions.numbers import rounded
from symseir.expressions.subdivision import FINE, Subdivision
from symseir.kernel.enclosure import Box, Encloser
from symseir.kernel.intervals import INF, Extended, Interval
from symseir.kernel.setting import Setting
from symseir.kernel.terms import MIDDLE, TIME, Term, replaced, scaled
from symseir.kernel.witnesses import Point
from symseir.search.regions.region import Region

RANDOM_STATES = 240
MAX_SUBDIVIDED = 3
SUBDIVISION_WORK = 6000

State = dict[Term, Fraction]


class EmptyStates:
    """States of the region with x = 0: near the start first, then in corners, then anywhere.

    The `relevant` compartments are those that are `read`, by default by x'. Those that are
    `sharing` lie in a total with x.
    """

    def __init__(self, region: Region, x: Term, read: Set[Term] = frozenset()) -> None:
        self.region, self.x = region, x
        setting, compartments = region.setting, region.setting.model.compartments
        self.middles = {p: Interval.point(side.middle) for p, side in setting.constants.items()}
        at_start = Encloser(self.middles)
        self.start = {y: _simplest(at_start(value)) for y, value in setting.start.items()}
        self.totals = [dict(region.faces[k].weights) for k, _ in region.domain.faces_of.get(x, [])]
        read = read or setting.equations[x].variables
        self.relevant = [y for y in compartments if y in read and y is not x]
        members = dict.fromkeys(y for total in self.totals for y in total)
        self.sharing = [y for y in members if y in setting.states and y is not x]
        self.others = list(dict.fromkeys([*self.relevant, *self.sharing[::-1][:8]]))
        self.tops = {y: self.top_of(region.domain.box[y].hi) for y in self.others}
        self.emptied = self.start | dict.fromkeys([x, *self.relevant], Fraction(0))
        self.drained = self.emptied | dict.fromkeys(self.sharing, Fraction(0))

    def __iter__(self) -> Iterator[State]:
        seen, budget = set(), self.region.prover.budget
        for state in chain(self._corners(), self._steepest(), self._at_random()):
            budget.left -= len(state) // 4 + sum(len(face.weights) for face in self.region.faces)
            if budget.left <= 0:
                return
            if (key := tuple(state.values())) not in seen and self._is_inside(state):
                seen.add(key)
                yield state

    def _is_inside(self, state: State) -> bool:
        return min(state.values()) >= 0 and all(
            sum(w * (state[v] if v in state else self.middles[v].lo) for v, w in face.weights)
            <= face.top
            for face in self.region.faces
        )

    def moved(self, state: State, source: Term, target: Term, amount: Fraction) -> State:
        """The changed entries, when an amount moves at the rate that keeps a shared total."""
        faces = (
            dict(self.region.faces[k].weights)
            for k, _ in self.region.domain.faces_of.get(source, [])
        )
        exchange = next((w[source] / w[target] for w in faces if target in w), 1)
        return {source: state[source] - amount, target: state[target] + amount * exchange}

    def top_of(self, highest: Extended) -> Fraction:
        if highest == INF:
            return 1000 * (max(self.start.values()) + 1)
        return Fraction(rounded(Fraction(highest), 6, ROUND_FLOOR))

    def _gathered(self, members: list[Term], target: Term) -> State:
        """The start, with x and all the members moved into one compartment."""
        state = dict(self.start)
        for y in (self.x, *members):
            if y is not target:
                state |= self.moved(state, y, target, state[y])
        return state

    def _corners(self) -> Iterator[State]:
        yield self.start | {self.x: Fraction(0)}
        yield from (self._gathered([], y) for y in self.others[::-1])
        yield self.emptied
        for y in self.others:
            yield self._gathered(self.relevant, y)
            yield self._gathered(self.sharing, y)
            yield self.drained | {y: self.tops[y]}

    def _steepest(self) -> Iterator[State]:
        """A leak may hide in a narrow range of another compartment."""
        if len(self.relevant) > MAX_SUBDIVIDED:
            return
        sides = {y: Interval(Fraction(0), self.tops[y]) for y in self.relevant}
        box = {**self.region.setting.box, **sides, self.x: Interval.point(0)}
        worst = lowest_point(self.region, self.region.setting.equations[self.x], box)
        spot = {y: worst.get(y, sides[y]).middle for y in self.relevant}
        yield self.drained | spot
        for spare in [y for y in self.sharing if y not in self.relevant][:2]:
            state = self._gathered(self.sharing, spare)
            for y, amount in spot.items():
                state |= self.moved(state, spare, y, amount) if y in self.sharing else {y: amount}
            yield state

    def _at_random(self) -> Iterator[State]:
        generator, others = random.Random(0), self.others
        for _ in range(RANDOM_STATES if others else 0):
            state = self._gathered([], generator.choice(others))
            for _ in others:
                source, target = generator.choice(others), generator.choice(others)
                amount = state[source] * Fraction(generator.randint(0, 10), 10)
                if source is not target:
                    state |= self.moved(state, source, target, amount)
            yield state
            shares = {y: Fraction(generator.randint(0, 9), 10) ** 3 for y in others}
            yield self.emptied | {y: self.tops[y] * share for y, share in shares.items()}


def _simplest(value: Interval) -> Fraction:
    return (
        Fraction(value.lo) if value.is_point else Fraction(rounded(value.middle, 30, ROUND_FLOOR))
    )


def lowest_point(region: Region, term: Term, box: Box) -> Box:
    """Where the term is lowest; or any point at which it is negative, if that is found first."""
    search = Subdivision(scaled(-1, term), box, region.prover.budget)
    return search.refine(FINE, SUBDIVISION_WORK, Fraction(0)).at


def moments(region: Region, x: Term, state: State, thorough: bool) -> Iterator[Point]:
    """Times and parameter values at which x' is likely to be lowest."""
    setting, equation = region.setting, region.setting.equations[x]
    used = equation.variables | {v for face in region.faces for v, _ in face.weights}
    chosen = {p: side.middle for p, side in setting.model.ranges if p in used}
    times = list(_likely_times(setting, equation))
    yield from (Point(state, t, chosen) for t in times)
    if not thorough or not (chosen or {TIME, MIDDLE} & used):
        return
    at_one_time = replaced(equation, {MIDDLE: TIME})
    for begin, end in setting.windows:
        if region.prover.budget.left <= 0:
            return
        margin = (end - begin) / 10**9
        box = setting.box | {y: Interval.point(value) for y, value in state.items()}
        box[TIME] = Interval(begin + margin, end - margin)
        worst = lowest_point(region, at_one_time, box)
        best = {p: worst[p].middle if p in worst else value for p, value in chosen.items()}
        t = worst.get(TIME, box[TIME]).middle
        yield from (Point(state, Fraction(rounded(t, digits)), best) for digits in (3, 8, 30))
        yield from (Point(state, t, best) for t in times[:3])


def _likely_times(setting: Setting, equation: Term) -> Iterator[Fraction]:
    """The start, the middle of each window, and the extremes of each series."""
    yield Fraction(0)
    if {TIME, MIDDLE} & equation.variables:
        yield from ((begin + end) / 2 for begin, end in setting.windows)
    t_end = setting.model.stops[-1]
    for name, series in setting.model.series:
        if name in equation.variables:
            inside = [t for t in (Fraction(0), *series.times, t_end * 999 / 1000) if 0 <= t < t_end]
            yield from (pick(inside, key=series.at) for pick in (min, max))
