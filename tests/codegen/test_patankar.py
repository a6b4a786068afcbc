"""Modified Patankar steppers: never negative, and no mass lost, however long the step."""

import random

import numpy as np
import pytest

import symseir
from tests.support import check_of, digits_once_broken, model_of, stepper

METHODS = ["mpe", "mprk22", "mprk43"]
SHAPES = ["{x}", "{x}*{z}", "{x}/(1 + {x})", "{x}^2", "{x}*(2 + sin(t))", "1 - exp(-{x})"]


def closed_model(seed):
    """Transfers among five compartments, of which some start empty."""
    generator, names = random.Random(seed), list("ABCDE")
    flows = {}
    for _ in range(9):
        x, y = generator.sample(names, 2)
        shape = generator.choice(SHAPES).format(x=x, z=generator.choice(names))
        flows[f"{x} -> {y}"] = f"1e{generator.randint(-3, 3)}*({shape})"
    start = {x: generator.choice([0, 0, 1e-9, 7]) for x in names} | {generator.choice(names): 100}
    return model_of(start, flows=flows, t_end=1e12)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.sampled
def test_a_million_times_eulers_step(seed):
    model = closed_model(seed)
    dt = 1e6 * float(symseir.bound(model, "euler").dt_star.value)
    for method in METHODS:
        assert symseir.bound(model, method).max_step.value == np.inf
        y = symseir.solve(model, 40 * dt, method=method, dt=dt).y
        assert y.min() >= 0
        assert y.sum(axis=0) == pytest.approx(y[:, 0].sum(), rel=1e-13)


def test_on_linear_flows_mpe_is_implicit_euler_even_through_empty_compartments():
    flows = {"A -> B": "2*A", "B -> C": "3*B", "C -> A": "C", "C ->": "C"}
    model = model_of({"A": 1, "B": 0, "C": 0}, flows=flows)
    matrix = np.array([[-2, 0, 1], [2, -3, 0], [0, 3, -2]])
    expected = np.linalg.solve(np.eye(3) - 5 * matrix, [1, 0, 0])
    assert stepper(model, "mpe").step(0, (1, 0, 0), 5) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("method", METHODS)
def test_nothing_comes_from_nothing(method):
    flows = {"-> S": "1", "S -> I": "piecewise(S, I > 0, 0)", "I -> R": "I"}
    y = symseir.solve(model_of({"S": 0, "I": 0, "R": 0}, flows=flows), method=method, dt=9).y
    assert list(y[:, -1]) == [pytest.approx(100), 0, 0]


@pytest.mark.parametrize("method", METHODS)
def test_what_a_flow_makes_beyond_what_it_takes(method):
    model = model_of({"A": 1, "B": 0}, flows={"A -> 2*B": "A", "B -> 2*A": "B"}, t_end=50)
    assert symseir.solve(model, method=method, dt=10).y[:, 1:].min() > 0
    fine = symseir.solve(model, 1, method=method, dt=0.001)
    assert fine.y[:, -1].sum() == pytest.approx(np.e, rel=1e-2)


@pytest.mark.parametrize("method", METHODS)
def test_a_flow_that_runs_backwards(method):
    model = model_of({"A": 0, "B": 4}, flows={"A -> B": "A - B"})
    y = symseir.solve(model, method=method, dt=3).y
    assert y.min() >= 0
    assert y[:, -1] == pytest.approx([2, 2], rel=0.3)
    assert check_of(model, method).passed


def test_two_sources_lose_a_total_and_say_so(cli, write):
    flows = {"L + R -> C": "L*R", "C -> L + R": "C"}
    model = model_of({"L": 3, "R": 2, "C": 0}, flows=flows)
    run = symseir.solve(model, method="mprk22", dt=1)
    assert run["L"] + run["C"] == pytest.approx(3, rel=1e-14)
    assert abs(run["R"] + run["C"] - 2).max() > 1e-3
    assert "it does not conserve" in run.summary
    found = cli("bound", write("m.toml", model.to_toml()), "-m", "mpe", "--json").json
    assert (found["conserved"], bool(found["not_conserved"])) == (["L + C"], True)
    assert "these steps do not" in " ".join(stepper(model, "mpe").__doc__.split())


@pytest.mark.parametrize("method", METHODS)
def test_a_constant_outflow_is_not_masked(method):
    model = model_of({"x": 1}, {"x": "-1"})
    assert symseir.bound(model, method).max_step is None
    with pytest.raises(symseir.GuaranteeError, match="would take from x even if that were empty"):
        symseir.solve(model, method=method, dt=0.1)


def test_bound_offers_it_where_the_proved_step_is_of_no_use(cli, write):
    drain = write("m.toml", model_of({"x": 4}, flows={"x ->": "sqrt(x)"}).to_toml())
    assert "-m mprk22" in " ".join(cli("bound", drain).out.split())
    assert cli("bound", drain, "--json").json["safe_at_any_step"] == "mprk22"
    assert cli("bound", "sir", "--json").json["safe_at_any_step"] is None
    assert cli("bound", drain, "-m", "mprk22", "--certificate", "c.json").status == 0
    replayed = cli("check", "c.json")
    assert (replayed.status, "every step up to inf" in replayed.out) == (0, True)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("_patankar_step(u1, sigma3,", "_patankar_step(u1, u2,"),
        ("slope(t + dt / 2, u3)", "slope(t + dt, u3)"),
        ("([(1, 2, 1)], [2])", "([(1, -1, 1), (-1, 2, 1)], [2])"),
    ],
)
def test_the_check_catches_a_wrong_stepper(old, new, monkeypatch):
    assert digits_once_broken("mprk43", old, new, monkeypatch) < 20


def test_a_sweep_runs_each_member_alone():
    found = symseir.sweep("sir", {"gamma": [0.1, 0.3]}, method="mprk22", dt=5, t_end=50)
    alone = symseir.solve("sir", 50, method="mprk22", dt=5, parameters={"gamma": 0.3})
    assert found.final["R"][1] == pytest.approx(alone["R"][-1], rel=1e-12)
    with pytest.raises(symseir.InputError, match="MPE has no numpy stepper"):
        symseir.generate("sir", "mpe", targets=["numpy"], check=True)


@pytest.mark.parametrize("rate", ["min(10, 100*S/(S + V))", "(S - V)/(S + V)"])
def test_a_rate_that_divides_by_a_total_of_which_one_holds_all(rate):
    model = model_of({"S": 1000, "V": 0}, flows={"S -> V": rate})
    assert symseir.solve(model, method="mprk22", dt=1).y.sum(axis=0) == pytest.approx(1000)


def test_nor_is_a_rate_without_a_value_at_0_masked():
    with pytest.raises(symseir.GuaranteeError, match="would take from x"):
        symseir.solve(model_of({"x": 1}, {"x": "-1/x"}), method="mpe", dt=0.1)
