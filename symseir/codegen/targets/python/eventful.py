"""Run time: a run in which events fire, and counters are emptied, between the steps."""

import math

from symseir.codegen.targets.python.adaptive import (
    _MAX_ADAPTIVE_STEPS,
    _AdaptiveRun,
    _lives,
    _net_euler,
    _until_dry,
)
from symseir.codegen.targets.python.events import _Firings
from symseir.codegen.targets.python.guard import StepError
from symseir.codegen.targets.python.runtime import _Run
from symseir.codegen.targets.shared.events import _LOOKAHEAD, _MOST_PARTS, _Event
from symseir.codegen.targets.shared.provided import (
    _AdaptiveSteps,
    _Given,
    _Method,
    _Model,
    _State,
    _Stops,
    number,
)
from symseir.codegen.targets.shared.rounding import _EMPTYING, _EPSILON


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

    def course(
        self, stops: _Stops, dt: float, adaptive: "_AdaptiveRun | None", keeps_all: bool = False
    ) -> _AdaptiveSteps:
        t, t_end = number(0), stops[-1][0]
        state: _State = self.start
        self._rebind(self.stated, t)
        self.ahead, self.is_adaptive = stops[::-1], bool(adaptive)
        self.clock.restart()
        self.firings = _Firings(self.events, self, t_end)
        self.dt, self.begin, self.taken = dt, t, 0  # the last stop, and the fixed steps since
        stepper = adaptive or self
        if adaptive:
            adaptive.begin(state, t_end)
        else:
            self.switches = self.model.switches and self.model.switches(self.values, self.rates)
        while True:
            is_stop = self.ahead[-1][0] <= t
            wanted, before = self.ahead.pop()[1] if is_stop else 0, state
            count, state = self.firings.count, self._fired_at(t, state)
            yield t, state, wanted
            if not self.ahead:
                return
            if self.counters and (wanted or keeps_all):
                state = (*state[: -self.counters], *[number(0)] * self.counters)
            state = self._fired_just_after(t, state) if self.firings.triggered else state
            if adaptive and state is not before:
                adaptive.note_empty(state[: len(state) - self.counters])
            if adaptive and (self.firings.count > count or t in self.jumps):
                adaptive.renew()
            if is_stop:
                self.begin, self.taken = t, 0
            later, new = stepper.step_towards(t, self.ahead[-1][0], state)
            if self.on_step:
                self.on_step(t, later - t, state, new)
            t, state = later, new

    def _fired_at(self, t: float, state: _State) -> _State:
        """Instants that share their nearest number come in turn, with no step between them."""
        state = self._fired(t, t, state, self.clock.arrive(t))
        while self.clock.is_at(t):
            self.clock.leave()
            state = self._fired(t, t, state, [])
            state = self._fired(t, t, state, self.clock.arrive(t))
        return state

    def _fired(self, t: float, middle: float, state: _State, due: list[int]) -> _State:
        state = self.firings.fire(t, middle, state, due)
        if self.firings.values is not self.values:
            self._rebind(self.firings.values, t)
            if self.is_retimed and self.ahead:
                wanted = [u for u, rows in self.ahead[::-1] for _ in range(rows)]
                stops = self.stops_ahead(self.ahead[0][0], wanted, self.is_adaptive)
                self.ahead = [stop for stop in stops[::-1] if stop[0] > t]
        return state

    def _fired_just_after(self, t: float, state: _State) -> _State:
        """A condition such as t > 5 turns true only now. Its event may move the next stop."""
        end = t
        self.clock.leave()
        while end != self.ahead[-1][0]:
            end = self.ahead[-1][0]
            state = self._fired(t, (t + end) / 2, state, [])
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
        size = min(self.dt, goal - t)
        try:
            taken, new = self._cut_step(t, size, state)
        except StepError:
            rescue = self._near_an_event(t, size, state)
            if rescue is None:
                raise
            taken, new = rescue
        if taken < size and t + taken < goal:
            return t + taken, new
        self.taken += 1
        return goal, new

    def _cut_step(self, t: float, size: float, state: _State) -> tuple[float, _State]:
        new = self.advance(t, size, state, self.check)[0]
        if not (self.switches and self.firings.triggered):
            return size, new
        self.switches.require_progress(t, self.firings.t_end, _MAX_ADAPTIVE_STEPS)
        self.switches.watch(t, t + size / 2, state)
        cut: tuple[float, _State] = self.switches.cut(self._checked_step, t, size, state, new)
        return cut

    def _near_an_event(self, t: float, size: float, state: _State) -> "tuple[float, _State] | None":
        """A step has failed. An event may end the flow that overdraws, as when a stock runs out.

        The step is then taken in parts. They count only if an event fires within them, or so soon
        after that a stage may have looked past it. Otherwise the step is simply too long.
        """
        if not (self.switches and self.firings.triggered):
            return None
        middle = t + size / 2
        done, state, fires = self._in_parts(t, size, middle, state)
        if fires or (
            done == size and self._in_parts(t + size, _LOOKAHEAD * size, middle, state)[2]
        ):
            return done, state
        return None

    def _in_parts(
        self, t: float, size: float, middle: float, state: _State
    ) -> tuple[float, _State, bool]:
        """How far they get, and whether an event then fires. A last Euler step ends at 0."""
        done, part = number(0), size / 2
        for _ in range(_MOST_PARTS):
            try:
                slope, left = self.rates.slope(middle, t + done, state), size - done
                lives = _lives(state, slope)
                life = _until_dry(lives, t + done) if lives else math.inf
                is_dry = life <= _EMPTYING * size
                if not life:  # it is empty already, and no event has come to its help
                    break
                if is_dry:
                    taken, state = life, _net_euler(state, slope, life)
                else:
                    taken, state = self._cut_step(t + done, min(part, left), state)
            except StepError:
                part /= 2
                continue
            done = size if taken >= left else done + taken
            if self.firings.would_fire(t + done, middle, state):
                return done, state, True
            if is_dry or done == size:
                break
        return done, state, False

    def _checked_step(self, t: float, dt: float, state: _State) -> _Given:
        return self.advance(t, dt, state, self.check)

    def add_counts(self, counts: dict[str, _Given]) -> None:
        counts.update({"events": self.firings.count} if self.events else {})
