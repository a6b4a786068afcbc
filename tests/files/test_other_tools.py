"""Draws and series as other tools write them."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import symseir
from symseir import InputError
from symseir.api.model import system_of
from tests.support import DATA

DRAWS, SERIES = DATA / "files" / "draws", DATA / "files" / "series"


def swept(draws, **more):
    return symseir.sweep(DRAWS / "model.toml", draws, dt=2, **more)


def drawn(draws, **more):
    return {name: list(values) for name, values in swept(draws, **more).draws.items()}


@pytest.mark.parametrize(
    ("name", "beta", "passed_over"),
    [
        ("ids_with_hash.csv", [0.25, 0.31, 0.4, 0.5], ["id"]),
        ("r_posterior.csv", [0.25, 0.3], [".chain", ".iteration", ".draw"]),
        ("pandas_index.csv", [0.25, 0.31], ["Unnamed: 0"]),
        ("numpy_savetxt.csv", [0.25, 0.3], []),
        ("r_write_csv.csv", [1.25, 1.31], ["column 1"]),
        ("r_write_table.csv", [0.25, 0.31], ["column 1"]),
        ("workbook.xlsx", [0.2, 0.3], []),
    ],
)
def test_draws_that_are_read(name, beta, passed_over):
    found = swept(DRAWS / name)
    assert list(found.draws["beta"]) == beta
    assert [title for title, role in found.columns.items() if role is None] == passed_over
    assert found.columns["beta"] == "the parameter beta"


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("counter_named_i.csv", "Rename it to 'I' if it is the start of I, .* --ignore i"),
        ("rate_named_r.csv", "'r' is ambiguous"),
        ("typo_under_na.csv", "Did you mean 'gamma'"),
        ("tabs_and_commas.csv", "row 2: '1,250' is ambiguous"),
        ("stan.csv", "add --ignore R0$"),
    ],
)
def test_draws_that_are_refused(name, said):
    with pytest.raises(InputError, match=said):
        swept(DRAWS / name)


@pytest.mark.parametrize(
    ("name", "members", "failed"),
    [("spreadsheet_errors.csv", 6, [2, 3, 4, 5, 6]), ("one_missing.csv", 3, [3])],
)
def test_a_bad_cell_fails_its_member_alone(name, members, failed):
    together = symseir.sweep(DRAWS / "model.toml", DRAWS / name, target="numpy")
    for found in (swept(DRAWS / name), together):
        assert (len(found.rows), list(found.failures)) == (members, failed)
    assert together.dt > 0.01  # the pilot has not halved its step to the last


def test_the_command_says_what_became_of_each_column(cli):
    command = ["sweep", DRAWS / "model.toml", "--dt", 2, "--draws", DRAWS / "stan.csv"]
    said = " ".join(cli(*command, "--ignore", "R*").err.split())
    assert "2 members" in said
    assert "used 'beta' as the parameter beta, 'gamma' as the parameter gamma; passed" in said
    assert "'energy__', 'R0'." in said
    assert cli(*command, "--ignore", "R0", "--json").json["columns"]["R0"] is None
    assert "Did you mean 'R0'" in cli(*command, "--ignore", "R_0").err
    assert drawn(DRAWS / "counter_named_i.csv", ignore="i") == {"beta": [0.25, 0.31]}


@pytest.mark.parametrize(
    "text",
    [
        "# beta gamma\n0.2 0.1\n0.3 0.4\n",
        "# by hand\n#beta\tgamma\n0.2\t0.1\n0.3\t0.4\n",
        '"beta","gamma"\n"a",0.2,0.1\n"b",0.3,0.4\n',
        "beta\tgamma\n1\t0.2\t0.1\n2\t0.3\t0.4\n",
        "#,beta,gamma\n1,0.2,0.1\n2,0.3,0.4\n",
        "id,beta,gamma,note\n#1,0.2,0.1,\n# checked, twice, by, us\n#2,0.3,0.4,fine\n",
        "# beta, gamma\nbeta,gamma\n0.2,0.1\n#\n0.3,0.4\n",
    ],
)
def test_more_ways_to_write_draws(text, write):
    assert drawn(write("draws.csv", text)) == {"beta": [0.2, 0.3], "gamma": [0.1, 0.4]}


def test_a_decimal_comma_is_not_taken_for_a_row_name(write):
    with pytest.raises(InputError, match="decimal marks"):
        swept(write("draws.csv", "beta,I\n1,5,10\n2,5,20\n"))


def test_draws_from_a_notebook():
    frame = pd.DataFrame({"chain": [0, 0, 1], "beta": [0.2, None, 0.3], "note": list("abc")})
    masked = np.ma.array([0.2, 0.25, 0.3], mask=[0, 1, 0])
    records = frame[["beta"]].to_records(index=False)
    for draws in (frame, frame.convert_dtypes(), {"beta": masked}, records):
        found = swept(draws)
        assert found.failures == {2: "beta is missing"}
        assert list(found.draws["beta"][::2]) == [0.2, 0.3]
    with pytest.raises(InputError, match="Did you mean 'gamma'"):
        swept(frame.assign(gama=1.0))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_the_sheet_that_has_the_columns_is_read(tmp_path, write):
    own = [["Draws"], [], ["beta", "I"], [1.125, 1250], [0.3, None]]
    found = swept(workbook(tmp_path / "a.xlsx", notes=[["Made up"]], draws=own))
    assert (list(found.draws["beta"]), found.failures[5]) == ([1.125, 0.3], "I is blank")
    with pytest.raises(InputError, match="'old', 'new' could each be meant"):
        swept(workbook(tmp_path / "b.xlsx", old=own, new=own))
    damaged = (tmp_path / "a.xlsx").read_bytes().replace(b"workbook.xml", b"workbook.xmm")
    with pytest.raises(InputError, match=r"not an \.xlsx workbook"):
        swept(write("c.xlsx", damaged))


def with_series(file, t_end=1, **entry):
    series = {"beta": {"file": str(file), **entry}}
    return symseir.Model(initial={"x": 1}, flows={"x ->": "beta*x"}, series=series, t_end=t_end)


def times_in(file, **entry):
    (series,) = system_of(with_series(file, **entry)).series.values()
    return list(map(float, series.times))


def test_row_numbers_are_not_times(cli):
    done = cli("run", SERIES / "model.toml", "--every", 30)
    assert round(float(done.out.split(",")[-1])) == 80_572
    assert "used 'Date_reported' as the times, 'beta' as beta; passed over 'column 1'." in done.err


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("month_names.csv", [0, 9, 50]),
        ("iso_weeks.csv", [-6, 1, 71]),
        ("compact_dates.csv", [0, 9, 50]),
        ("day_month_year.csv", [0, 50]),
        ("time_zone.csv", [0, 50]),
        ("milliseconds.csv", [0, 50]),
    ],
)
def test_dates_that_are_read(name, times):
    assert times_in(SERIES / name, start="2020-03-01") == times


@pytest.mark.parametrize(
    ("first", "second", "days"),
    [
        ("1 March 2020", "2 Apr 2020", 32),
        ('"Mar 1, 2020"', '"Sept. 1, 2020"', 184),
        ("01mar2020", "02APR2020", 32),
        ("1-Mar-20", "3-Mar-20", 2),
        ("2020W09-7", "2020-W10-2", 2),
        ("3/1/2020 12:00 AM", "3/13/2020 6:00:00 PM", 12.75),
        ("2020-03-01T00:00+01:00", "2020-04-01T00:00+02:00", 31),
        ("01/03/20", "14/03/20", 13),
        ("01.03.20", "02.03.20", 1),
    ],
)
def test_more_ways_to_write_dates(first, second, days, write):
    path = write("beta.csv", f"when,beta\n{first},1\n{second},2\n")
    assert times_in(path, start="2020-03-01") == [0, days]


def test_a_start_with_a_zone_counts_absolute_time():
    zone = datetime.timezone(datetime.timedelta(hours=-6))
    start = datetime.datetime(2020, 3, 1, tzinfo=zone)
    assert times_in(SERIES / "time_zone.csv", start=start) == [-0.25, 49.75]


def test_two_digit_years_need_their_order():
    with pytest.raises(InputError, match='add dates = "day-first" or "year-first"'):
        times_in(SERIES / "two_digit_years.csv", start="2020-03-01")
    found = times_in(SERIES / "two_digit_years.csv", start="2020-03-01", dates="year-first")
    assert found == [0, 14, 50]


@pytest.mark.parametrize(
    ("text", "entry", "said"),
    [
        (",week,beta\n0,0,1\n1,7,2\n", {}, "unclear which of 'column 1', 'week'"),
        (",beta\n0,1\n1,2\n", {"start": "2020-03-01"}, "unclear"),
        ("day,month,beta\n1,3,1\n20,4,2\n", {}, "unclear"),
        (",reported,beta\n0,2020-03-01,1\n1,2020-03-09,2\n", {}, "add the date of t = 0"),
        ("a,b,beta\n2020-03-01,2020-03-02,1\n", {"start": "2020-03-01"}, "which of 'a', 'b'"),
        ("t,beta\n0,1\n#REF!,3\n#5,4\n9,2\n", {}, "row 3"),
    ],
)
def test_times_that_are_in_doubt_are_refused(text, entry, said, write):
    with pytest.raises(InputError, match=said):
        times_in(write("beta.csv", text), **entry)


def test_series_and_families_from_workbooks(tmp_path):
    assert times_in(SERIES / "workbook.xlsx") == [0, 30]
    rows = [["day", "beta"], [datetime.date(2020, 3, 1), 1], [datetime.datetime(2020, 3, 4, 12), 2]]
    assert times_in(workbook(tmp_path / "a.xlsx", data=rows), start="2020-03-01") == [0, 3.5]
    people = workbook(tmp_path / "b.xlsx", data=[["age", "S"], ["old", 7], ["young", 1.125]])
    model = symseir.Model(
        strata={"age": ["young", "old"]},
        initial={"S[age]": {"file": str(people)}},
        flows={"S[age] ->": "S[age]"},
    )
    assert list(symseir.solve(model, times=[0, 1]).y[:, 0]) == [1.125, 7]


def test_a_missing_value_in_a_single_column_is_no_blank_row(tmp_path):
    frame = pd.DataFrame({"beta": [0.2, np.nan, 0.3]})
    frame.to_csv(tmp_path / "draws.csv", index=False)
    book = workbook(tmp_path / "draws.xlsx", draws=[["beta"], [0.2], [], [0.3], [None]])
    for path in (tmp_path / "draws.csv", book):
        found = swept(path)
        assert (len(found.draws["beta"]), dict(found.failures)) == (3, {3: "beta is blank"})


def test_a_row_of_totals_is_no_draw(write):
    with pytest.raises(InputError, match="row 4 holds totals"):
        swept(write("draws.csv", "id,beta\na,0.2\nb,0.3\nTotal,0.5\n"))


def test_an_empty_model_file_is_called_that(write):
    with pytest.raises(InputError, match="the file is empty"):
        symseir.load_model(write("model.xml", "\n"))
