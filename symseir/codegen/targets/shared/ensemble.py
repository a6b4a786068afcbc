"""Run time: all of an ensemble but the loop over its members."""

import numpy as np

from symseir.codegen.targets.shared.arguments import _merged, _start
from symseir.codegen.targets.shared.provided import (
    _Array,
    _Given,
    _OfParameters,
    _RunMembers,
    _Values,
    number,
)
from symseir.codegen.targets.shared.stops import (
    _fixed_steps,
    _positive_step,
    _require_few_steps,
    _stops,
)

_MAX_STEPS = 10_000_000
_NO_SLOT = -1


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
        jumps: _OfParameters,
        run_members: _RunMembers,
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
        self.jumps, self.run_members = jumps, run_members

    def step(self, t: float, dt: float) -> _Array:
        states, _ = self._run([(t, dt, 0)], 1)
        after: _Array = states[0]
        return after

    def solve(self, t_end: float, dt: _Given, times: _Given) -> tuple[_Array, _Array, _Array]:
        dt = _positive_step(dt)
        _require_few_steps(t_end, dt, _MAX_STEPS)
        times = [number(t) for t in ([t_end] if times is None else times)]
        try:
            jumps = self.jumps(self.values)
        except (TypeError, ValueError):
            raise ValueError("all members must have their jumps at the same times") from None
        slot = {t: k for k, t in enumerate(times)}
        steps = [
            (t, size, slot[end] if wanted else _NO_SLOT)
            for t, size, end, wanted in _fixed_steps(dt, _stops(number(t_end), times, jumps))
        ]
        if times[:1] == [0]:
            steps.insert(0, (0, 0, 0))
        return np.array(times), *self._run(steps, len(times))

    def _run(self, steps: list[tuple[float, float, int]], slots: int) -> tuple[_Array, _Array]:
        """Each step has its time, its size, and the slot for the state that it ends in."""
        table = np.array(steps, float).reshape(-1, 3)
        with np.errstate(all="ignore"):
            states, peaks, last = self.run_members(self.start, self.values, table, slots)
        failed = ~np.isfinite(last).all(axis=0)
        states[:, :, failed], peaks[:, failed] = np.nan, np.nan
        return states, peaks
