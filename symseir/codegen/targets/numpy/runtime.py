"""Run time: members as the entries of arrays."""

import numpy as np

from symseir.codegen.targets.shared.peaks import _PROBE, _may_peak, _top
from symseir.codegen.targets.shared.provided import (
    _Array,
    _EvaluateOf,
    _Given,
    _RunMembers,
    _Stages,
    _Values,
)
from symseir.codegen.targets.shared.rounding import _EXCESS, _MOST_DRIFT, _UNDERFLOW

CHUNK = 8192  # members at a time, so that their arrays stay in the cache


def _settled(left: _Array, held: _Array, slack: _Given, steps: float) -> _Array:
    """A remainder that only rounding has made negative is 0. Any other fails its member."""
    rounding = held * (_EXCESS * (1 + min(abs(steps), _MOST_DRIFT))) + _UNDERFLOW + slack
    return np.where(left >= 0, left, np.where(-left <= rounding, 0, np.nan))


def _in_range(x: _Array) -> _Array:
    return np.where((abs(x) > _UNDERFLOW) & (abs(x) < np.inf), x, np.nan)


def _raise_peaks(
    peaks: _Array, when: _Array, change: _Given, t: float, dt: float, ends: _Given
) -> None:
    """`change` gives the step times the slope, at a time and a state."""
    (old, new), falls, rises = ends, change(t + dt, ends[1]), None
    for i, peak in enumerate(peaks):
        np.copyto(when[i], t + dt, where=new[i] > peak)
        np.maximum(peak, new[i], out=peak)
        if (who := np.flatnonzero(_may_peak(peak, new[i], falls[i]))).size:
            rises = rises or change(t, old)
            who = who[rises[i][who] > 0]
            share, top = _top(old[i][who], rises[i][who], new[i][who], falls[i][who])
            when[i, who] = np.where(top > peak[who], t + share * dt, when[i, who])
            peak[who] = np.fmax(peak[who], top)


def _change_by(evaluate: _Given, is_euler: bool) -> _Given:
    def change(t: float, state: _Given) -> list[_Array]:
        return [(y - x * is_euler) / _PROBE for x, y in zip(state, evaluate(t, state))]

    return change


def _members_by(model: _EvaluateOf, stages: _Stages, is_euler: bool = True) -> _RunMembers:
    def run(
        start: _Array,
        parameters: _Values,
        steps: _Array,
        slots: int,
        between: bool,
        when: _Given = None,
        observer: _Given = None,
    ) -> tuple[_Array, _Array, _Array]:
        """With `between`, `when` receives the times of the peaks, and an observer each step."""
        states, peaks, last = np.empty((slots, *start.shape)), start.copy(), start.copy()
        when = np.empty(start.shape) if when is None else when
        for first in range(0, start.shape[1], CHUNK):
            chunk = slice(first, first + CHUNK)
            values = {name: x[chunk] if x.size > 1 else x for name, x in parameters.items()}
            evaluate, state = model(values), list(start[:, chunk])
            for t, dt, slot in steps:
                old = state
                if dt:
                    new = stages(evaluate, t, dt, state)[0]
                    state = [x if x.min() >= 0 else np.where(x >= 0, x, np.nan) for x in new]
                if dt and between:
                    change = _change_by(evaluate(_PROBE * dt, t + dt / 2), is_euler)
                    _raise_peaks(peaks[:, chunk], when[:, chunk], change, t, dt, (old, state))
                    if observer:
                        observer(values, t, dt, np.array([old, state]), change)
                else:
                    for peak, x in zip(peaks[:, chunk], state):
                        np.maximum(peak, x, out=peak)
                if slot >= 0:
                    states[int(slot), :, chunk] = state
            last[:, chunk] = state
        return states, peaks, last

    return run
