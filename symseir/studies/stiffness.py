"""Notice, as an explicit run goes, that its steps are short for stability and not for accuracy."""

import math
from collections.abc import Sequence
from typing import Any

from symseir.codegen.loading import STEPS_IN_A_ROUND

ROUNDS = 3  # in a row that must look stiff
WORTH_STEPS, WORTH_STEPS_EACH = 3000, 30  # still to go, in all and for each compartment
ITERATIONS = 8
NUDGE = 1e-7


class Stiff(Exception):
    """A Rosenbrock method would be much faster."""

    def __init__(self, time: float) -> None:
        self.time = time


class StiffnessWatch:
    """An observer for a run. It raises Stiff if `worth` steps are still to go."""

    def __init__(self, run: Any, rtol: float, t_end: float, worth: int = 0) -> None:
        self.rates, self.t_end = run.rates, t_end
        # Accuracy alone would keep the step times the fastest rate well below this.
        self.limit = min(max(0.6, 40 * rtol**0.25), 5)
        self.worth = worth or max(WORTH_STEPS, WORTH_STEPS_EACH * len(run.start))
        self.last, self.rounds = 0.0, 0

    def __call__(self, t: float, state: Sequence[float]) -> None:
        step, self.last = (t - self.last) / STEPS_IN_A_ROUND, t
        is_stiff = self.t_end - t > self.worth * step and step * self._rate(t, state) > self.limit
        self.rounds = self.rounds + 1 if is_stiff else 0
        if self.rounds >= ROUNDS:
            raise Stiff(t)

    def _rate(self, t: float, state: Sequence[float]) -> float:
        try:
            return max(self._exit_rate(t, state), self._spectral_radius(t, state))
        except ArithmeticError:
            return 0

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
