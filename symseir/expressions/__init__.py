"""The formula language: nodes, grammar, exact numbers, and the ranges of formulas."""
