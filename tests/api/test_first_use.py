"""What trips someone who comes from solve_ivp and pandas with a model of their own."""

import numpy as np
import pandas as pd
import pytest

import symseir
from symseir import InputError
from tests.support import model_of

# I(t) = 100·exp(−t/10), so 100·(1 − exp(−1)) have left by t = 10.
DECAY = model_of(
    {"I": 100, "R": 0},
    flows={"I -> R": "gamma*I"},
    parameters={"gamma": 0.1},
    incidence={"cases": "I -> R"},
    t_end=10,
)


@pytest.mark.parametrize("how", [{}, {"every": 7}, {"rtol": 1e-8}, {"dt": 0.1}])
def test_a_sweep_gives_the_total_of_its_incidence(how):
    found = symseir.sweep(DECAY, {"gamma": [0.1, 0.2, np.nan]}, **how)
    expected = [100 * (1 - np.exp(-1)), 100 * (1 - np.exp(-2)), np.nan]
    assert found.results["total_cases"] == pytest.approx(expected, rel=1e-5, nan_ok=True)


def test_the_length_of_a_row_of_incidence_is_stated(cli, write):
    path, draws = write("m.toml", DECAY.to_toml()), write("d.csv", "gamma\n0.1\n")
    said = cli("sweep", path, "--draws", draws, "--every", 7).err
    assert ("one row of 7 " in said, "time of only 3." in said) == (True, True)
    assert "time of only 3." in cli("run", path, "--every", 7).err
    assert "time of only" not in cli("run", path, "--every", 5).err


def test_a_plot_shows_incidence_as_a_rate():
    (line,) = symseir.solve(DECAY, every=7).plot().axes[1].lines
    left = 100 * np.exp([0, -0.7, -1])
    assert list(line.get_xdata()) == [0, 7, 10]
    assert line.get_ydata()[1:] == pytest.approx(-np.diff(left) / [7, 3])


def test_a_flow_that_equations_do_not_give_is_not_guessed():
    equations = {"S": "I/100", "I": "-I/100 - g*I", "H": "p*g*I"}
    with pytest.raises(InputError, match=r"""into H are: "-> H" at 'g\*p\*I'\. Name"""):
        model_of(
            {"S": 0, "I": 1, "H": 0},
            equations,
            parameters={"g": 0.1, "p": 0.2},
            incidence={"admissions": "I -> H"},
        )


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2023-01-01", periods=3),
        pd.date_range("2023-01-01", periods=3, tz="UTC"),
        pd.to_timedelta([1, 2], unit="D"),
        [np.datetime64("1970-01-03"), np.datetime64("1970-01-09")],
    ],
)
def test_dates_are_no_times(times):
    with pytest.raises(InputError, match="such as days since t = 0"):
        symseir.solve(DECAY, times=times)


@pytest.mark.parametrize("index", [[0, 1], ["b", "a"]])
def test_a_sweep_joins_its_draws(index):
    draws = pd.DataFrame({"gamma": [0.1, 0.2]}, index)
    joined = draws.join(symseir.sweep(DECAY, draws).to_pandas().add_suffix("_run"))
    assert list(joined["gamma_run"]) == [0.1, 0.2]


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("np.cos(t)", "without its module"),
        ("1 if t > 2 else 0", "piecewise"),
        ("piecewise(1, (t > 1) & (t < 2), 0)", "the words and, or"),
        ("t % 7", "mod"),
        ("2 x", "products with"),
    ],
)
def test_a_habit_from_python_gets_its_own_advice(formula, advice):
    with pytest.raises(InputError, match=advice):
        model_of({"x": 1}, {"x": formula})


def test_a_derivation_does_not_reuse_the_models_names(tmp_path):
    model = model_of(
        {"H": 1}, flows={"-> H": "K", "H ->": "H/N"}, parameters={"N": 4, "K": 1}, t_end=1
    )
    files = symseir.generate(model, ["euler"], out=tmp_path, check=True).files
    text = next(text for name, text in files.items() if name.endswith(".md"))
    region = text[text.index("## The invariant region") : text.index("## What the verdicts")]
    assert all(part in region for part in ("$$T = H$$", "L = 1$", "$U$ bounds"))


@pytest.mark.parametrize("name", ["RK45", "LSODA", "Radau"])
def test_a_method_of_scipy_is_answered_with_the_way_out(name):
    with pytest.raises(symseir.InputError, match="Leave the method out"):
        symseir.solve("sir", method=name)


@pytest.mark.parametrize(("theirs", "ours"), [("y0", "initial"), ("t_eval", "times")])
def test_an_argument_of_solve_ivp_is_answered_with_ours(theirs, ours):
    with pytest.raises(TypeError, match=f"no {theirs}, as solve_ivp has; give {ours}"):
        symseir.solve("sir", **{theirs: [1, 2, 3]})
