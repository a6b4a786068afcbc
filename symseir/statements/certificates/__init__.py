"""Certificates as files: writing, reading, and a statement in words. None of it needs SymPy."""
