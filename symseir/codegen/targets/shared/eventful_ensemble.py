"""Run time: an ensemble in which events fire, and counters are emptied, between the steps."""

import numpy as np

from symseir.codegen.targets.shared.ensemble import _NO_SLOT, _Ensemble
from symseir.codegen.targets.shared.events import _LOOKAHEAD, _MOST_CASCADES, _MOST_PARTS, _Event
from symseir.codegen.targets.shared.exact import _instant
from symseir.codegen.targets.shared.provided import _Array, _Given, _Values
from symseir.codegen.targets.shared.rounding import _EMPTYING, _EPSILON, _EXCESS, _NOISE, _UNDERFLOW
from symseir.codegen.targets.shared.stops import _fixed_steps

_MOST_IN_A_STEP = 100  # firings of one member


class _Members:
    """Members on their way. `held` has a row for each trigger. One that fails becomes NaN."""

    def __init__(
        self,
        events: list[_Event],
        clock: _Given,
        run_members: _Given,
        state: _Array,
        values: _Values,
    ) -> None:
        self.events, self.clock, self.run_members = events, clock, run_members
        self.triggered = [event for event in events if event.trigger]
        self.state, self.peaks, self.values = state.copy(), state.copy(), dict(values)
        self.held = np.zeros((len(self.triggered), state.shape[1]), bool)
        self.slope = np.zeros_like(state)  # of the chord of the last step, if there are triggers

    def _of(self, function: _Given, t: float, middle: float, state: _Array) -> _Given:
        """Both sides of a choice are worked out, so a timer without a value is NaN."""
        readings = [self.clock.readings.get(k, np.nan) for k in range(len(self.clock.timers))]
        for k, level in self.clock.passed_by(t):  # a member may fire within a step
            readings[k] = np.nan if level is None else level
        return function(self.values)(t, middle, state, readings)

    def _holds(self, condition: _Given, t: float, middle: float, state: _Array) -> _Given:
        """A member for which it has no value fails."""
        value = self._of(condition, t, middle, state)[0]
        np.copyto(state, np.nan, where=np.isnan(value))
        return value != 0

    def holding(self, t: float, middle: float, state: _Array) -> _Array:
        truths = np.zeros_like(self.held)
        for row, event in zip(truths, self.triggered):
            row[:] = self._holds(event.trigger, t, middle, state)
        return truths

    def _have_turned(self, t: float, middle: float, state: _Array) -> _Array:
        return np.asarray((self.holding(t, middle, state) & ~self.held).any(axis=0))

    def advanced(self, steps: list[tuple[float, float]]) -> tuple[_Array, _Array]:
        """The peaks on the way, and the last state."""
        table = np.array([(t, size, _NO_SLOT) for t, size in steps], float)
        _, peaks, last = self.run_members(np.ascontiguousarray(self.state), self.values, table, 0)
        return peaks, last

    def take(self, steps: list[tuple[float, float]]) -> None:
        """With triggers there is one step. A member for which one turns true takes it alone."""
        (t, size), (peaks, new) = steps[0], self.advanced(steps)
        turned = self._have_turned(t + size, t + size / 2, new)
        if self.triggered:  # an event may end the flow that overdraws
            turned |= np.isnan(new).any(axis=0) & ~np.isnan(self.state).any(axis=0)
        for k in np.flatnonzero(turned):
            values = {name: x[k : k + 1] if x.size > 1 else x for name, x in self.values.items()}
            alone = _Members(
                self.events, self.clock, self.run_members, self.state[:, k : k + 1], values
            )
            alone.held, alone.slope = self.held[:, k : k + 1], self.slope[:, k : k + 1]
            alone.take_with_firings(t, t + size)
            new[:, k], peaks[:, k], self.held[:, k] = alone.state.T, alone.peaks.T, alone.held.T
            for name in (name for name, x in values.items() if alone.values[name] is not x):
                own = np.arange(np.size(turned)) == k
                self.values[name] = np.where(own, alone.values[name], self.values[name])
        self.slope = (new - self.state) / size if self.triggered else self.slope
        self.state, self.peaks = new, np.maximum(self.peaks, peaks)

    def take_with_firings(self, t: float, end: float) -> None:
        middle = (t + end) / 2
        for _ in range(_MOST_IN_A_STEP):
            taken, peaks, state = self._cut_step(t, end - t, middle)
            if np.isnan(state).any():
                taken, peaks, state = self._near_an_event(t, end - t, middle)
            self.state, self.peaks = state, np.maximum(self.peaks, peaks)
            if taken >= end - t:  # what fires there does so with the others
                return
            t += taken
            self.fire(t, middle, self.clock.arrive(t) if self.clock.retimed else [])
        self.state[:] = np.nan

    def _cut_step(self, t: float, size: float, middle: float) -> tuple[float, _Array, _Array]:
        """Its length, its peaks and its end. It ends where a condition turns true, if one does."""

        def has_turned(size: float) -> bool:
            return bool(self._have_turned(t + size, middle, self.advanced([(t, size)])[1]).any())

        low, high, is_whole = 0.0, size, not has_turned(size)
        while not is_whole and high - low > 4 * _EPSILON * (t + size):
            half = (low + high) / 2
            low, high = (low, half) if has_turned(half) else (half, high)
        return high, *self.advanced([(t, high)])

    def _near_an_event(self, t: float, size: float, middle: float) -> tuple[float, _Array, _Array]:
        """A step has failed. It is taken in parts, as the plain stepper takes it.

        They count only if an event fires within them, or so soon after that a stage may have
        looked past it.
        """
        done, fires = self._in_parts(t, size, middle)
        state = self.state
        if not (fires or (done == size and self._in_parts(t + size, _LOOKAHEAD * size, middle)[1])):
            return size, state * np.nan, state * np.nan
        return done, state, state

    def _in_parts(self, t: float, size: float, middle: float) -> tuple[float, bool]:
        """How far they get, and whether an event then fires. The last follows a chord down to 0."""
        done, part = 0.0, size / 2
        for _ in range(_MOST_PARTS):
            taken, _, new = self._cut_step(t + done, min(part, size - done), middle)
            is_stuck = part < _EPSILON**2 * size  # something is empty already
            if not np.isnan(new).any():
                self.slope = (new - self.state) / taken
                done, self.state = size if taken >= size - done else done + taken, new
            elif not is_stuck:
                part /= 2
                continue
            lives = np.where(self.slope < 0, self.state / -self.slope, np.inf)
            life = lives.min()
            if is_dry := life <= _EMPTYING * size:
                is_tied = lives <= life + _NOISE * (t + done)
                done, self.state = done + life, np.where(is_tied, 0, self.state + life * self.slope)
            if self._have_turned(t + done, middle, self.state).any():
                return done, True
            if is_dry or is_stuck or done == size:
                break
        return done, False

    def fire(self, t: float, middle: float, due: list[int]) -> None:
        everyone, firing = np.ones(self.state.shape[1], bool), []
        for event in map(self.events.__getitem__, due):
            holds = self._holds(event.proviso, t, middle, self.state) if event.proviso else True
            firing.append((event, everyone & holds))
        for _ in range(_MOST_CASCADES):
            was, self.held = self.held, self.holding(t, middle, self.state)
            for event, who in zip(self.triggered, self.held & ~was):
                firing += [(event, who)] if event.at_the_end or not self.clock.is_over else []
            firing = [(event, who) for event, who in firing if who.any()]
            if not firing:
                return
            self._apply(firing, t)
            last, firing = firing, []
        self.state[:, np.any([who for _, who in last], axis=0)] = np.nan

    def _apply(self, firing: list[tuple[_Event, _Array]], t: float) -> None:
        """All are worked out from the state before. Then the sets apply, and then the moves."""
        state, exact = self.state, dict[_Given, _Given]()
        sets: list[tuple[_Given, _Array, _Given]] = []
        taken, gained = np.zeros_like(state), np.zeros_like(state)
        for event, who in firing:
            effects = self._of(event.effects, t, t, state)
            for (_, changes), amount in zip(event.moves, effects):
                amount = np.where(who, _not_negative(amount, state[list(changes)].max(axis=0)), 0)
                for i, change in changes.items():
                    (gained if change > 0 else taken)[i] += abs(change) * amount
            for x, value in zip(event.sets, effects[len(event.moves) :]):
                if self.clock.retimed and isinstance(x, str):  # then this member runs alone
                    exact[x] = x in event.exact_sets and self.clock.value(event.exact_sets[x], t)
                sets.append((x, who, _instant(exact[x])[0] if exact.get(x) else value))
        new, clashes = self._set(sets)
        is_held = taken <= new * (1 + 2 * _EXCESS) + _UNDERFLOW
        new = np.where(is_held, new - np.minimum(taken, new) + gained, np.nan)
        new[:, clashes | ~np.isfinite(state + new).all(axis=0)] = np.nan
        self.state, self.peaks = new, np.maximum(self.peaks, new)
        if exact:
            self.clock.assign(t, {name: float(x.flat[0]) for name, x in self.values.items()}, exact)

    def _set(self, sets: list[tuple[_Given, _Array, _Array]]) -> tuple[_Array, _Array]:
        """The state with the new values, and the members for which two disagree."""
        new, clashes = self.state.copy(), np.zeros(self.state.shape[1], bool)
        is_set: dict[_Given, _Given] = {}
        for x, who, value in sets:
            old = self.values[x] if isinstance(x, str) else new[x]
            clashes |= who & ((is_set.get(x, False) & (old != value)) | ~np.isfinite(value))
            is_set[x] = is_set.get(x, False) | who
            if isinstance(x, str):
                self.values[x] = np.where(who, value, old)
            else:
                new[x] = np.where(who, _not_negative(value, self.state[x]), old)
        return new, clashes


def _not_negative(value: _Given, scale: _Array) -> _Array:
    return np.where(value >= 0, value, np.where(value >= -_NOISE * scale, 0, np.nan))


class _EventfulEnsemble(_Ensemble):
    """The last `counters` compartments hold incidence."""

    def __init__(
        self,
        state: _Given,
        parameters: _Given,
        *,
        events: list[_Event],
        counters: int,
        **more: _Given,
    ) -> None:
        super().__init__(state, parameters, **more)
        self.events, self.counters = events, counters

    def _solve_alike(
        self, members: _Given, t_end: float, dt: float, times: list[float]
    ) -> tuple[_Array, _Array]:
        stops, start = self._stops(members, t_end, times), self.start[:, members]
        clock = self.clock
        if clock.retimed and start.shape[1] > 1:  # each member's events move its own timers
            each = np.arange(self.start.shape[1])[members]
            runs = [self._solve_alike(slice(k, k + 1), t_end, dt, times) for k in each]
            return np.concatenate([r[0] for r in runs], 2), np.concatenate([r[1] for r in runs], 1)

        def run_members(*arguments: _Given) -> _Given:
            return self.run_members(*arguments, self.between)  # type: ignore[call-arg]

        group = _Members(self.events, clock, run_members, start, self._values_of(members))
        states, steps = list[_Array](), list[tuple[float, float]]()

        def arrive(t: float, wanted: int, due: list[int]) -> None:
            group.fire(t, t, due)
            while clock.is_at(t):
                clock.leave()
                group.fire(t, t, [])
                group.fire(t, t, clock.arrive(t))
            if wanted:
                states.append(group.state.copy())
                group.state[len(group.state) - self.counters :] *= 0

        with np.errstate(all="ignore"):
            at_first = np.array([not event.initially for event in group.triggered], bool)
            due = clock.arrive(0)
            group.held = group.holding(0, 0, group.state) & at_first[:, None]
            arrive(0, times[:1] == [0], due)
            ends = {t for t, _ in stops}
            for t, size, end, wanted in _fixed_steps(dt, stops):
                if group.triggered:  # a condition such as t > 5 turns true only now
                    clock.leave()
                    group.fire(t, t + size / 2, [])
                steps.append((t, size))
                if end in ends or group.triggered:
                    group.take(steps)
                    steps.clear()
                    arrive(end, wanted, clock.arrive(end))
        failed = ~np.isfinite(group.state).all(axis=0)
        rows = np.array(states).reshape(len(times), *group.state.shape)
        rows[:, :, failed], group.peaks[:, failed] = np.nan, np.nan
        return rows, group.peaks
