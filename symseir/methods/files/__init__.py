"""Tableaus in files: reading and writing."""
