"""Notice, as an explicit run goes, that its steps are short for stability and not for accuracy."""

import math
from collections.abc import Sequence
from typing import Any

from symseir.codegen.loader import STEPS_IN_A_ROUND
from symseir.codegen.runtime_source import constants

# codegen/targets/c/runtime/stiffness.c does the same for a compiled run.
EARLY_ROUNDS, LOOKS_IN_A_ROW, PATIENCE, ITERATIONS = (
    int(constants()[name]) for name in ("EARLY_ROUNDS", "LOOKS_IN_A_ROW", "PATIENCE", "ITERATIONS")
)
NUDGE = constants()["RELATIVE_NUDGE"]
WORTH_STEPS, WORTH_STEPS_EACH = 3000, 30  # still to go, in all and for each compartment


class Stiff(Exception):
    """A Rosenbrock method would be much faster."""

    def __init__(self, time: float) -> None:
        self.time = time


def worth_changing(compartments: int) -> int:
    """With fewer steps than this still to go, an explicit run may as well finish."""
    return max(WORTH_STEPS, WORTH_STEPS_EACH * compartments)


class StiffnessWatch:
    """An observer for a run. It raises Stiff if `worth` steps are still to go.

    Unless it `is_patient`, it waits for fewer steps where more are at stake.
    """

    def __init__(
        self, run: Any, rtol: float, t_end: float, worth: int, is_patient: bool = False
    ) -> None:
        self.rates, self.t_end, self.worth, self.is_patient = run.rates, t_end, worth, is_patient
        # Accuracy alone would keep the step times the fastest rate well below this.
        self.limit = min(max(0.6, 40 * rtol**0.25), 5)
        self.last_time, self.rounds, self.last_look, self.looks, self.stiff_steps = 0.0, 0, 0, 0, 0

    def __call__(self, t: float, state: Sequence[float]) -> None:
        self.rounds += 1
        if self.rounds > EARLY_ROUNDS and self.rounds % EARLY_ROUNDS:
            return
        taken, left = STEPS_IN_A_ROUND * (self.rounds - self.last_look), self.t_end - t
        step, self.last_time, self.last_look = (t - self.last_time) / taken, t, self.rounds
        if not (left > self.worth * step and self._holds_down(step, t, state)):
            self.looks = self.stiff_steps = 0
            return
        self.looks, self.stiff_steps = self.looks + 1, self.stiff_steps + taken
        stake = self.worth * step if self.is_patient else left
        if self.looks >= LOOKS_IN_A_ROW and self.stiff_steps * stake >= PATIENCE * (
            self.worth * step
        ):
            raise Stiff(t)

    def _holds_down(self, step: float, t: float, state: Sequence[float]) -> bool:
        try:
            if step * self._exit_rate(t, state) > self.limit:
                return True
            # Early on, a chain of compartments that are filling from 0 looks stiff by this.
            is_late = self.rounds > EARLY_ROUNDS
            return is_late and step * self._spectral_radius(t, state) > self.limit
        except ArithmeticError:
            return False

    def _exit_rate(self, t: float, state: Sequence[float]) -> float:
        losses = [0.0] * len(state)
        amounts = self.rates.moved(1, t, t, state)
        for amount, (_, _, changes) in zip(amounts, self.rates.guard.flows, strict=True):
            for i, change in changes.items():
                losses[i] -= min(change * amount, 0)
        return max((loss / x for loss, x in zip(losses, state, strict=True) if x > 0), default=0)

    def _spectral_radius(self, t: float, state: Sequence[float]) -> float:
        """By the power method on differences. Changes are relative, so that signs are kept."""
        slope, growths = self.rates.slope(t, t, state), []
        vector = [math.cos(2.4 * i) for i in range(len(state))]
        for _ in range(ITERATIONS):
            moved = [x * (1 + NUDGE * v) for x, v in zip(state, vector, strict=True)]
            changes = zip(self.rates.slope(t, t, moved), slope, state, strict=True)
            vector = [(b - a) / x / NUDGE if x else 0 for b, a, x in changes]
            growths.append(max(map(abs, vector)))
            if not 0 < growths[-1] < math.inf:
                return 0
            vector = [v / growths[-1] for v in vector]
        return math.sqrt(growths[-1] * growths[-2])
