"""RODAS4, and its choice where a model is stiff."""

import io
import math
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm

import symseir
from symseir.cli import common
from symseir.codegen.lowering import jacobian
from symseir.methods.lookup import read_any_method
from symseir.studies.dense_forms import classical_form
from tests.support import check_of, digits_once_broken, model_of, stepper

ROBERTSON = model_of(
    {"A": 1, "B": 0, "C": 0},
    flows={"A -> B": "k*A", "B -> C": "3e7*B^2", "B -> A": "1e4*B*C"},
    parameters={"k": 0.04},
    t_end=40,
)
AT_40 = [0.7158270687, 9.185534765e-6, 0.2841637457]  # by SciPy's Radau at rtol 1e-12


def test_the_order_conditions_hold():
    method = read_any_method("rodas4")
    alpha, gamma, (b,) = (np.array(m, object) for m in classical_form(method))
    beta, e = alpha + gamma, np.ones(6, int)
    c = alpha @ e
    trees = [e, beta @ e, c * c, beta @ beta @ e]
    trees += [c**3, c * (alpha @ beta @ e), beta @ (c * c), beta @ beta @ beta @ e]
    misses = [
        [
            abs(weights @ tree - Fraction(1, n))
            for tree, n in zip(trees, (1, 2, 3, 6, 4, 8, 12, 24), strict=True)
        ]
        for weights in (b, alpha[-1])
    ]
    assert max(*misses[0], *misses[1][:4]) < 1e-60
    assert max(misses[1]) > 1e-4
    assert float(method.a[2][0]) == pytest.approx(0.9466785280815826, rel=1e-14)


@pytest.mark.long
def test_order_confirms_all_four():
    model = model_of({"x": 1, "y": 2}, flows={"x -> y": "x*y*(2 + cos(t))/4", "y -> x": "y/2"})
    study = symseir.order_study(model, ["rodas4", "mpe", "mprk22", "mprk43"], t_end=1, digits=30)
    assert [each.observed_order for each in study.methods] == pytest.approx([4, 1, 2, 3], abs=0.03)


def test_robertson():
    run = symseir.solve(ROBERTSON, method="rodas4")
    assert run.y[:, -1] == pytest.approx(AT_40, rel=1e-8)
    assert run.statistics["steps"] < 1000


@pytest.mark.parametrize("most", [0, jacobian.MAX_WRITTEN_OUT])
def test_the_elimination_written_out_and_in_loops(most, monkeypatch):
    monkeypatch.setattr(jacobian, "MAX_WRITTEN_OUT", most)
    generator, size = np.random.default_rng(0), 9
    rates = np.round(10 ** generator.uniform(-1, 4, (size, size)), 2)
    rates *= (generator.random((size, size)) < 0.3) & ~np.eye(size, dtype=bool)
    flows = {f"x{j} -> x{i}": f"{rates[i, j]}*x{j}" for i, j in zip(*rates.nonzero(), strict=True)}
    model = model_of({f"x{i}": 1 for i in range(size)}, flows=flows, t_end=1)
    module = stepper(model, "rodas4")
    assert hasattr(module, "_eliminated") == bool(most)
    expected = expm(rates - np.diag(rates.sum(axis=0))) @ np.ones(size)
    assert module.solve(rtol=1e-8, atol=1e-12)[1][-1] == pytest.approx(
        expected, rel=1e-6, abs=1e-10
    )
    assert check_of("seir", "rodas4").passed


def test_a_negative_result_gives_way_to_a_patankar_step():
    model = model_of({"x": 1, "y": 0}, flows={"x -> y": "x^2*1000", "y ->": "1e5*y^2"})
    rosenbrock, patankar = stepper(model, "rodas4"), stepper(model, "mpe")
    assert min(rosenbrock.step(0, (1, 0), 1, check=False)) < 0
    assert rosenbrock.step(0, (1, 0), 1) == patankar.step(0, (1, 0), 1)
    loose = symseir.solve(model, 1, method="rodas4", rtol=0.1, atol=1e-3)
    assert loose.y.min() >= 0
    assert loose["x"][-1] == pytest.approx(1 / 1001, rel=0.2)


def test_a_small_pivot_does_too():
    growth = model_of({"x": 1}, flows={"-> x": "x"})
    assert stepper(growth, "rodas4").step(0, (1,), 4.001) == stepper(growth, "mprk22").step(
        0, (1,), 4.001
    )


def test_a_rate_without_a_derivative_at_0():
    model = model_of({"x": 0}, flows={"-> x": "1", "x ->": "1e4*sqrt(x)"})
    assert symseir.solve(model, method="rodas4")["x"][-1] == pytest.approx(1e-8)


def test_a_compartment_that_nothing_reaches_stays_empty():
    flows = {"S -> I": "S*I", "I ->": "I", "-> S": "1e6", "S ->": "1e4*S"}
    assert not symseir.solve(model_of({"S": 1, "I": 0}, flows=flows), method="rodas4")["I"].any()


def test_data_that_is_joined_by_lines_has_a_slope():
    series = {"k": {"times": [0, 1, 9], "values": [1, 3, 2], "interpolation": "linear"}}
    assert check_of(model_of({"x": 1}, {"x": "k - k*x^2"}, series=series, t_end=9), "rodas4").passed


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("g * sigma  # E -> I, by E", "g * sigma * number('1.000000001')"),
        ("b0 = b0 + drift * d0", "pass"),
        ("p2 = p2 - m2_1 * j1_2", "pass"),
        ('_C3_K1 = -number("0.60752333920846866167', '_C3_K1 = -number("0.60752333920846866168'),
    ],
)
def test_the_check_catches_a_wrong_stepper(old, new, monkeypatch):
    assert digits_once_broken("rodas4", old, new, monkeypatch) < 30


def test_a_stiff_run_changes_stepper_and_says_so(cli, write):
    run = symseir.solve(ROBERTSON)
    assert (run.method, run.y[:, -1]) == ("RODAS4", pytest.approx(AT_40, rel=1e-8))
    done = cli("run", write("m.toml", ROBERTSON.to_toml()), "--every", 20)
    assert "RODAS4 was chosen because explicit steps became too short near t = " in done.err
    assert symseir.solve(ROBERTSON, 1, method="ssprk104").method == "SSPRK(10,4)"


def test_a_run_that_is_only_long_does_not():
    flows = {"-> x": "x", "x -> y": "x*y", "y ->": "y"}
    run = symseir.solve(model_of({"x": 2, "y": 1}, flows=flows), 600)
    assert (run.method, run.statistics["steps"] > 5000) == ("SSPRK(10,4)", True)


@pytest.mark.parametrize(
    "flows",
    [
        {"x -> y": "1e7*(x - y)", "y ->": "y"},
        {
            "x -> y": "piecewise(1e18*x, t > 0.5, 0)",
            "y -> x": "piecewise(1e18*y, t > 0.5, 0)",
            "x ->": "x/2",
            "y ->": "y/2",
        },
    ],
    ids=["with small net flows", "too fast for any explicit step"],
)
def test_other_kinds_of_stiffness(flows):
    run = symseir.solve(model_of({"x": 1, "y": 1}, flows=flows), 2)
    assert (run.method, run["y"][-1]) == ("RODAS4", pytest.approx(math.exp(-1), rel=1e-6))


def test_a_sweep_changes_stepper_too():
    found = symseir.sweep(ROBERTSON, {"k": [0.04, 0]})
    assert (found.stiff_members, found.failures) == (1, {})
    assert found.final["A"] == pytest.approx([AT_40[0], 1], rel=1e-5)
    assert "RODAS4 was chosen for 1" in found._repr_html_()


def test_a_method_without_a_tableau(cli):
    method = symseir.load_method("RODAS4")
    assert (method.order, method.stages, method.explicit) == (4, 6, False)
    with pytest.raises(symseir.InputError, match="RODAS4 has no Butcher tableau"):
        _ = method.ssp_coefficient
    assert cli("method", "mprk43", "--json").json["order"] == 3
    assert "rodas4" in cli("method", "--list").out
    assert cli("threshold", "sir", "-m", "rodas4").status == 2
    assert "No guarantee in advance" in cli("bound", "sir", "-m", "rodas4").out


def test_a_long_run_shows_progress_on_a_terminal(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    for delay, is_shown in ((1e-9, True), (1e9, False)):
        monkeypatch.setattr(sys, "stderr", Terminal())
        with common.progress_bar(delay) as progress:
            symseir.solve("sir", 50, dt=0.1, progress=progress)
        assert ("at t = 50" in sys.stderr.getvalue()) == is_shown


def test_a_compartment_that_underflows_while_it_is_fed():
    flows = {"x -> y": "1e3*x", "y -> x": "1e3*y", "y ->": "sqrt(y)"}
    run = symseir.solve(model_of({"x": 1, "y": 0}, flows=flows), 10, rtol=1e-6, max_steps=30_000)
    assert 0 <= run.y[:, -1].max() < 1e-40
