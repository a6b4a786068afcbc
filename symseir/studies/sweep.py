"""Ensembles: one run for each draw of the parameters, in chunks."""

import importlib.util
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from symseir.base.display import Displayed
from symseir.base.errors import InputError, unknown
from symseir.base.numbers import Real, positive
from symseir.base.tables import csv_line
from symseir.bounds.step_bound import DEFAULT_METHOD, bound
from symseir.codegen.emitting import emit
from symseir.codegen.loading import load, load_compiled, translated_errors
from symseir.models.loading import load_with
from symseir.models.model import Model
from symseir.studies.draws import draws_for
from symseir.studies.grid import output_times
from symseir.studies.workers import Progress, results_of

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
NUMBERS_IN_CHUNK = 4_000_000
NUMBERS_FOR_BANDS = 10_000_000
MAX_RERUNS = 300  # in each chunk
PILOT_MEMBERS, PILOT_TOLERANCE, PILOT_HALVINGS = 32, 1e-6, 8
_OVERSTEPPED = "it goes negative or undefined with this step; choose a shorter one"


@dataclass(frozen=True, repr=False)
class Sweep(Displayed):
    """`final` and `peak` map each compartment to one value for each member, NaN where it failed.

    `bands[name]` is shaped (quantiles, times), and comes from `band_members` of the members: all
    of them, or a seeded sample where there are many. `failures` maps a row to the reason.
    """

    model: Model
    method: str
    dt: float | None
    rows: Any
    draws: dict[str, Any]
    final: dict[str, Any]
    peak: dict[str, Any]
    failures: dict[int, str]
    times: Any
    quantiles: tuple[float, ...]
    bands: dict[str, Any]
    band_members: int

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
            "model": self.model.name,
            "method": self.method,
            "dt": self.dt,
            "members": len(self.rows),
            "quantiles": list(self.quantiles),
            "final": {x: summary(values) for x, values in self.final.items()},
            "peak": {x: summary(values) for x, values in self.peak.items()},
            "failures": [{"row": row, "reason": reason} for row, reason in self.failures.items()],
        }

    def plot(self, path: str | Path | None = None) -> Any:
        """A fan plot of the bands. Returns the matplotlib figure."""
        from symseir.report.plots import fan_figure, saved

        return saved(fan_figure(self), path)


@dataclass(frozen=True)
class _Job:
    """What a worker needs. Without a `dt`, each member runs alone with an adaptive step."""

    plain: str
    ensemble: str
    target: str
    compartments: tuple[str, ...]
    times: list[float]
    dt: float | None
    may_rerun: bool

    def together(self, columns: dict[str, Any], dt: float) -> tuple[Any, Any]:
        module = load_compiled(self.ensemble) if self.target == "numba" else load(self.ensemble)
        _, states, peaks = module.solve(self.times[-1], dt, times=self.times, **self.split(columns))
        return states, peaks

    def split(self, columns: dict[str, Any]) -> dict[str, Any]:
        return {
            "initial": {x: v for x, v in columns.items() if x in self.compartments},
            "parameters": {x: v for x, v in columns.items() if x not in self.compartments},
        }


def sweep(
    model: Any,
    draws: Any = None,
    *,
    samples: int | None = None,
    seed: int = 0,
    method: Any = DEFAULT_METHOD,
    dt: Real | None = None,
    t_end: Real | None = None,
    every: Real | None = None,
    target: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run a member for each row of `draws` (a CSV path, or columns by name), or for `samples`
    points drawn uniformly from [ranges].

    Without `dt`, a pilot run chooses one, and members that it does not suit are run again with an
    adaptive step.
    """
    loaded = load_with(model, {}, t_end)
    members = draws_for(loaded, draws, samples, seed)
    count, size = len(members.rows), len(loaded.compartments)
    step = None if dt is None else positive(dt, "dt")
    spacing = loaded.t_end / 100 if step is None else step * -(-loaded.t_end // (100 * step))
    times = output_times(loaded.t_end, spacing if every is None else every, most=10_000)
    if target not in (None, "numpy", "numba"):
        raise unknown("target", target, ["numpy", "numba"])
    worth_compiling = count >= 20_000 and size <= 40 and importlib.util.find_spec("numba")
    target = target or ("numba" if worth_compiling else "numpy")
    proved = bound(loaded, method)
    settings = (loaded.compartments, times)
    chosen = (
        float(step)
        if step
        else _pilot(
            _Job("", emit(proved, "numpy"), "numpy", *settings, None, False), members.columns
        )
    )
    job = _Job(emit(proved), emit(proved, target), target, *settings, chosen, step is None)

    per_member = size * len(times)
    chunk = min(max(NUMBERS_IN_CHUNK // per_member, 1), 8192 if chosen else 64)
    in_bands = np.zeros(count, bool)
    in_bands[
        np.random.default_rng(0).permutation(count)[: max(NUMBERS_FOR_BANDS // per_member, 1)]
    ] = True
    parts = [slice(first, first + chunk) for first in range(0, count, chunk)]
    tasks = (
        (job, {x: v[part] for x, v in members.columns.items()}, in_bands[part]) for part in parts
    )
    final, peak, courses, failures = np.empty((size, count)), np.empty((size, count)), [], {}
    with translated_errors():
        for part, result in zip(parts, results_of(_run_chunk, tasks, executor), strict=True):
            final[:, part], peak[:, part], course, reasons = result
            courses.append(course)
            for k, reason in reasons.items():
                row = int(members.rows[part][k])
                failures[row] = members.faults.get(row, reason)
            if progress:
                progress("members", min(part.stop, count), count)
    kept = np.concatenate(courses, axis=2)
    bands = (
        np.quantile(kept, QUANTILES, axis=2)
        if kept.shape[2]
        else np.full((len(QUANTILES), len(times), size), np.nan)
    )
    final_by_name, peak_by_name, bands_by_name = (
        dict(zip(loaded.compartments, values, strict=True))
        for values in (final, peak, bands.transpose(2, 0, 1))
    )
    return Sweep(
        loaded,
        proved.method.name,
        chosen,
        members.rows,
        members.columns,
        final_by_name,
        peak_by_name,
        failures,
        np.array(times),
        QUANTILES,
        bands_by_name,
        kept.shape[2],
    )


def _pilot(job: _Job, columns: dict[str, Any]) -> float | None:
    """Halve the step until that no longer matters to a spread of members, extremes included."""
    count = len(next(iter(columns.values())))
    extremes = [
        f(np.nan_to_num(column)) for column in columns.values() for f in (np.argmin, np.argmax)
    ]
    picked = np.unique([*np.linspace(0, count - 1, PILOT_MEMBERS).astype(int), *extremes])
    sample, dt, before = (
        {x: v[picked] for x, v in columns.items()},
        min(job.times[1], job.times[-1] / 100),
        None,
    )
    for _ in range(PILOT_HALVINGS):
        try:
            states = job.together(sample, dt)[0]
        except ValueError:  # the members jump at different times
            return None
        if before is not None:
            with np.errstate(all="ignore"):
                errors = np.abs(states - before).max(axis=(0, 1)) / np.maximum(
                    states.max(axis=(0, 1)), 1e-300
                )
            if np.isfinite(errors).mean() > 0.7 and np.nanmax(errors) <= 16 * PILOT_TOLERANCE:
                return dt
        before, dt = states, dt / 2
    return None


def _run_chunk(
    job: _Job, columns: dict[str, Any], in_bands: Any
) -> tuple[Any, Any, Any, dict[int, str]]:
    shape = (len(job.times), len(job.compartments), len(in_bands))
    if job.dt:
        states, peaks = job.together(columns, job.dt)
    else:
        states, peaks = np.full(shape, np.nan), np.full(shape[1:], np.nan)
    failed = np.flatnonzero(np.isnan(peaks[0]) | ~np.isfinite(list(columns.values())).all(axis=0))
    module, reasons = load(job.plain), {}
    for attempt, k in enumerate(failed.tolist()):
        member = job.split({x: float(column[k]) for x, column in columns.items()})
        states[:, :, k], peaks[:, k] = np.nan, np.nan
        try:
            module._prepare(member["initial"], member["parameters"], True)
            if not job.may_rerun or attempt >= MAX_RERUNS:
                raise InputError(_OVERSTEPPED)
            states[:, :, k], peaks[:, k] = _alone(module, job.times, member)
        except (ArithmeticError, ValueError) as error:
            reasons[k] = str(error)
    return states[-1], peaks, states[:, :, in_bands & ~np.isnan(peaks[0])], reasons


def _alone(module: Any, times: list[float], member: dict[str, Any]) -> tuple[Any, Any]:
    block, state, values = module._prepare(member["initial"], member["parameters"], True)
    stops = module._stops(times[-1], times, values)
    steps = list(module._adaptive_steps(block, state, stops, True, PILOT_TOLERANCE, 0, 100_000, {}))
    return [state, *(x for _, x, wanted in steps if wanted)], np.max(
        [state, *(x for _, x, _ in steps)], axis=0
    )
