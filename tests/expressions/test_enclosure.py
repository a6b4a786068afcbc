from fractions import Fraction

import pytest
import sympy
from flint import fmpq_poly
from hypothesis import given
from hypothesis import strategies as st

from symseir import Verdict
from symseir.api.model import system_of
from symseir.expressions.enclosure import ByTerm, Encloser
from symseir.expressions.grammar import Reader
from symseir.expressions.nodes import TIME
from symseir.expressions.precision import Evaluator, context_with, fraction_of_mpf
from symseir.expressions.roots import first_negative
from symseir.expressions.subdivision import FINE, Budget, Subdivision
from symseir.expressions.terms import to_term
from symseir.kernel.intervals import Interval

X = sympy.Symbol("x")
ENDS = st.fractions(-8, 8, max_denominator=20)


def supremum(expr, box):
    return Subdivision(to_term(expr), ByTerm(box), Budget(10**5)).refine(FINE, 10**5)


def read(text):
    return Reader({"x": X}).read(text)


@pytest.mark.parametrize(
    "text",
    [
        "sin(3*x)*cos(x)",
        "x^3 - x^2",
        "exp(-x)*atan(x)",
        "tanh(x)/(2 + x^2)",
        "abs(x)^0.7",
        "log(1 + x^2)",
        "piecewise(x, x < 1, -max(x, 2))",
    ],
)
@given(ends=st.lists(ENDS, min_size=3, max_size=3))
def test_an_enclosure_holds_every_value(text, ends):
    lo, inside, hi = sorted(ends)
    context = context_with(80)
    value = fraction_of_mpf(Evaluator(context).at({X: context.convert(inside)})(read(text)))
    found, slack = Encloser({X: Interval(lo, hi)})(read(text)), Fraction(1, 10**70)
    assert found.lo - slack <= value <= found.hi + slack


def test_the_supremum_of_recruitment_a():
    system = system_of("seir")
    found = supremum(
        system.flows[0].rate,
        {**system.parameter_box, TIME: Interval(Fraction(0), Fraction(1000))},
    )
    assert 0.06708684920565 < found.attained <= found.bound < 0.06708684920575
    assert float(found.at[to_term(TIME)].lo) == pytest.approx(1.03118, abs=1e-4)


def test_the_minimum_that_sympy_gets_wrong():
    assert supremum(-read("cos(x)*cos(4*x)"), {X: Interval(Fraction(0), Fraction(7))}).bound == 1


def test_a_verdict_is_not_a_boolean():
    with pytest.raises(TypeError):
        bool(Verdict.PROVED)


def test_a_dip_between_two_close_roots_is_found():
    dip = fmpq_poly([-1, 1]) * fmpq_poly([-(10**30 + 1), 10**30])
    assert first_negative(dip)[0].lo == 1
    assert first_negative(dip * dip) is None
