import ast

import numpy as np
import pytest

from symseir.codegen.emitter import emit
from tests.support import bound_of, model_of, stepper

EVERYTHING = model_of(
    {"S": "9*p", "I": 1, "R": 0},
    flows={
        "-> S": "sin(t)/t + 1 + data",
        "S -> I": "p*S*I^1.5*exp(-I)/(S + I + R) + S*ramp/50",
        "I -> R": ["piecewise(min(I, 2)/4, 2 <= t < 5.5 or I > 3, 0)", "(I - R)/10"],
        "R ->": "R*abs(tanh(p - S))*atan(I)/20",
    },
    parameters={"p": 1},
    series={
        "data": {"times": [0, 3, 10], "values": [1, 0, 2]},
        "ramp": {"times": [0, 4, 10], "values": [1, 3, 2], "interpolation": "linear"},
    },
    t_end=10,
)


@pytest.mark.parametrize("target", ["numpy", "numba"])
@pytest.mark.parametrize("method", ["ssprk54", "rk4"])
@pytest.mark.sampled
def test_members_agree_with_the_plain_module(target, method):
    values, plain = np.linspace(0.1, 2, 70), stepper(EVERYTHING, method)
    times, states, peaks = stepper(EVERYTHING, method, target).solve(
        10, 0.3, parameters={"p": values}, times=[0, 4, 10]
    )
    assert states.shape == (3, 3, 70)
    for k in (0, 33, 69):
        assert states[:, :, k] == pytest.approx(
            np.array(plain.solve(10, 0.3, parameters={"p": values[k]}, times=times)[1]), rel=1e-12
        )
        assert peaks[:, k] == pytest.approx(
            np.max(plain.solve(10, 0.3, parameters={"p": values[k]})[1], axis=0), rel=1e-12
        )


@pytest.mark.parametrize("target", ["numpy", "numba"])
def test_a_member_beyond_its_bound_fails_alone(target):
    module = stepper("seir", "euler", target)
    _, states, _ = module.solve(
        100, 10 / 3, {"S": [0.7, 0, 0.7, -1]}, parameters={"sigma": [0.25, 0.25, 0.2501, 0.25]}
    )
    assert list(np.isnan(states[0, 0])) == [False, False, True, True]
    assert states[:, :, :2].min() >= 0


def test_the_vectorised_exp_is_accurate_over_the_whole_range():
    exp = stepper("seir", "euler", "numba")._exp
    points = np.concatenate([np.linspace(-708, 709, 20_001), np.linspace(-1, 1, 2001)])
    assert np.abs(np.array(list(map(exp, points))) / np.exp(points) - 1).max() < 4e-16
    assert (exp(-1e9), exp(1e9), exp(0.0), exp(-745.0)) == (0, np.inf, 1, 5e-324)
    assert np.isnan(exp(np.nan))


@pytest.mark.parametrize("target", ["numpy", "numba"])
@pytest.mark.parametrize("factor", ["0.05", "c"])
@pytest.mark.sampled
def test_a_constant_serves_both_a_rate_and_a_function_of_time(target, factor):
    flows = {"I -> S": f"{factor}*I", "S -> I": f"b*S*I*(1 + {factor}*sin(t))"}
    model = model_of(
        {"S": 9, "I": 1}, flows=flows, parameters={"b": 0.1}, definitions={"c": "1/17"}
    )
    expected = stepper(model, "ssprk22").solve(2, 0.1)[1][-1]
    assert stepper(model, "ssprk22", target).solve(2, 0.1)[1][0, :, 0] == pytest.approx(expected)


@pytest.mark.parametrize("target", ["python", "numpy", "numba"])
def test_no_word_of_the_model_section_is_taken_from_the_user(target):
    outputs = {"twice": "2*S*p + data"}
    series = {"data": {"times": [0, 3, 100], "values": [1, 0, 2]}}
    flows = {"S ->": "p*S*data*exp(-S)*min(t, 2)"}
    model = model_of({"S": 1}, None, flows, parameters={"p": 1}, series=series, outputs=outputs)
    functions = [
        node
        for node in ast.parse(emit(bound_of(model, "euler"), target)).body
        if (isinstance(node, ast.FunctionDef) and "'p'" in ast.unparse(node))
        or "lane]" in ast.unparse(node)
    ]
    words = {n.id for f in functions for n in ast.walk(f) if isinstance(n, ast.Name)}
    names = sorted(words - {"S", "t", "min", "data"})
    total = " + ".join(names)
    model = model_of(
        {"S": 1},
        flows={"S ->": f"({total})*S*data*exp(-S)*min(t, 2)"},
        parameters=dict.fromkeys(names, f"1/{len(names)}"),
        series=series,
        outputs={"twice": f"2*S*({total}) + data"},
    )
    module, plain = (
        stepper(model, "euler", target),
        stepper(model_of({"S": 1}, None, flows, parameters={"p": 1}, series=series), "euler"),
    )
    assert np.ravel(module.step(1, (1,), 0.1)) == pytest.approx(plain.step(1, (1,), 0.1))
    if target == "python":
        assert module.outputs(1, (1,)) == pytest.approx((3,))
