"""Runs of emitted steppers: the mpmath check, order studies, thresholds, ensembles."""
