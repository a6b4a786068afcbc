"""Certificates for signs of polynomials, checked by exact arithmetic."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from flint import fmpq_poly

from symseir.kernel.roots import first_negative, to_fmpq, to_fraction
from symseir.kernel.verdicts import require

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
class Certificate:
    """goal · (a product of the strict hypotheses in `scale`) = Σ summands."""

    summands: tuple[Summand, ...]
    scale: tuple[int, ...] = ()


def check_certificate(given: list[Fact], goal: Fact, certificate: Certificate) -> None:
    require(all(given[k].sign == ">" for k in certificate.scale), "the scale may be zero")
    rest = goal.polynomial * math.prod(given[k].polynomial for k in certificate.scale)
    positive = False
    for summand in certificate.summands:
        used = [given[k] for k in summand.hypotheses]
        term = to_fmpq(summand.weight) * math.prod(f.polynomial for f in used) * summand.factor
        if all(fact.sign != "==" for fact in used):
            require(summand.weight >= 0 and goal.sign != "==", "a summand has the wrong sign")
            strict = all(fact.sign == ">" for fact in used)
            positive |= strict and summand.weight > 0 and summand.factor == 1
            term *= summand.factor
        rest -= term
    require(rest == 0, "the summands do not add up to the goal")
    require(positive or goal.sign != ">", "no summand is strictly positive")


def holds_on_interval(given: list[Fact], goal: Fact) -> bool:
    """A goal p(x) ≥ 0 between linear bounds on its one variable is decided by its roots."""
    used = [k for k, degree in enumerate(goal.polynomial.degrees()) if degree > 0]
    if len(used) != 1 or goal.sign != ">=":
        return False
    lines = [
        _univariate(fact.polynomial, used[0])
        for fact in given
        if fact.polynomial.total_degree() == fact.polynomial.degrees()[used[0]] == 1
        and sum(fact.polynomial.degrees()) == 1
    ]
    lo = max((-line[0] / line[1] for line in lines if line[1] > 0), default=None)
    hi = min((-line[0] / line[1] for line in lines if line[1] < 0), default=None)
    return _is_nonnegative_between(_univariate(goal.polynomial, used[0]), lo, hi)


def _univariate(polynomial: Polynomial, variable: int) -> Any:
    by_power = {powers[variable]: c for powers, c in polynomial.to_dict().items()}
    return fmpq_poly([by_power.get(k, 0) for k in range(max(by_power) + 1)])


def _is_nonnegative_between(poly: Any, lo: Any, hi: Any) -> bool:
    """An end that is None is at infinity. Each stretch is moved so that it starts at 0."""
    if lo is not None and hi is not None:
        return lo < hi and not first_negative(poly(fmpq_poly([lo, 1])), to_fraction(hi - lo))
    rays = [[lo, 1]] if lo is not None else [[hi, -1]] if hi is not None else [[0, 1], [0, -1]]
    return not any(first_negative(poly(fmpq_poly(ray))) for ray in rays)
