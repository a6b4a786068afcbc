"""Tableaus in other forms, and with few digits."""

import json
import warnings

import pytest
import scipy.io
import sympy

import symseir
from symseir import InputError, Method, load_method
from tests.support import DATA, SIR, corpus

HEUN = {"A": [[0.0, 0.0], [1.0, 0.0]], "b": [0.5, 0.5]}
PRINTED = "0,0,0,0\n1,1,0,0\n0.5,0.25,0.25,0\n,0.1667,0.1667,0.6667\n"
WILLIAMSON = 'A = [0, "-5/9", "-153/128"]\nB = ["1/3", "15/16", "8/15"]\n'


@pytest.mark.parametrize(
    "text",
    [
        f'form = "2N"\n{WILLIAMSON}',
        WILLIAMSON,
        'form = "2n"\nA = ["-5/9", "-153/128"]\nb = ["1/3", "15/16", "8/15"]',
    ],
)
def test_the_2n_form(text, write):
    method = load_method(write("williamson.toml", text))
    a, b = sympy.Matrix([[0, 0, 0], [16, 0, 0], [-9, 45, 0]]) / 48, sympy.Matrix([[5, 9, 16]]) / 30
    assert (method.A, method.b, method.order, method.ssp_coefficient) == (a, b, 3, 0)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"A": [1, 2], "B": [1, 2]}, "A begins with 0"),
        ({"form": "3S*", **HEUN}, "unknown form"),
        ({"A": [1, "1/4", "1/4"], "b": ["1/6", "1/6", "2/3"]}, "must be a list"),
    ],
)
def test_what_is_not_the_2n_form(given, said):
    with pytest.raises(InputError, match=said):
        load_method(given)


def test_square_shu_osher_arrays_have_no_further_stage():
    ragged = {"alpha": [[0], [1, 0], ["1/2", "1/2", 0]], "beta": [[0], [1, 0], [0, "1/2", 0]]}
    assert load_method(DATA / "forms" / "square_shu_osher.toml").stages == 3
    assert (load_method(ragged).stages, load_method(ragged).order) == (2, 2)


@pytest.mark.parametrize(
    "variables",
    [
        HEUN,
        {"A": HEUN["A"], "B": [[0.5], [0.5]], "p": 7, "Bhat": [], "options": {"tolerance": 1}},
        {"rk": HEUN},
        {"alpha": [[0, 0], [1, 0], [0.5, 0.5]], "beta": [[0, 0], [1, 0], [0, 0.5]]},
    ],
)
def test_matlab_files(variables, tmp_path):
    scipy.io.savemat(tmp_path / "heun.mat", variables, do_compression=True)
    method = load_method(tmp_path / "heun.mat")
    assert (method.name, method.A, method.order) == ("heun", load_method("ssprk22").A, 2)


def test_matlab_files_that_hold_no_one_tableau(tmp_path, write):
    for variables, said in (({"x": 1}, "one method"), (HEUN | {"Bhat": [1]}, "multistep")):
        scipy.io.savemat(tmp_path / "x.mat", variables)
        with pytest.raises(InputError, match=said):
            load_method(tmp_path / "x.mat")
    for data, said in (
        ((tmp_path / "x.mat").read_bytes()[:150], "damaged"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
    ):
        with pytest.raises(InputError, match=said):
            load_method(write("y.mat", data))


@pytest.mark.parametrize(
    ("name", "order", "stored", "refined"),
    [("10s5pLNL", 4, "4.7376", "4.7629219"), ("6s4p3LNL", 3, "2.6506156", "2.6506292")],
)
def test_an_optimisers_output(name, order, stored, refined, cli):
    path = corpus("SYMSEIR_METHOD_CORPUS").parent / "mat" / f"{name}.mat"
    found = cli("method", path, "--refine", "--json").json
    assert found["order"] == order
    for own, expected in ((found, stored), (found["refined"], refined)):
        assert f"{float(own['ssp_coefficient']['decimal']):.{len(expected) - 2}f}" == expected
    assert bool(found["costs_of_digits"]) == (name == "10s5pLNL")


@pytest.mark.parametrize(
    ("b", "is_misprint"),
    [
        (["0.5", "0.499"], True),
        (["0.5", "0.501"], True),
        (["0.499", "0.501"], False),
        (["0.333", "0.666"], False),
        (["0.3333", "0.6666"], False),
    ],
)
def test_weights_may_miss_1_by_no_more_than_their_last_digits(b, is_misprint):
    method = Method([[], [1]], b)
    assert (bool(method.problems), method.order == 0) == (is_misprint, is_misprint)


@pytest.mark.parametrize(
    "command",
    ["method", "run sir -m", "bound sir -m", "generate sir -m", "sweep sir --samples 2 -m"],
)
def test_digits_that_cost_accuracy_are_named(command, cli, write):
    arguments = [*command.split(), write("printed.csv", PRINTED)]
    literal, refined = cli(*arguments), cli(*arguments, "--refine")
    assert "by 0.0001. A run can be off" in " ".join((literal.out + literal.err).split())
    assert "--refine" in literal.out + literal.err
    assert command == "method" or "--refine" not in refined.out + refined.err


def test_a_run_is_warned_only_if_it_can_feel_the_digits(write):
    path = write("printed.csv", PRINTED)
    with pytest.warns(RuntimeWarning, match="refined"):
        symseir.solve("sir", method=path)
    with warnings.catch_warnings(action="error"):
        symseir.solve("sir", method=path, rtol=0.01)
        symseir.solve("sir", method="ssprk54", rtol=1e-13)


def test_digits_that_cost_some_of_c_are_named(cli, write):
    a, b = (
        [[f"{float(x):.14f}" for x in row] for row in m.tolist()]
        for m in (load_method("ssprk54").A, load_method("ssprk54").b)
    )
    rounded = write("rounded.json", json.dumps({"A": [[x[:12] for x in row] for row in a], "b": b}))
    assert "in place of 1.50818" in " ".join(cli("bound", "sir", "-m", rounded).out.split())


def test_a_method_takes_its_title_from_its_file_and_keeps_its_released_file_name(
    cli, write, tmp_path
):
    path = write("my table.csv", (DATA / "forms" / "table.csv").read_text("utf-8"))
    assert "my table stays" in cli("bound", "sir", "-m", path).out
    for more in ([], ["--refine"]):
        assert "sir/method.py" in cli("generate", "sir", "-m", path, "--json", *more).json["files"]


@pytest.mark.parametrize("entry", ["null", "NaN", '"n/a"', '""'])
def test_a_missing_entry_is_named(entry, write):
    with pytest.raises(symseir.InputError, match=r"b, entry 2: .* is not a fraction"):
        symseir.load_method(write("m.json", f'{{"A": [[0, 0], [1, 0]], "b": [0.5, {entry}]}}'))


def test_refine_reaches_the_methods_that_a_model_names(cli, write):
    write("printed.csv", "0,0,0,0\n1,1,0,0\n0.5,0.25,0.25,0\n,0.1667,0.1667,0.6667\n")
    path = write("model.toml", 'methods = ["printed.csv"]\n' + SIR)
    assert "--refine" in cli("bound", path).out
    assert "--refine" not in cli("bound", path, "--refine").out


def test_a_coefficient_of_zero_is_false():
    found = [bool(symseir.load_method(name).ssp_coefficient) for name in ("rk4", "euler")]
    assert found == [False, True]
