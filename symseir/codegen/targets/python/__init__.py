"""A stepper in plain Python, which imports only math."""
