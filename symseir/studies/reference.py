"""The state at t_end, to as many digits as two runs at different precision agree on."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from symseir.base.display import Displayed
from symseir.base.errors import GuaranteeError
from symseir.base.expressions import ZERO, substitute
from symseir.base.numbers import Real, padded_text, within
from symseir.models.loading import load_with
from symseir.models.model import Model
from symseir.studies.integration import GUARD_BITS, Integration

MAX_DIGITS = 1000
MAX_EXTRA_BITS = 2400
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
    base = math.ceil(within(digits, "digits", 1, MAX_DIGITS) * math.log2(10)) + SPARE_BITS
    rough, result = Integration(loaded, base).run(), None
    while True:
        # Fixed-point numbers lose a bit for each halving of the smallest compartment.
        lost = max([0, *(rough.bits - size for size in rough.least if size < math.inf)])
        extra = lost if lost < rough.bits - SPARE_BITS else 2 * rough.bits
        if lost > rough.bits - base + 20 and rough.bits < base + MAX_EXTRA_BITS:
            bits = base + min(int(extra), MAX_EXTRA_BITS)
        else:
            bits = rough.bits + SECOND_RUN_BITS
        try:
            fine = Integration(loaded, bits).run()
            result = _compared(loaded, rough, fine, digits)
            if min(result.digits.values()) == digits or bits >= base + MAX_EXTRA_BITS:
                return result
            confirming = bits == rough.bits + SECOND_RUN_BITS
            rough = (
                Integration(loaded, min(2 * bits, base + MAX_EXTRA_BITS)).run()
                if confirming
                else fine
            )
        except GuaranteeError:
            if result is None:
                raise
            return result


def _compared(model: Model, rough: Integration, fine: Integration, digits: int) -> Reference:
    first, second = ([Fraction(x, 2**run.bits) for x in run.state] for run in (rough, fine))
    never_filled = {
        x: ZERO for x, size in zip(model._states, fine.least, strict=True) if size == math.inf
    }
    values, confirmed = {}, {}
    for x, a, b in zip(model._states, first, second, strict=True):
        gap = abs(a - b) + Fraction(1, 2**rough.bits)
        agreed = math.floor((int(abs(b) / gap).bit_length() - 2) * math.log10(2))
        # A 0 may be an underflow, unless nothing flows in or it has stayed 0 for 1,000 more bits.
        is_zero = x in never_filled and (
            fine.bits > 1000 + 4 * digits or substitute(model._equations[x], never_filled) == 0
        )
        confirmed[x.name] = digits if is_zero else max(min(agreed, digits), 0)
        values[x.name] = (
            padded_text(b, confirmed[x.name]) if confirmed[x.name] and not is_zero else "0"
        )
    uncertainty = max(abs(a - b) for a, b in zip(first, second, strict=True))
    return Reference(model.t_end, values, confirmed, fine.kinks, tuple(second), uncertainty)
