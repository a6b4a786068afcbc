"""Convex regions that forward Euler does not leave, as long as it stays non-negative.

A Region grows only through `limit`, which computes a bound itself, and `closed_by`, which checks
proposed ones. A search only chooses what to try.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from symseir.base.expressions import ONE, TIME, Symbol, rational, symbols_of
from symseir.base.numbers import Extended
from symseir.proof.domain import Domain, System, Total
from symseir.proof.expansion import Terms, combine, negated
from symseir.proof.intervals import INF, Interval, inverse
from symseir.proof.upper import upper
from symseir.proof.verdicts import require


@dataclass(frozen=True)
class Face:
    """A proposal: bound n = Σ w·x through n' ≤ K − rate·n, or from below through n' ≥ K − rate·n.

    `square` = (κ, m) adds κ(n − m)² ≥ 0 to n' first, which turns a logistic law into its tangent.
    """

    weights: Mapping[Symbol, Fraction]
    rate: Fraction = Fraction(0)
    from_below: bool = False
    square: tuple[Fraction, Fraction] | None = None


@dataclass(frozen=True)
class Limit(Total):
    """A proved bound on a total. `source` is the K of its face."""

    face: Face
    source: Fraction
    start: Interval
    premise: "Region"
    decays: bool = False  # a floor that falls with time, and is given for t_end

    @property
    def grows(self) -> bool:
        """Does the bound hold only up to t_end?"""
        return self.decays or self.face.rate < 0 or (self.face.rate == 0 and self.source != 0)

    @property
    def longest_step(self) -> Extended:
        """n + h·n' ≤ (1 − h·rate)·n + h·K keeps the bound as long as h·rate ≤ 1."""
        return inverse(max(self.face.rate, Fraction(0)) * (1 + self.decays))


class Region:
    def __init__(self, system: System) -> None:
        """The whole orthant x ≥ 0."""
        self.system = system
        self.limits: tuple[Limit, ...] = ()

    def extended(self, limits: Iterable[Limit]) -> "Region":
        added = tuple(limits)
        require(all(limit.premise is self for limit in added), "a limit is for another region")
        region = Region(self.system)
        region.limits = self.limits + added
        return region

    def without_floors(self) -> "Region":
        """A larger set, which holds every state that lies below one of this region."""
        region = Region(self.system)
        region.limits = tuple(limit for limit in self.limits if not limit.face.from_below)
        return region

    @cached_property
    def domains(self) -> list[Domain]:
        return [Domain(self.system, window, self.limits) for window in self.system.windows]

    def upper(self, terms: Terms, enough: Extended = -INF) -> Extended:
        """A bound over the region, over every stage time and over the box of parameters."""
        if not any(TIME in symbols_of(part) for term in terms.items() for part in term):
            return upper(terms, self.domains[0], enough)
        bound: Extended = -INF
        for domain in self.domains:
            settled, expand = domain.window.settled, self.system.expand
            own = combine((settled(c), expand(settled(m))) for m, c in terms.items())
            bound = max(bound, upper(own, domain, max(enough, bound)))
        return bound

    def limit(self, face: Face) -> Limit | None:
        """The bound that this face gives, or None if it gives none."""
        system, weights, rate = self.system, face.weights, face.rate
        start, terms = self._start_of(face), system.slope_of(weights, rate)
        horizon = system.reach * system.t_end
        if face.from_below:
            require(rate >= 0, "a floor needs a rate of at least 0")
            source = -self.upper(negated(terms), enough=-rate * start.lo)
            if isinstance(source, float) or source < 0:
                return None
            if rate and not source:
                # 1 − s ≥ exp(−1.39·s) for s ≤ 1/2, and Jensen's inequality gives the stages.
                floor = (start * Interval.point(Fraction(-139, 100) * rate * horizon).exp()).lo
                return Limit(weights, Interval(floor, INF), face, source, start, self, decays=True)
            source = source if rate else Fraction(0)
            floor = min(start.lo, source / rate) if rate else start.lo
            return Limit(weights, Interval(floor, INF), face, source, start, self)
        if face.square:
            steepness, centre = face.square
            require(steepness >= 0, "a square must be added, not taken away")
            gap = sum(rational(w) * x for x, w in weights.items()) - rational(centre)
            terms = combine([(ONE, terms), (rational(steepness), system.expand(gap**2))])
        source = max(self.upper(terms, enough=Fraction(0)), Fraction(0))
        if isinstance(source, float) or not start.is_bounded:
            return None
        if rate > 0:
            ceiling = max(start.hi, source / rate)
        elif rate == 0:
            ceiling = start.hi + source * horizon
        else:
            shift = Interval.point(source / -rate)
            ceiling = ((start + shift) * Interval.point(-rate * horizon).exp() - shift).hi
        if ceiling == INF:
            return None
        return Limit(weights, Interval(Fraction(0), ceiling), face, source, start, self)

    def closed_by(self, proposals: Sequence[tuple[Face, Fraction]]) -> "Region | None":
        """Ceilings that hold each other in, such as x ≤ 1 and y ≤ 1 for two proportions.

        Each is checked on the region that all of them make, which induction over the stages allows.
        """
        trial = self.extended(
            Limit(
                face.weights,
                Interval(Fraction(0), top),
                face,
                face.rate * top,
                self._start_of(face),
                self,
            )
            for face, top in proposals
        )
        for face, top in proposals:
            require(face.rate > 0 and not face.from_below, "a ceiling needs a positive rate")
            most = trial.upper(self.system.slope_of(face.weights, face.rate), face.rate * top)
            if self._start_of(face).hi > top or most > face.rate * top:
                return None
        return trial

    def _start_of(self, face: Face) -> Interval:
        require(all(w > 0 for w in face.weights.values()), "weights must be positive")
        parts = (Interval.point(w) * self.system.start[x] for x, w in face.weights.items())
        return sum(parts, Interval.point(0))

    def contains(self, state: Mapping[Symbol, Fraction]) -> bool:
        return min(state.values()) >= 0 and all(
            limit.range.lo <= sum(w * state[x] for x, w in limit.weights.items()) <= limit.range.hi
            for limit in self.limits
        )
