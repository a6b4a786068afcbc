"""An ensemble stepper, vectorised over members with NumPy."""
