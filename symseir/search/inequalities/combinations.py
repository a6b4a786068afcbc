"""Write a goal as a non-negative combination of products of hypotheses, by linear programming."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, islice
from typing import Any

from symseir.expressions.roots import to_fraction
from symseir.kernel.polynomials import Fact, Identity, Polynomial, Summand
from symseir.search.inequalities.simplex import solve_nonnegative

MAX_COLUMNS = 8000
# Cheap searches first: the most factors in a product, whether to use squares, and the slack.
_EFFORTS = [
    (2, False, -1),
    (2, False, 0),
    (3, False, 0),
    (8, False, 0),
    (8, False, 1),
    (2, True, 0),
    (8, True, 1),
]

Column = tuple[Summand, Polynomial]


def find_identity(given: list[Fact], goal: Fact) -> Identity | None:
    """For a goal that is ≥ 0 or > 0."""
    if goal.polynomial == 0:
        return None if goal.sign == ">" else Identity(())
    for k, fact in enumerate(given if goal.sign == ">=" else []):
        if fact.sign == "==" and fact.polynomial != 0 and goal.polynomial % fact.polynomial == 0:
            return Identity((Summand(Fraction(1), (k,), goal.polynomial // fact.polynomial),))
    strict = [(k,) for k, fact in enumerate(given) if fact.sign == ">"]
    for scale in [(), *strict[:4]]:
        scaled = goal.polynomial * math.prod(given[k].polynomial for k in scale)
        for effort in _EFFORTS[: 5 if scale else None]:
            found = _combination(given, Fact(scaled, goal.sign), *effort)
            if found is not None:
                return Identity(found, scale)
    return None


def _combination(
    given: list[Fact], goal: Fact, most_factors: int, squares: bool, slack: int
) -> tuple[Summand, ...] | None:
    """`slack` is how far a product's degree, in all and in each variable, may pass the goal's.

    At −1, only the goal's own variables are used.
    """
    target = goal.polynomial
    one = target.context().constant(1)
    most = [int(d if slack < 0 else max(d, 1) + slack) for d in target.degrees()]
    degree = max(target.total_degree(), 1) + max(slack, 0)

    def fits(p: Polynomial) -> bool:
        return p.total_degree() <= degree and all(map(int.__le__, map(int, p.degrees()), most))

    inequalities = [
        (k, fact.polynomial)
        for k, fact in enumerate(given)
        if fact.sign != "==" and fact.polynomial.total_degree() > 0 and fits(fact.polynomial)
    ]
    columns: list[Column] = []
    for root in [one, *(_roots_of_squares(target) if squares else [])]:
        start = (Summand(Fraction(1), (), root), root * root)
        spare = max(MAX_COLUMNS - len(columns), 0)
        columns += islice(_products(start, inequalities, most_factors, fits), spare)
    for k, fact in enumerate(given):
        if fact.sign == "==":
            highest = min(degree - fact.polynomial.total_degree(), most_factors - 1)
            columns += _multiples(k, fact.polynomial, highest, fits)
    return _solve(given, goal, columns)


def _products(
    start: Column,
    factors: list[tuple[int, Polynomial]],
    most_factors: int,
    fits: Callable[[Polynomial], bool],
) -> Iterator[Column]:
    """`start` times products of the numbered hypotheses in `factors`, the shortest first."""
    level = [(start, 0)] if fits(start[1]) else []
    yield from (column for column, _ in level)
    for _ in range(most_factors):
        grown = (
            ((replace(summand, hypotheses=(*summand.hypotheses, k)), product), position)
            for (summand, value), first in level
            for position, (k, factor) in enumerate(factors[first:], start=first)
            if fits(product := value * factor)
        )
        level = list(islice(grown, MAX_COLUMNS))
        yield from (column for column, _ in level)


def _multiples(
    k: int, equation: Polynomial, degree: int, fits: Callable[[Polynomial], bool]
) -> Iterator[Column]:
    """Hypothesis k is an equation, so it may be taken times any monomial, with either sign."""
    for monomial in islice(_monomials(equation, degree), 3000):
        if fits(product := monomial * equation):
            yield from ((Summand(Fraction(s), (k,), monomial), s * product) for s in (1, -1))


def _monomials(like: Polynomial, degree: int) -> Iterator[Polynomial]:
    ring = like.context()
    for size in range(int(degree) + 1):
        for chosen in combinations_with_replacement(ring.gens(), size):
            yield math.prod(chosen, start=ring.constant(1))


def _roots_of_squares(target: Polynomial) -> list[Polynomial]:
    """Candidates for q in q²: repeated factors, completed squares, and sums of two monomials."""
    ring = target.context()
    repeated = math.prod((f ** (k // 2) for f, k in target.factor()[1]), start=ring.constant(1))
    roots, rest = [repeated], target
    for _ in range(12):
        if rest == 0 or any(power % 2 for power in rest.monoms()[0]) or rest.coeffs()[0] < 0:
            break
        half = ring.term(1, [power // 2 for power in rest.monoms()[0]])
        root = half + (rest - rest.coeffs()[0] * half**2) // half / (2 * rest.coeffs()[0])
        roots.append(root)
        rest -= rest.coeffs()[0] * root**2
    simple = list(islice(_monomials(target, target.total_degree() // 2), 12))
    return [*roots, *simple[1:], *(a + s * b for a, b in combinations(simple, 2) for s in (1, -1))]


def _useful(
    columns: list[tuple[Summand, dict[Any, Any]]], target: dict[Any, Any]
) -> list[tuple[Summand, dict[Any, Any]]]:
    """A monomial that the goal lacks, and that nothing can cancel, rules a column out."""
    while True:
        signs = Counter((m, c > 0) for _, terms in columns for m, c in terms.items())
        kept = [
            (summand, terms)
            for summand, terms in columns
            if all(signs[m, c < 0] or target.get(m, 0) * c > 0 for m, c in terms.items())
        ]
        if len(kept) == len(columns):
            return kept
        columns = kept


def _solve(given: list[Fact], goal: Fact, columns: list[Column]) -> tuple[Summand, ...] | None:
    target: dict[Any, Any] = goal.polynomial.to_dict()
    kept = _useful([(summand, value.to_dict()) for summand, value in columns], target)
    vectors = [{m: to_fraction(c) for m, c in terms.items()} for _, terms in kept]
    wanted = {m: to_fraction(c) for m, c in target.items()}
    if goal.sign == ">":
        # Σ = (1 + s)·goal for some s ≥ 0, where the strictly positive summands weigh 1 in all.
        for (summand, _), vector in zip(kept, vectors, strict=True):
            if summand.factor == 1 and all(given[k].sign == ">" for k in summand.hypotheses):
                vector["strict"] = Fraction(1)
        vectors += [{"strict": Fraction(-1)}, {m: -c for m, c in wanted.items()}]
        wanted["strict"] = Fraction(1)
    weights = solve_nonnegative(vectors, wanted)
    if weights is None:
        return None
    multiple = 1 + weights.get(len(kept) + 1, Fraction(0))
    return tuple(
        replace(summand, weight=summand.weight * weights[j] / multiple)
        for j, (summand, _) in enumerate(kept)
        if j in weights
    )
