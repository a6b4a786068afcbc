"""One run with a given step: decide it by replay, at the least precision that serves."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from symseir.expressions.numbers import decimal_text
from symseir.kernel.runs import OVERDRAWN, Unclear, check_run
from symseir.kernel.terms import parts_of
from symseir.kernel.verdicts import Decision, undecided
from symseir.methods.scheme import Scheme
from symseir.models.system import System
from symseir.statements.runs import run_of

FIRST_BITS, MOST_BITS = 128, 2**17
WORK = 30_000_000  # operations on short balls. A long ball counts for more
_WORDS_OF_A_SHORT_BALL = 12


def decide_run(
    system: System,
    scheme: Scheme,
    dt: Fraction,
    found: Iterable[Fraction] = (),
    of_stages: bool = True,
) -> Decision:
    """For the stated parameters and start, with the steps that a stepper takes.

    `found` are the times at which the stepper has found the curved conditions to switch.
    Unless it is `of_stages`, only the values at whole steps must be ≥ 0.
    """
    run = run_of(system, scheme, dt, found)
    if isinstance(run, str):
        return undecided(run)
    model = run.model
    weights = sum(1 for row in run.rows for a in row if a)
    nodes = sum(1 + len(part.args) for part in parts_of([*model.equations, *model.cancelled]))
    cost = (system.t_end / dt + len(model.stops)) * (
        len(run.rows) * (nodes + 20) + 2 * weights * len(model.start)
    )
    bits, left, reached = FIRST_BITS, Fraction(WORK), Fraction(-1)
    while bits <= MOST_BITS and cost * _weight(bits) <= left:
        try:
            return _worded(check_run(run, bits, of_stages))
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


def _weight(bits: int) -> Fraction:
    return 1 + Fraction(math.isqrt((bits // 64 // _WORDS_OF_A_SHORT_BALL) ** 3))


def _next_precision(bits: int, share: Fraction) -> int:
    """Balls grow by about as many bits in every step, so the share that was run tells the need."""
    return min(max(2 * bits, math.ceil(Fraction(5, 4) * bits / share)), 8 * bits)


def _worded(decision: Decision) -> Decision:
    if decision.witness is None:
        return replace(decision, reason=f"{decision.reason}, by a replay in ball arithmetic")
    witness = {
        "compartment": decision.witness["compartment"].value,
        "time": decimal_text(decision.witness["time"], 12),
        "value": decimal_text(decision.witness["value"]),
    }
    reason = "from this start, {compartment} is {value} in a stage at t = {time}".format(**witness)
    if decision.reason == OVERDRAWN:
        reason = f"{OVERDRAWN}: {witness['compartment']} at t = {witness['time']}"
    return replace(decision, reason=reason, witness=witness)
