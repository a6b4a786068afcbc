"""Events as routines: their times, their conditions, and what they do."""

from symseir.codegen.lowering.routines import marked_routine, of_parameters
from symseir.codegen.statements import Firing
from symseir.expressions.nodes import ONE, ZERO, Choice
from symseir.models.events import Event
from symseir.models.system import System


def lower_events(system: System) -> tuple[Firing, ...]:
    def lowered(event: Event) -> Firing:
        limits = (ZERO if each is None else each for each in (event.every, event.until))
        return Firing(
            event=event,
            times=of_parameters(system, [*limits, *event.at] if event.at else []),
            trigger=marked_routine(
                system, [] if event.when is None else [Choice(event.when, ONE, ZERO)]
            ),
            effects=marked_routine(system, event.effects),
        )

    return tuple(map(lowered, system.events))
