"""An adaptive run waits for no proof, and new numbers need no new code."""

import math

import pytest

import symseir
from symseir import GuaranteeError, InputError, solve
from symseir.codegen import steppers as reusing
from symseir.models.reader import builder as building
from symseir.search import step_bound
from tests.support import model_of, sample, stepper


def forbid(monkeypatch, module, name):
    monkeypatch.setattr(module, name, lambda *_: pytest.fail(f"{name} was called"))


@pytest.mark.parametrize("model", ["seir", sample("seir_equations"), sample("campaign")])
def test_only_a_checked_fixed_step_waits_for_a_proof(model, monkeypatch, cli):
    forbid(monkeypatch, step_bound, "analyse")
    assert solve(model, 10).t[-1] == solve(model, 10, dt=1, check=False).t[-1] == 10
    assert cli("run", model, "--t-end", 10).status == 0
    with pytest.raises(pytest.fail.Exception, match="analyse was called"):
        solve(model, 10, dt=1)


@pytest.mark.parametrize("name", ["seir", sample("seir_equations")])
def test_new_numbers_need_no_new_code_and_no_new_reading(name, monkeypatch):
    values = {"gamma": 0.3, "sigma": "1/3", "S": 2}
    changed = symseir.load_model(name).with_values(values, t_end=10)
    expected = stepper(changed).solve(rtol=1e-8)[1][-1]
    solve(name, 10)
    forbid(monkeypatch, reusing, "emit_unproved")
    assert solve(changed).y[:, -1] == pytest.approx(expected, rel=1e-13)
    assert solve(changed, dt=1).t[-1] == 10
    with monkeypatch.context() as patch:
        forbid(patch, building, "Builder")
        run = solve(name, 10, parameters={"gamma": 0.3, "sigma": "1/3"}, initial={"S": 2})
    assert run.y[:, -1] == pytest.approx(expected, rel=1e-13)
    assert run.model == changed


def test_new_numbers_reach_the_start_the_jumps_and_the_outputs():
    model = model_of(
        {"x": "2*a"},
        {"x": "-piecewise(x, t > a, 0)"},
        parameters={"a": 1},
        outputs={"scaled": "x/a"},
        t_end=5,
    )
    solve(model)
    run = solve(model, parameters={"a": 3}, rtol=1e-10)
    assert 3 in run.t
    assert (run["x"][-1], run["scaled"][-1]) == pytest.approx((6 * math.exp(-2), 2 * math.exp(-2)))


def test_an_exponent_stays_a_parameter_in_split_equations():
    model = model_of({"x": 1}, {"x": "-x^n"}, parameters={"n": 2}, t_end=4)
    assert solve(model, parameters={"n": 3})["x"][-1] == pytest.approx(1 / 3)
    assert stepper(model).solve(rtol=1e-9, parameters={"n": 3})[1][-1] == pytest.approx([1 / 3])


@pytest.mark.parametrize("equation", ["a*x", "(a - 1)*x + x"])
def test_a_number_may_turn_a_flow_round(equation):
    model = model_of({"x": 1}, {"x": equation}, parameters={"a": 2}, t_end=1)
    solve(model)
    assert solve(model, parameters={"a": -30})["x"][-1] == pytest.approx(math.exp(-30), rel=1e-5)


def test_a_formula_still_replaces_a_parameter():
    model = model_of({"x": 1}, {"x": "-a*x"}, parameters={"a": 1}, t_end=2)
    assert solve(model, parameters={"a": "t"})["x"][-1] == pytest.approx(math.exp(-2))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"bta": 1}, "Did you mean 'beta'"),
        ({"beta": math.nan}, r"\[parameters\] beta: 'nan' is not a finite"),
        ({"beta": True}, "not a formula"),
        ({"beta": "1/0"}, "divides by zero"),
        ({"I": -1}, r"\[initial\] I: the starting value is -1"),
    ],
)
def test_bad_numbers_name_their_place(values, message):
    with pytest.raises(InputError, match=message):
        solve("sir", parameters=values)


def test_flows_that_overdraw_one_by_one_are_netted():
    model = model_of({"x": 0}, flows={"-> x": "1", "x ->": "1/2"}, t_end=4)
    assert [solve(model, dt=dt)["x"][-1] for dt in (None, 1)] == pytest.approx([2, 2])


@pytest.mark.parametrize("rate", ["(1 - a - b)*S", "1 - S - I", "log((S + I)/(a + b))"])
def test_a_rate_that_is_zero_but_for_rounding_does_not_stop_a_run(rate):
    flows = {"S -> I": "0.3*S*I", "-> R": rate}
    model = model_of({"S": "0.9", "I": "0.1", "R": 0}, flows=flows, parameters={"a": 0.8, "b": 0.2})
    assert 0 <= solve(model, atol=1e-12)["R"][-1] < 1e-12


@pytest.mark.parametrize("size", ["1", "1e-30"])
def test_a_flow_that_really_runs_backwards_is_not_taken_for_rounding(size):
    flows = {"-> R": f"{size}*(a - 1)*S"}
    model = model_of({"S": 1e9, "R": 0}, flows=flows, parameters={"a": "1 - 1e-9"})
    with pytest.raises(GuaranteeError, match="R would go negative at t = 0"):
        solve(model)
