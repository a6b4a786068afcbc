"""The search for proofs of inequalities."""
