"""A counterexample is accepted only if the kernel's own run of it is one."""

from dataclasses import replace
from fractions import Fraction

import pytest

from symseir.kernel.intervals import Interval
from symseir.kernel.runs import Run
from symseir.kernel.statements import Model
from symseir.kernel.trials import Trial, check_trial
from symseir.kernel.verdicts import Rejected, Verdict
from tests.kernel.support import term

HEUN = tuple(tuple(map(Fraction, row)) for row in ((0, 0), (1, 0), ("1/2", "1/2")))


def trial(slope="-k*x", always=(), at_steps=(), claimed=("x >= 1/2",), trap=None, rows=HEUN):
    """By default x is 1, 5/8 and 25/64."""
    parts = (term("x"),), (term(1),), (term(slope),), (), (), ((term("k"), term(1)),), (), ()
    run = Run(Model("decay", *parts, (Fraction(0), Fraction(1))), rows, Fraction(1, 2))
    sides = ((term("x"), Interval(*map(Fraction, trap))),) if trap else ()
    return Trial(run, *(tuple(map(term, each)) for each in (always, at_steps, claimed)), sides)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"claimed": ["x > 25/64"]},
        {"claimed": ["x >= 0", "x < 5/8"]},
        {"always": ["k > 0", "sin(t*x) <= 1"], "at_steps": ["k*t <= 1"]},
        {"at_steps": ["x > 0"], "trap": ("25/64", 1)},
        {"slope": "2*t", "claimed": ["x < 2"]},
    ],
    ids=str,
)
def test_a_counterexample(changes):
    assert check_trial(trial(**changes)).verdict is Verdict.REFUTED


@pytest.mark.parametrize(
    "changes",
    [
        {"claimed": ["x >= 25/64"]},
        {"claimed": ["x < 1"]},
        {"claimed": []},
        {"claimed": ["1/(x - 5/8) > -100"]},
        {"always": ["k > 1"]},
        {"always": ["x >= 0"]},
        {"always": ["t <= 1"]},
        {"at_steps": ["x > 0"]},
        {"at_steps": ["t < 1"]},
        {"at_steps": ["x < 1"], "trap": (0, "1/2")},
        {"at_steps": ["x*x > 2*t/5"], "trap": ("1/4", 1)},
        {"at_steps": ["x > 0"], "trap": (0, 1)},
        {"trap": (0, "24/64")},
        {"slope": "2*t", "claimed": ["x <= 2"]},
        {"slope": "-1/(2*t - 1)"},
    ],
    ids=str,
)
def test_what_is_no_counterexample(changes):
    assert check_trial(trial(**changes)).verdict is Verdict.UNDECIDED


def test_only_relations_about_a_plain_explicit_run_are_taken():
    good = trial()
    ranged = replace(good.run.model, ranges=((term("p"), Interval.point(1)),))
    implicit = ((Fraction(1),), (Fraction(1),))
    for bad in (
        trial(claimed=["x - x"]),
        trial(rows=implicit),
        replace(good, run=replace(good.run, model=ranged)),
    ):
        with pytest.raises(Rejected):
            check_trial(bad)
