"""Conditions on the state, with what a run time needs to locate them and to slide along them."""

from collections.abc import Iterable, Mapping
from functools import cache, partial

import sympy

from symseir.codegen.lowering.floats.edges import size_of
from symseir.codegen.lowering.routines import marked_routine
from symseir.codegen.lowering.thresholds import with_ties_broken, without_poles
from symseir.codegen.statements import Product, Sum, Switch, slope_of
from symseir.expressions.nodes import (
    ONE,
    TIME,
    ZERO,
    Above,
    Absolute,
    AtLeast,
    Choice,
    Equal,
    Expr,
    Floor,
    Maximum,
    Minimum,
    Modulo,
    Symbol,
    as_choice,
    nodes_of,
    slope_between_jumps,
    stair_of,
    symbols_of,
    with_stair,
)
from symseir.expressions.printer import Printer
from symseir.models.clock import Timers
from symseir.models.events import stairs_in
from symseir.models.schedule import steady_in_a_step
from symseir.models.system import System

# Of a gap's terms. A slide keeps one compartment's level exactly, but drifts from a curve.
_NEAR_A_LEVEL, _NEAR_A_CURVE = ONE / 10**11, ONE / 10**6
_NEARLY = sympy.Rational(1, 10**9)


def switch_numbers(system: System) -> dict[Expr, int]:
    found = _of_the_state(system, [flow.rate for flow in system.flows])
    return {condition: k for k, condition in enumerate(found)}


def _of_the_state(system: System, formulas: Iterable[Expr]) -> list[Expr]:
    """The conditions on the state in them, and those that these hide.

    Inner ones come first, since they decide the gaps of the outer ones.
    """
    fixed = {TIME, *steady_in_a_step(system.parameters.keys(), system.series)}
    tests = [node for node in nodes_of(formulas) if isinstance(node, Above | AtLeast)]
    tests = [test for test in tests if not symbols_of(test) <= fixed]
    pairs = [(node, each) for x in tests for node in nodes_of([x]) for each in _hidden_in(node, x)]
    pairs += [(x, near) for x in tests for near in _near_its_threshold(x, system)]
    pairs = [(node, each) for node, each in pairs if not symbols_of(each) <= fixed]
    pairs += [(x, x) for x in tests if any(_reads_directly(side, fixed) for side in x.args)]
    pairs.sort(key=lambda pair: sum(1 for _ in nodes_of([pair[0]])))
    return list(dict.fromkeys(test for _, test in pairs))


def _near_its_threshold(test: Expr, system: System) -> list[Expr]:
    """A slide along I > floor(H) must end the step in which the stair jumps, as this then flips."""
    gap, states = test.args[0] - test.args[1], set(system.compartments)
    if not stairs_in(gap, states):
        return []
    slopes = [slope for x in states if (slope := slope_between_jumps(gap, x)) != 0]
    if not slopes:
        return []
    is_level = len(slopes) == 1 and symbols_of(slopes[0]) <= system.parameters.keys()
    share = _NEAR_A_LEVEL if is_level and by_time(gap, system) == 0 else _NEAR_A_CURVE
    return [Above(share * size_of(gap), Absolute(gap))]


def _reads_directly(expr: Expr, fixed: set[Symbol]) -> bool:
    """Otherwise it follows the conditions within it, and must do so while the state slides."""
    if isinstance(expr, Above | AtLeast) or not expr.args:
        return expr == TIME or (expr.is_Symbol and expr not in fixed)
    return any(_reads_directly(part, fixed) for part in expr.args)


def lower_switches(system: System, numbers: Mapping[Expr, int]) -> tuple[Switch, ...]:
    parts = [set(_of_the_state(system, [flow.rate])) for flow in system.flows] if numbers else []
    return tuple(
        _switch(system, test, numbers, tuple(k for k, own in enumerate(parts) if test in own))
        for test in numbers
    )


def lower_triggers(system: System) -> tuple[Switch, ...]:
    """The conditions on the state within those of events. They decide no flow."""
    return tuple(_switch(system, test, {}, ()) for test in _of_the_state(system, system.triggers))


def _hidden_in(node: Expr, condition: Expr) -> list[Expr]:
    """Conditions that must end a step too, since the gap around this node would not show a flip.

    That of min(I, c) ≥ c stays 0 beyond the kink. That of mod(I, 20) > c falls back at each
    multiple of 20, so a step ends just before one and just after it. So does that of
    I − 20·floor(I/20) > c, but not that of floor(I) > c.
    """
    if isinstance(node, Minimum | Maximum | Absolute):
        return [as_choice(node).args[0]]
    if not isinstance(node, Modulo | Floor):
        return []
    if isinstance(node, Floor) and not _is_beside_its_argument(node, condition):
        return []
    turns = node.args[0] / node.args[1] if isinstance(node, Modulo) else node.args[0]
    return [Above(sympy.sin(sympy.pi * (turns + shift)), ZERO) for shift in (_NEARLY, -_NEARLY)]


def _is_beside_its_argument(stair: Expr, condition: Expr) -> bool:
    beside = symbols_of(condition.xreplace({stair: sympy.Dummy()}))
    return not beside.isdisjoint(symbols_of(stair))


def _switch(
    system: System, condition: Expr, numbers: Mapping[Expr, int], flows: tuple[int, ...]
) -> Switch:
    routine = partial(marked_routine, system, switches=numbers)
    states, is_strict = set(system.compartments), isinstance(condition, Above)
    left, right = without_poles(condition, states).args
    gap, is_stepped = left - right, bool(stairs_in(condition, states))
    steady = steady_in_a_step(system.parameters.keys(), system.series)
    reads = tuple(x for x in system.compartments if x in symbols_of(gap))
    slopes = [by_time(gap, system), *(slope_between_jumps(gap, x) for x in reads)]
    if not flows:
        gap = _as_compared(*without_poles(as_located(system, condition), states).args)
    return Switch(
        gap=routine([with_ties_broken(gap, is_strict) if is_stepped else gap]),
        gradient=routine(slopes),
        reads=reads,
        is_strict=is_strict,
        is_curved=is_stepped or any(symbols_of(slope) - steady for slope in slopes[1:]),
        flows=flows,
        text=Printer().condition(condition),
    )


def as_located(system: System, condition: Expr) -> Expr:
    """With each remainder of time beside the state in one form, for the trigger and for its gap.

    The clock still says when such a remainder is exactly 0.
    """
    if not any(isinstance(node, Modulo) for node in nodes_of([condition])):
        return condition

    @cache
    def located(node: Expr) -> Expr:
        if TIME not in symbols_of(node) or not node.args or timers.is_timer(node):
            return node
        if isinstance(node, Modulo) and timers.can_read(node):
            return Choice(Equal(node, ZERO), ZERO, with_stair(node, stair_of(node)))
        return node.func(*map(located, node.args))

    timers = Timers(system.parameters.keys())
    return located(condition)


def _as_compared(left: Expr, right: Expr) -> Expr:
    """Their difference, with each side rounded as in the comparison, so that it has that sign.

    Otherwise a step could be cut where the gap has turned and the event's condition has not. The
    event would then wait for the end of the next step.
    """
    if not (left.is_Add or right.is_Add):
        return left - right
    return Sum(left, Product(-ONE, right) if right.is_Add else -right)


def by_time(expr: Expr, system: System) -> Expr:
    """The derivative at a fixed state, within a step."""
    lines = (x for x, series in system.series.items() if series.is_linear)
    through_data = sum(slope_between_jumps(expr, x) * slope_of(x) for x in lines)
    return slope_between_jumps(expr, TIME) + through_data
