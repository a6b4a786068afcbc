"""The mpmath check: run emitted source beside the tableau as it was given."""

import math
from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any

from symseir.codegen.emitter import prefix_of
from symseir.codegen.loader import OneMember, Stepper, load, start_run, translated_errors
from symseir.codegen.lowering.counters import with_counters
from symseir.codegen.standalone import CompiledStepper
from symseir.errors import GuaranteeError, InputError
from symseir.expressions.nodes import TIME, nodes_of, symbols_of
from symseir.expressions.numbers import decimal_text, rounded
from symseir.expressions.precision import context_with
from symseir.kernel.intervals import INF
from symseir.methods.multistep.method import Multistep
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.scheme_check import residual_of
from symseir.methods.schemes import base_of, tableau_method_of
from symseir.methods.tableau import Tableau
from symseir.models.system import System
from symseir.search.step_bound import StepBound
from symseir.studies.adaptive_check import MOST_ALLOWED, AdaptiveCheck, check_adaptive
from symseir.studies.butcher import ButcherRun, textbook_run
from symseir.studies.dense_forms import DenseRun
from symseir.studies.multistep_check import MultistepRun

DIGITS, REQUIRED_DIGITS, BINARY64_TOLERANCE, STEPS = 50, 45, 1e-12, 100
PRINTED_STEPS = 20
DENSE_WORK = 200  # steps × compartments that are held against a dense form
MOST_IN_A_PRECISE_RUN = 40  # compartments. With more, the few steps that are used start from floats
RTOL_PAST_A_POLE = 1e-6
EVENTFUL_STEPS, EVENTFUL_TOLERANCE = 2000, 1e-9
CHAIN_TOLERANCE = 1e-5  # a root at a jump may magnify the rounding of a step's length
STEPS_FOR_A_FIRING = 4  # that it may change, as when a stock runs out
RESOLVED = 0.01  # of the largest compartment, between a step and its half

States = Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Check:
    """Errors are the largest over all steps, relative to the largest compartment.

    `residual` is the most by which the stepper's tableau differs from the one that was given, for
    weights may have been rounded or refined. For a refined method, `digits` is against the refined
    tableau, and `printed_error` is the error of single steps against the one that was given.
    `short_digits` are those of the short stepper, if there is one and it could be checked.
    """

    dt: Fraction
    at_bound: bool
    steps: int
    digits: float
    binary64_error: float
    residual: Fraction
    printed_error: float | None
    adaptive: AdaptiveCheck
    short_digits: float | None = None

    @property
    def passed(self) -> bool:
        return (
            self.digits >= REQUIRED_DIGITS
            and self.binary64_error <= BINARY64_TOLERANCE
            and (self.printed_error is None or self.printed_error <= self._printed_tolerance)
            and not self.adaptive.failed
        )

    @property
    def _printed_tolerance(self) -> float:
        """The model may magnify the residual, so half of its digits are required."""
        return max(math.sqrt(self.residual), 10.0**-REQUIRED_DIGITS)

    def __str__(self) -> str:
        parts = [
            f"over {self.steps} steps of {decimal_text(self.dt)} it agrees with the textbook "
            f"form to {self.digits:.1f} digits ({REQUIRED_DIGITS} are required), and in "
            f"binary64 to {self.binary64_error:.1e} ({BINARY64_TOLERANCE:.0e} is required)"
        ]
        if self.residual:
            parts.append(f"its weights are {decimal_text(self.residual, 2)} from those given")
        if self.printed_error is not None:
            parts.append(
                f"a step agrees with the unrefined tableau to {self.printed_error:.1e} "
                f"({self._printed_tolerance:.0e} is required)"
            )
        return "; ".join([*parts, str(self.adaptive)])


def check_source(source: str, bound: StepBound, share: float = 1) -> Check:
    """Check a plain stepper. Its adaptive run gets this `share` of the usual budget."""
    return Checker(source, bound, share).check


class Checker:
    """The runs that check a plain stepper. Other targets are held against the same ones."""

    def __init__(self, source: str, bound: StepBound, share: float = 1) -> None:
        self._share = share
        self.context, self.bound, plain = context_with(DIGITS), bound, load(source)
        self.single_steps: list[tuple[float, list[float], float]] = []  # each t, state and size
        self.plain, self.system = plain, with_counters(bound.system)
        self.is_eventful = bool(self.system.events or self.system.counters)
        self.may_adapt = not bound.scheme.family.takes_fixed_steps
        with translated_errors():  # the clock may refuse the model's own times
            start_run(plain).stops(plain.T_END)
        self.is_at_a_pole = self.may_adapt and _starts_at_a_pole(plain)
        self.avoids_stops = _has_a_root_of_time(self.system)
        self.is_special = self.is_at_a_pole or self.is_eventful or self.avoids_stops
        if self.is_special or not isinstance(bound.method, RungeKutta):
            self.check = self._step_by_step(source, plain)
            return
        system, method = bound.system, bound.method
        dt, at_bound, span = _step_for(bound, plain)
        self.settings = float(span), float(dt)
        with _as_a_failed_check():
            precise = load(source, self.context)
            self.times, states = precise.solve(*map(self.context.convert, (span, dt)))
            self.float_times, floats = plain.solve(*self.settings)
            butcher = ButcherRun(system, method.explicit_tableau, self.context)
            self.expected = butcher.states(self.times)
            printed_error = self._printed_error(system, method.printed) if method.printed else None
        self.check = Check(
            dt=dt,
            at_bound=at_bound,
            steps=len(self.float_times) - 1,
            digits=min(float(-self.context.log10(self.error(states, self.expected))), DIGITS),
            binary64_error=self._binary64_error(floats),
            residual=residual_of(bound.scheme, method.explicit_tableau)
            + method.refinement_residual,
            printed_error=printed_error,
            adaptive=self._adaptive(plain),
        )

    def _step_by_step(self, source: str, plain: Any) -> Check:
        """Single steps from the stepper's own states, since some may have no textbook form."""
        system, method, scheme = self.system, self.bound.method, self.bound.scheme
        textbook = textbook_run(system, method, self.context) or DenseRun(system, method)
        own, base, residual = tableau_method_of(method), base_of(method), Fraction(0)
        if own is not None:
            residual = residual_of(scheme, own.explicit_tableau) + own.refinement_residual
        with _as_a_failed_check():
            precise = load(source, self.context)
            dt = self._find_states(plain, precise)
            span = min(STEPS * dt, system.t_end)
            if not (self.is_at_a_pole or isinstance(base, Multistep)):
                self._require_a_chain_of_steps(float(span), float(dt))
            run = MultistepRun(self.bound, self.context) if isinstance(base, Multistep) else None
            start = MultistepRun(self.bound, self.context, system).started if run else textbook.step
            ends, floats, expected = [], [], []
            for t, end, before in self.some_steps():
                single = float(t), list(map(float, before)), float(end - t)
                if system.settings and _overdraws(plain, single):
                    continue  # a single step has the stated parameters, and this state may not
                with suppress(ArithmeticError, ValueError):
                    expected.append(start(t, end - t, before))
                    self.single_steps.append(single)
                    ends.append(precise.step(t, before, end - t))
                    floats.append(plain.step(*single))
        if not expected or len(floats) < len(expected):
            raise GuaranteeError(f"no step of {method.name} could be held against its dense form")
        error, self.after_single_steps = self.error(ends, expected), expected
        float_error, steps = self.error(floats, expected), len(ends)
        if run is not None:
            with _as_a_failed_check():
                rows = [run.compared(each, span, dt) for each in (precise, plain)]
            if not self.avoids_stops:
                error = max(error, self.error(*rows[0]))
                float_error, steps = max(float_error, self.error(*rows[1])), len(rows[0][0])
        return Check(
            dt=dt,
            at_bound=False,
            steps=steps,
            digits=min(float(-self.context.log10(error)), DIGITS),
            binary64_error=float_error,
            residual=residual,
            printed_error=None,
            adaptive=self._adaptive(plain),
        )

    def _require_a_chain_of_steps(self, span: float, dt: float) -> None:
        """Single steps say nothing of the loop that takes them.

        So each row of a run must be one step from the row before, unless an event explains it.
        """
        counts: dict[str, Any] = {}
        times, states = self.plain.solve(span, dt, statistics=counts)
        size, breaks = len(self.bound.system.compartments), 0
        largest = max(abs(x) for state in states for x in state)
        for k, (t, end) in enumerate(pairwise(times)):
            values = counts["parameters"][k] if "parameters" in counts else None
            try:
                stepped = self.plain.step(t, states[k], end - t, parameters=values)
                gaps = (abs(a - b) for a, b in zip(stepped, states[k + 1][:size], strict=False))
                breaks += not all(gap <= CHAIN_TOLERANCE * largest for gap in gaps)
            except ArithmeticError:
                breaks += 1
        if breaks > STEPS_FOR_A_FIRING * counts.get("events", 0):
            raise ValueError(f"{breaks} rows of a run do not follow from the row before")

    def some_steps(self) -> Iterator[tuple[Any, Any, Sequence[Any]]]:
        """The start, the end and the first state of as many as there is a budget for."""
        steps = list(zip(pairwise(self.times), self.expected, strict=False))
        stride = 1 + len(steps) * len(self.system.compartments) // DENSE_WORK
        for (t, end), before in steps[::stride]:
            margin = (end - t) / self.context.pi**2 if self.avoids_stops else 0
            yield t + margin, end - margin / 2, before

    def _find_states(self, plain: Any, precise: Any) -> Fraction:
        """Sets the times and the states that single steps start from. Returns the longest step."""
        t_end, convert = self.bound.system.t_end, self.context.convert
        if not self.is_at_a_pole:
            is_plain = isinstance(self.bound.method, RungeKutta) and not self.is_eventful
            dt = _step_for(self.bound, plain)[0] if is_plain else _resolving_step(plain, t_end)
            span = min(STEPS * dt, t_end)
            if len(self.system.compartments) <= MOST_IN_A_PRECISE_RUN:
                self.times, self.expected = precise.solve(convert(span), convert(dt))
                return dt
            times, states = plain.solve(float(span), float(dt))
        else:
            times, states = (each[1:][-STEPS:] for each in plain.solve(rtol=RTOL_PAST_A_POLE))
            dt = Fraction(rounded(Fraction(max(b - a for a, b in pairwise(times))), 3))
        self.times = list(map(convert, times))
        self.expected = [list(map(convert, state)) for state in states]
        return dt

    def _adaptive(self, module: Any) -> AdaptiveCheck:
        bound, method = self.bound, self.bound.method
        if not self.may_adapt:
            obstacle = f"{method.name} takes only fixed steps"
            gaps = ("what its events do",) if bound.system.events else ()
            return AdaptiveCheck(0, obstacle=obstacle, not_covered=gaps)
        residual = method.order_residual if isinstance(method, RungeKutta) else Fraction(0)
        return check_adaptive(
            module, bound.system, bound.scheme, residual, bound.dt_star is not None, self._share
        )

    def check_ensemble(self, source: str, target: str) -> Check:
        """An ensemble of one member stands in for the binary64 run."""
        if self.is_at_a_pole:
            raise GuaranteeError(
                f"a rate is infinite at t = 0, where no fixed step can start; leave {target} out"
            )
        stepper, schedule = OneMember(source, target), self.system.schedule
        has_jumps = self.is_eventful or schedule.lines or schedule.stairs or schedule.curved
        with _as_a_failed_check():
            error = self._error_of_fixed_steps(stepper)
            is_due = has_jumps or self.avoids_stops
            adaptive = self.check.adaptive
            if is_due:
                adaptive = self._beside_the_plain_run(stepper, "the ensemble", adaptive)
        return replace(self.check, binary64_error=error, adaptive=adaptive)

    def _error_of_fixed_steps(self, stepper: Stepper) -> float:
        """It takes the steps that the plain stepper took in binary64."""
        if self.single_steps:
            floats = [stepper.step(*each) for each in self.single_steps]
            return self.error(floats, self.after_single_steps)
        return self._binary64_error(stepper.solve(*self.settings, times=self.float_times)[1])

    def _beside_the_plain_run(
        self, stepper: Stepper, name: str, adaptive: AdaptiveCheck
    ) -> AdaptiveCheck:
        """Fixed steps through the jumps and events. Adds what they leave out to `adaptive`."""
        dt, t_end = float(self.check.dt), float(self.system.t_end)
        span = min(t_end, EVENTFUL_STEPS * dt)
        try:
            alone = _rows_of(self.plain, span, dt)
            # The plain run also cuts a step where a condition turns false, which changes its error.
            doubt = self.error(_rows_of(self.plain, span, dt / 2), alone) if self._is_cut else 0
        except ArithmeticError as stop:  # the model itself may go negative
            gap = f"the jumps and events of {name}, because {stop}"
            return replace(adaptive, not_covered=(*adaptive.not_covered, gap))
        error = self.error(_rows_of(stepper, span, dt), alone)
        if not error <= max(EVENTFUL_TOLERANCE, min(2 * doubt, MOST_ALLOWED)):
            fault = f"is {error:.1e} from" if error < INF else "has no value, unlike"
            raise GuaranteeError(
                f"with its jumps and events, {name} of {self.bound.method.name} {fault} the plain "
                "stepper, so nothing was written; leave that target out"
            )
        rest = [f"{name} from t = {span:.6g} on, because that is beyond its budget"] * (
            span < t_end
        )
        return replace(adaptive, not_covered=(*adaptive.not_covered, *rest))

    @property
    def _is_cut(self) -> bool:
        return any(
            not symbols_of(when).isdisjoint(self.system.start) for when in self.system.triggers
        )

    def check_c(self, files: Mapping[str, str]) -> Check:
        """The very files are built, and take the same fixed steps and the same adaptive run."""
        bound = self.bound
        with _as_a_failed_check():
            stepper = CompiledStepper(files, prefix_of(bound), self.system)
            error = self._error_of_fixed_steps(stepper)
        adaptive = self._adaptive(stepper)
        if self.single_steps and not (self.is_at_a_pole or adaptive.failed):
            with _as_a_failed_check():
                adaptive = self._beside_the_plain_run(stepper, "the fixed-step run in C", adaptive)
        # The two count their steps alike, but rounding may tip one over a budget a little sooner.
        if not adaptive.failed and adaptive.until < self.check.adaptive.until / 2:
            cause = adaptive.obstacle or adaptive.not_covered[0]
            raise GuaranteeError(f"the check run stopped in C alone: {cause}")
        return replace(self.check, binary64_error=error, adaptive=adaptive)

    def error(self, run: States, expected: States) -> float:
        gaps = [
            abs(self.context.mpf(x) - y)
            for a, b in zip(run, expected, strict=True)
            for x, y in zip(a, b, strict=True)
        ]
        largest = max(abs(x) for state in self.expected for x in state) or 1
        return float(max(gaps) / largest) if all(map(self.context.isfinite, gaps)) else INF

    def _binary64_error(self, floats: States) -> float:
        # A last sliver of a step may exist at 50 digits and not in binary64.
        nearest = [bisect(self.times, t + 1e-12 * self.settings[0]) - 1 for t in self.float_times]
        return self.error(floats, [self.expected[k] for k in nearest])

    def _printed_error(self, system: System, printed: Tableau) -> float:
        """Each step starts anew from the same state, so that the residual does not pile up."""
        run = ButcherRun(system, printed, self.context)
        steps = pairwise(self.times[: PRINTED_STEPS + 1])
        ends = [run.step(t, end - t, u) for (t, end), u in zip(steps, self.expected, strict=False)]
        return self.error(ends, self.expected[1 : PRINTED_STEPS + 1])


@contextmanager
def _as_a_failed_check() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ArithmeticError, ValueError) as fault:
        raise GuaranteeError(f"the check run stopped: {fault}") from None


def _rows_of(stepper: Stepper, span: float, dt: float) -> Any:
    times = [span / math.pi, span / math.sqrt(2), span]  # at the first two, no event is likely
    return stepper.solve(span, dt, times=times)[1]


def _overdraws(plain: Any, single: tuple[float, list[float], float]) -> bool:
    try:
        plain.step(*single)
    except ArithmeticError as error:
        return getattr(error, "share", None) is not None
    return False


def _has_a_root_of_time(system: System) -> bool:
    """Where a step ends on the zero of sqrt(t − 3·d), one rounding costs half of the digits.

    That is so at any precision, in the textbook form too. So the steps compared keep clear of it.
    """
    powers = (node for node in nodes_of(system.equations.values()) if node.is_Pow)
    bases = (power.base for power in powers if not power.exp.is_Integer)
    return any(base != TIME and TIME in symbols_of(base) for base in bases)


def _starts_at_a_pole(plain: Any) -> bool:
    """Is there a start that only an adaptive run gets past, as for a Weibull hazard?"""
    span = plain.T_END * 1e-9
    try:
        plain.solve(span, span)
    except ArithmeticError as error:
        with suppress(ArithmeticError):
            return getattr(error, "share", 0) is None and bool(plain.solve(span, rtol=1e-3))
    return False


def _step_for(bound: StepBound, plain: Any) -> tuple[Fraction, bool, Fraction]:
    """The bound, or else the longest step tried at which the run gets through; and the span."""
    t_end, largest = bound.system.t_end, bound.max_step
    if largest is not None and largest.value != INF:
        dt = Fraction(largest.value)
        return min(dt, t_end), dt <= t_end, min(t_end, STEPS * dt)
    euler = bound.dt_star.value if bound.dt_star else INF
    dt = Fraction(rounded(Fraction(min(t_end / STEPS, euler / 2)), 1, ROUND_FLOOR))
    for _ in range(30):
        try:
            plain.solve(float(STEPS * dt), float(dt))
            break
        except ArithmeticError:
            dt /= 5
    return dt, False, STEPS * dt


def _resolving_step(plain: Any, t_end: Fraction) -> Fraction:
    """A step at which the run means something, so that rounding is not magnified."""
    dt = Fraction(rounded(t_end / STEPS, 1, ROUND_FLOOR))
    for _ in range(30):
        with suppress(ArithmeticError):
            span = float(STEPS * dt)
            a, b = (plain.solve(span, float(h), times=[span / 10, span])[1] for h in (dt, dt / 2))
            gaps = [abs(x - y) for x, y in zip(chain(*a), chain(*b), strict=True)]
            if max(gaps) <= RESOLVED * max(chain(*a)):
                break
        dt /= 5
    return dt
