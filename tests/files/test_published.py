"""Files in the layouts that their publishers use."""

import math
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import symseir
from symseir import InputError
from symseir.running import memory
from tests.support import DATA, SAVED_AS, model_of

FILES = DATA / "faults" / "files"


def final(model, name="A"):
    return symseir.solve(model)[name][-1]


def area(entry, t_end):
    """Under the series."""
    return final(model_of({"A": 0}, {"A": "v"}, series={"v": entry}, t_end=t_end))


def start_of(entry, key="S[age]", **strata):
    model = model_of({key: entry}, flows={f"{key} ->": key}, strata=strata)
    return symseir.solve(model, times=[0]).y[:, 0].tolist()


def workbook(path, rows, change=lambda xml: xml):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, change(xml))
    return str(path)


@pytest.mark.parametrize("name", ["nocache_rows", "zero_cache"])
def test_a_series_of_formulas_that_were_never_calculated(name):
    with pytest.raises(InputError, match=r"row 3: .*never been calculated\. Open"):
        symseir.load_model(FILES / f"{name}.toml")


def test_every_reader_refuses_a_formula_without_a_value(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [["day", "beta"], [1, 0.5], [2, "=B2*2"]])
    event = {"at": "day", "move": {"-> A": "beta"}, "table": {"file": path}}
    for read in (
        lambda: symseir.sweep("sir", path, ignore="day"),
        lambda: start_of({"file": path, "column": "beta"}, age=2),
        lambda: model_of({"A": 0}, events=[event]),
    ):
        with pytest.raises(InputError, match="never been calculated"):
            read()


def test_formulas_that_were_calculated_or_are_not_read(tmp_path):
    def saved(xml):
        return xml.replace(' fullCalcOnLoad="1"', "").replace("<v />", "<v>0</v>")

    rows = [["t", "v"], [0, 2], [1, "=B2-2"], [2, 0]]
    path = workbook(tmp_path / "a.xlsx", rows, lambda xml: saved(xml.replace("<v></v>", "<v />")))
    assert area({"file": path}, 2) == pytest.approx(2)
    path = workbook(tmp_path / "b.xlsx", [["t", "v", "twice"], [0, 2, "=B2*2"], [2, 0, "=B3*2"]])
    assert area({"file": path}, 2) == pytest.approx(4)


@pytest.mark.parametrize("saved", [str.encode, *SAVED_AS.values()], ids=["plain", *SAVED_AS])
@pytest.mark.parametrize(
    ("name", "beta", "said"),
    [
        ("stan_warmup", [0.31, 0.3, 0.29], "2 rows are passed over as Stan's warm-up."),
        ("stan_advi", [0.31, 0.29], "it is ADVI's mean, and no draw."),
    ],
)
def test_rows_of_stan_that_are_no_draws(name, beta, said, saved, write):
    path = write("draws.csv", saved((FILES / f"{name}.csv").read_text()))
    found = symseir.sweep("sir", path, t_end=1)
    assert (found.draws["beta"].tolist(), said in found.notes[0]) == (beta, True)


def test_the_commands_say_which_rows_they_passed_over(cli):
    for command in ("sweep", "analyse"):
        arguments = (command, "sir", "--draws", FILES / "stan_warmup.csv")
        assert "Stan's warm-up" in cli(*arguments).err
        answer = cli(*arguments, "--json").json
        assert "warm-up" in answer.get("draws", answer)["notes"][0]


@pytest.mark.parametrize(
    ("text", "beta"),
    [
        ("lp__,beta\n0,1\n# Adaptation terminated\n0,2\n" * 2, [2, 2]),
        ("# save_warmup = 1\n# num_warmup = 3\n# thin = 2\nlp__,beta\n0,1\n0,2\n0,3\n", [3]),
        ("# save_warmup = 0\n# num_warmup = 2\nlp__,beta\n# Adaptation terminated\n0,1\n", [1]),
        ("# method = optimize\nlp__,beta\n-9,1\n-3,2\n", [2]),
        ("# method = optimize\nlp__,beta\n-9,1\n-3,2\n" * 2, [2, 2]),
        ("lp__,log_p__,log_g__,beta\n0,0.0e+00,0,1\n0,-6,-1,2\n" * 2, [2, 2]),
        ("lp__,log_p__,log_g__,beta\n0,-7,-1,1\n0,-6,-1,2\n", [1, 2]),
    ],
)
def test_other_files_of_stan(text, beta, write):
    assert symseir.sweep("sir", write("a.csv", text), t_end=1).draws["beta"].tolist() == beta


@pytest.mark.parametrize("name", ["cmdstan_vector", "zero_based_vector"])
def test_draws_of_a_vector(name):
    found = symseir.sweep(FILES / "vector_draws.toml", FILES / f"{name}.csv")
    assert found.final["A"] == pytest.approx([math.exp(-0.3), math.exp(-0.7)])
    assert list(found.columns.values())[-2:] == ["the parameter mu[1]", "the parameter mu[2]"]


def members_for(titles, labels, key="mu[g]"):
    model = model_of({"A": 1}, {"A": "-A"}, parameters={key: 1}, strata={"g": labels}, t_end=1)
    return list(symseir.sweep(model, {title: [1.0] for title in titles}).draws)


@pytest.mark.parametrize(
    ("titles", "labels", "members"),
    [
        (["mu[2]", "mu[1]"], 2, ["mu[2]", "mu[1]"]),
        (["mu[1]", "mu[0]"], 2, ["mu[2]", "mu[1]"]),
        (["mu[2]"], 3, ["mu[2]"]),
        (["mu.1", "mu.2"], ["young", "old"], ["mu[young]", "mu[old]"]),
        (["mu[1]", "mu[2]"], ["young", "old"], ["mu[young]", "mu[old]"]),
        (["mu[0]"], ["young", "old"], ["mu[young]"]),
        (["mu[0]", "mu[1]"], ["1", "0"], ["mu[0]", "mu[1]"]),
        (["mu.1", "mu.2"], ["0", "1"], ["mu[0]", "mu[1]"]),
    ],
)
def test_entries_are_counted_as_the_whole_header_counts(titles, labels, members):
    assert members_for(titles, labels) == members


def test_entries_of_a_matrix():
    assert members_for(["c.2.1", "c.1.2"], ["a", "b"], "c[g, g]") == ["c[b,a]", "c[a,b]"]


@pytest.mark.parametrize("titles", [["mu[1]"], ["mu[0]", "mu[1]", "mu[2]"], ["mu.3"]])
def test_entries_that_could_be_either(titles):
    with pytest.raises(InputError, match="unclear which member"):
        members_for(titles, ["young", "old"])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gaps_outside_span", 3.4),
        ("gap_inside_linear", 80),
        ("newest_first", 63),
        ("decimal_years", 15),
    ],
)
def test_series_as_agencies_publish_them(name, value, cli):
    assert final(FILES / f"{name}.toml") == pytest.approx(value)
    is_noted = "no value in row 3; passed over" in cli("run", FILES / f"{name}.toml").err
    assert is_noted == (name == "gap_inside_linear")


@pytest.mark.parametrize("gap", ["", "NA", "#N/A", "nan", ".."])
def test_a_gap_keeps_the_value_before_it(gap, write):
    path = write("v.csv", f"t,v\n0,1\n1,{gap}\n2,5\n3,5\n")
    assert area({"file": str(path)}, 3) == pytest.approx(7)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("0,\n1,1\n3,1", "starts at t = 1"),
        ("0,1\n2,1\n3,", "ends at t = 2"),
        ("0,1\n1,-\n3,1", "row 3"),
        ("3,1\n0,1\n1,1", "sort the rows"),
    ],
)
def test_series_that_do_not_tell(rows, said, write):
    with pytest.raises(InputError, match=said):
        area({"file": str(write("v.csv", f"t,v\n{rows}\n"))}, 3)


LONG = "Region;Age;day;v\nNorth;1;0;1,5\nSouth;1;0;2,5\nNorth;1;2;7,5\nSouth;1;2;4,5\n"


def test_where_drops_no_row_for_the_way_that_it_is_spelt(write):
    def entry(middle):
        text = f"place,t,v\nPerú,0,1\n{middle},1,3\nPerú,2,1\n"
        return {"file": str(write("long.csv", text)), "where": {"place": "Perú"}}

    assert area(entry("Peru\u0301"), 2) == pytest.approx(4)
    with pytest.raises(InputError, match="row 2 has 'Perú' and row 3 has 'PERÚ'"):
        area(entry("PERÚ"), 2)


def test_where_serves_series_values_and_tables(write):
    entry = {"file": str(write("long.csv", LONG)), "where": {"region": "south", "Age": 1}}
    assert area(entry, 2) == pytest.approx(5)
    assert start_of({**entry, "column": "v"}, age=2) == [2.5, 4.5]
    event = {"at": "day", "move": {"-> A": "v"}, "table": entry}
    assert final(model_of({"A": 0}, events=[event], t_end=3)) == 7


@pytest.mark.parametrize(
    ("where", "said"),
    [
        (None, 'repeats the time of row 2.*where = { Region = "North" }'),
        ({"Region": "Suoth"}, "Did you mean 'South'"),
        ({"Land": "South"}, "column 'Land'"),
        ({"Region": ["North", "South"]}, "not one value"),
        ("South", "write where as a column and its value"),
    ],
)
def test_advice_on_where(where, said, write):
    with pytest.raises(InputError, match=said):
        area({"file": str(write("long.csv", LONG)), "where": where}, 2)


def test_a_row_for_each_country():
    with pytest.raises(InputError, match=r'where = \{ Country = "Northland" \}'):
        symseir.load_model(FILES / "country_row.toml")
    entry = {"file": str(FILES / "country_row.csv"), "where": {"Country": "Southland"}}
    assert start_of(entry, age=["age0", "age5"]) == [300, 400]


def test_a_matrix_for_each_setting(write):
    text = "setting,age,a,b\nhome,b,3,4\nhome,a,1,2\nwork,a,5,6\nwork,b,7,8\n"
    entry = {"file": str(write("c.csv", text)), "where": {"setting": "home"}}
    assert start_of(entry, "S[x, y]", x=["a", "b"], y=["a", "b"]) == [1, 2, 3, 4]


def test_row_numbers_as_floats(tmp_path):
    assert start_of({"file": str(FILES / "float_row_numbers.csv")}, age=3) == [100, 200, 300]
    np.savetxt(tmp_path / "s.csv", [[1, 100], [2, 200], [3, 300]], delimiter=",")
    assert start_of({"file": str(tmp_path / "s.csv")}, age=3) == [100, 200, 300]


def test_a_series_of_pandas():
    assert area(pd.Series([1, np.nan, 5, 5]), 3) == pytest.approx(7)
    dated = pd.Series([9.0, 1, 3], pd.date_range("2020-03-01", periods=3))
    entry = {"values": dated, "start": "2020-03-02", "interpolation": "linear"}
    assert area(entry, 1) == pytest.approx(2)
    with pytest.raises(InputError, match="start"):
        area(dated, 1)


@pytest.mark.parametrize("name", ["sum_5000", "nested_sums"])
def test_sums_whose_terms_multiply_are_refused_before_any_is_built(name, monkeypatch):
    monkeypatch.setattr("symseir.expressions.grammar.Reader._sum", None)
    with pytest.raises(InputError, match="terms over all members, and the limit is 1,000,000"):
        symseir.load_model(FILES / f"{name}.toml")


@pytest.mark.parametrize(
    "event",
    [
        {"at": 1, "set": {"S[a]": "sum(S[b] for b in a)"}},
        {"when": "S[a] > sum(S[b] for b in a)", "move": {"S[a] ->": 1}},
        {"at": "day", "table": {"day": [*range(2000)]}, "set": {"S[1]": "sum(S[b] for b in a)"}},
    ],
)
def test_sums_in_events_count_too(event):
    with pytest.raises(InputError, match="terms over all members"):
        model_of({"S[a]": 1}, events=[event], strata={"a": 2000})


def test_a_stray_cell_far_away():
    with pytest.raises(InputError, match="row 1048576 has the stray cell '1'"):
        symseir.sweep("sir", FILES / "stray_cell.xlsx")


def test_more_members_than_memory_holds(monkeypatch):
    monkeypatch.setattr(memory, "_memory", lambda: 2**20)
    for members in ({"samples": 10**5}, {"draws": {"beta": np.ones(10**5)}}):
        with pytest.raises(InputError, match=r"100,000 members need .* Sweep at most"):
            symseir.sweep("sir", **members)


@pytest.mark.parametrize(
    "command",
    [
        "convert sir --out x.xml",
        "new x.json",
        "run sir --out x.xlsx",
        "sweep sir --samples 2 --bands x.parquet",
        "order sir --out x.html",
        "bound sir --certificate x.v",
        "derive sir --certificate x.tex",
    ],
)
def test_an_ending_that_cannot_be_written(command, cli, tmp_path):
    done = cli(*command.split())
    assert (done.status, "cannot write ." in done.err, list(tmp_path.iterdir())) == (2, True, [])


def test_no_section_of_a_markdown_report_is_empty(tmp_path):
    model = model_of({"A": 1, "B": 0}, {"A": "-A", "B": "A"}, t_end=1)
    text = symseir.write_report(model, tmp_path / "a.md", ["euler"]).read_text("utf-8")
    assert "## Flows\n\n- A -> B\n" in text
    assert all("\n\n" in section.strip() for section in text.split("\n## "))


def test_sums_that_multiply_through_functions(monkeypatch):
    monkeypatch.setattr("symseir.expressions.grammar.Reader._sum", None)
    definitions = {"h(x)": "sum(f(x + b) for b in g)", "f(x)": "sum(x*b for b in g)"}
    with pytest.raises(InputError, match="terms over all members"):
        model_of(
            {"S[g]": 1}, flows={"S[g] ->": "h(S[g])"}, definitions=definitions, strata={"g": 101}
        )


def test_where_drops_no_row_under_a_merged_cell(write):
    event = {"at": "day", "move": {"-> A": "mg"}}
    table = {"file": str(write("a.csv", "id,day,mg\n2,0,100\n,7,100\n")), "where": {"id": 2}}
    with pytest.raises(InputError, match="row 3 has no id, and may belong with row 2"):
        model_of({"A": 0}, events=[event | {"table": table}])


def test_years_beside_names_and_a_region_without_a_code(write):
    text = "Entity,Code,Year,v\nChile,CHL,2020,1\nChile,CHL,2022,1\nEurope,,2020,9\n"
    entry = {"file": str(write("a.csv", text)), "where": {"Code": "CHL"}, "start": 2020}
    assert area(entry, 2) == pytest.approx(2)


def test_where_takes_no_wrong_labels_for_none(write):
    entry = {"file": str(write("a.csv", "k,age,0-4,5+\nX,5,3,4\nX,0,1,2\n")), "where": {"k": "X"}}
    with pytest.raises(InputError, match="unknown label of age '5'"):
        start_of(entry, "S[age, age]", age=["0-4", "5+"])


def test_a_broken_row_is_no_footnote(write):
    assert area(
        {"file": str(write("a.csv", "t,v\n0,1\n2,2\n1) provisional\n"))}, 2
    ) == pytest.approx(2)
    with pytest.raises(InputError, match="row 3: '1;5' is no time"):
        area({"file": str(write("a.csv", "t,v\n0,1\n1;5\n2,2\n3,3\n"))}, 2)


def test_gaps_and_faults_in_lists_from_python():
    assert area({"times": [0, 1, 2], "values": [1, pd.NA, 1]}, 2) == pytest.approx(2)
    with pytest.raises(InputError):
        area({"times": [0, 2], "values": np.ones((2, 2))}, 2)


@pytest.mark.parametrize("titles", [("MU[0]", "MU[1]"), ("Mu.1", "Mu.2")])
def test_numbered_entries_in_another_letter_case(titles):
    model = model_of(
        {"S[g]": 1}, flows={"S[g] ->": "mu[g]*S[g]"}, parameters={"mu[g]": 1}, strata={"g": 2}
    )
    found = symseir.sweep(model, dict(zip(titles, [[3], [4]], strict=True)), t_end=1).draws
    assert found == {"mu[1]": [3], "mu[2]": [4]}
