"""Run time: which events fire, and what they do to the state and the parameters."""

import math

from symseir.codegen.targets.python.guard import StepError, _Guard
from symseir.codegen.targets.shared.events import _MOST_CASCADES, _Event, _is_due
from symseir.codegen.targets.shared.provided import _Given, _State, _Values, number
from symseir.codegen.targets.shared.rounding import _NOISE

# An event that fires again within these shares of the time and of the span, so often in a row,
# is on its way to firing without end.
_AT_ONCE, _AT_ONCE_IN_SPAN, _TIMES_AT_ONCE = 1e-9, 1e-15, 3


class _Firings:
    """`values` are the parameters, which are replaced when an event sets one."""

    def __init__(self, events: list[_Event], run: _Given, state: _State, t_end: float) -> None:
        self.compartments, self.check = run.model.compartments, run.rates.check or run.check
        self.values: _Values = run.values
        self.t_end, self.count = t_end, 0
        self.due = {event: event.due(self.values, t_end) for event in events if event.times}
        self.triggered = [event for event in events if event.trigger]
        self.last: dict[_Event, tuple[float, int]] = {}  # when it fired, and how often at once
        self.tests: dict[_Event, _Given] = {}
        zero = number(0)
        self.held = {
            e: not e.initially and self._holds(e, zero, zero, state) for e in self.triggered
        }

    def _stop(self, message: str, t: float, share: "float | None" = None) -> StepError:
        error = StepError(f"at t = {float(t):.6g} {message}", None, t, share)
        error.is_of_an_event = True
        return error

    def _holds(self, event: _Event, t: float, middle: float, state: _State) -> bool:
        try:
            if event not in self.tests:
                self.tests[event] = event.trigger(self.values)
            return bool(self.tests[event](t, middle, state)[0])
        except (ArithmeticError, ValueError) as error:
            raise self._stop(f"the condition of {event.name} is undefined ({error})", t) from None

    def fire(self, t: float, middle: float, state: _State) -> _State:
        """Those that are due, and those whose condition turned true. One may set off another."""
        firing = [e for e, times in self.due.items() if _is_due(times, t) and t < self.t_end]
        for _ in range(_MOST_CASCADES):
            for event in self.triggered:
                was, self.held[event] = self.held[event], self._holds(event, t, middle, state)
                if self.held[event] and not was:
                    self._require_a_pause(event, t)
                    firing.append(event)
            if not firing:
                return state
            self.count += len(firing)
            state, last, firing = self._after(firing, t, state), firing[-1], []
        raise self._endless(last, t)

    def _endless(self, event: _Event, t: float) -> StepError:
        advice = "let it carry the state well away from its condition"
        return self._stop(f"{event.name} fires without end; {advice}", t)

    def _require_a_pause(self, event: _Event, t: float) -> None:
        before, count = self.last.get(event, (-math.inf, 0))
        is_at_once = t - before <= _AT_ONCE * t + _AT_ONCE_IN_SPAN * self.t_end
        self.last[event] = t, count + (t > before) if is_at_once else 0
        if self.last[event][1] >= _TIMES_AT_ONCE:
            raise self._endless(event, t)

    def _effects(self, event: _Event, t: float, state: _State) -> list[float]:
        try:
            effects = list(map(number, event.effects(self.values)(t, t, state)))
            if abs(sum(effects)) < math.inf:
                return effects
        except (ArithmeticError, ValueError):
            pass
        raise self._stop(f"an amount or a value of {event.name} is undefined", t)

    def _after(self, events: list[_Event], t: float, state: _State) -> _State:
        """All are worked out from the state before."""
        flows, amounts = [], []
        sets: dict[_Given, tuple[float, _Event]] = {}
        for event in events:
            effects = self._effects(event, t, state)
            for (label, changes), amount in zip(event.moves, effects):
                flows.append(("", f"{label} in {event.name}", changes))
                scale = max(abs(state[i]) for i in changes)
                amounts.append(self._not_negative(amount, scale, f"move {{}} by {label}", event, t))
            for target, value in zip(event.sets, effects[len(event.moves) :]):
                if sets.setdefault(target, (value, event))[0] != value:
                    raise self._clash(target, sets[target][1], event, t)
        new = self._moved(_Guard(self.compartments, tuple(flows)), amounts, t, state)
        for target, (value, event) in sets.items():
            if isinstance(target, str):
                self.values, self.tests = {**self.values, target: value}, {}
                continue
            for other in (e for e in events if any(target in changes for _, changes in e.moves)):
                raise self._clash(target, event, other, t)
            action = f"set {self.compartments[target]} to {{}}"
            new[target] = self._not_negative(value, abs(state[target]), action, event, t)
        return new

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
        message = f"{first.name} sets {name}, and {second.name} changes it too; join them into one"
        return self._stop(message, t)
