"""One run with a given step: decide it by replay, at the least precision that serves."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import chain

from symseir.expressions.enclosure import value_at
from symseir.expressions.nodes import Expr, symbols_of
from symseir.expressions.numbers import decimal_text
from symseir.frozen import FrozenDict
from symseir.kernel.runs import Run, Unclear, check_run
from symseir.kernel.statements import Event
from symseir.kernel.terms import COMPARISONS, TIME, parts_of
from symseir.kernel.verdicts import Decision, undecided
from symseir.methods.scheme import Scheme
from symseir.models.clock import Clock, Inexact, Timers, exact_values
from symseir.models.system import System
from symseir.search.instants import instants_of
from symseir.search.translating import model_of

FIRST_BITS, MOST_BITS = 128, 2**17
WORK = 30_000_000  # operations on short balls. A long ball counts for more
_WORDS_OF_A_SHORT_BALL = 12


def decide_run(
    system: System, scheme: Scheme, dt: Fraction, found: Iterable[Fraction] = ()
) -> Decision:
    """For the stated parameters and start, with the steps that a stepper takes.

    `found` are the times at which the stepper has found the curved conditions to switch.
    """
    system = replace(system, ranges=FrozenDict())
    stops = stops_of(system, found)
    if stops is None:
        return undecided(
            "a rate jumps at a time that is irrational or open, so the run cannot be replayed"
        )
    instants = instants_of(system)
    if instants.trouble:
        return undecided(instants.trouble)
    due = {t: k for (t, _), k in (instants.due or {}).items()}
    if instants.due is None or len(due) < len(instants.due):
        return undecided("a run can be replayed only if its events come at known times")
    if any(is_after and _jumps(instants.events[k]) for (_, is_after), k in instants.due.items()):
        return undecided("an amount may jump as its event fires, so the run cannot be replayed")
    stops = tuple(sorted({*stops, *due, *instants.stops}))
    model = replace(model_of(system, for_a_replay=True), stops=stops)
    run = Run(model, tuple(map(tuple, scheme.butcher_rows)), dt, tuple(due.items()))
    weights = sum(1 for row in run.rows for a in row if a)
    nodes = sum(1 + len(part.args) for part in parts_of([*model.equations, *model.cancelled]))
    cost = (system.t_end / dt + len(stops)) * (
        len(run.rows) * (nodes + 20) + 2 * weights * len(model.start)
    )
    bits, left, reached = FIRST_BITS, Fraction(WORK), Fraction(-1)
    while bits <= MOST_BITS and cost * _weight(bits) <= left:
        try:
            return _worded(check_run(run, bits))
        except Unclear as unclear:
            is_stuck, reached = unclear.time == reached and bits > 16 * FIRST_BITS, unclear.time
        if is_stuck:
            return undecided(
                f"near t = {decimal_text(reached)} a rate is undefined, or a sign is an exact tie"
            )
        share = min((reached + dt) / system.t_end, Fraction(1))
        left -= cost * share * _weight(bits)
        bits = _next_precision(bits, share)
    return undecided("the run is too long to replay in ball arithmetic; try a shorter t_end")


def _jumps(event: Event) -> bool:
    """The kernel reads it at an instant, which may then differ from the moment after."""
    formulas = [*(move.rate for move in event.moves), *(value for _, value in event.sets)]
    jumping = (*COMPARISONS, "floor", "mod")
    return any(part.op in jumping and TIME in part.variables for part in parts_of(formulas))


def _weight(bits: int) -> Fraction:
    return 1 + Fraction(math.isqrt((bits // 64 // _WORDS_OF_A_SHORT_BALL) ** 3))


def _next_precision(bits: int, share: Fraction) -> int:
    """Balls grow by about as many bits in every step, so the share that was run tells the need."""
    return min(max(2 * bits, math.ceil(Fraction(5, 4) * bits / share)), 8 * bits)


def stops_of(system: System, found: Iterable[Fraction] = ()) -> tuple[Fraction, ...] | None:
    """0, the times at which a rate jumps or kinks, and t_end; or None if the clock cannot say."""
    schedule = system.schedule
    timing = (*schedule.conditions, *schedule.curved, *schedule.stairs, *chain(*schedule.lines))
    if any(not symbols_of(each).isdisjoint(system.settings) for each in timing):
        return None
    times, clock = {*schedule.breaks, *found}, Clock(exact_values(system.parameters))
    for timer in Timers(system.parameters.keys()).of_rates(schedule):
        try:
            times |= clock.jumps([timer], Fraction(0), system.t_end)
        except Inexact:
            if not _is_constant(timer, system):
                return None
    return (Fraction(0), *sorted(t for t in times if 0 < t < system.t_end), system.t_end)


def _is_constant(timer: Expr, system: System) -> bool:
    """An irrational jump does no harm outside the time span."""
    value = value_at(timer, system.input_box(system.t_end))
    return value is not None and value.is_point


def _worded(decision: Decision) -> Decision:
    if decision.witness is None:
        return replace(decision, reason=f"{decision.reason}, by a replay in ball arithmetic")
    witness = {
        "compartment": decision.witness["compartment"].value,
        "time": decimal_text(decision.witness["time"], 12),
        "value": decimal_text(decision.witness["value"]),
    }
    reason = "from this start, {compartment} is {value} in a stage at t = {time}".format(**witness)
    return replace(decision, reason=reason, witness=witness)
