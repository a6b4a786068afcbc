"""Enclosures, derivatives, expansions and trees of boxes."""

from fractions import Fraction

import pytest

from symseir.kernel.algebra import Algebra, atom, indicators, term_of
from symseir.kernel.boxes import Centred, Monotone, Split, highest
from symseir.kernel.derivatives import derivative
from symseir.kernel.enclosure import Encloser, Undefined, value_on
from symseir.kernel.intervals import INF
from symseir.kernel.terms import Term, add, variable
from tests.kernel.support import TINY, box, exact, rejected, side, term

ALL = (-INF, INF)
X, Y = term("x"), term("y")
BOX = box(x=(0, 4), y=(1, 2), s=(-1, 3), n=(-2, -1), z=0, p=3, h=0.5, u=(0, 1))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x + 2*y - s", (-1, 9)),
        ("1/y", (0.5, 1)),
        ("n**p", (-8, -1)),
        ("n**-1", (-1, -0.5)),
        ("s**0", 1),
        ("z**0", 1),
        ("z**h", 0),
        ("z**y", 0),
        ("u**h", (0, 1)),
        ("u**y", (0, 1)),
        ("abs(s)", (0, 3)),
        ("min(x, y)", (0, 2)),
        ("max(x, y)", (1, 4)),
        ("iff(y, x, 1/z)", (0, 4)),
        ("iff(z, 1/z, y)", (1, 2)),
        ("iff(x > 1, y, n)", (-2, 2)),
        ("x > 0", (0, 1)),
        ("x >= 0", 1),
        ("u + 1/2 > 0", 1),
        ("0 > x", 0),
        ("0 >= x", (0, 1)),
        ("0 >= y", 0),
        ("u > 1/2", (0, 1)),
        ("z == 0", 1),
        ("x == 0", (0, 1)),
        ("y == 0", 0),
        ("steady(y > 0)", 0),
        ("log(z + 1)", 0),
        ("limit(sin(z), z, 0, 1)", 1),
        ("limit(1 - cos(z), z, 0, 2)", 0.5),
        ("limit(exp(z) - 1 - z - z**2/2, z, 0, 3)", "1/6"),
        ("limit(z**6, z, 0, 6)", 1),
        ("limit(sin(p - 3), p, 3, 1)", 1),
        ("limit(y**2, y, 0, 1)", (0.5, 4)),
        ("limit(y**2 + 1, y, 0, 1)", (1, 5)),
        ("limit(x**2 - 1, x, 1, 1)", (0, 8)),
        ("limit(p**2 - 1, p, 1, 1)", 4),
        ("limit((y - 1)*3, y, 1, 1)", 3),
        ("limit(y*3, y, 0, 1)", 3),
    ],
)
def test_what_is_defined(text, expected):
    assert value_on(term(text), BOX) == Encloser(BOX)(term(text)) == side(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1/x", (0, INF)),
        ("1/z", 0),
        ("1/s", ALL),
        ("z**-h", 0),
        ("z**s", (0, INF)),
        ("z**x", (0, INF)),
        ("u**u", (0, 1)),
        ("u**-h", (0, INF)),
        ("n**h", (0, INF)),
        ("(u - 1/2)**h*z", 0),
        ("n**y", ALL),
        ("(-u/2)**y", ALL),
        ("n**4294967297", ALL),
        ("log(u)", (-INF, 0)),
        ("log(n)", ALL),
        ("log(u - 1/2)*z", 0),
        ("0*(1/z)", 0),
        ("iff(x > 1, 1/z, y)", (0, 2)),
        ("steady(x > 1)", 0),
        ("unknown(x)", (0, INF)),
        ("limit(cos(x), x, 0, 1)", ALL),
        ("limit(sin(x), x, 0, 2)", ALL),
        ("limit(sin(x - p), x, 0, 1)", ALL),
        ("limit(x**h, x, 0, 1)", ALL),
        ("limit(sin(x)/s, x, 0, 1)", ALL),
        ("limit(x*(x > 1), x, 0, 1)", ALL),
        ("limit(1/z, y, 0, 1)", 0),
    ],
)
def test_what_may_be_undefined_counts_as_0_there(text, expected):
    assert value_on(term(text), BOX) is None
    assert Encloser(BOX)(term(text)) == side(expected)


def test_what_is_known_not_to_vanish_may_be_divided_by():
    strictly = Encloser(BOX, {X, term("s")}, strict=True)
    assert strictly(term("1/x")) == side((0.25, INF))
    assert strictly(term("log(x)")).lo == -INF
    assert strictly(term("x**-h")).lo > 0.49
    assert strictly.of_monomial(((X, 0),)) == side(1)
    for text in ("log(s)", "s**h"):
        with pytest.raises(Undefined):
            strictly(term(text))


def test_monomials():
    found = [
        Encloser(BOX).of_monomial(m)
        for m in [(), ((X, 0),), ((term("z"), 0),), ((Y, 0),), ((X, 1), (Y, 2))]
    ]
    assert found == list(map(side, [1, (0, 1), 0, 1, (0, 16)]))


@pytest.mark.parametrize(
    "text",
    [
        "limit(sin(x), 2*x, 0, 1)",
        "limit(sin(x), x, x, 1)",
        "limit(sin(x), x, 0, p)",
        "limit(sin(x), x, 0, 0)",
        "limit(sin(x), x, 0, 3/2)",
        "limit(x**7, x, 0, 7)",
        "limit(x*limit(sin(y), y, 0, 1), x, 0, 1)",
    ],
)
def test_a_malformed_limit_is_rejected(text):
    with rejected("malformed"):
        Encloser(BOX)(term(text))


def test_a_limit_is_seen_whatever_the_order_of_factors():
    assert value_on(term("limit(exp(x*y*p + u) - exp(u + p*y*y), x, y, 1)"), BOX) is not None
    with rejected("empty"):
        Encloser(BOX)(Term("+"))
    assert 3.14 < Encloser(BOX)(term("pi")).lo < 3.15


@pytest.mark.parametrize("at", [0.3, 1.7])
@pytest.mark.parametrize(
    "text",
    [
        "3*x*y*x + y",
        "x**3",
        "x**0 + x**1",
        "(2*x)**y",
        "(1 + x)**(2*x)",
        "y**x",
        *(f"{f}(2*x)" for f in ("exp", "log", "sin", "cos", "sinh", "cosh", "tanh", "atan")),
        "abs(2*x - 1)",
        "min(2*x, 1 + x/2)",
        "max(2*x, 1 + x/2)",
        "iff(x > 1, x**2, 3*x)",
        "iff(y > 1, x**2, 3*x)",
        "limit(sin(x), x, 0, 1)",
        "limit(1 - cos(x - 1), x, 1, 2)",
        "(x > 1) + steady(x > 1) + x",
    ],
)
def test_a_derivative_is_the_limit_of_difference_quotients(text, at):
    here, there = (box(x=x, y=2.5) for x in (at, exact(at) + TINY))
    quotient = (value_on(term(text), there).middle - value_on(term(text), here).middle) / TINY
    assert abs(value_on(derivative(term(text), X), here).middle - quotient) < 1e-20


@pytest.mark.parametrize(
    "text", ["x > 1", "iff(x > 1, 2, 3)", "iff(x - 1, 2, 3)", "unknown(x)", "steady(x > 1)"]
)
def test_there_is_no_derivative_across_a_jump(text):
    assert value_on(derivative(term(text), X), BOX) is None
    assert value_on(derivative(term(text), Y), BOX) == side(0)


def test_a_derivative_is_defined_where_nothing_is_in_its_way():
    assert value_on(derivative(term("iff(s > 1, x, 2*x)"), X), BOX) == side((1, 2))
    assert value_on(derivative(term("x**p"), X), BOX) == side((0, 48))
    assert value_on(derivative(term("abs(x - 1)"), X), BOX) == side((-1, 1))


def expanded(text):
    return Algebra(Encloser(BOX))(term(text))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("(x + y)**2", "y*y + 2*y*x + x*x"),
        ("(x + 1)**p", "x**3 + 3*x**2 + 3*x + 1"),
        ("x*p - 3*x + z*y + sin(z)", "0"),
        ("y/y", "1"),
        ("x**2/x", "x"),
        ("(2*x*s)**-2", "1/4/x/x/s/s"),
        ("x**h*x**h", "x"),
        ("(x*y**2)**h", "x**h*y"),
        ("(x + y)**h/(x + y)**-h*(x + y)**-2", "1/(x + y)"),
        ("(3*x)**h/(3*y)**h", "x**h*y**-h"),
        ("iff(y, x, s)", "x"),
        ("iff(z, x, s)", "s"),
        ("iff(x > 1, y, 2*s)", "y*iff(x > 1, 1, 0) + 2*s*iff(x > 1, 0, 1)"),
    ],
)
def test_identities(left, right):
    assert expanded(left) == expanded(right)
    assert expanded(term_of(expanded(left))) == expanded(left)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("x/x", "1"),
        ("x**0", "x/x"),
        ("(s**2)**h", "s"),
        ("(n*s)**h*(n*s)**h", "n*s"),
        ("s**h*s**h", "s"),
        ("(u - 1/2)**h*(u - 1/2)**h/(u - 1/2)", "(u - 1/2)**h/(u - 1/2)**h"),
        ("(-x)**h*(-x)**h", "-x"),
        ("(2*x)**h", "x**h"),
        ("(x/2)**h", "x**h"),
        ("x**y", "x"),
    ],
)
def test_what_is_no_identity(left, right):
    assert expanded(left) != expanded(right)


def test_the_form_of_an_expansion():
    assert expanded("3*y*x**2/2 + 1") == {((X, 2), (Y, 1)): Fraction(3, 2), (): 1}
    assert expanded("(x/2)**h") == {((X, Fraction(1, 2)), (term("1/2"), Fraction(1, 2))): 1}
    assert expanded("(-x)**h*y") == {((Y, 1), (term("(-x)**h"), 1)): 1}
    assert expanded(term_of(expanded("x/x"))) == {((X, 0),): 1}
    assert expanded("(x + u)**h") == atom(term("x + u"), Fraction(1, 2))
    assert expanded("1/(x + s)") == atom(term("x + s"), -1)
    assert type(next(iter(expanded("x**h*x**h")))[0][1]) is int
    assert indicators(X) == (term("iff(x, 1, 0)"), term("iff(x, 0, 1)"))


def test_what_is_too_large_stays_one_atom():
    names = [variable(f"v{k}") for k in range(50)]
    expand, total = Algebra(Encloser(dict.fromkeys(names, side((0, 1))) | BOX)), add(*names)
    assert len(expand(Term("^", (total, term(2))))) == 1275
    assert len(expand(Term("*", (total, term("x + y"), X)))) == 100
    assert expand(Term("^", (total, term(3)))) == atom(total, 3)
    for large in (Term("*", (total, total)), term("x**101"), term("((x*3**100)**100)**100")):
        assert expand(large) == atom(large)


PARABOLA, UNIT = term("x*(1 - x)"), box(x=(0, 1))


def split(at, below=None, above=None):
    return Split(X, exact(at), below, above)


@pytest.mark.parametrize(
    ("tree", "bound"),
    [
        (None, 1),
        (Centred(), 0.75),
        (split(0.25), 0.75),
        (split(0.75), 0.75),
        (split(0), 1),
        (split(1), 1),
        (split(0.5, Monotone((X,), None), Monotone((X,), None)), 0.25),
        (split(0.5, Centred(), Centred()), "7/16"),
    ],
)
def test_trees(tree, bound):
    assert highest(PARABOLA, UNIT, tree) == exact(bound)


@pytest.mark.parametrize(
    ("text", "sides", "tree", "complaint"),
    [
        (PARABOLA, UNIT, split(1 + TINY), "outside its box"),
        (PARABOLA, UNIT, split(-TINY), "outside its box"),
        (PARABOLA, UNIT, Monotone((X,), None), "monotone"),
        (PARABOLA, box(x=(0, 0.51)), Monotone((X,), None), "monotone"),
        (PARABOLA, box(x=(0.49, 1)), Monotone((X,), None), "monotone"),
        ("x", box(x=(0, INF)), Monotone((X,), None), "no end"),
        ("iff(x > 1/2, 0, 5)", UNIT, Monotone((X,), None), "undefined"),
        ("iff(x > 1/2, 0, 5)", UNIT, Centred(), "undefined"),
        ("x - 1/y", box(x=(0, 1), y=(0, 1)), Monotone((X,), None), "undefined"),
        ("log(x)", box(x=(-2, -1)), Centred(), "undefined"),
    ],
)
def test_false_trees(text, sides, tree, complaint):
    with rejected(complaint):
        highest(term(text), sides, tree)


def test_trees_in_two_variables():
    sides = box(x=(0, 2), y=(1, 3))
    assert highest(term("x/2 - y/2"), sides, Monotone((X, Y), None)) == Fraction(1, 2)
    assert highest(term("x*y - x"), sides, Centred()) == 5
    assert highest(term("-1/x"), sides, split(1), {X}) == Fraction(-1, 2)
    assert highest(term("-1/x"), sides, split(1)) == 0


def test_a_slope_that_may_be_0_still_rises():
    rising = term("x**2 + y*(4 - y)")
    assert highest(rising, box(x=(0, 2), y=(0, 4)), Monotone((X,), None)) == 20
    halves = Split(Y, Fraction(2), None, None)
    assert highest(rising, box(x=(0, 2), y=(0, 4)), Monotone((X,), halves)) == 12


@pytest.mark.parametrize("kink", ["abs(x - 1)", "max(x - 1, 1 - x)", "-min(x - 1, 1 - x)"])
@pytest.mark.parametrize(("ends", "quotient"), [((0, 1), -1), ((1, 2), 1), (1, -1), (1, 1)])
def test_a_limit_at_a_kink_has_the_slope_of_each_side(kink, ends, quotient):
    found = Encloser(box(x=ends))(term(f"limit({kink}, x, 1, 1)"))
    assert found.lo <= quotient <= found.hi
