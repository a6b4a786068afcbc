"""Domains, and the rule for inequalities with each of its facts."""

from fractions import Fraction

import pytest

from symseir.kernel.boxes import Monotone, Split
from symseir.kernel.definedness import Need, open_needs
from symseir.kernel.inequalities import (
    Cases,
    Enclosure,
    Extreme,
    Guard,
    Lemma,
    MeanValue,
    Obligation,
    Reciprocal,
    Slack,
    Use,
    discharge,
    per_head,
    upper_bound,
)
from symseir.kernel.intervals import INF
from tests.kernel.support import TINY, domain, exact, face, rejected, side, term

X, Y = term("x"), term("y")
TOTAL, FLOOR = face(12, x=1, y=2), face(-4, x=-1, y=-2)
RANGES = {"p": (1, 3), "q": (-1, 2), "N": (5, 8), "k": 3}


@pytest.mark.parametrize(
    ("faces", "text", "expected"),
    [
        ([TOTAL], "x", (0, 12)),
        ([TOTAL], "y", (0, 6)),
        ([TOTAL], "z", (0, INF)),
        ([TOTAL], "x + y", (0, 12)),
        ([TOTAL], "x + 4*y + 1", (1, 25)),
        ([TOTAL], "x/4 + y/4", (0, 3)),
        ([TOTAL], "x + y + z", (0, INF)),
        ([TOTAL], "x + y - z", (-INF, 12)),
        ([TOTAL], "20 - x - y", (8, 20)),
        ([TOTAL], "p*x + y + q", (-1, 38)),
        ([TOTAL], "q*x + q*y", (-12, 24)),
        ([TOTAL], "x + y + 2*p**2 + p*N", (7, 54)),
        ([TOTAL], "x + y + 1/p", ("1/3", 13)),
        ([TOTAL], "x + y + abs(q)", (0, 14)),
        ([TOTAL], "x*y + x", (0, 84)),
        ([TOTAL], "x**2 + y", (0, 150)),
        ([TOTAL], "x + y + abs(x)", (0, 30)),
        ([TOTAL], "x/q + y", (-INF, INF)),
        ([TOTAL, face(1, z=1)], "x + y + 2*z", (0, 14)),
        ([TOTAL, FLOOR], "x + y", (2, 12)),
        ([TOTAL, FLOOR], "x + 2*y", (4, 12)),
        ([FLOOR], "x", (0, INF)),
        ([FLOOR], "x + y", (2, INF)),
        ([FLOOR], "x + z", (0, INF)),
        ([face(-3, x=-2)], "x", (1.5, INF)),
        ([face(1, x=1, y=-1)], "x", (0, INF)),
        ([face(0, x=1, y=1, N=-1)], "x", (0, 8)),
        ([face(0, x=1, y=1, N=-1)], "N - x - y", (0, 8)),
        ([face(0, x=1, y=1, N=-1)], "2*N - x - y", (5, 16)),
        ([face(10, x=1, N=1)], "x", (0, 5)),
        ([face(10, x=2, N=0.5)], "x", (0, 3.75)),
        ([face(1, x=0.5, y=0.5)], "x + y", (0, 2)),
    ],
)
def test_faces_narrow_ranges(faces, text, expected):
    assert domain(*faces, **RANGES)(term(text)) == side(expected)


def test_the_parts_of_a_domain():
    whole = domain(TOTAL, FLOOR)
    empty, filled = whole.where(X, True), whole.where(X, False)
    assert [each(term("x + 1")) for each in (empty, filled)] == [side(1), side((1, 13))]
    assert [each(term("1/x")).lo for each in (whole, empty, filled)] == [0, 0, Fraction(1, 12)]
    assert filled.where(Y, False)(term("1/x/y")).lo == Fraction(1, 72)
    assert filled.where(Y, True)(term("1/x + y")).lo == Fraction(1, 12)
    assert empty(term("y + 1")) == side((1, 7))
    assert whole.down_to_zero(X).faces == (TOTAL,)
    assert whole.down_to_zero(term("z")).faces == (TOTAL, FLOOR)
    assert domain(face(1, x=0.5), face(-1, x=-0.5)).down_to_zero(X)(X) == side((0, 2))


def bound(text, *uses, on=None):
    on = on or domain(TOTAL, **RANGES)
    return upper_bound(on, on.expand(term(text)), tuple(Use(term(m), tuple(f)) for m, *f in uses))


def test_terms_are_grouped_by_what_depends_on_the_state():
    assert bound("p*x - 2*x") == 12
    assert bound("q*x*z - 2*x*z") == 0
    assert bound("3*x*z - y*2", on=domain(face(2, z=1), face(-2, z=-1), TOTAL)) == 72
    assert bound("x*z - 2*x", on=domain(face(2, z=1), face(-2, z=-1))) == 0


def test_each_fact_gives_its_bound():
    test = term("x > 2")
    assert (bound("x + y"), bound("x + y", (1, Slack(0)))) == (18, 12)
    assert bound("x*x + 2*x*y", ("x", Slack(0))) == 144
    assert bound("x/(x + z)", (1, Reciprocal(term("x + z")))) == 1
    assert bound("iff(x > 2, 5, 3)", (5, Cases(test))) == 5
    assert bound("iff(x > 2, 2 - x, 0)", (1, Guard(test, True))) == 0
    assert bound("iff(x > 2, 0, x - 2)", (1, Guard(test, False))) == 0
    assert bound("iff(x >= 2, 0, x - 2)", (1, Guard(term("x >= 2"), False))) == 0
    assert bound("min(x, z) - z", (1, Extreme(term("min(x, z)"), 1))) == 0
    assert bound("x - max(x, z)", (1, Extreme(term("max(x, z)"), 0))) == 0
    assert bound("2*x - x*x", ("(x - 1)**2",)) == 1
    assert bound("-(12 - x - 2*y)**2", (1, Slack(0), Slack(0))) == 0


def lemma(value):
    return Lemma(term("x + y"), exact(value), (Use(term(1), (Slack(0),)),))


def parabola(value):
    half = Monotone((X,), None)
    return Enclosure(term("x*(12 - x)"), exact(value), Split(X, Fraction(6), half, half))


def slope(u, value, x="x"):
    return MeanValue(term(u), term(x), exact(value), (), ())


def test_facts_with_premises():
    assert bound("z*(x + y - 12)", ("z", lemma(12))) == 0
    assert bound("12*x - x*x", (1, parabola(36))) == 36
    assert bound("x + y", (1, Enclosure(term("x + y"), Fraction(12), None))) == 12
    assert bound("tanh(2*x) - 2*x", (1, slope("tanh(2*x)", 2))) == 0
    over_x = Enclosure(term("(x - 13)/x"), -TINY, Split(X, Fraction(1), None, None))
    assert bound("(x - 13)/x", (1, over_x), on=domain(TOTAL).where(X, False)) == -TINY


@pytest.mark.parametrize(
    ("use", "complaint"),
    [
        ((-TINY, Slack(0)), "multiplier"),
        (("x - 1",), "multiplier"),
        (("q", Slack(0)), "multiplier"),
        ((1, Slack(1)), "no such face"),
        ((1, Slack(-1)), "no such face"),
        ((1, Guard(term("x == 1"), False)), "not an inequality"),
        ((1, Guard(term("x + 1"), True)), "not an inequality"),
        ((1, Extreme(term("x + y"), 0)), "not a kink"),
        ((1, Extreme(term("min(x, y)"), 2)), "not a kink"),
        ((1, lemma(12 - TINY)), "a lemma"),
        ((1, Slack(0), lemma(12 - TINY)), "a lemma"),
        ((1, parabola(36 - TINY)), "an enclosure"),
        ((1, slope("tanh(2*x)", 2 - TINY)), "a slope"),
        ((1, slope("tanh(x) + 1/2", 1)), "where its compartment is empty"),
        ((1, slope("p - 1", 1, "p")), "needs a compartment"),
        ((1, slope("iff(x > 1, 5, 0)", 0)), "undefined"),
        ((1, slope("x*(1/z)**0", 1)), "undefined"),
        ((1, slope("x + log(-1 - z)*0", 1)), "undefined"),
    ],
)
def test_false_facts(use, complaint):
    with rejected(complaint):
        bound("x", use)


def test_the_mean_value_theorem_looks_below_a_floor():
    above_two = domain(face(-2, x=-1))
    with rejected("a slope"):
        bound("x", (1, slope("tanh(x)", 0.1)), on=above_two)


def test_a_fact_is_checked_again_on_another_domain():
    whole, fact = domain(TOTAL), Lemma(X, Fraction(0), ())
    assert bound("x", (1, fact), on=whole.where(X, True)) == 0
    for other in (whole, whole.where(X, False), whole):
        with rejected("a lemma"):
            bound("x", (1, fact), on=other)


def test_obligations():
    on = domain(TOTAL)

    def x_below(top, is_strict=False):
        return Obligation(on, on.expand(X), exact(top), "x is small", is_strict)

    discharge([x_below(12), x_below(12 + TINY, True)], [(), ()])
    for false in (x_below(12 - TINY), x_below(12, True)):
        with rejected("not shown that x is small"):
            discharge([x_below(12), false], [(), ()])
    for proofs in ([], [(), ()]):
        with rejected("missing, or left over"):
            discharge([x_below(12)], proofs)


@pytest.mark.parametrize(
    ("outflow", "faces", "bounds"),
    [
        ("2*x*y + x**2", [TOTAL], [24]),
        ("x", [], [1]),
        ("y", [TOTAL], [INF, 6]),
        ("x + y", [TOTAL], [INF, 6]),
        ("x**(1/2)", [TOTAL], [INF, 0]),
        ("x - y", [TOTAL], [1, 0]),
        ("y", [TOTAL, face(-0.5, x=-1)], [12]),
    ],
)
def test_an_outflow_per_head(outflow, faces, bounds):
    on = domain(*faces)
    assert [upper_bound(*part, ()) for part in per_head(on, on.expand(term(outflow)), X)] == bounds


NONZERO, NONNEGATIVE, POSITIVE = Need


@pytest.mark.parametrize(
    ("text", "needs"),
    [
        ("1/p + log(p) + x**(1/2) + q**2 + q**0 + x**p + p**q + 1/(-p) + log(p/2)", []),
        ("1/x + 1/x + 1/y", [("x", NONZERO), ("y", NONZERO)]),
        ("q**-k", [("q", NONZERO)]),
        ("log(x)", [("x", POSITIVE)]),
        ("q**(1/2)", [("q", NONNEGATIVE)]),
        ("(x - 1/2)**(1/2)", [("x - 1/2", NONNEGATIVE)]),
        ("x**y", [("x", POSITIVE)]),
        ("x**-0.5", [("x", POSITIVE)]),
        ("0*exp(1/x)", [("x", NONZERO)]),
        ("iff(1/x > 1, 1, 0)", [("x", NONZERO)]),
        ("iff(p > 0, 1, 1/x) + iff(p > 5, 1/x, 1)", []),
        ("iff(p > 0, 1/x, 1/y)", [("x", NONZERO)]),
        ("iff(p > 5, 1/x, 1/y)", [("y", NONZERO)]),
        ("iff(x > 0, 1/x + log(2*x + y), 0)", []),
        ("iff(x > 0, 1/x, 0) + 1/x", [("x", NONZERO)]),
        ("1/x + iff(x > 0, 1/x, 0)", [("x", NONZERO)]),
        ("iff(x > 0, 0, 1/x)", [("x", NONZERO)]),
        ("iff(x > 0, 1/y, 0)", [("y", NONZERO)]),
        ("iff(x > 1, 1/(x - 2), 0)", [("x - 2", NONZERO)]),
        ("iff(x > 2, 1/(x/2 - 1), 0)", []),
        ("iff(2*x > 2, 1/(x - 3/2), 0)", [("x - 3/2", NONZERO)]),
        ("iff(x > 1, log(1 - x), 0)", [("1 - x", POSITIVE)]),
        ("iff(x > 1, 0, log(1 - x))", [("1 - x", POSITIVE)]),
        ("iff(x > 1, 0, (1 - x)**(1/2))", []),
        ("iff(x >= 1, 0, log(1 - x))", []),
        ("iff(x >= 1, log(x - 1), 0)", [("x - 1", POSITIVE)]),
        ("iff(x >= 1, 1/(x - 1), 0)", [("x - 1", NONZERO)]),
        ("iff(x >= 1, (x - 1)**(1/2) + log(x - 1/2), 0)", []),
        ("iff(x == 0, 0, 1/x + log(2*x))", []),
        ("iff(x == 0, 1/x, 0)", [("x", NONZERO)]),
        ("iff(x == 1, 0, 1/(1 - x))", []),
        ("iff(x == 1, 0, 1/(x - 2))", [("x - 2", NONZERO)]),
        ("iff(x == 1, 0, log(x - 1))", [("x - 1", POSITIVE)]),
        ("iff(x == 1/2, 0, log(x - 1/2))", [("x - 1/2", POSITIVE)]),
        ("iff(x == 1, 0, 1/(y - y))", [("y - y", NONZERO)]),
        ("iff(x, 1/y, 0)", [("y", NONZERO)]),
        ("iff(iff(x > 0, y > 0, 0), 1/x/y, 0)", []),
        ("iff(iff(x > 0, y > 0, 0), 0, 1/x)", [("x", NONZERO)]),
        ("iff(iff(x > 0, 1, y > 0), 1/x, 0)", [("x", NONZERO)]),
        ("iff(iff(x > 0, 1, y > 0), 1/y, 0)", [("y", NONZERO)]),
        ("iff(iff(0 >= x, 1, 0 >= y), 0, 1/x/y)", []),
        ("iff(iff(x > 0, 0, 1), 0, 1/x)", []),
        ("iff(iff(x > 0, 0, 1), 1/x, 0)", [("x", NONZERO)]),
        ("iff(iff(x > 0, 0, y > 0), 1/y, 0)", []),
        ("limit(sin(x), x, 0, 1)", []),
    ],
)
def test_what_a_formula_needs(text, needs):
    found = open_needs(domain(**RANGES), term(text))
    assert set(found) == {(term(base), need) for base, need in needs}


@pytest.mark.parametrize("text", ["limit(cos(x), x, 0, 1)", "steady(x > 1)", "1 + unknown(x)"])
def test_what_may_not_exist(text):
    with rejected("may not exist"):
        list(open_needs(domain(), term(text)))


def test_a_fact_carries_its_own_number():
    assert bound("x", (1, Lemma(X, Fraction(20), ()))) == 20
    assert bound("tanh(3*x)", (1, slope("tanh(3*x)", 3))) == 3 * bound("x")


def test_a_slope_may_be_bounded_by_a_face():
    total = bound("x")
    assert bound("(x + y)**2 - y**2", (1, slope("(x + y)**2 - y**2", 4 * total))) == 4 * total**2
    assert bound("x*exp(x + y)", (1, slope("x*exp(x + y)", 10**9))) == 10**9 * total


def test_an_enclosure_in_two_variables_knows_what_is_not_0():
    on = domain(face(2, x=1), face(3, y=1)).where(X, False)
    tree = Split(X, Fraction(1), None, None)
    assert bound("0", (1, Enclosure(term("x*(2 - x)*y"), Fraction(6), tree)), on=on) >= 6
    fact = Enclosure(term("x*(2 - x) - 1/x"), Fraction(3, 2), tree)
    assert bound("x*(2 - x) - 1/x", (1, fact), on=on) == Fraction(3, 2)
    assert domain().where(X, True).may_vanish(X)
    assert not domain().where(X, False).may_vanish(X)
