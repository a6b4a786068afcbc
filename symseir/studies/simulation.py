"""One run of a system, with its generated stepper."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symseir.codegen.loading import start_run, translated_errors
from symseir.codegen.reusing import arguments_for, stepper_for
from symseir.errors import GuaranteeError, InputError, RunStopped, unknown
from symseir.expressions.numbers import decimal_text
from symseir.files.tables import csv_line
from symseir.kernel.verdicts import Decision
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.stepping import scheme_of
from symseir.models.splitting import other_splits
from symseir.models.system import System
from symseir.search.step_bound import StepBound, find_bound
from symseir.studies.pointwise import Pointwise
from symseir.studies.watching import solve_watching_stages

DEFAULT_RTOL = 1e-8
MAX_KEPT_NUMBERS = 20_000_000


@dataclass(frozen=True, repr=False)
class Trajectory:
    """`t` has shape (n,), and `y` has shape (compartments, n)."""

    model_name: str
    names: tuple[str, ...]
    method: str
    t: NDArray[np.float64]
    y: NDArray[np.float64]
    outputs: dict[str, NDArray[np.float64]]
    statistics: dict[str, Any]

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name in self.names:
            row: NDArray[np.float64] = self.y[self.names.index(name)]
            return row
        if name not in self.outputs:
            raise KeyError(str(unknown("compartment", name, [*self.names, *self.outputs])))
        return self.outputs[name]

    @property
    def summary(self) -> str:
        counts = self.statistics
        steps = f"{counts['steps']:,} steps of {self.method}"
        if "limited_by" not in counts:
            return steps
        return (
            f"{steps}, limited by {counts['limited_by']}; "
            f"rejected {counts['rejected_for_accuracy']:,} for accuracy and "
            f"{counts['rejected_for_positivity']:,} for positivity"
        )

    def csv_lines(self) -> Iterator[str]:
        yield csv_line(["t", *self.names, *self.outputs])
        for row in np.vstack([self.t, self.y, *self.outputs.values()]).T:
            yield ",".join(map(repr, row.tolist())).replace("nan", "") + "\n"

    def to_json(self) -> dict[str, Any]:
        return {
            "model": self.model_name,
            "method": self.method,
            "t": self.t.tolist(),
            "y": {
                name: [None if x != x else x for x in self[name].tolist()]
                for name in (*self.names, *self.outputs)
            },
            **self.statistics,
        }


def most_rows(system: System) -> int:
    return MAX_KEPT_NUMBERS // (len(system.compartments) + 8)


def run_adaptively(
    system: System,
    method: RungeKutta,
    rtol: float = DEFAULT_RTOL,
    atol: float = 0,
    **options: Any,
) -> Trajectory:
    """Every stage is guarded, so this waits for no proof. `options` are those of a stepper."""
    options |= {"rtol": rtol, "atol": atol}
    try:
        return _run(system, method, options)
    except RunStopped as stop:
        # A flow may overdraw a compartment that another refills, though their sum never does.
        for other in other_splits(system) if stop.is_overdrawn else ():
            with suppress(RunStopped):
                return _run(other, method, options)
        raise


def run_fixed(
    system: System,
    method: RungeKutta,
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
    if guarded:
        # The flow-by-flow guard allows for rounding, but may stop where no stage is negative.
        with suppress(RunStopped):
            if scheme_of(method).is_convex:
                return _run(system, method, options)
        return _run(system, method, options, solve_watching_stages)
    if check:
        bound = find_bound(system, method)
        _require_safe(bound, dt)
        system = bound.system
    return _run(system, method, options)


def decide_step(bound: StepBound, dt: Fraction) -> Decision:
    """Is every stage of the run with this step non-negative?"""
    return bound.decide_step(dt, lambda: _found_jumps(bound.system, bound.method))


def _found_jumps(system: System, method: RungeKutta) -> list[Fraction]:
    """Where fixed steps land, beyond the times that the schedule gives by formula."""
    if not system.schedule.curved:
        return []
    with translated_errors():
        run, t_end = _started(system, method), float(system.t_end)
        known = {*run.model.jumps(run.values), t_end}
        return [Fraction(t) for t, _ in run.stops(t_end) if t not in known]


def overlooked_pulse(system: System, method: RungeKutta, dt: Fraction) -> list[str]:
    """A warning, if a fixed step is longer than the top of some pulse."""
    with translated_errors():
        pulses = _started(system, method).pulses(float(system.t_end))
    return [
        f"a rate changes a hundredfold within {length:.2g} near t = {t:.6g}, which a step of "
        f"{decimal_text(dt)} cannot follow; shorten the step, or leave it out so that it adapts"
        for t, length in sorted(pulses, key=lambda pulse: pulse[1])[:1]
        if length < dt
    ]


def _started(system: System, method: RungeKutta) -> Any:
    numbers = arguments_for(system)
    module = stepper_for(system, scheme_of(method))
    return start_run(module, numbers["initial"], numbers["parameters"], check=False)


def _solve(module: Any, **options: Any) -> Any:
    return module.solve(**options)


def _run(
    system: System, method: RungeKutta, options: dict[str, Any], solve: Callable[..., Any] = _solve
) -> Trajectory:
    module, numbers = stepper_for(system, scheme_of(method)), arguments_for(system)
    counts: dict[str, Any] = {}
    pointwise = Pointwise(system, numbers["parameters"])
    with translated_errors():
        try:
            t, states = solve(module, **numbers, **options, statistics=counts)
        except module.StepError as error:
            advice = error.stage and pointwise.advice_on_division(*error.stage)
            raise error.reworded(f"{error}. {advice}", error.time) if advice else error from None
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
