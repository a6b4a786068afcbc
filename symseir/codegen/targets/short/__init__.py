"""The short stepper: the model and the method, with no run time."""
