"""Evenly spaced output times."""

import math
from fractions import Fraction

from symseir.errors import InputError
from symseir.expressions.numbers import Real, positive


def output_times(t_end: Fraction, every: Real, most: int) -> list[float]:
    """
    >>> output_times(Fraction(1), "0.3", most=10)
    [0.0, 0.3, 0.6, 0.9, 1.0]
    """
    spacing = positive(every, "every")
    if t_end > most * spacing:
        raise InputError(
            f"every = {every} gives more than the limit of {most:,} output times; raise it"
        )
    count = math.ceil(t_end / spacing * (1 - Fraction(1, 10**12)))
    return [*(k * spacing.numerator / spacing.denominator for k in range(count)), float(t_end)]
