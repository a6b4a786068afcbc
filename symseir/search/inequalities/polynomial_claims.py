"""Decide a polynomial claim: look for a counterexample and for a certificate."""

import random
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from symseir.expressions.enclosure import value_at
from symseir.expressions.nodes import ONE, ZERO, Symbol, derivative, symbols_of
from symseir.expressions.terms import to_term
from symseir.kernel import claims
from symseir.kernel.arguments import after
from symseir.kernel.contexts import Context
from symseir.kernel.intervals import Interval
from symseir.kernel.verdicts import Decision, Rejected, Verdict, undecided
from symseir.search.inequalities.arguer import Arguer, Effort
from symseir.statements.claims import Claim, Relation, kernel_claim

TRIALS = 1500
_TEXTS = "0 1 1 2 1/2 -1 3 1/3 1/10 10 -2 -1/2 3/4 1/1000 1000"
_VALUES = list(map(Fraction, _TEXTS.split()))


def decide(stated: Claim) -> Decision:
    decision = try_to_prove(stated)
    if decision.verdict is Verdict.PROVED:
        return decision
    claim = kernel_claim(stated)
    for point in _trial_points(stated):
        at = {to_term(x): value for x, value in point.items()}
        for relation, term in zip(stated.shows, claim.shows, strict=True):
            found = claims.check_counterexample(claim, term, at)
            if found.verdict is Verdict.REFUTED:
                witness = {x.name: str(value) for x, value in point.items()}
                place = ", ".join(f"{name} = {value}" for name, value in witness.items())
                return replace(
                    found, reason=f"{relation} fails at {place or 'once'}", witness=witness
                )
    return decision


def try_to_prove(stated: Claim) -> Decision:
    """Proved, or else undecided."""
    claim, arguer = kernel_claim(stated), Arguer()
    context = Context().assuming(claim.given)
    argument, missing = arguer.definedness(context, claim.formulas, Effort.FULL)
    if missing:
        return undecided("a denominator may be zero; add a hypothesis such as N > 0")
    context = after(context, argument)
    for relation, goal in zip(stated.shows, claim.shows, strict=True):
        if (steps := Arguer().argue(context, goal, Effort.FULL)) is None:
            return undecided(f"no certificate was found for {relation}")
        argument += steps
    try:
        return claims.check_claim(claim, argument)
    except Rejected as rejection:
        return undecided(str(rejection))


def decide_unless_vacuous(stated: Claim) -> Decision:
    """Hypotheses that contradict each other are a slip, and not a proof of everything."""
    decision = decide(stated)
    if decision.verdict is Verdict.PROVED and stated.given:
        absurd = Claim(stated.given, (Relation(ZERO, ">", ONE),))
        if try_to_prove(absurd).verdict is Verdict.PROVED:
            return undecided("the hypotheses contradict each other, so anything would follow")
    return decision


def _trial_points(stated: Claim) -> Iterator[dict[Symbol, Fraction]]:
    """Small rationals, moved onto the hypotheses that they miss and onto some that they meet."""
    generator, variables = random.Random(0), stated.variables
    for trial in range(TRIALS if variables else 1):
        point = {x: generator.choice(_VALUES[: 4 + trial // 20]) for x in variables}
        if trial % 4 == 3:
            point = {
                x: value * Fraction(generator.randint(1, 99), 50) for x, value in point.items()
            }
        for relation in stated.given * 2:
            box = {x: Interval.point(value) for x, value in point.items()}
            gap = value_at(relation.gap, box)
            movable = [x for x in variables if x in symbols_of(relation.gap)]
            if (
                gap
                and movable
                and (gap.lo < 0 or relation.sign == "==" or generator.random() < 0.1)
            ):
                x = generator.choice(movable)
                slope = value_at(derivative(relation.gap, x), box)
                if slope and slope.lo and slope.is_point and gap.is_point:
                    point[x] -= Fraction(gap.lo) / Fraction(slope.lo)
        yield point
