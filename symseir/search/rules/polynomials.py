"""Claims about rational functions, reduced to the kernel's signs of polynomials."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction

from flint import fmpq_mpoly_ctx

from symseir.expressions.enclosure import value_at
from symseir.expressions.nodes import Expr, Symbol, fraction
from symseir.kernel.intervals import Interval
from symseir.kernel.polynomials import (
    Certificate,
    Fact,
    Polynomial,
    check_certificate,
    holds_on_interval,
)
from symseir.kernel.roots import to_fmpq
from symseir.kernel.verdicts import Decision, Rejected, Verdict, require, undecided
from symseir.search.rules.claims import Claim, Relation

MAX_TERMS = 200_000

Search = Callable[[list[Fact], Fact], Certificate | None]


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
        if holds_on_interval(self.facts, goal):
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


def check_positive(expr: Expr) -> Decision:
    """For a number such as 2π − 6."""
    value = value_at(expr, {})
    if value is None or value.lo <= 0:
        return undecided("its enclosure does not lie above 0")
    return Decision(Verdict.PROVED, "its enclosure lies above 0")
