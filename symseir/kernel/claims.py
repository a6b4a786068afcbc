"""Claims about rational functions of real variables, reduced to signs of polynomials."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq_mpoly_ctx

from symseir.kernel.enclosure import TRUE, value_on
from symseir.kernel.intervals import Interval, to_fmpq
from symseir.kernel.polynomials import Fact, Polynomial, SignProof, check_sign
from symseir.kernel.terms import COMPARISONS, Term, parts_of, power, subtract
from symseir.kernel.verdicts import Decision, Verdict, require, undecided

MAX_TERMS = 200_000


@dataclass(frozen=True)
class Claim:
    """For all real values of the variables: if all of `given` hold, then all of `shows` do.

    Each is a comparison. `divisors` are all that is divided by, the innermost first; none may be 0.
    """

    variables: tuple[Term, ...]
    given: tuple[Term, ...]
    shows: tuple[Term, ...]
    divisors: tuple[Term, ...]


class Clearing:
    """Clears denominators. A hypothesis becomes a fact once the signs of its divisors are known."""

    def __init__(self, claim: Claim) -> None:
        self.claim, self.ring = claim, fmpq_mpoly_ctx.get(("x", len(claim.variables) or 1), "lex")
        self._generators = dict(zip(claim.variables, self.ring.gens(), strict=False))
        self._signs: dict[Term, int] = {}
        self._waiting = list(claim.given)
        self.facts: list[Fact] = []
        self._admit_hypotheses()

    def settle(self, divisor: Term, sign: int, proof: SignProof) -> None:
        """Accept that the divisor has this sign. Only then may it be multiplied away."""
        check_sign(self.facts, sign * self.ratio(divisor)[0], True, proof)
        self._signs[divisor] = sign
        self._admit_hypotheses()

    def _admit_hypotheses(self) -> None:
        for relation in list(self._waiting):
            powers = (part.args for part in parts_of([relation]) if part.op == "^")
            if all(base in self._signs for base, k in powers if k.op != "number" or k.value < 0):
                self.facts.append(self._fact(relation))
                self._waiting.remove(relation)

    def _fact(self, relation: Term) -> Fact:
        require(relation.op in COMPARISONS, "this is not a relation")
        return Fact(self.ratio(subtract(*relation.args))[0], relation.op)

    def goals(self, relation: Term) -> Iterator[Fact]:
        """An equation is two inequalities."""
        goal = self._fact(relation)
        yield Fact(goal.polynomial, ">=") if goal.sign == "==" else goal
        yield from [Fact(-goal.polynomial, ">=")] if goal.sign == "==" else []

    def ratio(self, term: Term) -> tuple[Polynomial, Polynomial]:
        """A numerator, and a denominator that is positive."""
        one = self.ring.constant(1)
        if term.op in ("variable", "number"):
            return one * to_fmpq(term.value) if term.op == "number" else self._generators[term], one
        if term.op == "^":
            return self._power(*term.args)
        require(term.op in ("+", "*"), "this is not a polynomial")
        top, bottom = self.ratio(term.args[0])
        for a, b in map(self.ratio, term.args[1:]):
            require(len(top) * len(a) <= 50 * MAX_TERMS, "the polynomials are too large")
            if term.op == "*":
                top, bottom = top * a, bottom * b
            else:
                top, bottom = (top + a, b) if b == bottom else (top * b + a * bottom, bottom * b)
        return top, bottom

    def _power(self, base: Term, exponent: Term) -> tuple[Polynomial, Polynomial]:
        require(exponent.op == "number" and exponent.value.denominator == 1, "a power is not whole")
        (top, bottom), k = self.ratio(base), abs(int(exponent.value))
        if exponent.value < 0:
            require(base in self._signs, "a denominator may be zero")
            top, bottom = self._signs[base] * bottom, self._signs[base] * top
        size = math.comb(max(len(top), len(bottom)) + k - 1, k)
        require(size <= MAX_TERMS, "the polynomials are too large")
        return top**k, bottom**k


def check_claim(
    claim: Claim, signs: Sequence[tuple[int, SignProof]], proofs: Sequence[SignProof]
) -> Decision:
    """Takes a sign for each divisor and a proof for each goal. Raises Rejected if one fails."""
    clearing = Clearing(claim)
    require(len(signs) == len(claim.divisors), "each divisor needs a sign")
    for divisor, (sign, proof) in zip(claim.divisors, signs, strict=True):
        clearing.settle(divisor, sign, proof)
    goals = [goal for relation in claim.shows for goal in clearing.goals(relation)]
    require(len(goals) == len(proofs) > 0, "each goal needs a proof, and there must be a goal")
    for goal, proof in zip(goals, proofs, strict=True):
        check_sign(clearing.facts, goal.polynomial, goal.sign == ">", proof)
    return Decision(Verdict.PROVED, "it follows from the hypotheses by exact polynomial arithmetic")


def check_counterexample(claim: Claim, relation: Term, point: Mapping[Term, Fraction]) -> Decision:
    """Refuted if all is defined at this point, the hypotheses hold, and this conclusion fails."""
    box = {x: Interval.point(value) for x, value in point.items()}
    is_counterexample = (
        relation in claim.shows
        and all(value_on(each, box) == TRUE for each in claim.given)
        and all(value_on(power(divisor, -1), box) for divisor in claim.divisors)
        and value_on(relation, box) == Interval.point(0)
    )
    if not is_counterexample:
        return undecided("this point is not a counterexample")
    return Decision(Verdict.REFUTED, "a conclusion fails at a point that meets the hypotheses")


def check_positive(term: Term) -> Decision:
    """For a number such as 2π − 6."""
    value = value_on(term, {})
    if value is None or value.lo <= 0:
        return undecided("its enclosure does not lie above 0")
    return Decision(Verdict.PROVED, "its enclosure lies above 0")
