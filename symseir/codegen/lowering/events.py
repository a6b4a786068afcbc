"""Events as routines: their conditions, and what they do. Their times are for the clock."""

from functools import cache, partial

from symseir.codegen.lowering.clock import Readings
from symseir.codegen.lowering.floats.edges import with_zeros_at_ties
from symseir.codegen.lowering.routines import conditioned_routine, marked_routine
from symseir.codegen.statements import Firing
from symseir.expressions.nodes import ONE, ZERO, Choice
from symseir.models.events import Event
from symseir.models.system import System


def lower_events(system: System, readings: Readings) -> tuple[Firing, ...]:
    # The doses of a long schedule repeat.
    condition, effects = (cache(partial(f, system)) for f in (marked_routine, conditioned_routine))

    def lowered(event: Event) -> Firing:
        tests = [] if event.when is None else [Choice(event.when, ONE, ZERO)]
        tests = list(map(readings.within, tests))
        values = [readings.in_a_value(each, is_at_an_instant=True) for each in event.effects]
        if event.when is not None or any(each.has(Choice) for each in event.effects):
            values = list(map(with_zeros_at_ties, values))
        timers = readings.timers_in(tests[0]) if event.is_triggered else ()
        return Firing(event, condition(tuple(tests)), effects(tuple(values)), timers)

    return tuple(map(lowered, system.events))
