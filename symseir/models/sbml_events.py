"""SBML events that change parameters at fixed times, as piecewise definitions."""

import re
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import sympy

from symseir.errors import InputError, located
from symseir.expressions.enclosure import Box, value_at
from symseir.expressions.nodes import TIME, Comparison, Expr, nodes_of, symbols_of
from symseir.expressions.printing import text_of
from symseir.expressions.switching import is_scheduled, switching_lines
from symseir.kernel.enclosure import TRUE
from symseir.kernel.intervals import Interval
from symseir.models.sbml_sections import Translation
from symseir.models.scope import Scope


@dataclass(frozen=True)
class Firing:
    """`values` gives the text of each new value, from the text of the old ones and of the time."""

    event: str
    time: Fraction
    time_text: str
    values: Callable[[Mapping[str, str], str], dict[str, str]]
    uses_old_values: bool


def add_events(sbml: Translation) -> None:
    """Events that change nothing that the equations use are left out, with a note."""
    events = {
        event.getId() or f"number {k + 1}": event
        for k, event in enumerate(sbml.model.getListOfEvents())
    }
    firings = _firings_that_matter(sbml, events)
    sbml.notes += [
        f"The event {label} is left out: no equation depends on it."
        for label in events
        if label not in firings
    ]
    changed = [
        a.getVariable() for label in firings for a in events[label].getListOfEventAssignments()
    ]
    start = {}
    for x in dict.fromkeys(changed):
        start[x] = sbml.fresh(f"{x}_initial", sbml.things)
        sbml.ids[start[x]] = x
        if sbml.name(x) not in sbml.sections["parameters"]:
            raise sbml.refusals.get(sbml.name(x)) or InputError(
                f"an event changes {x}, which a rule sets"
            )
        sbml.sections["parameters"][start[x]] = sbml.sections["parameters"].pop(sbml.name(x))
    for x, text in _piecewise_values(
        [f for found in firings.values() for f in found], start
    ).items():
        sbml.sections["definitions"][sbml.name(x)] = text


def _firings_that_matter(sbml: Translation, events: Mapping[str, Any]) -> dict[str, list[Firing]]:
    """An event matters if it changes a name that is used. What it reads is then used too."""
    firings: dict[str, list[Firing]] = {}
    read_by_events: list[str] = []
    while True:
        used = sbml.used_names() | set(map(sbml.name, sbml.states))
        used |= sbml.used_names(" + ".join(read_by_events))
        new = [
            label
            for label, event in events.items()
            if label not in firings
            and any(sbml.name(a.getVariable()) in used for a in event.getListOfEventAssignments())
        ]
        if not new:
            return firings
        for label in new:
            with located(f"event {label}"):
                firings[label] = _firings(sbml, label, events[label])
                assignments = events[label].getListOfEventAssignments()
                read_by_events += [sbml.math(a.getMath()) for a in assignments]
                read_by_events += [firing.time_text for firing in firings[label]]


def _trigger_of(sbml: Translation, event: Any, varying: Set[str]) -> tuple[Expr, Box]:
    """The trigger as 0 or 1, and the values of the constants that time it."""
    trigger = f"piecewise(1, {sbml.condition(event.getTrigger().getMath())}, 0)"
    delay = sbml.math(event.getDelay().getMath()) if event.isSetDelay() else "0"
    needed = sbml.used_names(f"{trigger} + {delay}")
    for name in needed & sbml.refusals.keys():
        raise sbml.refusals[name]
    entries = {**sbml.sections["parameters"], **sbml.sections["definitions"]}
    own = {k: v for k, v in entries.items() if k.partition("(")[0] in needed - varying}
    numbers = {k: v for k, v in own.items() if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", v)}
    scope = Scope([*numbers, *varying], [(k, k, v) for k, v in own.items() if k not in numbers])
    constants = {sympy.Symbol(k): value_at(scope.expression(v), {}) for k, v in numbers.items()}
    box = {symbol: side for symbol, side in constants.items() if side}
    _require_no_delay(scope.expression(delay), box)
    for name in filter(sbml.sections["parameters"].__contains__, numbers):
        # They fix the order of the events, so a generated module must not offer to change them.
        sbml.sections["definitions"][name] = sbml.sections["parameters"].pop(name)
    return scope.expression(trigger), box


def _require_no_delay(delay: Expr, constants: Box) -> None:
    value = value_at(delay, constants) if symbols_of(delay) <= constants.keys() else None
    if value is None or value.hi != 0:
        raise InputError("an event with a delay other than 0 is not supported")


def _firings(sbml: Translation, label: str, event: Any) -> list[Firing]:
    assignments = list(event.getListOfEventAssignments())
    for x in (a.getVariable() for a in assignments):
        if x in sbml.states or sbml.model.getCompartment(x) or x not in sbml.things:
            raise InputError(
                f"an event that changes {x} is not supported; only parameters may change"
            )
    if event.getTrigger() is None:
        return []
    varying = {sbml.name(x) for x in (*sbml.states, *sbml.changed)}
    trigger, constants = _trigger_of(sbml, event, varying)

    def values(old: Mapping[str, str], time: str) -> dict[str, str]:
        def name(x: str) -> str:
            if x in sbml.assigned:
                return sbml.math(sbml.assigned[x].getMath(), name, time)
            if x in sbml.states or x not in sbml.things:
                raise InputError(f"event {label}: a value that depends on {x} is not supported")
            return old.get(x) or sbml.name(x)

        return {a.getVariable(): sbml.math(a.getMath(), name, time) for a in assignments}

    reads = sbml.used_names(" + ".join(sbml.math(a.getMath()) for a in assignments))
    times = _firing_times(trigger, constants, event.getTrigger().getInitialValue())
    return [Firing(label, t, text, values, bool(reads & varying)) for t, text in times]


def _firing_times(
    trigger: Expr, constants: Box, true_before_start: bool
) -> list[tuple[Fraction, str]]:
    """The times t ≥ 0 at which the trigger turns from false to true, each also as a formula."""
    for node in nodes_of([trigger]):
        varies = isinstance(node, Comparison) and not symbols_of(node) <= constants.keys()
        if varies and not is_scheduled(node, constants.keys()):
            raise InputError(
                "a trigger that depends on the state, or on time other than linearly, is not "
                "supported; only events at fixed times are"
            )
    times = {Fraction(0): "0"}
    for slope, offset in switching_lines([trigger], constants.keys()):
        root = value_at(-offset / slope, constants)
        if root is not None and not root.is_point:
            raise InputError("an event at an irrational time is not supported")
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
            raise InputError(
                f"the events {together[0].event} and {together[1].event} fire together and their "
                "order matters; priorities are not supported"
            )
        for firing, change in zip(together, changes, strict=True):
            for name, text in change.items():
                current[name] = text
                pieces[name][:0] = [text, f"t >= {firing.time_text}"]
    return {name: f"piecewise({', '.join(parts)})" for name, parts in pieces.items()}
