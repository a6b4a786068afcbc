"""The members of a sweep, each in a run of its own."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symseir.codegen.compiler import NotCompiled
from symseir.codegen.library import Array, Library, Settings, Status, stop_of
from symseir.codegen.loader import STEPS_IN_A_ROUND, start_run
from symseir.codegen.steppers import Steppers
from symseir.models.numbers import numbers_of
from symseir.running.peaks import Peaks
from symseir.running.stiffness import Stiff, StiffnessWatch

Columns = Mapping[str, Array]


@dataclass
class Courses:
    """`states` is shaped (times, compartments, members). A member that did not finish is NaN.

    Such a one has a reason, or was given up as `stiff`. `steps` counts those of plain runs.
    """

    states: Array
    peaks: Array
    reasons: dict[int, str] = field(default_factory=dict)
    stiff: list[int] = field(default_factory=list)
    steps: int = 0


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
    count, size = len(next(iter(columns.values()))), len(steppers.program.system.compartments)
    courses = Courses(np.full((len(times), size, count), np.nan), np.full((size, count), np.nan))
    is_implicit = steppers.program.legs is not None
    for k in range(count):
        try:
            states, peaks, steps = _plainly(
                start_member(steppers, columns, k), settings, times, is_implicit
            )
        except Stiff:
            courses.stiff.append(k)
        except (ArithmeticError, ValueError) as error:
            courses.reasons[k] = str(error)
        else:
            courses.states[:, :, k], courses.peaks[:, k] = states, peaks
            courses.steps += steps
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
    courses = Courses(states.transpose(1, 2, 0), peaks.T)
    for k in unfinished.tolist():
        if ends[k, 0] == Status.STIFF:
            courses.stiff.append(k)
        else:
            courses.reasons[k] = bad_start(steppers, columns, k) or str(stop_of(system, *ends[k]))
    return courses


def bad_start(steppers: Steppers, columns: Columns, k: int) -> str:
    """Why a member cannot start, if that is so."""
    try:
        start_member(steppers, columns, k)
    except (ArithmeticError, ValueError) as error:
        return str(error)
    return ""


def _plainly(run: Any, settings: Settings, times: Array, is_implicit: bool) -> tuple[Any, Any, int]:
    """Its states at the times, its peaks, and its count of steps."""
    stops = run.stops(times.item(-1), times.tolist(), adaptive=not settings.dt)
    adaptive = (
        None if settings.dt else run.adaptive(settings.rtol, settings.atol, settings.max_steps)
    )
    watch = StiffnessWatch(run, settings.rtol, times.item(-1), settings.worth)
    states, peaks, count = [], Peaks(run, stepped_to=is_implicit or not settings.dt), 0
    run.on_step = peaks.on_step
    for count, (t, state, wanted) in enumerate(run.course(stops, settings.dt, adaptive)):
        peaks.note(state)
        states += [state] * wanted
        if settings.worth and count and not count % STEPS_IN_A_ROUND:
            watch(t, state)
    return states, peaks.values, count
