"""The members of a sweep, each in a run of its own."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symseir.codegen.compiler import NotCompiled
from symseir.codegen.library import Array, Library, Settings, Status, stop_of
from symseir.codegen.loader import STEPS_IN_A_ROUND, start_run
from symseir.codegen.steppers import Steppers
from symseir.models.numbers import numbers_of
from symseir.running.peaks import Peaks, State
from symseir.running.pointwise import Pointwise
from symseir.running.stiffness import Stiff, StiffnessWatch

Columns = Mapping[str, Array]


@dataclass
class Courses:
    """`states` is shaped (times, columns, members), with the outputs after the compartments.

    A member that did not finish is NaN. It has a reason, or was given up as `stiff`.
    """

    states: Array
    peaks: Array
    peak_times: Array
    reasons: dict[int, str] = field(default_factory=dict)
    stiff: list[int] = field(default_factory=list)
    steps: float = 0  # of all the members
    unpaced: int = 0  # members whose steps could not follow the outputs

    def put_in(self, members: list[int], again: "Courses") -> None:
        """Some members have been run again."""
        self.states[:, :, members] = again.states
        self.peaks[:, members], self.peak_times[:, members] = again.peaks, again.peak_times
        rerun = set(members)
        kept = {k: reason for k, reason in self.reasons.items() if k not in rerun}
        found = {members[k]: reason for k, reason in again.reasons.items()}
        self.reasons = dict(sorted((kept | found).items()))
        self.stiff = list(dict.fromkeys([*self.stiff, *(members[k] for k in again.stiff)]))
        self.steps += again.steps


def split_columns(columns: Mapping[str, Any], compartments: Sequence[str]) -> dict[str, Any]:
    """As the keywords of a stepper."""
    return {
        "initial": {x: v for x, v in columns.items() if x in compartments},
        "parameters": {x: v for x, v in columns.items() if x not in compartments},
    }


def start_member(steppers: Steppers, columns: Columns, k: int) -> Any:
    values = {x: float(column[k]) for x, column in columns.items()}
    return start_run(
        steppers.plain, **split_columns(values, steppers.program.system.compartment_names)
    )


def run_members(
    steppers: Steppers, columns: Columns, settings: Settings, times: Array, in_c: bool
) -> Courses:
    """`steppers` must have the system's own numbers. `times` begin at 0."""
    with suppress(NotCompiled):
        if in_c:
            return _compiled(steppers.compiled(), steppers, columns, settings, times)
    count, system = len(next(iter(columns.values()))), steppers.program.system
    shape = len(system.compartments) + len(system.outputs), count
    courses = Courses(np.full((len(times), *shape), np.nan), *np.full((2, *shape), np.nan))
    for k in range(count):
        try:
            _plainly(steppers, start_member(steppers, columns, k), settings, times, courses, k)
        except Stiff:
            courses.stiff.append(k)
        except (ArithmeticError, ValueError) as error:
            courses.reasons[k] = str(error)
    return courses


def _compiled(
    library: Library, steppers: Steppers, columns: Columns, settings: Settings, times: Array
) -> Courses:
    system = steppers.program.system
    names = [*(p.name for p in system.parameters), *system.compartment_names]
    own = [*numbers_of(system).parameters, *[np.nan] * len(system.compartments)]
    numbers = np.tile(own, (len(next(iter(columns.values()))), 1))
    for name, column in columns.items():  # NaN would stand for the model's own start
        numbers[:, names.index(name)] = np.where(np.isnan(column), np.inf, column)
    states, peaks, ends = library.members(numbers, settings, times)
    unfinished = np.flatnonzero(ends[:, 0])
    states[unfinished] = peaks[unfinished] = np.nan
    courses = Courses(states.transpose(1, 2, 0), peaks[:, 0].T, peaks[:, 1].T)
    courses.steps = ends[:, -1].sum()
    for k in unfinished.tolist():
        if ends[k, 0] == Status.STIFF:
            courses.stiff.append(k)
        else:
            span = times.item(-1) if ends[k, 0] == Status.BAD_ARGUMENT else 0
            reason = bad_start(steppers, columns, k, span)
            courses.reasons[k] = reason or str(stop_of(system, *ends[k, :-1]))
    return courses


def bad_start(steppers: Steppers, columns: Columns, k: int, span: float) -> str:
    """Why a member cannot start, if that is so. With a `span`, its times are looked at too."""
    try:
        run = start_member(steppers, columns, k)
        if span:
            run.stops(span)
    except (ArithmeticError, ValueError) as error:
        return str(error)
    return ""


def _plainly(
    steppers: Steppers, run: Any, settings: Settings, times: Array, courses: Courses, k: int
) -> None:
    """The run is that of member k."""
    stops = run.stops(times.item(-1), times.tolist(), adaptive=not settings.dt)
    adaptive = (
        None if settings.dt else run.adaptive(settings.rtol, settings.atol, settings.max_steps)
    )
    watch = StiffnessWatch(run, settings.rtol, times.item(-1), settings.worth)
    program, outputs = steppers.program, _outputs_of(steppers, run)
    peaks, states = Peaks(run, outputs, program.legs is not None or not settings.dt), []
    run.on_step = peaks.on_step
    for count, (t, state, wanted) in enumerate(run.course(stops, settings.dt, adaptive)):
        courses.steps += 1
        if wanted or program.events:
            row = [*state, *outputs(t, state)]
            peaks.note(t, row)
            states += [row] * wanted
        if settings.worth and count and not count % STEPS_IN_A_ROUND:
            watch(t, state)
    courses.states[:, :, k] = states
    courses.peaks[:, k], courses.peak_times[:, k] = peaks.values, peaks.times


def _outputs_of(steppers: Steppers, run: Any) -> Callable[[float, State], State]:
    """One that has no value is NaN."""
    system, module = steppers.program.system, steppers.plain
    pointwise = Pointwise(system, run.values)

    def outputs(t: float, state: State) -> State:
        try:
            found = module.outputs(t, state, parameters=run.values)
        except (ArithmeticError, ValueError):
            pointwise.parameters = run.values
            found = map(pointwise.at(t, state), system.outputs.values())
        return [x if math.isfinite(x) else math.nan for x in found]

    return outputs if system.outputs else lambda t, state: ()
