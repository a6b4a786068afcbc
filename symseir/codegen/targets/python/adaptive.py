"""Run time: a run with adaptive steps."""

from symseir.codegen.targets.python.controller import _Controller, _Tolerance
from symseir.codegen.targets.python.guard import StepError
from symseir.codegen.targets.shared.provided import (
    _Given,
    _State,
)
from symseir.codegen.targets.shared.rounding import _EMPTYING, _EPSILON, _NOISE

# These are shares of the time.
_SHORTEST = 4 * _EPSILON  # below which a step has collapsed
_RESOLVED = 1000 * _EPSILON  # above which a step has recovered
_REFILLING = 1e-6  # a compartment that was let run dry is not so again within this

_MAX_ADAPTIVE_STEPS = 1_000_000
_STEPS_FOR_A_JUMP = 10_000  # which a jump or an event adds to a budget that is renewed


def _lives(state: _State, slope: _State) -> dict[int, float]:
    """How long each compartment that falls would last at this slope."""
    return {i: x / -rise for i, (x, rise) in enumerate(zip(state, slope)) if rise < 0 <= x}


def _until_dry(lives: dict[int, float], t: float) -> float:
    """Until the first is empty. Any that only rounding parts from it is then empty too."""
    tie = min(lives.values()) + _NOISE * t
    return max(life for life in lives.values() if life <= tie)


def _net_euler(state: _State, slope: _State, size: float) -> _State:
    """What does not outlast this step ends at exactly 0."""
    lives = _lives(state, slope)
    return [
        x * (1 - size / max(lives[i], size)) if i in lives else x + size * rise
        for i, (x, rise) in enumerate(zip(state, slope))
    ]


class _AdaptiveRun:
    """Accepts a step only if it is accurate, and no stage took more than a compartment held."""

    def __init__(self, run: _Given, rtol: float, atol: _State, max_steps: "int | None") -> None:
        """A budget of steps that the caller has given is not renewed."""
        self.compartments, self.slope = run.model.compartments, run.rates.slope
        self.trial, self.error_order = run.embedded_trial, run.method.order
        if run.method.doubles_steps:
            self.trial, self.error_order = run.doubled_trial, self.error_order + 1
        self.max_steps = self.budget = max_steps or _MAX_ADAPTIVE_STEPS
        self.rtol, self.atol, self.is_renewed = rtol, atol, not max_steps
        self.switches = run.model.switches and run.model.switches(run.values, run.rates)
        self.accepted = self.inaccurate = self.faulty = self.held_back = 0
        self.worst = 0  # the compartment that last shortened the step
        self.fault: "StepError | None" = None  # noqa: UP037
        self.restarted = False
        self.passed: dict[int, float] = {}  # when each compartment last reached 0 or left it

    def begin(self, state: _State, span: float) -> None:
        self.tolerance = _Tolerance(self.rtol, self.atol, state)
        self.control, self.span = _Controller(self.error_order, span), span
        self.shortest = span * _EPSILON**4

    def renew(self) -> None:
        """Each dose starts the fast part anew, and years of them must not use up the budget."""
        self.budget += _STEPS_FOR_A_JUMP if self.is_renewed else 0

    def note_empty(self, state: _State) -> None:
        """After an event."""
        self.tolerance.filling.update(i for i, x in enumerate(state) if x == 0)

    def step_towards(self, t: float, end: float, state: _State) -> tuple[float, _State]:
        """The time and the state after one accepted step."""
        control, step = self.control, None
        if self.switches:
            self.switches.require_progress(t, self.span, self.max_steps)
            self.switches.decide(t, (t + end) / 2, state, self.rtol)
        while step is None:
            if control.dt < _SHORTEST * t or control.dt < self.shortest:
                step = self._past_a_collapse(t, end, state)
            else:
                step = self._attempt(t, control.next_size(end - t), end, state)
        return end if step[0] >= end - t else t + step[0], step[1]

    def _attempt(
        self, t: float, size: float, end: float, state: _State
    ) -> "tuple[float, _State] | None":
        """The length of the step and the next state, or None if it is rejected."""
        if self.accepted + self.inaccurate >= self.budget:
            raise self._exhausted(t)
        control, taken = self.control, size
        try:
            new, errors = self.trial(t, size, state)
            ratios = self.tolerance.ratios(state, new, errors, size <= control.first)
            ratio = max(ratios)
            if self.switches and ratio <= 1:
                taken, new = self.switches.cut(self.trial, t, size, state, new)
        except StepError as fault:
            self.faulty += 1
            self.fault, self.worst = fault, self.compartments.index(fault.compartment)
            control.fault(size, fault.share)
            return None
        if not ratio <= 1:
            self.inaccurate += 1
            self.fault, self.worst = None, ratios.index(ratio)
            control.reject(size, ratio)
            return None
        self.accepted += 1
        self.held_back += control.ceiling <= control.dt and size != end - t
        self.restarted = self.restarted and size < _RESOLVED * t
        self.tolerance.accept(state, new)
        if control.accept(size, ratio) < 1:
            self.worst = ratios.index(ratio)
        return taken, new

    def _past_a_collapse(
        self, t: float, end: float, state: _State
    ) -> "tuple[float, _State] | None":
        """Steps have become too short for time to resolve. Raises, unless the cause is plain."""
        step = self._net_step(t, end, state)
        # What empties at a stop may, within the tolerance, seem to do so a moment before it.
        is_overdrawn = self.fault is not None and not state[self.worst]
        if not step and is_overdrawn and end - t <= min(self.tolerance.rtol, _REFILLING) * t:
            step = end - t, state
        if step:
            self.accepted, self.fault = self.accepted + 1, None
            self.tolerance.accept(state, step[1])
        elif self.restarted or self.fault:
            raise self._collapsed(t, state)
        else:  # something tiny has begun to fill faster than time can be resolved
            self.tolerance.filling, self.restarted = set(range(len(state))), True
        self.control.restart()
        return step

    def _net_step(self, t: float, end: float, state: _State) -> "tuple[float, _State] | None":
        """A very short Euler step, in which a compartment reaches 0 or leaves it.

        One that has reached 0 may stay there or be driven below; that is for the next step to see.
        One that is at 0 may lose something, if it gains more.
        """
        try:
            slope = self.slope((t + end) / 2, t, state)
        except StepError:
            return None
        lives = _lives(state, slope)
        which = min(lives, key=lives.__getitem__, default=None)
        size = _EMPTYING * max(t, _EPSILON * end)
        if which is not None and lives[which] <= size:
            size = lives[which]
            if self.switches:  # a condition may wait for another that empties with it
                size = _until_dry(lives, t)
        elif self.fault and not state[self.worst] and slope[self.worst] > 0:
            which = self.worst
        else:
            return None
        if not size or (which in self.passed and t - self.passed[which] <= _REFILLING * t):
            return None
        self.passed[which] = t
        return size, _net_euler(state, slope, size)

    def counts(self) -> dict[str, int]:
        return {
            "steps": self.accepted,
            "rejected_for_accuracy": self.inaccurate,
            "rejected_for_positivity": self.faulty,
            "held_by_positivity": self.held_back,
        }

    def _exhausted(self, t: float) -> StepError:
        name = self.compartments[self.worst]
        message = (
            f"{name} has forced {self.budget:,} steps by t = {float(t):.6g}. The model may be "
            "stiff: loosen the tolerances, or raise max_steps"
        )
        return StepError(message, name, t)

    def _collapsed(self, t: float, state: _State) -> StepError:
        name, value = self.compartments[self.worst], float(state[self.worst])
        cause = self.fault or f"{name}, which is {value:.6g}, changes too fast to follow"
        message = f"the step has collapsed at t = {float(t):.6g}, because {cause}"
        return self.fault.reworded(message, t) if self.fault else StepError(message, name, t)
