"""A system's events as the kernel states them: each thing that may happen at one instant."""

import math
from collections import Counter
from collections.abc import Callable, Container
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import chain, combinations, pairwise, product
from typing import NamedTuple

from sympy.utilities.iterables import connected_components

from symseir.expressions.enclosure import value_at
from symseir.expressions.nodes import (
    TIME,
    ZERO,
    Choice,
    Comparison,
    Expr,
    Symbol,
    nodes_of,
    rational,
    symbols_of,
)
from symseir.expressions.switching import is_scheduled, switching_lines
from symseir.expressions.terms import to_term
from symseir.kernel import statements
from symseir.kernel.intervals import INF, Extended, Interval
from symseir.models.events import Event
from symseir.models.system import System

MOST_TOGETHER = 5  # events with open times, on the same compartments. Each subset is a case
CLOSE = Fraction(1, 10**12)

# A time, and whether it is the moment after: t > 5 turns true only once t ≥ 5 has had its effect.
Moment = tuple[Fraction, bool]
Group = tuple[int, ...]  # events that fire together


class _Open(Exception):
    """A time is irrational, or lies in a range, or depends on the run."""


class Instants(NamedTuple):
    """Those at the positions `sure` do fire, whatever the compartments that they take from hold.

    `due` has the position of the one for each moment, if all moments are known. With `trouble`,
    some coincidences are missing, so nothing may be proved.
    """

    events: tuple[statements.Event, ...]
    sure: tuple[int, ...]
    due: dict[Moment, int] | None
    trouble: str


@lru_cache(maxsize=16)
def instants_of(system: System) -> Instants:
    """Events with known times are grouped by those. Any others may coincide with anything."""
    at, open_ones = _timetable(system)
    counts = Counter(map(tuple, at.values()))
    groups: dict[Group, Extended] = {group: Fraction(count) for group, count in counts.items()}
    position = {group: k for k, group in enumerate(groups)}
    due = None if open_ones else {moment: position[tuple(own)] for moment, own in at.items()}
    groups |= open_ones
    sure, trouble = _sure_ones(system, list(groups), open_ones), ""
    for cluster in _clusters(system, list(groups)) if open_ones else []:
        free = [group for group in cluster if group in open_ones]
        if len(free) > MOST_TOGETHER:
            trouble = f"over {MOST_TOGETHER} events may act on the same compartments at once"
            continue
        for chosen in _coincidences(free, [group for group in cluster if group not in free]):
            if not _must_clash(system, group := tuple(chain(*chosen))):
                groups[group] = min(groups[each] for each in chosen)
    never = set(range(len(system.events))).difference(*groups)
    groups |= {(k,): Fraction(0) for k in sorted(never)}
    events = tuple(_joined(system, group, most) for group, most in groups.items())
    return Instants(events, sure, due, trouble)


def _timetable(system: System) -> tuple[dict[Moment, list[int]], dict[Group, Extended]]:
    """The events of each known time, and how often each of the others may fire."""
    known: dict[int, list[Moment]] = {}
    for k, event in enumerate(system.events):
        with suppress(_Open):
            known[k] = _moments(event, system)
    in_order = sorted({moment for own in known.values() for moment in own})
    close = {m for pair in pairwise(in_order) if _are_close(pair[0][0], pair[1][0]) for m in pair}
    at: dict[Moment, list[int]] = {}
    open_ones: dict[Group, Extended] = {}
    for k, event in enumerate(system.events):
        if k in known and close.isdisjoint(known[k]):
            for moment in known[k]:
                at.setdefault(moment, []).append(k)
        else:
            open_ones[k,] = _most_firings(event, system)
    return at, open_ones


def _are_close(first: Fraction, second: Fraction) -> bool:
    """A run in floats may take them in either order, or for one."""
    return abs(first - second) <= CLOSE * max(abs(first), abs(second))


def _sure_ones(system: System, groups: list[Group], open_ones: Container[Group]) -> tuple[int, ...]:
    return tuple(
        k for k, group in enumerate(groups) if group not in open_ones or _is_sure(system, group)
    )


def _is_sure(system: System, group: Group) -> bool:
    """A condition turns true at its edge, which may be just where a compartment holds enough."""
    event = system.events[group[0]]
    if event.when is not None:
        read = _moved(event).union(*map(symbols_of, event.effects)) & system.start.keys()
        watched = symbols_of(event.when)
        can_turn = not watched.isdisjoint(system.start)
        return can_turn and watched.isdisjoint([TIME, *system.series, *read])
    last = [] if event.until is None else [event.until - event.at[0]]
    gaps = [event.at[0], rational(system.t_end) - event.at[0], *last] if event.at else [ZERO]
    return all((side := value_at(gap, system.stated_box)) and side.lo > 0 for gap in gaps)


def _moments(event: Event, system: System) -> list[Moment]:
    def number(formula: Expr) -> Fraction:
        found = value_at(formula, system.stated_box)
        if found is None or not found.is_point:
            raise _Open
        return Fraction(found.lo)

    if event.when is None:
        return [(t, False) for t in event.times(number, system.t_end)]
    if not _is_of_lines(event.when, system):
        raise _Open

    def holds(t: Fraction) -> bool:
        found = value_at(event.when, {**system.stated_box, TIME: Interval.point(t)})
        if found is None or not found.is_point:
            raise _Open
        return bool(found.lo)

    lines = switching_lines([event.when], system.parameters.keys())
    roots = sorted(number(-offset / slope) for slope, offset in lines if number(slope))
    _require_no_tie(event.when, roots, system.t_end, number)
    times = sorted({Fraction(0), system.t_end, *(t for t in roots if 0 < t < system.t_end)})
    truths = [((times[0], False), holds(times[0]))]
    for t, following in pairwise(times):
        truths += [((t, True), holds((t + following) / 2)), ((following, False), holds(following))]
    before = [truths[0][1] and not event.initially, *(truth for _, truth in truths)]
    return [moment for (moment, now), was in zip(truths, before, strict=False) if now and not was]


def _require_no_tie(
    when: Expr, roots: list[Fraction], t_end: Fraction, number: Callable[[Expr], Fraction]
) -> None:
    """Rounding may put two roots either way, and so anything that is worked out."""
    pairs = list(pairwise(roots))
    for node in nodes_of([when]):
        if not (isinstance(node, Comparison) and any(side.args for side in node.args)):
            continue
        if TIME in symbols_of(node):
            pairs += product(roots, [Fraction(0), t_end])
        else:
            pairs.append((number(node.args[0]), number(node.args[1])))
    if any(_are_close(*pair) for pair in pairs):
        raise _Open


def _is_of_lines(condition: Expr, system: System) -> bool:
    """Does it read only constants, and time through straight lines?"""
    steady = system.parameters.keys() - system.settings
    tests = (
        n for n in nodes_of([condition]) if isinstance(n, Comparison) and TIME in symbols_of(n)
    )
    return symbols_of(condition) <= {TIME, *steady} and all(is_scheduled(n, steady) for n in tests)


def _most_firings(event: Event, system: System) -> Extended:
    if event.when is not None:
        lines = switching_lines([event.when], system.parameters.keys())
        return Fraction(len(lines) + 1) if _is_of_lines(event.when, system) else INF
    if event.every is None:
        return Fraction(len(event.at))
    period = value_at(event.every, system.stated_box)
    if period is None or period.lo <= 0:
        return INF
    return Fraction(len(event.at) * (math.floor(system.t_end / period.lo) + 1))


def _clusters(system: System, groups: list[Group]) -> list[list[Group]]:
    """No event changes what one of another cluster touches, so the two act as if in turn."""
    changed: dict[Group, set[Symbol]] = {}
    touched: dict[Group, set[Symbol]] = {}
    for group in groups:
        events = [system.events[k] for k in group]
        changed[group] = {x for event in events for x in _moved(event) | _set(event, system)}
        formulas = (f for event in events for f in (*event.effects, event.when) if f is not None)
        touched[group] = changed[group].union(*map(symbols_of, formulas))
    writers = [group for group in groups if changed[group]]
    pairs = [(a, b) for a in writers for b in writers if not changed[a].isdisjoint(touched[b])]
    return list(connected_components((writers, pairs)))


def _moved(event: Event) -> set[Symbol]:
    return {x for move in event.moves for x in move.changes}


def _set(event: Event, system: System) -> set[Symbol]:
    return event.sets.keys() & system.start.keys()


def _coincidences(free: list[Group], known: list[Group]) -> list[list[Group]]:
    """No two of the known ones share a moment."""
    subsets = [each for size in range(len(free)) for each in combinations(free, size + 1)]
    return [
        [*first, *subset] for first in ([], *([group] for group in known)) for subset in subsets
    ]


def _must_clash(system: System, group: Group) -> bool:
    """A run stops where one event sets a compartment that another moves."""
    events = [system.events[k] for k in group]
    moved = set().union(*map(_moved, events))
    return any(not moved.isdisjoint(event.sets) for event in events)


def _joined(system: System, group: Group, most: Extended) -> statements.Event:
    """A run stops unless two that set one compartment agree, so the first speaks for both."""
    events = [system.events[k] for k in group]
    moves: list[tuple[Expr, dict[Symbol, Fraction]]] = []
    taken: set[Symbol] = set()
    for event in events:
        own = [(move.rate, dict(move.changes)) for move in event.moves]
        for x in (x for x in event.sets if x in system.start and x not in taken):
            own += [(x, {x: Fraction(-1)}), (event.sets[x], {x: Fraction(1)})]
            taken.add(x)
        # Its condition holds as it fires, unless that is so only a moment later.
        is_known = event.when is not None and symbols_of(event.when).isdisjoint(
            [TIME, *system.series]
        )
        moves += [(Choice(event.when, a, ZERO) if is_known else a, changes) for a, changes in own]
    sets = (pair for event in events for pair in event.sets.items() if pair[0] in system.parameters)
    return statements.Event(
        name=" with ".join(event.name for event in events),
        most=most,
        moves=tuple(
            statements.Flow(to_term(amount), tuple((to_term(x), k) for x, k in changes.items()))
            for amount, changes in moves
        ),
        sets=tuple((to_term(p), to_term(value)) for p, value in sets),
    )
