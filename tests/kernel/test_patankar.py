"""The theorem about Patankar steps. Each false statement differs from a true one in one place."""

from dataclasses import replace
from fractions import Fraction

import pytest

from symseir.kernel.intervals import INF
from symseir.kernel.patankar import legs_of
from symseir.kernel.setting import Setting
from symseir.kernel.statements import Patankar, Solve, Statement
from symseir.kernel.theorems import M_MATRIX, Certificate, check, obligations
from symseir.kernel.verdicts import Verdict
from tests.kernel.support import TINY, exact, face, model, rejected, term, weights

MOVE = {"x": -1, "y": 1}
START = {"x": 3, "y": 1}


def solve(scale, *pairs):
    return Solve(tuple((v, exact(weight)) for v, weight in pairs), scale)


HEUN = (solve(0, (0, 1)), solve(1, (0, 0.5), (1, 0.5)))


def theorem(flows, *faces, solves=HEUN, start=START, conditions=(), negative=(), **more):
    of, method = model(start, flows, **more), Patankar("m", solves)
    statement = Statement(of, faces, tuple(map(term, conditions)), Fraction(1), INF, method)
    outline = Certificate((), tuple(map(term, negative)), (), ())
    pending = obligations(Setting(of, Fraction(1)), statement, outline)
    return check(statement, replace(outline, proofs=tuple(() for _ in pending)))


def test_any_step_is_safe_and_nothing_is_said_of_the_equations():
    found = theorem({"x*y": MOVE, "x**0.5": {"x": -1}, "1": {"y": 1}})
    assert (found.step_bound.verdict, found.step_bound.rests_on) == (Verdict.PROVED, (M_MATRIX,))
    with rejected("steps alone"):
        _ = found.nonnegative
    check(replace(found.statement, max_step=TINY), found.certificate)
    with rejected("no step"):
        check(replace(found.statement, max_step=Fraction(0)), found.certificate)
    with rejected("needs a step"):
        check(replace(found.statement, max_step=None), found.certificate)


@pytest.mark.parametrize(
    ("true", "false", "name"),
    [
        ("x", "x + 1/9", "x"),
        ("x - y", "x - y - 1/9", "y"),
        ("x*t", "x + t", "x"),
        ("iff(middle > 20, 1, x)", "iff(middle > 5, 1, x)", "x"),
    ],
)
def test_no_flow_takes_from_an_empty_compartment(true, false, name):
    theorem({true: MOVE}, stops=(0, 5, 10))
    with rejected(f"no flow takes from {name} when"):
        theorem({false: MOVE}, stops=(0, 5, 10))


def test_that_holds_outside_the_faces_too():
    """A stepper tries a rate with one compartment emptied, and so off the conserved total."""
    with rejected("no flow takes from x"):
        theorem({"max(4 - y, 0)": MOVE}, face(4, x=1, y=1), face(-4, x=-1, y=-1))


def test_rates_are_defined_and_add_up():
    theorem({"x/(x + y)": MOVE}, face(-4, x=-1, y=-1))
    theorem({"x/(x + y)": MOVE}, conditions=["x + y"])
    theorem({"x*y/(y - 5)": MOVE}, face(4, x=1, y=1), negative=["y - 5"])
    theorem({"x*y/(-x - y)": MOVE}, face(-4, x=-1, y=-1), negative=["-x - y"])
    with rejected("defined"):
        theorem({"x/(x + y)": MOVE})
    with rejected("add up"):
        theorem({"x": MOVE}, equations=["-x - 1", "x"])
    with rejected("start below 0"):
        theorem({"x": MOVE}, start={"x": -TINY, "y": 1})


def test_a_total_is_kept_only_leg_by_leg():
    theorem({"x": MOVE}, face(4, x=1, y=1))
    with rejected("start lies outside"):
        theorem({"x": MOVE}, face(4 - TINY, x=1, y=1))
    start, binding = START | {"z": 0}, {"x*y": {"x": -1, "y": -1, "z": 1}}
    theorem(binding, face(3, x=1, z=1), start=start)
    for flows, kept in [
        (binding, face(1, y=1, z=1)),
        ({"x": {"x": -1, "y": 2}}, face(7, x=2, y=1)),
        ({"x": MOVE}, face(1, y=1)),
        ({"x": MOVE, "1": {"z": 1}}, face(0, z=1)),
    ]:
        with rejected("does not keep a total"):
            theorem(flows, kept, start=start)


@pytest.mark.parametrize(
    ("solves", "complaint"),
    [
        ((solve(0, (0, 1)), solve(1, (0, 1.5), (1, -0.5))), "malformed"),
        ((solve(1, (0, 1)),), "malformed"),
        ((solve(0, (1, 1)),), "malformed"),
        ((solve(0, (-1, 1)),), "malformed"),
        ((solve(0, (0, 1 + TINY)),), "too late"),
        ((), "no step"),
    ],
)
def test_false_solves(solves, complaint):
    theorem({"x": MOVE}, solves=(solve(0, (0, 0)),))
    with rejected(complaint):
        theorem({"x": MOVE}, solves=solves)


@pytest.mark.parametrize(
    ("changes", "legs"),
    [
        ({"x": -1, "y": 1}, [("x", "y", 1)]),
        ({"x": -1, "y": 2}, [("x", "y", 1), (None, "y", 1)]),
        ({"x": -0.5, "y": -1, "z": 0.75}, [("x", "z", 0.5), ("y", "z", 0.25), ("y", None, 0.75)]),
        ({"x": -1, "y": 0.25, "z": 0.75}, [("x", "y", 0.25), ("x", "z", 0.75)]),
        ({"x": -1, "y": -1, "z": 1, "w": 1, "v": 0}, [("x", "z", 1), ("y", "w", 1)]),
        ({"x": -2, "y": -1, "z": 1, "w": 2}, [("x", "z", 1), ("x", "w", 1), ("y", "w", 1)]),
        ({"x": -1, "y": -2, "z": 2, "w": 1}, [("x", "z", 1), ("y", "z", 1), ("y", "w", 1)]),
    ],
)
def test_legs(changes, legs):
    expected = [(x and term(x), y and term(y), exact(share)) for x, y, share in legs]
    assert legs_of(weights(**changes)) == expected
