"""Formulas other than timers, in which a far term would swallow the time."""

import math

import numpy as np
import pytest

import symseir
from symseir import SymseirError
from symseir.codegen.emitter import emit
from tests.support import bound_of, model_of, program, solver_of, stepper

in_both = pytest.mark.parametrize("target", ["python", "c"])


def filling(rate, a, is_an_equation=False, **more):
    parameters = {"a": a, "b": a, "k": 0.5, "off": 0}
    rates = {"equations": {"Z": rate, "Y": "0"}} if is_an_equation else {"flows": {"-> Z": rate}}
    return model_of({"Z": 0, "Y": 1}, **rates, parameters=parameters, t_end=2, **more)


def refused():
    return pytest.raises(SymseirError, match="count from the start")


with_rates = pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("1 + sin(t + a)", 2 + math.cos(3) - math.cos(5)),
        ("Y*(1 + cos(2*pi*(t - a)/8))", 2),
        ("1 - sin(t + a + Y)", 2 - math.cos(4) + math.cos(6)),
        ("piecewise(1 + sin(t + a), t > 1, 0)", 1 + math.cos(4) - math.cos(5)),
        ("piecewise(1, sin(t + a) > 0, 0)", math.pi - 3),
        ("max(0, sin(t + a))", 1 + math.cos(3)),
        ("mod(t^2 + a, 9)", 6 + 8 / 3),
        ("piecewise(1, t^2 + a > b + 1, 0)", 1),
        ("k*(t + a) - k*b", 1),
        ("Y*(t + a) - Y*b", 2),
        ("piecewise(1, Y*(t + a) > Y*b + 1, 0)", 1),
        ("k*(t^1.5 + a) - k*b", 2**2.5 / 5),
        ("k*(floor(t) + a) - k*b", 0.5),
        ("k*piecewise(t + a, t > 0, a) - k*b", 1),
        ("a*((t + a)/b - 1)", 2),
        ("floor(t^2 + a) - b", 5 - 2**0.5 - 3**0.5),
        ("a*(log(t + a) - log(b))", 15 * math.log(5 / 3) - 6),
        ("a*log((t + a)/b)", 15 * math.log(5 / 3) - 6),
        ("sqrt(t + a) - sqrt(b)", (5**1.5 - 3**1.5) / 1.5 - 2 * 3**0.5),
        ("exp(-k*(t + a))*exp(k*b)", 2 - 2 / math.e),
        ("exp(-t)*(t + a) - exp(-t)*b", 1 - 3 * math.exp(-2)),
        ("t*(t + a) - t*b", 8 / 3),
        ("max(t + a, b + 1) - b", 2.5),
        ("min(t + a, b + 1) - b", 1.5),
        ("(t + a)^2 - b^2", 98 / 3 - 18),
    ],
)


@in_both
@with_rates
def test_a_run_that_would_lose_the_time_is_refused(rate, total, target):
    solver = solver_of(filling(rate, 3), target)
    assert solver.solve()["Z"][-1] == pytest.approx(total, rel=1e-6)
    with refused():
        solver.solve(parameters={"a": 1e17, "b": 1e17})


@with_rates
@pytest.mark.parametrize("target", ["numpy", "numba"])
def test_such_a_member_fails_alone(rate, total, target):
    pytest.importorskip(target)
    module = stepper(filling(rate, 3), "euler", target)
    values = dict.fromkeys("ab", np.array([3, 1e17]))
    states = module.solve(2, 0.01, parameters=values)[1][-1, 0]
    assert states == pytest.approx([total, np.nan], abs=0.02, rel=0.02, nan_ok=True)


def test_a_stated_offset_is_refused_by_each_command(tmp_path):
    model = model_of({"Z": 0}, flows={"-> Z": "1 + sin(t + 1e17)"}, t_end=10)
    for attempt in (
        lambda: symseir.solve(model),
        lambda: symseir.solve(model, method="rodas4"),
        lambda: symseir.solve(model, method="mprk22", dt=1),
        lambda: symseir.generate(model, ["euler"], out=tmp_path),
    ):
        with refused():
            attempt()


@pytest.mark.parametrize("target", [None, "numpy", "c"])
def test_a_sweep_says_why(target):
    program("cc", "gcc", "clang")
    found = symseir.sweep(filling("1 + sin(t + a)", 0), {"a": [1, 1e17]}, dt=0.1, target=target)
    assert np.isnan(found.final["Z"]).tolist() == [False, True]
    assert ["count from the start" in reason for reason in found.failures.values()] == [True]


with_events = pytest.mark.parametrize(
    "event",
    [
        {"at": 1, "move": {"-> Z": "1 + sin(t + a)"}},
        {"at": 1, "set": {"Z": "1 + sin(t + a)"}},
        {"at": 1, "when": "sin(t + a) > 2", "move": {"-> Z": 1}},
        {"when": "Y*sin(t + a) > 2", "move": {"-> Z": 1}},
    ],
)


@in_both
@with_events
def test_an_event_is_held_to_the_same(event, target):
    solver = solver_of(filling("0", 3, events=[event]), target)
    assert solver.solve()["Z"][-1] in (0, pytest.approx(1 + math.sin(4)))
    with refused():
        solver.solve(parameters={"a": 1e17})


@with_events
def test_an_event_in_an_ensemble(event):
    module = stepper(filling("0", 3, events=[event]), "euler", "numpy")
    states = module.solve(2, 0.5, parameters={"a": np.array([3, 1e17])})[1]
    assert np.isnan(states[-1, 0]).tolist() == [False, True]


@in_both
def test_an_output_is_worked_out_with_more_digits(target):
    run = solver_of(filling("0", 1e30, outputs={"wave": "sin(t + a)"}), target).solve(times=[1])
    assert run["wave"][0] == pytest.approx(-0.88673757285803411)


@in_both
def test_an_event_cannot_set_such_an_offset(target):
    events = [{"at": 1, "set": {"a": 1e17}}]
    with refused():
        solver_of(filling("1 + sin(t + a)", 0, events=events), target).solve()


@in_both
@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("1 + tanh(t - a)", 0),
        ("1/(1 + exp(-(t - a)))", 0),
        ("piecewise(sin(t - a), t > a, 1)", 2),
        ("piecewise(sin(t - a), Y > 2, 1)", 2),
        ("1 + piecewise(1, t > a, 0)*sin(t - a)", 2),
        ("1 + sin(t - a)/(1 + exp(a - t))", 2),
        ("1 + off*sin(t - a)", 2),
        ("Y + off*Y*cos(t - a)", 2),
        ("1 + piecewise(k*(t - a), t > a, 0) - off", 2),
        ("max(t, a) - b", 0),
        ("t - a + abs(t - a)", 0),
        ("1 + sin(t/a)", 2),
        ("log(1 + Y - Z/a) + k*(t - k)", 2 * math.log(2) + 0.5),
        ("piecewise(log(t - 1) - log(k), t > 1.5, 0)", math.log(2) - 0.5),
        ("exp(-k*(t - 1))*exp(-k*(t + 1))", 1 - math.exp(-2)),
        ("piecewise(sin(t/off + a/off), off > 0, 1)", 2),
        ("piecewise(sin(sqrt(t - 1)), t > 1, 0)", 2 * (math.sin(1) - math.cos(1))),
        ("((t + a)^2 - a^2)/a", 4),
        ("(t + a)/b", 2),
        ("min(a - k*t, a)/a", 2),
    ],
)
@pytest.mark.parametrize("is_an_equation", [False, True])
def test_a_far_term_that_does_no_harm(rate, total, is_an_equation, target):
    run = solver_of(filling(rate, 1e30, is_an_equation), target).solve()
    assert run["Z"][-1] == pytest.approx(total, rel=1e-6)


def test_the_flows_of_a_seasonal_contact_matrix_share_one_test():
    force = "sum((1 + 0.3*sin(t - phi))*piecewise(k, t > 5, 1)*c[a, b]*I[b] for b in a)"
    model = model_of(
        {"S[a]": 1, "I[a]": 0.1},
        flows={"S[a] -> I[a]": f"S[a]*{force}"},
        parameters={"phi": 2, "k": 0.5, "c[a, a]": np.arange(1, 17).reshape(4, 4)},
        strata={"a": 4},
    )
    assert emit(bound_of(model, "euler")).count('_lost("') == 1


WEEKLY = "mod(t - a, 1) < 0.25"
with_gates = pytest.mark.parametrize(
    ("rate", "total"),
    [
        (f"piecewise(1, Y > 2 and {WEEKLY}, 0)", 0.5),
        (f"piecewise(1, {WEEKLY} and Y > 2, 0)", 0.5),
        (f"1 - piecewise(1, {WEEKLY} or Y <= 2, 0)", 1.5),
        (f"piecewise(k, Y > 2, 0)*piecewise(1, {WEEKLY}, 0)", 0.25),
        (f"piecewise(piecewise(1, {WEEKLY}, 0), Y*t > 2.4, 0)", 0.25),
        (f"piecewise(1, {WEEKLY} and mod(t + b, 1) < 0.5 and Y > 2, 0)", 0.5),
        ("piecewise(mod(t - a, k), Y > 2, 0)", 0.5),
        ("piecewise(1, Y > 2 and t + a > b + 0.5, 0)", 1.5),
        ("piecewise(1, Y > 2, 0)*(1 + sin(2*pi*(t - a)))", 2),
        ("piecewise(1, sin(2*pi*(t - a)) > 0 and Y > 2, 0)", 1),
    ],
)


@in_both
@with_gates
def test_a_far_offset_is_refused_only_once_the_state_lets_it_matter(rate, total, target):
    solver, far = solver_of(filling(rate, 3), target), {"a": 1e17, "b": 1e17}
    assert solver.solve(initial={"Y": 3})["Z"][-1] == pytest.approx(total)
    assert solver.solve(parameters=far)["Z"][-1] == 0
    with refused():
        solver.solve(parameters=far, initial={"Y": 3})


@with_gates
@pytest.mark.parametrize("target", ["numpy", "numba"])
def test_the_state_decides_that_for_each_member(rate, total, target):
    pytest.importorskip(target)
    module, starts = stepper(filling(rate, 3), "euler", target), {"Y": np.array([1, 3])}
    near = module.solve(2, 0.01, initial=starts)[1][-1, 0]
    assert near == pytest.approx([0, total], abs=0.02)
    far = module.solve(2, 0.01, initial=starts, parameters={"a": 1e17, "b": 1e17})[1][-1, 0]
    assert far == pytest.approx([0, np.nan], nan_ok=True)


@in_both
@pytest.mark.parametrize(
    "condition",
    [
        f"off > 0 and {WEEKLY}",
        "off > 0 and mod(t - a, off) < 1",
        "Y > 2 and mod(t - a, sqrt(k)) < 0.25",
        "k > 1 and mod(t - a, log(k - 1)) < 0.25",
        f"sin(t) < 0 and {WEEKLY}",
        f"Y > 0 and t > a + 7 and {WEEKLY}",
        f"Y > 0 and {WEEKLY} and t > a + 7",
        f"{WEEKLY} and t > a + 7",
        "sin(t - a) > 0 and t > a",
    ],
)
def test_any_other_condition_may_keep_it_idle_too(condition, target):
    assert solver_of(filling(f"piecewise(1, {condition}, 0)", 1e30), target).solve()["Z"][-1] == 0


@in_both
@pytest.mark.parametrize(
    "rate",
    [
        "piecewise(1, mod(t + a, 7) < 2 and mod(t + b, 7) < 3, 0)",
        "piecewise(1, mod(t + a, 7) < 2, 0)*piecewise(1, mod(t + b, 7) < 3, 0)",
        "piecewise(1, mod(t + a, 7) < 2 and t + a >= b + 3, 0)",
        "piecewise(1, t + a >= b + 3 and t + a >= b + 4, 0)",
        "piecewise(1, piecewise(100, mod(t + a, 7) < 2, 0) > 50, 0)",
    ],
)
def test_no_misread_condition_excuses_another(rate, target):
    """Each is false throughout, and true in floats."""
    with refused():
        solver_of(filling(rate, 1e17), target).solve()


@in_both
@pytest.mark.parametrize(
    "rate",
    [
        "piecewise(1, t^2 + a > b + 1 and t + a > b + 1, 0)",
        "piecewise(1, t^2 + a > b + 1, 0)*piecewise(1, t + a > b + 1, 0)",
    ],
)
def test_nor_do_a_timer_and_a_curve_excuse_each_other(rate, target):
    with refused():
        solver_of(filling(rate, 1e17), target).solve()


def test_a_sweep_with_a_given_step_says_why_for_each_member():
    model = filling(f"piecewise(1, Y > 2 and {WEEKLY}, 0)", 1e17)
    found = symseir.sweep(model, {"Y": [1, 3]}, dt=0.1, target="numpy")
    assert found.final["Z"] == pytest.approx([0, np.nan], nan_ok=True)
    assert ["count from the start" in reason for reason in found.failures.values()] == [True]
