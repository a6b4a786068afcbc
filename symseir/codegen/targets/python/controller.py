"""Run time: the choice of adaptive steps."""

import math

from symseir.codegen.targets.shared.provided import _State
from symseir.codegen.targets.shared.rounding import _UNDERFLOW, _ZERO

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
_FILLED = 1e-12  # of the largest compartment


class _Tolerance:
    """Errors are relative, however small a compartment is, because a trough decides what follows.

    Only one that is filling from 0 is measured against a floor, since its first values cannot be
    relatively accurate. It keeps that until it is above it, or one step has not needed it. While
    all are empty, the steps that were tried give the scale for the floor.
    """

    def __init__(self, rtol: float, atol: _State, state: _State) -> None:
        self.rtol, self.least = rtol, [own + _UNDERFLOW for own in atol]
        self.floors, self.scale = list(self.least), _ZERO
        self.filling = {i for i, x in enumerate(state) if x == 0}
        self.errors: _State = ()

    def ratios(self, state: _State, new: _State, errors: _State, is_short: bool) -> list[float]:
        """Each error, against what is allowed. Only a short step may begin to fill roughly."""
        rtol = self.rtol
        if self.filling:
            if not any(state):
                self.scale = max(self.scale, *new)
            rough, self.errors = rtol * (_FILLED * max(self.scale, *new)), errors
            for i in self.filling:
                self.floors[i] = self.least[i] + rough if is_short or state[i] else self.least[i]
        return [
            abs(error) / (floor + rtol * abs(x if x > y else y))
            for error, floor, x, y in zip(errors, self.floors, state, new)
        ]

    def accept(self, state: _State, new: _State) -> None:
        if self.filling:
            filled, errors = _FILLED * max(self.scale, *new), self.errors or new
            for i in list(self.filling):
                is_accurate = state[i] and abs(errors[i]) < self.rtol * new[i]
                if is_accurate or new[i] > filled:
                    self.filling.remove(i)
                    self.floors[i] = self.least[i]
        if _ZERO in new:
            self.filling.update(i for i, x in enumerate(new) if x == 0)


class _Controller:
    """`dt` is the step that accuracy allows, and `ceiling` the one that the last fault allows."""

    def __init__(self, error_order: int, span: float) -> None:
        self.exponent, self.first = -1 / error_order, span * _FIRST_STEP  # error ∝ size^order
        self.tiny = (_SAFETY / _MOST_GROWTH) ** error_order  # an error that allows the most growth
        self.restart()

    def restart(self) -> None:
        self.dt, self.ceiling, self.recent = self.first, math.inf, 0.0

    def next_size(self, left: float) -> float:
        """Of the time `left` to the next stop it leaves no sliver."""
        size = self.dt if self.dt < self.ceiling else self.ceiling
        return left if size >= left else size if 2 * size <= left else left / 2

    def fault(self, size: float, share: "float | None") -> None:
        # The share that a stage takes of a compartment is proportional to the step.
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
