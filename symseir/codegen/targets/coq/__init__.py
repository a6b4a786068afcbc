"""A model's theorem for Coq: its statement, a checker that is proved sound, and its certificate."""
