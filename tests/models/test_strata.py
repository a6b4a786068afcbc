import csv
import json
import shutil
import subprocess
import tomllib

import numpy as np
import pytest

import symseir
from symseir import InputError, Verdict
from tests.support import corpus, skip_without

AGES = """
[strata]
age = ["0-4", "5-9", "75+"]
[initial]
"S[age]" = [1000, 2000, 500]
"I[age]" = 1
[parameters]
"q[age]" = 0.1
"c[age, age]" = { file = "c.csv" }
[flows]
"S[age] -> I[age]" = "q[age]*S[age]*sum(c[age, b]*I[b]/(S[b] + I[b]) for b in age)"
"""
PLAIN = "1,2,3\n4,5,6\n7,8,9\n"


@pytest.fixture
def ages(write):
    def load(matrix=PLAIN, text=AGES):
        write("c.csv", matrix)
        return symseir.load_model(write("ages.toml", text))

    return load


def end_of(model, **values):
    return symseir.solve(model, 3, rtol=1e-11, parameters=values).y[:, -1]


def test_the_equations_are_those_written_out(ages):
    from scipy.integrate import solve_ivp

    contacts = np.arange(1, 10).reshape(3, 3)

    def slope(_, y):
        new = 0.1 * y[:3] * (contacts @ (y[3:] / (y[:3] + y[3:])))
        return [*-new, *new]

    expected = solve_ivp(slope, (0, 3), [1000, 2000, 500, 1, 1, 1], rtol=1e-11).y[:, -1]
    assert end_of(ages()) == pytest.approx(expected)
    assert symseir.solve(ages(), 1).names[:4] == ("S[0-4]", "S[5-9]", "S[75+]", "I[0-4]")


@pytest.mark.parametrize(
    "matrix",
    [
        '"","0-4","5-9","75+"\n"0-4",1,2,3\n"5-9",4,5,6\n"75+",7,8,9\n',  # write.csv
        '"";"0-4";"5-9";"75+"\n"0-4";1,0;2;3\n"5-9";4;5;6\n"75+";7;8;9\n',  # write.csv2
        '"0-4" "5-9" "75+"\n"0-4" 1 2 3\n"5-9" 4 5 6\n"75+" 7 8 9\n',  # write.table
        '"","V1","V2","V3"\n"1",1,2,3\n"2",4,5,6\n"3",7,8,9\n',  # a matrix without names
        '"","X0.4","X5.9","X75."\n"0-4",1,2,3\n"5-9",4,5,6\n"75+",7,8,9\n',  # after read.csv
        ",0,1,2\n0,1,2,3\n1,4,5,6\n2,7,8,9\n",  # pandas
        "\ufeffage,75+,0-4,5-9\r\n5-9,6,4,5\r\n75+,9,7,8\r\n0-4,3,1,2\r\n,,,\r\n",
        "0-4\t5-9\t75+\n1\t2\t3\n4\t5\t6\n7\t8\t9\n",
        "1.0e+00 2.0e+00 3.0e+00\n4 5 6\n7 8 9\n",  # savetxt
    ],
)
def test_a_matrix_reads_the_same_however_it_was_saved(matrix, ages):
    assert ages(matrix).parameters == ages().parameters


@pytest.mark.parametrize(
    ("matrix", "said"),
    [
        ("1,2\n3,4\n", "3"),
        ("9,9,9\n" + PLAIN, "row 1"),
        (",0-4,5-9,80+\n0-4,1,2,3\n5-9,4,5,6\n75+,7,8,9\n", r"80\+"),
        (",0-4,05-Sep,75+\n0-4,1,2,3\n05-Sep,4,5,6\n75+,7,8,9\n", "05-Sep"),
        (",0-4,5-9,75+\n0-4,1,2,3\n0-4,4,5,6\n75+,7,8,9\n", "0-4"),
        ("1,2,3\n4,NA,6\n7,8,9\n", "NA"),
        ("1,2,3\n4,,6\n7,8,9\n", "2"),
    ],
)
def test_a_wrong_shape_or_label_is_reported(matrix, said, ages):
    with pytest.raises(InputError, match=f"c.csv.*{said}"):
        ages(matrix)


def test_a_vector_is_matched_by_its_labels(ages, write):
    write("s.csv", "age,people\n75+,500\n0-4,1000\n5-9,2000\n")
    assert (
        ages(text=AGES.replace("[1000, 2000, 500]", '{ file = "s.csv" }')).initial == ages().initial
    )


def test_settings_and_draws_address_members(ages, cli, write):
    expected = end_of(ages(text=AGES.replace('" = 0.1', '" = [0.1, 0.1, 0.3]')))
    assert end_of(ages(), **{"q[75+]": 0.3}) == pytest.approx(expected)
    result = cli("run", "ages.toml", "--set", "q[75+]=0.3", "--t-end", "3", "--every", "3")
    assert np.array(result.out.split()[-1].split(","), float)[1:] == pytest.approx(expected)
    draws = write("d.csv", 'q[75+],"c[0-4,5-9]"\n0.3,2\n0.1,2\n')
    members = symseir.sweep(ages(), draws, t_end=3)
    assert members.final["I[75+]"] == pytest.approx([expected[-1], end_of(ages())[-1]], 1e-4)
    with pytest.raises(InputError, match=r"80\+"):
        ages().with_values({"q[80+]": 1})


TWO = {
    "strata": {"patch": ["north", "south"], "stage": 3},
    "initial": {"I[patch, stage]": [[8, 0, 0], [0, 4, 0]]},
    "parameters": {"k[patch]": [1, 2]},
    "flows": {"I[patch, stage] -> I[patch, stage + 1]": "k[patch]*I[patch, stage]"},
}


def test_several_strata_and_a_flow_past_the_end():
    run = symseir.solve(symseir.Model(**TWO), 1)
    assert run["I[north,2]"][-1] == pytest.approx(8 / np.e)
    assert run["I[south,3]"][-1] == pytest.approx(4 * (1 - np.exp(-2)))


@pytest.mark.parametrize(
    ("over", "curves"),
    [("stage", {"I[north]": 8, "I[south]": 4}), (["patch", "stage"], {"I": 12})],
)
def test_a_plot_can_sum_over_strata(over, curves):
    lines = symseir.solve(symseir.Model(**TWO), 1).plot(sum_over=over).axes[0].lines
    assert {line.get_label(): line.get_ydata()[-1] for line in lines} == pytest.approx(curves)


def test_the_flag_for_sums_is_checked(cli):
    command = ("run", "age_vaccination", "--t-end", "1", "--sum-over")
    assert "--plot" in cli(*command, "age").err
    assert "unknown stratum" in cli(*command, "sex", "--plot", "a.png").err
    assert cli(*command, "age", "--plot", "a.png").status == 0


def test_convert_keeps_the_families(ages, write):
    text = ages().to_toml()
    assert list(tomllib.loads(text)["initial"]) == ["S[age]", "I[age]"]
    assert symseir.load_model(write("again.toml", text)).equations == ages().equations


def test_a_derivation_shows_a_family_once(cli, tmp_path):
    assert cli("generate", "age_vaccination", "--t-end", "300", "--out", "out").status == 0
    (page,) = tmp_path.rglob("derivation.md")
    text = page.read_text("utf-8")
    assert text.count("force[age]*S[age]") == text.count("coverage[age]*S[age]") == 1
    assert "S[5-19]'" not in text


def test_a_released_model_may_use_the_new_words_as_names():
    model = symseir.Model(
        initial={"incidence": 1},
        parameters={"sum": 1, "mod": 2, "floor": 3, "events": 1, "strata": 1},
        definitions={"ceil(x)": "x/6", "erf": "sum*events*strata"},
        equations={"incidence": "-ceil(erf + mod + floor)*incidence"},
    )
    assert symseir.solve(model, 1)["incidence"][-1] == pytest.approx(1 / np.e)


@pytest.mark.parametrize(
    "name",
    [
        "age_strata",
        "measles_termtime_mod",
        "pk_repeated_bolus",
        "pulse_vaccination_events",
        "top_up",
        "transit_lgamma",
        "weekly_cases",
    ],
)
def test_the_shared_cases_with_strata_and_events(name):
    folder = corpus("SYMSEIR_CASE_CORPUS")
    answer = json.loads((folder / "answers.json").read_text())[f"new/{name}"]["state_at_t_end"]
    model = symseir.load_model(folder / "new" / f"{name}.toml")
    run = symseir.solve(model)
    assert {x: run[x][-1] for x in answer} == pytest.approx(answer, rel=1e-6, abs=0)
    assert symseir.bound(model).step_bound.verdict is Verdict.PROVED


def test_strata_cost_no_step():
    folder = corpus("SYMSEIR_CASE_CORPUS")
    paths = folder / "new" / "age_strata.toml", folder / "age16_contact_matrix.toml"
    assert [str(symseir.bound(path).dt_star.value) for path in paths] == ["5000/2591"] * 2


def test_each_event_of_a_family_takes_its_own_entry_of_a_list():
    model = symseir.Model(
        strata={"g": 3},
        initial={"S[g]": 0},
        parameters={"T[g]": [1, 2, 3]},
        events=[{"at": "T[g]", "move": {"-> S[g]": [1, 2, 4]}}],
    )
    assert symseir.solve(model, 5).y[:, -1].tolist() == [1, 2, 4]


ODD_LABELS = {
    "t_end": 5,
    "methods": ["euler"],
    "strata": {"g": ["<b>5 & $x", "a_b%#{}^~|", "é */", "x]y,z'"]},
    "initial": {"S[g]": 100, "I[g]": [1, 2, 3, 4]},
    "parameters": {"q[g]": [0.1, 0.2, 0.3, 0.4]},
    "flows": {"S[g] -> I[g]": "q[g]*S[g]*sum(I[b] for b in g)/400"},
    "events": [{"name": r"a $ \input{x} */ <i>", "at": 3, "move": {"I[g] -> S[g]": "I[g]/2"}}],
    "incidence": {"cases[g]": "S[g] -> I[g]"},
}


def test_labels_stay_text_in_code_and_in_files(tmp_path, write):
    model = symseir.Model(**ODD_LABELS)
    checks = symseir.generate(model, out=tmp_path, targets=["numpy"]).checks
    assert [check.passed for check in checks.values()] == [True, True]
    assert symseir.load_model(write("m.toml", model.to_toml())).equations == model.equations
    header = next(csv.reader(symseir.solve(model).csv_lines()))
    assert header[4] == "S[x]y,z']"


def test_labels_stay_text_in_reports(tmp_path):
    model = symseir.Model(**ODD_LABELS)
    page = symseir.write_report(model, tmp_path / "r.html").read_text("utf-8")
    assert "<b>5" not in page
    assert "<i>" not in page
    symseir.write_report(model, tmp_path / "r.tex")
    latex = skip_without(shutil.which("pdflatex"), "pdflatex is not installed")
    command = [latex, "-interaction=nonstopmode", "-halt-on-error", "r.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
