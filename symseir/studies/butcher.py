"""A run in Butcher form, in mpmath. It is built from the equations and the tableau alone.

It shares nothing with the Shu–Osher conversion, the flows or the lowering, and so can check them.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from symseir.expressions.nodes import TIME
from symseir.expressions.precision import Evaluator, fraction_of_mpf
from symseir.methods.reduction import used_stages
from symseir.methods.tableau import Tableau
from symseir.models.system import System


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
        at_middle = self.evaluator.at({**self.parameters, TIME: middle})
        fixed = self.parameters | {c: at_middle(c) for c in system.schedule.conditions}
        slopes: dict[int, list[Any]] = {}

        def combined(row: Sequence[Any]) -> list[Any]:
            terms = [(row[j], slope) for j, slope in slopes.items() if row[j]]
            return [x + h * context.fdot((a, k[i]) for a, k in terms) for i, x in enumerate(state)]

        for j in self.used:
            now = t + h * context.fsum(self.a[j])
            data = {
                name: context.convert(
                    series.at(fraction_of_mpf(now if series.is_linear else middle))
                )
                for name, series in system.series.items()
            }
            stage = dict(zip(system.compartments, combined(self.a[j]), strict=True))
            value = self.evaluator.at({**fixed, **data, TIME: now, **stage})
            slopes[j] = list(map(value, system.equations.values()))
        return combined(self.b)
