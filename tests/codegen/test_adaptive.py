import numpy as np
import pytest

import symseir
from symseir import GuaranteeError, solve
from tests.support import ANSWERS, model_of, sample

PROVED = [name for name in ANSWERS if "state_at_t_end" in ANSWERS[name]]


@pytest.mark.parametrize("name", PROVED)
def test_sample_models_end_at_their_answers(name):
    run, expected = (
        solve(sample(name), rtol=1e-8),
        np.array(list(ANSWERS[name]["state_at_t_end"].values())),
    )
    assert np.abs(run.y[:, -1] - expected).max() <= 1e-7 * expected.max()
    assert run.y.min() >= 0


def test_defaults_find_the_second_outbreak_and_the_campaign():
    trough = solve(sample("trough"))
    assert round(trough["S"][-1], 2) == 20.80
    assert trough["I"][-1] == pytest.approx(4.7532e-36, rel=1e-3)
    campaign = solve(sample("campaign"))
    assert round(campaign["V"][-1]) == 393469
    assert {100, 105} <= set(campaign.t)


@pytest.mark.parametrize(
    "method", ["euler", "ssprk22", "ssprk33", "ssprk54", "ssprk104", "rk4", "dp54"]
)
def test_the_error_follows_the_tolerance(method):
    truth = np.array(list(symseir.reference("seir", 15, t_end=20).values.values()), float)
    loose, tight = (
        np.abs(solve("seir", 20, method=method, rtol=rtol).y[:, -1] - truth).max()
        for rtol in (1e-4, 1e-7)
    )
    assert tight < loose / 10
    assert tight < (2e-4 if method == "euler" else 2e-6)


def test_outputs_inside_a_long_step_are_not_negative():
    run = solve(model_of({"y": 1}, {"y": "-y"}), 9, method="ssprk(10,2)", dt=9, times=[4.5, 9])
    assert list(run.t) == [4.5, 9]
    assert run.y.min() >= 0


def test_it_says_what_limited_the_steps():
    stiff = model_of({"x": 1}, {"x": "1000*(1 - x)"}, t_end=5)
    assert solve(stiff).statistics["limited_by"] == "positivity"
    assert solve("seir", 10).statistics["limited_by"] == "accuracy"


def test_a_long_chain_fills_from_zero_after_a_jump():
    names = [f"x{k}" for k in range(9)]
    flows = {f"x{k} -> x{k + 1}": f"piecewise(x{k}, t > 50, 0)" for k in range(8)}
    for seed in (0, "1e-200"):
        run = solve(model_of(dict.fromkeys(names, seed) | {"x0": 1}, flows=flows), 52)
        assert run["x7"][-1] == pytest.approx(2**7 / 5040 * np.exp(-2), rel=1e-6)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (sample("fixed_doses"), "S would go negative at t = 206.389"),
        (model_of({"x": 1}, {"x": "x^2"}), "at t = 1.* x"),
        (model_of({"x": 1}, {"x": "sqrt(2 - t)"}), "x has no value at t = 2"),
        (model_of({"S": 0, "I": 0}, flows={"S -> I": "I/(S + I)"}), "S has no value at t = 0"),
    ],
)
def test_a_run_that_cannot_go_on_names_the_compartment_and_time(model, message):
    with pytest.raises(GuaranteeError, match=message):
        solve(model)


def test_the_number_of_steps_is_limited():
    with pytest.raises(GuaranteeError, match="may be stiff"):
        solve(model_of({"x": 2}, {"x": "1e9*(1 - x)"}), method="ssprk104", max_steps=1000)


@pytest.mark.parametrize("method", ["ssprk104", "rodas4"])
@pytest.mark.parametrize("onset", [0, 400])
def test_a_tiny_seed_that_grows_is_followed(method, onset):
    flows = {"-> I": f"I*(1 - I) + piecewise(1e-20, t >= {onset}, 0)"}
    run = solve(model_of({"S": 1, "I": 0}, flows=flows), onset + 46, method=method)
    assert run["I"][-1] == pytest.approx(1 / (1 + 1e20 * np.exp(-46)), rel=1e-6)
