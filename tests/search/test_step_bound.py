import json
import math
from fractions import Fraction

import pytest
import sympy

import symseir
from symseir import Verdict, bound
from symseir.paper.experiments import RECRUITMENTS
from tests.support import ANSWERS, DATA, fault, model_of, sample

SIR = {"S": 99, "I": 1, "R": 0}


def dt_star(*arguments, **more):
    found = bound(model_of(*arguments, **more))
    assert found.step_bound.verdict is Verdict.PROVED, found.step_bound
    return found.dt_star.value


@pytest.mark.parametrize("name", ANSWERS)
def test_sample_models(name):
    found, answer = bound(sample(name)).to_json(), ANSWERS[name]
    assert (found["model_nonnegative"], found["step_bound"]) == (
        answer["model_nonnegative"],
        answer["step_bound"],
    )
    if "dt_star" in answer:
        assert (
            0.9 * answer["dt_star"]
            <= float(found["dt_star"]["decimal"])
            <= (answer["dt_star_ceiling"] or math.inf)
        )


def test_the_papers_steps_and_formula():
    steps = [
        bound("seir", method).max_step
        for method in ("euler", "ssprk22", "ssprk33", "ssprk104", "rk4")
    ]
    assert [step and step.exact for step in steps] == ["10/3", "10/3", "10/3", "20", None]
    formula = "1/(mu + max(nu*min(M, exp(-1)/eta), sigma, gamma, delta))"
    assert bound("seir").to_json()["formula"] == formula
    mu, *rates = sympy.symbols("mu sigma gamma delta")
    assert set(bound("seir").formula.args) > {1 / (mu + rate) for rate in rates}
    assert bound("seir").binds == {"compartment": "E", "flow": "E -> I"}


@pytest.mark.parametrize(
    ("recruitment", "top"),
    [("A", 0.0670868492057), ("B", 0.05 * (math.atan(1000) / math.pi + 0.5)), ("C", 0.05)],
)
@pytest.mark.parametrize("mu", [0.05, 0])
@pytest.mark.parametrize(
    ("incidence", "supremum"),
    [
        ("x", lambda m: m),
        ("2*x/(1 + 4*x^2)", lambda m: 0.5),
        ("3*x*exp(-2*x)", lambda m: 1.5 / math.e),
    ],
)
@pytest.mark.sampled
def test_the_papers_incidences_and_recruitments(recruitment, top, mu, incidence, supremum):
    model = symseir.load_model("seir").with_values(
        {"Pi": RECRUITMENTS[recruitment], "mu": mu, "f": incidence}
    )
    most = max(1, top / mu) if mu else 1 + 1000 * top
    assert float(bound(model).dt_star) == pytest.approx(1 / (mu + supremum(most)), rel=1e-9)


def test_the_region_must_hold_for_euler_and_not_only_for_the_ode():
    x = 0.8
    for _ in range(2):
        x += x * (1 - x**4)
    assert x < 0
    assert dt_star({"x": "0.8"}, {"x": "x*(1 - x^4)"}) == Fraction(1, 4)


@pytest.mark.parametrize(
    "equation",
    [
        "-(b*I + m)*S",
        "-S*b*I - m*S",
        "S*(1 - b*I) - S*(1 + m)",
        "-(b*S*I*(S + I) + m*S*(S + I))/(S + I)",
    ],
)
def test_grouping_does_not_matter(equation):
    assert dt_star(
        {"S": 9, "I": 1}, {"S": equation, "I": "b*S*I"}, parameters={"b": 2, "m": 1}
    ) == Fraction(1, 21)


@pytest.mark.parametrize(
    ("flows", "rate"),
    [
        ({"S -> I": "2*S*(I + 3*R)/(S + I + R)", "I -> R": "I"}, 6),
        ({"S -> I": "S*I/(1 + I^2)"}, 0.5),
        ({"I -> R": "3*I/(1 + I)"}, 3),
        ({"I -> R": "2*tanh(I)"}, 2),
        ({"S -> I": "2*S*(1 - exp(-I))"}, 2),
        ({"S -> I": "min(5, 2*S)", "I -> R": "max(0, I - 3)"}, 2),
        (
            {"S -> I": "0.01*(1 + 0.5*cos(2*pi*t/365 + 1))*S*I"},
            0.01 * (1 + 0.5 * math.cos(1)) * 100,
        ),
        ({"S -> I": "S*(1 + 1000*exp(-((t - 37.123)/1e-6)^2))"}, 1001),
        ({"S -> I": "S*(1 + 1000/(1 + ((I - 33.71)/1e-7)^2))"}, 1001),
        ({"S -> I": "S*piecewise(900, 50 < t < 50.000001, 1)"}, 900),
        ({"S -> I": "S*piecewise(t - 40, 40 <= t < 45, 0)"}, 5),
        ({"S -> I": "0.3*(S - I)"}, 0.3),
    ],
    ids=str,
)
def test_exit_rates(flows, rate):
    assert float(dt_star(SIR, flows=flows)) == pytest.approx(1 / rate, rel=1e-9)


@pytest.mark.parametrize(
    ("start", "equations", "region"),
    [
        (
            {"T": 10, "I": 0, "V": 1},
            {"T": "1 - T/10 - T*V", "I": "T*V - I", "V": "30*I - 3*V"},
            ["T + I ≤ 10", "V ≤ 100"],
        ),
        ({"A": 4, "B": 0}, {"A": "B - 2*A^2", "B": "A^2 - B/2"}, ["A + 2*B = 4"]),
        (
            {"x": "0.1", "y": 0},
            {"x": "2*y*(1 - x) - x", "y": "x*(1 - y) - y/10"},
            ["x ≤ 1", "y ≤ 1"],
        ),
        ({"S": 9, "I": 1}, {"S": "(S + I)*(1 - (S + I)/50) - S*I", "I": "S*I"}, ["S + I ≤ 50"]),
        (
            {"S": 9, "I": 1, "cases": 0},
            {"S": "-S*I", "I": "S*I - I", "cases": "S*I"},
            ["S + I ≤ 10"],
        ),
    ],
)
def test_regions(start, equations, region):
    found = bound(model_of(start, equations))
    assert (found.step_bound.verdict, found.region, found.time_span) == (
        Verdict.PROVED,
        region,
        (0, math.inf),
    )


def test_growth_is_bounded_only_up_to_t_end():
    found = bound(model_of({"S": 9, "I": 1}, {"S": "(S + I)/100 - S*I", "I": "S*I"}))
    assert float(found.dt_star) == pytest.approx(1 / (10 * math.e))
    assert found.time_span == (0, 100)


def test_a_floor_bounds_a_ratio_between_two_populations():
    flows = {"S -> I": "S*V/(S + I)", "I -> S": "I/10"}
    assert dt_star({"S": 9, "I": 1, "V": 50}, flows=flows) == Fraction(1, 5)
    assert (
        0.15
        < dt_star({"S": 9, "I": 1, "V": 50}, flows=flows | {"I ->": "I/1000"})
        < 0.2 * math.exp(-0.1)
    )


def test_ranges_cover_the_whole_box():
    settings = {"parameters": {"p": 0, "b": 1}, "ranges": {"p": [0, 1], "b": [1, 8], "S": [0, 199]}}
    assert float(dt_star(SIR, flows={"S -> I": "b*p*(1 - p)*S*I"}, **settings)) == pytest.approx(
        1 / 400
    )


def test_rates_are_bounded_at_stage_times_beyond_the_step():
    late = symseir.Method([[], [2]], ["3/4", "1/4"])
    model = model_of({"x": 1}, {"x": "-t*x"}, t_end=10)
    assert (bound(model, "euler").dt_star.exact, bound(model, late).dt_star.exact) == (
        "1/10",
        "1/20",
    )


def test_conditions_and_conserved_quantities():
    found = bound(sample("frequency"))
    assert (found.conditions, found.conserved) == (["E + I + R + S > 0"], ["S + E + cases"])


@pytest.mark.parametrize(
    ("flows", "compartment"),
    [
        ({"S -> R": "1e-30"}, "S"),
        ({"S -> R": "piecewise(1, 50 <= t < 50.0001, 0)"}, "S"),
        ({"S -> I": "(1 + 1.001*cos(t))*S"}, "I"),
        ({"S -> I": "I"}, "S"),
        ({"S -> I": "S + max(0, 1e-6 - (I - 20)^2)", "I -> R": "I"}, "S"),
    ],
    ids=str,
)
def test_a_leak_is_refuted_with_its_state_time_and_flow(flows, compartment):
    model = model_of(SIR, flows=flows)
    found = bound(model)
    assert (found.model_nonnegative.verdict, found.step_bound.verdict) == (Verdict.REFUTED,) * 2
    witness = found.witness
    point = {
        sympy.Symbol(k): sympy.Rational(v)
        for k, v in (witness["state"] | {"t": witness["time"]}).items()
    }
    assert witness["state"][compartment] == "0"
    assert model.equations[compartment].xreplace(point) < 0
    assert witness["flow"] in flows


def test_the_suggested_repair_works():
    assert "min(doses, k*S)" in bound(sample("fixed_doses")).witness["repair"]
    assert dt_star(SIR, flows={"S -> R": "min(1000, 2*S)"}) == Fraction(1, 2)


@pytest.mark.parametrize("rate", ["sqrt(S)*I", "piecewise(5, S > 0, 0)", "S^0.999999"])
def test_an_unbounded_exit_rate_has_no_safe_step(rate):
    found = bound(model_of(SIR, flows={"S -> I": rate}))
    assert (found.model_nonnegative.verdict, found.step_bound.verdict) == (
        Verdict.PROVED,
        Verdict.REFUTED,
    )


@pytest.mark.parametrize(
    "rate", ["S/(I - 5)", "S/(t - 3)^2", "S*sqrt(50 - I)", "S*log(R)", "S*I/R"]
)
def test_a_rate_that_may_be_undefined_is_not_proved(rate):
    found = bound(model_of(SIR, flows={"S -> I": rate, "I -> R": "I"}))
    assert found.step_bound.verdict is not Verdict.PROVED
    assert found.max_step is None


def test_recurrences_end_in_the_stability_function():
    method = symseir.load_method("ssprk104")
    found = symseir.recurrences(method)
    assert sympy.expand(method.stability_function.xreplace({found.z: -6 * found.z})) == found.A[-1]
    assert found.B[2].xreplace({found.z: sympy.Rational(1, 6)}) == sympy.Rational(11, 6)
    assert {decision.verdict for decision in found.lemmas.values()} == {Verdict.PROVED}


def test_two_jumps_under_one_condition_do_not_cancel():
    season = "piecewise(10, sin(t) > 0.9, 2) - piecewise(0, sin(t) > 0.9, 1)"
    assert dt_star({"x": 1}, flows={"x ->": f"({season})*x"}) == Fraction(1, 10)
    band = "piecewise(10, 20 < I < 30, 2) - piecewise(0, 20 < I < 30, 1)"
    assert dt_star(SIR, flows={"S -> I": f"({band})*S"}) == Fraction(1, 10)
    leaky = bound(model_of({"x": 0}, {"x": f"5 - ({season})"}))
    assert leaky.model_nonnegative.verdict is Verdict.REFUTED


def test_a_jump_that_cancels_in_the_equation_still_counts():
    rate = "piecewise(5, t < 10, 0.1)*x"
    assert dt_star({"x": 1}, flows={"-> x": rate, "x ->": rate}) == Fraction(1, 5)


@pytest.mark.parametrize("rate", ["S/(K + S)", "S/(S + R)", "S*sqrt(I - 5)^4"])
def test_a_rate_that_loses_its_meaning_is_not_proved_nonnegative(rate):
    model = model_of(SIR, flows={"S -> I": rate, "R ->": "R"}, parameters={"K": 0})
    assert bound(model).model_nonnegative.verdict is not Verdict.PROVED


RELEASED = json.loads((DATA / "released" / "bounds.json").read_text("utf-8"))


@pytest.mark.parametrize("name", RELEASED)
def test_the_bundled_models_keep_their_released_bounds(name):
    found = bound(name).to_json()
    assert {key: found[key] for key in RELEASED[name]} == RELEASED[name]


@pytest.mark.parametrize(
    ("name", "step"), [("BIOMD0000001015", 1.375e-4), ("BIOMD0000001023", 1.7e-11)]
)
def test_one_costly_bound_does_not_starve_the_search(name, step):
    assert symseir.bound(fault(name), "euler").dt_star.value >= step


@pytest.mark.parametrize(
    ("equations", "rate"),
    [
        ({"I": "-(1 - p)*g*I - mu*I", "R": "(1 - p)*g*I"}, 0.25),
        ({"I": "-(g - p)*I - mu*I", "R": "I"}, -0.125),
        ({"I": "-(g + mu)*I", "R": "p*g*I", "H": "(1 - p)*g*I"}, 0.375),
    ],
)
def test_a_formula_without_values_has_every_loss_and_is_called_unproved(equations, rate):
    parameters = dict.fromkeys(["p", "g", "mu"])
    events = [{"at": 1, "move": {"-> R": 1}}]  # with which there is no theorem in symbols
    model = model_of(dict.fromkeys(equations, 1), equations, parameters=parameters, events=events)
    found = symseir.bound(model)
    values = dict(zip(sympy.symbols("p g mu"), [0.5, 0.25, 0.125], strict=True))
    assert 1 / found.formula.subs(values) == rate
    assert "unproved formula" in found._repr_html_()


def test_a_flow_of_unknown_sign_limits_the_step_both_ways():
    equations, (g, mu) = {"I": "-(mu - 1)*g*I", "R": "(mu - 1)*g*I"}, sympy.symbols("g mu")
    more = {"parameters": {"g": None, "mu": None}, "events": [{"at": 1, "move": {"-> R": 1}}]}
    model = model_of({"I": 1, "R": 1}, equations, **more)
    formula = symseir.bound(model).formula.subs({g: 2, mu: 3})
    assert formula == sympy.Min(sympy.Rational(1, 4), 1 / sympy.Symbol("B"))


@pytest.mark.parametrize("divisor", ["cosh(X)", "max(X, 1)", "log(3 + X)", "atan(2 + X)"])
def test_a_divisor_that_is_one_function(divisor):
    model = model_of({"X": 3, "Y": 0}, flows={"X -> Y": f"X/{divisor}"}, t_end=1)
    assert 0.99 <= symseir.bound(model, "euler").max_step <= 1.11
