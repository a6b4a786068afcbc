import sys

import pytest

from tests.support import SIR, sample


def test_method(cli, write):
    found = cli("method", "SSPRK(3,3)", "--json").json
    assert (found["stages"], found["explicit"], found["order"], found["order_residual"]) == (
        3,
        True,
        3,
        "0",
    )
    assert (found["alpha"][3], found["v"]) == (["0", "0", "2/3"], ["1", "0", "3/4", "1/3"])
    assert found["ssp_coefficient"] == {"exact": "1", "decimal": "1." + "0" * 39}
    printed = write("m.csv", "0,0,0,0\n1,1,0,0\n0.5,0.25,0.25,0\n,0.1667,0.1667,0.6667")
    assert cli("method", printed, "--refine", "--json").json["refined"]["alpha"] == found["alpha"]
    assert "a_3,1 = 0, although" in cli("method", "rk4").out
    assert "SSPRK(10,4)" in cli("method", "--list").out
    assert cli("method", write("m.toml", "A = [[0]]\nb = [2]")).status == 1


def test_bound(cli):
    result = cli("bound", "seir", "--method", "euler", "--set", "sigma=0.95", "--json")
    assert (result.status, result.json["max_step"]["exact"], result.json["witness"]) == (
        0,
        "1",
        None,
    )
    leaky = cli("bound", sample("fixed_doses"), "--json")
    assert (leaky.status, leaky.json["dt_star"], leaky.json["reached_from_start"]) == (
        1,
        None,
        True,
    )
    assert (
        cli("bound", sample("fixed_doses"), "--t-end", 10, "--json").json["reached_from_start"]
        is False
    )
    assert cli("bound", "seir", "--method", "rk4").status == 1
    assert cli("bound", "sir").status == 0


def test_verify(cli):
    result = cli("verify", "theorem2a")
    assert (result.status, "An Euler step keeps it" in result.out) == (0, True)
    assert cli("verify", "lemma1-b-range", "--method", "rk4").status == 1


def test_run(cli, tmp_path):
    result = cli("run", "seir", "--t-end", 1, "--every", "0.4", "--plot", "run.png")
    assert [line.split(",")[0] for line in result.out.split()] == ["t", "0.0", "0.4", "0.8", "1.0"]
    assert result.out.startswith("t,S,E,I,R\n0.0,0.7,0.1,0.2,0.0\n")
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("dt", ["10/3", "3.3333333333333335"])
def test_a_step_equal_to_the_bound_is_accepted(dt, cli):
    assert cli("run", "seir", "--method", "euler", "--dt", dt).status == 0


def test_a_step_above_the_bound_is_refused_unless_unchecked(cli, tmp_path):
    refused = cli("run", "seir", "--dt", 35, "--out", "run.csv")
    assert (refused.status, "20" in refused.err, list(tmp_path.iterdir())) == (1, True, [])
    assert ",-" in cli("run", "seir", "--dt", 35, "--unchecked").out


def test_threshold_and_order(cli, tmp_path):
    assert cli("threshold", "seir", "--method", "euler", "--json").json[
        "observed"
    ] == pytest.approx(3.5223, abs=1e-4)
    study = cli(
        "order", "sir", "--t-end", 5, "--method", "heun", "--out", "order.csv", "--json"
    ).json
    assert study["methods"][0]["observed_order"] == pytest.approx(2, abs=0.02)
    assert (tmp_path / "order.csv").read_text().startswith("method,steps,dt,error,observed_order")


def test_new_models_and_convert(cli):
    assert cli("new", "mine.toml").status == cli("bound", "mine.toml").status == 0
    assert (
        cli("new", "mine.toml").status
        == cli("convert", "mine.toml", "--out", "mine.toml").status
        == 2
    )
    assert "host_vector" in cli("models").out
    assert "beta = 0.4" in cli("convert", "mine.toml", "--set", "beta=0.4").out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("bound seirr", "Did you mean 'seir'"),
        ("bound missing.toml", "cannot read"),
        ("bound seir --set mue=1", "Did you mean 'mu'"),
        ("bound seir --set mu", "NAME=VALUE"),
        ("bound seir --t-end -5", "greater than 0"),
        ("generate seir --method gauss2", "implicit"),
        ("generate seir --target numbaa", "Did you mean 'numba'"),
        ("run seir --dt 1e-12", "limit"),
        ("run seir --dt abc", "not a finite number"),
        ("run seir --every 1e-12", "limit"),
        ("run seir --plot a.gif", "kind of picture"),
        ("order seir --digits 0", "from 10 to 1,000"),
        ("sweep seir --samples 5", "no [ranges]"),
        ("verify lemma4", "Did you mean"),
        ("report seir --out a.docx", "kind of report"),
    ],
)
def test_bad_input_gets_one_line_and_status_two(command, message, cli):
    result = cli(*command.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


@pytest.mark.parametrize(
    ("module", "command", "extra"),
    [
        ("libsbml", "bound m.xml", "sbml"),
        ("numba", "generate m.toml --target numba", "fast"),
        ("distributed", "order m.toml --scheduler x", "cluster"),
    ],
)
def test_a_missing_extra_gets_the_command_that_installs_it(
    module, command, extra, cli, write, monkeypatch
):
    write("m.xml", "<sbml/>")
    write("m.toml", SIR)
    monkeypatch.setitem(sys.modules, module, None)
    result = cli(*command.split())
    assert (result.status, f'pip install ".[{extra}]"' in result.err) == (2, True)
