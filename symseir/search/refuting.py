"""The search for a state at which a model leaks, or at which no step is short enough."""

import random
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from itertools import chain, islice

from symseir.expressions.nodes import TIME, Symbol, by_name, symbols_of
from symseir.expressions.numbers import rounded
from symseir.expressions.supremum import supremum
from symseir.kernel.intervals import INF, Extended, Interval
from symseir.kernel.verdicts import Decision, Verdict
from symseir.search.rules.region import Region
from symseir.search.rules.witnesses import Point, check_leak, check_unbounded_exit

MAX_STATES = 60
MAX_SUSPECTS = 30

State = dict[Symbol, Fraction]
Found = tuple[Decision, Symbol, Point]


def find_leak(region: Region, suspects: list[Symbol], ranged: list[Symbol]) -> Found | None:
    for x in suspects[:MAX_SUSPECTS]:
        for k, state in enumerate(islice(_empty_states(region, x), MAX_STATES)):
            for point in _moments(region, x, state, ranged, thorough=k < 6):
                decision = check_leak(region, x, point)
                if decision.verdict is Verdict.REFUTED:
                    return decision, x, point
    return None


def find_unbounded_exit(
    region: Region, suspects: list[Symbol], ranged: list[Symbol]
) -> Found | None:
    for x in suspects[:5]:
        for state in islice(_empty_states(region, x), MAX_STATES):
            donors = sorted(state, key=lambda y: -state[y])[:2]
            for empty in islice(_moments(region, x, state, ranged, thorough=False), 6):
                for crumb in (Fraction(1, 10**6), Fraction(1, 10**40)):
                    for donor in (None, *donors):
                        near = {**state, x: crumb} | (
                            _moved(region, state, donor, x, crumb) if donor else {}
                        )
                        decision = check_unbounded_exit(
                            region, x, empty, replace(empty, state=near)
                        )
                        if decision.verdict is Verdict.REFUTED:
                            return decision, x, empty
    return None


def _moved(region: Region, state: State, source: Symbol, target: Symbol, amount: Fraction) -> State:
    """The changed entries, when an amount moves at the rate that keeps a shared total."""
    shared = [t.weights for t in region.domains[0].totals.get(source, []) if target in t.weights]
    exchange = shared[0][source] / shared[0][target] if shared else 1
    return {source: state[source] - amount, target: state[target] + amount * exchange}


def _empty_states(region: Region, x: Symbol) -> Iterator[State]:
    """States of the region with x = 0: near the start first, then in corners, then anywhere."""
    candidates, seen = _Candidates(region, x), set()
    for state in chain(candidates.corners(), candidates.steepest(), candidates.at_random()):
        key = tuple(state.values())
        if key not in seen and region.contains(state):
            seen.add(key)
            yield state


class _Candidates:
    """x' reads the `relevant` compartments, and those that are `sharing` lie in a total with x."""

    def __init__(self, region: Region, x: Symbol) -> None:
        self.region, self.x = region, x
        system, domain = region.problem.system, region.domains[0]
        self.start = {y: Fraction(side.lo) for y, side in system.start_box.items()}
        read = symbols_of(system.equations[x])
        self.relevant = [y for y in system.compartments if y in read and y != x]
        self.sharing = [y for total in domain.totals.get(x, []) for y in total.weights if y != x]
        self.others = list(dict.fromkeys([*self.relevant, *self.sharing[::-1][:8]]))
        self.tops = {y: self._top(domain.box[y].hi) for y in self.others}
        self.emptied = self.start | dict.fromkeys([x, *self.relevant], Fraction(0))
        self.drained = self.emptied | dict.fromkeys(self.sharing, Fraction(0))

    def _top(self, highest: Extended) -> Fraction:
        if highest == INF:
            return 1000 * (max(self.start.values()) + 1)
        return Fraction(rounded(Fraction(highest), 6, ROUND_FLOOR))

    def _gathered(self, members: list[Symbol], target: Symbol) -> State:
        """The start, with x and all the members moved into one compartment."""
        state = dict(self.start)
        for y in (self.x, *members):
            if y != target:
                state |= _moved(self.region, state, y, target, state[y])
        return state

    def corners(self) -> Iterator[State]:
        yield self.start | {self.x: Fraction(0)}
        yield from (self._gathered([], y) for y in self.others[::-1])
        yield self.emptied
        for y in self.others:
            yield self._gathered(self.relevant, y)
            yield self._gathered(self.sharing, y)
            yield self.drained | {y: self.tops[y]}

    def steepest(self) -> Iterator[State]:
        """A leak may hide in a narrow range of another compartment."""
        if len(self.relevant) > 3:
            return
        problem, x = self.region.problem, self.x
        sides = {y: Interval(Fraction(0), self.tops[y]) for y in self.relevant}
        worst = supremum(
            -problem.equations[x], {**problem.constants, **sides, x: Interval.point(0)}
        ).at
        spot = {y: worst[y].middle for y in self.relevant}
        yield self.drained | spot
        for spare in [y for y in self.sharing if y not in self.relevant][:2]:
            state = self._gathered(self.sharing, spare)
            for y, amount in spot.items():
                is_shared = y in self.sharing
                state |= _moved(self.region, state, spare, y, amount) if is_shared else {y: amount}
            yield state

    def at_random(self) -> Iterator[State]:
        generator, others = random.Random(0), self.others
        for _ in range(4 * MAX_STATES if others else 0):
            state = self._gathered([], generator.choice(others))
            for _ in others:
                source, target = generator.choice(others), generator.choice(others)
                amount = state[source] * Fraction(generator.randint(0, 10), 10)
                if source != target:
                    state |= _moved(self.region, state, source, target, amount)
            yield state
            shares = {y: Fraction(generator.randint(0, 9), 10) ** 3 for y in others}
            yield self.emptied | {y: self.tops[y] * share for y, share in shares.items()}


def _moments(
    region: Region,
    x: Symbol,
    state: Mapping[Symbol, Fraction],
    ranged: list[Symbol],
    thorough: bool,
) -> Iterator[Point]:
    """Times and parameter values at which x' is likely to be lowest."""
    problem, equation = region.problem, region.problem.equations[x]
    used = symbols_of(equation)
    chosen = {p: problem.system.parameter_box[p].middle for p in ranged if p in used}
    times = [Fraction(0)]
    if TIME in used:
        times += [(window.begin + window.end) / 2 for window in problem.windows]
    for name in by_name(used & problem.system.series.keys()):
        series = problem.system.series[name]
        inside = [
            t
            for t in (Fraction(0), *series.times, problem.system.t_end)
            if 0 <= t <= problem.system.t_end
        ]
        times += [min(inside, key=series.at), max(inside, key=series.at)]
    yield from (Point(state, t, chosen) for t in times)
    if not thorough or not (chosen or TIME in used):
        return
    for window in problem.windows:
        margin = (window.end - window.begin) / 10**9
        box = {**problem.constants, TIME: Interval(window.begin + margin, window.end - margin)}
        box |= {y: Interval.point(value) for y, value in state.items()}
        worst = supremum(-window.settled(equation), box, enough=Fraction(0)).at
        best = {p: worst[p].middle if p in worst else value for p, value in chosen.items()}
        t = worst.get(TIME, box[TIME]).middle
        yield from (Point(state, Fraction(rounded(t, digits)), best) for digits in (3, 8, 30))
        yield from (Point(state, t, best) for t in times)
