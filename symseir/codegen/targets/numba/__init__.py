"""An ensemble stepper that numba compiles, with members in vector lanes and threads."""
