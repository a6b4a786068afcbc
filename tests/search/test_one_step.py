"""Is my step safe? And what the headline says where the proved one is of no use."""

import pytest

import symseir
from symseir import GuaranteeError, InputError, Verdict, bound
from tests.support import model_of, sample

PREY = {"x": "x - x*y/10", "y": "3*x*y/40 - 3*y/2"}
LOTKA_VOLTERRA = model_of({"x": 10, "y": 5}, PREY)
DECAY = model_of({"x": 1}, {"x": "-x"}, t_end=10)


def verdict(model, method, dt):
    return bound(model, method, dt=dt).this_step.verdict


def test_a_step_within_the_bound_needs_no_replay():
    found = bound("seir", dt=20)
    assert (found.this_step.reason, found.to_json()["this_step"]) == (
        "it is within the proved bound",
        "proved",
    )
    assert bound("seir").this_step is None


@pytest.mark.parametrize("method", ["euler", "ssprk33", "ssprk104", "rk4"])
def test_the_replay_agrees_with_the_scan_and_with_a_guarded_run(method):
    first = symseir.threshold("seir", method).observed_stages
    assert verdict("seir", method, first * 0.999) is Verdict.PROVED
    assert symseir.solve("seir", method=method, dt=first * 0.999, guarded=True).y.min() >= 0
    assert verdict("seir", method, first * 1.00001) is Verdict.REFUTED
    with pytest.raises(GuaranteeError, match=r"in a stage|becomes"):
        symseir.solve("seir", method=method, dt=first * 1.00001, guarded=True)


def test_the_replay_sees_what_floats_cannot():
    found = bound(DECAY, "euler", dt="1." + "0" * 60 + "1").this_step
    assert (found.verdict, found.witness["compartment"], found.witness["value"]) == (
        Verdict.REFUTED,
        "x",
        "-1e-61",
    )


def test_the_replay_takes_the_stated_values_and_lands_on_jumps():
    ranged = model_of({"x": 1}, {"x": "-k*x"}, parameters={"k": 1}, ranges={"k": [1, 9]})
    assert verdict(ranged, "euler", "0.9") is Verdict.PROVED
    burst = model_of({"x": 1}, {"x": "-x*piecewise(9, 1 <= t < 1.1, 0.1)"}, t_end=20)
    assert verdict(burst, "euler", 5) is Verdict.PROVED
    series = {"k": {"times": [0, 1, "1.2", 20], "values": [0, 9, 0, 0]}}
    assert (
        verdict(model_of({"x": 1}, {"x": "-k*x"}, series=series, t_end=20), "euler", 5)
        is Verdict.REFUTED
    )


@pytest.mark.parametrize(
    ("model", "dt", "reason"),
    [
        (LOTKA_VOLTERRA, "1e-6", "too long"),
        (model_of({"x": "0.3"}, {"x": "-0.1"}, t_end=3), 1, "exact tie"),
        (model_of({"x": 1}, {"x": "-x*piecewise(1, t < pi, 0)"}), 2, "irrational"),
    ],
)
def test_what_stays_undecided_says_why(model, dt, reason):
    found = bound(model, "euler", dt=dt).this_step
    assert (found.verdict, reason in found.reason) == (Verdict.UNDECIDED, True)


def test_a_far_too_short_step_is_not_called_safe(cli, write):
    path = write("m.toml", LOTKA_VOLTERRA.to_toml())
    text = " ".join(cli("bound", path).out.split())
    assert "Safe." not in text
    for part in ("far too short", "e-43", "about 2.6", "--guarded"):
        assert part in text
    found = cli("bound", path, "--dt", 1, "--json")
    assert (found.status, found.json["this_step"]) == (0, "proved")
    assert found.json["needed_step"] == pytest.approx(0.43, rel=0.01)
    assert cli("bound", path, "--dt", 10).status == 1
    assert [cli("run", path, "--dt", 1, *more).status for more in ([], ["--guarded"])] == [1, 0]
    assert cli("bound", "seir", "--json").json["needed_step"] is None


def test_a_pulse_that_the_run_steps_over_still_counts_as_needed(cli, write):
    model = model_of({"x": 1}, {"x": "-x*1000*exp(-((t - 37.123)/1e-4)^2)"})
    assert "Safe." in cli("bound", write("m.toml", model.to_toml())).out


def test_the_equations_are_blamed_only_if_their_run_gets_there(cli):
    assert "The equations themselves go negative" in cli("bound", sample("fixed_doses")).out
    early = cli("bound", sample("fixed_doses"), "--t-end", 1)
    assert (early.status, "themselves" in early.out, "does not get there" in early.out) == (
        1,
        False,
        True,
    )


@pytest.mark.parametrize("options", [{}, {"dt": 1, "check": False}])
def test_a_guarded_run_has_a_fixed_and_checked_step(options):
    with pytest.raises(InputError, match="guarded"):
        symseir.solve("sir", guarded=True, **options)


def test_a_step_at_the_bound_may_empty_a_denominator():
    model = model_of({"S": 1, "C": 0}, flows={"-> C": "1/S", "S ->": "S"}, t_end=10)
    assert verdict(model, "euler", 1) is Verdict.UNDECIDED
    assert bound(model, "euler", dt=0.5).this_step.reason.endswith("provided that S > 0")


def test_a_stage_too_large_to_write_out_is_refuted_at_once():
    assert verdict(model_of({"x": 1e12}, {"x": "-exp(x)"}), "euler", 1) is Verdict.REFUTED
