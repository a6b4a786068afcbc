"""The runs of an order study: of a generated stepper, or of a user's own step."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from types import SimpleNamespace
from typing import Any, Protocol, TypeAlias

import numpy as np
from flint import arb

from symseir.codegen.emitter import emit_unproved
from symseir.codegen.loader import fixed_steps, load, load_with, start_run
from symseir.codegen.lowering.program import lower
from symseir.errors import InputError
from symseir.expressions.functions import BY_NAME
from symseir.expressions.precision import context_with, fraction_of_mpf
from symseir.kernel.intervals import precision, to_fmpq
from symseir.methods.schemes import AnyMethod, scheme_of
from symseir.models.splits import other_splits
from symseir.models.system import System
from symseir.search.step_bound import find_bound, fitted_to
from symseir.statements.runs import stops_of
from symseir.studies.butcher import PreciseModel

OwnStep: TypeAlias = Callable[..., Any]  # step(f, t, u, h)
States: TypeAlias = Sequence[Sequence[Fraction]]
Runs: TypeAlias = tuple[States, States | None]  # at high precision, and in binary64

STEPS_IN_MPMATH = 16  # a run of at most so many is also the check on the runs in Arb


class Runner(Protocol):
    def runs(self, times: list[Fraction], steps: int) -> Runs | None:
        """The states at these times, of which the last is t_end. None if the step is too long."""


class StepperRunner:
    """Arb's numbers are several times faster than mpmath's. They serve here as plain floats."""

    def __init__(self, system: System, method: AnyMethod, digits: int) -> None:
        if any(other_splits(system)):  # the guards depend on the split, so take the theorem's
            system = find_bound(system, method).system
        scheme = scheme_of(fitted_to(system, method))
        self.source, self.digits = emit_unproved(lower(system, scheme)), digits
        is_eventful, family = system.events or system.incidence, scheme.family
        self.may_use_arb = family.has_tableau and not (is_eventful or family.has_memory)
        if self.may_use_arb:
            self.may_use_arb = self._agrees_with_mpmath([system.t_end / 1000])

    def _agrees_with_mpmath(self, times: list[Fraction]) -> bool:
        with suppress(ArithmeticError):
            slow, fast = self._in_mpmath(times, 2)[0], self._in_arb(times, 2)
            allowed = max(map(abs, slow)) / 10 ** (self.digits - 3)
            return bool(
                fast and all(abs(x - y) <= allowed for x, y in zip(slow, fast[0], strict=True))
            )
        return False

    def runs(self, times: list[Fraction], steps: int) -> Runs | None:
        try:
            binary64 = [
                list(map(Fraction, state)) for state in _rows(load(self.source), times, steps)
            ]
            fast = (
                self._in_arb(times, steps) if self.may_use_arb and steps > STEPS_IN_MPMATH else None
            )
            return fast or self._in_mpmath(times, steps), binary64
        except ArithmeticError:
            return None

    def _in_mpmath(self, times: list[Fraction], steps: int) -> States:
        context = context_with(self.digits)
        rows = _rows(load(self.source, context), times, steps)
        return [[fraction_of_mpf(+context.convert(x)) for x in state] for state in rows]

    def _in_arb(self, times: list[Fraction], steps: int) -> States | None:
        """None at anything unusual, such as 0/0. The times of the steps still come from mpmath."""
        context, rows = context_with(self.digits), []
        slow = load(self.source, context)
        stops = start_run(slow).stops(slow.number(times[-1]), times)
        with (
            precision(context.prec),
            suppress(ArithmeticError, AttributeError, TypeError, ValueError),
        ):
            run = start_run(load_with(self.source, _ball, _functions()))
            state, evaluation = run.start, run.rates.evaluations[0]
            for t, size, _, wanted in fixed_steps(slow, slow.number(times[-1] / steps), stops):
                new = run.stages(evaluation, arb(t), arb(size), state)[0]
                state = [x.mid() for x in new if x.rad() <= abs(x.mid()) * _MOST_DOUBT]
                if len(state) < len(new) or not all(x >= 0 for x in state):
                    return None
                rows += [[fraction_of_mpf(context.mpf(x)) for x in state]] if wanted else []
            return rows
        return None


_MOST_DOUBT = 1e-9  # after one step. A larger ball has met a kink or a pole


def _ball(value: Any) -> Any:
    return arb(to_fmpq(Fraction(value))).mid() if isinstance(value, str | Fraction) else arb(value)


def _of_arb(name: str) -> Callable[[Any], Any]:
    function = getattr(arb, name, None)
    return lambda x: function(x if type(x) is arb else arb(x))  # type: ignore[misc]


def _functions() -> SimpleNamespace:
    """What stands for `math`. A model that needs more, such as `floor`, is left to mpmath."""
    named = {name: _of_arb(name) for name in (*BY_NAME, "sqrt", "expm1", "log1p")}
    return SimpleNamespace(**named, pow=lambda x, y: arb(x) ** y, inf=math.inf, pi=arb.pi())


def _rows(module: Any, times: list[Fraction], steps: int) -> list[Sequence[Any]]:
    run, end = start_run(module), module.number(times[-1])
    course = run.course(run.stops(times[-1], times[:-1]), end / steps, None)
    rows, state = [], run.start
    for _, state, wanted in course:
        rows += [state] * wanted
    return [*rows, state]


class OwnRunner:
    """The steps land where a rate jumps, as those of a generated stepper do."""

    def __init__(self, system: System, step: OwnStep, digits: int) -> None:
        stops = stops_of(system)
        if system.events or system.incidence or stops is None:
            raise InputError(
                "your own step cannot be run on a model with events, incidence, or jumps at times "
                "that are not rational; leave those out"
            )
        self.stops, self.step, self.context = stops, step, context_with(digits)
        self.model = PreciseModel(system, self.context)

    def runs(self, times: list[Fraction], steps: int) -> Runs | None:
        state, dt, rows = np.array(self.model.start, object), times[-1] / steps, []
        try:
            for begin, end in pairwise(sorted({*self.stops, *times})):
                for k in range(math.ceil((end - begin) / dt)):
                    t = begin + k * dt
                    state = self._stepped(state, *map(self.context.convert, (t, min(dt, end - t))))
                rows += [list(map(fraction_of_mpf, state))] if end in times else []
        except _Undefined:
            return None
        return rows, None

    def _stepped(self, state: Any, t: Any, h: Any) -> Any:
        context, model = self.context, self.model

        def f(now: Any, u: Iterable[Any]) -> Any:
            try:
                stage = list(map(context.convert, u))
                slopes = model.values(
                    model.system.equations.values(), context.convert(now), t + h / 2, stage
                )
            except (ArithmeticError, ValueError):
                raise _Undefined from None
            return np.array(slopes, object)

        new = np.asarray(self.step(f, t, state.copy(), h))
        if new.shape != state.shape or new.dtype != object:
            raise InputError(
                f"your step must return an array of {len(state)} high-precision numbers, as u is; "
                "do not convert it to floats"
            )
        new = np.array(list(map(context.convert, new)), object)
        if not all(abs(x) < 1e300 for x in new):
            raise _Undefined
        return new


class _Undefined(Exception):
    """The step is so long that the run has left the model's domain."""
