import math
import re
import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import symseir
from symseir.codegen.emitter import emit
from symseir.expressions.precision import context_with
from tests.support import HOSTILE, ROOT, bound_of, check_of, model_of, sample, stepper

SEIR = {name: stepper("seir", name) for name in ("euler", "ssprk33", "ssprk104", "ssprk54")}
AMOUNTS = st.one_of(st.just(0.0), st.floats(0, 5), st.floats(0, 1e-300))
RATES = st.one_of(st.just(0.0), st.floats(1e-3, 3))


def test_it_runs_with_nothing_but_python():
    code = (
        "import runpy, sys; m = runpy.run_path(sys.argv[1]); print(m['solve']()[0][-1], "
        "m['MAX_DT'])"
    )
    command = [sys.executable, "-I", "-S", "-c", code, ROOT / "generated" / "seir" / "ssprk104.py"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "1000.0 20.0\n"


@pytest.mark.parametrize("method", SEIR)
@given(start=st.tuples(*[AMOUNTS] * 4), rates=st.tuples(*[RATES] * 5))
def test_no_negative_float_at_the_bound(method, start, rates):
    mu, sigma, gamma, delta, nu = rates
    most = sum(start) + 0.068 * 3000 if not mu else max(sum(start), 0.068 / mu)
    step = float(symseir.load_method(method).ssp_coefficient) / (
        mu + max(sigma, gamma, delta, nu * most, 0.1)
    )
    parameters = dict(zip(("mu", "sigma", "gamma", "delta", "nu"), rates, strict=True))
    _, states = SEIR[method].solve(40 * step, step, start, parameters=parameters)
    assert min(map(min, states)) >= 0


@pytest.mark.parametrize("method", ["euler", "ssprk33", "ssprk104", "ssprk54"])
@pytest.mark.parametrize("form", ["flows", "equations"])
def test_a_closed_model_keeps_its_total(method, form):
    start, flows = (
        {"S": "0.7", "I": "0.1", "R": "0.2"},
        {"S -> I": "0.9*S*I", "I -> R": "I/3", "R -> S": "R/70"},
    )
    model = model_of(start, flows=flows)
    module = stepper(model if form == "flows" else model_of(start, model.equations), method)
    times, states = module.solve(100_000 * module.MAX_DT, module.MAX_DT)
    assert len(times) == 100_001
    assert max(abs(sum(state) - 1) for state in states) < 1e-12


def test_the_exact_bound_is_accepted_and_the_last_step_lands():
    assert Fraction(SEIR["euler"].MAX_DT) <= Fraction(10, 3)
    assert len(SEIR["euler"].solve(1000, 10 / 3, (0, 1, 0, 0))[0]) == 301
    assert SEIR["ssprk104"].solve(50, 20)[0] == [0, 20, 40, 50]


def test_a_step_that_is_too_long_names_one_that_works():
    module = SEIR["ssprk33"]
    with pytest.raises(
        ArithmeticError, match=r"E would go negative at t = 0.*a step of \S+ works"
    ) as stopped:
        module.solve(parameters={"sigma": 5})
    working = float(re.search(r"a step of (\S+) works", str(stopped.value))[1])
    assert min(map(min, module.solve(dt=working, parameters={"sigma": 5})[1])) >= 0
    assert min(module.step(0, module.INITIAL, 10, check=False)) < 0


@pytest.mark.parametrize(
    "options",
    [
        {"dt": 0},
        {"dt": math.nan},
        {"dt": 1e-12},
        {"initial": (1, 2)},
        {"initial": {"S": -1}},
        {"parameters": {"m": 1}},
        {"times": [2, 1]},
        {"rtol": 1e-30},
    ],
)
def test_bad_arguments(options):
    with pytest.raises(ValueError):
        SEIR["euler"].solve(**options)


def test_stage_times():
    assert stepper(model_of({"y": 0}, {"y": "2*t"}), "ssprk33").step(0, [0], 1) == (1,)


def test_a_method_without_a_guarantee_says_so():
    module = stepper(sample("density"), "rk4")
    assert module.MAX_DT is None
    assert "NO GUARANTEE" in module.__doc__
    with pytest.raises(ArithmeticError):
        module.solve(dt=1)


def test_constants_keep_their_digits_in_mpmath():
    context = context_with(60)
    module = stepper(
        model_of({"x": "1/3"}, {"x": "1/7 + piecewise(1, x > 0, 2)/3 - x/11"}),
        "euler",
        context=context,
    )
    expected = Fraction(1, 3) + Fraction(1, 7) + Fraction(1, 3) - Fraction(1, 33)
    assert abs(module.step(0, module.INITIAL, 1)[0] - context.convert(expected)) < 1e-58


def test_a_branch_that_is_not_taken_is_not_evaluated():
    model = model_of(
        {"x": 1, "y": 0}, {"x": "-piecewise(x*y/(p*y + y^2), p*y > 0, x)"}, parameters={"p": 0}
    )
    assert stepper(model, "euler").step(0, (1, 0), 0.5) == (0.5, 0)


def test_names_and_descriptions_stay_text():
    own = set(re.findall(r"[A-Za-z_]\w*", emit(bound_of("seir"))))
    names = sorted(own - {"and", "or", "not", "exp", "min", "t"} | {"lambda", "σ", "__debug__"})
    for group in (names[k::8] for k in range(8)):
        states, parameters = group[::2], group[1::2]
        flows = {
            f"{x} -> {y}": f"{p}*min({x}, 9)*exp(-t)/3" if x == states[0] else f"{p}*{x}"
            for x, y, p in zip(states, states[1:], parameters, strict=False)
        }
        model = model_of(
            dict.fromkeys(states, 1),
            flows=flows,
            parameters=dict.fromkeys(parameters, "0.5"),
            name=HOSTILE,
            description=HOSTILE + "\n\\N{x}\u2028",
            t_end=3,
        )
        assert check_of(model, "ssprk22").passed
        assert model.description == stepper(model, "ssprk22").DESCRIPTION


@pytest.mark.parametrize(
    "flows",
    [
        {"S -> R": "(1 - a - b)*S", "S ->": "S/2"},
        {"S -> I": "0.3*S*I", "-> R": "1 - S - I"},
        {"S -> I": "0.3*S/(1 + exp(10*(t - 20)))"},
        {"S ->": "1 - exp(-S)", "I ->": "log(1 + I)"},
        {"S ->": "S*tanh(sqrt((t - 5)^2))"},
        {"S ->": "S*piecewise(1, t > piecewise(30, t > 10, 5), 0.1)"},
    ],
    ids=str,
)
@pytest.mark.parametrize("method", ["euler", "ssprk33"])
@pytest.mark.sampled
def test_rounding_does_not_stop_a_run_at_the_bound(flows, method):
    start, parameters = {"S": "0.9", "I": "0.1", "R": 0}, {"a": "0.8", "b": "0.2"}
    model = model_of(start, flows=flows, parameters=parameters)
    assert min(map(min, stepper(model, method).solve()[1])) >= 0
    assert stepper(model, method, "numpy").solve()[1].min() >= 0
    assert check_of(model, method).passed
