"""The peaks of a plain run and their times, with those that lie between its steps."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from symseir.codegen.loader import NUDGE, may_peak, top_of_cubic
from symseir.codegen.runtime_source import constants

State = Sequence[float]
NOISY, JUST_AFTER, UNCHANGED = (constants()[name] for name in ("NOISY", "JUST_AFTER", "UNCHANGED"))


def may_output_peak(peak: Any, last: Any, fall: Any) -> Any:
    """As `may_peak`, for a value of any sign whose slope is a difference."""
    return (fall < 0) & (last - fall > peak + NOISY * abs(peak))


class Peaks:
    """A cubic through a step shows where a peak lies. The outputs follow the compartments.

    A compartment's height is that of the cubic, as in an ensemble, unless the peaks are
    `stepped_to`. The slopes of a stiff model are too noisy for more than a guess at the place.
    An output may jump within a step, so its peak is always stepped to.
    """

    def __init__(
        self, run: Any, outputs: Callable[[float, State], State], stepped_to: bool
    ) -> None:
        self.run, self.outputs, self.stepped_to = run, outputs, stepped_to
        self.size = len(run.start)
        self.values = [*run.start, *(x if x == x else -math.inf for x in outputs(0, run.start))]
        self.times = [0.0] * len(self.values)

    def note(self, t: float, values: State, first: int = 0) -> None:
        peaks = self.values
        for i, value in enumerate(values, first):
            if value > peaks[i]:
                if i < self.size or value - UNCHANGED * abs(value) > peaks[i]:
                    self.times[i] = t
                peaks[i] = value

    def on_step(self, t: float, dt: float, old: State, new: State) -> None:
        last = self.outputs(t + dt, new)
        self.note(t + dt, [*new, *last])
        peaks = self.values
        with suppress(ArithmeticError, ValueError):  # a rate may have no value at an end
            falls, rises = self._change(t, dt, t + dt, new), None
            for i in (i for i, fall in enumerate(falls) if may_peak(peaks[i], new[i], fall)):
                rises = rises or self._change(t, dt, t, old)
                if rises[i] > 0:
                    share, top = top_of_cubic(old[i], rises[i], new[i], falls[i])
                    if top > peaks[i] and self.stepped_to:
                        top = self._after(t, share * dt, old)[i]
                    self.note(t + share * dt, [top], i)
            if last:
                self._of_outputs(t, dt, old, new, falls)

    def _of_outputs(self, t: float, dt: float, old: State, new: State, changes: State) -> None:
        """Both ends are read a little within the step, for an output may jump at either."""
        begin, end, after = t + JUST_AFTER * (t + dt), t + dt, None
        first, last = self.outputs(begin, old), self._beside(end, dt, -NUDGE, new, changes)
        self.note(t, first, self.size)
        self.note(end, last, self.size)
        for k, before in enumerate(self._beside(end, dt, -2 * NUDGE, new, changes)):
            fall = (last[k] - before) / NUDGE
            if may_output_peak(self.values[self.size + k], last[k], fall):
                after = after or self._beside(begin, dt, NUDGE, old, self._change(t, dt, t, old))
                if (rise := (after[k] - first[k]) / NUDGE) > 0:
                    part = dt * top_of_cubic(first[k], rise, last[k], fall)[0]
                    self.note(
                        t + part, self.outputs(t + part, self._after(t, part, old)), self.size
                    )

    def _change(self, begin: float, dt: float, t: float, state: State) -> State:
        return [dt * x for x in self.run.rates.slope(begin + dt / 2, t, state)]

    def _beside(self, t: float, dt: float, share: float, state: State, changes: State) -> State:
        """The outputs after a small share of the step."""
        moved = [x + share * change for x, change in zip(state, changes, strict=True)]
        return self.outputs(t + share * dt, moved)

    def _after(self, t: float, dt: float, state: State) -> State:
        after: State = self.run.advance(t, dt, state, self.run.check)[0]
        return after
