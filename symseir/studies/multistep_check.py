"""A run of a multistep stepper, held against the method's formula as a textbook gives it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, cast

from symseir.methods.multistep.method import Multistep
from symseir.methods.schemes import base_of
from symseir.models.system import System
from symseir.search.step_bound import StepBound
from symseir.statements.runs import stops_of
from symseir.studies.butcher import ButcherRun, textbook_run

ALIKE = 1e-13  # of two times
UNEXPLAINED = 1e-9  # a gap to the nearest formula that only an event can account for

Rows = list[Sequence[Any]]


class MultistepRun:
    def __init__(self, bound: StepBound, context: Any, system: System | None = None) -> None:
        self.method, self.context = cast(Multistep, base_of(bound.method)), context
        self.system = system = system or bound.system
        self.starter = cast(ButcherRun, textbook_run(system, bound.method, context))
        self.jumps = list(map(context.convert, stops_of(system) or ()))
        # Such a run also restarts at times that it finds for itself.
        self.may_restart = bool(system.events or system.schedule.curved or system.schedule.stairs)

    def started(
        self, t: Any, h: Any, state: Sequence[Any], dt: Fraction | None = None
    ) -> list[Any]:
        """`dt` is the step of the run, of which h may be a part."""
        ratio = max(float(self.system.t_end) / float(dt or h), 1)
        parts = min(math.ceil(ratio ** (max(self.method.order - 5, 0) / 4)), 1000)
        for k in range(parts):
            state = self.starter.step(t + k * h / parts, h / parts, state)
        return list(state)

    def _by_the_formula(self, times: Sequence[Any], states: Rows, h: Any) -> list[Any]:
        """From these states, newest first."""
        model, convert, length = self.starter.model, self.context.convert, self.starter.length(h)
        equations, terms = self.system.equations.values(), []
        for t, u, a, b in zip(times, states, self.method.weights, self.method.beta, strict=False):
            slope = model.values(equations, t, t + length / 2, u) if b else u
            pairs = zip(u, slope, strict=True)
            terms.append([convert(a) * x + length * convert(b) * k for x, k in pairs])
        return [self.context.fsum(column) for column in zip(*terms, strict=True)]

    def compared(self, module: Any, span: Fraction, dt: Fraction) -> tuple[Rows, Rows]:
        """The rows of the module's run, and what each should be after those before it.

        It must be by the formula, once there have been enough equal steps without a jump. A row
        that an event has changed is passed over, and so is all that follows a new parameter.
        """
        counts, size = dict[str, Any](), len(self.system.compartments)
        times, rows = module.solve(module.number(span), module.number(dt), statistics=counts)
        times = list(map(self.context.convert, times))
        rows = [list(map(self.context.convert, row[:size])) for row in rows]
        values, firings = counts.get("parameters"), counts.get("events", 0)
        found, expected, equal = [rows[0]], [rows[0]], 0
        for n, (t, row) in enumerate(zip(times, rows[1:], strict=False)):
            if values and values[n + 1] != module.PARAMETERS:
                break
            h = times[n + 1] - t
            is_as_before = n and abs(h - (t - times[n - 1])) < ALIKE * times[n + 1]
            is_at_a_jump = any(abs(t - jump) <= ALIKE * t for jump in self.jumps)
            equal = equal + 1 if is_as_before and not is_at_a_jump else 1
            options = []
            if equal >= len(self.method.alpha):
                options.append((self._by_the_formula(times[n::-1], rows[n::-1], h), equal))
            if not options or self.may_restart:
                options.append((self.started(t, h, rows[n], dt), 1 if options else equal))
            nearest, equal = min(options, key=lambda option: _gap(option[0], row))
            if firings and _gap(nearest, row) > UNEXPLAINED * max(map(abs, row)):
                firings, equal = firings - 1, 0
                continue
            found.append(row)
            expected.append(nearest)
        return found, expected


def _gap(a: Sequence[Any], b: Sequence[Any]) -> Any:
    return max(abs(x - y) for x, y in zip(a, b, strict=True))
