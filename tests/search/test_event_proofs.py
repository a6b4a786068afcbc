"""What is proved, and what is refuted, of models with events."""

import pytest

import symseir
from symseir import GuaranteeError, Verdict
from tests.support import model_of


def sir(*events, **more):
    flows = {"S -> I": "beta*S*I", "I -> R": "gamma*I"}
    parameters = {"beta": 0.01, "gamma": 0.1, "p": 0.6}
    start = {"S": 99, "I": 1, "R": 0}
    return model_of(start, flows=flows, parameters=parameters, events=events, t_end=40, **more)


def vaccinate(amount="p*S", **timing):
    return {"name": "jab", "move": {"S -> R": amount}, **timing}


@pytest.mark.parametrize(
    ("model", "step"),
    [
        (sir(vaccinate(at=1, every=7)), 1),
        (sir(vaccinate("min(S, 50)", when="I > 5")), 1),
        (sir(vaccinate(at=1), vaccinate(at=2)), 1),
        (sir(vaccinate(50, when="S >= 60")), 1),
        (sir({"at": 5, "set": {"beta": 0.04}}), 1 / 4),
        (sir({"when": "I > 5", "set": {"gamma": 8}}), 1 / 8),
        (sir({"at": 0, "every": 10, "move": {"-> I": 25}}), 1 / 2),
        (sir({"at": 40, "move": {"-> I": 25}}), 1),
    ],
)
def test_the_step_covers_what_events_do(model, step):
    found = symseir.bound(model, "euler")
    assert float(found.max_step) == pytest.approx(step)
    assert symseir.solve(model, method="euler", dt=step, check=False).y.min() >= 0


@pytest.mark.parametrize(
    "model",
    [
        sir(vaccinate(100, at=1)),
        sir(vaccinate(at=1), vaccinate(at=[3, 1])),
        sir(vaccinate("2*p*S", when="I > 5")),
        sir(vaccinate(at=1), ranges={"p": [0, 1.1]}),
    ],
)
def test_a_move_that_would_overdraw_is_refuted_by_name(model):
    found = symseir.bound(model, "euler")
    assert (found.model_nonnegative.verdict, found.max_step) == (Verdict.REFUTED, None)
    assert "jab" in found.model_nonnegative.reason


@pytest.mark.parametrize(
    "model",
    [
        sir({"at": 1, "set": {"p": 2}}, vaccinate(at=2)),
        sir(vaccinate(at=1), vaccinate(when="t >= 1")),
        sir({"at": 1, "set": {"S": "I - 50"}}),
        sir({"at": 1, "set": {"gamma": -1}}),
    ],
)
def test_what_stops_a_run_is_not_proved(model):
    with pytest.raises(GuaranteeError):
        symseir.solve(model)
    assert symseir.bound(model, "euler").step_bound.verdict is not Verdict.PROVED


def test_a_total_that_an_event_changes_is_not_conserved():
    kept, fed = sir(vaccinate(at=1)), sir({"at": 1, "move": {"-> I": 1}})
    assert [len(symseir.bound(m).to_json()["conserved"]) for m in (kept, fed)] == [1, 0]


@pytest.mark.parametrize(("old", "new"), [("3/5", "6/5"), ('"25"', '"26"')])
def test_a_certificate_covers_the_events(old, new, cli, write):
    model = sir(vaccinate(at=1), {"at": 2, "move": {"-> I": 25}})
    write("m.toml", model.to_toml())
    path = write("c.json", "")
    assert cli("bound", "m.toml", "-m", "euler", "--certificate", "c.json").status == 0
    assert cli("check", "c.json").status == 0
    text = path.read_text("utf-8")
    assert old in text
    write("c.json", text.replace(old, new))
    assert cli("check", "c.json").status == 1


def drain(*events, rate="0.1*A", t_end=10, **parameters):
    return model_of(
        {"A": 10, "B": 0}, flows={"A -> B": rate}, parameters=parameters, events=events, t_end=t_end
    )


def take(amount, **timing):
    return {"move": {"A -> B": amount}, **timing}


@pytest.mark.parametrize(
    "model",
    [
        drain(take("A", when="t > 0.3"), take("A", when="t >= a + c"), a=0.1, c=0.2),
        drain(take("A", at="1/3"), take("A", at=0.3333333333333333)),
        drain(take(30, when="t <= 0.8 and t > a + c"), a=0.7, c=0.1),
        drain(take(30, when="t > 1 and a + c > 0.3"), a=0.1, c=0.2),
        drain(take(30, when="t > a + c"), a=0.7, c=0.1, t_end=0.8),
        drain(take(30, when="t + 0.3 >= a + c"), a=0.1, c=0.2),
    ],
)
def test_rounding_decides_no_order_of_events(model):
    """In floats, each of these overdraws A."""
    found = symseir.bound(model, "euler")
    assert found.step_bound.verdict is Verdict.PROVED
    assert symseir.solve(model, method="euler", dt=1, check=False).y.min() >= 0


@pytest.mark.parametrize(
    "event",
    [
        take(3, when="t > 5 and A > 3"),
        take(3, when="A < 5"),
        take(3, at="4*pi"),
        take(30, when="sqrt(2) > p"),
    ],
)
def test_an_event_is_not_blamed_for_a_state_at_which_it_cannot_fire(event):
    assert symseir.solve(drain(event, p=1)).y.min() >= 0
    assert (
        symseir.bound(drain(event, p=1), "euler").model_nonnegative.verdict is not Verdict.REFUTED
    )


def test_an_overdraft_at_an_irrational_time_is_refuted():
    found = symseir.bound(drain(take(30, at="pi")), "euler")
    assert found.model_nonnegative.verdict is Verdict.REFUTED


def test_a_replay_fires_what_is_due_at_the_end():
    found = symseir.bound(drain(take(100, when="t >= 5"), t_end=5), "euler", dt=1)
    assert found.this_step.verdict is Verdict.REFUTED


def test_a_replay_gives_up_on_a_switch_that_an_event_moves():
    model = drain({"at": 1, "set": {"k": 1}}, rate="piecewise(A, k*t > 4, 0)", t_end=6, k=0)
    assert symseir.bound(model, "euler", dt=5).this_step.verdict is Verdict.UNDECIDED


@pytest.mark.parametrize(
    "flows",
    [
        {"A ->": "mod(t, 1)^8*A"},
        {"-> A": "1 - mod(t, 1)^4"},
        {"A ->": "piecewise(t^8*A, t^2 < 1, 0)"},
    ],
)
def test_a_stage_beyond_the_step_has_the_stair_of_the_step(flows):
    model, late = model_of({"A": 1}, flows=flows, t_end=1), symseir.Method([[], [2]], [0.75, 0.25])
    step = symseir.bound(model, late).max_step
    assert not step or symseir.solve(model, method=late, dt=min(float(step), 1)).y.min() >= 0


@pytest.mark.parametrize("condition", ["t^2 == 3", "A + t == 1"])
def test_an_instant_that_the_clock_cannot_find_is_no_condition(condition):
    with pytest.raises(symseir.InputError, match="between two steps"):
        drain(take(1, when=condition))


def verdict_of(model):
    return symseir.bound(model, "euler").model_nonnegative.verdict


@pytest.mark.parametrize(
    ("event", "is_refuted"),
    [
        (take(6, when="A < 5"), True),
        (take(6, when="B/(A + B) >= 0.5"), True),
        (take(6, when="A > 5"), False),  # A only falls
        (take(6, when="B >= 0"), False),  # it holds from the start
        (take("A - 4", when="B >= 5"), False),
        (take(11, at=0), True),
        (take(6, at=0), False),  # only the start is met
        (take(6, at=1, when="A >= 6"), False),
        (take(20, at=1, when="A >= 5"), True),
    ],
)
def test_an_event_is_refuted_only_where_it_can_fire(event, is_refuted):
    assert (verdict_of(drain(event)) is Verdict.REFUTED) == is_refuted


@pytest.mark.parametrize(
    ("events", "is_safe"),
    [
        ([take("0.6*A", at=[1, 1])], False),
        ([take("0.5*A", at=[1, 1])], True),
        ([take("0.6*A", at=["p", "q"])], False),
        ([take("0.6*A", at=["p", "p + 1", "pi", "2*pi", "sqrt(30)", "sqrt(50)"])], True),
        ([take("0.6*A", at=["p", "p + 3"], every=1.5)], False),
        ([take("A", at=1), {"at": 1, "set": {"A": 5}}], False),
        ([take(5, at=1), {"at": 1, "set": {"A": 5}}], True),
        ([take(5, at=1), {"at": 1, "when": "B > 1", "set": {"A": 5}}], False),
        ([take("A", when="B > 1"), {"at": 1, "set": {"A": 5}}], False),
        ([take("A", at=1), take("A", at="1 + 1e-20")], True),
        ([take("A", at="1/3"), take("A", at="1/3 + 1e-40")], False),
    ],
)
def test_all_that_may_fire_together_is_covered(events, is_safe):
    ranges = {"p": [0.1, 0.3], "q": [0.25, 0.4]}
    model = model_of(
        {"A": 10, "B": 0},
        flows={"A -> B": "0.1*A"},
        parameters={"p": 0.2, "q": 0.3},
        ranges=ranges,
        events=events,
        t_end=10,
    )
    assert (verdict_of(model) is Verdict.PROVED) == is_safe


def setting(value, **timing):
    return {"name": f"to {value}", "set": {"beta": value}, **timing}


@pytest.mark.parametrize(
    "events",
    [
        [setting(0.01, at=1), setting(0.02, at="10*gamma")],
        [setting(0.01, at=1), setting(0.02, when="t >= 1")],
        [setting(0.01, at=1), setting(0.02, when="t >= 1 and I > 0")],
        [setting(0.01, at=1), setting(0.02, at=1, when="I > 0")],
        [setting(0.01, at=0), setting(0.02, when="I > 0", initially=True)],
        [setting(0.01, when="I > 5"), setting(0.02, when="2*I > 10")],
        [setting(0.01, when="S < 50"), setting(0.02, when="I + R > 50")],
        [setting(0.01, when="R > 50"), setting(0.02, when="R > 60"), vaccinate("S", at=0.1)],
        [setting(0.01, when="R > 5"), setting(0.02, when="R > 6"), vaccinate(2, at=0.1)],
        [setting(0.01, when="floor(R/10) >= 1.2"), setting(0.02, when="floor(R/10) >= 1.5")],
        [setting(0.01, when="1/(R - 5) > 1"), setting(0.02, when="1/(R - 5) > 2")],
        [setting(0.01, when="R >= 100/3"), setting(0.02, when="R >= 33.333333333333336")],
        [setting(0.01, at=1, when="exp(p)*t > 1"), setting(0.02, at=1, when="t <= exp(-p)")],
        [setting(0.01, at=1, when="I >= R + 1"), setting(0.02, at=1, when="I <= R")],
        [setting(0.01, at=1, when="I - R >= 1"), setting(0.02, at=1, when="2*R - 2*I >= 0")],
        [setting(0.01, when="R/(R + 1e-30) > 0.3"), setting(0.02, when="R/(R + 1e-30) > 0.6")],
        [setting(0.01, at=1, when="I >= R/20"), setting(0.02, at=1, when="I <= R/100")],
        [setting(0.01, at=1, when="I > R/100"), setting(0.02, at=1, when="I < R/20")],
        [setting(0.01, at=1, when="I > 2*(R - S)"), setting(0.02, at=1, when="I < R - S")],
        [setting(0.01, when="R > 0"), setting(0.02, when="R > 1e-300")],
        [setting(0.01, at=1, when="R < 3*gamma"), setting(0.02, at=1, when="R >= 0.3")],
        [
            setting(0.01, when="t >= 100*p"),
            setting(0.02, when="R >= 50"),
            {"at": 1, "set": {"p": 0}, "move": {"-> R": 50}},
        ],
    ],
)
@pytest.mark.parametrize("method", ["euler", "mprk22"])
def test_events_that_clash_are_never_safe(events, method):
    found = symseir.bound(sir(*events), method, dt=0.5)
    assert found.step_bound.verdict is found.this_step.verdict is Verdict.UNDECIDED
    assert "'to 0.01' and the event 'to 0.02'" in found.step_bound.reason


@pytest.mark.parametrize(
    ("events", "conditions"),
    [
        ([setting(0.01, at=1), setting(0.02, at=2)], 0),
        ([setting(0.01, at=1), setting("1/100", at=1)], 0),
        ([setting(0.01, at="pi", every=7), setting(0.02, at="pi + 2", every=7)], 0),
        ([setting(0.001, when="I > 20"), setting(0.01, when="I < 5")], 0),
        ([setting(0.005, when="I > 10"), setting(0.001, when="I > 20")], 1),
        ([setting(0.001, at=1, when="I > 2"), setting(0.01, at=1, when="not(I > 2)")], 0),
        ([setting(0.001, when="I/100 > 0.2"), setting(0.01, when="I < 5")], 0),
        ([setting(0.01, when="sin(t) > 0.5"), setting(0.02, when="sin(t) > 0.9")], 1),
        ([setting(0.01, when="I - R > 10"), setting(0.02, when="R - I > 10")], 0),
        ([setting(0.01, when="I > (S + R)/20"), setting(0.02, when="I < (S + R)/100")], 0),
        ([setting(0.01, when="I - R >= 1"), setting(0.02, when="I - R <= 0")], 0),
        ([setting(0.01, when="I + R >= 9"), setting(0.02, when="2*I + 2*R <= 4")], 0),
        (
            [
                setting(0.005, when="I > 10"),
                setting(0.001, when="I > 20"),
                {"at": 5, "move": {"-> I": 1}},
            ],
            1,
        ),
        ([setting(0.01, at=0, every="pi*p"), setting(0.02, at="pi*p/2", every="pi*p")], 0),
        ([setting(0.001, when="I > 20"), setting(0.01, at=30)], 1),
    ],
)
def test_events_that_do_not_meet_are_safe(events, conditions):
    found = symseir.bound(sir(*events), "euler")
    assert (found.step_bound.verdict, len(found.conditions)) == (Verdict.PROVED, conditions)
    assert ("never fire at the same instant" in found._repr_html_()) == bool(conditions)
    assert symseir.solve(sir(*events), method="euler", dt=found.max_step).t[-1] == 40


def test_half_a_period_apart_for_any_period():
    events = setting(0.01, at=0, every="p"), setting(0.02, at="p/2", every="p")
    assert verdict_of(sir(*events, ranges={"p": [0.5, 5]})) is Verdict.PROVED


IDLE = {"at": 1, "when": "t > 2", "move": {"-> B": 1}}


@pytest.mark.parametrize(
    ("model", "is_safe"),
    [
        (drain({"at": 0, "when": "B > 5", "set": {"k": 0.1}}, rate="k*A", k=1), False),
        (drain({"at": 0, "when": "B > 5", "set": {"k": 1}}, rate="k*A", k=0.1), True),
        (drain(IDLE, rate="3*t*(3 - t)*A/8", t_end=3), False),
        (drain(IDLE, rate="A", t_end=2), True),
        (drain(take(0, when="t < 1"), rate="3*t*(3 - t)*A/8", t_end=3), False),
    ],
)
def test_a_replay_does_what_the_run_does_where_an_event_does_not_fire(model, is_safe):
    verdict = symseir.bound(model, "euler", dt=2).this_step.verdict
    assert verdict is (Verdict.PROVED if is_safe else Verdict.REFUTED)
    assert (symseir.solve(model, method="euler", dt=2, check=False).y.min() >= 0) == is_safe


@pytest.mark.parametrize("amount", ["piecewise(2*A, t > 2, 0)", "A*(ceil(t) - 1)"])
def test_a_replay_does_not_read_at_an_instant_what_happens_after_it(amount):
    found = symseir.bound(drain(take(amount, when="t > 2")), "euler", dt=0.5)
    assert found.this_step.verdict is Verdict.UNDECIDED


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"at": "pi"}, {"at": "pi"}),
        ({"when": "A <= 5"}, {"when": "A <= 5"}),
        ({"when": "t >= 2 and A > 0"}, {"at": 2}),
        ({"when": "A > 5", "initially": True}, {"at": 0}),
        ({"when": "A > 5", "initially": True}, {"when": "t > 0"}),
    ],
)
def test_a_move_is_not_refuted_without_the_reset_that_comes_with_it(first, second):
    model = drain({**first, "set": {"B": 20}}, {**second, "move": {"B ->": 15}})
    assert symseir.solve(model).y.min() >= 0
    assert verdict_of(model) is not Verdict.REFUTED


def test_a_dose_at_the_start_comes_before_the_moment_after():
    dose = {"when": "A > 5", "initially": True, "move": {"-> B": 20}}
    assert verdict_of(drain(dose, {"when": "t > 0", "move": {"B ->": 15}})) is not Verdict.REFUTED


def test_a_move_from_what_was_just_set_is_blamed_in_those_words():
    found = symseir.bound(drain({"set": {"A": 1}, **take("A/2", at=1)}), "euler")
    assert "would set A, and with its moves leave -4" in found.model_nonnegative.reason


def test_conditions_on_a_series_that_exclude_each_other():
    events = setting(0.01, at=1, when="s > 2"), setting(0.02, at=1, when="s < 1")
    model = sir(*events, series={"s": {"times": [0, 1, 40], "values": [0, 5, 0]}})
    assert verdict_of(model) is Verdict.PROVED


def test_levels_that_are_passed_within_one_float_of_time_may_clash():
    events = [{"when": "Y > 1e-8", "set": {"Z": 1}}, {"when": "Y > 1e-7", "set": {"Z": 2}}]
    flows = {"-> Y": "piecewise(1e6, t > 1000, 0) + 0*Y"}
    model = model_of({"Y": 0, "Z": 0}, flows=flows, events=events, t_end=1001)
    assert verdict_of(model) is Verdict.UNDECIDED
