"""The entry of a tableau that is likeliest to be mistyped."""

from collections.abc import Callable

import numpy as np

from symseir.methods.conditions.residuals import Array, ElementaryWeights
from symseir.methods.tableau import Tableau, approximate

CONDITIONS_FOR_A_SLIP = 4  # with fewer, some entry would explain any miss
SMALL, SHARE = 1e-7, 1e-5  # a slip whose square is negligible; the share of a miss that may be left
ROUNDING = 1e-11  # of the weights, in floats
MAX_NAMED, MAX_ORDER_OF_A_SEARCH, MAX_ORDER_OF_A_PAIR = 3, 12, 10
_NUDGE = 1e-30  # a complex step, which gives a derivative with no cancellation


class Slips:
    """A slip moves the misses along its entry's gradient. Rounding moves them every way.

    `misses` gives those of one order. The digits allow them to be as large as `noise`.
    """

    def __init__(self, tableau: Tableau, misses: Callable[[int], Array], noise: float) -> None:
        self.rows = np.array(
            [[complex(approximate(x)) for x in r] for r in (*tableau.a, tableau.b)]
        )
        self.places, self.misses, self.noise = np.argwhere(self.rows), misses, noise

    def _name(self, k: int) -> str:
        i, j = self.places[k]
        return f"b[{j + 1}]" if i == len(self.rows) - 1 else f"A[{i + 1},{j + 1}]"

    def _weights(self, order: int, k: int, change: float = 0) -> tuple[Array, Array]:
        """Up to that order, with that change to the k-th entry; and their derivatives by it."""
        rows = self.rows.copy()
        rows[tuple(self.places[k])] += change + _NUDGE * 1j
        own = ElementaryWeights(rows[:-1])
        found = np.concatenate([own.of_order(p + 1, rows[-1]) for p in range(order)])
        return found.real, found.imag / _NUDGE

    def _wanted(self, order: int) -> Array:
        return -np.concatenate([self.misses(p + 1) for p in range(order)])

    def _mending(self, order: int, k: int, guess: float) -> float | None:
        """The change to that entry alone which meets the conditions, by Gauss–Newton."""
        wanted, (first, slope) = self._wanted(order), self._weights(order, k)
        change = guess if abs(guess) > SMALL else wanted @ slope / (slope @ slope or 1)
        left, allowed = wanted - change * slope, max(self.noise, SHARE * np.abs(wanted).max())
        for _ in range(25 if SMALL < abs(change) < 1e6 else 0):
            moved, slope = self._weights(order, k, change)
            left = wanted - (moved - first)
            allowed = max(self.noise, ROUNDING * max(np.abs(first).max(), 1))
            change += (more := left @ slope / (slope @ slope or 1))
            if not abs(more) > 1e-14 * abs(change):
                break
        return float(change) if np.abs(left).max() <= allowed else None

    def _pair(self, order: int) -> str:
        wanted = self._wanted(order)
        slopes = np.array([self._weights(order, k)[1] for k in range(len(self.places))])

        def fitted(columns: list[int]) -> tuple[float, Array]:
            changes = np.linalg.lstsq(slopes[columns].T, wanted, rcond=None)[0]
            return np.abs(wanted - changes @ slopes[columns]).max(), changes

        each = range(len(slopes))
        firsts = sorted(each, key=lambda k: fitted([k])[0])[:5]
        pair = min(([j, k] for j in firsts for k in each if j != k), key=lambda own: fitted(own)[0])
        left, changes = fitted(pair)
        if left > max(self.noise, SHARE * np.abs(wanted).max()):
            return ""
        return " and ".join(
            f"{self._name(k)} by {x:.2g}" for k, x in zip(pair, changes, strict=True)
        )

    def remedy(self, last: int) -> str:
        """Such as "A[3,1] by -1e-11". Low orders rule out most entries, and are cheap.

        A miss that is far below the largest may come from the square of the slip, and is no guide.
        """
        sizes = [np.abs(self.misses(p + 1)).max() for p in range(last)]
        felt = next(p + 1 for p, size in enumerate(sizes) if size >= min(max(sizes) / 1000, SMALL))
        first, conditions = min(max(felt, 6), last), len(self._wanted(min(last, 6)))
        if conditions < CONDITIONS_FOR_A_SLIP or first > MAX_ORDER_OF_A_SEARCH:
            return ""
        suspects = dict.fromkeys(range(len(self.places)), 0.0)
        with np.errstate(all="ignore"):
            for order in range(first, last + 1):
                mendings = ((k, self._mending(order, k, x)) for k, x in suspects.items())
                suspects = {k: change for k, change in mendings if change is not None}
            may_be_two = conditions >= 2 * CONDITIONS_FOR_A_SLIP and last <= MAX_ORDER_OF_A_PAIR
            if not suspects and may_be_two and len(self.places) > 1:
                return self._pair(last)
        named = (f"{self._name(k)} by {change:.2g}" for k, change in suspects.items())
        return " or ".join(named) if len(suspects) <= MAX_NAMED else ""
