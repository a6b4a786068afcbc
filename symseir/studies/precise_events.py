"""Events in mpmath, for the reference. This shares no code with the steppers that it checks."""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from symseir.errors import GuaranteeError
from symseir.expressions.nodes import TIME, Expr, Symbol, nodes_of, symbols_of
from symseir.expressions.precision import Evaluator, fraction_of_mpf
from symseir.models.clock import Clock, Timers, exact_values, in_basic_terms, readings
from symseir.models.events import Event
from symseir.models.system import System

MAX_FIRINGS = 100_000
SLACK_BITS = 120  # of the working precision, which rounding may have spoilt
MAX_BITS_SET = 4096  # a longer value, such as 0.9 to the 1000th, goes on rounded

Constants = dict[Symbol, Any]


class PreciseFirings:
    """`due` has the events of each time, by position. `fired` counts the firings of each."""

    def __init__(self, system: System, evaluator: Evaluator, constants: Constants) -> None:
        self.system, self.evaluator = system, evaluator
        self.timers, self.fired = Timers(system.parameters.keys()), Counter[int]()
        self._set_clock(exact_values(system.parameters), constants)
        self.due: dict[Fraction, list[int]] = {}
        for k, event in enumerate(system.events):
            for t in self.clock.times_of(event, system.t_end):
                self.due.setdefault(t, []).append(k)
        self._triggered = {k: event for k, event in enumerate(system.events) if event.is_triggered}
        self._held: dict[int, bool] = {}
        nodes = nodes_of([*system.equations.values(), *system.triggers])
        own = (in_basic_terms(node) for node in nodes if TIME in symbols_of(node))
        self._of_stops = list(filter(self.timers.is_timer, nodes_of(own)))

    def _set_clock(self, exact: dict[Symbol, Fraction], constants: Constants) -> None:
        rounded = self.evaluator.at(constants)

        def constant(formula: Expr) -> Fraction:
            try:
                return fraction_of_mpf(rounded(formula))
            except ValueError:
                raise ZeroDivisionError from None

        self.clock = Clock(exact, constant)

    def stops(self, t: Fraction) -> set[Fraction]:
        """The times from now on that the clock gives."""
        return {*self.due, *self.clock.jumps(self._of_stops, t, self.system.t_end)}

    def fire(
        self, t: Fraction, middle: Fraction, state: Sequence[Any], constants: Constants
    ) -> tuple[Sequence[Any], Constants]:
        """At t, or just after if `middle` is later. What is unchanged is handed back as it is."""
        events, value = self.system.events, self._values(t, middle, state, constants)
        firing = [k for k in self.due.pop(t, []) if events[k].when is None or value(events[k].when)]
        while True:
            for k, event in self._triggered.items():
                now, is_new = bool(value(event.when)), event.initially or event.is_momentary
                was, self._held[k] = self._held.get(k, now and not is_new), now
                is_over = event.is_momentary and t == self.system.t_end
                firing += [k] if now and not was and not is_over else []
            if not firing:
                return state, constants
            self.fired.update(firing)
            if self.fired[firing[0]] > MAX_FIRINGS:
                name = events[firing[0]].name
                raise GuaranteeError(f"at t = {float(t):.6g} {name} fires without end")
            state, constants = self._after([events[k] for k in firing], t, middle, state, constants)
            value, firing = self._values(t, middle, state, constants), []

    def _values(
        self, t: Fraction, middle: Fraction, state: Sequence[Any], constants: Constants
    ) -> Callable[[Expr], Any]:
        system, convert, clock = self.system, self.evaluator.context.convert, self.clock
        data = {x: convert(s.at(t if s.is_linear else middle)) for x, s in system.series.items()}
        known = {**constants, **data, **dict(zip(system.compartments, state, strict=True))}

        def value(formula: Expr) -> Any:
            read = readings(formula, self.timers, clock, t, is_after=middle > t)
            own = {node: convert(x) for node, x in read.items()}
            return self.evaluator.at(known | own | {TIME: convert(t)})(formula)

        return value

    def _after(
        self,
        events: list[Event],
        t: Fraction,
        middle: Fraction,
        state: Sequence[Any],
        constants: Constants,
    ) -> tuple[Sequence[Any], Constants]:
        """All are worked out from the state before. Then the sets apply, and then the moves."""
        context, value = self.evaluator.context, self._values(t, middle, state, constants)
        slack = context.ldexp(max(map(abs, state)), SLACK_BITS - context.prec)
        sets = self._sets(events, t, value)
        new = {
            x: sets[x][0] if x in sets else old
            for x, old in zip(self.system.compartments, state, strict=True)
        }
        left = dict(new)
        for event in events:
            for move in event.moves:
                amount = value(move.rate)
                for x, change in move.changes.items():
                    new[x] += context.convert(change) * amount
                    left[x] += context.convert(min(change, 0)) * amount
        # A crossing is located just past its root, so the state may be that little below 0.
        if min(*left.values(), *new.values()) < min(*state, 0) - slack:
            raise GuaranteeError(f"at t = {float(t):.6g} {events[0].name} leaves a negative value")
        changed = {p: pair for p, pair in sets.items() if p in constants}
        if changed:
            exact = {
                p: self._exactly(e.sets[p], own, t, middle > t) for p, (own, e) in changed.items()
            }
            constants = constants | {p: context.convert(own) for p, own in exact.items()}
            self._set_clock({**self.clock.values, **exact}, constants)
        return list(new.values()), constants

    def _sets(
        self, events: list[Event], t: Fraction, value: Callable[[Expr], Any]
    ) -> dict[Symbol, tuple[Any, Event]]:
        """Each new value, with an event that sets it."""
        context = self.evaluator.context
        sets: dict[Symbol, tuple[Any, Event]] = {}
        for event in events:
            for x, formula in event.sets.items():
                own, first = sets.setdefault(x, (value(formula), event))
                if not context.almosteq(
                    own, value(formula), context.ldexp(1, SLACK_BITS - context.prec), 0
                ):
                    clash = f"{first.name} sets {x}, and {event.name} sets it to another value"
                    raise GuaranteeError(f"at t = {float(t):.6g} {clash}")
        return sets

    def _exactly(self, formula: Expr, rounded: Any, t: Fraction, is_after: bool) -> Fraction:
        if self.timers.can_read(formula):
            found = self.clock.value(formula, t, is_after)
            if found.numerator.bit_length() + found.denominator.bit_length() <= MAX_BITS_SET:
                return found
        return fraction_of_mpf(rounded)
