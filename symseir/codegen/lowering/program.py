"""The whole lowering."""

from symseir.codegen.lowering.counters import with_counters
from symseir.codegen.lowering.euler import lower_evaluation
from symseir.codegen.lowering.events import lower_events
from symseir.codegen.lowering.jacobian import lower_jacobian
from symseir.codegen.lowering.legs import lower_legs
from symseir.codegen.lowering.names import Names
from symseir.codegen.lowering.routines import RoutineBuilder, of_parameters
from symseir.codegen.lowering.stages import lower_stages
from symseir.codegen.lowering.switches import lower_switches, lower_triggers, switch_numbers
from symseir.codegen.lowering.timing import Timing
from symseir.codegen.statements import Program
from symseir.expressions.nodes import ZERO, Choice, Equal, Expr, symbols_of
from symseir.methods.scheme import Scheme
from symseir.models.system import System


def lower(system: System, scheme: Scheme, hoists_time: bool = False) -> Program:
    """Of the parameters' values it reads only the signs, so the code serves for other values too.

    With `hoists_time`, what depends on time alone is worked out apart, for a target whose members
    share it.
    """
    system.require_numbers()
    system = with_counters(system)
    names, timing = Names(system), Timing(system)
    switches = switch_numbers(system)
    builder = RoutineBuilder(system, names, hoists_time, switches)
    evaluation, amounts = lower_evaluation(system, builder, scheme)
    outputs = RoutineBuilder(system, names)
    every_use = tuple(system.named_values)
    formulas = outputs.prepared([(value, every_use) for value in system.outputs.values()])
    return Program(
        system=system,
        scheme=scheme,
        start=of_parameters(system, list(system.start.values())),
        jumps=of_parameters(system, [part for line in system.schedule.lines for part in line]),
        periods=of_parameters(
            system, [x for line in system.schedule.periods for x in _period(*line)]
        ),
        crossings=timing.crossings(),
        levels=timing.levels(),
        switches=(*lower_switches(system, switches), *lower_triggers(system)),
        events=lower_events(system),
        evaluation=evaluation,
        amounts=amounts,
        outputs=outputs.routine(list(map(outputs.lowered, formulas))),
        stages=lower_stages(scheme),
        jacobian=lower_jacobian(system, switches) if scheme.is_rosenbrock else None,
        legs=lower_legs(system) if scheme.is_rosenbrock or scheme.is_patankar else None,
    )


def _period(slope: Expr, offset: Expr) -> tuple[Expr, Expr]:
    """slope·t + offset is whole at this time, and again after each period. Without one it is 0."""
    is_flat = Equal(slope, ZERO) if symbols_of(slope) else ZERO
    return Choice(is_flat, ZERO, -offset / slope), Choice(is_flat, ZERO, 1 / slope)
