"""Lemmas that users write: their proofs, and their counterexamples."""
