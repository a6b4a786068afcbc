"""Run time: the choice of adaptive steps."""

import math

from symseir.codegen.targets.python.guard import StepError
from symseir.codegen.targets.shared.provided import _AdaptiveSteps, _State, _Stops, _Trial, number
from symseir.codegen.targets.shared.rounding import _EPSILON, _UNDERFLOW, _ZERO

_FIRST_STEP = 1e-5  # of the time span
_SAFETY = 0.85  # a step aims at this share of the longest that its error would allow
_MOST_GROWTH = 5
_MOST_SHRINKING = 0.2
_MEMORY = 0.7  # the error that sets the next step falls by at most this factor in one step
_NEGLIGIBLE = 0.01  # unless it is this far below an error that allows the most growth
_AIMED_SHARE = 0.95  # after an overdraft, a step aims to take this much of the compartment
_ASSUMED_SHARE = 4  # for a fault that is not an overdraft
_MOST_RETREAT = 0.1
_PROBING = 1.05  # the ceiling that a fault has set rises by this factor with each step
_FILLED = 1e-9  # of the largest compartment
_SHORTEST = 4 * _EPSILON  # of the time, below which a step has collapsed
_RESOLVED = 1000 * _EPSILON  # of the time, above which a step has recovered


class _Tolerance:
    """Errors are relative, however small a compartment is, because a trough decides what follows.

    Only one that is filling from 0 is measured against a floor, since its first values cannot be
    relatively accurate. While all are empty, the steps that were tried give the scale for that.
    """

    def __init__(self, rtol: float, atol: float, state: _State) -> None:
        self.rtol, self.least = rtol, atol + _UNDERFLOW
        self.floors, self.scale = [self.least] * len(state), _ZERO
        self.filling = {i for i, x in enumerate(state) if x == 0}

    def ratios(self, state: _State, new: _State, errors: _State) -> list[float]:
        """Each error, against what is allowed."""
        rtol = self.rtol
        if self.filling:
            if not any(state):
                self.scale = max(self.scale, *new)
            floor = self.least + rtol * (_FILLED * max(self.scale, *new))
            for i in self.filling:
                self.floors[i] = floor
        return [
            abs(error) / (floor + rtol * abs(x if x > y else y))
            for error, floor, x, y in zip(errors, self.floors, state, new)
        ]

    def accept(self, new: _State) -> None:
        if self.filling or _ZERO in new:
            for i, x in enumerate(new):
                if x == 0:
                    self.filling.add(i)
                elif i in self.filling and x > _FILLED * max(self.scale, *new):
                    self.filling.remove(i)
                    self.floors[i] = self.least


class _Controller:
    """`dt` is the step that accuracy allows, and `ceiling` the one that the last fault allows."""

    def __init__(self, error_order: int, span: float) -> None:
        self.exponent, self.first = -1 / error_order, span * _FIRST_STEP
        self.tiny = (_SAFETY / _MOST_GROWTH) ** error_order  # an error that allows the most growth
        self.dt, self.ceiling, self.recent = self.first, math.inf, 0.0

    def next_size(self, left: float) -> float:
        """Of the time `left` to the next stop it leaves no sliver."""
        size = self.dt if self.dt < self.ceiling else self.ceiling
        return left if size >= left else size if 2 * size <= left else left / 2

    def fault(self, size: float, share: "float | None") -> None:
        retreat = max(_AIMED_SHARE / (share or _ASSUMED_SHARE), _MOST_RETREAT)
        self.dt = self.ceiling = size * retreat

    def reject(self, size: float, ratio: float) -> None:
        self.dt = size * max(_MOST_SHRINKING, _SAFETY * ratio**self.exponent)

    def accept(self, size: float, ratio: float) -> float:
        """Returns the factor by which accuracy would change this step."""
        # An estimate that has just passed through 0 would invite a step that is too long.
        recent = _MEMORY * self.recent
        if ratio > recent or ratio < _NEGLIGIBLE * self.tiny:
            recent = ratio
        factor: float = _SAFETY * recent**self.exponent if recent > self.tiny else _MOST_GROWTH
        was_cut_short = size < self.dt and factor > 1
        self.dt = max(self.dt, size * factor) if was_cut_short else size * factor
        self.recent, self.ceiling = recent, self.ceiling * _PROBING
        return factor


class _AdaptiveRun:
    """Accepts a step only if it is accurate, and no stage took more than a compartment held."""

    def __init__(
        self, compartments: tuple[str, ...], trial: _Trial, error_order: int, max_steps: int
    ) -> None:
        self.compartments, self.trial = compartments, trial
        self.error_order, self.max_steps = error_order, max_steps
        self.accepted = self.inaccurate = self.faulty = self.held_back = 0
        self.worst = 0  # the compartment that last shortened the step
        self.fault: "StepError | None" = None  # noqa: UP037

    def steps(self, state: _State, stops: _Stops, rtol: float, atol: float) -> _AdaptiveSteps:
        t, span, restarted = number(0), stops[-1][0], False
        tolerance, control = _Tolerance(rtol, atol, state), _Controller(self.error_order, span)
        shortest = span * _EPSILON**4
        for end, wanted in stops:
            while t < end:
                if control.dt < _SHORTEST * t or control.dt < shortest:
                    if restarted or self.fault:
                        raise self._collapsed(t, state)
                    # Something tiny has begun to fill faster than time can be resolved.
                    tolerance.filling = set(range(len(state)))
                    control.dt, restarted = control.first, True
                size = control.next_size(end - t)
                landing = size == end - t
                is_held_back = control.ceiling <= control.dt and not landing
                new = self._attempt(t, size, state, tolerance, control)
                if new is not None:
                    self.held_back += is_held_back
                    t, state = end if landing else t + size, new
                    restarted = restarted and size < _RESOLVED * t
                    yield t, state, wanted and landing

    def _attempt(
        self, t: float, size: float, state: _State, tolerance: _Tolerance, control: _Controller
    ) -> "_State | None":
        """The next state, or None if the step is rejected."""
        if self.accepted + self.inaccurate >= self.max_steps:
            raise self._exhausted(t)
        try:
            new, errors = self.trial(t, size, state)
        except StepError as fault:
            self.faulty += 1
            self.fault, self.worst = fault, self.compartments.index(fault.compartment)
            control.fault(size, fault.share)
            return None
        ratios = tolerance.ratios(state, new, errors)
        ratio = max(ratios)
        if not ratio <= 1:
            self.inaccurate += 1
            self.fault, self.worst = None, ratios.index(ratio)
            control.reject(size, ratio)
            return None
        self.accepted += 1
        tolerance.accept(new)
        if control.accept(size, ratio) < 1:
            self.worst = ratios.index(ratio)
        return new

    def counts(self) -> dict[str, int]:
        return {
            "steps": self.accepted,
            "rejected_for_accuracy": self.inaccurate,
            "rejected_for_positivity": self.faulty,
            "held_by_positivity": self.held_back,
        }

    def _exhausted(self, t: float) -> StepError:
        name = self.compartments[self.worst]
        message = (
            f"{name} has forced {self.max_steps:,} steps by t = {float(t):.6g}. The model may be "
            "stiff: loosen the tolerances, or raise max_steps"
        )
        return StepError(message, name, t)

    def _collapsed(self, t: float, state: _State) -> StepError:
        name, value = self.compartments[self.worst], float(state[self.worst])
        cause = self.fault or f"{name}, which is {value:.6g}, changes too fast to follow"
        message = f"the step has collapsed at t = {float(t):.6g}, because {cause}"
        return self.fault.reworded(message, t) if self.fault else StepError(message, name, t)
