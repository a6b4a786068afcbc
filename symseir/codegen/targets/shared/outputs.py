"""What a sweep needs to find the peak of an output, in Python and in C. It is never pasted."""

_OUTPUT_NUDGE = 2.0**-20  # of a step. The slope of an output is its difference over that
_NOISY = 1e-9  # of its value. Rounding may put so much into that slope
