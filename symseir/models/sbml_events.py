"""SBML events that change parameters at fixed times, as piecewise definitions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from symseir.base.errors import InputError
from symseir.base.expressions import TIME, Comparison, Expr, nodes_of, symbols_of
from symseir.base.printing import text_of
from symseir.base.schedule import is_scheduled, switching_lines
from symseir.proof.enclosure import TRUE, Box, value_at
from symseir.proof.intervals import Interval


@dataclass(frozen=True)
class Firing:
    """`values` gives the text of each new value, from the text of the old ones and of the time."""

    event: str
    time: Fraction
    time_text: str
    values: Callable[[Mapping[str, str], str], dict[str, str]]
    uses_old_values: bool


def firing_times(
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


def piecewise_values(firings: list[Firing], start: Mapping[str, str]) -> dict[str, str]:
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
