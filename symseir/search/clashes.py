"""Events that set one name to different values. A run stops if two such fire together."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

from symseir.expressions.enclosure import value_at
from symseir.expressions.expansion import multiplied_out
from symseir.expressions.nodes import (
    ONE,
    ZERO,
    Above,
    AtLeast,
    Choice,
    Expr,
    Symbol,
    symbols_of,
)
from symseir.kernel.intervals import Interval
from symseir.models.events import Event
from symseir.search.moments import Moments

MAX_PROVISOS = 3  # that are listed


class Clashes(NamedTuple):
    """With `trouble`, nothing may be proved. `provisos` rule out what only chance could bring."""

    trouble: str
    provisos: tuple[str, ...]


def clashes_of(moments: Moments, groups: Iterable[tuple[int, ...]]) -> Clashes:
    """`groups` are the events that are known to fire together."""
    events, by_chance = moments.system.events, []
    together = {pair for group in groups for pair in _pairs_of_setters(events, set(group))}
    open_ones = (
        (j, k)
        for j in range(len(events))
        if j not in moments.known and events[j].sets
        for k in range(len(events))
        if k in moments.known or k > j
    )
    for j, k in (*sorted(together), *open_ones):
        first, second = events[min(j, k)], events[max(j, k)]
        name = _disputed(moments, first, second)
        if name is None or _are_apart(moments, first, second):
            continue
        if (j, k) not in together and not moments.may_meet(j, k):
            continue
        pair = f"{first.name} and {second.name}"
        if not _meet_only_by_chance(moments, j, k):
            verb = "fire" if (j, k) in together and not {j, k} & moments.conditional else "may fire"
            advice = "join them into one, or keep their times or conditions apart"
            return Clashes(f"{pair} {verb} together and set {name} differently; {advice}", ())
        by_chance.append(f"{pair} never fire at the same instant")
    if len(by_chance) > MAX_PROVISOS:
        return Clashes(
            "", ("no two events that set one name differently fire at the same instant",)
        )
    return Clashes("", tuple(by_chance))


def _pairs_of_setters(events: tuple[Event, ...], group: set[int]) -> Iterator[tuple[int, int]]:
    setters: dict[Symbol, list[int]] = {}
    for k in sorted(group):
        for x in events[k].sets:
            setters.setdefault(x, []).append(k)
    return (pair for own in setters.values() for pair in combinations(own, 2))


def _disputed(moments: Moments, first: Event, second: Event) -> Symbol | None:
    """A run compares floats, so p + q is not known to agree with 0.3."""
    values = moments.clock.values
    for x, value in first.sets.items():
        other = second.sets.get(x, value)
        if values.get(value, value) != values.get(other, other):
            return x
    return None


def _are_apart(moments: Moments, first: Event, second: Event) -> bool:
    """Their conditions exclude each other; or they are two levels that a run passes in turn."""
    if first.when is None or second.when is None:
        return False
    for (gap, is_strict), (other, is_too) in product(_gaps(first.when), _gaps(second.when)):
        total = _constant(moments, gap + other)
        if total and (total.hi < 0 or (total.hi == 0 and (is_strict or is_too))):
            return True
    if not all(e.is_triggered and isinstance(e.when, Above | AtLeast) for e in (first, second)):
        return False
    (gap, _), (other, _) = *_gaps(first.when), *_gaps(second.when)
    distance = _constant(moments, gap - other)
    is_passed = _glides_freely(moments, first) and not (first.initially and second.initially)
    return (
        is_passed and not _may_jump(moments, first) and bool(distance and not distance.holds_zero)
    )


def _gaps(condition: Expr, holds: bool = True) -> list[tuple[Expr, bool]]:
    """What is ≥ 0 where the condition has that truth, each with whether it is above 0."""
    if isinstance(condition, Above | AtLeast):
        gap, is_strict = condition.args[0] - condition.args[1], isinstance(condition, Above)
        return [(gap, is_strict) if holds else (-gap, not is_strict)]
    if not isinstance(condition, Choice):
        return []
    test, then, otherwise = condition.args
    if (then, otherwise) == (ZERO, ONE):
        return _gaps(test, not holds)
    if holds:
        return [*_gaps(test), *_gaps(then)] if otherwise == ZERO else []
    return [*_gaps(test, False), *_gaps(otherwise, False)] if then == ONE else []


def _constant(moments: Moments, expr: Expr) -> Interval | None:
    expr, box = multiplied_out(expr), moments.system.parameter_box
    return value_at(expr, box) if symbols_of(expr) <= box.keys() else None


def _glides_freely(moments: Moments, event: Event) -> bool:
    """Is it a condition on the state alone, which turns true at a time that nobody has chosen?

    A compartment whose equation reads no other, such as an age, is a clock by another name.
    """
    system = moments.system
    read = symbols_of(event.when) - system.parameters.keys() if event.is_triggered else set()
    return bool(read) and all(
        x in system.start and not symbols_of(system.equations[x]).isdisjoint(system.start)
        for x in read
    )


def _may_jump(moments: Moments, event: Event) -> bool:
    """May some event make its condition true at a stroke?"""
    read = symbols_of(event.when)
    return any(
        not read.isdisjoint([*other.sets, *(x for move in other.moves for x in move.changes)])
        for other in moments.system.events
    )


def _meet_only_by_chance(moments: Moments, j: int, k: int) -> bool:
    """The state would have to cross its level at the very instant that the other event has.

    A condition that an event makes true fires in a later round, and so not together with that one.
    """
    for own, other in ((j, k), (k, j)):
        event, timed = moments.system.events[own], moments.system.events[other]
        is_timed = bool(timed.at) or symbols_of(timed.when).isdisjoint(moments.system.start)
        if is_timed and _glides_freely(moments, event):
            is_later = other in moments.known and (Fraction(0), False) not in moments.known[other]
            return is_later or not event.initially
    return False
