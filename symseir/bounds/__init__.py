"""The search for an invariant region and a safe step. The kernel decides."""
