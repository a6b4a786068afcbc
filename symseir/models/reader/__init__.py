"""From the sections of a model file to a System."""
