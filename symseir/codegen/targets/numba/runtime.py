"""Run time: blocks of members in vector lanes, and the blocks in threads."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from symseir.codegen.targets.numba.provided import (
    _IS_EULER,
    LANES,
    SIZE,
    _compiled,
    _evaluate,
    _inlined,
    _stages,
    _work_vectors,
)
from symseir.codegen.targets.shared.peaks import _PROBE, _may_peak, _top
from symseir.codegen.targets.shared.provided import (
    _Array,
    _Given,
    _OfParameters,
    _RunMembers,
    _Values,
)
from symseir.codegen.targets.shared.rounding import _EXCESS, _MOST_DRIFT, _UNDERFLOW

_MEMBERS_IN_TASK = 64 * LANES


@_compiled
def _settled(left: float, held: float, slack: float, steps: float) -> float:
    """A remainder that only rounding has made negative is 0. Any other fails its member."""
    lowest = held * (-_EXCESS * (1 + min(abs(steps), _MOST_DRIFT))) - (_UNDERFLOW + slack)
    return (left if left > 0 else 0.0) if left >= lowest else np.nan


@numba.vectorize
def _in_range(x: float) -> float:
    return x if _UNDERFLOW < abs(x) < np.inf else np.nan


@_inlined
def _keep(x: float, i: int, state: _Array, peak: _Array) -> None:
    state[i] = x if x >= 0 else np.nan
    peak[i] = x if x > peak[i] else peak[i]


@numba.extending.intrinsic
def _from_bits(context: _Given, bits: _Given) -> _Given:
    def reinterpret(context: _Given, builder: _Given, _: _Given, arguments: _Given) -> _Given:
        return builder.bitcast(arguments[0], context.get_value_type(numba.float64))

    return numba.float64(numba.int64), reinterpret


@_inlined
def _exp(x: float) -> _Given:
    """exp to about one unit in the last place, in arithmetic that vector lanes can do."""
    y = -750.0 if x < -750.0 else 750.0 if x > 750.0 else x
    n = np.rint(y * 1.4426950408889634)
    r = (y - n * 0.6931471803691238) - n * 1.9082149292705877e-10  # log 2, in two parts
    r2 = r * r
    even = 1 / 40320 + r2 * (1 / 3628800 + r2 * (1 / 479001600))
    even = 1 / 2 + r2 * (1 / 24 + r2 * (1 / 720 + r2 * even))
    odd = 1 / 362880 + r2 * (1 / 39916800 + r2 * (1 / 6227020800))
    odd = 1 / 6 + r2 * (1 / 120 + r2 * (1 / 5040 + r2 * odd))
    whole = np.int64(np.int32(n if n == n else 0.0))
    half = whole >> 1  # two factors, so that 2**n may overflow or be subnormal
    first, second = _from_bits((half + 1023) << 52), _from_bits((whole - half + 1023) << 52)
    return (1 + (r + r2 * (even + r * odd))) * first * second


@_compiled
def _into_lanes(rows: _Array, first: int, count: int, vector: _Array) -> None:
    for i in range(len(rows)):
        for lane in range(LANES):  # spare lanes repeat the last member
            vector[i * LANES + lane] = rows[i, first + min(lane, count - 1)]


@_compiled
def _out_of_lanes(vector: _Array, first: int, count: int, rows: _Array) -> None:
    for i in range(len(rows)):
        for lane in range(count):
            rows[i, first + lane] = vector[i * LANES + lane]


_lane_may_peak, _lane_top = _inlined(_may_peak), _inlined(_top)


@_compiled
def _change(
    t: float, middle: float, dt: float, state: _Array, result: _Array, values: _Array
) -> None:
    """The step times the slope."""
    _evaluate(t, middle, _PROBE * dt, state, result, values)
    for i in range(SIZE):
        result[i] = (result[i] - state[i] * _IS_EULER) / _PROBE


@_compiled
def _raise_peaks(
    t: float, dt: float, new: _Array, peak: _Array, spare: _Array, values: _Array
) -> None:
    old, rises, falls, when, before, doubts = spare[0], spare[1], spare[2], spare[3], spare[4], 0
    _change(t + dt, t + dt / 2, dt, new, falls, values)
    for i in range(SIZE):
        when[i] = t + dt if peak[i] > before[i] else when[i]
        doubts += _lane_may_peak(peak[i], new[i], falls[i])
    if doubts:
        _change(t, t + dt / 2, dt, old, rises, values)
        for i in range(SIZE):
            if rises[i] > 0 and _lane_may_peak(peak[i], new[i], falls[i]):
                share, top = _lane_top(old[i], rises[i], new[i], falls[i])
                if top > peak[i]:
                    peak[i], when[i] = top, t + share * dt


@_compiled
def _run_lanes(
    start: _Array,
    inputs: _Array,
    steps: _Array,
    results: tuple[_Array, _Array, _Array, _Array],
    begin: int,
    end: int,
    between: bool,
) -> None:
    states, peaks, last, when = results
    work = _work_vectors()  # made here, so that the compiler knows that no two overlap
    state, peak, values = np.empty(SIZE), np.empty(SIZE), np.empty(LANES * len(inputs))
    spare = np.empty((5, SIZE))
    for first in range(begin, end, LANES):
        count = min(LANES, end - first)
        _into_lanes(start, first, count, state)
        _into_lanes(start, first, count, peak)
        _into_lanes(when, first, count, spare[3])
        _into_lanes(inputs, first, count, values)
        for n in range(len(steps)):
            t, dt, slot = steps[n, 0], steps[n, 1], int(steps[n, 2])
            for i in range(SIZE if between else 0):
                spare[0, i], spare[4, i] = state[i], peak[i]
            if dt:
                _stages(t, dt, state, peak, work, values)
            if dt and between:
                _raise_peaks(t, dt, state, peak, spare, values)
            if slot >= 0:
                _out_of_lanes(state, first, count, states[slot])
        _out_of_lanes(peak, first, count, peaks)
        _out_of_lanes(spare[3], first, count, when)
        _out_of_lanes(state, first, count, last)


def _members_by(inputs_of: _OfParameters) -> _RunMembers:
    def run(
        start: _Array,
        parameters: _Values,
        steps: _Array,
        slots: int,
        between: bool,
        when: _Given = None,
    ) -> tuple[_Array, _Array, _Array]:
        """With `between`, `when` receives the times of the peaks."""
        members, when = start.shape[1], np.zeros(start.shape) if when is None else when
        rows = [np.broadcast_to(np.asarray(x, float), members) for x in inputs_of(parameters)]
        inputs = np.array(rows).reshape(len(rows), members)
        results = np.empty((slots, *start.shape)), np.empty(start.shape), np.empty(start.shape)

        def task(begin: int) -> None:
            end = min(begin + _MEMBERS_IN_TASK, members)
            _run_lanes(start, inputs, steps, (*results, when), begin, end, between)

        with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as threads:
            list(threads.map(task, range(0, members, _MEMBERS_IN_TASK)))
        return results

    return run
