"""All solutions x ≥ 0 of polynomial equations, in exact arithmetic.

The equations are split into cases, by their factors and by whether a leading coefficient is 0. In
each case pseudo-division leaves a triangular chain (Wang 1993). No solution x ≥ 0 is lost on the
way, and no two cases share one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb_poly, fmpq_poly

from symseir.expressions.roots import Univariate, to_fraction
from symseir.kernel.intervals import Interval, interval_of, precision, to_fmpq
from symseir.theory.dynamics.rational_functions import (
    Field,
    Polynomial,
    TooLarge,
    coefficients,
    pseudo_remainder,
)

ACCURATE_BITS, MOST_BITS = 180, 20_000
_X = fmpq_poly([0, 1])


@dataclass(frozen=True)
class Case:
    """Each link of the `chain` gives a variable from those that come later, or are in no link.

    `assumed` is not 0. `nonzero` has what follows from that for the variables that are left.
    """

    equations: tuple[Polynomial, ...]
    nonzero: tuple[Polynomial, ...] = ()
    assumed: tuple[Polynomial, ...] = ()
    chain: tuple[tuple[int, Polynomial], ...] = ()

    def assuming(self, factors: Sequence[Polynomial]) -> "Case":
        return replace(self, nonzero=(*self.nonzero, *factors), assumed=(*self.assumed, *factors))

    def is_nonzero(self, factor: Polynomial) -> bool:
        """Terms of one sign cannot cancel where x ≥ 0."""
        if factor in self.nonzero:
            return True
        gens = factor.context().gens()
        return _has_one_sign(factor) and any(
            all(x in self.nonzero for x, k in zip(gens, monomial, strict=True) if k)
            for monomial in factor.monoms()
        )


def _has_one_sign(polynomial: Polynomial) -> bool:
    return len({c > 0 for c in polynomial.coeffs()}) == 1


def triangular(field: Field, equations: Sequence[Polynomial]) -> Iterator[Case]:
    """Where nothing that the field divides by is 0."""
    divisors = [factor for each in field.divisors for factor in field.factors(each)]
    pending = [Case(tuple(equations)).assuming(divisors)]
    while pending:
        case = pending.pop()
        if case.equations:
            pending += _next_cases(field, case)
        else:
            yield case


def _next_cases(field: Field, case: Case) -> list[Case]:
    options = [
        [factor for factor in field.factors(each) if not case.is_nonzero(factor)]
        for each in case.equations
        if each != 0
    ]
    if not all(options):
        return []
    options.sort(key=lambda own: (len(own) > 1, sum(map(len, own))))
    products = [_product(field, own) for own in options]
    for k, own in enumerate(options):
        others = (*products[:k], *products[k + 1 :])
        if len(own) > 1 and len(products[0]) > 1:
            return [
                replace(case, equations=(factor, *others)).assuming(own[:j])
                for j, factor in enumerate(own)
            ]
        if len(own) == 1 and len(own[0]) > 1 and _has_one_sign(own[0]):
            terms = (field.ring.term(1, monomial) for monomial in own[0].monoms())
            return [replace(case, equations=(*terms, *others))]
    case = replace(case, equations=tuple(products))
    return _by_a_pivot(field, case) if products else [case]


def _product(field: Field, factors: Sequence[Polynomial]) -> Polynomial:
    found = field.one
    for factor in factors:
        found *= factor
    return found


def _by_a_pivot(field: Field, case: Case) -> list[Case]:
    """The pivot has the least degree, so each round removes a variable or lowers that degree."""
    places = [
        (degree, len(each), i, k)
        for i, each in enumerate(case.equations)
        for k, degree in enumerate(each.degrees())
        if degree
    ]
    degree = min(places)[0]
    leads = [
        (coefficients(case.equations[i], k)[-1], size, i, k)
        for own, size, i, k in sorted(places)[:60]
        if own == degree
    ]
    lead, _, i, k = min(leads, key=lambda each: (each[0].total_degree(), len(each[0]), *each[1:]))
    pivot, others = case.equations[i], case.equations[:i] + case.equations[i + 1 :]
    doubtful = [factor for factor in field.factors(lead) if not case.is_nonzero(factor)]
    rest = pivot - lead * field.ring.gen(k) ** degree
    degenerate = [replace(case, equations=(lead, rest, *others))] if doubtful else []
    case = case.assuming(doubtful)
    reduced = [pseudo_remainder(field, each, pivot, k) for each in others]
    if any(each.degrees()[k] > 0 for each in reduced):
        return [*degenerate, replace(case, equations=(pivot, *reduced))]
    known = [pseudo_remainder(field, each, pivot, k) for each in case.nonzero]
    if any(each == 0 for each in known):
        return degenerate
    nonzero = {str(f): f for each in known if each.degrees()[k] < 1 for f in field.factors(each)}
    chain = (*case.chain, (k, pivot))
    return [*degenerate, Case(tuple(reduced), tuple(nonzero.values()), case.assumed, chain)]


class Point(NamedTuple):
    """Each value is a polynomial in one number: the real root of `minimal` that has this `rank`."""

    values: dict[int, Univariate]
    minimal: Univariate = _X
    rank: int = 0

    def value_of(self, polynomial: Polynomial) -> Univariate:
        """It is 0 just if the number is, since `minimal` is irreducible."""
        total = fmpq_poly()
        for monomial, c in polynomial.terms():
            term = fmpq_poly([c])
            for k, power in enumerate(monomial):
                term = term * self.values[k] ** int(power) % self.minimal if power else term
            total += term
        return total

    def enclosure(self, k: int) -> Interval:
        value, bits = self.values[k], 256
        if value.degree() < 1:
            return Interval.point(to_fraction(value[0]))
        while bits < MOST_BITS:
            with precision(bits):
                ball = arb_poly(value.coeffs())(_real_roots(self.minimal)[self.rank])
                if ball.rel_accuracy_bits() > ACCURATE_BITS:
                    return interval_of(ball)
            bits *= 2
        raise TooLarge


def _real_roots(irreducible: Univariate) -> list[Any]:
    """FLINT isolates the roots, and gives the real ones first, in order, with no imaginary part."""
    return [root.real for root, _ in irreducible.complex_roots() if root.imag == 0]


def points_of(case: Case, free: dict[int, Fraction]) -> list[Point]:
    """Those ≥ 0, with these values for the variables that are in no link."""
    points = [Point({k: fmpq_poly([to_fmpq(value)]) for k, value in free.items()})]
    for k, link in reversed(case.chain):
        longer = (own for point in points for own in _extended(point, k, link))
        points = [point for point in longer if point.enclosure(k).lo >= 0]
    return [point for point in points if all(point.value_of(each) != 0 for each in case.assumed)]


def _extended(point: Point, k: int, link: Polynomial) -> Iterator[Point]:
    own = [point.value_of(each) for each in coefficients(link, k)]
    if own[-1] == 0:  # that is another case
        return
    if len(own) == 2:
        inverse = own[1].xgcd(point.minimal)[1]
        yield Point(
            point.values | {k: -own[0] * inverse % point.minimal}, point.minimal, point.rank
        )
        return
    if point.minimal.degree() > 1:  # a second irrational number would be needed
        raise TooLarge
    for minimal, _ in fmpq_poly([each[0] for each in own]).factor()[1]:
        for rank in range(len(_real_roots(minimal))):
            yield Point(point.values | {k: _X % minimal}, minimal, rank)
