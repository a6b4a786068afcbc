"""Conditions on the state, with what a run time needs to locate them and to slide along them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial

import sympy

from symseir.codegen.lowering.routines import marked_routine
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
    as_choice,
    nodes_of,
    rewriter,
    slope_between_jumps,
    stair_of,
    symbols_of,
    with_stair,
)
from symseir.expressions.printer import Printer
from symseir.models.clock import Timers
from symseir.models.schedule import steady_in_a_step
from symseir.models.system import System

_MOST_KINKS = 3  # in one condition. Each may double its parts
_NEARLY = sympy.Rational(1, 10**9)


def with_kinks_outside(system: System) -> System:
    """The same rates, with max(a, b) > c as a choice between a > c and b > c.

    The gap of max(c − H, 0) > 0 is flat beyond the kink, so the state could not slide along it.
    """
    states, constants = set(system.compartments), system.parameters.keys()

    def lifted(test: Expr, depth: int = _MOST_KINKS) -> Expr:
        is_of_the_state = isinstance(test, Above | AtLeast) and symbols_of(test) & states
        for kink in _kinks_in(test) if is_of_the_state and depth else ():
            where, *branches = as_choice(kink).args
            parts = [where, *(test.xreplace({kink: branch}) for branch in branches)]
            reads = list(map(symbols_of, parts))  # steps would have to land on a new timer
            if reads[0] & states and all(own & states or own <= constants for own in reads):
                return Choice(*(lifted(part, depth - 1) for part in parts))
        return test

    rates = [flow.rate for flow in system.flows]
    tests = (node for node in nodes_of(rates) if isinstance(node, Above | AtLeast))
    if all(lifted(test) == test for test in tests):
        return system
    rewritten = rewriter(lifted)
    return replace(system, flows=tuple(replace(f, rate=rewritten(f.rate)) for f in system.flows))


def _kinks_in(expr: Expr) -> Iterator[Expr]:
    """Those outside any branch, for they have a value wherever the whole has."""
    if isinstance(expr, Minimum | Maximum | Absolute):
        yield expr
    elif not isinstance(expr, Choice):
        for part in expr.args:
            yield from _kinks_in(part)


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
    pairs = [(node, each) for node, each in pairs if not symbols_of(each) <= fixed]
    pairs += zip(tests, tests, strict=True)
    pairs.sort(key=lambda pair: sum(1 for _ in nodes_of([pair[0]])))
    return list(dict.fromkeys(test for _, test in pairs))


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
    gap = condition.args[0] - condition.args[1]
    steady = steady_in_a_step(system.parameters.keys(), system.series)
    reads = tuple(x for x in system.compartments if x in symbols_of(gap))
    slopes = [by_time(gap, system), *(slope_between_jumps(gap, x) for x in reads)]
    return Switch(
        gap=routine([gap if flows else _as_compared(*as_located(system, condition).args)]),
        gradient=routine(slopes),
        reads=reads,
        is_strict=isinstance(condition, Above),
        is_curved=any(symbols_of(slope) - steady for slope in slopes[1:]),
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
