"""The call that a fit makes again and again: new values and given times, with adaptive steps.

Such a run may take 2 µs, so all that can be is settled beforehand. Anything else is declined, and
then goes the usual way, which also has the words for what is wrong.
"""

from typing import Any

import numpy as np

from symseir.api.solution import Solution
from symseir.codegen.library import Library, Status
from symseir.models.numbers import LARGEST, Renumbering
from symseir.models.source import Source
from symseir.running.runner import Runner
from symseir.running.simulation import DEFAULT_RTOL

_FLOAT = np.dtype(float)


class QuickCalls:
    """`worth` is that of Settings. `ends` are the model's own, and the last that data allow."""

    def __init__(
        self,
        source: Source,
        runner: Runner,
        library: Library,
        renumbered: Renumbering,
        worth: int,
        ends: tuple[float, float],
    ) -> None:
        self._source, self._renumbered, self._worth = source, renumbered, worth
        self._run, self._fields = library.run_at_once, runner.fields_of
        self._stated_end, self._latest = ends
        self._is_useful = True

    def solve(self, times: Any, values: dict[Any, Any], rtol: Any, atol: Any) -> Solution | None:
        rtol, atol = DEFAULT_RTOL if rtol is None else rtol, 0.0 if atol is None else atol
        if not (self._is_useful and isinstance(rtol, float) and isinstance(atol, float)):
            return None
        is_a_row = type(times) is np.ndarray and times.dtype is _FLOAT and times.ndim == 1
        if atol >= LARGEST or not (is_a_row and times.size):
            return None
        end = times.item(-1)
        if not (0 < end <= self._latest and (numbers := self._renumbered(values, end))):
            return None
        is_cut_short = end != self._stated_end
        status, job, rows = self._run(numbers, rtol, atol, self._worth, is_cut_short, times)
        if status or job.has_gaps:
            # To begin a long or a stiff run twice would cost more than this way saves.
            self._is_useful = status not in (Status.PAUSED, Status.STIFF)
            return None
        solution = Solution.__new__(Solution)
        fields = self._fields(job, rows, False)
        fields["_source"], fields["_values"] = self._source, values
        fields["_t_end"] = end if is_cut_short else None
        object.__setattr__(solution, "__dict__", fields)  # it is frozen
        return solution
