"""Stored certificates: they replay, they read back, and no change makes one say what is false."""

import copy
import json
import random
import subprocess
import sys
from fractions import Fraction

import pytest

import symseir
from symseir import InputError
from symseir.kernel.terms import MIDDLE, TIME
from symseir.kernel.theorems import check
from symseir.statements.certificates.printout import statement_lines
from symseir.statements.certificates.reader import parse_certificate
from symseir.statements.certificates.replay import complaint_about
from symseir.statements.certificates.writer import certificate_text
from tests.support import DATA, HOSTILE, ROOT, SAVED_AS, bound_of, fault, model_of

STORED = sorted((ROOT / "generated").glob("*/*.certificate.json"))
SIR = (ROOT / "generated" / "sir" / "ssprk104.certificate.json").read_text("utf-8")
EVERY_RULE = DATA / "released" / "every_rule.certificate.json"


def test_each_proved_stepper_has_a_certificate():
    full = (p for p in (ROOT / "generated").glob("*/*.py") if not p.stem.endswith("_short"))
    steppers = [p for p in full if "Theorem." in p.read_text("utf-8")]
    assert sorted(p.with_suffix(".certificate.json") for p in steppers) == STORED != []


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_stored_certificates_replay_and_read_back(path):
    text = path.read_text("utf-8")
    theorem = check(*parse_certificate(text))
    assert json.loads(certificate_text(theorem)) | {"remark": ""} == json.loads(text) | {
        "remark": ""
    }
    expected = bound_of(path.parent.name, path.name.partition(".")[0])
    assert theorem.statement.max_step == expected.max_step.value
    assert theorem.statement.faces == expected.theorem.statement.faces


def test_a_certificate_of_format_1_still_replays(cli):
    """This file is never written anew. It holds every kind of fact and of tree."""
    text = EVERY_RULE.read_text("utf-8")
    kinds = "slack reciprocal cases guard extreme lemma enclosure split monotone centred"
    assert all(f'"is": "{kind}"' in text for kind in [*kinds.split(), "mean value"])
    assert cli("check", EVERY_RULE).status == 0


def test_check_prints_the_statement_and_needs_no_sympy(cli):
    assert cli("bound", "seir", "-m", "ssprk33", "--certificate", "c.json").status == 0
    code = (
        "import atexit, sys; from symseir.cli import main;"
        "atexit.register(lambda: print({'sympy', 'numpy', 'mpmath'} & sys.modules.keys()));"
        "main(['check', 'c.json'])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "set()")
    for part in (
        "Accepted",
        "every step up to 10/3",
        "S + E + I + R <= 1.34",
        "I' = ",
        "1/6  1/6  2/3",
    ):
        assert part in done.stdout
    assert cli("check", "c.json", "--json").json["max_step"] == "10/3"


def test_the_statement_shows_the_rates_as_written():
    flows = {"x ->": "x*piecewise(2, t < 3, -(1 - y)/(t_ + 2))^2/3", "y ->": "sin(t)/t*y + y"}
    model = model_of({"x": 1, "y": "1/3"}, None, flows, parameters={"t_": -1}, name=HOSTILE + "\n")
    text = "\n".join(statement_lines(bound_of(model, "euler").theorem.statement))
    assert "x' = -1/3*x*[1]" in text
    assert "[1] = if((3 > middle), 2, (2 + t_)^(-1)*(-1 + y))^2" in text
    for part in (
        "continued(sin(t)/(t - 0)^1)",
        "land on t = 3.",
        "t_ = -1",
        "y = 1/3",
        repr(model.name),
    ):
        assert part in text


def test_exit_statuses(cli, write):
    data = json.loads(SIR)
    data["statement"]["max_step"] = "12.000000000000000000000000000001"
    found = cli("check", write("long.json", json.dumps(data)))
    assert (found.status, found.out.startswith("REJECTED: the step is too long")) == (1, True)
    assert cli("check", "missing.json").status == 2
    refused = cli("bound", "sir", "-m", "rk4", "--certificate", "none.json")
    assert (refused.status, "was not written" in refused.err) == (1, True)
    model = write("m.toml", symseir.load_model("sir").to_toml())
    assert cli("bound", model, "--certificate", model).status == 2
    assert symseir.load_model(model).name == "sir"


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_certificate_as_people_save_it(how, cli, write):
    assert cli("check", write("c.json", SAVED_AS[how](SIR))).status == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (SIR, "", "not a certificate"),
        (SIR, "[]", "lacks a format"),
        (SIR, "[" * 100_000, "not a certificate"),
        ('"format": 1', '"format": 2', "use a newer symseir"),
        ('"format": 1', '"format": "1"', "must be a number"),
        ('"max_step": "12"', '"max_step": 12', r"statement\.max_step must be a number as text"),
        ('"max_step": "12"', '"max_step": "1/0"', "max_step must be a number"),
        ('"max_step": "12"', '"max_step": "1", "max_step": "12"', "same key twice"),
        ('"max_step": "12"', '"step": "12"', "with the keys"),
        ('"gamma"]\n', '"gamma >= 0"]\n', "must be a number"),
        ('"cancelled": [0]', '"cancelled": [1]', "an earlier entry"),
        ('"cancelled": [0]', '"cancelled": [["eval", "S"]]', "an operation"),
        ('"cancelled": [0]', '"cancelled": [["exp"]]', "number of arguments"),
        ('"cancelled": [0]', '"cancelled": [' + '["abs",' * 250 + '"S"' + "]" * 251, "200 levels"),
        ('"-1"]]\n }', '"-1"]' + "".join(f', ["+", {k}, {k}]' for k in range(40)) + "]}", "parts"),
        ('"is": "slack"', '"is": "axiom"', "one of: slack"),
    ],
    ids=range(16),
)
def test_what_is_no_certificate(old, new, message):
    assert old in SIR
    with pytest.raises(InputError, match=message):
        parse_certificate(SIR.replace(old, new))


def places(value, path=()):
    children = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else []
    )
    for key, child in children:
        yield (*path, key)
        yield from places(child, (*path, key))


def alter(data, generator):
    *parents, key = generator.choice([p for p in places(data) if len(p) > 1])
    for parent in parents:
        data = data[parent]
    value = data[key]
    if isinstance(value, bool):
        data[key] = not value
    elif isinstance(value, int):
        data[key] = value + generator.choice([-1, 1])
    elif isinstance(value, list) and value:
        data[key] = generator.choice([value[1:], value[:-1], value[::-1], value + value[-1:]])
    elif isinstance(value, str) and value.lstrip("-")[:1].isdigit():
        factor = generator.choice([0, -1, 2, Fraction(1, 2), Fraction(101, 100), Fraction(99, 100)])
        data[key] = str(Fraction(value) * factor + generator.choice([0, 0, 0, 1]))
    elif isinstance(value, str):
        data[key] = generator.choice(["S", "I", "R", "beta", "gamma", "+", "*", "(t)"])


def is_accepted(data):
    try:
        statement, certificate = parse_certificate(json.dumps(data))
    except InputError:
        return None
    statement_lines(statement)
    return statement if complaint_about(statement, certificate) is None else None


@pytest.mark.parametrize(
    "name", ["sir", "seir_linear", "seir_holling", "host_vector", "vaccination"]
)
def test_no_altered_proof_shows_a_step_that_is_too_long(name):
    """Each of these steps is within 1% of the longest that holds on its region."""
    generator = random.Random(name)
    stored = json.loads(next(p for p in STORED if p.parent.name == name).read_text("utf-8"))
    stored["statement"]["max_step"] = str(
        Fraction(stored["statement"]["max_step"]) * Fraction(101, 100)
    )
    for _ in range(40):
        data = copy.deepcopy(stored)
        if generator.random() < 0.7:
            rates = data["proof"]["exit_rates"]
            data["proof"]["exit_rates"] = [
                [str(Fraction(h) * Fraction(100, 101)) for h in own] for own in rates
            ]
        for _ in range(generator.randint(1, 3)):
            alter({"proof": data["proof"]}, generator)
        assert is_accepted(data) is None


def value_of(term, values):
    if not term.args:
        return values[term] if term.op == "variable" else term.value
    first, *rest = (value_of(arg, values) for arg in term.args)
    for other in rest:
        first = (
            first + other if term.op == "+" else first * other if term.op == "*" else first**other
        )
    return first


def test_an_altered_statement_is_accepted_only_if_it_is_true():
    """The tableau is run exactly, at the stated step, from the corners of the stated region."""
    generator, accepted = random.Random(0), 0
    stored = json.loads(symseir.bound("sir", "ssprk22").certificate)
    for _ in range(1500):
        data = copy.deepcopy(stored)
        alter(data, generator)
        if (statement := is_accepted(data)) is None:
            continue
        accepted += 1
        model, (*rows, weights) = statement.model, statement.method.tableau
        states = [(1000 - i - r, i, r) for i, r in [(10, 0), (999, 0), (1000, 0), (500, 499)]]
        for state in [*states, tuple(term.value for term in model.start)]:
            fixed = {p: side.hi for p, side in model.ranges} | dict.fromkeys((TIME, MIDDLE), 1)
            slopes = []
            for row in (*rows, weights):
                changes = [
                    [a.value * k for k in slope] for a, slope in zip(row, slopes, strict=False)
                ]
                stage = [
                    x + statement.max_step * sum(c[n] for c in changes) for n, x in enumerate(state)
                ]
                values = fixed | dict(zip(model.compartments, map(Fraction, stage), strict=True))
                assert min(stage) >= 0
                assert all(value_of(face.total, values) <= face.top for face in statement.faces)
                slopes.append([value_of(equation, values) for equation in model.equations])
    assert 20 < accepted < 500


def test_nothing_is_said_of_a_stage_outside_the_scheme(cli):
    done = cli("check", fault("unused_stage"))
    assert "every stage lies" not in done.out
    assert "Nothing is said of the stages of these rows of the tableau: A2." in done.out


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("k[1] - k[2]", "`k[1] - k[2]`"),
        ("k[1`] - `k[2]", r"`k[1\`] - \`k[2]`"),
        ("exp(0)", "`exp(0)`"),
        ("kー2", "`kー2`"),
        ("k[0-4]", "k[0-4]"),
    ],
)
def test_no_name_reads_as_a_formula(name, shown, cli, write):
    with open(fault("name_is_formula"), encoding="utf-8") as file:
        done = cli("check", write("c.json", file.read().replace("k[1] - k[2]", name)))
    assert f"x' = -{shown}\n" in done.out
