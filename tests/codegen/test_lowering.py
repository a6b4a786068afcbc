"""The module reads like the model, and computes the rates that were proved."""

import ast
import random
import re

import pytest

from symseir.api.model import system_of
from symseir.codegen.emitter import emit, emit_unproved
from symseir.codegen.loader import load
from symseir.codegen.lowering.program import lower
from symseir.expressions.precision import context_with
from symseir.methods.lookup import read_method
from symseir.methods.schemes import scheme_of
from symseir.studies.butcher import ButcherRun
from tests.support import bound_of, check_of, model_of, stepper

SIR = {"S": 9, "I": 1, "R": 0}
RATES = {"beta": "0.3", "gamma": "0.1", "p": "0.25", "D": 4}


def source_of_stepper(model, method="ssprk33"):
    return emit(bound_of(model, method))


def test_the_theorem_the_model_the_stages_and_then_the_run_time():
    source = source_of_stepper("seir", "ssprk104")
    marks = [
        "Theorem.",
        "C = 6",
        "C·Δt* = 20",
        "S + E + I + R ≤ 1.34173698412",
        "Δt* = min(1/(B + mu), 1/(mu + sigma), 1/(gamma + mu), 1/(delta + mu))",
        "# f(x) = nu*x*exp(-eta*x)",
        "f = nu * I * math.exp(-eta * I)  # f(I)",
        "e10 = euler(t + dt, e9)",
        "class StepError",
    ]
    places = [source.index(mark) for mark in marks]
    assert places == sorted(places)
    assert source.split("= The stages")[0].count("math.exp(") == 1
    imports = [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert list(map(ast.unparse, imports)) == ["import math"]


def test_the_targets_print_one_euler_step():
    def amounts(target):
        lines = re.findall(r"^ +((?:q\d|\w+_left = \w+ -).*)", emit(bound_of("sir"), target), re.M)
        return [line for line in lines if " = " in line and "None" not in line]

    assert amounts("python") == amounts("numpy") == amounts("numba")
    assert amounts("python")[-1] == "I_left = I - q2"


@pytest.mark.parametrize(
    ("definitions", "rate", "lines"),
    [
        (
            {"N": "S + I + R", "force": "beta*I/N"},
            "force*S",
            ["N = I + R + S", "force = beta * I / N", "force * S"],
        ),
        ({"sigma": "1/D"}, "p*sigma*S", ['sigma = number("1") / D']),
        ({"delay": "p*D"}, "S/delay", ["delay = p * D", "/ delay"]),
        ({"N": "S + I + R"}, "S*I/(1 + 2*N)", ["(1 + 2 * N)"]),
        (
            {"h(x)": "x/(1 + x)"},
            "h(S)*h(I)",
            ["h_S = S / (1 + S)  # h(S)", "h_I = I / (1 + I)  # h(I)"],
        ),
        (
            {"low": "p*beta"},
            "S*piecewise(low, t > 1, beta)",
            ["low = beta * p", "low if middle > 1"],
        ),
        ({"on(x)": "piecewise(1, x > 1, p)"}, "S*on(t)", ["if middle > 1 else p  # on(t)"]),
        ({"lambda": "beta*I"}, "lambda*S", ["lambda_ = beta * I"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("form", ["flows", "equations"])
def test_definitions_keep_their_names(definitions, rate, lines, form):
    dynamics = {"S -> I": rate} if form == "flows" else {"S": f"-{rate}", "I": rate}
    model = model_of(SIR, **{form: dynamics}, parameters=RATES, definitions=definitions, t_end=3)
    source = source_of_stepper(model)
    # Equations are split into a flow for each branch, so a piecewise is no longer there to name.
    expected = [line for line in lines if form == "flows" or " if " not in f" {line}"]
    assert [line for line in expected if line not in source] == []
    assert check_of(model, "ssprk33").passed


@pytest.mark.parametrize(
    ("definitions", "rate", "expected"),
    [
        ({"share": "I/R"}, "piecewise(share*S, R > 0, 1)", 1),
        ({"ratio": "beta/(D - 4)"}, "piecewise(ratio*S, D > 4, 2)", 2),
        ({"clock": "1/t"}, "clock*t*S/9", 1),
        ({"h(x)": "1 - exp(-x)"}, "h(R)/R", 1),
    ],
)
def test_a_name_makes_nothing_undefined_that_was_not(definitions, rate, expected):
    model = model_of(SIR, flows={"S -> I": rate}, parameters=RATES, definitions=definitions)
    assert stepper(model, "euler").step(0, (9, 1, 0), 1)[1] == 1 + expected


PARTS = [
    "{a}*{b}",
    "{a} + {b}",
    "2*{a} + {b}/3",
    "{a}/(1 + {b})",
    "{a}^2*{b}",
    "{a}/{b}",
    "sqrt({a})*{b}",
    "{a}*exp(-{b})",
    "piecewise({a}, t > 0.5, {b}/2)",
    "piecewise({a}/{b}, {b} > 0.7 and {a} < 2, {b})",
    "min({a}, {b})",
    "{a}*(2 + cos({b} + t))",
    "h({a})*{b}",
]


@pytest.mark.parametrize("seed", range(40))
def test_random_definitions_give_the_rates_as_written_out(seed):
    generator, definitions = random.Random(seed), {"h(x)": "x/(p + x)"}
    names = ["S", "I", "beta", "p"]

    def formula():
        return generator.choice(PARTS).format(
            a=generator.choice(names), b=generator.choice(names[-3:])
        )

    for k in range(4):
        definitions[f"d{k}"] = formula()
        names.append(f"d{k}")
    first, second = formula(), formula()
    dynamics = generator.choice(
        [
            {"flows": {"S -> I": f"({first}) - d0", "I ->": second}},
            {"equations": {"S": f"-({first})", "I": f"{first} - ({second})"}},
        ]
    )
    system = system_of(
        model_of({"S": 2, "I": 1}, **dynamics, parameters=RATES, definitions=definitions)
    )
    method, context = read_method("ssprk22"), context_with(40)
    program = lower(system, scheme_of(method), hoists_time=seed % 2 == 0)
    module, run = load(emit_unproved(program), context), ButcherRun(system, method.given, context)
    state, dt = [context.mpf("1.3"), context.mpf("0.6")], context.mpf("1e-6")
    for t in (0, 1):
        found = module.step(t, state, dt, check=False)
        assert max(abs(x - y) for x, y in zip(found, run.step(t, dt, state), strict=True)) < 1e-36
