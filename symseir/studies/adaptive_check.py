"""Hold one adaptive run of a stepper against the Taylor reference.

The run lands on the reference's own steps. Those are long, so the error estimate still has to
choose the steps in between; and they end at every kink, so that none is stepped over. Both
go on to t_end, if the budget of each lasts.
"""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from symseir.codegen.library import Array
from symseir.codegen.loader import translated_errors
from symseir.codegen.lowering.counters import with_counters
from symseir.errors import RunStopped
from symseir.methods.scheme import Scheme
from symseir.models.system import System
from symseir.studies.coverage import DEEP, Checkpoint, Course, course_of, not_covered

MAX_STEPS, FEWEST_STEPS, MOST_WORK = 50_000, 1000, 1_000_000  # work is steps × compartments
SMALLEST_SCALE = 1e-6  # of the largest compartment
ALLOWANCE = 300  # times rtol. A model may magnify an error, and an estimate is only an estimate
FIRST_STEPS = 20  # of the reference, over which an embedded estimate gets no more than that
ROUGHER = 100  # times rtol, for a second run that shows how much the tolerance matters
MOST_ALLOWED = 0.03  # a run that is less certain than this could hide a fault


@dataclass(frozen=True)
class AdaptiveCheck:
    """`error` is the largest up to the time `until`, relative to each compartment's peak.

    It is None where no run could be compared, and `obstacle` then says why. `fault` is any other
    way in which the run was wrong, and `not_covered` lists what the comparison has not seen.
    """

    rtol: float
    steps: int = 0
    until: float = 0
    error: float | None = None
    allowed: float = 0
    obstacle: str = ""
    fault: str = ""
    not_covered: tuple[str, ...] = ()

    @property
    def failed(self) -> bool:
        return bool(self.fault) or (self.error is not None and not self.error <= self.allowed)

    def __str__(self) -> str:
        if self.fault or self.error is None:
            return self.fault or f"no adaptive run was checked, because {self.obstacle}"
        return (
            f"{self.steps} adaptive steps at rtol {self.rtol:.0e} agree with the reference to "
            f"{self.error:.1e} ({self.allowed:.0e} is required)"
        )


def check_adaptive(
    module: Any,
    system: System,
    scheme: Scheme,
    order_residual: Fraction = Fraction(0),
    is_proved: bool = False,
    share: float = 1,
) -> AdaptiveCheck:
    """Printed digits miss the order conditions by `order_residual`, which no tolerance mends.

    If the model `is_proved`, no event may stop a run that the reference gets through.
    The run gets a `share` of the usual budget of steps.
    """
    run = _Comparison(module, with_counters(system), scheme, float(order_residual), share)
    found = _along(course_of(run.system), run, is_proved)
    if found.failed:  # the reference may have lost a compartment that sinks and comes back
        return _along(course_of(run.system, DEEP), run, is_proved)
    return found


def _along(course: Course, run: "_Comparison", is_proved: bool) -> AdaptiveCheck:
    checkpoints, obstacle = run.clear_of(course.crossings, course.checkpoints), course.obstacle
    while checkpoints := run.with_a_plain_end(checkpoints):
        try:
            found, certain = run.check(checkpoints)
        except RunStopped as stop:  # the model may well go negative: compare what came before
            if is_proved and any(event.name in str(stop) for event in run.system.events):
                return AdaptiveCheck(run.rtol, fault=f"the reference gets past this: {stop}")
            checkpoints = [each for each in checkpoints[:-1] if each.time < (stop.time or 0)]
            is_spent = "max_steps" in str(stop)
            obstacle = "the run has used up its budget of steps" if is_spent else str(stop)
            continue
        if certain == len(checkpoints):
            return replace(found, not_covered=not_covered(run.system, checkpoints[-1], obstacle))
        checkpoints = checkpoints[:certain]
        obstacle = "the run then depends too much on its tolerance"
    return AdaptiveCheck(run.rtol, obstacle=obstacle or "events fire too often to compare a state")


class _Comparison:
    def __init__(
        self, module: Any, system: System, scheme: Scheme, residual: float, share: float
    ) -> None:
        most = min(MAX_STEPS, int(share * MOST_WORK) // len(system.compartments))
        self.most_steps = max(most, FEWEST_STEPS)
        self.module, self.system, self.is_embedded = module, system, bool(scheme.error)
        error_order = scheme.order if scheme.error else scheme.order + 1
        self.rtol = 10.0 ** -min(max(2 * error_order + 1, 5 if scheme.error else 6), 10)
        # An embedded estimate is of a lower order than the step, so the whole error stays near
        # rtol. Step doubling gives each step's own error, and those add up.
        self.accuracy = self.rtol ** (scheme.order / error_order) + residual
        self.least = ALLOWANCE * (self.rtol + residual)

    def clear_of(
        self, crossings: Sequence[float], points: Sequence[Checkpoint]
    ) -> list[Checkpoint]:
        """A run finds a crossing roughly, and so may fire on the other side of a nearby time."""

        def is_clear(t: float) -> bool:
            k = bisect(crossings, t)
            return all(
                abs(t - c) > 30 * self.accuracy * t for c in crossings[max(k - 1, 0) : k + 1]
            )

        return [each for each in points if is_clear(each.time)]

    def with_a_plain_end(self, points: list[Checkpoint]) -> list[Checkpoint]:
        """A run that ended at any other instant would not fire there."""
        while points and points[-1].is_an_instant and points[-1].time < float(self.system.t_end):
            points = points[:-1]
        return points

    def _run(self, points: list[Checkpoint], rtol: float) -> tuple[Array, dict[str, int]]:
        times, counts = [each.time for each in points], dict[str, int]()
        options = {"times": [times[0], *times], "max_steps": self.most_steps, "statistics": counts}
        with translated_errors():  # the first row is asked for twice, as a caller may
            states = np.array(self.module.solve(times[-1], rtol=rtol, **options)[1])[1:]
        if self.system.counters and len(states):  # the reference never empties them
            first = -len(self.system.counters)
            states[:, first:] = states[:, first:].cumsum(axis=0)
        return states, counts

    def check(self, points: list[Checkpoint]) -> tuple[AdaptiveCheck, int]:
        """With it comes the number of checkpoints up to which the run is certain enough.

        What a rougher tolerance changes is many times the run's own error. A fault in the clock or
        in an event is the same in both runs, and so gets no allowance from that.
        """
        states, counts = self._run(points, self.rtol)
        expected = np.array([p.state for p in points])
        found = AdaptiveCheck(self.rtol, counts["steps"], points[-1].time)
        if states.shape != expected.shape:
            return replace(found, fault="a time that was asked for has no row"), len(points)
        peaks = np.maximum.accumulate(np.abs([self.module.INITIAL, *expected]))

        def largest(others: Array, count: int) -> float:
            scales = np.maximum(peaks[count], SMALLEST_SCALE * peaks[count].max() or 1)
            return float((np.abs(states - others)[:count] / scales).max())

        first = min(FIRST_STEPS, len(points))
        if self.is_embedded and not largest(expected, first) <= self.least:
            return replace(found, error=largest(expected, first), allowed=self.least), len(points)
        rough = self._run(points, ROUGHER * self.rtol)[0]
        doubts = (largest(rough, count) / 2 for count in range(len(points), 0, -1))
        certain, doubt = next(
            ((len(points) - k, d) for k, d in enumerate(doubts) if d <= MOST_ALLOWED), (0, 0.0)
        )
        found = replace(found, error=largest(expected, len(points)), allowed=max(self.least, doubt))
        fired, due = counts.get("events", 0), points[-1].firings
        if fired != due:
            fault = f"{fired} events fire by t = {found.until:.6g}, and {due} in the reference"
            found = replace(found, fault=fault)
        return found, certain
