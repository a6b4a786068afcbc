"""The search for an invariant region: which weighted totals to offer to the kernel."""

from collections.abc import Iterable, Iterator
from decimal import ROUND_CEILING
from fractions import Fraction
from itertools import combinations_with_replacement

import sympy

from symseir.expressions.enclosure import Encloser
from symseir.expressions.expansion import Terms, expression_of, factors_of
from symseir.expressions.nodes import ONE, ZERO, Expr, Symbol, derivative, nodes_of, symbols_of
from symseir.expressions.numbers import rounded
from symseir.kernel.intervals import INF, Interval
from symseir.search.floors import with_floors
from symseir.search.rules.domain import Problem
from symseir.search.rules.region import HalfSpace, Region, TotalLaw
from symseir.search.rules.upper import monomial_bound
from symseir.search.simplex import solve_nonnegative

MAX_ROUNDS = 40
MAX_SEARCHED_GROUP = 120  # beyond this, only the cheap candidates are tried

Weights = dict[Symbol, Fraction]


def find_region(problem: Problem) -> Region:
    """Bound what can be bounded for all time, then the rest up to t_end, and add floors."""
    search = _Search(problem)
    for _ in range(MAX_ROUNDS):
        lasting = search.advance(growing=False) or search.advance(growing=False, whole=True)
        if not (lasting or search.close_capacities() or search.advance(growing=True)):
            break
    return with_floors(search.region, decaying=False)


class _Search:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.region = problem, Region(problem)
        self.terms = {x: problem.expand(equation) for x, equation in problem.equations.items()}
        self.position = {x: k for k, x in enumerate(self.terms)}
        # A counter is a compartment on which no rate depends. It needs no bound.
        self.matters = frozenset().union(*map(symbols_of, problem.equations.values()))
        self.wanted: set[Symbol] = set()
        self.drains: dict[Expr, list[Symbol]] = {}
        self.feeds: dict[Expr, list[Symbol]] = {}
        for x, terms in self.terms.items():
            for monomial, coefficient in terms.items():
                for sign, found in ((-1, self.drains), (1, self.feeds)):
                    if self.region.upper({ONE: sign * coefficient}, Fraction(0)) > 0:
                        found.setdefault(monomial, []).append(x)
        self.downstream: dict[Symbol, dict[Symbol, None]] = {x: {} for x in self.terms}
        for monomial, sources in self.drains.items():
            # Constant terms are common to everything, so only a lone source counts.
            for source in sources if monomial != 1 or len(sources) == 1 else []:
                self.downstream[source] |= dict.fromkeys(self.feeds.get(monomial, []))

    def advance(self, growing: bool, whole: bool = False) -> bool:
        """With `whole`, a total may also hold compartments that are bounded already."""
        box = self.region.domains[0].box
        self.wanted = {x for x in self.terms if box[x].hi == INF and x in self.matters}
        groups = self._groups(whole)
        half_spaces = [found for group in groups if (found := self._half_space_for(group, growing))]
        if not half_spaces and growing and len(groups) > 1:  # groups that feed each other
            joint = self._half_space_for(
                self._ordered(x for group in groups for x in group), growing
            )
            half_spaces = [joint] if joint else []
        if half_spaces:
            self.region = self.region.extended(half_spaces)
        return bool(half_spaces)

    def _groups(self, whole: bool) -> list[list[Symbol]]:
        """Compartments that flows join. Some are wanted, and with `whole` some are bounded."""
        box = self.region.domains[0].box
        unbounded = [x for x in self.terms if box[x].hi == INF]
        groups = self._connected(list(self.terms) if whole else unbounded)
        groups = [group for group in groups if not self.wanted.isdisjoint(group)]
        return [group for group in groups if not (whole and set(group) <= set(unbounded))]

    def _written_ceilings(self) -> dict[tuple[tuple[Symbol, Fraction], ...], Fraction]:
        """Each sum of the form room − Σ w·x, as its weights and its room."""
        domain, ceilings = self.region.domains[0], {}
        for node in (node for node in nodes_of(self.problem.equations.values()) if node.is_Add):
            terms = {m: domain(c) for m, c in self.problem.expand(node).items()}
            room = terms.pop(ONE, Interval.point(0))
            is_linear = all(m.is_Symbol and c.is_point and c.hi < 0 for m, c in terms.items())
            if room.is_point and room.lo > 0 and is_linear and not self.wanted.isdisjoint(terms):
                unit = -max(c.hi for c in terms.values())
                weights = tuple((x, Fraction(-terms[x].hi / unit)) for x in self._ordered(terms))
                ceilings[weights] = Fraction(room.lo / unit)
        return ceilings

    def close_capacities(self) -> bool:
        """Try as ceilings the sums, such as 1 − x or N − I − R, that the model has written out."""
        domain, ceilings = self.region.domains[0], self._written_ceilings()
        if not ceilings or len(ceilings) > MAX_SEARCHED_GROUP:
            return False
        tops = {x: top / w for weights, top in ceilings.items() for x, w in weights}
        within = Encloser(
            dict(domain.box) | {x: Interval(Fraction(0), top) for x, top in tops.items()}
        )
        proposals = []
        for pairs, top in ceilings.items():
            # Steep enough that n' + rate·n rises with n, so that it is largest on the face.
            slope = expression_of(self.problem.slope_of(dict(pairs)))
            rate = max(-within(derivative(slope, x)).lo / w for x, w in pairs)
            if not 0 < rate < INF:
                return False
            proposals.append((TotalLaw(dict(pairs), Fraction(rate)), top))
        closed = self.region.closed_by(proposals)
        self.region = closed or self.region
        return closed is not None

    def _ordered(self, members: Iterable[Symbol]) -> list[Symbol]:
        return sorted(members, key=self.position.__getitem__)

    def _connected(self, members: list[Symbol]) -> list[list[Symbol]]:
        inside = set(members)
        edges = [(x, y) for x in members for y in self.downstream[x] if y in inside]
        return [
            self._ordered(group)
            for group in sympy.utilities.iterables.connected_components((members, edges))
        ]

    def _half_space_for(self, group: list[Symbol], growing: bool) -> HalfSpace | None:
        tried: list[Weights] = []
        found: list[HalfSpace] = []
        for weights in self._candidates(group):
            if weights in tried or self.wanted.isdisjoint(weights):
                continue
            tried.append(weights)
            half_space = self._growing(weights) if growing else self._lasting(weights)
            if half_space and (not growing or half_space.law.rate == 0):
                return half_space
            found += [half_space] if half_space else []
        return min(
            found,
            key=lambda half_space: (-half_space.law.rate, -len(half_space.weights)),
            default=None,
        )

    def _candidates(self, group: list[Symbol]) -> Iterator[Weights]:
        def ones(members: Iterable[Symbol]) -> Weights:
            return dict.fromkeys(members, Fraction(1))

        yield ones(group)
        core = [x for x in group if x in self.matters]
        yield ones(core)
        if len(core) > MAX_SEARCHED_GROUP:
            return
        peeled = self._peeled(core)
        yield ones(peeled)
        yield ones(x for x in peeled if any(x in self.drains.get(m, []) for m in self.terms[x]))
        for members in (core, peeled):
            yield self._weighted(members)
        yield from map(
            ones, sorted((self._ordered(self._upstream(x, core)) for x in core), key=len)[::-1]
        )
        if len(core) <= 12:
            yield from (ones(y for y in core if y != x) for x in core[::-1])

    def _upstream(self, x: Symbol, members: list[Symbol]) -> set[Symbol]:
        reached = {x}
        while more := {
            y for y in members if y not in reached and not reached.isdisjoint(self.downstream[y])
        }:
            reached |= more
        return reached

    def _most(self, coefficient: Expr) -> Fraction | float:
        return self.region.upper({ONE: coefficient})

    def _unbounded(self, monomial: Expr) -> bool:
        return monomial_bound(monomial, self.region.domains[0]) == INF

    def _peeled(self, members: list[Symbol]) -> list[Symbol]:
        """Drop what is produced and not transferred (virions, shed bacteria)."""
        while True:
            slope = self.problem.slope_of(dict.fromkeys(members, Fraction(1)))
            options = [
                [y for y in members if y != x]
                for monomial, coefficient in slope.items()
                if self._unbounded(monomial) and self._most(coefficient) > 0
                for x in self.feeds.get(monomial, [])
                if x in members
                and x != monomial
                and self._most(coefficient - self.terms[x][monomial]) <= 0
            ]
            if not any(options):
                return members
            members = next(option for option in reversed(options) if option)

    def _weighted(self, members: list[Symbol]) -> Weights:
        """The least weights ≥ 1 under which nothing unbounded is gained, damped if possible."""
        columns = [
            {
                m: Fraction(most)
                for m, c in self.terms[x].items()
                if self._unbounded(m) and (most := self._most(c)) != INF
            }
            for x in members
        ]
        slowest = min(
            (-column.get(x, 0) for x, column in zip(members, columns, strict=True)), default=0
        )
        for rate in dict.fromkeys([max(slowest, 0) * Fraction(k) for k in (1, "1/2", "1/16", 0)]):
            damped = [
                column | {x: column.get(x, 0) + rate}
                for x, column in zip(members, columns, strict=True)
            ]
            rows = dict.fromkeys(m for column in damped for m in column)
            target = {
                m: -sum((column.get(m, Fraction(0)) for column in damped), Fraction(0))
                for m in rows
            }
            slack = [{m: Fraction(1)} for m in rows]
            extra = solve_nonnegative([*damped, *slack], target, [Fraction(1)] * len(members))
            if extra is not None:
                return {x: 1 + extra.get(j, Fraction(0)) for j, x in enumerate(members)}
        return {}

    def _linear_rates(self, weights: Weights, slope: Terms) -> list[Fraction | float]:
        return [self._most(slope.get(x, ZERO)) / w for x, w in weights.items()]

    def _lasting(self, weights: Weights) -> HalfSpace | None:
        region, slope = self.region, self.problem.slope_of(weights)
        if region.upper(slope, Fraction(0)) <= 0:
            return region.half_space(TotalLaw(weights))
        growth = self._linear_rates(weights, slope)
        if max(growth) < 0 and (
            half_space := region.half_space(TotalLaw(weights, Fraction(-max(growth))))
        ):
            return half_space
        if max(growth) == INF:
            return None
        # What is bounded already counts as a source, so only the rest has to be damped.
        free = max(rate for x, rate in zip(weights, growth, strict=True) if self._unbounded(x))
        laws = [TotalLaw(weights, Fraction(-free) / k) for k in (1, 2) if free < 0]
        if any(m not in weights and m != 1 and self._most(c) < 0 for m, c in slope.items()):
            laws += self._crowding_laws(weights, slope, [Fraction(x) for x in growth])
        half_spaces = [half_space for law in laws if (half_space := region.half_space(law))]
        least = min((half_space.range.hi for half_space in half_spaces), default=0)
        tight = [
            half_space
            for half_space in half_spaces
            if half_space.range.hi <= least * Fraction(1001, 1000)
        ]
        return min(tight, key=lambda half_space: half_space.law.rate, default=None)

    def _crowding_laws(
        self, weights: Weights, slope: Terms, growth: list[Fraction]
    ) -> list[TotalLaw]:
        """Where losses grow faster than the total, as in logistic growth."""
        crowded = {
            x
            for m, c in slope.items()
            for x, power in factors_of(m)
            if x in weights
            and m != x
            and symbols_of(m) & weights.keys() == {x}
            and self._most(c) < 0
        }
        others = [-rate for x, rate in zip(weights, growth, strict=True) if x not in crowded]
        ceiling = min(others, default=INF)
        if not crowded or ceiling <= 0:
            return []
        scale = max(map(abs, growth)) or Fraction(1)
        rates = {min(scale * Fraction(k), ceiling) for k in ("1/4", "1/2", 1, 2, 3, 4, 6, 8)}
        laws = [TotalLaw(weights, Fraction(rate)) for rate in sorted(rates)]
        if 1 < len(weights) <= 40:
            laws += self._tangent_law(weights, slope, max(growth))
        return laws

    def _tangent_law(self, weights: Weights, slope: Terms, growth: Fraction) -> list[TotalLaw]:
        """If n' ≤ growth·n − steepness·n², that parabola lies below its tangent at the capacity."""
        steepness = min(
            -self._most(slope.get(x * y, ZERO)) / (weights[x] * weights[y] * (1 if x == y else 2))
            for x, y in combinations_with_replacement(weights, 2)
        )
        if not (isinstance(steepness, Fraction) and steepness > 0):
            return []
        start = sum(w * self.problem.system.start_box[x].hi for x, w in weights.items())
        centre = Fraction(max(growth / steepness, start))
        rate = 2 * steepness * centre - growth
        return [TotalLaw(weights, rate, square=(steepness, centre))] if rate > 0 else []

    def _growing(self, weights: Weights) -> HalfSpace | None:
        slope = self.problem.slope_of(weights)
        domain = self.region.domains[0]
        # A gain such as β·S·I/N counts towards the growth rate of a compartment that it holds.
        extra = dict.fromkeys(weights, Fraction(0))
        for m, c in slope.items():
            if m not in weights and self._unbounded(m) and (most := self._most(c)) > 0:
                shares = [
                    (monomial_bound(m / x, domain), x) for x, _ in factors_of(m) if x in weights
                ]
                size, x = min(shares, key=lambda share: share[0], default=(INF, None))
                if size == INF or most == INF:
                    return None
                extra[x] += Fraction(most * size) / weights[x]
        rate = max(
            a + b for a, b in zip(self._linear_rates(weights, slope), extra.values(), strict=True)
        )
        if rate == INF:
            return None
        return self.region.half_space(
            TotalLaw(weights, -Fraction(rounded(Fraction(max(rate, 0)), 30, ROUND_CEILING)))
        )
