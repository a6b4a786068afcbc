"""The search for a state at which an event takes more than a compartment holds."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice

from symseir.expressions.numbers import decimal_text
from symseir.expressions.terms import to_expression
from symseir.frozen import FrozenDict
from symseir.kernel.statements import Event
from symseir.kernel.terms import Term
from symseir.kernel.verdicts import Decision
from symseir.kernel.witnesses import Point, check_overdraft
from symseir.models.flows import Flow
from symseir.models.system import System
from symseir.search.drafts import Draft
from symseir.search.empty_states import EmptyStates, State
from symseir.search.instants import instants_of
from symseir.search.refuting import MAX_STATES, WORK, point_json
from symseir.search.regions import Region


def find_overdraft(system: System, draft: Draft) -> Decision | None:
    """Of the events as they are written. That two may coincide is not held against a model."""
    region = draft.region
    region.prover.budget.left = WORK
    for event in map(region.setting.model.events.__getitem__, instants_of(system).sure):
        for suspect, k, x in _suspects(event):
            for point in _points(region, event, x):
                decision = check_overdraft(region.setting, region.faces, event, suspect, point)
                if decision.witness is not None:
                    return _blamed(decision, event, k, x, point, is_negative=suspect is not x)
    return None


def _suspects(event: Event) -> Iterator[tuple[Term | int, int, Term]]:
    """What the kernel is to look at, with the position of the move and its compartment."""
    for k, move in enumerate(event.moves):
        yield from ((x, k, x) for x, change in move.changes if change < 0)
        yield k, k, move.changes[0][0]


def _points(region: Region, event: Event, x: Term) -> Iterator[Point]:
    if region.prover.budget.left <= 0:
        return
    read = frozenset().union(*(move.rate.variables for move in event.moves))
    states, ranges = EmptyStates(region, x, read), region.setting.model.ranges
    ends = ([side.middle, side.lo, side.hi] for _, side in ranges)
    choices = list(zip(*ends, strict=True)) or [()]
    full = states.start | {x: states.top_of(region.domain.box[x].hi)}
    for state in islice(chain([states.start, full], _also_refilled(states)), MAX_STATES):
        region.prover.budget.left -= len(choices) * (len(state) + len(read))
        for values in choices:
            pairs = zip(ranges, values, strict=True)
            yield Point(
                state, Fraction(0), {p: v for (p, _), v in pairs if isinstance(v, Fraction)}
            )


def _also_refilled(states: EmptyStates) -> Iterator[State]:
    """A share above 1 overdraws only what is not empty, and a condition may want the rest full."""
    for state in states:
        yield state
        fullest = max(state, key=state.__getitem__)
        if state[fullest]:
            yield state | states.moved(state, fullest, states.x, state[fullest] / 4)


def _blamed(
    decision: Decision, event: Event, k: int, x: Term, point: Point, is_negative: bool
) -> Decision:
    move = event.moves[k]
    flow = Flow(None, FrozenDict((to_expression(y), change) for y, change in move.changes))
    left = decimal_text((decision.witness or {})["left"])
    if is_negative:
        reason = f"{event.name} would put {left} through {flow.label}"
        repair = "keep its amount from turning negative, as max(…, 0)"
    else:
        reason = f"{event.name} would take more than {x} holds, and leave {left}"
        repair = f"cap its amount by what {x} holds, as min(…, {x})"
    own = {"time": None, "event": event.name, "flow": flow.label, "repair": repair}
    return replace(decision, reason=reason, witness=point_json(x, point) | own)
