"""One run of a system, with its generated stepper."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from symseir.codegen.loading import start_run, translated_errors
from symseir.codegen.reusing import arguments_for, stepper_for
from symseir.errors import GuaranteeError, InputError, RunStopped
from symseir.expressions.numbers import decimal_text
from symseir.kernel.verdicts import Decision
from symseir.methods.linearly_implicit import LinearlyImplicit
from symseir.methods.loading import DEFAULT_METHOD, STIFF_METHOD, read_any_method, read_method
from symseir.methods.stepping import AnyMethod, scheme_of
from symseir.models.splitting import other_splits
from symseir.models.system import System
from symseir.search.half_spaces import sum_text
from symseir.search.patankar import totals_of
from symseir.search.step_bound import StepBound, find_bound
from symseir.studies.pointwise import Pointwise
from symseir.studies.stiffness import Stiff, StiffnessWatch
from symseir.studies.trajectory import Trajectory
from symseir.studies.watching import watch_stages
from symseir.studies.workers import Progress

DEFAULT_RTOL = 1e-8
MAX_KEPT_NUMBERS = 20_000_000
PERMILLE = 1000


def most_rows(system: System) -> int:
    return MAX_KEPT_NUMBERS // (len(system.compartments) + 8)


def run_adaptively(
    system: System,
    method: AnyMethod | None,
    rtol: float = DEFAULT_RTOL,
    atol: float = 0,
    **options: Any,
) -> Trajectory:
    """Every stage is guarded, so this waits for no proof. `options` are those of `_run`.

    With no method, an explicit one is tried, and a stiff model is run anew with a Rosenbrock one.
    """
    options |= {"rtol": rtol, "atol": atol}
    if method is not None:
        return _run_some_split(system, method, options)
    failure = None
    try:
        return _run_some_split(system, read_method(DEFAULT_METHOD), options | {"watch": True})
    except Stiff as stiff:
        time = stiff.time
    except RunStopped as stop:
        # A rate may be so fast that the step collapses before it is seen to be stiff.
        if stop.is_empty:
            raise
        failure, time = stop, stop.time or 0
    try:
        run = _run_some_split(system, read_any_method(STIFF_METHOD), options)
    except RunStopped as stop:
        raise (failure or stop) from None
    return replace(run, statistics=run.statistics | {"stiff_at": time})


def run_within(system: System, max_steps: int, rtol: float, **options: Any) -> Trajectory:
    """An explicit run, which gives up as soon as stiffness shows that it cannot finish."""
    options |= {"max_steps": max_steps, "watch": True, "worth": 3 * max_steps}
    try:
        return run_adaptively(system, read_method(DEFAULT_METHOD), rtol, **options)
    except Stiff as stiff:
        message = f"it is stiff near t = {stiff.time:.3g}, and too long to follow here"
        raise RunStopped(message, stiff.time) from None


def _run_some_split(system: System, method: AnyMethod, options: dict[str, Any]) -> Trajectory:
    try:
        return _run(system, method, **options)
    except RunStopped as stop:
        # A flow may overdraw a compartment that another refills, though their sum never does.
        for other in other_splits(system) if stop.is_overdrawn else ():
            with suppress(RunStopped):
                return _run(other, method, **options)
        raise


def run_fixed(
    system: System,
    method: AnyMethod,
    dt: Fraction,
    check: bool = True,
    guarded: bool = False,
    **options: Any,
) -> Trajectory:
    """With `check`, a step above the proved bound is refused, unless the run is `guarded`."""
    if options.get("times") is None and system.t_end > most_rows(system) * dt:
        raise InputError(
            f"dt = {decimal_text(dt)} gives more than the limit of {most_rows(system):,} rows; "
            "raise it, or thin them with every"
        )
    options |= {"dt": float(dt), "check": check}
    if isinstance(method, LinearlyImplicit):  # no step is too long for these
        return _run_some_split(system, method, options)
    if guarded:
        # The flow-by-flow guard allows for rounding, but may stop where no stage is negative.
        with suppress(RunStopped):
            if scheme_of(method).is_convex:
                return _run(system, method, **options)
        return _run(system, method, by_stages=True, **options)
    if check:
        bound = find_bound(system, method)
        _require_safe(bound, dt)
        system = bound.system
    return _run(system, method, **options)


def decide_step(bound: StepBound, dt: Fraction) -> Decision:
    """Is every stage of the run with this step non-negative?"""
    return bound.decide_step(dt, lambda: _found_jumps(bound.system, bound.method))


def _found_jumps(system: System, method: AnyMethod) -> list[Fraction]:
    """Where fixed steps land, beyond the times that the schedule gives by formula."""
    if not system.schedule.curved:
        return []
    with translated_errors():
        run, t_end = _started(system, method), float(system.t_end)
        known = {*run.model.jumps(run.values), t_end}
        return [Fraction(t) for t, _ in run.stops(t_end) if t not in known]


def overlooked_pulse(system: System, method: AnyMethod, dt: Fraction) -> list[str]:
    """A warning, if a fixed step is longer than the top of some pulse."""
    with translated_errors():
        pulses = _started(system, method).pulses(float(system.t_end))
    return [
        f"a rate changes a hundredfold within {length:.2g} near t = {t:.6g}, which a step of "
        f"{decimal_text(dt)} cannot follow; shorten the step, or leave it out so that it adapts"
        for t, length in sorted(pulses, key=lambda pulse: pulse[1])[:1]
        if length < dt
    ]


def _started(system: System, method: AnyMethod) -> Any:
    numbers = arguments_for(system)
    module = stepper_for(system, scheme_of(method))
    return start_run(module, numbers["initial"], numbers["parameters"], check=False)


def _run(
    system: System,
    method: AnyMethod,
    *,
    times: Any = None,
    check: bool = True,
    by_stages: bool = False,
    watch: bool = False,
    worth: int = 0,
    progress: Progress | None = None,
    **options: Any,
) -> Trajectory:
    """`by_stages` checks each stage in place of each flow, and `watch` raises Stiff."""
    module, numbers = stepper_for(system, scheme_of(method)), arguments_for(system)
    counts: dict[str, Any] = {}
    t_end, pointwise = numbers["t_end"], Pointwise(system, numbers["parameters"])
    unset = dict.fromkeys(["dt", "default_dt", "rtol", "atol", "max_steps"])
    with translated_errors():
        run = start_run(module, numbers["initial"], numbers["parameters"], check and not by_stages)
        if by_stages:
            watch_stages(module, run)
        stiffness = StiffnessWatch(run, options["rtol"], t_end, worth) if watch else None

        def observe(t: float, state: Sequence[float]) -> None:
            if progress:
                progress(f"{method.name} at t = {t:.4g}", int(PERMILLE * t / t_end), PERMILLE)
            if stiffness:
                stiffness(t, state)

        run.observer = observe
        try:
            t, states = run.solve(t_end, times, **unset | options, statistics=counts)
        except module.StepError as error:
            advice = error.stage and pointwise.advice_on_division(*error.stage)
            raise error.reworded(f"{error}. {advice}", error.time) if advice else error from None
    if scheme_of(method).is_patankar:
        counts["not_conserved"] = list(map(sum_text, totals_of(system)[1]))
    if "held_by_positivity" in counts:
        is_held = 2 * counts["held_by_positivity"] > counts["steps"]
        counts["limited_by"] = "positivity" if is_held else "accuracy"
    outputs = pointwise.outputs(module, t, states)
    y = np.array(states, float).reshape(len(t), len(system.compartments)).T
    names = system.compartment_names
    return Trajectory(system.name, names, method.name, np.array(t), y, outputs, counts)


def _require_safe(bound: StepBound, dt: Fraction) -> None:
    largest = bound.max_step
    # The decimal that shows a float such as 10/3 may lie a last place above the bound.
    if largest is not None and dt > largest.value * (1 + Fraction(1, 2**51)):
        raise GuaranteeError(
            f"a step of {decimal_text(dt, 12)} is above the largest safe step of "
            f"{bound.method.name} for this model, {largest}. Use that or less, leave the step out "
            "so that it adapts, keep it and have every stage checked (--guarded, or guarded=True), "
            "or run without a guarantee (--unchecked, or check=False)."
        )
