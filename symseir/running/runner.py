"""One run by one method: in plain Python, or in C where that is asked for or pays."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from symseir.codegen.compiler import NotCompiled
from symseir.codegen.library import Array, Checking, Job, Library, Settings, Status, stop_of
from symseir.codegen.loader import STEPS_IN_A_ROUND, start_run, translated_errors
from symseir.codegen.lowering.counters import with_counters
from symseir.codegen.steppers import steppers_for, usual_steps
from symseir.methods.schemes import AnyMethod, scheme_of
from symseir.models.numbers import Numbers
from symseir.models.system import System
from symseir.running.pointwise import Pointwise
from symseir.running.stage_guard import watch_stages
from symseir.running.stiffness import Stiff, StiffnessWatch
from symseir.running.trajectory import Trajectory
from symseir.search.patankar import totals_of
from symseir.search.regions.faces import sum_text

PERMILLE = 1000
RETOLD = 3  # a compiled run that stops is run again for its words, if this many would not be long


class _Earned(Exception):
    """A library has been built during a plain run."""


class Runner:
    """A system's equations and a method, for any numbers of the same signs.

    The `target` is "python", "c" for wherever it can be built, or "auto" for once that has paid.
    """

    def __init__(self, system: System, method: AnyMethod, target: str) -> None:
        self.system, self.method, self.target = system, method, target
        self.steppers = steppers_for(system, scheme_of(method))
        self._name, self._names = method.name, system.compartment_names
        self._counted = with_counters(system)
        self._end = 1 + len(self._counted.compartments)  # of the state, in a compiled run's rows
        self._counters = [x.name for x in system.incidence]
        self._family = scheme_of(method).family
        self._library: Library | None = None
        if target == "c":
            with suppress(NotCompiled):
                self._library = self.steppers.compiled()

    def library(self, steps: float = 0, likely: float = 0) -> Library | None:
        """The compiled stepper, if it is to be used. `steps` would otherwise be taken in Python."""
        if self._library is None and self.target == "auto":
            self._library = self.steppers.spend(steps, likely)
        return self._library

    def start(self, numbers: Numbers, check: bool) -> Any:
        """A run of the plain stepper."""
        start = numbers.start + [0.0] * len(self._counters)
        return start_run(self.steppers.plain, start, self._by_name(numbers), check)

    def _by_name(self, numbers: Numbers) -> dict[str, float]:
        return dict(zip(self._parameter_names, numbers.parameters, strict=True))

    @cached_property
    def _parameter_names(self) -> list[str]:
        return [p.name for p in self.system.parameters]

    @cached_property
    def _not_conserved(self) -> tuple[str, ...]:
        return tuple(map(sum_text, totals_of(self.system)[1]))

    def run(self, numbers: Numbers, settings: Settings) -> Trajectory:
        library = self._library
        if library is None and settings.dt:
            library = self.library(numbers.t_end / settings.dt)
        elif library is None:
            library = self.library(likely=usual_steps(settings.rtol, settings.times))
        if library is None:
            try:
                return self._plainly(numbers, settings, may_build=not settings.dt)
            except _Earned:
                library = self._library
        run = library and self._compiled(library, numbers, settings)
        return run or self._plainly(numbers, settings, may_build=False)

    def _compiled(self, library: Library, numbers: Numbers, s: Settings) -> Trajectory | None:
        """None leaves it to the plain stepper to say what is wrong."""
        on_pause = partial(self._report, s, numbers.t_end) if s.progress else None
        status, job, rows = library.run(numbers, s, on_pause)
        if status == Status.STIFF:
            raise Stiff(job.t)
        if status:
            if RETOLD * job.steps > self.steppers.patience:
                raise stop_of(self._counted, status, *job.fault)
            return None
        if job.has_gaps:
            if self.system.settings:
                return None  # only that run knows the parameters of each row
            pointwise, end = Pointwise(self._counted, self._by_name(numbers)), self._end
            pointwise.complete(rows[0], rows[1:end], rows[end:])
        return Trajectory(**self.fields_of(job, rows, bool(s.dt)))

    def fields_of(self, job: Job, rows: Array, is_fixed: bool) -> dict[str, Any]:
        """Those of the Trajectory of a compiled run."""
        counts = {"steps": job.steps}
        if not is_fixed:
            counts["rejected_for_accuracy"] = job.rejected_for_accuracy
            counts["rejected_for_positivity"] = job.rejected_for_positivity
            counts["held_by_positivity"] = job.held_by_positivity
        if self.system.events:
            counts["events"] = job.events
        names, end = self.system.outputs, self._end
        outputs = dict(zip(names, rows[end:], strict=True)) if names and rows.size else {}
        return self._fields(rows[0], rows[1:end], outputs, counts)

    def _report(self, settings: Settings, t_end: float, t: float) -> None:
        if settings.progress:
            settings.progress(f"{self._name} at t = {t:.4g}", int(PERMILLE * t / t_end), PERMILLE)

    def _plainly(self, numbers: Numbers, settings: Settings, may_build: bool) -> Trajectory:
        module, pointwise = self.steppers.plain, Pointwise(self._counted, self._by_name(numbers))
        counts: dict[str, Any] = {}
        with translated_errors():
            run = self.start(numbers, settings.checking is Checking.EACH_FLOW)
            if settings.checking is Checking.EACH_STAGE:
                watch_stages(module, run)
            run.is_cut_short = settings.is_cut_short
            run.observer = self._observer(run, numbers.t_end, settings, may_build)
            try:
                t, states = run.solve(
                    numbers.t_end,
                    None if settings.times is None else settings.times.tolist(),
                    dt=settings.dt or None,
                    default_dt=None,
                    rtol=None if settings.dt else settings.rtol,
                    atol=None if settings.dt else settings.own_atol or settings.atol,
                    max_steps=settings.max_steps,
                    statistics=counts,
                )
            except module.StepError as error:
                pointwise.parameters = run.values
                advice = error.stage and pointwise.advice_on_division(*error.stage)
                raise (
                    error.reworded(f"{error}. {advice}", error.time) if advice else error
                ) from None
        y = np.array(states, float).reshape(len(t), len(self._counted.compartments)).T
        outputs = pointwise.outputs(module, t, states, counts.pop("parameters", None))
        return Trajectory(**self._fields(np.array(t), y, outputs, counts))

    def _observer(self, run: Any, t_end: float, settings: Settings, may_build: bool) -> Any:
        watch = StiffnessWatch(run, settings.rtol, t_end, settings.worth, settings.is_patient)

        def observe(t: float, state: Sequence[float]) -> None:
            self._report(settings, t_end, t)
            if settings.worth:
                watch(t, state)
            if may_build and self.library(STEPS_IN_A_ROUND):
                raise _Earned

        return observe

    def _fields(
        self, t: Array, y: Array, outputs: dict[str, Array], counts: dict[str, Any]
    ) -> dict[str, Any]:
        if self._counters:
            y, incidence = y[: len(self._names)], y[len(self._names) :]
            outputs = dict(zip(self._counters, incidence, strict=True)) | outputs
        if self._family.weights_flows:
            counts["not_conserved"] = list(self._not_conserved)
        if "held_by_positivity" in counts:
            is_held = 2 * counts["held_by_positivity"] > counts["steps"]
            counts["limited_by"] = "positivity" if is_held else "accuracy"
        return {
            "model_name": self.system.name,
            "names": self._names,
            "method": self._name,
            "t": t,
            "y": y,
            "outputs": outputs,
            "statistics": counts,
        }
