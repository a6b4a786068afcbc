"""Certificates for polynomial claims, checked by exact arithmetic."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from flint import fmpq_mpoly_ctx, fmpq_poly

from symseir.base.expressions import Expr, Symbol, fraction
from symseir.proof.claims import Claim, Relation
from symseir.proof.enclosure import value_at
from symseir.proof.intervals import Interval
from symseir.proof.roots import first_negative, to_fmpq, to_fraction
from symseir.proof.verdicts import Decision, Rejected, Verdict, require, undecided

Polynomial: TypeAlias = Any  # flint's fmpq_mpoly
MAX_TERMS = 200_000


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


Search = Callable[[list[Fact], Fact], Certificate | None]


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


def _holds_on_interval(given: list[Fact], goal: Fact) -> bool:
    """A goal p(x) ≥ 0 between linear bounds on its one variable is decided by its roots."""
    used = [k for k, degree in enumerate(goal.polynomial.degrees()) if degree > 0]
    if len(used) != 1 or goal.sign != ">=":
        return False

    def univariate(polynomial: Polynomial) -> Any:
        by_power = {powers[used[0]]: c for powers, c in polynomial.to_dict().items()}
        return fmpq_poly([by_power.get(k, 0) for k in range(max(by_power) + 1)])

    lines = [
        univariate(fact.polynomial)
        for fact in given
        if fact.polynomial.total_degree() == fact.polynomial.degrees()[used[0]] == 1
        and sum(fact.polynomial.degrees()) == 1
    ]
    lo = max((-line[0] / line[1] for line in lines if line[1] > 0), default=None)
    hi = min((-line[0] / line[1] for line in lines if line[1] < 0), default=None)
    poly = univariate(goal.polynomial)
    if lo is not None and hi is not None:
        return lo < hi and not first_negative(poly(fmpq_poly([lo, 1])), to_fraction(hi - lo))
    rays = [[lo, 1]] if lo is not None else [[hi, -1]] if hi is not None else [[0, 1], [0, -1]]
    return not any(first_negative(poly(fmpq_poly(ray))) for ray in rays)


class _Prover:
    """Clears denominators. Each must be shown to have one sign before it is multiplied away."""

    def __init__(self, claim: Claim, search: Search) -> None:
        self.ring = fmpq_mpoly_ctx.get(("x", max(len(claim.variables), 1)), "lex")
        self.generators = dict(zip(claim.variables, self.ring.gens(), strict=False))
        self.search = search
        self.signs: dict[Expr, int] = {}
        self.facts: list[Fact] = []
        self.waiting = list(claim.given)
        self._admit_hypotheses()
        for divisor in claim.divisors:
            top = self.ratio(divisor)[0]
            signs = [sign for sign in (1, -1) if self.shown(Fact(sign * top, ">"))]
            require(bool(signs), "a denominator may be zero; add a hypothesis such as N > 0")
            self.signs[divisor] = signs[0]
            self._admit_hypotheses()

    def _admit_hypotheses(self) -> None:
        for relation in list(self.waiting):
            if all(divisor in self.signs for divisor in Claim((), (relation,)).divisors):
                self.facts.append(self.fact(relation))
                self.waiting.remove(relation)

    def fact(self, relation: Relation) -> Fact:
        sign = relation.sign.replace("<", ">")
        return Fact(self.ratio(relation.gap)[0], sign)

    def ratio(self, expr: Expr) -> tuple[Polynomial, Polynomial]:
        """A numerator, and a denominator that is positive."""
        one = self.ring.constant(1)
        if expr.is_Symbol or expr.is_Rational:
            return self.generators[expr] if expr.is_Symbol else one * to_fmpq(fraction(expr)), one
        if expr.is_Pow:
            require(expr.exp.is_Integer, "this is not a polynomial")
            (top, bottom), power = self.ratio(expr.base), int(expr.exp)
            if power < 0:
                require(expr.base in self.signs, "a denominator may be zero")
                top, bottom = self.signs[expr.base] * bottom, self.signs[expr.base] * top
            size = math.comb(max(len(top), len(bottom)) + abs(power) - 1, abs(power))
            require(size <= MAX_TERMS, "the polynomials are too large")
            return top ** abs(power), bottom ** abs(power)
        require(expr.is_Add or expr.is_Mul, "this is not a polynomial")
        top, bottom = self.ratio(expr.args[0])
        for a, b in map(self.ratio, expr.args[1:]):
            require(len(top) * len(a) <= 50 * MAX_TERMS, "the polynomials are too large")
            if expr.is_Mul:
                top, bottom = top * a, bottom * b
            else:
                top, bottom = (top + a, b) if b == bottom else (top * b + a * bottom, bottom * b)
        return top, bottom

    def shown(self, goal: Fact) -> bool:
        if _holds_on_interval(self.facts, goal):
            return True
        certificate = self.search(self.facts, goal)
        if certificate is not None:
            check_certificate(self.facts, goal, certificate)
            return True
        halves = (Fact(sign * goal.polynomial, ">=") for sign in (1, -1))
        return goal.sign == "==" and all(map(self.shown, halves))


def check_claim(claim: Claim, search: Search) -> Decision:
    """Proved if `search` offers certificates that hold. Otherwise undecided."""
    try:
        prover = _Prover(claim, search)
        require(bool(claim.shows), "there is nothing to show")
        for relation in claim.shows:
            require(prover.shown(prover.fact(relation)), f"no certificate was found for {relation}")
    except Rejected as rejection:
        return undecided(str(rejection))
    return Decision(Verdict.PROVED, "it follows from the hypotheses by exact polynomial arithmetic")


def check_counterexample(claim: Claim, point: Mapping[Symbol, Fraction]) -> Decision:
    """Refuted if, at this point, every hypothesis holds and a conclusion fails."""
    box = {symbol: Interval.point(value) for symbol, value in point.items()}

    def truth(relation: Relation) -> bool | None:
        gap = value_at(relation.gap, box)
        if gap is None or not gap.is_point:
            return None
        return (
            gap.lo == 0
            if relation.sign == "=="
            else gap.lo > 0
            if relation.is_strict
            else gap.lo >= 0
        )

    if all(map(truth, claim.given)) and all(value_at(1 / d, box) for d in claim.divisors):
        for relation in claim.shows:
            if truth(relation) is False:
                witness = {symbol.name: str(value) for symbol, value in point.items()}
                place = ", ".join(f"{name} = {value}" for name, value in witness.items())
                return Decision(Verdict.REFUTED, f"{relation} fails at {place or 'once'}", witness)
    return undecided("this point is not a counterexample")
