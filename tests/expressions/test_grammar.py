import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from symseir import InputError
from symseir.expressions.grammar import Reader, build
from symseir.expressions.printer import text_of

NAMES = {name: sympy.Symbol(name) for name in ("x", "y", "E", "I", "lambda", "σ", "μ")}
x, y = NAMES["x"], NAMES["y"]


def read(text):
    return Reader(NAMES).read(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1867", sympy.Rational(1867, 10000)),
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("x**-1*y", y / x),
        ("x/y/2", x / (2 * y)),
        ("2 × x − y²", 2 * x - y**2),
        ("µ", NAMES["μ"]),
        ("lambda*E - σ*I", NAMES["lambda"] * NAMES["E"] - NAMES["σ"] * NAMES["I"]),
    ],
)
def test_reads(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "x - (y - 1)/3 + 0.125*x^(2/3)/(1 + y)^2",
        "piecewise(x, 1 <= t < 2 or not(y > 0), -y, x != y, 0)",
        "min(x, y, 3)*abs(-x)^y - atan(t)/pi + exp(-x)*sqrt(2)",
    ],
)
def test_printed_text_reads_back(text):
    assert read(text_of(read(text))) == read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lamda*x", "Did you mean 'lambda'"),
        ("2x", "products with"),
        ("__import__('os')", "cannot read"),
        ("x.real", "cannot read"),
        ("1/0", "divides by zero"),
        ("sqrt(-1)", "not real"),
        ("9^9^9^9", "too large"),
        ("exp(1e9*log(9))", "too large"),
        ("1e999999999", "limit"),
        ("sin(" * 500 + "x" + ")" * 500, "nested"),
        ("piecewise(1, x > 0)", "last value"),
    ],
    ids=lambda value: value[:20],
)
def test_refuses(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_cancelled_denominator_is_remembered():
    reader = Reader(NAMES)
    assert reader.read("x/x") == 1
    assert reader.denominators == [x]


@given(st.lists(st.tuples(st.integers(0, 5), st.sampled_from([1, 1, -1, 2])), max_size=5))
def test_a_product_is_the_one_that_sympy_makes(powers):
    x, y, z = sympy.symbols("x y z")
    bases = [x, y, z, x + y, 2 * x + 2 * z, sympy.Integer(3)]
    factors = [bases[k] ** power for k, power in powers]
    assert build(sympy.Mul, factors).args == sympy.Mul(*factors).args
