"""Decide a polynomial claim: look for a counterexample and for a certificate."""

import random
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from symseir.base.expressions import ONE, ZERO, Symbol, derivative, symbols_of
from symseir.proof.claims import Claim, Relation, claim
from symseir.proof.enclosure import value_at
from symseir.proof.intervals import Interval
from symseir.proof.polynomials import check_claim, check_counterexample
from symseir.proof.verdicts import Decision, Verdict, undecided
from symseir.search.certificates import find_certificate

TRIALS = 1500
_TEXTS = "0 1 1 2 1/2 -1 3 1/3 1/10 10 -2 -1/2 3/4 1/1000 1000"
_VALUES = list(map(Fraction, _TEXTS.split()))


def decide(stated: Claim) -> Decision:
    decision = check_claim(stated, find_certificate)
    if decision.verdict is Verdict.PROVED:
        return decision
    attempts = (check_counterexample(stated, point) for point in _trial_points(stated))
    return next((found for found in attempts if found.verdict is Verdict.REFUTED), decision)


def prove(shows: Any, given: Iterable[Any] = ()) -> Decision:
    """Decide a relation between rational functions, for all real values that satisfy `given`.

    Relations are text or SymPy relations. Every name is a variable, even pi, and assumptions on
    SymPy symbols are ignored.

    >>> prove("S - h*beta*S*I/N >= 0", given=["S >= 0", "0 <= I <= N", "N > 0",
    ...       "h >= 0", "beta >= 0", "h*beta <= 1"]).verdict
    <Verdict.PROVED: 'proved'>
    >>> print(prove("x^2 >= x", given=["x >= 0"]).verdict)
    refuted
    """
    stated = claim(given, shows)
    decision = decide(stated)
    if decision.verdict is Verdict.PROVED and stated.given:
        absurd = Claim(stated.given, (Relation(ZERO, ">", ONE),))
        if check_claim(absurd, find_certificate).verdict is Verdict.PROVED:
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
