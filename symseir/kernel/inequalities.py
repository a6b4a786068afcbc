"""The one rule for inequalities: add non-negative multiples of known facts, then bound each term.

A fact is a polynomial that is ≥ 0 on a domain. `premise` raises Rejected unless it is one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import TypeAlias

from symseir.kernel.algebra import Polynomial, atom, combination, constant, indicators, lowered
from symseir.kernel.boxes import Tree, highest
from symseir.kernel.derivatives import derivative
from symseir.kernel.domains import Domain
from symseir.kernel.enclosure import Encloser
from symseir.kernel.intervals import Extended
from symseir.kernel.terms import Term, add, multiply, number, power, scaled, subtract
from symseir.kernel.verdicts import require


class Fact:
    def premise(self, domain: Domain) -> None:
        """Most facts hold everywhere."""

    def polynomial(self, domain: Domain) -> Polynomial:
        raise NotImplementedError


@dataclass(frozen=True)
class Use:
    """multiplier·(a product of facts), where the multiplier's enclosure is not negative."""

    multiplier: Term
    facts: tuple[Fact, ...]


Proof: TypeAlias = tuple[Use, ...]


@dataclass(frozen=True)
class Slack(Fact):
    """top − Σ w·v, for a face of the domain."""

    face: int

    def polynomial(self, domain: Domain) -> Polynomial:
        require(0 <= self.face < len(domain.faces), "there is no such face")
        return _gap(domain, domain.faces[self.face].top, domain.faces[self.face].total)


@dataclass(frozen=True)
class Reciprocal(Fact):
    """1 − q·(1/q), which is 0 where q is not 0, and 1 where it is."""

    q: Term

    def polynomial(self, domain: Domain) -> Polynomial:
        return _gap(domain, Fraction(1), multiply(self.q, power(self.q, -1)))


@dataclass(frozen=True)
class Cases(Fact):
    """1 − [holds] − [fails], which is 0, for a test holds or fails."""

    test: Term

    def polynomial(self, domain: Domain) -> Polynomial:
        return _gap(domain, Fraction(1), add(*indicators(self.test)))


@dataclass(frozen=True)
class Guard(Fact):
    """For the test a > b or a ≥ b: [holds]·(a − b), or else [fails]·(b − a)."""

    test: Term
    holds: bool

    def polynomial(self, domain: Domain) -> Polynomial:
        require(self.test.op in (">", ">="), "this is not an inequality")
        a, b = self.test.args if self.holds else self.test.args[::-1]
        return domain.expand(multiply(indicators(self.test)[not self.holds], subtract(a, b)))


@dataclass(frozen=True)
class Extreme(Fact):
    """a − min(a, b), or max(a, b) − a, where a is the argument at `position`."""

    kink: Term
    position: int

    def polynomial(self, domain: Domain) -> Polynomial:
        require(self.kink.op in ("min", "max") and self.position in (0, 1), "this is not a kink")
        gap = subtract(self.kink.args[self.position], self.kink)
        return domain.expand(gap if self.kink.op == "min" else scaled(-1, gap))


@dataclass(frozen=True)
class Lemma(Fact):
    """bound − term, by a proof of its own."""

    term: Term
    bound: Fraction
    proof: Proof

    def premise(self, domain: Domain) -> None:
        found = upper_bound(domain, domain.expand(self.term), self.proof)
        require(found <= self.bound, "a lemma does not reach its bound")

    def polynomial(self, domain: Domain) -> Polynomial:
        return _gap(domain, self.bound, self.term)


@dataclass(frozen=True)
class Enclosure(Fact):
    """bound − term, by enclosing the term as it is written: at once, or over a tree of boxes."""

    term: Term
    bound: Fraction
    tree: Tree

    def premise(self, domain: Domain) -> None:
        if domain(self.term).hi > self.bound:
            box = {x: domain.box[x] for x in sorted(self.term.variables, key=lambda x: x.key)}
            found = highest(self.term, box, self.tree, domain.nonzero)
            require(found <= self.bound, "an enclosure does not reach its bound")

    def polynomial(self, domain: Domain) -> Polynomial:
        return _gap(domain, self.bound, self.term)


@dataclass(frozen=True)
class MeanValue(Fact):
    """slope·x − u, for a compartment x.

    If u ≤ 0 where x = 0, and ∂u/∂x ≤ slope on the way from there, then u ≤ slope·x by the mean
    value theorem. This serves for tanh(x), or 1 − exp(−x).
    """

    u: Term
    x: Term
    slope: Fraction
    when_empty: Proof
    of_slope: Proof

    def premise(self, domain: Domain) -> None:
        require(self.x in domain.states, "the mean value theorem needs a compartment")
        wider, du = domain.down_to_zero(self.x), derivative(self.u, self.x)
        strictly = Encloser(wider.box, strict=True)
        strictly(self.u), strictly(du)
        at_zero = upper_bound(wider.where(self.x, True), domain.expand(self.u), self.when_empty)
        steepest = upper_bound(wider, domain.expand(du), self.of_slope)
        require(at_zero <= 0, "a term may be positive where its compartment is empty")
        require(steepest <= self.slope, "a slope does not reach its bound")

    def polynomial(self, domain: Domain) -> Polynomial:
        return domain.expand(subtract(multiply(number(self.slope), self.x), self.u))


def _gap(domain: Domain, bound: Fraction, term: Term) -> Polynomial:
    return combination([(1, constant(bound)), (-1, domain.expand(term))])


def remainder(domain: Domain, polynomial: Polynomial, proof: Proof) -> Polynomial:
    """The polynomial plus all that the proof adds to it. Nothing is checked here."""
    added = (
        reduce(
            domain.expand.product,
            (fact.polynomial(domain) for fact in use.facts),
            domain.expand(use.multiplier),
        )
        for use in proof
    )
    return combination((1, part) for part in (polynomial, *added))


def check_uses(domain: Domain, proof: Proof) -> None:
    """Raises Rejected unless each is ≥ 0 on the domain."""
    for use in proof:
        require(domain(use.multiplier).lo >= 0, "a multiplier may be negative")
        for fact in use.facts:
            if domain.accepted.get(id(fact)) is not fact:
                fact.premise(domain)
                domain.accepted[id(fact)] = fact


def upper_bound(domain: Domain, polynomial: Polynomial, proof: Proof) -> Extended:
    """All that is added is ≥ 0 on the domain, so a bound for the sum is one for the polynomial."""
    check_uses(domain, proof)
    return domain.termwise(remainder(domain, polynomial, proof)).hi


@dataclass(frozen=True)
class Obligation:
    """polynomial ≤ bound on the domain, or < if it is strict.

    `about` is for a complaint. `exit_of` is the compartment, if this bounds its exit rate.
    """

    domain: Domain
    polynomial: Polynomial
    bound: Fraction
    about: str
    is_strict: bool = False
    exit_of: Term | None = None


def discharge(obligations: Iterable[Obligation], proofs: Sequence[Proof]) -> None:
    """Raises Rejected unless each has its proof."""
    pending = list(obligations)
    require(len(pending) == len(proofs), "a proof is missing, or left over")
    for each, proof in zip(pending, proofs, strict=True):
        found = upper_bound(each.domain, each.polynomial, proof)
        holds = found < each.bound if each.is_strict else found <= each.bound
        require(holds, f"it was not shown that {each.about}")


def per_head(domain: Domain, outflow: Polynomial, x: Term) -> list[tuple[Domain, Polynomial]]:
    """outflow ≤ H·x, if outflow/x ≤ H where x > 0, and outflow ≤ 0 where x = 0.

    The second part is left out where it is plain: if x divides each term, or is never 0.
    """
    if all(dict(monomial).get(x, 0) >= 1 for monomial in outflow):
        return [(domain, lowered(outflow, x))]
    parts = [(domain.where(x, False), domain.expand.product(outflow, atom(x, -1)))]
    return parts if domain.box[x].lo > 0 else [*parts, (domain.where(x, True), outflow)]
