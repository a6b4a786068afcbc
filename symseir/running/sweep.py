"""Ensembles: one run for each draw of the parameters, in chunks."""

import itertools
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from symseir.codegen.library import Array, Settings
from symseir.codegen.loader import translated_errors
from symseir.codegen.lowering.counters import with_counters
from symseir.codegen.lowering.floats.overflow import may_overflow
from symseir.codegen.statements import Assign, Lost, Program
from symseir.errors import InputError, located, quoted
from symseir.expressions.nodes import nodes_of, symbols_of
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
from symseir.running.memory import require_memory
from symseir.running.pacing import paced, restless_outputs
from symseir.running.sweep_plan import MEMBERS_IN_NUMPY, SPEEDS, TOLERANCE, Plan, plan_for
from symseir.running.workers import WorkersLost, results_of
from symseir.search.step_bound import find_bound

QUANTILES, MAX_QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975), 101
NUMBERS_IN_CHUNK = 4_000_000
NUMBERS_FOR_BANDS = 10_000_000
WORK_IN_CHUNK = 10_000_000  # in plain Python. That is about a third of a second
SAME_COURSE = 1e-3  # of its peak. By so much a compartment may differ in the second run
MAX_RERUNS = 300  # in each chunk, in plain Python
NOT_RUN = "it was not run, since the workers were lost"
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
    require_memory(count, 2 * len(members.columns) + 4 * len(names))
    report = asked.progress or (lambda *_: None)
    report("trying a few members", 0, count)
    with translated_errors():
        plan = plan_for(system, method, _whole(members.columns), asked, target)
        pacing = _pacing(system, method, members.columns, asked, target)
    report("members", 0, count)
    per_member, counted = len(names) * len(plan.times), _counted(system)
    chunk = max(min(NUMBERS_IN_CHUNK // per_member, *map(_most_in_a_chunk, [plan, *pacing])), 1)
    in_bands = np.zeros(count, bool)
    sample = np.random.default_rng(0).permutation(count)[: max(NUMBERS_FOR_BANDS // per_member, 1)]
    in_bands[sample] = True
    parts = [slice(first, first + chunk) for first in range(0, count, chunk)]
    tasks = (
        (plan, pacing, {x: v[part] for x, v in members.columns.items()}, in_bands[part])
        for part in parts
    )
    (final, peak, when), total = np.empty((3, len(names), count)), np.empty((len(counted), count))
    courses, failures, stiff_members, unpaced, lost = [], dict[int, str](), 0, 0, None
    results = _results_or_loss(results_of(_run_chunk, tasks, executor))
    with translated_errors():
        for part, result in zip(parts, results, strict=False):
            if isinstance(result, WorkersLost):
                for values in (final, peak, when, total):
                    values[:, part] = np.nan
                failures |= dict.fromkeys(members.rows[part].tolist(), NOT_RUN)
                lost = result
                continue
            final[:, part], total[:, part], found = result
            peak[:, part], when[:, part] = found.peaks, found.peak_times
            stiff_members, unpaced = stiff_members + len(found.stiff), unpaced + found.unpaced
            courses.append(found.states)
            for k, reason in found.reasons.items():
                row = int(members.rows[part][k])
                failures[row] = members.faults.get(row, reason)
            report("members", min(part.stop, count), count)
    if lost and not courses:
        raise lost
    ensemble = Ensemble(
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
        notes=(*members.notes, *_doubts(system, unpaced)),
        total=dict(zip((names[i] for i in counted), total, strict=True)),
        peak_time=dict(zip(names, when, strict=True)),
        derived=tuple(system.outputs),
    )
    if lost:
        lost.kept = ensemble
        raise lost
    return ensemble


def _pacing(
    system: System, method: AnyMethod | None, columns: Columns, asked: Settings, target: str | None
) -> list[Plan]:
    """The plan of a second run, if the peaks of some outputs need one."""
    if not restless_outputs(system):
        return []
    alone = replace(asked, rtol=0 if asked.dt else asked.rtol or TOLERANCE)
    return [plan_for(paced(system), method, _whole(columns), alone, "c" if target == "c" else None)]


def _doubts(system: System, unpaced: int) -> list[str]:
    if not unpaced:
        return []
    doubt = (
        f"The peaks of {', '.join(restless_outputs(system))} may be too low for {unpaced:,} of the "
        "members, whose steps could not follow them. Take shorter steps, or if an output has no "
        "value at some times, give it one there with piecewise()."
    )
    warnings.warn(doubt, RuntimeWarning, stacklevel=4)
    return [doubt]


def _results_or_loss(results: Iterator[Any]) -> Iterator[Any]:
    """After a loss, the error stands for each result that is missing."""
    done = 0
    try:
        for result in results:
            yield result
            done += 1
    except WorkersLost as error:
        yield from (error.later.get(k, error) for k in itertools.count(done))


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
    courses.sort()  # NaN comes last. This takes a fraction of the time of np.nanquantile
    last = np.maximum((~np.isnan(courses)).sum(axis=1) - 1, 0)
    shares, places = np.modf(np.outer(quantiles, last))
    rows, below = np.arange(len(courses)), places.astype(int)
    low, high = courses[rows, below], courses[rows, np.minimum(below + 1, last)]
    return np.asarray(low + shares * (high - low))


def _run_chunk(
    plan: Plan, pacing: list[Plan], columns: Columns, in_bands: Any
) -> tuple[Array, Array, Courses]:
    """Final values, totals, and courses whose states are only those for the bands."""
    courses = _by_any_split(plan, columns)
    for second in pacing:
        _take_restless_peaks(plan.system, courses, _by_any_split(second, columns))
    _peaks_by_rows(plan, courses)
    courses.peak_times[~np.isfinite(courses.peaks)] = np.nan
    courses.peaks[np.isinf(courses.peaks)] = np.nan
    states, has_run = courses.states, ~np.isnan(courses.peaks[0])
    totals = states[:, _counted(plan.system)].sum(axis=0)
    return states[-1].copy(), totals, replace(courses, states=states[:, :, in_bands & has_run])


def _by_any_split(plan: Plan, columns: Columns) -> Courses:
    courses = _courses(plan, columns)
    if courses.reasons and not plan.ensemble and any(other_splits(plan.system)):
        # A flow may overdraw a compartment that another refills, though their sum never does.
        system, left = find_bound(plan.system, plan.method).system, list(courses.reasons)
        if system != plan.system:
            own = {x: v[left] for x, v in columns.items()}
            courses.put_in(left, _courses(replace(plan, system=system), own))
    return courses


def _take_restless_peaks(system: System, courses: Courses, second: Courses) -> None:
    """The outputs are the last columns of both. Long steps may give each a course of its own."""
    size = len(system.compartments)
    gaps = np.abs(courses.states[:, :size] - second.states[:, :size]).max(axis=0)
    both = (gaps <= SAME_COURSE * courses.peaks[:size]).all(axis=0)
    courses.unpaced = int((~np.isnan(courses.peaks[0]) & ~both).sum())
    restless = set(restless_outputs(system))
    for i, name in enumerate(system.outputs, -len(system.outputs)):
        if name in restless:
            courses.peaks[i, both] = second.peaks[i, both]
            courses.peak_times[i, both] = second.peak_times[i, both]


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
        span = plan.times.item(-1) if columns.keys() & plan.steppers.program.timed_by else 0
        courses.reasons = {
            k: bad_start(plan.steppers, columns, k, span) or _OVERSTEPPED for k in failed
        }
    left = list(courses.reasons)[: None if plan.in_c else MAX_RERUNS]
    own = {x: v[left] for x, v in columns.items()}
    if left and plan.may_adapt:
        courses.put_in(left, plan.adaptively(own))
    elif left and plan.ensemble and _may_fail_at_any_step(plan.steppers.program):
        courses.put_in(left, replace(plan, ensemble="").with_one_step(own, plan.dt))
    return courses


def _may_fail_at_any_step(program: Program) -> bool:
    """The plain stepper has wider numbers than an ensemble, and says where the time is lost."""
    events, lines = program.system.events, program.evaluation.body
    formulas = [flow.rate for flow in program.system.flows]
    formulas += [x for event in events for x in (*event.effects, event.when) if x is not None]
    values = [line.value for line in lines if isinstance(line, Assign)]
    values += [x for each in program.events for x in each.condition.results + each.effects.results]
    return any(map(may_overflow, formulas)) or any(isinstance(n, Lost) for n in nodes_of(values))
