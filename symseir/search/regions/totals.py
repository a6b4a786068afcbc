"""The search for an invariant region: which weighted totals to offer to the kernel."""

from collections.abc import Iterable, Iterator
from decimal import ROUND_CEILING
from fractions import Fraction
from itertools import combinations_with_replacement

from sympy.utilities.iterables import connected_components

from symseir.expressions.numbers import rounded
from symseir.expressions.simplex import solve_nonnegative
from symseir.kernel.algebra import Monomial, combination
from symseir.kernel.domains import Grouped
from symseir.kernel.inequalities import Use
from symseir.kernel.intervals import INF, Extended
from symseir.kernel.statements import Flow
from symseir.kernel.terms import Term, number, power, scaled, subtract, weighted_sum
from symseir.search.inequalities.forms import over, single, variables_of
from symseir.search.regions.ceilings import closed_by, covers, written_ceilings
from symseir.search.regions.floors import with_floors
from symseir.search.regions.region import ProvedFace, Region, Weights

MAX_ROUNDS = 40
MAX_SEARCHED_GROUP = 120  # beyond this, only the cheap candidates are tried
_CLEARLY_HIGHER = Fraction(11, 10)  # than the error of a rough bound
_ZERO, _ONE = Fraction(0), Fraction(1)


def find_region(known: Region) -> Region:
    """Bound what can be bounded for all time, then the rest up to t_end, and add floors."""
    search = Totals(known)
    for _ in range(MAX_ROUNDS):
        lasting = search.advance(growing=False) or search.advance(growing=False, whole=True)
        if not (lasting or search.close_capacities() or search.advance(growing=True)):
            break
    return with_floors(search.region, decaying=False)


class Totals:
    def __init__(self, region: Region) -> None:
        self.region, equations = region, region.setting.slopes
        self.terms = {x: region.groups(equation) for x, equation in equations.items()}
        self.position = {x: k for k, x in enumerate(self.terms)}
        # A counter is a compartment on which no rate depends. It needs no bound.
        self.matters = frozenset().union(*(each.variables for each in equations.values()))
        moves = [move for event in region.setting.model.events for move in event.moves]
        self.matters = self.matters.union(*(move.rate.variables for move in moves))
        self.wanted: set[Term] = set()
        self.drains: dict[Monomial, list[Term]] = {}
        self.feeds: dict[Monomial, list[Term]] = {}
        for x, terms in self.terms.items():
            for monomial, coefficient in terms.items():
                for sign, found in ((-1, self.drains), (1, self.feeds)):
                    if region.most(combination([(sign, coefficient)])) > 0:
                        found.setdefault(monomial, []).append(x)
        self.downstream: dict[Term, dict[Term, None]] = {x: {} for x in self.terms}
        self._link(moves)

    def _link(self, moves: list[Flow]) -> None:
        for monomial, sources in self.drains.items():
            # Constant terms are common to everything, so only a lone source counts.
            for source in sources if monomial or len(sources) == 1 else []:
                self.downstream[source] |= dict.fromkeys(self.feeds.get(monomial, []))
        for move in moves:
            for source in (x for x, change in move.changes if change < 0):
                self.downstream[source] |= {y: None for y, change in move.changes if change > 0}

    def advance(self, growing: bool, whole: bool = False) -> bool:
        """With `whole`, a total may also hold compartments that are bounded already."""
        box = self.region.domain.box
        self.wanted = {x for x in self.terms if box[x].hi == INF and x in self.matters}
        groups = self._groups(whole)
        proved_faces = [found for group in groups if (found := self._face_for(group, growing))]
        if not proved_faces and growing and len(groups) > 1:  # groups that feed each other
            joint = self._face_for(self._ordered(x for group in groups for x in group), growing)
            proved_faces = [joint] if joint else []
        self.region = self.region.extended(proved_faces)
        return bool(proved_faces)

    def _groups(self, whole: bool) -> list[list[Term]]:
        """Compartments that flows join. Some are wanted, and with `whole` some are bounded."""
        box = self.region.domain.box
        unbounded = [x for x in self.terms if box[x].hi == INF]
        groups = self._connected(list(self.terms) if whole else unbounded)
        groups = [group for group in groups if not self.wanted.isdisjoint(group)]
        return [group for group in groups if not (whole and set(group) <= set(unbounded))]

    def close_capacities(self) -> bool:
        faces = [face for face in written_ceilings(self.region) if covers(face, self.wanted)]
        closed = closed_by(self.region, faces)
        self.region = closed or self.region
        return closed is not None

    def _ordered(self, members: Iterable[Term]) -> list[Term]:
        return sorted(members, key=self.position.__getitem__)

    def _connected(self, members: list[Term]) -> list[list[Term]]:
        inside = set(members)
        edges = [(x, y) for x in members for y in self.downstream[x] if y in inside]
        return [self._ordered(group) for group in connected_components((members, edges))]

    def _face_for(self, group: list[Term], growing: bool) -> ProvedFace | None:
        """The first candidate that lasts, since they come largest and simplest first.

        Of totals that grow exponentially, the slowest is kept.
        """
        tried: list[Weights] = []
        found: list[ProvedFace] = []
        for weights in self._candidates(group):
            if weights in tried or self.wanted.isdisjoint(weights):
                continue
            tried.append(weights)
            proved = self._growing(weights) if growing else self.lasting(weights)
            if proved and (not growing or proved.law.rate == 0):
                return proved
            found += [proved] if proved else []
            if self.region.prover.budget.left <= 0:
                break
        return min(found, key=lambda w: (-w.law.rate, -len(w.face.weights)), default=None)

    def _candidates(self, group: list[Term]) -> Iterator[Weights]:
        """Transfers cancel in a total that holds both their ends, and leave births and deaths.

        All that feeds one compartment is such a set too, because nothing else flows into it.
        """

        def ones(members: Iterable[Term]) -> Weights:
            return dict.fromkeys(members, _ONE)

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
        upstream = (self._ordered(self._upstream(x, core)) for x in core)
        yield from map(ones, sorted(upstream, key=len)[::-1])
        if len(core) <= 12:
            yield from (ones(y for y in core if y != x) for x in core[::-1])

    def _upstream(self, x: Term, members: list[Term]) -> set[Term]:
        reached = {x}
        while more := {
            y for y in members if y not in reached and not reached.isdisjoint(self.downstream[y])
        }:
            reached |= more
        return reached

    def _unbounded(self, monomial: Monomial) -> bool:
        return self.region.size(monomial) == INF

    def _slope(self, weights: Weights) -> Grouped:
        return self.region.groups(self.region.slope_of(weights))

    def _peeled(self, members: list[Term]) -> list[Term]:
        """Drop what is produced and not transferred (virions, shed bacteria)."""
        most = self.region.most
        while True:
            options = [
                [y for y in members if y != x]
                for monomial, coefficient in self._slope(dict.fromkeys(members, _ONE)).items()
                if self._unbounded(monomial) and most(coefficient) > 0
                for x in self.feeds.get(monomial, [])
                if x in members
                and single(x) != monomial
                and most(combination([(1, coefficient), (-1, self.terms[x][monomial])])) <= 0
            ]
            if not any(options):
                return members
            members = next(option for option in reversed(options) if option)

    def _weighted(self, members: list[Term]) -> Weights:
        """The least weights ≥ 1 under which nothing unbounded is gained, damped if possible."""
        columns = {
            single(x): {
                m: Fraction(most)
                for m, c in self.terms[x].items()
                if self._unbounded(m) and (most := self.region.most(c)) != INF
            }
            for x in members
        }
        slowest = min((-column.get(x, 0) for x, column in columns.items()), default=0)
        for rate in dict.fromkeys([max(slowest, 0) * Fraction(k) for k in (1, "1/2", "1/16", 0)]):
            damped = [column | {x: column.get(x, 0) + rate} for x, column in columns.items()]
            rows = dict.fromkeys(m for column in damped for m in column)
            target = {m: -sum((column.get(m, _ZERO) for column in damped), _ZERO) for m in rows}
            slack = [{m: _ONE} for m in rows]
            extra = solve_nonnegative([*damped, *slack], target, [_ONE] * len(members))
            if extra is not None:
                return {x: 1 + extra.get(j, _ZERO) for j, x in enumerate(members)}
        return {}

    def _linear_rates(self, weights: Weights, slope: Grouped) -> list[Extended]:
        return [self.region.most(slope.get(single(x), {})) / w for x, w in weights.items()]

    def lasting(self, weights: Weights) -> ProvedFace | None:
        """A total is damped at the rate of its slowest member. A higher rate lowers the top K/μ."""
        region, slope = self.region, self._slope(weights)
        if region.upper(region.slope_of(weights), _ZERO) <= 0:
            return region.prove_face(weights)
        growth = self._linear_rates(weights, slope)
        if max(growth) < 0 and (proved := region.prove_face(weights, Fraction(-max(growth)))):
            return proved
        if max(growth) == INF:
            return None
        # What is bounded already counts as a source, so only the rest has to be damped.
        pairs = zip(weights, growth, strict=True)
        free = max((rate for x, rate in pairs if self._unbounded(single(x))), default=_ZERO)
        proved_faces = [region.prove_face(weights, Fraction(-free) / k) for k in (1, 2) if free < 0]
        linear = {(), *map(single, weights)}
        if any(m not in linear and region.most(c) < 0 for m, c in slope.items()):
            proved_faces += self._crowded(weights, slope, [Fraction(x) for x in growth])
        found = [proved for proved in proved_faces if proved]
        least = min((proved.face.top for proved in found), default=0)
        tight = [proved for proved in found if proved.face.top <= least * Fraction(1001, 1000)]
        return min(tight, key=lambda proved: proved.law.rate, default=None)

    def _crowded(
        self, weights: Weights, slope: Grouped, growth: list[Fraction]
    ) -> list[ProvedFace | None]:
        """Where losses grow faster than the total, as in logistic growth."""
        crowded = {
            x
            for m, c in slope.items()
            for x, _ in m
            if x in weights
            and m != single(x)
            and variables_of(m) & weights.keys() == {x}
            and self.region.most(c) < 0
        }
        others = [-rate for x, rate in zip(weights, growth, strict=True) if x not in crowded]
        ceiling = min(others, default=INF)
        if not crowded or ceiling <= 0:
            return []
        scale = max(map(abs, growth)) or _ONE
        rates = {min(scale * Fraction(k), ceiling) for k in ("1/4", "1/2", 1, 2, 3, 4, 6, 8)}
        proved_faces: list[ProvedFace | None] = []
        for rate in sorted(rates):
            # The source is convex in the rate, so a top that has begun to rise goes on rising.
            proved = self.region.prove_face(weights, Fraction(rate))
            last = proved_faces[-1] if proved_faces else None
            if proved is None or (last and proved.face.top > last.face.top * _CLEARLY_HIGHER):
                break
            proved_faces.append(proved)
        if 1 < len(weights) <= 40:
            proved_faces.append(self._tangent(weights, slope, max(growth)))
        return proved_faces

    def _tangent(self, weights: Weights, slope: Grouped, growth: Fraction) -> ProvedFace | None:
        """If n' ≤ growth·n − steepness·n², that parabola lies below its tangent at the capacity."""
        region, times = self.region, self.region.setting.expand.times
        steepness = min(
            -region.most(slope.get(times(single(x), single(y)), {}))
            / (weights[x] * weights[y] * (1 if x == y else 2))
            for x, y in combinations_with_replacement(weights, 2)
        )
        start = region.setting.start_of(tuple(weights.items())).hi
        if not (isinstance(steepness, Fraction) and steepness > 0) or start == INF:
            return None
        centre = Fraction(max(growth / steepness, start))
        rate = 2 * steepness * centre - growth
        square = power(subtract(weighted_sum(weights.items()), number(centre)), 2)
        if rate <= 0:
            return None
        return region.prove_face(weights, rate, (Use(scaled(steepness, square), ()),))

    def _growing(self, weights: Weights) -> ProvedFace | None:
        region, slope = self.region, self._slope(weights)
        # A gain such as β·S·I/N counts towards the growth rate of a compartment that it holds.
        extra, linear = dict.fromkeys(weights, _ZERO), set(map(single, weights))
        for m, c in slope.items():
            if m not in linear and self._unbounded(m) and (most := region.most(c)) > 0:
                shares = [
                    (region.size(over(m, single(x))), x) for x, k in m if x in weights and k >= 1
                ]
                size, x = min(shares, key=lambda share: share[0], default=(INF, None))
                if x is None or INF in (size, most):
                    return None
                extra[x] += Fraction(most * size) / weights[x]
        rates = zip(self._linear_rates(weights, slope), extra.values(), strict=True)
        rate = max(a + b for a, b in rates)
        if rate == INF:
            return None
        return region.prove_face(
            weights, -Fraction(rounded(Fraction(max(rate, 0)), 30, ROUND_CEILING))
        )
