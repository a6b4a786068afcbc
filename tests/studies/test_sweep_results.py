"""What a sweep gives besides compartments, and how it chooses its plan."""

import csv

import numpy as np
import pytest

import symseir
from symseir import InputError, sweep
from symseir.codegen.library import Library
from symseir.running import members
from symseir.running.sweep import _bands
from tests.support import fault, model_of, program

# y = k·t·e^(−k·t), and x·y = k·t·e^(−2k·t).
CHAIN = model_of(
    {"x": 1, "y": 0},
    flows={"x -> y": "k*x", "y ->": "k*y"},
    parameters={"k": 1},
    outputs={"both": "x*y", "debt": "y - 2"},
    incidence={"moved": "x -> y"},
    t_end=7,
)
RATES = np.array([0.995, 1.13, 1.37])
PATCHES = model_of(
    {"I[patch, age]": [[1, 2], [3, 4]]},
    flows={"I[patch, age] ->": "k*I[patch, age]"},
    parameters={"k": 1},
    strata={"patch": ["north", "south"], "age": 2},
    incidence={"gone[age]": {"rate": "k*sum(I[p, age] for p in patch)"}},
    t_end=1,
)
PLANS = [
    {},
    {"target": "numpy"},
    {"target": "numba"},
    {"target": "c"},
    {"rtol": 1e-9},
    {"dt": 0.02},
]


@pytest.mark.parametrize("options", [*PLANS, {"method": "rodas4"}], ids=str)
def test_outputs_have_final_values_peaks_and_bands(options):
    program("cc", "gcc", "clang")
    found = sweep(CHAIN, {"k": RATES}, **options)
    assert found.final["both"] == pytest.approx(7 * RATES * np.exp(-14 * RATES), rel=3e-6)
    assert found.peak["both"] == pytest.approx(np.exp(-1) / 2, rel=1e-6)
    assert found.peak["debt"] == pytest.approx(np.exp(-1) - 2, rel=1e-6)
    assert found.peak_time["both"] == pytest.approx(0.5 / RATES, rel=1e-3)
    assert found.peak_time["y"] == pytest.approx(1 / RATES, rel=1e-3)
    assert list(found.peak_time["x"]) == [0, 0, 0]
    assert found.peak_time["moved"] == pytest.approx(found.times[1])
    assert found.bands["debt"][2, -1] == pytest.approx(np.median(found.final["y"]) - 2)


def test_peak_times_of_a_numba_ensemble():
    model = model_of({"x": 1, "y": 0}, flows={"x -> y": "k*x", "y ->": "k*y"}, parameters={"k": 1})
    found = sweep(model, {"k": RATES}, t_end=7, dt=0.02, target="numba")
    assert found.peak_time["y"] == pytest.approx(1 / RATES, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"target": "numpy"}, {"target": "c"}], ids=str)
def test_families_are_summed(options):
    program("cc", "gcc", "clang")
    found, left = sweep(PATCHES, {"k": RATES}, sum_over="age", **options), np.exp(-RATES)
    assert found.final["I"] == pytest.approx(10 * left, rel=1e-6)
    assert found.final["I[south]"] == pytest.approx(7 * left, rel=1e-6)
    assert found.total["gone"] == pytest.approx(10 * (1 - left), rel=1e-6)
    assert list(found.peak["I"]) == [10, 10, 10]


def test_an_output_without_a_value_fails_no_member():
    model = model_of(
        {"x": 1}, flows={"x ->": "k*x"}, parameters={"k": 1}, outputs={"odd": "log(x - 0.5)"}
    )
    with pytest.warns(RuntimeWarning, match="peaks of odd may be too low for 1 of the members"):
        found = sweep(model, {"k": [0.1, 2]}, t_end=1)
    assert not found.failures
    assert np.isfinite(found.final["odd"]).tolist() == [True, False]
    assert found.peak["odd"] == pytest.approx(np.log(0.5))


# x = e^(−k·t), with steps that would span many swings and jumps of these.
RESTLESS = {
    "swings": ("t*x*(1 + sin(200*t))", 2 / np.e / RATES, 1 / RATES, 2e-4),
    "ends": ("piecewise(1 - x, t < 1.234, 0)", 1 - np.exp(-1.234 * RATES), 1.234, 1e-6),
    "window": ("piecewise(x, t > 2.021 and t < 2.022, 0)", np.exp(-2.021 * RATES), 2.021, 1e-6),
    "own_time": ("piecewise(x, t > k, 0)", np.exp(-(RATES**2)), RATES, 1e-6),
    "on_state": ("piecewise(1 - x, x > 0.5, 0)", 0.5, np.log(2) / RATES, 1e-6),
    "capped": ("min(1 - x, 0.5)", 0.5, np.log(2) / RATES, 1e-6),
    "sharp": ("1/(1 + (1000*x - 500)^2)", 1, np.log(2) / RATES, 1e-6),
    "rounded": ("ceil(1e9*x*(1 - x) - 0.5)", 2.5e8, np.log(2) / RATES, 1e-5),
    "of_data": ("a*x", 50 * np.exp(-3.01 * RATES), 3.01, 1e-6),
}


@pytest.mark.parametrize("options", [{}, {"target": "numpy"}, {"target": "c"}], ids=str)
def test_peaks_of_outputs_that_swing_or_jump(options):
    program("cc", "gcc", "clang")
    model = model_of(
        {"x": 1},
        flows={"x ->": "k*x"},
        parameters={"k": 1},
        series={"a": {"times": [0, 3.01, 3.02, 7], "values": [0, 50, 0, 0]}},
        outputs={name: row[0] for name, row in RESTLESS.items()},
        t_end=4,
    )
    found = sweep(model, {"k": RATES}, **options)
    for name, (_, peak, when, error) in RESTLESS.items():
        assert found.peak[name] == pytest.approx(peak, rel=error), name
        assert found.peak_time[name] == pytest.approx(when, rel=200 * error), name
    assert (list(found.final), found.notes) == (["x", *RESTLESS], ())


def test_no_peak_is_taken_from_another_course():
    model = model_of(
        {"x": 1},
        flows={"-> x": "k*x"},
        parameters={"k": 1},
        outputs={"y": "piecewise(x, mod(t, 0.7) < 0.5, 0)"},
        t_end=10,
    )
    with pytest.warns(RuntimeWarning, match="may be too low for 3 of the members"):
        found = sweep(model, {"k": RATES}, method="euler", dt=2)
    assert all(found.peak["y"] <= found.peak["x"])


def test_steps_land_on_the_jumps_of_an_output_with_any_method():
    formula, peak, _, _ = RESTLESS["window"]
    model = model_of(
        {"x": 1}, flows={"x ->": "k*x"}, parameters={"k": 1}, outputs={"y": formula}, t_end=4
    )
    for method in ("ssprk104", "mprk22", "rodas4", "sspms(3,2)"):
        found = sweep(model, {"k": RATES}, method=method, dt=0.01)
        assert found.peak["y"] == pytest.approx(peak, rel=1e-3), method


@pytest.mark.parametrize("options", PLANS, ids=str)
def test_a_flat_output_peaks_at_the_start(options):
    model = model_of(
        {"S": 990, "I": 10, "R": 0},
        flows={"S -> I": "k*S*I/3000", "I -> R": "I/7"},
        parameters={"k": 1},
        outputs={"N": "S + I + R"},
    )
    assert list(sweep(model, {"k": RATES}, **options).peak_time["N"]) == [0, 0, 0]


def test_new_columns_follow_the_released_ones(cli, write):
    model, draws = write("chain.toml", CHAIN.to_toml()), write("k.csv", "k\n1\nx\n")
    header, good, bad = csv.reader(cli("sweep", model, "--draws", draws).out.splitlines())
    released = "row k final_x final_y final_moved peak_x peak_y peak_moved total_moved failure"
    assert header[:10] == released.split()
    assert float(good[header.index("peak_time_y")]) == pytest.approx(1, rel=1e-3)
    assert float(good[header.index("peak_both")]) == pytest.approx(np.exp(-1) / 2)
    assert (len(bad), bad[10:]) == (len(header), [""] * (len(header) - 10))


@pytest.mark.parametrize("typed", ["0.05,0.5,0.95", "95%, 5%, 50%", "0.05 1/2 0.95"])
def test_quantiles(typed, cli, tmp_path):
    command = "sweep", "sir", "--samples", 21, "--dt", 4, "--quantiles", typed
    found = cli(*command, "--bands", "bands.csv", "--plot", "fan.png", "--json").json
    final = sweep("sir", samples=21, dt=4).final["R"]
    assert found["quantiles"] == [0.05, 0.5, 0.95]
    assert found["final"]["R"] == pytest.approx(np.sort(final)[[1, 10, 19]])
    assert (tmp_path / "bands.csv").read_text().startswith("t,S_q5,S_q50,S_q95,I_q5,")


def test_a_median_alone_has_no_range(cli):
    printed = cli("sweep", "sir", "--samples", 3, "--quantiles", 0.5, "--out", "rows.csv")
    assert "final: median  " in printed.out + printed.err


@pytest.mark.parametrize("typed", ["5,95", "", "median", "-0.1", [float("nan")]])
def test_quantiles_that_make_no_sense(typed):
    with pytest.raises(InputError, match="quantiles"):
        sweep("sir", samples=2, quantiles=typed)


def test_a_stiff_member_is_found_wherever_it_stands(monkeypatch):
    monkeypatch.setenv("CC", "false")
    plainly, steps = members._plainly, []

    def counted(steppers, run, settings, times, courses, k):
        before = courses.steps
        try:
            plainly(steppers, run, settings, times, courses, k)
        finally:
            steps[-1] += courses.steps - before

    monkeypatch.setattr(members, "_plainly", counted)
    found = []
    for rates in ([1, 1e4], [1e4, 1]):
        steps.append(0)
        found.append(sweep(fault("stiff_last"), {"kon": rates}, t_end=30))
    assert [each.stiff_members for each in found] == [1, 1]
    assert list(found[0].final["C"]) == list(found[1].final["C"][::-1])
    assert 0 < steps[0] == steps[1]


def test_progress_begins_before_any_member_has_run():
    calls = []
    sweep("sir", samples=30, progress=lambda *given: calls.append(given))
    assert (calls[0], calls[-1]) == (("trying a few members", 0, 30), ("members", 30, 30))


def test_one_long_member_in_c_can_be_interrupted(monkeypatch):
    """Python sees Ctrl-C only between two calls into C, so a member must take many."""
    program("cc", "gcc", "clang")
    run, finished = Library.members, []

    def interrupted(library, *given):
        call = library._members

        def once(*arguments):
            finished.append(call(*arguments))
            raise KeyboardInterrupt

        monkeypatch.setattr(library, "_members", once)
        return run(library, *given)

    monkeypatch.setattr(Library, "members", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sweep("seir", {"nu": [0.01]}, dt=1e-4, t_end=900, target="c")
    assert finished == [0]


def test_plots_of_a_run_show_outputs():
    run = symseir.solve(CHAIN)
    titles = [ax.get_ylabel() for ax in run.plot().axes]
    assert titles[1:] == ["incidence per unit of time", "both", "debt"]
    panel = run.plot(show="debt").axes[-1]
    assert list(panel.lines[0].get_ydata()) == list(run["debt"])
    assert len(run.plot(show="moved").axes) == 2
    with pytest.raises(InputError, match="Did you mean 'debt'"):
        run.plot(show="dept")


def test_bands_are_numpys_quantiles_of_the_members_that_have_a_value():
    courses = np.random.default_rng(0).normal(size=(4, 9))
    courses[1, :3] = courses[2, 1:] = courses[3] = np.nan
    levels = 0, 0.025, 0.5, 0.9, 1
    found = _bands([courses[:, :5], courses[:, 5:]], levels)
    assert found[:, :3] == pytest.approx(np.nanquantile(courses[:3], levels, axis=1), rel=1e-14)
    assert np.isnan(found[:, 3]).all()
