"""Run time: a run in which events fire, and counters are emptied, between the steps."""

import math

from symseir.codegen.targets.python.adaptive import _AdaptiveRun
from symseir.codegen.targets.python.firing import _Firings
from symseir.codegen.targets.python.guard import StepError
from symseir.codegen.targets.python.runtime import _MAX_ADAPTIVE_STEPS, _Method, _Model, _Run
from symseir.codegen.targets.shared.events import _Event
from symseir.codegen.targets.shared.provided import _AdaptiveSteps, _Given, _State, _Stops, number
from symseir.codegen.targets.shared.rounding import _EPSILON
from symseir.codegen.targets.shared.stops import _with_found


class _EventfulRun(_Run):
    """The last `counters` compartments hold incidence. If `is_retimed`, a set may move a stop."""

    def __init__(
        self,
        model: _Model,
        method: _Method,
        arguments: tuple[_Given, _Given, bool],
        *,
        events: list[_Event],
        counters: int,
        is_retimed: bool,
    ) -> None:
        super().__init__(model, method, *arguments)
        self.events, self.counters, self.is_retimed = events, counters, is_retimed
        self.stated = self.values

    def stops(self, t_end: float, times: _Given = None, adaptive: bool = False) -> _Stops:
        due = (t for event in self.events for t in event.due(self.stated, number(t_end)))
        return _with_found(super().stops(t_end, times, adaptive), [t for t in due if t < t_end])

    def course(
        self, stops: _Stops, dt: float, adaptive: "_AdaptiveRun | None", keeps_all: bool = False
    ) -> _AdaptiveSteps:
        t, t_end = number(0), stops[-1][0]
        state: _State = self.start
        self._rebind(self.stated, t)
        self.ahead, self.is_adaptive = stops[::-1], bool(adaptive)
        self.firings = _Firings(self.events, self, state, t_end)
        self.dt, self.begin, self.taken = dt, t, 0  # the last stop, and the fixed steps since
        stepper = adaptive or self
        if adaptive:
            adaptive.begin(state, t_end)
        else:
            self.switches = self.model.switches and self.model.switches(self.values, self.rates)
        while True:
            is_stop = self.ahead[-1][0] <= t
            wanted, self.before = is_stop and self.ahead.pop()[1], state
            state = self._fired(t, t, state)
            yield t, state, wanted
            if not self.ahead:
                return
            if self.counters and (wanted or keeps_all):
                state = (*state[: -self.counters], *[number(0)] * self.counters)
            state = self._fired_just_after(t, state) if self.firings.triggered else state
            if adaptive and state is not self.before:
                adaptive.note_empty(state[: len(state) - self.counters])
            if is_stop:
                self.begin, self.taken = t, 0
            t, state = stepper.step_towards(t, self.ahead[-1][0], state)

    def _fired(self, t: float, middle: float, state: _State) -> _State:
        state = self.firings.fire(t, middle, state)
        if self.firings.values is not self.values:
            self._rebind(self.firings.values, t)
            if self.is_retimed and self.ahead:
                wanted = [u for u, is_wanted in self.ahead[::-1] if is_wanted]
                stops = self.stops(self.ahead[0][0], wanted, self.is_adaptive)
                self.ahead = [stop for stop in stops[::-1] if stop[0] > t]
        return state

    def _fired_just_after(self, t: float, state: _State) -> _State:
        """A condition such as t > 5 turns true only now. Its event may move the next stop."""
        end = t
        while end != self.ahead[-1][0]:
            end = self.ahead[-1][0]
            state = self._fired(t, (t + end) / 2, state)
        return state

    def _rebind(self, values: _Given, t: float) -> None:
        if values is not self.values:
            self.values = values
            try:
                self.rates.bind(values)
            except (ArithmeticError, ValueError) as error:
                message = f"at t = {float(t):.6g} an event leaves a constant undefined ({error})"
                raise StepError(message, None, t) from None

    def step_towards(self, t: float, end: float, state: _State) -> tuple[float, _State]:
        """One fixed step. If the condition of an event flips in it, it ends there for now."""
        is_last = self.taken + 1 >= math.ceil((end - self.begin - 4 * _EPSILON * end) / self.dt)
        goal = end if is_last else self.begin + (self.taken + 1) * self.dt
        size = taken = min(self.dt, goal - t)
        new = self.advance(t, size, state, self.check)[0]
        if self.switches and self.firings.triggered:
            self.switches.require_progress(t, self.firings.t_end, _MAX_ADAPTIVE_STEPS)
            self.switches.watch(t, t + size / 2, state)
            taken, new = self.switches.cut(self._checked_step, t, size, state, new)
        if taken < size and t + taken < goal:
            return t + taken, new
        self.taken += 1
        return goal, new

    def _checked_step(self, t: float, dt: float, state: _State) -> _Given:
        return self.advance(t, dt, state, self.check)

    def add_counts(self, counts: dict[str, _Given]) -> None:
        counts.update({"events": self.firings.count} if self.events else {})
