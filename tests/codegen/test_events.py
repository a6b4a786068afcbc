"""Events and incidence in runs, in every target and in the reference."""

import math

import numpy as np
import pytest

import symseir
from symseir import GuaranteeError, InputError
from tests.support import HOSTILE, model_of, program, solver_of, stepper


def decay(*events, t_end=10, start=None, **more):
    """A halves in each unit of time, unless k is set. B only receives."""
    parameters = {"k": "log(2)", "dose": 8, "p": 0.25, "next": 1} | more.pop("parameters", {})
    return model_of(
        {"A": 8, "B": 0} | (start or {}),
        flows={"A ->": "k*A"} | more.pop("flows", {}),
        parameters=parameters,
        events=events,
        t_end=t_end,
        **more,
    )


def count(**when):
    return {**when, "move": {"-> B": 1}}


# Each with the last A and B.
CASES = {
    "a dose at 0 and none at t_end": (
        decay({"at": 0, "every": 5, "move": {"-> A": "dose"}}),
        (16 / 1024 + 8 / 32, 0),
    ),
    "a list, with an end": (decay(count(at=[1, 2.5], every=3, until=7)), (8 / 1024, 5)),
    "tenths": (
        decay(count(at=0, every=0.1, until=0.7), count(at="-0.3", every=0.1), t_end=1),
        (4, 18),
    ),
    "from the state before": (
        decay({"at": 1, "move": {"A -> B": "p*A"}}, {"at": 1, "move": {"A -> B": "(1 - p)*A"}}),
        (0, 4),
    ),
    "a swap": (decay({"at": 9, "set": {"A": "B", "B": "A"}}, start={"B": 6}), (3, 1 / 64)),
    "a parameter": (decay({"at": 2, "every": 4, "set": {"k": "k/2"}}), (8 / 2**5, 0)),
    "a top-up": (decay({"when": "A < 2", "move": {"-> A": 6, "-> B": 1}}, t_end=9), (4, 4)),
    "not initially": (decay(count(when="A > 1")), (8 / 1024, 0)),
    "initially": (decay(count(when="A > 1", initially=True)), (8 / 1024, 1)),
    "from the very start": (decay(count(when="A < 8")), (8 / 1024, 1)),
    "a window in time": (
        decay(count(when="3 < t < 3.001 or floor(t) == 5 or t >= 10")),
        (8 / 1024, 3),
    ),
    "a season": (
        decay(count(when="cos(2*pi*t) < -0.9999"), count(when="mod(t, 4) > 3.9")),
        (8 / 1024, 12),
    ),
    "one sets off another": (
        decay(count(at=1), {"when": "B == 1", "set": {"A": 2, "B": 7}}, t_end=2),
        (1, 7),
    ),
    "it sets its own next time": (
        decay({"when": "t >= next", "set": {"next": "2*next"}, "move": {"-> B": "t"}}),
        (8 / 1024, 15),
    ),
    "a reset, and then moves by the state before": (
        decay({"at": 1, "move": {"A -> B": "A"}}, {"at": 1, "set": {"A": 5}}, t_end=2),
        (0.5, 4),
    ),
    "each entry of at": (decay(count(at=[1, "next", 0.5], every=4)), (8 / 1024, 9)),
    "times with a condition": (decay(count(at=0, every=1, when="A < 0.9")), (8 / 1024, 6)),
    "a condition that names times": (decay(count(when="mod(t, 2.5) == 0")), (8 / 1024, 4)),
    "instants that share a float": (
        decay({"at": "1/3", "set": {"B": "2*B"}}, count(at=0.3333333333333333), t_end=1),
        (4, 2),
    ),
    "a next time in tenths": (
        decay(
            {"when": "t >= next and t < 1.9", "set": {"next": "next + 0.1"}, "move": {"-> B": 1}}
        ),
        (8 / 1024, 9),
    ),
    "an amount by the time since the last": (
        decay(
            {"at": 1.1, "every": 0.1, "until": 2, "set": {"next": "t"}}
            | {"move": {"-> B": "piecewise(1, t - next == 0.1, 0)"}}
        ),
        (8 / 1024, 10),
    ),
    "an amount by the time of a crossing": (
        decay({"when": "A < 3", "move": {"-> B": "floor(10*t)"}}),
        (8 / 1024, 14),
    ),
    "an amount that is a remainder": (
        decay(
            {
                "at": 0,
                "every": 0.3,
                "until": 9,
                "move": {"-> B": "1e12*mod(t, 2020.3 - 2020*next)"},
            },
            {"when": "t > 0.9", "move": {"-> B": "mod(-t, 0.3) + mod(floor(10*t)/10, 0.3)"}},
            {"at": 2, "move": {"-> B": "mod((next - 1)*t + 0.5, 0.3)"}},
        ),
        (8 / 1024, 0.5),
    ),
    "it moves a jump": (
        decay(
            {"when": "A < 1", "set": {"next": "t + 0.5"}},
            flows={"-> B": "piecewise(1, t < next, 0)"},
        ),
        (8 / 1024, 1.5),
    ),
}
RETIMED = ("it sets its own next time", "it moves a jump", "a next time in tenths")


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("options", [{}, {"method": "rodas4"}, {"dt": 0.07}], ids=str)
def test_runs(name, options):
    model, expected = CASES[name]
    run = symseir.solve(model, **options)
    assert run.y[:, -1] == pytest.approx(expected, rel=1e-6, abs=1e-14)
    assert (np.diff(run.t) > 0).all()


@pytest.mark.parametrize("name", CASES)
def test_the_reference(name):
    model, expected = CASES[name]
    found = symseir.reference(model, 20).values
    assert list(map(float, found.values())) == pytest.approx(expected, rel=1e-15, abs=1e-30)


@pytest.mark.parametrize("name", CASES)
def test_ensembles(name):
    model, expected = CASES[name]
    if name in RETIMED:
        with pytest.raises(InputError, match="leave that target out"):
            stepper(model, target="numpy")
    else:
        together = stepper(model, target="numpy").solve(dt=0.07, initial={"A": [8, 8]})[1][0]
        assert together[:, 1] == pytest.approx(expected, rel=1e-6, abs=1e-14)
    swept = symseir.sweep(model, {"p": [0.25, 0.25]})
    assert [swept.final[x][1] for x in "AB"] == pytest.approx(expected, rel=1e-4, abs=1e-14)


@pytest.mark.parametrize("name", CASES)
def test_a_file_holds_them(name, write):
    model = CASES[name][0]
    assert symseir.load_model(write("model.toml", model.to_toml())) == model


def test_members_fire_at_their_own_times():
    model = decay({"when": "A < 2", "set": {"k": 0}}, {"at": "next", "move": {"-> B": "A"}})
    values = {"initial": {"A": [8, 1, 4000]}, "parameters": {"next": [1, 1, 2]}}
    _, states, peaks = stepper(model, target="numpy").solve(dt=0.1, **values)
    assert states[0] == pytest.approx(
        np.array([[2, 1 / 1024, 4000 / 1024], [4, 0.5, 1000]]), rel=1e-6
    )
    assert list(peaks[0]) == [8, 1, 4000]


def test_a_row_shows_the_state_after_the_events_of_its_time():
    events = {"at": 0, "every": 0.1, "move": {"-> B": 1}}, {"at": 0.2, "set": {"p": 3}}
    model = decay(*events, outputs={"scaled": "p*B"})
    run = symseir.solve(model, 1, times=[0, 0.1, 0.3, 0.35])
    assert (list(run["B"]), list(run["scaled"])) == ([1, 2, 4, 4], [0.25, 0.5, 12, 12])
    assert run.summary.endswith("11 events fired")


def test_a_brief_excursion_fires():
    """y = t·e^(−t) peaks at 0.36787944."""
    events = [{"when": "y > 0.367879", "move": {"-> n": "t"}}]
    model = model_of({"x": 1, "y": 0, "n": 0}, flows={"x -> y": "x", "y ->": "y"}, events=events)
    assert symseir.solve(model, 9, rtol=1e-10)["n"][-1] == pytest.approx(0.99845, abs=1e-4)


STOPS = {
    "A would go negative at t = 2: .* A -> B in the event 'pulse'": [
        {"name": "pulse", "at": 2, "move": {"A -> B": 3}}
    ],
    "A would go negative at t = 1": [{"at": 1, "move": {"A ->": "0.6*A"}}] * 2,
    "t = 1 the event number 1 would move -1 by -> B": [{"at": 1, "move": {"-> B": "3 - A"}}],
    "would set B to -4": [{"at": 1, "set": {"B": "-A"}}],
    "of the event number 1 is undefined": [{"at": 1, "move": {"-> B": "1/B"}}],
    "number 1 sets k, and the event number 2": [{"at": 1, "set": {"k": k}} for k in (1, 2)],
    "A would go negative at t = 1: it holds 2": [{"at": 1, "set": {"A": 2}, "move": {"A ->": 3}}],
    "t = 2 the event number 1 fires without end": [{"when": "A < 2", "set": {"A": 2}}],
    "t = 4.* number 1 fires without end": [
        {"when": "A < 2", "set": {"A": "2*2^next", "next": "next/2"}}
    ],
    "t = 1 the event number . fires without end": [
        {"when": "t >= 1 and B == 0", "set": {"B": 1}},
        {"when": "B == 1", "set": {"B": 0}},
    ],
}


@pytest.mark.parametrize("message", STOPS)
@pytest.mark.parametrize("options", [{}, {"dt": 0.1, "guarded": True}], ids=str)
def test_a_run_stops_with_the_name_of_the_event(message, options):
    with pytest.raises(GuaranteeError, match=message):
        symseir.solve(decay(*STOPS[message]), **options)


@pytest.mark.parametrize("message", STOPS)
def test_such_a_member_fails(message):
    model = decay(*STOPS[message])
    assert np.isnan(stepper(model, target="numpy").solve(dt=0.25)[1]).all()


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"move": {"-> A": 1}}, "give either at"),
        (count(at=1, when="A > 1", initially=True), "add 0 to at"),
        (count(when="A > 1", every=2), "every belongs to an event with at"),
        ({"at": 1}, "it does nothing"),
        (count(at=1, evry=2), "Did you mean 'every'"),
        (count(at=1, every=0), "fire without end"),
        (count(at=-1), "would never fire"),
        (count(at="A"), "its times depend on A"),
        ({"at": "next", "set": {"next": 2}}, "its times depend on next"),
        (count(when="A"), "is not a condition"),
        (count(when="A == 3"), "use >= or <="),
        (count(when="A > 1", initially="yes"), "true or false"),
        ({"at": 1, "set": {"dos": 1}}, "Did you mean 'dose'"),
        ({"name": "x", "at": 1, "move": {"A -> C": 1}}, r"\[\[events\]\] 'x': .* compartment 'C'"),
    ],
)
def test_a_bad_event_is_named(event, message):
    with pytest.raises(InputError, match=message):
        decay(event)


def test_too_many_firings_are_refused_at_once():
    for job in (symseir.solve, symseir.bound, symseir.reference):
        with pytest.raises(InputError, match="limit of 1,000,000 times"):
            job(decay(count(at=0, every=1e-9)))


WEEKLY = model_of(
    {"E": 1000, "I": 0, "V": 0},
    flows={"E -> I": ["0.06*E", "0.04*E"], "I ->": "0.01*I"},
    events=[{"at": 700, "move": {"I -> V": "I/2"}}],
    incidence={"cases": "E -> I", "doses": "I -> V", "both": ["E -> I", "I -> V"]},
    outputs={"reported": "cases/2"},
    t_end=707,
)


@pytest.mark.parametrize("options", [{}, {"method": "rodas4"}, {"dt": 0.1}], ids=str)
def test_incidence_keeps_its_digits_late_in_a_run(options):
    run = symseir.solve(WEEKLY, every=7, **options)
    expected = [0, *(1000 * math.exp(-0.7 * k) * (1 - math.exp(-0.7)) for k in range(101))]
    assert (run.names, run.y.shape) == (("E", "I", "V"), (3, 102))
    assert run["cases"] == pytest.approx(expected, rel=1e-6, abs=0)
    assert list(np.flatnonzero(run["doses"])) == [100]
    assert run["doses"][100] == run["V"][-1]
    assert run["both"] == pytest.approx(run["doses"] + 2 * run["reported"], rel=1e-12)


@pytest.mark.parametrize("method", ["mpe", "mprk43", "euler"])
def test_incidence_is_what_the_steps_moved(method):
    run = symseir.solve(WEEKLY, 28, method=method, dt=7)
    assert run["cases"][1:] == pytest.approx(-np.diff(run["E"]), rel=1e-13)


def test_incidence_counts_only_forwards_and_from_the_start():
    flows, incidence = {"x -> y": "cos(t)"}, {"n": "x -> y"}
    model = model_of({"x": 2, "y": 2}, flows=flows, incidence=incidence)
    assert symseir.solve(model, times=[math.pi, 1.5 * math.pi])["n"] == pytest.approx(
        [1, 0], abs=1e-9
    )


def test_incidence_in_sweeps_and_in_the_reference():
    swept = symseir.sweep(WEEKLY, {"E": [1000, 10]}, t_end=14, every=7)
    assert swept.peak["cases"] == pytest.approx(
        np.array([1000, 10]) * (1 - math.exp(-0.7)), rel=1e-6
    )
    total = symseir.reference(WEEKLY, 15, t_end=10).values["cases"]
    assert float(total) == pytest.approx(1000 * (1 - math.exp(-1)), rel=1e-14)


@pytest.mark.parametrize(
    ("incidence", "message"),
    [
        ({"n": "A -> B"}, "unknown flow 'A -> B'"),
        ({"k": "A ->"}, "declared twice"),
        ({"n": 3}, "name a flow"),
    ],
)
def test_bad_incidence(incidence, message):
    with pytest.raises(InputError, match=message):
        decay(incidence=incidence)


BUSY = decay(
    {"name": HOSTILE + " */", "at": 0.5, "every": 2, "move": {"-> A": "dose", "A -> B": "p*A"}},
    {"when": "A < 3", "set": {"k": "0.9*k"}},
    flows={"B -> A": "B/(1 + A)"},
    incidence={"lost": "A ->", "moved": "A -> B"},
)


@pytest.mark.parametrize("method", ["ssprk33", "rodas4", "mprk22"])
@pytest.mark.sampled
def test_every_target_passes_its_check(method, tmp_path):
    program("cc", "gcc", "clang")
    targets = ["c", "numpy", "numba"] if method == "ssprk33" else ["c"]
    checks = symseir.generate(BUSY, method, out=tmp_path, targets=targets).checks
    assert [check.adaptive.until > 2.5 for check in checks.values()] == [True] * (1 + len(targets))


def test_located_events_keep_the_order():
    (ladder,) = symseir.order_study(BUSY, "ssprk33", digits=25, t_end=4, rungs=7).methods
    assert ladder.observed_order == pytest.approx(3, abs=0.25)


def test_a_threshold_sees_what_an_event_sets():
    model = decay({"at": 5, "set": {"k": 4}}, parameters={"k": 0.01})
    assert symseir.threshold(model, "euler").observed == pytest.approx(0.25, rel=1e-6)


def staggered(count):
    events = [{"when": f"t >= {k + 1}", "move": {"-> A": k + 1}} for k in range(count)]
    both = {"when": "t >= 2.5 and t < 4 or t >= 6", "move": {"-> B": 1}}
    return model_of({"A": 0, "B": 0}, {"A": "0"}, events=[*events, both], t_end=count + 0.5)


@pytest.mark.parametrize("target", ["python", "c"])
def test_events_that_wait_for_a_time_all_fire(target):
    run = solver_of(staggered(30), target).solve(times=[3.5, 30.5])
    assert run.y.tolist() == [[6, 465], [1, 2]]


def test_a_step_does_not_test_the_events_that_wait_for_a_later_time():
    module, tests = stepper(staggered(30)), []
    holds = module._Firings._holds
    module._Firings._holds = lambda *given: tests.append(1) or holds(*given)
    module.solve(dt=0.1)
    assert 30 < len(tests) < 10 * 30
