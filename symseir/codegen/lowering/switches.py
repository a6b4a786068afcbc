"""Conditions on the state, with what a run time needs to locate them and to slide along them."""

from collections.abc import Mapping

from symseir.codegen.lowering.names import Names
from symseir.codegen.lowering.routines import RoutineBuilder
from symseir.codegen.statements import Routine, Switch, slope_of
from symseir.expressions.nodes import (
    TIME,
    Above,
    AtLeast,
    Expr,
    nodes_of,
    slope_between_jumps,
    symbols_of,
)
from symseir.expressions.printing import Printer
from symseir.models.schedule import steady_in_a_step
from symseir.models.system import System


def switch_numbers(system: System) -> dict[Expr, int]:
    """Inner conditions come first, since they decide the gaps of the outer ones."""
    fixed = {TIME, *steady_in_a_step(system.parameters.keys(), system.series)}
    nodes = nodes_of(flow.rate for flow in system.flows)
    found = [n for n in nodes if isinstance(n, Above | AtLeast) and not symbols_of(n) <= fixed]
    found.sort(key=lambda node: sum(1 for _ in nodes_of([node])))
    return {condition: k for k, condition in enumerate(found)}


def lower_switches(system: System, numbers: Mapping[Expr, int]) -> tuple[Switch, ...]:
    def routine(formulas: list[Expr]) -> Routine:
        builder = RoutineBuilder(system, Names(system), switches=numbers)
        prepared = builder.counted(list(map(builder.marked, formulas)))
        return builder.routine(list(map(builder.lowered, prepared)))

    parts = [set(nodes_of([flow.rate])) for flow in system.flows] if numbers else []
    switches, steady = [], steady_in_a_step(system.parameters.keys(), system.series)
    for condition in numbers:
        gap = condition.args[0] - condition.args[1]
        reads = tuple(x for x in system.compartments if x in symbols_of(gap))
        slopes = [by_time(gap, system), *(slope_between_jumps(gap, x) for x in reads)]
        switch = Switch(
            gap=routine([gap]),
            gradient=routine(slopes),
            reads=reads,
            is_strict=isinstance(condition, Above),
            is_curved=any(symbols_of(slope) - steady for slope in slopes[1:]),
            flows=tuple(k for k, own in enumerate(parts) if condition in own),
            text=Printer().condition(condition),
        )
        switches.append(switch)
    return tuple(switches)


def by_time(expr: Expr, system: System) -> Expr:
    """The derivative at a fixed state, within a step."""
    lines = (x for x, series in system.series.items() if series.is_linear)
    through_data = sum(slope_between_jumps(expr, x) * slope_of(x) for x in lines)
    return slope_between_jumps(expr, TIME) + through_data
