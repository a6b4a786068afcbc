from fractions import Fraction

import pytest
import sympy

from symseir import InputError, Verdict, prove


@pytest.mark.parametrize(
    ("shows", "given"),
    [
        ("(x + y)^2 = x^2 + 2*x*y + y^2", []),
        ("x^2 + y^2 >= 2*x*y", []),
        ("x*(1 - x) <= 1/4", []),
        ("x^2 + 1 > 0", []),
        ("a*b/(a + b) <= a", ["a > 0", "b >= 0"]),
        ("y >= 0", ["x > 0", "x*y >= 0"]),
        ("x = y", ["x <= y", "y <= x"]),
        ("1/x < 0", ["x < 0"]),
        ("(x^2 - 2)^2*(x^4 - x + 1) >= 0", []),
        ("x^3 - 3*x + 2 + 1e-30 >= 0", ["2*x >= -4"]),
        ("x*(3 - x)*(x^2 - 2*x + 1.001) >= 0", ["0 <= 2*x", "x/3 <= 1"]),
        ("x^3 + x <= 2", ["3*x <= 3"]),
        ("x^4 = 4", ["x^2 = 2"]),
        ("r < 3/2", ["r^2 = 2", "r > 0"]),
        ("x/x = 1", ["x != 0"]),
        ("x^2 >= 1", ["x <= -1 or x >= 1"]),
        ("sqrt(a*b) <= (a + b)/2", ["a >= 0", "b >= 0"]),
        ("abs(a + b) <= abs(a) + abs(b)", []),
        ("piecewise(k*x, x < c, k*c) <= k*x", ["k > 0"]),
        ("f(x) = f(y)", ["x = y"]),
        ("exp(-b) <= exp(-a)", ["a <= b"]),
        ("exp(a)*exp(b) = exp(c)", ["c = a + b"]),
        ("x/(1 + x) <= log(1 + x) <= x", ["x > -1"]),
    ],
)
def test_true_claims(shows, given):
    assert prove(shows, given).verdict is Verdict.PROVED


@pytest.mark.parametrize(
    ("shows", "given"),
    [
        ("x^2 > 0", []),
        ("x*y >= 0", ["x >= 0"]),
        ("x <= 1 - 1e-30", ["x <= 1"]),
        ("1/x <= 1", ["x > 0"]),
        ("x = 1", ["x + y = 1"]),
        ("f(x) <= f(y)", ["x <= y"]),
        ("(x - 0.37)^2 >= 0.0001", ["0 <= x <= 1"]),
        ("y <= 2", ["y = exp(x)"]),
        ("x != y", ["x*y > 0"]),
        ("x^3 - 3*x + 2 - 1e-30 >= 0", ["x >= -2"]),
    ],
)
def test_false_claims(shows, given):
    assert prove(shows, given).verdict is Verdict.REFUTED


def test_the_witness_is_exact():
    x = Fraction(prove("x^2 >= x", ["x >= 0"]).witness["x"])
    assert x * x < x


@pytest.mark.parametrize(
    ("shows", "given"),
    [
        ("x/x = 1", []),
        ("x^0.5 >= 0", []),
        ("sqrt(x)^2 = x", []),
        ("a*b/(a + b) >= 0", ["a >= 0", "b >= 0"]),
        ("x > 5", ["y > 1", "y < 0"]),
    ],
)
def test_a_vanishing_denominator_or_a_contradiction_is_no_proof(shows, given):
    assert prove(shows, given).verdict is Verdict.UNDECIDED


def test_assumptions_on_symbols_are_not_hypotheses():
    x, y = sympy.Symbol("x", positive=True), sympy.Symbol("y")
    assert prove(x * y >= 0, [y >= 0]).verdict is Verdict.REFUTED


def test_pi_is_a_name_unless_there_is_an_angle():
    assert prove("pi > 3").verdict is Verdict.REFUTED
    assert prove("atan(x) < pi/2").verdict is Verdict.PROVED


@pytest.mark.parametrize("name", ["ln", "Exp", "tan"])
def test_a_function_that_we_lack_is_not_taken_for_any_function(name):
    with pytest.raises(InputError, match="unknown function"):
        prove(f"{name}(x) >= 0")
