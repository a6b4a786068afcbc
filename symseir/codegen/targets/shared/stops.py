"""Run time: the times that steps land on."""

import math

from symseir.codegen.targets.shared.provided import _FixedSteps, _Given, _State, _Stops, number
from symseir.codegen.targets.shared.rounding import _EPSILON

_SEARCH_ERROR = 64 * _EPSILON  # of a root that is no rational time, such as that of cos(t)


def _stops(t_end: float, times: _Given, jumps: _State) -> _Stops:
    """The times to land on, each with how often it was asked for."""
    wanted = [] if times is None else [number(t) for t in times]
    if wanted != sorted(wanted) or not all(0 <= t <= t_end for t in wanted):
        raise ValueError(f"times must rise from 0 or more to at most t_end = {t_end}")
    stops = dict.fromkeys([t_end, *(t for t in jumps if 0 < t < t_end)], 0)
    for t in wanted:
        stops[t] = stops.get(t, 0) + 1
    return sorted(stops.items())


def _end_of(t_end: _Given) -> float:
    if not 0 <= number(t_end) < math.inf:
        raise ValueError(f"t_end must be 0 or more, not {t_end}")
    return number(t_end)


def _with_found(stops: _Stops, found: _State) -> _Stops:
    """A time that a search has found is left out if only rounding parts it from another stop."""
    given, merged = dict(stops), [(number(0), 0)]
    for t in sorted({*given, *found}):
        is_near = t - merged[-1][0] <= _SEARCH_ERROR * t
        if is_near and t in given and len(merged) > 1 and merged[-1][0] not in given:
            merged.pop()
        if t in given or not is_near:
            merged.append((t, given.get(t, 0)))
    return merged[1:]


def _fixed_steps(dt: float, stops: _Stops) -> _FixedSteps:
    """The start, size and end of each step, and how often its end was asked for."""
    begin = number(0)
    for end, wanted in stops:
        if end > begin:
            # What only rounding leaves over is not worth a step.
            count = max(1, math.ceil((end - begin - 4 * _EPSILON * end) / dt))
            t = begin
            for k in range(1, count):
                later = begin + k * dt
                yield t, dt, later, 0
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
