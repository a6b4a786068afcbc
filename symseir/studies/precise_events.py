"""Events in mpmath, for the reference. This shares no code with the steppers that it checks."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from symseir.errors import GuaranteeError
from symseir.expressions.enclosure import value_at
from symseir.expressions.nodes import TIME, Expr, Symbol, nodes_of, stair_of
from symseir.expressions.precision import Evaluator, fraction_of_mpf
from symseir.kernel.intervals import Interval
from symseir.models.events import Event
from symseir.models.system import System

MAX_FIRINGS = 100_000
SLACK_BITS = 120  # of the working precision, which rounding may have spoilt

Constants = dict[Symbol, Any]


class PreciseFirings:
    """`due` has the events of each time. `count` says how many have fired."""

    def __init__(self, system: System, evaluator: Evaluator) -> None:
        self.system, self.evaluator, self.count = system, evaluator, 0
        stated = {p: evaluator.at({})(value) for p, value in system.parameters.items()}
        self._stated, self.due = stated, dict[Fraction, list[Event]]()
        self._exact = {p: side for p, v in system.parameters.items() if (side := value_at(v, {}))}
        for event in system.events:
            for t in event.times(self.numbers_with(stated), system.t_end):
                self.due.setdefault(t, []).append(event)
        self._held: dict[int, bool] = {}

    def numbers_with(self, constants: Constants) -> Callable[[Expr], Fraction]:
        """Exactly, where a formula is rational: two times that are equal must come out so."""
        rounded = self.evaluator.at(constants)
        box = self._exact | {
            p: Interval.point(fraction_of_mpf(value))
            for p, value in constants.items()
            if value != self._stated[p]
        }

        def number(formula: Expr) -> Fraction:
            found = value_at(formula, box)
            return (
                Fraction(found.lo)
                if found and found.is_point
                else fraction_of_mpf(rounded(formula))
            )

        return number

    def fire(
        self, t: Fraction, middle: Fraction, state: Sequence[Any], constants: Constants
    ) -> tuple[Sequence[Any], Constants]:
        """Conditions on time are read at `middle`. What has not changed is handed back as it is."""
        firing = self.due.pop(t, [])
        while True:
            holds = self._values(t, middle, state, constants)
            for k, event in enumerate(self.system.events):
                now = event.when is not None and bool(holds(event.when))
                was, self._held[k] = self._held.get(k, now and not event.initially), now
                firing += [event] if now and not was else []
            if not firing:
                return state, constants
            self.count += len(firing)
            if self.count > MAX_FIRINGS:
                raise GuaranteeError(f"at t = {float(t):.6g} {firing[0].name} fires without end")
            value = self._values(t, t, state, constants)
            (state, constants), firing = self._after(firing, value, t, state, constants), []

    def _values(
        self, t: Fraction, middle: Fraction, state: Sequence[Any], constants: Constants
    ) -> Callable[[Expr], Any]:
        system, convert, schedule = (
            self.system,
            self.evaluator.context.convert,
            self.system.schedule,
        )
        data = {x: convert(s.at(t if s.is_linear else middle)) for x, s in system.series.items()}
        at_middle = self.evaluator.at({**constants, **data, TIME: convert(middle)})
        known = {**constants, **data, **dict(zip(system.compartments, state, strict=True))}
        timed = {*schedule.conditions, *schedule.stairs} & self._parts_of_triggers
        return self.evaluator.at(
            known | {each: at_middle(each) for each in timed} | {TIME: convert(t)}
        )

    @cached_property
    def _parts_of_triggers(self) -> set[Expr]:
        return {stair_of(node) for node in nodes_of(self.system.triggers)}

    def _after(
        self,
        events: list[Event],
        value: Callable[[Expr], Any],
        t: Fraction,
        state: Sequence[Any],
        constants: Constants,
    ) -> tuple[Sequence[Any], Constants]:
        context = self.evaluator.context
        new = dict(zip(self.system.compartments, state, strict=True))
        for move in (move for event in events for move in event.moves):
            for x, change in move.changes.items():
                new[x] += context.convert(change) * value(move.rate)
        sets: Mapping[Symbol, Any] = {x: value(f) for e in events for x, f in e.sets.items()}
        new |= {x: own for x, own in sets.items() if x in new}
        if min(new.values()) < -context.ldexp(max(map(abs, state)), SLACK_BITS - context.prec):
            raise GuaranteeError(f"at t = {float(t):.6g} {events[0].name} leaves a negative value")
        changed = {p: own for p, own in sets.items() if p in constants}
        return list(new.values()), constants | changed if changed else constants
