"""Write a goal as a non-negative combination of products of hypotheses, by linear programming."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, islice
from typing import Any, TypeAlias

from symseir.expressions.simplex import weights_for
from symseir.expressions.subdivision import Budget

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

Polynomial: TypeAlias = Any  # flint's fmpq_mpoly


@dataclass(frozen=True)
class Fact:
    """A polynomial that is ≥ 0, > 0 or = 0."""

    polynomial: Polynomial
    sign: str


@dataclass(frozen=True)
class Summand:
    """weight · (a product of hypotheses) · factor².

    Where a hypothesis is an equation the product is 0, and the factor is not squared.
    """

    weight: Fraction
    hypotheses: tuple[int, ...]
    factor: Polynomial = 1


@dataclass(frozen=True)
class Identity:
    """goal · (a product of the strict hypotheses in `scale`) = Σ summands."""

    summands: tuple[Summand, ...]
    scale: tuple[int, ...] = ()


@dataclass(frozen=True)
class CaseSplit:
    """One proof with the further hypothesis polynomial ≥ 0, and one with −polynomial ≥ 0."""

    polynomial: Polynomial
    above: "SignProof"
    below: "SignProof"


SignProof: TypeAlias = Identity | CaseSplit


Column = tuple[Summand, Polynomial]


def find_identity(given: list[Fact], goal: Fact, budget: Budget) -> Identity | None:
    """For a goal that is ≥ 0 or > 0."""
    if goal.polynomial == 0 and goal.sign == ">=":
        return Identity(())
    for k, fact in enumerate(given if goal.sign == ">=" else []):
        if fact.sign == "==" and fact.polynomial != 0 and goal.polynomial % fact.polynomial == 0:
            return Identity((Summand(Fraction(1), (k,), goal.polynomial // fact.polynomial),))
    strict = [(k,) for k, fact in enumerate(given) if fact.sign == ">"]
    for scale in [(), *strict[: 4 * (goal.polynomial != 0)]]:
        scaled = goal.polynomial * math.prod(given[k].polynomial for k in scale)
        for effort in _EFFORTS[: 5 if scale else None]:
            # A contradiction, 0 > 0, has no degree of its own.
            shape = scaled if scaled != 0 else sum(scaled.context().gens())
            columns = _columns(given, shape, *effort)
            if (found := _solve(given, Fact(scaled, goal.sign), columns, budget)) is not None:
                return Identity(found, scale)
            budget.left -= len(columns) * (1 + scaled.context().nvars() ** 2 // 16)
            if budget.left < 0:
                return None
    return None


def _columns(
    given: list[Fact], target: Polynomial, most_factors: int, squares: bool, slack: int
) -> list[Column]:
    """`slack` is how far a product's degree, in all and in each variable, may pass the goal's.

    At −1, only the goal's own variables are used.
    """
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
    return columns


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


def _solve(
    given: list[Fact], goal: Fact, columns: list[Column], budget: Budget
) -> tuple[Summand, ...] | None:
    def is_positive(summand: Summand) -> bool:
        return summand.factor == 1 and all(given[k].sign == ">" for k in summand.hypotheses)

    vectors = [value.to_dict() for _, value in columns]
    positive = [is_positive(summand) for summand, _ in columns] if goal.sign == ">" else None
    weights = weights_for(vectors, goal.polynomial.to_dict(), positive, budget)
    if weights is None:
        return None
    return tuple(
        replace(columns[j][0], weight=columns[j][0].weight * w) for j, w in weights.items()
    )
