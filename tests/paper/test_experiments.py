import pytest

import symseir
from symseir.paper.experiments import unguarded_run

TABLE = {
    ("inferred", "A"): [3.5223, 4.5688, 5.5164, 29.8408],
    ("inferred", "B"): [3.5223, 4.5697, 5.5167, 29.8648],
    ("inferred", "C"): [3.5223, 4.5678, 5.5203, 29.7721],
    ("printed", "A"): [3.3419, 4.0051, 5.3053, 29.7179],
    ("printed", "B"): [3.3419, 4.0056, 5.3101, 29.7455],
    ("printed", "C"): [3.3419, 4.0048, 5.3052, 29.6358],
}


@pytest.mark.long
def test_the_table_and_the_figures(cli, tmp_path):
    result = cli("paper", "--out", "results", "--json").json
    for (start, recruitment), expected in TABLE.items():
        rows = [
            row
            for row in result["table"]
            if (row["start"], row["recruitment"]) == (start, recruitment)
        ]
        assert [round(row["observed"], 4) for row in rows] == expected
        assert [row["theoretical"] for row in rows] == pytest.approx([10 / 3] * 3 + [20])
        if start == "inferred":
            assert [round(row["observed_stages"], 4) for row in rows] == [3.5223] * 3 + [21.1340]
    sizes = {path.name: path.stat().st_size for path in (tmp_path / "results").iterdir()}
    assert sorted(sizes) == sorted(result["files"])
    assert len(sizes) == 8
    assert min(sizes.values()) > 500


@pytest.mark.parametrize(("start", "lowest"), [("inferred", -0.00576), ("printed", -0.17476)])
def test_figure_two(start, lowest):
    long, short = (unguarded_run(start, dt) for dt in ("4.8", "3.3"))
    assert round(long["I"].min(), 5) == lowest
    assert short["I"].min() > 0


def test_the_simplest_counterexample_to_the_stepwise_condition():
    values = {
        "f": "x",
        "Pi": 0,
        "mu": 0,
        "delta": 0,
        "sigma": 1,
        "gamma": 1,
        "S": 1,
        "E": 4,
        "I": 0,
        "R": 0,
    }
    run = symseir.solve("seir", 3, method="ssprk22", dt=1, parameters=values, check=False)
    assert (list(run["I"]), run["S"][1]) == ([0, 0, 0, 0], -1)
