"""Events as routines: their conditions, and what they do. Their times are for the clock."""

from collections.abc import Callable
from functools import cache, partial

import sympy

from symseir.codegen.lowering.clock import Readings
from symseir.codegen.lowering.floats.edges import with_zeros_at_ties
from symseir.codegen.lowering.floats.lost_time import LostTime
from symseir.codegen.lowering.floats.overflow import overflow_factor
from symseir.codegen.lowering.floats.rewrites import well_conditioned
from symseir.codegen.lowering.names import Names
from symseir.codegen.lowering.routines import RoutineBuilder, marked_routine
from symseir.codegen.lowering.switches import as_located
from symseir.codegen.statements import Firing
from symseir.expressions.nodes import (
    ONE,
    ZERO,
    Choice,
    Comparison,
    Expr,
    Floor,
    Modulo,
    nodes_of,
    symbols_of,
)
from symseir.models.events import Event
from symseir.models.system import System

_KEPT = "kept "  # no name of a model has a space


def lower_events(system: System, readings: Readings) -> tuple[Firing, ...]:
    routine = cache(partial(marked_routine, system))  # the doses of a long schedule repeat
    builder = RoutineBuilder(system, Names(system))
    lost_time = LostTime(system, readings.within)

    def may_be_negative(expr: Expr) -> bool:
        is_unknown = any(x.name.startswith(_KEPT) for x in symbols_of(expr))
        return is_unknown or builder.may_be_negative(expr)

    def conditioned(expr: Expr) -> Expr:
        return well_conditioned(expr, system.parameters.keys(), may_be_negative)

    def factor_of(formula: Expr) -> Expr:
        in_range = overflow_factor(formula, lambda part: conditioned(readings.within(part)))
        return lost_time.factor_of(formula) * in_range

    def lowered(event: Event) -> Firing:
        tests = [] if event.when is None else [Choice(event.when, ONE, ZERO)]
        tests = [as_located(system, test) if event.is_triggered else test for test in tests]
        tests = list(map(readings.within, tests))
        effects = _keeping_their_digits(event, conditioned)
        values = [readings.in_a_value(each, is_at_an_instant=True) for each in effects]
        if event.when is not None or any(each.has(Choice) for each in event.effects):
            values = list(map(with_zeros_at_ties, values))
        timers = readings.timers_in(tests[0]) if event.is_triggered else ()
        tests = [test * factor_of(event.when) for test in tests]
        values = [x * factor_of(f) for x, f in zip(values, event.effects, strict=True)]
        return Firing(event, routine(tuple(tests)), routine(tuple(values)), timers)

    return tuple(map(lowered, system.events))


def _keeping_their_digits(event: Event, conditioned: Callable[[Expr], Expr]) -> list[Expr]:
    """Its effects, in the forms that rates have.

    What a condition compares stays as it is. In another form it would round otherwise, and could
    then disagree with the condition that has just fired the event.
    """
    nodes = nodes_of([*event.effects, *([] if event.when is None else [event.when])])
    sides = (x for n in nodes if isinstance(n, Comparison | Floor | Modulo) for x in n.args)
    changed = (x for x in sides if x.args and conditioned(x) != x)
    kept = {x: sympy.Symbol(f"{_KEPT}{k}") for k, x in enumerate(changed)}
    back = {name: x for x, name in kept.items()}
    return [conditioned(each.xreplace(kept)).xreplace(back) for each in event.effects]
