"""The entry of a tableau that is likeliest to be mistyped."""

from collections.abc import Sequence

import numpy as np

from symseir.methods.conditions.residuals import Array, ElementaryWeights
from symseir.methods.tableau import Tableau, approximate

MAX_SLIPS = 2
CONDITIONS_FOR_A_SLIP = 4  # with fewer, some entry would explain any miss
_NUDGE = 1e-30  # a complex step, which gives a derivative with no cancellation


def slips_in(
    tableau: Tableau, misses: Sequence[Array], noise: float, share: float
) -> dict[str, float]:
    """Entries with changes that leave at most `noise`, or this `share`, of each order's misses.

    A slip in one entry moves the misses along that entry's gradient. Rounding moves them every way.
    """
    rows = np.array([[complex(approximate(x)) for x in row] for row in (*tableau.a, tableau.b)])
    places, wanted = np.argwhere(rows), -np.concatenate(misses)

    def gradient(place: Array) -> Array:
        nudged = rows.copy()
        nudged[tuple(place)] += _NUDGE * 1j
        weights = ElementaryWeights(nudged[:-1])
        return (
            np.concatenate([weights.of_order(p + 1, nudged[-1]) for p in range(len(misses))]).imag
            / _NUDGE
        )

    gradients, chosen = np.array(list(map(gradient, places))), list[int]()

    def fitted(columns: list[int]) -> tuple[float, Array]:
        changes = np.linalg.lstsq(gradients[columns].T, wanted, rcond=None)[0]
        return np.abs(wanted - changes @ gradients[columns]).max(), changes

    while len(chosen) < min(MAX_SLIPS, len(wanted) // CONDITIONS_FOR_A_SLIP):
        chosen.append(min(range(len(places)), key=lambda k: fitted([*chosen, k])[0]))
        left, changes = fitted(chosen)
        if left <= max(noise, share * np.abs(wanted).max()):
            names = (
                f"b[{j + 1}]" if i == tableau.stages else f"A[{i + 1},{j + 1}]"
                for i, j in places[chosen]
            )
            return dict(zip(names, changes, strict=True))
    return {}
