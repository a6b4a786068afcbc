"""Run time: the model's flows, where floats are not enough to work them out."""

import math

from symseir.codegen.targets.python.guard import StepError, _Guard
from symseir.codegen.targets.python.wide import _Wide, _WideMath
from symseir.codegen.targets.shared.provided import (
    _AdaptiveSteps,
    _Evaluate,
    _Given,
    _Model,
    _State,
    _Step,
    _Values,
    number,
)
from symseir.codegen.targets.shared.rounding import _EPSILON, _UNDERFLOW

_NUDGE = 100_000  # a limit at 0 is taken at 2 to the minus this
_NUDGE_IN_TIME = 16 * _EPSILON  # at any other time, this share of it
_FAR = 1000  # times as far as the nudge
_SAME = 1e-9  # the relative difference of two values that agree


def _itemised(t: float, g: float, state: _State, amounts: _State) -> _State:
    return amounts


class _Rates:
    """`direct` is the evaluation as it was generated, and `careful` serves where that fails.

    `held` has the truth that an adaptive run has given to each condition on the state.
    """

    def __init__(self, model: _Model, values: _Values, guard: _Guard, check: bool) -> None:
        self.model, self.evaluation, self.guard = model, model.evaluation, guard
        self.is_euler, self.check = model.is_euler, check
        self.held: dict[int, bool] = {}
        self.bridges_poles = False  # only a run that measures its error may do so
        self.pole: "tuple[int, float] | None" = None  # noqa: UP037
        self.sliding: _Given = None
        self.wrapped: _Given = None
        self.watched: _Given = None  # a study may put a check around each evaluation
        self.followers: dict[str, _Given] = {}  # what else must be given new parameters
        self.bind(values)

    def bind(self, values: _Values) -> None:
        self.values, evaluation = values, self.evaluation
        try:
            self.direct = evaluation(
                values, math, self.held, self.check and self.guard.settle, False
            )
            self._plain = [evaluation(values, math, self.held, _itemised, True)]
        except (ArithmeticError, ValueError):
            self._wide()  # raises, unless a constant was merely out of range
            self.direct, self._plain = self.careful, []
        self.choose()
        for bind in self.followers.values():
            bind(values)

    def choose(self) -> None:
        """Sets the `evaluations`, which a step tries in turn."""
        self.evaluations = [self.direct, self.careful]
        if self.wrapped or self.sliding:
            self.evaluations = [self.wrapped or self.sliding.of_size] * 2
        if self.watched:
            self.evaluations = list(map(self.watched, self.evaluations))

    def wrap(self, evaluation: _Evaluate) -> None:
        """Steps are to use this evaluation, which builds on `moved`."""
        self.wrapped = evaluation
        self.choose()

    def slide(self, sliding: _Given) -> None:
        self.sliding = sliding
        self.choose()

    def moved(self, g: float, middle: float, t: float, state: _State) -> _State:
        """The amounts, mixed if the state slides."""
        if not self.sliding:
            return self.amounts(g, middle, t, state)
        amounts: _State = self.sliding.changes(g, middle, t, state)[0]
        return amounts

    def slope(self, middle: float, t: float, state: _State) -> _State:
        if not self.sliding:
            return self.guard.net(self.amounts(1, middle, t, state))
        changes: _State = self.sliding.changes(1, middle, t, state)[1]
        return changes

    def _wide(self) -> _Evaluate:
        values = {name: _Wide(value) for name, value in self.values.items()}
        return self.evaluation(values, _WideMath(), self.held, _itemised, True)

    def careful(self, g: float, middle: float) -> _Step:
        def evaluate(t: float, state: _State) -> _State:
            amounts = self.amounts(g, middle, t, state)
            if self.is_euler and self.check:
                return self.guard.settle(t, g, state, amounts)
            return self.applied(state, self.guard.net(amounts))

        return evaluate

    def applied(self, state: _State, changes: _State) -> _State:
        return [x + change for x, change in zip(state, changes)] if self.is_euler else changes

    def amounts(self, g: float, middle: float, t: float, state: _State) -> _State:
        """What each flow moves in the time g: finite numbers, or else a StepError."""
        for of_size in self._plain:
            try:
                amounts: _State = of_size(g, middle)(t, state)
                if abs(sum(amounts)) < math.inf:
                    return amounts
            except (ArithmeticError, ValueError):
                pass
        try:
            amounts = self._limit_in_state(g, middle, _Wide(t), state)
        except (ArithmeticError, ValueError) as error:
            if not self.model.may_have_limits:
                raise self.guard.blamed(error, t, state) from None
            amounts = self._beyond_a_fault(g, middle, t, state, error)
        for k, amount in enumerate(amounts):
            if not abs(amount) < math.inf:
                raise self.guard.undefined(k, t, f"is {amount}")
        return amounts

    def _beyond_a_fault(
        self, g: float, middle: float, t: float, state: _State, error: Exception
    ) -> _State:
        if self.held:  # a branch may have no value on the far side of its condition
            held = self.held.copy()
            self.held.clear()
            try:
                return self.amounts(g, middle, t, state)
            finally:
                self.held.update(held)
        try:
            near, far = (self._limit_in_state(g, middle, u, state) for u in _nudged(t, middle))
        except (ArithmeticError, ValueError):
            raise self.guard.blamed(error, t, state) from None
        for k, (a, b) in enumerate(zip(near, far)):
            if not abs(a) < math.inf or abs(a) > abs(b) * (1 + 1 / _FAR) + _UNDERFLOW:
                self.pole = k, t
                if not self.bridges_poles or t == middle:
                    raise self._infinite(k, t)
                # The error falls as the step does, if and only if the integral is finite.
                return self.amounts(g, middle, middle, state)
        return near

    def blaming_poles(self, course: _AdaptiveSteps) -> _AdaptiveSteps:
        """The same steps; but if they end with an error at a pole, the pole is the cause."""
        try:
            yield from course
        except StepError as error:
            if self.pole and abs(self.pole[1] - (error.time or 0)) <= _SAME * self.pole[1]:
                raise self._infinite(*self.pole) from None
            raise

    def _infinite(self, flow: int, t: float) -> StepError:
        return self.guard.undefined(flow, t, f"has a rate that is infinite at t = {float(t):.6g}")

    def _limit_in_state(self, g: float, middle: float, t: _Wide, state: _State) -> _State:
        """S·I/N tends to 0 whichever of S, I and R empties first. I/N has no such limit."""
        evaluate = self._wide()(g, middle)

        def at(entries: _Given) -> list[float]:
            return [_Wide(q).narrowed() for q in evaluate(t, list(map(_Wide, entries)))]

        try:
            return at(state)
        except (ArithmeticError, ValueError):
            if all(state):
                raise
            size = len(state)
            orders = ([1] * size, range(1, size + 1), range(size, 0, -1))
            first, *others = (
                at(x or _Wide(1, -_NUDGE * k) for x, k in zip(state, order)) for order in orders
            )
            gaps = (
                abs(a - b) <= _SAME * abs(a) + _UNDERFLOW
                for other in others
                for a, b in zip(first, other)
            )
            if not all(gaps):
                raise
            return first


def _nudged(t: float, middle: float) -> tuple[_Wide, _Wide]:
    """Two times within the step: one that only rounding parts from t, and one further off."""
    if not t:
        return _Wide(1, -2 * _NUDGE), _Wide(1, -_NUDGE)
    nudge = number(t) * (_NUDGE_IN_TIME if t <= middle else -_NUDGE_IN_TIME)
    return _Wide(t + nudge), _Wide(t + _FAR * nudge)
