"""Run time: what happens when an Euler step would take more than a compartment holds."""

import math

from symseir.codegen.targets.shared.provided import _Flow, _Given, _State
from symseir.codegen.targets.shared.rounding import _EXCESS, _MOST_DRIFT, _UNDERFLOW


class StepError(ArithmeticError):
    """A step cannot be taken without a negative or undefined value.

    If the compartment was overdrawn, `share` is what it would have lost, against what it held.
    """

    stage: "tuple[float, _State] | None" = None  # the time and state at which a rate has no value
    is_of_an_event = False

    def __init__(
        self,
        message: str,
        compartment: "str | None" = None,
        time: "float | None" = None,
        share: "float | None" = None,
    ) -> None:
        super().__init__(message)
        self.compartment, self.time, self.share = compartment, time, share

    def reworded(self, message: str, time: "float | None") -> "StepError":
        error = StepError(message, self.compartment, time, self.share)
        error.stage, error.is_of_an_event = self.stage, self.is_of_an_event
        return error


class _Guard:
    def __init__(self, compartments: tuple[str, ...], flows: tuple[_Flow, ...]) -> None:
        self.compartments, self.flows = compartments, flows

    def settle(self, t: float, g: float, state: _State, amounts: _State) -> _State:
        """An Euler step in which some compartment would lose all that it holds, or more."""
        moves = [
            {i: change * amount for i, change in changes.items()}
            for amount, (_, _, changes) in zip(amounts, self.flows)
        ]
        taken = self._taken(moves)
        self._require_held(t, g, state, taken, moves)
        # Any excess is rounding. The flows give up that part, so that no mass is made.
        result = [held - min(lost, held) for held, lost in zip(state, taken)]
        for changes in moves:
            available = min([1, *(state[i] / taken[i] for i in changes if changes[i] < 0)])
            for i, moved in changes.items():
                result[i] += max(moved, 0) * available
        return result

    def net(self, amounts: _State) -> list[float]:
        """The change in each compartment. The sums are exact, so no slow flow is lost."""
        terms: list[list[float]] = [[] for _ in self.compartments]
        for amount, (_, _, changes) in zip(amounts, self.flows):
            for i, change in changes.items():
                terms[i].append(change * amount)
        return list(map(math.fsum, terms))

    def _taken(self, moves: list[dict[int, float]]) -> list[float]:
        taken: list[float] = [0] * len(self.compartments)
        for changes in moves:
            for i, moved in changes.items():
                if not abs(moved) < math.inf:
                    raise FloatingPointError("an amount is not finite")
                taken[i] -= min(moved, 0)
        return taken

    def _require_held(
        self, t: float, g: float, state: _State, taken: list[float], moves: list[dict[int, float]]
    ) -> None:
        excess = _EXCESS * (1 + min(abs(t / g), _MOST_DRIFT)) if g else 0
        shares = {
            i: taken[i] / held if held > 0 else math.inf
            for i, held in enumerate(state)
            if not taken[i] <= held * (1 + excess) + _UNDERFLOW
        }
        if shares:
            i = max(shares, key=shares.__getitem__)
            strongest = min(range(len(moves)), key=lambda k: moves[k].get(i, 0))
            name, label = self.compartments[i], self.flows[strongest][1]
            message = (
                f"{name} would go negative at t = {float(t):.6g}: it holds {float(state[i]):.6g} "
                f"and would lose {float(taken[i]):.6g}, most of it through {label}"
            )
            raise StepError(message, name, t, shares[i])

    def blamed(self, error: _Given, t: float, state: _State) -> StepError:
        """An error in a formula belongs to the first flow whose amount had not been worked out."""
        flow = [q is None for q in getattr(error, "amounts", [None])].index(True)
        fault = self.undefined(flow, t, f"is undefined ({str(error) or type(error).__name__})")
        fault.stage = t, state
        return fault

    def undefined(self, flow: int, t: float, fault: str) -> StepError:
        _, label, changes = self.flows[flow]
        name = self.compartments[next(iter(changes))]
        message = f"{name} has no value at t = {float(t):.6g}: the flow {label} {fault}"
        return StepError(message, name, t)
