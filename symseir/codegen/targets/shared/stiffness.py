"""The test for stiffness, which symseir makes from outside a stepper: in Python, and in C."""

_EARLY_ROUNDS = 10  # each gets a look. After them, so does one in as many
_LOOKS_IN_A_ROW, _PATIENCE = 3, 300  # that must look stiff, and the steps in them
_ITERATIONS = 8
_RELATIVE_NUDGE = 1e-7
