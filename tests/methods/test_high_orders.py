"""Orders above 8, and slips in long decimals."""

import json
import math
import random
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest

from symseir import Method, load_method
from tests.support import corpus


def published(name):
    return corpus("SYMSEIR_METHOD_CORPUS").parent / "high_order" / f"{name}.json"


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("verner8", 8),
        ("verner9", 9),
        ("feagin10", 10),
        ("feagin12", 12),
        pytest.param("feagin14", 14, marks=pytest.mark.long),
        pytest.param("extrapolation14", 14, marks=pytest.mark.long),
    ],
)
def test_published_methods_keep_their_orders(name, order):
    method = load_method(published(name))
    assert (method.order, method.problems) == (order, ())


def test_a_slip_in_the_eleventh_of_forty_digits_is_named():
    method = load_method(published("verner8_typo"))
    assert method.order < 8
    assert "A[9,6] by -1e-11" in method.problems[-1]


@pytest.mark.parametrize("seed", range(6))
def test_a_slip_is_found_with_no_declared_order(seed):
    given, draw = json.loads(published("verner8").read_text("utf-8")), random.Random(seed)
    a = given["A"]
    i, j = draw.choice([(i, j) for i in range(12) for j in range(i) if len(str(a[i][j])) > 30])
    with localcontext(prec=60):
        a[i][j] = str(Decimal(a[i][j]) + Decimal(10) ** -draw.randint(9, 25))
    method = Method(a, given["b"])
    assert method.order < 8
    assert f"A[{i + 1},{j + 1}]" in method.problems[-1]


def extrapolated_midpoint(levels):
    """Gragg's rule with 2, 4, … substeps has the order 2·levels."""
    rows, b, counts = [{}], {}, range(2, 2 * levels + 1, 2)
    for n in counts:
        before, now = {}, {0: Fraction(1, n)}
        for _ in range(n - 1):
            rows.append(now)
            before, now = now, before | {len(rows) - 1: Fraction(2, n)}
        weight = math.prod(Fraction(n * n, n * n - m * m) for m in counts if m != n)
        b |= {j: weight * x for j, x in now.items()}
    dense = [[row.get(j, 0) for j in range(len(rows))] for row in (*rows, b)]
    return Method(dense[:-1], dense[-1])


@pytest.mark.parametrize("levels", [3, 5, pytest.param(8, marks=pytest.mark.long)])
def test_extrapolation_reaches_the_limit_of_sixteen(levels):
    assert extrapolated_midpoint(levels).order == 2 * levels


def slipped(name, *changes):
    given = json.loads(published(name).read_text("utf-8"))
    with localcontext(prec=90):
        for i, j, change in changes:
            entry = Decimal(given["A"][i - 1][j - 1])
            given["A"][i - 1][j - 1] = f"{entry + Decimal(change or -2 * entry):f}"
    return Method(given["A"], given["b"])


@pytest.mark.parametrize(
    ("name", "i", "j", "change"),
    [
        ("feagin10", 17, 16, "1e-11"),
        ("feagin10", 16, 1, "1e-11"),
        ("feagin10", 6, 1, "1e-11"),
        ("feagin12", 12, 9, "1e-11"),
        ("verner8", 7, 4, "1e-5"),
        ("verner8", 7, 4, None),  # its sign
    ],
)
@pytest.mark.sampled
def test_an_entry_that_low_orders_hide_or_that_is_far_off_is_named(name, i, j, change):
    assert f"changing A[{i},{j}] by" in slipped(name, (i, j, change)).problems[-1]


@pytest.mark.parametrize(
    "changes",
    [
        [(7, 4, "1e-11"), (7, 5, "-1e-11")],
        [(7, 4, "1e-11"), (9, 5, "3e-11"), (11, 6, "2e-11")],
    ],
)
def test_several_slips_lower_the_order_even_if_none_is_named(changes):
    method = slipped("verner8", *changes)
    assert method.order < 8
    assert "more than the digits allow" in method.problems[0]
