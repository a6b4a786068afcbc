"""One clock, in plain Python and in C; and that `generate` sees each of its rules broken."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import symseir
from symseir import GuaranteeError, InputError, Verdict
from symseir.api import generation
from tests.support import DATA, fault, model_of, program, solver_of, stepper

in_both = pytest.mark.parametrize("target", ["python", "c"])


@in_both
@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("monthly_rounds", {}, {"A": 8.763283667}),
        ("dose_cutoff", {}, {"A": 2.531753805}),
        ("coinciding_doses", {}, {"A": 0.7357588823}),
        ("dose_at_end", {}, {"A": 1.696199517}),
        ("dose_at_last_row", {"times": [48]}, {"A": 10.98947700}),
        ("dose_table", {}, {"A": 125.807945}),
        ("stock_out_fixed_step", {"dt": 0.5, "guarded": True}, {"X": 0, "Y": 5}),
        ("stock_out_fixed_step", {"dt": 0.5, "guarded": True, "method": "euler"}, {"X": 0, "Y": 5}),
        ("stock_out_fixed_step", {"dt": 0.5, "guarded": True, "method": "rk4"}, {"X": 0, "Y": 5}),
        ("reset_then_dose", {}, {"A": 295.39723}),
        ("dose_if_low_at_visit", {}, {"A": 36.857356}),
        ("time_equals", {}, {"A": 100}),
        ("two_doses_current_values", {"t_end": 10}, {"A": 9.147817, "B": 10.852183}),
    ],
)
@pytest.mark.sampled
def test_schedules(name, options, expected, target):
    run = solver_of(fault(name), target).solve(**options)
    assert {x: run[x][-1] for x in expected} == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("target", [pytest.param("python", marks=pytest.mark.long), "c"])
def test_daily_doses_for_years(target):
    solver = solver_of(fault("daily_dose_five_years"), target)
    run = solver.solve(times=[43800])
    assert (run["C"][-1], run.statistics["events"]) == (pytest.approx(118211.7348, rel=1e-8), 1825)
    with pytest.raises(GuaranteeError, match="forced"):
        solver.solve(times=[43800], max_steps=5000)


@in_both
def test_a_list_of_amounts_is_summed_with_a_warning(target):
    with pytest.warns(RuntimeWarning, match="is summed.*table"):
        assert solver_of(fault("dose_list"), target).solve()["A"][-1] == 5500


@pytest.mark.parametrize("command", ["run", "bound", "generate"])
def test_each_command_warns_of_it_once(command, cli):
    done = cli(command, fault("dose_list"))
    assert (done.status, " ".join((done.out + done.err).split()).count("is summed")) == (0, 1)


@in_both
@pytest.mark.parametrize(("name", "last"), [("tie", [1, 0]), ("tie_at", [1, 0]), ("tie_end", None)])
def test_a_run_at_the_proved_step_finishes(name, last, target):
    step = symseir.bound(fault(name), "euler").max_step
    run = solver_of(fault(name), target, "euler").solve(dt=step)
    assert (list(run.y[:2, -1]), run.statistics["events"]) == (
        (last, 2) if last else (pytest.approx([0.7, 0.3]), 0)
    )


@in_both
def test_a_clash_is_not_proved_and_stops_a_run(target):
    found = symseir.bound(fault("clash")).step_bound
    assert found.verdict is Verdict.UNDECIDED
    assert "number 1 and the event number 2" in found.reason
    with pytest.raises(GuaranteeError, match=r"number 1 sets S.*number 2"):
        solver_of(fault("clash"), target).solve()


@in_both
@pytest.mark.parametrize(("name", "firings"), [("edge", 1), ("never", 0)])
def test_what_runs_is_not_refuted(name, firings, target):
    assert symseir.bound(fault(name)).model_nonnegative.verdict is not Verdict.REFUTED
    assert solver_of(fault(name), target).solve().statistics["events"] == firings


@in_both
def test_times_only_choose_rows(target):
    solver = solver_of(fault("dose_at_last_row"), target)
    for last in (48, 120):
        alone, among = (solver.solve(times=times)["A"][0] for times in ([last], [last, last + 2]))
        assert alone == pytest.approx(among, rel=1e-7)
    assert solver.solve(48, times=[48])["A"][0] < 1
    assert symseir.solve(fault("dose_at_last_row"), times=[48], dt=1)["A"][0] > 10


@in_both
@pytest.mark.parametrize("options", [{}, {"dt": 0.25}], ids=str)
def test_times_may_repeat(options, target):
    model = model_of({"A": 1}, flows={"A ->": "A"}, incidence={"lost": "A ->"}, t_end=2)
    run = solver_of(model, target).solve(times=[0, 0, 1, 1, 2, 2], **options)
    once = symseir.solve(model, times=[0, 1, 2], **options)
    for name in ("A", "lost"):
        assert run[name] == pytest.approx(np.repeat(once[name], 2), rel=1e-12)
    assert stepper(model, target="numpy").solve(times=[1, 1, 2])[1].shape == (3, 2, 1)
    with pytest.raises(InputError, match="times must rise"):
        solver_of(model, target).solve(2, times=[1, 0.5])


def doses(t_end, **parameters):
    events = [{"at": "first", "every": "tau", "move": {"-> A": 1}}]
    return model_of({"A": 0}, parameters={"first": 0} | parameters, events=events, t_end=t_end)


@in_both
@pytest.mark.parametrize(
    ("t_end", "tau", "count"),
    [(1, "1/3", 3), (1, Fraction(1, 3), 3), (1, 1 / 3, 4), ("5/6", "1/6", 5), (0.9, 0.3, 3)],
)
def test_a_float_is_its_shortest_decimal_and_a_fraction_is_itself(t_end, tau, count, target):
    stated, other = solver_of(doses(t_end, tau=tau), target), solver_of(doses(2, tau=1), target)
    assert stated.solve()["A"][-1] == count
    assert stated.solve(times=[float(Fraction(t_end))])["A"][-1] == count
    assert other.solve(t_end, parameters={"tau": tau})["A"][-1] == count
    assert symseir.reference(doses(t_end, tau=tau), 5).values["A"].startswith(str(count))


def test_c_reads_any_double_as_python_does():
    """The fourth dose is due at 3·tau, which lies within a rounding of t_end."""
    solver, draw = solver_of(doses(1, tau=1), "c"), random.Random(0)
    taus = [draw.random() * 10.0 ** draw.randint(-30, 30) for _ in range(3000)]
    for tau in [*taus, *(2.0**k for k in range(-100, 100)), *(10.0**k for k in range(-30, 30))]:
        t_end = float(3 * Fraction(repr(tau)))
        expected = 3 + (3 * Fraction(repr(tau)) < Fraction(repr(t_end)))
        assert solver.solve(t_end, parameters={"tau": tau})["A"][-1] == expected, tau


@in_both
def test_outputs_and_jumps_are_on_the_clock(target):
    outputs = {"late": "piecewise(1, t >= 3*d, 0)", "day": "floor(t/d)", "hour": "mod(t, d)"}
    flows = {"-> A": "piecewise(1, t > 3*d and mod(t, 7*d) < 6*d, 0)"}
    model = model_of({"A": 0}, flows=flows, parameters={"d": 1}, outputs=outputs, t_end=0.7)
    solver = solver_of(model, target)
    run = solver.solve(every=0.1, parameters={"d": 0.1})
    assert [list(run[x]) for x in outputs] == [[0] * 3 + [1] * 5, list(range(8)), [0] * 8]
    assert list(solver.solve(dt=5, parameters={"d": 0.1}).t) == [0, 0.3, 0.6, 0.7]


@in_both
def test_a_step_that_is_too_long_is_not_shortened_in_silence(target):
    events = [{"when": "X <= 0", "move": {"-> Y": 1}}]
    model = model_of({"X": 5, "Y": 0}, flows={"X ->": "3*X"}, events=events, t_end=2)
    with pytest.raises(GuaranteeError, match="X"):
        solver_of(model, target, "euler").solve(dt=1, guarded=True)


@in_both
def test_too_many_jumps_are_refused(target):
    model = model_of({"A": 0}, flows={"-> A": "mod(t, p)"}, parameters={"p": 1})
    with pytest.raises(InputError, match="limit of 1,000,000"):
        solver_of(model, target).solve(parameters={"p": 1e-9})


def count(name, **timing):
    return {**timing, "move": {f"-> {name}": 1}}


# Each rule decides something here.
RULES = model_of(
    dict.fromkeys("ABCDEFGHX", 0) | {"Z": 1},
    flows={"Z ->": "Z"},
    parameters={"tau": 0.3, "month": "1/12", "next": 0.1},
    events=[
        count("A", at=0, every="tau"),
        count("B", at=0.1, every=0.1, until=0.7),
        count("C", at=[0.5, 0.5]),
        count("D", at=0, every=0.1, when="Z < 0.5"),
        count("E", when="mod(t, 3*tau) == 0"),
        {"at": 0, "every": "month", "move": {"-> F": "piecewise(1, t < 5/12, 0)"}},
        {"when": "t >= next and t < 0.9", "set": {"next": "next + 0.1"}, "move": {"-> G": 1}},
        count("H", when="t > 0.45"),
        {"at": 0.2, "set": {"X": 5}},
        {"at": 0.2, "move": {"-> X": "1 + X"}},
    ],
    t_end=0.9,
)
ON_THE_CLOCK = model_of({"A": 0}, events=[count("A", at=0.25, every=0.25)], t_end=1)
IN_PYTHON = {
    "decimals": ('str(number(value)).partition("e")', 'f"{float(value):.60f}".partition("e")'),
    "fractions": ("if stated and number(value)", "if False and number(value)"),
    "until": ("last if _is_before(last, self.end) else self.end", "self.end"),
    "until is included": ("not _is_before(last, t)", "_is_before(t, last)"),
    "each entry": ("map(self.events.__getitem__, due)", "map(self.events.__getitem__, set(due))"),
    "t_end": ("if self.is_cut_short or _is_before(t, self.end)", "if True"),
    "at with when": ("if not e.proviso or self._holds(e, t, middle, state)", "if True"),
    "t == 0": ("initially=True", "initially=False"),
    "t == t_end": ("at_the_end=False", "at_the_end=True"),
    "ties in amounts": ("value or (a if self.is_after else 0)", "value or -a"),
    "just after": ("self.is_after = True\n        self._read()", "self.is_after = True"),
    "exact sets": ("in event.exact_sets.items()}", "in {}.items()}"),
    "sets, then moves": ("amounts, t, new)", "amounts, t, state)"),
    "the state before": ("self._effects(event, t, state)", "self._effects(event, t, [5] * 10)"),
    "repeated rows": ("range(keeps_all or wanted)", "range(keeps_all or wanted > 0)"),
}
IN_C = {
    "decimals": ("        set_decimal(x, value);\n}", "        set_binary(x, value);\n}"),
    "fractions": ("if (stated == NOBODY || nearest(x) != value)", "if (1)"),
    "until": ("own->until.length ? value_of(exact, own->until, 0) : end", "end"),
    "each entry": ("firings->due[k] * not_negative", "not_negative"),
    "t_end": ("if (clock->is_cut_short || is_before(clock->exact, &time, end))", "if (1)"),
    "at with when": ("if (holds && EVENT_TABLE[k].condition.results)", "if (0)"),
    "t == t_end": ("!EVENT_TABLE[k].at_the_end", "0"),
    "ties in amounts": (": exact->is_after ? a->sign : 0;", ": -a->sign;"),
    "exact sets": ("if (target->exact.length)", "if (0)"),
    "sets, then moves": (
        "state[i] += firings->gained[i];",
        "state[i] += firings->setters[i] < 0 ? firings->gained[i] : 0;",
    ),
    "the state before": (
        "{0, t, t, firings->before, rates->unheld}",
        "{0, t, t, state, rates->unheld}",
    ),
    "repeated rows": ("EACH(repeat, run->rows)", "EACH(repeat, run->rows > 0)"),
}


def generated_with(old, new, target, model, monkeypatch, folder):
    emit = generation.emit_files

    def broken(bound, own):
        files = emit(bound, own)
        assert own != target or old in "".join(files.values())
        return {k: text.replace(old, new) if own == target else text for k, text in files.items()}

    monkeypatch.setattr(generation, "emit_files", broken)
    return symseir.generate(model, "euler", out=folder, targets=[target])


def test_the_check_covers_them_all(tmp_path):
    program("cc", "gcc", "clang")
    checks = symseir.generate(RULES, "euler", out=tmp_path, targets=["c"]).checks
    assert [check.adaptive.not_covered for check in checks.values()] == [(), ()]


@pytest.mark.parametrize(
    ("target", "rule"), [*(("python", x) for x in IN_PYTHON), *(("c", x) for x in IN_C)]
)
@pytest.mark.sampled
def test_generate_refuses_a_broken_rule(target, rule, monkeypatch, tmp_path):
    program("cc", "gcc", "clang")
    old, new = (IN_C if target == "c" else IN_PYTHON)[rule]
    model = ON_THE_CLOCK if rule == "t_end" else RULES
    with pytest.raises(GuaranteeError, match=r"failed its check|in C alone|check run stopped"):
        generated_with(old, new, target, model, monkeypatch, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("target", ["python", "numpy", "c"])
def test_generate_refuses_a_run_time_that_ignores_until(target, monkeypatch, tmp_path):
    program("cc", "gcc", "clang")
    old, new = (IN_C if target == "c" else IN_PYTHON)["until"]
    with pytest.raises(GuaranteeError, match=r"failed its check|the plain stepper"):
        generated_with(old, new, target, fault("until"), monkeypatch, tmp_path)


@in_both
@pytest.mark.parametrize("method", ["euler", "ssprk22", "ssprk33", "ssprk54", "ssprk104"])
@pytest.mark.sampled
def test_a_stock_runs_out_under_the_guard_of_each_flow(method, target):
    """A stage may look past the moment, one step before it comes."""
    program("cc", "gcc", "clang")
    model, rates = fault("stock_out_fixed_step"), [0.7, 1, 1.3]
    for dt in (0.5, 0.1, 0.02):
        found = symseir.sweep(
            model, {"k": rates}, dt=dt, method=method, target={"c": "c"}.get(target)
        )
        assert [*found.final["X"], *found.final["Y"]] == pytest.approx(
            [0] * 3 + [5] * 3, abs=0, rel=1e-9
        )


LOCKDOWNS = model_of(
    {"S": 990, "I": 10, "R": 0},
    flows={"S -> I": "b*S*I/1000", "I -> R": "0.2*I", "R -> S": "0.05*R"},
    parameters={"b": 0.4},
    events=[{"when": "I > 100", "set": {"b": 0.1}}, {"when": "I < 20", "set": {"b": 0.4}}],
)


@pytest.mark.parametrize("model", [LOCKDOWNS, fault("stock_out_fixed_step")])
def test_an_ensemble_with_conditions_passes_its_check(model, tmp_path):
    checks = symseir.generate(model, ["euler", "ssprk104"], out=tmp_path, targets=["numpy"]).checks
    said = [" ".join(check.adaptive.not_covered) for k, check in checks.items() if "numpy" in k]
    assert ["the ensemble" in each for each in said] == [False] * 2


@pytest.mark.parametrize(
    ("target", "method"),
    [*(("numpy", x) for x in ("euler", "ssprk33", "ssprk104", "rk4")), ("numba", "ssprk33")],
)
def test_a_stock_runs_out_in_an_ensemble(target, method):
    module = stepper(fault("stock_out_fixed_step"), method, target)
    for dt in (0.5, 0.1):
        last = module.solve(dt=dt, parameters={"k": [0.7, 1, 1.3, 0.25]})[1][-1]
        assert last.ravel() == pytest.approx([0, 0, 0, 2, 5, 5, 5, 3], abs=0, rel=1e-9)


def test_an_ensemble_does_not_shorten_a_step_that_is_too_long():
    events = [{"when": "X <= 0", "move": {"-> Y": 1}}]
    model = model_of({"X": 5, "Y": 0}, flows={"X ->": "k*X"}, parameters={"k": 3}, events=events)
    last = stepper(model, "euler", "numpy").solve(2, 1, parameters={"k": [3, 0.5]})[1][-1, 0]
    assert np.isnan(last[0]) and last[1] == 1.25


SINCE = {"d": 0.1, "a": 2020.4, "b": 2020, "c": 0.3}


@in_both
@pytest.mark.parametrize(
    ("timing", "amount", "total"),
    [
        ({"at": 0.3}, "piecewise(sqrt(t - 3*d), t >= 3*d, 0)", 0),
        ({"at": "3*d"}, "sqrt(t - 3*d)", 0),
        ({"at": 2}, "100 + (c - 3*d + 1e-17)*t", 100),
        ({"at": 2}, "mod(100 + (c - 3*d + 1e-17)*t, 1000)", 100),
        ({"at": 2}, "100 + exp(-7200*d)*t", 100),
        ({"at": 1}, "piecewise(c - 3*d, c >= 3*d, 1)", 0),
        ({"at": 0, "every": 0.1}, "piecewise(t - (a - b), t >= a - b, 0)", 103.5),
    ],
)
@pytest.mark.sampled
def test_an_amount_has_the_sign_that_the_clock_gives_it(timing, amount, total, target):
    events = [{**timing, "move": {"-> Z": amount}}]
    model = model_of({"Z": 0}, {"Z": "0"}, parameters=SINCE, events=events, t_end=5)
    assert solver_of(model, target).solve()["Z"][-1] == pytest.approx(total, rel=1e-12, abs=0)


@in_both
@pytest.mark.parametrize(
    ("rate", "by_euler", "integral"),
    [
        ("mod(t, d)", 0, 0.05),
        ("mod(t, a - b)", 0, 0.18),
        ("piecewise((t - a + b)^1.5, t >= a - b, 0)", 0.1 * 0.5**1.5, 0.6**2.5 / 2.5),
        ("piecewise(1, mod(t, 0.5) == 0, 0)", 0, 0),
        ("piecewise(1, t^2 == 0.25, 0)", 0, 0),
        ("piecewise(1, t^2 == 0.0625, 0)", 0, 0),
        ("piecewise(1, (t - 0.25)^2 == 0, 0)", 0, 0),
        ("piecewise(1, cos(8*pi*t) >= 1, 0)", 0, 0),
        ("piecewise(1, cos(8*pi*t) >= 10*d, 0)", 0, 0),
        ("piecewise(0, (t - 0.25)^4 > 0, 1)", 0, 0),
        ("piecewise(0, 1 + 10*d*cos(4*pi*t) > 0, 1)", 0, 0),
        ("piecewise(1, t*(0.5 - t) >= 0.0625, 0)", 0, 0),
        ("piecewise(1, (1 - exp(-t))/t >= c, 0)", 1, 1),
        ("piecewise(0, exp(t) != 1, 1)", 0, 0),
        ("piecewise(1, max(t^2, 0.25) == 0.25, 0)", 0.5, 0.5),
        ("piecewise(1, (c - 0.3)*t^2 == 0, 0)", 1, 1),
        ("piecewise(sin(t^2)/t^2, t^2 != 0, 1)", 0.5 + 2 * np.sin(0.25), 0.967577),
        ("piecewise(1, floor(10*t)/10 == 0.3, 0)", 0.1, 0.1),
        ("piecewise(1, floor(t/d)*d > c, 0)", 0.6, 0.6),
        ("piecewise(1, mod(t, d) == mod(t, c), 0)", 0.4, 0.4),
    ],
)
@pytest.mark.sampled
def test_a_rate_has_the_sign_of_its_step(rate, by_euler, integral, target):
    model = model_of({"Z": 0}, flows={"-> Z": rate}, parameters=SINCE, t_end=1)
    solver = solver_of(model, target)
    assert solver.solve(method="euler", dt=0.5)["Z"][-1] == pytest.approx(by_euler, abs=1e-11)
    assert solver.solve()["Z"][-1] == pytest.approx(integral, rel=1e-6)


def test_an_output_has_the_sign_that_the_clock_gives_it():
    outputs = {"o": "piecewise(sqrt(t - 3*d), t >= 3*d, 1)"}
    model = model_of({"Z": 0}, {"Z": "1"}, parameters=SINCE, outputs=outputs, t_end=1)
    assert symseir.solve(model, times=[0, 0.3])["o"].tolist() == [1, 0]


@in_both
def test_close_instants_late_in_a_run_are_not_chatter(target):
    events = [{"when": " or ".join(f"t == 2e9 + {k}" for k in range(5)), "move": {"-> Z": 1}}]
    model = model_of({"Z": 0}, {"Z": "0"}, events=events, t_end=3e9)
    assert solver_of(model, target).solve()["Z"][-1] == 5


@pytest.mark.parametrize(
    ("rate", "method"),
    [
        ("piecewise(sqrt(t - 3*d), t >= 3*d, 0)", "rodas4"),
        ("piecewise((t - a + b)^1.5, t >= a - b, 0)", "ssprk33"),
        ("piecewise(sqrt(t - 3*d), t >= 3*d, 0)", "euler"),
        ("piecewise(sqrt(3*d - t), t <= 3*d, 0)", "rodas4"),
        ("piecewise((t - a + b)^0.3, t >= a - b, 0)", "ssprk104"),
        ("sqrt(mod(t, d))", "ssprk33"),
        ("sqrt(abs(sin(pi*t/d)))", "ssprk33"),
        ("mod(t, d)^1.5", "ssprk33"),
        ("piecewise(1, floor(t/d)*d > c, 0)", "ssprk33"),
        ("piecewise(1, floor(t/d)*d > c, 0)", "rodas4"),
    ],
)
@pytest.mark.sampled
def test_a_root_or_a_tie_in_a_rate_passes_the_check(rate, method, tmp_path):
    model = model_of({"Z": 1}, flows={"-> Z": rate, "Z ->": "Z"}, parameters=SINCE, t_end=1)
    (check,) = symseir.generate(model, [method], out=tmp_path).checks.values()
    assert check.passed


@pytest.mark.parametrize("target", ["python", "numpy"])
def test_the_check_of_a_root_at_a_jump_can_fail(target, monkeypatch, tmp_path):
    flows = {"-> Z": "piecewise(sqrt(t - 3*d), t >= 3*d, 0)", "Z ->": "Z"}
    model = model_of({"Z": 1}, flows=flows, parameters=SINCE, t_end=1)
    assert symseir.generate(model, "euler", out=tmp_path, targets=[target]).checks
    with pytest.raises(GuaranteeError, match=r"failed its check|the plain stepper"):
        generated_with("q1 = g", "q1 = 1.0000001 * g", target, model, monkeypatch, tmp_path)


@in_both
@pytest.mark.parametrize("amount", ["W - 3*d", "sqrt(W - 3*d)", "2*W - 3*d - c"])
def test_an_amount_is_zero_where_its_condition_ties(amount, target):
    events = [{"at": 1, "when": "W >= 0.3", "move": {"-> Z": amount}}]
    model = model_of({"W": 0.3, "Z": 0}, {"W": "0", "Z": "0"}, parameters=SINCE, events=events)
    assert solver_of(model, target).solve(2)["Z"][-1] == 0
    assert stepper(model, "euler", "numpy").solve(2, 1)[1][-1, 1, 0] == 0
    with pytest.raises(GuaranteeError, match=r"negative|undefined"):
        solver_of(model, target).solve(2, parameters={"d": 0.1 + 1e-12})


def on_while(condition, a, **more):
    rate = f"piecewise(1, {condition}, 0)"
    return model_of({"Z": 0}, {"Z": rate}, parameters={"a": a}, t_end=1, **more)


with_offsets = pytest.mark.parametrize(
    "condition",
    [
        "t + a > a + 0.5",
        "mod(t + a, 1) < 0.5",
        "piecewise(1, t < 0.5, 0) + a > a + 0.5",
        "mod(floor(2*t), 2) + a > a + 0.5",
        "mod(piecewise(t + a, t < 0.75, t), 1) < 0.5",
    ],
)


@with_offsets
def test_an_offset_that_swallows_the_time_is_refused(condition, tmp_path):
    near, far = on_while(condition, 1.7e9), on_while(condition, 1e17)
    assert symseir.solve(near)["Z"][-1] == pytest.approx(0.5)
    symseir.generate(near, ["euler"], out=tmp_path)
    for attempt in (
        lambda: symseir.solve(far),
        lambda: symseir.solve(near, parameters={"a": 1e17}),
        lambda: solver_of(near, "c").solve(parameters={"a": 1e17}),
        lambda: symseir.generate(far, out=tmp_path),
    ):
        with pytest.raises(InputError, match="count from the start"):
            attempt()


@with_offsets
@pytest.mark.parametrize("target", ["python", "numpy"])
def test_a_generated_module_refuses_such_an_offset_in_the_call(condition, target):
    with pytest.raises(ValueError, match="count from the start"):
        stepper(on_while(condition, 0), "euler", target).solve(dt=0.1, parameters={"a": 1e17})


@in_both
def test_an_event_cannot_set_such_an_offset(target):
    model = on_while("mod(t + a, 1) < 0.5", 0, events=[{"at": 0.1, "set": {"a": 1e17}}])
    with pytest.raises(InputError, match="count from the start"):
        solver_of(model, target).solve()


@pytest.mark.parametrize("target", [None, "numpy", "c"])
def test_a_draw_whose_times_are_refused_fails_alone(target):
    program("cc", "gcc", "clang")
    model = on_while("mod(t + a, 1) < 0.5", 0)
    found = symseir.sweep(model, {"a": [1, 1e17, 2]}, dt=0.1, target=target)
    assert found.final["Z"] == pytest.approx([0.5, np.nan, 0.5], nan_ok=True)
    assert ["count from the start" in reason for reason in found.failures.values()] == [True]


@in_both
@pytest.mark.parametrize(
    "condition",
    [
        "t - a < 7",
        "floor(t/a + 1) < 2",
        "mod(t + 3, a) < 7",
        "floor((t - a)/7) < 0",
        "max(0, floor((t - a)/7)) < 1",
        "floor(max(t - a, 0)/7) < 1",
        "t < a or mod(t - a, 7) < 2",
        "mod(t - a, 7) < 2 or t < a",
    ],
)
def test_a_time_that_never_comes_is_no_offset(condition, target):
    assert solver_of(on_while(condition, 1e30), target).solve()["Z"][-1] == pytest.approx(1)


WEIBULL = model_of({"X": 1}, flows={"X ->": "(t/s)^1.5*X"}, parameters={"s": 10}, t_end=10)
ONE_DOSE = model_of({"X": 1}, flows={"X ->": "0.2*X"}, events=[count("X", at=5)], t_end=10)


@pytest.mark.parametrize(
    ("model", "target", "old", "new"),
    [
        (WEIBULL, "python", "yield t, dt, later, 0", "yield t, dt / 2, later, 0"),
        (ONE_DOSE, "python", "size = min(self.dt, goal - t)", "size = min(self.dt, goal - t) / 2"),
        (ONE_DOSE, "c", "lesser(run->dt, goal - t) :", "lesser(run->dt, goal - t) / 2 :"),
    ],
)
def test_generate_refuses_a_broken_loop_of_steps(model, target, old, new, monkeypatch, tmp_path):
    program("cc", "gcc", "clang")
    with pytest.raises(GuaranteeError, match=r"from the row before|the plain stepper"):
        generated_with(old, new, target, model, monkeypatch, tmp_path)


@in_both
@pytest.mark.parametrize(("start", "amount"), [(10, 6.3212056), (0, 10)])
def test_an_amount_with_a_condition_may_take_a_limit(start, amount, target):
    events = [{"when": "t >= 1", "move": {"-> Z": "100*(1 - exp(-d*I))/I"}}]
    model = model_of({"I": start, "Z": 0}, {"I": "0", "Z": "0"}, parameters=SINCE, events=events)
    assert solver_of(model, target).solve(2)["Z"][-1] == pytest.approx(amount)


@in_both
@pytest.mark.sampled
def test_an_overdraft_that_no_event_prevents_is_named(target):
    events = [{"when": "Y > 5", "move": {"-> Y": 1}}]
    model = model_of({"X": 1, "Y": 0}, flows={"X -> Y": "0.5"}, events=events, t_end=12)
    with pytest.raises(GuaranteeError, match=r"X becomes -0\.25"):
        solver_of(model, target, "euler").solve(dt=0.5, guarded=True)


def test_a_stock_may_run_out_just_at_the_end_of_an_ensembles_step():
    module = stepper(fault("stock_out_fixed_step"), "rk4", "numpy")
    assert module.solve(dt=1, initial={"X": 0.7})[1][-1, :, 0] == pytest.approx([0, 0.7])


def test_the_check_follows_a_compartment_through_a_deep_trough(tmp_path):
    (check,) = symseir.generate(
        DATA / "models" / "trough.toml", ["ssprk104"], out=tmp_path
    ).checks.values()
    assert check.adaptive.until == 15000


STOCKS = np.array([(1, 3, 0.3, 0.9), (0.7, 2.1, 0.1, 0.3), (1.1, 7.7, 0.7, 4.9), (3, 1, 0.9, 0.3)])


@pytest.mark.parametrize("target", ["python", "c", "numpy"])
@pytest.mark.parametrize("when", ["X <= 0", "X <= 0 and Y <= 0"])
def test_two_stocks_run_out_at_one_instant(when, target):
    model = model_of(
        {"X": 1, "Y": 1, "Z": 0},
        flows={"X -> Z": "a", "Y -> Z": "b"},
        parameters={"a": 1, "b": 1},
        events=[{"when": when, "set": {"a": 0, "b": 0}}],
        t_end=10,
    )
    is_ensemble, steps = target == "numpy", [0.5, 0.37] + [None] * (target != "numpy")
    solver = (stepper if is_ensemble else solver_of)(model, method="ssprk33", target=target)
    for (x, y, a, b), dt in itertools.product(STOCKS.tolist(), steps):
        run = solver.solve(dt=dt, initial={"X": x, "Y": y}, parameters={"a": a, "b": b})
        last = run[1][-1, :, 0] if is_ensemble else run.y[:, -1]
        assert last == pytest.approx([0, 0, x + y], abs=0, rel=1e-11)
    if not is_ensemble:  # a little more than rounding parts these two
        with pytest.raises(GuaranteeError, match="Y would go negative"):
            solver.solve(initial={"X": 1 + 1e-10})


@in_both
@pytest.mark.parametrize("amount", ["1 - exp(-S)", "log(1 + S)", "1 - 0.5^S", "sqrt(1 + 2*S) - 1"])
def test_an_amount_keeps_its_digits(amount, target):
    """Plain floats would move 1e-16 or nothing."""
    events = [{"at": 1, "move": {"S -> R": amount}}]
    model = model_of({"S": 1, "R": 0}, {"S": "0", "R": "0"}, events=events, t_end=2)
    for start in (1.2e-16, 1e-30):
        moved = solver_of(model, target).solve(initial={"S": start})["R"][-1]
        assert moved / start == pytest.approx(math.log(2) if "^" in amount else 1)


@in_both
@pytest.mark.parametrize(
    "rate",
    [
        "piecewise(Y, t >= a and mod(t - a, 7) < 2, 0)",
        "piecewise(Y, t >= a, 0)*piecewise(1, mod(t - a, 7) < 2, 0)",
    ],
)
def test_a_campaign_may_wait_for_an_event_to_give_it_a_start(rate, target):
    events = [{"at": 20, "set": {"a": "t"}}, {"at": 40, "set": {"a": 1e99}}]
    model = model_of({"Y": 1, "Z": 0}, {"Z": rate}, parameters={"a": 1e99}, events=events, t_end=70)
    assert solver_of(model, target).solve()["Z"][-1] == pytest.approx(6)


@in_both
def test_a_short_run_is_held_to_the_models_own_span(target):
    model = on_while("mod(t + a, 10) < 5", 1.7e12).with_values(t_end=10_000)
    assert solver_of(model, target).solve(times=[10])["Z"][-1] == pytest.approx(5, rel=1e-4)
    with pytest.raises(InputError, match="count from the start"):
        solver_of(model.with_values({"a": 1e17}, t_end=1e8), target).solve(times=[10])


def test_draws_that_are_all_refused_fail_one_by_one():
    model = on_while("mod(t + a, 1) < 0.5", 0)
    assert len(symseir.sweep(model, {"a": [1e17, 1e17]}, target="numpy").failures) == 2


@in_both
def test_an_amount_agrees_with_the_condition_that_fired_it(target):
    events = [{"when": "log(1 + W) >= d", "move": {"-> R": "piecewise(1, log(1 + W) >= d, 0)"}}]
    model = model_of({"W": 0, "R": 0}, {"W": "1"}, parameters={"d": 1}, events=events, t_end=1)
    solver = solver_of(model, target, "euler")
    runs = (solver.solve(dt=0.1, guarded=True, parameters={"d": k / 100}) for k in range(1, 60))
    assert {run["R"][-1] for run in runs} == {1}


@in_both
@pytest.mark.parametrize("amount", ["min(S, exp(S) - 1)", "S*S^k/(1 + S^k)"])
def test_a_part_of_an_amount_may_be_too_large_for_a_float(amount, target):
    events = [{"at": 1, "move": {"S -> R": f"piecewise({amount}, t > 0.5, 0)/2"}}]
    model = model_of({"S": 1e6, "R": 0}, {"S": "0"}, parameters={"k": 60}, events=events, t_end=2)
    assert solver_of(model, target).solve()["R"][-1] == pytest.approx(5e5)


@in_both
@pytest.mark.parametrize(
    ("side", "crossing"),
    [
        ("1 - exp(-W)", lambda c: -math.log(1 - c)),
        ("1 - 1/(1 + W)", lambda c: c / (1 - c)),
        ("W - mod(t, 1.9)/3", lambda c: 1.5 * c),
        ("W - 0.3 + mod(t + 0.7, 1.9)/3", lambda c: 0.75 * (c + 0.3 - 0.7 / 3)),
    ],
)
def test_an_event_fires_where_its_condition_crosses(side, crossing, target):
    """If the crossing were located in other floats than it is tested in, some would be late."""
    events = [{"when": f"{side} > c", "set": {"Z": "t"}}]
    model = model_of({"W": 0, "Z": 0}, {"W": "1"}, parameters={"c": 1}, events=events, t_end=1.1)
    solver = solver_of(model, target)
    for c in np.linspace(0.1, 0.5, 200).tolist():
        assert solver.solve(parameters={"c": c})["Z"][-1] == pytest.approx(crossing(c), rel=1e-9)


@in_both
@pytest.mark.parametrize("steps", [{}, {"dt": 0.5, "guarded": True}])
@pytest.mark.parametrize(
    ("when", "times"),
    [
        ("W > piecewise(4.7, mod(t, 7) < 5, 100)", [4.7]),
        ("min(1, W/2.2) >= 1", [2.2]),
        ("max(2.2 - W, 0) <= 0", [2.2]),
        ("abs(W - 2.2) - (W - 2.2) <= 0", [2.2]),
        ("W - 2*floor(W/2) > 1.9", [1.9, 3.9, 5.9]),
        ("mod(W, 0.1) > 0.05", [k / 10 + 0.05 for k in range(69)]),
        ("mod(W, 2) > 1.9", [1.9, 3.9, 5.9]),
        ("mod(W + 0.3, 2) < 0.01", [1.7, 3.7, 5.7]),
    ],
)
def test_a_kink_or_a_jump_hides_no_firing(when, times, steps, target):
    events = [{"when": when, "move": {"-> Z": "t"}}]
    model = model_of({"W": 0, "Z": 0}, {"W": "1"}, events=events, t_end=6.9)
    run = solver_of(model, target).solve(**steps)
    assert (run["Z"][-1], run.statistics["events"]) == (pytest.approx(sum(times)), len(times))


@in_both
def test_rounding_does_not_fire_an_event_twice(target):
    model = model_of(
        {"I": 31.7, "H": 6.3, "Z": 0},
        flows={"-> I": "6.2", "I -> H": "0.4", "I ->": "2.7"},
        parameters={"c": 60},
        events=[{"when": "abs(I - c) < 0.2*H", "move": {"-> Z": 1}}],
        t_end=20,
    )
    solver = solver_of(model, target)
    levels = np.linspace(45, 85, 4000 if target == "c" else 1000).tolist()
    assert {solver.solve(parameters={"c": c})["Z"][-1] for c in levels} == {1}


@pytest.mark.parametrize("in_an_event", [False, True])
@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("S^k/(1 + S^k)", 1),
        ("1/log(1 + S^k)", 1 / (60 * math.log(1e6))),
        ("min(1000, log(2 + exp(S/1200)))", 1e6 / 1200),
        ("S/(1 + S^k)^(1/k)", 1),
        ("1/log(cosh(S/1000))", 1 / (1000 - math.log(2))),
        ("min(1e9, (1 + exp(S/1000))^0.01)", math.exp(10)),
        ("piecewise(1, sqrt(1 + S^k) > 5, 0)", 1),
        ("piecewise(1, S > 1 and log(1 + S^k) < 1000, 0)", 1),
        ("piecewise(1, S^k/(1 + S^k) > 0.5, 0)", 1),
        ("1e180/sqrt(1 + S^k)", 1),
        ("1e180/(1 + sqrt(1 + S^k))", 1),
        ("1e300*(1 + S^k)^(-50/k)", 1),
        ("1e300/(1 + S^(k - 8))", 1e-12),
        ("exp(S/1420)/(1 + S^(k - 8))", math.exp(1e6 / 1420 - 52 * math.log(1e6))),
        ("exp(S/1420)/cosh(S/1400)", 2 * math.exp(1e6 / 1420 - 1e6 / 1400)),
    ],
)
def test_an_ensemble_never_takes_an_overflow_for_a_number(formula, value, in_an_event):
    events = [{"at": 0.5, "move": {"-> R": formula}}] if in_an_event else []
    flows = {"-> R": "0" if in_an_event else formula}
    model = model_of({"S": 1e6, "R": 0}, flows=flows, parameters={"k": 60}, events=events, t_end=1)
    states = stepper(model, "euler", "numpy").solve(dt=0.5, initial={"S": np.array([1e6, 2])})[1]
    assert np.isnan(states[-1, 1]).tolist() == [True, False]
    for options in ({"target": "numpy", "dt": 0.5}, {"target": "numpy"}, {}):
        found = symseir.sweep(model, {"S": [1e6, 2]}, **options)  # the plain stepper takes over
        assert found.final["R"][0] == pytest.approx(value, abs=0, rel=1e-6)


@pytest.mark.parametrize("rate", ["2/(1 + S^k)", "exp(-t)/(1 + S^k)", "exp(t)/(1 + (2/R)^k)"])
def test_an_ensemble_keeps_a_quotient_that_is_too_small_for_a_float(rate):
    model = model_of({"S": 1e6, "R": 0}, flows={"-> R": rate}, parameters={"k": 60}, t_end=60)
    assert stepper(model, "euler", "numpy").solve(dt=1)[1][-1, 1, 0] == 0


@pytest.mark.parametrize("rate", ["(1 + (2/R)^k)^(-1/k)", "(1 + (2/t)^k)^-0.5", "(R^-k + 1)^-0.1"])
def test_a_pole_is_no_overflow(rate):
    flows = {"-> R": "1", "-> Z": rate}
    model = model_of({"R": 0, "Z": 0}, flows=flows, parameters={"k": 20}, t_end=4)
    found = symseir.sweep(model, {"k": [20]}, dt=0.01, target="numpy").final["Z"]
    assert found == pytest.approx([symseir.solve(model)["Z"][-1]], rel=1e-4)


@in_both
@pytest.mark.parametrize("when", ["abs(I - c) < 1", "(I - c)^2 < 1"])
def test_a_narrow_window_fires_on_the_way_up_and_down(when, target):
    model = model_of(
        {"S": 990_000, "I": 10_000, "Z": 0},
        flows={"S -> I": "0.4*S*I/1e6", "I ->": "0.1*I"},
        parameters={"c": 1},
        events=[{"when": when, "move": {"-> Z": 1}}],
        t_end=100,
    )
    solver = solver_of(model, target)
    levels = range(50_000, 360_000, 10_000)
    assert {solver.solve(parameters={"c": c})["Z"][-1] for c in levels} == {2}


@in_both
@pytest.mark.parametrize(
    ("condition", "time"),
    [
        ("mod(W, 10) > 7", 30),
        ("W - 10*floor(W/10) > 7", 30),
        ("sin(W) > 0", 16 * math.pi),
        ("min(W, 22) >= 22", 78),
        ("abs(W - 50) < 0.001", 0.002),
    ],
)
def test_a_kink_or_a_jump_hides_no_switch_of_a_rate(condition, time, target):
    flows = {"-> W": "1", "-> Z": f"piecewise(1, {condition}, 0)"}
    run = solver_of(model_of({"W": 0, "Z": 0}, flows=flows, t_end=100), target).solve()
    assert run["Z"][-1] == pytest.approx(time, rel=1e-6)


@in_both
def test_a_step_over_many_periods_of_the_state_skips_no_firing(target):
    model = model_of(
        {"S": 990_000, "I": 10_000, "R": 0, "Z": 0},
        flows={"S -> I": "0.4*S*I/1e6", "I -> R": "0.1*I"},
        events=[{"when": "mod(R, 1000) > 500", "move": {"-> Z": 1}}],
        t_end=100,
    )
    run = solver_of(model, target).solve()
    assert run["Z"][-1] == round(run["R"][-1] / 1000) == 980


@pytest.mark.parametrize("divisor", ["R^k + I^k", "(R/k)^k + I^k/(1 + R)", "(k^2*R^k + I^k)^2"])
def test_an_ensemble_takes_no_empty_divisor_in_a_condition_for_an_overflow(divisor):
    flows = {"I -> R": f"piecewise(0.1, I^k/({divisor}) > 0.5, 0.4)*I"}
    model = model_of({"I": 0, "R": 0}, flows=flows, parameters={"k": 4}, t_end=2)
    solve = stepper(model, "euler", "numpy").solve
    assert solve(dt=1)[1][-1, :, 0].tolist() == [0, 0]
    assert np.isnan(solve(dt=1, initial={"I": 1e-3}, parameters={"k": 200})[1][-1]).all()
