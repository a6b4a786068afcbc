"""Events from a table."""

from datetime import date

import numpy as np
import pandas
import pytest

import symseir
from symseir import InputError
from tests.support import SAVED_AS, model_of

DOSES = "id,time,amt\na,24,250\nb,0,500\nc,24,100\n"


def dosed(table, folder=".", **event):
    event = {"table": table, "at": "time", "move": {"-> A": "amt"}} | event
    return model_of({"A": 0}, parameters={"F": 0.5}, events=[event], t_end=30, folder=folder)


def rows(model):
    return list(symseir.solve(model, times=[0, 23, 24])["A"])


@pytest.mark.parametrize(
    "content",
    [
        *(saved(DOSES) for saved in SAVED_AS.values()),
        DOSES.upper(),
        "Doses of the trial\n\n" + DOSES,
        "time;amt\n24;250,0\n0;500,0\n24;100,0\n",
    ],
)
def test_a_file(content, write):
    model = dosed({"file": "d.csv"}, write("d.csv", content).parent)
    assert rows(model) == [500, 500, 850]
    assert rows(write("m.toml", model.to_toml())) == [500, 500, 850]


def test_dates(write):
    folder = write("d.csv", "time,amt\n2020-03-25,350\n2020-03-01,500\n").parent
    assert rows(dosed({"file": "d.csv", "start": "2020-03-01"}, folder)) == [500, 500, 850]


@pytest.mark.parametrize("kind", [dict, pandas.DataFrame])
def test_lists(kind):
    assert rows(dosed(kind({"time": [24, 0], "amt": [350, 500], "by": ["x y", ""]}))) == [
        500,
        500,
        850,
    ]


@pytest.mark.parametrize("kind", [str, date.fromisoformat, pandas.Timestamp])
def test_dates_in_lists(kind):
    table = {"time": [kind("2020-03-25"), kind("2020-03-01")], "amt": [350, 500]}
    assert rows(dosed(table | {"start": date(2020, 3, 1)})) == [500, 500, 850]


@pytest.mark.parametrize(
    "table", [{"file": "d.csv"}, {"day": [0, 7, 7], "age": [2, 1, 2], "mg": [500, 250, 1]}]
)
def test_a_column_may_choose_the_member(table, write):
    folder = write("d.csv", "day,Age,mg\n0,2,500\n7,1,250\n7,2,1\n").parent
    event = {"table": table, "at": "day", "move": {"-> A[age]": "mg*F[age]"}}
    about = {"strata": {"age": 2}, "parameters": {"F[age]": [1, 2]}, "folder": folder}
    model = model_of({"A[age]": 0}, events=[event], **about)
    for each in (model, write("m.toml", model.to_toml())):
        assert list(symseir.solve(each).y[:, -1]) == [250, 1002]


def test_infusions_may_follow_each_other_or_overlap():
    table = {"day": [0, 2, 3], "mg": [10, 7, 1], "days": [2, 3, 1]}
    events = [
        {"table": table, "at": "day", "move": {"-> rate": "mg/days"}},
        {"table": table, "at": "day + days", "move": {"rate ->": "mg/days"}},
    ]
    model = model_of({"A": 0, "rate": 0}, flows={"-> A": "rate"}, events=events)
    assert symseir.solve(model)["A"][-1] == pytest.approx(18)


def test_columns_are_names_in_every_formula():
    table = {"t": [0, 20], "amt": ["2*F", 8], "hours": [0, 2], "last": [1, 22]}
    amount = "piecewise(amt/hours, hours > 0, amt) + t"
    model = dosed(table, at="t", every=2, until="last", when="A < 30*amt", move={"-> A": amount})
    assert rows(model) == [1, 51, 51]


def test_a_command_says_which_columns_it_used(cli, write):
    write("d.csv", DOSES)
    write(
        "m.toml",
        'initial.A = 0\n[[events]]\ntable.file = "d.csv"\nat = "time"\nmove."-> A" = "amt"',
    )
    assert "used 'time' as time, 'amt' as amt; passed over 'id'" in cli("run", "m.toml").err


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("time,amt\n0,5\n1,\n", "row 3 has a gap in 'amt'"),
        ("id,time,amt\na,1,5\nTotal,1,5\n", "row 3 holds totals"),
        ("time,amt\n0,5\nlater,5\n", "row 3: 'later'"),
        ({"file": "d.csv", "start": "2020-03-01"}, "no column holds dates"),
        ("time,amt\n2020-03-01,5\n", "add the date of t = 0"),
        ("time,amt\n", "no row below the header"),
        ("day,amt\n0,5\n", "unknown column 'time'"),
        ("time,amount\n0,5\n", "unknown name 'amt'"),
        ({"time": [0, 1], "amt": [5]}, "time has 2, amt has 1"),
        ({"time": 0, "amt": [5]}, "'time' must be a list"),
        ({"time": [0, -1], "amt": [5, 5]}, r"entry 2 of its table\): a run starts at t = 0"),
        ({"time": range(10_001), "amt": range(10_001)}, "limit of 10,000 events"),
        ({"file": "d.csv", "column": "amt"}, "unknown key 'column'"),
        ([1, 2], "write it as"),
        ({"time": ["2024-01-10"], "amt": [5]}, "entry 1 of time has a date; add the date of t = 0"),
        ({"time": np.array(0), "amt": [5]}, "'time' must be a list"),
        ({"time": [0, 1], "amt": [5, np.nan]}, "entry 2 of amt: .*not a finite number"),
    ],
)
def test_a_bad_table(table, message, write):
    folder = write("d.csv", table if isinstance(table, str) else DOSES).parent
    with pytest.raises(InputError, match=message):
        dosed({"file": "d.csv"} if isinstance(table, str) else table, folder)


@pytest.mark.parametrize("title", ["F", "f"])
def test_a_column_may_not_hide_a_name_of_the_model(title):
    with pytest.raises(InputError, match=f"'{title}' is both a column and a name"):
        dosed({"time": [0], title: [1]}, move={"-> A": "F"})


def test_a_spreadsheets_numbers_for_dates_get_a_warning():
    def dosed(at):
        events = [
            {"table": {"day": [43892, 43891], "mg": [5, 2]}, "at": at, "move": {"-> A": "mg"}}
        ]
        return symseir.solve(symseir.Model(initial={"A": 0}, events=events))["A"][-1]

    for at in ("day", "24*day + 8", ["day"]):
        with pytest.warns(RuntimeWarning, match='no row of its table.*at = "day - 43891"'):
            assert dosed(at) == 0
    assert dosed("day - 43891") == 7
