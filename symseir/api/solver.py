"""Solver: a model that is ready for many runs."""

import warnings
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from symseir.api.method import MethodLike, any_method_of
from symseir.api.model import Model, Section, model_of
from symseir.api.pickling import plain, restored
from symseir.api.quick import QuickCalls
from symseir.api.solution import Solution
from symseir.codegen.library import Checking, Settings
from symseir.codegen.lowering.counters import with_counters
from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.numbers import Number, Real, exact, is_shortest_decimal, positive
from symseir.methods.digits import lost_accuracy
from symseir.methods.lookup import DEFAULT_METHOD, read_method
from symseir.methods.nonstandard import slowed_down
from symseir.methods.schemes import AnyMethod, scheme_of
from symseir.models.numbers import LARGEST, Numbers, Renumbering, numbers_of
from symseir.models.overrides import system_to_run, tied_names, with_values
from symseir.models.reader.builder import sparse_system
from symseir.models.reader.labelled import by_name, named
from symseir.models.source import Source
from symseir.running.grid import output_times
from symseir.running.pointwise import undefined_outputs
from symseir.running.simulation import (
    DEFAULT_RTOL,
    TIGHTEST_RTOL,
    Simulator,
    most_rows,
    mostly_starting,
    overlooked_pulse,
    system_proved_for,
)
from symseir.running.stiffness import worth_changing
from symseir.running.trajectory import Trajectory
from symseir.running.workers import Progress

Times: TypeAlias = Sequence[float] | NDArray[np.float64]
Start: TypeAlias = Section | Sequence[Real] | NDArray[np.float64]


class Solver:
    """A model that is ready to be solved many times, from any number of threads. See `compile`.

    `target` says what runs it: "c" or "python".
    """

    def __init__(
        self,
        source: Source,
        method: AnyMethod | None,
        target: str,
        stated_end: Fraction | None = None,
    ) -> None:
        self._source, self._method, self._target = source, method, target
        system = sparse_system(source)
        self._renumbered = Renumbering(system, tied_names(source))
        self._simulator = Simulator(system, target)
        self._runner = None if method is None else self._simulator.runner(method)
        ends = (float(series.times[-1]) for series in system.series.values())
        self._stated_end = float(source.t_end if stated_end is None else stated_end)
        self._doubts = source.doubts
        self._latest = min(ends, default=LARGEST)
        self._quick = self._quick_calls() if target == "c" else None

    def _quick_calls(self) -> QuickCalls | None:
        """For a model and a method that never call for a warning."""
        method, runner = self._method, self._runner or self._simulator.explicit
        is_quiet = not (self._doubts or (method and lost_accuracy(method, TIGHTEST_RTOL)))
        if not (is_quiet and (library := runner.library())):
            return None
        worth = 0 if method else worth_changing(len(runner.system.compartments))
        ends = self._stated_end, self._latest
        return QuickCalls(self._source, runner, library, self._renumbered, worth, ends)

    @property
    def target(self) -> str:
        return self._target

    @property
    def model(self) -> Model:
        return model_of(self._source)

    def __repr__(self) -> str:
        return f"<Solver of {self._source.name!r}, target {self._target}>"

    def __getstate__(self) -> object:
        return plain((self._source, self._method, self._target))

    def __setstate__(self, state: object) -> None:
        """A worker that is sent the same one with each task builds it once."""
        vars(self).update(vars(solver_for(*restored(state))))

    def solve(
        self,
        t_end: Real | None = None,
        *,
        method: MethodLike | None = None,
        dt: Real | None = None,
        rtol: Real | None = None,
        atol: Real | Start | None = None,
        times: Times | None = None,
        every: Real | None = None,
        parameters: Section | None = None,
        initial: Start | None = None,
        check: bool = True,
        max_steps: int | None = None,
        guarded: bool = False,
        progress: Progress | None = None,
    ) -> Solution:
        """As `symseir.solve`. New values cost next to nothing if they are floats or integers."""
        values = self._values(parameters, initial)
        wanted = _as_array(times)
        is_usual = t_end is dt is every is None and method is None and not (max_steps or progress)
        if is_usual and check and not guarded and self._quick:
            found = self._quick.solve(wanted, values, rtol, atol)
            if found is not None:
                return found
        _require_one_of(dt, rtol is not None or atol is not None, times, every)
        checking = _checking(check, guarded, dt)
        wanted = None if wanted is None else array_of(wanted)
        t_end, is_cut_short = self._end(t_end, wanted)
        settings = Settings(wanted, max_steps=max_steps, checking=checking, progress=progress)
        settings.is_cut_short = is_cut_short
        if every is not None:
            span = self._source.t_end if t_end is None else positive(t_end, "t_end")
            settings.times = np.array(output_times(span, every, most_rows(self._simulator.system)))
        chosen = self._method if method is None else any_method_of(method)
        if dt is None:
            self._set_tolerances(settings, rtol, atol)
            run, doubts = self._adaptively(chosen, values, t_end, settings), list[str]()
        else:
            run, doubts = self._with_fixed_steps(chosen, values, t_end, settings, dt)
        if chosen is not None:
            doubts += lost_accuracy(chosen, settings.rtol if dt is None else None)
        doubts += undefined_outputs(run.t, run.outputs) if run.outputs else ()
        for doubt in self._doubts + doubts:
            warnings.warn(doubt, RuntimeWarning, stacklevel=2 + (self._target == "auto"))
        return Solution(**vars(run), _source=self._source, _values=values, _t_end=t_end)

    def _values(self, parameters: Section | None, initial: Start | None) -> dict[Any, Any]:
        values = dict(parameters if type(parameters) is dict else named(parameters, "parameters"))
        if initial is not None:
            values.update(initial if type(initial) is dict else self._start(initial))
        return values

    def _end(
        self, t_end: Real | None, times: NDArray[np.float64] | None
    ) -> tuple[Real | None, bool]:
        """Where the run stops, if not at the model's t_end; and whether only a last row says so."""
        last = last_of(times) if t_end is None else None
        return (t_end, False) if last in (None, self._stated_end) else (last, True)

    def _set_tolerances(self, settings: Settings, rtol: Real | None, atol: Any) -> None:
        settings.rtol = DEFAULT_RTOL if rtol is None else _positive(rtol, "rtol")
        if isinstance(atol, str) or not hasattr(atol, "__len__"):
            settings.atol = _positive(atol, "atol", may_be_zero=True) if atol else 0
        else:
            settings.own_atol = self._own_atol(atol)

    def _adaptively(
        self, method: AnyMethod | None, values: Section, t_end: Real | None, settings: Settings
    ) -> Trajectory:
        simulator, numbers = self._prepared(values, t_end)
        if method is self._method and simulator is self._simulator:
            return simulator.adaptively(self._runner, numbers, settings)
        runner = None if method is None else simulator.runner(method)
        return simulator.adaptively(runner, numbers, settings)

    def _with_fixed_steps(
        self,
        method: AnyMethod | None,
        values: Section,
        t_end: Real | None,
        settings: Settings,
        dt: Real,
    ) -> tuple[Trajectory, list[str]]:
        method, settings.dt = method or read_method(DEFAULT_METHOD), _positive(dt, "dt")
        scheme = scheme_of(method)
        is_guarded = settings.checking is not Checking.EACH_FLOW or scheme.family.guards_itself
        if scheme.limit is not None or not is_guarded:  # these values need their own bound
            system = sparse_system(with_values(self._source.until(t_end), values))
            proved = system_proved_for(system, method, positive(dt, "dt"))
            simulator, numbers = Simulator(proved, self._target), numbers_of(system)
        else:
            simulator, numbers = self._prepared(values, t_end)
        runner = simulator.runner(method)
        run = simulator.with_fixed_steps(runner, numbers, settings)
        doubts = [*overlooked_pulse(runner, numbers, settings.dt), *mostly_starting(run)]
        return run, doubts + slowed_down(runner.method, settings.dt)

    def _prepared(self, values: Section, t_end: Real | None) -> tuple[Simulator, Numbers]:
        """This solver's own steppers serve, unless the values change more than numbers."""
        end = self._renumbered.own.t_end if t_end is None else _positive(t_end, "t_end")
        is_a_float = (
            t_end is None or isinstance(t_end, float | int) or is_shortest_decimal(exact(t_end))
        )
        if is_a_float and end <= self._latest and (numbers := self._renumbered(values, end)):
            return self._simulator, numbers
        kept = self._simulator.system.strata.zeros.intersection(values)
        if kept and is_a_float and end <= self._latest:
            simulator, renumbered = _keeping(self._source, kept, self._target)
            if numbers := renumbered(values, end):
                return simulator, numbers
        system = system_to_run(self._source.until(t_end), values)
        return Simulator(system, self._target), numbers_of(system)

    def _by_compartment(self, given: Any, what: str) -> Section:
        names = self._simulator.system.compartment_names
        with located(what):
            if (labelled := by_name(given)) is not None:
                return labelled
        if not hasattr(given, "__len__") or isinstance(given, str) or len(given) != len(names):
            raise InputError(f"{what} needs a value for each of {', '.join(names)}")
        return dict(zip(names, given, strict=True))

    def _start(self, initial: Any) -> Section:
        """A row of an earlier run's table will do, with its time and its outputs."""
        system = self._simulator.system
        others = {"t", *system.outputs, *with_counters(system).compartment_names}
        others -= set(system.compartment_names)
        return {
            k: v for k, v in self._by_compartment(initial, "initial").items() if k not in others
        }

    def _own_atol(self, atol: Any) -> tuple[float, ...]:
        """A compartment that is not named gets 0. What counts incidence gets the smallest."""
        found = dict.fromkeys(self._simulator.system.compartment_names, 0.0)
        for name, value in self._by_compartment(atol, "atol").items():
            with located(f"atol of {name}"):
                if str(name) not in found:
                    raise unknown("compartment", name, found)
                if (own := exact(value)) < 0:
                    raise InputError("it must be 0 or more")
                found[str(name)] = float(own)
        return *found.values(), *[min(found.values())] * len(self._simulator.system.incidence)


@lru_cache(maxsize=16)
def solver_for(
    source: Source, method: AnyMethod | None, target: str, stated_end: Fraction | None = None
) -> Solver:
    """`stated_end` is the model's own t_end, if the source has had it replaced by a last row."""
    return Solver(source, method, target, stated_end)


@lru_cache(maxsize=8)
def _keeping(source: Source, kept: frozenset[str], target: str) -> tuple[Simulator, Renumbering]:
    """For calls that give a value to entries of a matrix that are stated as 0."""
    system = sparse_system(source, kept)
    return Simulator(system, target), Renumbering(system)


def array_of(times: Any) -> NDArray[np.float64]:
    try:
        given = np.asarray(times if hasattr(times, "shape") else list(times))
        is_dated = given.dtype.kind in "mM"  # NumPy would make nanoseconds of those
        found = np.empty(()) if is_dated else given.astype(float, copy=False)
    except (TypeError, ValueError):
        found = np.empty(())
    if found.ndim != 1 or np.ma.is_masked(times):
        raise InputError(
            f"times must be a list of numbers, such as days since t = 0, not {quoted(times)}"
        )
    return found


def last_of(times: NDArray[np.float64] | None) -> float | None:
    """Where a run without a t_end stops."""
    return times.item(-1) if times is not None and len(times) and times.item(-1) > 0 else None


def _positive(value: Real, name: str, may_be_zero: bool = False) -> float:
    if isinstance(value, float) and 0 < value < LARGEST:
        return float(value)
    if isinstance(value, Number) and 0 < value.value < LARGEST:
        return float(value)  # which rounds down
    return float(exact(value) if may_be_zero else positive(value, name))


def _as_array(times: Any) -> Any:
    """An array is left as it is, since the quick way has its own tests."""
    return times if times is None or type(times) is np.ndarray else array_of(times)


def _checking(check: bool, guarded: bool, dt: object) -> Checking:
    if guarded and (dt is None or not check):
        raise InputError("a guarded run needs a fixed step dt, and cannot also be unchecked")
    return Checking.EACH_STAGE if guarded else Checking.EACH_FLOW if check else Checking.NOTHING


def _require_one_of(dt: object, has_tolerance: bool, times: object, every: object) -> None:
    if (dt is not None and has_tolerance) or (times is not None and every is not None):
        raise InputError("give either dt or tolerances, and either times or every")
