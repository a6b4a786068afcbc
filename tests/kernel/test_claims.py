"""Polynomial claims, with false certificates and false counterexamples."""

from fractions import Fraction

import pytest

from symseir.kernel.claims import Claim, Clearing, check_claim, check_counterexample, check_positive
from symseir.kernel.polynomials import CaseSplit, Identity, Summand
from symseir.kernel.verdicts import Verdict
from tests.kernel.support import TINY, exact, rejected, term, weights


def claim(given, shows, divisors=()):
    return Claim(*(tuple(map(term, each)) for each in (["x", "y"], given, shows, divisors)))


X, Y = Clearing(claim([], [])).ring.gens()


def identity(*summands, scale=()):
    return Identity(tuple(Summand(exact(weight), *rest) for weight, *rest in summands), scale)


FIRST, SECOND = identity((1, (0,))), identity((1, (1,)))


@pytest.mark.parametrize(
    ("given", "shows", "proofs"),
    [
        (["x >= 0", "y >= 0"], "x*y/2 + x >= 0", [identity((0.5, (0, 1)), (1, (0,)))]),
        ([], "x**2 + 1/2 > 0", [identity((0.5, ()), (1, (), X), (0, ()))]),
        (["x > 0", "x*y >= 0"], "y >= 0", [identity((1, (1,)), scale=(0,))]),
        (["x == 1"], "x*y == y", [identity((1, (0,), Y)), identity((-1, (0,), Y))]),
        ([], "x**2 >= 0", [CaseSplit(X, identity((1, (0, 0))), identity((1, (0, 0))))]),
        (["x**3 >= 1"], "x**3*y**0 > 0", [identity((1, (0,)), (1, ()))]),
    ],
)
def test_true_claims(given, shows, proofs):
    assert check_claim(claim(given, [shows]), [], proofs).verdict is Verdict.PROVED


@pytest.mark.parametrize(
    ("given", "shows", "proofs", "complaint"),
    [
        (["x >= 0"], "x >= 0", [identity((1 + TINY, (0,)))], "do not add up"),
        (["x >= 0"], "-x >= 0", [identity((-1, (0,)))], "wrong sign"),
        (["x >= 0"], "x*y >= 0", [identity((1, (0,), Y))], "do not add up"),
        (["x >= 0"], "x > 0", [FIRST], "strictly"),
        (["x == 0"], "x > 0", [FIRST], "strictly"),
        (["x > 0", "y >= 0"], "x*y > 0", [identity((1, (0, 1)))], "strictly"),
        ([], "x**2 > 0", [identity((1, (), X))], "strictly"),
        ([], "x**2 > 0", [identity((0, ()), (1, (), X))], "strictly"),
        (["x >= 0"], "x == 0", [FIRST, FIRST], "do not add up"),
        (["x >= 0"], "x == 0", [FIRST], "each goal"),
        (["x >= 0"], "x >= 0", [], "each goal"),
        (["x >= 0", "x*y >= 0"], "y >= 0", [identity((1, (1,)), scale=(0,))], "scale"),
        ([], "x >= 0", [CaseSplit(X, FIRST, FIRST)], "do not add up"),
        ([], "x >= 0", [CaseSplit(-X, FIRST, FIRST)], "do not add up"),
        ([], "x**2 > 0", [CaseSplit(X, identity((1, (0, 0))), identity((1, (0, 0))))], "strictly"),
        (["x >= 0"], "x", [FIRST], "not a relation"),
        (["x >= 0"], "abs(x) >= 0", [FIRST], "not a polynomial"),
        (["x >= 0"], "x**(3/2) >= 0", [FIRST], "not whole"),
        (["x >= 0"], "x**y >= 0", [FIRST], "not whole"),
        (["x >= 0"], "1/x >= 0", [FIRST], "may be zero"),
        ([], "(x + y + 1)**700 >= 0", [FIRST], "too large"),
        ([], "(x + y + 1)**80*(x + y + 2)**80 >= 0", [FIRST], "too large"),
    ],
)
def test_false_certificates(given, shows, proofs, complaint):
    with rejected(complaint):
        check_claim(claim(given, [shows]), [], proofs)


def test_nothing_is_not_a_proof():
    with rejected("there must be a goal"):
        check_claim(claim([], []), [], [])


def test_a_divisor_is_cleared_with_its_sign():
    negative = claim(["0 > x", "y/x >= 0"], ["0 > 1/x", "0 >= y"], ["x"])
    assert (
        check_claim(negative, [(-1, FIRST)], [identity((1, ())), SECOND]).verdict is Verdict.PROVED
    )
    for signs, complaint in [
        ([(1, FIRST)], "add up"),
        ([], "needs a sign"),
        ([(0, identity())], "strictly"),
    ]:
        with rejected(complaint):
            check_claim(negative, signs, [identity((1, ())), SECOND])
    with rejected("strictly"):
        check_claim(claim(["x >= 0"], ["1/x > 0"], ["x"]), [(1, FIRST)], [identity((1, ()))])


def test_a_hypothesis_waits_for_its_divisors():
    clearing = Clearing(claim(["x > 0", "1/x > y", "1/x/y > 1", "x**0 > y"], []))
    assert len(clearing.facts) == 2
    clearing.settle(term("x"), 1, FIRST)
    assert [fact.polynomial for fact in clearing.facts] == [X, 1 - Y, 1 - X * Y]
    assert clearing.ratio(term("y/x + 2/x")) == (Y + 2, X)
    assert clearing.ratio(term("y/x + 2*x**-2 * (1/x)")) == (Y * X**3 + 2 * X, X**4)


@pytest.mark.parametrize(
    ("given", "relation", "x", "is_refuted"),
    [
        ("x >= 0", "x**2 >= x", 0.5, True),
        ("x >= 0", "x**2 >= x", 1, False),
        ("x >= 1", "x**2 >= x", 0.5, False),
        ("x >= 0", "x**2 >= x", 0.25, False),
        ("x >= 0", "x > 1", 0.5, False),
        ("x >= 0", "0/(x - 1/2) > 1", 0.5, False),
    ],
)
def test_counterexamples(given, relation, x, is_refuted):
    stated = claim([given], ["x**2 >= x", "0/(x - 1/2) > 1"], ["x - 1/4"])
    found = check_counterexample(stated, term(relation), dict(weights(x=x)))
    assert found.verdict is (Verdict.REFUTED if is_refuted else Verdict.UNDECIDED)


def test_numbers():
    found = [
        check_positive(term(text)).verdict
        for text in ("pi - 3", "3 - pi", "0", "1 + 0/0", Fraction(1, 9))
    ]
    assert [each is Verdict.PROVED for each in found] == [True, False, False, False, True]


def test_both_cases_of_a_split_must_be_strict():
    """x² > 0 is false at 0, where both cases give only ≥."""
    weak, strict = identity((1, (), X)), identity((1, (), X), (1, ()))
    for goal, proof in [("x**2 + 1 > 0", strict), ("x**2 >= 0", weak)]:
        check_claim(claim([], [goal]), [], [CaseSplit(X, proof, proof)])
    # Each case in turn is empty, and so proves anything strictly.
    above = CaseSplit(X**0, weak, identity((1, (), X), (1, (0,)), (1, ())))
    below = CaseSplit(-(X**0), above.below, weak)
    for proof in (above, below):
        with rejected("strictly"):
            check_claim(claim([], ["x**2 > 0"]), [], [proof])


def test_a_divisor_within_a_divisor():
    clearing = Clearing(claim(["x > 0"], [], ["x", "1/x"]))
    clearing.settle(term("x"), 1, FIRST)
    clearing.settle(term("1/x"), 1, identity((1, ())))
    assert clearing.ratio(term("(1/x)**-1")) == (X, 1)
