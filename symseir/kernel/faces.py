"""That Euler steps keep a face of the region, given a law for its total."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from symseir.kernel.intervals import Extended, Interval, inverse, plus, times
from symseir.kernel.statements import Event
from symseir.kernel.verdicts import require

_DECAY = Fraction(139, 100)  # above 2·log 2


@dataclass(frozen=True)
class Law:
    """n' ≤ source − rate·n, on the region that the first `premises` faces make.

    Those may include the face itself: the induction is over stages, for all faces at once.

    With `gains`, each event adds at most its own to n. Without, it leaves n below the face's top.
    """

    rate: Fraction
    source: Fraction
    premises: int
    gains: tuple[Fraction, ...] = ()

    def is_lasting(self, top: Fraction) -> bool:
        """For h·rate ≤ 1 and n ≤ top:  n + h·n' ≤ (1 − h·rate)·top + h·source ≤ top."""
        return self.source <= self.rate * top

    def longest_step(self, moves: bool) -> Extended:
        rate = max(self.rate, Fraction(0))
        return inverse(2 * rate if moves else rate)

    def gained(self, events: Sequence[Event]) -> Extended:
        """The most that events add up to t_end."""
        is_whole = len(self.gains) in (0, len(events)) and all(gain >= 0 for gain in self.gains)
        require(is_whole, "each event needs one gain")
        return reduce(plus, [Fraction(0), *map(times, self.gains, (e.most for e in events))])

    def reach(self, start: Fraction, horizon: Fraction, gained: Fraction = Fraction(0)) -> Extended:
        """A bound for every stage up to the time `horizon`, from n ≤ start.

        What is `gained` by events counts as if it had come at the start, when it could grow most.
        """
        rate, source = self.rate, self.source
        if rate == 0:
            # An Euler step adds at most h·source, and a stage averages times as it does states.
            return start + gained + max(source, Fraction(0)) * horizon
        if rate < 0:
            # m = n + source/|rate| obeys m' ≤ |rate|·m. A stage multiplies a bound m ≥ 0 by a
            # polynomial in τ·|rate| that lies, term by term, below the exponential over
            # `lookahead` steps; see methods.py.
            shift = Interval.point(source / -rate)
            first = abs(Interval.point(start) + shift) + Interval.point(gained)
            grown = first * Interval.point(-rate * horizon).exp()
            return (grown - shift).hi
        # A floor that falls. An Euler step keeps the share 1 − s of −n, where s = h·rate. For
        # s ≤ 1/2 that is at least exp(−1.39·s), since log is concave. A stage averages such steps,
        # and by Jensen's inequality is at least the bound at its own time.
        require(
            source <= 0 and start <= 0 and not gained, "only a floor may move with a positive rate"
        )
        return (Interval.point(start) * Interval.point(-_DECAY * rate * horizon).exp()).hi
