"""Conditions on the state are located, surfaces are slid along, and compartments may run dry."""

import math

import pytest
from mpmath import lambertw

import symseir
from tests.support import model_of, stepper


def end_of(start, flows, t_end, **options):
    more = {key: options.pop(key) for key in ("series", "definitions") if key in options}
    run = symseir.solve(model_of(start, flows=flows, t_end=t_end, **more), **options)
    assert run.y.min() >= 0
    assert run.statistics["steps"] < 20_000
    return dict(zip(run.names, run.y[:, -1], strict=True))


def close(**values):
    return pytest.approx(values, rel=1e-6, abs=1e-9)


METHODS = ["ssprk104", "ssprk33", "rk4", "rodas4"]


@pytest.mark.parametrize("method", METHODS)
def test_a_crossing_starts_to_fill_an_empty_compartment(method):
    flows = {"-> x": "x", "-> V": "piecewise(1, x > 5, 0)"}
    found = end_of({"x": 1, "V": 0}, flows, 3, method=method)
    assert found == close(x=math.exp(3), V=3 - math.log(5))


@pytest.mark.parametrize("level", [0.2, 0.3678, 0.367879])
def test_a_brief_excursion_is_seen_for_the_parameters_of_the_call(level):
    """y = t·e^(−t) peaks at 0.36787944."""
    flows = {"x -> y": "x", "y ->": "y", "-> V": "piecewise(1, y > level, 0)"}
    model = model_of({"x": 1, "y": 0, "V": 0}, flows=flows, parameters={"level": 9}, t_end=9)
    found = stepper(model).solve(rtol=1e-10, parameters={"level": level})[1][-1][2]
    assert found == pytest.approx(float((lambertw(-level) - lambertw(-level, -1)).real), rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("full", ["not(H < 1)", "H >= 1", "2*H > 2", "H^2 >= 1"])
def test_a_cap_is_followed_and_left(method, full):
    """H' = 2 − H reaches 1 at log 2. The inflow 2·e^(3 − t) falls below 1 at t = 3 + log 2."""
    flows = {"-> H": "piecewise(a, H < 1, 0)", "-> O": f"piecewise(a, {full}, 0)", "H ->": "H"}
    inflow = {"a": "2*exp(-max(t - 3, 0))"}
    found = end_of({"H": 0, "O": 0}, flows, 6, definitions=inflow, method=method)
    s = 3 - math.log(2)
    assert found == close(H=(1 + s) * math.exp(-s), O=s + 1 - math.log(2))


def test_a_curved_surface():
    flows = {"-> x": "piecewise(9, x*y < 1, 0)", "y ->": "y/2"}
    assert end_of({"x": 0, "y": 1}, flows, 4) == close(x=math.exp(2), y=math.exp(-2))


@pytest.mark.parametrize(("kind", "expected"), [("linear", 2.5), ("step", 3 * math.exp(-0.5))])
def test_a_cap_that_comes_from_data(kind, expected):
    beds = {"times": [0, 2, 3, 4], "values": [1, 3, 3 if kind == "linear" else 1, 2]}
    flows = {"-> H": "piecewise(9, H < beds, 0)", "H ->": "H"}
    series = {"beds": beds | {"interpolation": kind}}
    assert end_of({"H": 0}, flows, 3.5, series=series) == close(H=expected)


def test_two_caps_that_decide_one_flow():
    flows = {
        "-> A": "piecewise(5, A < 1, 0)",
        "A -> B": "piecewise(3*A, B < 2, 0)",
        "B ->": "B",
        "-> C": "piecewise(1, A < 1 and B < 2 and t > 9, 0)",
    }
    # The valves are open for 2/5 and 2/3 of the time.
    assert end_of({"A": 0, "B": 0, "C": 0}, flows, 10) == close(A=1, B=2, C=4 / 15)


def test_a_condition_within_a_condition():
    flows = {"-> x": "1", "-> V": "piecewise(1, x > piecewise(4, x > 2, 1), 0)"}
    assert end_of({"x": 0, "V": 0}, flows, 7) == close(x=7, V=4)


def test_a_branch_without_a_value_beyond_its_condition():
    flows = {"x ->": "1", "-> V": "piecewise(1 + sqrt(x - 5), x > 5, 0)"}
    assert end_of({"x": 9, "V": 0}, flows, 8) == close(x=1, V=4 + 16 / 3)


def test_a_window_in_time_that_the_state_widens():
    flows = {"-> V": "piecewise(1, cos(2*pi*t) > x, 0)", "x ->": "0*x + 1e-30"}
    assert end_of({"x": 0.999, "V": 0}, flows, 20) == close(
        x=0.999, V=20 * math.acos(0.999) / math.pi
    )


def test_a_switch_that_acts_with_a_delay_is_refused_by_name():
    flows = {"-> E": "piecewise(0, I > 1, 3)", "E -> I": "E", "I ->": "I"}
    with pytest.raises(symseir.GuaranteeError, match="I > 1 flips ever faster"):
        end_of({"E": 0, "I": 0}, flows, 50, max_steps=100_000)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rate", "t_end"),
    [("sqrt(x)", 6), ("x^0.1", 6), ("1", 4), ("t/2", 4), ("piecewise(1, x > 0, 0)", 9)],
)
def test_a_compartment_runs_dry(rate, t_end, method):
    found = end_of({"x": 4, "y": 0}, {"x -> y": rate}, t_end, method=method)
    assert found == pytest.approx({"x": 0, "y": 4}, abs=1e-12)


def test_an_empty_compartment_passes_on_what_it_gets():
    flows = {"x -> y": "x", "y -> z": "piecewise(2, y > 0, 0)"}
    found = end_of({"x": 1, "y": 1, "z": 0}, flows, 5)
    assert found == close(x=math.exp(-5), y=0, z=2 - math.exp(-5))


@pytest.mark.parametrize("method", [None, "rodas4"])
def test_one_that_is_driven_below_zero_still_stops(method):
    with pytest.raises(symseir.GuaranteeError, match="x would go negative at t = 4"):
        end_of({"x": 4}, {"x ->": "1"}, 4.0001, method=method)


@pytest.mark.parametrize("method", [None, "rodas4"])
def test_a_state_that_rests_at_a_cap_is_neither_above_nor_below_it(method):
    flows = {
        "-> H": "piecewise(7, H < 100, 0) + piecewise(1, H > 100, 0)",
        "-> above": "piecewise(1, H > 100, 0)",
        "-> up_to": "piecewise(1, H <= 100, 0)",
    }
    found = end_of({"H": 0, "above": 0, "up_to": 0}, flows, 99, method=method)
    assert found == close(H=100, above=0, up_to=99)


@pytest.mark.parametrize(
    ("condition", "length"),
    [
        ("abs(x - 50) < 0.005", 0.01),
        ("max(x - 50.1, 50 - x) < 0", 0.1),
        ("sin(x) > 0.99", 32 * math.acos(0.99)),
        ("exp(-(x - 50)^2) > 0.5", 2 * math.sqrt(math.log(2))),
    ],
)
def test_a_window_that_the_state_passes_at_its_leisure(condition, length):
    flows = {"-> x": "1", "-> y": f"piecewise(1, {condition}, 0)"}
    assert end_of({"x": 0, "y": 0}, flows, 100) == close(x=100, y=length)


@pytest.mark.parametrize("outflow", ["0.1", "piecewise(0.1, y > 0, 0)"])
def test_an_empty_compartment_may_lose_less_than_it_gains(outflow):
    found = end_of({"x": 1, "y": 0}, {"x -> y": "x", "y ->": outflow}, 2, method="ssprk104")
    assert found == close(x=math.exp(-2), y=0.8 - math.exp(-2))
