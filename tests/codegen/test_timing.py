"""Jumps and pulses in time are found for each call's own parameters."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import symseir
from symseir.codegen.targets.shared.roots import _bracket
from symseir.codegen.targets.shared.spans import _Span, _SpanMath
from symseir.codegen.targets.shared.stops import _with_found
from tests.support import check_of, model_of, stepper

ENDS = st.tuples(st.floats(-9, 9), st.floats(-9, 9)).map(sorted)
FORMULAS = [
    lambda x, m: (x - 2) * (1 - x) / (x + 3),
    lambda x, m: x**3 - x**-2 + abs(x) ** 4,
    lambda x, m: m.sin(x) - m.cos(3 * x),
    lambda x, m: m.log(x) + m.sqrt(x - 1),
    lambda x, m: m.exp(100 * x) * m.tanh(x) + m.atan(x),
    lambda x, m: m.pow(x, 2.5) + m.pow(2, x) + m.pow(x - 5, 3.0),
]


@pytest.mark.parametrize("formula", FORMULAS)
@given(ends=ENDS)
def test_a_span_holds_every_value(formula, ends):
    for x in np.linspace(*ends, 9).tolist():
        try:
            value = formula(x, math)
        except (ArithmeticError, ValueError):
            continue
        span = formula(_Span(*ends), _SpanMath())
        slack = 1e-12 * (1 + abs(value))
        assert not math.isfinite(value) or span.lo - slack <= value <= span.hi + slack


@pytest.mark.parametrize(
    ("function", "root", "most"),
    [(math.cos, math.pi / 2, 12), (lambda t: -max(t - 1, 0), 1, 220), (lambda t: -t, 0, 1)],
)
def test_a_root_is_bracketed(function, root, most):
    calls = []
    a, b = _bracket(
        lambda t: calls.append(t) or function(t), (0, function(0)), (3, function(3)), 1e-15
    )
    assert a <= root <= b <= a + 1e-15
    assert len(calls) <= most


def test_a_found_time_gives_way_to_a_stop_beside_it():
    stops, found = [(0, True), (2, True), (3, False)], [1, 1 + 1e-15, 2 - 1e-15, 2 + 1e-15, 3]
    assert _with_found(stops, found) == [(0, True), (1, False), (2, True), (3, False)]


def total_of(rate, **more):
    """x ends as the integral of the rate. y gives the run a scale, and asks for no short step."""
    parameters = {"c": 211.3, "w": 0.02}
    return model_of(
        {"x": 0, "y": 1}, flows={"-> x": rate}, parameters=parameters, t_end=365, **more
    )


def when(condition):
    return f"piecewise(1, {condition}, 0)"


WINDOWS = {
    "cos(2*pi*(t - c)/365) > cos(pi*w/365)": 1,
    "cos(2*pi*(t - c)) >= cos(pi*w)": 365,
    "(t - c)^2 < w^2": 2,
    "exp(-abs(t - c)/w) > exp(-1)": 2,
    "t > c and log((t - c)/w) < 0": 1,
    "w/(t - c) > 1": 1,
    "max(0, sin(2*pi*(t - c)/365) - cos(pi*w/365)) > 0": 1,
    "piecewise((t - c)^2, sin(pi*(t - c)/400) > 0, 1) < w^2": 1,
    "w*sin((t - c)/w)/(t - c) > sin(1)": 2,
}
PULSES = {
    "exp(-((t - c)/w)^2)": math.sqrt(math.pi),
    "0.001*sin(2*pi*t/365)^2 + exp(-((t - c)/w)^2 - (y - 1))": None,
    "exp(-abs(t - c)/w)": 2,
    "1/(1 + ((t - c)/w)^2)^4": 5 * math.pi / 16,
    "1/(1 + exp(-(t - c)/w)) * 1/(1 + exp((t - c - w)/w))": 1 / (1 - math.exp(-1)),
    "1/(exp((t - c)/w) + exp((c - t)/w))": math.pi / 2,
    "1 - tanh((t - c)/w)^2": 2,
    "max(0, 1 - ((t - c)/w)^2)": 4 / 3,
    "piecewise(((t - c)/w)^6*exp((c - t)/w), t > c, 0)/720": 1,
    "piecewise((t - c)/w*exp((c - t)/w), t > c, 0)": 1,
    "piecewise(exp((c - t)/w) - exp(2*(c - t)/w), t > c, 0)": 1 / 2,
    "max(t - c, 0)^3*exp(-max(t - c, 0)/w)/w^3": 6,
    "piecewise(1, t > c, 0)*(t - c)/w*exp((c - t)/w)": 1,
    "piecewise((t - c)^9*exp((c - t)/w), t > c, 0)/w^9/362880": 1,
}
TIMINGS = [{"c": 211.3, "w": 0.02}, {"c": 37.77, "w": 0.003}]


@pytest.mark.parametrize("values", TIMINGS)
@pytest.mark.parametrize("condition", WINDOWS)
def test_a_window_is_found(condition, values):
    module = stepper(total_of(when(condition)), "ssprk33")
    for options in ({"rtol": 1e-8}, {"dt": 7}):
        x = module.solve(parameters=values, **options)[1][-1][0]
        assert x == pytest.approx(WINDOWS[condition] * values["w"], rel=1e-6)


@pytest.mark.parametrize("values", TIMINGS)
@pytest.mark.parametrize("rate", PULSES)
def test_a_pulse_is_found(rate, values):
    area = PULSES[rate] or math.sqrt(math.pi) + 0.1825 / values["w"]
    run = symseir.solve(total_of(rate), parameters=values)
    assert run["x"][-1] == pytest.approx(area * values["w"], rel=1e-6)


def test_a_condition_may_read_a_step_series():
    series = {"lag": {"times": [0, 100, 365], "values": [50, 200, 200]}}
    model = total_of(when("(t - lag)^2 < w^2"), series=series)
    assert symseir.solve(model)["x"][-1] == pytest.approx(0.08)
    assert check_of(model, "ssprk22").passed


def test_a_log_normal_pulse_in_plain_numbers():
    run = symseir.solve(total_of("exp(-(log(t) - log(213))^2/(2*0.002^2))/t"))
    assert run["x"][-1] == pytest.approx(0.002 * math.sqrt(2 * math.pi), rel=1e-6)


def test_a_root_under_its_own_condition():
    run = symseir.solve(total_of("piecewise(sqrt(sin(t)), sin(t) > 0, 0)"), 4 * math.pi)
    assert run["x"][-1] == pytest.approx(2 * 2.3962804694711844, rel=1e-6)


def test_a_condition_that_is_a_tie_throughout_is_refused():
    with pytest.raises(symseir.InputError, match="cannot be told apart"):
        symseir.solve(total_of(when("sin(2*t) > 2*sin(t)*cos(t)")))


def test_a_fixed_step_that_is_longer_than_a_pulse_is_warned_of():
    model = total_of("exp(-((t - c)/w)^2)")
    with pytest.warns(RuntimeWarning, match=r"near t = 211\.[23].*step of 1 cannot follow"):
        symseir.solve(model, dt=1)


def test_a_pole_in_a_branch_that_is_not_taken_is_no_pulse(recwarn):
    symseir.solve(total_of("piecewise(1/(t^2 - 4), t^2 > 5, 0)"), 9, dt=1, guarded=True)
    assert not recwarn


@pytest.mark.parametrize("target", ["numpy", "numba"])
def test_members_may_jump_at_different_times(target):
    module = stepper(total_of(when("(t - c)^2 < w^2 and t > c")), "euler", target)
    widths = [0.5, 0.25, 0.5, 2]
    states = module.solve(dt=10, parameters={"c": [100, 3, 100, 3], "w": widths})[1]
    assert states[-1, 0] == pytest.approx(widths)


@pytest.mark.parametrize("rate", ["exp(-((t - c)/w)^2)/sqrt(pi)", when("(t - c)^2 < w^2/4")])
def test_a_sweep_misses_neither(rate):
    widths = [0.01, 0.02, 0.03]
    assert symseir.sweep(total_of(rate), {"w": widths}).final["x"] == pytest.approx(widths, 1e-4)


def test_the_check_and_the_replay_land_where_the_stepper_does():
    flows = {"S ->": "piecewise(3*S, cos(t) > 0.99, 0)"}
    model = model_of({"S": 1}, flows=flows, t_end=20)
    assert check_of(model, "ssprk33").passed
    # No window is as long as 1/3, so Euler stays positive although its step is far above that.
    assert str(symseir.bound(model, "euler", dt=2).this_step.verdict) == "proved"
    assert symseir.solve(model, method="euler", dt=2, guarded=True).y.min() > 0
