"""A compartment for each column of [incidence], which a run empties after each row.

So a column is integrated as accurately as any compartment, and is no difference of large totals.
"""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import sympy

from symseir.codegen.lowering.signs import Signs
from symseir.expressions.nodes import ZERO, Maximum, Symbol
from symseir.frozen import FrozenDict
from symseir.models.flows import Flow
from symseir.models.system import System


def with_counters(system: System) -> System:
    """No proof is about these: nothing reads them, and they only gain."""
    return _counted(system) if system.incidence and not system.counters else system


@lru_cache(maxsize=16)
def _counted(system: System) -> System:
    signs, tallies = Signs(system), []
    totals, by_route = {}, dict[frozenset[object], list[Symbol]]()
    for counter, flows in system.incidence.items():
        # What a flow carries backwards is not taken off. A stated rate is taken as it is.
        own = []
        for flow in (flow for flow in flows if flow.rate != 0):
            may_reverse = flow.changes and signs.may_be_negative(flow.rate)
            rate = Maximum(flow.rate, ZERO) if may_reverse else flow.rate
            source = next(iter(flow.sources), None)
            own.append(Flow(rate, FrozenDict({counter: Fraction(1)}), flow.uses, follows=source))
        tallies += own
        totals[counter] = sympy.Add(*(flow.rate for flow in own))
        for route in dict.fromkeys(
            frozenset(flow.changes.items()) for flow in flows if flow.changes
        ):
            by_route.setdefault(route, []).append(counter)

    def counted(move: Flow) -> Flow:
        counters = by_route.get(frozenset(move.changes.items()), [])
        return replace(
            move, changes=FrozenDict({**move.changes, **dict.fromkeys(counters, Fraction(1))})
        )

    return replace(
        system,
        start=FrozenDict({**system.start, **dict.fromkeys(totals, ZERO)}),
        equations=FrozenDict({**system.equations, **totals}),
        flows=(*system.flows, *tallies),
        events=tuple(replace(e, moves=tuple(map(counted, e.moves))) for e in system.events),
    )
