"""Run time: all of an ensemble but the loop over its members."""

import math

import numpy as np

from symseir.codegen.targets.shared.arguments import _merged, _start
from symseir.codegen.targets.shared.provided import (
    _Array,
    _ClockOf,
    _Given,
    _Jumps,
    _OfParameters,
    _RunMembers,
    _Stops,
    _TimingOf,
    _Values,
    number,
)
from symseir.codegen.targets.shared.stops import (
    _end_of,
    _fixed_steps,
    _positive_step,
    _require_few_steps,
    _stops,
    _with_found,
)

_MAX_STEPS = 10_000_000
_NO_SLOT = -1
# NumPy has neither.
_erf = np.vectorize(math.erf, otypes=[float])
_lgamma = np.vectorize(lambda x: math.lgamma(x) if 0 < x < 1e300 else math.nan, otypes=[float])


class _Ensemble:
    """Members with their parameters and starts. A member that fails is NaN from then on."""

    def __init__(
        self,
        state: _Given,
        parameters: _Given,
        *,
        compartments: tuple[str, ...],
        defaults: _Values,
        initial: _OfParameters,
        jumps: _Jumps,
        timing: "_TimingOf | None",
        timed_by: tuple[str, ...],
        run_members: _RunMembers,
        clock: "_ClockOf | None" = None,
    ) -> None:
        given = {name: np.asarray(value, float) for name, value in (parameters or {}).items()}
        stated = {name: np.float64(value) for name, value in defaults.items()}
        self.values = _merged(stated, given, "parameter")
        with np.errstate(all="ignore"):
            rows = [np.asarray(x, float) for x in _start(compartments, initial(self.values), state)]
        shape = np.broadcast_shapes((1,), *(row.shape for row in (*rows, *self.values.values())))
        if len(shape) > 1:
            raise ValueError("give a number, or one value for each member")
        start = np.array([np.broadcast_to(row, shape) for row in rows])
        self.start = np.where(start >= 0, start, np.nan)
        self.jumps, self.timing, self.timed_by = jumps, timing, timed_by
        self.run_members, self.clock_of = run_members, clock
        self.between = False  # are peaks looked for between the steps too?
        self.shared = {name: x for name, x in (parameters or {}).items() if not np.ndim(x)}

    def step(self, t: float, dt: float) -> _Array:
        states, _ = self._run(slice(None), [(t, dt, 0)], 1)
        after: _Array = states[0]
        return after

    def solve(
        self, t_end: float, dt: _Given, times: _Given, between: bool = False
    ) -> tuple[_Array, _Array, _Array]:
        dt, self.between = _positive_step(dt), between
        _require_few_steps(t_end, dt, _MAX_STEPS)
        asked = [number(t) for t in ([t_end] if times is None else times)]
        rows = [(t, count) for t, count in _stops(_end_of(t_end), asked, []) if count]
        states, peaks = self._solve_all(t_end, dt, [t for t, _ in rows])
        is_repeated = len(rows) < len(asked)
        states = np.repeat(states, [count for _, count in rows], axis=0) if is_repeated else states
        return np.array(asked), states, peaks

    def _solve_all(self, t_end: float, dt: float, times: list[float]) -> tuple[_Array, _Array]:
        members = self.start.shape[1]
        columns = [np.broadcast_to(self.values[name], members) for name in self.timed_by]
        if not any(np.ndim(self.values[name]) for name in self.timed_by):
            return self._solve_alike(slice(None), t_end, dt, times)
        states, peaks = np.empty((len(times), *self.start.shape)), np.empty(self.start.shape)
        kinds = np.unique(columns, axis=1, return_inverse=True)[1].ravel()
        for kind in np.unique(kinds):
            alike = kinds == kind
            try:
                states[:, :, alike], peaks[:, alike] = self._solve_alike(alike, t_end, dt, times)
            except ValueError:  # the clock refuses the times of these members
                states[:, :, alike], peaks[:, alike] = np.nan, np.nan
        return states, peaks

    def _values_of(self, members: _Given) -> _Values:
        return {name: x[members] if x.size > 1 else x for name, x in self.values.items()}

    def _solve_alike(
        self, members: _Given, t_end: float, dt: float, times: list[float]
    ) -> tuple[_Array, _Array]:
        """For members whose jumps lie at the same times."""
        stops, slot = self._stops(members, t_end, times), {t: k for k, t in enumerate(times)}
        steps = [
            (t, size, slot[end] if wanted else _NO_SLOT)
            for t, size, end, wanted in _fixed_steps(dt, stops)
        ]
        if times[:1] == [0]:
            steps.insert(0, (0, 0, 0))
        return self._run(members, steps, len(times))

    def _timed_values(self, members: _Given) -> _Values:
        own = self._values_of(members)
        return {**own, **{name: number(own[name].flat[0]) for name in self.timed_by}}

    def _stops(self, members: _Given, t_end: float, times: list[float]) -> _Stops:
        timed = self._timed_values(members)
        jumps = self.jumps()
        if self.clock_of:
            self.clock = self.clock_of(timed, self.shared)
            self.clock.wind(t_end)
            jumps += self.clock.jumps()
        stops = _stops(number(t_end), times, jumps)
        if self.timing:
            stops = _with_found(stops, self.timing(timed, number(t_end), jumps).for_fixed_steps())
        return stops

    def _run(
        self, members: _Given, steps: list[tuple[float, float, int]], slots: int
    ) -> tuple[_Array, _Array]:
        """Each step has its time, its size, and the slot for the state that it ends in."""
        start = np.ascontiguousarray(self.start[:, members])
        table = np.array(steps, float).reshape(-1, 3)
        with np.errstate(all="ignore"):
            states, peaks, last = self.run_members(
                start, self._values_of(members), table, slots, self.between
            )
        failed = ~np.isfinite(last).all(axis=0)
        states[:, :, failed], peaks[:, failed] = np.nan, np.nan
        return states, peaks
