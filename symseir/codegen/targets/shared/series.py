"""Run time: inputs that are known from data."""

from symseir.codegen.targets.shared.provided import _State, number


def _numbers(text: str) -> list[float]:
    ratios = [item.partition("/") for item in text.split()]
    return [number(top) / number(bottom or 1) for top, _, bottom in ratios]


def _row(t: float, times: _State) -> int:
    """The last row whose time is not after t, or else the first."""
    low, high = 0, len(times)
    while high - low > 1:
        half = (low + high) // 2
        low, high = (half, high) if times[half] <= t else (low, half)
    return low


def _held(t: float, times: _State, values: _State) -> float:
    return values[_row(t, times)]


def _interpolated(t: float, times: _State, values: _State) -> float:
    k = _row(t, times)
    if k == len(times) - 1 or t <= times[k]:
        return values[k]
    weight = (t - times[k]) / (times[k + 1] - times[k])
    return (1 - weight) * values[k] + weight * values[k + 1]


def _steepness(t: float, times: _State, values: _State) -> float:
    k = _row(t, times)
    if k == len(times) - 1 or t < times[k]:
        return 0
    return (values[k + 1] - values[k]) / (times[k + 1] - times[k])
