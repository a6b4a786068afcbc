"""A run in Butcher form, in mpmath. It is built from the equations and the tableau alone.

It shares nothing with the Shu–Osher conversion, the flows or the lowering, and so can check them.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

from symseir.expressions.nodes import TIME, Expr, Symbol
from symseir.expressions.precision import Evaluator, fraction_of_mpf
from symseir.methods.reduction import used_stages
from symseir.methods.tableau import Tableau
from symseir.models.system import System

Values = Mapping[Symbol, Any]


class ButcherRun:
    def __init__(self, system: System, tableau: Tableau, context: Any) -> None:
        self.system, self.context, self.evaluator = system, context, Evaluator(context)
        number = self.evaluator.at({})
        *self.a, self.b = (list(map(number, row)) for row in (*tableau.a, tableau.b))
        self.used = used_stages(tableau)  # a stage that nothing uses may lie where no rate exists
        self.parameters = {p: number(value) for p, value in system.parameters.items()}

    def states(self, times: Sequence[Any]) -> list[list[Any]]:
        states = [list(map(self.evaluator.at(self.parameters), self.system.start.values()))]
        for t, end in pairwise(times):
            states.append(self.step(t, end - t, states[-1]))
        return states

    def step(self, t: Any, h: Any, state: Sequence[Any]) -> list[Any]:
        """Scheduled conditions and step series take their value from the middle of the step."""
        system, context, middle = self.system, self.context, t + h / 2
        held = {x: self._datum(x, middle) for x, s in system.series.items() if not s.is_linear}
        at_middle = self.evaluator.at({**self.parameters, **held, TIME: middle})
        fixed = self.parameters | held
        for condition in (*system.schedule.conditions, *system.schedule.curved):
            with suppress(ArithmeticError, ValueError):  # it may lie in a branch that is not taken
                fixed[condition] = at_middle(condition)
        slopes: dict[int, list[Any]] = {}

        def combined(row: Sequence[Any]) -> list[Any]:
            terms = [(row[j], slope) for j, slope in slopes.items() if row[j]]
            return [x + h * context.fdot((a, k[i]) for a, k in terms) for i, x in enumerate(state)]

        for j in self.used:
            now = t + h * context.fsum(self.a[j])
            data = {x: self._datum(x, now) for x in system.series if x not in held}
            stage = dict(zip(system.compartments, combined(self.a[j]), strict=True))
            slopes[j] = self._slope({**fixed, **data}, now, middle, stage)
        return combined(self.b)

    def _datum(self, name: Symbol, t: Any) -> Any:
        return self.context.convert(self.system.series[name].at(fraction_of_mpf(t)))

    def _slope(self, known: Values, now: Any, middle: Any, stage: Values) -> list[Any]:
        """An equation that has no value takes its limit: from within the step, or from above 0."""
        tiny, negligible = (self.context.ldexp(1, -bits) for bits in (100_000, 10_000))
        inside = now + (16 * self.context.eps * now or tiny) * self.context.sign(middle - now)
        filled = {x: value or tiny for x, value in stage.items()}
        points = [(now, stage), (now, filled), (inside, stage), (inside, filled)]
        *first_tries, last = (self.evaluator.at({**known, TIME: t, **u}) for t, u in points)

        def limit(equation: Expr) -> Any:
            for value in first_tries:
                with suppress(ArithmeticError, ValueError):
                    return self.context.chop(value(equation), negligible)
            return self.context.chop(last(equation), negligible)

        return list(map(limit, self.system.equations.values()))
