"""The search for states that refute a model."""
