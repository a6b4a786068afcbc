"""Runs of a model: one, many, or a sweep; in plain Python or in C."""
