"""Conditions on the state whose gaps have kinks, stairs or poles."""

import math

import pytest

import symseir
from symseir import SymseirError
from symseir.api.model import system_of
from symseir.studies.coverage import course_of
from tests.support import model_of, solver_of

in_both = pytest.mark.parametrize("target", ["python", "c"])
with_methods = pytest.mark.parametrize("method", [None, "rodas4"])
WINDOWS = {  # how much of 0 < H < 100 each holds on, with c = 40
    "10/max(c - H, 1) > 2": 65,
    "10/abs(H - c) > 2": 10,
    "10/(H - c) > 2": 5,
    "10/(c - H) > 2": 5,
    "10/sqrt(abs(H - c)) > 5": 8,
    "log(abs(H - c)) < log(5)": 10,
    "exp(10/(H - c)) > exp(2)": 5,
    "sin(H/c)/cos(H/c) > 1": 10 * math.pi,
    "1/log((H + 1)/c) > 5": 40 * math.expm1(0.2),
    "1/(H + d) > 0.2": 5,
    "1/tanh(H - c) > 0": 60,
    "floor(H)/100 >= p": 93,
    "floor(H)/100 > 1 - p": 6,
    "floor(H)/100 == p": 1,
    "floor(H/10) >= 3": 70,
    "floor(H/10) > 2": 70,
    "floor(H/10) > 2.5": 70,
    "ceil(H/10) <= 3": 30,
    "(c - 50)*floor(H/10) >= -30": 40,
    "(c - 40)*floor(H/10) >= 0": 100,
    "floor(H/10)^2 >= 9": 70,
    "floor(H/10)^2 > 4": 70,
    "floor(H/10) == 3": 10,
    "mod(floor(H/10), 2) > 0": 50,
    "min(H, c) == c": 60,
    "H > piecewise(80, H > c, 30)": 30,
}


def moving(flows, **more):
    """H rises or falls at unit speed."""
    start = {"H": 0, **dict.fromkeys((key.split()[-1] for key in flows), 0)}
    flows = {**flows, "-> H": "up", "H ->": "1 - up"}
    parameters = {"c": 40, "d": -40, "p": 0.07, "up": 1}
    return model_of(start, flows=flows, parameters=parameters, t_end=100, **more)


def both_ways(solver):
    falling = {"initial": {"H": 100}, "parameters": {"up": 0}}
    return [solver.solve(**options)["Z"][-1] for options in ({}, falling)]


@in_both
@with_methods
@pytest.mark.sampled
@pytest.mark.parametrize("condition", WINDOWS)
def test_each_flip_is_found(condition, method, target):
    solver = solver_of(moving({"-> Z": f"piecewise(1, {condition}, 0)"}), target, method)
    assert both_ways(solver) == pytest.approx([WINDOWS[condition]] * 2, rel=1e-8)


@in_both
@pytest.mark.parametrize(
    ("when", "times"),
    [
        ("floor(H/10) >= 3 and H < 50", [30, 50]),
        ("floor(H/10) <= 2 and H > 10", [10, 70]),
        ("10/(c - H) > 2", [35, 60]),
        ("floor(H) == c", [40, 59]),
    ],
)
def test_an_event_fires_on_time(when, times, target):
    model = moving({"-> Z": "0"}, events=[{"when": when, "move": {"-> Z": "t"}}])
    assert both_ways(solver_of(model, target)) == pytest.approx(times, rel=1e-9)


def test_an_equality_at_instants_adds_nothing():
    model = moving({"-> Z": "piecewise(1, floor(H) == H, 0)"}).with_values({"H": 0.3})
    assert solver_of(model, "python").solve()["Z"][-1] == 0


def admitting(is_free):
    flows = {"-> H": f"piecewise(c, {is_free}, 0)", "H -> R": "0.2*H"}
    return model_of({"H": 0, "R": 0}, flows=flows, parameters={"c": 1}, t_end=5)


@in_both
@with_methods
@pytest.mark.sampled
@pytest.mark.parametrize(
    "is_free",
    [
        "max(c - H, 0) > 0",
        "min(H, c) < c",
        "min(1, H/c) < 1",
        "abs(H - c) - (H - c) > 0",
        "max(c - H, 0)^2 > 0",
        "sqrt(max(c - H, 0)) > 0",
        "max(c - H, 0) != 0",
        "floor(H/c) < 1",
        "c*floor(2*H) <= 2*c^2 - c",
        "piecewise(1, H < c, 0) > 0.5",
        "sqrt(piecewise(1, H < c, 0)) > 0.5",
        "H < piecewise(2*c, H < c, 0)",
    ],
)
def test_the_state_slides_along_it(is_free, method, target):
    solver, full = solver_of(admitting(is_free), target, method), 5 * math.log(1.25)
    for c in (1, 8, 10, 12.5, 30, 50):
        run = solver.solve(parameters={"c": c}, max_steps=1500)
        assert run.y[:, -1] == pytest.approx([c, c * (full - 1 + 0.2 * (5 - full))], rel=1e-5)


@in_both
def test_a_run_that_cannot_slide_stops(target):
    with pytest.raises(SymseirError, match=r"t = 1\.1157"):
        solver_of(admitting("floor(H)^2 < 1"), target).solve(max_steps=1500)


@in_both
@pytest.mark.parametrize(
    "is_free",
    [
        "floor(H) < beds",
        "floor(H) < piecewise(50, t < 10, 80)",
        "H < 50 + 30*floor(W/10)",
    ],
)
def test_a_slide_ends_when_its_threshold_jumps(is_free, target):
    def discharged(condition):
        flows = {"-> H": f"piecewise(30, {condition}, 0)", "H -> R": "0.2*H", "-> W": "1"}
        table = {"times": [0, 10, 19], "values": [50, 80, 80]}
        series = {"beds": table} if "beds" in condition else {}  # steps land on its times
        model = model_of({"H": 0, "R": 0, "W": 0}, flows=flows, series=series, t_end=19)
        return solver_of(model, target).solve(max_steps=1500)["R"][-1]

    assert discharged(is_free) == pytest.approx(discharged("H < beds"), rel=1e-7)


def test_the_check_says_at_once_that_its_reference_cannot_slide(tmp_path):
    model = admitting("1/(1 + exp(4*(H - c))) > 0.5")
    course = course_of(system_of(model))
    assert "t = 1.11572: it keeps switching" in course.obstacle
    assert len(course.checkpoints) < 100
    (check,) = symseir.generate(model, ["ssprk33"], out=tmp_path).checks.values()
    assert check.passed


@in_both
def test_a_slide_follows_a_stair_that_is_low_against_its_level(target):
    is_free = "H < 5e7 + 10*floor(W + 0.5)"
    flows = {"-> H": f"piecewise(3e7, {is_free}, 0)", "H ->": "0.2*H", "-> W": "1"}
    solver = solver_of(model_of({"H": 0, "W": 0}, flows=flows, t_end=19), target)
    assert solver.solve(rtol=1e-10)["H"][-1] == pytest.approx(5e7 + 190, abs=0.01)
