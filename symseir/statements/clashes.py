"""Events that set one name to different values. A run stops if two such fire together."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

import sympy

from symseir.expressions.enclosure import Encloser, value_at
from symseir.expressions.expansion import multiplied_out
from symseir.expressions.nodes import (
    ONE,
    ZERO,
    Above,
    AtLeast,
    Choice,
    Comparison,
    Expr,
    Floor,
    Modulo,
    Symbol,
    nodes_of,
    rational,
    slope_between_jumps,
    substitute,
    symbols_of,
)
from symseir.kernel.intervals import INF, NONNEGATIVE, Extended, Interval
from symseir.models.clock import in_basic_terms, is_arithmetic
from symseir.models.events import Event
from symseir.models.system import System
from symseir.statements.event_times import ROUNDING, Moments

MAX_PROVISOS = 3  # that are listed


class Clashes(NamedTuple):
    """With `trouble`, nothing may be proved. `provisos` rule out what only chance could bring."""

    trouble: str
    provisos: tuple[str, ...]


class Gap(NamedTuple):
    """high ≥ low, or high > low."""

    high: Expr
    low: Expr
    is_strict: bool

    @property
    def value(self) -> Expr:
        return self.high - self.low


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
        if not (_meet_only_by_chance(moments, j, k) or _are_passed_in_turn(moments, first, second)):
            verb = "fire" if (j, k) in together and not {j, k} & moments.conditional else "may fire"
            advice = (
                "join them into one, keep their times apart, or write their conditions as two "
                "constant levels of one quantity, such as I - R >= 1 and I - R <= 0"
            )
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
    if first.when is None or second.when is None:
        return False
    pairs = product(_gaps(first.when), _gaps(second.when))
    return any(_exclude_each_other(moments, *pair) for pair in pairs)


def _exclude_each_other(moments: Moments, first: Gap, second: Gap) -> bool:
    """A run compares floats. So they have the same two sides, or more than rounding parts them."""
    if (first.high, first.low) == (second.low, second.high):
        return first.is_strict or second.is_strict
    if _are_levels_in_order(moments, first, second) or _are_levels_in_order(moments, second, first):
        return True
    total = _constant(moments, first.value + _rescaled(moments, second.value, to=-first.value))
    if total is None:
        return False
    if all(_is_exact(moments, each.value) for each in (first, second)):
        return total.hi < 0 or (total.hi == 0 and (first.is_strict or second.is_strict))
    if not _round_alike(moments, first, second):
        return False
    return total.hi < -_rounding_of(moments, first.value)


def _are_levels_in_order(moments: Moments, above: Gap, below: Gap) -> bool:
    """As I > 0.05·N and I < 0.01·N are: one float cannot be above a, and below a smaller b."""
    a, b = above.low, below.high
    if above.high != below.low or not (above.is_strict or below.is_strict):
        return False
    anywhere, margin = _anywhere(moments.system), rational(1 + ROUNDING)
    is_apart = anywhere(b).lo >= 0 and anywhere(multiplied_out(a - margin * b)).lo >= 0
    return is_apart and _never_cancel(moments.system, [a, b], lambda _: True)


def _round_alike(moments: Moments, first: Gap, second: Gap) -> bool:
    """Is their rounding a small share of their levels, however large the state grows?

    Not so for X ≥ Y + 1 and X ≤ Y, which both hold in floats at X = Y = 1e17. But X − Y ≥ 1 and
    X − Y ≤ 0 compare one and the same float, and Y − X is its exact negative.
    """

    def varies(expr: Expr) -> bool:
        return not symbols_of(expr).isdisjoint(moments.system.start)

    own, other = ([*filter(varies, (gap.high, gap.low))] for gap in (first, second))
    if len(own) > 1 or len(other) > 1:
        return False
    is_negated = own == [-side for side in other if len(side.args) == 2 == len(symbols_of(side))]
    return own == other or is_negated or _never_cancel(moments.system, own + other, varies)


def _never_cancel(system: System, exprs: list[Expr], counts: Callable[[Expr], bool]) -> bool:
    """In each sum, the terms that count have one sign. Then each is no larger than their sum."""
    anywhere = _anywhere(system)
    sums = ([*map(anywhere, filter(counts, node.args))] for node in nodes_of(exprs) if node.is_Add)
    return all(all(x.lo >= 0 for x in terms) or all(x.hi <= 0 for x in terms) for terms in sums)


def _anywhere(system: System) -> Encloser:
    return Encloser(system.input_box(system.t_end) | dict.fromkeys(system.start, NONNEGATIVE))


def _is_exact(moments: Moments, gap: Expr) -> bool:
    """The clock rounds each constant such as exp(a) on its own."""
    operations = (
        in_basic_terms(node) for node in nodes_of([gap]) if node.args or node.is_NumberSymbol
    )
    return moments.timers.can_read(gap) and all(map(is_arithmetic, operations))


def _are_passed_in_turn(moments: Moments, first: Event, second: Event) -> bool:
    """They are two levels of what changes without a break, further apart than events move it.

    A run still fires both at once if it passes both within one float of time. That is ruled out
    here for the speed at the start. Nothing bounds the speed later, so it stays a proviso.
    """
    are_levels = all(
        e.is_triggered and isinstance(e.when, Above | AtLeast) for e in (first, second)
    )
    if not are_levels or (first.initially and second.initially):
        return False
    gap, other = (_gaps(event.when)[0].value for event in (first, second))
    distance = _constant(moments, gap - _rescaled(moments, other, to=gap))
    if distance is None or not all(_is_continuous(moments, each) for each in (gap, other)):
        return False
    return max(distance.lo, -distance.hi) > _rounding_of(moments, gap) + _jump_of(moments, gap)


def _rescaled(moments: Moments, gap: Expr, to: Expr) -> Expr:
    """A positive multiple of it, so that I/N > 0.1 can be set against I < 20."""
    varying = symbols_of(gap) - moments.system.parameters.keys()
    own, wanted = (
        multiplied_out(each).as_independent(*varying, as_Add=True)[1] for each in (gap, to)
    )
    ratio = sympy.factor_terms(wanted) / sympy.factor_terms(own) if varying and own != 0 else ONE
    size = _constant(moments, ratio)
    return gap * ratio if size and size.lo > 0 else gap


def _rounding_of(moments: Moments, gap: Expr) -> Extended:
    """Far more than it, from the sizes that are known before the run.

    Those are its terms at the start, the largest compartment, and what the first slopes would add.
    """
    system = moments.system
    box = system.input_box(system.t_end) | system.start_box

    def size(expr: Expr) -> Extended:
        side = value_at(expr, box)
        return max(-side.lo, side.hi) if side and side.is_bounded else Fraction(0)

    terms = sum(map(size, sympy.Add.make_args(multiplied_out(gap))))
    changes = (
        size(slope_between_jumps(gap, x)) * size(system.equations[x]) * system.t_end
        for x in symbols_of(gap) & system.start.keys()
    )
    return ROUNDING * (terms + max([*map(size, system.start), *changes]) / 10**6)


def _is_continuous(moments: Moments, gap: Expr) -> bool:
    """Between events. A quotient is so if what it divides by keeps its sign."""
    system = moments.system
    box = system.input_box(system.t_end) | dict.fromkeys(system.start, NONNEGATIVE)
    for node in nodes_of([gap]):
        if isinstance(node, Comparison | Floor | Modulo | Choice) or node in system.series:
            return False
        if node.is_Pow and not node.exp.is_positive:
            base = value_at(node.base, box)
            if base is None or base.lo < 0 < base.hi:
                return False
    return True


def _jump_of(moments: Moments, gap: Expr) -> Extended:
    """The most that the events of one instant can change it by."""
    most: Extended = Fraction(0)
    for event in moments.system.events:
        if not symbols_of(gap).isdisjoint(event.sets):
            return INF
        for move in (m for m in event.moves if not symbols_of(gap).isdisjoint(m.changes)):
            moved = {x: x + rational(k) * move.rate for x, k in move.changes.items()}
            change = _constant(moments, substitute(gap, moved) - gap)
            most += max(len(event.at), 1) * max(-change.lo, change.hi) if change else INF
    return most


def _gaps(condition: Expr, holds: bool = True) -> list[Gap]:
    """What follows where the condition has that truth."""
    if isinstance(condition, Above | AtLeast):
        (left, right), is_strict = condition.args, isinstance(condition, Above)
        return [Gap(left, right, is_strict) if holds else Gap(right, left, not is_strict)]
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
    But events may make both conditions true.
    """
    for own, other in ((j, k), (k, j)):
        event, timed = moments.system.events[own], moments.system.events[other]
        is_timed = bool(timed.at) or symbols_of(timed.when).isdisjoint(moments.system.start)
        if is_timed and _glides_freely(moments, event):
            if timed.is_triggered and _may_jump(moments, timed) and _may_jump(moments, event):
                return False
            is_later = other in moments.known and (Fraction(0), False) not in moments.known[other]
            return is_later or not event.initially
    return False
