import numpy as np
import pytest

from tests.support import model_of, stepper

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
