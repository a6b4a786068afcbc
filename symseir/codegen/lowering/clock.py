"""The formulas of the clock, as instructions that a run time works through in exact arithmetic."""

from collections.abc import Iterable
from functools import cache, reduce

from symseir.codegen.lowering.floats.edges import is_rounding, may_miss_its_root, size_of
from symseir.codegen.lowering.floats.lost_time import refusal_of, timer_text
from symseir.codegen.lowering.floats.offsets import FarOffsets
from symseir.codegen.lowering.floats.rewrites import with_explicit_limits
from symseir.codegen.statements import (
    ClockCode,
    ExactFormula,
    Instruction,
    Repetition,
    Sum,
    Timer,
    reading,
)
from symseir.expressions.nodes import (
    TIME,
    ZERO,
    Above,
    Choice,
    Comparison,
    Equal,
    Expr,
    Modulo,
    Symbol,
    fraction,
    nodes_of,
    slope_between_jumps,
    stair_of,
    symbols_of,
)
from symseir.expressions.numbers import is_shortest_decimal
from symseir.models.clock import Timers, exact_values, in_basic_terms, is_arithmetic
from symseir.models.events import Event
from symseir.models.system import System


class Readings:
    """Puts the clock's reading in the place of each timer. `symbols` has those met so far."""

    def __init__(self, system: System, is_for_outputs: bool = False) -> None:
        self.timers, self.settings = Timers(system.parameters.keys()), set(system.settings)
        self.symbols: dict[Expr, Symbol] = {}
        self._numbers: dict[Symbol, int] = {}
        self._parameters, self.is_for_outputs = system.parameters, is_for_outputs
        self.within = cache(self._within)

    def _is_read(self, node: Expr) -> bool:
        if not self.timers.is_timer(node):
            return False
        if self.is_for_outputs:  # without arithmetic, floats are in the order of their numbers
            return TIME in symbols_of(node) and any(side.args for side in node.args)
        return TIME in symbols_of(node) or symbols_of(node).isdisjoint(self.settings)

    def _reading_of(self, expr: Expr) -> Symbol:
        if expr not in self.symbols:
            self.symbols[expr] = reading(len(self.symbols))
            self._numbers[self.symbols[expr]] = len(self._numbers)
        return self.symbols[expr]

    def timers_in(self, read: Expr) -> tuple[int, ...]:
        """The numbers of its readings, if nothing else in it can change."""
        others = {x for x in symbols_of(read) if x not in self._numbers}
        if any(x not in self._parameters or x in self.settings for x in others):
            return ()
        return tuple(sorted(self._numbers[x] for x in symbols_of(read) - others))

    def _from_its_root(self, line: Expr) -> Expr:
        """As slope·(t − root), both from the clock. In floats, 0.9 − 0.3·3 is not 0."""
        slope = slope_between_jumps(line, TIME)
        if slope == 0:
            return self._reading_of(line)
        exact_slope = self._reading_of(slope) if slope.args else slope
        sloping = exact_slope * Sum(TIME, -self._reading_of(TIME - line / slope))
        if symbols_of(slope):
            level = self._reading_of(Choice(Equal(slope, ZERO), line, ZERO))
            return Choice(Equal(exact_slope, ZERO), level, sloping)
        return sloping

    def _within(self, expr: Expr, with_sums: bool = False) -> Expr:
        if self._is_read(expr):
            own = self._reading_of(expr)
            return Above(own, ZERO) if isinstance(expr, Comparison) else own
        if isinstance(expr, Modulo) and self._is_read(stair_of(expr)):
            return self._from_its_root(expr)
        args = tuple(self.within(arg, with_sums) for arg in expr.args)
        own = expr if args == expr.args else expr.func(*args)
        if with_sums and expr.is_Add and may_miss_its_root(expr, self.timers):
            is_near = is_rounding(own, self.within(size_of(expr)))
            return Choice(is_near, self._from_its_root(expr), own)
        return own

    def in_a_value(self, formula: Expr, is_at_an_instant: bool = False) -> Expr:
        """Where the clock finds that t ≥ 3·d, or fires at 3·d, t − 3·d must not be below 0."""
        is_guarded = any(
            isinstance(n, Comparison) and self._is_read(n) for n in nodes_of([formula])
        )
        return self.within(
            formula, is_guarded or (is_at_an_instant and TIME in symbols_of(formula))
        )


def lower_clock(
    system: System, events: Readings, stops: Iterable[Expr], outputs: Readings
) -> ClockCode:
    """`stops` are the timers in the conditions that fire events."""
    timers, writer = events.timers, _Writer()
    landings = dict.fromkeys([*timers.of_rates(system.schedule), *stops])

    def timer(expr: Expr) -> Timer:
        is_retimed = not symbols_of(expr).isdisjoint(system.settings)
        return Timer(writer.formula(expr), expr in landings, is_retimed, timer_text(expr))

    def repetition(k: int, event: Event) -> Repetition:
        every, until = (() if x is None else writer.formula(x) for x in (event.every, event.until))
        return Repetition(k, every, until, tuple(map(writer.formula, event.at)))

    watched = dict.fromkeys([*events.symbols, *landings])
    set_exactly = _exact_sets(system, timers, [*watched, *outputs.symbols])
    parts = {
        "timers": tuple(map(timer, watched)),
        "of_outputs": tuple(map(timer, outputs.symbols)),
        "refusals": tuple(
            (writer.formula(is_far), writer.formula(is_misread), refusal_of(node))
            for node, is_far, is_misread in FarOffsets(system).of_the_clock()
        ),
        "repetitions": tuple(repetition(k, e) for k, e in enumerate(system.events) if e.at),
        "sets": tuple((k, p, writer.formula(value)) for k, p, value in set_exactly),
    }
    parameters = tuple(p for p in system.parameters if p in writer.read)
    stated = exact_values({p: system.parameters[p] for p in parameters})
    return ClockCode(
        **parts,  # type: ignore[arg-type]
        parameters=parameters,
        fractions=tuple(pair for pair in stated.items() if not is_shortest_decimal(pair[1])),
        t_end=None if is_shortest_decimal(system.t_end) else system.t_end,
    )


def _exact_sets(system: System, timers: Timers, read: list[Expr]) -> list[tuple[int, Symbol, Expr]]:
    """Those that a timer depends on. After three of next = next + 0.1, it is 0.3."""
    wanted = set().union(*map(symbols_of, read))
    sets = [(k, *pair) for k, event in enumerate(system.events) for pair in event.sets.items()]
    while True:
        found = [(k, p, value) for k, p, value in sets if p in wanted and timers.can_read(value)]
        more = wanted.union(*(symbols_of(value) for *_, value in found))
        if more == wanted:
            return found
        wanted = more


class _Writer:
    """`read` collects the parameters."""

    def __init__(self) -> None:
        self.read: set[Symbol] = set()

    def formula(self, expr: Expr) -> ExactFormula:
        self.read |= symbols_of(expr) - {TIME}
        self._places: dict[Instruction, int] = {}
        self._place_of = cache(self._written)
        self._place_of(expr)
        return tuple(self._places)

    def _add(self, *instruction: object) -> int:
        return self._places.setdefault(instruction, len(self._places))

    def _written(self, expr: Expr) -> int:
        expr = in_basic_terms(expr)
        if expr.is_Symbol:
            return self._add("t") if expr == TIME else self._add("parameter", expr)
        if expr.is_Rational:
            return self._add("number", fraction(expr))
        if not is_arithmetic(expr):
            return self._add("rounded", with_explicit_limits(expr))
        if expr.is_Pow:
            base = self._place_of(expr.base)
            return self._joined(
                "*", [self._add("1/", base) if expr.exp < 0 else base] * abs(expr.exp)
            )
        parts = list(map(self._place_of, expr.args))
        if expr.is_Add or expr.is_Mul:
            return self._joined("+" if expr.is_Add else "*", parts)
        if isinstance(expr, Comparison):
            return self._add(expr.sign, *parts)
        return self._add("if" if isinstance(expr, Choice) else "floor", *parts)

    def _joined(self, operation: str, parts: list[int]) -> int:
        return reduce(lambda a, b: self._add(operation, a, b), parts)
