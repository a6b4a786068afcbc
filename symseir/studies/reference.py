"""The state at t_end, to as many digits as two runs at different precision agree on."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from symseir.base.display import Displayed
from symseir.base.expressions import ZERO, substitute
from symseir.base.numbers import Real, padded_text, within
from symseir.models.loading import load_with
from symseir.models.model import Model
from symseir.studies.integration import GUARD_BITS, Integration, Underflow

MAX_DIGITS = 1000
FIRST_EXTRA_BITS, MAX_EXTRA_BITS = 40, 1080  # the smallest size that keeps its digits is 2^−extra
SPARE_BITS = GUARD_BITS + 28
SECOND_RUN_BITS = 24


@dataclass(frozen=True)
class Reference(Displayed):
    """`values` holds only confirmed digits, and `digits` says how many. `kinks` counts those that
    depend on the state, each of which was located."""

    t_end: Fraction
    values: dict[str, str]
    digits: dict[str, int]
    kinks: int
    _state: tuple[Fraction, ...]
    _uncertainty: Fraction


def reference(model: Any, digits: int = 50, *, t_end: Real | None = None) -> Reference:
    """Integrate with Taylor series, and confirm the digits by a second run at higher precision.

    >>> reference("seir", digits=20, t_end=10).values["I"]
    '0.043575823251021582653'
    """
    loaded = load_with(model, {}, t_end)
    loaded._require_numbers()
    precision = math.ceil(within(digits, "digits", 1, MAX_DIGITS) * math.log2(10)) + SPARE_BITS

    def run(precision: int, extra: int) -> Integration:
        try:
            return Integration(loaded, precision, extra, extra >= MAX_EXTRA_BITS).run()
        except Underflow:
            return run(precision, 3 * extra)

    extra = FIRST_EXTRA_BITS
    while True:
        rough = run(precision, extra)
        result = _compared(loaded, rough, run(precision + SECOND_RUN_BITS, rough.extra), digits)
        if min(result.digits.values()) == digits or rough.extra >= MAX_EXTRA_BITS:
            return result
        precision, extra = precision + 2 * SECOND_RUN_BITS, 3 * rough.extra


def _compared(model: Model, rough: Integration, fine: Integration, digits: int) -> Reference:
    first, second = ([Fraction(x, 2**run.bits) for x in run.state] for run in (rough, fine))
    never_filled = {
        x: ZERO for x, filled in zip(model._states, fine.filled, strict=True) if not filled
    }
    values, confirmed = {}, {}
    for x, a, b in zip(model._states, first, second, strict=True):
        gap = abs(a - b) + Fraction(1, 2**rough.bits)
        agreed = math.floor((int(abs(b) / gap).bit_length() - 2) * math.log10(2))
        # A 0 may be an underflow, unless nothing flows in or it stays 0 with the most bits.
        is_zero = x in never_filled and (
            fine.extra >= MAX_EXTRA_BITS or substitute(model._equations[x], never_filled) == 0
        )
        confirmed[x.name] = digits if is_zero else max(min(agreed, digits), 0)
        values[x.name] = (
            padded_text(b, confirmed[x.name]) if confirmed[x.name] and not is_zero else "0"
        )
    uncertainty = max(abs(a - b) for a, b in zip(first, second, strict=True))
    return Reference(model.t_end, values, confirmed, fine.kinks, tuple(second), uncertainty)
