"""The API takes what a notebook holds, and gives what it wants."""

import math
import pickle
from collections import namedtuple
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import symseir
from symseir import InputError, Number
from tests.support import model_of, program

START = {"I": 10, "S": 900, "R": 0}
TABLE = pd.DataFrame([START, {"I": 1, "S": 2, "R": 3}])


@pytest.mark.parametrize(
    "initial",
    [
        pd.Series(START),
        TABLE.iloc[0],
        TABLE[:1],
        next(TABLE.itertuples()),
        TABLE.to_records(index=False)[0],
        TABLE.to_records(index=False)[:1],
        namedtuple("Start", "I R S")(10, 0, 900),
        pd.Series([900, 10, 0]),
        np.ma.array([900.0, 10, 0]),
    ],
    ids=lambda each: type(each).__name__,
)
def test_labels_say_which_value_is_whose(initial):
    assert list(symseir.solve("sir", times=[0, 1], initial=initial).y[:, 0]) == [900, 10, 0]


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"initial": TABLE}, "2 rows"),
        ({"initial": pd.Series({"I": 1, "X": 2, "S": 3})}, "unknown name 'X'"),
        ({"initial": pd.Series([1, 2, 3], index=["S", "S", "I"])}, "twice"),
        ({"initial": pd.Series({"S": 1, "I": None})}, "not a finite number"),
        ({"initial": np.ma.array([9.0, 1, 0], mask=[0, 1, 0])}, "not a finite number"),
        ({"initial": 5}, "a value for each of S, I, R"),
        ({"parameters": [0.3, 0.1]}, "a name for each value"),
        ({"parameters": pd.Series([0.3, 0.1])}, "a name for each value"),
        ({"times": np.ma.array([0.0, 1, 2], mask=[0, 1, 0])}, "times must be"),
        ({"atol": [1, 2]}, "a value for each of S, I, R"),
        ({"atol": {"i": 1}}, "Did you mean 'I'"),
        ({"atol": [1, -1, 1]}, "atol of I: it must be 0 or more"),
    ],
)
def test_what_cannot_be_meant_is_refused(given, said):
    with pytest.raises(InputError, match=said):
        symseir.solve("sir", **given)


def test_parameters_and_models_take_labelled_values():
    values = pd.Series({"gamma": 0.15, "beta": 0.4})
    expected = symseir.solve("sir", parameters=dict(values)).y[:, -1]
    built = symseir.Model(
        initial=pd.Series({"S": 990, "I": 10, "R": 0}),
        parameters=values,
        flows={"S -> I": "beta*S*I/(S + I + R)", "I -> R": "gamma*I"},
        t_end=160,
    )
    assigned = symseir.load_model("sir")
    assigned.parameters = values
    for run in (
        symseir.solve("sir", parameters=values),
        symseir.solve("sir", parameters=values.to_frame().T),
        symseir.solve(symseir.load_model("sir").with_values(values)),
        symseir.solve(assigned),
        symseir.solve(built),
    ):
        assert run.y[:, -1] == pytest.approx(expected, rel=1e-6)


def test_a_solution_is_like_a_dict_and_a_run_goes_on_from_its_last_row():
    model = model_of(
        {"x": 1, "y": 0},
        flows={"x -> y": "x"},
        outputs={"half": "x/2"},
        incidence={"new": "x -> y"},
    )
    run = symseir.solve(model, times=[0, 1])
    assert ("x" in run, "half" in run, "z" in run, 0 in run) == (True, True, False, False)
    table = run.to_pandas()
    assert (list(table.index), list(table), list(dict(run))) == ([0, 1], list(run), list(run))
    for row in (table.iloc[-1], table.reset_index().tail(1)):
        assert symseir.solve(model, times=[1], initial=row)["x"] == pytest.approx([math.exp(-2)])


@pytest.mark.parametrize("target", ["python", "c"])
def test_each_compartment_may_have_its_own_atol(target):
    if target == "c":
        program("cc", "gcc", "clang")
    flows = {"slow ->": "slow/100", "fast ->": "fast*(2 + sin(t))"}
    model = model_of({"slow": 1, "fast": 1}, flows=flows, t_end=100)
    solver = symseir.compile(model, "ssprk104", target)

    def steps(atol):
        return solver.solve(atol=atol).statistics["steps"]

    assert steps([1e-6, 1e-6]) == steps(1e-6) < steps(None) / 5
    assert steps({"fast": 1e-6}) == steps(np.array([0, 1e-6])) == pytest.approx(steps(1e-6), abs=3)
    assert steps(pd.Series({"fast": 0, "slow": 1e-6})) == steps(None)


def test_a_number_acts_as_one():
    six, step = (
        symseir.load_method("ssprk104").ssp_coefficient,
        symseir.bound("seir", "euler").max_step,
    )
    assert six == 6 == int(six)
    assert 5 < six <= 6.0 != step
    assert {six: "found"}[6] == "found"
    assert (six * step, 1 / step, step - 3, -six, six**2) == (
        20,
        Fraction(3, 10),
        Fraction(1, 3),
        -6,
        36,
    )
    assert (min(step, 4), round(step, 2), f"{step:.3f}", f"{six:>2}") == (step, 3.33, "3.333", " 6")
    assert (np.array([1.0, 2.0]) * six).tolist() == (six * np.array([1.0, 2.0])).tolist() == [6, 12]
    assert np.isclose(step, 10 / 3)
    assert pickle.loads(pickle.dumps(step)) == step != "10/3"
    assert Number.of(math.inf) > 10**400


@pytest.mark.parametrize("method", ["euler", "ssprk54"])
def test_a_proved_step_can_be_handed_back(method):
    step = symseir.bound("seir", method).max_step
    assert symseir.solve("seir", 30, method=method, dt=step).t[1] == float(step)
    assert symseir.bound("seir", method, dt=step).this_step.verdict is symseir.Verdict.PROVED
    assert symseir.sweep("seir", {"nu": [0.01]}, method=method, dt=step / 2).failures == {}


def test_results_as_tables():
    members = symseir.sweep("sir", {"beta": [0.3, math.nan]}, dt=1).to_pandas()
    assert members.loc[1, "final_R"] > 900
    assert members.loc[2, "failure"] == "beta is missing"
    orders = symseir.order_study("sir", "ssprk22", digits=20, t_end=5, rungs=3).to_pandas()
    assert orders["observed_order"].iloc[-1] == pytest.approx(2, abs=0.2)
    assert symseir.verify(None, ["lemma2"]).to_pandas().loc["lemma2", "verdict"] == "proved"
    assert symseir.reference("sir", 20, t_end=1).to_pandas().loc["R", "value"].startswith("1.10")
    assert symseir.threshold("sir", "euler").to_pandas().loc["Euler", "theoretical"] == 2
