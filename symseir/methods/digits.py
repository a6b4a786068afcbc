"""What it costs to take a tableau's printed digits literally."""

from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

from symseir.errors import SymseirError
from symseir.expressions.numbers import decimal_text
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.schemes import AnyMethod, base_of

NEGLIGIBLE = 1e-12  # a residual that rounding in a run would hide
SHARE_OF_C = Fraction(1, 10_000)
_WAY_OUT = "--refine, or refined() in Python, recovers the method that they stand for."


def lost_accuracy(method: AnyMethod, rtol: float | None = None) -> list[str]:
    """A sentence, if a run with this tolerance, or with fixed steps, may feel the digits."""
    residual = getattr(base_of(method), "order_residual", 0)
    if residual <= max((rtol or 0) / 10, NEGLIGIBLE):
        return []
    way_out = _WAY_OUT if isinstance(base_of(method), RungeKutta) else "Give more digits."
    return [
        f"The digits of {method.name} miss its order conditions by {decimal_text(residual, 2)}. A "
        f"run can be off by that share or more, whatever its step or tolerance. {way_out}"
    ]


@lru_cache(maxsize=16)
def costs_of_digits(method: AnyMethod) -> tuple[str, ...]:
    """In accuracy, and in C."""
    costs = lost_accuracy(method)
    if not isinstance(method, RungeKutta) or method.order > (4 if method.explicit else 6):
        return tuple(costs)  # no method of such an order has C > 0
    if method.order_residual and not method.digits:
        with suppress(SymseirError):  # then there is nothing better to offer
            own, better = (each.ssp_coefficient.value for each in (method, method.refined()))
            if own < better * (1 - SHARE_OF_C):
                values = f"{decimal_text(own)} in place of {decimal_text(better)}"
                costs.append(f"The digits of {method.name} give C = {values}. {_WAY_OUT}")
    return tuple(costs)
