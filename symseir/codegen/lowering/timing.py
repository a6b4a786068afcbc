"""The functions of time alone that a run time searches with intervals, before it takes a step."""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from typing import Any

import sympy

from symseir.codegen.lowering.floats.overflow import STEEP_POWER, split_exponential
from symseir.codegen.lowering.names import Names
from symseir.codegen.lowering.routines import plain_routine
from symseir.codegen.statements import Crossing, Routine
from symseir.expressions.functions import BY_NODE
from symseir.expressions.nodes import (
    MIDDLE,
    TIME,
    Absolute,
    Choice,
    Comparison,
    Divided,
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
    substitute,
    symbols_of,
    with_stair,
)
from symseir.expressions.printer import text_of
from symseir.expressions.switch_times import is_of_time, is_scheduled
from symseir.models.clock import Timers
from symseir.models.schedule import steady_in_a_step
from symseir.models.system import System

MAX_GUARDS = 8  # around a part, beside the innermost
_NOWHERE = sympy.Integer(-1_000_000)  # the level of a branch that is not taken

Guard = tuple[Expr, bool]  # a condition, and whether it holds


class Timing:
    def __init__(self, system: System) -> None:
        self.system, self.steady = system, steady_in_a_step(system.parameters.keys(), system.series)
        formulas = [*(flow.rate for flow in system.flows), *system.triggers]
        self.nodes = [node for node in nodes_of(formulas) if TIME in symbols_of(node)]
        self.smooth = rewriter(_between_switches)

    def crossings(self) -> tuple[Crossing, ...]:
        """Inner ones come first, since an outer one is smooth only between their roots."""
        system, found = self.system, dict[Expr, bool]()
        switches = filter(_is_switch, self.nodes)
        is_timer = Timers(system.parameters.keys()).is_timer
        for node in sorted(switches, key=lambda node: sum(1 for _ in nodes_of([node]))):
            if isinstance(node, Floor | Modulo):
                stair = stair_of(node)
                if stair in system.schedule.stairs and not is_timer(stair):
                    found[sympy.sin(sympy.pi * stair.args[0])] = True  # 0 at each whole number
            elif is_of_time(node, self.steady):
                test = node if isinstance(node, Comparison) else as_choice(node).args[0]
                is_on_the_clock = node in system.schedule.curved and is_timer(node)
                if not (is_scheduled(test, system.parameters.keys()) or is_on_the_clock):
                    gap = test.args[0] - test.args[1]
                    found[gap] = found.get(gap) or node in system.schedule.curved
            elif isinstance(node, Comparison):
                # With each wave monotone in a step, a condition on the state cannot hide in one.
                for wave in filter(self._is_wave, nodes_of([node])):
                    found.setdefault(wave.fdiff(), False)
        return tuple(self._crossing(gap, is_jump) for gap, is_jump in found.items())

    def _is_wave(self, node: Expr) -> bool:
        return isinstance(node, sympy.sin | sympy.cos) and is_of_time(node, self.steady)

    def _crossing(self, gap: Expr, is_jump: bool) -> Crossing:
        smooth = self.smooth(gap)
        slope = slope_between_jumps(smooth, TIME)
        return Crossing(self._routine(smooth), self._routine(slope), is_jump, text_of(gap))

    def _routine(self, expr: Expr) -> Routine:
        return plain_routine(self.system, Names(self.system), [expr])

    def levels(self) -> tuple[Routine, ...]:
        """The logarithms of the factors that may be pulses, and of the slopes of steep ramps."""
        found = []
        for node, guards, is_factor in self._in_branches():
            own = [] if is_factor else self._level_of_product(node)
            own += self._levels_of_ramp(node) if is_of_time(node, self.steady) else []
            found += [reduce(_within, guards, level) for level in own]
        return tuple(map(self._routine, dict.fromkeys(found)))

    def _in_branches(self) -> Iterator[tuple[Expr, tuple[Guard, ...], bool]]:
        """Each part that reads the time, with the conditions on time that lead to it."""
        rates = map(rewriter(_in_exponentials), (flow.rate for flow in self.system.flows[::-1]))
        seen, pending = set(), list[Any]((rate, (), False) for rate in rates)
        while pending:
            node, guards, _ = each = pending.pop()
            if each in seen or TIME not in symbols_of(node):
                continue
            seen.add(each)
            yield each
            if isinstance(node, Choice) and symbols_of(node.args[0]) <= {TIME, *self.steady}:
                test = self.smooth(node.args[0])
                pending += [
                    (node.args[1 if side else 2], ((test, side), *guards[:MAX_GUARDS]), False)
                    for side in (False, True)
                ]
            else:
                pending += [(arg, guards, node.is_Mul) for arg in node.args[::-1]]

    def _level_of_product(self, product: Expr) -> list[Expr]:
        logarithms, inner = [], []
        for factor in sympy.Mul.make_args(product):
            if isinstance(factor, sympy.exp):
                terms = sympy.Add.make_args(factor.args[0])
                own = self.smooth(sympy.Add(*(t for t in terms if is_of_time(t, self.steady))))
                logarithms.append(own)
                inner += [own] if own != 0 else []
            elif _is_steep_power(factor) and is_of_time(factor, self.steady):
                base, power = map(self.smooth, factor.args)
                logarithms.append(power * sympy.log(Absolute(base)))
                is_steep = not (power.is_Number and abs(power) <= STEEP_POWER and _is_line(base))
                inner += [each for each in (base, power) if TIME in symbols_of(each) and is_steep]
        # Such as e^(−k·t) or t^n: it begins with the run, whose first steps are short.
        is_plain = len(inner) < 2 and all(map(_begins_at_zero, inner))
        return [] if is_plain else [sympy.Add(*logarithms)]

    def _levels_of_ramp(self, node: Expr) -> Iterator[Expr]:
        if node.func in BY_NODE and (log_slope := BY_NODE[node.func].log_slope):
            if not _begins_at_zero(node.args[0]):  # else it is steepest where the run begins
                yield log_slope(self.smooth(node.args[0]))
        elif (node.is_Pow or isinstance(node, sympy.log)) and _sums_exponentials(node.args[0]):
            # It turns where one term overtakes another, as 1/(1 + e^x) does at x = 0.
            terms = (split_exponential(term) for term in self.smooth(node.args[0]).args)
            for (c, a), (d, b) in combinations(terms, 2):
                if TIME in symbols_of(a - b):
                    yield -Absolute(a - b + (0 if c == d else sympy.log(Absolute(c / d))))


def _in_exponentials(node: Expr) -> Expr:
    """A pulse or a ramp may be written with other functions than exp."""
    function = BY_NODE.get(node.func)
    return function.in_exponentials(node.args[0]) if function and function.halves else node


def _is_switch(node: Expr) -> bool:
    return isinstance(node, Comparison | Minimum | Maximum | Absolute | Floor | Modulo)


def _between_switches(node: Expr) -> Expr:
    """Each switch is decided at the middle of a stretch in which it keeps its side."""
    if TIME not in symbols_of(node):
        return node
    if isinstance(node, Divided):
        u, x, point, order = node.args
        return u / (x - point) ** order
    if isinstance(node, Comparison):
        return substitute(node, {TIME: MIDDLE})
    if isinstance(node, Floor | Modulo):
        return with_stair(node, substitute(stair_of(node), {TIME: MIDDLE}))
    if _is_switch(node):
        test, a, b = as_choice(node).args
        return Choice(substitute(test, {TIME: MIDDLE}), a, b)
    return node


def _sums_exponentials(expr: Expr) -> bool:
    exponents = (split_exponential(term)[1] for term in expr.args if expr.is_Add)
    return any(TIME in symbols_of(exponent) for exponent in exponents)


def _is_steep_power(factor: Expr) -> bool:
    if not factor.is_Pow or _sums_exponentials(factor.base):
        return False
    return not (factor.exp.is_Number and 0 < factor.exp <= STEEP_POWER)


def _begins_at_zero(expr: Expr) -> bool:
    return symbols_of(expr / TIME).isdisjoint([TIME, MIDDLE])


def _is_line(expr: Expr) -> bool:
    return TIME not in symbols_of(slope_between_jumps(expr, TIME))


def _within(level: Expr, guard: Guard) -> Expr:
    test, holds = guard
    return Choice(test, level, _NOWHERE) if holds else Choice(test, _NOWHERE, level)
