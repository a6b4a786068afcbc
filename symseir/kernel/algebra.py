"""Terms as polynomials in atoms: variables, and whatever cannot be taken apart.

A monomial is a product of rational powers of atoms. Every power of 0 counts as 0 here, the 0th too,
so a^p·a^q = a^(p+q) holds at a = 0 as well, and x/x is x^0 and not 1. Only an atom that is never
negative has a fractional power.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from math import comb
from typing import Protocol

from symseir.kernel.intervals import Interval
from symseir.kernel.terms import ONE, ZERO, Term, add, multiply, number, power

Power = Fraction | int
Monomial = tuple[tuple[Term, Power], ...]
Polynomial = dict[Monomial, Fraction]  # never changed once it is made

MAX_TERMS = 2000  # a longer product stays one atom
MAX_POWER = 100
MAX_POWER_OF_A_SUM = 10  # beyond it the terms cancel too much to be bounded one by one
MAX_BITS = 4000  # of a number that is raised to a power


def combination(parts: Iterable[tuple[Fraction | int, Polynomial]]) -> Polynomial:
    total: Polynomial = {}
    for weight, polynomial in parts:
        for monomial, coefficient in polynomial.items():
            part = coefficient if weight == 1 else weight * coefficient
            total[monomial] = total[monomial] + part if monomial in total else part
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}


def constant(value: Fraction | int) -> Polynomial:
    return {(): Fraction(value)} if value else {}


def atom(term: Term, exponent: Power = 1) -> Polynomial:
    return {((term, _whole_if_possible(exponent)),): Fraction(1)}


def indicators(test: Term) -> tuple[Term, Term]:
    """1 where the test holds, and 1 where it fails."""
    return Term("if", (test, ONE, ZERO)), Term("if", (test, ZERO, ONE))


def term_of(polynomial: Polynomial) -> Term:
    def factor(base: Term, k: Power) -> Term:
        return power(base, k) if k else multiply(base, power(base, -1))

    return add(*(multiply(number(c), *(factor(*f) for f in m)) for m, c in polynomial.items()))


def lowered(polynomial: Polynomial, x: Term) -> Polynomial:
    """Divided by an atom of which each term has a power of at least 1."""
    return {
        tuple((a, k - (a is x)) for a, k in m if (a, k) != (x, 1)): c for m, c in polynomial.items()
    }


def _whole_if_possible(exponent: Power) -> Power:
    return exponent.numerator if exponent.denominator == 1 else exponent


class Ranges(Protocol):
    def __call__(self, term: Term) -> Interval: ...

    def may_vanish(self, term: Term) -> bool: ...


class Algebra:
    """Each expansion is an identity on the set over which `enclose` gives ranges."""

    def __init__(
        self, enclose: Ranges, most_terms: int = MAX_TERMS, highest: int = MAX_POWER_OF_A_SUM
    ) -> None:
        self.enclose, self._most_terms, self._highest = enclose, most_terms, highest
        self._expanded: dict[Term, Polynomial] = {}

    def __call__(self, term: Term) -> Polynomial:
        if term not in self._expanded:
            self._expanded[term] = self._expand(term)
        return self._expanded[term]

    def product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        return combination(
            (c, {self.times(m, other): factor})
            for m, c in left.items()
            for other, factor in right.items()
        )

    def times(self, left: Monomial, right: Monomial) -> Monomial:
        if not (left and right):
            return left or right
        powers = dict(left)
        for base, k in right:
            powers[base] = _whole_if_possible(powers.get(base, 0) + k)
        kept = (f for f in powers.items() if f[1] or self.enclose.may_vanish(f[0]))
        return tuple(sorted(kept, key=lambda factor: factor[0].key))

    def _expand(self, term: Term) -> Polynomial:
        if term.op == "+":
            return combination((1, self(arg)) for arg in term.args)
        if term.op == "*":
            return self._product(term, list(map(self, term.args)))
        # Given x² = 2, that equation must not become 2 = 2.
        is_open = term.op == "^" and term.args[1].value and not self.enclose(term.args[0]).is_point
        if (value := self.enclose(term)).is_point and not is_open:
            return constant(Fraction(value.lo))
        if term.op == "^" and (exponent := self.enclose(term.args[1])).is_point:
            return self._power(term, Fraction(exponent.lo))
        if term.op == "if":
            return self._choice(term)
        return atom(term)

    def _product(self, term: Term, factors: list[Polynomial]) -> Polynomial:
        result = factors[0] if factors else constant(1)
        for factor in factors[1:]:
            if min(len(result), len(factor)) > 1 and len(result) * len(factor) > self._most_terms:
                return atom(term)
            result = self.product(result, factor)
        return result

    def _choice(self, term: Term) -> Polynomial:
        test, a, b = term.args
        if not self.enclose(test).holds_zero or self.enclose(test).is_point:
            return self(b if self.enclose(test).holds_zero else a)
        holds, fails = map(atom, indicators(test))
        return combination([(1, self.product(holds, self(a))), (1, self.product(fails, self(b)))])

    def _power(self, term: Term, exponent: Fraction) -> Polynomial:
        base, inner, is_whole = term.args[0], self(term.args[0]), exponent.denominator == 1
        if not 0 < abs(exponent) <= MAX_POWER:
            return atom(term)
        if len(inner) == 1:
            ((monomial, c),) = inner.items()
            raised = tuple((a, _whole_if_possible(k * exponent)) for a, k in monomial)
            if is_whole:
                is_modest = max(abs(c.numerator), c.denominator).bit_length() <= MAX_BITS
                return {raised: c ** int(exponent)} if is_modest else atom(term)
            # (a·b)^p = a^p·b^p if neither is negative.
            if c > 0 and all(self.enclose(a).lo >= 0 for a, _ in monomial):
                root = constant(1) if c == 1 else atom(number(c), exponent)
                return self.product(root, {raised: Fraction(1)})
        elif is_whole and 0 < exponent <= self._highest:
            k = int(exponent)
            if comb(len(inner) + k - 1, k) <= self._most_terms:
                return reduce(self.product, [inner] * k)
        return atom(base, exponent) if is_whole or self.enclose(base).lo >= 0 else atom(term)
