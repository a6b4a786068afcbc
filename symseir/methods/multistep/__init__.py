"""Explicit linear multistep methods."""
