"""Run time: an ensemble in which events fire, and counters are emptied, between the steps."""

import numpy as np

from symseir.codegen.targets.shared.ensemble import _NO_SLOT, _Ensemble
from symseir.codegen.targets.shared.events import _MOST_CASCADES, _Event, _is_due
from symseir.codegen.targets.shared.provided import _Array, _Given, _RunMembers, _Values
from symseir.codegen.targets.shared.rounding import _EPSILON, _EXCESS, _NOISE, _UNDERFLOW
from symseir.codegen.targets.shared.stops import _fixed_steps, _with_found

_MOST_IN_A_STEP = 100  # firings of one member


class _Members:
    """Members on their way. `held` has a row for each trigger. One that fails becomes NaN."""

    def __init__(
        self, events: list[_Event], run_members: _RunMembers, state: _Array, values: _Values
    ) -> None:
        self.events, self.run_members = events, run_members
        self.triggered = [event for event in events if event.trigger]
        self.state, self.peaks, self.values = state.copy(), state.copy(), dict(values)
        self.held = np.zeros((len(self.triggered), state.shape[1]), bool)

    def holding(self, t: float, middle: float, state: _Array) -> _Array:
        truths = np.zeros_like(self.held)
        for row, event in zip(truths, self.triggered):
            row[:] = event.trigger(self.values)(t, middle, state)[0] != 0
        return truths

    def advanced(self, steps: list[tuple[float, float]]) -> tuple[_Array, _Array]:
        """The peaks on the way, and the last state."""
        table = np.array([(t, size, _NO_SLOT) for t, size in steps], float)
        return self.run_members(np.ascontiguousarray(self.state), self.values, table, 0)[1:]

    def take(self, steps: list[tuple[float, float]]) -> None:
        """With triggers there is one step. A member for which one turns true takes it alone."""
        (t, size), (peaks, new) = steps[0], self.advanced(steps)
        turned = (self.holding(t + size, t + size / 2, new) & ~self.held).any(axis=0)
        for k in np.flatnonzero(turned):
            values = {name: x[k : k + 1] if x.size > 1 else x for name, x in self.values.items()}
            alone = _Members(self.events, self.run_members, self.state[:, k : k + 1], values)
            alone.held = self.held[:, k : k + 1]
            alone.take_with_firings(t, t + size)
            new[:, k], peaks[:, k], self.held[:, k] = alone.state.T, alone.peaks.T, alone.held.T
            for name in (name for name, x in values.items() if alone.values[name] is not x):
                own = np.arange(np.size(turned)) == k
                self.values[name] = np.where(own, alone.values[name], self.values[name])
        self.state, self.peaks = new, np.maximum(self.peaks, peaks)

    def take_with_firings(self, t: float, end: float) -> None:
        middle = (t + end) / 2

        def has_turned(size: float) -> bool:
            new = self.advanced([(t, size)])[1]
            return bool((self.holding(t + size, middle, new) & ~self.held).any())

        for _ in range(_MOST_IN_A_STEP):
            low, high, is_last = 0.0, end - t, not has_turned(end - t)
            while not is_last and high - low > 4 * _EPSILON * end:
                half = (low + high) / 2
                low, high = (low, half) if has_turned(half) else (half, high)
            peaks, self.state = self.advanced([(t, high)])
            self.peaks = np.maximum(self.peaks, peaks)
            if high == end - t:  # what fires there does so with the others
                return
            t += high
            self.fire(t, middle, [])
        self.state[:] = np.nan

    def fire(self, t: float, middle: float, due: list[_Event]) -> None:
        firing = dict.fromkeys(due, np.ones(self.state.shape[1], bool))
        for _ in range(_MOST_CASCADES):
            was, self.held = self.held, self.holding(t, middle, self.state)
            firing.update((e, who) for e, who in zip(self.triggered, self.held & ~was) if who.any())
            if not firing:
                return
            self._apply(firing, t)
            last, firing = firing, {}
        self.state[:, np.any(list(last.values()), axis=0)] = np.nan

    def _apply(self, firing: dict[_Event, _Array], t: float) -> None:
        """All are worked out from the state before."""
        state, sets = self.state, list[tuple[_Given, _Array, _Array]]()
        taken, gained, is_moved = (
            np.zeros_like(state),
            np.zeros_like(state),
            np.zeros(state.shape, bool),
        )
        for event, who in firing.items():
            effects = event.effects(self.values)(t, t, state)
            for (_, changes), amount in zip(event.moves, effects):
                amount = np.where(who, _not_negative(amount, state[list(changes)].max(axis=0)), 0)
                for i, change in changes.items():
                    (gained if change > 0 else taken)[i] += abs(change) * amount
                    is_moved[i] |= who
            sets += [(x, who, value) for x, value in zip(event.sets, effects[len(event.moves) :])]
        is_held = taken <= state * (1 + 2 * _EXCESS) + _UNDERFLOW
        new = np.where(is_held, state - np.minimum(taken, state) + gained, np.nan)
        is_set: dict[_Given, _Given] = {}
        clashes = np.zeros(state.shape[1], bool)
        for x, who, value in sets:
            old = self.values[x] if isinstance(x, str) else new[x]
            clashes |= who & ((is_set.get(x, False) & (old != value)) | ~np.isfinite(value))
            is_set[x] = is_set.get(x, False) | who
            if isinstance(x, str):
                self.values[x] = np.where(who, value, old)
            else:
                new[x] = np.where(who, _not_negative(value, state[x]), old)
                clashes |= who & is_moved[x]
        new[:, clashes | ~np.isfinite(state + new).all(axis=0)] = np.nan
        self.state, self.peaks = new, np.maximum(self.peaks, new)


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
        due = {event: event.due(self._timed_values(members), t_end) for event in self.events}
        firings = [t for own in due.values() for t in own if t < t_end]
        stops = _with_found(self._stops(members, t_end, times), firings)
        group = _Members(
            self.events, self.run_members, self.start[:, members], self._values_of(members)
        )
        states, steps = list[_Array](), list[tuple[float, float]]()

        def arrive(t: float, wanted: bool) -> None:
            group.fire(t, t, [e for e, own in due.items() if _is_due(own, t) and t < t_end])
            if wanted:
                states.append(group.state.copy())
                group.state[len(group.state) - self.counters :] *= 0

        with np.errstate(all="ignore"):
            at_first = np.array([not event.initially for event in group.triggered], bool)
            group.held = group.holding(0, 0, group.state) & at_first[:, None]
            arrive(0, times[:1] == [0])
            ends = {t for t, _ in stops}
            for t, size, end, wanted in _fixed_steps(dt, stops):
                if group.triggered:  # a condition such as t > 5 turns true only now
                    group.fire(t, t + size / 2, [])
                steps.append((t, size))
                if end in ends or group.triggered:
                    group.take(steps)
                    steps.clear()
                    arrive(end, wanted)
        failed = ~np.isfinite(group.state).all(axis=0)
        rows = np.array(states).reshape(len(times), *group.state.shape)
        rows[:, :, failed], group.peaks[:, failed] = np.nan, np.nan
        return rows, group.peaks
