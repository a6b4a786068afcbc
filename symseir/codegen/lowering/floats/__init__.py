"""Equal forms of a formula that behave better in floating point."""
