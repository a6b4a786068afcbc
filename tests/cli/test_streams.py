"""No command destroys an input, and none is undone by its console, its pipe or its disk."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import DATA, SIR, skip_without

WITH_DATA = SIR.replace("beta = 0.005\n", "") + '\n[series]\nbeta = { file = "beta.csv" }\n'
FILES = {
    "m.toml": WITH_DATA,
    "beta.csv": "t,beta\n0,0.005\n100,0.001\n",
    "draws.csv": "gamma\n0.1\n",
    "rk.toml": 'A = [[], [1]]\nb = ["1/2", "1/2"]\n',
    "m.md": SIR,
    "m.json": SIR,
    "m.png": SIR,
}


@pytest.mark.parametrize(
    "command",
    [
        "run m.toml --out m.toml",
        "run m.toml --out ./sub/../beta.csv",
        "run m.toml --out link",
        "run m.toml -m rk.toml --out rk.toml",
        "run m.png --plot m.png",
        "sweep m.toml --draws draws.csv --out new.csv --bands draws.csv",
        "order m.toml --out m.toml",
        "bound m.json --certificate m.json",
        "method rk.toml --out rk.toml",
        "convert m.toml --out m.toml",
        "report m.md --t-end 1 -m euler --out m.md",
    ],
)
def test_no_command_overwrites_an_input(command, cli, write, tmp_path):
    for name, text in FILES.items():
        write(name, text)
    (tmp_path / "sub").mkdir()
    (tmp_path / "link").symlink_to("m.toml")
    done = cli(*command.split())
    assert (done.status, "is an input of this command" in done.err) == (2, True)
    assert {name: (tmp_path / name).read_text() for name in FILES} == FILES
    assert not (tmp_path / "new.csv").exists()


def test_two_outputs_cannot_share_a_file(cli):
    done = cli("sweep", "sir", "--samples", 2, "--out", "a.csv", "--bands", "./a.csv")
    assert (done.status, "two outputs" in done.err) == (2, True)


def run(*arguments, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, "-m", "symseir", *map(str, arguments)]
    options = {"stdout": stdout, "stderr": subprocess.PIPE, "env": os.environ | environment}
    return subprocess.run(command, check=False, **options)


COMMANDS = ["--help", "models", "models --json", "run sir --every 0.01"]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_closed_pipe_ends_a_command_quietly(command):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        done = run(*command.split(), stdout=pipe)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("command", [*COMMANDS, "run sir --out /dev/full"])
def test_a_full_disk_is_one_line(command):
    with open(
        skip_without(Path("/dev/full").exists() and "/dev/full", "no /dev/full"), "wb"
    ) as full:
        done = run(*command.split(), stdout=full)
    (line,) = done.stderr.decode().splitlines()
    assert (done.returncode, "No space left" in line) == (2, True)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.sampled
def test_an_old_console_gets_plain_signs(encoding):
    text = run("bound", "seir", PYTHONIOENCODING=encoding).stdout.decode(encoding)
    text += run("verify", "lemma3", "theorem3a", PYTHONIOENCODING=encoding).stdout.decode(encoding)
    assert ("dt*" in text, ">=" in text, "\\" in text) == (True, True, False)


def test_a_converted_model_keeps_its_names_in_any_pipe(cli):
    path = DATA / "files" / "accents.toml"
    assert (
        run("convert", path, PYTHONIOENCODING="cp1252").stdout.decode() == cli("convert", path).out
    )


def test_a_missing_argument_is_named(cli):
    done = cli("bound")
    assert (done.status, "Missing argument 'MODEL'" in done.err) == (2, True)
