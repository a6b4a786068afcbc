"""Run time: the times that steps land on."""

import math

from symseir.codegen.targets.shared.provided import _FixedSteps, _Given, _State, _Stops, number
from symseir.codegen.targets.shared.rounding import _EPSILON

_SAME_TIME = 64 * _EPSILON


def _stops(t_end: float, times: _Given, jumps: _State) -> _Stops:
    """The times to land on, each with whether it was asked for."""
    if not 0 <= t_end < math.inf:
        raise ValueError(f"t_end must be 0 or more, not {t_end}")
    wanted = [] if times is None else [number(t) for t in times]
    if wanted != sorted(set(wanted)) or not all(0 <= t <= t_end for t in wanted):
        raise ValueError(f"times must rise from 0 or more to at most t_end = {t_end}")
    stops = dict.fromkeys([t_end, *(t for t in jumps if 0 < t < t_end)], False)
    return sorted({**stops, **dict.fromkeys(wanted, True)}.items())


def _with_found(stops: _Stops, found: _State) -> _Stops:
    """A time that a search has found is left out if only rounding parts it from another stop."""
    given, merged = dict(stops), [(number(0), False)]
    for t in sorted({*given, *found}):
        is_near = t - merged[-1][0] <= _SAME_TIME * t
        if is_near and t in given and len(merged) > 1 and merged[-1][0] not in given:
            merged.pop()
        if t in given or not is_near:
            merged.append((t, given.get(t, False)))
    return merged[1:]


def _fixed_steps(dt: float, stops: _Stops) -> _FixedSteps:
    """The start, size and end of each step, and whether its end was asked for."""
    begin = number(0)
    for end, wanted in stops:
        if end > begin:
            # What only rounding leaves over is not worth a step.
            count = max(1, math.ceil((end - begin - 4 * _EPSILON * end) / dt))
            t = begin
            for k in range(1, count):
                later = begin + k * dt
                yield t, dt, later, False
                t = later
            yield t, min(dt, end - t), end, wanted
            begin = end


def _positive_step(dt: _Given) -> float:
    if dt is None or not dt > 0:
        raise ValueError(f"dt must be greater than 0, not {dt}")
    return number(dt)


def _require_few_steps(t_end: float, dt: float, most: int) -> None:
    if t_end > dt * most:
        raise ValueError(f"a step of {dt} needs more than the limit of {most:,} steps")
