import pickle
from fractions import Fraction

import pytest

from symseir.kernel.terms import (
    ONE,
    ZERO,
    Term,
    add,
    multiply,
    number,
    parts_of,
    power,
    replaced,
    subtract,
    variable,
    weighted_sum,
)
from symseir.kernel.verdicts import Decision, Verdict, all_of, refuted_by, undecided
from tests.kernel.support import rejected, term, weights

X, Y = term("x"), term("y")
PROVED = Decision(Verdict.PROVED, "yes", rests_on=("b",))
REFUTED = Decision(Verdict.REFUTED, "no")


def test_equal_terms_are_one_object_even_from_a_pickle():
    assert pickle.loads(pickle.dumps(term("x + 2*exp(y)"))) is term("x + 2*exp(y)")
    assert term("x + 2*exp(y)").variables == {X, Y}
    assert repr(term("x + 2")) == "+[x, 2]"


def test_different_terms_have_different_keys():
    texts = ["x", "y", "1", "1/2", "2", "pi", "x + y", "y + x", "x*y", "exp(x)", "exp(y)", "sin(x)"]
    functions = [Term("unknown", (X,), name) for name in "fg"]
    assert len({each.key for each in (*map(term, texts), *functions, variable("1"))}) == 15
    assert X.key < Y.key < term("exp(x)").key


@pytest.mark.parametrize(("op", "count"), [("exp", 2), ("^", 1), ("if", 2), ("zeta", 1), ("pi", 1)])
def test_an_operation_needs_its_arguments(op, count):
    with rejected("wrong arguments"):
        Term(op, (X,) * count)


def test_only_units_are_dropped():
    assert (add(), add(ZERO, X), add(X, ZERO, Y)) == (ZERO, X, term("x + y"))
    assert (multiply(), multiply(ONE, X), multiply(X, ZERO)) == (ONE, X, Term("*", (X, ZERO)))
    assert (power(X, 1), power(X, 0), subtract(X, Y)) == (X, term("x**0"), term("x - y"))
    assert weighted_sum(weights(x=1, y=2)) is term("x + 2*y")


def test_parts_come_once_and_are_replaced_at_once():
    assert list(parts_of([term("x*y + x"), ONE])) == [term("x*y + x"), term("x*y"), X, Y, ONE]
    assert replaced(term("x**y + 2"), {X: Y, Y: X}) is term("y**x + 2")
    assert replaced(term("1/(x + y) * x"), {X: ZERO}) is Term(
        "*", (term("1/y"), number(Fraction(0)))
    )


def test_a_whole_is_proved_only_if_every_part_is():
    assert all_of([PROVED, PROVED], "all", ("a",)) == Decision(
        Verdict.PROVED, "all", None, ("a", "b")
    )
    assert all_of([PROVED, undecided("why")], "") == undecided("why")
    assert all_of([REFUTED], "") == undecided("a part is refuted: no")
    assert all_of([], "").verdict is Verdict.UNDECIDED
    assert refuted_by([PROVED], "no", {"x": 1}) == Decision(Verdict.REFUTED, "no", {"x": 1}, ("b",))
    assert refuted_by([PROVED, REFUTED], "no", {}).verdict is Verdict.UNDECIDED
    with pytest.raises(TypeError, match="compare with"):
        bool(PROVED)
