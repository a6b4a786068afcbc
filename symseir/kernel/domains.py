"""Sets of states, times and parameters, and the ranges of terms and polynomials on them."""

from collections import ChainMap
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import reduce

from symseir.kernel.algebra import Algebra, Monomial, Polynomial, Power, combination
from symseir.kernel.enclosure import FALSE, Box, Encloser
from symseir.kernel.intervals import INF, Extended, Interval, plus
from symseir.kernel.statements import Face
from symseir.kernel.terms import Term

Grouped = dict[Monomial, Polynomial]  # by the part that depends on the state


class Domain(Encloser):
    """The points of a box that keep all the faces. `expand` must hold on all of the box."""

    def __init__(
        self, expand: Algebra, states: frozenset[Term], box: Box, faces: tuple[Face, ...] = ()
    ) -> None:
        self.expand, self.states, self.faces, self.outer_box = expand, states, faces, box
        self.faces_of: dict[Term, list[tuple[int, Fraction]]] = {}
        self._debits = [[(v, w) for v, w in f.weights if w < 0 or v not in states] for f in faces]
        sides: dict[Term, Interval] = {}
        super().__init__(ChainMap(sides, box))  # type: ignore[arg-type]
        for k, face in enumerate(faces):
            for x, weight in (pair for pair in face.weights if pair[0] in states):
                self.faces_of.setdefault(x, []).append((k, weight))
                reach = self.along(k, {x: weight}, Fraction(1))
                side = Interval(-INF, reach) * Interval.point(1 / weight)
                sides[x] = self.box[x].meet(side)
        self.accepted: dict[int, object] = {}  # the facts that have been checked here, by id
        self._narrowed: dict[tuple[Term, bool], Domain] = {}

    def where(self, x: Term, is_empty: bool) -> "Domain":
        """The part where the compartment x is 0, or else where it is not."""
        if (x, is_empty) not in self._narrowed:
            self._narrowed[x, is_empty] = _Part(self, x, is_empty)
        return self._narrowed[x, is_empty]

    def down_to_zero(self, x: Term) -> "Domain":
        """A larger set that, with each of its points, holds the segment from there to x = 0."""
        return self.within(tuple(f for f in self.faces if dict(f.weights).get(x, 0) >= 0))

    def within(self, faces: tuple[Face, ...]) -> "Domain":
        """With these faces instead of its own."""
        return Domain(self.expand, self.states, self.outer_box, faces)

    def enclose_anew(self, term: Term) -> Interval:
        """A sum of compartments also takes the bounds that a face gives it."""
        plain = super().enclose_anew(term)
        if term.op != "+" or self.faces_of.keys().isdisjoint(term.variables):
            return plain
        polynomial = self.expand(term)
        if not all(a.op != "+" and self._is_linear(a, k) for m in polynomial for a, k in m):
            return plain
        lowest = -self._along_faces(combination([(-1, polynomial)]))
        return plain.meet(Interval(lowest, self._along_faces(polynomial)))

    def _is_linear(self, base: Term, k: Fraction | int) -> bool:
        return (base in self.states and k == 1) or self.states.isdisjoint(base.variables)

    def _along_faces(self, polynomial: Polynomial) -> Extended:
        slopes: dict[Term, Fraction] = {}
        rest: Extended = Fraction(0)
        for monomial, coefficient in self.grouped(polynomial).items():
            most = self.of_polynomial(coefficient).hi
            if len(monomial) > 1 or isinstance(most, float):
                return INF
            if monomial:
                slopes[monomial[0][0]] = most  # c·x ≤ most·x, for x ≥ 0
                continue
            for part, c in coefficient.items():
                if len(part) == 1 and part[0][1] == 1 and part[0][0].op == "variable":
                    slopes[part[0][0]] = c
                else:
                    rest = plus(rest, self.of_polynomial({part: c}).hi)
        ratios: dict[int, list[Fraction]] = {}
        for x, slope in slopes.items():
            for k, weight in self.faces_of.get(x, []):
                ratios.setdefault(k, []).append(slope / weight)
        tries = ((k, r) for k, own in ratios.items() for r in {min(own), max(own)} if r > 0)
        return plus(rest, min((self.along(k, slopes, r) for k, r in tries), default=INF))

    def along(self, k: int, slopes: Mapping[Term, Fraction], r: Fraction) -> Extended:
        """Σ c·v ≤ r·top + Σ (c − r·w)·v, for r ≥ 0. A term −r·w·x ≤ 0 may be left out."""
        if any(v in self.states and v not in slopes for v, _ in self._debits[k]):
            return INF
        weights = dict(self._debits[k])
        weights |= {x: w for x in slopes for j, w in self.faces_of.get(x, []) if j == k}
        left = ((v, slopes.get(v, 0) - r * weights.get(v, 0)) for v in {**weights, **slopes})
        bounds = ((Interval.point(c) * self.box[v]).hi for v, c in left if c)
        return reduce(plus, [r * self.faces[k].top, *bounds])

    def grouped(self, polynomial: Polynomial) -> Grouped:
        """The same polynomial here, with each factor that is constant here as its number."""
        groups: dict[Monomial, list[tuple[Fraction, Polynomial]]] = {}
        for monomial, c in polynomial.items():
            varying: list[tuple[Term, Power]] = []
            others: list[tuple[Term, Power]] = []
            for factor in monomial:
                if (value := self.of_monomial((factor,))).is_point:
                    c *= Fraction(value.lo)
                else:
                    is_other = self.states.isdisjoint(factor[0].variables)
                    (others if is_other else varying).append(factor)
            groups.setdefault(tuple(varying), []).append((1, {tuple(others): c}))  # type: ignore[arg-type]
        return {m: total for m, parts in groups.items() if (total := combination(parts))}

    def of_polynomial(self, polynomial: Polynomial) -> Interval:
        return _sum(
            Interval(c, c) * self.of_monomial(m) if m else Interval(c, c)
            for m, c in polynomial.items()
        )

    def termwise(self, polynomial: Polynomial) -> Interval:
        return self.of_groups(self.grouped(polynomial))

    def of_groups(self, groups: Grouped) -> Interval:
        return _sum(self.of_polynomial(c) * self.of_monomial(m) for m, c in groups.items())


class _Part(Domain):
    def __init__(self, whole: Domain, x: Term, is_empty: bool) -> None:
        self.__dict__.update(whole.__dict__)
        self._whole, self._x = whole, x
        self.accepted, self._narrowed = {}, {}
        box = ChainMap({x: FALSE} if is_empty else {}, whole.box)  # type: ignore[arg-type]
        Encloser.__init__(self, box, whole.nonzero if is_empty else whole.nonzero | {x})

    def enclose_anew(self, term: Term) -> Interval:
        return super().enclose_anew(term) if self._x in term.variables else self._whole(term)


def _sum(intervals: Iterable[Interval]) -> Interval:
    return sum(intervals, FALSE)
