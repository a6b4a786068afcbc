"""The analysis of linear multistep methods, and the optimal ones."""

from fractions import Fraction

import pytest
import sympy

from symseir import InputError, load_method, solve
from tests.support import corpus

OPTIMAL = {
    (3, 2): "1/2",
    (4, 2): "2/3",
    (4, 3): "1/3",
    (5, 3): "1/2",
    (6, 3): "0.5828216",
    (5, 4): "0.0211904",
    (6, 4): "0.1647593",
    (10, 4): "0.42084",
    (7, 5): "0.038124",
    (12, 5): "0.3454797",
    (10, 6): "0.05196",
}


def multistep(alpha, beta, **more):
    return load_method({"form": "multistep", "alpha": alpha, "beta": beta, **more})


@pytest.mark.parametrize(("size", "c"), OPTIMAL.items())
def test_the_largest_c(size, c):
    method = load_method("sspms({},{})".format(*size))
    found = method.ssp_coefficient
    assert (method.order, method.problems) == (size[1], ())
    if "/" in c:
        assert found.exact == c
        return
    assert float(found) == pytest.approx(float(c), abs=10 ** (2 - len(c)))
    if found.exact is None:
        poly, near = sympy.Poly(method.minimal_polynomial), sympy.Rational(found.value)
        assert poly.eval(near) * poly.eval(near + sympy.Rational(1, 10**50)) < 0


@pytest.mark.parametrize("k", [3, 4, 5, 6, 9, 20])
def test_nodepy_agrees_on_its_optimal_methods_of_order_two(k):
    from nodepy import linear_multistep_method

    theirs = linear_multistep_method.elm_ssp2(k).ssp_coefficient()
    assert load_method(f"sspms({k},2)").ssp_coefficient.value == Fraction(str(theirs))


def test_the_files_of_families_and_multistep_methods():
    folder = corpus("SYMSEIR_METHOD_CORPUS").parent / "families"
    method = load_method(folder / "multistep.toml")
    assert (method.to_json()["steps"], method.order, method.ssp_coefficient.exact) == (4, 3, "1/3")
    for name, order, at, c in [("two_stage", 2, "1", "1"), ("first_order", 1, "1/2", "2")]:
        found = load_method(folder / f"{name}.toml").to_json()
        best = found["family"]["best"]
        assert (found["order"], best["at"]["exact"], best["C"]["exact"]) == (order, at, c)


def test_adams_bashforth_has_its_order_and_no_guarantee():
    method = multistep([1, 0, 0], ["23/12", "-4/3", "5/12"])
    assert (method.order, method.ssp_coefficient.value) == (3, 0)
    assert method.error_constant == pytest.approx(3 / 8)


@pytest.mark.parametrize(
    ("alpha", "beta", "more", "problem"),
    [
        (["3/4", 0, "1/3"], ["3/2", 0, 0], {}, "alpha sum to"),
        (["3/4", 0, "1/4"], [1, 0, 0], {}, "not consistent"),
        ([-4, 5], [4, 2], {}, "not zero-stable"),
        (["3/4", 0, "1/4"], ["3/2", 0, 0], {"order": 3}, "declared order 3"),
    ],
)
def test_a_misprint_is_named_and_is_not_run(alpha, beta, more, problem):
    method = multistep(alpha, beta, **more)
    assert problem in method.problems[0]
    with pytest.raises(InputError, match=problem):
        solve("sir", 1, method=method, dt=0.1, guarded=True)


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("sspms(3,3)", "more steps"),
        ("sspms(500,2)", "limits"),
        ("sspms(4)", "write it as"),
        ("ns-rk4", "C = 0"),
        ("ns-mprk22", "explicit SSP"),
        ("ns-ns-euler", "explicit SSP"),
        ("mprk22(0.49)", "negative"),
        ("mprk43(1,0.9)", "negative"),
        ("mprk43(2/3,1/2)", "undefined"),
    ],
)
def test_a_member_that_does_not_exist_is_refused(name, complaint):
    with pytest.raises(InputError, match=complaint):
        load_method(name)


@pytest.mark.parametrize(("name", "places"), [("sspms(20,6)", 4), ("sspms(12,5)", 6)])
def test_rounded_weights_keep_their_order(name, places):
    given = load_method(name).to_json()
    rows = ([f"{float(Fraction(x)):.{places}f}" for x in given[key]] for key in ("alpha", "beta"))
    method = multistep(*rows)
    assert (method.order, method.problems) == (given["order"], ())
    assert method.order_residual < 10 ** (2 - places)


def test_a_slip_in_forty_digits_is_a_problem():
    given = load_method("sspms(6,3)").to_json()
    assert not multistep(given["alpha"], given["beta"]).problems
    digit = given["beta"][0][12]
    given["beta"][0] = given["beta"][0][:12] + str((int(digit) + 1) % 10) + given["beta"][0][13:]
    assert multistep(given["alpha"], given["beta"]).problems
