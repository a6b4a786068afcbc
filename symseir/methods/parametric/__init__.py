"""Tableaus with free parameters."""
