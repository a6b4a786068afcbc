"""The search for a state at which a model leaks, or at which no step is short enough."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any

from symseir.expressions.numbers import decimal_text, exact_text
from symseir.expressions.printer import text_of
from symseir.expressions.subdivision import cost_of
from symseir.expressions.terms import to_expression
from symseir.kernel.enclosure import Box, value_on
from symseir.kernel.intervals import INF, Extended, Interval
from symseir.kernel.terms import Term, parts_of, scaled
from symseir.kernel.verdicts import Decision, Verdict
from symseir.kernel.witnesses import Point, check_leak, check_unbounded_exit, while_positive
from symseir.models.system import System
from symseir.search.counterexamples.empty_states import EmptyStates, State, moments
from symseir.search.drafts import Draft
from symseir.search.regions.region import Region

MAX_STATES = 60
THOROUGH_STATES = 6  # for these, the worst time and parameters are searched for
MAX_SUSPECTS = 5  # of an unbounded exit rate
MAX_MOMENTS = 6
WORK = 40_000
_CRUMBS = (Fraction(1, 10**6), Fraction(1, 10**40))


def _suspects(draft: Draft) -> Iterator[Term]:
    budget = draft.region.prover.budget
    budget.left = WORK
    for x in draft.region.setting.model.compartments:
        if draft.exit_rates.get(x, INF) == INF and budget.left > 0:
            yield x


def _cost(region: Region, x: Term) -> int:
    """Of trying one point."""
    totals = (face.total for face in region.faces)
    return sum(map(cost_of, parts_of([region.setting.equations[x], *totals])))


def find_leak(system: System, draft: Draft) -> Decision | None:
    region = draft.region
    for x in _suspects(draft):
        cost = _cost(region, x)
        for k, state in enumerate(islice(EmptyStates(region, x), MAX_STATES)):
            for point in moments(region, x, state, thorough=k < THOROUGH_STATES):
                region.prover.budget.left -= cost
                decision = check_leak(region.setting, region.faces, x, point)
                if decision.witness is not None:
                    slope = decimal_text(decision.witness["slope"])
                    reason = f"{x}' = {slope} at a state where {x} = 0"
                    found = replace(decision, reason=reason, witness={"derivative": slope})
                    return _blamed(found, system, region, x, point, f"does not stop at {x} = 0")
    return None


def find_unbounded_exit(system: System, draft: Draft) -> Decision | None:
    region = draft.region
    for x in islice(_suspects(draft), MAX_SUSPECTS):
        cost = _cost(region, x)
        for ends, p in _segments(region, x, cost):
            region.prover.budget.left -= 3 * cost
            decision = check_unbounded_exit(region.setting, region.faces, x, ends, p)
            if decision.verdict is Verdict.REFUTED:
                growth = f"{x}^({exact_text(p - 1)})"
                reason = f"{decision.reason}: it grows like {growth} as {x} → 0"
                found = replace(decision, reason=reason, witness={"exit_rate": growth})
                return _blamed(found, system, region, x, ends[0], "is to blame")
            if region.prover.budget.left <= 0:
                return None
    return None


def _segments(region: Region, x: Term, cost: int) -> Iterator[tuple[tuple[Point, Point], Fraction]]:
    """From a state with x = 0 to one with a crumb in x, which another compartment may give up."""
    states = EmptyStates(region, x)
    for state in islice(states, MAX_STATES):
        region.prover.budget.left -= cost
        powers = _low_powers(region, x, state)
        donors = sorted(state, key=lambda y: -state[y])[:2]
        for empty in islice(
            moments(region, x, state, thorough=False), MAX_MOMENTS if powers else 0
        ):
            for crumb in _CRUMBS:
                changes = [{x: crumb}, *(states.moved(state, y, x, crumb) for y in donors)]
                ends = (replace(empty, state=state | change) for change in changes)
                near = next((end for end in ends if end.box_in(region.setting, region.faces)), None)
                yield from (((empty, near), p) for p in powers if near)


def _low_powers(region: Region, x: Term, state: State) -> list[Fraction]:
    """The powers of x below 1 in the terms of x' that may be negative, near this state."""
    setting = region.setting
    box = setting.box | {y: Interval.point(value) for y, value in state.items() if y is not x}
    terms = setting.expand(while_positive(box, x, setting.equations[x]))
    losses = (m for m, c in terms.items() if setting.everywhere.of_polynomial({m: c}).lo < 0)
    return sorted({p for m in losses if (p := Fraction(dict(m).get(x, 0))) < 1})


def _blamed(
    decision: Decision, system: System, region: Region, x: Term, point: Point, fault: str
) -> Decision:
    """Add to a witness its point, the flow that takes most there, and a repair."""
    own = dict(decision.witness or {})
    box = point.box_in(region.setting, region.faces) or {}
    if "exit_rate" in own:
        box[x] += Interval.point(Fraction(1, 10**100))
    flows = zip(system.flows, region.setting.model.flows, strict=True)
    takes = {
        f: _most(scaled(-c, term.rate), box) for f, term in flows for y, c in term.changes if y is x
    }
    flow = max(takes, key=takes.__getitem__)
    rate = text_of(flow.rate)
    if flow.changes[to_expression(x)] > 0:
        repair = f"keep its rate from turning negative, as max({rate}, 0)"
    else:
        repair = f"cap it by what {x} holds, as min({rate}, k*{x}) with k the fastest rate per head"
    witness = point_json(x, point) | own | {"flow": flow.label, "rate": rate, "repair": repair}
    reason = f"{decision.reason}; the flow {flow.label} {fault}"
    return replace(decision, reason=reason, witness=witness)


def _most(term: Term, box: Box) -> Extended:
    value = value_on(term, box)
    return value.hi if value else -INF


def point_json(x: Term, point: Point) -> dict[str, Any]:
    return {
        "compartment": x.value,
        "state": {y.value: exact_text(value) for y, value in point.state.items()},
        "time": exact_text(point.time),
        "parameters": {p.value: exact_text(value) for p, value in point.chosen.items()},
    }
