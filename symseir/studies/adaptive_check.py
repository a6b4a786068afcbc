"""Hold one adaptive run of a stepper against the Taylor reference.

The run lands on the reference's own steps. Those are long, so the error estimate still has to
choose the steps in between; and they end at every kink, so that none is stepped over.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from symseir.codegen.loading import translated_errors
from symseir.codegen.lowering.counters import with_counters
from symseir.errors import GuaranteeError, RunStopped
from symseir.methods.scheme import Scheme
from symseir.models.system import System
from symseir.studies.integration import Integration

REFERENCE_STEPS, REFERENCE_WORK, REFERENCE_BITS = 20, 30_000, 94
MAX_STEPS = 50_000
SMALLEST_SCALE = 1e-6  # of the largest compartment
# A model may magnify an error, and an estimate is only an estimate.
EMBEDDED_ALLOWANCE, DOUBLING_ALLOWANCE = 300, 100

Checkpoint = tuple[float, tuple[float, ...]]


@dataclass(frozen=True)
class AdaptiveCheck:
    """`error` is the largest up to the time `until`, relative to each compartment's peak.

    It is None where no run could be compared, and `obstacle` then says why.
    """

    rtol: float
    steps: int = 0
    until: float = 0
    error: float | None = None
    allowed: float = 0
    obstacle: str = ""

    @property
    def failed(self) -> bool:
        return self.error is not None and not self.error <= self.allowed

    def __str__(self) -> str:
        if self.error is None:
            return f"no adaptive run was checked, because {self.obstacle}"
        return (
            f"{self.steps} adaptive steps at rtol {self.rtol:.0e} agree with the reference to "
            f"{self.error:.1e} ({self.allowed:.0e} is required)"
        )


def check_adaptive(
    module: Any, system: System, scheme: Scheme, order_residual: Fraction = Fraction(0)
) -> AdaptiveCheck:
    """Printed digits miss the order conditions by `order_residual`, which no tolerance mends."""
    error_order = scheme.order if scheme.error else scheme.order + 1
    rtol = 10.0 ** -min(2 * error_order + 1, 10)  # a few hundred steps for each time scale
    system = with_counters(system)
    checkpoints, obstacle = _checkpoints(system)
    while checkpoints:
        times, counts = [t for t, _ in checkpoints], dict[str, int]()
        try:
            with translated_errors():
                options = {"times": times, "max_steps": MAX_STEPS, "statistics": counts}
                _, states = module.solve(times[-1], rtol=rtol, **options)
        except RunStopped as stop:  # the model may well go negative: compare what came before
            checkpoints = tuple(each for each in checkpoints[:-1] if each[0] < (stop.time or 0))
            obstacle = str(stop)
            continue
        expected = np.array([state for _, state in checkpoints])
        if system.counters:  # the reference never empties them
            states, first = np.array(states), -len(system.counters)
            states[:, first:] = states[:, first:].cumsum(axis=0)
        peaks = np.abs([module.INITIAL, *expected]).max(axis=0)
        scales = np.maximum(peaks, SMALLEST_SCALE * peaks.max() or 1)
        error = float((np.abs(np.array(states) - expected) / scales).max())
        # An embedded estimate is of a lower order than the step, so the whole error stays near
        # rtol. Step doubling gives each step's own error, and those add up.
        allowed = rtol * (
            EMBEDDED_ALLOWANCE if scheme.error else DOUBLING_ALLOWANCE * counts["steps"]
        )
        allowed += EMBEDDED_ALLOWANCE * float(order_residual)
        return AdaptiveCheck(rtol, counts["steps"], times[-1], error, allowed)
    return AdaptiveCheck(rtol, obstacle=obstacle)


@lru_cache(maxsize=8)
def _checkpoints(system: System) -> tuple[tuple[Checkpoint, ...], str]:
    """The first steps of the reference, past some events; and what cut them short, if anything."""
    smallest = min([1, *(side.hi for side in system.start_box.values() if side.hi)])
    extra_bits = 120 + Fraction(smallest).denominator.bit_length()
    run = Integration(
        system, REFERENCE_BITS, extra_bits, may_underflow=True, most_work=REFERENCE_WORK
    )
    found, obstacle = {}, ""
    try:
        for time, state in run.steps():
            found[float(time)] = tuple(x / 2**run.bits for x in state)
            if len(found) >= REFERENCE_STEPS and run.firings.count >= 2 * len(system.events):
                break
    except (GuaranteeError, OverflowError) as error:
        obstacle = str(error)
    return tuple(found.items()), obstacle
