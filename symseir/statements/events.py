"""A system's events as the kernel states them: each thing that may happen at one instant."""

from collections import Counter
from collections.abc import Container, Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import chain, combinations, starmap
from typing import NamedTuple

from sympy.utilities.iterables import connected_components

from symseir.expressions.enclosure import value_at
from symseir.expressions.nodes import (
    TIME,
    ZERO,
    Above,
    AtLeast,
    Choice,
    Expr,
    Symbol,
    rational,
    symbols_of,
)
from symseir.expressions.numbers import decimal_text
from symseir.expressions.terms import to_term
from symseir.kernel import statements
from symseir.kernel.intervals import Extended
from symseir.kernel.terms import Term
from symseir.models.events import Event
from symseir.models.system import System
from symseir.statements.clashes import clashes_of
from symseir.statements.event_times import Moment, Moments

MOST_TOGETHER = 5  # events with open times, on the same compartments. Each subset is a case

Group = tuple[int, ...]  # events that fire together. One stands twice if it fires twice
Member = tuple[Event, Expr | None]  # with a condition outside which it does nothing
Move = tuple[Expr, dict[Symbol, Fraction]]


class Sure(NamedTuple):
    """Something that does fire: anywhere, or only at the start, or as an `edge` rises through 0."""

    event: statements.Event
    is_at_the_start: bool = False
    edge: Term | None = None


class Instants(NamedTuple):
    """`due` has the position among the `events` of the one for each moment, if all are known.
    Steps land on the `stops` too.

    With `trouble`, some coincidences are missing, or a run may stop at one, so nothing may be
    proved. Otherwise it may be, if the `provisos` hold.
    """

    events: tuple[statements.Event, ...]
    sure: tuple[Sure, ...]
    due: dict[Moment, int] | None
    stops: frozenset[Fraction]
    trouble: str
    provisos: tuple[str, ...]


@lru_cache(maxsize=16)
def instants_of(system: System) -> Instants:
    """Events with known times are grouped by those. Any others may coincide with anything."""
    moments, at = Moments(system), dict[Moment, Group]()
    for k, own in moments.known.items():
        for moment in own:
            at[moment] = (*at.get(moment, ()), k)
    groups: dict[Group, Extended] = {
        g: Fraction(count) for g, count in Counter(at.values()).items()
    }
    position = {g: k for k, g in enumerate(groups)}
    trouble, provisos = clashes_of(moments, groups)
    open_ones: dict[Group, Extended] = {
        (k,): moments.most_firings(event) for k, event in moments.open_ones.items()
    }
    due = None if open_ones else {moment: position[group] for moment, group in at.items()}
    groups |= open_ones
    if open_ones and not _add_coincidences(moments, groups, open_ones):
        trouble = f"over {MOST_TOGETHER} events may act on the same compartments at once"
    if moments.too_close is not None:
        trouble = (
            f"two instants near t = {decimal_text(moments.too_close)} are too close to tell apart"
        )
    never = set(range(len(system.events))).difference(*groups)
    groups |= {(k,): Fraction(0) for k in sorted(never)}
    events = tuple(
        _joined(system, _members(moments, group), most) for group, most in groups.items()
    )
    sure = (*_sure_at_known_moments(moments, at, position, events), *_sure_at_open_times(moments))
    return Instants(events, sure, due, frozenset(moments.stops), trouble, provisos)


def _add_coincidences(
    moments: Moments, groups: dict[Group, Extended], open_ones: Container[Group]
) -> bool:
    """Returns whether they were few enough to list them all."""
    for cluster in _clusters(moments.system, list(groups)):
        free = [g for g in cluster if g in open_ones for _ in range(moments.most_at_once(*g))]
        if len(free) > MOST_TOGETHER:
            return False
        for chosen in _coincidences(free, [group for group in cluster if group not in free]):
            groups[tuple(chain(*chosen))] = min(groups[each] for each in chosen)
    return True


def _sure_at_known_moments(
    moments: Moments,
    at: dict[Moment, Group],
    position: dict[Group, int],
    events: tuple[statements.Event, ...],
) -> Iterator[Sure]:
    later = {group for (t, _), group in at.items() if t}
    first = at.get((Fraction(0), False))
    if not any(e.at or e.initially or e.is_momentary for e in moments.open_ones.values()):
        first = first or at.get((Fraction(0), True))  # nothing can have come before it
    for group, k in position.items():
        if (group in later or group == first) and not _may_be_refilled(moments, group):
            yield Sure(events[k], is_at_the_start=group not in later)


def _may_be_refilled(moments: Moments, group: Group) -> bool:
    """May another event, at the same instant, set a compartment that these take from?"""
    events = moments.system.events
    others = moments.open_ones if group[0] in moments.known else dict(enumerate(events))
    return any(
        moments.may_meet(j, k)
        for k, other in others.items()
        if other.sets and k not in group
        for j in group
        if any(x in other.sets for move in events[j].moves for x in move.sources)
    )


def _sure_at_open_times(moments: Moments) -> Iterator[Sure]:
    system = moments.system
    for k, event in moments.open_ones.items():
        if _may_be_refilled(moments, (k,)):
            continue
        if event.at:
            last = [] if event.until is None else [event.until - event.at[0]]
            gaps = [event.at[0], rational(system.t_end) - event.at[0], *last]
            if all((side := value_at(gap, system.stated_box)) and side.lo > 0 for gap in gaps):
                yield Sure(_joined(system, _members(moments, (k,)), Fraction(1)))
        elif isinstance(event.when, Above | AtLeast) and _is_of_the_state(system, event.when):
            edge = to_term(event.when.args[0] - event.when.args[1])
            yield Sure(_joined(system, [(event, None)], Fraction(1)), edge=edge)


def _is_of_the_state(system: System, condition: Expr) -> bool:
    return symbols_of(condition).isdisjoint([TIME, *system.series])


def _clusters(system: System, groups: list[Group]) -> list[list[Group]]:
    """No event changes what one of another cluster touches, so the two act as if in turn."""
    changed: dict[Group, set[Symbol]] = {}
    touched: dict[Group, set[Symbol]] = {}
    for group in groups:
        events = [system.events[k] for k in group]
        moved = (x for event in events for move in event.moves for x in move.changes)
        changed[group] = {*moved, *(x for event in events for x in event.sets if x in system.start)}
        formulas = (f for event in events for f in (*event.effects, event.when) if f is not None)
        touched[group] = changed[group].union(*map(symbols_of, formulas))
    writers = [group for group in groups if changed[group]]
    pairs = [(a, b) for a in writers for b in writers if not changed[a].isdisjoint(touched[b])]
    return list(connected_components((writers, pairs)))


def _coincidences(free: list[Group], known: list[Group]) -> list[list[Group]]:
    """No two of the known ones share a moment."""
    subsets = [each for size in range(len(free)) for each in combinations(free, size + 1)]
    return [
        [*first, *subset] for first in ([], *([group] for group in known)) for subset in subsets
    ]


def _members(moments: Moments, group: Group) -> list[Member]:
    """The condition of a trigger holds as it fires, unless that is so only a moment later."""
    system, members = moments.system, []
    for k in group:
        event = system.events[k]
        holds = event.is_triggered and _is_of_the_state(system, event.when)
        members.append((event, event.when if holds or k in moments.conditional else None))
    return members


def _joined(system: System, members: list[Member], most: Extended) -> statements.Event:
    """A compartment is set by taking all of it away, and adding its value.

    The moves come after the sets. So what they take from such a compartment comes off that value,
    and the kernel sees that the rest is not negative. Two that set it and both fire agree, or else
    there is a clash.
    """
    moves: list[Move] = []
    done: set[Symbol] = set()
    reset = {x for event, _ in members for x in event.sets if x in system.start}
    for event, condition in members:
        for move in event.moves:
            kept = {x: k for x, k in move.changes.items() if k > 0 or x not in reset}
            moves.append((_within(condition, move.rate), kept))
        for x in (x for x in event.sets if x in reset and x not in done):
            moves += _resetting(x, members)
            done.add(x)
    parameters = dict.fromkeys(p for event, _ in members for p in event.sets if p not in reset)
    return statements.Event(
        name=" with ".join(event.name for event, _ in members),
        most=most,
        moves=tuple(starmap(_as_a_flow, moves)),
        sets=tuple(_setting(p, members) for p in parameters),
    )


def _setting(p: Symbol, members: list[Member]) -> tuple[Term, Term]:
    chosen = [(event, condition if event.at else None) for event, condition in members]
    return to_term(p), to_term(_new_value(p, chosen))


def _as_a_flow(amount: Expr, changes: dict[Symbol, Fraction]) -> statements.Flow:
    return statements.Flow(to_term(amount), tuple((to_term(x), k) for x, k in changes.items()))


def _resetting(x: Symbol, members: list[Member]) -> list[Move]:
    setters = [(event, condition) for event, condition in members if x in event.sets]
    takes = [
        rational(-move.changes[x]) * _within(condition, move.rate)
        for event, condition in members
        for move in event.moves
        if move.changes.get(x, 0) < 0
    ]
    (first, only), *others = setters
    if not takes and (first.is_triggered or not others):
        old, new = _within(only, x), _within(only, first.sets[x])
    else:
        old, new = x, _new_value(x, members)
    return [(old, {x: Fraction(-1)}), (new - sum(takes), {x: Fraction(1)})]


def _new_value(x: Symbol, members: list[Member]) -> Expr:
    """That of the first which fires and sets it."""
    new = x
    for event, condition in reversed(members):
        new = _within(condition, event.sets[x], otherwise=new) if x in event.sets else new
    return new


def _within(condition: Expr | None, value: Expr, otherwise: Expr = ZERO) -> Expr:
    return value if condition is None else Choice(condition, value, otherwise)
