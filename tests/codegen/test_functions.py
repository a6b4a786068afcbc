"""floor, ceil, mod, lgamma, erf, sinh and cosh, in runs, in the check and in proofs."""

import math
from fractions import Fraction

import mpmath
import pytest
import sympy

import symseir
from symseir.codegen.targets.shared.digamma import _digamma
from tests.support import model_of, program, stepper

# The integral of each from 0 to 10, with P = 3.
INTEGRALS = {
    "floor(t/P)": 3 + 6 + 3,
    "ceil(t/P - 0.5)": 3 + 6 + 7.5,
    "mod(t, P)": 3 * 4.5 + 0.5,
    "mod(-t, P)^2": 27 + 19 / 3,
    "-mod(t, -P)": 13.5 + 2.5,
    "piecewise(1, mod(t + 1, P) < 0.001, 0)": 0.003,
    "piecewise(1, mod(floor(t), P) == 1, 0)": 3,
    "floor(t^2/(10*P))": 30 - sum(math.sqrt(30 * k) for k in (1, 2, 3)),
    "floor(max(t - 5, 0)/P)": 2,
    "exp(-((mod(t, P) - 2)/0.01)^2)": 0.03 * math.sqrt(math.pi),
    "1 - erf((t - P)/0.01)^2": 0.02 * math.sqrt(2 / math.pi),
    "sinh(t/P) + cosh(t - P)": 3 * (math.cosh(10 / 3) - 1) + math.sinh(7) + math.sinh(3),
    "1/cosh((t - P)/0.02)^2": 0.04,
    "sinh(100*t)/cosh(100*t)": 10 - math.log(2) / 100,
    "exp(t*log(P) - P - lgamma(t + 1))": float(
        mpmath.quad(lambda t: 3**t * mpmath.exp(-3) / mpmath.gamma(t + 1), [0, 10])
    ),
}


def total_of(rate, period=3):
    return model_of({"x": 0, "y": 1}, flows={"-> x": rate}, parameters={"P": period}, t_end=10)


@pytest.mark.parametrize("rate", INTEGRALS)
@pytest.mark.parametrize("method", ["ssprk104", "rodas4"])
def test_a_run_lands_on_the_jumps_of_its_own_parameters(rate, method):
    run = symseir.solve(total_of(rate, 4), method=method, parameters={"P": 3})
    assert run["x"][-1] == pytest.approx(INTEGRALS[rate], rel=1e-7)


@pytest.mark.parametrize("rate", INTEGRALS)
@pytest.mark.sampled
def test_the_reference(rate):
    found = symseir.reference(total_of(rate), 15).values["x"]
    assert float(found) == pytest.approx(INTEGRALS[rate], rel=1e-12)


@pytest.mark.parametrize("rate", list(INTEGRALS)[:9])
def test_fixed_steps_and_ensembles_are_exact_on_stairs(rate):
    model = total_of(rate, 4)
    alone = stepper(model).solve(dt=0.7, parameters={"P": 3})[1][-1][0]
    together = stepper(model, target="numpy").solve(dt=0.7, parameters={"P": [3, 5]})[1][0, 0, 0]
    assert [alone, together] == pytest.approx([INTEGRALS[rate]] * 2, rel=1e-11)


def test_the_jumps_are_landed_on_exactly():
    assert {3, 6, 9} <= set(symseir.solve(total_of("mod(t, P)")).t)


@pytest.mark.parametrize("method", ["ssprk33", "rodas4"])
@pytest.mark.sampled
def test_every_target_passes_its_check(method, tmp_path):
    program("cc", "gcc", "clang")
    flows = {
        "x -> y": "x*(1 + erf(y))*(1 + mod(t, 3))/4",
        "y ->": "y*exp(-lgamma(x + 3))*ceil(t/4)",
    }
    model = model_of({"x": 1, "y": 0.5}, flows=flows, t_end=10)
    targets = ["c"] if method == "rodas4" else ["c", "numpy", "numba"]
    checks = symseir.generate(model, method, out=tmp_path, targets=targets).checks
    assert [check.adaptive.error < 1e-6 for check in checks.values()] == [True] * (1 + len(targets))


def test_a_floor_of_the_state():
    model = model_of(
        {"x": 0.5, "y": 0}, flows={"-> x": "1", "-> y": "floor(x) + mod(x, 2)"}, t_end=3
    )
    assert symseir.solve(model)["y"][-1] == pytest.approx(4.5 + 3, rel=1e-6)
    assert float(symseir.reference(model, 15).values["y"]) == pytest.approx(7.5, rel=1e-13)


@pytest.mark.parametrize(
    ("rate", "dt_star"),
    [
        ("mod(t, 4)", Fraction(1, 4)),
        ("floor(t/4)", Fraction(1, 2)),
        ("1 + erf(t - 5)", Fraction(1, 2)),
        ("exp(lgamma(4))", Fraction(1, 6)),
        ("piecewise(3, mod(t, 7) < 2, 1)", Fraction(1, 3)),
    ],
)
def test_proved_steps(rate, dt_star):
    found = symseir.bound(model_of({"x": 1}, flows={"x ->": f"({rate})*x"}, t_end=10), "euler")
    assert (
        dt_star <= found.dt_star.value * (1 + Fraction(1, 10**9)) <= dt_star * Fraction(1001, 1000)
    )


@pytest.mark.parametrize("rate", ["mod(1, t - 2)", "lgamma(2 - t)^2", "0*lgamma(2 - t) + 1"])
def test_what_may_be_undefined_is_not_proved(rate):
    found = symseir.bound(model_of({"x": 1}, flows={"x ->": f"abs({rate})*x"}, t_end=10))
    assert found.step_bound.verdict is symseir.Verdict.UNDECIDED


def test_a_replay_reads_a_mod_as_the_stepper_does():
    """The second stage of the first step lies at t = 4, where the rate has risen to 4."""
    model = model_of({"x": 1}, flows={"x ->": "mod(t, 4)*x"}, t_end=4)
    assert symseir.bound(model, "ssprk22", dt=4).this_step.verdict is symseir.Verdict.REFUTED
    with pytest.raises(symseir.GuaranteeError, match="-7"):
        symseir.solve(model, method="ssprk22", dt=4, guarded=True)


def test_too_many_jumps_are_refused():
    with pytest.raises(symseir.InputError, match="limit of 1,000,000"):
        symseir.solve(total_of("mod(t, P)", 1e-9))


def test_sympy_has_them_too():
    t, x = sympy.symbols("t x")
    rate = sympy.floor(t) + sympy.ceiling(t) + sympy.Mod(t, 3) + sympy.loggamma(x) + sympy.erf(x)
    text = "floor(t) + ceil(t) + mod(t, 3) + lgamma(x) + erf(x)"
    assert model_of({"x": 1}, {"x": rate}).equations == model_of({"x": 1}, {"x": text}).equations


def test_a_released_model_may_use_their_names():
    names = {"floor": 2, "mod": 3, "sum": 4, "incidence": 5, "erf": 6, "in": 7, "for": 8}
    flows = {"-> x": "floor*mod + sum + incidence + erf + in*for + ceil(1.5)"}
    model = model_of({"x": 0}, flows=flows, parameters=names, definitions={"ceil(a)": "2*a"})
    assert symseir.solve(model, 1)["x"][-1] == pytest.approx(80)


@pytest.mark.parametrize("x", [-2.5, 1e-9, 1, 7.3, 1e9])
def test_digamma(x):
    assert _digamma(x, math) == pytest.approx(float(mpmath.digamma(x)), rel=1e-14)


HYPERBOLIC = model_of(
    {"x": 1, "y": 0}, flows={"x -> y": "sinh(x)", "y ->": "y*cosh(x)", "-> x": "0"}, t_end=2
)


def test_sinh_and_cosh_are_proved_and_pass_the_check_in_every_target(tmp_path):
    program("cc", "gcc", "clang")
    step = symseir.bound(HYPERBOLIC, "euler").max_step
    assert float(step) == pytest.approx(1 / math.cosh(1), rel=1e-2) and step <= 1 / math.cosh(1)
    targets = ["numpy", "numba", "c"]
    checks = symseir.generate(HYPERBOLIC, ["ssprk22"], out=tmp_path, targets=targets).checks
    assert [check.passed for check in checks.values()] == [True] * 4


def test_sinh_and_cosh_go_to_and_from_sympy():
    x = sympy.Symbol("x")
    equation = sympy.cosh(x) - sympy.sinh(2 * x)
    assert model_of({x: 1}, {x: equation}).equations["x"] == equation


def test_a_model_keeps_its_own_function_of_that_name():
    model = model_of({"x": 1}, {"x": "sinh(x)"}, definitions={"sinh(u)": "2*u"})
    assert model.equations["x"] == 2 * sympy.Symbol("x")
