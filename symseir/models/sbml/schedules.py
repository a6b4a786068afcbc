"""SBML events that change parameters at fixed times, as piecewise definitions."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import sympy

from symseir.errors import InputError
from symseir.expressions.enclosure import Box, value_at
from symseir.expressions.nodes import TIME, Comparison, Expr, nodes_of, symbols_of
from symseir.expressions.printer import text_of
from symseir.expressions.switch_times import is_scheduled, switching_lines
from symseir.kernel.enclosure import TRUE
from symseir.kernel.intervals import Interval
from symseir.models.reader.scope import Scope
from symseir.models.sbml.quantities import assignments_of
from symseir.models.sbml.sections import Translation


@dataclass(frozen=True)
class Firing:
    """`values` gives the text of each new value, from the text of the old ones and of the time."""

    event: str
    time: Fraction
    time_text: str
    values: Callable[[Mapping[str, str], str], dict[str, str]]
    uses_old_values: bool


def add_schedules(sbml: Translation, events: Mapping[str, Any]) -> None:
    """Raises InputError for events of any other kind."""
    firings = [each for label, event in events.items() for each in _firings(sbml, label, event)]
    parameters, start = sbml.sections["parameters"], {}
    for x in dict.fromkeys(x for event in events.values() for x in assignments_of(event)):
        if sbml.name(x) not in parameters:
            raise InputError(f"{x} is no parameter")
        start[x] = sbml.fresh(f"{x}_initial")
        sbml.ids[start[x]] = x
        parameters[start[x]] = parameters.pop(sbml.name(x))
    for x, text in _piecewise_values(firings, start).items():
        sbml.sections["definitions"][sbml.name(x)] = text


def is_a_number(text: str) -> bool:
    return bool(re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", text))


def require_no_delay(sbml: Translation, event: Any) -> None:
    if event.isSetDelay() and event.getDelay().isSetMath():
        delay, constants = _with_constants(sbml, sbml.math(event.getDelay().getMath()))
        value = value_at(delay, constants) if symbols_of(delay) <= constants.keys() else None
        if value != Interval.point(0):
            raise InputError("an event with a delay other than 0 is not supported")


def _varying(sbml: Translation) -> set[str]:
    return {sbml.stored(x) for x in (*sbml.states, *sbml.changed)}


def _with_constants(sbml: Translation, text: str) -> tuple[Expr, Box]:
    """A formula that times an event, and the values of its constants."""
    needed, varying = sbml.used_names(text), _varying(sbml)
    for name in needed & sbml.refusals.keys():
        raise sbml.refusals[name]
    entries = {**sbml.sections["parameters"], **sbml.sections["definitions"]}
    own = {k: v for k, v in entries.items() if k.partition("(")[0] in needed - varying}
    numbers = {k: v for k, v in own.items() if is_a_number(v)}
    scope = Scope([*numbers, *varying], [(k, k, v) for k, v in own.items() if k not in numbers])
    constants = {sympy.Symbol(k): value_at(scope.expression(v), {}) for k, v in numbers.items()}
    for name in filter(sbml.sections["parameters"].__contains__, numbers):
        # They fix the order of the events, so a generated module must not offer to change them.
        sbml.sections["definitions"][name] = sbml.sections["parameters"].pop(name)
    return scope.expression(text), {symbol: side for symbol, side in constants.items() if side}


def fixed_times(sbml: Translation, event: Any) -> list[tuple[Fraction, str]]:
    """Raises InputError if they are not fixed."""
    condition = sbml.condition(event.getTrigger().getMath())
    trigger, constants = _with_constants(sbml, f"piecewise(1, {condition}, 0)")
    return _firing_times(trigger, constants, event.getTrigger().getInitialValue())


def _firings(sbml: Translation, label: str, event: Any) -> list[Firing]:
    assignments, times = assignments_of(event), fixed_times(sbml, event)

    def values(old: Mapping[str, str], time: str) -> dict[str, str]:
        def name(x: str) -> str:
            if x in sbml.assigned:
                return sbml.math(sbml.assigned[x], name, time)
            if x in sbml.states or x in sbml.amounts or x not in sbml.things:
                raise InputError(f"a value depends on {x}")
            return old.get(x) or sbml.name(x)

        return {x: sbml.math(formula, name, time) for x, formula in assignments.items()}

    reads = sbml.used_names(" + ".join(map(sbml.math, assignments.values())))
    return [Firing(label, t, text, values, bool(reads & _varying(sbml))) for t, text in times]


def _firing_times(
    trigger: Expr, constants: Box, true_before_start: bool
) -> list[tuple[Fraction, str]]:
    """The times t ≥ 0 at which the trigger turns from false to true, each also as a formula."""
    for node in nodes_of([trigger]):
        varies = isinstance(node, Comparison) and not symbols_of(node) <= constants.keys()
        if varies and not is_scheduled(node, constants.keys()):
            raise InputError("a trigger depends on the state, or on time other than linearly")
    times = {Fraction(0): "0"}
    for slope, offset in switching_lines([trigger], constants.keys()):
        root = value_at(-offset / slope, constants)
        if root is not None and not root.is_point:
            raise InputError("an event has an irrational time")
        if root is not None and root.lo > 0:
            times.setdefault(Fraction(root.lo), text_of(-offset / slope))

    def holds(t: Fraction) -> bool:
        return value_at(trigger, {**constants, TIME: Interval.point(t)}) == TRUE

    found, before = [], true_before_start
    for t, following in pairwise([*sorted(times), max(times) + 1]):
        at, after = holds(t), holds((t + following) / 2)
        if (at and not before) or (after and not at):
            found.append((t, times[t]))
        before = after
    return found


def _piecewise_values(firings: list[Firing], start: Mapping[str, str]) -> dict[str, str]:
    """For each name in `start`, its value as a function of time."""
    current, pieces = dict(start), {name: [text] for name, text in start.items()}
    for time in sorted({firing.time for firing in firings}):
        together = [firing for firing in firings if firing.time == time]
        changes = [firing.values(current, f"({firing.time_text})") for firing in together]
        names = [name for change in changes for name in change]
        if len(together) > 1 and (
            len(set(names)) < len(names) or any(f.uses_old_values for f in together)
        ):
            raise InputError(f"{together[0].event} and {together[1].event} fire together")
        for firing, change in zip(together, changes, strict=True):
            for name, text in change.items():
                current[name] = text
                pieces[name][:0] = [text, f"t >= {firing.time_text}"]
    return {name: f"piecewise({', '.join(parts)})" for name, parts in pieces.items()}
