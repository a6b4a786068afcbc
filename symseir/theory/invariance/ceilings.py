"""Totals of compartments that stay below a constant, each with the law that keeps it there."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import sympy
from sympy.utilities.iterables import connected_components

from symseir.expressions.expansion import multiplied_out
from symseir.expressions.nodes import (
    ONE,
    ZERO,
    AtLeast,
    Expr,
    Symbol,
    rational,
)
from symseir.theory.invariance.laws import Ceiling, Law, Slope, Weights, total_of
from symseir.theory.invariance.majorants import Majorants
from symseir.theory.invariance.remainders import ceiling_by, remainders_in
from symseir.theory.invariance.signs import Stuck
from symseir.theory.invariance.slack import size_of

MAX_TRIES = 40  # of totals, for one compartment
MAX_SIZE_OF_A_WEIGHT = 12
MAX_LETTERS = 3  # more ceilings than this are numbered


class Ceilings:
    def __init__(self, majorants: Majorants) -> None:
        self.majorants, self.signs, self.model = majorants, majorants.signs, majorants.signs.model
        self.found: list[Ceiling] = []
        self.remainders = remainders_in(self.signs)
        self.obstacles: dict[Symbol, Stuck] = {}
        self.terms: dict[Symbol, dict[Expr, Expr]] = {x: {} for x in self.model.start}
        links = [(x, x) for x in self.model.start]
        for flow in self.model.flows:
            links += [(*flow.changes,)] if sorted(flow.changes.values()) == [-1, 1] else []
            for sign, pieces in zip((1, -1), self._pieces_of(flow.rate), strict=True):
                for constant, core in pieces:
                    for x, change in flow.changes.items():
                        own = self.terms[x]
                        own[core] = own.get(core, ZERO) + sign * rational(change) * constant
        links += self._passed_on()
        groups = connected_components((list(self.model.start), links))
        self.populations = {x: group for group in groups for x in group}
        self._letters = "MLQ" if len(groups) <= MAX_LETTERS else ["M_1"]

    def _passed_on(self) -> Iterator[tuple[Symbol, Symbol]]:
        """Bare equations may leave a flow unpaired, though one gains just what another loses."""
        holders: dict[Expr, list[Symbol]] = {}
        for x, own in self.terms.items():
            for core, constant in own.items():
                for term in sympy.Add.make_args(multiplied_out(constant)) if core != 1 else ():
                    holders.setdefault(term * core, []).append(x)
        for term, gainers in holders.items():
            if len(gainers) == len(losers := holders.get(-term, [])) == 1:
                yield gainers[0], losers[0]

    def _pieces_of(self, rate: Expr) -> Iterator[list[tuple[Expr, Expr]]]:
        """A rate that cannot be taken apart may still cancel in a total."""
        try:
            sides = self.majorants.pieces(rate)
        except Stuck:
            sides = [rate], []
        for side in sides:
            yield [
                self.signs.parted(p) for piece in side for p in self.majorants.distributed(piece)
            ]

    def _add(self, ceiling: Ceiling) -> None:
        for x, weight in ceiling.weights.items():
            if self.signs.sign(weight) > 0:
                self.majorants.homes.setdefault(x, (ceiling.top, weight))
        self.found.append(ceiling)
        self.signs.restrict(AtLeast(ceiling.top, total_of(ceiling.weights)))

    def start_of(self, weights: Weights) -> Expr:
        return sympy.Add(*(w * self.model.start[x] for x, w in weights.items()))

    def _top(self, weights: Weights, *levels: Expr) -> Expr:
        value = self.signs.largest([self.start_of(weights), *levels])
        return self.signs.abbreviation(value, self._letters)

    def _add_remainders(self) -> None:
        """The law of one may need the ceiling of another. So all are assumed, until one fails."""
        homes, done = self.majorants.homes, [each.weights for each in self.found]
        own = (each for each in self.remainders if each.weights not in done)
        pending = [(each, self._top(each.weights, *each.levels)) for each in own]
        while True:
            assumed = {x: (top, w) for each, top in pending[::-1] for x, w in each.weights.items()}
            self.majorants.homes = assumed | homes
            found = [ceiling_by(*each, self.majorants) for each in pending]
            if None not in found:
                break
            pending = [each for each, ceiling in zip(pending, found, strict=True) if ceiling]
        for ceiling in filter(None, found):
            self._add(replace(ceiling, is_notable=True))

    def add_in_a_circle(self) -> None:
        """Larvae stay below their capacity only if the adults, which they feed, are bounded too."""
        for each in self.remainders:
            top = self._top(each.weights, *each.levels)
            self.majorants.homes |= {x: (top, w) for x, w in each.weights.items()}
        self.add_lasting()
        for each in self.remainders:
            if all(each.weights != ceiling.weights for ceiling in self.found):
                raise Stuck(each.factor, "has no known sign")

    def floor_under(self, divisor: Expr) -> tuple[Expr, Callable[[], None]] | None:
        """For a sum of compartments: its start, and what adds a floor once that is above 0."""
        terms = self.majorants.terms_of(divisor)
        if not terms or not terms.keys() <= self.model.start.keys():
            return None
        weights = {x: -terms[x] for x in self.model.start if x in terms}
        law = Slope(weights, self.terms, self.majorants).falling()
        if law is None:
            return None
        (source, rate, slack), start = law, -self.start_of(weights)

        def add() -> None:
            lowest = self.signs.least([start, source / rate]) if rate != 0 else start
            floor = self.majorants.floors[divisor] = self.signs.abbreviation(lowest, "ml")
            self._add(Ceiling(weights, -floor, rate, (source - rate * floor, *slack), None, True))

        return start, add

    def add_lasting(self) -> None:
        """Weights that are formulas are tried only when numbers give no more."""
        for with_formulas in (False, True):
            count = -1
            while count < len(self.found):
                count = len(self.found)
                self._add_remainders()
                for x in self.model.start:
                    if x not in self.majorants.homes:
                        self._bound(x, with_formulas, may_grow=False)

    def add_growing(self, x: Symbol, waiting: tuple[Symbol, ...] = ()) -> bool:
        """A ceiling for x up to t_end, after any that it needs."""
        for at_most_linearly in (True, False):
            for with_formulas in (False, True):
                if self._bound(x, with_formulas, True, at_most_linearly):
                    return True
            needed = self.obstacles[x].term
            is_another = needed in self.model.start and needed not in (x, *waiting)
            if is_another and self.add_growing(needed, (x, *waiting)):
                return x in self.majorants.homes or self.add_growing(x, waiting)
        return False

    def _bound(
        self, x: Symbol, with_formulas: bool, may_grow: bool, linearly: bool = False
    ) -> bool:
        pending, seen = self._first_totals(x)[::-1], list[Weights]()
        while pending and len(seen) < MAX_TRIES:
            weights = pending.pop()
            if weights in seen:
                continue
            seen.append(weights)
            slope = Slope(weights, self.terms, self.majorants)
            law = None if slope.obstacle else slope.lasting()
            law = law or (slope.growing(linearly) if may_grow and not slope.obstacle else None)
            if law is not None:
                self._add(self._ceiling(weights, law))
                return True
            if len(seen) == 1 or len(weights) == 1:
                self.obstacles[x] = slope.obstacle or Stuck(x, "has no upper bound")
            pending += list(self._larger_totals(slope, with_formulas))[::-1]
        return False

    def _first_totals(self, x: Symbol) -> list[Weights]:
        """Its whole population; that without the compartments that only fill up; and x alone."""
        whole = [y for y in self.model.start if y in self.populations[x]]
        losers = [
            y
            for y in whole
            if y == x or any(self.signs.sign(c) <= 0 for c in self.terms[y].values())
        ]
        return [dict.fromkeys(members, ONE) for members in (whole, losers, [x])]

    def _larger_totals(self, slope: Slope, with_formulas: bool) -> Iterator[Weights]:
        """With more of a compartment that loses what the total gains."""
        for core, gain in slope.gains_to_cancel():
            for y, own in self.terms.items():
                if core in own and self.signs.sign(-own[core]) > 0:
                    ratio = _ratio_of(gain, -own[core])
                    if ratio is None and with_formulas and self.signs.is_positive(-own[core]):
                        ratio = gain / -own[core]
                    if (
                        ratio
                        and size_of(ratio) <= MAX_SIZE_OF_A_WEIGHT
                        and self.signs.is_positive(ratio)
                    ):
                        wider = slope.weights | {y: slope.weights.get(y, ZERO) + ratio}
                        yield {x: wider[x] for x in self.model.start if x in wider}

    def _ceiling(self, weights: Weights, law: Law) -> Ceiling:
        if law.source is None:
            top = self._top(weights, *law.levels)
            is_whole = law.is_plain and any(
                weights in self._first_totals(x)[:2] for x in list(weights)[:1]
            )
            return Ceiling(weights, top, *law.finished(top), is_notable=is_whole)
        horizon = self.majorants.horizon
        rate, slack = law.finished(ZERO)
        value = (self.start_of(weights) + law.source * horizon) * sympy.exp(rate * horizon)
        return Ceiling(
            weights, self.signs.abbreviation(value, self._letters), rate, slack, law.source
        )


def _ratio_of(gain: Expr, loss: Expr) -> Expr | None:
    """A number, if the two have a term in common."""
    gains, losses = (multiplied_out(each).as_coefficients_dict() for each in (gain, loss))
    ratios = (c / losses[unit] for unit, c in gains.items() if c > 0 and losses.get(unit, 0) > 0)
    return max(ratios, default=None)
