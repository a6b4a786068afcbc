"""What a column of [incidence] counts, where the model has [equations]."""

import math

import pytest
import sympy

import symseir
from symseir import InputError
from symseir.api.model import system_of
from tests.support import fault, model_of, solver_of

in_both = pytest.mark.parametrize("target", ["python", "c"])


@in_both
@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [("incidence_waning", "waned", 4314.4755), ("incidence_admissions", "admissions", 280)],
)
def test_a_flow_is_counted_as_it_was_meant(name, column, expected, target):
    run = solver_of(fault(name), target).solve(every=1000)
    assert run[column][-1] == pytest.approx(expected, rel=1e-7)


@in_both
def test_a_flow_that_branches_keeps_the_total(target):
    run = solver_of(fault("seair_split"), target, "mprk22").solve(dt=10)
    assert run.y.sum(axis=0) == pytest.approx(10_000, rel=1e-12)


def counted(equations, flow):
    parameters = {"b": 2, "g": 0.2, "h": 0.05, "mu": 0.01, "w": 0.02, "p": 0.1, "q": 0.3, "z": 0}
    model = model_of(
        dict.fromkeys(equations, 1),
        equations,
        parameters=parameters,
        definitions={"N": " + ".join(equations)},
        incidence={"n": flow},
    )
    (flows,) = system_of(model).incidence.values()
    return str(sympy.factor(sum(each.rate for each in flows)))


SIRS = {"S": "mu*N - b*S*I - mu*S + w*R", "I": "b*S*I - (g + mu + h)*I", "R": "g*I - (mu + w)*R"}
NET_BIRTHS = SIRS | {"S": "mu*(I + R) - b*S*I + w*R"}


VERTICAL = {"S": "mu*(N - q*I) - b*S*I - mu*S", "I": "b*S*I + q*mu*I - mu*I"}
WRITTEN_APART = VERTICAL | {"S": "mu*N - q*mu*I - b*S*I - mu*S"}
MATERNAL = {"M": "h*(N - S) - (w + mu)*M", "S": "h*S + w*M - (g + mu)*S", "R": "g*S - mu*R"}
THREE_WAYS = {"E": "-g*E", "I": "p*g*E", "A": "q*g*E", "R": "(1 - p - q)*g*E"}
SOME_ADMITTED = {"I": "-(g + h)*I", "H": "p*g*I + h*I"}
SIR = {"S": "mu*N - b*S*I - mu*S", "I": "b*S*I - (g + mu)*I", "R": "g*I - mu*R"}
RESPELLED = SIRS | {"S": "(mu + w)*N - w*I - (mu + w)*S - b*S*I"}
TWO_AGES = {"S": "mu*(S + I) + h*(A + B) - mu*S", "I": "-mu*I", "A": "-h*A", "B": "-h*B"}
BY_NUMBERS = SIR | {"S": "0.01*(S + R) + 0.005*I - 0.01*S", "I": "0.005*I - 0.01*I"}
CROWDED = {"S": "h*N - (mu + w*N)*S - b*S*I", "I": "b*S*I - (g + mu + w*N)*I"}
BY_NUMBERS_CROWDED = {"S": "-0.005*N*S - 0.02*S*I", "I": "I*(0.02*S - 0.005*N)"}
SATURATING = {"S": "-(b - q*I)*S*I", "I": "(b - q*I)*S*I - g*I"}
BY_A_VECTOR = {"S": "(q*I - b)*S*V", "I": "(b - q*I)*S*V - g*I", "V": "I - h*V"}
CROWDED_PER_HEAD = {"S": "h*N - b*S*I/p - h*N*S/p", "I": "b*S*I/p - h*N*I/p - g*I"}
WITH_A_TALLY = {"S": "-b*S*I", "C": "b*S*I", "I": "b*S*I - g*I"}


@pytest.mark.parametrize(
    ("equations", "flow", "rate"),
    [
        (SIRS, "R -> S", "R*w"),
        (SIRS, "I ->", "I*(h + mu)"),
        (SIRS, "-> S", "mu*(I + R + S)"),
        (SIRS, "S ->", "S*mu"),
        (NET_BIRTHS, "S -> I", "I*S*b"),
        ({"S": "mu*(N - S) - b*S*I + g*I", "I": "b*S*I - (g + mu)*I"}, "I -> S", "I*g"),
        (SIRS | {"S": "(2*mu*N + 2*w*R)/2 - b*S*I - mu*S"}, "-> S", "mu*(I + R + S)"),
        (SIRS | {"S": "mu*N - mu*p*N - b*S*I - mu*S + w*R"}, "-> S", "-mu*(p - 1)*(I + R + S)"),
        (SIRS | {"S": "mu*(S + q*I) - (b*I + mu + h)*S + w*R"}, "-> S", "mu*(I*q + S)"),
        ({"S": "0.01*(1 - p)*N - 0.01*S", "I": "-0.01*I"}, "-> S", "-(I + S)*(p - 1)/100"),
        ({"S": "w*(N - S - I) - h*S", "I": "-g*I", "R": "g*I - w*R"}, "R -> S", "R*w"),
        ({"I": "(p - 1)*g*I", "R": "(1 - p)*g*I"}, "I -> R", "-I*g*(p - 1)"),
        (VERTICAL, "-> S", "-mu*(I*q - I - S)"),
        (VERTICAL, "S ->", "S*mu"),
        ({"I": "-(g + z)*I", "R": "g*I"}, "I -> R", "I*g"),
        ({"A": "mu + h*(A + B) - 2*h*A", "B": "h*(A + B) - 2*h*B"}, "-> A", "mu"),
        (SIRS | {"S": "mu*(N + w*R/mu) - b*S*I - mu*S"}, "-> S", "mu*(I + R + S)"),
        (SIRS | {"S": "mu*N + w*(N - S - I) - b*S*I - mu*S"}, "-> S", "mu*(I + R + S)"),
        (WRITTEN_APART, "S -> I", "I*S*b"),
        (WRITTEN_APART, "-> I", "I*mu*q"),
        (MATERNAL, "-> M", "h*(M + R)"),
        (MATERNAL, "-> S", "S*h"),
        (MATERNAL, "M -> S", "M*w"),
        (SIRS | {"S": "piecewise(mu*N, t < 5, 0) - b*S*I - mu*S + w*R"}, "S ->", "S*mu"),
        (SIRS | {"S": "mu*(N - S) - b*S*I + w*R"}, "-> S", "mu*(I + R + S)"),
        (THREE_WAYS, "E -> A", "E*g*q"),
        (THREE_WAYS, "E -> R", "-E*g*(p + q - 1)"),
        (THREE_WAYS, "-> A", "E*g*q"),
        ({"I": "-g*I", "H": "p*g*I"}, "-> H", "I*g*p"),
        ({"I": "-g*I", "A": "-g*A", "R": "g*(I + A)"}, "A -> R", "A*g"),
        ({"S": "g*(N - S) - b*S*I", "I": "b*S*I - g*I"}, "I -> S", "I*g"),
        ({"S": "-b*S*I", "I": "b*S*I - p*b*S*I", "Q": "p*b*S*I"}, "S -> I", "-I*S*b*(p - 1)"),
        ({"S": "g*(I + A) - b*S*(I + A)", "I": "(b*S - g)*I", "A": "(b*S - g)*A"}, "A -> S", "A*g"),
        ({"A": "h*(B + C - 2*A)", "B": "h*(A + C - 2*B)", "C": "h*(A + B - 2*C)"}, "A -> B", "A*h"),
        ({"S": "g*(I + H) - b*S*I", "I": "b*S*I - (g + h)*I", "H": "h*I - g*H"}, "I -> S", "I*g"),
        ({"S": "(g - b*S)*I", "I": "(b*S - g)*I"}, "S -> I", "I*S*b"),
        ({"S": "(g - b*S)*I", "I": "(b*S - g)*I"}, "I -> S", "I*g"),
        ({"S": "(g - b*S/N)*I", "I": "(b*S/N - g)*I"}, "I -> S", "I*g"),
        ({"S": "g*I - b*S*I*(1 + I)", "I": "b*S*I*(1 + I) - g*I"}, "I -> S", "I*g"),
        ({"S": "(g - h*S)*I", "I": "(h*S - g)*I"}, "S -> I", "I*S*h"),
        ({"S": "g*I - (b*I + h)*S", "I": "(b*I + h)*S - g*I"}, "S -> I", "S*(I*b + h)"),
        ({"S": "g*I - (b*I + h)*S", "I": "(b*I + h)*S - g*I"}, "I -> S", "I*g"),
        (RESPELLED, "R -> S", "R*w"),
        (RESPELLED, "I ->", "I*(h + mu)"),
        (WITH_A_TALLY, "S -> I", "I*S*b"),
        (SOME_ADMITTED, {"rate": "(p*g + h)*I"}, "I*(g*p + h)"),
        (SIRS, ["R -> S", {"rate": "mu*R"}], "R*(mu + w)"),
    ],
)
def test_the_terms_of_a_flow(equations, flow, rate):
    assert counted(equations, flow) == rate


@pytest.mark.parametrize(
    "births",
    [
        "0.01*(S + I + R) - b*S*I",
        "(S + I + R)/100 - b*S*I",
        "0.01*S + 0.01*I + 0.01*R - b*S*I",
        "0.5*(0.02*N - 2*b*S*I)",
        "-(b*S*I - 0.01*N)",
        "(0.07*(S + I + R) - 7*b*S*I)/7",
    ],
)
def test_births_with_a_number_for_their_rate(births):
    equations = {x: text.replace("mu", "0.01") for x, text in SIRS.items()}
    equations["S"] = f"{births} - 0.01*S + w*R"
    rates = [counted(equations, flow) for flow in ("-> S", "S ->", "R -> S")]
    assert rates == ["(I + R + S)/100", "S/100", "R*w"]


@pytest.mark.parametrize(
    ("equations", "flow", "readings"),
    [
        (NET_BIRTHS, "R -> S", r"mu\*R \+ w\*R, or w\*R"),
        (NET_BIRTHS, "I ->", r"h\*I, or h\*I \+ mu\*I"),
        ({"I": "b*I*(1 - I) - g*I"}, "-> I", r", or b\*I\*\(1 - I\)"),
        ({"I": "b*I*(1 - I) - g*I"}, "I ->", r", or g\*I"),
        ({"X": "0.5*X + 0.5*Y", "Y": "-0.5*Y"}, "-> X", "X/2, or X/2 . Y/2"),
        (SIR, "R -> S", r"mu\*R, or 0 if those are deaths"),
        (SIRS, "I -> S", r"mu\*I, or 0 if those are deaths"),
        ({"S": "mu*N - b*S - mu*S", "I": "b*S - mu*I"}, "I -> S", r"mu\*I, or 0"),
        ({"S": "(g + mu)*(N - S) - b*S", "I": "b*S - (g + mu)*I"}, "I -> S", r"mu\*I, or 0"),
        (CROWDED, "I ->", r", or .*w\*I\*S"),
        (CROWDED, "S -> I", r"b\*I\*S, or "),
        (CROWDED, "-> I", r"\(b - w\), or 0"),
        (BY_NUMBERS_CROWDED, "S -> I", r"0.015\*I\*S, or (0.02\*I\*S|I\*S/50)"),
        (SATURATING, "S -> I", r"b\*I\*S, or .*q\*S\*I\^2"),
        (SATURATING, "I -> S", r"q\*S\*I\^2, or "),
        (BY_A_VECTOR, "S -> I", r"b\*S\*V, or .*q\*I\*S\*V"),
        ({"I": "-(b - q*H)*I", "H": "(b - q*H)*I - g*H"}, "I -> H", r"b\*I, or .*q\*H\*I"),
        (CROWDED_PER_HEAD, "I ->", r", or .*h\*I\*S/p"),
        (RESPELLED, "-> S", r"w\*I, or mu\*"),
        (RESPELLED, "R ->", r"mu\*R \+ w\*R, or mu\*R"),
        (TWO_AGES, "-> S", r"mu\*\(I \+ S\), or h\*A \+ h\*B"),
        (BY_NUMBERS, "-> S", r"0.005\*I"),
        (SOME_ADMITTED, "I -> H", r"h\*I, or h\*I \+ g\*p\*I"),
    ],
)
def test_two_readings_are_both_shown(equations, flow, readings):
    with pytest.raises(InputError, match=f"{readings}.*rate ="):
        counted(equations, flow)


@in_both
def test_a_rate_with_a_jump_and_over_strata(target, write):
    incidence = {"late": {"rate": "piecewise(A[age], t > 1, 0)"}, "own[age]": {"rate": "A[age]"}}
    model = model_of(
        {"A[age]": [1, 2]}, flows={"A[age] ->": "A[age]"}, strata={"age": 2}, incidence=incidence
    )
    assert symseir.load_model(write("m.toml", model.to_toml())) == model
    run = solver_of(model, target).solve(times=[2])
    expected = [3 * (math.exp(-1) - math.exp(-2)), 2 * (1 - math.exp(-2))]
    assert [run["late"][0], run["own[2]"][0]] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("value", "message"),
    [({"rate": "n"}, "cannot use the column n"), ({"rates": "S"}, "Did you mean 'rate'")],
)
def test_a_bad_rate(value, message):
    with pytest.raises(InputError, match=message):
        counted(SIRS, value)


@pytest.mark.parametrize(
    "rate", ["0.4*(1 - p)*S*I", "(b - q)*S*I", "0.4*(1 - 0.3*cos(t))*S*I", "(b*S*I - q*S*I)"]
)
def test_a_minus_within_the_rate_of_infection_is_no_death(rate):
    equations = {"S": f"-{rate}", "I": f"{rate} - g*I"}
    assert counted(equations, "S -> I") == counted(equations, {"rate": rate})


@pytest.mark.parametrize(
    "rate",
    [
        "(b*V - q*I*V)*S",
        "(b/N - q*I/N)*S*V",
        "(piecewise(b, I < 5, h) - q*I)*S*V",
        "(h - q*I)*S*V",
    ],
)
def test_a_damped_rate_is_never_counted_in_part(rate):
    equations = {"S": f"-{rate}", "I": f"{rate} - g*I", "V": "h*I - mu*V"}
    with pytest.raises(InputError, match="do not say which terms"):
        counted(equations, "S -> I")
