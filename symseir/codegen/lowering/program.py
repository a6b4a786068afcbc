"""The whole lowering."""

from symseir.codegen.lowering.clock import Readings, lower_clock
from symseir.codegen.lowering.counters import with_counters
from symseir.codegen.lowering.euler import lower_evaluation
from symseir.codegen.lowering.events import lower_events
from symseir.codegen.lowering.jacobian import lower_jacobian
from symseir.codegen.lowering.legs import lower_legs
from symseir.codegen.lowering.matrix import MatrixBuilder
from symseir.codegen.lowering.names import Names
from symseir.codegen.lowering.routines import RoutineBuilder, of_parameters
from symseir.codegen.lowering.stages import lower_stages
from symseir.codegen.lowering.switches import (
    as_located,
    lower_switches,
    lower_triggers,
    switch_numbers,
)
from symseir.codegen.lowering.thresholds import with_plain_thresholds
from symseir.codegen.lowering.timing import Timing
from symseir.codegen.statements import Program
from symseir.expressions.nodes import Expr, symbols_of
from symseir.methods.scheme import Scheme
from symseir.models.system import System


def lower(system: System, scheme: Scheme, hoists_time: bool = False) -> Program:
    """Of the parameters' values it reads only the signs, so the code serves for other values too.

    With `hoists_time`, what depends on time alone is worked out apart, for a target whose members
    share it. Such a target loops over members, and so has its long sums written out.
    """
    system.require_numbers()
    system = with_plain_thresholds(with_counters(system))
    names, timing = Names(system), Timing(system)
    switches = switch_numbers(system)
    builder = (
        RoutineBuilder(system, names, True, switches)
        if hoists_time
        else MatrixBuilder(system, names, switches)
    )
    evaluation, amounts = lower_evaluation(system, builder, scheme)
    outputs = RoutineBuilder(system, names)
    for_events, for_outputs = Readings(system), Readings(system, is_for_outputs=True)
    read = [(for_outputs.in_a_value(f), _uses_within(system, f)) for f in system.outputs.values()]
    formulas = map(outputs.checked, outputs.prepared(read), (f for f, _ in read))
    for trigger in system.triggers:  # steps must land where their timers change
        for_events.within(as_located(system, trigger))
    stops, events = list(for_events.symbols), lower_events(system, for_events)
    return Program(
        system=system,
        scheme=scheme,
        start=of_parameters(system, list(system.start.values())),
        clock=lower_clock(system, for_events, stops, for_outputs),
        crossings=timing.crossings(),
        levels=timing.levels(),
        switches=(*lower_switches(system, switches), *lower_triggers(system)),
        events=events,
        evaluation=evaluation,
        amounts=amounts,
        outputs=outputs.routine(list(map(outputs.lowered, formulas))),
        stages=lower_stages(scheme),
        jacobian=lower_jacobian(system, switches) if scheme.family.needs_jacobian else None,
        legs=lower_legs(system) if scheme.family.needs_legs else None,
    )


def _uses_within(system: System, formula: Expr) -> list[Expr]:
    """The definitions that may have been written out in it."""
    read = symbols_of(formula)
    return [use for use, value in system.named_values.items() if symbols_of(value) <= read]
