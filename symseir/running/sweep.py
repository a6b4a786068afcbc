"""Ensembles: one run for each draw of the parameters, in chunks."""

import math
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from symseir.codegen.library import Array, Settings
from symseir.codegen.loader import translated_errors
from symseir.codegen.lowering.counters import with_counters
from symseir.errors import InputError, located, quoted
from symseir.expressions.nodes import symbols_of
from symseir.expressions.numbers import Real, exact, positive
from symseir.frozen import FrozenDict
from symseir.methods.lookup import STIFF_METHOD, read_any_method
from symseir.methods.schemes import AnyMethod
from symseir.models.splits import other_splits
from symseir.models.system import System
from symseir.running.draws import Draws
from symseir.running.ensemble import Ensemble
from symseir.running.grid import output_times
from symseir.running.members import Columns, Courses, bad_start
from symseir.running.sweep_plan import MEMBERS_IN_NUMPY, SPEEDS, Plan, plan_for
from symseir.running.workers import results_of
from symseir.search.step_bound import find_bound

QUANTILES, MAX_QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975), 101
NUMBERS_IN_CHUNK = 4_000_000
NUMBERS_FOR_BANDS = 10_000_000
WORK_IN_CHUNK = 10_000_000  # in plain Python. That is about a third of a second
MAX_RERUNS = 300  # in each chunk, in plain Python
_OVERSTEPPED = "it goes negative or undefined with this step; choose a shorter one"


def run_ensemble(
    system: System,
    method: AnyMethod | None,
    members: Draws,
    asked: Settings,
    target: str | None,
    executor: Executor | None,
    quantiles: tuple[float, ...] = QUANTILES,
) -> Ensemble:
    names, count = (*with_counters(system).compartment_names, *system.outputs), len(members.rows)
    report = asked.progress or (lambda *_: None)
    for p in (p for p in system.parameters if p.name in members.columns):
        column = np.nan_to_num(members.columns[p.name])
        system.require_near_offsets({p: column[np.abs(column).argmax()]})
    report("trying a few members", 0, count)
    plan = plan_for(system, method, _whole(members.columns), asked, target)
    report("members", 0, count)
    per_member, counted = len(names) * len(plan.times), _counted(system)
    chunk = max(min(NUMBERS_IN_CHUNK // per_member, _most_in_a_chunk(plan)), 1)
    in_bands = np.zeros(count, bool)
    sample = np.random.default_rng(0).permutation(count)[: max(NUMBERS_FOR_BANDS // per_member, 1)]
    in_bands[sample] = True
    parts = [slice(first, first + chunk) for first in range(0, count, chunk)]
    tasks = (
        (plan, {x: v[part] for x, v in members.columns.items()}, in_bands[part]) for part in parts
    )
    (final, peak, when), total = np.empty((3, len(names), count)), np.empty((len(counted), count))
    courses, failures, stiff_members = [], {}, 0
    with translated_errors():
        for part, result in zip(parts, results_of(_run_chunk, tasks, executor), strict=True):
            final[:, part], total[:, part], found = result
            peak[:, part], when[:, part] = found.peaks, found.peak_times
            stiff_members += len(found.stiff)
            courses.append(found.states)
            for k, reason in found.reasons.items():
                row = int(members.rows[part][k])
                failures[row] = members.faults.get(row, reason)
            report("members", min(part.stop, count), count)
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
        quantiles=quantiles,
        bands={x: _bands([own[:, i] for own in courses], quantiles) for i, x in enumerate(names)},
        band_members=sum(own.shape[2] for own in courses),
        stiff_members=stiff_members,
        columns=members.roles,
        total=dict(zip((names[i] for i in counted), total, strict=True)),
        peak_time=dict(zip(names, when, strict=True)),
        derived=tuple(system.outputs),
    )


def with_sums(system: System, over: Sequence[str]) -> System:
    """With an output for each family, summed over all strata; and for sums `over` only some."""
    names, sums = with_counters(system).compartment_names, {}
    for strata in (list(system.strata.labels), over):
        for name, own in system.strata.summed(names, strata).items() if strata else ():
            if name not in system.outputs and name not in names:
                sums[name] = sympy.Add(*map(sympy.Symbol, own))
    return replace(system, outputs=FrozenDict({**system.outputs, **sums})) if sums else system


def _counted(system: System) -> list[int]:
    """The columns of incidence, and of sums of it."""
    formulas = [*system.compartments, *system.incidence, *system.outputs.values()]
    terms = map(sympy.Add.make_args, formulas)
    return [i for i, own in enumerate(terms) if all(x in system.incidence for x in own)]


def _most_in_a_chunk(plan: Plan) -> int:
    """Progress is shown between the chunks."""
    if plan.ensemble:
        return MEMBERS_IN_NUMPY
    speed = SPEEDS["c" if plan.in_c else "python"]
    return int(WORK_IN_CHUNK * speed / (plan.steppers.work * max(plan.steps, 100)))


def _whole(columns: Columns) -> Columns:
    """The members that have all their numbers, if any has. Only those can guide a plan."""
    is_whole = np.all([np.isfinite(column) for column in columns.values()], axis=0)
    is_mixed = is_whole.any() and not is_whole.all()
    return {x: column[is_whole] for x, column in columns.items()} if is_mixed else columns


def sweep_times(system: System, dt: Real | None, every: Real | None) -> Array:
    spacing = system.t_end / 100
    if dt is not None:
        spacing = positive(dt, "dt") * math.ceil(spacing / positive(dt, "dt"))
    return np.array(output_times(system.t_end, spacing if every is None else every, most=10_000))


def quantiles_of(given: Real | Iterable[Real] | None) -> tuple[float, ...]:
    """In rising order. Text may list several.

    >>> quantiles_of("0.95, 5%  1/2")
    (0.05, 0.5, 0.95)
    """
    if given is None:
        return QUANTILES
    listed: Any = given.replace(",", " ").split() if isinstance(given, str) else given
    with located("quantiles"):
        found = set(map(_quantile, listed if isinstance(listed, Iterable) else [listed]))
        if not 0 < len(found) <= MAX_QUANTILES:
            raise InputError(f"give from 1 to {MAX_QUANTILES} of them, as 0.05,0.5,0.95")
    return tuple(sorted(found))


def _quantile(given: Real) -> float:
    is_percent = isinstance(given, str) and given.endswith("%")
    value = exact(str(given)[:-1]) / 100 if is_percent else exact(given)
    if not 0 <= value <= 1:
        raise InputError(f"{quoted(given)} is not from 0 to 1; write them as 0.05,0.95 or 5%,95%")
    return float(value)


def _bands(parts: list[Array], quantiles: Sequence[float]) -> Array:
    """From parts of (times, members) to (quantiles, times). An output may have gaps."""
    courses = np.concatenate(parts, axis=1)
    if not courses.size:
        return np.full((len(quantiles), len(courses)), np.nan)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN")
        quantile = np.nanquantile if np.isnan(courses).any() else np.quantile
        return np.asarray(quantile(courses, quantiles, axis=1))


def _run_chunk(plan: Plan, columns: Columns, in_bands: Any) -> tuple[Array, Array, Courses]:
    """Final values, totals, and courses whose states are only those for the bands."""
    courses = _courses(plan, columns)
    if courses.reasons and not plan.ensemble and any(other_splits(plan.system)):
        # A flow may overdraw a compartment that another refills, though their sum never does.
        system, left = find_bound(plan.system, plan.method).system, list(courses.reasons)
        if system != plan.system:
            own = {x: v[left] for x, v in columns.items()}
            courses.put_in(left, _courses(replace(plan, system=system), own))
    _peaks_by_rows(plan, courses)
    courses.peak_times[~np.isfinite(courses.peaks)] = np.nan
    courses.peaks[np.isinf(courses.peaks)] = np.nan
    states, has_run = courses.states, ~np.isnan(courses.peaks[0])
    totals = states[:, _counted(plan.system)].sum(axis=0)
    return states[-1].copy(), totals, replace(courses, states=states[:, :, in_bands & has_run])


def _peaks_by_rows(plan: Plan, courses: Courses) -> None:
    """Incidence has a meaning only for a whole row, and so has all that reads it."""
    system = plan.system
    for i, formula in enumerate(
        [*system.compartments, *system.incidence, *system.outputs.values()]
    ):
        if not system.incidence.keys().isdisjoint(symbols_of(formula)):
            rows = np.where(np.isnan(courses.states[:, i]), -np.inf, courses.states[:, i])
            courses.peaks[i], courses.peak_times[i] = rows.max(0), plan.times[rows.argmax(0)]


def _courses(plan: Plan, columns: Columns) -> Courses:
    if plan.dt is None:
        return plan.adaptively(columns)
    courses = plan.with_one_step(columns, plan.dt)
    if plan.ensemble:
        is_whole = np.isfinite(list(columns.values())).all(axis=0)
        failed = np.flatnonzero(np.isnan(courses.peaks[0]) | ~is_whole).tolist()
        courses.states[:, :, failed] = courses.peaks[:, failed] = np.nan
        courses.reasons = {k: bad_start(plan.steppers, columns, k) or _OVERSTEPPED for k in failed}
    left = list(courses.reasons)[: None if plan.in_c else MAX_RERUNS] if plan.may_adapt else []
    if left:
        courses.put_in(left, plan.adaptively({x: v[left] for x, v in columns.items()}))
    return courses
