"""The claims and experiments of arXiv:2402.10549, as a client of the engine."""

CITATION = (
    "B. M. Takács, G. Svantnerné Sebestyén and I. Faragó, High-order reliable numerical "
    "methods for epidemic models with non-constant recruitment rate, arXiv:2402.10549."
)
