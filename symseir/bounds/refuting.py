"""The search for a state at which a model leaks, or at which no step is short enough."""

import random
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from symseir.base.expressions import TIME, Symbol, by_name, symbols_of
from symseir.base.numbers import rounded
from symseir.proof.enclosure import supremum
from symseir.proof.intervals import INF, Interval
from symseir.proof.region import Region
from symseir.proof.verdicts import Decision, Verdict
from symseir.proof.witnesses import Point, check_leak, check_unbounded_exit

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
    system, box = region.system, region.domains[0].box
    start = {y: Fraction(side.lo) for y, side in system.start.items()}
    relevant = [y for y in system.equations if y in symbols_of(system.equations[x]) and y != x]
    sharing = [y for total in region.domains[0].totals.get(x, []) for y in total.weights if y != x]
    others = list(dict.fromkeys([*relevant, *sharing[::-1][:8]]))
    large = 1000 * (max(start.values()) + 1)
    tops = {
        y: large if box[y].hi == INF else Fraction(rounded(Fraction(box[y].hi), 6, "ROUND_FLOOR"))
        for y in others
    }

    def gathered(state: State, members: list[Symbol], target: Symbol) -> State:
        state = dict(state)
        for y in members:
            if y != target:
                state |= _moved(region, state, y, target, state[y])
        return state

    def candidates() -> Iterator[State]:
        yield start | {x: Fraction(0)}
        yield from (gathered(start, [x], y) for y in others[::-1])
        emptied = start | dict.fromkeys([x, *relevant], Fraction(0))
        yield emptied
        for y in others:
            yield gathered(start, [x, *relevant], y)
            yield gathered(start, [x, *sharing], y)
            yield emptied | dict.fromkeys(sharing, Fraction(0)) | {y: tops[y]}
        if len(relevant) <= 3:  # a leak may hide in a narrow range of another compartment
            sides = {y: Interval(Fraction(0), tops[y]) for y in relevant} | {x: Interval.point(0)}
            worst = supremum(-system.equations[x], {**system.constants, **sides}).at
            spot = {y: worst[y].middle for y in relevant}
            yield emptied | dict.fromkeys(sharing, Fraction(0)) | spot
            for spare in [y for y in sharing if y not in relevant][:2]:
                state = gathered(start, [x, *sharing], spare)
                for y in relevant:
                    state |= (
                        _moved(region, state, spare, y, spot[y]) if y in sharing else {y: spot[y]}
                    )
                yield state
        generator = random.Random(0)
        for _ in range(4 * MAX_STATES if others else 0):
            state = gathered(start, [x], generator.choice(others))
            for _ in others:
                source, target = generator.choice(others), generator.choice(others)
                amount = state[source] * Fraction(generator.randint(0, 10), 10)
                state |= _moved(region, state, source, target, amount) if source != target else {}
            yield state
            yield emptied | {
                y: tops[y] * Fraction(generator.randint(0, 9), 10) ** 3 for y in others
            }

    seen = set()
    for state in candidates():
        key = tuple(state.values())
        if key not in seen and region.contains(state):
            seen.add(key)
            yield state


def _moments(
    region: Region,
    x: Symbol,
    state: Mapping[Symbol, Fraction],
    ranged: list[Symbol],
    thorough: bool,
) -> Iterator[Point]:
    """Times and parameter values at which x' is likely to be lowest."""
    system, equation = region.system, region.system.equations[x]
    used = symbols_of(equation)
    chosen = {p: system.parameters[p].middle for p in ranged if p in used}
    times = [Fraction(0)]
    if TIME in used:
        times += [(window.begin + window.end) / 2 for window in system.windows]
    for name in by_name(used & system.series.keys()):
        series = system.series[name]
        inside = [t for t in (Fraction(0), *series.times, system.t_end) if 0 <= t <= system.t_end]
        times += [min(inside, key=series.at), max(inside, key=series.at)]
    yield from (Point(state, t, chosen) for t in times)
    if not thorough or not (chosen or TIME in used):
        return
    for window in system.windows:
        margin = (window.end - window.begin) / 10**9
        box = {**system.constants, TIME: Interval(window.begin + margin, window.end - margin)}
        box |= {y: Interval.point(value) for y, value in state.items()}
        worst = supremum(-window.settled(equation), box, enough=Fraction(0)).at
        best = {p: worst[p].middle if p in worst else value for p, value in chosen.items()}
        t = worst.get(TIME, box[TIME]).middle
        yield from (Point(state, Fraction(rounded(t, digits)), best) for digits in (3, 8, 30))
        yield from (Point(state, t, best) for t in times)
