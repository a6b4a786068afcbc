"""The peaks of a plain run, with those that lie between its steps."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from symseir.codegen.loader import may_peak, top_of_cubic


class Peaks:
    """A cubic through a step shows where a peak lies.

    Its height is that of the cubic, as in an ensemble, unless the peaks are `stepped_to`. The
    slopes of a stiff model are too noisy for more than a guess at the place.
    """

    def __init__(self, run: Any, stepped_to: bool) -> None:
        self.run, self.stepped_to, self.values = run, stepped_to, list(run.start)

    def note(self, state: Sequence[float]) -> None:
        self.values = list(map(max, self.values, state))

    def on_step(self, t: float, dt: float, old: Sequence[float], new: Sequence[float]) -> None:
        self.note(new)
        slope, middle, peaks = self.run.rates.slope, t + dt / 2, self.values
        with suppress(ArithmeticError, ValueError):  # a rate may have no value at an end
            falls, rises = [dt * x for x in slope(middle, t + dt, new)], None
            for i in (i for i, fall in enumerate(falls) if may_peak(peaks[i], new[i], fall)):
                rises = rises or [dt * x for x in slope(middle, t, old)]
                if rises[i] > 0:
                    share, top = top_of_cubic(old[i], rises[i], new[i], falls[i])
                    if top > peaks[i] and self.stepped_to:
                        top = self.run.advance(t, share * dt, old, self.run.check)[0][i]
                    peaks[i] = max(peaks[i], top)
