"""The state at t_end, to as many digits as two runs at different precision agree on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from symseir.codegen.lowering.counters import with_counters
from symseir.errors import GuaranteeError
from symseir.expressions.nodes import ZERO, substitute
from symseir.expressions.numbers import padded_text, within
from symseir.models.system import System
from symseir.studies.taylor_run import GUARD_BITS, Impassable, Integration, Underflow

MAX_DIGITS = 1000
FIRST_EXTRA_BITS, MAX_EXTRA_BITS = 40, 1080  # the smallest size that keeps its digits is 2^−extra
SPARE_BITS = GUARD_BITS + 28
SECOND_RUN_BITS = 24


@dataclass(frozen=True)
class ConfirmedState:
    """`values` holds only confirmed digits, and `digits` says how many.

    `kinks` counts those that depend on the state, each of which was located. `state` is that of
    the finer run, and `uncertainty` its distance from the other.
    """

    t_end: Fraction
    values: dict[str, str]
    digits: dict[str, int]
    kinks: int
    state: tuple[Fraction, ...] = field(repr=False)
    uncertainty: Fraction = field(repr=False)


def confirmed_state(system: System, digits: int) -> ConfirmedState:
    """Integrate with Taylor series, and confirm the digits by a second run at higher precision."""
    return confirmed_course(system, digits)[0]


def confirmed_course(
    system: System, digits: int, times: Sequence[Fraction] = ()
) -> tuple[ConfirmedState, dict[Fraction, list[Fraction]]]:
    """With the finer run's states at these times, where they have one value."""
    system.require_numbers()
    system = with_counters(system)  # each then holds all that has moved since t = 0
    precision = math.ceil(within(digits, "digits", 1, MAX_DIGITS) * math.log2(10)) + SPARE_BITS

    def run(precision: int, extra: int) -> Integration:
        try:
            return Integration(system, precision, extra, extra >= MAX_EXTRA_BITS, times=times).run()
        except Underflow:
            return run(precision, 3 * extra)
        except Impassable as error:
            raise GuaranteeError(f"{error}. Choose a smaller t_end.") from None

    extra = FIRST_EXTRA_BITS
    while True:
        rough = run(precision, extra)
        fine = run(precision + SECOND_RUN_BITS, rough.extra)
        result = _compared(system, rough, fine, digits)
        if min(result.digits.values()) == digits or rough.extra >= MAX_EXTRA_BITS:
            rows = ((t, row) for t, row in fine.rows.items() if row)
            return result, {t: [Fraction(x, 2**fine.bits) for x in row] for t, row in rows}
        precision, extra = precision + 2 * SECOND_RUN_BITS, 3 * rough.extra


def _compared(system: System, rough: Integration, fine: Integration, digits: int) -> ConfirmedState:
    first, second = ([Fraction(x, 2**run.bits) for x in run.state] for run in (rough, fine))
    never_filled = {
        x: ZERO for x, filled in zip(system.compartments, fine.filled, strict=True) if not filled
    }
    values, confirmed = {}, {}
    for x, a, b in zip(system.compartments, first, second, strict=True):
        gap = abs(a - b) + Fraction(1, 2**rough.bits)
        agreed = math.floor((int(abs(b) / gap).bit_length() - 2) * math.log10(2))
        # A 0 may be an underflow, unless nothing flows in or it stays 0 with the most bits.
        is_zero = x in never_filled and (
            fine.extra >= MAX_EXTRA_BITS or substitute(system.equations[x], never_filled) == 0
        )
        confirmed[x.name] = digits if is_zero else max(min(agreed, digits), 0)
        values[x.name] = (
            padded_text(b, confirmed[x.name]) if confirmed[x.name] and not is_zero else "0"
        )
    uncertainty = max(abs(a - b) for a, b in zip(first, second, strict=True))
    return ConfirmedState(system.t_end, values, confirmed, fine.kinks, tuple(second), uncertainty)
