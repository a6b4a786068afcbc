import itertools
import math
from fractions import Fraction

import mpmath
import pytest
from flint import arb, ctx

from symseir.kernel.intervals import (
    INF,
    PI,
    Interval,
    interval_of,
    inverse,
    plus,
    precision,
    size,
    times,
)
from tests.kernel.support import exact, side

ALL = (-INF, INF)
MP = mpmath.mp.clone()
MP.dps = 120


def true(value):
    return Fraction(*mpmath.libmp.to_rational(MP.mpf(value)._mpf_))


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (lambda: side((1, 2)) + side((10, 30)), (11, 32)),
        (lambda: side(2) + side((10, 30)), (12, 32)),
        (lambda: side((10, 30)) + side(2), (12, 32)),
        (lambda: side(2) + side(3), 5),
        (lambda: side((1, 2)) - side((10, INF)), (-INF, -8)),
        (lambda: side(2) * side(-3), -6),
        (lambda: side(2) * side((3, 4)), (6, 8)),
        (lambda: side((3, 4)) * side(-2), (-8, -6)),
        (lambda: side((-2, 3)) * side((5, 7)), (-14, 21)),
        (lambda: side((5, 7)) * side((-2, 3)), (-14, 21)),
        (lambda: side((-2, 3)) * side((-7, 5)), (-21, 15)),
        (lambda: side(0) * side(ALL), 0),
        (lambda: side((0, 0.5)) * side((1, INF)), (0, INF)),
        (lambda: side((-0.5, 0)) * side((1, INF)), (-INF, 0)),
        (lambda: side((-INF, -1)) * side((0, 0.5)), (-INF, 0)),
        (lambda: side((-INF, -1)) * side((-0.5, -0.25)), (0.25, INF)),
        (lambda: abs(side((-3, 2))), (0, 3)),
        (lambda: abs(side((-3, -2))), (2, 3)),
        (lambda: abs(side((2, 3))), (2, 3)),
        (lambda: side((1, 3)).hull(side((2, 5))), (1, 5)),
        (lambda: side((1, 3)).meet(side((2, 5))), (2, 3)),
        (lambda: side((2, 4)).reciprocal(), (0.25, 0.5)),
        (lambda: side((0.25, 0.5)).reciprocal(), (2, 4)),
        (lambda: side((0, 4)).reciprocal(), (0.25, INF)),
        (lambda: side((-4, 0)).reciprocal(), (-INF, -0.25)),
        (lambda: side((2, INF)).reciprocal(), (0, 0.5)),
        (lambda: side((-0.5, 0.5)).reciprocal(), ALL),
        (lambda: side(0).reciprocal(), ALL),
        (lambda: side(1).reciprocal(), 1),
        (lambda: side((-2, 3)).whole_power(0), 1),
        (lambda: side((-2, 3)).whole_power(1), (-2, 3)),
        (lambda: side((-3, 2)).whole_power(2), (0, 9)),
        (lambda: side((-3, -2)).whole_power(3), (-27, -8)),
        (lambda: side((-3, 2)).whole_power(6), (0, 729)),
        (lambda: side((1, 2)).whole_power(-3), (0.125, 1)),
        (lambda: side(0).real_power(side(0.5)), 0),
        (lambda: side(0).real_power(side((0, 1))), (0, INF)),
        (lambda: side((-2, 0)).real_power(side(0.5)), (0, INF)),
        (lambda: side((0, 1)).real_power(side(0.5)), (0, 1)),
        (lambda: side(1).real_power(side(0.5)), 1),
        (lambda: side(ALL).exp(), (0, INF)),
        (lambda: side((0, 1)).log(), (-INF, 0)),
        (lambda: side((1, INF)).log(), (0, INF)),
        (lambda: side((-1, 0)).log(), ALL),
        (lambda: side(ALL).tanh(), (-1, 1)),
        (lambda: side((-1000, 1000)).tanh(), (-1, 1)),
        (lambda: side((0, INF)).sin(), (-1, 1)),
        (lambda: side((0, 7)).cos(), (-1, 1)),
    ],
)
def test_arithmetic(found, expected):
    assert found() == side(expected)


@pytest.mark.parametrize(
    ("function", "ends", "lowest", "highest"),
    [
        ("exp", (-1, 2), MP.exp(-1), MP.exp(2)),
        ("exp", (-2600, 690), MP.exp(-2600), MP.exp(690)),
        ("log", (0.5, 0.75), MP.log(0.5), MP.log(0.75)),
        ("sinh", (-1, 2), MP.sinh(-1), MP.sinh(2)),
        ("cosh", (-1, 2), 1, MP.cosh(2)),
        ("cosh", (-3, -2), MP.cosh(2), MP.cosh(3)),
        ("tanh", (-1, 2), MP.tanh(-1), MP.tanh(2)),
        ("atan", (-1, 2), MP.atan(-1), MP.atan(2)),
        ("atan", ALL, -MP.pi / 2, MP.pi / 2),
        ("sin", (0.5, 1.5), MP.sin(0.5), MP.sin(1.5)),
        ("sin", (1, 2), MP.sin(1), 1),
        ("sin", (4, 5), -1, MP.sin(4)),
        ("sin", (-1.5, 4.5), MP.sin(-1.5), 1),
        ("sin", (7, 8), MP.sin(7), 1),
        ("cos", (-1, 2), MP.cos(2), 1),
        ("cos", (3, 4), -1, MP.cos(4)),
        ("cos", (9, 10), -1, MP.cos(10)),
        ("cos", (0.5, 3), MP.cos(3), MP.cos(0.5)),
    ],
)
def test_functions_are_enclosed_tightly(function, ends, lowest, highest):
    found, lowest, highest = getattr(side(ends), function)(), true(lowest), true(highest)
    assert 0 <= lowest - found.lo <= abs(lowest) / 10**50
    assert 0 <= found.hi - highest <= abs(highest) / 10**50


@pytest.mark.parametrize("x", [-3000, -2700, 700, 701, 5000])
def test_an_extreme_exponential_is_still_enclosed(x):
    found = side(x).exp()
    assert 0 <= found.lo < true(MP.exp(x)) < found.hi


def test_roots_and_pi():
    root = side((0.25, 0.5)).real_power(side(0.5))
    assert Fraction(1, 4) - Fraction(1, 10**50) < root.lo**2 <= Fraction(1, 4)
    assert Fraction(1, 2) < root.hi**2 < Fraction(1, 2) + Fraction(1, 10**50)
    assert PI.lo < true(MP.pi) < PI.hi < PI.lo + Fraction(1, 10**50)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("value", "is_tight"),
    [
        (Fraction(7**400, 3**700), True),
        (Fraction(1, 3**700), True),
        (Fraction(3**640), True),
        (Fraction(3**700), False),
        (Fraction(1, 3**2600), False),
    ],
    ids=range(5),
)
def test_long_numbers_are_rounded_outwards(sign, value, is_tight):
    found = Interval.point(sign * value) + side(0)
    assert found.lo < sign * value < found.hi
    assert found.lo >= 0 if sign > 0 else found.hi <= 0
    assert (found.is_bounded and found.hi - found.lo < value / 10**50) == is_tight
    for half in (Interval(-value, Fraction(1)), Interval(Fraction(-1), value)):
        widened = half + side(0)
        assert widened != half == widened.meet(half)


@pytest.mark.parametrize(
    ("ends", "middle"),
    [((1, 4), 2.5), (ALL, 0), ((2, INF), 9), ((-2, INF), 5), ((-INF, 2), -5), ((-INF, -2), -9)],
)
def test_the_middle_lies_inside(ends, middle):
    assert side(ends).middle == exact(middle)


def test_predicates():
    assert [side(x).is_whole for x in (2, -1, 0.5, (1, 2))] == [True, True, False, False]
    assert [side(x).holds_zero for x in (0, (0, 1), (-1, 0), 0.5, -0.5)] == [True] * 3 + [False] * 2
    assert [side(x).is_point for x in (1, (1, 1), (1, 2))] == [True, True, False]
    assert [side(x).is_bounded for x in ((0, 1), (0, INF), (-INF, 0))] == [True, False, False]


def test_infinite_ends():
    huge = Fraction(10**400)
    assert (plus(INF, huge), plus(huge, -INF), times(huge, -INF), times(INF, huge)) == (
        INF,
        -INF,
        -INF,
        INF,
    )
    assert (inverse(Fraction(0)), inverse(INF), size(Fraction(-2)), size(INF)) == (INF, 0, 2, INF)


def test_balls_become_intervals_and_precision_is_given_back():
    before = ctx.prec
    with precision(300):
        assert ctx.prec == 300
    assert ctx.prec == before
    found = interval_of(arb(3, 0.25))
    assert 2.7499 < found.lo <= 2.75 and 3.25 <= found.hi < 3.2501
    assert interval_of(arb("nan")) == side(ALL)


def test_a_ball_of_any_size_is_enclosed_at_once():
    huge, tiny = arb(10**12).exp(), arb(-(10**12)).exp()
    assert interval_of(huge) == -interval_of(-huge) == Interval(Fraction(2) ** 1020, INF)
    assert interval_of(huge.union(arb(1))) == interval_of(-huge.union(arb(1))) == side(ALL)
    assert interval_of(tiny).lo <= 0 < interval_of(tiny).hi < Fraction(1, 10**1000)


def test_balls_of_extreme_size_are_still_enclosed():
    huge, tiny = arb(2) ** 30_000, arb(2) ** -30_000
    assert interval_of(arb(0).union(-huge)).hi >= 0
    assert interval_of(-huge - arb(0, huge) / 2).hi < 0
    assert interval_of(-arb(huge, huge).nonnegative_part()).hi >= 0
    assert interval_of(tiny).hi > 0 > interval_of(-tiny).lo
    with precision(15_000):
        third = interval_of(arb(1) / 3)
    assert third.lo <= Fraction(1, 3) <= third.hi


@pytest.mark.parametrize(
    ("name", "function"),
    [("erf", math.erf), ("lgamma", math.lgamma), ("floor", math.floor)],
)
@pytest.mark.parametrize("ends", [(1, 14), (10, 20), (14, 15), (15, 90), (20, 20)])
def test_the_later_functions_hold_their_values(name, function, ends):
    found = getattr(Interval(Fraction(ends[0], 10), Fraction(ends[1], 10)), name)()
    values = [function(k / 100) for k in range(10 * ends[0], 10 * ends[1] + 1)]
    assert min(values) - 1e-4 <= found.lo <= min(values) + 1e-15
    assert max(values) - 1e-15 <= found.hi <= max(values) + 1e-15


@pytest.mark.parametrize("function", ["sinh", "cosh"])
@pytest.mark.parametrize("x", [-800, 800])
def test_far_out_a_hyperbolic_function_is_still_enclosed(function, x):
    side = getattr(Interval.point(x), function)()
    assert side.lo <= int(getattr(MP, function)(x)) <= side.hi


def test_a_product_lies_between_those_of_the_ends():
    ends = [-INF, Fraction(-3), Fraction(-1, 2), Fraction(0), Fraction(1, 3), Fraction(2), INF]
    pairs = ((a, b) for a in ends[:-1] for b in ends[1:] if a <= b)
    sides = [Interval(*pair) for pair in pairs]
    for x, y in itertools.product(sides, repeat=2):
        products = [a * b if a and b else 0 for a in (x.lo, x.hi) for b in (y.lo, y.hi)]
        assert x * y == Interval(min(products), max(products))
        assert (-x, x.holds_zero) == (Interval(-x.hi, -x.lo), x.lo <= 0 <= x.hi)
