"""Conditions on the state, with what a run time needs to locate them and to slide along them."""

from collections.abc import Mapping
from functools import partial

from symseir.codegen.lowering.routines import marked_routine
from symseir.codegen.statements import Switch, slope_of
from symseir.expressions.nodes import (
    TIME,
    Above,
    AtLeast,
    Expr,
    nodes_of,
    slope_between_jumps,
    symbols_of,
)
from symseir.expressions.printer import Printer
from symseir.models.schedule import steady_in_a_step
from symseir.models.system import System


def switch_numbers(system: System) -> dict[Expr, int]:
    """Inner conditions come first, since they decide the gaps of the outer ones."""
    found = _of_the_state(system, [flow.rate for flow in system.flows])
    return {condition: k for k, condition in enumerate(found)}


def _of_the_state(system: System, formulas: list[Expr]) -> list[Expr]:
    fixed = {TIME, *steady_in_a_step(system.parameters.keys(), system.series)}
    tests = (node for node in nodes_of(formulas) if isinstance(node, Above | AtLeast))
    found = [test for test in tests if not symbols_of(test) <= fixed]
    return sorted(found, key=lambda node: sum(1 for _ in nodes_of([node])))


def lower_switches(system: System, numbers: Mapping[Expr, int]) -> tuple[Switch, ...]:
    parts = [set(nodes_of([flow.rate])) for flow in system.flows] if numbers else []
    return tuple(
        _switch(system, test, numbers, tuple(k for k, own in enumerate(parts) if test in own))
        for test in numbers
    )


def lower_triggers(system: System) -> tuple[Switch, ...]:
    """The conditions on the state within those of events. They decide no flow."""
    return tuple(_switch(system, test, {}, ()) for test in _of_the_state(system, system.triggers))


def _switch(
    system: System, condition: Expr, numbers: Mapping[Expr, int], flows: tuple[int, ...]
) -> Switch:
    routine = partial(marked_routine, system, switches=numbers)
    gap = condition.args[0] - condition.args[1]
    steady = steady_in_a_step(system.parameters.keys(), system.series)
    reads = tuple(x for x in system.compartments if x in symbols_of(gap))
    slopes = [by_time(gap, system), *(slope_between_jumps(gap, x) for x in reads)]
    return Switch(
        gap=routine([gap]),
        gradient=routine(slopes),
        reads=reads,
        is_strict=isinstance(condition, Above),
        is_curved=any(symbols_of(slope) - steady for slope in slopes[1:]),
        flows=flows,
        text=Printer().condition(condition),
    )


def by_time(expr: Expr, system: System) -> Expr:
    """The derivative at a fixed state, within a step."""
    lines = (x for x, series in system.series.items() if series.is_linear)
    through_data = sum(slope_between_jumps(expr, x) * slope_of(x) for x in lines)
    return slope_between_jumps(expr, TIME) + through_data
