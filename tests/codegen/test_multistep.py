"""Runs of multistep methods, nonstandard forms and the Patankar families."""

import random
from fractions import Fraction

import numpy as np
import pytest

import symseir
from symseir import GuaranteeError, InputError, Verdict
from symseir.codegen.emitter import emit
from symseir.studies.check import check_source
from tests.support import bound_of, model_of, sample, solver_of

ADAMS = {"form": "multistep", "alpha": [1, 0], "beta": ["3/2", "-1/2"]}
FLOWS = {"S -> I": "S*I/200", "I -> R": "I/10"}
START = {"S": 99, "I": 1, "R": 0}
MODELS = {
    "births": lambda: model_of(START, flows=FLOWS | {"-> S": "2"}, t_end=12),
    "jump": lambda: model_of(
        START, flows=FLOWS | {"S -> R": "piecewise(S/5, t > 3.3, 0)"}, t_end=12
    ),
    "doses": lambda: model_of(
        START, flows=FLOWS, t_end=12, events=[{"at": [2.1, 7], "move": {"S -> R": "S/4"}}]
    ),
    "trigger": lambda: model_of(
        START, flows=FLOWS, t_end=12, events=[{"when": "I > 5", "move": {"S -> R": "S/2"}}]
    ),
    "new value": lambda: model_of(
        START,
        flows={"S -> I": "b*S*I", "I -> R": "I/10"},
        parameters={"b": 0.005},
        t_end=12,
        events=[{"at": 4.5, "set": {"b": 0.002}}],
    ),
    "incidence": lambda: model_of(START, flows=FLOWS, t_end=12, incidence={"cases": "S -> I"}),
    "kink": lambda: model_of(START, flows=FLOWS | {"S -> R": "min(S/20, 4)"}, t_end=12),
}


def short_module(model, method, folder):
    files = symseir.generate(model, [method], out=folder).files
    (path,) = (name for name in files if str(name).endswith("_short.py"))
    names = {}
    exec((folder / path).read_text("utf-8"), names)
    return names


@pytest.mark.parametrize("method", ["sspms(4,3)", "ns-ssprk33", "ns-sspms(3,2)"])
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.sampled
def test_it_is_proved_checked_and_keeps_its_order(name, method, tmp_path):
    model = MODELS[name]()
    assert symseir.bound(model, method).step_bound.verdict is Verdict.PROVED
    assert symseir.generate(model, [method], out=tmp_path).checks
    truth = symseir.solve(model, times=[6, 12], rtol=1e-12).y
    errors = [
        np.abs(symseir.solve(model, method=method, dt=dt, times=[6, 12]).y - truth).max()
        for dt in (0.02, 0.01)
    ]
    assert errors[1] < 0.02
    assert (
        name == "kink" or np.log2(errors[0] / errors[1]) > symseir.load_method(method).order - 0.2
    )


@pytest.mark.parametrize(
    ("method", "old", "new"),
    [
        ("sspms(4,3)", "or t in self.restarts", ""),
        ("sspms(4,3)", "len(past) == self.steps", "False"),
        ("sspms(4,3)", "past[: self.steps - 1]", "past[: self.steps - 1][::-1]"),
    ],
)
def test_the_check_fails_a_stepper_that_is_not_the_method(method, old, new):
    model = model_of(START, flows=FLOWS | {"S -> R": "piecewise(S/2, t > 3, 0)"}, t_end=12)
    bound = bound_of(model, method)
    source = emit(bound)
    assert old in source
    assert check_source(source, bound).passed
    assert not check_source(source.replace(old, new), bound).passed


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", ["sspms(3,2)", "sspms(4,3)", "ns-ssprk22", "ns-sspms(3,2)"])
@pytest.mark.sampled
def test_exact_runs_at_the_longest_step_stay_in_the_region(method, seed, tmp_path):
    draw = random.Random(seed)
    b, g, mu = (Fraction(draw.randint(1, 30), 10) for _ in range(3))
    flows = {"-> S": f"{mu}", "S -> I": f"{b}*S*I", "I ->": f"{g + mu}*I", "S ->": f"{mu}*S"}
    model = model_of({"S": "1/2", "I": "1/2"}, flows=flows)
    short = short_module(model, method, tmp_path)
    dt = 10**6 * short["TAU"] if method.startswith("ns-") else short["MAX_DT"]
    for s, i in [(0, 1), (1, 0), (1, 999), (999, 1), (draw.randint(1, 9), draw.randint(1, 9))]:
        state = Fraction(s, s + i), Fraction(i, s + i)
        if method.startswith("ns-"):
            state = tuple(x * Fraction(7, 8) for x in state)
        _, states = short["solve"](5 * dt if "sspms(4" not in method else 4 * dt, dt, state)
        assert all(isinstance(x, Fraction) and x >= 0 for u in states for x in u)
        assert max(map(sum, states)) <= 1


def test_the_proved_step_of_a_multistep_method_is_sharp(tmp_path):
    """On x' = −x, from a past that lies at the edges of the region."""
    short = short_module(model_of({"x": 1}, {"x": "-x"}), "sspms(3,2)", tmp_path)
    past, longest = [(Fraction(1),), (Fraction(0),), (Fraction(0),)], short["MAX_DT"]
    assert short["multistep"](0, past, longest) == (0,)
    assert short["multistep"](0, past, longest + Fraction(1, 10**30))[0] < 0


def test_a_step_above_the_bound_and_an_adaptive_one_are_refused():
    with pytest.raises(GuaranteeError):
        symseir.solve("sir", method="sspms(4,3)", dt=1.2)
    for method in ("sspms(4,3)", "ns-ssprk33"):
        with pytest.raises(InputError, match="fixed"):
            symseir.solve("sir", method=method, rtol=1e-6)


def test_a_method_that_is_not_ssp_is_checked_as_it_runs():
    with pytest.raises(GuaranteeError):
        symseir.solve(model_of({"x": 1}, {"x": "-x"}), 20, method=ADAMS, dt=0.9)
    run = symseir.solve("sir", 10, method=ADAMS, dt=0.01)
    assert run.y[:, -1] == pytest.approx(symseir.solve("sir", 10).y[:, -1], rel=1e-4)


def test_a_long_nonstandard_step_is_safe_and_says_that_it_is_not_accurate():
    with pytest.warns(RuntimeWarning, match="safe, but not accurate"):
        run = symseir.solve("sir", 1e7, method="ns-ssprk33", dt=1e6)
    assert run.y.min() >= 0
    assert run.y.sum(axis=0) == pytest.approx(1000)


@pytest.mark.parametrize("target", ["numpy", "numba"])
def test_ensembles_take_a_nonstandard_form(target):
    pytest.importorskip(target)
    options = {"method": "ns-ssprk33", "dt": 0.25, "t_end": 20}
    swept = symseir.sweep("sir", {"beta": [0.25, 0.4]}, target=target, **options)
    for k, beta in enumerate([0.25, 0.4]):
        one = symseir.solve("sir", parameters={"beta": beta}, **options)
        assert swept.final["I"][k] == pytest.approx(one["I"][-1], rel=1e-11)


@pytest.mark.parametrize(
    ("method", "target"),
    [("sspms(4,3)", each) for each in ("numpy", "numba", "c", "coq")] + [("ns-euler", "c")],
)
def test_another_target_is_refused_by_name(method, target, tmp_path):
    with pytest.raises(InputError, match=f"(?i){target}"):
        symseir.generate("sir", [method], out=tmp_path, targets=[target])


@pytest.mark.parametrize(
    "method", ["mprk22(1/2)", "mprk22(3)", "mprk43(1/2,3/4)", "mprk43(0.9,0.6)"]
)
def test_a_patankar_member_is_safe_and_the_same_in_c(method):
    model = sample("trough")
    assert symseir.bound(model, method).max_step.value == float("inf")
    plain, compiled = (solver_of(model, each, method).solve(dt=7.5).y for each in ("python", "c"))
    assert plain.min() >= 0
    np.testing.assert_allclose(compiled, plain, rtol=1e-9)


@pytest.mark.parametrize(
    ("member", "named"), [("mprk22(1)", "mprk22"), ("mprk43(1,1/2)", "mprk43")]
)
def test_the_named_patankar_methods_are_members(member, named):
    a, b = (symseir.solve("sir", method=each, dt=5).y for each in (member, named))
    np.testing.assert_allclose(a, b, rtol=1e-12)


@pytest.mark.parametrize("command", ["bound", "derive"])
@pytest.mark.parametrize("method", ["sspms(6,3)", "ns-ssprk104", "ns-sspms(4,3)"])
def test_the_certificate_is_replayed(cli, command, method):
    assert cli(command, "seir_linear", "-m", method, "--certificate", "proof.json").status == 0
    checked = cli("check", "proof.json", "--json")
    assert checked.json["accepted"]
    assert symseir.load_method(method).name in checked.json["statement"][1]


def test_a_sweep_says_so_too_and_the_short_form_keeps_below_its_limit(tmp_path):
    with pytest.warns(RuntimeWarning, match="safe, but not accurate"):
        symseir.sweep("sir", {"beta": [0.3]}, method="ns-ssprk33", dt=10)
    short = short_module("sir", "ns-ssprk33", tmp_path)
    assert all(0 < short["phi"](h, float) <= short["TAU"] for h in (1e-200, 1.0, 1e6, 1e200))
