"""The claims and experiments of arXiv:2402.10549, as a client of the engine."""
