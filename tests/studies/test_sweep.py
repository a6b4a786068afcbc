from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import symseir
from symseir import InputError, sweep
from symseir.studies import sweep as sweeping
from tests.support import SAVED_AS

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
        "Posterior draws\n\nid;BETA;i\n1;0,2;10\n\n2;0,45;1\n",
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
