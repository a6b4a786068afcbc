"""The rules for multistep and nonstandard methods. Each false claim is near a true one."""

from dataclasses import replace
from fractions import Fraction

import pytest

from symseir.kernel.intervals import INF
from symseir.kernel.statements import Multistep, Nonstandard
from symseir.kernel.theorems import check
from tests.kernel.support import TINY, exact, face, model, rejected
from tests.kernel.test_theorems import DECAY, HALVES, HEUN, IN, LATE, law, theorem


def row(*entries):
    return tuple(map(exact, entries))


# Three steps and order 2, with C = 1/2.
THREE = Multistep("three", row("3/4", 0, "1/4"), row("3/2", 0, 0), Fraction(2), HEUN)
QUARTER = Fraction(1, 4)


def test_a_multistep_method_takes_c_times_the_step():
    for_euler = theorem(DECAY, 0.5, 2)
    whole = for_euler.for_method(THREE, QUARTER)
    assert check(whole.statement, whole.certificate) == whole
    with rejected("longer than"):
        for_euler.for_method(THREE, QUARTER + TINY)
    with rejected("too long"):
        check(replace(whole.statement, max_step=QUARTER + TINY), whole.certificate)


@pytest.mark.parametrize(
    "change",
    [
        {"size": 2 - TINY},
        {"size": Fraction(0), "beta": row(0, 0, 0)},
        {"alpha": row("3/4", 0, QUARTER + TINY)},
        {"alpha": row("3/4", 0, QUARTER - TINY)},
        {"alpha": row("3/4", -TINY, QUARTER + TINY)},
        {"beta": row("3/2", TINY, 0)},
        {"beta": row("3/2", 0, -TINY)},
        {"beta": row("3/4", 0, 0), "size": 1 - TINY},
        {"beta": row("3/8", 0, 0), "size": Fraction(1, 2)},  # the starter's steps are longer
        {"alpha": (), "beta": ()},
    ],
)
def test_a_formula_that_is_not_convex_is_rejected(change):
    with rejected("not convex"):
        theorem(DECAY, 0.5, 2).for_method(replace(THREE, **change), TINY)


def test_the_starter_is_checked_like_any_method():
    for_euler = theorem(DECAY, 0.5, 2)
    with rejected("not its tableau"):
        for_euler.for_method(replace(THREE, starter=replace(HALVES, tableau=HEUN.tableau)), TINY)
    with rejected("too late"):
        for_euler.for_method(replace(THREE, starter=LATE), TINY)


def test_a_bound_that_moves_must_allow_for_the_sum_of_the_beta():
    """On x' = 1 a step adds Σβ·τ to the mean of earlier states."""
    growing = model({"x": 0}, {"1": IN})
    with rejected("a state lies too late"):
        theorem(growing, INF, 0, laws={face(10, True, x=1): law(0, 1)}).for_method(THREE, TINY)
    wider = theorem(growing, INF, 0, laws={face(15, True, x=1): law(0, 1)}, lookahead=1.5)
    wider.for_method(THREE, Fraction(1))


@pytest.mark.parametrize(("base", "limit"), [(HALVES, Fraction(1)), (THREE, QUARTER)])
def test_a_nonstandard_form_is_safe_at_any_step_if_its_limit_is(base, limit):
    for_euler, form = theorem(DECAY, 0.5, 2), Nonstandard("ns", base, limit, 2)
    whole = for_euler.for_method(form, INF)
    assert check(whole.statement, whole.certificate) == whole
    for false in (limit + TINY, INF, Fraction(0), -limit, None):
        with rejected("longer than"):
            for_euler.for_method(replace(form, limit=false), INF)
        with rejected("too long"):
            check(replace(whole.statement, method=replace(form, limit=false)), whole.certificate)
    for order in (0, -1):  # φ would not be below the limit
        with rejected("malformed"):
            for_euler.for_method(replace(form, order=order), INF)
