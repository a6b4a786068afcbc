"""Run time: an event, and its times."""

import math

from symseir.codegen.targets.shared.provided import _Given, _Values, number
from symseir.codegen.targets.shared.stops import _SAME_TIME

_MOST_FIRINGS = 1_000_000
_MOST_CASCADES = 1000  # of events that set each other off at one instant


class _Event:
    """It has either `times` or a `trigger`. Each is a function of the parameters, as are `effects`.

    `moves` has a label and the changes for each amount that the effects give. The values that
    follow are for the `sets`: the position of a compartment, or the name of a parameter.
    """

    def __init__(
        self,
        name: str,
        *,
        times: _Given = None,
        repeats: bool = False,
        ends: bool = False,
        trigger: _Given = None,
        initially: bool = False,
        effects: _Given,
        moves: tuple[tuple[str, dict[int, float]], ...],
        sets: "tuple[int | str, ...]",
    ) -> None:
        self.name, self.times, self.repeats, self.ends = name, times, repeats, ends
        self.trigger, self.initially = trigger, initially
        self.effects, self.moves, self.sets = effects, moves, sets

    def due(self, parameters: _Values, t_end: float) -> list[float]:
        """Its times from 0 to t_end, the latest first."""
        if not self.times:
            return []
        every, until, *firsts = map(number, self.times(parameters))
        last = (min(until, t_end) if self.ends else t_end) * (1 + _SAME_TIME)
        if not self.repeats:
            return sorted((t for t in firsts if 0 <= t <= last), reverse=True)
        if not (every > 0 and last - max(min(firsts), 0) <= _MOST_FIRINGS * every):
            limit = f"the limit of {_MOST_FIRINGS:,} times"
            raise ValueError(f"{self.name} would fire more than {limit}; raise every")
        times = (
            max(first + k * every, number(0))
            for first in firsts
            for k in range(
                max(math.ceil(-first / every * (1 - _SAME_TIME)), 0),
                math.ceil((last - first) / every) + 1,
            )
        )
        return sorted((t for t in times if t <= last), reverse=True)


def _is_due(times: list[float], t: float) -> bool:
    """Takes off the list what is due by t. Only rounding may part an event from a stop."""
    count = len(times)
    while times and times[-1] <= t * (1 + _SAME_TIME):
        times.pop()
    return len(times) < count
