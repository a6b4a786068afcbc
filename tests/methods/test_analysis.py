import json
from fractions import Fraction

import pytest
import sympy

import symseir
from symseir import InputError, Method, load_method
from symseir.methods import catalogue
from tests.support import corpus

R, Z = sympy.symbols("r z")
SSPRK33 = [[], [1], ["1/4", "1/4"]]
SSPRK54 = Fraction("1.508180049189837922803942388043635895677")


@pytest.mark.parametrize(
    ("name", "order", "coefficient"),
    [
        ("euler", 1, "1"),
        ("SSPRK(2,2)", 2, "1"),
        ("ssprk33", 3, "1"),
        ("ssprk104", 4, "6"),
        ("rk4", 4, "0"),
        ("ralston2", 2, "1/2"),
        ("ssprk(25,3)", 3, "20"),
        ("ssprk(50,2)", 2, "49"),
        ("dp54", 5, "0"),
        ("cashkarp54", 5, "0"),
        ("ralston4", 4, "0"),
        ("backward euler", 1, "inf"),
        ("trapezoid", 2, "2"),
        ("sspirk23", 3, "1 + sqrt(3)"),
        ("gauss2", 4, "0"),
    ],
)
def test_order_and_coefficient(name, order, coefficient):
    method = load_method(name)
    assert (method.order, method.ssp_coefficient.exact, method.problems) == (order, coefficient, ())


@pytest.mark.parametrize("k", range(32))
def test_published_methods(k):
    data = json.loads(corpus("SYMSEIR_METHOD_CORPUS").read_text("utf-8"))
    entry = (data if isinstance(data, list) else data["methods"])[k]
    method = load_method(entry)
    assert method.order == entry["order"]
    if entry["C_literal"] == "oo":
        assert method.ssp_coefficient.decimal == "inf"
    else:
        assert abs(Fraction(method.ssp_coefficient.decimal) - Fraction(entry["C_literal"])) < 1e-30
    if "C_refined" in entry:
        assert (
            abs(Fraction(method.refined().ssp_coefficient.decimal) - Fraction(entry["C_refined"]))
            < 1e-35
        )


def test_the_canonical_form_is_convex_up_to_c_and_no_further():
    method = load_method("ssprk104")
    alpha, v = method.shu_osher(6)
    assert min([*alpha, *v]) >= 0
    assert method.limiting_entry == "v[2]"
    assert method.shu_osher(6 + sympy.Rational(1, 10**30))[1][1] < 0


def test_stability_functions_and_the_minimal_polynomial():
    assert load_method("ssprk33").stability_function == 1 + Z + Z**2 / 2 + Z**3 / 6
    assert sympy.cancel(load_method("trapezoid").stability_function - (2 + Z) / (2 - Z)) == 0
    assert load_method("sspirk23").minimal_polynomial == R**2 - 2 * R - 2


def test_error_constant_and_embedded_order():
    """The constants are NodePy 1.1.1's principal_error_norm, which fails on Python 3.13."""
    for name, expected in {
        "ssprk104": 0.00221122375,
        "dp54": 0.000399080161,
        "bs32": 0.0418110923,
    }.items():
        assert load_method(name).error_constant == pytest.approx(expected)
    assert load_method("dp54").embedded_order == 4


@pytest.mark.parametrize(
    ("stages", "cubic"),
    [(5, (-5, 10, -10)), (6, (-8, 26, -36)), (7, (-9, 30, -42)), (8, (-12, 54, -96))],
)
def test_refined_third_order_methods_meet_their_cubics(stages, cubic):
    r = load_method(f"ssprk{stages}3").ssp_coefficient.value
    assert abs(((r + cubic[0]) * r + cubic[1]) * r + cubic[2]) < 1e-60


def test_refinement_reaches_any_number_of_digits():
    method = load_method("ssprk54").refined(200)
    assert abs(method.ssp_coefficient.value - SSPRK54) < 1e-38
    assert method.order == 4
    assert method.order_residual < Fraction(1, 10**200)


def test_rounding_a_butcher_tableau_costs_c_and_refinement_restores_it():
    true = load_method("ssprk54")
    printed = Method(
        *([[f"{float(x):.12f}" for x in row] for row in m.tolist()] for m in (true.A, true.b))
    )
    assert printed.order == 4
    assert printed.ssp_coefficient.value < SSPRK54 - Fraction(1, 10**9)
    assert abs(printed.refined().ssp_coefficient.value - SSPRK54) < 1e-38


def test_a_misprinted_row_is_named():
    entry = catalogue.entries()["fehlberg54"]
    a = [[x.replace("3544", "3554") for x in row] for row in entry["A"]]
    method = Method(a, entry["b"], c=[0, "1/4", "3/8", "12/13", 1, "1/2"])
    assert method.problems == ("row 6 of A sums to 509/1026, but c[6] is 1/2",)
    with pytest.raises(InputError, match="row 6"):
        symseir.solve("sir", method=method)


def test_embedded_weights_that_do_not_sum_to_one():
    entry = catalogue.entries()["bs32"]
    method = Method(entry["A"], entry["b"], bhat=[*entry["bhat"][:3], "-1/8"])
    assert method.problems == ("the embedded weights sum to 3/4, not 1",)


def test_a_declared_order_that_is_not_met():
    method = load_method({"A": [[], ["2/3"]], "b": ["1/2", "1/2"], "order": 2})
    assert method.order == 1
    assert "b·c = 1/2" in method.problems[0]


def test_a_tiny_residual_is_shown():
    method = Method([[], [1]], [Fraction(1, 2) + Fraction(1, 10**20), "1/2"])
    assert (method.order, method.to_json()["order_residual"]) == (2, "1e-20")


def test_four_printed_digits_give_back_the_fractions():
    method = Method(SSPRK33, ["0.1667", "0.1667", "0.6667"])
    assert (method.order, method.order_residual) == (3, Fraction(1, 10**4))
    assert list(method.refined().b) == [sympy.Rational(k, 6) for k in (1, 1, 4)]


def test_unused_and_equal_stages_are_removed():
    unused = Method([[], [1], [-1, 1]], ["1/2", "1/2", 0])
    equal = Method([[], [1], [1, 0]], ["1/2", "-1/2", 1])
    assert (unused.ssp_coefficient.exact, unused.removed_stages) == (
        "1",
        ("stage 3 is never used",),
    )
    assert (equal.ssp_coefficient.exact, equal.removed_stages) == (
        "1",
        ("stage 3 always equals stage 2",),
    )


def test_a_large_coefficient_is_not_infinity():
    assert Method([["999/1000"]], [1]).ssp_coefficient.exact == "1000"
