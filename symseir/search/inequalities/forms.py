"""Other ways to write a polynomial, whose enclosures may be tighter."""

from collections import Counter
from fractions import Fraction

from flint import fmpq_mpoly_ctx

from symseir.expressions.roots import to_fraction
from symseir.kernel.algebra import Algebra, Monomial, Polynomial, combination, indicators, term_of
from symseir.kernel.domains import Grouped
from symseir.kernel.intervals import to_fmpq
from symseir.kernel.terms import Term, add, multiply, number, power

MAX_FACTORED_TERMS = 64
MAX_FACTORED_ATOMS = 16
MAX_DIVISION_ROUNDS = 6
MAX_NESTING = 30


def single(x: Term) -> Monomial:
    return ((x, 1),)


def monomial_term(monomial: Monomial) -> Term:
    return term_of({monomial: Fraction(1)})


def variables_of(monomial: Monomial) -> frozenset[Term]:
    return frozenset().union(*(base.variables for base, _ in monomial))


def divides(divisor: Monomial, monomial: Monomial) -> bool:
    powers = dict(monomial)
    return all(0 < k <= powers.get(a, 0) or 0 > k >= powers.get(a, 0) for a, k in divisor)


def over(monomial: Monomial, divisor: Monomial) -> Monomial:
    """For a divisor that divides it."""
    taken = dict(divisor)
    return tuple((a, k - taken.get(a, 0)) for a, k in monomial if taken.get(a) != k)


def ungrouped(expand: Algebra, groups: Grouped) -> Polynomial:
    return {expand.times(m, part): c for m, own in groups.items() for part, c in own.items()}


def factored(polynomial: Polynomial) -> Term:
    """As a product of irreducible factors, in which the sign of N·(1 − N/K) shows."""

    def unit(base: Term, k: Fraction | int) -> tuple[Monomial, int]:
        if k and isinstance(k, int):
            return ((base, 1 if k > 0 else -1),), abs(k)
        return ((base, k),), 1

    rows = [(dict(unit(*factor) for factor in m), c) for m, c in polynomial.items()]
    units = list(dict.fromkeys(u for powers, _ in rows for u in powers))
    if not 1 < len(rows) <= MAX_FACTORED_TERMS or len(units) > MAX_FACTORED_ATOMS:
        return term_of(polynomial)
    ring = fmpq_mpoly_ctx.get(("x", len(units)), "lex")
    whole = ring.from_dict({tuple(p.get(u, 0) for u in units): to_fmpq(c) for p, c in rows})
    content, factors = whole.factor()
    atoms = list(map(monomial_term, units))

    def written(factor: object) -> Term:
        monomials = []
        for powers, c in factor.terms():  # type: ignore[attr-defined]
            own = (power(a, int(k)) for a, k in zip(atoms, powers, strict=True) if k)
            monomials.append(multiply(number(to_fraction(c)), *own))
        return add(*monomials)

    return multiply(number(to_fraction(content)), *(power(written(f), k) for f, k in factors))


def by_cases(polynomial: Polynomial) -> Term | None:
    """With the two cases of each test under one `if`, which takes their hull and not their sum."""
    atoms = dict.fromkeys(a for m in polynomial for a, k in m if k == 1)
    tests = (a.args[0] for a in atoms if a.op == "if")
    test = next((test for test in tests if all(each in atoms for each in indicators(test))), None)
    if test is None:
        return None
    rest, branches = dict(polynomial), []
    for case in map(single, indicators(test)):
        own = {over(m, case): rest.pop(m) for m in list(rest) if case[0] in m}
        branches.append(by_cases(own) or term_of(own))
    return add(Term("if", (test, *branches)), by_cases(rest) or term_of(rest))


def nested(groups: Grouped, depth: int = 0) -> Term:
    """Horner's form, whose enclosure on an unbounded interval follows the leading term."""
    counts = Counter(a for m in groups for a, k in m if k >= 1)
    if not counts or counts.most_common(1)[0][1] < 2 or depth == MAX_NESTING:
        return add(*(multiply(factored(c), monomial_term(m)) for m, c in groups.items()))
    x = counts.most_common(1)[0][0]
    common = ((x, min(k for m in groups for a, k in m if a is x and k >= 1)),)
    inside = {over(m, common): c for m, c in groups.items() if divides(common, m)}
    outside = {m: c for m, c in groups.items() if not divides(common, m)}
    return add(multiply(monomial_term(common), nested(inside, depth + 1)), nested(outside, depth))


def quotient(
    expand: Algebra, polynomial: Polynomial, divisor: Polynomial, pivot: Monomial
) -> Polynomial:
    """Q, such that the pivot of the divisor divides no term of polynomial − Q·divisor."""
    parts = []
    for _ in range(MAX_DIVISION_ROUNDS):
        part = {
            over(m, pivot): c / divisor[pivot] for m, c in polynomial.items() if divides(pivot, m)
        }
        if not part:
            break
        parts.append((1, part))
        polynomial = combination([(1, polynomial), (-1, expand.product(part, divisor))])
    return combination(parts)
