"""Induction over steps and over stages, with false lemmas and false counterexamples."""

from dataclasses import replace
from fractions import Fraction

import pytest

from symseir.kernel.examples import Example
from symseir.kernel.lemmas import (
    Lemma,
    LemmaProof,
    Witness,
    check_lemma,
    check_witness,
    obligations,
)
from symseir.kernel.terms import variable
from symseir.kernel.verdicts import Verdict
from symseir.search.inequalities.arguer import Effort, Gap, argument_for
from tests.kernel.support import rejected, term

HALF = Fraction(1, 2)
AVERAGE = ((), ((0, HALF),))


def lemma(shows, given=(), varies=(), is_over_stages=False, alpha=(), **recurrence):
    """Each quantity has its first value and its next."""
    first, following = zip(*recurrence.values(), strict=True) if recurrence else ((), ())
    given, shows, state, first, following, varies = (
        tuple(map(term, each)) for each in (given, [shows], recurrence, first, following, varies)
    )
    return Lemma("", given, shows, (), state, first, following, (), varies, is_over_stages, alpha)


def example(**values):
    """p1 stands for p(1)."""
    names = (f"{x[0]}({x[1:]})" if x[1:] else x for x in values)
    return Example(tuple(zip(map(variable, names), map(term, values.values()), strict=True)))


def best_proof(stated, stronger=(), is_unrolled=False, **values):
    """With an empty argument where none is found, so that it is the kernel that objects."""
    stronger = tuple(map(term, stronger))
    found = (argument_for(each, Effort.FULL) for each in obligations(stated, stronger, is_unrolled))
    arguments = tuple(() if isinstance(each, Gap) else each for each in found)
    return LemmaProof(arguments, example(**values), stronger, is_unrolled)


def test_true_lemmas():
    for stated in (
        lemma("1 >= x", ["1 >= p"], ["p"], x=(0, "(x + p)/2")),
        lemma("1 >= x", is_over_stages=True, x=(1, "x/2")),
    ):
        assert check_lemma(stated, best_proof(stated, p=0)).verdict is Verdict.PROVED


@pytest.mark.parametrize(
    "stated",
    [
        lemma("x >= 1", x=(0, "x + 1")),  # at the start
        lemma("1 >= x", x=(0, "x + 1/100")),
        lemma("p >= x", ["p >= 0"], ["p"], x=(0, "p")),  # true if p were one number
        lemma("x >= 0", x=(1, "x**(1/2) + 1/(x - 1)**2")),  # undefined
        lemma("0 >= x*y", is_over_stages=True, x=(1, "y"), y=(0, "x")),  # not convex
        lemma("x*x == 1", is_over_stages=True, x=(1, "-x")),
        # Half of this step is a stage that meets the hypothesis, though the step itself does not.
        lemma("1 >= x", ["3 >= x"], is_over_stages=True, x=(0, "4")),
    ],
)
def test_false_lemmas(stated):
    with rejected("not shown|undefined"):
        check_lemma(stated, best_proof(stated, p=0))


def test_what_is_kept_along_with_a_claim_must_be_proved_too():
    stated = lemma("1 >= x", x=(0, "x + 1"))
    with rejected("not shown"):
        check_lemma(stated, best_proof(stated, ["0 >= x"]))


def test_hypotheses_must_be_met_at_the_start():
    for stated in (lemma("p > 1", ["p > 0", "0 > p"]), lemma("x > 0", ["x > 0"], x=(0, "x"))):
        with rejected("example"):
            check_lemma(stated, best_proof(stated, p=1))


def test_one_method_is_proved_stage_by_stage():
    stated = lemma("1 >= x", is_over_stages=True, alpha=AVERAGE, x=(0, "x + 2"))
    assert check_lemma(stated, best_proof(stated, is_unrolled=True)).verdict is Verdict.PROVED
    for alpha in ((), ((), ((0, 2 * HALF),)), ((), ((0, -HALF),)), (((0, HALF),),)):
        with rejected("missing|not shown|not convex"):
            false = replace(stated, alpha=alpha)
            check_lemma(false, best_proof(false, is_unrolled=True))


@pytest.mark.parametrize(
    "stated",
    [
        lemma("x >= x", varies=["p"], x=("p", "x")),
        lemma("x >= x", varies=["x"], x=(0, "x")),
        lemma("p >= p", varies=["p"], is_over_stages=True, x=(0, "x")),
        lemma("x >= x", alpha=AVERAGE, x=(0, "x")),
        lemma("x >= x", x=(0, variable("x(1)"))),
        lemma("x >= x", x=(0, "limit(x, x, 0, 1)")),
        replace(lemma("x >= x"), shows=()),
        lemma("x"),
    ],
)
def test_malformed_lemmas(stated):
    with rejected("malformed|misused"):
        check_lemma(stated, LemmaProof(((),) * 3, example()))


def test_a_witness_is_a_whole_run():
    stated = lemma("1 >= x", ["k >= p", "1 >= k"], ["p"], x=(0, "x + p + 0/(p - 1/2)"))
    values = {"k": 1, "p1": 1, "p2": 1, "p3": 0}
    assert check_witness(stated, Witness(example(**values), 3)).verdict is Verdict.REFUTED
    for change, length in [
        ({}, 2),
        ({}, 0),
        ({}, 10**9),
        ({"k": 2}, 3),
        ({"p2": 2}, 3),
        ({"p3": 2}, 3),
        ({"p1": 0.5}, 3),
        ({"p2": 0}, 3),
    ]:
        with rejected("fails|too long|example|undefined"):
            check_witness(stated, Witness(example(**values | change), length))


def test_a_witness_over_stages_is_a_method():
    stated = lemma("0 >= x*y", is_over_stages=True, x=(1, "y"), y=(0, "x"))
    witness = Witness(example(), 2, AVERAGE)
    assert check_witness(stated, witness).verdict is Verdict.REFUTED
    for false in (
        replace(stated, is_over_stages=False),
        replace(stated, alpha=((), ((0, 2 * HALF),))),
    ):
        with rejected("no weights|no conclusion"):
            check_witness(false, witness)
    with rejected("not convex"):
        check_witness(
            lemma("1 >= x", is_over_stages=True, x=(0, "1")),
            replace(witness, alpha=((), ((0, 4 * HALF),))),
        )
