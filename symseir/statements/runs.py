"""One run with a fixed step, as the kernel replays it: the steps and events of a stepper."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import chain

from symseir.expressions.enclosure import value_at
from symseir.expressions.nodes import Expr, symbols_of
from symseir.frozen import FrozenDict
from symseir.kernel.runs import Run
from symseir.kernel.statements import Event
from symseir.kernel.terms import COMPARISONS, TIME, parts_of
from symseir.methods.scheme import Scheme
from symseir.models.clock import Clock, Inexact, Timers, exact_values
from symseir.models.system import System
from symseir.statements.events import instants_of
from symseir.statements.translation import model_of


def run_of(system: System, scheme: Scheme, dt: Fraction, found: Iterable[Fraction]) -> Run | str:
    """For the stated parameters and start; or else why it cannot be stated.

    `found` are the times at which the stepper has found the curved conditions to switch.
    """
    system = replace(system, ranges=FrozenDict())
    stops = stops_of(system, found)
    if stops is None:
        return "a rate jumps at a time that is irrational or open, so the run cannot be replayed"
    instants = instants_of(system)
    if instants.trouble:
        return instants.trouble
    due = {t: k for (t, _), k in (instants.due or {}).items()}
    if instants.due is None or len(due) < len(instants.due):
        return "a run can be replayed only if its events come at known times"
    if any(is_after and _jumps(instants.events[k]) for (_, is_after), k in instants.due.items()):
        return "an amount may jump as its event fires, so the run cannot be replayed"
    stops = tuple(sorted({*stops, *due, *instants.stops}))
    model = replace(model_of(system, for_a_replay=True), stops=stops)
    return Run(model, tuple(map(tuple, scheme.butcher_rows)), dt, tuple(due.items()))


def _jumps(event: Event) -> bool:
    """The kernel reads it at an instant, which may then differ from the moment after."""
    formulas = [*(move.rate for move in event.moves), *(value for _, value in event.sets)]
    jumping = (*COMPARISONS, "floor", "mod")
    return any(part.op in jumping and TIME in part.variables for part in parts_of(formulas))


def stops_of(system: System, found: Iterable[Fraction] = ()) -> tuple[Fraction, ...] | None:
    """0, the times at which a rate jumps or kinks, and t_end; or None if the clock cannot say."""
    schedule = system.schedule
    timing = (*schedule.conditions, *schedule.curved, *schedule.stairs, *chain(*schedule.lines))
    if any(not symbols_of(each).isdisjoint(system.settings) for each in timing):
        return None
    times, clock = {*schedule.breaks, *found}, Clock(exact_values(system.parameters))
    for timer in Timers(system.parameters.keys()).of_rates(schedule):
        try:
            times |= clock.jumps([timer], Fraction(0), system.t_end)
        except Inexact:
            if not _is_constant(timer, system):
                return None
    return (Fraction(0), *sorted(t for t in times if 0 < t < system.t_end), system.t_end)


def _is_constant(timer: Expr, system: System) -> bool:
    """An irrational jump does no harm outside the time span."""
    value = value_at(timer, system.input_box(system.t_end))
    return value is not None and value.is_point
