"""From a derivation to emitted source, and from source to a running module."""
