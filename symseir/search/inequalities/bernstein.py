"""A proof of p(x) ≥ 0 between linear bounds on x: split until p's Bernstein form shows it."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpq_poly

from symseir.expressions.roots import Univariate, first_negative, to_fraction
from symseir.kernel.intervals import to_fmpq
from symseir.search.inequalities.combinations import (
    CaseSplit,
    Fact,
    Identity,
    Polynomial,
    SignProof,
    Summand,
)

MAX_DEPTH = 300


@dataclass(frozen=True)
class _End:
    """Hypothesis number `fact` is slope·(x − at) ≥ 0."""

    at: Fraction
    slope: Fraction
    fact: int


def on_interval(given: list[Fact], goal: Fact) -> SignProof | None:
    """It finds a proof whenever the goal has one variable, and holds between that one's bounds."""
    p = goal.polynomial
    used = [k for k, degree in enumerate(p.degrees()) if degree > 0]
    if len(used) != 1 or goal.sign != ">=":
        return None
    lines = {
        k: _univariate(fact.polynomial, used[0])
        for k, fact in enumerate(given)
        if _is_line(fact, used[0])
    }
    ends = [_End(-to_fraction(f[0] / f[1]), to_fraction(f[1]), k) for k, f in lines.items()]
    low = max((end for end in ends if end.slope > 0), key=lambda end: end.at, default=None)
    high = min((end for end in ends if end.slope < 0), key=lambda end: end.at, default=None)
    # With its squares taken out, what is left of p has no root inside, or else changes sign.
    root = math.prod((f ** (k // 2) for f, k in p.factor_squarefree()[1]), start=p**0)
    splitter = _Splitter(_univariate(p // root**2, used[0]), root, p.context().gens()[used[0]])
    return splitter.proof(low, high, len(given), 0) if splitter.holds(low, high) else None


def _is_line(fact: Fact, variable: int) -> bool:
    degrees = fact.polynomial.degrees()
    return fact.sign != "==" and degrees[variable] == sum(degrees) == 1


def _univariate(polynomial: Polynomial, variable: int) -> Univariate:
    by_power = {powers[variable]: c for powers, c in polynomial.to_dict().items()}
    return fmpq_poly([by_power.get(k, 0) for k in range(max(by_power) + 1)])


@dataclass(frozen=True)
class _Splitter:
    """The goal is rest(x)·root²."""

    rest: Univariate
    root: Polynomial
    x: Polynomial

    def holds(self, low: _End | None, high: _End | None) -> bool:
        if low and high:
            return low.at < high.at and not first_negative(self._from(low.at, 1), high.at - low.at)
        end = low or high
        rays = [(end.at, 1 if end is low else -1)] if end else [(Fraction(0), 1), (Fraction(0), -1)]
        return not any(first_negative(self._from(*ray)) for ray in rays)

    def _from(self, at: Fraction, unit: Fraction | int) -> Univariate:
        return self.rest(fmpq_poly([to_fmpq(at), to_fmpq(unit)]))

    def proof(
        self, low: _End | None, high: _End | None, facts: int, depth: int
    ) -> SignProof | None:
        summands = self._summands(low, high)
        if summands is not None and all(summand.weight >= 0 for summand in summands):
            return Identity(tuple(summand for summand in summands if summand.weight))
        if depth > MAX_DEPTH:
            return None
        at = _between(low, high)
        above = self.proof(_End(at, Fraction(1), facts), high, facts + 1, depth + 1)
        below = above and self.proof(low, _End(at, Fraction(-1), facts), facts + 1, depth + 1)
        return CaseSplit(self.x - to_fmpq(at), above, below) if above and below else None

    def _summands(self, low: _End | None, high: _End | None) -> list[Summand] | None:
        """`rest` in powers of one hypothesis, or as Σ c·a^k·b^(n − k) in two."""
        if low and high:
            n, width = self.rest.degree(), high.at - low.at
            a, b = low.slope * width, -high.slope * width
            weights = _padded(
                fmpq_poly(_padded(self._from(low.at, width), n)[::-1])(fmpq_poly([1, 1])), n
            )
            summands = []
            for k, c in enumerate(weights):
                facts = (low.fact,) * (n - k) + (high.fact,) * k
                summands.append(Summand(to_fraction(c) / (a ** (n - k) * b**k), facts, self.root))
            return summands
        if end := low or high:
            powers = enumerate(self._from(end.at, 1 / end.slope).coeffs())
            return [Summand(to_fraction(c), (end.fact,) * k, self.root) for k, c in powers]
        return None


def _padded(polynomial: Univariate, degree: int) -> list[Any]:
    return [polynomial[k] for k in range(degree + 1)]


def _between(low: _End | None, high: _End | None) -> Fraction:
    if low and high:
        return (low.at + high.at) / 2
    end = low or high
    return end.at + (1 if end is low else -1) * (end.at**2 + 1) if end else Fraction(0)
