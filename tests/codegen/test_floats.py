"""Rates whose parts overflow, cancel or meet a limit are still the rates that were written."""

import math
import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import symseir
from symseir.api.model import system_of
from symseir.codegen.targets.python.wide import _Wide, _WideMath
from symseir.expressions.nodes import TIME
from symseir.expressions.precision import Evaluator, context_with
from tests.support import check_of, model_of, stepper

MP = context_with(700)
WIDE = st.builds(_Wide, st.floats(-4, 4), st.sampled_from([-5000, -1074, -60, 0, 1, 1024, 5001]))


def exactly(x):
    return MP.ldexp(x.mantissa, x.exponent)


def is_close(found, expected, tolerance=1e-15):
    return abs(exactly(found) - expected) <= tolerance * abs(expected)


@given(WIDE, WIDE, st.sampled_from([operator.add, operator.sub, operator.mul, operator.truediv]))
def test_wide_arithmetic_rounds_as_floats_do(a, b, operation):
    if b or operation is not operator.truediv:
        assert is_close(operation(a, b), operation(exactly(a), exactly(b)))
    assert (a > b, a >= b, a < b, a <= b) == tuple(
        f(exactly(a), exactly(b)) for f in (operator.gt, operator.ge, operator.lt, operator.le)
    )


@pytest.mark.parametrize("name", ["log", "sqrt", "log1p", "tanh", "atan"])
@given(x=WIDE.filter(bool).map(abs))
def test_wide_functions(name, x):
    assert is_close(getattr(_WideMath(), name)(x), getattr(MP, name)(exactly(x)))


@pytest.mark.parametrize("x", [-1e5, -800, -1e-3, 0.5, 3, 710, 1e5])
def test_wide_exponentials(x):
    functions = _WideMath()
    assert is_close(functions.exp(x), MP.exp(x), 1e-10)
    assert is_close(functions.expm1(x), MP.expm1(x), 1e-10)
    assert is_close(functions.pow(3, x), MP.power(3, x), 1e-10)
    assert is_close(_Wide(x) ** -301, MP.mpf(x) ** -301, 1e-13)


def test_wide_numbers_raise_where_there_is_no_value():
    functions = _WideMath()
    for undefined in (
        lambda: 1 / _Wide(0),
        lambda: functions.log(0),
        lambda: functions.sqrt(-1),
        lambda: functions.pow(-2, 0.5),
        lambda: functions.pow(0, -0.5),
    ):
        with pytest.raises((ZeroDivisionError, ValueError)):
            undefined()


def inflow(rate):
    """One Euler step of 1 puts the rate into y."""
    return model_of({"x": 1, "y": 0}, flows={"-> y": rate}, parameters={"p": 0.01, "K": 7})


def written(model, t, x):
    system = system_of(model)
    constants = {p: MP.convert(v) for p, v in system.parameters.items()}
    value = Evaluator(MP).at({**constants, TIME: MP.mpf(t), system.compartments[0]: MP.mpf(x)})
    return float(value(system.flows[0].rate))


REWRITTEN = [
    "1 - (1 - p)^x",
    "1 - (1 - p)^x*(1 - p/2)^(2*x)",
    "1 - (1 + p*x/K)^(-K)",
    "1 - 0.3*exp(-x) - 0.7*exp(-2*x)",
    "exp(-x) - exp(-2*x)",
    "1 - K/(K + x)",
    "1/(1 + exp(-x)) - 1/2",
    "log(K + x) - log(K)",
    "1 - cos(x)",
    "cosh(x/2) - 1",
    "1 - 1/cosh(x/2)",
    "sinh(p + x/2) - sinh(p)",
    "sin(p + x/1000) - sin(p)",
    "tanh(p + x) - tanh(p)",
    "atan(p + x) - atan(p)",
    "sqrt(1 + x) - 1",
    "sqrt(K^2 + x) - K",
    "(x + K + p - sqrt((x + K + p)^2 - 4*x*K))/2",
    "exp(5*x)/(exp(5*x) + exp(5*K*150))",
    "exp(-x)/(exp(-x) + exp(-1001))",
    "exp(x - 900)/(1 + exp(x - 900))^2",
    "(1 + exp(x))^(-p)",
    "log(1 + exp(x))",
]


@pytest.mark.parametrize("rate", REWRITTEN)
def test_a_rate_keeps_its_digits(rate):
    model, points = inflow(rate), [1e-150, 1e-17, 1e-6, 0.3, 0.9, 5, 60, 1000]
    expected = pytest.approx([written(model, 0, x) for x in points], rel=1e-11, abs=1e-300)
    plain, together = stepper(model, "euler"), stepper(model, "euler", "numpy")
    assert [plain.step(0, (x, 0), 1)[1] for x in points] == expected
    assert list(together.step(0, (points, 0), 1)[1]) == expected


@pytest.mark.parametrize(
    ("rate", "x"),
    [
        ("x^200*exp(-x)", 1500),
        ("x^K/(1e-46^K + x^K)", 1.3e-46),
        ("x^(30*K)/(30^(30*K) + x^(30*K))", 29),
        ("exp(200*K)*exp(-x)", 1405),
        ("exp(-exp(x))", 800),
        ("x^2/(x^2 + (2*x)^3)", 1e-200),
    ],
)
def test_a_rate_whose_parts_leave_the_range(rate, x):
    model = inflow(rate)
    expected = pytest.approx(written(model, 0, x), rel=1e-11, abs=0)
    assert stepper(model, "euler").step(0, (x, 0), 1)[1] == expected
    member = stepper(model, "euler", "numpy").step(0, (x, 0), 1)[1, 0]
    assert math.isnan(member) or member == expected


def test_a_compiled_member_fails_rather_than_divide_by_an_overflow():
    together = stepper(inflow("x^(30*K)/(29.4^(30*K) + x^(30*K))"), "euler", "numba")
    found = together.step(0, ([29, 29], 0), 1, parameters={"K": [1, 7]})[1]
    assert found[0] == pytest.approx(1 / (1 + (29.4 / 29) ** 30))
    assert np.isnan(found[1])


@pytest.mark.parametrize(
    ("start", "flows", "t_end", "expected"),
    [
        (1, {"x ->": "x*exp(5*t)/(exp(5*t) + exp(600))"}, 118, (1 + math.exp(-10)) ** -0.2),
        (1, {"x ->": "x*exp(t)/(1 + exp(t))^2"}, 900, math.exp(-0.5)),
        (0, {"-> x": "exp(2*log(t) - t)"}, 60, 2),
        (0, {"-> x": "piecewise(exp(2*log(t - 0.1) - t + 0.1), t > 0.1, 0)"}, 60, 2),
        (0, {"-> x": "-t*log(t)"}, 1, 0.25),
        (0, {"-> x": "piecewise(sqrt(t - 5), t > 5, 0)"}, 14, 18),
        (1, {"x ->": "0.7*t^(-0.3)*x"}, 1, math.exp(-1)),
    ],
)
def test_runs(start, flows, t_end, expected):
    run = symseir.solve(model_of({"x": start}, flows=flows), t_end)
    assert run["x"][-1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("rate", "dt"), [("x/sqrt(t)", 0.1), ("x/t", None), ("-log(t)", 0.1)])
def test_an_infinite_rate_is_named(rate, dt):
    with pytest.raises(symseir.GuaranteeError, match="-> x has a rate that is infinite at t = 0"):
        symseir.solve(model_of({"x": 1}, flows={"-> x": rate}), 1, dt=dt)


def test_a_limit_where_compartments_are_empty():
    flows = {"S -> I": "S*I/(S + I)", "-> S": "1", "-> J": "piecewise(1, I > 0, 0)"}
    model = model_of({"S": 0, "I": 0, "J": 0}, flows=flows, t_end=2)
    assert list(symseir.solve(model).y[:, -1]) == [pytest.approx(2), 0, 0]
    assert check_of(model, "ssprk33").passed


def test_a_ratio_without_a_limit_is_refused_with_the_guard_to_write():
    model = model_of(
        {"S": 1, "A": 0, "B": 0}, flows={"S ->": "2*S*A/N"}, definitions={"N": "A + B"}
    )
    with pytest.raises(symseir.GuaranteeError, match=r"write piecewise\(A/N, N > 0, 0\)$"):
        symseir.solve(model)


def test_an_undefined_constant_is_still_refused():
    with pytest.raises(ValueError, match="leave a constant undefined"):
        stepper(inflow("x/K")).solve(parameters={"K": 0})


@pytest.mark.parametrize("target", ["python", "numpy"])
def test_a_proved_step_runs_while_rounding_moves_a_total(target):
    flows = {"S -> I": "0.3*S*I/1000", "I -> R": "0.1*I", "R -> S": "0.01*R", "-> V": "I"}
    flows["V ->"] = "0.002*(S + I + R)*V"
    model = model_of({"S": 990, "I": 10, "R": 0, "V": 1}, flows=flows, t_end=3650)
    assert np.min(stepper(model, "ssprk33", target).solve()[1]) >= 0


def test_an_undefined_output_is_an_empty_cell_and_one_warning(cli, write):
    text = """
        [initial]
        I = 1
        D = 0
        [flows]
        "I -> D" = "I"
        [outputs]
        odds = "I/D"
        huge = "exp(1000*I)*exp(-999*I - D)"
    """
    path = write("m.toml", text)
    done = cli("run", path, "--every", 50)
    assert (done.status, done.out.split("\n")[1]) == (0, f"0.0,1.0,0.0,,{math.e}")
    assert done.err.count("warning: the output odds is undefined at t = 0, and") == 1
    assert cli("run", path, "--json").json["y"]["odds"][0] is None
    with pytest.warns(RuntimeWarning, match="odds"):
        assert math.isnan(symseir.solve(path)["odds"][0])
