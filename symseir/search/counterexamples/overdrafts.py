"""The search for a state at which an event takes more than a compartment holds."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice

from symseir.expressions.numbers import decimal_text
from symseir.expressions.terms import to_expression, to_term
from symseir.frozen import FrozenDict
from symseir.kernel.enclosure import Encloser, value_on
from symseir.kernel.intervals import Interval
from symseir.kernel.statements import Event
from symseir.kernel.terms import Term
from symseir.kernel.verdicts import Decision
from symseir.kernel.witnesses import Point, check_overdraft, is_crossed
from symseir.models.flows import Flow
from symseir.models.system import System
from symseir.search.counterexamples.empty_states import EmptyStates, State
from symseir.search.counterexamples.leaks import MAX_STATES, WORK, point_json
from symseir.search.drafts import Draft
from symseir.search.regions.region import Region
from symseir.statements.events import Sure, instants_of

MAX_ENDS = 12  # states between which the edge of a condition is looked for


def find_overdraft(system: System, draft: Draft) -> Decision | None:
    """Of the events as they are written. That two may coincide is not held against a model."""
    region = draft.region
    region.prover.budget.left = WORK
    for sure in instants_of(system).sure:
        for suspect, k, x in _suspects(sure.event):
            for point in _points(region, sure, x):
                decision = check_overdraft(region.setting, region.faces, sure.event, suspect, point)
                if decision.witness is not None:
                    return _blamed(system, decision, sure.event, k, x, point, suspect is not x)
    return None


def _suspects(event: Event) -> Iterator[tuple[Term | int, int, Term]]:
    """What the kernel is to look at, with the position of the move and its compartment."""
    for k, move in enumerate(event.moves):
        yield from ((x, k, x) for x, change in move.changes if change < 0)
        yield from ((k, k, x) for x, _ in move.changes[:1])


def _points(region: Region, sure: Sure, x: Term) -> Iterator[Point]:
    """At which the event can fire."""
    if region.prover.budget.left <= 0:
        return
    setting, edge = region.setting, sure.edge
    read = frozenset().union(*(move.rate.variables for move in sure.event.moves))
    read |= edge.variables if edge else frozenset()
    states, ranges = EmptyStates(region, x, read), setting.model.ranges
    ends = ([side.middle, side.lo, side.hi] for _, side in ranges)
    choices = [
        {p: v for (p, _), v in zip(ranges, values, strict=True) if isinstance(v, Fraction)}
        for values in list(zip(*ends, strict=True)) or [()]
    ]
    if sure.is_at_the_start:
        yield from (Point(own, Fraction(0), c) for c in choices if (own := _start(region, c)))
        return
    full = states.start | {x: states.top_of(region.domain.box[x].hi)}
    candidates = islice(chain([states.start, full], _also_refilled(states)), MAX_STATES)
    points = (Point(state, Fraction(0), chosen) for state in candidates for chosen in choices)
    for point in _on_the_edge(region, edge, list(points)) if edge else points:
        region.prover.budget.left -= len(point.state) + len(read)
        if edge is None or is_crossed(setting, region.faces, edge, point):
            yield point


def _start(region: Region, chosen: Mapping[Term, Fraction]) -> State | None:
    enclose = Encloser(region.setting.constants | {p: Interval.point(v) for p, v in chosen.items()})
    sides = {x: enclose(value) for x, value in region.setting.start.items()}
    is_known = all(side.is_point for side in sides.values())
    return {x: Fraction(side.lo) for x, side in sides.items()} if is_known else None


def _on_the_edge(region: Region, edge: Term, points: list[Point]) -> Iterator[Point]:
    """Between two states on either side. No run passes a corner, so some are drawn inwards."""
    inside = [p for p in points if p.box_in(region.setting, region.faces)][:MAX_ENDS]
    middle = {
        x: Fraction(sum(p.state[x] for p in inside), len(inside))
        for p in inside[:1]
        for x in p.state
    }
    inside += [replace(p, state=_between(p.state, middle, Fraction(1, 100))) for p in inside]
    gaps = (
        (p, value_on(edge, box)) for p in inside if (box := p.box_in(region.setting, region.faces))
    )
    known = [(p, Fraction(gap.lo)) for p, gap in gaps if gap and gap.is_point]
    pairs = (
        (p, a, q, b) for p, a in known for q, b in known if a < 0 <= b and p.chosen == q.chosen
    )
    for p, a, q, b in pairs:
        if region.prover.budget.left > 0:
            yield replace(p, state=_between(p.state, q.state, a / (a - b)))


def _between(
    first: Mapping[Term, Fraction], second: Mapping[Term, Fraction], share: Fraction
) -> State:
    return {x: value + share * (second[x] - value) for x, value in first.items()}


def _also_refilled(states: EmptyStates) -> Iterator[State]:
    """A share above 1 overdraws only what is not empty, and a condition may want the rest full."""
    for state in states:
        yield state
        fullest = max(state, key=state.__getitem__)
        if state[fullest]:
            yield state | states.moved(state, fullest, states.x, state[fullest] / 4)


def _blamed(
    system: System,
    decision: Decision,
    event: Event,
    k: int,
    x: Term,
    point: Point,
    is_negative: bool,
) -> Decision:
    move, reset = event.moves[k], {to_term(y) for each in system.events for y in each.sets}
    flow = Flow(None, FrozenDict((to_expression(y), change) for y, change in move.changes))
    left = decimal_text((decision.witness or {})["left"])
    if is_negative and x in reset and event.moves[k - 1].changes == ((x, Fraction(-1)),):
        reason = f"{event.name} would set {x}, and with its moves leave {left}"
        repair = f"keep the new value of {x} from turning negative, and take no more than that"
    elif is_negative:
        reason = f"{event.name} would put {left} through {flow.label}"
        repair = "keep its amount from turning negative, as max(…, 0)"
    else:
        reason = f"{event.name} would take more than {x} holds, and leave {left}"
        repair = f"cap its amount by what {x} holds, as min(…, {x})"
    own = {"time": None, "event": event.name, "flow": flow.label, "repair": repair}
    return replace(decision, reason=reason, witness=point_json(x, point) | own)
