"""The trusted kernel: the only code that can say "proved"."""
