"""The search for an invariant region, and for bounds on the exit rates within it."""
