"""Theorems with symbols: what `derive` finds, and what it refuses."""

import json
import pickle
import random
import tomllib
from fractions import Fraction

import pytest
import sympy

import symseir
from symseir import InputError, Verdict
from symseir.api.derivation import summary_of
from tests.support import DATA, fault, model_of
from tests.theory.exact import over_six_decades, value, with_abbreviations

THEORY = DATA / "theory"
ANSWERS = json.loads((THEORY / "answers.json").read_text("utf-8"))


def theory(name):
    return str(THEORY / f"{name}.toml")


def derived(start, equations=None, flows=None, keep=(), method=None, **more):
    model = model_of(start, equations, flows, **more)
    return symseir.derive(model, method, keep=keep).to_json()


@pytest.mark.parametrize("name", ANSWERS)
def test_each_step_is_as_long_as_the_listed_one_and_needs_no_more(name):
    answer, found = ANSWERS[name], symseir.derive(theory(name)).to_json()
    assert found["verdict"] == "proved"
    assert list(found["added"]) == answer.get("needs", [])
    written, generator = (
        tomllib.loads((THEORY / f"{name}.toml").read_text("utf-8")),
        random.Random(1),
    )
    symbols = [*written["parameters"], *(f"{x}_0" for x in written["initial"]), "K", "alpha"]
    for _ in range(100):
        names = {x: over_six_decades(generator) for x in symbols}
        names |= {each.split()[0]: Fraction(generator.randint(1, 9), 9) for each in found["added"]}
        assert all(
            value(each, names) for each in found["given"] if "Pi" not in each and "f(" not in each
        )
        ours, listed = (
            with_abbreviations(each.get("where", {}), names) for each in (found, answer)
        )
        assert value(found["dt_star"], ours) >= value(answer["dt_star"], listed)


def test_the_theorem_in_words(cli):
    result = cli("derive", theory("sir_births"))
    assert result.status == 0
    assert (
        "Let Λ, μ, β, γ, d > 0, and M = max(S₀ + I₀ + R₀, Λ/μ). For every SSP method with "
        "coefficient C, and every step up to C·Δt*, where Δt* = 1/(μ + max(β·M, γ + d)), all "
        "stages are ≥ 0 and S + I + R ≤ M."
    ) in result.out


def test_the_papers_model_is_an_instance():
    found = symseir.derive(theory("seir_abstract")).to_json()
    assert found["dt_star"] == "1/(mu + max(alpha*M, sigma, gamma, delta))"
    assert found["given"][-4:] == ["Pi >= 0", "Pi <= K", "f(x) >= 0", "f(x) <= alpha*x"]
    assert found["instance"] == {"alpha": "0.0115", "K": "0.05"}


def test_the_result_holds_sympy_objects_and_survives_a_pickle():
    found = pickle.loads(pickle.dumps(symseir.derive(theory("logistic"))))
    r, K, M, x, x_0 = sympy.symbols("r K M x x_0")
    assert (found.dt_star, found.where) == (K / (r * M), {"M": sympy.Max(x_0, K)})
    assert (found.given, found.region) == ([r > 0, K > 0, x_0 >= 0], [x >= 0, x <= M])
    assert "<math" in found._repr_html_()


@pytest.mark.parametrize(
    ("keep", "dt_star", "top"),
    [
        ("mu", "1/(0.02 + max(beta*M, gamma + d))", "max(S_0 + I_0 + R_0, 50*Lambda)"),
        (["S", "I_0", "R"], "1/(mu + max(beta*M, gamma + d))", "max(1000, Lambda/mu)"),
    ],
)
def test_a_value_may_be_kept(keep, dt_star, top):
    found = symseir.derive(theory("sir_births"), keep=keep).to_json()
    assert (found["dt_star"], found["where"]) == (dt_star, {"M": top})


def test_one_method(cli):
    found = json.loads(cli("derive", "sir", "-m", "ssprk104", "--json").out)
    assert (found["method"], found["max_step"]) == ("SSPRK(10,4)", "6/max(beta, gamma)")
    for method in ("rk4", "mprk22"):
        result = cli("derive", "sir", "-m", method)
        assert (result.status, "is not an explicit SSP method" in result.out) == (1, True)


SI = {"S": 99, "I": 1}
INFECTION = {"S -> I": "beta*S*I"}


@pytest.mark.parametrize(
    ("start", "flows", "parameters", "dt_star", "where"),
    [
        (  # no deaths
            SI,
            INFECTION | {"-> S": "L", "I -> S": "g*I"},
            {"L": 1, "beta": 1, "g": 1},
            "1/max(beta*M, g)",
            {"M": "S_0 + I_0 + L*t_end"},
        ),
        (  # births may outweigh deaths
            SI,
            INFECTION | {"-> S": "b*(S + I)", "S ->": "m*S", "I ->": "m*I"},
            {"b": 1, "m": 2, "beta": 1},
            "1/(m + beta*M)",
            {"M": "(S_0 + I_0)*exp(max(0, b - m)*t_end)"},
        ),
        (  # saturating incidence
            SI,
            {"S -> I": "beta*S*I/(1 + a*I)", "I -> S": "g*I"},
            {"beta": 1, "a": 1, "g": 1},
            "1/max(beta*M/(1 + a*M), g)",
            {"M": "S_0 + I_0"},
        ),
        (  # a divisor that needs a floor
            {"S": 99, "I": 1, "V": 5},
            {"S -> I": "b*S*V/(S + I)", "V ->": "c*V"},
            {"b": 1, "c": 1},
            "1/max(b*V_0/M, c)",
            {"M": "S_0 + I_0"},
        ),
        (  # an Allee effect
            {"x": 3},
            {"-> x": "r*x*(x/A - 1)*(1 - x/K)"},
            {"r": 1, "A": 1, "K": 9},
            None,
            {"M": "max(x_0, K, A)"},
        ),
        (  # a logistic population with an infection
            SI,
            INFECTION | {"-> S": "b*(S + I)", "S ->": "c*S*(S + I)", "I ->": "c*I*(S + I)"},
            {"b": 1, "c": 1, "beta": 1},
            None,
            {"M": "max(S_0 + I_0, b/c)"},
        ),
    ],
)
def test_kinds_of_model(start, flows, parameters, dt_star, where):
    found = derived(start, flows=flows, parameters=parameters)
    assert (found["verdict"], found["where"]) == ("proved", where)
    assert found["dt_star"] == (dt_star or found["dt_star"])
    assert found["until"] == ("t_end" if "t_end" in str(where) else None)


def test_a_stage_beyond_the_step_widens_a_ceiling_that_grows():
    late = symseir.Method([[0, 0], [2, 0]], ["3/4", "1/4"])
    flows, parameters = INFECTION | {"-> S": "L"}, {"L": 1, "beta": 1}
    found = derived(SI, flows=flows, parameters=parameters, method=late)
    assert found["where"] == {"M": "S_0 + I_0 + 2*L*t_end"}


def test_strata_are_written_out():
    flows = {"S[a] -> I[a]": "S[a]*sum(c[a, b]*I[b] for b in a)", "I[a] -> S[a]": "g*I[a]"}
    parameters = {"c[a, a]": [[2, 1], [1, 2]], "g": 1}
    found = derived(
        {"S[a]": 9, "I[a]": 1}, flows=flows, parameters=parameters, strata={"a": ["y", "o"]}
    )
    assert found["where"] == {"M": "S_0[y] + I_0[y]", "L": "S_0[o] + I_0[o]"}
    assert found["dt_star"] == "1/max(c[y,y]*M + c[y,o]*L, c[o,y]*M + c[o,o]*L, g)"


@pytest.mark.parametrize(
    ("equations", "parameters", "added"),
    [
        ({"S": "-g*S", "I": "(1 - p - q)*g*S"}, {"g": 1, "p": 0.2, "q": 0.2}, ["p + q <= 1"]),
        ({"S": "-g*S", "I": "g*S - p*g*S"}, {"g": 1, "p": 0.2}, ["p <= 1"]),
        ({"S": "-g*S", "I": "(a - b)*S"}, {"g": 1, "a": 2, "b": 1}, ["b <= a"]),
        ({"S": "-g*S", "I": "(a - b)*I"}, {"g": 1, "a": 2, "b": 1}, []),
        ({"S": "-g*S", "I": "(1 - p)*I"}, {"g": 1, "p": 2}, []),
        ({"S": "g*(N - S - I)", "I": "S - I"}, {"g": 1, "N": 100}, None),
        ({"S": "-S^n/(1 + S^n)", "I": "-I"}, {"n": 2}, ["n == 2"]),
        ({"S": "-S*I", "I": "S*I"}, {}, ["S_0 + I_0 > 0"]),
    ],
)
def test_it_adds_only_what_is_needed_and_met(equations, parameters, added):
    found = derived(SI, equations, parameters=parameters)
    assert list(found["added"]) == (added or [])
    assert (found["verdict"] == "proved") == (added is not None)


def test_an_eliminated_compartment_starts_at_0_or_above():
    equations = {"E": "b*I*(N - E - I) - s*E", "I": "s*E - g*I"}
    parameters = {"b": 1, "N": 9, "s": 1, "g": 1}
    assert list(derived({"E": 1, "I": 1}, equations, parameters=parameters)["added"]) == [
        "E_0 + I_0 <= N"
    ]
    assert derived({"E": 9, "I": 1}, equations, parameters=parameters)["verdict"] == "undecided"


def test_signs_follow_the_stated_values():
    parameters = {"a": -1, "b": 0, "c": None, "d": 1}
    found = derived(
        {"x": 1}, {"x": "(a - b - c + d)*x"}, parameters=parameters, ranges={"d": [-1, 1]}
    )
    assert found["given"] == ["a < 0", "b >= 0", "c > 0", "x_0 >= 0"]


def test_names_that_the_model_has_taken():
    parameters = {"M": 1, "S_0": 5, "h": 2, "C": 1, "t_end": 1}
    model = model_of(
        SI, flows={"S -> I": "h*M*S*I/S_0", "I ->": "C*t_end*I"}, parameters=parameters
    )
    found = symseir.derive(model)
    assert found.to_json()["where"] == {"L": "S_00 + I_0"}
    assert "C_SSP·Δt*" in str(summary_of(found))


@pytest.mark.parametrize(
    ("body", "hypothesis"),
    [("x/(1 + x)", "f(x) <= B"), ("3*x", "f(x) <= alpha*x"), ("x^2", "f(x) <= alpha*x^2")],
)
def test_a_missing_bound_is_brought_in_and_named(body, hypothesis):
    flows = {"S -> I": "f(I)*S", "I -> S": "I"}
    found = derived(SI, flows=flows, definitions={"f(x)": body}, theorem={"abstract": ["f"]})
    assert hypothesis in found["given"]
    assert "none was given" in found["added"][hypothesis]


def test_a_model_from_sympy_without_values():
    (S, I, x, gamma, alpha), f = sympy.symbols("S I x gamma alpha"), sympy.Function("f")
    sections = {"initial": {S: 99, I: 1}, "parameters": {gamma: None}}
    sections["flows"] = {(S, I): f(I) * S, (I, S): gamma * I}
    assert str(symseir.derive(symseir.Model(**sections)).dt_star) == "1/Max(B, gamma)"
    for given in ([f(x) >= 0, f(x) <= alpha * x], ["f(x) >= 0", "abs(f(x)) <= alpha*x"]):
        model = symseir.Model(**sections, theorem={"given": given})
        assert str(symseir.derive(model).dt_star) == "1/Max(gamma, M*alpha)"


def test_a_series_is_a_function_with_a_bound():
    series = {"b": {"times": [0, 100], "values": [1, 2]}}
    found = derived(SI, flows={"S -> I": "b*S*I", "I -> S": "I"}, series=series)
    assert (found["dt_star"], "b <= b_max" in found["given"]) == ("1/max(b_max*M, 1)", True)


@pytest.mark.parametrize(
    ("theorem", "complaint"),
    [
        ({"given": ["beta >= 2"]}, "the stated values do not meet beta >= 2"),
        ({"given": ["K >= 1", "K <= 0"]}, "do not meet"),
        ({"given": ["S <= K"]}, "the start of S is S_0"),
        ({"abstract": ["f"], "given": ["f(x) <= B"]}, r"do not meet f\(x\) <= B"),
        ({"abstract": ["ff"]}, r"\[theorem\] abstract.*did you mean .f"),
        ({"given": ["beta"]}, r"\[theorem\] given .beta.*not a condition"),
        ({"given": ["beta != 2"]}, "write a relation"),
        ({"given": ["beta < 2 or beta > 3"]}, "write a relation"),
        ({"given": [1]}, "a list of texts"),
        ({"givens": []}, "did you mean .given"),
    ],
)
def test_slips_in_the_section(theorem, complaint):
    sections = {"definitions": {"f(x)": "beta*x"}, "parameters": {"beta": 1}, "theorem": theorem}
    with pytest.raises(InputError, match=f"(?i){complaint}"):
        derived(SI, flows={"S -> I": "f(I)*S"}, **sections)


def test_the_section_survives_conversion(write):
    model = symseir.load_model(theory("seir_abstract"))
    again = symseir.load_model(write("again.toml", model.to_toml()))
    assert symseir.derive(again).given == symseir.derive(model).given


@pytest.mark.parametrize(
    ("equations", "obstacle", "suggested"),
    [
        ({"S": "-k", "I": "k"}, "k", "stop when the compartment is empty"),
        ({"S": "-k*sqrt(S)", "I": "0"}, "k*sqrt(S)", 'g = "k*sqrt(S)"'),
        ({"S": "-S*I", "I": "k*I^2"}, "I", 'g = "S*I"'),
    ],
)
def test_a_failure_names_the_term_and_a_hypothesis(equations, obstacle, suggested, cli, write):
    path = write("m.toml", model_of(SI, equations, parameters={"k": 1}).to_toml())
    result = cli("derive", str(path), "--json", "--out", "t.tex", "--certificate", "c.json")
    found = json.loads(result.out)
    assert (result.status, found["verdict"], found["obstacle"]) == (1, "undecided", obstacle)
    assert suggested in found["suggestion"]
    assert (found["dt_star"], result.err.count("was not written")) == (None, 2)


def test_events_are_undecided_by_name():
    found = symseir.derive(fault("dose_table"))
    assert found.verdict is Verdict.UNDECIDED
    assert "does not cover events, such as the event" in found.reason


def test_bound_takes_its_formula_from_derive():
    for name in ("sir_births", "seir_abstract", "steep_logistic"):
        found, theorem = symseir.bound(theory(name)), symseir.derive(theory(name))
        values = {x: k + 2 for k, x in enumerate(sorted(theorem.dt_star.free_symbols, key=str))}
        assert found.formula.subs(values) == theorem.dt_star.subs(values)
        assert (found.to_json()["formula"], found.formula_is_proved) == (
            theorem.to_json()["dt_star"],
            True,
        )
        assert found.to_json()["formula_given"] == theorem.to_json()["given"]
    assert symseir.bound(theory("sir_births")).symbols == {
        "M": "max(S_0 + I_0 + R_0, Lambda/mu) = 1000"
    }


def test_any_other_formula_is_called_unproved():
    found = symseir.bound("age_vaccination")
    assert (found.formula_is_proved, "unproved formula" in found._repr_html_()) == (False, True)


BIRTHS = {"S": "Lambda - f(I)*S - mu*S", "I": "f(I)*S - (gamma + mu)*I"}
RATES = {"Lambda": 10, "mu": 0.01, "beta": 0.001, "gamma": 0.1}


@pytest.mark.parametrize(
    ("equations", "parameters", "step", "added"),
    [
        (
            {"x": "phi*(1 - x/K)*y - (g + a)*x", "y": "g*x - b*y"},
            {"phi": 6, "K": 1000, "g": 0.1, "a": 0.2, "b": 0.1},
            "1/max(g + a + phi*L/K, b)",
            [],
        ),
        (
            {"x": "b*(x + y)*exp(-a*(x + y)) - k*x*y - d*x", "y": "k*x*y - d*y"},
            {"b": 0.5, "a": 0.001, "k": 0.001, "d": 0.02},
            "1/(d + k*M)",
            [],
        ),
        (
            {"x": "-piecewise(a, t < 9, b)*x*y", "y": "piecewise(a, t < 9, b)*x*y"},
            {"a": 0.5, "b": 0.4},
            "1/(max(a, b)*M)",
            ["x_0 + y_0 > 0"],
        ),
        (
            {"x": "b - k*x*y - q*b*y - b*x", "y": "k*x*y + q*b*y - b*y"},
            {"b": 0.01, "q": 0.3, "k": 0.5},
            "1/(b + k*M)",
            ["q*max(x_0 + y_0, 1) <= 1"],
        ),
        (
            {"x": "A - k*x^p*y^q - A*x", "y": "k*x^p*y^q - A*y"},
            {"A": 1, "k": 0.5, "p": 2, "q": 0.5},
            "1/(A + k*M*M^q)",
            ["p == 2"],
        ),
    ],
)
def test_textbook_terms_get_a_step_for_all_time(equations, parameters, step, added):
    found = derived({"x": 0.9, "y": 0.1}, equations, parameters=parameters)
    assert (found["dt_star"], list(found["added"]), found["until"]) == (step, added, None)


@pytest.mark.parametrize("body", ["beta*x", "beta*log(1 + x)"])
def test_no_bound_is_added_that_the_models_own_function_breaks(body):
    more = {"definitions": {"f(x)": body}, "theorem": {"abstract": ["f"]}}
    found = derived({"S": 990, "I": 10}, BIRTHS, parameters=RATES, **more)
    assert "f(x) <= alpha*x" in found["added"]
    assert found["own_functions_proved"]


def test_bound_takes_no_formula_from_a_theorem_that_may_not_cover_the_model():
    model = model_of(
        {"S": 9, "I": 1},
        {"S": "-b*S*I", "I": "b*S*I"},
        parameters={"beta": 0.5},
        definitions={"b": "beta*piecewise(10, 40 <= t < 42, 1)"},
        theorem={"abstract": ["b"], "given": ["0 <= b <= beta"]},
    )
    assert symseir.derive(model).to_json()["own_functions_proved"] is False
    assert not symseir.bound(model).to_json()["formula_is_proved"]


@pytest.mark.parametrize(
    ("given", "words"), [("f(y) <= alpha*y", "is called x"), ("f(x)/x <= alpha", "multiply it out")]
)
def test_a_hypothesis_that_would_not_say_what_is_meant_is_refused(given, words):
    more = {"definitions": {"f(x)": "beta*x"}, "theorem": {"abstract": ["f"], "given": [given]}}
    with pytest.raises(InputError, match=words):
        derived({"S": 990, "I": 10}, BIRTHS, parameters=RATES, **more)


def test_the_condition_on_methods_is_in_the_json():
    found = derived({"x": 1, "y": 1}, {"x": "A - x*y", "y": "x*y"}, parameters={"A": 1})
    assert (found["until"], found["condition_on_methods"]) == ("t_end", "c_i ≤ 1")
