"""A model, made ready for proofs: its box of values, and its windows of time."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import pairwise

from symseir.kernel.algebra import Algebra
from symseir.kernel.domains import Domain
from symseir.kernel.enclosure import FALSE, Encloser, value_on
from symseir.kernel.events import reach_of_sets
from symseir.kernel.intervals import NONNEGATIVE, Interval
from symseir.kernel.statements import Face, Flow, Model, Weights
from symseir.kernel.terms import (
    COMPARISONS,
    MIDDLE,
    TIME,
    Term,
    number,
    scaled,
    subtract,
    weighted_sum,
)
from symseir.kernel.verdicts import require


class Setting:
    """`lookahead` ≥ 1 is how far the stages look ahead, as a multiple of the step."""

    def __init__(self, model: Model, lookahead: Fraction) -> None:
        self.model, self.lookahead, stops = model, lookahead, model.stops
        self.windows = list(pairwise(stops))
        is_rising = bool(self.windows) and all(begin < end for begin, end in self.windows)
        require(is_rising and stops[0] == 0 and lookahead >= 1, "the time span is malformed")
        self.horizon = lookahead * stops[-1]  # no stage of a run up to t_end lies later
        self.states = frozenset(model.compartments)
        self.equations = dict(zip(model.compartments, model.equations, strict=True))
        self.slopes = model.sums_of_flows()
        self.start = dict(zip(model.compartments, model.start, strict=True))
        self.constants = {p: Encloser({}, strict=True)(value) for p, value in model.parameters}
        self.constants |= dict(model.ranges)
        self.box = {
            **self.constants,
            **{name: series.range for name, series in model.series},
            **dict.fromkeys(model.compartments, NONNEGATIVE),
            TIME: Interval(Fraction(0), self.horizon),
            MIDDLE: Interval(Fraction(0), stops[-1]),
        }
        self.box |= {p: Encloser(self.constants, strict=True)(first) for p, first in model.settings}
        declared = (
            model.compartments,
            model.parameters,
            model.ranges,
            model.series,
            model.settings,
        )
        require(len(self.box) == sum(map(len, declared)) + 2, "a name is declared twice")
        require(all(x.op == "variable" for x in self.box), "only a name can be declared")
        require(all(f.variables <= self.box.keys() for f in model.formulas), "a name is unknown")
        require(all(side.lo <= side.hi for _, side in model.ranges), "a range is empty")
        sets = [pair for event in model.events for pair in event.sets]
        require(dict(sets).keys() <= dict(model.settings).keys(), "an event sets what is constant")
        require(all(event.most >= 0 for event in model.events), "an event is malformed")
        firings = sum((event.most for event in model.events if event.sets), Fraction(0))
        self.box = dict(reach_of_sets(sets, self.box, firings))
        self.expand = Algebra(Encloser(self.box))
        self.everywhere = Domain(self.expand, self.states, self.box)
        self._settled: list[dict[Term, Term]] = [{} for _ in self.windows]
        self._line = cache(self._line_anew)
        self._domains: dict[tuple[tuple[Face, ...], int], Domain] = {}

    def with_flows(self, flows: tuple[Flow, ...]) -> "Setting":
        """Nothing that is remembered here depends on the flows, so it is shared."""
        other = copy(self)
        other.model = replace(self.model, flows=flows)
        other.slopes = other.model.sums_of_flows()
        return other

    def domain(self, faces: tuple[Face, ...], window: int = 0) -> Domain:
        """A stage lies up to `lookahead` steps after the start of its step."""
        found = self._domains.get((faces, window))
        if found is None:
            begin, end = self.windows[window]
            times = Interval(begin, begin + self.lookahead * (end - begin))
            box = self.box | {TIME: times, MIDDLE: Interval(begin, end)}
            found = self._domains[faces, window] = Domain(self.expand, self.states, box, faces)
        return found

    def cases(self, faces: tuple[Face, ...], term: Term) -> Iterator[tuple[Domain, Term]]:
        """The term in each window. What is the same in all of them, at every time, comes once."""
        seen = set()
        for k in range(len(self.windows) if {TIME, MIDDLE} & term.variables else 1):
            own = self.settle(term, k)
            if TIME in own.variables or MIDDLE in own.variables:
                yield self.domain(faces, k), own
            elif own not in seen:
                seen.add(own)
                yield self.domain(faces), own

    def settle(self, term: Term, window: int) -> Term:
        """Decide the comparisons and kinks of MIDDLE, which lies strictly inside the window."""
        if MIDDLE not in term.variables:
            return term
        done = self._settled[window]
        if term not in done:
            test = self.settle(term.args[0], window) if term.op == "if" else term
            if test.op == "number":
                done[term] = self.settle(term.args[1 if test.value else 2], window)
            else:
                args = tuple(self.settle(arg, window) for arg in term.args)
                own = term if args == term.args else Term(term.op, args, term.value)
                done[term] = self._decided(own, window)
        return done[term]

    def _decided(self, term: Term, window: int) -> Term:
        """A line that is ≥ 0 at both ends, and > 0 at one, is > 0 between them."""
        line = self._line(term) if term.op in (*COMPARISONS, "min", "max", "abs") else None
        if line is None:
            return term
        first, second = (line[0] * Interval.point(end) + line[1] for end in self.windows[window])
        if min(first.lo, second.lo) >= 0 and max(first.lo, second.lo) > 0:
            is_above = True
        elif max(first.hi, second.hi) <= 0 and min(first.hi, second.hi) < 0:
            is_above = False
        else:
            return (
                number(term.op != ">")
                if first == second == FALSE and term.op in COMPARISONS
                else term
            )
        if term.op in COMPARISONS:
            return number(is_above and term.op != "==")
        return _sides(term)[is_above == (term.op == "min")]

    def _line_anew(self, term: Term) -> tuple[Interval, Interval] | None:
        """The ranges of slope and offset, if the gap between the sides is a line in MIDDLE."""
        gap = self.expand(subtract(*_sides(term)))
        is_curved = any(MIDDLE in a.variables and (a, k) != (MIDDLE, 1) for m in gap for a, k in m)
        if is_curved or value_on(term, self.box) is None:  # to decide it would hide a bad side
            return None
        slope = {
            tuple(f for f in m if f[0] is not MIDDLE): c for m, c in gap.items() if (MIDDLE, 1) in m
        }
        offset = {m: c for m, c in gap.items() if (MIDDLE, 1) not in m}
        return self.everywhere.termwise(slope), self.everywhere.termwise(offset)

    def slope_of(self, weights: Weights, rate: Fraction = Fraction(0)) -> Term:
        """n' + rate·n by the flows, for the total n = Σ w·v. A parameter in it is constant."""
        slopes = [(self.slopes[x], w) for x, w in weights if x in self.states]
        return weighted_sum([*slopes, *((v, rate * w) for v, w in weights if rate)])

    def start_of(self, weights: Weights) -> Interval:
        """The range of Σ w·v at the start."""
        total = weighted_sum((self.start.get(v, v), w) for v, w in weights)
        plain = Encloser(self.constants, strict=True)(total)
        return plain.meet(self.everywhere.termwise(self.expand(total)))


def _sides(kink: Term) -> tuple[Term, ...]:
    """|a| is max(a, −a)."""
    return (kink.args[0], scaled(-1, kink.args[0])) if kink.op == "abs" else kink.args
