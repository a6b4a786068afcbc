"""Searches for certificates and counterexamples. They are not trusted: proof/ checks each find."""
