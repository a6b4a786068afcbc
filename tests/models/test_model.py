import pytest
import sympy

import symseir
from symseir import InputError, load_model
from symseir.api.model import system_of
from symseir.models.model_files import bundled_models
from tests.support import SAVED_AS, SIR, model_of, sample


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_reads_the_same_however_it_is_saved(way, write):
    assert (
        load_model(write("a.toml", SAVED_AS[way](SIR))).equations
        == load_model(write("b.toml", SIR)).equations
    )


def test_typography_pasted_from_a_paper(write):
    pasted = (
        SIR.replace("0.005", "5e−3")
        .replace("beta*S*I", "beta × S · I")
        .replace("I -> R", "I → R")
        .replace('"gamma*I"', "“gamma*I”")
    )
    model, clean = load_model(write("a.toml", pasted)), load_model(write("b.toml", SIR))
    assert (model.equations, model.parameters) == (clean.equations, clean.parameters)


def test_flows_equations_and_sympy_give_one_model(write):
    S, I, R, beta, gamma = sympy.symbols("S I R beta gamma", positive=True)
    built = model_of(
        {S: 99, I: 1, R: 0},
        {S: -beta * S * I, I: beta * S * I - gamma * I},
        {(None, R): gamma * I},
        parameters={beta: 0.005, gamma: 0.1},
    )
    from_file = load_model(write("sir.toml", SIR))
    assert (built.equations, built.parameters) == (from_file.equations, from_file.parameters)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("beta*S*I", "bta*S*I", r"\[flows\] 'S -> I': unknown name 'bta'. Did you mean 'beta'"),
        ("[parameters]", "[paramters]", "unknown section 'paramters'. Did you mean 'parameters'"),
        ("[initial]", "t_edn = 5\n[initial]", "Did you mean 't_end'"),
        ("S = 99", "S = -1", r"\[initial\] S: the starting value is -1"),
        ("S = 99", 'S = "I"', "depends on I"),
        ("I -> R", "I -> Q", "unknown compartment 'Q'"),
        ("I -> R", "I to R", "write a flow as"),
        ("[flows]", '[definitions]\na = "b"\nb = "a + 1"\n[flows]', "cycle, . → . → ."),
        ("gamma = 0.1", "gamma = 0.1\nS = 1", r"also in \[initial\]"),
        ("gamma = 0.1", "gamma = 0.1\nt_end = 1", "above the first section"),
        ("0.1", "0,1", "line 9"),
        ("0.1", "nan", "not a finite number"),
        ("0.1", '"1/0"', "divides by zero"),
        ("[flows]", "[ranges]\nbeta = [2, 1]\n[flows]", "lower end first"),
    ],
)
def test_bad_files_name_the_file_the_key_and_the_way_out(old, new, message, write):
    with pytest.raises(InputError, match=f"bad.toml: .*{message}"):
        load_model(write("bad.toml", SIR.replace(old, new)))


@pytest.mark.parametrize(
    "definitions",
    [
        {"d0": "x", "d40(y)": "d39*y"}
        | {f"d{k}": f"sin(d{k - 1}) + cos(d{k - 1})" for k in range(1, 40)},
        {"d0(y)": "y + y^2"} | {f"d{k}(y)": f"d{k - 1}(d{k - 1}(y))" for k in range(1, 41)},
        {"a": "9", "d40(y)": "a^a^a^a"},
    ],
)
def test_exploding_definitions_are_refused(definitions):
    with pytest.raises(InputError, match="limit"):
        model_of({"x": 1}, {"x": "-d40(x)"}, definitions=definitions)


def test_forty_doublings_that_stay_small_are_answered():
    definitions = {"d0": "x"} | {f"d{k}": f"d{k - 1} + d{k - 1}" for k in range(1, 41)}
    assert (
        symseir.bound(model_of({"x": 1}, {"x": "-d40"}, definitions=definitions)).dt_star.exact
        == f"1/{2**40}"
    )


def test_values_can_be_overridden():
    model = load_model("seir").with_values({"mu": "1/10", "S": 2, "f": "x", "Pi": 0}, t_end=5)
    S, I, mu = sympy.symbols("S I mu")
    assert model.equations["S"] == -I * S - mu * S
    assert (model.parameters["mu"], model.initial["S"], model.t_end) == (
        sympy.Rational(1, 10),
        2,
        5,
    )


@pytest.mark.parametrize("name", ["seir", "frequency", "campaign"])
def test_toml_reads_back(name, write):
    model = load_model(sample(name))
    again = load_model(write("again.toml", model.to_toml()))
    assert (again.equations, again.parameters, again.initial) == (
        model.equations,
        model.parameters,
        model.initial,
    )


@pytest.mark.parametrize("name", bundled_models())
def test_every_bundled_model_reads_back_as_the_same_system(name, write):
    assert system_of(write("again.toml", load_model(name).to_toml())) == system_of(name)
