"""Ensembles: one run for each draw of the parameters, in chunks."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symseir.codegen.library import Settings
from symseir.codegen.loader import translated_errors
from symseir.codegen.lowering.counters import with_counters
from symseir.codegen.steppers import own_steppers
from symseir.expressions.numbers import Real, positive
from symseir.files.tables import csv_line
from symseir.methods.lookup import STIFF_METHOD, read_any_method
from symseir.methods.schemes import AnyMethod, scheme_of
from symseir.models.system import System
from symseir.running.draws import Draws
from symseir.running.grid import output_times
from symseir.running.members import Columns, Courses, bad_start, run_members
from symseir.running.sweep_plan import Plan, plan_for
from symseir.running.workers import results_of

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
NUMBERS_IN_CHUNK = 4_000_000
NUMBERS_FOR_BANDS = 10_000_000
CHUNK_TOGETHER, CHUNK_IN_C, CHUNK_IN_PYTHON = 8192, 1024, 64
MAX_RERUNS = 300  # in each chunk, in plain Python
_OVERSTEPPED = "it goes negative or undefined with this step; choose a shorter one"


@dataclass(frozen=True, repr=False)
class Ensemble:
    """`final` and `peak` map each compartment to one value for each member, NaN where it failed.

    `bands[name]` is shaped (quantiles, times), and comes from `band_members` of the members: all
    of them, or a seeded sample where there are many. `failures` maps a row to the reason.
    `stiff_members` counts those that were found stiff, and so were run by RODAS4. `columns` says
    what each column of the draws was used as, or None if it was passed over.

    For incidence, `final` and `peak` are of one row of `times`, and `total` is the sum of all rows.
    """

    model_name: str
    method: str
    dt: float | None
    rows: NDArray[np.int64]
    draws: dict[str, NDArray[np.float64]]
    final: dict[str, NDArray[np.float64]]
    peak: dict[str, NDArray[np.float64]]
    failures: dict[int, str]
    times: NDArray[np.float64]
    quantiles: tuple[float, ...]
    bands: dict[str, NDArray[np.float64]]
    band_members: int
    stiff_members: int
    columns: dict[str, str | None] = field(default_factory=dict, kw_only=True)
    total: dict[str, NDArray[np.float64]] = field(default_factory=dict, kw_only=True)

    @property
    def results(self) -> dict[str, NDArray[np.float64]]:
        """Columns such as final_I and peak_I."""
        kinds = {"final": self.final, "peak": self.peak, "total": self.total}
        return {f"{kind}_{x}": values for kind, own in kinds.items() for x, values in own.items()}

    def member_lines(self) -> Iterator[str]:
        """CSV: the row, its draws, the final values, the peaks, and any failure."""
        yield csv_line(["row", *self.draws, *self.results, "failure"])
        columns = [*self.draws.values(), *self.results.values()]
        for first in range(0, len(self.rows), 10_000):
            block = [column[first : first + 10_000].tolist() for column in (self.rows, *columns)]
            for row, *values in zip(*block, strict=True):
                if row in self.failures:
                    yield csv_line(
                        [row, *("" if x != x else x for x in values), self.failures[row]]
                    )
                else:
                    yield f"{row},{','.join(map(repr, values))},\n"

    def band_lines(self) -> Iterator[str]:
        yield csv_line(["t", *(f"{x}_q{100 * q:g}" for x in self.bands for q in self.quantiles)])
        yield from map(csv_line, np.vstack([self.times, *self.bands.values()]).T.tolist())

    def to_json(self) -> dict[str, Any]:
        def summary(values: Any) -> list[float] | None:
            good = values[np.isfinite(values)]
            return list(np.quantile(good, self.quantiles).tolist()) if len(good) else None

        return {
            "model": self.model_name,
            "method": self.method,
            "dt": self.dt,
            "members": len(self.rows),
            "stiff_members": self.stiff_members,
            "columns": self.columns,
            "quantiles": list(self.quantiles),
            "final": {x: summary(values) for x, values in self.final.items()},
            "peak": {x: summary(values) for x, values in self.peak.items()},
            "total": {x: summary(values) for x, values in self.total.items()},
            "failures": [{"row": row, "reason": reason} for row, reason in self.failures.items()],
        }


def run_ensemble(
    system: System,
    method: AnyMethod | None,
    members: Draws,
    asked: Settings,
    target: str | None,
    executor: Executor | None,
) -> Ensemble:
    names = with_counters(system).compartment_names
    count, size = len(members.rows), len(names)
    for p in (p for p in system.parameters if p.name in members.columns):
        column = np.nan_to_num(members.columns[p.name])
        system.require_near_offsets({p: column[np.abs(column).argmax()]})
    plan = plan_for(system, method, _whole(members.columns), asked, target)
    per_member = size * len(plan.times)
    most = CHUNK_TOGETHER if plan.ensemble else CHUNK_IN_C if plan.in_c else CHUNK_IN_PYTHON
    chunk = min(max(NUMBERS_IN_CHUNK // per_member, 1), most)
    in_bands = np.zeros(count, bool)
    sample = np.random.default_rng(0).permutation(count)[: max(NUMBERS_FOR_BANDS // per_member, 1)]
    in_bands[sample] = True
    parts = [slice(first, first + chunk) for first in range(0, count, chunk)]
    tasks = (
        (plan, {x: v[part] for x, v in members.columns.items()}, in_bands[part]) for part in parts
    )
    final, peak, courses, failures = np.empty((size, count)), np.empty((size, count)), [], {}
    total, stiff_members = np.empty((len(system.incidence), count)), 0
    with translated_errors():
        for part, result in zip(parts, results_of(_run_chunk, tasks, executor), strict=True):
            final[:, part], peak[:, part], total[:, part], course, reasons, stiff = result
            stiff_members += stiff
            courses.append(course)
            for k, reason in reasons.items():
                row = int(members.rows[part][k])
                failures[row] = members.faults.get(row, reason)
            if asked.progress:
                asked.progress("members", min(part.stop, count), count)
    kept = np.concatenate(courses, axis=2)
    return Ensemble(
        model_name=system.name,
        method=read_any_method(STIFF_METHOD).name if stiff_members == count else plan.method.name,
        dt=plan.dt,
        rows=members.rows,
        draws=members.columns,
        final=dict(zip(names, final, strict=True)),
        peak=dict(zip(names, peak, strict=True)),
        failures=failures,
        times=plan.times,
        quantiles=QUANTILES,
        bands=dict(zip(names, _bands(kept), strict=True)),
        band_members=kept.shape[2],
        stiff_members=stiff_members,
        columns=members.roles,
        total=dict(zip(map(str, system.incidence), total, strict=True)),
    )


def _whole(columns: Columns) -> Columns:
    """The members that have all their numbers, if any has. Only those can guide a plan."""
    is_whole = np.all([np.isfinite(column) for column in columns.values()], axis=0)
    is_mixed = is_whole.any() and not is_whole.all()
    return {x: column[is_whole] for x, column in columns.items()} if is_mixed else columns


def sweep_times(system: System, dt: Real | None, every: Real | None) -> NDArray[np.float64]:
    spacing = system.t_end / 100
    if dt is not None:
        spacing = positive(dt, "dt") * math.ceil(spacing / positive(dt, "dt"))
    return np.array(output_times(system.t_end, spacing if every is None else every, most=10_000))


def _bands(courses: Any) -> Any:
    """From (times, compartments, members) to (compartments, quantiles, times)."""
    times, size, members = courses.shape
    if not members:
        return np.full((size, len(QUANTILES), times), np.nan)
    return np.quantile(courses, QUANTILES, axis=2).transpose(2, 0, 1)


def _run_chunk(
    plan: Plan, columns: Columns, in_bands: Any
) -> tuple[Any, Any, Any, Any, dict[int, str], int]:
    """Final states, peaks, totals, the courses for the bands, failures, and the stiff count."""
    if plan.dt is None:
        courses = _adaptively(plan, columns)
    else:
        courses = _with_one_step(plan, columns, plan.dt)
        left = list(courses.reasons)[: None if plan.in_c else MAX_RERUNS] if plan.may_adapt else []
        if left:
            _put_in(courses, left, _adaptively(plan, {x: v[left] for x, v in columns.items()}))
    kept = courses.states[:, :, in_bands & ~np.isnan(courses.peaks[0])]
    totals = courses.states[:, len(plan.system.compartments) :].sum(axis=0)
    return courses.states[-1], courses.peaks, totals, kept, courses.reasons, len(courses.stiff)


def _with_one_step(plan: Plan, columns: Columns, dt: float) -> Courses:
    if not plan.ensemble:
        return run_members(plan.steppers, columns, Settings(dt=dt), plan.times, plan.in_c)
    states, peaks = plan.together(columns, dt)
    failed = np.flatnonzero(np.isnan(peaks[0]) | ~np.isfinite(list(columns.values())).all(axis=0))
    states[:, :, failed], peaks[:, failed] = np.nan, np.nan
    reasons = {k: bad_start(plan.steppers, columns, k) or _OVERSTEPPED for k in failed.tolist()}
    return Courses(states, peaks, reasons)


def _adaptively(plan: Plan, columns: Columns) -> Courses:
    settings = plan.adaptive_settings(plan.may_change)
    courses = run_members(plan.steppers, columns, settings, plan.times, plan.in_c)
    if courses.stiff:
        steppers = own_steppers(plan.system, scheme_of(read_any_method(STIFF_METHOD)))
        own = {x: v[courses.stiff] for x, v in columns.items()}
        again = run_members(steppers, own, plan.adaptive_settings(False), plan.times, plan.in_c)
        _put_in(courses, courses.stiff, again)
    return courses


def _put_in(courses: Courses, members: list[int], again: Courses) -> None:
    """Some members have been run again."""
    courses.states[:, :, members], courses.peaks[:, members] = again.states, again.peaks
    rerun = set(members)
    kept = {k: reason for k, reason in courses.reasons.items() if k not in rerun}
    courses.reasons = dict(
        sorted((kept | {members[k]: r for k, r in again.reasons.items()}).items())
    )
    courses.stiff = courses.stiff + [members[k] for k in again.stiff]
