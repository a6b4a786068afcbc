"""Bounds by structure: terms that share one bound cannot all be large at once.

Such a shared bound is a fact `top − Σ w·entry ≥ 0`: a face of the region, the shares I/N of one
denominator, or the two cases of one test.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from symseir.kernel.algebra import Monomial, Polynomial, indicators, term_of
from symseir.kernel.domains import Domain, Grouped
from symseir.kernel.inequalities import (
    Cases,
    Enclosure,
    Extreme,
    Fact,
    Lemma,
    Proof,
    Reciprocal,
    Slack,
    Use,
    remainder,
)
from symseir.kernel.intervals import INF, Extended, times
from symseir.kernel.terms import ONE, Term, add, multiply, number, power, scaled
from symseir.search.inequalities.forms import divides, monomial_term, over, single, ungrouped

MAX_FACTORS = 6

# The supremum of a coefficient, and the fact that shows it if its plain enclosure does not.
CoefficientBound = Callable[[Polynomial], tuple[Extended, Enclosure | None]]
# The fact that a term is ≤ 0, if subdivision finds it.
SignBound = Callable[[Term], Enclosure | None]


@dataclass(frozen=True)
class Bound:
    """With this proof, the kernel finds this value."""

    value: Extended
    proof: Proof = ()


NO_BOUND = Bound(INF)


@dataclass(frozen=True)
class _Draw:
    """The monomial is at most `size`: as `entry` of the `shared` bound, or by `proof` alone."""

    size: Extended
    shared: Fact | None = None
    entry: Monomial = ()
    weight: Fraction = Fraction(1)
    proof: Proof = ()


class Structure:
    def __init__(
        self, domain: Domain, coefficient_bound: CoefficientBound, never_positive: SignBound
    ) -> None:
        self.domain, self.coefficient_bound = domain, coefficient_bound
        self.never_positive = never_positive
        self._draws: dict[Monomial, _Draw] = {}
        self._denominators: dict[Term, dict[Monomial, Fraction]] = {}
        self._facts: dict[Monomial, Lemma] = {}

    def evaluated(self, polynomial: Polynomial, proof: Proof) -> Bound:
        """What is left of the constant term is bounded last, for parameters may cancel in it."""
        domain = self.domain
        groups = domain.grouped(remainder(domain, polynomial, proof))
        if fact := self.coefficient_bound(groups.get((), {}))[1]:
            proof = (*proof, Use(ONE, (fact,)))
            groups = domain.grouped(remainder(domain, polynomial, proof))
        return Bound(domain.of_groups(groups).hi, proof)

    def bound(self, groups: Grouped) -> Bound:
        """If Σ w·x ≤ top with each x ≥ 0, then Σ c·x ≤ max(c/w)·top.

        So each gain is booked as a load on one entry of a shared bound, with its other factors at
        their largest. Each shared bound is then used once, for its heaviest entry.
        """
        uses: list[Use] = []
        gains, losses = self._gains_and_losses(groups, uses)
        loads: dict[Fact, dict[Monomial, tuple[Fraction, Fraction]]] = {}
        tested = {base for monomial in gains for base, _ in monomial}
        for monomial, most in gains.items():
            draw = self._draw_beside(monomial, tested)
            if isinstance(most, float):
                return NO_BOUND
            if draw.size == INF:
                if not self._absorb(monomial, most, losses, uses):
                    return NO_BOUND
            elif draw.shared is not None:
                load = most * self._use_size(over(monomial, draw.entry), most, draw.entry, uses)
                entries = loads.setdefault(draw.shared, {})
                entries[draw.entry] = load + entries.get(draw.entry, (0,))[0], draw.weight
            elif draw.proof:
                self._use_size(monomial, most, (), uses)
        for shared, entries in loads.items():
            share = max((load + losses.get(e, 0)) / w for e, (load, w) in entries.items())
            uses += [Use(number(share), (shared,))] if share > 0 else []
        return self.evaluated(ungrouped(self.domain.expand, groups), tuple(uses))

    def _gains_and_losses(
        self, groups: Grouped, uses: list[Use]
    ) -> tuple[dict[Monomial, Extended], dict[Monomial, Fraction]]:
        """The monomials that are ≥ 0, each with a bound on its coefficient."""
        domain = self.domain
        bounds: dict[Monomial, Extended] = {}
        present = {base for monomial in groups for base, _ in monomial}
        for monomial, coefficient in groups.items():
            if monomial and domain.of_monomial(monomial).lo >= 0:
                most, fact = self.coefficient_bound(coefficient)
                uses += [Use(monomial_term(monomial), (fact,))] if fact else []
                bounds[monomial] = bounds.get(monomial, 0) + most
            elif (
                coefficient.keys() == {()}
                and coefficient[()] > 0
                and (share := self._whole_share(monomial))
            ):
                uses.append(Use(number(coefficient[()]), (share,)))
            elif case := next(_cases_in(monomial, present), None):
                # A factor that changes sign, such as a cosine, within one case of a test.
                rest = ungrouped(domain.expand, {over(monomial, single(case)): coefficient})
                if isinstance(most := domain.termwise(rest).hi, Fraction):
                    uses.append(Use(case, (Lemma(term_of(rest), most, ()),)))
                    bounds[single(case)] = bounds.get(single(case), 0) + most
        gains = {m: most for m, most in bounds.items() if most > 0}
        return gains, {m: Fraction(most) for m, most in bounds.items() if most < 0}

    def _use_size(
        self, monomial: Monomial, weight: Fraction, beside: Monomial, uses: list[Use]
    ) -> Fraction:
        """Replace weight·beside·monomial by weight·beside·size, and return the size."""
        if not monomial:
            return Fraction(1)
        fact = self.fact(monomial)
        uses.append(Use(scaled(weight, monomial_term(beside)), (fact,)))
        return fact.bound

    def _absorb(
        self, monomial: Monomial, most: Fraction, losses: dict[Monomial, Fraction], uses: list[Use]
    ) -> bool:
        """Set a gain against a loss that divides it, as S·I/N ≤ I is set against −I."""
        for loss in losses:
            size = self.size(over(monomial, loss)) if divides(loss, monomial) else INF
            if times(most, size) <= -losses[loss]:
                losses[loss] += most * self._use_size(over(monomial, loss), most, loss, uses)
                return True
        return False

    def size(self, monomial: Monomial) -> Extended:
        return self._draw(monomial).size

    def fact(self, monomial: Monomial) -> Lemma:
        """monomial ≤ its size, which must be finite."""
        if monomial not in self._facts:
            draw = self._draw(monomial)
            uses = list(draw.proof)
            if draw.shared is not None:
                load = self._use_size(over(monomial, draw.entry), Fraction(1), draw.entry, uses)
                uses.append(Use(number(load / draw.weight), (draw.shared,)))
            term = monomial_term(monomial)
            found = self.evaluated(self.domain.expand(term), tuple(uses))
            if found.value == INF:
                raise NoProof
            self._facts[monomial] = Lemma(term, Fraction(found.value), found.proof)
        return self._facts[monomial]

    def _draw_beside(self, monomial: Monomial, others: set[Term]) -> _Draw:
        """Where both cases of a test gain, only the larger counts."""
        draws = [
            _Draw(self.size(over(monomial, single(case))), Cases(case.args[0]), single(case))
            for case in _cases_in(monomial, others)
        ]
        return min([*draws, self._draw(monomial)], key=lambda draw: draw.size)

    def _draw(self, monomial: Monomial) -> _Draw:
        if monomial not in self._draws:
            plain = self._draws[monomial] = _Draw(self.domain.of_monomial(monomial).hi)
            if len(monomial) <= MAX_FACTORS and all(self.domain(a).lo >= 0 for a, _ in monomial):
                draws = [*self._shares(monomial), *self._faces(monomial), *self._minima(monomial)]
                self._draws[monomial] = min([*draws, plain], key=lambda draw: draw.size)
        return self._draws[monomial]

    def _faces(self, monomial: Monomial) -> Iterator[_Draw]:
        domain = self.domain
        for x, k in monomial:
            for face, weight in domain.faces_of.get(x, []) if 1 <= k <= MAX_FACTORS else []:
                if weight > 0:
                    most = domain.along(face, {x: weight}, Fraction(1)) / weight
                    size = times(most, self.size(over(monomial, single(x))))
                    yield _Draw(size, Slack(face), single(x), weight)

    def _shares(self, monomial: Monomial) -> Iterator[_Draw]:
        """If Q = Σ q·m with every part ≥ 0, then the shares q·m/Q add up to 1."""
        domain = self.domain
        for base in (a for a, k in monomial if a.op != "variable" and k <= -1):
            for part, least in self._parts_of(base).items():
                entry = domain.expand.times(part, ((base, -1),))
                if part and entry and least > 0 and divides(entry, monomial):
                    size = times(self.size(over(monomial, entry)), 1 / least)
                    yield _Draw(size, Reciprocal(base), entry, least)

    def _whole_share(self, monomial: Monomial) -> Lemma | None:
        """m/(m + y) ≤ 1 if y/(m + y) ≥ 0. Subdivision may show that where y's form does not."""
        domain = self.domain
        for q in (a for a, k in monomial if a.op == "+" and k == -1):
            top = {over(monomial, ((q, -1),)): Fraction(1)}
            others = [arg for arg in q.args if domain.expand(arg) != top]
            is_share = len(others) == len(q.args) - 1
            if is_share and (
                sign := self.never_positive(multiply(number(-1), add(*others), power(q, -1)))
            ):
                proof = (Use(ONE, (Reciprocal(q),)), Use(ONE, (sign,)))
                return Lemma(monomial_term(monomial), Fraction(1), proof)
        return None

    def _parts_of(self, denominator: Term) -> dict[Monomial, Fraction]:
        """The least coefficient of each part, or nothing if a part may be negative."""
        if denominator not in self._denominators:
            domain = self.domain
            groups = domain.grouped(domain.expand(denominator))
            least = {m: domain.of_polynomial(q).lo for m, q in groups.items()}
            is_fit = all(q >= 0 and domain.of_monomial(m).lo >= 0 for m, q in least.items())
            self._denominators[denominator] = (
                {m: Fraction(q) for m, q in least.items()} if is_fit else {}
            )
        return self._denominators[denominator]

    def _minima(self, monomial: Monomial) -> Iterator[_Draw]:
        domain = self.domain
        for kink in (a for a, k in monomial if a.op == "min" and k == 1):
            rest = monomial_term(over(monomial, single(kink)))
            for position, choice in enumerate(kink.args):
                found = self.bound(domain.grouped(domain.expand(multiply(rest, choice))))
                proof = (Use(rest, (Extreme(kink, position),)), *found.proof)
                yield _Draw(max(found.value, Fraction(0)), proof=proof)


class NoProof(Exception):
    """A product did not multiply out as it was taken apart, so this way leads nowhere."""


def _cases_in(monomial: Monomial, others: set[Term]) -> Iterator[Term]:
    """Its indicators whose opposite is among the others."""
    for base, k in monomial:
        if base.op == "if" and k == 1 and others.issuperset(indicators(base.args[0])):
            yield base
