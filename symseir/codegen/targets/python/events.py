"""Run time: which events fire, and what they do to the state and the parameters."""

import math

from symseir.codegen.targets.python.guard import StepError, _Guard
from symseir.codegen.targets.python.wide import _Wide, _WideMath
from symseir.codegen.targets.shared.events import _MOST_CASCADES, _Event
from symseir.codegen.targets.shared.exact import _instant
from symseir.codegen.targets.shared.provided import _Given, _State, _Values, number
from symseir.codegen.targets.shared.rounding import _NOISE

# An event that fires again within these shares of the time and of the span, so often in a row,
# is on its way to firing without end.
_AT_ONCE, _AT_ONCE_IN_SPAN, _TIMES_AT_ONCE = 1e-9, 1e-15, 3


class _Firings:
    """`values` are the parameters, which are replaced when an event sets one."""

    def __init__(self, events: list[_Event], run: _Given, t_end: float) -> None:
        self.compartments, self.check = run.model.compartments, run.rates.check or run.check
        self.values: _Values = run.values
        self.events, self.clock, self.t_end, self.count = events, run.clock, t_end, 0
        self.triggered = [event for event in events if event.trigger]
        self.watched = [k for k, e in enumerate(events) if e.trigger and not e.timers]
        self.waiting: dict[int, list[int]] = {}  # for each timer, the events that it may set off
        for k, event in enumerate(events):
            for timer in event.timers:
                self.waiting.setdefault(timer, []).append(k)
        self.last: dict[_Event, tuple[float, int]] = {}  # when it fired, and how often at once
        self.tests: dict[_Event, _Given] = {}
        self.held: dict[_Event, bool] = {}

    def _stop(self, message: str, t: float, share: "float | None" = None) -> StepError:
        error = StepError(f"at t = {float(t):.6g} {message}", None, t, share)
        error.is_of_an_event = True
        return error

    def _holds(self, event: _Event, t: float, middle: float, state: _State) -> bool:
        try:
            if event not in self.tests:
                self.tests[event] = (event.trigger or event.proviso)(self.values)
            return bool(self.tests[event](t, middle, state, self.clock.readings)[0])
        except (ArithmeticError, ValueError) as error:
            raise self._stop(f"the condition of {event.name} is undefined ({error})", t) from None

    def would_fire(self, t: float, middle: float, state: _State) -> bool:
        return any(not self.held[e] and self._holds(e, t, middle, state) for e in self.triggered)

    def fire(self, t: float, middle: float, state: _State, due: list[int]) -> _State:
        """Those that are due, and those whose condition turned true. One may set off another."""
        timed = map(self.events.__getitem__, due)
        firing = [e for e in timed if not e.proviso or self._holds(e, t, middle, state)]
        for _ in range(_MOST_CASCADES):
            for event in map(self.events.__getitem__, self._to_test()):
                holds = self._holds(event, t, middle, state)
                was, self.held[event] = self.held.get(event, holds and not event.initially), holds
                if holds and not was and (event.at_the_end or not self.clock.is_over):
                    self._require_a_pause(event, t)
                    firing.append(event)
            if not firing:
                return state
            self.count += len(firing)
            state, last, firing = self._after(firing, t, state), firing[-1], []
        raise self._endless(last, t)

    def _to_test(self) -> list[int]:
        changed = self.clock.changed
        if not changed:
            return self.watched
        woken = {k for timer in changed for k in self.waiting.get(timer, ())}
        changed.clear()
        return sorted([*woken, *self.watched])

    def _endless(self, event: _Event, t: float) -> StepError:
        advice = "let it carry the state well away from its condition"
        return self._stop(f"{event.name} fires without end; {advice}", t)

    def _require_a_pause(self, event: _Event, t: float) -> None:
        if self.clock.passing and not self.clock.retimed:
            return  # its instants are listed, so there is an end to them
        before, count = self.last.get(event, (-math.inf, 0))
        is_at_once = t - before <= _AT_ONCE * t + _AT_ONCE_IN_SPAN * self.t_end
        self.last[event] = t, count + (t > before) if is_at_once else 0
        if self.last[event][1] >= _TIMES_AT_ONCE:
            raise self._endless(event, t)

    def _worked_out(self, event: _Event, t: float, state: _State) -> list[float]:
        """As for a rate, a part such as S^60 may be too large for a float."""
        readings = self.clock.readings
        try:
            effects = list(map(number, event.effects(self.values)(t, t, state, readings)))
            if abs(sum(effects)) < math.inf:
                return effects
        except (ArithmeticError, ValueError):
            pass
        wide = event.effects({name: _Wide(x) for name, x in self.values.items()}, _WideMath())
        return [_Wide(x).narrowed() for x in wide(t, t, list(map(_Wide, state)), readings)]

    def _effects(self, event: _Event, t: float, state: _State) -> tuple[list[float], _Given]:
        """Its amounts and values, and those of the values that are known exactly."""
        try:
            effects = self._worked_out(event, t, state)
            exact = {name: self.clock.value(f, t) for name, f in event.exact_sets.items()}
            if abs(sum(effects)) < math.inf and all(exact.values()):
                for name, value in exact.items():
                    effects[len(event.moves) + event.sets.index(name)] = _instant(value)[0]
                return effects, exact
            reason = ""
        except (ArithmeticError, ValueError) as error:
            reason = f" ({error})"
        raise self._stop(f"an amount or a value of {event.name} is undefined{reason}", t)

    def _after(self, events: list[_Event], t: float, state: _State) -> _State:
        """All are worked out from the state before. Then the sets apply, and then the moves."""
        flows, amounts, new, exactly = [], [], list(state), {}
        sets: dict[_Given, tuple[float, _Event]] = {}
        for event in events:
            effects, exact = self._effects(event, t, state)
            exactly.update(exact)
            for (label, changes), amount in zip(event.moves, effects):
                flows.append(("", f"{label} in {event.name}", changes))
                scale = max(abs(state[i]) for i in changes)
                amounts.append(self._not_negative(amount, scale, f"move {{}} by {label}", event, t))
            for target, value in zip(event.sets, effects[len(event.moves) :]):
                if sets.setdefault(target, (value, event))[0] != value:
                    raise self._clash(target, sets[target][1], event, t)
        changed = {name: value for name, (value, _) in sets.items() if isinstance(name, str)}
        for i, (value, event) in sets.items():
            if i not in changed:
                action = f"set {self.compartments[i]} to {{}}"
                new[i] = self._not_negative(value, abs(state[i]), action, event, t)
        if changed:
            self.values, self.tests = {**self.values, **changed}, {}
            self.clock.assign(t, self.values, {name: exactly.get(name) for name in changed})
        return self._moved(_Guard(self.compartments, tuple(flows)), amounts, t, new)

    def _moved(self, guard: _Guard, amounts: _State, t: float, state: _State) -> list[float]:
        if not self.check:
            return [x + change for x, change in zip(state, guard.net(amounts))]
        try:
            return list(guard.settle(t, t or 1, state, amounts))
        except StepError as error:
            error.is_of_an_event = True
            raise

    def _not_negative(
        self, value: float, scale: float, action: str, event: _Event, t: float
    ) -> float:
        """(1 − p − q)·S may come out just below 0 when it is 0."""
        if value >= 0 or not self.check:
            return value
        if value >= -_NOISE * scale:
            return number(0)
        action = action.replace("{}", f"{float(value):.6g}")
        raise self._stop(f"{event.name} would {action}, which is negative", t, math.inf)

    def _clash(self, target: _Given, first: _Event, second: _Event, t: float) -> StepError:
        name = target if isinstance(target, str) else self.compartments[target]
        message = f"{first.name} sets {name}, and {second.name} sets it to another value"
        return self._stop(f"{message}; join them into one", t)
