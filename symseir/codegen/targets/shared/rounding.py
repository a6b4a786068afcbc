"""Run time: the allowances for rounding."""

from symseir.codegen.targets.shared.provided import number

_ZERO = number(0)
# The spacing of numbers near 1, whatever `number` is: 4/3 is rounded by a third of it (Kahan).
_EPSILON = abs(3 * (number(4) / 3 - 1) - 1)
# At a step equal to the bound, a compartment may seem to lose this share more than it holds. The
# total behind its exit rate may drift by as much with each Euler step, up to _MOST_DRIFT times.
_EXCESS = number(2) ** -48
_MOST_DRIFT = number(2) ** 22
_UNDERFLOW = number("1e-300")
# A rate that is this little below 0, against the size of its terms, may well be 0.
_NOISE = 8192 * _EPSILON
_EMPTYING = 1e-9  # of the time. A compartment that would be empty within this is let run dry
