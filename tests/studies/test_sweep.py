from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import symseir
from symseir import InputError, sweep
from symseir.running import members, sweep_plan
from symseir.running import sweep as sweeping
from tests.support import SAVED_AS, fault, model_of, program

DRAWS = "beta,I\n0.2,10\n0.45,1\n"


def test_members_match_single_runs():
    result = sweep("sir", samples=40, seed=3)
    assert 0.2 <= result.draws["beta"].min() < result.draws["beta"].max() <= 0.5
    for k in (0, 39):
        run = symseir.solve(
            "sir", parameters={name: float(v[k]) for name, v in result.draws.items()}, every="0.05"
        )
        assert result.final["R"][k] == pytest.approx(run["R"][-1], rel=1e-5)
        assert result.peak["I"][k] == pytest.approx(run["I"].max(), rel=2e-3)
    assert result.bands["R"][2, -1] == np.median(result.final["R"])


@pytest.mark.parametrize(
    "data",
    [
        *(save(DRAWS) for save in SAVED_AS.values()),
        "Posterior draws\n\nid;BETA;I\n1;0,2;10\n\n2;0,45;1\n",
    ],
)
def test_draws_as_spreadsheets_save_them(data, write):
    result = sweep("sir", write("draws.csv", data), dt=2)
    assert {name: list(values) for name, values in result.draws.items()} == {
        "beta": [0.2, 0.45],
        "I": [10, 1],
    }


def test_a_failing_member_is_named_by_row_and_loses_no_other(write):
    result = sweep(
        "sir", write("draws.csv", "beta,I\n0.2,10\nn/a,1\n0.3,-1\n400,1\n0.3,\n0.25,5\n"), dt=1
    )
    assert list(result.failures) == [3, 4, 5, 6]
    assert "'n/a'" in result.failures[3]
    assert list(np.isfinite(result.final["S"])) == [True, False, False, False, False, True]


def test_a_member_that_the_chosen_step_does_not_suit_is_run_again():
    result = sweep("sir", {"beta": [0.3] * 50 + [60]})
    assert not result.failures
    assert result.final["R"][-1] == pytest.approx(1000, rel=1e-5)


def test_members_may_jump_at_different_times():
    result = sweep("vaccination", {"start": [10, 50.5]})
    assert result.final["V"][1] == pytest.approx(
        symseir.solve("vaccination", parameters={"start": 50.5})["V"][-1], rel=1e-5
    )


def test_a_misspelt_column_is_not_ignored(write):
    with pytest.raises(InputError, match="Did you mean 'gamma'"):
        sweep("sir", write("draws.csv", "beta,gama\n1,1\n"))


@pytest.mark.long
def test_results_do_not_depend_on_the_workers(cli, tmp_path):
    from distributed import LocalCluster

    command = [
        "sweep",
        "sir",
        "--samples",
        17_000,
        "--t-end",
        20,
        "--dt",
        2,
        "--bands",
        "bands.csv",
    ]

    def files(*more):
        return cli(*command, *more).out, (tmp_path / "bands.csv").read_text()

    alone = files()
    assert alone[0].count("\n") == 17_001
    assert files("--jobs", 2) == alone
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert files("--scheduler", cluster.scheduler_address) == alone
        study = ["order", "sir", "--t-end", 5, "--rungs", 3, "--json"]
        assert cli(*study, "--scheduler", cluster.scheduler_address).json == cli(*study).json


def test_bands_come_from_a_bounded_sample(monkeypatch):
    monkeypatch.setattr(sweeping, "NUMBERS_FOR_BANDS", 3 * 11 * 100)
    with ThreadPoolExecutor(2) as pool:
        assert sweep("sir", samples=1000, dt=2, every=16, executor=pool).band_members == 100


def test_a_spreadsheet_error_is_a_failure_and_not_a_comment(write):
    result = sweep(
        "sir", write("draws.csv", "beta,remark\n#DIV/0!,odd\n# a note\n0.3,fine\n"), dt=2
    )
    assert (list(result.rows), list(result.failures)) == ([2, 4], [2])


STIFF_FOR_SOME = model_of(
    {"A": "2*share", "B": 0, "C": 0},
    parameters={"k": 1, "share": 0.5},
    flows={"A -> B": "0.1*A", "B -> C": "k*B", "C ->": "piecewise(1, k < 0.5, 0)"},
    t_end=30,
)
DRAWN = {"k": [1, 1e6, 0.1, 2, 3, 4], "share": [1, 2, 1, -1, 1, 1], "B": [0, 0, 0, 0, np.nan, 1]}


@pytest.mark.parametrize(
    "options", [{"rtol": 1e-8}, {"rtol": 1e-8, "target": "c"}, {"target": "c"}]
)
def test_each_member_has_its_own_adaptive_run(options, monkeypatch):
    if "target" in options:
        program("cc", "gcc", "clang")
        monkeypatch.setattr(members, "_plainly", None)
    monkeypatch.setattr(sweep_plan, "find_bound", None)
    result = sweep(STIFF_FOR_SOME, DRAWN, **options)
    assert (result.dt, result.stiff_members, list(result.failures)) == (None, 1, [3, 4, 5])
    assert "C would go negative at t = 0" in result.failures[3]
    assert "A cannot start at -2" in result.failures[4]
    expected = np.array([2, 4, np.nan, np.nan, np.nan, 2]) * np.exp(-3)
    close = {"rel": 30 * options.get("rtol", 1e-6), "nan_ok": True}
    assert result.final["A"] == pytest.approx(expected, **close)
    assert result.final["B"][1] == pytest.approx(0.1 * expected[1] / (1e6 - 0.1), **close)
    assert (result.peak["A"][1], result.peak["B"][5]) == (4, 1)


@pytest.mark.parametrize("method", ["ssprk104", "mprk22"])
def test_fixed_steps_in_c_are_those_of_the_other_targets(method):
    program("cc", "gcc", "clang")
    expected = sweep("sir", samples=30, dt=2, method=method)
    with ThreadPoolExecutor(2) as pool:
        found = sweep("sir", samples=30, dt=2, method=method, target="c", executor=pool)
    for part in ("final", "peak", "bands"):
        assert getattr(found, part)["I"] == pytest.approx(getattr(expected, part)["I"], rel=1e-12)


def test_c_is_used_unasked_only_for_many_members(monkeypatch):
    program("cc", "gcc", "clang")
    with monkeypatch.context() as patch:
        patch.setattr(members, "_compiled", None)
        few = sweep("sir", samples=5, rtol=1e-6)
    plainly, calls = members._plainly, []
    monkeypatch.setattr(members, "_plainly", lambda *given: calls.append(1) or plainly(*given))
    many = sweep("sir", samples=3000, rtol=1e-6)
    assert (len(calls), many.final["R"][:5]) == (0, pytest.approx(few.final["R"], rel=1e-9))


@pytest.mark.parametrize(
    "options", [{"rtol": 1e-6, "dt": 1}, {"atol": 1, "target": "numpy"}, {"rtol": 2}, {"atol": -1}]
)
def test_tolerances_that_make_no_sense(options):
    with pytest.raises(InputError, match="tol"):
        sweep("sir", samples=2, **options)


@pytest.mark.parametrize("target", [None, "c"])
@pytest.mark.parametrize(
    ("name", "final", "peak"),
    [("large_country", 73.88937, 75.39403), ("switch", 59.72957, 59.72957)],
)
def test_each_column_is_held_to_its_own_size(name, final, peak, target):
    if target:
        program("cc", "gcc", "clang")
    found = symseir.sweep(fault(name), fault(name).replace(".toml", ".csv"), target=target)
    assert [found.final["I"][0], found.peak["I"][0]] == pytest.approx([final, peak], rel=3e-7)


@pytest.mark.parametrize(
    "options",
    [{}, {"target": "numba"}, {"target": "c"}, {"rtol": 1e-8}, {"method": "rodas4"}, {"dt": 0.05}],
    ids=str,
)
@pytest.mark.parametrize("events", [[], [{"at": 1.01, "move": {"x ->": "x", "y ->": "y"}}]])
@pytest.mark.sampled
def test_peaks_are_located_between_the_steps(options, events):
    """y = k·t·e^(−k·t) peaks at 1/e, whatever k is."""
    program("cc", "gcc", "clang")
    flows = {"x -> y": "k*x", "y ->": "k*y"}
    model = model_of({"x": 1, "y": 0}, flows=flows, parameters={"k": 1}, events=events, t_end=7)
    found = symseir.sweep(model, {"k": [0.995, 1.13, 1.37]}, **options)
    assert found.peak["y"] == pytest.approx(np.exp(-1), rel=3e-7)
