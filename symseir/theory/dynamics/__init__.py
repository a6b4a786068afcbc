"""R₀, equilibria and their stability, for a model whose rates do not change with time."""
