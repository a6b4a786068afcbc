"""Public objects are builders and views of frozen values."""

import dataclasses
import json
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy

import symseir
from symseir import InputError
from symseir.api.model import system_of
from symseir.models.reader.builder import build_system
from tests.support import SIR, model_of, sample

SERIES = {"beta": {"times": [0, 5, 100], "values": [1, 2, 3]}}


def test_a_longer_time_span_gets_its_own_proof():
    model = model_of({"x": 1}, {"x": "-t*x"}, t_end=10)
    first = symseir.bound(model, "euler")
    model.t_end = 1000
    second = symseir.bound(model, "euler")
    assert (second.dt_star.exact, second.time_span) == ("1/1000", (0, 1000))
    assert (first.dt_star.exact, first.time_span, first.model.t_end) == ("1/10", (0, 10), 10)


def test_every_assignment_takes_effect(tmp_path):
    model, method = symseir.load_model("sir"), symseir.load_method("euler")
    symseir.generate(model, [method], out=tmp_path / "before")
    model.name, model.description, model.t_end = "flu", "A winter", "12.5"
    model.methods = ["ssprk22"]
    model.parameters |= {"beta": "0.7"}
    model.initial = {"I": 20}
    method.name = "mine"
    files = symseir.generate(model, out=tmp_path).files
    names = ["ssprk22.py", "ssprk22_short.py", "ssprk22.certificate.json", "derivation.md"]
    assert list(files) == [f"flu/{name}" for name in names]
    assert 'DESCRIPTION = "A winter"' in files["flu/ssprk22.py"]
    run = symseir.solve(model, method=method)
    assert (run.t[-1], list(run.y[:, 0]), run.method) == (12.5, [990, 20, 0], "mine")
    assert symseir.bound(model).dt_star.exact == "10/7"
    assert model == model.with_values()
    assert "t_end = 12.5" in model.to_toml()
    assert (symseir.load_model("sir").name, symseir.load_method("euler").name) == ("sir", "Euler")


def test_a_copy_does_not_share_its_assignments():
    model = symseir.load_model("sir")
    copy = model.with_values()
    copy.t_end = 5
    assert model.t_end == 160


@pytest.mark.parametrize(
    ("attribute", "value", "message"),
    [
        ("t_end", -1, "greater than 0"),
        ("t_end", 101, "the series ends at t = 100"),
        ("name", 5, "must be text"),
        ("methods", "euler", "must be a list"),
        ("initial", {"x": -1}, "start at 0 or above"),
        ("parameters", {"kk": 1}, "Did you mean 'k'"),
    ],
)
def test_a_bad_assignment_is_refused_and_changes_nothing(attribute, value, message):
    model = model_of({"x": 1}, {"x": "-k*beta*x"}, parameters={"k": 1}, series=SERIES)
    before = model.to_toml()
    with pytest.raises(InputError, match=message):
        setattr(model, attribute, value)
    assert model.to_toml() == before


def test_an_edited_file_is_read_anew(write):
    assert symseir.bound(write("m.toml", SIR)).dt_star.exact == "2"
    assert symseir.bound(write("m.toml", SIR.replace("0.005", "0.01"))).dt_star.exact == "1"


def test_a_float_and_the_fraction_that_equals_it_stay_apart():
    starts = [model_of({"x": x}, {"x": "-x"}).initial["x"] for x in (0.1, Fraction(0.1))]
    assert starts == [sympy.Rational(1, 10), sympy.Rational(Fraction(0.1))]


def test_changing_a_witness_changes_no_later_one():
    symseir.bound(sample("fixed_doses")).witness["state"].clear()
    symseir.bound(sample("fixed_doses")).step_bound.witness["state"].clear()
    assert symseir.bound(sample("fixed_doses")).witness["state"]["S"] == "0"


@pytest.mark.parametrize("name", ["seir", "vaccination", sample("seir_equations")])
def test_a_system_is_a_frozen_value(name, write):
    system = system_of(name)
    build_system.cache_clear()
    again = system_of(name)
    assert again is not system
    assert (again, hash(again)) == (system, hash(system))
    assert system != system_of(name, t_end=7)
    assert json.loads(json.dumps(system.to_json()))["start"].keys() == set(system.compartment_names)
    with pytest.raises(dataclasses.FrozenInstanceError):
        system.t_end = 1
    with pytest.raises(TypeError, match="frozen"):
        system.parameters.clear()


def test_a_system_keeps_its_definitions_by_name():
    data = system_of("seir").to_json()
    assert data["definitions"]["f(x)"] == "nu*x*exp(-eta*x)"
    assert data["named_values"]["f(I)"] == "nu*I*exp(-eta*I)"
    assert data["flows"][1] == {
        "rate": "nu*I*S*exp(-eta*I)",
        "changes": {"S": "-1", "E": "1"},
        "uses": ["f(I)"],
    }


RESULTS = {
    "model": lambda: model_of({"x": 1}, {"x": "-beta*min(x, 2)*sin(t)/t"}, series=SERIES),
    "abstract model": lambda: model_of({"x": 1}, {"x": -sympy.Function("f")(sympy.Symbol("x"))}),
    "method": lambda: symseir.load_method("sspirk23"),
    "bound": lambda: symseir.bound("host_vector", "ssprk54"),
    "bound with a total in its formula": lambda: symseir.bound(sample("density")),
    "refuted bound": lambda: symseir.bound(sample("fixed_doses")),
    "decision": lambda: symseir.prove("x^2 > 0"),
    "recurrences": lambda: symseir.recurrences("ssprk33"),
    "verification": lambda: symseir.verify(claims=["lemma1-b-range", "theorem3a-stepwise"]),
    "solution": lambda: symseir.solve("sir", parameters={"beta": 0.4}),
    "sweep": lambda: symseir.sweep("sir", samples=3),
    "reference": lambda: symseir.reference("sir", 10),
    "order study": lambda: symseir.order_study("sir", t_end=5, rungs=2),
    "threshold": lambda: symseir.threshold("sir", t_end=30),
    "generation": lambda: symseir.generate("sir", ["euler"]),
}


@pytest.mark.parametrize("name", RESULTS)
def test_results_pickle(name, cli):
    result = RESULTS[name]()
    page = result._repr_html_()  # this fills the caches
    again = pickle.loads(pickle.dumps(result))
    assert (type(again), again._repr_html_()) == (type(result), page)
    if hasattr(result, "to_json"):
        assert again.to_json() == result.to_json()


def test_a_pickle_works_in_another_process():
    run = symseir.solve("sir", parameters={"beta": 0.6})
    code = (
        "import pickle, sys, symseir; run, bound = pickle.load(sys.stdin.buffer); "
        "print(symseir.bound(run.model).dt_star.exact, bound == symseir.bound('seir'), bound.binds)"
    )
    data = pickle.dumps((run, symseir.bound("seir")))
    out = subprocess.run([sys.executable, "-c", code], input=data, capture_output=True).stdout
    assert out.decode().startswith("5/3 True {'compartment': 'E'")


def test_an_error_pickles():
    with pytest.raises(symseir.GuaranteeError) as stopped:
        symseir.solve(sample("fixed_doses"))
    again = pickle.loads(pickle.dumps(stopped.value))
    assert (str(again), np.round(again.time, 3)) == (str(stopped.value), 206.389)
    assert stopped.value.__context__ is None


def test_a_bound_keeps_the_model_that_it_is_about():
    found = symseir.bound(model_of({"x": 1}, {"x": "-t*x"}, t_end=10), "euler")
    model, method = found.model, found.method
    model.t_end, method.name = 1000, "other"
    assert (found.model.t_end, found.method.name) == (10, "Euler")
    assert found == symseir.bound(found.model, found.method) != symseir.bound(model, found.method)
