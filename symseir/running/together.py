"""The members of a sweep as one ensemble, with the times of their peaks and their outputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from symseir.codegen.library import Array
from symseir.codegen.loader import NUDGE, load_target, outputs_of, start_ensemble, top_of_cubic
from symseir.codegen.statements import Program
from symseir.expressions.nodes import symbols_of
from symseir.running.members import Columns, Courses, split_columns
from symseir.running.peaks import UNCHANGED, may_output_peak

MEMBER = "(member)"  # its number goes along with the parameters, as an ensemble is split up


def can_watch(program: Program, target: str) -> bool:
    """Outputs are worked out by NumPy, from the time, the state and the first parameters alone."""
    system = program.system
    read = frozenset().union(*map(symbols_of, system.outputs.values()))
    is_plain = not program.clock.of_outputs and read.isdisjoint([*system.series, *system.settings])
    return not system.outputs or (target == "numpy" and is_plain)


def run_together(
    source: str, target: str, names: tuple[str, ...], columns: Columns, dt: float, times: Array
) -> Courses:
    """`names` are those of the compartments. A member that fails is NaN, and has no reason yet."""
    module = load_target(source, target)
    ensemble = start_ensemble(module, **split_columns(columns, names))
    watcher = _Watcher(ensemble, outputs_of(module))
    with np.errstate(all="ignore"):
        _, states, peaks = ensemble.solve(times.item(-1), dt, times.tolist(), True)
        if watcher.outputs:
            rows = watcher.values_of(ensemble.values, times[:, None], states.transpose(1, 0, 2))
            states = np.concatenate([states, rows.transpose(1, 0, 2)], axis=1)
    watcher.peaks[: len(peaks)] = peaks
    return Courses(states, watcher.peaks, watcher.times)


class _Watcher:
    """It stands between an ensemble and its loop over the members."""

    def __init__(self, ensemble: Any, outputs: Any) -> None:
        self.outputs, self.size = outputs, len(ensemble.start)
        self._run_members, ensemble.run_members = ensemble.run_members, self._run
        ensemble.values[MEMBER] = np.arange(ensemble.start.shape[1])
        with np.errstate(all="ignore"):
            first: Any = self.values_of(ensemble.values, 0.0, ensemble.start) if outputs else []
        self.peaks = np.array([*ensemble.start, *np.where(np.isnan(first), -np.inf, first)])
        self.times = np.zeros_like(self.peaks)

    def values_of(self, values: Mapping[str, Any], t: Any, state: Array) -> Array:
        """A row for each output, with NaN where it has no value."""
        found = np.array(np.broadcast_arrays(state[0], *self.outputs(values)(t, t, state, ()))[1:])
        return np.where(np.isfinite(found), found, np.nan)

    def _note(self, first: int, who: Any, values: Array, t: Any) -> None:
        rows = slice(first, first + len(values))
        place = rows, slice(None) if len(who) == self.peaks.shape[1] else who
        peaks, surely = self.peaks[place], values - UNCHANGED * np.abs(values) if first else values
        self.times[place] = np.where(surely > peaks, t, self.times[place])
        self.peaks[place] = np.where(values > peaks, values, peaks)

    def _run(self, start: Array, values: Mapping[str, Any], steps: Array, *more: Any) -> Any:
        when = np.full(start.shape, steps[0, 0])
        observer = [self._on_step] if self.outputs else []
        results = self._run_members(start, values, steps, *more, when, *observer)
        self._note(0, values[MEMBER], results[1], when)
        return results

    def _on_step(
        self, values: Mapping[str, Any], t: float, dt: float, ends: Array, change: Any
    ) -> None:
        """As `Peaks` does, but the state within the step is that of a cubic too."""
        (old, new), who, end = ends, values[MEMBER], t + dt
        first, last = self.values_of(values, t, old), self.values_of(values, end, new)
        self._note(self.size, who, first, t)
        self._note(self.size, who, last, end)
        falls = np.array(change(end, new))
        fall = (last - self.values_of(values, end - NUDGE * dt, new - NUDGE * falls)) / NUDGE
        doubts = may_output_peak(self.peaks[self.size :, who], last, fall)
        if not doubts.any():
            return
        rises = np.array(change(t, old))
        rise = (self.values_of(values, t + NUDGE * dt, old + NUDGE * rises) - first) / NUDGE
        shares = np.where(doubts & (rise > 0), top_of_cubic(first, rise, last, fall)[0], 0)
        square, cube = 3 * (new - old) - 2 * rises - falls, 2 * (old - new) + rises + falls
        for k in np.flatnonzero(shares.any(axis=1)).tolist():
            share = shares[k]
            state = old + share * (rises + share * (square + share * cube))
            top = self.values_of(values, t + share * dt, state)[k : k + 1]
            self._note(self.size + k, who, top, t + share * dt)
