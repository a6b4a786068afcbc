"""Theorems and their proofs, as an author would write them."""
