"""One Taylor-series run: step control, restarts at jumps, and the location of kinks."""

import math
from bisect import bisect
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import sympy
from flint import fmpq_poly

from symseir.errors import GuaranteeError
from symseir.expressions.nodes import (
    TIME,
    Above,
    Absolute,
    Choice,
    Comparison,
    Divided,
    Equal,
    Expr,
    Floor,
    Maximum,
    Minimum,
    Modulo,
    as_choice,
    higher_derivative,
    nodes_of,
    rational,
    stair_of,
    substitute,
    symbols_of,
    with_stair,
)
from symseir.expressions.precision import Evaluator, context_with
from symseir.expressions.roots import sign_changes
from symseir.kernel.intervals import to_fmpq
from symseir.models.system import System
from symseir.studies.precise_events import PreciseFirings
from symseir.studies.taylor import Coefficients, Tape, horner

GUARD_BITS = 16  # the truncation error of a step, in units of the last place
MAX_WORK = 400_000  # steps times recurrences: about a minute at 50 digits
MAX_KINKS, MAX_KINKS_AT_ONCE = 2000, 20
_AN_INSTANT = Fraction(1, 2**60)  # of the time


class Underflow(Exception):
    """A compartment has sunk below 2^−extra, so more bits are needed."""


class Impassable(GuaranteeError):
    """The series cannot be carried any further."""


class Integration:
    """Keeps `precision` bits of each compartment, down to a size of 2^−extra.

    After `run` it has `state` in units of 2^−bits, the `kinks` met, and which were ever `filled`.
    """

    def __init__(
        self,
        system: System,
        precision: int,
        extra: int,
        may_underflow: bool,
        most_work: int = MAX_WORK,
        times: Iterable[Fraction] = (),
    ) -> None:
        self.rows: dict[Fraction, list[int]] = {t: [] for t in times}  # `run` fills them
        self.system, self.most_work = system, most_work
        self.precision, self.extra = precision, extra
        self.bits = bits = precision + extra
        self.order = max(int(0.4 * precision), 20)
        self.evaluator = Evaluator(context_with(int((bits + 100) / 3.32)))
        self.constants = {p: self.evaluator.at({})(value) for p, value in system.parameters.items()}
        self._blank = Tape(self.evaluator, self.constants, [], bits)
        constant = self.evaluator.at(self.constants)
        self.state = [self._blank.fixed(constant(value)) for value in system.start.values()]
        self.filled = list(map(bool, self.state))
        self.time, self.step = Fraction(0), min(system.t_end, Fraction(1))
        self.kinks = self.work = self._crawling = 0
        self.firings = PreciseFirings(system, self.evaluator, self.constants)
        self._last_step, self._may_underflow = self.step, may_underflow
        self._tapes: dict[tuple[Expr, ...], Tape] = {}
        self._sides: dict[Expr, Expr] = {}  # the first value of each comparison and floor
        self.switched: set[Expr] = set()  # those that have since had another
        self.crossings: list[Fraction] = []  # where one on the state has changed
        self.is_at_an_instant = False
        self._is_on_the_clock = all(map(self.firings.timers.can_read, system.triggers))

    def run(self) -> "Integration":
        for t, state in self.steps():
            if t in self.rows:
                self.rows[t] = list(state)
        return self

    def steps(self) -> Iterator[tuple[Fraction, list[int]]]:
        """The time and the state after each step, and within one that ends at a kink.

        Where an event may fire, the state has two values. The one after it is given if only the
        clock fires events, and `is_at_an_instant` then says so. Otherwise neither is.
        """
        try:
            stops = self._stops()
            while True:
                is_a_stop, stops = self.time == stops[0], self._fired(stops, self.time)
                if self.system.events and self._is_on_the_clock and is_a_stop:
                    self.is_at_an_instant = True
                    yield self.time, self.state
                    self.is_at_an_instant = False
                if self.time == self.system.t_end:
                    return
                end = None
                while self.system.triggers and end != stops[0]:
                    end = stops[0]
                    stops = self._fired(stops, (self.time + end) / 2)
                yield from self._steps_towards(stops[0])
        except (ValueError, ZeroDivisionError, OverflowError) as error:
            raise self._failure(f"the equations are singular there ({error})") from None

    def _failure(self, cause: str) -> GuaranteeError:
        return Impassable(f"the reference solution cannot pass t = {float(self.time):.6g}: {cause}")

    def _fired(self, stops: list[Fraction], middle: Fraction) -> list[Fraction]:
        """Fires the events of this instant, and returns the stops that are still to come."""
        if self.system.events:
            state = list(map(self._blank.real, self.state))
            new, constants = self.firings.fire(self.time, middle, state, self.constants)
            if new is not state:
                self.state = list(map(self._blank.fixed, new))
                self.filled = [before or x != 0 for before, x in zip(self.filled, new, strict=True)]
                self._crawling = 0
            if constants is not self.constants:
                self.constants, self._tapes = constants, {}
                stops = self._stops()
        return stops[bisect(stops, self.time) :]

    def _stops(self) -> list[Fraction]:
        system, number = self.system, self.firings.clock.value
        limits = (n for n in nodes_of(system.equations.values()) if isinstance(n, Divided))
        times = [number(limit.args[2]) for limit in limits if limit.args[1] == TIME]
        times += [*self.rows, *system.schedule.breaks, *self.firings.stops(self.time)]
        return sorted({system.t_end, *(t for t in times if 0 < t < system.t_end)})

    def _data_as_lines(self) -> dict[Expr, Expr]:
        lines = {name: series.line_at(self.time) for name, series in self.system.series.items()}
        return {name: rational(a) * TIME + rational(b) for name, (a, b) in lines.items()}

    def _smooth_piece(self) -> tuple[list[Expr], list[Expr]]:
        """The equations with today's branches, and guards that are ≥ 0 as long as those hold."""
        system, convert = self.system, self.evaluator.context.convert
        values = dict(zip(system.compartments, map(self._blank.real, self.state), strict=True))
        now = self.evaluator.at({**self.constants, **values, TIME: convert(self.time)})
        clock, timers = self.firings.clock, self.firings.timers
        guards: list[Expr] = []
        done = self._data_as_lines()

        def resolved(expr: Expr) -> Expr:
            if expr not in done:
                done[expr] = resolve(expr)
                self._note_side(expr, done[expr])
            return done[expr]

        def reading(timer: Expr) -> Expr:
            return rational(clock.value(timer, self.time, is_after=True))

        def whole_part(stair: Expr) -> Expr:
            if stair.is_Integer or timers.is_timer(stair):
                return reading(stair)
            inner = resolved(stair.args[0])
            whole = sympy.Integer(int(now(Floor(inner))))
            is_steady = symbols_of(inner) <= self.constants.keys()
            guards.extend([] if is_steady else [inner - whole, whole + 1 - inner])
            return whole

        def resolve(expr: Expr) -> Expr:
            if symbols_of(expr) <= self.constants.keys() and not isinstance(expr, Comparison):
                return expr
            if isinstance(expr, Minimum | Maximum | Absolute):
                expr = as_choice(expr)
            if isinstance(expr, Divided) and symbols_of(expr) - self.constants.keys() != {TIME}:
                expr = self._near_and_far(expr)
            if isinstance(expr, Choice):
                return resolved(expr.args[1] if now(resolved(expr.args[0])) else expr.args[2])
            if isinstance(expr, Floor | Modulo):
                self._note_side(stair_of(expr), whole := whole_part(stair_of(expr)))
                return resolved(with_stair(expr, whole))
            if timers.is_timer(expr):
                return reading(expr)
            args = list(map(resolved, expr.args))
            if not isinstance(expr, Comparison):
                return expr.func(*args) if args else expr
            holds = bool(now(expr.func(*args)))
            gap = args[0] - args[1]
            if not symbols_of(gap) <= self.constants.keys():
                guards.extend(_guards_of(expr, gap, holds))
            return sympy.Integer(holds)

        for trigger in system.triggers:  # for its guards
            resolved(trigger)
        return [resolved(equation) for equation in system.equations.values()], guards

    def _note_side(self, node: Expr, side: Expr) -> None:
        if isinstance(node, Comparison | Floor) and self._sides.setdefault(node, side) != side:
            self.switched.add(node)

    def _near_and_far(self, divided: Expr) -> Expr:
        """Close to a removable singularity in the state, three Taylor terms keep the digits."""
        u, x, point, k = divided.args
        near = sum(
            substitute(higher_derivative(u, x, int(k) + j), {x: point})
            / sympy.factorial(k + j)
            * (x - point) ** j
            for j in range(3)
        )
        radius = sympy.Rational(1, 2 ** (self.bits // (int(k) + 3)))
        return Choice(Above(Absolute(x - point), radius), u / (x - point) ** k, near)

    def _steps_towards(self, end: Fraction) -> Iterator[tuple[Fraction, list[int]]]:
        """Step until `end`, or until a branch changes."""
        equations, conditions = self._smooth_piece()
        key = (*equations, *conditions)
        if key not in self._tapes:
            self._tapes = {
                key: Tape(self.evaluator, self.constants, self.system.compartments, self.bits)
            }
        tape = self._tapes[key]
        slopes, guards = list(map(tape.series, equations)), list(map(tape.series, conditions))
        while self.time < end:
            self._require_progress(len(tape) + 10)
            self.step = min(self.step, end - self.time)
            tape.expand(self.time, self.step, self.state, slopes, self.order)
            s = self._trusted_part(tape)
            crossing = min(
                filter(None, (self._crossing(guard, s) for guard in guards)), default=None
            )
            s = crossing or s
            state = [horner(series, s) for series in tape.states]
            may_fire = bool(self.system.events and (crossing or self.step * s == end - self.time))
            is_last = self.step * s == self.system.t_end - self.time
            part = s * (Fraction(63, 64) if is_last else Fraction(1, 2))
            within = [horner(own, part) for own in tape.states] if crossing or may_fire else []
            if not self._fits(tape, slopes, state, s):
                self.step = _short(self.step * s / 2)
                continue
            self._move_to(self.time + self.step * s, state)
            if within:  # a caller that looks only at the ends would see neither side of a kink
                yield self.time - self.step * (s - part), within
            if not may_fire:
                yield self.time, state
            if crossing:
                self._note_crossing(len(guards))
                return
            self.step = _short(self.step * s * (3 if s == 1 else Fraction(3, 2)))

    def _note_crossing(self, guards: int) -> None:
        """Each guard may cross at one instant. More is chatter, and the reference cannot slide."""
        self.kinks += 1
        self.crossings.append(self.time)
        earlier = self.crossings[: -guards - MAX_KINKS_AT_ONCE][-1:]
        if self.kinks > MAX_KINKS or any(t > self.time * (1 - _AN_INSTANT) for t in earlier):
            raise self._failure("it keeps switching at a kink that depends on the state")

    def _move_to(self, time: Fraction, state: list[int]) -> None:
        small = 1 << self.precision - GUARD_BITS
        sinking = any(abs(x) < small <= abs(old) for x, old in zip(state, self.state, strict=True))
        if sinking and not self._may_underflow:
            raise Underflow
        self.time, self.state = time, state
        self.filled = [before or x != 0 for before, x in zip(self.filled, state, strict=True)]

    def _require_progress(self, work: int) -> None:
        """Steps that are tiny against the time, and keep shrinking, are nearing a singularity."""
        self.work += work
        if self.step >= self.time / 2**36:
            self._crawling = 0
        elif self.step < self._last_step:
            self._crawling += 1
        self._last_step = self.step
        if self.work > self.most_work:
            raise self._failure("it takes too many steps, so the model is stiff or blows up")
        if self._crawling > 30:
            raise self._failure("the solution is singular there")

    def _tolerance(self, series: Coefficients) -> int:
        """In bits. It is relative to the compartment's own size."""
        size = max(abs(series[0]), abs(series[1])).bit_length()
        return max(size - self.precision, 0) + GUARD_BITS

    def _trusted_part(self, tape: Tape) -> Fraction:
        """The share of the trial step over which the series have converged."""
        size = min(
            (self._tolerance(series) - abs(series[n]).bit_length()) / n
            for series in tape.states
            for n in range(self.order - 2, self.order + 1)
        )
        s = Fraction(1)
        if size < 0:
            s = _short(Fraction(2 ** (size % 1)) * Fraction(2) ** math.floor(size))
        # Far out, exp and 1/x are flat to the last bit, and a pulse there would be stepped over.
        flat = [
            (u, max(abs(u[0]) - (self.bits << self.bits), 16 << self.bits)) for u in tape.saturating
        ]
        flat += [
            (u, abs(u[0]) * 9 // 10)
            for u in tape.divisors
            if abs(u[0]).bit_length() > 1.5 * self.bits
        ]
        for series, margin in flat:
            while (
                abs(series[0]) > 16 << self.bits and horner([0, *map(abs, series[1:])], s) > margin
            ):
                s = _short(s * 3 / 4)
        return s

    def _fits(self, tape: Tape, slopes: list[Coefficients], state: list[int], s: Fraction) -> bool:
        """Do the polynomials still obey the equations at the end? Late terms such as t^100 hide."""
        claimed = [horner([n * c for n, c in enumerate(series)][1:], s) for series in tape.states]
        allowed = [self._tolerance(series) + 2 * GUARD_BITS for series in tape.states]
        # Rounding in a large term reaches every compartment that the term feeds.
        rounding = max(abs(x).bit_length() for x in state) - self.bits + 3 * GUARD_BITS
        try:
            tape.expand(self.time + self.step * s, self.step, state, slopes, 1)
        except (ValueError, ZeroDivisionError):
            return False
        return all(
            int(abs(slope - series[1]) * s).bit_length() <= max(most, rounding)
            for slope, series, most in zip(claimed, tape.states, allowed, strict=True)
        )

    def _crossing(self, guard: Coefficients, s: Fraction) -> Fraction | None:
        """Just past the first point in (0, s] where a guard falls clearly below 0."""
        shifted = [guard[0] + (1 << 2 * GUARD_BITS), *guard[1:]]
        if shifted[0] > horner([0, *map(abs, shifted[1:])], s):
            return None
        poly: Any = fmpq_poly(shifted)
        pending = [(Fraction(0), s)]
        while pending:
            lo, hi = pending.pop()
            changes = sign_changes(poly, lo, hi) if hi - lo > s / 2**60 else 1
            if changes > 1:
                pending += [((lo + hi) / 2, hi), (lo, (lo + hi) / 2)]
            elif poly(to_fmpq(hi)) < 0:
                while horner(shifted, hi) < -(1 << 2 * GUARD_BITS) and hi - lo > s / 4**self.bits:
                    half = (lo + hi) / 2
                    lo, hi = (lo, half) if horner(shifted, half) < 0 else (half, hi)
                return hi
        return None


def _guards_of(comparison: Expr, gap: Expr, holds: bool) -> list[Expr]:
    """What stays ≥ 0 while a comparison keeps its truth. A passing equality changes nothing."""
    if isinstance(comparison, Equal):
        return [gap, -gap] if holds else []
    return [gap if holds else -gap]


def _short(value: Fraction) -> Fraction:
    """Rounded down to 12 bits, which keeps times and steps cheap."""
    unit = Fraction(2) ** (value.numerator.bit_length() - value.denominator.bit_length() - 12)
    return value // unit * unit
