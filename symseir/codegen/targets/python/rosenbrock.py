"""Run time: Rosenbrock steps, with a Patankar step in place of one that would be negative."""

import math

from symseir.codegen.targets.python.guard import StepError
from symseir.codegen.targets.python.matrix import _Matrix
from symseir.codegen.targets.python.patankar import _Patankar, _patankar_step
from symseir.codegen.targets.shared.provided import _Evaluate, _Given, _State
from symseir.codegen.targets.shared.rounding import _UNDERFLOW, _ZERO

_ALMOST_UNDERFLOW, _NEGLIGIBLE_ERROR = 1e-280, 1e-40


class _Rosenbrock:
    def __init__(self, stages: _Given, matrix: _Matrix, patankar: _Patankar) -> None:
        self.plain_stages, self.matrix = stages, matrix
        self.patankar, self.rates = patankar, patankar.rates
        self.has_underflowed = False

    def stages(
        self, evaluate: _Evaluate, t: float, dt: float, state: _State
    ) -> tuple[_State, tuple[_State, ...]]:
        """The next state, and its error."""
        if evaluate != self.rates.evaluations[1]:
            new, (errors,) = self.plain_stages(evaluate, t, dt, state, self.matrix.quick_solver)
        else:
            try:
                new, (errors,) = self.plain_stages(evaluate, t, dt, state, self.matrix.solver)
            except (ArithmeticError, ValueError):
                return self._instead(t, dt, state)
        if self.has_underflowed:
            errors = self._counted(errors)
        if min(new) >= _ZERO or not self.rates.check:
            return new, (errors,)
        if not abs(sum(new)) < math.inf:
            return new, (errors,)  # which the run will not accept
        if min(new) > -_UNDERFLOW:  # such numbers have lost their digits, and with them their sign
            return [max(x, _ZERO) for x in new], (errors,)
        try:
            euler = _patankar_step(state, state, (1, self._flows(t, dt)(t, state)))
        except StepError:
            raise self._negative(t, state, new) from None
        errors = [abs(a - b) + abs(error) for a, b, error in zip(euler, new, errors)]
        return euler, (self._counted(errors),)

    def _flows(self, t: float, dt: float) -> _Given:
        return self.patankar.of_size(dt, t + dt / 2)

    def _instead(self, t: float, dt: float, state: _State) -> tuple[_State, tuple[_State, ...]]:
        """For a step with a small pivot or an undefined stage: MPRK22, with MPE for its error."""
        flows_at, half = self._flows(t, dt), (_ZERO + 1) / 2
        first = flows_at(t, state)
        euler = _patankar_step(state, state, (1, first))
        new = _patankar_step(state, euler, (half, first), (half, flows_at(t + dt, euler)))
        # Under sqrt(y), y may underflow while x still feeds it. Then no step of order 4 exists.
        self.has_underflowed |= any(
            j >= 0 and new[j] < _ALMOST_UNDERFLOW < amount
            for _, j, amount in self.patankar.moves(first.amounts, 1)
        )
        return new, (self._counted([a - b for a, b in zip(new, euler)]),)

    def _counted(self, errors: _State) -> _State:
        if not self.has_underflowed:
            return errors
        return [0 if abs(error) < _NEGLIGIBLE_ERROR else error for error in errors]

    def _negative(self, t: float, state: _State, new: _State) -> StepError:
        i = min(range(len(new)), key=new.__getitem__)
        name = self.rates.guard.compartments[i]
        message = (
            f"{name} would go negative at t = {float(t):.6g}: it holds {float(state[i]):.6g}, "
            f"and a step would leave {float(new[i]):.6g}"
        )
        return StepError(message, name, t, 1 - new[i] / state[i] if state[i] else math.inf)
