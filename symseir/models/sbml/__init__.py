"""SBML files, translated into the sections of a model file."""
