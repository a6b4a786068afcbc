"""Run time: one condition on the state."""

import math

from symseir.codegen.targets.shared.provided import _Bound, _Given, _State, _Values
from symseir.codegen.targets.shared.spans import _Span, _span, _SpanMath

_LOOKS_ALONG_A_STEP = 200
_NARROWEST_WINDOW = 1e-9  # of a step


class _Switch:
    """A condition on the state. It holds where its gap is above 0."""

    def __init__(
        self,
        text: str,
        is_strict: bool,
        is_curved: bool,
        gap: _Bound,
        gradient: _Bound,
        reads: list[int],
        flows: list[int],
    ) -> None:
        self.text, self.is_strict, self.reads, self.flows = text, is_strict, reads, flows
        self.may_be_curved, self.unbound = is_curved, [gap, gradient]

    def bind(self, parameters: _Values, held: dict[int, bool]) -> None:
        try:
            self.on_spans = self.unbound[0](parameters, _SpanMath(), held)
            self.functions = [function(parameters, math, held) for function in self.unbound]
            self.is_curved = self.may_be_curved
        except (ArithmeticError, ValueError):  # it lies in a branch that is never taken
            self.functions, self.is_curved = [lambda *_: (math.log(0),)] * 2, False

    def _values(self, which: int, *point: _Given) -> "_State | None":
        try:
            values: _State = self.functions[which](*point)
        except (ArithmeticError, ValueError):
            return None
        return values if abs(sum(values)) < math.inf else None

    def gap(self, t: float, middle: float, state: _State) -> "float | None":
        values = self._values(0, t, middle, state)
        return values[0] if values else None

    def gradient(self, t: float, middle: float, state: _State) -> dict[int, float]:
        """By each compartment, and by time under the key −1. It is empty where there is none."""
        values = self._values(1, t, middle, state) or ()
        return {i: slope for i, slope in zip([-1, *self.reads], values) if slope}

    def first_fault(
        self, side: int, lowest: float, start: tuple[float, _State], end: tuple[float, _State]
    ) -> float:
        """A share of the chord of a step at which side·gap is below `lowest`, or else 1.

        A gap such as |x − 50| − 1 may change far faster than the state, so intervals look for that.
        """
        middle = (start[0] + end[0]) / 2

        def margin(share: _Given) -> _Span:
            t = start[0] + share * (end[0] - start[0])
            state = {i: start[1][i] + share * (end[1][i] - start[1][i]) for i in self.reads}
            try:
                return _span(self.on_spans(t, middle, state)[0]) * side - lowest
            except (ArithmeticError, ValueError):
                return _Span(-math.inf, math.inf)

        pending: list[tuple[float, float]] = [(0, 1)]
        for _ in range(_LOOKS_ALONG_A_STEP):
            if not pending:
                break
            a, b = pending.pop()
            if margin(_Span(a, b)).lo < 0 and b - a > _NARROWEST_WINDOW:
                if margin((a + b) / 2).hi < 0:
                    return (a + b) / 2
                pending += [((a + b) / 2, b), (a, (a + b) / 2)]
        return 1
