"""Counterexamples, conditions on a function, and replayed runs."""

from fractions import Fraction

import pytest
from flint import arb

from symseir.kernel import incidence
from symseir.kernel.runs import Run, Unclear, _holds, check_run
from symseir.kernel.statements import Series
from symseir.kernel.verdicts import Verdict
from symseir.kernel.witnesses import Point, check_leak, check_unbounded_exit
from tests.kernel.support import TINY, exact, face, model, rejected, setting, term, weights

X = term("x")
PROVED, REFUTED, UNDECIDED = Verdict
TOTAL = (face(5, x=1, y=1),)
DATA = [tuple(map(Fraction, column)) for column in ((0, 4), (1, -3))]


def point(x, y=1, t=0, **chosen):
    return Point(dict(weights(x=x, y=y)), exact(t), dict(weights(**chosen)))


def with_slope(text):
    return setting(
        {"x": 1, "y": 1}, {text: {"x": 1}}, p=(-1, 2), k=2, series={"s": Series(*DATA, True)}
    )


@pytest.mark.parametrize(
    ("slope", "at", "verdict"),
    [
        ("-y/2", point(0), REFUTED),
        ("-1", point(0, 0), REFUTED),
        ("-y", point(0, 5, t=9), REFUTED),
        ("-iff(middle <= 2, 1, 0)", point(0, t=2), UNDECIDED),
        ("-iff(t == 2, 1, 0)", point(0, t=2), UNDECIDED),
        ("-iff(s >= -1, 1, 0)", point(0, t=2), UNDECIDED),
        ("-iff(s <= -1, 1, 0)", point(0, t=2), REFUTED),
        ("-iff(middle >= 2, 1, 0)", point(0, t=2), REFUTED),
        ("p", point(0, p=-1), REFUTED),
        ("-p", point(0, p=2), REFUTED),
        ("p - k - 1", point(0), REFUTED),
        ("s", point(0, t=2), REFUTED),
        ("3 - t - middle", point(0, t=2), REFUTED),
        ("s", point(0, t=1), UNDECIDED),
        ("-y", point(0, 0), UNDECIDED),
        ("-y", point(TINY), UNDECIDED),
        ("-y", point(0, 5 + TINY), UNDECIDED),
        ("y", point(0, -TINY), UNDECIDED),
        ("p", point(0), UNDECIDED),
        ("p", point(0, p=-1 - TINY), UNDECIDED),
        ("-p", point(0, p=2 + TINY), UNDECIDED),
        ("-1", point(0, t=10), UNDECIDED),
        ("-1", point(0, t=-TINY), UNDECIDED),
        ("0/x - 1", point(0), UNDECIDED),
        ("(2 - t)**0.5 - 1", point(0, t=2), UNDECIDED),
        ("k", Point(dict(weights(x=0, y=1, k=-1)), Fraction(0), {}), UNDECIDED),
        ("2 - k", Point(dict(weights(x=0, y=1, k=3)), Fraction(0), {}), UNDECIDED),
    ],
)
def test_leaks(slope, at, verdict):
    assert check_leak(with_slope(slope), TOTAL, X, at).verdict is verdict


def test_a_leak_gives_its_slope_and_lies_in_every_region_of_the_range():
    assert check_leak(with_slope("p - 3"), TOTAL, X, point(0)).witness == {"slope": -1}
    assert check_leak(with_slope("-1"), (face(0, y=1, p=-1),), X, point(0)).verdict is UNDECIDED


ENDS = point(0), point(TINY)


@pytest.mark.parametrize(
    ("slope", "ends", "p", "verdict"),
    [
        ("-x**(1/2)/2", ENDS, 0.5, REFUTED),
        ("-iff(t == 0, x**(1/2), 0)", ENDS, 0.5, UNDECIDED),
        ("-iff(x > 0, 1, 0)", ENDS, 0, REFUTED),
        ("-iff(0 >= x, 0, 1)", ENDS, 0, REFUTED),
        ("-x/(x + y)", (point(0, 0), point(TINY, 0)), 0, REFUTED),
        ("-x**(1/2)*limit(sin(t), t, 0, 1)", ENDS, 0.5, REFUTED),
        ("-x/(x + y)", ENDS, 0, UNDECIDED),
        ("-x", ENDS, 1, UNDECIDED),
        ("-x", ENDS, 0.5, UNDECIDED),
        ("x**(1/2)", ENDS, 0.5, UNDECIDED),
        ("x**(1/4) - x**(1/2)", ENDS, 0.5, UNDECIDED),
        ("-y*x**(1/2)", (point(0, 0), point(TINY, 1)), 0.5, UNDECIDED),
        ("-y*x**(1/2)", (point(0, 1), point(TINY, 0)), 0.5, UNDECIDED),
        ("-x", (point(1), point(2)), 0.5, UNDECIDED),
        ("-1", (point(0), point(0)), 0, UNDECIDED),
        ("-1", (point(0, 6), point(1)), 0, UNDECIDED),
        ("-1", (point(0), point(1, 6)), 0, UNDECIDED),
        ("-1", (point(0), point(1, t=1)), 0, UNDECIDED),
        ("-1", (point(0, p=0), point(1, p=1)), 0, UNDECIDED),
        ("0/(y - 1) - 1", ENDS, 0, UNDECIDED),
    ],
)
def test_unbounded_exit_rates(slope, ends, p, verdict):
    assert check_unbounded_exit(with_slope(slope), TOTAL, X, ends, exact(p)).verdict is verdict


def function(text, **more):
    return setting({"x": 1}, {text: {"x": 1}}, **more)


def replayed(condition, of):
    return condition.check(of, [() for _ in condition.obligations(of)]).verdict


@pytest.mark.parametrize(
    ("condition", "true", "false"),
    [
        (incidence.Nonnegative((), False), ["x + 1", "x"], ["x - 1/2", "-x", "1/x"]),
        (incidence.Nonnegative((), True), ["x"], ["-x/2", "x - 1/2", "x + 0/x"]),
        (
            incidence.LinearlyBounded((), Fraction(2)),
            ["2*x", "-2*x"],
            ["2.1*x", "-2.1*x", "1/2", "x + 0/x"],
        ),
        (
            incidence.Lipschitz(()),
            ["x**2", "min(x, 1)"],
            ["x**(1/2)", "max(x**(1/2), 0)", "iff(x > 1, 1, 0)", "x + 0/x", "max(x, 0)**(1/2)"],
        ),
    ],
)
def test_conditions_on_a_function(condition, true, false):
    assert {replayed(condition, function(text)) for text in true} == {PROVED}
    for of in [*map(function, false), function("x", cancelled=["1/x"])]:
        with rejected("not shown|may not exist"):
            replayed(condition, of)
    negative = type(condition)((term("x - 2*x - 1"),), *list(vars(condition).values())[1:])
    assert replayed(negative, function("x", cancelled=["1/(x - 2*x - 1)"])) is PROVED
    with rejected("missing"):
        condition.check(function("x"), [()] * 9)


def test_values_of_a_function():
    def at(x):
        return Point({X: exact(x)}, Fraction(0), {})

    assert incidence.check_negative(function("x - 1"), at(0.5)).witness == {
        "value": Fraction(-1, 2)
    }
    assert incidence.check_negative(function("x - 1"), at(0.5)).verdict is REFUTED
    for text, x in [("x - 1", 1), ("x", -1), ("0/x - 1", 0)]:
        assert incidence.check_negative(function(text), at(x)).verdict is UNDECIDED
    found = [
        incidence.check_zero_at_zero(function(f, p=(0, 1))) for f in ("x", "x + 2", "x/x", "p")
    ]
    assert [each.verdict for each in found] == [PROVED, REFUTED, UNDECIDED, UNDECIDED]
    assert found[1].witness == {"value": 2}


@pytest.mark.parametrize(
    ("text", "p", "steep", "cusp"),
    [
        ("x**(1/2)", 0.5, REFUTED, REFUTED),
        ("x**(1/2) + x", 0.5, REFUTED, REFUTED),
        ("x + 1", 0, REFUTED, UNDECIDED),
        ("x**2 + x", 2, REFUTED, UNDECIDED),
        ("x**(3/2)", 1.5, REFUTED, UNDECIDED),
        ("x**3/(1 + x)", 2, REFUTED, UNDECIDED),
        ("x", 1, UNDECIDED, UNDECIDED),
        ("x", 0.5, UNDECIDED, UNDECIDED),
        ("x", 1.5, UNDECIDED, UNDECIDED),
        ("0*x", 2, UNDECIDED, UNDECIDED),
        ("x**2 + 0*log(-x)", 2, UNDECIDED, UNDECIDED),
    ],
)
def test_steep_functions(text, p, steep, cusp):
    found = [
        check(function(text), exact(p)) for check in (incidence.check_steep, incidence.check_cusp)
    ]
    assert [each.verdict for each in found] == [steep, cusp]


EULER, MIDPOINT = [[0], [1]], [[0, 0], [0.5, 0], [0, 1]]


def replay(slope, dt, rows=EULER, bits=100, start=1, stops=(0, 1), **more):
    own = model({"y": 0, "x": start}, {slope: {"x": 1}}, stops=stops, **more)
    return check_run(Run(own, tuple(tuple(map(exact, row)) for row in rows), exact(dt)), bits)


def test_a_run_is_proved_or_refuted_by_its_stages():
    assert replay("-x", 1).verdict is PROVED
    assert replay("-x*x", 0.1, MIDPOINT, stops=(0, 5)).verdict is PROVED
    found = replay("-3*x", 1, MIDPOINT)  # the step itself ends at 5/2
    assert found.verdict is REFUTED
    assert found.witness == {"compartment": X, "time": Fraction(1, 2), "value": Fraction(-1, 2)}
    assert replay("-1", 2, start=4.5, stops=(0, 3, 5)).witness["time"] == 5
    assert replay("-1", 2, start=2.5, stops=(0, 3, 5)).witness["time"] == 3
    assert replay("-1", 2, start=5, stops=(0, 3, 5)).verdict is PROVED
    assert replay("1 - 3*x", 0.25, start=0, stops=(0, 3, 5)).verdict is PROVED
    assert replay("iff(middle > 5, -99, 0)", 1, stops=(0, 3, 5)).verdict is PROVED
    assert replay("iff(t >= 5, 1, 0)", 1, start=0, stops=(0, 3, 5)).verdict is PROVED
    assert replay("-1", 0.5, start=0.75, stops=(0, 9)).witness["time"] == 1
    assert (
        replay("-1", 1, [[0, 0], [1, 0], [0.5, 0.5]], start=1.5, stops=(0, 3)).witness["time"] == 2
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("t", 1),
        ("middle", 1),
        ("held + 10*line", 1),
        ("k*k + abs(-3*x) + min(x, k) + max(x, k) + k**3/x", 9 + 3 + 1 + 3 + 27),
        ("exp(x) + log(2*x) + sin(x) + cos(x) + tanh(x) + atan(x) + pi", "9.481784000"),
        (
            "(x > 1) + 2*(x >= 1) + 4*(x == 1) + 8*(x > 0) + 16*(x == 0) + 32*(0 >= x)",
            14,
        ),
        ("iff(x, 2, 1/y) + iff(y, 1/y, 3) + iff(-x, 4, 0)", 9),
        ("iff(tenth == 0.1, 2, 0) + root*root", 4),
        ("limit(sin(3*y), y, 0, 1) + limit(x**2 - 2*k*x + k*k, x, k, 2)", 4),
        ("limit(sin(y)*k/7, y, 0, 1)", "3/7"),
    ],
)
def test_what_a_replay_computes(text, value):
    """The second stage is the start again, at t = 1, so a step of 2 ends at 1 − 2·(1 + text)."""
    series = {
        "held": Series((Fraction(0), Fraction(1)), (Fraction(0), Fraction(1)), False),
        "line": Series(*DATA, True),
    }
    constants = {"k": 3, "tenth": 0.1, "root": "2**(1/2)"}
    slope = f"iff(t > 0, -1 - ({text}), 0)"
    found = replay(slope, 2, MIDPOINT, stops=(0, 2), series=series, **constants)
    assert abs(found.witness["value"] + 1 + 2 * exact(value)) < 1e-3 * (
        1 if "exp" in text else 1e-15
    )


def test_data_are_read_at_their_own_times():
    step = Series((Fraction(0), Fraction(1)), (Fraction(0), Fraction(4)), False)
    series = {"held": step, "line": Series(*DATA, True)}
    assert replay("-held - line", 2, stops=(0, 2), series=series).witness["value"] == -9
    assert replay("-middle", 2, start=3, stops=(0, 4)).witness["value"] == -5


@pytest.mark.parametrize(
    ("slope", "more"),
    [
        ("-x/0.3", {"start": 0.3, "dt": 0.3}),
        ("1/y", {}),
        ("(1/y)**0", {}),
        ("1", {"cancelled": ["1/y"]}),
        ("iff(3*x > 1, 0, 1)", {"start": "1/3"}),
        ("limit(cos(y), y, 0, 1)", {}),
    ],
)
def test_a_tie_or_an_undefined_rate_decides_nothing(slope, more):
    with pytest.raises(Unclear):
        replay(slope, **{"dt": 1} | more)


def test_more_precision_decides_more():
    with pytest.raises(Unclear) as raised:
        replay("-1", 1, start=3 + TINY, stops=(0, 3), bits=50)
    assert raised.value.time == 2
    assert replay("-1", 1, start=3 + TINY, stops=(0, 3), bits=200).verdict is PROVED


@pytest.mark.parametrize("more", [{"rows": [[1], [1]]}, {"dt": 0}, {"dt": -1}, {"p": (0, 1)}])
def test_only_one_explicit_run_is_replayed(more):
    with rejected("one explicit run"):
        replay("-x", **{"dt": 1} | more)
    with rejected("no value"):
        replay("unknown(x)", 1)


def test_a_leak_may_lie_in_a_later_window():
    late = setting({"x": 1, "y": 1}, {"5 - t": {"x": 1}}, stops=(0, 1, 10))
    assert check_leak(late, (), X, point(0, t=6)).verdict is REFUTED


def test_a_segment_has_a_length_and_may_pass_a_limit():
    def verdict(slope, *ends):
        return check_unbounded_exit(with_slope(slope), (), X, ends, Fraction(0)).verdict

    assert verdict("-1", point(0), point(0)) is UNDECIDED
    assert verdict("-limit(sin(y), y, 0, 1)", point(0, 0), point(TINY, 0)) is REFUTED


def test_a_ball_that_only_touches_0_has_no_sign():
    with pytest.raises(Unclear):
        _holds(">", arb(1, 1).nonnegative_part())
