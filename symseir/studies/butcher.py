"""A run in Butcher form, in mpmath. It is built from the equations and the tableau alone.

It shares nothing with the Shu–Osher conversion, the flows or the lowering, and so can check them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

from symseir.expressions.nodes import TIME, Expr, Symbol
from symseir.expressions.precision import Evaluator, fraction_of_mpf
from symseir.methods.nonstandard import Nonstandard
from symseir.methods.reduction import used_stages
from symseir.methods.schemes import AnyMethod, tableau_method_of
from symseir.methods.tableau import Tableau
from symseir.models.clock import Clock, Inexact, Timers, exact_values
from symseir.models.system import System

Values = Mapping[Symbol, Any]


class PreciseModel:
    """A system's formulas, as a step sees them."""

    def __init__(self, system: System, context: Any) -> None:
        self.system, self.context, self.evaluator = system, context, Evaluator(context)
        number = self.evaluator.at({})
        self.parameters = {p: number(value) for p, value in system.parameters.items()}
        self.start = list(map(self.evaluator.at(self.parameters), system.start.values()))
        steady = {p: v for p, v in system.parameters.items() if p not in system.settings}
        self._clock = Clock(exact_values(steady))
        self._timers = list(filter(Timers(steady.keys()).is_timer, system.schedule.curved))
        self._tiny, self._negligible = (context.ldexp(1, -bits) for bits in (100_000, 10_000))
        self._fixed_in_step = lru_cache(maxsize=1)(self._fixed_at)

    def _fixed_at(self, middle: Any) -> Values:
        """Conditions on time and step series take their value from the middle of the step."""
        system, schedule = self.system, self.system.schedule
        held = {x: self._datum(x, middle) for x, s in system.series.items() if not s.is_linear}
        at_middle = self.evaluator.at({**self.parameters, **held, TIME: middle})
        fixed, as_held = self.parameters | held, Timers(system.parameters.keys()).as_held
        for condition in (*schedule.conditions, *schedule.curved, *schedule.stairs):
            with suppress(ArithmeticError, ValueError):  # it may lie in a branch that is not taken
                fixed[condition] = at_middle(as_held(condition))
        for timer in self._timers:  # its sides may be equal, which no precision would show
            with suppress(ArithmeticError, Inexact):
                fixed[timer] = self.context.convert(
                    self._clock.value(timer, fraction_of_mpf(middle))
                )
        return fixed

    def _datum(self, name: Symbol, t: Any) -> Any:
        return self.context.convert(self.system.series[name].at(fraction_of_mpf(t)))

    def values(
        self, formulas: Iterable[Expr], now: Any, middle: Any, state: Sequence[Any]
    ) -> list[Any]:
        """A formula that has no value takes its limit: from within the step, or from above 0."""
        context, known = self.context, dict(self._fixed_in_step(middle))
        known |= {x: self._datum(x, now) for x in self.system.series if x not in known}
        stage = dict(zip(self.system.compartments, state, strict=True))

        @cache
        def at(is_inside: bool, is_filled: bool) -> Callable[[Expr], Any]:
            t = now
            if is_inside:
                t += (16 * context.eps * now or self._tiny) * context.sign(middle - now)
            filled = {x: self._tiny for x, value in stage.items() if is_filled and not value}
            return self.evaluator.at({**known, TIME: t, **stage, **filled})

        def limit(formula: Expr) -> Any:
            for point in ((False, False), (False, True), (True, False)):
                with suppress(ArithmeticError, ValueError):
                    return at(*point)(formula)
            return at(True, True)(formula)

        return [context.zero if abs(x) < self._negligible else x for x in map(limit, formulas)]


class ButcherRun:
    """With a `limit` τ and an order p, a step of h is one of τ·h/(τ^p + h^p)^(1/p)."""

    def __init__(
        self, system: System, tableau: Tableau, context: Any, limit: tuple[Any, int] | None = None
    ) -> None:
        self.limit = limit and (context.convert(limit[0]), limit[1])
        self.system, self.context, self.model = system, context, PreciseModel(system, context)
        number = self.model.evaluator.at({})
        *self.a, self.b = (list(map(number, row)) for row in (*tableau.a, tableau.b))
        self.c = list(map(context.fsum, self.a))
        self.used = used_stages(tableau)  # a stage that nothing uses may lie where no rate exists

    def states(self, times: Sequence[Any]) -> list[list[Any]]:
        states = [self.model.start]
        for t, end in pairwise(times):
            states.append(self.step(t, end - t, states[-1]))
        return states

    def length(self, h: Any) -> Any:
        if self.limit is None or self.context.isinf(self.limit[0]):
            return h
        tau, p = self.limit
        return tau * h / self.context.root(tau**p + h**p, p)

    def step(self, t: Any, h: Any, state: Sequence[Any]) -> list[Any]:
        context, equations, h = self.context, self.system.equations.values(), self.length(h)
        middle, slopes = t + h / 2, dict[int, list[Any]]()

        def combined(row: Sequence[Any]) -> list[Any]:
            terms = [(row[j], slope) for j, slope in slopes.items() if row[j]]
            return [x + h * context.fdot((a, k[i]) for a, k in terms) for i, x in enumerate(state)]

        for j in self.used:
            slopes[j] = self.model.values(equations, t + h * self.c[j], middle, combined(self.a[j]))
        return combined(self.b)


def textbook_run(system: System, method: AnyMethod, context: Any) -> ButcherRun | None:
    """Of a Runge–Kutta method, of its nonstandard form, or of the start of a multistep method."""
    own = tableau_method_of(method)
    limit = (method.limit, method.order) if isinstance(method, Nonstandard) else None
    return ButcherRun(system, own.explicit_tableau, context, limit) if own else None
