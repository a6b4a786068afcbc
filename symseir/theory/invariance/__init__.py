"""Hypotheses, a region and a step for a model, in symbols; and the proof for the kernel."""
