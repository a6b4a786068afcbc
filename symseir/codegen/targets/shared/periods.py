"""Run time: times that recur."""

import math

_MOST_PERIODS = 1_000_000


def _periodic(time: float, period: float, t_end: float) -> list[float]:
    """Those from 0 to t_end that lie a whole number of periods from `time`."""
    period = abs(period)
    if not period:
        return []
    if t_end > _MOST_PERIODS * period:
        raise ValueError(
            f"a period of {float(period):g} recurs more than the limit of {_MOST_PERIODS:,} times"
        )
    first, last = math.ceil(-time / period), math.ceil((t_end - time) / period)
    return [time + k * period for k in range(first, last + 1)]
