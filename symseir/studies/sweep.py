"""Ensembles: one run for each draw of the parameters, in chunks."""

import importlib.util
import math
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symseir.codegen.emitting import emit
from symseir.codegen.loading import (
    STEPS_IN_A_ROUND,
    load,
    load_target,
    start_run,
    translated_errors,
)
from symseir.codegen.reusing import stepper_for
from symseir.errors import InputError, unknown
from symseir.expressions.numbers import Real, positive
from symseir.files.tables import csv_line
from symseir.methods.linearly_implicit import LinearlyImplicit
from symseir.methods.loading import DEFAULT_METHOD, STIFF_METHOD, read_any_method, read_method
from symseir.methods.stepping import AnyMethod, scheme_of
from symseir.models.system import System
from symseir.search.step_bound import find_bound
from symseir.studies.draws import Draws
from symseir.studies.grid import output_times
from symseir.studies.stiffness import Stiff, StiffnessWatch
from symseir.studies.workers import Progress, results_of

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
NUMBERS_IN_CHUNK = 4_000_000
NUMBERS_FOR_BANDS = 10_000_000
MAX_RERUNS = 300  # in each chunk
MAX_STEPS_ALONE = 100_000
PILOT_MEMBERS, PILOT_TOLERANCE, PILOT_HALVINGS = 32, 1e-6, 8
_OVERSTEPPED = "it goes negative or undefined with this step; choose a shorter one"


@dataclass(frozen=True, repr=False)
class Ensemble:
    """`final` and `peak` map each compartment to one value for each member, NaN where it failed.

    `bands[name]` is shaped (quantiles, times), and comes from `band_members` of the members: all
    of them, or a seeded sample where there are many. `failures` maps a row to the reason.
    `stiff_members` counts those that were found stiff, and so were run by RODAS4.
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

    def member_lines(self) -> Iterator[str]:
        """CSV: the row, its draws, the final values, the peaks, and any failure."""
        results = {
            f"{kind}_{x}": v for kind in ("final", "peak") for x, v in getattr(self, kind).items()
        }
        yield csv_line(["row", *self.draws, *results, "failure"])
        columns = [*self.draws.values(), *results.values()]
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
            "quantiles": list(self.quantiles),
            "final": {x: summary(values) for x, values in self.final.items()},
            "peak": {x: summary(values) for x, values in self.peak.items()},
            "failures": [{"row": row, "reason": reason} for row, reason in self.failures.items()],
        }


@dataclass(frozen=True)
class _Job:
    """What a worker needs. Without a `dt` or an `ensemble`, each member runs alone.

    With `if_stiff`, a member that is found stiff is run anew by that system's RODAS4.
    """

    plain: str
    ensemble: str
    target: str
    compartments: tuple[str, ...]
    times: list[float]
    dt: float | None
    may_rerun: bool
    if_stiff: System | None

    def together(self, columns: dict[str, Any], dt: float) -> tuple[Any, Any]:
        module = load_target(self.ensemble, self.target)
        _, states, peaks = module.solve(self.times[-1], dt, times=self.times, **self.split(columns))
        return states, peaks

    def split(self, columns: dict[str, Any]) -> dict[str, Any]:
        return {
            "initial": {x: v for x, v in columns.items() if x in self.compartments},
            "parameters": {x: v for x, v in columns.items() if x not in self.compartments},
        }


def run_ensemble(
    system: System,
    method: AnyMethod | None,
    members: Draws,
    *,
    dt: Real | None = None,
    every: Real | None = None,
    target: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Ensemble:
    count, size = len(members.rows), len(system.compartments)
    chosen = method or read_method(DEFAULT_METHOD)
    job = _job_for(system, chosen, members, dt, every, target)
    if dt is None:
        job = _piloted(replace(job, if_stiff=None if method else system), system, chosen, members)
    per_member = size * len(job.times)
    chunk = min(max(NUMBERS_IN_CHUNK // per_member, 1), 8192 if job.dt and job.ensemble else 64)
    in_bands = np.zeros(count, bool)
    sample = np.random.default_rng(0).permutation(count)[: max(NUMBERS_FOR_BANDS // per_member, 1)]
    in_bands[sample] = True
    parts = [slice(first, first + chunk) for first in range(0, count, chunk)]
    tasks = (
        (job, {x: v[part] for x, v in members.columns.items()}, in_bands[part]) for part in parts
    )
    final, peak, courses, failures = np.empty((size, count)), np.empty((size, count)), [], {}
    stiff_members = 0
    with translated_errors():
        for part, result in zip(parts, results_of(_run_chunk, tasks, executor), strict=True):
            final[:, part], peak[:, part], course, reasons, stiff = result
            stiff_members += stiff
            courses.append(course)
            for k, reason in reasons.items():
                row = int(members.rows[part][k])
                failures[row] = members.faults.get(row, reason)
            if progress:
                progress("members", min(part.stop, count), count)
    kept, names = np.concatenate(courses, axis=2), system.compartment_names
    return Ensemble(
        model_name=system.name,
        method=read_any_method(STIFF_METHOD).name if stiff_members == count else chosen.name,
        dt=job.dt,
        rows=members.rows,
        draws=members.columns,
        final=dict(zip(names, final, strict=True)),
        peak=dict(zip(names, peak, strict=True)),
        failures=failures,
        times=np.array(job.times),
        quantiles=QUANTILES,
        bands=dict(zip(names, _bands(kept), strict=True)),
        band_members=kept.shape[2],
        stiff_members=stiff_members,
    )


def _job_for(
    system: System,
    method: AnyMethod,
    members: Draws,
    dt: Real | None,
    every: Real | None,
    target: str | None,
) -> _Job:
    step = None if dt is None else positive(dt, "dt")
    spacing = system.t_end / 100 if step is None else step * math.ceil(system.t_end / (100 * step))
    times = output_times(system.t_end, spacing if every is None else every, most=10_000)
    if target not in (None, "numpy", "numba"):
        raise unknown("target", target, ["numpy", "numba"])
    worth_compiling = len(members.rows) >= 20_000 and len(system.compartments) <= 40
    target = target or (
        "numba" if worth_compiling and importlib.util.find_spec("numba") else "numpy"
    )
    bound = find_bound(system, method)
    return _Job(
        plain=emit(bound),
        ensemble="" if isinstance(method, LinearlyImplicit) else emit(bound, target),
        target=target,
        compartments=system.compartment_names,
        times=times,
        dt=None if step is None else float(step),
        may_rerun=step is None,
        if_stiff=None,
    )


def _piloted(job: _Job, system: System, method: AnyMethod, members: Draws) -> _Job:
    """With the step that a pilot run has chosen, if one step can serve all members."""
    if not job.ensemble or (job.if_stiff and _is_first_stiff(job, members.columns)):
        return job
    pilot = replace(job, ensemble=emit(find_bound(system, method), "numpy"), target="numpy")
    return replace(job, dt=_pilot(pilot, members.columns))


def _is_first_stiff(job: _Job, columns: dict[str, Any]) -> bool:
    member = job.split({x: float(column[0]) for x, column in columns.items()})
    try:
        _alone(start_run(load(job.plain), **member), job.times, watch=True)
    except (ArithmeticError, ValueError):
        return False
    except Stiff:
        return True
    return False


def _bands(courses: Any) -> Any:
    """From (times, compartments, members) to (compartments, quantiles, times)."""
    times, size, members = courses.shape
    if not members:
        return np.full((size, len(QUANTILES), times), np.nan)
    return np.quantile(courses, QUANTILES, axis=2).transpose(2, 0, 1)


def _pilot(job: _Job, columns: dict[str, Any]) -> float | None:
    """Halve the step until that no longer matters to a spread of members, extremes included."""
    count = len(next(iter(columns.values())))
    extremes = [
        f(np.nan_to_num(column)) for column in columns.values() for f in (np.argmin, np.argmax)
    ]
    picked = np.unique([*np.linspace(0, count - 1, PILOT_MEMBERS).astype(int), *extremes])
    sample, before = {x: v[picked] for x, v in columns.items()}, None
    dt, shortest_pulse = min(job.times[1], job.times[-1] / 100), _shortest_pulse(job, sample)
    for _ in range(PILOT_HALVINGS):
        if dt > shortest_pulse:  # two steps that both pass over it would agree
            dt /= 2
            continue
        states = job.together(sample, dt)[0]
        if before is not None:
            with np.errstate(all="ignore"):
                errors = np.abs(states - before).max(axis=(0, 1)) / np.maximum(
                    states.max(axis=(0, 1)), 1e-300
                )
            if np.isfinite(errors).mean() > 0.7 and np.nanmax(errors) <= 16 * PILOT_TOLERANCE:
                return dt
        before, dt = states, dt / 2
    return None


def _shortest_pulse(job: _Job, columns: dict[str, Any]) -> float:
    """It is 0 if the members jump at different times, for then no one step suits them all."""
    module, t_end, schedules, lengths = load(job.plain), job.times[-1], set(), [math.inf]
    for values in zip(*(column.tolist() for column in columns.values()), strict=True):
        with suppress(ArithmeticError, ValueError):  # it fails later, with its reason
            run = start_run(module, **job.split(dict(zip(columns, values, strict=True))))
            schedules.add(tuple(run.stops(t_end)))
            lengths += [length for _, length in run.pulses(t_end)]
    return min(lengths) if len(schedules) < 2 else 0


def _run_chunk(
    job: _Job, columns: dict[str, Any], in_bands: Any
) -> tuple[Any, Any, Any, dict[int, str], int]:
    shape = (len(job.times), len(job.compartments), len(in_bands))
    if job.dt and job.ensemble:
        states, peaks = job.together(columns, job.dt)
    else:
        states, peaks = np.full(shape, np.nan), np.full(shape[1:], np.nan)
    failed = np.flatnonzero(np.isnan(peaks[0]) | ~np.isfinite(list(columns.values())).all(axis=0))
    module, reasons, stiff = load(job.plain), {}, 0
    for attempt, k in enumerate(failed.tolist()):
        member = job.split({x: float(column[k]) for x, column in columns.items()})
        states[:, :, k], peaks[:, k] = np.nan, np.nan
        try:
            run = start_run(module, **member)
            if job.ensemble and (not job.may_rerun or attempt >= MAX_RERUNS):
                raise InputError(_OVERSTEPPED)
            dt = None if job.may_rerun else job.dt
            try:
                states[:, :, k], peaks[:, k] = _alone(run, job.times, dt, bool(job.if_stiff))
            except Stiff:
                stiff += 1
                states[:, :, k], peaks[:, k] = _alone(_as_stiff(job, run), job.times)
        except (ArithmeticError, ValueError) as error:
            reasons[k] = str(error)
    return states[-1], peaks, states[:, :, in_bands & ~np.isnan(peaks[0])], reasons, stiff


def _as_stiff(job: _Job, run: Any) -> Any:
    module = stepper_for(job.if_stiff, scheme_of(read_any_method(STIFF_METHOD)))  # type: ignore[arg-type]
    return start_run(module, run.start, run.values)


def _alone(
    run: Any, times: list[float], dt: float | None = None, watch: bool = False
) -> tuple[Any, Any]:
    """One member: its states at the times, and its peaks. With `watch` it may raise Stiff."""
    stops = run.stops(times[-1], times, adaptive=dt is None)
    if dt is None:
        steps = run.adaptive(MAX_STEPS_ALONE).steps(run.start, stops, PILOT_TOLERANCE, 0)
    else:
        steps = _fixed_steps(run, dt, stops)
    stiffness = StiffnessWatch(run, PILOT_TOLERANCE, times[-1])
    states, peaks = [run.start], run.start
    for count, (t, state, wanted) in enumerate(steps, start=1):
        peaks = list(map(max, peaks, state))
        states += [state] if wanted else []
        if watch and not count % STEPS_IN_A_ROUND:
            stiffness(t, state)
    return states, peaks


def _fixed_steps(run: Any, dt: float, stops: Any) -> Iterator[tuple[float, Any, bool]]:
    state = run.start
    for t, size, end, wanted in run.fixed_steps(dt, stops):
        state = run.advance(t, size, state, check=True)[0]
        yield end, state, wanted
