"""Runs of a system: the choice of the method, and of the split into flows."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from symseir.codegen.library import Checking, Settings
from symseir.codegen.loader import translated_errors
from symseir.errors import GuaranteeError, InputError, RunStopped
from symseir.expressions.numbers import decimal_text
from symseir.kernel.verdicts import Decision
from symseir.methods.lookup import DEFAULT_METHOD, STIFF_METHOD, read_any_method, read_method
from symseir.methods.schemes import AnyMethod, scheme_of
from symseir.models.numbers import Numbers, numbers_of
from symseir.models.splits import other_splits
from symseir.models.system import System
from symseir.running.runner import Runner
from symseir.running.stiffness import Stiff, worth_changing
from symseir.running.trajectory import Trajectory
from symseir.search.step_bound import StepBound, find_bound, fitted_to

DEFAULT_RTOL, TIGHTEST_RTOL = 1e-8, 5e-15
MAX_KEPT_NUMBERS = 20_000_000


def most_rows(system: System) -> int:
    return MAX_KEPT_NUMBERS // (len(system.compartments) + 8)


class Simulator:
    """A system's equations, for any numbers of the same signs. See Runner for the `target`.

    Every stage is guarded, so nothing here waits for a proof of a step.
    """

    def __init__(self, system: System, target: str = "auto") -> None:
        self.system, self.target = system, target
        self.runner = lru_cache(maxsize=8)(self._runner)
        self._other_runner = lru_cache(maxsize=8)(Runner)
        self._worth = worth_changing(len(system.compartments))

    def _runner(self, method: AnyMethod) -> Runner:
        system = self.system
        method = fitted_to(system, method)
        if scheme_of(method).family.weights_flows and any(other_splits(system)):
            # What these steps conserve depends on the split, so it must be that of their theorem.
            system = find_bound(system, method).system
        return Runner(system, method, self.target)

    @cached_property
    def explicit(self) -> Runner:
        return self.runner(read_method(DEFAULT_METHOD))

    @cached_property
    def stiff(self) -> Runner:
        return self.runner(read_any_method(STIFF_METHOD))

    def adaptively(self, runner: Runner | None, numbers: Numbers, settings: Settings) -> Trajectory:
        """With no runner, explicit steps are tried, and a stiff model is run anew by RODAS4."""
        if runner is not None:
            require_adaptive(runner.method)
            return self._by_some_split(runner, numbers, settings)
        failure = None
        try:
            settings.worth = self._worth
            return self._by_some_split(self.explicit, numbers, settings)
        except Stiff as stiff:
            time = stiff.time
        except RunStopped as stop:
            # A rate may be so fast that the step collapses before it is seen to be stiff.
            if stop.is_empty:
                raise
            failure, time = stop, stop.time or 0
        try:
            settings.worth = 0
            run = self._by_some_split(self.stiff, numbers, settings)
        except RunStopped as stop:
            raise (failure or stop) from None
        run.statistics["stiff_at"] = time
        return run

    def with_fixed_steps(self, runner: Runner, numbers: Numbers, settings: Settings) -> Trajectory:
        """EACH_STAGE allows a step that no proof covers."""
        if settings.times is None and numbers.t_end > most_rows(self.system) * settings.dt:
            raise InputError(
                f"dt = {settings.dt:.6g} gives more than the limit of {most_rows(self.system):,} "
                "rows; raise it, or thin them with every"
            )
        guards_itself = scheme_of(runner.method).family.guards_itself
        if settings.checking is not Checking.EACH_STAGE:
            run = self._by_some_split if guards_itself else Runner.run
            return run(runner, numbers, settings)
        by_flows = replace(settings, checking=Checking.EACH_FLOW)
        if guards_itself:
            return self._by_some_split(runner, numbers, by_flows)
        # The flow-by-flow guard allows for rounding, but may stop where no stage is negative.
        with suppress(RunStopped):
            if scheme_of(runner.method).is_convex:
                return runner.run(numbers, by_flows)
        return runner.run(numbers, settings)

    def _by_some_split(self, runner: Runner, numbers: Numbers, settings: Settings) -> Trajectory:
        try:
            return runner.run(numbers, settings)
        except RunStopped as stop:
            # A flow may overdraw a compartment that another refills, though their sum never does.
            for other in self._others(runner) if stop.is_overdrawn else ():
                with suppress(RunStopped):
                    return other.run(numbers, settings)
            raise

    def _others(self, runner: Runner) -> Iterator[Runner]:
        for system in other_splits(runner.system):
            yield self._other_runner(system, runner.method, self.target)


def require_adaptive(method: AnyMethod) -> None:
    if scheme_of(method).family.takes_fixed_steps:
        raise InputError(
            f"{method.name} takes only fixed steps; give --dt or dt=, and no tolerance"
        )


def run_adaptively(system: System, times: list[float] | None = None) -> Trajectory:
    settings = Settings(None if times is None else np.array(times), rtol=DEFAULT_RTOL)
    return Simulator(system).adaptively(None, numbers_of(system), settings)


def run_within(
    system: System, max_steps: int, rtol: float, times: list[float] | None = None
) -> Trajectory:
    """An explicit run, which gives up as soon as stiffness shows that it cannot finish."""
    simulator, wanted = Simulator(system, "python"), None if times is None else np.array(times)
    settings = Settings(
        wanted, rtol=rtol, max_steps=max_steps, worth=3 * max_steps, is_patient=True
    )
    try:
        return simulator.adaptively(simulator.explicit, numbers_of(system), settings)
    except Stiff as stiff:
        message = f"it is stiff near t = {stiff.time:.3g}, and too long to follow here"
        raise RunStopped(message, stiff.time) from None


def run_fixed(system: System, method: AnyMethod, dt: Fraction, check: bool = True) -> Trajectory:
    simulator = Simulator(system_proved_for(system, method, dt) if check else system)
    settings = Settings(dt=float(dt), checking=Checking.EACH_FLOW if check else Checking.NOTHING)
    return simulator.with_fixed_steps(simulator.runner(method), numbers_of(system), settings)


def system_proved_for(system: System, method: AnyMethod, dt: Fraction) -> System:
    """The split that the bound is about. A step above that bound is refused."""
    bound = find_bound(system, method)
    largest = bound.max_step
    # The decimal that shows a float such as 10/3 may lie a last place above the bound.
    if largest is not None and dt > largest.value * (1 + Fraction(1, 2**51)):
        is_fixed = bound.scheme.family.takes_fixed_steps
        adapts = "" if is_fixed else "leave the step out so that it adapts, "
        raise GuaranteeError(
            f"a step of {decimal_text(dt, 12)} is above the largest safe step of "
            f"{bound.method.name} for this model, {largest}. Use that or less, {adapts}"
            "keep it and have every stage checked (--guarded, or guarded=True), "
            "or run without a guarantee (--unchecked, or check=False)."
        )
    return bound.system


def decide_step(bound: StepBound, dt: Fraction) -> Decision:
    """Is every stage of the run with this step non-negative?"""
    return bound.decide_step(dt, lambda: found_jumps(bound.system, bound.method))


def found_jumps(system: System, method: AnyMethod) -> list[Fraction]:
    """Where fixed steps land, beyond the times that the clock gives."""
    if not (system.schedule.curved or system.schedule.stairs):
        return []
    numbers = numbers_of(system)
    with translated_errors():
        run = Runner(system, fitted_to(system, method), "python").start(numbers, check=False)
        stops = run.stops(numbers.t_end)
        return [Fraction(t) for t, _ in stops if t not in run.jumps and t != numbers.t_end]


def mostly_starting(run: Trajectory) -> list[str]:
    """A warning, if a multistep method was seldom used."""
    starting, steps = (run.statistics.get(key, 0) for key in ("starting_steps", "steps"))
    return [
        f"{starting:,} of the {steps:,} steps were taken by the method that starts {run.method}. "
        "It starts anew after each jump, event or shorter step; choose a dt that divides the gaps "
        "between those and the rows, several times"
    ] * (2 * starting > steps)


def overlooked_pulse(runner: Runner, numbers: Numbers, dt: float) -> list[str]:
    """A warning, if a fixed step is longer than the top of some pulse."""
    if not runner.steppers.program.levels:
        return []
    with translated_errors():
        pulses = runner.start(numbers, check=False).pulses(numbers.t_end)
    is_fixed = runner.steppers.program.scheme.family.takes_fixed_steps
    adapts = "" if is_fixed else ", or leave it out so that it adapts"
    return [
        f"a rate changes a hundredfold within {length:.2g} near t = {t:.6g}, which a step of "
        f"{dt:.6g} cannot follow; shorten the step{adapts}"
        for t, length in sorted(pulses, key=lambda pulse: pulse[1])[:1]
        if length < dt
    ]
