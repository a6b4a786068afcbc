"""What a sweep needs to find the peak of an output, in Python and in C. It is never pasted."""

_OUTPUT_NUDGE = 2.0**-20  # of a step. The slope of an output is its difference over that
_NOISY = 1e-9  # of its value. Rounding may put so much into that slope
_JUST_AFTER = 2.0**-40  # of a time. An output that jumps there has done so by then
_UNCHANGED = 1e-12  # of its value. A smaller rise does not move the time of a peak
