"""Convex regions that forward Euler does not leave, as long as it stays non-negative.

A Region grows only through `half_space`, which computes a bound itself, and `closed_by`, which
checks proposed ones. A search only chooses what to try.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from symseir.expressions.expansion import Terms, combine, negated
from symseir.expressions.nodes import ONE, TIME, Symbol, rational, symbols_of
from symseir.kernel.intervals import INF, Extended, Interval, inverse
from symseir.kernel.verdicts import require
from symseir.search.rules.domain import Domain, Problem, TotalRange
from symseir.search.rules.upper import upper


@dataclass(frozen=True)
class TotalLaw:
    """A proposal: bound n = Σ w·x through n' ≤ K − rate·n, or from below through n' ≥ K − rate·n.

    `square` = (κ, m) adds κ(n − m)² ≥ 0 to n' first, which turns a logistic law into its tangent.
    """

    weights: Mapping[Symbol, Fraction]
    rate: Fraction = Fraction(0)
    from_below: bool = False
    square: tuple[Fraction, Fraction] | None = None


@dataclass(frozen=True, eq=False)
class HalfSpace(TotalRange):
    """A proved bound on a total. `source` is the K of its law."""

    law: TotalLaw
    source: Fraction
    start: Interval
    premise: "Region"
    decays: bool = False  # a floor that falls with time, and is given for t_end

    @property
    def grows(self) -> bool:
        """Does the bound hold only up to t_end?"""
        return self.decays or self.law.rate < 0 or (self.law.rate == 0 and self.source != 0)

    @property
    def longest_step(self) -> Extended:
        """n + h·n' ≤ (1 − h·rate)·n + h·K keeps the bound as long as h·rate ≤ 1."""
        rate = max(self.law.rate, Fraction(0))
        return inverse(2 * rate if self.decays else rate)  # a falling floor needs h·rate ≤ 1/2


def _highest_total(
    start: Interval, source: Fraction, rate: Fraction, horizon: Fraction
) -> Extended:
    """A bound for every stage up to the time `horizon`, if n' ≤ source − rate·n."""
    if rate > 0:
        # For h·rate ≤ 1 and n ≤ M:  n + h·n' ≤ (1 − h·rate)·M + h·source ≤ M, if M ≥ source/rate.
        return max(start.hi, source / rate)
    if rate == 0:
        # An Euler step adds at most h·source, and a stage averages the times as it does the states.
        return start.hi + source * horizon
    # m = n + source/|rate| obeys m' ≤ |rate|·m. A stage multiplies m by a polynomial in τ·|rate|
    # that lies, term by term, below the exponential over `lookahead` steps; see lookahead_of.
    shift = Interval.point(source / -rate)
    return ((start + shift) * Interval.point(-rate * horizon).exp() - shift).hi


class Region:
    def __init__(self, problem: Problem) -> None:
        """The whole orthant x ≥ 0."""
        self.problem = problem
        self.half_spaces: tuple[HalfSpace, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return {"problem": self.problem, "half_spaces": self.half_spaces}

    def extended(self, half_spaces: Iterable[HalfSpace]) -> "Region":
        added = tuple(half_spaces)
        require(
            all(half_space.premise is self for half_space in added),
            "a half-space is for another region",
        )
        region = Region(self.problem)
        region.half_spaces = self.half_spaces + added
        return region

    def without_floors(self) -> "Region":
        """A larger set, which holds every state that lies below one of this region."""
        region = Region(self.problem)
        region.half_spaces = tuple(
            half_space for half_space in self.half_spaces if not half_space.law.from_below
        )
        return region

    @cached_property
    def domains(self) -> list[Domain]:
        return [Domain(self.problem, window, self.half_spaces) for window in self.problem.windows]

    def upper(self, terms: Terms, enough: Extended = -INF) -> Extended:
        """A bound over the region, over every stage time and over the box of parameters."""
        if not any(TIME in symbols_of(part) for term in terms.items() for part in term):
            return upper(terms, self.domains[0], enough)
        bound: Extended = -INF
        for domain in self.domains:
            settled, expand = domain.window.settled, self.problem.expand
            own = combine((settled(c), expand(settled(m))) for m, c in terms.items())
            bound = max(bound, upper(own, domain, max(enough, bound)))
        return bound

    def half_space(self, law: TotalLaw) -> HalfSpace | None:
        """The bound that this law gives, or None if it gives none."""
        return self._lower_bound(law) if law.from_below else self._upper_bound(law)

    def _upper_bound(self, law: TotalLaw) -> HalfSpace | None:
        """From n' ≤ K − rate·n, where K ≥ 0 bounds n' + rate·n on the region."""
        problem, start = self.problem, self._start_of(law)
        terms = problem.slope_of(law.weights, law.rate)
        if law.square:
            # A square is not negative, so a bound for the sum is one for n' + rate·n too.
            steepness, centre = law.square
            require(steepness >= 0, "a square must be added, not taken away")
            gap = sum(rational(w) * x for x, w in law.weights.items()) - rational(centre)
            terms = combine([(ONE, terms), (rational(steepness), problem.expand(gap**2))])
        source = max(self.upper(terms, enough=Fraction(0)), Fraction(0))
        if isinstance(source, float) or not start.is_bounded:
            return None
        highest = _highest_total(start, source, law.rate, problem.horizon)
        if highest == INF:
            return None
        return HalfSpace(law.weights, Interval(Fraction(0), highest), law, source, start, self)

    def _lower_bound(self, law: TotalLaw) -> HalfSpace | None:
        """From n' ≥ K − rate·n, where K ≥ 0 is below n' + rate·n on the region."""
        start, rate = self._start_of(law), law.rate
        require(rate >= 0, "a floor needs a rate of at least 0")
        terms = self.problem.slope_of(law.weights, rate)
        source = -self.upper(negated(terms), enough=-rate * start.lo)
        if isinstance(source, float) or source < 0:
            return None
        decays = bool(rate) and not source
        if decays:
            # An Euler step keeps the share 1 − s of n, where s = h·rate. For s ≤ 1/2 that is at
            # least exp(−1.39·s), since log is concave and 2·log 2 < 1.39. A stage averages such
            # steps, and by Jensen's inequality is at least the bound at its own time.
            decay = Interval.point(Fraction(-139, 100) * rate * self.problem.horizon).exp()
            lowest = (start * decay).lo
        elif rate:
            # For h·rate ≤ 1 and n ≥ m:  n + h·n' ≥ (1 − h·rate)·m + h·K ≥ m, if m ≤ K/rate.
            lowest = min(start.lo, source / rate)
        else:
            lowest, source = start.lo, Fraction(0)  # n' ≥ 0
        return HalfSpace(law.weights, Interval(lowest, INF), law, source, start, self, decays)

    def closed_by(self, proposals: Sequence[tuple[TotalLaw, Fraction]]) -> "Region | None":
        """Ceilings that hold each other in, such as x ≤ 1 and y ≤ 1 for two proportions.

        Each is checked on the region that all of them make, which induction over the stages allows.
        """
        trial = self.extended(
            HalfSpace(
                law.weights,
                Interval(Fraction(0), top),
                law,
                law.rate * top,
                self._start_of(law),
                self,
            )
            for law, top in proposals
        )
        for law, top in proposals:
            require(law.rate > 0 and not law.from_below, "a ceiling needs a positive rate")
            most = trial.upper(self.problem.slope_of(law.weights, law.rate), law.rate * top)
            if self._start_of(law).hi > top or most > law.rate * top:
                return None
        return trial

    def _start_of(self, law: TotalLaw) -> Interval:
        require(all(w > 0 for w in law.weights.values()), "weights must be positive")
        parts = (
            Interval.point(w) * self.problem.system.start_box[x] for x, w in law.weights.items()
        )
        return sum(parts, Interval.point(0))

    def contains(self, state: Mapping[Symbol, Fraction]) -> bool:
        return min(state.values()) >= 0 and all(
            half_space.range.lo
            <= sum(w * state[x] for x, w in half_space.weights.items())
            <= half_space.range.hi
            for half_space in self.half_spaces
        )
