"""Compartmental models and their readers."""
